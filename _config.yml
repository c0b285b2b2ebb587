title: Noise Cancellation for Heart and Lung Sounds
author: the pcglib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", _build, node_modules, coursework, tests, workbook]

# book/build.py executes the notebooks side by side and fills this cache.
execute:
  execute_notebooks: cache
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath, substitution]

html:
  home_page_in_navbar: true
  extra_footer: >-
    Text under CC BY 4.0, code under the MIT licence.
    CirCor hearts: Oliveira et al. 2022, PhysioNet, under ODC-By 1.0.
    For teaching and research: this is not a medical device.

launch_buttons:
  binderhub_url: ""

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx-mathjax-offline
    - sphinx_reredirects
  local_extensions:
    static_site: book/_ext
    chapters: book/_ext
    cover: book/_ext
    lab_sounds: book/_ext
    clean_model: book/_ext
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [[book.js, { defer: defer }], [navigation.js, { defer: defer }]]
    html_favicon: book/_static/icon.svg
    html_context: { default_mode: auto }
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_execution_raise_on_error: true
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_attr_annotations: false
    default_role: literal
    # The addresses that chapters had in earlier releases.
    redirects:
      notebooks/16-qr-rls-and-kalman: 17-qr-rls-and-kalman.html
      notebooks/17-one-microphone: 19-one-microphone.html
      notebooks/18-all-methods: 24-all-methods.html
      notebooks/19-better-canceller: 20-better-canceller.html
      notebooks/20-real-time: 22-real-time.html
      notebooks/22-murmur: 23-murmur.html
      notebooks/23-your-own-recording: 25-your-own-recording.html
      notebooks/24-reproduction: B-reproduction.html
      notebooks/25-reproduction-related: C-reproduction-related.html

# Publishes the book on GitHub Pages. Untried: see "Publishing your own copy" in book/using.md.
name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read
  pages: write
  id-token: write

concurrency:
  group: pages

jobs:
  publish:
    runs-on: ubuntu-latest
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - id: pages
        uses: actions/configure-pages@v5
      - name: Download the recordings (without them, the sounds are simulated)
        run: make fetch
        continue-on-error: true
      - run: make pdf slides
        env:
          PCGLIB_SITE_URL: ${{ steps.pages.outputs.base_url }}
          PCGLIB_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
          PCGLIB_BRANCH: ${{ github.ref_name }}
      - uses: actions/upload-pages-artifact@v3
        with:
          path: _build/html
      - id: deploy
        uses: actions/deploy-pages@v4

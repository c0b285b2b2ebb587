"""Every page of the built site, in Chromium."""

import re
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin

import nbformat
import pytest
import yaml
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text())
REDIRECTS = yaml.safe_load((ROOT / "_config.yml").read_text())["sphinx"]["config"]["redirects"]
PAGE_LIMIT = 3_000_000  # bytes
PHONE = {"width": 360, "height": 780}

SETTLE = """async () => {
  for (const image of document.images) image.loading = "eager";
  await Promise.all([...document.images].map(image => image.decode()));
  await window.MathJax?.startup.promise;
  await document.fonts.ready;
}"""
PROSE = """() => {
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, mjx-container").forEach(node => node.remove());
  return article.textContent;
}"""
# Moves each control through its values, and names those that leave the picture as it was.
DEAD_CONTROLS = """async () => {
  const dead = [];
  for (const widget of document.querySelectorAll(".pcg-widget")) {
    const image = widget.querySelector("img");
    for (const field of widget.querySelectorAll("input, select")) {
      const start = field.value, pictures = new Set();
      const count = field.options?.length ?? Number(field.max) + 1;
      for (const value of [...Array(count).keys(), start]) {
        field.value = value;
        field.dispatchEvent(new Event("input", { bubbles: true }));
        await image.decode();
        pictures.add(image.src); // the name of a picture is a digest of its pixels
      }
      if (pictures.size < 2) dead.push(field.labels[0].textContent);
    }
  }
  return dead;
}"""
WIDE_MATHS = """() => [...document.querySelectorAll("article .math")].filter(maths => {
  if (maths.closest("table")) return false; // which scrolls as a whole
  const edge = maths.closest("div, p, li, dd").getBoundingClientRect().right;
  const parts = [...maths.querySelectorAll("mjx-math, mjx-labels")];
  return parts.some(part => part.getBoundingClientRect().right > edge + 1);
}).map(maths => maths.textContent)"""
CUT_OFF = "all => all.filter(pre => pre.scrollWidth > pre.clientWidth).map(pre => pre.innerText)"
SOUND_PEAKS = """() => Promise.all([...document.querySelectorAll("audio")].map(async player => {
  const bytes = await (await fetch(player.src)).arrayBuffer();
  const sound = await new OfflineAudioContext(1, 1, 8000).decodeAudioData(bytes);
  return sound.getChannelData(0).reduce((peak, x) => Math.max(peak, Math.abs(x)), 0);
}))"""


def serious_findings(page, **options):
    page.evaluate("document.getAnimations().forEach(fade => fade.finish())")
    # Preloading would make axe itself ask for imported style sheets under the wrong path.
    results = Axe().run(
        page, "article", {"resultTypes": ["violations"], "preload": False, **options}
    )
    return [
        (finding["id"], node["html"][:200], node["failureSummary"])
        for finding in results.response["violations"]
        if finding["impact"] in ("serious", "critical")
        for node in finding["nodes"][:2]
    ]


def broken_links(page, site, folder):
    for link in set(page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")):
        address, anchor = urldefrag(urljoin(page.url, link))
        if not address.startswith("http://127.0.0.1"):
            continue
        target = folder / unquote(address.removeprefix(site))
        if not target.is_file() or (anchor and f'id="{unquote(anchor)}"' not in target.read_text()):
            yield link


@pytest.mark.parametrize("name", PAGES)
def test_page(page, site, site_folder, name):
    loaded = set()
    page.on("request", lambda request: loaded.add(request.url.removeprefix(site).split("?")[0]))
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(f"{site}{name}.html")
    assert page.eval_on_selector_all(".cell > .cell_input pre", CUT_OFF) == []
    assert page.locator(".tag_solution:visible").count() == 0
    page.set_viewport_size(PHONE)
    page.evaluate(SETTLE)  # as if the reader had scrolled to the end
    assert sum((site_folder / path).stat().st_size for path in loaded) <= PAGE_LIMIT
    assert list(broken_links(page, site, site_folder)) == []

    page.eval_on_selector_all("article details", "all => all.forEach(d => d.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.evaluate(WIDE_MATHS) == []
    assert page.locator("mjx-merror, .math:not(:has(mjx-container))").count() == 0
    assert re.findall(r".{0,30}(?:\$|\\[a-z(\[]).{0,30}", page.evaluate(PROSE)) == []
    assert page.locator(".traceback, .stderr, .problematic, .xref.myst").count() == 0
    for alt in page.eval_on_selector_all("article img", "all => all.map(image => image.alt)"):
        assert len(alt.split()) >= 6, alt
    assert page.evaluate(DEAD_CONTROLS) == []
    peaks = page.evaluate(SOUND_PEAKS)
    assert all(0 < peak <= 1 for peak in peaks)

    # Code and computed tables look alike throughout, and checking each word takes axe minutes.
    page.eval_on_selector_all("article pre", "all => all.slice(3).forEach(pre => pre.remove())")
    page.eval_on_selector_all(".pcg-table tr:nth-child(n+4)", "all => all.forEach(r => r.remove())")
    assert serious_findings(page) == []
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert serious_findings(page, runOnly=["color-contrast"]) == []

    if name.startswith("notebooks/"):
        assert page.locator(".tag_check, .tag_work").count() == 0
        captions = page.locator("figcaption > b, p > strong").all_text_contents()
        for kind in ("Figure", "Table"):
            found = re.findall(rf"^{kind} \w+\.(\d+)\.$", "\n".join(captions), re.MULTILINE)
            assert list(map(int, found)) == list(range(1, len(found) + 1))
        link = page.locator("a.btn-download-source-button").first.get_attribute("href")
        download = nbformat.reads(page.request.get(urljoin(page.url, link)).text(), 4)
        assert download.cells[0].source.splitlines()[0][2:] in page.title()
        outputs = "".join(str(cell.get("outputs")) for cell in download.cells)
        assert outputs.count("data:image/webp") == page.locator("article img").count()


def test_the_keyboard_moves_a_slider_and_its_figure(page, site):
    page.goto(f"{site}notebooks/04-lms.html")
    widget = page.locator(".pcg-widget:has(input)").first
    seen = set()
    for key in ("Home", "End"):
        widget.locator("input").first.press(key)
        value = widget.locator(".pcg-value").first.text_content()
        seen |= {value, widget.locator("img").get_attribute("src")}
    assert len(seen) == 4


def test_play_runs_an_animation_to_its_end(page, site):
    page.goto(f"{site}notebooks/04-lms.html")
    widget = page.locator(".pcg-widget:has(.pcg-play)").first
    slider = widget.locator("label:has(+ .pcg-play) input")
    slider.fill(str(int(slider.get_attribute("max")) - 3))
    before = widget.locator("img").get_attribute("src")
    widget.get_by_role("button", name="Play").click()
    expect(slider).to_have_value(slider.get_attribute("max"), timeout=60_000)
    expect(widget.locator("button")).to_have_text("Play", timeout=60_000)
    assert widget.locator("img").get_attribute("src") != before


def test_the_landing_page_plays_before_and_after_and_shows_their_length(page, site):
    page.goto(f"{site}book/index.html")
    assert page.locator("audio").count() == 2
    page.wait_for_function("[...document.querySelectorAll('audio')].every(a => a.duration > 1)")


def test_starting_one_player_stops_the_other(page, site):
    page.goto(f"{site}book/index.html")
    page.locator("h1").last.click()  # a page may play only after a gesture
    for player in page.locator("audio").all():
        player.evaluate("player => player.play()")
    assert page.eval_on_selector_all("audio", "all => all.map(a => a.paused)") == [True, False]


def test_a_formula_that_is_too_wide_is_found(page, site):
    page.set_viewport_size(PHONE)
    page.goto(f"{site}notebooks/A-background.html")
    page.evaluate(SETTLE)
    long = "+".join("abcdefghijklmnopqrst")
    maths = rf'<p><span class="math">\({long}\)</span></p><div class="math">\[{long}\tag1\]</div>'
    page.locator("article").evaluate("(a, html) => a.insertAdjacentHTML('beforeend', html)", maths)
    page.evaluate("MathJax.typesetPromise()")
    assert len(page.evaluate(WIDE_MATHS)) == 2


def test_a_phones_menus_leave_the_page_where_it_is_and_close_after_a_tap(page, site):
    page.set_viewport_size(PHONE)
    for button, menu in [("primary", "06-rls.html"), ("secondary", "#summary")]:
        page.goto(f"{site}notebooks/04-lms.html")
        page.evaluate(SETTLE)
        page.evaluate("scrollTo({ top: 3000, behavior: 'instant' })")
        page.locator(f".bd-header-article .{button}-toggle").dispatch_event("click")
        expect(page.locator(f".bd-sidebar-{button} :focus")).to_have_count(1)
        page.wait_for_timeout(300)  # for a smooth scroll to begin
        assert page.evaluate("scrollY") == 3000
        page.locator(f".bd-sidebar-{button} a[href='{menu}']").click()
        page.wait_for_url(f"**{menu}")
        expect(page.locator(f"#pst-{button}-sidebar-checkbox")).not_to_be_checked()


def test_a_link_stays_on_its_target_when_the_page_above_it_shrinks(page, site):
    page.goto(f"{site}notebooks/04-lms.html#summary")
    page.evaluate(SETTLE)
    page.add_style_tag(content="* { overflow-anchor: none } div.math { display: none !important }")
    page.wait_for_function("Math.abs(summary.getBoundingClientRect().top - 50) < 60")


@pytest.mark.parametrize(("old", "new"), REDIRECTS.items())
def test_an_earlier_address_leads_to_the_same_chapter_and_place(page, site, old, new):
    assert old.partition("-")[2] == new.removesuffix(".html").partition("-")[2]
    arrived = f"{site}notebooks/{new}"
    assert page.request.get(arrived).ok and page.request.get(f"{site}_sources/{old}.ipynb").ok
    page.route(arrived, lambda route: route.fulfill(body='<link rel="icon" href="data:,">'))
    page.goto(f"{site}{old}.html#summary", wait_until="commit")
    page.wait_for_url(f"{arrived}#summary")


def test_search_puts_the_glossary_first_and_quotes_prose(page, site):
    page.goto(f"{site}search.html?q=misadjustment")
    page.wait_for_selector("#search-results li:has(a[href*='04-lms']) .context")
    first = page.locator("#search-results li").first
    assert first.locator("a").get_attribute("href").endswith("#glossary-misadjustment")
    expect(first).to_contain_text("jittering weights")
    assert "\\" not in page.locator("#search-results").inner_text()


def test_the_site_offers_the_question_papers_and_no_answers(site_folder):
    papers = {path.name for path in site_folder.rglob("*.pdf")} - {"book.pdf"}
    assert {"problems.pdf", "examination.pdf"} <= papers
    assert not [name for name in papers if "answers" in name]
    assert not list(site_folder.rglob("*.typ"))


def test_the_front_door_leads_to_the_introduction(page, site):
    page.goto(site)
    page.wait_for_url("**/book/index.html")
    assert "not a medical device" in page.locator("article").inner_text()

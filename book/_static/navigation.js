// Getting about the site: links to a place in a page, the phone's menus, wide boxes and the search.
"use strict";

// Maths and fonts change the page's height after the browser has scrolled to a link's target.
// So go there again at each change, until the reader moves.
function holdTarget(article) {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target || performance.getEntriesByType("navigation")[0]?.type !== "navigate") return;
  const watcher = new ResizeObserver(() => target.scrollIntoView({ behavior: "instant" }));
  watcher.observe(article);
  for (const move of ["wheel", "touchstart", "pointerdown", "keydown", "hashchange"]) {
    window.addEventListener(move, () => watcher.disconnect(), { once: true, passive: true });
  }
}

function mendMenus() {
  // The theme moves the focus into a menu and back to its button, and each move would scroll.
  for (const stop of document.querySelectorAll(".bd-sidebar :is(a, button), .sidebar-toggle")) {
    stop.focus = () => HTMLElement.prototype.focus.call(stop, { preventScroll: true });
  }
  for (const link of document.querySelectorAll(".bd-sidebar-secondary a")) {
    link.addEventListener("click", () => {
      document.getElementById("pst-secondary-sidebar-checkbox").checked = false;
    });
  }
}

function makeScrollersFocusable() {
  const wide = "article pre, article .math, article .pcg-wide, article table, .cell_output .output";
  for (const element of document.querySelectorAll(wide)) {
    if (element.scrollWidth > element.clientWidth) element.tabIndex = 0;
  }
}

// What the search takes its excerpts from: a page's prose, or that of one section or entry.
function proseOf(html, anchor) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const place = anchor ? page.getElementById(anchor.slice(1)) : null;
  for (const node of page.querySelectorAll(".headerlink, .toctree-wrapper, div.math")) node.remove();
  for (const maths of page.querySelectorAll(".math")) {
    const tex = maths.textContent.slice(2, -2);
    maths.textContent = /[\\_^{]/.test(tex) ? "…" : tex;
  }
  const parts = place?.matches("dt")
    ? [place, place.nextElementSibling]
    : (place || page).querySelectorAll("article p, article figcaption");
  return [...parts].flatMap((part) => part.textContent.trim() || []).join(" · ");
}

mendMenus();
// biome-ignore lint/correctness/noUndeclaredVariables: Sphinx declares it, on the search page alone
if (typeof Search !== "undefined") Search.htmlToText = proseOf;
for (const article of document.querySelectorAll("article.bd-article")) {
  holdTarget(article);
  new ResizeObserver(makeScrollersFocusable).observe(article);
}

// The look of the printed book. The text follows this, and calls its functions.
#import "common.typ": *

#let (margin, text-height) = (2.6cm, 24.5cm)
#set document(title: title)
#set page(paper: "a4", margin: margin)
#set text(size: 11pt, lang: "en", region: "gb")
#set par(justify: true)
#set table(stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.3pt + luma(210) }), inset: 4.5pt)

// Typst can lose the end of a block that runs on to a page with a float. So lists and code
// are set as runs of small blocks, none of which breaks.
#let items(entries, marker) = for (k, entry) in entries.enumerate() {
  let below = if k == entries.len() - 1 { 1.2em } else { 0.9em }
  block(breakable: false, above: 0.9em, below: below, grid(columns: (1.4em, 1fr), marker(k), entry.body))
}
#show list: it => items(it.children, k => [•])
#show enum: it => items(it.children, k => [#(k + if it.start == auto { 1 } else { it.start }).])
#show terms: it => for entry in it.children {
  block(breakable: false, { strong(entry.term); pad(left: 1.2em, top: -0.5em, entry.description) })
}
#show link: set text(fill: accent, hyphenate: false)
#show table: set text(size: 9pt)
#show table: set par(justify: false)
#show table.cell.where(y: 0): strong
#show raw.where(block: false): it => if it.text.starts-with("-") { box(it) } else { it }

// Code may break after a blank line, and within a stretch of more than ten lines.
#let runs-of(lines) = {
  let runs = ((),)
  for line in lines {
    let run = runs.last()
    if run.len() > 3 and run.last().text == "" and line.text != "" { runs.push(()) }
    runs.last().push(line)
  }
  runs.map(run => run.chunks(calc.ceil(run.len() / calc.ceil(run.len() / 10)))).join()
}
#show raw.where(block: true): it => {
  set text(size: 7.9pt)
  set par(justify: false)
  let runs = runs-of(it.lines)
  for (k, run) in runs.enumerate() {
    let (first, last) = (k == 0, k == runs.len() - 1)
    block(
      width: 100%, fill: luma(246), breakable: false,
      inset: (x: 7pt, top: if first { 7pt } else { 2.6pt }, bottom: if last { 7pt } else { 2.6pt }),
      above: if first { 11pt } else { 0pt }, below: if last { 11pt } else { 0pt },
      run.map(line => if line.text == "" { hide("x") } else { line }).join(linebreak()),  // or a blank end collapses
    )
  }
}

// The levels are part, chapter, section and exercise.
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.9em)
#show heading.where(level: 1): it => block(below: 0pt, text(size: 11pt, fill: grey, upper(it.body)))
#show heading.where(level: 2): set text(size: 22pt, fill: accent)
#show heading.where(level: 2): set block(above: 0.6em)
#show heading.where(level: 3): set text(size: 13.2pt)

#let height-of(body) = measure(body, width: 21cm - 2 * margin).height
#let caption(body) = align(left, text(size: 9.5pt, body))
#let floating(side, body) = if side == "" {
  block(width: 100%, breakable: false, spacing: 1.3em, body)
} else {
  place(if side == "bottom" { bottom } else { auto }, float: true, block(width: 100%, align(top + left, body)))
}

#let opening(part) = { pagebreak(weak: true); part }
#let boxed(body) = block(width: 100%, stroke: 0.7pt + accent, inset: 9pt, radius: 3pt, breakable: false, body)
#let together(body) = context {
  if height-of(body) > text-height / 3 { body } else { block(width: 100%, above: 1.5em, breakable: false, body) }
}
#let lead-in(body) = block(width: 100%, breakable: false, sticky: true, body)
#let sounds(names) = block(breakable: false, text(size: 9.5pt, fill: grey)[_To hear on the site:_ #names])
#let on-site = text(fill: grey)[ (on the site)]
#let solution-page(target: "") = context {
  let place = locate(label(target))
  h(1fr)
  box(link(place, text(size: 9.5pt, weight: "regular")[Solution on page #counter(page).at(place).first()]))
}
#let index(body) = columns(2, {
  set par(justify: false)
  set text(size: 10pt)
  show list: it => for entry in it.children { block(spacing: 0.55em, entry.body) }
  body
})

// A picture has this width, unless its rows would then leave no room on the page for a caption.
#let fitted(it, width, rows: 1) = context {
  let height = measure(image(it.file, width: width)).height
  image(it.file, alt: it.alt, width: width * calc.min(1, (22cm / rows - 0.9cm) / height))
}

// A widget's stills stand two abreast, and reach into the margins so that their lettering can be read.
#let picture(pictures: (), settings: "", float: "", words) = floating(float, {
  let still(k, it) = block(width: 9.1cm, {
    align(left, text(size: 9pt)[#h(1.3em)*#numbering("(a)", k + 1)* #it.label])
    v(0.4em, weak: true)
    fitted(it, 9.1cm, rows: calc.ceil(pictures.len() / 2))
  })
  set par(justify: false)
  if pictures.len() == 1 {
    align(center, fitted(pictures.first(), 10.8cm))
  } else {
    for row in pictures.enumerate().chunks(2) {
      pad(x: -1.3cm, align(center, stack(dir: ltr, spacing: 0.2cm, ..row.map(it => still(..it)))))
    }
  }
  set par(justify: true)
  caption[#words]
  if settings != "" { block(above: 0.6em, caption(text(fill: grey, settings))) }
})

// A table stays whole unless it is most of a page long. Its caption stays with its head.
#let tabular(float: "", words, cells) = context {
  let body = { block(sticky: true, width: 100%, below: 0.7em, caption(words)); align(center, cells) }
  if height-of(body) > text-height * if float != "" { 0.8 } else { 0.3 } {
    place.flush()
    block(width: 100%, spacing: 1.3em, body)
  } else {
    floating(float, body)
  }
}

#let running-head = context {
  let so-far = query(heading.where(level: 2).or(heading.where(level: 3)))
    .filter(it => it.location().page() <= here().page())
  let chapter = so-far.filter(it => it.level == 2).at(-1, default: none)
  if chapter != none and chapter.location().page() < here().page() {
    let on-this-page = so-far.filter(it => it.location().page() == here().page())
    let section = on-this-page.at(0, default: so-far.last())
    set text(size: 9pt, fill: grey)
    set par(justify: false)
    grid(columns: (auto, 1fr), gutter: 2em, align: (left, right), chapter.body, if section.level == 3 { section.body })
  }
}

#align(center + horizon)[
  #set par(justify: false)
  #text(size: 30pt, fill: accent, title)

  #text(size: 14pt, author)

  #v(3cm)
  For teaching and research: this is not a medical device.

  The book's site has the sounds, the controls, the plotting code, the assignments \ and the manual of the library.
  #if address != "" [It is at \ #link(address)] else [
    To get it, run `make book` and then `make serve` \ in a copy of the book's repository.
  ]

  Where the site has a figure with controls, this copy shows a few of their settings.

  Text under CC BY 4.0, code under the MIT licence.
]
#pagebreak()
#set page(numbering: "1", header: running-head)
#text(size: 22pt, fill: accent)[*Contents*]
#show outline.entry.where(level: 1): it => block(above: 1.6em, sticky: true, text(size: 10pt, fill: grey, upper(strong(it.body()))))
#show outline.entry.where(level: 2): set block(above: 0.9em)
#show outline.entry.where(level: 2): set text(weight: "bold")
#outline(title: none, depth: 3, indent: level => calc.max(level - 1, 0) * 1.2em)


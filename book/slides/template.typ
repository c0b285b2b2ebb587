// The look of a deck. The slides follow this, as calls of its functions.
// Nothing can overflow: text runs on to another slide, and what cannot do so fails the build.
#import "common.typ": *

#let (chapter, credits) = sys.inputs
#let sizes = (26pt, 24pt, 22pt, 20pt, 18pt)  // the largest that fits is taken
#let (width, height) = (27.3cm, 12.7cm)  // of what lies under a slide's title
#set document(title: chapter)
#set text(font: "DejaVu Sans", size: 22pt, lang: "en", region: "gb")
#set page(width: 29.7cm, height: 29.7cm * 9 / 16, margin: (x: 1.2cm, top: 2.5cm, bottom: 1.5cm), footer-descent: 0.7cm)
#set list(spacing: 1em)
#set enum(spacing: 1em)
#show math.equation: set text(size: 1.15em)  // to match the height of the sans
#show raw: set text(size: 1.2em)

#page(align(horizon)[
  #text(size: 38pt, fill: accent, strong(chapter))

  #title

  #text(size: 16pt, fill: grey)[#author \ For teaching and research: this is not a medical device. \ #address]
])

#let frame(name, body) = page(
  header: context {
    let line = text(size: 26pt, fill: accent, strong(name))
    let factor = calc.min(1, width / measure(line).width)
    scale(factor * 100%, reflow: true, box(width: width / factor + 1pt, line))
  },
  header-ascent: 0.7cm,
  footer: context text(size: 11pt, fill: grey)[#chapter #h(1fr) #counter(page).display()],
  body,
)
#let fitting(body, sizes, width) = sizes.find(size => measure(text(size: size, body), width: width).height <= height)

#let slide(name, body) = frame(name, context {
  let size = fitting(body, sizes, width)
  text(size: if size == none { 20pt } else { size }, body)
})
#let result-slide(name, body) = frame(name, align(horizon, {
  show math.equation.where(block: true): set text(size: 32pt)
  set block(spacing: 2em)
  body
}))

// The picture is as large as it can be, beside its caption or, if it is wide, above it.
#let picture-slide(file: "", alt: "", settings: "", name: "", section, words) = frame(section, context {
  let captioned(between) = {
    if settings != "" { block(text(fill: accent, strong(settings.split("; ").join(between)))) }
    words
  }
  let caption = captioned(linebreak())
  let natural = measure(image(file, width: width))
  let aspect = natural.width / natural.height
  let (gap, column) = (0.6cm, 8.2cm)
  let beside = calc.min(width - column - gap, height * aspect)
  let below = text(size: 16pt, captioned("; "))
  let above = calc.min(width, (height - gap - measure(below, width: width).height) * aspect)
  let size = fitting(caption, (18pt, 16pt, 14pt), width - beside - gap)
  if size != none and beside >= above {
    let shown = image(file, alt: alt, width: beside)
    grid(columns: (beside, 1fr), rows: height, gutter: gap, align: horizon, shown, text(size: size, caption))
  } else {
    assert(above / aspect > height / 2 or above == width, message: "the caption of " + name + " is too long for a slide")
    align(horizon, stack(spacing: gap, align(center, image(file, alt: alt, width: above)), below))
  }
})

#let credits-slide = frame("Credits", text(size: 16pt, credits.split("\n").join(parbreak())))


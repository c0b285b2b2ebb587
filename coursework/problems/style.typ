// The look of the papers, and the book's notation. papers.py supplies the numbers.
#let settings = json(bytes(sys.inputs.paper))
#let accent = rgb("#0b4f8a")

#let (ba, bb, bg, bh, bk, bp, bt, bu, bw, bx, bz, bA, bI, bL, bP, bR, bT, bV) = (
  "abghkptuwxzAILPRTV".clusters().map(letter => eval("bold(upright(" + letter + "))", mode: "math"))
)
#let TT = $sans(upright(T))$

#let paper(title, body) = {
  let title = title + if settings.answers { ": worked answers" }
  set document(title: title, date: none)
  set text(size: 11pt, lang: "en", region: "gb")
  set math.mat(delim: "[", align: right, column-gap: 0.8em)
  set page(paper: "a4", margin: 2.3cm, footer: context text(size: 9pt)[
    #title, version #settings.version #h(1fr) #counter(page).display()
  ])
  show heading.where(level: 1): set text(fill: accent)
  show heading: set block(above: 1.5em, below: 0.9em)
  show math.equation.where(block: false): box
  show math.mat: math.display
  [Noise Cancellation for Heart and Lung Sounds]
  block(above: 0.9em, text(size: 20pt, fill: accent, title))
  body
}

// The answers to each sheet start on a new page, so that they can be handed out week by week.
#let sheet(number, title, chapters) = {
  if settings.answers and number > 1 { pagebreak() }
  heading[Sheet #number. #title #h(1fr) #text(size: 10pt, weight: "regular", chapters)]
}

// `words` is a function of the problem's numbers, both the given ones and the answers.
#let problem(name, title, words, kind: "Problem") = {
  counter("problem").step()
  counter("part").update(0)
  let numbers = (:)
  for (key, value) in settings.numbers.at(name) { numbers.insert(key, eval(value, mode: "math")) }
  block(breakable: false, above: 1.6em, width: 100%, {
    heading(level: 2)[#kind #context counter("problem").display(). #title]
    words(numbers)
  })
}

#let part(question, answer) = {
  counter("part").step()
  block(breakable: false, grid(columns: (1.8em, 1fr), context counter("part").display("(a)"), {
    question
    if settings.answers { block(width: 100%, fill: luma(243), inset: 7pt, above: 0.8em, answer) }
  }))
}

// A part of an examination. Its scheme is a list of steps, each followed by its marks.
#let marked(question, ..scheme) = {
  let steps = scheme.pos().chunks(2)
  let marks = steps.map(step => step.last()).sum()
  part(
    grid(columns: (1fr, 2.5em), question, align(right + bottom)[*[#marks]*#metadata(marks)<marks>]),
    grid(
      columns: (1fr, 2em), row-gutter: 0.9em,
      ..steps.map(((step, marks)) => (step, align(right)[#marks])).flatten(),
    ),
  )
}

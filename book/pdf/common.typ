// What the printed book and the slides share.
#let accent = rgb("#0b4f8a")
#let grey = luma(90)
#let horizontalrule = line(length: 100%)
#let (title, author, address) = sys.inputs

// The first layout that fits beside its number. If none does, the build fails.
#let equation(number: "", ..layouts) = block(width: 100%, breakable: false, layout(room => {
  let tag = if number != "" [(#number)]
  let free = room.width - measure(tag).width - 1em.to-absolute()
  let body = layouts.pos().find(body => measure(body).width <= free)
  assert(body != none, message: "the equation " + number + " is too wide: break it with `aligned`")
  grid(columns: (1fr, auto), align: horizon, body, tag)
}))

-- Turns the marks that typesetting.py leaves in the HTML into calls of the template's functions.

local function raw(text) return pandoc.RawBlock("typst", text) end

local function div(element)
  local call = element.attributes.typst
  if not call then return element.content end
  local blocks = pandoc.Blocks { raw("#" .. call .. "[") }
  for k, block in ipairs(element.content) do
    if element.attributes.parts and k > 1 then blocks:insert(raw("][")) end
    blocks:insert(block)
  end
  blocks:insert(raw("]"))
  return blocks
end

local function span(element)
  local anchor, call = element.attributes.anchor, element.attributes.typst
  if anchor then return pandoc.RawInline("typst", "#[#metadata(none)<" .. anchor .. ">]") end
  if call then return pandoc.RawInline("typst", "#" .. call .. ";") end
  return element.content
end

-- Each table's columns take the width that they need, and the template sets its caption.
local function table(element)
  element.colspecs = element.colspecs:map(function() return { pandoc.AlignLeft } end)
  element.classes:insert("typst:no-figure")
  return element
end

-- Pandoc leaves a lone sign as it is, and in a table's cell Typst would take that for a list.
local function sign(element)
  if element.text:match("^[-+=/]$") then return pandoc.RawInline("typst", "\\" .. element.text) end
end

local SHORT = 60 -- characters of TeX, up to which a formula is not broken at the end of a line

local function formula(element)
  local plain = pandoc.Pandoc { pandoc.Plain { element } }
  local source = pandoc.write(plain, "typst", { wrap_text = "none" }):gsub("%s+$", "")
  source = source:gsub('([ $])"(%a+)"', '%1op("%2")') -- \operatorname
  source = source:gsub('"%) %.', '").') -- no space between a unit and its full stop
  source = source:gsub("inset: 3pt", "inset: 0.4em") -- \boxed
  if element.mathtype == "InlineMath" then
    local tall = element.text:find("\\dfrac")
    if tall then source = "$display(" .. source:sub(2, -2) .. ")$" end
    if tall or #element.text <= SHORT then source = "#box[" .. source .. "];" end
  end
  return pandoc.RawInline("typst", source)
end

local NAMES = { "Algorithm", "Appendix", "Chapter", "[Ee]quation", "Exercise", "Figure", "Section", "Table" }
local UNITS = { "dB", "k?Hz", "m?s", "c?m", "%%" }

local function any(patterns, text, before, after)
  return pandoc.List(patterns):find_if(function(it) return text:match(before .. it .. after) end)
end

-- A line does not end within "Figure 4.1" or "20 dB".
local function tie(inlines)
  for k = 2, #inlines - 1 do
    local left, gap, right = inlines[k - 1], inlines[k].t, inlines[k + 1]
    if (gap == "Space" or gap == "SoftBreak") and left.t == "Str" and right.t == "Str" then
      local named = right.text:match("^%(?[%d%u]") and any(NAMES, left.text, "", "$")
      local measured = left.text:match("%d$") and any(UNITS, right.text, "^", "%p*$")
      if named or measured then inlines[k] = pandoc.Str("\u{a0}") end
    end
  end
  return inlines
end

-- Calls with parts go first, while each part is still one block.
return {
  { Div = function(element) if element.attributes.parts then return pandoc.Div(div(element)) end end },
  { Inlines = tie },
  { Div = div, Span = span, Table = table, Str = sign, Math = formula },
}

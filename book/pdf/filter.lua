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

-- Calls with parts go first, while each part is still one block.
return {
  { Div = function(element) if element.attributes.parts then return pandoc.Div(div(element)) end end },
  { Div = div, Span = span, Table = table },
}

-- A progress bar that has cleared itself leaves only spaces. Quarto would show them as an empty box.
function Div(div)
  local block = div.content[1]
  if div.classes:includes("cell-output-stderr") and block and block.text and not block.text:match("%S") then
    return {}
  end
end

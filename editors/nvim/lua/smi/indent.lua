local M = {}

--- Each head, with those that it stands a step inside of.
local HOLDERS = {
  class = {},
  object = {},
  objectset = {},
  parameters = { 'class', 'object' },
  ['function'] = { 'class', 'object' },
  state = { 'class', 'object' },
  action = { 'state' },
}

---@param number integer
---@return string? head
---@return string code in lower case, without its comment
local function parsed(number)
  local code = vim.fn.getline(number):gsub('[!#].*', ''):lower()
  local word = code:match('^%s*(%a+)%s*:')
  return HOLDERS[word] and word or nil, code
end

---@param number integer
---@param heads string[]
---@return integer? indent of the last line before with one of these heads
local function indent_of_last(number, heads)
  for earlier = number - 1, 1, -1 do
    if vim.list_contains(heads, (parsed(earlier)) or '') then
      return vim.fn.indent(earlier)
    end
  end
end

--- A statement stands at the left, and the lines of a device or a requirement a step inside.
---@param number integer
---@return integer
local function of_requirements(number)
  local _, code = parsed(number)
  if vim.list_contains({ 'system', 'operator', 'device', 'require' }, code:match('^%s*([%w_]+)') or '') then
    return 0
  end
  local before = vim.fn.prevnonblank(number - 1)
  local _, code_before = parsed(before)
  local opens = code_before:match('^%s*require%s+%S+%s*$') or code_before:match('^%s*device%s.*%sobeys%s*$')
  return math.max(0, vim.fn.indent(before)) + (opens and vim.fn.shiftwidth() or 0)
end

--- For 'indentexpr'.
---@param number integer
---@return integer
function M.of_line(number)
  if vim.api.nvim_buf_get_name(0):lower():match('%.smireq$') then
    return of_requirements(number)
  end
  local step, head, code = vim.fn.shiftwidth(), parsed(number)
  if head then
    return indent_of_last(number, { head }) or (indent_of_last(number, HOLDERS[head]) or -step) + step
  end
  local before = vim.fn.prevnonblank(number - 1)
  local head_before, code_before = parsed(before)
  local is_list = head_before == 'objectset' or head_before == 'parameters'
  local opens = (head_before and not code_before:match('is_of_class') and not is_list)
    or code_before:match('%f[%w_]then%s*$')
    or code_before:match('^%s*else%s*$')
    or code_before:match('^%s*wait_for%s*$')
  local closes = code:match('^%s*else%f[^%w_]') or code:match('^%s*endif') or code:match('^%s*end_')
  return math.max(0, vim.fn.indent(before) + (opens and step or 0) - (closes and step or 0))
end

return M

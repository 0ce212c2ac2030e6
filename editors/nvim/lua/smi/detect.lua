local M = {}

local LINES_READ = 2000

--- Whether a buffer declares an SMI++ class, object or set, which Standard ML never does.
---@param buffer integer?
---@return boolean
function M.is_ours(buffer)
  for _, line in ipairs(buffer and vim.api.nvim_buf_get_lines(buffer, 0, LINES_READ, false) or {}) do
    local head = line:match('^%s*(%a+)%s*:%s*[%a_&$][%w_&:$-]*%s*[/!#]')
      or line:match('^%s*(%a+)%s*:%s*[%a_&$][%w_&:$-]*%s*$')
      or line:match('^%s*(%a+)%s*:.*is_of_class')
    if head and vim.list_contains({ 'class', 'object', 'objectset' }, head:lower()) then
      return true
    end
  end
  return false
end

return M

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

--- Whether the server should see a buffer. Of tables and XML files, it wants only hierarchies and exports of FSM.
---@param buffer integer
---@return boolean
function M.concerns_us(buffer)
  local filetype = vim.bo[buffer].filetype
  if filetype == 'csv' then
    return vim.fs.basename(vim.api.nvim_buf_get_name(buffer)):lower() == 'hierarchy.csv'
  end
  local marks = ({
    dpl = { '_FwFsmObjectType', '_FwTreeNode' },
    xml = { '<fsmnodes', '<deviceTypes', '<logicalUnitTypes' },
  })[filetype]
  local last_line = filetype == 'xml' and LINES_READ or -1
  local text = marks and table.concat(vim.api.nvim_buf_get_lines(buffer, 0, last_line, false), '\n')
  return not marks or vim.iter(marks):any(function(mark) return text:find(mark, 1, true) ~= nil end)
end

return M

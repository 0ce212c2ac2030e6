local M = {}

---@class smi.Table
---@field params table those of `smi/table`
---@field source integer the buffer of the machine's file
---@field lines { text: string, places: smi.Place[] }[]

--- The tables that are open, by their buffers.
---@type table<integer, smi.Table>
local open = {}
local colours = vim.api.nvim_create_namespace('smi.table')

--- Gives states their colours, and marks the rows that stand out. A condition names the children's states, so only what
--- is right of the arrow counts.
---@param buffer integer
---@param answer table
local function highlight(buffer, answer)
  vim.api.nvim_buf_clear_namespace(buffer, colours, 0, -1)
  local outcomes
  for row, line in ipairs(answer.lines) do
    local text = line.text
    outcomes = text:find(' -> ', 1, true) or (text ~= '' and outcomes) or nil
    local flag = ({ ['!!'] = 'ErrorMsg', ['* '] = 'WarningMsg' })[text:sub(1, 2)]
    if flag then
      vim.api.nvim_buf_set_extmark(buffer, colours, row - 1, 0, { end_col = outcomes or #text, hl_group = flag })
    end
    for start, word, stop in text:gmatch('()([%w_&:-]+)()') do
      local colour = start > (outcomes or 0) and not text:find('^   in state') and row > 1 and answer.colours[word]
      if colour then
        local group = 'SmiState' .. colour:sub(2)
        vim.api.nvim_set_hl(0, group, { bg = colour, fg = '#000000' })
        vim.api.nvim_buf_set_extmark(buffer, colours, row - 1, start - 1, { end_col = stop - 1, hl_group = group })
      end
    end
  end
end

---@param buffer integer
---@param client vim.lsp.Client
local function refresh(buffer, client)
  local shown = open[buffer]
  client:request('smi/table', shown.params, function(failure, answer)
    -- After an edit has overtaken the request, another follows.
    if not open[buffer] or (failure and failure.code == vim.lsp.protocol.ErrorCodes.ContentModified) then
      return
    end
    shown.lines = failure and { { text = failure.message, places = {} } } or answer.lines
    vim.bo[buffer].modifiable = true
    local texts = vim.tbl_map(function(line) return (line.text:gsub('%c', ' ')) end, shown.lines)
    vim.api.nvim_buf_set_lines(buffer, 0, -1, false, texts)
    vim.bo[buffer].modifiable = false
    if answer then
      shown.params.machine, shown.params.context = answer.machine, answer.context
      highlight(buffer, answer)
    end
  end, shown.source)
end

--- Goes to the first clause of the row at the cursor, and puts all of them in the location list.
---@param shown smi.Table
local function go_to_clauses(shown)
  local places, window = (shown.lines[vim.fn.line('.')] or {}).places or {}, vim.fn.bufwinid(shown.source)
  if #places == 0 or window == -1 then
    return
  end
  local items = vim.tbl_map(function(place)
    local text = vim.api.nvim_buf_get_lines(shown.source, place.line - 1, place.line, false)[1]
    return { bufnr = shown.source, lnum = place.line, text = text }
  end, places)
  vim.fn.setloclist(window, items)
  vim.api.nvim_set_current_win(window)
  vim.fn.setcursorcharpos(places[1].line, places[1].column)
end

--- Shows the table of the machine at the cursor.
---@param node string? whose children it is about
function M.show(node)
  local client = require('smi.client').attached()
  if not client then
    return
  end
  local params = vim.tbl_extend('force', vim.lsp.util.make_position_params(0, client.offset_encoding), { node = node })
  local buffer = vim.api.nvim_create_buf(false, true)
  open[buffer] = { params = params, source = vim.api.nvim_get_current_buf(), lines = {} }
  vim.bo[buffer].bufhidden = 'wipe'
  vim.api.nvim_create_autocmd('BufWipeout', { buffer = buffer, callback = function() open[buffer] = nil end })
  vim.api.nvim_open_win(buffer, true, { split = 'below' })
  vim.wo.wrap = false
  vim.keymap.set('n', 'q', '<Cmd>close<CR>', { buffer = buffer })
  vim.keymap.set('n', '<CR>', function() go_to_clauses(open[buffer]) end, { buffer = buffer, desc = 'Its clauses' })
  refresh(buffer, client)
end

--- Brings the open tables up to date.
function M.follow()
  for buffer, shown in pairs(open) do
    local client = vim.lsp.get_clients({ bufnr = shown.source, name = 'smi_lsp' })[1]
    if client then
      refresh(buffer, client)
    end
  end
end

return M

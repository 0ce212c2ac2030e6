-- The project on one page: what the server says of the code, and what the logs hold.

local server = require('smi.client')

local M = {}

---@class smi.Overview
---@field client vim.lsp.Client
---@field answer table? that to `smi/overview`
---@field logs table[] lines
---@field lines table<integer, table> by their rows

--- The pages that are open, by their buffers.
---@type table<integer, smi.Overview>
local open = {}
--- The servers whose first result has been announced.
---@type table<integer, boolean>
local announced = {}

---@param line table
---@return string
local function as_text(line)
  local at = line.location
  local place = at and ('  [%s:%d]'):format(vim.fs.basename(vim.uri_decode(at.uri)), at.range.start.line + 1)
  local hint = (line.action or line.episode) and '  [Enter]' or ''
  local head = (line.severity and line.severity .. ': ' or '') .. (line.subject and line.subject .. ': ' or '')
  return (head .. line.text .. (place or hint)):gsub('%c', ' ') .. ''
end

--- What has gone wrong in production comes first, unless the code has something to mend.
---@param page smi.Overview
---@return table[]
local function sections_of(page)
  local sections = vim.deepcopy(page.answer.sections)
  local episode = vim.iter(page.logs):find(function(it) return it.episode end)
  if episode and not sections[1].lines[1].severity then
    sections[1].lines[1] = vim.tbl_extend('force', episode, { text = 'See what happened: ' .. episode.text })
  end
  table.insert(sections, math.min(5, #sections + 1), { title = 'What the logs hold', lines = page.logs })
  return sections
end

---@param buffer integer
local function draw(buffer)
  local page = open[buffer]
  if not page then
    return
  end
  local texts = { page.answer and page.answer.summary or 'Checking the files…' }
  page.lines = {}
  for _, section in ipairs(page.answer and sections_of(page) or {}) do
    vim.list_extend(texts, { '', section.title })
    for _, line in ipairs(section.lines) do
      table.insert(texts, '  ' .. as_text(line))
      page.lines[#texts] = line
    end
  end
  vim.bo[buffer].modifiable = true
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, texts)
  vim.bo[buffer].modifiable = false
end

---@param buffer integer
local function refresh(buffer)
  local page = open[buffer]
  server.ask(page.client, 'smi/overview', {}, function(answer)
    page.answer = answer
    draw(buffer)
  end)
end

---@param page smi.Overview
---@param source integer the window that it was opened from
local function go_to(page, source)
  local line = page.lines[vim.fn.line('.')] or {}
  if not (line.location or line.episode or line.action) then
    return
  elseif vim.api.nvim_win_is_valid(source) then
    vim.api.nvim_set_current_win(source)
  else
    vim.cmd.new()
  end
  if line.location then
    vim.lsp.util.show_document(line.location, page.client.offset_encoding, { focus = true })
  elseif line.episode then
    require('smi.logs').follow(line.episode)
  elseif line.action == 'problems' then
    vim.diagnostic.setqflist()
  else
    require('smi.nodes').new_requirements(page.client)
  end
end

---@param client vim.lsp.Client
function M.show(client)
  local source, buffer = vim.api.nvim_get_current_win(), vim.api.nvim_create_buf(false, true)
  local page = { client = client, logs = { { text = 'Reading the logs…' } }, lines = {} }
  open[buffer] = page
  vim.bo[buffer].bufhidden = 'wipe'
  vim.api.nvim_create_autocmd('BufWipeout', { buffer = buffer, callback = function() open[buffer] = nil end })
  vim.api.nvim_open_win(buffer, true, { split = 'below' })
  vim.wo[0][0].linebreak, vim.wo[0][0].breakindent = true, true
  vim.cmd([[syntax match Title /^\S.*/ | syntax match DiagnosticError /^  error:/]])
  vim.cmd([[syntax match DiagnosticWarn /^  warning:/ | syntax match Underlined /\[[^[]*\]$/]])
  vim.keymap.set('n', 'q', '<Cmd>close<CR>', { buffer = buffer })
  vim.keymap.set('n', '<CR>', function() go_to(page, source) end, { buffer = buffer, desc = 'Go to its place' })
  draw(buffer)
  refresh(buffer)
  require('smi.logs').summary(client.root_dir or vim.fn.getcwd(), function(lines)
    page.logs = lines
    draw(buffer)
  end)
end

--- Brings the open pages up to date. A project's first result is announced, since a new window would be in the way.
---@param client vim.lsp.Client
function M.follow(client)
  for buffer, page in pairs(open) do
    if page.client.id == client.id then
      announced[client.id] = true
      refresh(buffer)
    end
  end
  if not announced[client.id] and vim.g.smi_overview_at_start ~= false then
    announced[client.id] = true
    server.ask(client, 'smi/overview', {}, function(answer)
      vim.notify(('smi-lsp: %s. See :SmiOverview'):format(answer.summary))
    end)
  end
end

return M

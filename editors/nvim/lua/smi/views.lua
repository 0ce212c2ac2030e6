-- Buffers that the server makes: an export's type as SML, and the manual's pages.

local M = {}

local PATIENCE = 10000

--- The export that a view belongs to. Any other name stays as it is.
---@param name string
---@return string
function M.file_of(name)
  local rest = name:match('^smiexport:(.*)')
  return rest and vim.fs.dirname(vim.uri_to_fname('file:' .. rest)) or name
end

--- The server of a view's export. Any server has the pages.
---@param buffer integer
---@return vim.lsp.Client?
local function server_of(buffer)
  local name = vim.api.nvim_buf_get_name(buffer)
  local function is_fit(client)
    return vim.startswith(name, 'smipage:')
      or (client.root_dir ~= nil and vim.fs.relpath(client.root_dir, M.file_of(name)) ~= nil)
  end
  local fit = vim.tbl_filter(is_fit, vim.lsp.get_clients({ name = 'smi_lsp' }))
  table.sort(fit, function(a, b) return #(a.root_dir or '') > #(b.root_dir or '') end)
  return fit[1]
end

---@param buffer integer
---@param method string
---@param params table
---@return string? text the failure has been shown if there is none
local function ask(buffer, method, params)
  local client = server_of(buffer)
  params.uri = vim.api.nvim_buf_get_name(buffer)
  local response = client and client:request_sync(method, params, PATIENCE)
  if response and response.result then
    return response.result
  end
  local cause = response and response.err.message or 'no server answers; open the export first'
  vim.notify('smi-lsp: ' .. cause, vim.log.levels.ERROR)
end

---@param buffer integer
---@param text string
local function show(buffer, text)
  vim.b[buffer].smi_read = text
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(text:gsub('\n$', ''), '\n'))
  vim.bo[buffer].modified = false
end

---@param buffer integer
function M.read(buffer)
  local text = ask(buffer, 'smi/text', {})
  if not text then
    return
  end
  local is_page = vim.startswith(vim.api.nvim_buf_get_name(buffer), 'smipage:')
  vim.bo[buffer].swapfile = false
  vim.bo[buffer].buftype = is_page and 'nofile' or 'acwrite'
  -- Undoing the first text would leave an empty type.
  local undolevels = vim.bo[buffer].undolevels
  vim.bo[buffer].undolevels = -1
  show(buffer, text)
  vim.bo[buffer].undolevels = undolevels
  vim.bo[buffer].filetype = is_page and 'markdown' or 'smi'
  if not is_page then
    vim.lsp.buf_attach_client(buffer, assert(server_of(buffer)).id)
    require('smi.lenses').show(buffer)
  end
end

---@param buffer integer
function M.write(buffer)
  local text = table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), '\n') .. '\n'
  local stored = ask(buffer, 'smi/store', { before = vim.b[buffer].smi_read or '', text = text })
  if stored then
    vim.b[buffer].smi_read = stored
    vim.bo[buffer].modified = false
    vim.cmd.checktime()
  end
end

--- An open type would otherwise hide a newer version of its export.
---@param client vim.lsp.Client
---@param buffer integer
function M.refresh(client, buffer)
  if vim.b[buffer].smi_read then
    client:request('smi/text', { uri = vim.api.nvim_buf_get_name(buffer) }, function(_, text)
      local is_untouched = vim.api.nvim_buf_is_loaded(buffer) and not vim.bo[buffer].modified
      if text and is_untouched and text ~= vim.b[buffer].smi_read then
        show(buffer, text)
      end
    end, buffer)
  end
end

--- In an export: one of its types.
function M.open_type()
  local client = vim.lsp.get_clients({ bufnr = 0, name = 'smi_lsp' })[1]
  local params = { textDocument = vim.lsp.util.make_text_document_params() }
  local response = client and client:request_sync('textDocument/codeLens', params, PATIENCE)
  local lenses = response and response.result or {}
  local types = vim.tbl_filter(function(lens) return lens.command.command == 'smi.open' end, lenses)
  local function open(lens)
    if lens then
      vim.api.nvim_set_current_buf(vim.uri_to_bufnr(lens.command.arguments[1]))
      vim.bo.buflisted = true
    end
  end
  if #types == 0 then
    vim.notify('smi-lsp: this buffer is no export with a type', vim.log.levels.WARN)
  elseif #types == 1 then
    open(types[1])
  else
    vim.ui.select(types, { prompt = 'Type', format_item = function(lens) return lens.command.title end }, open)
  end
end

--- Writes the types of the current export, or else of the working directory's, as .fsm files.
---@param folder string
function M.extract(folder)
  local file = M.file_of(vim.api.nvim_buf_get_name(0))
  local source = (file:lower():match('%.dpl$') or file:lower():match('%.xml$')) and file or vim.fn.getcwd()
  local command = { vim.lsp.config.smi_lsp.cmd[1], 'extract', '--output', folder, '--', source }
  vim.system(command, { text = true }, vim.schedule_wrap(function(done)
    vim.notify('smi-lsp: ' .. vim.trim(done.stderr), done.code == 0 and vim.log.levels.INFO or vim.log.levels.WARN)
  end))
end

--- The page of a code, or of the first finding on the cursor's line.
---@param code string?
function M.explain(code)
  local here = vim.diagnostic.get(0, { lnum = vim.fn.line('.') - 1 })[1]
  local uri = code and ('smipage:///%s.md'):format(code)
    or (here and vim.tbl_get(here, 'user_data', 'lsp', 'codeDescription', 'href'))
  if not uri then
    return vim.notify('smi-lsp: there is no finding on this line', vim.log.levels.WARN)
  end
  vim.api.nvim_open_win(vim.uri_to_bufnr(uri), true, { split = 'above' })
end

return M

-- Neovim 0.12 has new functions for lenses, and deprecates those of 0.11.

local M = {}

local has_new_functions = vim.lsp.codelens.enable ~= nil

---@param buffer integer
function M.show(buffer)
  if has_new_functions then
    vim.lsp.codelens.enable(true, { bufnr = buffer })
  else
    vim.lsp.codelens.refresh({ bufnr = buffer })
  end
end

---@param lenses table[] as a server sends them, or as Neovim lists them
---@return string[]
local function titles(lenses)
  local all = vim.tbl_map(function(it)
    local lens = it.lens or it
    return lens.range.start.line .. ' ' .. lens.command.title
  end, lenses)
  table.sort(all)
  return all
end

--- 0.12.2 ignores a server's refresh once the buffer has been edited, so a verdict would stay stale.
---@param client vim.lsp.Client
---@param buffer integer
---@param lenses table[]
local function show_again_if_outdated(client, buffer, lenses)
  local shown = vim.lsp.codelens.get({ bufnr = buffer, client_id = client.id })
  if vim.lsp.codelens.is_enabled({ bufnr = buffer }) and not vim.deep_equal(titles(shown), titles(lenses)) then
    vim.lsp.codelens.enable(false, { bufnr = buffer })
    M.show(buffer)
  end
end

--- Once the server has caught up with a change.
---@param client vim.lsp.Client
---@param buffer integer
function M.renew(client, buffer)
  -- `vim.lsp.codelens.refresh` does nothing while an earlier request is open.
  local params = { textDocument = { uri = vim.uri_from_bufnr(buffer) } }
  client:request('textDocument/codeLens', params, function(failure, lenses, context)
    if failure or not vim.api.nvim_buf_is_loaded(buffer) then
      return
    elseif has_new_functions then
      show_again_if_outdated(client, buffer, lenses or {})
    else
      vim.lsp.codelens.on_codelens(nil, lenses, context)
    end
  end, buffer)
end

return M

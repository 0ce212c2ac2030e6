-- Neovim 0.12 keeps lenses up to date by itself. Before that, a plugin has to.

local M = {}

local is_automatic = vim.lsp.codelens.enable ~= nil

---@param buffer integer
function M.show(buffer)
  if is_automatic then
    vim.lsp.codelens.enable(true, { bufnr = buffer })
  else
    vim.lsp.codelens.refresh({ bufnr = buffer })
  end
end

--- Once the server has caught up with a change.
---@param client vim.lsp.Client
---@param buffer integer
function M.renew(client, buffer)
  if is_automatic then
    return
  end
  -- `vim.lsp.codelens.refresh` does nothing while an earlier request is open.
  local params = { textDocument = { uri = vim.uri_from_bufnr(buffer) } }
  client:request('textDocument/codeLens', params, function(failure, ...)
    if not failure and vim.api.nvim_buf_is_loaded(buffer) then
      vim.lsp.codelens.on_codelens(nil, ...)
    end
  end, buffer)
end

return M

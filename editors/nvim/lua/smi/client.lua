local M = {}

--- The server of the current buffer. If there is none, the user is told.
---@return vim.lsp.Client?
function M.attached()
  local client = vim.lsp.get_clients({ bufnr = 0, name = 'smi_lsp' })[1]
  if not client then
    vim.notify('smi-lsp is not attached to this buffer; see :checkhealth smi', vim.log.levels.WARN)
  end
  return client
end

return M

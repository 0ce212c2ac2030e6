local M = {}

local PAUSE = 200

---@type table<integer, integer>
local changes = {}

--- Renews the lenses, views and tables of a server's buffers, once it has been quiet for a moment.
---@param client_id integer
function M.after_changes(client_id)
  local count = (changes[client_id] or 0) + 1
  changes[client_id] = count
  vim.defer_fn(function()
    local client = changes[client_id] == count and vim.lsp.get_client_by_id(client_id)
    for buffer in pairs(client and client.attached_buffers or {}) do
      if client and vim.api.nvim_buf_is_loaded(buffer) then
        -- `vim.lsp.codelens.refresh` does nothing while an earlier request is open.
        local params = { textDocument = { uri = vim.uri_from_bufnr(buffer) } }
        client:request('textDocument/codeLens', params, function(failure, ...)
          if not failure and vim.api.nvim_buf_is_loaded(buffer) then
            vim.lsp.codelens.on_codelens(nil, ...)
          end
        end, buffer)
        require('smi.views').refresh(client, buffer)
      end
    end
    if client then
      require('smi.table').follow()
    end
  end, PAUSE)
end

return M

local M = {}

local PAUSE = 200

---@type table<integer, integer>
local changes = {}

--- Renews the lenses, views, tables and overviews of a server's buffers, once it has been quiet for a moment.
---@param client_id integer
function M.after_changes(client_id)
  local count = (changes[client_id] or 0) + 1
  changes[client_id] = count
  vim.defer_fn(function()
    local client = changes[client_id] == count and vim.lsp.get_client_by_id(client_id)
    for buffer in pairs(client and client.attached_buffers or {}) do
      if client and vim.api.nvim_buf_is_loaded(buffer) then
        require('smi.lenses').renew(client, buffer)
        require('smi.views').refresh(client, buffer)
      end
    end
    if client then
      require('smi.table').follow()
      require('smi.overview').follow(client)
    end
  end, PAUSE)
end

return M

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

--- The server of the current buffer, or else that of the working directory, which is started if need be.
---@param use fun(client: vim.lsp.Client)
function M.of_project(use)
  local client = vim.lsp.get_clients({ bufnr = 0, name = 'smi_lsp' })[1]
  if not client then
    local config = vim.tbl_extend('force', vim.lsp.config.smi_lsp, { root_dir = vim.fn.getcwd() })
    client = vim.lsp.get_client_by_id(vim.lsp.start(config, { attach = false }) or -1)
  end
  if client and vim.wait(10000, function() return client.initialized == true end) then
    use(client)
  else
    vim.notify('smi-lsp did not start; see :checkhealth smi', vim.log.levels.WARN)
  end
end

--- A refusal is shown to the user. Fields that are null become nil.
---@param client vim.lsp.Client
---@param method string
---@param params table
---@param use fun(answer: table)
function M.ask(client, method, params, use)
  client:request(method, next(params) and params or vim.empty_dict(), function(failure, answer)
    if failure then
      vim.notify('smi-lsp: ' .. failure.message, vim.log.levels.WARN)
    else
      use(vim.json.decode(vim.json.encode(answer), { luanil = { object = true } }))
    end
  end)
end

return M

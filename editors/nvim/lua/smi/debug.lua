-- The simulator under nvim-dap.

local M = {}

---@return string
local function binary()
  return vim.lsp.config.smi_lsp.cmd[1]
end

--- nvim-dap sends the lines of an unsaved buffer as if they were the file's, so a breakpoint would land on other code.
local function tell_of_unsaved_buffers(session)
  local request = session.request
  function session.request(self, command, arguments, ...)
    if command == 'setBreakpoints' and self.config.type == 'smi' then
      arguments.sourceModified = vim.iter(vim.fn.getbufinfo({ bufmodified = 1 })):any(function(it)
        return it.name == arguments.source.path
      end)
    end
    return request(self, command, arguments, ...)
  end
end

---@param launch { path: string, node: string?, replay: string? }
function M.start(launch)
  local has_dap, dap = pcall(require, 'dap')
  if not has_dap then
    local message = 'smi-lsp: stepping needs the plugin nvim-dap; without it, use `smi-lsp simulate`'
    return vim.notify(message, vim.log.levels.WARN)
  elseif vim.bo.modified then
    return vim.notify('smi-lsp: the simulator reads the files, so write this one first', vim.log.levels.WARN)
  end
  dap.adapters.smi = dap.adapters.smi or { type = 'executable', command = binary(), args = { 'debug' } }
  dap.listeners.after.initialize['smi.debug'] = tell_of_unsaved_buffers
  require('smi.clauses').follow(dap)
  dap.run(vim.tbl_extend('keep', launch, { type = 'smi', request = 'launch', name = 'SML', views = true }))
end

--- In a log, an episode of it. Elsewhere the named node, that of the requirements, or one that the user picks.
---@param node string?
function M.start_here(node)
  local file = require('smi.views').file_of(vim.api.nvim_buf_get_name(0))
  local name = vim.fs.basename(file):lower()
  if name:match('^smism_') or name:match('%.log$') then
    require('smi.logs').choose_episode(file)
  elseif node or name:match('%.smireq$') then
    M.start({ path = file, node = node })
  else
    require('smi.client').of_project(function(client)
      require('smi.nodes').pick(client, nil, function(it) M.start({ path = it.path, node = it.name }) end)
    end)
  end
end

return M

-- The simulator under nvim-dap.

local M = {}

---@return string
local function binary()
  return vim.lsp.config.smi_lsp.cmd[1]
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
  dap.run(vim.tbl_extend('keep', launch, { type = 'smi', request = 'launch', name = 'SML', views = true }))
end

---@param log string
local function choose_episode(log)
  vim.system({ binary(), 'log', '--format', 'json', '--', log }, { text = true }, vim.schedule_wrap(function(read)
    if read.stdout == '' then
      return vim.notify('smi-lsp: ' .. read.stderr, vim.log.levels.WARN)
    end
    local all = vim.json.decode(read.stdout).episodes
    local episodes = vim.tbl_filter(function(it) return it.kind ~= 'failed-start' end, all)
    if #episodes == 0 then
      return vim.notify('smi-lsp: this log has no episode to step through')
    end
    local function describe(episode) return episode.start .. '  ' .. episode.message end
    vim.ui.select(episodes, { prompt = 'Episode', format_item = describe }, function(it)
      if it then
        M.start({ path = log, replay = tostring(it.line) })
      end
    end)
  end))
end

--- In a log, an episode of it. Elsewhere a node of the buffer's system, or its only root.
---@param node string?
function M.start_here(node)
  local file = require('smi.views').file_of(vim.api.nvim_buf_get_name(0))
  local name = vim.fs.basename(file):lower()
  if name:match('^smism_') or name:match('%.log$') then
    choose_episode(file)
  else
    M.start({ path = file, node = node })
  end
end

return M

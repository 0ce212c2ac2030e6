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

--- A run that never started has nothing to step through, so it leads to its finding, or else to its log.
---@param episode { replay: table?, finding: table?, log: string, line: integer }
local function follow(episode)
  if episode.replay then
    return M.start({ path = episode.replay.file, replay = tostring(episode.replay.line) })
  end
  local place = episode.finding or { file = episode.log, line = episode.line }
  vim.cmd.edit(vim.fn.fnameescape(place.file))
  vim.fn.cursor(place.line, 1)
end

--- The summary of the logs of a file or a folder, and then their episodes.
---@param path string
function M.choose_episode(path)
  vim.system({ binary(), 'log', '--format', 'json', '--', path }, { text = true }, vim.schedule_wrap(function(read)
    if read.stdout == '' then
      return vim.notify('smi-lsp: ' .. read.stderr, vim.log.levels.WARN)
    end
    local story, items = vim.json.decode(read.stdout, { luanil = { object = true } }), {}
    for _, line in ipairs(story.summary) do
      table.insert(items, { text = line.text, episode = line.folded and story.folded[line.folded + 1] })
    end
    for _, it in ipairs(story.folded) do
      table.insert(items, { text = ('%s %s: %s'):format(it.kind, it.when, it.message), episode = it })
    end
    vim.ui.select(items, { prompt = 'Logs', format_item = function(it) return it.text end }, function(it)
      if it and it.episode then
        follow(it.episode)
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
    M.choose_episode(file)
  else
    M.start({ path = file, node = node })
  end
end

return M

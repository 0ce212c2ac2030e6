-- What the state manager's logs hold, and the way from an episode to its replay.

local M = {}

--- A run that never started has nothing to step through, so it leads to its finding, or else to its log.
---@param episode { replay: table?, finding: table?, log: string, line: integer }
function M.follow(episode)
  if episode.replay then
    return require('smi.debug').start({ path = episode.replay.file, replay = tostring(episode.replay.line) })
  end
  local place = episode.finding or { file = episode.log, line = episode.line }
  vim.cmd('hide edit ' .. vim.fn.fnameescape(place.file))
  vim.fn.cursor(place.line, 1)
end

--- The lines of the summary of a file or a folder, and its episodes. What could not be read is a line too.
---@param path string
---@param use fun(lines: { text: string, episode: table? }[], episodes: table[])
function M.summary(path, use)
  local command = { vim.lsp.config.smi_lsp.cmd[1], 'log', '--format', 'json', '--', path }
  vim.system(command, { text = true }, vim.schedule_wrap(function(read)
    local story = read.stdout ~= '' and vim.json.decode(read.stdout, { luanil = { object = true } }) or {}
    local lines = vim.tbl_map(function(line)
      local episode = line.folded and story.folded[line.folded + 1]
      return { text = line.text, episode = episode, severity = episode and 'error' }
    end, story.summary or {})
    for cause in ('\n' .. read.stderr):gmatch('\nerror: ([^\n]*)') do
      table.insert(lines, { text = cause:find(': no log found', 1, true) and 'No log was found.' or cause })
    end
    use(lines, story.folded or {})
  end))
end

---@param path string
function M.choose_episode(path)
  M.summary(path, function(items, episodes)
    for _, it in ipairs(episodes) do
      table.insert(items, { text = ('%s %s: %s'):format(it.kind, it.when, it.message), episode = it })
    end
    vim.ui.select(items, { prompt = 'Logs', format_item = function(it) return it.text end }, function(it)
      if it and it.episode then
        M.follow(it.episode)
      end
    end)
  end)
end

return M

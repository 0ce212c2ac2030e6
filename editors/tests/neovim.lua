-- What a user does in Neovim, run in a copy of examples/gas.

local notices = {}
vim.notify = function(message) table.insert(notices, message) end

local function await(what, is_done)
  assert(vim.wait(30000, is_done, 20), 'gave up waiting for ' .. what)
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), '\n')
end

local function expect(text, part)
  assert(text:find(part, 1, true), ('%s is not in:\n%s'):format(part, text))
end

local function await_lens(title)
  local found
  await('the lens ' .. title, function()
    local lenses = vim.lsp.codelens.get(vim.lsp.codelens.enable and { bufnr = 0 } or 0)
    lenses = vim.iter(lenses):map(function(it) return it.lens or it end)
    found = lenses:find(function(it) return it.command.title == title end)
    return found ~= nil
  end)
  return found
end

local function requirements()
  vim.cmd.edit('lifts/lifts.smireq')
  await_lens('no deadlock: holds')
  await_lens('fails')
  await('the failure', function() return (vim.diagnostic.get(0)[1] or {}).code == 'requirement-fails' end)
  vim.api.nvim_buf_set_lines(0, -1, -1, false, { 'require progress' })
  await_lens('not verified')
  vim.cmd('SmiVerify progress')
  await_lens('verifying… (stop)')
  vim.cmd('SmiVerify!')
  await_lens('not verified')
  vim.cmd('edit!')
end

local function exports()
  vim.cmd.edit('hierarchy.csv')
  await('the server on the table', function() return #vim.lsp.get_clients({ bufnr = 0 }) == 1 end)
  vim.cmd.edit('other.xml')
  vim.cmd.edit('types.xml')
  await('the finding in the export', function() return #vim.diagnostic.get(0) == 1 end)
  assert(#vim.lsp.get_clients({ bufnr = vim.fn.bufnr('other.xml') }) == 0)
  vim.api.nvim_win_set_cursor(0, { await_lens('Open Oven as SML').range.start.line + 1, 0 })
  vim.cmd.SmiExtract('../extracted')
  await('the extracted type', function() return vim.uv.fs_stat('../extracted/Oven.fsm') ~= nil end)
  vim.cmd.SmiType()
  assert(vim.bo.filetype == 'smi', vim.bo.filetype)
  await('the finding in the type', function() return (vim.diagnostic.get(0)[1] or {}).lnum == 3 end)
  vim.api.nvim_win_set_cursor(0, { 4, 45 })
  vim.cmd.SmiExplain()
  expect(text_of(0), '# move-to-own-state')
  vim.cmd.close()
  vim.lsp.buf.code_action({ apply = true, filter = function(action) return action.isPreferred end })
  await('the fix', function() return vim.bo.modified end)
  vim.cmd.write()
  assert(not vim.bo.modified)
  vim.cmd.normal('Goaction: GO\rdo GO $ALL$FlowCell\rstate: COLD')
  expect(text_of(0), '\n        action: GO\n            do GO $ALL$FlowCell\n    state: COLD')
  vim.cmd('bwipeout!')
end

local function logs()
  local select, shown = vim.ui.select, nil
  vim.ui.select = function(items, options, choose)
    shown = vim.tbl_map(options.format_item, items)
    choose(items[1])
  end
  vim.cmd.SmiLogs()
  await('the summary of the logs', function() return shown ~= nil end)
  vim.ui.select = select
  expect(shown[1], 'HALL spun from 2026-03-01 03:30')
  -- With no domain there is no replay, so it leads to the log.
  assert(vim.fn.expand('%:t') == 'smiSM_HALL.log' and vim.fn.line('.') == 28)
end

local function first_day()
  await('the first word on the project', function() return notices[1] ~= nil end)
  -- The lifts' failing requirements count too, if they have been verified by then.
  assert(notices[1]:find('13 nodes, [123] error'), notices[1])
  vim.cmd.SmiOverview()
  await('the overview', function() return text_of(0):find('HALL spun from 2026.*Requirements') ~= nil end)
  local page = vim.api.nvim_get_current_buf()
  assert(vim.fn.search('^  error: RACK_EAST and RACK_WEST: `GasRack` loops for ever') > 0, text_of(0))
  vim.cmd.normal('\r')
  assert(vim.fn.expand('%:t') == 'GasRack.fsm' and vim.fn.line('.') == 3)

  local select = vim.ui.select
  vim.ui.select = function(nodes, _, choose) choose(nodes[2]) end
  vim.cmd.SmiRequirements('rack_')
  await('the first requirements', function() return vim.fn.expand('%:t'):match('^RACK_.*smireq$') ~= nil end)
  vim.ui.select = select
  await_lens('no deadlock: holds')
  await('the overview to follow', function() return text_of(page):find('RACK_%w+%.smireq') ~= nil end)
  vim.cmd.normal('Gorequire a\rnever ( GAS empty )\rrequire b')
  expect(text_of(0), '\nrequire a\n    never ( GAS empty )\nrequire b')
  vim.fn.delete(vim.fn.expand('%'))
  vim.api.nvim_buf_delete(page, {})
  vim.cmd('edit! GasRack.fsm | bwipeout! #')
end

local function run()
  for file, filetype in pairs({ ['list.sml'] = 'sml', ['plant.sml'] = 'smi' }) do
    vim.cmd.edit(file)
    assert(vim.bo.filetype == filetype, file .. ' is ' .. vim.bo.filetype)
  end
  vim.cmd.edit('GasRack.fsm')
  assert(vim.bo.commentstring == '! %s')
  await('the loop', function()
    return vim.iter(vim.diagnostic.get(0)):any(function(it) return it.code == 'local-loop' end)
  end)

  first_day()

  vim.api.nvim_win_set_cursor(0, { 19, 9 })
  vim.lsp.buf.hover()
  await('the hover', function() return vim.b.lsp_floating_preview ~= nil end)
  local hover = text_of(vim.api.nvim_win_get_buf(vim.b.lsp_floating_preview))
  expect(hover, 'BLOCKED')
  expect(hover, 'SHUT')

  vim.cmd.SmiGraph()
  await('the graph', function() return vim.bo.buftype == 'nofile' end)
  expect(text_of(0), 'LOOP with ')
  vim.fn.search('^  FAULT -> STOPPED')
  vim.cmd.normal('\r')
  assert(vim.fn.expand('%:t') == 'GasRack.fsm' and vim.fn.line('.') == 19)

  vim.cmd.SmiTable()
  local rests = vim.api.nvim_get_current_buf()
  await('the table', function() return text_of(rests):find('!!', 1, true) ~= nil end)
  assert(#vim.api.nvim_buf_get_extmarks(rests, -1, 0, -1, {}) > 4)
  vim.fn.search('^!!')
  vim.cmd.normal('\r')
  assert(vim.fn.expand('%:t') == 'GasRack.fsm' and vim.fn.line('.') == 3 and #vim.fn.getloclist(0) == 4)

  vim.lsp.buf.code_action({
    apply = true,
    filter = function(action) return action.title == 'Change $ANY$ to $ALL$ in state FAULT' end,
  })
  await('the loop to go', function() return vim.bo.modified and #vim.diagnostic.get(0) == 0 end)
  await('the table to follow', function() return text_of(rests):find('^GasRack[^!]*$') ~= nil end)
  vim.api.nvim_buf_delete(rests, {})
  vim.cmd.write()

  vim.fn.rename('types.txt', 'types.xml')
  exports()

  vim.fn.writefile({ 'object' }, 'closed.sml')
  local function has_problem() return #vim.diagnostic.get(vim.fn.bufadd('closed.sml')) > 0 end
  await('a file that nobody announced', has_problem)
  vim.lsp.get_clients({ name = 'smi_lsp' })[1]:stop(true)
  await('its problem to go with the server', function() return not has_problem() end)
  vim.fn.delete('closed.sml')

  requirements()
  logs()

  assert(not (table.concat(notices) .. vim.fn.execute('messages')):find('deprecated'))
  vim.cmd.checkhealth('smi')
  expect(text_of(0), 'OK smi-lsp')
end

local passed, failure = xpcall(run, debug.traceback)
if not passed then
  io.stderr:write(failure, '\n')
end
vim.cmd.cquit({ count = passed and 0 or 1, bang = true })

-- What a user does in Neovim, run in a copy of examples/gas.

local function await(what, is_done)
  assert(vim.wait(30000, is_done, 20), 'gave up waiting for ' .. what)
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), '\n')
end

local function expect(text, part)
  assert(text:find(part, 1, true), ('%s is not in:\n%s'):format(part, text))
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

  vim.lsp.buf.code_action({
    apply = true,
    filter = function(action) return action.title == 'Change $ANY$ to $ALL$ in state FAULT' end,
  })
  await('the loop to go', function() return vim.bo.modified and #vim.diagnostic.get(0) == 0 end)
  vim.cmd.write()

  vim.fn.writefile({ 'object' }, 'closed.sml')
  local function has_problem() return #vim.diagnostic.get(vim.fn.bufadd('closed.sml')) > 0 end
  await('a file that nobody announced', has_problem)
  vim.lsp.get_clients({ name = 'smi_lsp' })[1]:stop(true)
  await('its problem to go with the server', function() return not has_problem() end)
  vim.fn.delete('closed.sml')

  vim.cmd.checkhealth('smi')
  expect(text_of(0), 'OK smi-lsp')
end

local passed, failure = xpcall(run, debug.traceback)
if not passed then
  io.stderr:write(failure, '\n')
end
vim.cmd.cquit({ count = passed and 0 or 1, bang = true })

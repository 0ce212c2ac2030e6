if vim.g.loaded_smi or vim.fn.has('nvim-0.11') == 0 then
  return
end
vim.g.loaded_smi = true

---@param buffer integer
---@return string?
local function by_content(_, buffer)
  return require('smi.detect').is_ours(buffer) and 'smi' or nil
end

vim.filetype.add({
  extension = { fsm = 'smi', FSM = 'smi', mode_fsm = 'smi', smireq = 'smi', dpl = 'dpl', DPL = 'dpl' },
  -- Other languages have these extensions too. A pattern that gives nothing leaves the choice to Neovim.
  pattern = {
    ['.*%.[sS][mM][lLiI]'] = { by_content, { priority = 10 } },
    ['.*%.inc'] = { by_content, { priority = 10 } },
  },
})

vim.lsp.enable('smi_lsp')

vim.api.nvim_create_user_command('SmiOverview', function()
  require('smi.client').of_project(require('smi.overview').show)
end, { desc = 'Say what is wrong in the project, and what to do first' })

vim.api.nvim_create_user_command('SmiRequirements', function(command)
  require('smi.client').of_project(function(client) require('smi.nodes').new_requirements(client, command.fargs[1]) end)
end, { nargs = '?', desc = 'Write first requirements for a node' })

vim.api.nvim_create_user_command('SmiExtract', function(command)
  require('smi.views').extract(vim.fn.fnamemodify(command.fargs[1], ':p'))
end, { nargs = 1, complete = 'dir', desc = 'Write the types of this export into a folder, as .fsm files' })

vim.api.nvim_create_user_command('SmiGraph', function(command)
  require('smi.graph').show({ machine = command.fargs[1], as_picture = command.bang })
end, { nargs = '?', bang = true, desc = "Show a machine's state graph; with ! as a picture in the browser" })

vim.api.nvim_create_user_command('SmiTable', function(command)
  require('smi.table').show(command.fargs[1])
end, { nargs = '?', desc = 'Show where a machine rests, with the children of a named node' })

---@param name string
---@param command string the server's
---@param desc string
local function add_search(name, command, desc)
  vim.api.nvim_create_user_command(name, function(typed)
    local client = require('smi.client').attached()
    if not client then
      return
    end
    local arguments = { vim.uri_from_bufnr(0), typed.fargs[1] }
    client:exec_cmd({ title = desc, command = typed.bang and 'smi-lsp.stop' or command, arguments = arguments })
  end, { nargs = '?', bang = true, desc = desc .. '; with ! stop that' })
end

add_search('SmiVerify', 'smi-lsp.verify', 'Verify the requirements of this file, or a named one')
add_search('SmiOscillations', 'smi-lsp.seekOscillations', 'Seek oscillations below the nodes of this file')

vim.api.nvim_create_user_command('SmiDebug', function(command)
  require('smi.debug').start_here(command.fargs[1])
end, { nargs = '?', desc = 'Step through a node with nvim-dap; in a log, through an episode' })

vim.api.nvim_create_user_command('SmiLogs', function(command)
  require('smi.logs').choose_episode(vim.fn.fnamemodify(command.fargs[1] or vim.fn.getcwd(), ':p'))
end, { nargs = '?', complete = 'file', desc = 'Say what the logs of this folder, or of a named one, hold' })

vim.api.nvim_create_user_command('SmiType', function()
  require('smi.views').open_type()
end, { desc = 'Open a type of this export as SML' })

vim.api.nvim_create_user_command('SmiExplain', function(command)
  require('smi.views').explain(command.fargs[1])
end, { nargs = '?', desc = "Show the manual's page for a finding" })

local views = vim.api.nvim_create_augroup('smi.views', {})
vim.api.nvim_create_autocmd('BufReadCmd', {
  group = views,
  pattern = { 'smiexport://*', 'smipage://*' },
  nested = true,
  callback = function(event) require('smi.views').read(event.buf) end,
})
vim.api.nvim_create_autocmd('BufWriteCmd', {
  group = views,
  pattern = 'smiexport://*',
  callback = function(event) require('smi.views').write(event.buf) end,
})

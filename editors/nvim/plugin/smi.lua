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
  extension = { fsm = 'smi', FSM = 'smi', mode_fsm = 'smi', smireq = 'smi' },
  -- Other languages have these extensions too. A pattern that gives nothing leaves the choice to Neovim.
  pattern = {
    ['.*%.[sS][mM][lLiI]'] = { by_content, { priority = 10 } },
    ['.*%.inc'] = { by_content, { priority = 10 } },
  },
})

vim.lsp.enable('smi_lsp')

vim.api.nvim_create_user_command('SmiGraph', function(command)
  require('smi.graph').show({ machine = command.fargs[1], as_picture = command.bang })
end, { nargs = '?', bang = true, desc = "Show a machine's state graph; with ! as a picture in the browser" })

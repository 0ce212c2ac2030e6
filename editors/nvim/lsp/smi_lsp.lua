---@type vim.lsp.Config
return {
  cmd = { 'smi-lsp', 'serve' },
  -- The last three attach only where they hold a hierarchy or FSM: see root_dir.
  filetypes = { 'smi', 'dpl', 'csv', 'xml' },
  init_options = { client = { views = true, debugger = true, changes = true } },
  -- A system is the tree under smi-lsp.toml, or else one folder.
  root_dir = function(buffer, found)
    if require('smi.detect').concerns_us(buffer) then
      local name = require('smi.views').file_of(vim.api.nvim_buf_get_name(buffer))
      found(name ~= '' and (vim.fs.root(name, 'smi-lsp.toml') or vim.fs.dirname(name)) or nil)
    end
  end,
  on_attach = function(_, buffer) require('smi.lenses').show(buffer) end,
  handlers = {
    ['smi/changed'] = function(_, _, context) require('smi.refresh').after_changes(context.client_id) end,
  },
  -- Neovim clears only the buffers that the server was attached to, and a new server cannot clear the others.
  on_exit = function(_, _, client)
    vim.schedule(function() vim.diagnostic.reset(vim.lsp.diagnostic.get_namespace(client)) end)
  end,
  commands = {
    ['smi.showGraph'] = function(command)
      require('smi.graph').show({ machine = command.arguments[2] })
    end,
    ['smi.open'] = function(command) vim.api.nvim_set_current_buf(vim.uri_to_bufnr(command.arguments[1])) end,
    ['smi.debug'] = function(command) require('smi.debug').start(command.arguments[1]) end,
  },
}

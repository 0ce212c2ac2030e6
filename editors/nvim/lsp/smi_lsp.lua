---@type vim.lsp.Config
return {
  cmd = { 'smi-lsp', 'serve' },
  filetypes = { 'smi' },
  -- A system is the tree under smi-lsp.toml, or else one folder.
  root_dir = function(buffer, found)
    local name = vim.api.nvim_buf_get_name(buffer)
    found(name ~= '' and (vim.fs.root(buffer, 'smi-lsp.toml') or vim.fs.dirname(name)) or nil)
  end,
  -- Neovim clears only the buffers that the server was attached to, and a new server cannot clear the others.
  on_exit = function(_, _, client)
    vim.schedule(function() vim.diagnostic.reset(vim.lsp.diagnostic.get_namespace(client)) end)
  end,
  commands = {
    ['smi.showGraph'] = function(command)
      require('smi.graph').show({ machine = command.arguments[2] })
    end,
  },
}

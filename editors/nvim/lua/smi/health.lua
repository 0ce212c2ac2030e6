local M = {}

function M.check()
  vim.health.start('smi-lsp')
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('Neovim 0.11 or later is needed')
  end
  local command = vim.lsp.config.smi_lsp.cmd[1]
  if vim.fn.executable(command) == 0 then
    return vim.health.error(('`%s` was not found'):format(command), {
      'Install it with `cargo install --locked --path server` in a checkout of smi-lsp',
      "Or name it: vim.lsp.config('smi_lsp', { cmd = { '/path/to/smi-lsp', 'serve' } })",
    })
  end
  local version = vim.system({ command, '--version' }, { text = true }):wait(5000)
  if version.code ~= 0 then
    return vim.health.error(('`%s --version` failed: %s'):format(command, version.stderr or ''))
  end
  vim.health.ok(vim.trim(version.stdout))
  vim.health.info(('servers running: %d'):format(#vim.lsp.get_clients({ name = 'smi_lsp' })))
end

return M

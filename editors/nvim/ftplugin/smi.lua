vim.bo.commentstring = '! %s'
vim.bo.comments = ':!,:#'
vim.bo.shiftwidth = 4
vim.bo.expandtab = true
vim.opt_local.iskeyword:append({ '&', '-' })
vim.b.undo_ftplugin = 'setlocal commentstring< comments< shiftwidth< expandtab< iskeyword<'

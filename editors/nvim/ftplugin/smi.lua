vim.bo.commentstring = '! %s'
vim.bo.comments = ':!,:#'
vim.bo.shiftwidth = 4
vim.bo.expandtab = true
vim.opt_local.iskeyword:append({ '&', '-' })
vim.bo.indentexpr = "v:lua.require'smi.indent'.of_line(v:lnum)"
vim.bo.indentkeys = 'o,O,!^F,<:>,0=~else,0=~endif,0=~end_,0=~require,0=~device,0=~operator'
vim.b.undo_ftplugin = 'setlocal indentexpr< indentkeys< commentstring< comments< shiftwidth< expandtab< iskeyword<'

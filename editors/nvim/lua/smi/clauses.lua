-- While the simulator is stopped, each clause has beside it whether it is true now.

local M = {}

local namespace = vim.api.nvim_create_namespace('smi.clauses')
local HIGHLIGHTS = { state = 'DiagnosticVirtualTextInfo', ['true'] = 'DiagnosticVirtualTextOk', other = 'Comment' }

--- An answer to an earlier request is out of date.
local latest = 0

local function clear()
  latest = latest + 1
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  end
end

--- The lines of a changed text are not those that run.
local function is_as_saved(buffer)
  return vim.api.nvim_buf_is_loaded(buffer) and not vim.bo[buffer].modified
end

local function draw_in(buffer, session)
  local own = latest
  local wanted = { source = { path = vim.api.nvim_buf_get_name(buffer) }, frameId = session.current_frame.id }
  session:request('smi/clauses', wanted, function(_, answer)
    if not answer or own ~= latest or not is_as_saved(buffer) then
      return
    end
    for _, mark in ipairs(answer.marks) do
      local look = { virt_text = { { '◂ ' .. mark.text, HIGHLIGHTS[mark.kind] } }, hl_mode = 'combine', strict = false }
      vim.api.nvim_buf_set_extmark(buffer, namespace, mark.line - 1, 0, look)
    end
  end)
end

local function draw(session)
  clear()
  if not session or session.closed or session.config.type ~= 'smi' or not session.current_frame then
    return
  end
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    if vim.bo[buffer].filetype == 'smi' and is_as_saved(buffer) and vim.fn.bufwinid(buffer) ~= -1 then
      draw_in(buffer, session)
    end
  end
end

--- From now on, in every session of the simulator.
function M.follow(dap)
  -- nvim-dap asks for the scopes at each stop, and when another frame is chosen.
  dap.listeners.after.scopes['smi.clauses'] = function(session) draw(session) end
  dap.listeners.after.initialize['smi.clauses'] = function(session)
    session.on_close['smi.clauses'] = vim.schedule_wrap(clear)
  end
  vim.api.nvim_create_autocmd({ 'BufWinEnter', 'BufWritePost', 'TextChanged', 'TextChangedI' }, {
    group = vim.api.nvim_create_augroup('smi.clauses', {}),
    callback = function(event)
      if vim.bo[event.buf].filetype == 'smi' then
        draw(dap.session())
      end
    end,
  })
end

return M

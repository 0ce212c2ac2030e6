local M = {}

---@class smi.Place
---@field line integer counts from 1
---@field column integer counts from 1

--- The graph as lines of text, and the place in the source that each line stands for.
---@param graph table the answer to `smi/graph`
---@return string[], table<integer, smi.Place>
local function as_text(graph)
  local lines, places = {}, {}
  local function add(text, place)
    table.insert(lines, (text:gsub('%c', ' ')))
    places[#lines] = place
  end
  add(('%s with %s'):format(graph.machine, graph.contexts[graph.context + 1]))
  if graph.undecided or not graph.checked then
    add(graph.undecided and 'The check gave up: there may be more loops.' or 'Not checked for loops.')
  end
  for _, loop in ipairs(graph.loops) do
    add('')
    add('LOOP with ' .. loop.witness, loop.steps[1])
    for _, step in ipairs(loop.steps) do
      add(('  %s -> %s  %s'):format(graph.states[step.from + 1], graph.states[step.to + 1], step.text), step)
    end
  end
  for index, state in ipairs(graph.states) do
    local details = graph.details[index]
    add('')
    add(state .. (details.initial and ' (initial)' or '') .. (details.reachable and '' or ' (unreachable)'), details)
    for _, edge in ipairs(graph.edges) do
      for _, cause in ipairs(edge.from == state and edge.causes or {}) do
        add(('  -> %s%s  %s'):format(edge.to, edge.between_components and ' (no way back)' or '', cause.text), cause)
      end
    end
  end
  return lines, places
end

---@param graph table
---@param source integer the window of the machine's file
local function show_text(graph, source)
  local lines, places = as_text(graph)
  local buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, lines)
  vim.bo[buffer].modifiable = false
  vim.bo[buffer].bufhidden = 'wipe'
  vim.api.nvim_open_win(buffer, true, { split = 'right', win = source })
  vim.wo.wrap = false
  vim.fn.matchadd('ErrorMsg', '^LOOP')
  vim.keymap.set('n', 'q', '<Cmd>close<CR>', { buffer = buffer })
  vim.keymap.set('n', '<CR>', function()
    local place = places[vim.fn.line('.')]
    if place and vim.api.nvim_win_is_valid(source) then
      vim.api.nvim_set_current_win(source)
      vim.fn.setcursorcharpos(place.line, place.column)
    end
  end, { buffer = buffer, desc = 'Go to this clause or state' })
end

---@param graph table
local function show_picture(graph)
  local path = vim.fn.tempname() .. '.svg'
  vim.fn.writefile(vim.split(graph.svg, '\n'), path)
  local _, failure = vim.ui.open(path)
  if failure then
    vim.notify(('smi-lsp: the graph is in %s (%s)'):format(path, failure), vim.log.levels.WARN)
  end
end

--- Shows the graph of the named machine, or of the one at the cursor.
---@param options { machine: string?, as_picture: boolean? }
function M.show(options)
  local client = require('smi.client').attached()
  if not client then
    return
  end
  local source = vim.api.nvim_get_current_win()
  local params = vim.lsp.util.make_position_params(source, client.offset_encoding)
  client:request('smi/graph', vim.tbl_extend('force', params, { machine = options.machine }), function(failure, graph)
    if failure then
      vim.notify('smi-lsp: ' .. failure.message, vim.log.levels.WARN)
    elseif options.as_picture then
      show_picture(graph)
    elseif vim.api.nvim_win_is_valid(source) then
      show_text(graph, source)
    end
  end)
end

return M

-- Choosing a node, and its first requirements.

local server = require('smi.client')

local M = {}

--- Among those whose name or type has the words of the query. It asks nothing if only one fits, or has that name.
---@param client vim.lsp.Client
---@param query string?
---@param use fun(node: { system: string, path: string, name: string })
function M.pick(client, query, use)
  local params = { query = query, textDocument = vim.lsp.util.make_text_document_params() }
  server.ask(client, 'smi/findNodes', params, function(nodes)
    if #nodes == 0 then
      local cause = query and ('no node with code has `%s` in its name'):format(query) or 'no node is known'
      return vim.notify('smi-lsp: ' .. cause, vim.log.levels.WARN)
    end
    local named = vim.tbl_filter(function(it) return it.name:upper() == (query or ''):upper() end, nodes)
    nodes = #named > 0 and named or nodes
    if #nodes == 1 then
      return use(nodes[1])
    end
    local function describe(it) return ('%s (%s) in %s'):format(it.name, it.type, vim.fs.basename(it.path or '')) end
    vim.ui.select(nodes, { prompt = 'Node', format_item = describe }, function(node)
      if node then
        use(node)
      end
    end)
  end)
end

---@param client vim.lsp.Client
---@param query string?
function M.new_requirements(client, query)
  M.pick(client, query, function(node)
    server.ask(client, 'smi/requirements', { system = node.system, node = node.name }, function(file)
      vim.cmd('hide edit ' .. vim.fn.fnameescape(vim.uri_to_fname(file.uri)))
      if not file.isNew then
        vim.notify(('smi-lsp: %s has requirements already; add yours to this file'):format(node.name))
      end
    end)
  end)
end

return M

//! The nodes as variables. A reference is that of the whole tree, or stands for a node, its queue or the node alone.

use serde_json::{Value, json};
use smi_analysis::{NodeView, Session};
use std::collections::BTreeMap;

const TREE: u64 = 1;

#[derive(Clone, Copy)]
enum Part {
    Alone,
    Inside,
    Queue,
}

fn reference(node: usize, part: Part) -> u64 {
    TREE + 1 + 3 * node as u64 + part as u64
}

fn plain(name: &str, value: &str, reference: u64) -> Value {
    json!({"name": name, "value": value, "variablesReference": reference})
}

pub fn node_named(session: &Session, name: &str) -> Option<usize> {
    session.states().position(|[own, ..]| own.is(name))
}

pub fn of_node(session: &Session, id: usize) -> Option<Value> {
    let NodeView { name, type_name, state, activity, .. } = session.node(id)?;
    let value = [state.to_string()].into_iter().chain(activity).collect::<Vec<_>>().join(", ");
    Some(
        json!({"name": *name, "value": value, "type": *type_name, "evaluateName": *name, "variablesReference": reference(id, Part::Inside)}),
    )
}

pub fn scopes(node: Option<usize>) -> Vec<Value> {
    let scope =
        |(name, reference): (&str, u64)| json!({"name": name, "variablesReference": reference, "expensive": false});
    [("Nodes", TREE)].into_iter().chain(node.map(|id| ("This node", reference(id, Part::Alone)))).map(scope).collect()
}

pub fn variables(session: &Session, wanted: u64) -> Vec<Value> {
    let nodes = |ids: &[usize]| ids.iter().filter_map(|&id| of_node(session, id)).collect::<Vec<_>>();
    let Some(code) = wanted.checked_sub(TREE + 1).map(|it| it as usize) else { return nodes(&session.tops()) };
    let (id, part) = (code / 3, [Part::Alone, Part::Inside, Part::Queue][code % 3]);
    let Some(NodeView { state, queue, parameters, children, .. }) = session.node(id) else { return Vec::new() };
    match part {
        Part::Alone => nodes(&[id]),
        Part::Queue => queue.iter().zip(1..).map(|(entry, place)| plain(&format!("{place}"), entry, 0)).collect(),
        Part::Inside => {
            let queue = match queue.is_empty() {
                true => plain("queue", "empty", 0),
                false => plain("queue", &queue.join(", "), reference(id, Part::Queue)),
            };
            let parameters = parameters.iter().map(|(name, value)| plain(name, value, 0));
            [plain("state", &state, 0), queue].into_iter().chain(parameters).chain(nodes(&children)).collect()
        }
    }
}

/// For the graph: in which states each type's nodes are.
pub fn present_states(session: &Session) -> Vec<Value> {
    let mut nodes: BTreeMap<(&str, &str), Vec<&str>> = BTreeMap::new();
    session.states().for_each(|[name, type_name, state]| nodes.entry((type_name, state)).or_default().push(name));
    let entry = |((machine, state), nodes): ((&str, &str), Vec<&str>)| json!({"machine": machine, "state": state, "nodes": smi_analysis::wording::listed(&nodes, 1)});
    nodes.into_iter().map(entry).collect()
}

//! The nodes as variables. A reference is that of the whole tree, or has a number and a [`Part`].

use serde_json::{Value, json};
use smi_analysis::wording::one_line;
use smi_analysis::{Analysis, ClauseView, NodeView, Session, Watched};
use std::collections::BTreeMap;

const TREE: u64 = 1;

#[derive(Clone, Copy)]
enum Part {
    Alone,
    Inside,
    Queue,
    Clauses,
    /// The nodes that a condition looks at. Its number is no node's, but a place in [`Variables::watched`].
    Watched,
}

const PARTS: [Part; 5] = [Part::Alone, Part::Inside, Part::Queue, Part::Clauses, Part::Watched];

fn reference(number: usize, part: Part) -> u64 {
    TREE + 1 + (PARTS.len() * number) as u64 + part as u64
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

pub fn scopes(session: &Session, node: Option<usize>) -> Vec<Value> {
    let scope =
        |(name, reference): (&str, u64)| json!({"name": name, "variablesReference": reference, "expensive": false});
    let own = node.map(|id| ("This node", reference(id, Part::Alone)));
    let with_clauses = node.filter(|&id| session.clauses(id).iter().any(|it| it.is_present));
    let clauses = with_clauses.map(|id| ("Clauses", reference(id, Part::Clauses)));
    [("Nodes", TREE)].into_iter().chain(own).chain(clauses).map(scope).collect()
}

/// What references stand for, until the next stop.
#[derive(Default)]
pub struct Variables {
    watched: Vec<Vec<usize>>,
}

impl Variables {
    /// The body of the response to `evaluate`.
    pub fn of_watch(&mut self, Watched { words, nodes, .. }: Watched) -> Value {
        let reference = if nodes.is_empty() { 0 } else { reference(self.watched.len(), Part::Watched) };
        self.watched.push(nodes);
        json!({"result": words, "variablesReference": reference})
    }

    pub fn behind(&self, wanted: u64, session: &Session, analysis: &Analysis) -> Vec<Value> {
        let nodes = |ids: &[usize]| ids.iter().filter_map(|&id| of_node(session, id)).collect::<Vec<_>>();
        let Some(code) = wanted.checked_sub(TREE + 1).map(|it| it as usize) else { return nodes(&session.tops()) };
        let (id, part) = (code / PARTS.len(), PARTS[code % PARTS.len()]);
        match (part, session.node(id)) {
            (Part::Watched, _) => self.watched.get(id).map(|ids| nodes(ids)).unwrap_or_default(),
            (_, None) => Vec::new(),
            (Part::Alone, _) => nodes(&[id]),
            (Part::Clauses, _) => {
                // The value comes first, since a narrow panel cuts off the end.
                let variable = |(ClauseView { span, words, .. }, place): (ClauseView, usize)| {
                    let code = one_line(&analysis.sml(span)[span.sml_range()]);
                    plain(&format!("{place}"), &format!("{words}: {code}"), 0)
                };
                session.clauses(id).into_iter().filter(|it| it.is_present).zip(1..).map(variable).collect()
            }
            (Part::Queue, Some(NodeView { queue, .. })) => {
                queue.iter().zip(1..).map(|(entry, place)| plain(&format!("{place}"), entry, 0)).collect()
            }
            (Part::Inside, Some(NodeView { state, queue, parameters, children, .. })) => {
                let queue = match queue.is_empty() {
                    true => plain("queue", "empty", 0),
                    false => plain("queue", &queue.join(", "), reference(id, Part::Queue)),
                };
                let parameters = parameters.iter().map(|(name, value)| plain(name, value, 0));
                [plain("state", &state, 0), queue].into_iter().chain(parameters).chain(nodes(&children)).collect()
            }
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

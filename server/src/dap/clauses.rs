//! The request `smi/clauses`: what an editor writes beside the clauses of one file.

use super::places::Places;
use super::spellings::identity_of_source;
use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use smi_analysis::{Name, Session};

/// A class or type has many nodes, so it is shown for the first of `preferred` that it has, or else for its first.
pub fn marks(session: &Session, places: &mut Places, source: &str, preferred: &[usize]) -> Vec<Value> {
    let (path, mut seen, mut marks) = (identity_of_source(source), FxHashSet::default(), Vec::new());
    let (nodes, mut file): (Vec<[&Name; 3]>, _) = (session.states().collect(), None);
    let mut range_of = places.within(&path);
    for id in preferred.iter().copied().chain(0..nodes.len()) {
        let Some([name, ..]) = nodes.get(id).filter(|[_, type_name, _]| seen.insert(*type_name)) else { continue };
        let Some(span) = session.node(id).and_then(|it| it.span).filter(|&it| range_of(it).is_some()) else { continue };
        file = Some(span.file);
        let mut mark = |line: u32, kind: &str, text: &str| {
            marks.push(json!({"line": line + places.firsts[0], "node": ***name, "kind": kind, "text": text}))
        };
        if let Some(state) = session.declaration_of_state(id).and_then(&mut range_of) {
            mark(state.start.line, "state", &format!("{name} is in this state"));
        }
        for clause in session.clauses(id) {
            let Some(range) = range_of(clause.span) else { continue };
            let kind = if clause.is_true && clause.is_present { "true" } else { "other" };
            mark(range.end.line, kind, &clause.words);
        }
    }
    drop(range_of);
    if file.is_some_and(|file| places.has_changed(file)) { Vec::new() } else { marks }
}

//! Breakpoints: on lines of code, and on states by name. A condition is the name of the one node to stop for.

use super::places::{Places, real_path};
use super::request::{FunctionBreakpoint, SetBreakpoints, SetFunctionBreakpoints, SourceBreakpoint};
use serde_json::{Value, json};
use smi_analysis::{Event, EventKind, Session, Span};
use std::collections::BTreeMap;
use std::path::PathBuf;

struct OnCode {
    spans: Vec<Span>,
    /// It stops when the clause fires, and not again at the move that follows.
    is_clause: bool,
    node: Option<String>,
}

#[derive(Default)]
pub struct Breakpoints {
    on_code: BTreeMap<PathBuf, Vec<OnCode>>,
    /// Each with the node, if one is named.
    on_states: Vec<(Option<String>, String)>,
}

fn refusal(session: &Session, node: Option<&str>) -> Option<Value> {
    let unknown = node.filter(|node| !session.states().any(|[name, ..]| name.is(node)))?;
    Some(
        json!({"verified": false, "message": format!("there is no node `{unknown}`: a condition is NODE, and a function is STATE or NODE STATE")}),
    )
}

impl Breakpoints {
    pub fn set_on_code(
        &mut self,
        SetBreakpoints { source, breakpoints }: SetBreakpoints,
        session: &Session,
        places: &Places,
    ) -> Vec<Value> {
        let path = real_path(&source.path.unwrap_or_default());
        let located = session.stopping_places().into_iter().map(|span| (places.locate(span), span));
        let here: Vec<_> =
            located.filter(|((own, _), _)| *own == path).map(|((_, range), span)| (range, span)).collect();
        let (mut kept, first) = (Vec::new(), u64::from(places.firsts[0]));
        let set = |wanted: &SourceBreakpoint| {
            let line = wanted.line.saturating_sub(first) as u32;
            // In a clause of several lines it moves to the first.
            let covering = here.iter().filter(|(range, _)| (range.start.line..=range.end.line).contains(&line));
            let Some(line) = covering.map(|(range, _)| range.start.line).max() else {
                return json!({"verified": false, "message": "no node of this run has a state, clause or instruction here"});
            };
            let spans: Vec<Span> = here.iter().filter(|(it, _)| it.start.line == line).map(|(_, span)| *span).collect();
            let is_clause = spans.iter().all(|&span| {
                smi_syntax::lex(&places.analysis.sml(span)[span.sml_range()]).next().is_some_and(|it| it.is("when"))
            });
            let node = wanted.condition.as_deref().map(str::trim).filter(|it| !it.is_empty());
            kept.push(OnCode { spans, is_clause, node: node.map(String::from) });
            refusal(session, node).unwrap_or(json!({"verified": true, "line": u64::from(line) + first}))
        };
        let answers = breakpoints.iter().flatten().map(set).collect();
        self.on_code.insert(path, kept);
        answers
    }

    /// Each is `STATE` or `NODE STATE`.
    pub fn set_on_states(
        &mut self,
        SetFunctionBreakpoints { breakpoints }: SetFunctionBreakpoints,
        session: &Session,
        places: &Places,
    ) -> Vec<Value> {
        self.on_states.clear();
        let declared = session.stopping_places();
        let set = |wanted: &FunctionBreakpoint| {
            let name = wanted.name.trim();
            let (node, state) = name.rsplit_once(' ').map_or((None, name), |(node, state)| (Some(node.trim()), state));
            self.on_states.push((node.map(String::from), state.into()));
            let is_state = |&span: &Span| places.analysis.sml(span)[span.sml_range()].eq_ignore_ascii_case(state);
            refusal(session, node).unwrap_or(match state.eq_ignore_ascii_case("DEAD") || declared.iter().any(is_state) {
                true => json!({"verified": true}),
                false => json!({"verified": false, "message": format!("no type declares a state `{state}`; write STATE or NODE STATE")}),
            })
        };
        breakpoints.iter().flatten().map(set).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.on_states.is_empty() && self.on_code.values().all(Vec::is_empty)
    }

    /// If the event meets one: the code to show, if there is any.
    pub fn hit(&self, event: &Event) -> Option<Option<Span>> {
        let is_for = |node: &Option<String>| node.as_ref().is_none_or(|node| event.node.is(node));
        let entered = if let EventKind::Moves { to, .. } = &event.kind { Some(to) } else { None };
        let on_code = |point: &OnCode| {
            let own = event.span.filter(|_| !point.is_clause || entered.is_none());
            own.into_iter().chain(event.entered).find(|span| point.spans.contains(span) && is_for(&point.node))
        };
        let on_state =
            self.on_states.iter().any(|(node, state)| is_for(node) && entered.is_some_and(|it| it.is(state)));
        self.on_code.values().flatten().find_map(on_code).map(Some).or(on_state.then_some(event.entered))
    }
}

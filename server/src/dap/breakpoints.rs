//! Breakpoints: on lines of code, and on states by name. A condition is one of SML, or the one node to stop for.

use super::edits;
use super::places::Places;
use super::request::{FunctionBreakpoint, SetBreakpoints, SetFunctionBreakpoints, SourceBreakpoint};
use super::spellings::identity_of_source;
use super::variables::node_named;
use serde_json::{Value, json};
use smi_analysis::wording::did_you_mean;
use smi_analysis::{Event, EventKind, Session, Span, Watch};
use std::collections::BTreeMap;
use std::path::PathBuf;

enum Filter {
    Node(String),
    /// As the event's node sees it, at the end of the step.
    Holds(Watch),
}

struct OnCode {
    id: u64,
    /// At least one, and all on one line.
    spans: Vec<Span>,
    /// It stops when the clause fires, and not again at the move that follows.
    is_clause: bool,
    filter: Option<Filter>,
}

struct OnState {
    state: String,
    filters: Vec<Filter>,
}

#[derive(Default)]
pub struct Breakpoints {
    on_code: BTreeMap<PathBuf, Vec<OnCode>>,
    on_states: Vec<OnState>,
    last_id: u64,
}

impl Filter {
    /// `nodes` are those that can come to the breakpoint. The error is for the user.
    fn of(condition: Option<&str>, session: &Session, nodes: &[usize]) -> Result<Option<Filter>, String> {
        let Some(text) = condition.map(str::trim).filter(|it| !it.is_empty()) else { return Ok(None) };
        match node_named(session, text) {
            Some(node) if nodes.contains(&node) => Ok(Some(Filter::Node(text.into()))),
            Some(_) => Err(format!("{text} is not one of the nodes that can come to this breakpoint")),
            None => Watch::parse(text)
                .and_then(|watch| session.check_condition(&watch, nodes).map(|()| Some(Filter::Holds(watch))))
                .map_err(|error| error.to_string()),
        }
    }

    fn passes(&self, event: &Event, session: &Session) -> bool {
        match self {
            Filter::Node(node) => event.node.is(node),
            Filter::Holds(watch) => node_named(session, &event.node)
                .is_some_and(|node| session.watched(watch, node).is_ok_and(|it| it.holds == Some(true))),
        }
    }
}

impl OnState {
    /// Its name is `STATE` or `NODE STATE`.
    fn of(FunctionBreakpoint { name, condition }: &FunctionBreakpoint, session: &Session) -> Result<OnState, String> {
        const USAGE: &str = "write STATE or NODE STATE";
        let name = name.trim();
        let (node, state) = name.rsplit_once(' ').map_or((None, name), |(node, state)| (Some(node.trim()), state));
        let mut nodes = session.nodes_with_state(state);
        if let Some(name) = node {
            let near = || did_you_mean(smi_syntax::nearest(name, session.states().map(|[name, ..]| &**name)));
            let node =
                node_named(session, name).ok_or_else(|| format!("there is no node `{name}` ({USAGE}){}", near()))?;
            nodes.retain(|&it| it == node);
        }
        if nodes.is_empty() {
            return Err(node.map_or_else(
                || format!("no node of this run has a state `{state}`; {USAGE}"),
                |node| format!("{node} has no state `{state}`"),
            ));
        }
        let filters = node.map(|it| Filter::Node(it.into())).into_iter();
        let filters = filters.chain(Filter::of(condition.as_deref(), session, &nodes)?).collect();
        Ok(OnState { state: state.into(), filters })
    }
}

fn refused(id: u64, message: &str) -> Value {
    json!({"id": id, "verified": false, "reason": "failed", "message": message})
}

impl Breakpoints {
    fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    pub fn set_on_code(&mut self, wanted: SetBreakpoints, session: &Session, places: &mut Places) -> Vec<Value> {
        let (spelled, points) = (wanted.source.path.unwrap_or_default(), wanted.breakpoints.unwrap_or_default());
        let path = identity_of_source(&spelled);
        self.on_code.remove(&path);
        if points.is_empty() {
            return Vec::new();
        }
        places.spellings.learn(&spelled);
        let here: Vec<_> = {
            let mut range_of = places.within(&path);
            session.stopping_places().into_iter().filter_map(|span| Some((range_of(span)?, span))).collect()
        };
        let is_modified = wanted.source_modified == Some(true);
        let edited = here.first().map(|(_, span)| span.file).filter(|&file| is_modified || places.has_changed(file));
        let first = u64::from(places.firsts[0]);
        let place = |wanted: &SourceBreakpoint, id: u64| {
            if let Some(file) = edited {
                return Err(edits::remark(places.path(file)));
            }
            let line = u32::try_from(wanted.line.saturating_sub(first)).unwrap_or(u32::MAX);
            // In a clause of several lines it moves to the first.
            let covering = here.iter().filter(|(range, _)| (range.start.line..=range.end.line).contains(&line));
            let line = covering.map(|(range, _)| range.start.line).max();
            let line = line.ok_or("no node of this run has a state, clause or instruction here")?;
            let spans: Vec<Span> = here.iter().filter(|(it, _)| it.start.line == line).map(|(_, span)| *span).collect();
            let is_clause = spans.iter().all(|&span| {
                smi_syntax::lex(&places.analysis.sml(span)[span.sml_range()]).next().is_some_and(|it| it.is("when"))
            });
            let nodes: Vec<usize> = spans.iter().flat_map(|&span| session.nodes_with_code(span)).collect();
            let filter = Filter::of(wanted.condition.as_deref(), session, &nodes)?;
            Ok((OnCode { id, spans, is_clause, filter }, line))
        };
        let set = |wanted: &SourceBreakpoint| {
            let id = self.new_id();
            match place(wanted, id) {
                Ok((point, line)) => {
                    self.on_code.entry(path.clone()).or_default().push(point);
                    json!({"id": id, "verified": true, "line": u64::from(line) + first})
                }
                Err(message) => refused(id, &message),
            }
        };
        points.iter().map(set).collect()
    }

    pub fn set_on_states(&mut self, wanted: SetFunctionBreakpoints, session: &Session) -> Vec<Value> {
        self.on_states.clear();
        let set = |wanted: &FunctionBreakpoint| match (self.new_id(), OnState::of(wanted, session)) {
            (id, Ok(point)) => {
                self.on_states.push(point);
                json!({"id": id, "verified": true})
            }
            (id, Err(message)) => refused(id, &message),
        };
        wanted.breakpoints.iter().flatten().map(set).collect()
    }

    /// Takes out those in files that have changed, and returns them as the client is to show them now.
    pub fn withdraw_edited(&mut self, places: &mut Places) -> Vec<Value> {
        let mut withdrawn = Vec::new();
        for points in self.on_code.values_mut() {
            let file = points.first().and_then(|it| it.spans.first()).map(|span| span.file);
            if let Some(file) = file.filter(|&file| places.has_changed(file)) {
                withdrawn.extend(points.drain(..).map(|it| refused(it.id, &edits::remark(places.path(file)))));
            }
        }
        withdrawn
    }

    pub fn is_empty(&self) -> bool {
        self.on_states.is_empty() && self.on_code.values().all(Vec::is_empty)
    }

    /// If the event meets one: the code to show, if there is any.
    pub fn hit(&self, event: &Event, session: &Session) -> Option<Option<Span>> {
        let passes = |filter: &Filter| filter.passes(event, session);
        let entered = if let EventKind::Moves { to, .. } = &event.kind { Some(to) } else { None };
        let on_code = |point: &OnCode| {
            let own = event.span.filter(|_| !point.is_clause || entered.is_none());
            let mut spans = own.into_iter().chain(event.entered);
            spans.find(|span| point.spans.contains(span) && point.filter.iter().all(passes))
        };
        let on_state = |it: &OnState| entered.is_some_and(|to| to.is(&it.state)) && it.filters.iter().all(passes);
        let at_code = self.on_code.values().flatten().find_map(on_code);
        at_code.map(Some).or_else(|| self.on_states.iter().any(on_state).then_some(event.entered))
    }
}

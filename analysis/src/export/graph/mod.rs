//! A machine's state graph in one of its contexts, and its renderings.

mod column;
mod ring;
mod shapes;
mod strokes;
mod svg;
mod text;

use super::choice::{ContextChoice, choose_context, choose_machine, describe};
use super::colours::colour;
use super::place::Place;
use crate::error::GraphError;
use crate::finding::{Finding, witness};
use crate::model::{Site, State, StateId, WithIds};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::source::inputs::{SourceFile, System};
use crate::system::context::Surroundings;
use crate::text::wording::one_line_of;
use crate::verify::machine::graph::{Cause, StateGraph, written_edges};
use crate::verify::machine::loops::Loop;
use serde::Serialize;
use std::collections::BTreeMap;

/// In bytes.
const LONGEST_QUOTE: usize = 20_000;

#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Graph {
    pub machine: String,
    pub states: Vec<String>,
    /// One for each state.
    details: Vec<StateDetails>,
    edges: Vec<Arrow>,
    /// Strongly connected, as indexes of states. Edges between them lead from earlier to later ones.
    components: Vec<Vec<usize>>,
    loops: Vec<DrawnLoop>,
    /// A description of each of the machine's contexts.
    contexts: Vec<String>,
    /// The one that is drawn.
    context: usize,
    /// False where the moves are drawn as written: for devices, and while there is a syntax error.
    checked: bool,
    undecided: bool,
}

#[derive(Debug, Clone, Serialize)]
struct StateDetails {
    colour: String,
    initial: bool,
    reachable: bool,
    #[serde(flatten)]
    place: Place,
}

#[derive(Debug, Clone, Serialize)]
pub struct Arrow {
    from: String,
    to: String,
    #[serde(skip)]
    ends: (usize, usize),
    in_loop: bool,
    between_components: bool,
    causes: Vec<Quoted>,
}

#[derive(Debug, Clone, Serialize)]
struct Quoted {
    text: String,
    /// The action, where a command makes the move and not a clause.
    command: Option<String>,
    #[serde(flatten)]
    place: Place,
}

#[derive(Debug, Clone, Serialize)]
struct DrawnLoop {
    steps: Vec<LoopStep>,
    witness: String,
}

#[derive(Debug, Clone, Serialize)]
struct LoopStep {
    from: usize,
    to: usize,
    #[serde(flatten)]
    clause: Quoted,
}

impl Graph {
    /// The same graph, in which only this finding's loop is marked. That is none, for a finding of another kind.
    pub fn about(mut self, finding: &Finding) -> Graph {
        let cycle = finding.evidence.cycle();
        self.edges
            .iter_mut()
            .for_each(|edge| edge.in_loop = cycle.iter().any(|it| it.state.is(&edge.from) && it.to.is(&edge.to)));
        self
    }
}

/// The graph of a named machine or object, or of the file's only machine with behaviour.
pub fn graph_of(
    db: &dyn Db,
    system: System,
    file: SourceFile,
    machine: Option<&str>,
    choice: ContextChoice,
) -> Result<Graph, GraphError> {
    let file = FileCheck::new(db, system, file);
    let check = choose_machine(&file, machine, choice)?;
    let (contexts, chosen) = choose_context(check, choice)?;
    Ok(build(check, &contexts, chosen))
}

fn build(check: MachineCheck, contexts: &[Surroundings], chosen: usize) -> Graph {
    let (db, machine, surroundings) = (check.file.db, check.machine, &contexts[chosen]);
    let body = &machine.body;
    let place = |site: Site| Place::of(db, check.span(site));
    let quote = |state: StateId, cause: Cause| match cause {
        Cause::Clause(index) => {
            let site = body.states[state].whens[index].site;
            Quoted { text: one_line_of(check.text(site), LONGEST_QUOTE), command: None, place: place(site) }
        }
        Cause::Action(index) => {
            let action = &body.states[state].actions[index];
            let name = action.name.name.to_string();
            Quoted { text: format!("action: {name}"), command: Some(name), place: place(action.site) }
        }
    };
    let verdicts = machine.is_verified().then(|| (check.reach(surroundings), check.loops(surroundings)));
    let moves = verdicts.map_or_else(|| written_edges(body), |(reach, _)| reach.edges.clone());
    let found = verdicts.map_or(&[][..], |(_, loops)| &loops.found);

    let graph = StateGraph::new(body.states.len(), moves.iter().map(|edge| (edge.from, edge.to)));
    let (components, reachable) = (graph.components(), graph.reachable_from(body.initial));
    let mut component_of = vec![0; body.states.len()];
    components.iter().enumerate().for_each(|(id, states)| states.iter().for_each(|&state| component_of[state] = id));
    // A loop's own clauses come first, since a click on an edge leads to its first cause.
    let mut causes: BTreeMap<(StateId, StateId), (bool, Vec<Cause>)> = BTreeMap::new();
    let steps = found
        .iter()
        .flat_map(|it| &it.steps)
        .map(|step| (step.clause.state, step.to, Cause::Clause(step.clause.index), true));
    for (from, to, cause, in_loop) in steps.chain(moves.iter().map(|edge| (edge.from, edge.to, edge.cause, false))) {
        let (_, known) = causes.entry((from, to)).or_insert((in_loop, Vec::new()));
        if !known.contains(&cause) {
            known.push(cause);
        }
    }
    let edge = |((from, to), (in_loop, causes)): ((StateId, StateId), (bool, Vec<Cause>))| Arrow {
        from: machine.state_name(from).to_string(),
        to: machine.state_name(to).to_string(),
        ends: (from.index(), to.index()),
        in_loop,
        between_components: component_of[from] != component_of[to],
        causes: causes.into_iter().map(|cause| quote(from, cause)).collect(),
    };
    let details = |(id, state): (StateId, &State)| StateDetails {
        colour: colour(check.colour(state)),
        initial: id == body.initial,
        reachable: reachable[id] || verdicts.is_none(),
        place: place(state.name.site),
    };
    let of_loop = |found: &Loop| DrawnLoop {
        steps: found
            .steps
            .iter()
            .map(|it| LoopStep {
                from: it.clause.state.index(),
                to: it.to.index(),
                clause: quote(it.clause.state, Cause::Clause(it.clause.index)),
            })
            .collect(),
        witness: witness::in_words(&witness::entries(machine, surroundings, found), 12),
    };
    Graph {
        machine: check.name().to_string(),
        states: body.states.iter().map(|state| state.name.name.to_string()).collect(),
        details: body.states.iter().with_ids().map(details).collect(),
        edges: causes.into_iter().map(edge).collect(),
        // A device moves by itself, so its states are not cut off from each other.
        components: if machine.is_device() {
            vec![(0..body.states.len()).collect()]
        } else {
            components.iter().map(|states| states.iter().map(|it| it.index()).collect()).collect()
        },
        loops: found.iter().map(of_loop).collect(),
        contexts: contexts.iter().map(describe).collect(),
        context: chosen,
        checked: verdicts.is_some(),
        undecided: verdicts.is_some_and(|(reach, loops)| reach.gave_up || loops.gave_up),
    }
}

//! `unsent-action`: a state that only hidden actions lead to, which nobody sends.

use crate::finding::Finding;
use crate::model::{Key, Name, Op, Response, StateId};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::declarations::machine_at;
use crate::source::visibility::is_hidden;
use crate::system::context::template::selects;
use crate::system::context::{Origin, Surroundings};
use crate::system::scope::Scope;
use crate::verify::machine::graph::{Cause, Edge, StateGraph};
use crate::verify::machine::reach::Reach;
use rustc_hash::FxHashSet;

pub fn check(check: MachineCheck, reaches: &[(&Surroundings, &Reach)], reached: &[bool], found: &mut Vec<Finding>) {
    let body = &check.machine.body;
    let action_of = |edge: &Edge| {
        if let Cause::Action(index) = edge.cause { Some(&body.states[edge.from].actions[index]) } else { None }
    };
    let edges = || reaches.iter().filter(|(it, _)| it.origin == Origin::KnownNodes).flat_map(|(_, reach)| &reach.edges);
    if !edges().filter_map(action_of).any(|action| is_hidden(&check.file.outline.text, check.item, action)) {
        return;
    }
    let Some(sent) = commands_from_parents(check) else { return };
    // What a clause runs is an edge of the action's, too.
    let is_run = |state: StateId, name: &Name| {
        body.states[state]
            .whens
            .iter()
            .any(|when| matches!(&when.response, Response::Do { name: own, .. } if own.name.is(name)))
    };
    let unsent = |edge: &Edge| {
        action_of(edge).filter(|it| {
            is_hidden(&check.file.outline.text, check.item, it)
                && !sent.contains(&Key(&it.name.name))
                && !is_run(edge.from, &it.name.name)
        })
    };
    let others = edges().filter(|edge| unsent(edge).is_none()).map(|edge| (edge.from, edge.to));
    let still_reached = StateGraph::new(reached.len(), others).reachable_from(body.initial);
    for state in StateId::below(reached.len()).filter(|&state| reached[state] && !still_reached[state]) {
        let Some(action) = edges().filter(|edge| edge.to == state && still_reached[edge.from]).find_map(unsent) else {
            continue;
        };
        let name = &body.states[state].name;
        let message = format!(
            "state {} is reached only through `{}`, which operators do not see and no parent sends",
            name.name, action.name.name
        );
        let finding = check.finding(Code::UnsentAction, name.site, Some(state), message);
        found.push(
            finding
                .related(check.span(action.name.site), "this action is hidden")
                .help("that is fine if a script sends it; otherwise make it visible, or send it from the parent"),
        );
    }
}

/// `None` if the type of some parent is unknown.
fn commands_from_parents<'a>(check: MachineCheck<'a>) -> Option<FxHashSet<Key<&'a Name>>> {
    let FileCheck { db, scope: scope @ Scope::Template { catalog, .. }, .. } = *check.file else { return None };
    let mut sent = FxHashSet::default();
    for parent in scope.type_use(check.machine).into_iter().flat_map(|it| &it.parents) {
        let machine = machine_at(db, catalog.get(parent)?.declaration).filter(|it| !it.has_syntax_error)?;
        for instruction in machine.body.instructions() {
            if let Op::Do { command, to, .. } = &instruction.op
                && selects(catalog, machine.subjects[to.subject].name(), check.name())
            {
                sent.insert(Key(&command.name));
            }
        }
    }
    Some(sent)
}

#[cfg(test)]
mod tests {
    use crate::fixture::{CELL, Fixture};
    use crate::source::codes::Code;

    #[test]
    fn a_hidden_action_counts_if_a_parent_or_a_clause_runs_it() {
        let count = |visible: u8, clause: &str, sent: &str| {
            let system = format!(
                "--- Rack.fsm\nclass: Rack\nstate: A\n{clause}\naction: PARK\t!visible: {visible}\nmove_to PARKED\nstate: PARKED
--- Hall.fsm\nclass: Hall\nstate: A\naction: GO\ndo {sent} $ALL$Rack\n{CELL}--- hierarchy.csv\nnode,type,parent\nH,Hall,\nR,Rack,H\nC,Cell,R\n"
            );
            Fixture::new(&system).of_code(Code::UnsentAction).len()
        };
        assert_eq!([count(0, "", "GO"), count(1, "", "GO"), count(0, "", "PARK")], [1, 0, 0]);
        assert_eq!(count(0, "when ( $ANY$Cell in_state BAD ) do PARK", "GO"), 0);
    }
}

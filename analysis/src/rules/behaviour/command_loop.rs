//! `command-loop`.

use crate::finding::Finding;
use crate::finding::evidence::{ClausePosition, Evidence};
use crate::finding::witness::conditions_tried;
use crate::model::{ClauseId, Condition, Name, Op, Response, instructions};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::command_loops::{Repeating, TreeLine, repeating_in};
use crate::query::database::Db;
use crate::source::codes::Code;
use crate::source::declarations::machines_in;
use crate::source::inputs::{SourceFile, System};
use crate::text::wording::{listed, one_line};

/// Whether a loop through several nodes could be reported on this machine.
pub fn may_send(check: MachineCheck) -> bool {
    !check.machine.sending_clauses().is_empty()
}

pub fn check_file(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    if machines_in(db, file).all(|machine| machine.sending_clauses().is_empty()) {
        return Vec::new();
    }
    let check = FileCheck::new(db, system, file);
    let mut found = Vec::new();
    for repeating in repeating_in(db, system, file) {
        let Some(machine) = check.machine(repeating.item) else { continue };
        let looping = (!repeating.nodes.is_empty()).then(|| describe(machine, repeating));
        let undecided = (!repeating.undecided.is_empty()).then(|| {
            let message = "undecided: the check gave up on whether this clause repeats a command for ever".into();
            Finding {
                nodes: repeating.undecided.clone(),
                ..machine.on_clause(Code::Undecided, repeating.clause, message)
            }
        });
        let is_unconfirmed = looping.is_none() && undecided.is_none() && !repeating.unconfirmed.is_empty();
        found.extend(
            looping.into_iter().chain(undecided).chain(is_unconfirmed.then(|| unconfirmed(machine, repeating))),
        );
    }
    found
}

fn unconfirmed(check: MachineCheck, repeating: &Repeating) -> Finding {
    let message = "undecided: this clause seems to repeat a command for ever, but did not when that was run".into();
    let finding = check.on_clause(Code::Undecided, repeating.clause, message).note(
        "a `set`, a lock or a busy child ended the one case that was tried; with other states or values it may not end",
    );
    Finding { nodes: repeating.unconfirmed.clone(), ..finding }
}

fn describe(check: MachineCheck, repeating: &Repeating) -> Finding {
    let Repeating { clause, tree, .. } = repeating;
    let state = &check.machine.body.states[clause.state];
    let direct: Vec<&TreeLine> = tree.iter().filter(|line| line.depth <= 1 && !line.received.is_empty()).collect();
    let mut commands: Vec<&Name> = direct.iter().flat_map(|line| &line.received).collect();
    commands.sort();
    commands.dedup();
    let commands = if commands.is_empty() { "its command".into() } else { listed(&commands, 3) };
    let message = format!(
        "`{}` sends {commands} again and again in state {}, while nothing below it changes state",
        check.name(),
        state.name.name
    );
    let mut finding = check.on_clause(Code::CommandLoop, *clause, message).label("this stays true, so it fires again");
    if let Response::Do { action: Some(action), .. } = state.whens[clause.index].response {
        let sends = instructions(&state.actions[action].block).filter(|it| matches!(it.op, Op::Do { .. }));
        finding.related.extend(sends.take(3).map(|it| (check.span(it.site), "its action sends this".into())));
    }
    let compared = compared_on_the_way(check, *clause);
    if !compared.is_empty() {
        finding = finding.note(format!(
            "it rests on parameters ({}); a command or a report that changes them ends it",
            listed(&compared, 3)
        ));
    }
    if !repeating.unconfirmed.is_empty() {
        let nodes = listed(&repeating.unconfirmed, 3);
        finding = finding.note(format!("undecided for {nodes}, where the one case that was run came to an end"));
    }
    let finding = finding
        .note("the commands repeat until a device changes state, as fast as they are answered; if the clause does not name the receiver, its queue grows at full speed")
        .help("end the action with `move_to` a state that waits for the children, so that the command is sent once");
    Finding {
        nodes: repeating.nodes.clone(),
        evidence: Evidence::CommandLoop { clause: ClausePosition::of(*clause), tree: tree.clone() },
        ..finding
    }
}

/// The comparisons in a clause, in those before it, and in its action.
fn compared_on_the_way(check: MachineCheck, clause: ClauseId) -> Vec<String> {
    let body = &check.machine.body;
    let leaves = conditions_tried(body, &[clause]).into_iter().flat_map(Condition::leaves);
    let sites = leaves
        .filter_map(|leaf| if let Condition::Compare(it) = leaf { Some(body.comparisons[*it].site) } else { None });
    sites.map(|site| format!("`{}`", one_line(check.text(site)))).collect()
}

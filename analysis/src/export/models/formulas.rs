//! Modal formulas for the mCRL2 model: four general properties, and the user's requirements.

use super::file::ExportedFile;
use super::mcrl2::node;
use super::model::Model;
use super::names::comment;
use crate::model::Claim;
use std::fmt::Display;

const ANY_STEP: &str = "exists n: Node, c: Command, s: State . (step(n, c, s) || proceed(n, s))";

pub fn all(model: &Model) -> Vec<ExportedFile> {
    let file = |name: &str, about: &str, formula: String| ExportedFile {
        name: format!("{name}.mcf"),
        text: format!("% {about}\n{formula}\n"),
    };
    let mut files = vec![
        file(
            "deadlock",
            "No deadlock: wherever no node can step, the system has settled or can still settle.",
            format!("[true*] (<{ANY_STEP}> true || <true* . holds(settled)> true)"),
        ),
        file(
            "no_intermediate_states",
            "After a move, a node is never about to move again by a when clause.",
            format!("[true*] forall n: Node . [({}) . when_phase(n)] false", move_of("n")),
        ),
        file(
            "responsiveness",
            "Left alone, a node that is sent a command reaches the state of that name, unless another command comes.",
            responsiveness(model),
        ),
        file("progress", "Every node with clauses or actions of its own can always move again.", progress(model)),
    ];
    for (requirement, name) in model.file.claims.iter().zip(model.requirements.identifiers()) {
        let goal = format!("<holds({name})> true");
        let formula = match &requirement.claim {
            Claim::Never => format!("[true* . holds({name})] false"),
            Claim::OnceSettled => format!("[true* . holds(settled)] {goal}"),
            Claim::ReachableAgain => format!("[true*] <true* . holds({name})> true"),
            Claim::AfterCondition(_) => format!("[true* . holds(trigger_{name})] {}", eventually(&goal)),
            Claim::AfterCommand(command, to) => {
                let command = model.command(model.running.command_id(&command.name).unwrap_or(0).into());
                let sent: Vec<String> = model
                    .selected(*to)
                    .iter()
                    .map(|&unit| format!("operator({}, {command})", node(model, unit)))
                    .collect();
                format!("[true* . ({})] {}", sent.join(" || "), eventually(&goal))
            }
        };
        files.push(file(name, &format!("The requirement {}.", comment(&requirement.name.name)), formula));
    }
    files
}

/// There is no run of steps alone that misses the goal and either ends, or gives every node its turns.
fn eventually(goal: &str) -> String {
    let turn = |own: &str| {
        format!(
            "(mu Y . (!({goal}) && (\n      [{ANY_STEP}] false\n      || <{own}> X\n      \
             || ([{own}] false && <{ANY_STEP}> X)\n      || <{ANY_STEP}> Y)))"
        )
    };
    let [steps, proceeds] =
        ["exists c: Command, s: State . step(i, c, s)", "exists s: State . proceed(i, s)"].map(turn);
    format!("\n  !(nu X . (forall i: Node . (\n    {steps}\n    && {proceeds})))")
}

fn conjunction(parts: Vec<String>) -> String {
    if parts.is_empty() { "true".into() } else { format!("[true*] (\n  ({}))", parts.join(")\n  && (")) }
}

fn responsiveness(model: &Model) -> String {
    let mut parts = Vec::new();
    for (id, unit) in model.running.units.iter().enumerate() {
        for (command, name) in (1..).zip(&model.running.commands) {
            let is_taken = (0..unit.kind.states.len()).any(|state| unit.kind.takes(state, name));
            let Some(state) = unit.kind.state_named(name).filter(|_| is_taken) else { continue };
            let (node, command, state) = (node(model, id), model.command(command), model.state(id, state));
            let goal = format!(
                "<in_state({node}, {state}) || exists d: Command . (val(d != {command}) && has_command({node}, d))> true"
            );
            parts.push(format!("[has_command({node}, {command})] {}", eventually(&goal)));
        }
    }
    conjunction(parts)
}

fn progress(model: &Model) -> String {
    let with_logic = (0..model.running.units.len()).filter(|&unit| model.running.units[unit].program.is_some());
    conjunction(with_logic.map(|unit| format!("<true* . ({})> true", move_of(node(model, unit)))).collect())
}

fn move_of(node: impl Display) -> String {
    format!("exists c: Command, s: State . (val(s != NO_MOVE) && step({node}, c, s))")
}

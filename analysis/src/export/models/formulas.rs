//! Modal formulas for the mCRL2 model: four general properties, and the user's requirements.

use super::file::ExportedFile;
use super::mcrl2::node;
use super::model::Model;
use super::names::comment;
use crate::model::{Claim, Property};
use crate::run::caveats::meaning;
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use std::fmt::Display;

const ANY_STEP: &str = "exists n: Node, c: Command, s: State . (step(n, c, s) || answer(n, s) || proceed(n, s))";
const ENGINE_STEP: &str = "exists n: Node, c: Command, s: State . step(n, c, s)";
const CUT_OFF: &str = "<holds(cut_off)> true";

pub fn all(model: &Model) -> Vec<ExportedFile> {
    let file = |name: &str, about: &str, formula: String| ExportedFile {
        name: format!("{name}.mcf"),
        text: format!("% {about}\n{formula}\n"),
    };
    let mut files = vec![
        file("never_cut_off", "No queue grows past the bound.", "[true* . holds(cut_off)] false".into()),
        file("deadlock", "No node waits for ever.", deadlock()),
    ];
    files.extend(Property::ALL.map(|it| file(it.name(), &format!("That {}.", meaning(it)), general(model, it))));
    for (requirement, name) in model.file.claims.iter().zip(model.requirements.identifiers()) {
        let goal = format!("<holds({name})> true");
        let formula = match &requirement.claim {
            Claim::General(property) => general(model, *property),
            Claim::Never => format!("[true* . holds({name})] false"),
            Claim::OnceSettled => format!("[true* . holds(settled)] {goal}"),
            Claim::ReachableAgain => format!("[true*] <true*> ({goal} || {CUT_OFF})"),
            Claim::AfterCondition(_) => format!("[true* . holds(trigger_{name})] {}", eventually(&goal)),
            Claim::AfterCommand(command, to) => {
                let command = model.command(model.system.command_id(&command.name).unwrap_or(CommandId::NONE));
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

/// There is an undisturbed run that stays `within` some states, and either ends or gives everybody their turns. A
/// device reports in it only where it `may_report`.
fn fair_run(within: &str, may_report: &str) -> String {
    let go_on = |to: &str| format!("<{ENGINE_STEP}> {to} || ({may_report} && <{ANY_STEP}> {to})");
    let turn = |(own, is_excused, may_move): (&str, String, &str)| {
        format!(
            "(mu Y . ({within} && !({CUT_OFF}) && (\n      [{ANY_STEP}] false\n      || ({may_move} && <{own}> X)\n      \
             || ({is_excused} && ({}))\n      || {})))",
            go_on("X"),
            go_on("Y")
        )
    };
    let [step, answer] = ["exists c: Command, s: State . step(i, c, s)", "exists s: State . answer(i, s)"];
    let turns = [
        (step, format!("[{step}] false"), "true"),
        (answer, format!("[{answer}] false"), may_report),
        ("exists s: State . proceed(i, s)", "[passing(i)] false".into(), may_report),
    ];
    format!("(nu X . (forall i: Node . (\n    {})))", turns.map(turn).join("\n    && "))
}

fn eventually(goal: &str) -> String {
    format!("\n  !{}", fair_run(&format!("!({goal})"), "true"))
}

/// Some run releases each node that waits; and none waits for its locks through a fair run.
fn deadlock() -> String {
    let starves = fair_run("<held_up(w)> true", "[holds(lock_is_due)] false");
    format!("[true*] forall w: Node . (<true*> ([waiting(w)] false || {CUT_OFF}) &&\n  !{starves})")
}

fn general(model: &Model, property: Property) -> String {
    match property {
        Property::NoIntermediateStates => {
            format!("[true*] forall n: Node . [({}) . when_phase(n)] false", move_of("n"))
        }
        Property::Responsiveness => responsiveness(model),
        Property::Progress => progress(model),
    }
}

fn conjunction(parts: Vec<String>) -> String {
    if parts.is_empty() { "true".into() } else { format!("[true*] (\n  ({}))", parts.join(")\n  && (")) }
}

fn responsiveness(model: &Model) -> String {
    let mut parts = Vec::new();
    for id in model.system.real_units() {
        for (command, name) in CommandId::all().zip(&model.system.commands) {
            let Some(state) = model.system.units[id].kind.state_named(name).filter(|_| model.is_sent(id, command))
            else {
                continue;
            };
            let (node, command, state) = (node(model, id), model.command(command), model.state(id, state));
            let another = format!("(has_command({node}, d) || will_drop(m, {node}, d))");
            let goal = eventually(&format!(
                "<in_state({node}, {state}) || exists d: Command, m: Node . (val(d != {command}) && {another})> true"
            ));
            parts.push(format!("[has_command({node}, {command})] {goal}"));
            parts.push(format!(
                "forall k: Node . [will_drop(k, {node}, {command}) . (exists c: Command, s: State . step(k, c, s))] {goal}"
            ));
        }
    }
    conjunction(parts)
}

fn progress(model: &Model) -> String {
    let with_logic = UnitId::below(model.system.units.len()).filter(|&unit| model.system.units[unit].program.is_some());
    conjunction(
        with_logic.map(|unit| format!("<true*> (<{}> true || {CUT_OFF})", move_of(node(model, unit)))).collect(),
    )
}

fn move_of(node: impl Display) -> String {
    format!("exists c: Command, s: State . (val(s != NO_MOVE) && step({node}, c, s))")
}

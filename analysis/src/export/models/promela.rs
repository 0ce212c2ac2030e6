//! Promela, for SPIN: a process for each node, one for the surroundings, and an LTL claim for each requirement.

use super::expr::Expr;
use super::file::ExportedFile;
use super::model::Model;
use super::names::comment;
use super::transitions::ModelTransition;
use crate::error::ScenarioError;
use crate::model::Claim;
use crate::semantics::engine::guards::Field;
use crate::semantics::engine::transition::{Agent, Move};
use std::collections::BTreeSet;
use std::ops::Not;

/// SPIN's limit, less the claim and the surroundings.
const MOST_PROCESSES: usize = 253;

pub fn model(model: &Model) -> Result<ExportedFile, ScenarioError> {
    let units = &model.running.units;
    let agents: BTreeSet<Agent> =
        model.transitions.iter().filter(|it| !it.kind.is_disturbance()).map(|it| it.kind.agent()).collect();
    if agents.len() > MOST_PROCESSES {
        return Err(ScenarioError::TooManyProcesses { most: MOST_PROCESSES, needed: agents.len() });
    }
    let name = format!("{}.pml", model.nodes.at(0));
    let fairness = agents.len() / 4 + 2;
    let mut out = format!(
        "/* {} and all below it, exported by smi-lsp.\n *\n \
         *   spin -a {name} && cc -O2 -DNFAIR={fairness} -o pan pan.c\n *   ./pan -a -f -m1000000 -N CLAIM\n *\n \
         * A node has a state, a queue of one command, and a place: 0 while it waits for a command, else the\n \
         * clause or instruction that it is at. Only claims about \"eventually\" need -f, weak fairness.\n */\n\n#define NO_COMMAND 0\n",
        comment(&units[0].name)
    );
    for space in [&model.commands, &model.states] {
        out.extend(
            (1..)
                .zip(&space.entries)
                .map(|(number, (name, identifier))| format!("#define {identifier} {number} /* {} */\n", comment(name))),
        );
    }
    out += "\n";
    for (id, unit) in units.iter().enumerate() {
        out += &format!("/* {}, of {} */\n", comment(&unit.name), comment(&unit.kind.name));
        for variable in model.variables(id) {
            let largest = match variable.1 {
                Field::State => model.states.entries.len(),
                Field::Place => unit.program.as_ref().map_or(0, |program| program.places.len()),
                _ => model.commands.entries.len(),
            };
            let value = model.value(variable, model.initial_value(variable));
            out += &format!("{} {} = {value};\n", if largest < 256 { "byte" } else { "int" }, model.variable(variable));
        }
    }
    out += "\n/* The surroundings have fallen silent for good, and which requirement's command was their last act. */\nbool quiet = false;\nshort asked = 0;\n";
    out += &observations(model);
    out.extend((0..units.len()).map(|unit| reactions(model, unit)));
    for agent @ (unit, proceeds) in agents {
        let own = model.transitions.iter().filter(|it| it.kind.agent() == agent && !it.kind.is_disturbance());
        let options: String = own.map(|transition| option(model, transition, "", "")).collect();
        let role = if proceeds { "hardware" } else { "node" };
        out += &format!("\nactive proctype {role}_{}() {{\nend:\n  do\n{options}  od\n}}\n", model.nodes.at(unit));
    }
    out += &surroundings(model);
    out += &claims(model);
    Ok(ExportedFile { name, text: out })
}

/// SPIN limits the length of a claim, so what claims test is kept in variables.
fn observations(model: &Model) -> String {
    let can_step = model.transitions.iter().filter(|it| !it.kind.is_disturbance()).map(|it| it.guard.clone());
    // A node at a `wait_for` may yet be released, which LTL cannot ask.
    let stuck = Expr::all([model.settled().not(), model.at_wait_for().not(), Expr::any(can_step).not()]);
    let mut observed = vec![("settled".to_owned(), model.settled()), ("deadlocked".into(), stuck)];
    for (requirement, name) in model.file.claims.iter().zip(model.requirements.identifiers()) {
        observed.push((format!("holds_{name}"), model.required(&requirement.condition)));
        if let Claim::AfterCondition(trigger) = &requirement.claim {
            observed.push((format!("trigger_{name}"), model.required(trigger)));
        }
    }
    let declared: String =
        observed.iter().map(|(name, expr)| format!("bool {name} = {};\n", model.holds_at_start(expr))).collect();
    let mut updates = String::new();
    for (name, expr) in &observed {
        // One long expression would overflow the parser's stack, so a conjunction is built up in steps.
        let parts = match expr {
            Expr::All(parts) if name == "deadlocked" => parts.iter().flat_map(conjuncts).collect(),
            _ => vec![expr.clone()],
        };
        for (index, chunk) in parts.chunks(8).enumerate() {
            let so_far = if index == 0 { String::new() } else { format!("{name} && ") };
            updates += &format!("  {name} = {so_far}{};\n", model.text(&Expr::all(chunk.to_vec())));
        }
        updates += &if parts.is_empty() { format!("  {name} = true;\n") } else { String::new() };
    }
    format!(
        "\n/* Functions of the variables above, brought up to date by every step. */\n{declared}\ninline observe() {{\n{updates}}}\n"
    )
}

fn conjuncts(expr: &Expr) -> Vec<Expr> {
    match expr {
        Expr::Not(inner) if let Expr::Any(parts) = &**inner => parts.iter().cloned().map(Expr::not).collect(),
        _ => vec![expr.clone()],
    }
}

fn reactions(model: &Model, unit: usize) -> String {
    if model.reactions[unit].is_empty() {
        return String::new();
    }
    let (node, place) = (model.nodes.at(unit), model.variable((unit, Field::Place)));
    let clauses: String = model.reactions[unit]
        .iter()
        .map(|it| format!("    /* {} */\n    ({} -> {} :\n", comment(&it.comment), model.text(&it.guard), it.place))
        .collect();
    let closing = ")".repeat(model.reactions[unit].len() + 1);
    format!(
        "\n/* The first true clause, if the node is free. */\nhidden int next_{node};\ninline react_{node}() {{\n  next_{node} = ({place} != 0 -> {place} :\n{clauses}    0{closing}\n}}\n"
    )
}

fn option(model: &Model, transition: &ModelTransition, guard: &str, more: &str) -> String {
    let sets = transition
        .sets
        .iter()
        .map(|&(variable, value)| format!("{} = {}; ", model.variable(variable), model.value(variable, value)));
    let woken = || transition.woken.iter().copied().filter(|&unit| !model.reactions[unit].is_empty());
    let decide = woken().map(|unit| format!("react_{}(); ", model.nodes.at(unit)));
    let commit =
        woken().map(|unit| format!("{} = next_{}; ", model.variable((unit, Field::Place)), model.nodes.at(unit)));
    let effects: String = sets.chain(decide).chain(commit).collect();
    format!(
        "  /* {} */\n  :: d_step {{ {guard}{} -> {effects}{more}observe() }}\n",
        comment(&transition.comment),
        model.text(&transition.guard)
    )
}

fn surroundings(model: &Model) -> String {
    let mut options = String::new();
    for transition in model.transitions.iter().filter(|it| it.kind.is_disturbance()) {
        options += &option(model, transition, "!quiet && ", "");
        for (number, requirement) in (1..).zip(&model.file.claims) {
            if let (Claim::AfterCommand(name, to), Move::Command(unit, command)) = (&requirement.claim, transition.kind)
                && model.running.command_name(command).is(&name.name)
                && model.selected(*to).contains(&unit)
            {
                options += &option(model, transition, "!quiet && ", &format!("quiet = true; asked = {number}; "));
            }
        }
    }
    // Falling silent doubles the states, and only "eventually" needs it.
    let is_eventually = |claim: &Claim| matches!(claim, Claim::AfterCommand(..) | Claim::AfterCondition(_));
    if options.is_empty() || model.file.claims.iter().any(|it| is_eventually(&it.claim)) {
        options += "  :: d_step { !quiet -> quiet = true }\n";
    }
    format!(
        "\n/* Operators, and what devices may do by themselves. */\nactive proctype surroundings() {{\nend:\n  do\n{options}  od\n}}\n"
    )
}

fn claims(model: &Model) -> String {
    let mut out = String::from("\nltl no_deadlock { [] !deadlocked }\n");
    for ((number, requirement), name) in (1..).zip(&model.file.claims).zip(model.requirements.identifiers()) {
        out += &match requirement.claim {
            Claim::Never => format!("ltl {name} {{ [] !holds_{name} }}\n"),
            Claim::OnceSettled => format!("ltl {name} {{ [] (settled -> holds_{name}) }}\n"),
            Claim::AfterCondition(_) => format!("ltl {name} {{ [] ((quiet && trigger_{name}) -> <> holds_{name}) }}\n"),
            Claim::AfterCommand(..) => {
                format!("ltl {name} {{ (asked != {number}) W ((asked == {number}) && <> holds_{name}) }}\n")
            }
            Claim::ReachableAgain => {
                format!("/* {name}: LTL cannot say \"can always be reached again\"; use smi-lsp verify or mCRL2. */\n")
            }
        };
    }
    out
}

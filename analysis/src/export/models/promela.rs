//! Promela, for SPIN: processes for each unit, one for the surroundings, and an LTL claim for each requirement.

use super::expr::{Expr, ListEntry};
use super::file::ExportedFile;
use super::model::Model;
use super::names::comment;
use super::promela_claims::{Channels, claims, observations};
use super::reactions::{Case, ModelReaction};
use super::transitions::{Change, ModelTransition, Update};
use crate::error::ScenarioError;
use crate::model::{Claim, Name, WithIds};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::step::moves::{Agent, Duty, MoveKind};
use std::collections::BTreeSet;

/// SPIN's limit, less the claim and the surroundings. It has room for as many channels.
const MOST_PROCESSES: usize = 253;

pub fn model(model: &Model) -> Result<ExportedFile, ScenarioError> {
    let agents: BTreeSet<Agent> = model.transitions.iter().filter_map(|it| it.kind.agent()).collect();
    if agents.len() > MOST_PROCESSES {
        return Err(ScenarioError::TooManyProcesses { most: MOST_PROCESSES, needed: agents.len() });
    }
    let name = format!("{}.pml", model.nodes.at(0));
    let mut out = format!(
        "/* {} and all below it, exported by smi-lsp.\n *\n \
         *   spin -a {name} && cc -O2 -DNFAIR={} -DNOREDUCE -o pan pan.c\n *   ./pan -a -f -m1000000 -N CLAIM\n *\n \
         * A node has a state, a queue, a count of locks, and a place: the clause or instruction that it is at. A run is\n \
         * cut off once a queue is longer than QUEUE, so a claim is proved only if never_cut_off holds too.\n */\n\n\
         #define QUEUE {}\n",
        comment(model.system.top_name()),
        agents.len() / 4 + 2,
        model.queue_bound(),
    );
    out += &declarations(model);
    out += &observations(model);
    out.extend((0..model.reactions.len()).map(|id| reaction(model, id)));
    for agent @ (unit, duty) in agents {
        let number = model.passing().iter().position(|it| (it.0, Duty::Proceed) == agent).map(|index| index + 1);
        let more = match (duty, number) {
            (Duty::Run, _) => String::new(),
            (_, Some(number)) => format!("overtook = lock_is_due; due = (due == {number} -> due + 1 : due); "),
            _ => "overtook = lock_is_due; ".into(),
        };
        let own = model.transitions.iter().filter(|it| it.kind.agent() == Some(agent));
        let options: String = own.map(|transition| option(model, transition, "", &more)).collect();
        let role = ["node", "answer", "hardware"][duty as usize];
        out += &format!("\nactive proctype {role}_{}() {{\nend:\n  do\n{options}  od\n}}\n", model.nodes.at(unit));
    }
    out += &surroundings(model);
    out += &claims(model);
    Ok(ExportedFile { name, text: out })
}

fn declarations(model: &Model) -> String {
    let named = |(name, identifier): &(Name, String)| (identifier.clone(), comment(name));
    let locks = model.lockers().map(|unit| (model.item(ListEntry::LockOf(unit)), "a request for a lock".into()));
    let items: Vec<(String, String)> = model.commands.entries.iter().map(named).chain(locks).collect();
    let states: Vec<(String, String)> = model.states.entries.iter().map(named).collect();
    let type_for = |largest: usize| if largest < 256 { "byte" } else { "int" };
    let numbered = (1..).zip(&items).chain((1..).zip(&states));
    let mut out: String = numbered
        .map(|(number, (identifier, about))| format!("#define {identifier} {number} /* {about} */\n"))
        .collect();
    out += "\n";
    for (id, unit) in model.system.units.iter().with_ids::<UnitId>() {
        out += &format!("/* {}, of {} */\n", comment(&unit.name), comment(&unit.kind.name));
        for variable in model.variables(id) {
            let (name, item) = (model.variable(variable), type_for(items.len()));
            let largest =
                states.len().max(unit.parents.len()).max(unit.program.as_ref().map_or(0, |it| it.locations.len()));
            out += &match model.initial_value(variable) {
                Some(value) => format!("{} {name} = {value};\n", type_for(largest)),
                None if variable.1 == Field::Owed => format!("chan {name} = [2] of {{ {item} }};\n"),
                None => format!("chan {name} = [QUEUE + {}] of {{ {item} }};\n", model.most_pushes),
            };
        }
    }
    let most_updates = model.transitions.iter().map(|it| it.updates.len()).max().unwrap_or(0);
    out + &format!("\n/* Used only within a step. */\nhidden int taken;\nhidden byte applies[{}];\n", most_updates + 1)
}

fn reaction(model: &Model, id: usize) -> String {
    let ModelReaction { unit, cases } = &model.reactions[id];
    let location = model.variable((*unit, Field::Location));
    let case = |case: &Case| {
        format!(
            "    /* {} */\n    ({} -> {} :\n",
            comment(&model.about(*unit, case)),
            model.text::<Channels>(&case.guard),
            case.location
        )
    };
    let (clauses, closing) = (cases.iter().map(case).collect::<String>(), ")".repeat(cases.len()));
    format!(
        "\n/* The first clause that fires. */\ninline {}() {{\n  {location} =\n{clauses}    {location}{closing}\n}}\n",
        model.reaction_name(id)
    )
}

fn statement(model: &Model, &Update { variable, change, .. }: &Update) -> String {
    let name = model.variable(variable);
    match change {
        Change::Set(value) => format!("{name} = {}", model.value(variable, value)),
        Change::Increase => format!("{name}++"),
        Change::Decrease => format!("{name}--"),
        Change::Push(item) => format!("{name}!{}", model.item(item)),
        Change::PushTaken(_) => format!("{name}!taken"),
        Change::Pop => format!("{name}?taken"),
        Change::Clear => format!("if :: len({name}) > 0 -> {name}?taken :: else -> skip fi"),
    }
}

fn option(model: &Model, transition: &ModelTransition, guard: &str, more: &str) -> String {
    let (mut conditions, mut effects) = (String::new(), String::new());
    for (index, update) in transition.updates.iter().enumerate() {
        if update.only_if == Expr::TRUE {
            effects += &format!("{}; ", statement(model, update));
        } else {
            conditions += &format!("applies[{index}] = ({}); ", model.text::<Channels>(&update.only_if));
            effects += &format!("if :: applies[{index}] -> {} :: else -> skip fi; ", statement(model, update));
        }
    }
    effects.extend(transition.woken.iter().map(|&id| format!("{}(); ", model.reaction_name(id))));
    format!(
        "  /* {} */\n  :: d_step {{ !cut_off && {guard}{} -> {conditions}{effects}{more}observe() }}\n",
        comment(&transition.comment),
        model.text::<Channels>(&transition.guard)
    )
}

fn surroundings(model: &Model) -> String {
    let mut options = String::new();
    for transition in model.transitions.iter().filter(|it| it.kind.is_disturbance()) {
        options += &option(model, transition, "!quiet && ", "");
        for (number, requirement) in (1..).zip(&model.file.claims) {
            if let (Claim::AfterCommand(name, to), MoveKind::Command(command)) =
                (&requirement.claim, transition.kind.kind)
                && model.system.command_name(command).is(&name.name)
                && model.selected(*to).contains(&transition.kind.unit)
            {
                options += &option(model, transition, "!quiet && ", &format!("quiet = true; asked = {number}; "));
            }
        }
    }
    // Falling silent multiplies the states, and only "eventually" and deadlock need it.
    let is_eventually = |claim: &Claim| matches!(claim, Claim::AfterCommand(..) | Claim::AfterCondition(_));
    if options.is_empty() || model.file.claims.iter().any(|it| is_eventually(&it.claim)) {
        options += "  :: d_step { !cut_off && !quiet -> quiet = true; observe() }\n";
    }
    for unit in model.lockers() {
        let waits = model.text::<Channels>(&model.is_at(unit, |it| matches!(it, Stage::Locking(_))));
        options += &format!(
            "  :: d_step {{ !cut_off && !quiet && {waits} -> quiet = true; watched = {}; observe() }}\n",
            unit.index() + 1
        );
    }
    // Under weak fairness, SPIN can overlook a run that ends because no process can move.
    options += "  :: quiet /* time passes */\n";
    format!(
        "\n/* Operators, and what devices may do by themselves. */\nactive proctype surroundings() {{\nend:\n  do\n{options}  od\n}}\n"
    )
}

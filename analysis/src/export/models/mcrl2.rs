//! mCRL2: one linear process. Its steps are actions, and self-loops let formulas look at its state.

use super::expr::{Expr, Variable};
use super::file::ExportedFile;
use super::model::Model;
use super::names::comment;
use super::transitions::ModelTransition;
use crate::model::Claim;
use crate::semantics::engine::guards::Field;
use crate::semantics::engine::transition::Move;
use std::collections::BTreeSet;
use std::ops::Not;

pub fn node(model: &Model, unit: usize) -> String {
    format!("N_{}", model.nodes.at(unit))
}

fn sort((_, slot): Variable) -> &'static str {
    ["State", "Nat", "Command"][slot as usize]
}

pub fn model(model: &Model) -> ExportedFile {
    let units = &model.running.units;
    let variables: Vec<Variable> = (0..units.len()).flat_map(|unit| model.variables(unit)).collect();
    let alternatives = |first: &str, rest: Vec<String>| {
        [first.to_owned()].into_iter().filter(|it| !it.is_empty()).chain(rest).collect::<Vec<_>>().join(" | ")
    };
    let name = format!("{}.mcrl2", model.nodes.at(0));
    let mut out = format!(
        "% {} and all below it, exported by smi-lsp.\n%\n\
         %   mcrl22lps {name} model.lps\n%   lps2pbes -f FORMULA.mcf model.lps | pbessolve\n%\n\
         % A node has a state, a queue of one command, and a place: 0 while it waits for a command, else the clause or\n\
         % instruction that it is at. A child is busy while it has a command queued or is inside an action.\n\n\
         sort\n  Node = struct {};\n  State = struct {};\n  Command = struct {};\n  Condition = struct {};\n\n\
         act\n  % A node, the command that it sends, and the state that it moves to.\n  step: Node # Command # State;\n\
         \x20 % A device goes on by itself, as it must sooner or later.\n  proceed: Node # State;\n\
         \x20 % Disturbances: an operator's command, and a device that changes though it need not.\n  operator: Node # Command;\n  drift: Node # State;\n\
         \x20 % Self-loops. A node is in the when phase while it is about to follow a move_to clause.\n\
         \x20 in_state: Node # State;\n  has_command: Node # Command;\n  when_phase: Node;\n  holds: Condition;\n",
        comment(&units[0].name),
        alternatives("", (0..units.len()).map(|unit| node(model, unit)).collect()),
        alternatives("NO_MOVE", model.states.identifiers().map(String::from).collect()),
        alternatives("NO_COMMAND", model.commands.identifiers().map(String::from).collect()),
        alternatives("", conditions(model).into_iter().map(|(name, _)| name).collect()),
    );
    out.extend((0..units.len()).map(|unit| reactions(model, unit)));
    let declared = |unit: usize| {
        let own: Vec<String> =
            model.variables(unit).map(|it| format!("{}: {}", model.variable(it), sort(it))).collect();
        let separator = if unit + 1 < units.len() { "," } else { "" };
        format!(
            "    {}{separator} % {}, of {}\n",
            own.join(", "),
            comment(&units[unit].name),
            comment(&units[unit].kind.name)
        )
    };
    out += &format!("\nproc\n  System(\n{}  ) =\n    delta\n", (0..units.len()).map(declared).collect::<String>());
    out.extend(model.transitions.iter().map(|transition| summand(model, transition)));
    out += "    % What formulas can look at.\n";
    for (unit, own) in units.iter().enumerate() {
        let (node, [state, queue]) =
            (node(model, unit), [Field::State, Field::Queue].map(|slot| model.variable((unit, slot))));
        out += &format!(
            "    + in_state({node}, {state}) . System()\n    + ({queue} != NO_COMMAND) -> has_command({node}, {queue}) . System()\n"
        );
        if own.program.is_some() {
            let is_moving = Expr::all([Expr::Is((unit, Field::Place), 0).not(), Expr::InAction(unit).not()]);
            out += &format!("    + {} -> when_phase({node}) . System()\n", model.text(&is_moving));
        }
    }
    out.extend(
        conditions(model)
            .into_iter()
            .map(|(name, expr)| format!("    + ({}) -> holds({name}) . System()\n", model.text(&expr))),
    );
    let initial: Vec<String> = variables.iter().map(|&it| model.value(it, model.initial_value(it))).collect();
    ExportedFile { name, text: format!("{out}  ;\n\ninit System({});\n", initial.join(", ")) }
}

fn conditions(model: &Model) -> Vec<(String, Expr)> {
    let mut conditions = vec![("settled".to_owned(), model.settled())];
    for (requirement, name) in model.file.claims.iter().zip(model.requirements.identifiers()) {
        conditions.push((name.into(), model.required(&requirement.condition)));
        if let Claim::AfterCondition(trigger) = &requirement.claim {
            conditions.push((format!("trigger_{name}"), model.required(trigger)));
        }
    }
    conditions
}

/// The variables that a node's clauses read.
fn read_by(model: &Model, unit: usize) -> Vec<Variable> {
    let mut read = BTreeSet::from([(unit, Field::Place)]);
    let mut pending: Vec<&Expr> = model.reactions[unit].iter().map(|reaction| &reaction.guard).collect();
    while let Some(expr) = pending.pop() {
        match expr {
            Expr::Is(variable, _) => _ = read.insert(*variable),
            Expr::InAction(unit) => _ = read.insert((*unit, Field::Place)),
            Expr::Not(inner) => pending.push(inner),
            Expr::All(parts) | Expr::Any(parts) => pending.extend(parts),
        }
    }
    read.into_iter().collect()
}

fn reactions(model: &Model, unit: usize) -> String {
    if model.reactions[unit].is_empty() {
        return String::new();
    }
    let (read, name, place) =
        (read_by(model, unit), format!("react_{}", model.nodes.at(unit)), model.variable((unit, Field::Place)));
    let each = |text: &dyn Fn(Variable) -> String, separator: &str| {
        read.iter().map(|&it| text(it)).collect::<Vec<_>>().join(separator)
    };
    let clauses: String = model.reactions[unit]
        .iter()
        .map(|it| format!("  % {}\n  if({}, {},\n", comment(&it.comment), model.text(&it.guard), it.place))
        .collect();
    format!(
        "\n% The first true clause, if the node is free.\nmap {name}: {} -> Nat;\nvar {};\neqn {name}({}) =\n  if({place} != 0, {place},\n{clauses}  0{};\n",
        each(&|it| sort(it).into(), " # "),
        each(&|it| format!("{}: {}", model.variable(it), sort(it)), "; "),
        each(&|it| model.variable(it), ", "),
        ")".repeat(model.reactions[unit].len() + 1),
    )
}

fn summand(model: &Model, transition: &ModelTransition) -> String {
    let unit = transition.kind.unit();
    let after = |variable: Variable| {
        let set = transition.sets.iter().rfind(|(known, _)| *known == variable);
        set.map_or_else(|| model.variable(variable), |&(_, value)| model.value(variable, value))
    };
    let mut updates: std::collections::BTreeMap<Variable, String> =
        transition.sets.iter().map(|&(it, _)| (it, after(it))).collect();
    for &woken in transition.woken.iter().filter(|&&woken| !model.reactions[woken].is_empty()) {
        let arguments: Vec<String> = read_by(model, woken).into_iter().map(after).collect();
        updates.insert((woken, Field::Place), format!("react_{}({})", model.nodes.at(woken), arguments.join(", ")));
    }
    let updates: Vec<String> =
        updates.into_iter().map(|(variable, value)| format!("{} = {value}", model.variable(variable))).collect();
    let (node, entered) = (node(model, unit), transition.entered.map_or("NO_MOVE", |state| model.state(unit, state)));
    let action = match transition.kind {
        Move::Command(_, command) => format!("operator({node}, {})", model.command(command.into())),
        Move::Proceed(..) => format!("proceed({node}, {entered})"),
        Move::Drift(..) => format!("drift({node}, {entered})"),
        _ => format!("step({node}, {}, {entered})", model.command(transition.sent.unwrap_or(0).into())),
    };
    format!(
        "    % {}\n    + ({}) -> {action} . System({})\n",
        comment(&transition.comment),
        model.text(&transition.guard),
        updates.join(", ")
    )
}

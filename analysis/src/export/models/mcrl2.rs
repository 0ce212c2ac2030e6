//! mCRL2: one linear process. Its steps are actions, and self-loops let formulas look at its state.

use super::expr::{Expr, ListEntry, Variable};
use super::file::ExportedFile;
use super::model::{ListSyntax, Model};
use super::names::comment;
use super::reactions::{Case, ModelReaction};
use super::transitions::{Change, ModelTransition, Update};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{CommandId, LocationId, UnitId};
use crate::semantics::engine::step::moves::MoveKind;
use std::collections::{BTreeMap, BTreeSet};

struct Lists;

impl ListSyntax for Lists {
    fn length(list: &str) -> String {
        format!("#{list}")
    }

    fn begins(list: &str, item: &str) -> String {
        format!("first({list}) == {item}")
    }

    fn contains(list: &str, item: &str) -> String {
        format!("{item} in {list}")
    }
}

pub fn node(model: &Model, unit: UnitId) -> String {
    format!("N_{}", model.nodes.at(unit))
}

fn sort((_, field): Variable) -> &'static str {
    ["State", "Nat", "List(Command)", "Nat", "List(Command)"][field as usize]
}

fn conditions(model: &Model) -> Vec<(String, Expr)> {
    model.required("").into_iter().chain([("lock_is_due".into(), model.lock_is_due())]).collect()
}

fn head(model: &Model, name: &str) -> String {
    let alternatives = |first: &[&str], rest: Vec<String>| {
        first.iter().copied().map(String::from).chain(rest).collect::<Vec<_>>().join(" | ")
    };
    let locks = model.lockers().map(|unit| model.item(ListEntry::LockOf(unit)));
    format!(
        "% {} and all below it, exported by smi-lsp.\n%\n\
         %   mcrl22lps {name} model.lps\n%   lps2pbes -f FORMULA.mcf model.lps | pbessolve\n%\n\
         % A node has a state, a queue, a count of locks, and a place: the clause or instruction that it is at. A run is\n\
         % cut off once a queue is longer than QUEUE, so a formula is proved only if never_cut_off.mcf holds too.\n\n\
         sort\n  Node = struct {};\n  State = struct {};\n  % And the requests for a lock.\n  Command = struct {};\n  Condition = struct {};\n\n\
         map QUEUE: Nat;\n  first: List(Command) -> Command;\nvar c: Command; rest: List(Command);\n\
         eqn QUEUE = {};\n  first([]) = NO_COMMAND;\n  first(c |> rest) = c;\n\n\
         act\n  % The engine runs a node: the first command that it sends, and the state that it reports.\n  step: Node # Command # State;\n\
         \x20 % A device answers, or goes on by itself, as it must sooner or later.\n  answer, proceed: Node # State;\n\
         \x20 % Disturbances: an operator's command, and a device that changes though it need not.\n  operator: Node # Command;\n  drift: Node # State;\n\
         \x20 % Self-loops. A node is in the when phase while it is about to follow a move_to clause.\n\
         \x20 in_state: Node # State;\n  has_command: Node # Command;\n  will_drop: Node # Node # Command;\n  when_phase, held_up, waiting, passing: Node;\n  holds: Condition;\n",
        comment(model.system.top_name()),
        alternatives(&[], UnitId::below(model.system.units.len()).map(|unit| node(model, unit)).collect()),
        alternatives(&["NO_MOVE"], model.states.identifiers().map(String::from).collect()),
        alternatives(&["NO_COMMAND"], model.commands.identifiers().map(String::from).chain(locks).collect()),
        alternatives(&["cut_off"], conditions(model).into_iter().map(|(name, _)| name).collect()),
        model.queue_bound(),
    )
}

pub fn model(model: &Model) -> ExportedFile {
    let (units, name) = (&model.system.units, format!("{}.mcrl2", model.nodes.at(UnitId::TOP)));
    let mut out = head(model, &name);
    out.extend((0..model.reactions.len()).map(|id| reaction(model, id)));
    let declared = |unit: UnitId| {
        let own: Vec<String> =
            model.variables(unit).map(|it| format!("{}: {}", model.variable(it), sort(it))).collect();
        format!("    {}, % {}, of {}\n", own.join(", "), comment(&units[unit].name), comment(&units[unit].kind.name))
    };
    let declared: String = UnitId::below(units.len()).map(declared).collect();
    out += &format!("\nproc\n  System(\n{declared}    is_cut_off: Bool\n  ) =\n    delta\n");
    out.extend(model.transitions.iter().map(|transition| summand(model, transition)));
    out += &self_loops(model);
    let variables = UnitId::below(units.len()).flat_map(|unit| model.variables(unit));
    let initial: Vec<String> = variables.map(|it| model.initial_value(it).unwrap_or("[]".into())).collect();
    ExportedFile { name, text: format!("{out}  ;\n\ninit System({}, false);\n", initial.join(", ")) }
}

fn self_loops(model: &Model) -> String {
    let mut out = String::from("    % What formulas can look at.\n    + is_cut_off -> holds(cut_off) . System()\n");
    let mut shown: Vec<(String, Expr)> = Vec::new();
    for (id, unit) in model.system.real_units().map(|id| (id, &model.system.units[id])) {
        let (node, state) = (node(model, id), model.variable((id, Field::State)));
        out += &format!("    + in_state({node}, {state}) . System()\n");
        for command in CommandId::all().take(model.system.commands.len()).filter(|&it| model.is_sent(id, it)) {
            shown.push((format!("has_command({node}, {})", model.command(command)), model.has_command(id, command)));
        }
        let moves = unit
            .program
            .iter()
            .flat_map(|it| LocationId::below(it.locations.len()).filter(|&location| it.will_move_at(location)));
        shown.push((
            format!("when_phase({node})"),
            Expr::any(moves.map(|location| Expr::Is((id, Field::Location), location.index()))),
        ));
        shown.push((format!("held_up({node})"), model.is_held_up(id)));
        shown.push((format!("waiting({node})"), model.is_at(id, Stage::is_waiting)));
    }
    for transition in &model.transitions {
        for (to, command, is_dropped) in &transition.dropped {
            let [from, to] = [transition.kind.unit, *to].map(|unit| node(model, unit));
            let guard = Expr::all([transition.guard.clone(), is_dropped.clone()]);
            shown.push((format!("will_drop({from}, {to}, {})", model.command(*command)), guard));
        }
    }
    shown.extend(model.passing().into_iter().map(|(unit, expr)| (format!("passing({})", node(model, unit)), expr)));
    shown.extend(conditions(model).into_iter().map(|(name, expr)| (format!("holds({name})"), expr)));
    shown.retain(|(_, expr)| *expr != Expr::FALSE);
    out + &shown
        .iter()
        .map(|(action, expr)| format!("    + ({}) -> {action} . System()\n", model.text::<Lists>(expr)))
        .collect::<String>()
}

/// The variables that a reaction reads.
fn read_by(ModelReaction { unit, cases }: &ModelReaction) -> Vec<Variable> {
    let read = cases.iter().flat_map(|case| case.guard.variables()).chain([(*unit, Field::Location)]);
    read.collect::<BTreeSet<_>>().into_iter().collect()
}

fn reaction(model: &Model, id: usize) -> String {
    let ModelReaction { unit, cases } = &model.reactions[id];
    let (read, name, location) =
        (read_by(&model.reactions[id]), model.reaction_name(id), model.variable((*unit, Field::Location)));
    let each = |text: &dyn Fn(Variable) -> String, separator: &str| {
        read.iter().map(|&it| text(it)).collect::<Vec<_>>().join(separator)
    };
    let case = |case: &Case| {
        format!(
            "  % {}\n  if({}, {},\n",
            comment(&model.about(*unit, case)),
            model.text::<Lists>(&case.guard),
            case.location
        )
    };
    format!(
        "\n% The first clause that fires.\nmap {name}: {} -> Nat;\nvar {};\neqn {name}({}) =\n{}  {location}{};\n",
        each(&|it| sort(it).into(), " # "),
        each(&|it| format!("{}: {}", model.variable(it), sort(it)), "; "),
        each(&|it| model.variable(it), ", "),
        cases.iter().map(case).collect::<String>(),
        ")".repeat(cases.len()),
    )
}

/// `before` is the variable after the updates so far.
fn updated(model: &Model, &Update { variable, change, ref only_if }: &Update, before: &str) -> String {
    let either = |then: String, otherwise: &str| match *only_if == Expr::TRUE {
        true => then,
        false => format!("if({}, {then}, {otherwise})", model.text::<Lists>(only_if)),
    };
    match change {
        Change::Set(value) => either(model.value(variable, value), before),
        Change::Increase => format!("({before} + {})", either("1".into(), "0")),
        Change::Decrease => format!("Int2Nat({before} - 1)"),
        Change::Push(item) => format!("({before} ++ {})", either(format!("[{}]", model.item(item)), "[]")),
        Change::PushTaken(from) => format!("({before} <| first({}))", model.variable((from, Field::Queue))),
        Change::Pop => format!("tail({before})"),
        Change::Clear => "[]".into(),
    }
}

fn summand(model: &Model, transition: &ModelTransition) -> String {
    let (mut after, mut longer) = (BTreeMap::<Variable, String>::new(), BTreeSet::new());
    for update in &transition.updates {
        let value = after.entry(update.variable).or_insert_with(|| model.variable(update.variable));
        *value = updated(model, update, value);
        longer.extend(
            matches!((update.variable.1, update.change), (Field::Queue, Change::Push(_) | Change::PushTaken(_)))
                .then_some(update.variable),
        );
    }
    let before_reactions = after.clone();
    for &id in &transition.woken {
        let value = |it: Variable| before_reactions.get(&it).cloned().unwrap_or_else(|| model.variable(it));
        let arguments: Vec<String> = read_by(&model.reactions[id]).into_iter().map(value).collect();
        after.insert(
            (model.reactions[id].unit, Field::Location),
            format!("{}({})", model.reaction_name(id), arguments.join(", ")),
        );
    }
    let overflows: Vec<String> = longer.iter().map(|queue| format!("#{} > QUEUE", after[queue])).collect();
    let mut updates: Vec<String> =
        after.into_iter().map(|(variable, value)| format!("{} = {value}", model.variable(variable))).collect();
    updates.extend((!overflows.is_empty()).then(|| format!("is_cut_off = {}", overflows.join(" || "))));
    let unit = transition.kind.unit;
    let (node, entered) = (node(model, unit), transition.entered.map_or("NO_MOVE", |state| model.state(unit, state)));
    let action = match transition.kind.kind {
        MoveKind::Command(command) => format!("operator({node}, {})", model.command(command)),
        MoveKind::Answer(_) => format!("answer({node}, {entered})"),
        MoveKind::Proceed(_) => format!("proceed({node}, {entered})"),
        MoveKind::Drift(_) => format!("drift({node}, {entered})"),
        MoveKind::Turn => {
            format!("step({node}, {}, {entered})", model.command(transition.sent.unwrap_or(CommandId::NONE)))
        }
    };
    format!(
        "    % {}\n    + (!is_cut_off && {}) -> {action} . System({})\n",
        comment(&transition.comment),
        model.text::<Lists>(&transition.guard),
        updates.join(", ")
    )
}

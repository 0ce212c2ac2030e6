//! A first requirements file for a node, with what owners of real trees ask.

mod guesses;

use crate::error::{Error, ScenarioError};
use crate::model::{Action, Name};
use crate::query::database::Db;
use crate::source::outline::outline;
use crate::source::visibility::is_hidden;
use crate::system::binding::Binding;
use crate::system::network::{NodeId, NodeKind};
use crate::text::wording::{counted, listed};
use guesses::{Guesses, means_off};
use smi_syntax::is_name;
use std::collections::BTreeSet;

const HEAD: &str = "\
! First requirements. `smi-lsp verify` checks them.
! SML does not say what a device does, so check each line that is marked GUESS: every answer rests on them.
";

/// A kind of device, with how many there are.
type Devices<'a> = (&'a NodeKind, usize);

pub fn first_requirements(db: &dyn Db, binding: &Binding) -> Result<String, Error> {
    let (network, top) = (binding.top.network, binding.top.name());
    let own = network.kind_of(binding.top.node);
    let machine = own.logic().ok_or_else(|| ScenarioError::IsDevice(top.clone()))?;
    is_name(top).then_some(()).ok_or_else(|| ScenarioError::Unwritable(top.clone()))?;
    let mut devices: Vec<Devices> = Vec::new();
    for kind in binding.nodes.iter().map(|&node| network.kind_of(node)).filter(|it| it.is_device && is_name(&it.name)) {
        match devices.iter_mut().find(|it| it.0.name == kind.name) {
            Some((_, count)) => *count += 1,
            None => devices.push((kind, 1)),
        }
    }
    let (commands, name_of) = (visible_commands(db, own), |it: &Devices| it.0.name.clone());
    let siblings = |kind: &NodeKind| -> Vec<&NodeKind> {
        let kinds = |&node: &NodeId| network.nodes[node].links.iter().map(|link| network.kind_of(link.child));
        let parents = binding.nodes.iter().filter(|node| kinds(node).any(|it| it.name == kind.name));
        let mut seen = BTreeSet::from([kind.name.clone()]);
        parents.flat_map(kinds).filter(|it| seen.insert(it.name.clone())).collect()
    };
    let mut parts = vec![format!("{HEAD}system {top}\n"), operator(top, &commands)];
    parts.extend(devices.iter().map(|it| device(*it, || siblings(it.0))));
    let known = devices.iter().filter(|it| !is_majority(it.0));
    let known: Vec<(Name, Guesses)> = known.filter_map(|it| Some((name_of(it), Guesses(it.0.machine()?)))).collect();
    parts.extend(claims(top, Guesses(machine), &commands, &known));
    let text = parts.join("\n");
    match smi_syntax::parse_requirements(&text).errors.is_empty() {
        true => Ok(text),
        false => Err(ScenarioError::Unwritable(top.clone()).into()),
    }
}

fn visible_commands<'a>(db: &dyn Db, kind: &'a NodeKind) -> Vec<&'a Name> {
    let Some((declaration, machine)) = &kind.source else { return Vec::new() };
    let is_shown = |action: &Action| !is_hidden(&outline(db, declaration.file).text, declaration.item(db), action);
    let actions = || machine.body.states.iter().flat_map(|state| &state.actions);
    Guesses(machine).commands().filter(|name| actions().any(|it| it.name.name.is(name) && is_shown(it))).collect()
}

fn joined(names: &[&Name], separator: &str) -> String {
    names.iter().map(|name| name.to_string()).collect::<Vec<_>>().join(separator)
}

fn one_of(states: &[&Name]) -> String {
    if let [only] = states { only.to_string() } else { format!("{{{}}}", joined(states, ",")) }
}

fn operator(top: &Name, commands: &[&Name]) -> String {
    match commands {
        [] => format!(
            "! {top} shows no command to an operator. If a script sends some, add `operator sends A, B to {top}`.\n"
        ),
        _ => format!(
            "! The commands that {top} shows. Without `once_settled`, the operator may also send while the tree is at work.\n\
             operator sends {} to {top} once_settled\n",
            joined(commands, ", ")
        ),
    }
}

fn is_majority(kind: &NodeKind) -> bool {
    ["MAJORITY_OK", "MAJORITY_ERROR"].iter().all(|state| kind.state_named(state).is_some())
}

fn device<'a>((kind, count): Devices, siblings: impl Fn() -> Vec<&'a NodeKind>) -> String {
    let (name, count) = (&kind.name, counted(count, "device"));
    let Some(guesses) = kind.machine().map(Guesses) else {
        return format!("! {count} of a type that no file defines.\ndevice {name} takes_any_state\n");
    };
    let mut lines = if is_majority(kind) { majority(guesses, &siblings()) } else { Vec::new() };
    if lines.is_empty() && guesses.commands().all(|it| guesses.target(it).is_none()) {
        lines.push("! No command seems to change its state, so it is taken for a sensor.".into());
        lines.extend(guesses.states().iter().map(|state| format!("may move_to {state}  ! GUESS")));
    } else if lines.is_empty() {
        lines = [answers(guesses), trips(guesses)].concat();
        lines.extend(
            guesses.connecting().map(|(dead, to)| format!("from {dead} may move_to {to}  ! GUESS: it connects")),
        );
    }
    format!("! {count}.\ndevice {name} obeys\n") + &lines.iter().map(|line| format!("    {line}\n")).collect::<String>()
}

fn answers(guesses: Guesses) -> Vec<String> {
    let (mut lines, mut ramps, mut alike, mut idle) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for command in guesses.commands() {
        match guesses.target(command).map(|to| (to, guesses.ramp_to(to))) {
            None => idle.push(command),
            Some((to, None)) if to.is(command) => alike.push(command),
            Some((to, None)) => lines.push(format!("on {command} move_to {to}  ! GUESS")),
            Some((to, Some(ramp))) => {
                lines.push(format!("on {command} move_to {ramp}  ! GUESS"));
                ramps.extend(Some(format!("from {ramp} move_to {to}  ! GUESS")).filter(|it| !ramps.contains(it)));
            }
        }
    }
    let remark = |commands: &[&Name], what: &str| {
        (!commands.is_empty()).then(|| format!("! GUESS: after {}, it {what}.", listed(commands, 12)))
    };
    let remarks = remark(&alike, "is in the state of that name").into_iter().chain(remark(&idle, "stays in its state"));
    remarks.chain(lines).chain(ramps).collect()
}

/// A trip that no command clears must be able to end by itself.
fn trips(guesses: Guesses) -> Vec<String> {
    let (green, mut lines) = (guesses.green(), Vec::new());
    for trip in guesses.trips() {
        lines.extend(green.iter().map(|from| format!("from {from} may move_to {trip}  ! GUESS: it can trip")));
        if !guesses.commands().any(|it| guesses.takes(trip, it) && guesses.target(it).is_some()) {
            lines.extend(green.first().map(|to| format!("from {trip} may move_to {to}  ! GUESS: that ends by itself")));
        }
    }
    lines
}

/// Its thresholds are not in SML, so between none and all it may show anything.
fn majority(guesses: Guesses, siblings: &[&NodeKind]) -> Vec<String> {
    let faults = |kind: &&NodeKind| {
        Some((kind.name.clone(), Guesses(kind.machine()?).faults()))
            .filter(|it| !it.1.is_empty() && is_name(&it.0))
            .map(|it| (it.0, one_of(&it.1)))
    };
    let Some((name, faults)) = siblings.iter().filter(|it| !is_majority(it)).find_map(faults) else {
        return Vec::new();
    };
    let mut lines = vec![
        format!("! GUESS: it counts its siblings of type {name}. With some of them bad it may show anything."),
        format!("when ( $ALL${name} not_in_state {faults} ) move_to MAJORITY_OK"),
        format!("when ( $ALL${name} in_state {faults} ) move_to MAJORITY_ERROR"),
    ];
    lines.extend(
        guesses.states().iter().map(|state| format!("when ( $ANY${name} in_state {faults} ) may move_to {state}")),
    );
    lines
}

/// That all devices of each kind are, or are not, in some states. `None` if no kind has any.
fn all_devices<'a>(
    devices: &[(Name, Guesses<'a>)],
    test: &str,
    states: impl Fn(Guesses<'a>) -> Vec<&'a Name>,
) -> Option<String> {
    let kinds = devices.iter().map(|(name, guesses)| (name, states(*guesses))).filter(|it| !it.1.is_empty());
    let tests: Vec<String> = kinds.map(|(name, states)| format!("$ALL${name} {test} {}", one_of(&states))).collect();
    match &tests[..] {
        [] | [_] => tests.first().cloned(),
        _ => Some(format!("( {} )", tests.join("\n        and "))),
    }
}

fn claims(top: &Name, own: Guesses, commands: &[&Name], devices: &[(Name, Guesses)]) -> [String; 4] {
    let some = |states: Vec<&Name>| (!states.is_empty()).then(|| one_of(&states));
    let (green, faults) = (some(own.green()), some(own.faults()));
    let source = if own.has_colours() {
        "The states are taken from their colours"
    } else {
        "GUESS: the states are taken from their names"
    };
    let shown =
        faults.map(|it| format!("{top} in_state {it}")).or(green.as_ref().map(|it| format!("{top} not_in_state {it}")));
    let trip_shows = all_devices(devices, "not_in_state", Guesses::trips).zip(shown);
    let all_on = green.as_ref().zip(all_devices(devices, "in_state", Guesses::green));
    let all_off = all_devices(devices, "in_state", Guesses::off);
    let off_works = commands.iter().find(|it| means_off(it)).zip(all_off);
    let claim = |name: &str, meaning: &str, text: Option<String>, lack: &str| match text {
        Some(text) => format!("! {meaning}\nrequire {name}\n    {text}\n"),
        None => format!("! There is no `{name}`, since {lack}.\n"),
    };
    [
        claim(
            "trip_shows",
            &format!("A trip shows at the top. {source}."),
            trip_shows.map(|(sound, shown)| format!("once_settled ( {sound} or {shown} )")),
            "no device has a state of fault, or the top could not show one",
        ),
        claim(
            "green_means_on",
            "Green means that all is on. Take out the devices that need not be.",
            all_on.map(|(green, on)| format!("once_settled ( {top} not_in_state {green} or {on} )")),
            "the top or its devices have no green state",
        ),
        claim(
            "off_works",
            "One command gets everything off, whatever has happened.",
            off_works.map(|(command, off)| format!("after do {command} {top} eventually ( {off} )")),
            "the top or its devices have no command that ends in OFF",
        ),
        claim(
            "recovers",
            "It can always recover. If this holds, `verify` prints a way.",
            green.as_ref().map(|green| format!("reachable_again ( {top} in_state {green} )")),
            "the top has no green state",
        ),
    ]
}

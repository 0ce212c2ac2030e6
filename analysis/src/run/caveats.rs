//! How a "holds" was proved, and why a requirement may hold for no good reason.

use crate::model::{Claim, Condition, Name, Property, Requirements, StateTest, Word};
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::{TransitionSystem, Unit};
use crate::semantics::engine::step::environment::Environment;
use crate::system::binding::Binding;
use crate::system::network::NodeId;
use crate::text::wording::listed;
use crate::verify::explicit::outcome::{Judgements, Proof};
use crate::verify::hunt::player::Setting;
use std::collections::BTreeSet;

pub fn method(proof: Proof) -> &'static str {
    match proof {
        Proof::EveryRun => "every run was searched",
        Proof::NobodyWaits => "no node has an `if` or `wait` that names anybody",
        Proof::OrderlyWaits => "no nodes can wait for each other, and those that are waited for cannot spin",
        Proof::StatesOutOfReach => "no `move_to` and no device line leads to the states that it would take",
        Proof::RestingStates => "by the states in which each kind of subtree can rest",
        Proof::FollowedStates => "each kind of node was followed through all that its parent and its children can do",
        Proof::Settles => "the system always settles, and the condition holds in all the states that it can then have",
        Proof::WayBack => "from anywhere, some commands and optional moves of devices lead there",
        Proof::FoldedQueues => "every run was searched, with the older commands of a long queue in any order",
    }
}

/// The names of the kinds of some units.
fn kinds(system: &TransitionSystem, is_wanted: impl Fn(&Unit) -> bool) -> Vec<&Name> {
    let names: BTreeSet<&Name> =
        system.units.iter().filter(|unit| is_wanted(unit)).map(|unit| &unit.kind.name).collect();
    names.into_iter().collect()
}

pub fn of(
    binding: &Binding,
    system: &TransitionSystem,
    environment: &Environment,
    file: Option<&Requirements>,
    outcome: &Judgements,
) -> Vec<String> {
    let mut caveats = Vec::new();
    match file {
        None => caveats.push("no requirements file was read, so only deadlock was checked".into()),
        Some(file) if tries_no_command(file, environment) => caveats.push(format!(
            "no command was tried; to allow some, add a line like `operator sends ON, OFF to {}`",
            system.top_name()
        )),
        Some(_) => {}
    }
    for requirement in file.iter().flat_map(|file| outcome.untriggered.iter().map(|&index| &file.claims[index])) {
        caveats.push(format!("`{}` holds only because its trigger never happens", requirement.name.name));
    }
    let names =
        |nodes: &[NodeId]| listed(&Vec::from_iter(nodes.iter().map(|&it| &binding.top.network.nodes[it].name)), 4);
    if !binding.further.is_empty() {
        let (further, top) = (names(&binding.further), system.top_name());
        caveats.push(format!("the requirements also cover {further}, which no code at or below {top} names"));
    }
    if !binding.left_out.is_empty() {
        let left_out = names(&binding.left_out);
        caveats.push(format!("a test of a class leaves out what is commanded only from outside the tree: {left_out}"));
    }
    let passive = kinds(system, |unit| unit.kind.is_passive && unit.program.is_some());
    if !passive.is_empty() {
        caveats.push(format!(
            "{} never changed state, having no `move_to` and no `/associated`; a `device` line makes it a device",
            listed(&passive, 4)
        ));
    }
    caveats.extend(file.and_then(|file| ties_with_no_sibling(system, environment, file)));
    if outcome.can_spin {
        caveats.push(
            "the system can go on for ever without settling, and `once_settled` says nothing of such runs; \
             `smi-lsp check --deep` finds the loops"
                .into(),
        );
    }
    if let Some((file, taken)) = file.zip(outcome.states_taken.as_ref()) {
        let unseen = device_states_never_taken(Setting { system, environment, file }, &file.conditions.tests, taken);
        if !unseen.is_empty() {
            caveats.push(format!(
                "the requirements test for {}, which no run has; is a `device` line missing?",
                listed(&unseen, 6)
            ));
        }
    }
    caveats
}

/// Those of the caveats that concern one "holds", in few words. The index is that of [`Judgements::answers`].
pub fn doubts(setting: Setting, index: usize, outcome: &Judgements) -> Vec<String> {
    let (Setting { environment, file, .. }, mut doubts) = (setting, Vec::new());
    if let Some(index) = index.checked_sub(1) {
        let requirement = &file.claims[index];
        doubts.extend(outcome.untriggered.contains(&index).then(|| "its trigger never happens".into()));
        let trigger = if let Claim::AfterCondition(trigger) = &requirement.claim { Some(trigger) } else { None };
        let leaves = trigger.into_iter().chain([&requirement.condition]).flat_map(Condition::leaves);
        let tests = leaves.filter_map(|it| if let &Condition::Test(test) = it { Some(test) } else { None });
        let tests = tests.map(|test| &file.conditions.tests[test]);
        let unseen = outcome.states_taken.as_ref().map(|taken| device_states_never_taken(setting, tests, taken));
        doubts.extend(unseen.filter(|it| !it.is_empty()).map(|it| format!("no run has {}", listed(&it, 3))));
        if outcome.can_spin && requirement.claim == Claim::OnceSettled {
            doubts.push("the system can spin, and then it never settles".into());
        }
    }
    doubts.extend(tries_no_command(file, environment).then(|| "no command was tried".into()));
    doubts
}

fn tries_no_command(file: &Requirements, environment: &Environment) -> bool {
    !file.claims.is_empty() && environment.orders.iter().all(Vec::is_empty)
}

fn ties_with_no_sibling(system: &TransitionSystem, environment: &Environment, file: &Requirements) -> Option<String> {
    let sees_nobody = |&unit: &UnitId| {
        let leaves = environment.behaviours[unit].ties.iter().flat_map(|tie| tie.condition.leaves());
        let subjects: Vec<_> = leaves.filter_map(|leaf| leaf.subject(&file.conditions)).collect();
        !subjects.is_empty() && subjects.iter().all(|&it| environment.siblings(system, unit, it).is_empty())
    };
    let names: Vec<&Name> = system.real_units().filter(sees_nobody).map(|it| &system.units[it].name).collect();
    (!names.is_empty()).then(|| {
        format!("a device's `when` line sees only its siblings, and tests none of those of {}", listed(&names, 4))
    })
}

/// Only of devices, whose moves the user wrote down: that a node avoids a state is often the very requirement.
fn device_states_never_taken<'a>(
    Setting { system, environment, file }: Setting,
    tests: impl IntoIterator<Item = &'a StateTest>,
    taken: &[Vec<bool>],
) -> Vec<String> {
    let mut unseen = BTreeSet::new();
    for test in tests {
        let units = &environment.selected[test.of.subject];
        if units.is_empty() || !units.iter().all(|&unit| system.units[unit].kind.is_device) {
            continue;
        }
        for Word { name, .. } in &test.states {
            let takes = |&unit: &UnitId| system.units[unit].kind.state_named(name).is_some_and(|it| taken[unit][it]);
            let subject = file.subjects[test.of.subject].name();
            if !units.iter().any(takes) {
                unseen.insert(format!("{subject} in {name}"));
            }
        }
    }
    unseen.into_iter().collect()
}

pub fn meaning(property: Property) -> &'static str {
    match property {
        Property::NoIntermediateStates => "after a move, a node is never about to move again by a when clause",
        Property::Responsiveness => {
            "left alone, a node that is sent a command reaches the state of that name, unless another comes"
        }
        Property::Progress => "every node that is not a device can always move again",
    }
}

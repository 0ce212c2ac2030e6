//! A running system in words: its tree, and its moves as lines of a script.

use super::sources::Sources;
use crate::model::Name;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::state::values::Value;
use crate::semantics::engine::step::moves::{Move, MoveKind};
use crate::text::wording::{counted, listed};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// What a unit is in the middle of, if anything; and then its stand-ins.
pub fn activity(sources: &Sources, system: &TransitionSystem, config: &[Slot], unit: UnitId) -> Vec<String> {
    let of_stand_in = |&it: &UnitId| {
        let parts = own_activity(sources, system, config, it);
        (!parts.is_empty()).then(|| format!("its stand-in {}: {}", system.units[it].name, parts.join(", ")))
    };
    let stand_ins = system.units[unit].stand_ins.iter().filter_map(of_stand_in);
    own_activity(sources, system, config, unit).into_iter().chain(stand_ins).collect()
}

fn own_activity(sources: &Sources, system: &TransitionSystem, config: &[Slot], unit: UnitId) -> Vec<String> {
    let (own, at) = (&system.units[unit], system.location(config, unit));
    let names = |units: Vec<UnitId>| {
        listed(&units.iter().map(|&it| &system.units[system.real(it)].name).collect::<Vec<_>>(), 3)
    };
    let excerpt = own.program.as_ref().and_then(|program| sources.excerpt(own, program.locations[at].site));
    let (place, code) = excerpt.map(|it| (it.place(), it.head())).unwrap_or_default();
    let mut parts = match (own.stage(at), system.awaited(config, unit)) {
        (Stage::Idle(_) | Stage::Answering, _) => Vec::new(),
        (Stage::Listening(_), _) => vec![format!("waits at `wait_for` ({place})")],
        (Stage::Reporting, _) => vec![format!("is about to report ({place})")],
        (_, awaited) if awaited.is_empty() => vec![format!("next: `{code}` ({place})")],
        (_, awaited) => vec![format!("waits for {} at `{code}` ({place})", names(awaited))],
    };
    match (entries(system, config, unit, Field::Owed), own.stage(at)) {
        (owed, Stage::Answering) if owed.is_empty() => parts.push("busy".into()),
        (owed, _) if owed.is_empty() => {}
        (owed, _) => parts.push(format!("has yet to answer {}", listed(&owed, 2))),
    }
    let (queued, holders) = (entries(system, config, unit, Field::Queue), system.holders(config, unit));
    if !queued.is_empty() {
        parts.push(format!("has {} queued", listed(&queued, 4)));
    }
    if !holders.is_empty() {
        parts.push(format!("locked by {}", names(holders)));
    }
    parts
}

/// One of a unit's lists, oldest first.
pub fn entries(system: &TransitionSystem, config: &[Slot], unit: UnitId, list: Field) -> Vec<String> {
    let in_words = |&entry: &Entry| match (entry, system.holder(unit, entry)) {
        (Entry::Command(command, _), _) => system.command_name(command).to_string(),
        (_, holder) => format!("a lock for {}", holder.map_or("", |it| &system.units[it].name)),
    };
    system.list(config, unit, list).iter().map(in_words).collect()
}

fn summary(sources: &Sources, system: &TransitionSystem, config: &[Slot], unit: UnitId) -> String {
    let mut parts = vec![system.state_name(config, unit).to_string()];
    if system.overrides.excluded.contains(&unit) {
        parts.push("excluded".into());
    }
    parts.extend(
        Some(system.parameters(config, unit)).filter(|it| !it.is_empty()).map(|it| Value::Arguments(it).to_string()),
    );
    parts.extend(activity(sources, system, config, unit));
    parts.join(", ")
}

/// A line for each unit; leaves that look alike share one, and with `folds_subtrees` so do whole subtrees.
/// A shared child is shown under its first parent.
pub fn tree(
    sources: &Sources,
    system: &TransitionSystem,
    config: &[Slot],
    root: UnitId,
    most_lines: usize,
    folds_subtrees: bool,
) -> Vec<String> {
    let summary = |unit: UnitId| summary(sources, system, config, unit);
    let looks = if folds_subtrees { looks_of_subtrees(system, summary) } else { Vec::new() };
    let mut shown: Vec<bool> = system.units.iter().map(|unit| unit.stands_for.is_some()).collect();
    shown[root] = true;
    let (mut lines, mut pending) = (Vec::new(), vec![(0, vec![root])]);
    // Objects that are only named at run time stand below nobody.
    let further = |shown: &mut [bool]| {
        UnitId::below(shown.len()).find(|&unit| root == UnitId::TOP && !std::mem::replace(&mut shown[unit], true))
    };
    while let Some((depth, alike)) = pending.pop().or_else(|| Some((0, vec![further(&mut shown)?]))) {
        if lines.len() == most_lines {
            let left = shown.iter().filter(|&&it| !it).count()
                + alike.len()
                + pending.iter().map(|(_, it)| it.len()).sum::<usize>();
            lines.push(format!("... and up to {}; `show NODE` starts further down", counted(left, "more node")));
            break;
        }
        let (first, names) =
            (&system.units[alike[0]], alike.iter().map(|&unit| &system.units[unit].name).collect::<Vec<_>>());
        let kind = if first.kind.name.is(&first.name) { String::new() } else { format!(" ({})", first.kind.name) };
        lines.push(format!("{}{}{kind}: {}", "  ".repeat(depth), listed(&names, 3), summary(alike[0])));
        let mut hidden: Vec<UnitId> = alike[1..].iter().flat_map(|&it| system.units[it].children.clone()).collect();
        let mut children: Vec<UnitId> = first
            .children
            .iter()
            .map(|&child| system.real(child))
            .filter(|&child| !std::mem::replace(&mut shown[child], true))
            .collect();
        while let Some(unit) = hidden.pop().map(|it| system.real(it)) {
            hidden.extend(system.units[unit].children.iter().filter(|_| !shown[unit]));
            shown[unit] = true;
        }
        children.sort_by(|&a, &b| system.units[a].name.natural_order(&system.units[b].name));
        let is_leaf = |unit: UnitId| system.units[unit].children.is_empty();
        let look_alike = |&a: &UnitId, &b: &UnitId| {
            if folds_subtrees {
                return looks[a] == looks[b];
            }
            is_leaf(a)
                && is_leaf(b)
                && Arc::ptr_eq(&system.units[a].kind, &system.units[b].kind)
                && summary(a) == summary(b)
        };
        pending.extend(children.chunk_by(look_alike).rev().map(|alike| (depth + 1, alike.to_vec())));
    }
    lines
}

/// One unit and those above it, in that order, shown from the top. Their other children are told by state alone.
pub fn branch(sources: &Sources, system: &TransitionSystem, config: &[Slot], upwards: &[UnitId]) -> Vec<String> {
    let (summary, name) = (|unit| summary(sources, system, config, unit), |unit: UnitId| &system.units[unit].name);
    let line =
        |depth: usize, names: &[&Name], summary: &str| format!("{}{}: {summary}", "  ".repeat(depth), listed(names, 3));
    let levels = || upwards.iter().copied().rev().enumerate();
    let mut lines: Vec<String> = levels().map(|(depth, unit)| line(depth, &[name(unit)], &summary(unit))).collect();
    for (depth, unit) in levels().rev() {
        let mut alike: BTreeMap<String, Vec<&Name>> = BTreeMap::new();
        for child in system.units[unit].children.iter().map(|&it| system.real(it)).filter(|it| !upwards.contains(it)) {
            alike.entry(summary(child)).or_default().push(name(child));
        }
        for (summary, mut names) in alike {
            names.sort_by(|a, b| a.natural_order(b));
            lines.push(line(depth + 1, &names, &summary));
        }
    }
    lines
}

/// For each unit, a number that is equal where the lines at and below it are. How many there are of each does not count.
fn looks_of_subtrees(system: &TransitionSystem, summary: impl Fn(UnitId) -> String) -> Vec<usize> {
    let (mut looks, mut numbers) = (vec![0; system.units.len()], FxHashMap::default());
    for unit in system.real_units().rev() {
        let own = system.units[unit].children.iter().map(|&it| system.real(it)).filter(|&it| it > unit);
        let (below, next): (BTreeSet<usize>, _) = (own.map(|it| looks[it]).collect(), numbers.len());
        looks[unit] = *numbers.entry((Arc::as_ptr(&system.units[unit].kind), summary(unit), below)).or_insert(next);
    }
    looks
}

/// A name as a word of a script.
pub fn word(name: &str) -> String {
    if name.contains([' ', '\t', '!', '#', '"']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name.into() }
}

pub fn script_line(system: &TransitionSystem, chosen: Move) -> String {
    let (unit, node) = (&system.units[chosen.unit], word(&system.units[chosen.unit].name));
    let line = match chosen.kind {
        MoveKind::Turn => format!("turn {node}"),
        MoveKind::Answer(state) => format!("answer {node} {}", unit.kind.states[state]),
        MoveKind::Proceed(state) | MoveKind::Drift(state) => format!("set {node} {}", unit.kind.states[state]),
        MoveKind::Command(command) => format!("send {node} {}", system.command_name(command)),
    };
    let values = system.arguments(chosen.values).into_iter();
    values.fold(line, |line, (name, value)| format!("{line} {}", word(&format!("{}={value}", name.0))))
}

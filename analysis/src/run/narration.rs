//! A running system in words: its tree, and its moves as lines of a script.

use super::sources::Sources;
use crate::semantics::engine::running::Running;
use crate::semantics::engine::step::Blocker;
use crate::semantics::engine::transition::{IDLE, Move, Slot, UnitId};
use crate::semantics::engine::values::Value;
use crate::text::wording::{counted, listed};
use std::sync::Arc;

/// What a unit is in the middle of, if anything.
pub fn activity(sources: &Sources, running: &Running, config: &[Slot], unit: UnitId) -> Vec<String> {
    let mut parts = Vec::new();
    let (own, at) = (&running.units[unit], running.place(config, unit));
    let site = own.program.as_ref().filter(|_| at != IDLE).map(|program| program.places[at].site);
    if let Some(excerpt) = site.and_then(|site| sources.excerpt(own, site)) {
        let (place, code) = (excerpt.place(), excerpt.head());
        parts.push(match running.blocker(config, unit) {
            Some(Blocker::Unit(other)) => format!("waits for {} at `{code}` ({place})", running.units[other].name),
            Some(Blocker::Condition) => format!("waits at `wait_for` ({place})"),
            None => format!("next: `{code}` ({place})"),
        });
    }
    parts.extend(running.queued(config, unit).map(|command| format!("has {} queued", running.command_name(command))));
    parts
}

/// A line for each unit; siblings that look alike share one. A shared child is shown under its first parent.
pub fn tree(sources: &Sources, running: &Running, config: &[Slot], root: UnitId, most_lines: usize) -> Vec<String> {
    let summary = |unit: UnitId| {
        let mut parts = vec![running.state_name(config, unit).to_string()];
        if running.overrides.excluded.contains(&unit) {
            parts.push("excluded".into());
        }
        parts.extend(
            Some(running.parameters(config, unit))
                .filter(|it| !it.is_empty())
                .map(|it| Value::Arguments(it).to_string()),
        );
        parts.extend(activity(sources, running, config, unit));
        parts.join(", ")
    };
    let mut shown = vec![false; running.units.len()];
    shown[root] = true;
    let (mut lines, mut pending) = (Vec::new(), vec![(0, vec![root])]);
    // Objects that are only named at run time stand below nobody.
    let further =
        |shown: &mut [bool]| (0..shown.len()).find(|&unit| root == 0 && !std::mem::replace(&mut shown[unit], true));
    while let Some((depth, alike)) = pending.pop().or_else(|| Some((0, vec![further(&mut shown)?]))) {
        if lines.len() == most_lines {
            let left = shown.iter().filter(|&&it| !it).count()
                + alike.len()
                + pending.iter().map(|(_, it)| it.len()).sum::<usize>();
            lines.push(format!("... and up to {}; `show NODE` starts further down", counted(left, "more node")));
            break;
        }
        let (first, names) =
            (&running.units[alike[0]], alike.iter().map(|&unit| &running.units[unit].name).collect::<Vec<_>>());
        let kind = if first.kind.name.is(&first.name) { String::new() } else { format!(" ({})", first.kind.name) };
        lines.push(format!("{}{}{kind}: {}", "  ".repeat(depth), listed(&names, 3), summary(alike[0])));
        let mut children: Vec<UnitId> =
            first.children.iter().copied().filter(|&child| !std::mem::replace(&mut shown[child], true)).collect();
        children.sort_by(|&a, &b| running.units[a].name.natural_order(&running.units[b].name));
        let is_leaf = |unit: UnitId| running.units[unit].children.is_empty();
        let look_alike = |&a: &UnitId, &b: &UnitId| {
            is_leaf(a)
                && is_leaf(b)
                && Arc::ptr_eq(&running.units[a].kind, &running.units[b].kind)
                && summary(a) == summary(b)
        };
        pending.extend(children.chunk_by(look_alike).rev().map(|alike| (depth + 1, alike.to_vec())));
    }
    lines
}

/// A name as a word of a script.
pub fn word(name: &str) -> String {
    if name.contains([' ', '\t', '!', '#', '"']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name.into() }
}

pub fn script_line(running: &Running, chosen: Move) -> String {
    let unit = &running.units[chosen.unit()];
    match chosen {
        Move::Step(_) => format!("step {}", word(&unit.name)),
        Move::Answer(_, state) => format!("answer {} {}", word(&unit.name), unit.kind.states[state]),
        Move::Proceed(_, state) | Move::Drift(_, state) => {
            format!("set {} {}", word(&unit.name), unit.kind.states[state])
        }
        Move::Command(_, command) => format!("send {} {}", word(&unit.name), running.command_name(command)),
    }
}

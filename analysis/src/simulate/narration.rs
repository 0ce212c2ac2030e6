//! A running system in words: its events, its tree, and its moves as lines of a script.

use crate::model::{Destination, Name, Response, Site};
use crate::query::database::Db;
use crate::semantics::running::step::{Event, Happening, Move};
use crate::semantics::running::values::Value;
use crate::semantics::running::{Running, Slot, Unit, UnitId};
use crate::source::inputs::file_name;
use crate::source::outline::outline;
use crate::source::readers::line_index;
use crate::source::span::{Span, span_at};
use crate::text::wording::{counted, listed, one_line};

fn span_of(db: &dyn Db, running: &Running, unit: UnitId, site: Site) -> Option<Span> {
    Some(span_at(db, running.units[unit].kind.source.as_ref()?.0, site))
}

pub fn span(db: &dyn Db, running: &Running, event: &Event) -> Option<Span> {
    span_of(db, running, event.unit, event.site?)
}

/// "Sector.fsm:12".
pub fn place(db: &dyn Db, span: Span) -> String {
    format!("{}:{}", file_name(db, span.file), line_index(db, span.file).line_of(span.range.start().into()) + 1)
}

/// The place and first line of some code.
pub fn quote(db: &dyn Db, running: &Running, unit: UnitId, site: Site) -> Option<(String, String)> {
    let span = span_of(db, running, unit, site)?;
    let code = one_line(&outline(db, span.file).text[span.sml_range()]);
    let head = code
        .split_inclusive(" then")
        .next()
        .filter(|_| !code.starts_with("action"))
        .or(code.split_inclusive(' ').nth(1));
    Some((place(db, span), head.unwrap_or_default().trim().into()))
}

pub fn words(running: &Running, event: &Event) -> String {
    let Unit { name, kind, .. } = &running.units[event.unit];
    match &event.what {
        Happening::Fires(clause) => {
            let response = kind.machine().map(|machine| &machine.body.when(*clause).response);
            let plan = match response {
                Some(Response::Do { name, .. }) => format!("do {}", name.name),
                Some(Response::MoveTo(Destination::State { name, .. } | Destination::Parameter(name))) => {
                    format!("move_to {}", name.name)
                }
                _ => String::new(),
            };
            format!("{name} finds a clause true: {plan}")
        }
        Happening::Takes(command) => format!("{name} takes {}", running.command_name(*command)),
        Happening::Drops(command) => {
            format!("{name} drops {}, which its state does not have", running.command_name(*command))
        }
        Happening::Sends(command, to) => {
            let receivers: Vec<&Name> = to.iter().map(|&unit| running.units[unit].name).collect();
            format!("{name} sends {} to {}", running.command_name(*command), listed(&receivers, 3))
        }
        Happening::IsSent(command) => format!("the operator sends {} to {name}", running.command_name(*command)),
        Happening::Moves { from, to } => format!("{name} moves from {} to {}", kind.states[*from], kind.states[*to]),
        Happening::Does(what) => format!("{name} {what}"),
    }
}

/// With its place, where it has one.
pub fn line(db: &dyn Db, running: &Running, event: &Event) -> String {
    let place = span(db, running, event).map(|span| format!("  ({})", place(db, span))).unwrap_or_default();
    format!("{}{place}", words(running, event))
}

/// What a unit is in the middle of, if anything.
pub fn activity(db: &dyn Db, running: &Running, config: &[Slot], unit: UnitId) -> Vec<String> {
    let mut parts = Vec::new();
    let line = running.units[unit]
        .program
        .as_ref()
        .filter(|_| running.place(config, unit) != 0)
        .map(|it| &it.lines[running.place(config, unit)]);
    if let Some((place, code)) = line.and_then(|line| quote(db, running, unit, line.site)) {
        parts.push(match running.blocker(config, unit) {
            Some(Some(other)) => format!("waits for {} at `{code}` ({place})", running.units[other].name),
            Some(None) => format!("waits at `wait_for` ({place})"),
            None => format!("next: `{code}` ({place})"),
        });
    }
    parts.extend(running.queued(config, unit).map(|command| format!("has {} queued", running.command_name(command))));
    parts
}

/// A line for each unit; siblings that look alike share one. A shared child is shown under its first parent.
pub fn tree(db: &dyn Db, running: &Running, config: &[Slot], root: UnitId, most_lines: usize) -> Vec<String> {
    let summary = |unit: UnitId| {
        let mut parts = vec![running.state_name(config, unit).to_string()];
        parts.extend(running.overrides.excluded.contains(&unit).then(|| "excluded".into()));
        parts.extend(
            Some(running.parameters(config, unit))
                .filter(|it| !it.is_empty())
                .map(|it| Value::Arguments(it).to_string()),
        );
        parts.extend(activity(db, running, config, unit));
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
            (&running.units[alike[0]], alike.iter().map(|&unit| running.units[unit].name).collect::<Vec<_>>());
        let kind = if first.kind.name.is(first.name) { String::new() } else { format!(" ({})", first.kind.name) };
        lines.push(format!("{}{}{kind}: {}", "  ".repeat(depth), listed(&names, 3), summary(alike[0])));
        let mut children: Vec<UnitId> =
            first.children.iter().copied().filter(|&child| !std::mem::replace(&mut shown[child], true)).collect();
        children.sort_by(|&a, &b| running.units[a].name.natural_order(running.units[b].name));
        let is_leaf = |unit: UnitId| running.units[unit].children.is_empty();
        let look_alike = |&a: &UnitId, &b: &UnitId| {
            is_leaf(a)
                && is_leaf(b)
                && std::ptr::eq(running.units[a].kind, running.units[b].kind)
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
        Move::Step(_) => format!("step {}", word(unit.name)),
        Move::Answer(_, state) => format!("answer {} {}", word(unit.name), unit.kind.states[state]),
        Move::Proceed(_, state) | Move::Drift(_, state) => {
            format!("set {} {}", word(unit.name), unit.kind.states[state])
        }
        Move::Command(_, command) => format!("send {} {}", word(unit.name), running.command_name(command)),
    }
}

//! Makes the steps of a large tree short enough to read. The script keeps them all.

use super::event::{Event, EventKind};
use crate::model::{Name, Site};
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::events::{Happening, Recorded};
use crate::source::span::Span;
use crate::text::wording::{counted, listed};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::{Discriminant, discriminant};

/// So many events between two disturbances are told one by one.
const MOST_IN_FULL: usize = 24;
const MOST_OF_THE_START: usize = 8;

/// Equal where nodes of one type, at one depth, do the same.
type Likeness = (Name, usize, Option<Site>, Discriminant<Happening>, Option<Name>);

pub struct Told {
    likeness: Likeness,
    event: Event,
}

/// What one move makes happen.
pub struct Step {
    pub events: Vec<Told>,
    pub is_disturbance: bool,
}

pub struct Line {
    pub words: String,
    pub with_place: String,
    pub span: Option<Span>,
}

/// For each unit, by its first parents.
pub fn depths(system: &TransitionSystem) -> Vec<usize> {
    let mut depths = vec![0; system.units.len()];
    for unit in UnitId::below(depths.len()) {
        depths[unit] = system.units[unit].parents.first().filter(|&&it| it < unit).map_or(0, |&it| depths[it] + 1);
    }
    depths
}

impl Told {
    pub fn of(system: &TransitionSystem, depths: &[usize], logged: &Recorded, event: Event) -> Told {
        let detail = match &event.kind {
            EventKind::Moves { to: it, .. } | EventKind::Takes(it) | EventKind::Drops(it) | EventKind::IsSent(it) => {
                Some(it.clone())
            }
            _ => None,
        };
        let (unit, what) = (system.real(logged.unit), discriminant(&logged.what));
        Told { likeness: (system.units[unit].kind.name.clone(), depths[unit], logged.site, what, detail), event }
    }

    fn line(&self) -> Line {
        let event = &self.event;
        Line { words: event.in_words(), with_place: event.to_string(), span: event.span.or(event.entered) }
    }

    fn is_about_a_lock(&self) -> bool {
        matches!(self.event.kind, EventKind::IsLockedBy(_))
    }
}

fn remark(words: String, span: Option<Span>) -> Line {
    Line { with_place: words.clone(), words, span }
}

/// `is_start` says that the steps begin where the system does. Grants of locks matter only in a deadlock.
pub fn folded(mut steps: Vec<Step>, is_start: bool, keeps_locks: bool) -> Vec<Vec<Line>> {
    steps.iter_mut().for_each(|step| step.events.retain(|it| keeps_locks || !it.is_about_a_lock()));
    steps.retain(|step| !step.events.is_empty());
    let is_same_stretch =
        |a: &Step, b: &Step| !b.is_disturbance || (a.is_disturbance && a.events[0].likeness == b.events[0].likeness);
    let stretches: Vec<&[Step]> = steps.chunk_by(is_same_stretch).collect();
    let told = |(index, stretch): (usize, &&[Step])| {
        let events = || stretch.iter().flat_map(|step| &step.events);
        match events().count() {
            count
                if is_start
                    && index == 0
                    && stretches.len() > 1
                    && !stretch[0].is_disturbance
                    && count > MOST_OF_THE_START =>
            {
                vec![vec![start_up(events())]]
            }
            count if count > MOST_IN_FULL => by_likeness(events()),
            _ => stretch.iter().map(|step| step.events.iter().map(Told::line).collect()).collect(),
        }
    };
    stretches.iter().enumerate().flat_map(told).collect()
}

fn start_up<'t>(events: impl DoubleEndedIterator<Item = &'t Told>) -> Line {
    let (mut seen, mut ends) = (FxHashSet::default(), Vec::<(&Name, usize)>::new());
    for Told { event, .. } in events.rev() {
        if let EventKind::Moves { to, .. } = &event.kind
            && seen.insert(&event.node)
        {
            match ends.iter_mut().find(|it| it.0 == to) {
                Some((_, count)) => *count += 1,
                None => ends.push((to, 1)),
            }
        }
    }
    let ends: Vec<String> =
        ends.iter().map(|&(state, count)| format!("{} to {state}", counted(count, "node"))).collect();
    let moves = if ends.is_empty() { String::new() } else { format!(", which takes {}", listed(&ends, 3)) };
    remark(format!("the system starts up{moves}"), None)
}

/// Only the first node that does something is told in full. A node that does it again begins a second row, and no third.
fn by_likeness<'t>(events: impl Iterator<Item = &'t Told>) -> Vec<Vec<Line>> {
    let (mut times, mut numbers) = (FxHashMap::<_, usize>::default(), FxHashMap::default());
    let mut rows: Vec<(&Told, Vec<&Name>, usize)> = Vec::new();
    for told in events {
        let time = times.entry((&told.likeness, &told.event.node)).or_default();
        *time += 1;
        match *numbers.entry((&told.likeness, *time > 1)).or_insert(rows.len()) {
            number if number == rows.len() => rows.push((told, Vec::new(), 0)),
            number if *time > 2 => rows[number].2 += 1,
            number => rows[number].1.push(&told.event.node),
        }
    }
    let lines = |(first, others, repeats): (&Told, Vec<&Name>, usize)| {
        let line = first.line();
        let likewise = (!others.is_empty()).then(|| remark(format!("likewise {}", listed(&others, 2)), line.span));
        let again = (repeats > 0).then(|| remark(format!("that happens {} more", counted(repeats, "time")), line.span));
        [line].into_iter().chain(likewise).chain(again).collect()
    };
    rows.into_iter().map(lines).collect()
}

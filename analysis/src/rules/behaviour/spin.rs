//! `oscillation`, where one node spins by itself through actions that call functions or change what it tests.

use crate::finding::Finding;
use crate::finding::evidence::Evidence;
use crate::model::{ClauseId, Name};
use crate::query::checks::MachineCheck;
use crate::query::local_loops::merged;
use crate::query::oscillations::spins_at;
use crate::run::event::Event;
use crate::run::sources::Sources;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::state::values::Value;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::Pace;
use crate::source::codes::Code;
use crate::system::binding::Top;
use crate::text::wording::{listed, shortened};
use crate::verify::explicit::outcome::{Run, Stop};
use crate::verify::explicit::spin::has_side_effects;
use std::rc::Rc;

const MAX_TRACE_LINES: usize = 40;

pub struct Spin {
    /// The first of its clauses that has side effects.
    pub clause: ClauseId,
    pub system: Rc<TransitionSystem>,
    pub run: Run,
}

pub fn may_spin(check: MachineCheck) -> bool {
    check.machine.body.clauses().any(|(clause, _)| has_side_effects(&check.machine.body, clause))
}

/// Those that are no local loops, with why the search gave up.
pub fn spins(check: MachineCheck, top: Top, budget: usize) -> (Vec<Spin>, Option<Stop>) {
    let ((all, stop), contexts) = (spins_at(check.file.db, top, budget), check.contexts(false));
    let known = merged(check, &contexts).loops;
    let further = all.into_iter().filter(|(clauses, _)| !known.contains_key(clauses));
    let spin = |(clauses, (system, run)): (Vec<ClauseId>, _)| {
        let clause = clauses.into_iter().find(|&it| has_side_effects(&check.machine.body, it))?;
        Some(Spin { clause, system, run })
    };
    (further.filter_map(spin).collect(), stop)
}

pub fn describe(check: MachineCheck, Spin { clause, system, run }: &Spin) -> Finding {
    let (mut config, mut log, mut states) = (run.start.clone(), EventSink::detailed(), Vec::<&Name>::new());
    for &chosen in &run.moves {
        states.push(system.state_name(&config, UnitId::TOP));
        // The search has replayed these very moves.
        system.apply(&mut config, chosen, Pace::AnyOrder, &mut log).ok();
    }
    states.dedup();
    let route = format!("{} -> {}", shortened(&states, 8).join(" -> "), states[0]);
    let message = format!("`{}` spins for ever ({route}): what its actions do never stops its clauses", check.name());
    let mut finding = check.on_clause(Code::Oscillation, *clause, message).label("this fires in every round");
    let sources = Sources::of(check.file.db, system);
    let events = log.events.iter().flatten().filter_map(|it| Event::of(system, &sources, it));
    let trace = events.filter_map(|it| Some((it.span?, it.in_words()))).take(MAX_TRACE_LINES).collect();
    finding.evidence = Evidence::Oscillation { trace };
    let in_words = |unit: UnitId| {
        let values = Some(system.parameters(&run.start, unit)).filter(|it| !it.is_empty());
        let values = values.map(|it| format!(" ({})", Value::Arguments(it))).unwrap_or_default();
        format!("{} in {}{values}", system.units[unit].name, system.state_name(&run.start, unit))
    };
    finding
        .note(format!("it happens with {}", listed(&system.real_units().map(in_words).collect::<Vec<_>>(), 6)))
        .note("for as long as the children stay like that, the node spins and takes no commands")
        .help("make the action leave the state, or change what the clause tests so that it stops being true")
}

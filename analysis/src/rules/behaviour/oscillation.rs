//! `oscillation`.

use super::command_loop::may_send;
use super::spin;
use crate::finding::Finding;
use crate::finding::allow_comments::is_allowed;
use crate::finding::evidence::Evidence;
use crate::model::{ClauseId, Name, Response};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::query::oscillations::{exact_shapes, oscillation_at, oscillation_budget};
use crate::run::event::Event;
use crate::run::sources::Sources;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::events::{EventSink, Happening, Recorded};
use crate::semantics::engine::step::moves::Pace;
use crate::source::codes::Code;
use crate::source::inputs::{SourceFile, System};
use crate::system::binding::Top;
use crate::system::lookup::{network_of, top_at};
use crate::system::network::NodeId;
use crate::text::wording::listed;
use crate::verify::explicit::oscillation::Oscillation;
use crate::verify::explicit::outcome::{Run, Stop};
use std::collections::BTreeMap;

const MAX_TRACE_LINES: usize = 40;

pub fn check_file(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    let check = FileCheck::new(db, system, file);
    let mut found = Vec::new();
    check.machines().filter(|it| it.machine.is_verified()).for_each(|machine| check_machine(machine, &mut found));
    found
}

fn check_machine(check: MachineCheck, found: &mut Vec<Finding>) {
    let FileCheck { db, system, file, .. } = *check.file;
    let network = network_of(db, system, file);
    let shapes = exact_shapes(db, system, network.domain);
    let is_watched = |node: NodeId| {
        network.domain.is_some()
            && network.below(node, |_, _| true)[1..]
                .iter()
                .any(|&it| network.nodes[it].links.iter().any(|link| link.child == node))
    };
    let (may_send, may_spin) = (may_send(check), spin::may_spin(check));
    let declaration = check.id();
    let mut alike: BTreeMap<_, Vec<NodeId>> = BTreeMap::new();
    for node in NodeId::below(network.nodes.len())
        .filter(|&node| !network.kind_of(node).is_device && network.kind_of(node).is_at(declaration))
    {
        if may_send || may_spin || is_watched(node) {
            alike.entry(shapes[node]).or_default().push(node);
        }
    }
    let mut groups: Vec<Vec<NodeId>> = alike.into_values().collect();
    groups.sort_by_cached_key(|nodes| network.below(nodes[0], |_, _| true).len());
    let mut by_clause: BTreeMap<ClauseId, Finding> = BTreeMap::new();
    let mut undecided: Option<Finding> = None;
    for nodes in groups {
        let names = nodes.iter().map(|&node| network.nodes[node].name.clone());
        // Once the budget has run out on one subtree, larger ones get only the quick search.
        let budget = if undecided.is_some() { 0 } else { oscillation_budget(db, system) };
        let top = top_at(db, network, nodes[0]);
        let (rounds, stop) =
            if may_send || is_watched(top.node) { rounds_at(check, top, budget) } else { Default::default() };
        let (spins, spin_stop) =
            if may_spin { spin::spins(check, top, oscillation_budget(db, system)) } else { Default::default() };
        let stop = stop.or(spin_stop.map(|it| (it, oscillation_budget(db, system))));
        let mut own: BTreeMap<ClauseId, Finding> =
            spins.iter().rev().map(|it| (it.clause, spin::describe(check, it))).collect();
        own.extend(rounds.iter().filter_map(|round| describe(check, round)));
        for (clause, finding) in own {
            by_clause.entry(clause).or_insert(finding).nodes.extend(names.clone());
        }
        if let Some((stop, states)) = stop {
            undecided.get_or_insert_with(|| gave_up(check, stop, states)).nodes.extend(names);
        }
    }
    found.extend(by_clause.into_values().chain(undecided));
}

/// An oscillation, told from the clause that it is reported on.
pub struct Round {
    pub system: TransitionSystem,
    pub run: Run,
    pub clause: ClauseId,
    events: Vec<Recorded>,
}

/// The first oscillation of a node and, for as long as the user has allowed the last, another without its clause. With
/// why the search gave up, and after how many configurations.
pub fn rounds_at(check: MachineCheck, top: Top, budget: usize) -> (Vec<Round>, Option<(Stop, usize)>) {
    let mut rounds: Vec<Round> = Vec::new();
    let is_allowed = |round: &Round| is_allowed(check, Code::Oscillation, check.machine.body.when(round.clause).site);
    while rounds.last().is_none_or(is_allowed) {
        let passed_over: Vec<ClauseId> = rounds.iter().map(|round| round.clause).collect();
        match oscillation_at(check.file.db, top, budget, &passed_over) {
            Ok((system, Oscillation::Found(run))) => match round_of(check, system, run) {
                Some(round) => rounds.push(round),
                None => return (rounds, Some((Stop::LostTrace, 0))),
            },
            Ok((_, Oscillation::Absent)) => break,
            Ok((_, Oscillation::Undecided(stop, states))) => return (rounds, Some((stop, states))),
            Err(stop) => return (rounds, Some((stop, 0))),
        }
    }
    (rounds, None)
}

fn round_of(check: MachineCheck, system: TransitionSystem, run: Run) -> Option<Round> {
    let (mut config, mut log) = (run.start.clone(), EventSink::detailed());
    run.moves.iter().try_for_each(|&chosen| system.apply(&mut config, chosen, Pace::AnyOrder, &mut log)).ok()?;
    let mut events = log.events?;
    let own_clause = |(index, event): (usize, &Recorded)| match event.what {
        Happening::Fires(clause) if event.unit == UnitId::TOP => {
            Some((!matches!(check.machine.body.when(clause).response, Response::Do { .. }), clause, index))
        }
        _ => None,
    };
    let (_, clause, start) = events.iter().enumerate().filter_map(own_clause).min()?;
    events.rotate_left(start);
    Some(Round { system, run, clause, events })
}

fn gave_up(check: MachineCheck, stop: Stop, states: usize) -> Finding {
    let message = format!("undecided: the search for oscillations below `{}` was not finished", check.name());
    let finding = check.finding(Code::Undecided, check.machine.name.site, None, message);
    match stop {
        Stop::Budget => finding
            .note(format!("none was found in {states} configurations, and then the budget ran out"))
            .help("raise it with --budget"),
        reason => finding.note(reason.to_string()),
    }
}

fn describe(check: MachineCheck, &Round { ref system, clause, ref events, .. }: &Round) -> Option<(ClauseId, Finding)> {
    let is_move = |event: &&Recorded| matches!(event.what, Happening::Reports { from, to } if from != to);
    let is_command = |event: &&Recorded| matches!(event.what, Happening::Sends(..));
    let is_commanded = events.iter().filter(is_command).any(|event| event.unit == UnitId::TOP);
    // Of objects that chase each other, the first in the text is told of it.
    let is_earlier_chaser = |event: &Recorded| {
        let (own, other) = (system.units[0].node, &system.units[event.unit]);
        matches!(event.what, Happening::Fires(_)) && other.node < own && other.children.contains(&UnitId::TOP)
    };
    if !is_commanded && events.iter().any(is_earlier_chaser) {
        return None;
    }
    let events: Vec<&Recorded> = events.iter().filter(|it| is_move(it) || is_command(it)).collect();
    let mut changing: Vec<&Name> =
        events.iter().copied().filter(is_move).map(|it| &system.units[it.unit].name).collect();
    changing.sort_by(|a, b| a.natural_order(b));
    changing.dedup();
    let message = format!(
        "`{}` {} for ever, and {} round and round",
        check.name(),
        if is_commanded {
            "keeps commanding its children"
        } else {
            "and the objects that it watches set each other off"
        },
        match changing.len() {
            1 => format!("{} goes", changing[0]),
            _ => format!("{} go", listed(&changing, 3)),
        }
    );
    let mut finding = check.on_clause(Code::Oscillation, clause, message).label("this fires in every round");
    let sources = Sources::of(check.file.db, system);
    let told = events
        .iter()
        .filter_map(|logged| Event::of(system, &sources, logged))
        .filter_map(|it| Some((it.span?, it.in_words())));
    finding.evidence = Evidence::Oscillation { trace: told.take(MAX_TRACE_LINES).collect() };
    if events.len() > MAX_TRACE_LINES {
        finding = finding.note(format!("the round has {} more messages", events.len() - MAX_TRACE_LINES));
    }
    let finding = finding.note("no operator and no device takes part, so it never stops by itself");
    let culprit = if is_commanded {
        "the command that undoes an earlier one"
    } else {
        "the clause that answers the other's answer"
    };
    Some((
        clause,
        finding.help(format!("find {culprit}; `smi-lsp simulate --replay oscillation` steps through the round")),
    ))
}

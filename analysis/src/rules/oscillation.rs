//! `oscillation`.

use super::command_loop::may_send;
use super::copies;
use super::evidence::Evidence;
use super::finding::Finding;
use crate::model::{ClauseId, Name, Response};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::query::oscillations::{exact_shapes, oscillation_at, oscillation_budget};
use crate::run::event::Event;
use crate::run::sources::Sources;
use crate::semantics::engine::events::{Happening, Log, Logged};
use crate::semantics::engine::running::Running;
use crate::source::codes::Code;
use crate::source::inputs::{SourceFile, System};
use crate::source::outline::Home;
use crate::system::lookup::{network_of, top_at};
use crate::system::network::NodeId;
use crate::text::wording::listed;
use crate::verify::explicit::explorer::{Run, Stop};
use crate::verify::explicit::oscillation::Oscillation;
use std::collections::BTreeMap;

const MAX_TRACE_LINES: usize = 40;

#[salsa::tracked(returns(deref))]
pub fn oscillations_in(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    let check = FileCheck::new(db, system, file);
    let mut found = Vec::new();
    check.machines().filter(|&machine| may_send(machine)).for_each(|machine| check_machine(machine, &mut found));
    copies::mark(&check, &mut found, |original| oscillations_in(db, system, original));
    found
}

fn check_machine(check: MachineCheck, found: &mut Vec<Finding>) {
    let FileCheck { db, system, file, .. } = *check.file;
    let network = network_of(db, system, file);
    let shapes = exact_shapes(db, system, network.domain);
    let home = Home { file, piece: check.index };
    let mut alike: BTreeMap<_, Vec<NodeId>> = BTreeMap::new();
    for node in (0..network.nodes.len()).filter(|&node| {
        !network.kind_of(node).is_device && network.kind_of(node).source.as_ref().is_some_and(|it| it.0 == home)
    }) {
        alike.entry(shapes[node]).or_default().push(node);
    }
    let mut groups: Vec<Vec<NodeId>> = alike.into_values().collect();
    groups.sort_by_cached_key(|nodes| network.below(nodes[0], |_, _| true).len());
    let mut by_clause: BTreeMap<ClauseId, Finding> = BTreeMap::new();
    let mut undecided: Option<Finding> = None;
    for nodes in groups {
        let names = nodes.iter().map(|&node| network.nodes[node].name.clone());
        // Once the budget has run out on one subtree, larger ones get only the quick search.
        let budget = if undecided.is_some() { 0 } else { oscillation_budget(db, system) };
        let (stop, states) = match oscillation_at(db, top_at(db, network, nodes[0]), budget) {
            Ok((_, Oscillation::Absent)) => continue,
            Ok((running, Oscillation::Found(run))) => {
                if let Some((clause, finding)) = describe(check, &running, &run) {
                    by_clause.entry(clause).or_insert(finding).nodes.extend(names);
                }
                continue;
            }
            Ok((_, Oscillation::Undecided(stop, states))) => (stop, states),
            Err(stop) => (stop, 0),
        };
        undecided.get_or_insert_with(|| gave_up(check, stop, states)).nodes.extend(names);
    }
    found.extend(by_clause.into_values().chain(undecided));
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

fn describe(check: MachineCheck, running: &Running, run: &Run) -> Option<(ClauseId, Finding)> {
    let (mut config, mut log) = (run.start.clone(), Log::detailed());
    run.moves.iter().try_for_each(|&chosen| running.apply(&mut config, chosen, &mut log)).ok()?;
    let mut events = log.events?;
    let own_do = |event: &Logged| match event.what {
        Happening::Fires(clause)
            if event.unit == 0 && matches!(check.machine.body.when(clause).response, Response::Do { .. }) =>
        {
            Some(clause)
        }
        _ => None,
    };
    let (clause, start) = events.iter().enumerate().filter_map(|(index, event)| Some((own_do(event)?, index))).min()?;
    events.rotate_left(start);
    events.retain(|event| matches!(event.what, Happening::Sends(..) | Happening::Moves { .. }));
    let mut changing: Vec<&Name> = events
        .iter()
        .filter(|it| matches!(it.what, Happening::Moves { .. }))
        .map(|it| &running.units[it.unit].name)
        .collect();
    changing.sort_by(|a, b| a.natural_order(b));
    changing.dedup();
    let message = format!(
        "`{}` keeps commanding its children for ever, and {} round and round",
        check.name(),
        match changing.len() {
            1 => format!("{} goes", changing[0]),
            _ => format!("{} go", listed(&changing, 3)),
        }
    );
    let mut finding = check.on_clause(Code::Oscillation, clause, message).label("this fires in every round");
    let sources = Sources::of(check.file.db, running);
    let told = events
        .iter()
        .map(|logged| Event::of(running, &sources, logged))
        .filter_map(|it| Some((it.span?, it.in_words())));
    finding.evidence = Evidence::Oscillation { trace: told.take(MAX_TRACE_LINES).collect() };
    if events.len() > MAX_TRACE_LINES {
        finding = finding.note(format!("the round has {} more messages", events.len() - MAX_TRACE_LINES));
    }
    let finding = finding.note("no operator and no device takes part, so it never stops by itself");
    Some((clause, finding.help("find the command that undoes an earlier one; `smi-lsp simulate --replay oscillation` steps through the round")))
}

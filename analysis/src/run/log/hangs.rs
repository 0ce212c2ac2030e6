//! Who is still waiting when a run's log ends.

use super::causes::LogCause;
use super::episode::{At, Episode, EpisodeKind};
use super::replay::LogReplay;
use super::watch::Watched;
use crate::model::Name;
use crate::run::sources::Sources;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::UnitId;
use crate::text::wording::{listed, shortened};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::sync::Arc;

/// In milliseconds. An action that has gone on for so long is taken to hang, even if it is not known why.
const HANG_TIME: i64 = 60_000;

/// The first nodes are the replay's units. `has_parted` if the log may be from another version of the domain.
pub fn hangs(nodes: &[Watched], followed: Option<(&LogReplay, &Sources)>, has_parted: bool, end: At) -> Vec<Episode> {
    // The action of a clause prints nothing, so it began after the node's last report.
    let began = |node: UnitId| nodes[node].executing.as_ref().map_or(nodes[node].last_report, |(_, at)| *at);
    let hang = |stuck: &[UnitId], message: String| {
        let start = stuck.iter().map(|&node| began(node)).max().unwrap_or_default();
        let commanded = stuck.iter().filter_map(|&node| Some(nodes[node].executing.as_ref()?.1.origin));
        let start = At { origin: commanded.min().unwrap_or(start.origin), ..start };
        let names = stuck.iter().map(|&node| nodes[node].name.clone()).collect();
        Episode::new(EpisodeKind::Hang, start, names, message).until(end)
    };
    let (mut found, mut told) = (Vec::new(), FxHashSet::default());
    let is_overdue = |node: UnitId| {
        nodes[node].executing.as_ref().is_some_and(|(_, since)| end.elapsed - since.elapsed >= HANG_TIME)
    };
    if let Some((LogReplay { system, config, .. }, sources)) = followed {
        let circle = system.circle_of_waits(config);
        let is_absent = |unit: UnitId| has_parted && nodes[unit].state.is_empty();
        let is_late = |&unit: &UnitId| {
            system.stage(config, unit).is_waiting()
                && !circle.contains(&unit)
                && !system.awaited(config, unit).into_iter().any(is_absent)
                && (is_overdue(unit) || system.awaited(config, unit).into_iter().any(is_overdue))
        };
        let late: Vec<UnitId> = UnitId::below(system.units.len()).filter(is_late).collect();
        for (stuck, ending) in [(&circle, "Nothing can release them"), (&late, "They still wait when the log ends")] {
            let (mut waits, mut clauses) = (Vec::new(), Vec::new());
            for &unit in stuck {
                let awaited = system.awaited(config, unit);
                let with_reason =
                    |&other: &UnitId| match (system.holders(config, other).first(), &nodes[other].executing) {
                        (Some(&holder), _) => format!("{}, which {} has locked", nodes[other].name, nodes[holder].name),
                        (_, Some((command, _))) if matches!(system.stage(config, other), Stage::Answering) => {
                            format!("{}, which has not answered {command}", nodes[other].name)
                        }
                        _ => nodes[other].name.to_string(),
                    };
                let whom: Vec<String> = awaited.iter().map(with_reason).collect();
                waits.push(format!(
                    "{} waits for {}",
                    nodes[unit].name,
                    if whom.is_empty() { "a `wait_for`".into() } else { listed(&whom, 3) }
                ));
                let own = &system.units[unit];
                let excerpt = own
                    .program
                    .as_ref()
                    .and_then(|it| sources.excerpt(own, it.locations[system.location(config, unit)].site));
                clauses.extend(excerpt.map(|it| Arc::new(LogCause { span: it.span, in_type: None, code: it.head() })));
                told.extend(awaited.into_iter().chain([unit]));
            }
            if !stuck.is_empty() {
                found
                    .push(Episode { clauses, ..hang(stuck, format!("{}. {ending}", shortened(&waits, 6).join("; "))) });
            }
        }
    }
    let mut silent: BTreeMap<&Name, Vec<UnitId>> = BTreeMap::new();
    for node in UnitId::below(nodes.len()).filter(|&node| is_overdue(node) && !told.contains(&node)) {
        nodes[node].executing.iter().for_each(|(command, _)| silent.entry(command).or_default().push(node));
    }
    for (command, stuck) in silent {
        let names: Vec<&Name> = stuck.iter().map(|&node| &nodes[node].name).collect();
        found.push(hang(&stuck, format!("{} began {command}, and never reported", listed(&names, 4))));
    }
    found
}

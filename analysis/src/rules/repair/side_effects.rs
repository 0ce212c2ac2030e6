//! Whether an edit brings a finding of any other kind. A fix changes no state or action that others can name, so it can
//! bring one only in its own machine, or as a loop through the nodes above and below it.

use super::candidates::Candidate;
use crate::model::{ClauseId, Name};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::command_loops::can_have_command_loops;
use crate::rules::allow::{self, allows_in};
use crate::rules::depth::Depth;
use crate::rules::machine::check_machine;
use crate::semantics::engine::assembly::{Options, assemble};
use crate::source::codes::{Code, Severity};
use crate::source::outline::{Home, Outline};
use crate::system::lookup::{network_of, top_at};
use crate::system::network::{Network, NodeId};
use crate::system::shapes::children_first;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::command_loops::{self, ClauseVerdict, sending_clauses};
use crate::verify::explicit::oscillation::{self, Oscillation};
use std::cell::OnceCell;
use std::collections::BTreeMap;

/// Oscillations are sought below so many nodes, each with at most so many below it, in so many configurations.
const MOST_TOPS: usize = 8;
const MOST_NODES: usize = 60;
const MOST_CONFIGURATIONS: usize = 2_000;

/// How many errors and warnings of each code each state has.
type Tally = BTreeMap<(Code, Option<Name>), usize>;

pub struct SideEffects<'a> {
    check: MachineCheck<'a>,
    before: Tally,
    /// Its nodes, those above them that send commands, and all below those. `None` if nobody sends any.
    surrounding: Option<Network>,
    command_loops: OnceCell<BTreeMap<(usize, ClauseId), ClauseVerdict>>,
}

impl<'a> SideEffects<'a> {
    pub fn new(check: MachineCheck<'a>) -> SideEffects<'a> {
        let FileCheck { db, system, file, .. } = *check.file;
        let home = Home { file, piece: check.index };
        let surrounding =
            can_have_command_loops(db, system, file).then(|| surrounding(network_of(db, system, file), home)).flatten();
        SideEffects { check, before: tally(check), surrounding, command_loops: OnceCell::new() }
    }

    pub fn are_absent(&self, budget: &Budget, candidate: &Candidate, edited: &Outline) -> Result<bool, GaveUp> {
        let file = self.check.file.with_outline(edited);
        let Some(check) = file.machine(self.check.index) else { return Ok(false) };
        let gains = |(key, count): (_, usize)| count > self.before.get(&key).copied().unwrap_or(0);
        if tally(check).into_iter().any(gains) {
            return Ok(false);
        }
        let (Some(before), Some(machine)) = (&self.surrounding, check.piece.machine()) else { return Ok(true) };
        let home = Home { file: file.file, piece: check.index };
        let after = before.with_machine(home, machine);
        let known = self.command_loops.get_or_init(|| command_loops::find(budget, before));
        for ((kind, clause), verdict) in command_loops::find(budget, &after) {
            let moved = |old: ClauseId| if before.kinds[kind].is_at(home) { candidate.moved(old) } else { old };
            let old = known.iter().find(|((old_kind, old), _)| *old_kind == kind && moved(*old) == clause);
            if verdict.looping.iter().any(|node| old.is_none_or(|(_, old)| old.looping.binary_search(node).is_err())) {
                return Ok(false);
            } else if !verdict.undecided.is_empty() {
                return Err(GaveUp);
            }
        }
        Ok(!self.gains_oscillation(before, &after))
    }

    fn gains_oscillation(&self, before: &Network, after: &Network) -> bool {
        let db = self.check.file.db;
        let oscillates = |network: &Network, node: NodeId| {
            let running = assemble(
                top_at(db, network, node),
                Options { thin_devices: true, full_sets: true, ..Options::default() },
            );
            let budget = Budget::of_configurations(db, MOST_CONFIGURATIONS, db.search_memory());
            running.is_ok_and(|running| matches!(oscillation::search(&budget, &running, &[]), Oscillation::Found(_)))
        };
        let senders = (0..after.kinds.len()).filter(|&kind| !sending_clauses(&after.kinds[kind]).is_empty());
        let tops =
            senders.filter_map(|kind| after.nodes.iter().position(|node| node.kind == kind && !node.links.is_empty()));
        let mut small = tops.take(MOST_TOPS).filter(|&node| after.below(node, |_, _| true).len() <= MOST_NODES);
        small.any(|node| oscillates(after, node) && !oscillates(before, node))
    }
}

/// Loops are left out, since the repair follows each of them by its clauses.
fn tally(check: MachineCheck) -> Tally {
    let mut found = Vec::new();
    check_machine(check, false, &mut found);
    let allows = allows_in(&check.file.outline.text, check.piece.range);
    let needed_here = allows.into_iter().filter(|allow| !allow.is_for(Code::LocalLoop)).collect::<Vec<_>>();
    allow::apply(check.file, &needed_here, Depth::Quick, &mut found);
    let mut tally = Tally::new();
    for finding in found.into_iter().filter(|it| it.severity != Severity::Info && it.code != Code::LocalLoop) {
        *tally.entry((finding.code, finding.state)).or_default() += 1;
    }
    tally
}

fn surrounding(network: &Network, home: Home) -> Option<Network> {
    let sends: Vec<bool> = network.kinds.iter().map(|kind| !sending_clauses(kind).is_empty()).collect();
    let mut is_above: Vec<bool> = (0..network.nodes.len()).map(|node| network.kind_of(node).is_at(home)).collect();
    // One pass is enough unless objects watch each other in a circle.
    let order = children_first(network);
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for &node in &order {
            if !is_above[node] && network.nodes[node].links.iter().any(|link| is_above[link.child]) {
                (is_above[node], has_grown) = (true, true);
            }
        }
    }
    let tops: Vec<NodeId> =
        order.into_iter().filter(|&node| is_above[node] && sends[network.nodes[node].kind]).collect();
    (!tops.is_empty()).then(|| network.part(&network.below_any(&tops, |_, _| true)))
}

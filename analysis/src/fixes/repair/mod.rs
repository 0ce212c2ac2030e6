//! The search for fixes of loops, and of states in which a node should not rest. Small edits of the clauses are tried.
//! The best is the one that mends most, and then the one that changes least.

mod candidate;
mod change;
mod of_loops;
mod of_rests;

use super::judge::{Gain, Judge};
use crate::finding::evidence::{Children, LoopEvidence, RestEvidence};
use crate::finding::{Finding, Fix};
use crate::model::{ClauseId, Destination, Machine};
use crate::query::checks::MachineCheck;
use crate::query::local_loops::merged;
use crate::rules::behaviour::local_loop::undefined_type;
use crate::rules::behaviour::resting;
use crate::rules::project::versions::other_version;
use crate::semantics::outcome::Step;
use crate::system::context::Surroundings;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::machine::loops::{self, Loops};
use crate::verify::machine::reach::{self, Firing, Reach};
use candidate::{Candidate, Tier};
use change::{Change, Gauge};
use std::cell::Cell;
use std::cmp::Reverse;
use std::time::Duration;

pub const MOST_OFFERED: usize = 3;
/// Where a fix could mend other findings too, so many sound ones are compared.
const MOST_COMPARED: usize = 6;
pub const TIME_LIMIT: Duration = Duration::from_secs(2);

pub fn of_loop(check: MachineCheck, finding: &Finding, evidence: &LoopEvidence, most: usize) -> Vec<(Fix, Gain)> {
    let children = Children::of(evidence);
    let contexts = children.contexts(check, check.machine);
    let all = merged(check, &contexts);
    let (Some(target), Some(repair)) = (all.loops.get(&evidence.clauses()), Repair::new(check, finding, children))
    else {
        return Vec::new();
    };
    let repair = Repair { target_loop: Some(evidence.clauses()), ..repair };
    let gauge = Gauge::new(check, &contexts, target.surroundings, &target.found.witness);
    let mut fixes = repair.search(gauge, &of_loops::STAGES, |tier| of_loops::of_tier(check, target, tier), most);
    let is_sure = undefined_type(check, target.surroundings, &evidence.witness).is_none()
        && other_version(check).is_none()
        && !repair.is_cut_short.get();
    fixes.iter_mut().for_each(|(fix, _)| fix.is_safe &= is_sure);
    fixes
}

pub fn of_rest(check: MachineCheck, finding: &Finding, evidence: &RestEvidence, most: usize) -> Vec<(Fix, Gain)> {
    let contexts = check.contexts(false);
    let living = resting::living_contexts(check, &contexts);
    let target = resting::merged(check, &living).0.into_iter().find(|it| it.is(check, evidence));
    let Some((target, repair)) = target.zip(Repair::new(check, finding, Children::AsTheyAre)) else {
        return Vec::new();
    };
    let gauge = Gauge::new(check, &living, target.surroundings, &target.found.witness).for_rest_in(target.found.state);
    let mut fixes = repair.search(gauge, &of_rests::STAGES, |tier| of_rests::of_tier(check, &target, tier), most);
    // Which state should show is for the author to say.
    fixes.iter_mut().for_each(|(fix, _)| fix.is_safe = false);
    fixes
}

/// One context before the edit.
struct Before<'a> {
    loops: &'a Loops,
    reach: Option<&'a Reach>,
}

struct Repair<'a> {
    check: MachineCheck<'a>,
    target_loop: Option<Vec<ClauseId>>,
    judge: Judge<'a>,
    /// Some candidate was not judged, so one that was is not known to be the only one.
    is_cut_short: Cell<bool>,
    /// The plain contexts, and the others that matter.
    before: Vec<(Children, Vec<Before<'a>>)>,
    budget: Budget<'a>,
}

impl<'a> Repair<'a> {
    /// `None` without the whole list of loops, since a new one could not be told from an old one.
    fn new(check: MachineCheck<'a>, finding: &'a Finding, children: Children) -> Option<Repair<'a>> {
        let mut variants = vec![Children::AsTheyAre, children];
        variants.extend(check.file.system.settings(check.file.db).partitions.then_some(Children::Excluded));
        variants.sort_unstable();
        variants.dedup();
        let before = |children: Children| {
            let of_context = |it: &Surroundings| {
                let loops = Some(check.loops(it)).filter(|loops| !loops.has_more && !loops.gave_up)?;
                Some(Before { loops, reach: (children == Children::AsTheyAre).then(|| check.reach(it)) })
            };
            Some((children, children.contexts(check, check.machine).iter().map(of_context).collect::<Option<_>>()?))
        };
        Some(Repair {
            before: variants.into_iter().map(before).collect::<Option<_>>()?,
            judge: Judge::new(check, finding),
            is_cut_short: Cell::new(false),
            check,
            target_loop: None,
            budget: Budget::of_time(check.file.db, TIME_LIMIT),
        })
    }

    fn search(
        &self,
        gauge: Gauge,
        stages: &[&[Tier]],
        candidates: impl Fn(Tier) -> Vec<Candidate>,
        most: usize,
    ) -> Vec<(Fix, Gain)> {
        let compared = if self.judge.has_other_findings() { MOST_COMPARED } else { most };
        let mut accepted: Vec<(Change, Gain, Fix)> = Vec::new();
        for tiers in stages {
            // A later stage writes more, so it is for faults that no earlier one mends without weakening a way into an
            // error.
            if accepted.iter().any(|(change, ..)| !change.weakens_error) {
                break;
            }
            let mut ranked: Vec<(Change, Candidate)> = Vec::new();
            for candidate in tiers.iter().flat_map(|&tier| candidates(tier)).take_while(|_| self.goes_on()) {
                self.check.file.db.unwind_if_revision_cancelled();
                if ranked.iter().all(|(_, earlier)| earlier.fix.edits != candidate.fix.edits) {
                    ranked.extend(gauge.measure(&candidate).map(|change| (change, candidate)));
                }
            }
            ranked.sort_by_key(|(change, candidate)| (*change, candidate.tier));
            let judged =
                |(change, candidate): (Change, Candidate)| Some((change, self.gain(&candidate)?, candidate.fix));
            accepted.extend(ranked.into_iter().take_while(|_| self.goes_on()).filter_map(judged).take(compared));
        }
        accepted.sort_by_key(|(change, gain, _)| (change.weakens_error, Reverse(gain.mended)));
        let labelled = |(change, gain, fix): (Change, Gain, Fix)| match change.weakens_error {
            true => (
                Fix { title: format!("{} (weakens the way into an error state)", fix.title), is_safe: false, ..fix },
                gain,
            ),
            false => (fix, gain),
        };
        accepted.into_iter().take(most).map(labelled).collect()
    }

    fn goes_on(&self) -> bool {
        self.is_cut_short.update(|so_far| so_far || !self.budget.has_time());
        self.budget.has_time()
    }

    /// `None` if it must not be offered.
    fn gain(&self, candidate: &Candidate) -> Option<Gain> {
        let edited = &self.judge.edited(&candidate.fix.edits)?;
        let judged =
            |is_sound| if is_sound { self.judge.judge(&self.budget, edited, candidate.shift) } else { Ok(None) };
        let verdict = self.is_sound(candidate, edited.items[0].machine()?).and_then(judged);
        self.is_cut_short.update(|so_far| so_far || verdict.is_err());
        verdict.ok()?
    }

    /// In every context: no new loop, no state cut off, and no clause killed. Most candidates end here.
    fn is_sound(&self, candidate: &Candidate, machine: &Machine) -> Result<bool, GaveUp> {
        let body = &machine.body;
        let mut can_fire: Vec<ClauseId> = Vec::new();
        let mut could_fire: Vec<ClauseId> = candidate.shift.added().into_iter().collect();
        for (children, before) in &self.before {
            let contexts = children.contexts(self.check, machine);
            for (Surroundings { context, .. }, before) in contexts.iter().zip(before) {
                let others = before.loops.found.iter().filter(|found| Some(found.clauses()) != self.target_loop);
                let known: Vec<_> = others
                    .map(|found| {
                        found
                            .steps
                            .iter()
                            .map(|&step| Step { clause: candidate.shift.moved(step.clause), ..step })
                            .collect()
                    })
                    .collect();
                if loops::has_other_than(&self.budget, body, context, &known)? {
                    return Ok(false);
                }
                let Some(old) = before.reach else { continue };
                let new = reach::explore(&self.budget, body, context);
                let reached = |reach: &Reach| reach.graph().reachable_from(body.initial);
                if new.gave_up {
                    return Err(GaveUp);
                }
                if reached(old).into_iter().zip(reached(&new)).any(|(before, after)| before && !after) {
                    return Ok(false);
                }
                let old_clauses = self.check.machine.body.clauses().map(|(clause, _)| clause);
                could_fire.extend(
                    old_clauses.filter(|&it| old.firing(it) == Firing::Possible).map(|it| candidate.shift.moved(it)),
                );
                can_fire
                    .extend(body.clauses().map(|(clause, _)| clause).filter(|&it| new.firing(it) == Firing::Possible));
            }
        }
        // A clause that the edit kills was probably wanted; and a dead `move_to` of the own state must not wake up.
        can_fire.sort_unstable();
        could_fire.sort_unstable();
        let spins = |clause: &ClauseId| {
            body.when(*clause).response.destination().and_then(Destination::state) == Some(clause.state)
        };
        let needs_variant = |clause: &ClauseId| self.before.len() > 1 && Some(*clause) == candidate.shift.added();
        Ok(could_fire.iter().all(|clause| can_fire.binary_search(clause).is_ok() || needs_variant(clause))
            && can_fire.iter().filter(|clause| spins(clause)).all(|clause| could_fire.binary_search(clause).is_ok()))
    }
}

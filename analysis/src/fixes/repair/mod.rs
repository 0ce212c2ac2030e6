//! Checked fixes for local loops. Small edits of the loop's clauses are ranked by how little they change, and one is
//! offered only if, in every context of the machine, this loop is gone, no state is cut off, and
//! the system gains no error or warning.

mod candidates;
mod change;
mod side_effects;

use crate::finding::evidence::{Children, LoopEvidence};
use crate::finding::{Finding, Fix};
use crate::model::{ClauseId, Destination, Machine};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::query::local_loops::merged;
use crate::rules::behaviour::local_loop::undefined_type;
use crate::rules::project::versions::other_version;
use crate::source::inputs::System;
use crate::source::outline::Outline;
use crate::system::context::Surroundings;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::machine::loops::{self, Loop, Loops};
use crate::verify::machine::reach::{self, Firing, Reach};
use candidates::{Candidate, Tier};
use change::{Change, Gauge};
use side_effects::SideEffects;
use std::cell::Cell;
use std::time::Duration;

pub const MOST_OFFERED: usize = 3;
const TIME_LIMIT: Duration = Duration::from_secs(2);

pub fn loop_fixes(db: &dyn Db, system: System, finding: &Finding, evidence: &LoopEvidence, most: usize) -> Vec<Fix> {
    let file = FileCheck::new(db, system, finding.span.file);
    let Some(check) = file.machine_at_offset(finding.span.sml_range().start()) else { return Vec::new() };
    let children = Children::of(evidence);
    let contexts = children.contexts(check, check.machine);
    let all = merged(check, &contexts);
    // Without the whole list of loops, a new one could not be told from an old one.
    let Some(target) = all.loops.get(&evidence.clauses()).filter(|_| !all.has_more && all.undecided.is_empty()) else {
        return Vec::new();
    };

    let mut variants = vec![Children::AsTheyAre, children];
    variants.extend(system.settings(db).partitions.then_some(Children::Excluded));
    variants.sort_unstable();
    variants.dedup();
    let before = |children: Children| {
        let of_context = |it: &Surroundings| Before {
            loops: check.loops(it),
            reach: (children == Children::AsTheyAre).then(|| check.reach(it)),
        };
        (children, children.contexts(check, check.machine).iter().map(of_context).collect())
    };
    let repair = Repair {
        side_effects: SideEffects::new(check),
        is_cut_short: Cell::new(false),
        check,
        target: target.found,
        before: variants.iter().copied().map(before).collect(),
        budget: Budget::of_time(db, TIME_LIMIT),
    };
    let mut gauge = Gauge::new(check, &contexts, target.surroundings, &target.found.witness);

    let mut accepted: Vec<(Change, Fix)> = Vec::new();
    for tiers in Tier::STAGES {
        // A later stage changes more, so it is for loops that no earlier one mends without weakening a way into an
        // error.
        if accepted.iter().any(|(change, _)| !change.weakens_error) {
            break;
        }
        let mut ranked: Vec<(Change, Candidate)> = Vec::new();
        for candidate in
            tiers.iter().flat_map(|&tier| candidates::of_tier(check, target, tier)).take_while(|_| repair.goes_on())
        {
            db.unwind_if_revision_cancelled();
            ranked.extend(gauge.measure(&candidate).map(|change| (change, candidate)));
        }
        ranked.sort_by_key(|(change, candidate)| (*change, candidate.tier));
        let sound =
            ranked.into_iter().take_while(|_| repair.goes_on()).filter(|(_, candidate)| repair.accepts(candidate));
        accepted.extend(sound.take(most).map(|(change, candidate)| (change, candidate.fix)));
    }
    accepted.sort_by_key(|(change, _)| change.weakens_error);
    let is_sure = undefined_type(check, target.surroundings, &evidence.witness).is_none()
        && other_version(check).is_none()
        && !repair.is_cut_short.get();
    let labelled = |(change, fix): (Change, Fix)| match change.weakens_error {
        true => Fix { title: format!("{} (weakens the way into an error state)", fix.title), is_safe: false, ..fix },
        false => Fix { is_safe: fix.is_safe && is_sure, ..fix },
    };
    accepted.into_iter().take(most).map(labelled).collect()
}

/// One context before the edit.
struct Before<'a> {
    loops: &'a Loops,
    reach: Option<&'a Reach>,
}

struct Repair<'a> {
    check: MachineCheck<'a>,
    target: &'a Loop,
    side_effects: SideEffects<'a>,
    /// Some candidate was not judged, so one that was is not known to be the only one.
    is_cut_short: Cell<bool>,
    /// The plain contexts, and the others that matter.
    before: Vec<(Children, Vec<Before<'a>>)>,
    budget: Budget<'a>,
}

impl Repair<'_> {
    fn goes_on(&self) -> bool {
        self.is_cut_short.update(|so_far| so_far || !self.budget.has_time());
        self.budget.has_time()
    }

    fn accepts(&self, candidate: &Candidate) -> bool {
        let Some(edited) = &self.edited(candidate) else { return false };
        let Some(machine) = edited.items[0].machine() else { return false };
        let verdict = self
            .is_sound(candidate, machine)
            .and_then(|is_sound| Ok(is_sound && self.side_effects.are_absent(&self.budget, candidate, edited)?));
        self.is_cut_short.update(|so_far| so_far || verdict.is_err());
        verdict == Ok(true)
    }

    /// The declaration after an edit, if that is valid text.
    fn edited(&self, candidate: &Candidate) -> Option<Outline> {
        let edited = self.check.edited(&candidate.fix.edits);
        let longest = |text: &str| smi_syntax::lines(text).map(|(_, line)| line.len()).max().unwrap_or(0);
        let fits = longest(&edited.text)
            <= (smi_syntax::LONGEST_LINE - "\r\n".len())
                .max(longest(&self.check.file.outline.text[self.check.item.range]));
        (fits && edited.items[0].lowered.flaws.is_empty()).then_some(edited)
    }

    fn is_sound(&self, candidate: &Candidate, machine: &Machine) -> Result<bool, GaveUp> {
        let body = &machine.body;
        let mut can_fire: Vec<ClauseId> = Vec::new();
        let mut could_fire: Vec<ClauseId> = candidate.added_clause().into_iter().collect();
        for (children, before) in &self.before {
            let contexts = children.contexts(self.check, machine);
            for (Surroundings { context, .. }, before) in contexts.iter().zip(before) {
                let others = before.loops.found.iter().filter(|found| found.clauses() != self.target.clauses());
                let known: Vec<_> =
                    others.map(|found| found.steps.iter().map(|&step| candidate.moved_step(step)).collect()).collect();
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
                could_fire
                    .extend(old_clauses.filter(|&it| old.firing(it) == Firing::Possible).map(|it| candidate.moved(it)));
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
        let needs_variant = |clause: &ClauseId| self.before.len() > 1 && Some(*clause) == candidate.added_clause();
        Ok(could_fire.iter().all(|clause| can_fire.binary_search(clause).is_ok() || needs_variant(clause))
            && can_fire.iter().filter(|clause| spins(clause)).all(|clause| could_fire.binary_search(clause).is_ok()))
    }
}

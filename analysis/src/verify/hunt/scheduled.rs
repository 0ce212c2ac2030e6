//! The scheduled search disturbs the system once, lets the engine's own order take it as far as
//! it goes, and disturbs it again, breadth first. Of equal children only one is disturbed.

use super::player::MOST_ROUNDS;
use crate::model::{Claim, Condition, Requirement, Requirements};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::left_alone::{LeftAlone, RunEnd};
use crate::semantics::engine::step::moves::{Move, Pace};
use crate::semantics::engine::step::scheduler::Scheduler;
use crate::verify::budget::Budget;
use crate::verify::explicit::digraph::Id;
use crate::verify::explicit::explorer::{canonicalize, find_repeated_siblings};
use crate::verify::explicit::judge::is_trigger;
use crate::verify::explicit::outcome::{Judgement, Judgements, Run};
use crate::verify::explicit::referee::Referee;
use crate::verify::explicit::store::Store;
use crate::verify::explicit::successors::Successors;
use crate::verify::explicit::tally::Tally;
use rustc_hash::FxHashSet;

/// In slots that are copied and moves that are made, for the first stretch, and for each budgeted configuration.
const FIRST_WORK: usize = 4_000_000;
const WORK_PER_BUDGETED_STATE: usize = 40;
const WORK_OF_A_MOVE: usize = 40;
/// One stretch gets one in so many parts of the time that is left.
const SHARE_OF_TIME: u32 = 10;

pub struct ScheduledSearch<'r> {
    budget: &'r Budget<'r>,
    successors: Successors<'r>,
    file: &'r Requirements,
    /// Where each stretch ended, on the real nodes; and the same with symmetric siblings sorted.
    ends: Store,
    seen: Store,
    /// For each end, the one before it and the disturbance between them.
    came_from: Vec<Option<(Id, Move)>>,
    next: Id,
    work: usize,
    allowed: usize,
}

/// A disturbance and all that follows it.
struct Stretch {
    moves: Vec<Move>,
    end: RunEnd,
    config: Vec<Slot>,
}

impl<'r> ScheduledSearch<'r> {
    pub fn new(
        budget: &'r Budget<'r>,
        system: &'r TransitionSystem,
        environment: &'r Environment,
        file: &'r Requirements,
    ) -> Self {
        let (ends, seen) = (Store::new(system.width), Store::new(system.width));
        let successors = Successors::exact(system, environment);
        ScheduledSearch { budget, successors, file, ends, seen, came_from: Vec::new(), next: 0, work: 0, allowed: 0 }
    }

    /// Goes four times as far as before. Says whether it could go further.
    pub fn go_on(&mut self, judgements: &mut Judgements) -> bool {
        let Successors { system, .. } = self.successors;
        let most = self.budget.configurations.saturating_mul(WORK_PER_BUDGETED_STATE).max(FIRST_WORK / 20);
        self.allowed = (4 * self.allowed).clamp(FIRST_WORK.min(most), most);
        let cannot_refute = |it: &Requirement| matches!(it.claim, Claim::ReachableAgain | Claim::General(_));
        let mut claims = self.file.claims.iter().zip(&judgements.answers[1..]);
        if judgements.answers[0].is_some() && claims.all(|(it, answer)| answer.is_some() || cannot_refute(it)) {
            return false;
        } else if self.came_from.is_empty() {
            self.try_stretch(system.initial(&mut EventSink::default()), None, judgements);
        }
        let (mut skips, mut moves, share) = (Vec::new(), Vec::new(), self.budget.share(SHARE_OF_TIME));
        while (self.next as usize) < self.ends.len() && self.work < self.allowed && !judgements.is_done() {
            let config = self.ends.get(self.next);
            find_repeated_siblings(system, &config, &mut skips);
            self.successors.moves(&config, |unit| skips[unit], &mut moves);
            for &chosen in moves.iter().filter(|it| it.is_disturbance()) {
                if judgements.is_done()
                    || self.work > most
                    || 2 * self.ends.bytes() > (self.budget.memory / 4).max(8 << 20)
                {
                    return false;
                } else if !share.has_time() {
                    return true;
                }
                self.budget.supervisor.checkpoint();
                self.try_stretch(config.clone(), Some((self.next, chosen)), judgements);
            }
            self.next += 1;
        }
        (self.next as usize) < self.ends.len() && self.work < most
    }

    fn stretch(&self, mut config: Vec<Slot>, first: Option<Move>) -> Option<Stretch> {
        let Successors { system, environment, .. } = self.successors;
        let (log, scheduler, mut moves) =
            (&mut EventSink::scheduled(), &mut Scheduler::default(), Vec::from_iter(first));
        first.into_iter().try_for_each(|it| system.apply(&mut config, it, Pace::AnyOrder, log)).ok()?;
        let mut alone = LeftAlone { system, environment, config: &mut config, scheduler, pace: Pace::AnyOrder, log };
        let end = match alone.run(MOST_ROUNDS, |chosen, _, _| moves.push(chosen)).ok()? {
            RunEnd::Repeats(from) => RunEnd::Repeats(from + usize::from(first.is_some())),
            end => end,
        };
        Some(Stretch { moves, end, config })
    }

    fn try_stretch(&mut self, start: Vec<Slot>, from: Option<(Id, Move)>, judgements: &mut Judgements) {
        let Successors { system, environment, .. } = self.successors;
        let referee = Referee { budget: self.budget, system, environment, file: self.file };
        let Some(stretch) = self.stretch(start.clone(), from.map(|it| it.1)) else { return };
        self.work += 4 * system.width + WORK_OF_A_MOVE * stretch.moves.len();
        for (index, answer) in judgements.answers.iter_mut().enumerate().filter(|(_, answer)| answer.is_none()) {
            let requirement = index.checked_sub(1).map(|index| &self.file.claims[index]);
            let failure = requirement.map_or_else(|| self.hangs(&stretch), |it| self.breaks(it, &start, &stretch));
            let run = failure.and_then(|(length, round)| self.run_through(from, &stretch.moves[..length], round));
            self.work += WORK_OF_A_MOVE * run.as_ref().map_or(0, |run| run.moves.len());
            *answer = run.filter(|run| referee.confirms(requirement, run)).map(Judgement::Fails);
        }
        judgements.can_spin |= matches!(stretch.end, RunEnd::Repeats(_));
        let mut sorted = stretch.config.clone();
        canonicalize(system, &mut sorted);
        if matches!(stretch.end, RunEnd::Rest | RunEnd::Repeats(_))
            && self.seen.insert(&sorted) as usize == self.ends.len()
        {
            self.ends.insert(&stretch.config);
            self.came_from.push(from);
        }
    }

    /// The whole run from the start, which ends with some moves of its last stretch.
    fn run_through(&self, from: Option<(Id, Move)>, last: &[Move], round: Option<usize>) -> Option<Run> {
        let start = self.successors.system.initial(&mut EventSink::default());
        let earlier: Vec<Option<(Id, Move)>> =
            std::iter::successors(Some(from), |from| Some(self.came_from[(*from)?.0 as usize])).skip(1).collect();
        let (mut config, mut moves) = (start.clone(), Vec::new());
        for from in earlier.into_iter().rev() {
            let stretch = self.stretch(config, from.map(|it| it.1))?;
            config = stretch.config;
            moves.extend(stretch.moves);
        }
        let repeats_from = round.map(|from| moves.len() + from);
        moves.extend_from_slice(last);
        Some(Run { start, moves, repeats_from })
    }

    /// Goes through some moves again. `visit` hears how many have been made, and the value of any condition, after the
    /// first move and each that can change one.
    fn replay(&self, start: &[Slot], moves: &[Move], mut visit: impl FnMut(usize, &dyn Fn(&Condition) -> bool)) {
        let Successors { system, environment, .. } = self.successors;
        let (mut config, mut tally) = (start.to_vec(), Tally::new(system, environment, self.file, start));
        for (index, &chosen) in moves.iter().enumerate() {
            // It has made these very moves.
            system.apply(&mut config, chosen, Pace::AnyOrder, &mut EventSink::default()).ok();
            if tally.after_move_of(chosen.unit, &config) || index == 0 {
                visit(index + 1, &|condition| tally.holds(&config, condition));
            }
        }
    }

    /// How many moves show it, and from which on they repeat.
    fn hangs(&self, Stretch { moves, end, config }: &Stretch) -> Option<(usize, Option<usize>)> {
        let system = self.successors.system;
        if !system.has_changing_sets() && !system.circle_of_waits(config).is_empty() {
            return Some((moves.len(), None));
        }
        let RunEnd::Repeats(from) = *end else { return None };
        let round = &moves[from..];
        let movers: FxHashSet<UnitId> = round.iter().map(|it| it.unit).collect();
        let is_starved = |unit: UnitId| !movers.contains(&unit) && system.is_held_up(config, unit);
        UnitId::below(system.units.len()).any(is_starved).then_some((moves.len(), Some(from)))
    }

    fn breaks(
        &self,
        Requirement { claim, condition, .. }: &Requirement,
        start: &[Slot],
        stretch: &Stretch,
    ) -> Option<(usize, Option<usize>)> {
        let (Successors { system, environment, .. }, Stretch { moves, end, config }) = (self.successors, stretch);
        let holds = |config: &[Slot], condition: &Condition| environment.holds(system, config, self.file, condition);
        let round = match (claim, *end) {
            (Claim::Never, _) => {
                let mut first = holds(start, condition).then_some(0);
                self.replay(start, moves, |made, holds| first = first.or_else(|| holds(condition).then_some(made)));
                return first.map(|length| (length, None));
            }
            (Claim::ReachableAgain | Claim::General(_), _) | (_, RunEnd::Floods(_) | RunEnd::Unfinished(_)) => {
                return None;
            }
            _ if holds(config, condition) => return None,
            (Claim::OnceSettled, _) => return environment.is_settled(system, config).then_some((moves.len(), None)),
            (_, RunEnd::Repeats(from)) => from,
            (_, RunEnd::Rest) => moves.len(),
        };
        let is_commanded = moves.first().is_some_and(|&it| is_trigger(system, environment, claim, it));
        let trigger = if let Claim::AfterCondition(trigger) = claim { Some(trigger) } else { None };
        if matches!(claim, Claim::AfterCommand(..)) && !is_commanded {
            return None;
        }
        let (mut is_owed, mut is_met_in_round) =
            (is_commanded || (moves.is_empty() && trigger.is_some_and(|it| holds(start, it))), false);
        self.replay(start, moves, |made, holds| {
            let is_met = holds(condition);
            is_owed = !is_met && (is_owed || trigger.is_some_and(holds));
            is_met_in_round |= is_met && made >= round;
        });
        (is_owed && !is_met_in_round).then_some((moves.len(), Some(round)))
    }
}

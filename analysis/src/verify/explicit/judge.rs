//! What a walk shows of the user's requirements. A failure in the part that was walked stands; what has not been
//! expanded may lead anywhere.

use super::digraph::{Digraph, Flags, Id};
use super::explorer::Explorer;
use super::fairness::{Component, Demand, Unfolded, components};
use super::outcome::{Run, Seen, Stop};
use super::successors::DISTURBS;
use crate::model::{Claim, Condition, Requirement, Requirements, WithIds};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::moves::{Move, MoveKind};

/// A run, and the real configuration in which it ends.
type Reached = (Run, Vec<Slot>);

pub struct Judge<'j, 'r> {
    pub explorer: &'j Explorer<'r>,
    pub reversed: Digraph,
    start: &'j [Slot],
    settled: Vec<bool>,
}

/// Whether a move sends the command that a claim is about.
pub fn is_trigger(system: &TransitionSystem, environment: &Environment, claim: &Claim, chosen: Move) -> bool {
    matches!((claim, chosen.kind), (Claim::AfterCommand(name, to), MoveKind::Command(command))
        if system.command_name(command).is(&name.name) && environment.selected[to.subject].contains(&chosen.unit))
}

/// Where the runs that a claim is about begin: in a configuration, or else with a move from another.
type Trigger = (Option<Id>, Id);

impl<'j, 'r> Judge<'j, 'r> {
    pub fn new(explorer: &'j Explorer<'r>, start: &'j [Slot]) -> Self {
        let settled = explorer.each(|config| explorer.successors.environment.is_settled(explorer.system(), config));
        Judge { explorer, reversed: explorer.graph.reversed(explorer.store.len()), start, settled }
    }

    fn is_exact(&self) -> bool {
        self.explorer.successors.folds_at.is_none()
    }

    fn truth(&self, file: &Requirements, condition: &Condition) -> Vec<bool> {
        self.explorer
            .each(|config| self.explorer.successors.environment.holds(self.explorer.system(), config, file, condition))
    }

    fn is_trigger(&self, claim: &Claim, chosen: Move) -> bool {
        is_trigger(self.explorer.system(), self.explorer.successors.environment, claim, chosen)
    }

    /// `None` for a claim that has no trigger.
    pub fn triggers(&self, file: &Requirements, claim: &Claim) -> Option<Vec<Trigger>> {
        let commanded = self.explorer.commanded.iter().flatten().filter(|edge| self.is_trigger(claim, edge.1));
        match claim {
            Claim::AfterCondition(it) => {
                Some((0..).zip(self.truth(file, it)).filter(|it| it.1).map(|it| (None, it.0)).collect())
            }
            Claim::AfterCommand(..) => Some(commanded.map(|&(from, _, to)| (Some(from), to)).collect()),
            _ => None,
        }
    }

    /// A general property is not judged here.
    pub fn claim(&self, file: &Requirements, Requirement { claim, condition, .. }: &Requirement) -> Seen {
        let holds = self.truth(file, condition);
        match claim {
            Claim::Never => self.none(|id| holds[id]),
            Claim::OnceSettled => self.none(|id| self.settled[id] && !holds[id]),
            Claim::ReachableAgain => self.always_reachable(holds),
            Claim::General(_) => Seen::Unsure(Stop::Budget),
            Claim::AfterCondition(_) | Claim::AfterCommand(..) => {
                let run_to_trigger = |(from, to): Trigger| {
                    let (mut run, mut config) = self.run_to(from.unwrap_or(to))?;
                    if from.is_some() {
                        run.moves.push(self.explorer.follow(&mut config, to, |it, _| self.is_trigger(claim, it))?);
                    }
                    Some((run, config))
                };
                self.eventually(&holds, &self.triggers(file, claim).unwrap_or_default(), run_to_trigger)
            }
        }
    }

    /// Whether a goal follows wherever something holds.
    pub fn after(&self, is_trigger: &[bool], goal: &[bool]) -> Seen {
        let triggers: Vec<Trigger> =
            (0..).zip(is_trigger).filter(|(_, is_it)| **is_it).map(|(id, _)| (None, id)).collect();
        self.eventually(goal, &triggers, |(_, id)| self.run_to(id))
    }

    pub fn run_to(&self, id: Id) -> Option<Reached> {
        self.explorer.run_to(self.start, id)
    }

    /// A failure among folded queues may not be real.
    pub fn failure(&self, run: impl FnOnce() -> Option<Run>) -> Seen {
        self.is_exact().then(run).flatten().map_or(Seen::Unsure(Stop::LostTrace), Seen::Failure)
    }

    /// The first bad configuration is a nearest one among those with the shortest queues.
    pub fn none(&self, is_bad: impl Fn(usize) -> bool) -> Seen {
        match (0..self.explorer.store.len()).find(|&id| is_bad(id)) {
            Some(id) => self.failure(|| Some(self.run_to(id as Id)?.0)),
            None => Seen::Nothing,
        }
    }

    /// Nothing more happens there unless the system is disturbed.
    pub fn is_at_end(&self, id: Id) -> bool {
        self.explorer.graph.is_known(id) && self.explorer.graph.edges(id).all(|(_, flags)| flags & DISTURBS != 0)
    }

    /// From some configuration the system, left alone, never comes to rest.
    pub fn can_spin(&self) -> bool {
        let may_rest = |id: Id| !self.explorer.graph.is_known(id) || self.is_at_end(id);
        let mut can_rest: Vec<bool> = (0..self.settled.len() as Id).map(may_rest).collect();
        self.reversed.spread(&mut can_rest, |_, flags| flags & DISTURBS == 0);
        can_rest.contains(&false)
    }

    /// For each unit, the states that it was seen in.
    pub fn states_taken(&self) -> Vec<Vec<bool>> {
        let system = self.explorer.system();
        let mut taken: Vec<Vec<bool>> = system.units.iter().map(|unit| vec![false; unit.kind.states.len()]).collect();
        self.explorer.each(|config| {
            taken.iter_mut().with_ids::<UnitId>().for_each(|(unit, taken)| taken[system.state(config, unit)] = true)
        });
        taken
    }

    /// A way through a folded queue may not be there. So it is shown that such queues run empty, and that the goal can
    /// then be reached without them.
    pub fn always_reachable(&self, goal: Vec<bool>) -> Seen {
        // A value that was not tried may lead there.
        if let Some(parameter) = &self.explorer.successors.environment.inexact {
            return Seen::Unsure(Stop::Values(parameter.clone()));
        }
        let is_exact = self.explorer.each(|config| !self.explorer.successors.has_folded_queue(config));
        let is_folded: Vec<bool> = is_exact.iter().map(|it| !it).collect();
        if is_folded.contains(&true)
            && let unsure @ Seen::Unsure(_) = self.after(&is_folded, &is_exact)
        {
            return unsure;
        }
        let is_goal = |id: usize| !self.explorer.graph.is_known(id as Id) || (goal[id] && is_exact[id]);
        let mut can_reach: Vec<bool> = (0..goal.len()).map(is_goal).collect();
        self.reversed.spread(&mut can_reach, |id, _| is_exact[id as usize]);
        self.none(|id| is_exact[id] && !can_reach[id])
    }

    /// Ends a run in a fair cycle of a component that it has come to.
    pub fn go_round(&self, (mut run, config): Reached, component: &Component, demand: Demand) -> Option<Run> {
        let (stem, round) = Unfolded::new(self.explorer, component, &config, demand).ok()?.lasso()?;
        run.moves.extend(stem);
        run.repeats_from = Some(run.moves.len());
        run.moves.extend(round);
        Some(run)
    }

    /// Seeks a trigger from which an undisturbed, fair run misses the goal.
    fn eventually(&self, goal: &[bool], triggers: &[Trigger], run_to: impl Fn(Trigger) -> Option<Reached>) -> Seen {
        let (explorer, graph) = (self.explorer, &self.explorer.graph);
        let avoids = |id: Id, flags: Flags| !goal[id as usize] && flags & DISTURBS == 0;
        let mut is_after = vec![false; goal.len()];
        triggers.iter().for_each(|&(_, id)| is_after[id as usize] = !goal[id as usize]);
        graph.spread(&mut is_after, avoids);
        let mut is_bad_end: Vec<bool> = (0..goal.len()).map(|id| is_after[id] && self.is_at_end(id as Id)).collect();
        let (mut round, mut unsure) = (None, None);
        if !is_bad_end.contains(&true) {
            for component in components(graph, &self.reversed, |id| is_after[id as usize], DISTURBS) {
                match Unfolded::new(explorer, &component, &explorer.store.get(component.members[0]), Demand::Edges(&[]))
                {
                    Ok(unfolded) if unfolded.has_fair_cycle() => {
                        component.members.iter().for_each(|&id| is_bad_end[id as usize] = true);
                        round = Some(component);
                        break;
                    }
                    outcome => unsure = unsure.or(outcome.err()),
                }
            }
        }
        let mut is_doomed = is_bad_end.clone();
        self.reversed.spread(&mut is_doomed, avoids);
        let Some(&trigger) = triggers.iter().find(|(_, id)| is_doomed[*id as usize]) else {
            return unsure.map_or(Seen::Nothing, Seen::Unsure);
        };
        self.failure(|| {
            let (mut run, mut config) = run_to(trigger)?;
            if !is_bad_end[trigger.1 as usize] {
                for (next, _) in graph.path(trigger.1, avoids, |_, to, _| is_bad_end[to as usize])? {
                    run.moves.push(explorer.follow(&mut config, next, |chosen, _| !chosen.is_disturbance())?);
                }
            }
            match &round {
                Some(component) => self.go_round((run, config), component, Demand::Edges(&[])),
                None => Some(Run { repeats_from: Some(run.moves.len()), ..run }),
            }
        })
    }
}

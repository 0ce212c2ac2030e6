//! Deadlock and the user's requirements, all judged on one walk. A failure in the part that was walked stands even if
//! the budget ran out; without one, the answer is then undecided.

use super::digraph::{Digraph, Flags, Id};
use super::explorer::{DISTURBS, Explorer, Run, Stop};
use super::fairness::Unfolded;
use crate::model::{Claim, Condition, Requirement, Requirements};
use crate::semantics::engine::environment::Environment;
use crate::semantics::engine::events::Log;
use crate::semantics::engine::running::Running;
use crate::semantics::engine::transition::{Move, Slot};
use crate::verify::budget::Budget;

#[derive(Debug, Clone)]
pub enum Judgement {
    Holds,
    Fails(Run),
    Undecided(Stop),
}

pub struct Judgements {
    pub deadlock: Judgement,
    /// One for each requirement.
    pub claims: Vec<Judgement>,
    pub states: usize,
    pub transitions: usize,
    /// Every run of up to this many moves was looked at.
    pub depth: usize,
    /// From some configuration the system, left alone, never comes to rest.
    pub can_spin: bool,
    /// For each unit, the states that it was seen in; `None` unless the walk was complete.
    pub states_taken: Option<Vec<Vec<bool>>>,
}

pub fn judge_requirements(
    budget: &Budget,
    running: &Running,
    environment: &Environment,
    file: &Requirements,
    progress: &dyn Fn(usize),
) -> Judgements {
    let start = running.initial(&mut Log::default());
    let mut explorer = Explorer::new(budget, running, environment);
    let is_trigger = |claim: &Claim, chosen: Move| match (claim, chosen) {
        (Claim::AfterCommand(name, to), Move::Command(unit, command)) => {
            running.command_name(command).is(&name.name) && environment.selected[to.subject].contains(&unit)
        }
        _ => false,
    };
    // For each requirement, the edges by which an operator sends its command, in the order of the walk.
    let mut commanded: Vec<Vec<(Id, Id)>> = vec![Vec::new(); file.claims.len()];
    let note = |from: Id, chosen: Move, to: Id| {
        for (requirement, edges) in
            file.claims.iter().zip(&mut commanded).filter(|_| matches!(chosen, Move::Command(..)))
        {
            if is_trigger(&requirement.claim, chosen) {
                edges.push((from, to));
            }
        }
    };
    let stop = explorer.add(&mut start.clone(), None).and_then(|_| explorer.expand(note, progress)).err();
    let reversed = explorer.graph.reversed(explorer.store.len());
    let judge = Judge { explorer: &explorer, reversed: &reversed, start: &start, stop };

    let truth = |condition: &Condition| judge.each(|config| environment.holds(running, config, file, condition));
    let settled = judge.each(|config| environment.is_settled(running, config));
    let claim = |(requirement, commanded): (&Requirement, &Vec<(Id, Id)>)| {
        let holds = truth(&requirement.condition);
        match &requirement.claim {
            Claim::Never => judge.none(|id| holds[id]),
            Claim::OnceSettled => judge.none(|id| settled[id] && !holds[id]),
            Claim::ReachableAgain => judge.none_of(judge.cannot_reach(holds)),
            Claim::AfterCondition(trigger) => {
                let triggered = truth(trigger);
                judge.eventually(&holds, |is_doomed| {
                    judge.run_to((0..holds.len()).find(|&id| triggered[id] && is_doomed[id])? as Id)
                })
            }
            claim => judge.eventually(&holds, |is_doomed| {
                let &(from, to) = commanded.iter().find(|(_, to)| is_doomed[*to as usize])?;
                let (mut run, mut config) = judge.run_to(from)?;
                run.moves.push(explorer.follow(&mut config, to, |chosen, _| is_trigger(claim, chosen))?);
                Some((run, config))
            }),
        }
    };
    let stuck: Vec<usize> = (0..explorer.graph.len()).filter(|&id| !settled[id] && judge.is_at_end(id as Id)).collect();
    let cannot_settle = if stuck.is_empty() { Vec::new() } else { judge.cannot_reach(settled.clone()) };
    let last_expanded = explorer.graph.len().checked_sub(1).map(|id| id as Id);
    Judgements {
        deadlock: judge.failure_at(stuck.into_iter().find(|&id| cannot_settle[id])),
        claims: file.claims.iter().zip(&commanded).map(claim).collect(),
        states: explorer.store.len(),
        transitions: explorer.graph.edge_count(),
        depth: std::iter::successors(last_expanded, |&id| (id > 0).then(|| explorer.reached_from[id as usize]))
            .skip(1)
            .count(),
        can_spin: judge.can_spin(&settled),
        states_taken: judge.stop.is_none().then(|| judge.states_taken()),
    }
}

struct Judge<'j, 'r> {
    explorer: &'j Explorer<'r>,
    reversed: &'j Digraph,
    start: &'j [Slot],
    stop: Option<Stop>,
}

impl Judge<'_, '_> {
    fn each(&self, value: impl Fn(&[Slot]) -> bool) -> Vec<bool> {
        (0..self.explorer.store.len() as Id).map(|id| value(self.explorer.store.get(id))).collect()
    }

    fn run_to(&self, id: Id) -> Option<(Run, Vec<Slot>)> {
        self.explorer.run_to(self.start, id)
    }

    /// Nothing more happens there unless the system is disturbed.
    fn is_at_end(&self, id: Id) -> bool {
        (id as usize) < self.explorer.graph.len()
            && self.explorer.graph.edges(id).all(|(_, flags)| flags & DISTURBS != 0)
    }

    fn can_spin(&self, settled: &[bool]) -> bool {
        let may_rest = |id: usize| settled[id] || id >= self.explorer.graph.len() || self.is_at_end(id as Id);
        let mut can_rest: Vec<bool> = (0..settled.len()).map(may_rest).collect();
        self.reversed.spread(&mut can_rest, |_, flags| flags & DISTURBS == 0);
        can_rest.contains(&false)
    }

    fn states_taken(&self) -> Vec<Vec<bool>> {
        let Explorer { running, store, .. } = self.explorer;
        let mut taken: Vec<Vec<bool>> = running.units.iter().map(|unit| vec![false; unit.kind.states.len()]).collect();
        for config in (0..store.len() as Id).map(|id| store.get(id)) {
            taken.iter_mut().enumerate().for_each(|(unit, taken)| taken[running.state(config, unit)] = true);
        }
        taken
    }

    fn without_failure(&self) -> Judgement {
        self.stop.clone().map_or(Judgement::Holds, Judgement::Undecided)
    }

    fn failure(run: Option<Run>) -> Judgement {
        run.map_or(Judgement::Undecided(Stop::LostTrace), Judgement::Fails)
    }

    fn failure_at(&self, id: Option<usize>) -> Judgement {
        id.map_or_else(|| self.without_failure(), |id| Judge::failure(self.run_to(id as Id).map(|(run, _)| run)))
    }

    /// The walk is breadth first, so the first bad configuration is a nearest one.
    fn none(&self, is_bad: impl Fn(usize) -> bool) -> Judgement {
        self.failure_at((0..self.explorer.store.len()).find(|&id| is_bad(id)))
    }

    fn none_of(&self, is_bad: Vec<bool>) -> Judgement {
        self.none(|id| is_bad[id])
    }

    /// What has not been expanded may lead anywhere.
    fn cannot_reach(&self, mut can_reach: Vec<bool>) -> Vec<bool> {
        can_reach[self.explorer.graph.len()..].fill(true);
        self.reversed.spread(&mut can_reach, |_, _| true);
        can_reach.into_iter().map(|can| !can).collect()
    }

    /// `triggered` gives a run to a trigger among the configurations from which an undisturbed, fair run misses the goal.
    fn eventually(&self, goal: &[bool], triggered: impl Fn(&[bool]) -> Option<(Run, Vec<Slot>)>) -> Judgement {
        let (explorer, reversed) = (self.explorer, self.reversed);
        let avoids = |id: Id, flags: Flags| !goal[id as usize] && flags & DISTURBS == 0;
        let mut is_bad_end: Vec<bool> = (0..goal.len()).map(|id| !goal[id] && self.is_at_end(id as Id)).collect();
        let mut too_large = vec![false; goal.len()];
        let components = explorer.graph.cyclic_components(reversed, avoids);
        for component in &components {
            match Unfolded::new(explorer, component, explorer.store.get(component[0])) {
                Ok(unfolded) => component.iter().for_each(|&id| is_bad_end[id as usize] = unfolded.has_fair_cycle()),
                Err(_) => too_large[component[0] as usize] = true,
            }
        }
        let mut is_doomed = is_bad_end.clone();
        reversed.spread(&mut is_doomed, avoids);
        let Some((mut run, mut config)) = triggered(&is_doomed) else {
            reversed.spread(&mut too_large, avoids);
            return if triggered(&too_large).is_some() {
                Judgement::Undecided(Stop::Budget)
            } else {
                self.without_failure()
            };
        };
        let mut complete = || {
            let mut at = explorer.id_of(&config)?;
            if !is_bad_end[at as usize] {
                for (next, _) in explorer.graph.path(at, avoids, |_, to, _| is_bad_end[to as usize])? {
                    run.moves.push(explorer.follow(&mut config, next, |chosen, _| !chosen.is_disturbance())?);
                    at = next;
                }
            }
            let component = components.iter().find(|component| component.binary_search(&at).is_ok());
            let (stem, round) =
                component.map_or(Some(Default::default()), |it| Unfolded::new(explorer, it, &config).ok()?.lasso())?;
            run.moves.extend(stem);
            run.repeats_from = Some(run.moves.len());
            run.moves.extend(round);
            Some(std::mem::take(&mut run))
        };
        Judge::failure(complete())
    }
}

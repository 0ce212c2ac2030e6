//! The plain stepper: it makes the moves of a run one by one, with no reduction and no scheduler, and checks that each
//! is possible and that the run ends as it says.

use super::outcome::Run;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::{Agent, Duty, Move, MoveKind, Pace};
use std::collections::BTreeSet;

#[derive(Clone, Copy)]
pub struct Replay<'r> {
    pub system: &'r TransitionSystem,
    pub environment: &'r Environment,
}

/// Where a run is after so many moves.
pub struct Moment<'m> {
    pub made: usize,
    pub config: &'m [Slot],
    /// Of the last move.
    pub log: &'m EventSink,
}

impl Replay<'_> {
    /// Returns where the run ends. `None` if a move is impossible, or if it is said to go on for ever and ends neither
    /// at rest nor in a fair round. `visit` sees the start, and then each move.
    pub fn play(&self, run: &Run, mut visit: impl FnMut(Moment)) -> Option<Vec<Slot>> {
        let (mut config, mut round) = (run.start.clone(), None::<(Vec<Slot>, BTreeSet<Agent>)>);
        visit(Moment { made: 0, config: &config, log: &EventSink::default() });
        for (index, &chosen) in run.moves.iter().enumerate() {
            if run.repeats_from == Some(index) {
                let all = UnitId::below(self.system.units.len()).flat_map(|unit| self.owed_a_move(&config, unit));
                let movers: BTreeSet<Agent> = run.moves[index..].iter().map(|it| it.agent()).collect::<Option<_>>()?;
                round = Some((config.clone(), all.filter(|agent| !movers.contains(agent)).collect()));
            }
            let is_settled =
                matches!(chosen.kind, MoveKind::Command(_)) && self.environment.is_settled(self.system, &config);
            self.moves_of(&config, chosen.unit, is_settled).contains(&chosen).then_some(())?;
            let mut log = EventSink::default();
            self.system.apply(&mut config, chosen, Pace::AnyOrder, &mut log).ok()?;
            if let Some((_, passed_over)) = &mut round {
                passed_over.retain(|agent| self.owed_a_move(&config, agent.0).contains(agent));
            }
            visit(Moment { made: index + 1, config: &config, log: &log });
        }
        let ends_as_said = match (round, run.repeats_from) {
            (Some((first, passed_over)), _) => first == config && passed_over.is_empty(),
            (None, Some(_)) => {
                UnitId::below(self.system.units.len()).all(|it| self.owed_a_move(&config, it).is_empty())
            }
            (None, None) => true,
        };
        ends_as_said.then_some(config)
    }

    pub fn moves_of(&self, config: &[Slot], unit: UnitId, is_settled: bool) -> Vec<Move> {
        let mut moves = Vec::new();
        self.environment.add_moves(self.system, config, unit, is_settled, &mut moves);
        moves
    }

    /// Commands that keep coming do not excuse a device from going on.
    fn owed_a_move(&self, config: &[Slot], unit: UnitId) -> Vec<Agent> {
        let is_passing = self.environment.is_passing(self.system, config, unit);
        let able = self.moves_of(config, unit, false).into_iter().filter_map(Move::agent);
        able.chain(is_passing.then_some((unit, Duty::Proceed))).collect()
    }
}

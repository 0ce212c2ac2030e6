//! What can be done to a settled system on purpose: a command, or the same optional move of many devices.

use super::epoch::Pushes;
use super::skeleton::{PlaceId, Skeleton};
use crate::model::{Colour, Name, StateId};
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use crate::semantics::engine::step::moves::MoveKind;
use crate::verify::explicit::outcome::Remedy;
use crate::verify::hunt::player::{Player, Setting};
use std::collections::BTreeSet;

/// A device that is sent back each time is given up after so many.
const MOST_PUSHES: usize = 8;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Step {
    Command(CommandId),
    Pushes(Pushes),
    /// Of the first device at a place alone. Only real runs have it.
    Push(PlaceId, StateId),
}

impl<'r> Skeleton<'r> {
    pub fn setting(&self) -> Setting<'r> {
        Setting { system: self.system, environment: self.environment, file: self.file }
    }

    pub fn commands(&self) -> Vec<Step> {
        let mut seen = BTreeSet::new();
        self.orders(PlaceId::TOP).filter(|it| seen.insert(it.0)).map(|it| Step::Command(it.0)).collect()
    }

    pub fn single_pushes(&self) -> impl Iterator<Item = Step> {
        self.optional_moves().into_iter().map(|(id, to)| Step::Push(id, to))
    }

    /// Each place with each state that its devices may move to.
    fn optional_moves(&self) -> Vec<(PlaceId, StateId)> {
        let targets = |id: PlaceId| self.behaviour(id).drifts.iter().map(move |it| (id, it.1));
        self.ids().flat_map(targets).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// All devices to a green state, to their initial one, or to one of some name; and then those of one kind alone.
    pub fn pushes(&self) -> Vec<Pushes> {
        let moves = self.optional_moves();
        let those = |is_wanted: &dyn Fn(PlaceId, StateId) -> bool| -> Pushes {
            moves.iter().rev().copied().filter(|&(id, to)| is_wanted(id, to)).collect()
        };
        let kind = |id: PlaceId| &self.places[id].unit.kind;
        let colour = |id: PlaceId, state: StateId| kind(id).machine()?.body.states.get(state.index())?.colour;
        let mut all = vec![
            those(&|id, to| colour(id, to) == Some(Colour::Green)),
            those(&|id, to| self.places[id].initial_state() == to),
        ];
        let named: BTreeSet<(&Name, &Name)> =
            moves.iter().map(|&(id, to)| (&kind(id).states[to], &kind(id).name)).collect();
        all.extend(named.iter().map(|&(state, _)| those(&|id, to| kind(id).states[to] == *state)));
        all.extend(named.iter().map(|&it| those(&|id, to| (&kind(id).states[to], &kind(id).name) == it)));
        let mut seen = BTreeSet::from([Pushes::new()]);
        all.into_iter().filter(|it| seen.insert(it.clone())).collect()
    }
}

impl Step {
    /// Says whether the system has settled after it.
    pub fn play(&self, skeleton: &Skeleton, player: &mut Player) -> bool {
        match self {
            Step::Command(command) => {
                player.attempt_kind(UnitId::TOP, MoveKind::Command(*command)) && player.leave_alone()
            }
            Step::Push(id, to) => {
                player.attempt(MoveKind::Drift(*to).by(skeleton.places[*id].members[0])) && player.leave_alone()
            }
            Step::Pushes(pushes) => (0..MOST_PUSHES).any(|_| {
                let devices = || {
                    pushes.iter().flat_map(|(&id, &to)| skeleton.places[id].members.iter().map(move |&it| (id, it, to)))
                };
                devices().for_each(|(_, unit, to)| _ = player.attempt(MoveKind::Drift(to).by(unit)));
                player.leave_alone()
                    && !devices()
                        .any(|(id, unit, to)| skeleton.may_drift(id, skeleton.system.state(&player.config, unit), to))
            }),
        }
    }

    pub fn remedies(&self, skeleton: &Skeleton) -> Vec<Remedy> {
        let members = |id: PlaceId| &skeleton.places[id].members;
        match self {
            Step::Command(command) => vec![Remedy::Command(UnitId::TOP, *command)],
            Step::Pushes(pushes) => pushes.iter().map(|(&id, &to)| Remedy::AllMove(members(id).clone(), to)).collect(),
            Step::Push(id, to) => vec![Remedy::OneMoves(members(*id)[0], *to)],
        }
    }
}

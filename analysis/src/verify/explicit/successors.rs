//! Where a configuration can go in one move, and what each move is like.
//!
//! A queue can grow without end. To prove something all the same, a walk may *fold* it: its older commands become one
//! entry, which stands for any number of them in any order. That adds runs and loses none.

use super::digraph::Flags;
use super::outcome::Stop;
use crate::model::{ClauseId, WithIds};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::lists::Entry;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::{Move, MoveKind, Pace};

pub const DISTURBS: Flags = 1;
pub const CHANGES_STATE: Flags = 2;
pub const TOP_SENDS: Flags = 4;
pub const TOP_FIRES: Flags = 8;
/// A clause of the top node fires that the search is to pass over.
pub const PASSED_OVER: Flags = 16;
/// A device reports while the engine could have served a request for a lock.
pub const OVERTAKES: Flags = 32;
/// So many levels of the tree have flags of their own. Deeper ones share those of the last.
const LEVELS: usize = 4;
/// A command leaves a folded queue of the top level. The next bits say so of the further levels.
const TOP_UNFOLDS: Flags = 1 << 8;
pub const UNFOLDS: Flags = (TOP_UNFOLDS << LEVELS) - TOP_UNFOLDS;
/// Likewise, a command enters a folded queue.
const FOLDS: Flags = UNFOLDS << LEVELS;

/// The flags of the edges that cannot be taken for ever, where only edges with `all` these flags are: a queue that
/// gains nothing runs empty.
pub fn draining(all: Flags) -> Flags {
    all & UNFOLDS & !((all & FOLDS) >> LEVELS)
}

#[derive(Clone, Copy)]
pub struct Successors<'r> {
    pub system: &'r TransitionSystem,
    pub environment: &'r Environment,
    /// Longer queues are folded to this length.
    pub folds_at: Option<usize>,
    pub passed_over: &'r [ClauseId],
}

impl<'r> Successors<'r> {
    pub fn exact(system: &'r TransitionSystem, environment: &'r Environment) -> Successors<'r> {
        Successors { system, environment, folds_at: None, passed_over: &[] }
    }

    pub fn flags(&self, chosen: Move, log: &EventSink) -> Flags {
        let all = [
            (chosen.is_disturbance(), DISTURBS),
            (log.changed_state, CHANGES_STATE),
            (log.top_sent, TOP_SENDS),
            (log.top_fired.is_some(), TOP_FIRES),
            (log.top_fired.is_some_and(|it| self.passed_over.contains(&it)), PASSED_OVER),
        ];
        all.into_iter().filter(|(holds, _)| *holds).map(|(_, flag)| flag).sum()
    }

    /// `skips` says, for each unit, how many units from it on are passed over.
    pub fn moves(&self, config: &[Slot], skips: impl Fn(UnitId) -> usize, moves: &mut Vec<Move>) {
        let (is_settled, mut unit) = (self.environment.is_settled(self.system, config), UnitId::TOP);
        moves.clear();
        while unit.index() < self.system.units.len() {
            if skips(unit) == 0 {
                self.environment.add_moves(self.system, config, unit, is_settled, moves);
                moves.extend(self.folded_front(config, unit).map(|_| MoveKind::Turn.by(unit)));
            }
            unit.0 += skips(unit).max(1);
        }
    }

    pub fn all_moves(&self, config: &[Slot]) -> Vec<Move> {
        let mut moves = Vec::new();
        self.moves(config, |_| 0, &mut moves);
        moves
    }

    /// Makes each of some moves. Only one that takes from a folded queue has several outcomes.
    pub fn each(
        &self,
        config: &[Slot],
        moves: &[Move],
        mut visit: impl FnMut(Move, Flags, &mut Vec<Slot>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let system = self.system;
        let asks = |chosen: &Move| {
            chosen.kind == MoveKind::Turn
                && matches!(system.stage(config, chosen.unit), Stage::Idle(_))
                && system.list(config, chosen.unit, Field::Queue).iter().any(|it| matches!(it, Entry::Lock(_)))
        };
        let overtaking = if moves.iter().any(asks) { OVERTAKES } else { 0 };
        let mut next = Vec::new();
        for &chosen in moves {
            let folded = self.folded_front(config, chosen.unit).filter(|_| chosen.kind == MoveKind::Turn);
            let queues = folded.map(|commands| self.unfoldings(config, chosen.unit, commands)).unwrap_or_default();
            for queue in queues.into_iter().map(Some).chain(folded.is_none().then_some(None)) {
                let (mut log, mut flags) =
                    (EventSink::default(), if chosen.kind == MoveKind::Turn { 0 } else { overtaking });
                config.clone_into(&mut next);
                if let Some(queue) = queue {
                    next[system.units[chosen.unit].slot(Field::Queue)] = queue;
                    flags |= self.level(chosen.unit) & UNFOLDS;
                }
                system.apply(&mut next, chosen, Pace::AnyOrder, &mut log)?;
                flags |= self.flags(chosen, &log) | self.fold(&mut next);
                visit(chosen, flags, &mut next)?;
            }
        }
        Ok(())
    }

    /// Its bit among [`UNFOLDS`], and its bit among [`FOLDS`].
    fn level(&self, unit: UnitId) -> Flags {
        let above = std::iter::successors(Some(unit), |&it| {
            self.system.units[it].parents.first().copied().filter(|_| it > UnitId::TOP)
        });
        (TOP_UNFOLDS | TOP_UNFOLDS << LEVELS) << (above.take(LEVELS).count() - 1)
    }

    pub fn has_folded_queue(&self, config: &[Slot]) -> bool {
        let is_folded =
            |unit| self.system.list(config, unit, Field::Queue).iter().any(|it| matches!(it, Entry::Several(_)));
        self.folds_at.is_some() && UnitId::below(self.system.units.len()).any(is_folded)
    }

    /// The folded commands that a unit is about to take one of.
    fn folded_front(&self, config: &[Slot], unit: UnitId) -> Option<Slot> {
        self.folds_at?;
        let &Entry::Several(commands) = self.system.list(config, unit, Field::Queue).first()? else { return None };
        let is_idle = matches!(self.system.stage(config, unit), Stage::Idle(_));
        (is_idle && self.system.list(config, unit, Field::Locks).is_empty()).then_some(commands)
    }

    /// The queue with each of the commands in front, as the last of them and not.
    fn unfoldings(&self, config: &[Slot], unit: UnitId, commands: Slot) -> Vec<Slot> {
        let queue = self.system.list(config, unit, Field::Queue).to_vec();
        let mut lists = self.system.lists.borrow_mut();
        let commands = lists.get(commands).clone();
        let queues = commands.iter().flat_map(|&first| [0, 1].map(|from| [&[first], &queue[from..]].concat()));
        queues.map(|queue| lists.slot_of(&queue)).collect()
    }

    fn fold(&self, config: &mut [Slot]) -> Flags {
        let (Some(longest), mut flags) = (self.folds_at, 0) else { return 0 };
        let mut lists = self.system.lists.borrow_mut();
        for (id, unit) in self.system.units.iter().with_ids::<UnitId>() {
            let slot = &mut config[unit.slot(Field::Queue)];
            let are_commands = |pair: &[Entry]| !pair.iter().any(|it| matches!(it, Entry::Lock(_)));
            while lists.get(*slot).len() > longest
                && let Some(at) = lists.get(*slot).windows(2).position(are_commands)
            {
                let mut queue = lists.get(*slot).to_vec();
                let unpacked =
                    |entry: Entry| if let Entry::Several(it) = entry { lists.get(it).to_vec() } else { vec![entry] };
                let mut commands: Vec<Entry> = queue.drain(at..at + 2).flat_map(unpacked).collect();
                commands.sort_unstable();
                commands.dedup();
                queue.insert(at, Entry::Several(lists.slot_of(&commands)));
                *slot = lists.slot_of(&queue);
                flags |= self.level(id) & FOLDS;
            }
        }
        flags
    }
}

//! A tree with one or two of each kind of child. Each real node is the image of one of its nodes, and copies its moves.

use super::player::{Player, Setting};
use crate::semantics::engine::build::assembly::Purpose;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{IDLE, Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::{Move, MoveKind};
use crate::system::binding::Binding;
use crate::system::network::NodeId;
use crate::verify::explicit::outcome::Run;
use crate::verify::reduce::shapes::{Bond, ShapeId, Shapes};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Where two equal children are kept. The first stands for itself alone, and the second for all the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Twins {
    Nowhere,
    /// Below the first node of each kind at this depth.
    AtDepth(usize),
    /// Likewise at every depth.
    Everywhere,
}

pub struct Shrunken {
    pub system: TransitionSystem,
    pub environment: Environment,
    /// For each of its units, the real ones that copy it.
    copies: Vec<Vec<UnitId>>,
    /// For each real unit, the one that it copies.
    models: Vec<Option<UnitId>>,
}

type Groups<'s> = BTreeMap<(ShapeId, &'s Bond), Vec<UnitId>>;

fn groups_of(shapes: &Shapes, unit: UnitId) -> Groups<'_> {
    let mut groups = Groups::new();
    shapes.children[unit]
        .iter()
        .for_each(|(child, bond)| groups.entry((shapes.of_unit[*child], bond)).or_default().push(*child));
    groups
}

/// Each real unit that stays, with its children that stay.
fn kept(shapes: &Shapes, twins: Twins) -> FxHashMap<UnitId, Groups<'_>> {
    let (mut kept, mut pending) = (FxHashMap::default(), vec![(UnitId::TOP, 0, true)]);
    while let Some((unit, depth, is_first)) = pending.pop() {
        kept.entry(unit).or_insert_with(|| {
            let has_twins = is_first && [Twins::Everywhere, Twins::AtDepth(depth)].contains(&twins);
            let mut groups = groups_of(shapes, unit);
            for children in groups.values_mut() {
                children.truncate(1 + usize::from(has_twins));
                pending.extend(
                    children.iter().enumerate().rev().map(|(index, &it)| (it, depth + 1, is_first && index == 0)),
                );
            }
            groups
        });
    }
    kept
}

impl Shrunken {
    /// `shapes` must not count equal children. `None` unless the number of nodes that stay `is_wanted`.
    pub fn of(
        binding: &Binding,
        real: Setting,
        shapes: &Shapes,
        twins: Twins,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<Shrunken> {
        let (kept, units) = (Some(kept(shapes, twins)).filter(|it| is_wanted(it.len()))?, &real.system.units);
        let by_node: FxHashMap<NodeId, UnitId> = kept.keys().map(|&unit| (units[unit].node, unit)).collect();
        let (system, environment) =
            Environment::around_part(binding, Some(real.file), Purpose::Search, &|node| by_node.contains_key(&node))
                .ok()?;
        let own: FxHashMap<UnitId, UnitId> =
            system.real_units().filter_map(|it| Some((*by_node.get(&system.units[it].node)?, it))).collect();
        let (mut models, mut pending) = (vec![None; units.len()], vec![(UnitId::TOP, UnitId::TOP)]);
        while let Some((unit, model)) = pending.pop() {
            if models[unit].is_none() {
                models[unit] = Some(*own.get(&model)?);
                for (key, children) in groups_of(shapes, unit) {
                    let stay = kept.get(&model)?.get(&key)?;
                    pending.extend(
                        children.into_iter().enumerate().rev().map(|(index, it)| (it, stay[index.min(stay.len() - 1)])),
                    );
                }
            }
        }
        for id in UnitId::below(units.len()) {
            let Some(stand_ins) = units[id].stands_for.and_then(|it| models[it]).map(|it| &system.units[it].stand_ins)
            else {
                continue;
            };
            let holder = units[id].parents.first().and_then(|&it| models[it]);
            let is_held_alike =
                |&&it: &&UnitId| holder.is_some_and(|holder| system.units[it].parents.contains(&holder));
            models[id] = stand_ins.iter().find(is_held_alike).or(stand_ins.first()).copied();
        }
        let mut copies = vec![Vec::new(); system.units.len()];
        UnitId::below(units.len()).for_each(|unit| models[unit].into_iter().for_each(|it| copies[it].push(unit)));
        (system.commands == real.system.commands).then_some(Shrunken { system, environment, copies, models })
    }

    /// From a real configuration in which no unit has done anything but look at its clauses.
    pub fn image_of(&self, real: &TransitionSystem, config: &[Slot]) -> Vec<Slot> {
        let mut image = self.system.blank(false);
        for unit in self.system.real_units() {
            self.copies[unit]
                .first()
                .into_iter()
                .for_each(|&it| self.system.set_state(&mut image, unit, real.state(config, it)));
        }
        self.system.wake_all(&mut image, &mut EventSink::default());
        image
    }

    /// Lets each real unit make the moves of its model, where it can.
    pub fn carry_over(&self, run: &Run, real: &mut Player) {
        let setting = Setting { system: &self.system, environment: &self.environment, ..real.setting };
        let (system, mut small, mut round) = (real.setting.system, setting.player_at(run.start.clone()), None);
        for (index, &chosen) in run.moves.iter().enumerate() {
            round = round.or((run.repeats_from == Some(index)).then_some(real.run.moves.len()));
            small.force(chosen);
            let values = system.slot_of_arguments(self.system.arguments(chosen.values));
            for &unit in &self.copies[chosen.unit] {
                if !real.attempt(Move { unit, values, ..chosen }) {
                    system.units[unit].children.iter().for_each(|&child| self.catch_up(child, &small, real));
                    real.attempt(Move { unit, values, ..chosen });
                }
                self.catch_up(unit, &small, real);
            }
            for &unit in self.copies[chosen.unit].iter().flat_map(|&it| &system.units[it].children) {
                self.catch_up(unit, &small, real);
            }
        }
        real.run.repeats_from = round;
    }

    /// A shared child gets a command from each parent, so it has more to do than its model.
    fn catch_up(&self, unit: UnitId, small: &Player, real: &mut Player) {
        let is_done = |model: UnitId| {
            self.system.location(&small.config, model) == IDLE
                && [Field::Queue, Field::Owed]
                    .iter()
                    .all(|&list| self.system.list(&small.config, model, list).is_empty())
        };
        let parents = real.setting.system.units[unit].parents.len();
        for _ in (0..4 * parents).filter(|_| parents > 1 && self.models[unit].is_some_and(is_done)) {
            let is_due = |it: &Move| it.values == 0 && matches!(it.kind, MoveKind::Turn | MoveKind::Answer(_));
            let Some(chosen) = real.moves_of(unit).into_iter().find(is_due) else { break };
            real.force(chosen);
        }
    }
}

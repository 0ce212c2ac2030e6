//! Which commands would lead out of a dead end, if somebody sent them.

use super::player::{Player, Setting};
use crate::model::Condition;
use crate::semantics::engine::program::transition::{CommandId, Label, Slot, UnitId};
use crate::semantics::engine::step::moves::MoveKind;
use crate::verify::budget::{Budget, Effort};
use std::collections::BTreeMap;

const WORK: usize = 10_000_000;

/// A command to the top, or to all the other units of one kind.
#[derive(Clone)]
pub struct Order {
    pub to: Vec<UnitId>,
    pub command: CommandId,
    /// The requirements let an operator send it.
    pub is_allowed: bool,
}

/// Commands to the top are tried first.
pub fn way_out(setting: Setting, from: &[Slot], goal: &Condition, budget: &Budget) -> Option<Vec<Order>> {
    let Setting { system, environment, .. } = setting;
    let mut kinds: BTreeMap<_, Vec<UnitId>> = BTreeMap::new();
    system
        .real_units()
        .for_each(|it| kinds.entry((it != UnitId::TOP, &system.units[it].kind.name)).or_default().push(it));
    let mut orders = Vec::new();
    for to in kinds.into_values() {
        let commands = system.units[to[0]].kind.machine().into_iter().flat_map(|it| &it.vocabulary.commands);
        for command in commands.filter_map(|it| system.command_id(&it.name)) {
            let is_allowed =
                |&unit: &UnitId| environment.orders[unit].iter().any(|it| it.0.label == Label::Order(command));
            orders.push(Order { is_allowed: to.iter().all(is_allowed), to: to.clone(), command });
        }
    }
    let mut player = setting.player_at(from.into());
    player.leave_alone();
    let play = |player: &mut Player, order: &Order| {
        order.to.iter().all(|&unit| player.force(MoveKind::Command(order.command).by(unit))) && player.leave_alone()
    };
    let of_top = orders.iter().take_while(|it| it.to == [UnitId::TOP]).count();
    [&orders[..of_top], &orders].into_iter().find_map(|orders| {
        let is_goal = |config: &[Slot]| setting.holds(config, goal);
        let (path, _) = player.clone().search(orders, &Effort::new(budget.share(1), WORK), play, is_goal)?;
        Some(path.into_iter().cloned().collect())
    })
}

//! What every "holds" of a system rests on.

use crate::model::{Key, Name, Op, Requirements, Subject};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::system::binding::{Binding, Top};
use crate::system::domain::SetId;
use crate::system::network::{Network, NodeId};
use crate::text::wording::listed;
use rustc_hash::FxHashSet;
use std::cell::LazyCell;
use std::collections::BTreeSet;

const MOST_NAMES: usize = 8;

/// `others` are the domains beside that of the system.
pub fn of<'a>(
    system: &TransitionSystem,
    Binding { top, .. }: &Binding,
    file: Option<&Requirements>,
    others: impl Iterator<Item = &'a Network>,
) -> Vec<String> {
    let mut assumed: Vec<String> = [
        "devices start connected, in their initial states",
        if system.has_stand_ins {
            "reports, and commands between domains, arrive at once"
        } else {
            "reports arrive at once"
        },
        "`if`s are unlocked, as fwFSM starts the engine",
        "nobody is excluded or disabled",
    ]
    .map(String::from)
    .into();
    let mut add = |words: &str, names: BTreeSet<&Name>| {
        assumed.extend((!names.is_empty()).then(|| format!("{words}: {}", listed(&Vec::from_iter(names), MOST_NAMES))))
    };
    let unknown = system.units.iter().filter(|unit| unit.kind.source.is_none()).map(|unit| &unit.kind.name);
    add("what no file defines is a device that takes any command", unknown.collect());
    let inside: FxHashSet<NodeId> = system.units.iter().map(|unit| unit.node).collect();
    let mut senders = senders_outside(*top, &inside);
    senders.extend(others.flat_map(|other| senders_in_domain(other, system)));
    add("no command comes from outside the tree but the operator's, though these can send one", senders);
    add("no set is changed from outside the tree, though these can change one", changers_outside(*top, &inside, file));
    let is_stated = |unit: &_| top.network.placement.is_control_unit(*unit).is_some();
    if top.domain.is_none() && has_node_below(system) && !inside.iter().any(is_stated) {
        assumed.push(
            "the tree is one domain, since no file says which nodes are control units (column `control_unit`)".into(),
        );
    }
    assumed
}

fn has_node_below(system: &TransitionSystem) -> bool {
    system.units[1..].iter().any(|unit| unit.program.is_some())
}

fn outside(network: &Network, inside: &FxHashSet<NodeId>) -> impl Iterator<Item = NodeId> {
    NodeId::below(network.nodes.len()).filter(|node| !inside.contains(node) && !network.kind_of(*node).is_device)
}

fn senders_outside<'a>(Top { network, .. }: Top<'a>, inside: &FxHashSet<NodeId>) -> BTreeSet<&'a Name> {
    let sends_to_anybody = |node: NodeId| {
        let Some(machine) = network.kind_of(node).logic().filter(|_| network.domain.is_some()) else { return false };
        machine
            .body
            .instructions()
            .filter_map(|it| it.op.receiver())
            .any(|to| machine.subjects[to.subject].is_parameter())
    };
    let sends_inside = |node: NodeId| {
        network.nodes[node].links.iter().any(|link| inside.contains(&link.child))
            && network.commanded_by(node).any(|it| inside.contains(&it))
    };
    let senders = outside(network, inside).filter(|&node| sends_inside(node) || sends_to_anybody(node));
    senders.map(|node| &network.nodes[node].name).collect()
}

/// Another domain commands an object of this one by the name `DOMAIN::OBJECT`.
fn senders_in_domain<'a>(other: &'a Network, system: &TransitionSystem) -> Vec<&'a Name> {
    let names = LazyCell::new(|| system.units.iter().map(|unit| Key(&*unit.name)).collect::<FxHashSet<_>>());
    let is_ours = |node: NodeId| {
        let parts = other.nodes[node].name.split_once("::");
        parts.is_some_and(|(domain, object)| system.domain_name.is(domain) && names.contains(&Key(object)))
    };
    let has_ours = NodeId::below(other.nodes.len()).any(is_ours);
    let senders = NodeId::below(other.nodes.len()).filter(|&node| has_ours && other.commanded_by(node).any(is_ours));
    senders.map(|node| &other.nodes[node].name).collect()
}

fn changers_outside<'a>(top: Top<'a>, inside: &FxHashSet<NodeId>, file: Option<&Requirements>) -> BTreeSet<&'a Name> {
    let (network, Some(domain)) = (top.network, top.domain) else { return BTreeSet::new() };
    let subjects = inside.iter().filter_map(|&node| network.kind_of(node).logic()).flat_map(|it| &it.subjects);
    let sets = subjects.chain(file.into_iter().flat_map(|it| &it.subjects)).filter(|it| matches!(it, Subject::Set(_)));
    let used: FxHashSet<SetId> =
        sets.filter_map(|it| domain.set_id(it.name())).flat_map(|it| domain.simple_sets(it)).collect();
    let changes_one = |&node: &NodeId| {
        network.kind_of(node).logic().is_some_and(|machine| {
            machine.body.instructions().any(|instruction| match &instruction.op {
                Op::Insert { set, .. } | Op::Remove { set, .. } => match &machine.subjects[set.subject] {
                    Subject::Set(name) => domain.set_id(name).is_some_and(|it| used.contains(&it)),
                    _ => !used.is_empty(),
                },
                _ => false,
            })
        })
    };
    outside(network, inside).filter(changes_one).map(|node| &network.nodes[node].name).collect()
}

//! Which children can stay busy: those that are sent a command that they have.

use super::Surroundings;
use super::{Context, Group, Members};
use crate::model::{Machine, Name, Op, Subject, SubjectId};
use crate::system::domain::{Domain, ObjectId};
use rustc_hash::FxHashSet;

/// Marks the groups that `is_commanded` picks, where being busy would let some clause get past an earlier one.
pub fn mark_busy(machine: &Machine, surroundings: &mut Surroundings, is_commanded: impl Fn(&Group, &Members) -> bool) {
    let (body, Context { groups, roles }) = (&machine.body, &mut surroundings.context);
    let (mut tested, mut tested_before) = (Vec::<usize>::new(), Vec::new());
    let mut is_passed = vec![false; groups.len()];
    for state in &body.states {
        tested_before.clear();
        for when in &state.whens {
            tested.clear();
            tested.extend(when.condition.tests(body).flat_map(|test| &roles[test.of.subject].groups).copied());
            tested.sort_unstable();
            tested_before.iter().filter(|id| tested.binary_search(id).is_err()).for_each(|&id| is_passed[id] = true);
            std::mem::swap(&mut tested, &mut tested_before);
        }
    }
    for (id, group) in groups.iter_mut().enumerate().filter(|(id, group)| is_passed[*id] && !group.is_self) {
        group.may_be_busy = group.may_be_busy || is_commanded(group, &surroundings.members[id]);
    }
}

/// Each command that a machine sends, with its receivers.
pub fn commands_sent(machine: &Machine) -> impl Iterator<Item = (&Name, SubjectId)> {
    machine.body.instructions().filter_map(|instruction| match &instruction.op {
        Op::Do { command, to, .. } => Some((&command.name, to.subject)),
        _ => None,
    })
}

/// The objects of a domain that the user's machines send a command that they have.
pub fn commanded_objects(domain: &Domain) -> FxHashSet<ObjectId> {
    let (mut commanded, mut items, mut seen) = (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
    let machines = domain.objects.iter().filter_map(|object| object.machine.as_ref());
    for (_, machine) in machines.filter(|(item, machine)| !machine.is_framework() && items.insert(*item)) {
        for (command, to) in
            commands_sent(machine).filter(|&(command, to)| seen.insert((command.key(), machine.subjects[to].clone())))
        {
            let receivers: Vec<ObjectId> = match &machine.subjects[to] {
                Subject::Object(name) => domain.object_id(name).into_iter().collect(),
                Subject::Set(name) => {
                    let sets = domain.set_id(name).into_iter().flat_map(|set| domain.simple_sets(set));
                    sets.flat_map(|set| domain.sets[set].members.clone()).collect()
                }
                _ => Vec::new(),
            };
            let has_it = |&id: &ObjectId| {
                domain.objects[id].machine.as_ref().is_some_and(|it| it.1.vocabulary.command(command).is_some())
            };
            commanded.extend(receivers.into_iter().filter(has_it));
        }
    }
    commanded
}

//! Which children can stay busy: those that are sent a command that they have.

use super::Surroundings;
use super::{Context, Group, Members};
use crate::model::{Key, Machine, Name, Op, Subject, SubjectId};
use crate::source::db::SourceDb;
use crate::source::declarations::{DeclarationId, DeclaredMachine, declared_machines, vocabulary_at};
use crate::source::inputs::SourceFile;
use crate::system::domain::{ObjectId, domain};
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

/// Each command that a user's machine sends, with its receivers, once.
#[salsa::tracked(returns(deref))]
fn commands_of<'db>(db: &'db dyn SourceDb, declared: DeclaredMachine<'db>) -> Vec<(Name, Subject)> {
    let (machine, mut seen) = (declared.machine(db), FxHashSet::default());
    let sent =
        commands_sent(machine).filter(|&(command, to)| !machine.is_framework() && seen.insert((Key(command), to)));
    sent.map(|(command, to)| (command.clone(), machine.subjects[to].clone())).collect()
}

/// The objects of a domain that the user's machines send a command that they have.
#[salsa::tracked]
pub fn commanded_objects(db: &dyn SourceDb, file: SourceFile) -> FxHashSet<ObjectId> {
    let (domain, mut commanded, mut seen) = (domain(db, file), FxHashSet::default(), FxHashSet::default());
    let running =
        declared_machines(db, file).iter().flatten().filter(|it| !domain.instances(it.id(db).item).is_empty());
    for (command, to) in running.flat_map(|&it| commands_of(db, it)).filter(|it| seen.insert((Key(&it.0), &it.1))) {
        let receivers: Vec<ObjectId> = match to {
            Subject::Object(name) => domain.object_id(name).into_iter().collect(),
            Subject::Set(name) => {
                let sets = domain.set_id(name).into_iter().flat_map(|set| domain.simple_sets(set));
                sets.flat_map(|set| domain.sets[set].members.clone()).collect()
            }
            _ => Vec::new(),
        };
        let has_it = |&id: &ObjectId| {
            let vocabulary =
                domain.objects[id].machine.and_then(|item| vocabulary_at(db, DeclarationId { file, item }));
            vocabulary.is_some_and(|it| it.command(command).is_some())
        };
        commanded.extend(receivers.into_iter().filter(has_it));
    }
    commanded
}

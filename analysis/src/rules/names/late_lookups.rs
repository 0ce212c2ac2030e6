//! The names that neither the translator nor the loading state manager insists on. A domain starts although they are
//! undeclared. This was seen on v47r1.

use crate::model::{Condition, Declaration, Mention, Op, Operand, Site, Term};
use crate::query::checks::FileCheck;
use rustc_hash::FxHashSet;

pub fn looked_up_late<'a>(check: &'a FileCheck<'a>, item: usize) -> FxHashSet<Site> {
    let mut sites = FxHashSet::default();
    if let Declaration::Set(set) = &check.item(item).lowered.declaration {
        sites.extend(set.class.iter().map(|class| class.site));
    }
    let Some(machine) = check.machine(item) else { return sites };
    let body = &machine.machine.body;
    let (mut mentions, mut conditions) = (Vec::<Mention>::new(), Vec::<&Condition>::new());
    let mut operands = Vec::<&Operand>::new();
    // The clauses of a class are loaded with its first object.
    if !machine.is_run() {
        conditions.extend(body.clauses().map(|(_, when)| &when.condition));
    }
    for instruction in body.instructions() {
        match &instruction.op {
            Op::Do { to, arguments, .. } => {
                mentions.push(*to);
                operands.extend(arguments.iter().map(|it| &it.value));
            }
            Op::If { branches, .. } => conditions.extend(branches.iter().map(|(condition, _)| condition)),
            Op::Wait(awaited) => mentions.extend(awaited),
            Op::Insert { object, .. } | Op::Remove { object: Some(object), .. } => mentions.push(*object),
            Op::Sleep(seconds) => operands.push(seconds),
            _ => {}
        }
    }
    mentions.extend(conditions.into_iter().flat_map(Condition::leaves).filter_map(|leaf| match leaf {
        Condition::Test(test) => Some(body.tests[*test].of),
        Condition::Empty { set, .. } => Some(*set),
        _ => None,
    }));
    for operand in operands {
        match &operand.term {
            Term::Parameter(word) => sites.extend([word.site]),
            Term::Member { owner, name } => sites.extend(owner.iter().map(|it| it.site).chain([name.site])),
            _ => {}
        }
    }
    sites.extend(mentions.iter().filter(|it| !machine.machine.subjects[it.subject].is_parameter()).map(|it| it.site));
    sites
}

//! The contexts of a template: one for each combination of children that known nodes have, or one alone.

use super::{Group, Members, Origin, Surroundings, Tested, Trust};
use crate::model::{ALL_CHILDREN, Machine, Name, Subject, SubjectId, is_framework_type};
use crate::system::catalog::{Catalog, base_types};
use crate::system::type_uses::Combination;

/// Whether `$ANY$written` selects children of a type. fwFSM compares with exact case, so we do wherever the type's
/// own spelling is known.
pub fn selects(catalog: &Catalog, written: &Name, child_type: &Name) -> bool {
    if &**written == ALL_CHILDREN {
        return !is_framework_type(child_type);
    }
    let named = written.is(child_type) || base_types(child_type).any(|base| written.is(base));
    named && correct_spelling(catalog, written).is_none()
}

/// The spelling that fwFSM would match, if `written` differs from it in case only.
pub fn correct_spelling<'a>(catalog: &'a Catalog, written: &Name) -> Option<&'a str> {
    let known = if written.is(ALL_CHILDREN) { ALL_CHILDREN } else { &catalog.get(written)?.name };
    (known != &**written).then_some(known)
}

pub fn subjects_selecting(machine: &Machine, catalog: &Catalog, child_type: &Name) -> Vec<SubjectId> {
    let selecting =
        |&id: &SubjectId| matches!(&machine.subjects[id], Subject::Type(it) if selects(catalog, it, child_type));
    (0..machine.subjects.len()).filter(selecting).collect()
}

struct Builder<'a> {
    machine: &'a Machine,
    catalog: &'a Catalog,
    tested: Tested<'a>,
    result: Surroundings,
    with_exclusions: bool,
}

pub fn of_nodes(
    machine: &Machine,
    catalog: &Catalog,
    combination: &Combination,
    with_exclusions: bool,
) -> Surroundings {
    let result = Surroundings::new(machine, Origin::KnownNodes, combination.nodes.clone());
    let mut builder = Builder { machine, catalog, tested: Tested::new(machine), result, with_exclusions };
    combination.children.iter().for_each(|(type_name, count)| builder.add_type(type_name, Some(*count)));
    builder.finish()
}

pub fn alone(machine: &Machine, catalog: &Catalog, with_exclusions: bool) -> Surroundings {
    let result = Surroundings::new(machine, Origin::Alone, Vec::new());
    let mut builder = Builder { machine, catalog, tested: Tested::new(machine), result, with_exclusions };
    for subject in &machine.subjects {
        if let Subject::Type(name) = subject
            && !name.is(ALL_CHILDREN)
            && correct_spelling(catalog, name).is_none()
            && !builder.result.members.iter().any(|members| members.type_name.is(name))
        {
            builder.add_type(name, None);
        }
    }
    let all_children = Name::new(ALL_CHILDREN);
    if let Some(subject) = machine.subjects.iter().position(|it| *it == Subject::Type(all_children.clone())) {
        let group = Group {
            may_be_absent: !builder.result.context.roles[subject].groups.is_empty(),
            when_excluded: with_exclusions.then(Vec::new),
            ..Group::of(&builder.tested, vec![subject], None, true)
        };
        builder.result.add(group, Members { type_name: all_children, objects: Vec::new(), count: None });
    }
    builder.finish()
}

impl Builder<'_> {
    fn add_type(&mut self, type_name: &Name, count: Option<u32>) {
        let entry = self.catalog.get(type_name);
        let subjects = subjects_selecting(self.machine, self.catalog, type_name);
        let group = Group {
            when_excluded: self.with_exclusions.then(Vec::new),
            ..Group::of(&self.tested, subjects, entry.map(|entry| &*entry.vocabulary), true)
        };
        let type_name = entry.map_or(type_name, |entry| &entry.name).clone();
        self.result.add(group, Members { type_name, objects: Vec::new(), count });
    }

    fn finish(mut self) -> Surroundings {
        for (id, subject) in self.machine.subjects.iter().enumerate() {
            if !matches!(subject, Subject::Type(_)) {
                self.result.add_unknown(&self.tested, vec![id], subject, Trust::Assumed);
            }
            let role = &mut self.result.context.roles[id];
            role.deleted = role.groups.is_empty();
            role.changes = true;
        }
        self.result
    }
}

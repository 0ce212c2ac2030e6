//! The contexts of a template: one for each combination of children that known nodes have, or one alone.

use super::{Group, Members, Origin, Surroundings, Tested, Trust};
use crate::model::{ALL_CHILDREN, Key, Machine, Name, Subject, SubjectId, is_framework_type};
use crate::system::catalog::{Catalog, base_types};
use crate::system::type_uses::Combination;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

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

/// A machine's subjects that are types, by their names.
pub struct TypeSubjects<'a> {
    machine: &'a Machine,
    by_name: FxHashMap<Key, SmallVec<[SubjectId; 1]>>,
}

impl<'a> TypeSubjects<'a> {
    pub fn of(machine: &'a Machine) -> TypeSubjects<'a> {
        let mut by_name: FxHashMap<Key, SmallVec<_>> = FxHashMap::default();
        for (id, subject) in machine.subjects.iter().enumerate().filter(|(_, it)| matches!(it, Subject::Type(_))) {
            by_name.entry(subject.name().key()).or_default().push(id);
        }
        TypeSubjects { machine, by_name }
    }

    /// Sorted.
    pub fn selecting(&self, catalog: &Catalog, child_type: &Name) -> Vec<SubjectId> {
        let names = base_types(child_type).chain([ALL_CHILDREN]).map(Name::new).chain([child_type.clone()]);
        let named = names.filter_map(|name| self.by_name.get(&Key(name))).flatten().copied();
        let mut ids: Vec<SubjectId> =
            named.filter(|&id| selects(catalog, self.machine.subjects[id].name(), child_type)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}

struct Builder<'a> {
    machine: &'a Machine,
    catalog: &'a Catalog,
    tested: Tested<'a>,
    subjects: TypeSubjects<'a>,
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
    let mut builder = Builder {
        machine,
        catalog,
        tested: Tested::new(machine),
        subjects: TypeSubjects::of(machine),
        result,
        with_exclusions,
    };
    combination.children.iter().for_each(|(type_name, count)| builder.add_type(type_name, Some(*count)));
    builder.finish()
}

pub fn alone(machine: &Machine, catalog: &Catalog, with_exclusions: bool) -> Surroundings {
    let result = Surroundings::new(machine, Origin::Alone, Vec::new());
    let mut builder = Builder {
        machine,
        catalog,
        tested: Tested::new(machine),
        subjects: TypeSubjects::of(machine),
        result,
        with_exclusions,
    };
    let mut seen = FxHashSet::default();
    for subject in &machine.subjects {
        if let Subject::Type(name) = subject
            && !name.is(ALL_CHILDREN)
            && correct_spelling(catalog, name).is_none()
            && seen.insert(Key(name))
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
        let subjects = self.subjects.selecting(self.catalog, type_name);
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

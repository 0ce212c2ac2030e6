//! The contexts of a template: one for each combination of children that known nodes have, or one alone.

use super::{Group, Members, Origin, Surroundings, Tested, Trust};
use crate::model::{ALL_CHILDREN, Key, Machine, Name, Subject, SubjectId, WithIds, is_framework_type};
use crate::system::catalog::{Catalog, base_types};
use crate::system::sight::{is_majority, majority_is_in_all};
use crate::system::type_uses::Combination;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// Whether `$ANY$written` selects children of a type. fwFSM compares with exact case, so we do wherever the type's
/// own spelling is known.
pub fn selects(catalog: Catalog, written: &Name, child_type: &Name) -> bool {
    if &**written == ALL_CHILDREN {
        return !is_framework_type(child_type);
    }
    let named = written.is(child_type) || base_types(child_type).any(|base| written.is(base));
    named && correct_spelling(catalog, written).is_none()
}

/// The spelling that fwFSM would match, if `written` differs from it in case only.
pub fn correct_spelling<'a>(catalog: Catalog<'a>, written: &Name) -> Option<&'a str> {
    let known = if written.is(ALL_CHILDREN) { ALL_CHILDREN } else { catalog.get(written)?.name };
    (known != &**written).then_some(known)
}

/// A machine's subjects that are types, by their names.
pub struct TypeSubjects<'a> {
    subjects: &'a [Subject],
    by_name: FxHashMap<Key, SmallVec<[SubjectId; 1]>>,
}

impl<'a> TypeSubjects<'a> {
    pub fn of(subjects: &'a [Subject]) -> TypeSubjects<'a> {
        let mut by_name: FxHashMap<Key, SmallVec<_>> = FxHashMap::default();
        for (id, subject) in subjects.iter().with_ids::<SubjectId>().filter(|(_, it)| it.is_type()) {
            by_name.entry(subject.name().key()).or_default().push(id);
        }
        TypeSubjects { subjects, by_name }
    }

    /// Sorted.
    pub fn selecting(&self, catalog: Catalog, child_type: &Name, is_in_all: bool) -> Vec<SubjectId> {
        let names =
            base_types(child_type).chain(is_in_all.then_some(ALL_CHILDREN)).map(Name::new).chain([child_type.clone()]);
        let named = names.filter_map(|name| self.by_name.get(&Key(name))).flatten().copied();
        let mut ids: Vec<SubjectId> =
            named.filter(|&id| selects(catalog, self.subjects[id].name(), child_type)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}

struct Builder<'a> {
    machine: &'a Machine,
    catalog: Catalog<'a>,
    tested: Tested<'a>,
    subjects: TypeSubjects<'a>,
    result: Surroundings,
    with_exclusions: bool,
}

pub fn of_nodes(machine: &Machine, catalog: Catalog, combination: &Combination, with_exclusions: bool) -> Surroundings {
    let result = Surroundings::new(machine, Origin::KnownNodes, combination.nodes.clone());
    let mut builder = Builder::new(machine, catalog, result, with_exclusions);
    combination.children.iter().for_each(|it| builder.add_type(&it.type_name, Some(it.count), it.is_in_all));
    builder.finish()
}

pub fn alone(machine: &Machine, catalog: Catalog, with_exclusions: bool) -> Surroundings {
    let result = Surroundings::new(machine, Origin::Alone, Vec::new());
    let mut builder = Builder::new(machine, catalog, result, with_exclusions);
    let mut seen = FxHashSet::default();
    let named = machine.subjects.iter().filter(|it| it.is_type()).map(Subject::name);
    let named: Vec<&Name> = named
        .filter(|name| !name.is(ALL_CHILDREN) && correct_spelling(catalog, name).is_none() && seen.insert(Key(*name)))
        .collect();
    let has_majority_in_all = majority_is_in_all(named.iter().copied());
    named.into_iter().for_each(|name| builder.add_type(name, None, has_majority_in_all || !is_majority(name)));
    let is_all = |&id: &SubjectId| machine.subjects[id].is_type() && &**machine.subjects[id].name() == ALL_CHILDREN;
    let subjects: Vec<SubjectId> = SubjectId::below(machine.subjects.len()).filter(is_all).collect();
    if let Some(&first) = subjects.first() {
        let group = Group {
            may_be_absent: !builder.result.context.roles[first].groups.is_empty(),
            when_excluded: builder.when_excluded(&subjects),
            ..Group::of(&builder.tested, subjects, None, true)
        };
        builder.result.add(group, Members::unnamed(Name::new(ALL_CHILDREN), None, None));
    }
    builder.finish()
}

impl<'a> Builder<'a> {
    fn new(machine: &'a Machine, catalog: Catalog<'a>, result: Surroundings, with_exclusions: bool) -> Builder<'a> {
        let (tested, subjects) = (Tested::new(machine), TypeSubjects::of(&machine.subjects));
        Builder { machine, catalog, tested, subjects, result, with_exclusions }
    }

    fn when_excluded(&self, subjects: &[SubjectId]) -> Option<Vec<SubjectId>> {
        let is_written_out = |id: &SubjectId| matches!(self.machine.subjects[*id], Subject::EachOfType(_));
        self.with_exclusions.then(|| subjects.iter().copied().filter(is_written_out).collect())
    }

    fn add_type(&mut self, type_name: &Name, count: Option<u32>, is_in_all: bool) {
        let entry = self.catalog.get(type_name);
        let subjects = self.subjects.selecting(self.catalog, type_name, is_in_all);
        let group = Group {
            when_excluded: self.when_excluded(&subjects),
            ..Group::of(&self.tested, subjects, self.catalog.vocabulary(type_name), true)
        };
        let type_name = entry.map_or(type_name, |entry| entry.name).clone();
        self.result.add(group, Members::unnamed(type_name, entry.map(|entry| entry.declaration), count));
    }

    fn finish(mut self) -> Surroundings {
        for (id, subject) in self.machine.subjects.iter().with_ids::<SubjectId>() {
            if !subject.is_type() {
                self.result.add_unknown(&self.tested, vec![id], subject, Trust::Assumed);
            }
            let role = &mut self.result.context.roles[id];
            role.deleted = subject.is_deleted(!role.groups.is_empty());
            role.changes = true;
        }
        self.result
    }
}

//! The context of a machine in plain SML.

use super::{Group, Members, Membership, Origin, Role, Surroundings, Tested, Trust};
use crate::model::{Key, Machine, Name, Op, Subject, SubjectId, Vocabulary, WithIds, is_built_in};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::SourceFile;
use crate::system::domain::{Domain, ObjectId, SetId};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::{BTreeMap, BTreeSet};

/// An object can be in up to so many sets, or not, in every combination. Of further sets it is in all or none.
const MOST_OPTIONAL_SETS: usize = 5;

/// Who may be missing from a set, besides one that is only inserted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Leaving {
    Nobody,
    /// One that a user's `remove` names.
    Removed,
    /// Any member of a set that some `remove` names.
    Excluded,
}

/// One way in which a subject selects an object.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Selector {
    subject: SubjectId,
    /// The simple set that it goes through, if the object may be missing from that.
    optional_set: Option<SetId>,
    /// By name, or through a set that no `remove` names.
    survives_exclusion: bool,
}

/// What selects one object, in the order of the subjects.
#[derive(Default, Clone, PartialEq, Eq, Hash)]
pub struct Selectors(SmallVec<[Selector; 4]>);

impl Selectors {
    fn subjects(&self, counts: impl Fn(&Selector) -> bool) -> Vec<SubjectId> {
        let mut subjects: Vec<SubjectId> = self.0.iter().filter(|it| counts(it)).map(|it| it.subject).collect();
        subjects.dedup();
        subjects
    }

    /// With the object in all its sets, or else only in those that it starts in.
    pub fn of_sets(&self, are_full: bool) -> Vec<SubjectId> {
        self.subjects(|it| are_full || it.optional_set.is_none())
    }

    fn membership(&self, absent_from: &[SetId], leaving: Leaving) -> Membership {
        let is_in = |it: &Selector| it.optional_set.is_none_or(|set| !absent_from.contains(&set));
        let subjects = self.subjects(is_in);
        let when_excluded =
            (leaving == Leaving::Excluded).then(|| self.subjects(|it| is_in(it) && it.survives_exclusion));
        Membership { when_excluded: when_excluded.filter(|it| *it != subjects), subjects }
    }

    /// Each choice of sets to be missing from that the machine can tell from the others, the smallest first.
    fn absences(&self, leaving: Leaving) -> Vec<(Membership, Vec<SetId>)> {
        let sets: BTreeSet<SetId> = self.0.iter().filter_map(|it| it.optional_set).collect();
        let mut choices: Vec<u32> = (1..1 << sets.len().min(MOST_OPTIONAL_SETS + 1)).collect();
        choices.sort_by_key(|choice| choice.count_ones());
        let absence = |choice: u32| {
            let chosen = sets.iter().enumerate().filter(|(at, _)| choice >> at.min(&MOST_OPTIONAL_SETS) & 1 == 1);
            let absent_from: Vec<SetId> = chosen.map(|(_, set)| *set).collect();
            (self.membership(&absent_from, leaving), absent_from)
        };
        let mut seen = FxHashSet::from_iter((!sets.is_empty()).then(|| self.membership(&[], leaving)));
        choices.into_iter().map(absence).filter(|(it, _)| seen.insert(it.clone())).collect()
    }
}

/// The children of a machine.
#[derive(Default)]
pub struct Children {
    pub objects: BTreeMap<ObjectId, Selectors>,
    /// Sets that are filled through a parameter, and what selects each.
    pub open_sets: BTreeMap<SetId, Vec<SubjectId>>,
    /// Subjects that select something of which nothing is known.
    pub unknown: Vec<(SubjectId, Trust)>,
}

impl Children {
    /// Those that it tests or commands.
    fn of(machine: &Machine, domain: &Domain, leaving: Leaving) -> Children {
        let mut is_child = vec![false; machine.subjects.len()];
        machine.body.tests.iter().for_each(|test| is_child[test.of.subject] = true);
        for instruction in machine.body.instructions() {
            if let Op::Do { to, .. } = &instruction.op {
                is_child[to.subject] = true;
            }
        }
        Children::among(machine, domain, &is_child, leaving)
    }

    /// Also those that it only waits for, or whose parameters it reads.
    pub fn taking_part(machine: &Machine, domain: &Domain) -> Children {
        let mut is_child: Vec<bool> = machine.subjects.iter().map(|it| matches!(it, Subject::Object(_))).collect();
        let known = Children::of(machine, domain, Leaving::Nobody);
        for (id, subject) in machine.subjects.iter().enumerate() {
            is_child[id] &= domain.object_id(subject.name()).is_some();
        }
        known.unknown.iter().for_each(|&(id, _)| is_child[id] = true);
        Children::among(machine, domain, &is_child, Leaving::Nobody)
    }

    fn among(machine: &Machine, domain: &Domain, is_child: &[bool], leaving: Leaving) -> Children {
        let mut children = Children::default();
        for (id, subject) in machine.subjects.iter().with_ids::<SubjectId>() {
            match subject {
                Subject::Set(name) => match domain.set_id(name) {
                    Some(set) => children.add_set(domain, id, set, leaving),
                    None => children.unknown.push((id, Trust::Undeclared)),
                },
                _ if !is_child[id] => {}
                Subject::Object(name) if !is_built_in(name) => match domain.object_id(name) {
                    Some(object) => {
                        children.select(object, Selector { subject: id, optional_set: None, survives_exclusion: true })
                    }
                    None => children.unknown.push((id, Trust::Undeclared)),
                },
                _ => children.unknown.push((id, Trust::Assumed)),
            }
        }
        children
    }

    fn add_set(&mut self, domain: &Domain, subject: SubjectId, set: SetId, leaving: Leaving) {
        let mut is_partial = domain.sets[set].is_partial;
        for id in domain.simple_sets(set) {
            let part = &domain.sets[id];
            is_partial |= part.is_partial;
            for (index, &member) in part.members.iter().enumerate() {
                let is_optional = index >= part.usual().len() || (leaving == Leaving::Removed && part.can_lose(member));
                let optional_set = is_optional.then_some(id);
                self.select(member, Selector { subject, optional_set, survives_exclusion: !part.named_by_remove });
            }
            if part.is_open() {
                self.open_sets.entry(id).or_default().push(subject);
            }
        }
        if is_partial {
            self.unknown.push((subject, Trust::Undeclared));
        }
    }

    fn select(&mut self, object: ObjectId, selector: Selector) {
        let Selectors(selectors) = self.objects.entry(object).or_default();
        selectors.extend(Some(selector).filter(|it| selectors.last() != Some(it)));
    }
}

pub type Vocabularies<'a> = &'a dyn Fn(DeclarationId) -> Option<&'a Vocabulary>;

/// The machines of one file.
#[derive(Clone, Copy)]
struct Classes<'a> {
    file: SourceFile,
    vocabularies: Vocabularies<'a>,
}

impl<'a> Classes<'a> {
    fn at(self, item: Option<usize>) -> (Option<DeclarationId>, Option<&'a Vocabulary>) {
        let declaration = item.map(|item| DeclarationId { file: self.file, item });
        (declaration, declaration.and_then(self.vocabularies))
    }
}

/// One context, unless some of the machine's own objects are among its children: each of those sees itself.
pub fn of_machine(
    machine: &Machine,
    DeclarationId { file, item }: DeclarationId,
    domain: &Domain,
    vocabularies: Vocabularies,
    leaving: Leaving,
) -> Vec<Surroundings> {
    let children = Children::of(machine, domain, leaving);
    let mut by_view: Vec<(Option<ObjectId>, Vec<Name>)> = Vec::new();
    let mut views: FxHashMap<Option<&Selectors>, usize> = FxHashMap::default();
    for &id in domain.instances(item) {
        let selection = children.objects.get(&id);
        let view = *views.entry(selection).or_insert_with(|| {
            by_view.push((selection.map(|_| id), Vec::new()));
            by_view.len() - 1
        });
        by_view[view].1.push(domain.objects[id].name.clone());
    }
    if by_view.is_empty() {
        by_view.push((None, Vec::new()));
    }
    let tested = Tested::new(machine);
    let seen_from = |(own, nodes)| {
        let mut result = Surroundings::new(machine, Origin::Domain, nodes);
        add_objects(&mut result, &children, domain, Classes { file, vocabularies }, &tested, own, leaving);
        add_unnamed(&mut result, &children, domain, Classes { file, vocabularies }, &tested, machine);
        add_changes(&mut result.context.roles, domain, machine, item);
        result
    };
    by_view.into_iter().map(seen_from).collect()
}

fn add_objects(
    result: &mut Surroundings,
    children: &Children,
    domain: &Domain,
    classes: Classes,
    tested: &Tested,
    own: Option<ObjectId>,
    leaving: Leaving,
) {
    let mut groups: Vec<Vec<ObjectId>> = Vec::new();
    let mut group_ids = FxHashMap::default();
    for (&id, selection) in &children.objects {
        let object = &domain.objects[id];
        let likeness = (Key(&object.class_name), object.machine, object.associated);
        let group = *group_ids.entry((likeness, selection, own == Some(id))).or_insert(groups.len());
        groups.resize_with(groups.len().max(group + 1), Vec::new);
        groups[group].push(id);
    }
    for ids in groups {
        let (object, selection) = (&domain.objects[ids[0]], &children.objects[&ids[0]]);
        let (declaration, class) = classes.at(object.machine);
        let may_die = object.associated && class.is_some_and(|class| class.dead_state.is_none());
        let Membership { subjects, when_excluded } = selection.membership(&[], leaving);
        let (absences, absent_from): (Vec<_>, Vec<_>) = selection.absences(leaving).into_iter().unzip();
        let group = Group {
            when_excluded,
            absences,
            is_self: own == Some(ids[0]),
            ..Group::of(tested, subjects, class, may_die)
        };
        let names =
            |sets: Vec<SetId>| sets.into_iter().map(|set| domain.sets[set].declaration.name.name.clone()).collect();
        let members = Members {
            objects: ids.iter().map(|&id| domain.objects[id].name.clone()).collect(),
            absent_from: absent_from.into_iter().map(names).collect(),
            ..Members::unnamed(object.class_name.clone(), declaration, Some(ids.len() as u32))
        };
        result.add(group, members);
    }
}

fn add_unnamed(
    result: &mut Surroundings,
    children: &Children,
    domain: &Domain,
    classes: Classes,
    tested: &Tested,
    machine: &Machine,
) {
    for (&set, subjects) in &children.open_sets {
        let declaration = &domain.sets[set].declaration;
        let class = declaration.class.as_ref().and_then(|class| domain.class(&class.name));
        let (of_class, vocabulary) = classes.at(class.map(|class| class.item));
        let may_die = class.is_some_and(|it| it.associated) && vocabulary.is_some_and(|it| it.dead_state.is_none());
        let known = Group::of(tested, subjects.clone(), vocabulary, may_die);
        let members = Members::unnamed(declaration.name.name.clone(), of_class, None);
        result.add(Group { may_be_absent: true, trust: Trust::Assumed, ..known }, members);
    }
    for &(subject, trust) in &children.unknown {
        result.add_unknown(tested, vec![subject], &machine.subjects[subject], trust);
    }
}

/// Which subjects change while the machine runs, and which it changes itself.
fn add_changes(roles: &mut [Role], domain: &Domain, machine: &Machine, item: usize) {
    let parts = |subject: &Subject| match subject {
        Subject::Set(name) => Some(domain.set_id(name).into_iter().flat_map(|set| domain.simple_sets(set)).collect()),
        _ => None::<Vec<SetId>>,
    };
    for (role, subject) in roles.iter_mut().zip(&machine.subjects) {
        let changes = |set: SetId| domain.sets[set].named_by_insert || domain.sets[set].named_by_remove;
        role.changes = parts(subject).into_iter().flatten().any(changes);
        role.may_be_self = match subject {
            Subject::Object(name) => domain.object_id(name).is_some_and(|it| domain.objects[it].machine == Some(item)),
            _ => subject.is_parameter(),
        };
    }
    let changed: BTreeSet<SubjectId> = machine.body.instructions().filter_map(|it| it.op.changed_set()).collect();
    for id in changed {
        let own = parts(&machine.subjects[id]);
        let overlaps = |other: &Subject| {
            other.is_plural()
                && own.as_ref().zip(parts(other)).is_none_or(|(own, its)| own.iter().any(|it| its.contains(it)))
        };
        roles[id].overlaps = machine.subjects.iter().with_ids().filter(|(_, it)| overlaps(it)).map(|it| it.0).collect();
    }
}

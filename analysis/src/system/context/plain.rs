//! The context of a machine in plain SML.

use super::{Group, Members, Origin, Surroundings, Tested, Trust};
use crate::model::{Key, Machine, Name, Op, Subject, SubjectId, Vocabulary, WithIds, is_built_in};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::SourceFile;
use crate::system::domain::{Domain, ObjectId, SetId};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What selects one object.
#[derive(Default, Clone, PartialEq, Eq, Hash)]
pub struct Selectors {
    pub always: Vec<SubjectId>,
    /// Those of `always` that reach it by name, or through a set that no `remove` names.
    when_excluded: Vec<SubjectId>,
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
    pub fn of(machine: &Machine, domain: &Domain) -> Children {
        let mut is_child = vec![false; machine.subjects.len()];
        machine.body.tests.iter().for_each(|test| is_child[test.of.subject] = true);
        for instruction in machine.body.instructions() {
            if let Op::Do { to, .. } = &instruction.op {
                is_child[to.subject] = true;
            }
        }
        Children::among(machine, domain, &is_child)
    }

    /// Also those that it only waits for, or whose parameters it reads.
    pub fn taking_part(machine: &Machine, domain: &Domain) -> Children {
        let mut is_child: Vec<bool> = machine.subjects.iter().map(|it| matches!(it, Subject::Object(_))).collect();
        let known = Children::of(machine, domain);
        for (id, subject) in machine.subjects.iter().enumerate() {
            is_child[id] &= domain.object_id(subject.name()).is_some();
        }
        known.unknown.iter().for_each(|&(id, _)| is_child[id] = true);
        Children::among(machine, domain, &is_child)
    }

    fn among(machine: &Machine, domain: &Domain, is_child: &[bool]) -> Children {
        let mut children = Children::default();
        for (id, subject) in machine.subjects.iter().with_ids::<SubjectId>() {
            match subject {
                Subject::Set(name) => match domain.set_id(name) {
                    Some(set) => children.add_set(domain, id, set),
                    None => children.unknown.push((id, Trust::Undeclared)),
                },
                _ if !is_child[id] => {}
                Subject::Object(name) if !is_built_in(name) => match domain.object_id(name) {
                    Some(object) => children.select(object, id, true),
                    None => children.unknown.push((id, Trust::Undeclared)),
                },
                _ => children.unknown.push((id, Trust::Assumed)),
            }
        }
        children
    }

    fn add_set(&mut self, domain: &Domain, subject: SubjectId, set: SetId) {
        let mut is_partial = domain.sets[set].is_partial;
        for id in domain.simple_sets(set) {
            let part = &domain.sets[id];
            is_partial |= part.is_partial;
            part.members.iter().for_each(|&member| self.select(member, subject, !part.named_by_remove));
            if part.is_open() {
                self.open_sets.entry(id).or_default().push(subject);
            }
        }
        if is_partial {
            self.unknown.push((subject, Trust::Undeclared));
        }
    }

    fn select(&mut self, object: ObjectId, subject: SubjectId, for_good: bool) {
        let selection = self.objects.entry(object).or_default();
        let lists = [Some(&mut selection.always), for_good.then_some(&mut selection.when_excluded)];
        lists.into_iter().flatten().filter(|list| list.last() != Some(&subject)).for_each(|list| list.push(subject));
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
    with_exclusions: bool,
) -> Vec<Surroundings> {
    let children = Children::of(machine, domain);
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
        add_objects(&mut result, &children, domain, Classes { file, vocabularies }, &tested, own, with_exclusions);
        add_unnamed(&mut result, &children, domain, Classes { file, vocabularies }, &tested, machine);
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
    with_exclusions: bool,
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
        let can_leave = with_exclusions && selection.when_excluded != selection.always;
        let group = Group {
            when_excluded: can_leave.then(|| selection.when_excluded.clone()),
            is_self: own == Some(ids[0]),
            ..Group::of(tested, selection.always.clone(), class, may_die)
        };
        let objects = ids.iter().map(|&id| domain.objects[id].name.clone()).collect();
        result.add(
            group,
            Members {
                type_name: object.class_name.clone(),
                class: declaration,
                objects,
                count: Some(ids.len() as u32),
            },
        );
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
        let members =
            Members { type_name: declaration.name.name.clone(), class: of_class, objects: Vec::new(), count: None };
        result.add(Group { may_be_absent: true, trust: Trust::Assumed, ..known }, members);
    }
    for &(subject, trust) in &children.unknown {
        result.add_unknown(tested, vec![subject], &machine.subjects[subject], trust);
    }
    for (role, subject) in result.context.roles.iter_mut().zip(&machine.subjects) {
        let changes = |set: SetId| domain.sets[set].named_by_insert || domain.sets[set].named_by_remove;
        role.changes = match subject {
            Subject::Set(name) => domain.set_id(name).is_some_and(|set| domain.simple_sets(set).any(changes)),
            _ => false,
        };
    }
}

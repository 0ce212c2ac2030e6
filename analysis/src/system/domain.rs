//! The classes, objects and sets of one plain SML file. Where a name is declared twice, the first counts.
//! It is made of headings, so it outlives every edit inside a machine.

use crate::model::{Heading, Id, Key, MachineHeading, Name, ObjectSet, Subject, WithIds, id_type};
use crate::source::db::SourceDb;
use crate::source::declarations::headings;
use crate::source::inputs::SourceFile;
use crate::system::network::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// A domain's objects are the first nodes of its network.
pub type ObjectId = NodeId;
id_type!(SetId(usize));

#[derive(Default)]
pub struct Domain {
    pub classes: Vec<Class>,
    pub objects: Vec<Object>,
    pub sets: Vec<Set>,
    class_ids: FxHashMap<Key, usize>,
    object_ids: FxHashMap<Key, ObjectId>,
    set_ids: FxHashMap<Key, SetId>,
    /// The objects that run each machine, by its item.
    instances: FxHashMap<usize, Vec<ObjectId>>,
}

pub struct Class {
    pub item: usize,
    pub name: Name,
    pub associated: bool,
}

pub struct Object {
    pub name: Name,
    /// `None` for one that `create_object` makes.
    pub item: Option<usize>,
    /// Its class, or its own name if it has its own states.
    pub class_name: Name,
    /// The item that declares its machine. `None` if the class is unknown.
    pub machine: Option<usize>,
    pub associated: bool,
}

pub struct Set {
    pub item: usize,
    pub declaration: Arc<ObjectSet>,
    /// The declared members, then those that the framework inserts, then those that another `insert` names.
    pub members: Vec<ObjectId>,
    declared_members: usize,
    usual_members: usize,
    /// The sets that a union joins.
    pub parts: Vec<SetId>,
    inserted_by_parameter: bool,
    /// Likewise, by a machine that is not the framework's.
    filled_by_user: bool,
    pub named_by_insert: bool,
    pub named_by_remove: bool,
    /// Those that a user's `remove` names. `None` is a `remove_all`.
    removed: FxHashSet<Option<ObjectId>>,
    /// A member is undeclared, or a syntax error may have hidden one.
    pub is_partial: bool,
}

impl Set {
    /// Filled through a parameter, so that it may have members of which nothing is known. The framework only puts
    /// declared members back.
    pub fn is_open(&self) -> bool {
        self.filled_by_user || (self.inserted_by_parameter && self.members.is_empty())
    }

    pub fn can_lose(&self, member: ObjectId) -> bool {
        self.removed.contains(&None) || self.removed.contains(&Some(member))
    }

    pub fn declared(&self) -> &[ObjectId] {
        &self.members[..self.declared_members]
    }

    /// Those too that the framework inserts, as it does a control unit that is not excluded.
    pub fn usual(&self) -> &[ObjectId] {
        &self.members[..self.usual_members]
    }
}

#[salsa::tracked(no_eq)]
pub fn domain(db: &dyn SourceDb, file: SourceFile) -> Arc<Domain> {
    let (headings, mut domain) = (headings(db, file), Domain::default());
    let machines = || headings.iter().enumerate().filter_map(|(item, heading)| Some((item, heading.machine()?)));
    for (item, machine) in machines().filter(|(_, machine)| machine.is_class) {
        if first_time(&mut domain.class_ids, &machine.name) {
            domain.classes.push(Class { item, name: machine.name.clone(), associated: machine.associated });
        }
    }
    headings.iter().enumerate().for_each(|(item, heading)| domain.declare(item, heading));
    for (name, class) in machines().flat_map(|(_, machine)| &machine.created) {
        domain.add_instance(name, None, class.clone(), false);
    }
    domain.resolve_members();
    for of_framework in [true, false] {
        machines().filter(|(_, it)| it.is_framework == of_framework).for_each(|(_, it)| domain.add_set_changes(it));
        for set in &mut domain.sets {
            if set.members.len() > set.declared_members {
                keep_first(&mut set.members);
            }
            set.usual_members = if of_framework { set.members.len() } else { set.usual_members };
        }
    }
    for (id, object) in domain.objects.iter().with_ids::<NodeId>() {
        if let Some(item) = object.machine {
            domain.instances.entry(item).or_default().push(id);
        }
    }
    Arc::new(domain)
}

/// Gives a new name the next number, and says whether it was new.
fn first_time<I: Id>(ids: &mut FxHashMap<Key, I>, name: &Name) -> bool {
    let next = I::new(ids.len());
    *ids.entry(name.key()).or_insert(next) == next
}

fn keep_first(members: &mut Vec<impl Id>) {
    if !members.is_sorted_by(|a, b| a < b) {
        let mut seen = FxHashSet::default();
        members.retain(|member| seen.insert(*member));
    }
}

impl Domain {
    pub fn class(&self, name: &Name) -> Option<&Class> {
        self.class_ids.get(&name.key()).map(|&id| &self.classes[id])
    }

    pub fn object_id(&self, name: &Name) -> Option<ObjectId> {
        self.object_ids.get(&name.key()).copied()
    }

    pub fn set_id(&self, name: &Name) -> Option<SetId> {
        self.set_ids.get(&name.key()).copied()
    }

    /// Whether a set can get a member that it does not usually have.
    pub fn has_later_members(&self) -> bool {
        self.sets.iter().any(|set| set.members.len() > set.usual_members)
    }

    pub fn has_removals(&self) -> bool {
        self.sets.iter().any(|set| !set.removed.is_empty())
    }

    pub fn instances(&self, item: usize) -> &[ObjectId] {
        self.instances.get(&item).map_or(&[], Vec::as_slice)
    }

    /// The set itself, or the sets that it joins.
    pub fn simple_sets(&self, set: SetId) -> impl Iterator<Item = SetId> {
        let is_simple = !self.sets[set].declaration.is_union;
        is_simple.then_some(set).into_iter().chain(self.sets[set].parts.iter().copied())
    }

    fn declare(&mut self, item: usize, heading: &Heading) {
        match heading {
            Heading::Machine(machine) if !machine.is_class => {
                let name = &machine.name;
                if first_time(&mut self.object_ids, name) {
                    self.objects.push(Object {
                        name: name.clone(),
                        item: Some(item),
                        class_name: name.clone(),
                        machine: Some(item),
                        associated: machine.associated,
                    });
                }
            }
            Heading::Instance(instance) => {
                let class = instance.class.as_ref().map(|class| class.name.clone()).unwrap_or_default();
                self.add_instance(&instance.name.name, Some(item), class, instance.associated);
            }
            Heading::Set(set) if first_time(&mut self.set_ids, &set.name.name) => self.sets.push(Set {
                item,
                declaration: set.clone(),
                members: Vec::new(),
                declared_members: 0,
                usual_members: 0,
                parts: Vec::new(),
                inserted_by_parameter: false,
                filled_by_user: false,
                named_by_insert: false,
                named_by_remove: false,
                removed: FxHashSet::default(),
                is_partial: set.has_syntax_error,
            }),
            _ => {}
        }
    }

    fn add_instance(&mut self, name: &Name, item: Option<usize>, class_name: Name, associated: bool) {
        if first_time(&mut self.object_ids, name) {
            let class = self.class(&class_name);
            let (machine, associated) = (class.map(|it| it.item), associated || class.is_some_and(|it| it.associated));
            self.objects.push(Object { name: name.clone(), item, class_name, machine, associated });
        }
    }

    fn resolve_members(&mut self) {
        for id in 0..self.sets.len() {
            let declaration = self.sets[id].declaration.clone();
            let names = declaration.members.iter().map(|member| &member.name);
            let simple_set = |name| self.set_id(name).filter(|&part| !self.sets[part].declaration.is_union);
            let (parts, members) = match declaration.is_union {
                true => (names.filter_map(simple_set).collect(), Vec::new()),
                false => (Vec::new(), names.filter_map(|name| self.object_id(name)).collect()),
            };
            let set = &mut self.sets[id];
            (set.parts, set.members) = (parts, members);
            set.is_partial |= set.parts.len() + set.members.len() < declaration.members.len();
            keep_first(&mut set.parts);
            keep_first(&mut set.members);
            set.declared_members = set.members.len();
        }
    }

    fn add_set_changes(&mut self, machine: &MachineHeading) {
        for (set, object) in machine.removals.iter().filter(|_| !machine.is_framework) {
            let removed = object.as_ref().map_or(Some(None), |name| self.object_id(name).map(Some));
            self.set_id(set).into_iter().for_each(|set| self.sets[set].removed.extend(removed));
        }
        for (name, inserted) in &machine.set_changes {
            let inserted = inserted.as_ref();
            let Some(id) = self.set_id(name) else { continue };
            let member = inserted.filter(|it| !it.is_parameter()).map(|object| self.object_id(object.name()));
            let set = &mut self.sets[id];
            set.named_by_insert |= inserted.is_some();
            set.named_by_remove |= inserted.is_none();
            set.inserted_by_parameter |= inserted.is_some_and(Subject::is_parameter);
            set.filled_by_user |= inserted.is_some_and(Subject::is_parameter) && !machine.is_framework;
            set.is_partial |= member == Some(None);
            set.members.extend(member.flatten());
        }
    }
}

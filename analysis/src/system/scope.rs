//! What a machine can see from its file, behind one face for both dialects.

use super::catalog::{Catalog, TypeEntry, catalog};
use super::context::busy::{commanded_objects, commands_sent, mark_busy};
use super::context::plain::Leaving;
use super::context::{Group, Members, Surroundings, plain, template};
use super::domain::{Domain, Object, domain};
use super::drafts::Drafts;
use super::type_uses::{Combination, TypeUse, type_use};
use crate::model::{ALL_CHILDREN, Machine, Name, Subject, Vocabulary};
use crate::source::db::SourceDb;
use crate::source::declarations::DeclarationId;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::system::domain::ObjectId;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
pub enum Scope<'a> {
    Plain { db: &'a dyn SourceDb, file: SourceFile, domain: &'a Domain, drafts: Drafts<'a> },
    Template { db: &'a dyn SourceDb, system: System, catalog: Catalog<'a> },
}

/// The classes or types of the children that a subject selects.
#[derive(Default)]
pub struct Selected<'a> {
    pub classes: Vec<SelectedClass<'a>>,
    /// There may be children of other classes too.
    pub has_unknown: bool,
    /// `FwCHILDREN` or a `VOID` set, whose tests are often written for children that this node does not have.
    pub is_mixed: bool,
}

#[derive(Clone, Copy)]
pub struct SelectedClass<'a> {
    pub name: &'a Name,
    pub declaration: DeclarationId,
    pub vocabulary: &'a Vocabulary,
    pub is_associated: bool,
}

impl<'a> Scope<'a> {
    pub fn of(db: &'a dyn SourceDb, system: System, file: SourceFile) -> Scope<'a> {
        match file.kind(db) {
            FileKind::Domain => Scope::Plain { db, file, domain: domain(db, file), drafts: Drafts::default() },
            _ => Scope::Template { db, system, catalog: catalog(db, system) },
        }
    }

    pub fn drafts(&self) -> Drafts<'a> {
        let (Scope::Plain { drafts, .. } | Scope::Template { catalog: Catalog { drafts, .. }, .. }) = *self;
        drafts
    }

    pub fn with_drafts(mut self, new: Drafts<'a>) -> Scope<'a> {
        let (Scope::Plain { drafts, .. } | Scope::Template { catalog: Catalog { drafts, .. }, .. }) = &mut self;
        *drafts = new;
        self
    }

    /// How the known nodes use a type.
    pub fn type_use(&self, machine: &Machine) -> Option<&'a TypeUse> {
        let Scope::Template { db, system, .. } = *self else { return None };
        type_use(db, system, machine.name.name.key())
    }

    fn combinations(&self, machine: &Machine) -> &'a [Combination] {
        self.type_use(machine).map_or(&[], |used| &used.combinations)
    }

    /// The machine's contexts. With exclusions, each also stands for those left when children are taken out.
    pub fn contexts(&self, machine: &Machine, item: usize, with_exclusions: bool) -> Vec<Surroundings> {
        match (*self, self.combinations(machine)) {
            (Scope::Plain { .. }, _) => {
                self.in_domain(machine, item, if with_exclusions { Leaving::Excluded } else { Leaving::Nobody })
            }
            (Scope::Template { catalog, .. }, []) => vec![template::alone(machine, catalog, with_exclusions)],
            (Scope::Template { catalog, .. }, known) => {
                known.iter().map(|it| template::of_nodes(machine, catalog, it, with_exclusions)).collect()
            }
        }
    }

    /// Its contexts with the members that a user's `remove` names free to be missing, if there are any such.
    pub fn contexts_with_removals(&self, machine: &Machine, item: usize) -> Option<Vec<Surroundings>> {
        matches!(self, Scope::Plain { domain, .. } if domain.has_removals())
            .then(|| self.in_domain(machine, item, Leaving::Removed))
    }

    fn in_domain(&self, machine: &Machine, item: usize, leaving: Leaving) -> Vec<Surroundings> {
        let Scope::Plain { db, file, domain, drafts } = *self else { return Vec::new() };
        let vocabularies = |declaration: DeclarationId| drafts.vocabulary(db, declaration);
        plain::of_machine(machine, DeclarationId { file, item }, domain, &vocabularies, leaving)
    }

    /// The same contexts, in which children that are sent commands may be busy.
    pub fn with_busy_children(&self, machine: &Machine, mut contexts: Vec<Surroundings>) -> Vec<Surroundings> {
        let is_commanded = |group: &Group, members: &Members| match self {
            &Scope::Plain { db, file, domain, .. } if !members.objects.is_empty() => {
                let commanded = commanded_objects(db, file);
                members.objects.iter().filter_map(|name| domain.object_id(name)).any(|id| commanded.contains(&id))
            }
            _ => commands_sent(machine).any(|(command, to)| {
                let known = if let Scope::Template { catalog, .. } = self {
                    catalog.vocabulary(&members.type_name)
                } else {
                    None
                };
                group.can_select(to) && known.is_none_or(|it| it.command(command).is_some())
            }),
        };
        contexts.iter_mut().for_each(|it| mark_busy(machine, it, is_commanded));
        contexts
    }

    /// A template's context as if no node used it.
    pub fn alone(&self, machine: &Machine) -> Option<Surroundings> {
        match *self {
            Scope::Template { catalog, .. } => Some(template::alone(machine, catalog, false)),
            Scope::Plain { .. } => None,
        }
    }

    /// The context of a known node of this type that has no children.
    pub fn childless(&self, machine: &Machine, item: usize, node: &str) -> Option<Surroundings> {
        let Scope::Template { catalog, .. } = *self else { return None };
        let nodes = vec![self.nodes(machine, item).into_iter().find(|name| name.is(node))?];
        Some(template::of_nodes(machine, catalog, &Combination { children: Vec::new(), nodes }, false))
    }

    /// The known nodes of a type, or the objects of a class.
    pub fn nodes(&self, machine: &Machine, item: usize) -> Vec<Name> {
        match self {
            Scope::Template { .. } => self.type_use(machine).map(|it| it.nodes.clone()).unwrap_or_default(),
            Scope::Plain { domain, .. } => {
                domain.instances(item).iter().map(|&it| domain.objects[it].name.clone()).collect()
            }
        }
    }

    pub fn selected(&self, machine: &Machine, subject: &Subject) -> Selected<'a> {
        let (db, (mut classes, is_mixed)) = match *self {
            Scope::Plain { db, file, domain, .. } => (db, plain_classes(file, domain, subject)),
            Scope::Template { db, catalog, .. } => (db, template_classes(catalog, self.combinations(machine), subject)),
        };
        let mut seen = FxHashSet::default();
        classes.retain(|class| seen.insert(class.map(|it| it.declaration)));
        let with_vocabulary = |class: Option<TypeEntry<'a>>| {
            let TypeEntry { name, declaration, is_associated } = class?;
            Some(SelectedClass {
                name,
                declaration,
                vocabulary: self.drafts().vocabulary(db, declaration)?,
                is_associated,
            })
        };
        let classes: Vec<_> = classes.into_iter().map(with_vocabulary).collect();
        let has_unknown = classes.iter().any(|class| class.is_none_or(|class| !class.vocabulary.is_complete()));
        Selected { classes: classes.into_iter().flatten().collect(), has_unknown, is_mixed }
    }
}

/// The class of each selected child, or `None` where it is unknown; and whether the subject is a mixed one.
type Classes<'a> = (Vec<Option<TypeEntry<'a>>>, bool);

fn plain_classes<'a>(file: SourceFile, domain: &'a Domain, subject: &Subject) -> Classes<'a> {
    let entry =
        |name, item, is_associated| TypeEntry { name, declaration: DeclarationId { file, item }, is_associated };
    let of_object = |id: ObjectId| {
        let Object { item, class_name, machine, associated, .. } = &domain.objects[id];
        // An object may spell the name of its class in another case.
        let name = if item == machine { class_name } else { &domain.class(class_name)?.name };
        Some(entry(name, (*machine)?, *associated))
    };
    let set = match subject {
        Subject::Object(name) => return (vec![domain.object_id(name).and_then(of_object)], false),
        Subject::Set(name) => domain.set_id(name),
        _ => None,
    };
    let Some(set) = set else { return (vec![None], false) };
    let mut classes = Vec::new();
    let mut is_mixed = false;
    for part in domain.simple_sets(set).map(|part| &domain.sets[part]) {
        match &part.declaration.class {
            Some(name) => classes.push(domain.class(&name.name).map(|it| entry(&it.name, it.item, it.associated))),
            None => is_mixed = true,
        }
        classes.extend(part.members.iter().map(|&member| of_object(member)));
        if part.is_partial || (part.is_open() && part.declaration.class.is_none()) {
            classes.push(None);
        }
    }
    if domain.sets[set].is_partial {
        classes.push(None);
    }
    (classes, is_mixed)
}

fn template_classes<'a>(catalog: Catalog<'a>, combinations: &[Combination], subject: &Subject) -> Classes<'a> {
    let class = |name: &Name| catalog.get(name);
    let written = match subject {
        Subject::Type(name) | Subject::EachOfType(name) => name,
        Subject::Peer(name) => return (vec![class(name)], false),
        _ => return (vec![None], false),
    };
    let children = combinations.iter().flat_map(|combination| &combination.children);
    let candidates = children.filter(|it| it.is_in_all || &**written != ALL_CHILDREN).map(|it| &it.type_name);
    let selected = candidates.filter(|child| template::selects(catalog, written, child));
    let mut classes: Vec<_> = selected.map(class).collect();
    let is_mixed = written.is(ALL_CHILDREN);
    if classes.is_empty() || (!is_mixed && catalog.get(written).is_some()) {
        classes.insert(0, class(written));
    }
    (classes, is_mixed)
}

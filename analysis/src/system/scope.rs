//! What a machine can see from its file, behind one face for both dialects.

use super::catalog::{Catalog, catalog};
use super::context::{Group, Members};
use super::context::{Surroundings, plain, template};
use super::domain::{Domain, Object, domain};
use super::type_uses::{Combination, TypeUse, type_uses};
use crate::model::{ALL_CHILDREN, Key, Machine, Name, Subject, Vocabulary};
use crate::source::db::SourceDb;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::outline::DeclarationId;
use crate::system::context::busy::{commanded_objects, commands_sent, mark_busy};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
pub enum Scope<'a> {
    Plain { file: SourceFile, domain: &'a Domain },
    Template { catalog: Catalog<'a>, uses: &'a FxHashMap<Key, TypeUse> },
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
            FileKind::Domain => Scope::Plain { file, domain: domain(db, file) },
            _ => Scope::Template { catalog: catalog(db, system), uses: type_uses(db, system) },
        }
    }

    fn combinations(&self, machine: &Machine) -> &'a [Combination] {
        match self {
            Scope::Template { uses, .. } => uses.get(&machine.name.name.key()).map_or(&[], |used| &used.combinations),
            Scope::Plain { .. } => &[],
        }
    }

    /// The machine's contexts. With exclusions, each also stands for those left when children are taken out.
    pub fn contexts(&self, machine: &Machine, item: usize, with_exclusions: bool) -> Vec<Surroundings> {
        match (*self, self.combinations(machine)) {
            (Scope::Plain { domain, .. }, _) => plain::of_machine(machine, item, domain, with_exclusions),
            (Scope::Template { catalog, .. }, []) => vec![template::alone(machine, catalog, with_exclusions)],
            (Scope::Template { catalog, .. }, known) => {
                known.iter().map(|it| template::of_nodes(machine, catalog, it, with_exclusions)).collect()
            }
        }
    }

    /// The same contexts, in which children that are sent commands may be busy.
    pub fn with_busy_children(&self, machine: &Machine, mut contexts: Vec<Surroundings>) -> Vec<Surroundings> {
        let is_commanded = |group: &Group, members: &Members| match self {
            Scope::Plain { domain, .. } if !members.objects.is_empty() => {
                let commanded = domain.commanded.get_or_init(|| commanded_objects(domain));
                members.objects.iter().filter_map(|name| domain.object_id(name)).any(|id| commanded.contains(&id))
            }
            _ => commands_sent(machine).any(|(command, to)| {
                let known =
                    if let Scope::Template { catalog, .. } = self { catalog.get(&members.type_name) } else { None };
                group.selects(to, false) && known.is_none_or(|it| it.vocabulary.command(command).is_some())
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
            Scope::Template { uses, .. } => {
                uses.get(&machine.name.name.key()).map(|it| it.nodes.clone()).unwrap_or_default()
            }
            Scope::Plain { domain, .. } => {
                domain.instances(item).iter().map(|&it| domain.objects[it].name.clone()).collect()
            }
        }
    }

    pub fn selected(&self, machine: &Machine, subject: &Subject) -> Selected<'a> {
        let (classes, is_mixed) = match *self {
            Scope::Plain { file, domain } => plain_classes(file, domain, subject),
            Scope::Template { catalog, .. } => template_classes(catalog, self.combinations(machine), subject),
        };
        let has_unknown = classes.iter().any(|class| class.is_none_or(|class| !class.vocabulary.is_complete()));
        let mut seen = FxHashSet::default();
        let classes = classes.into_iter().flatten().filter(|class| seen.insert(class.declaration)).collect();
        Selected { classes, has_unknown, is_mixed }
    }
}

/// The class of each selected child, or `None` where it is unknown; and whether the subject is a mixed one.
type Classes<'a> = (Vec<Option<SelectedClass<'a>>>, bool);

fn plain_classes<'a>(file: SourceFile, domain: &'a Domain, subject: &Subject) -> Classes<'a> {
    let class = |item: usize, machine: &'a Machine| SelectedClass {
        name: &machine.name.name,
        declaration: DeclarationId { file, item },
        vocabulary: &machine.vocabulary,
        is_associated: machine.associated,
    };
    let of_object = |id: usize| {
        let Object { machine, associated, .. } = &domain.objects[id];
        machine.as_ref().map(|(item, machine)| SelectedClass { is_associated: *associated, ..class(*item, machine) })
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
            Some(name) => classes.push(domain.class(&name.name).map(|it| class(it.item, &it.machine))),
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
    let class = |name: &Name| {
        let entry = catalog.get(name)?;
        Some(SelectedClass {
            name: &entry.name,
            declaration: entry.declaration,
            vocabulary: &entry.vocabulary,
            is_associated: entry.is_associated,
        })
    };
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

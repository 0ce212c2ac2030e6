//! Reads the tree out of the domains that fwFSM generates, by the names that it gives to classes and sets.

use super::catalog::{base_types, catalog, type_names};
use super::domain::{Domain, Object, Set, domain};
use super::exported::exported_nodes;
use crate::formats::listing::{Listing, Row};
use crate::model::{ALL_CHILDREN, Key, Name, WithIds, is_framework_type, strip_prefix, strip_suffix};
use crate::source::db::SourceDb;
use crate::source::declarations::{DeclarationId, headings, machine_at};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::system::domain::SetId;
use rustc_hash::{FxHashMap, FxHashSet};
use smi_syntax::TextRange;

const STATE_SET: &str = "_FWSETSTATES";

#[derive(Default, PartialEq, Eq)]
pub struct GeneratedDomain {
    /// The control unit, which gives the domain its name.
    pub top: Option<Name>,
    units: Vec<GeneratedUnit>,
    /// The type that each generated class is a copy of, by item.
    pub copies: FxHashMap<usize, Name>,
}

impl GeneratedDomain {
    pub fn is_generated(&self) -> bool {
        !self.units.is_empty()
    }

    /// That of a unit, or of a unit's child.
    pub fn type_of(&self, node: &Name) -> Option<&Name> {
        let units = self.units.iter().map(|unit| (&unit.name, &unit.type_name));
        let children = self.units.iter().flat_map(|unit| &unit.children).map(|child| (&child.name, &child.type_name));
        Some(units.chain(children).find(|(name, _)| name.is(node))?.1)
    }
}

/// A node that this domain runs.
#[derive(PartialEq, Eq)]
struct GeneratedUnit {
    name: Name,
    type_name: Name,
    children: Vec<GeneratedChild>,
}

#[derive(PartialEq, Eq)]
struct GeneratedChild {
    name: Name,
    type_name: Name,
    is_associated: bool,
}

/// The type of a control or logical unit, and whether its classes and sets carry its name as a prefix.
fn unit_type(object: &Object) -> Option<(&str, bool)> {
    let stem = strip_suffix(&object.class_name, "_CLASS")?;
    let prefixed = strip_prefix(stem, &object.name).and_then(|rest| strip_prefix(rest, "TOP_"));
    prefixed.map(|name| (name, true)).or_else(|| strip_prefix(stem, "TOP_").map(|name| (name, false)))
}

#[salsa::tracked]
pub fn generated_domain(db: &dyn SourceDb, system: System, file: SourceFile) -> GeneratedDomain {
    let domain = domain(db, file);
    let mut generated = GeneratedDomain::default();
    let mut by_prefix: FxHashMap<Key<&str>, usize> = FxHashMap::default();
    for object in &domain.objects {
        let Some((type_name, is_prefixed)) = unit_type(object) else { continue };
        if !is_prefixed {
            generated.top.get_or_insert_with(|| object.name.clone());
        }
        by_prefix.entry(Key(if is_prefixed { &object.name } else { "" })).or_insert(generated.units.len());
        generated.copies.extend(object.machine.map(|item| (item, Name::new(type_name))));
        generated.units.push(GeneratedUnit {
            name: object.name.clone(),
            type_name: Name::new(type_name),
            children: Vec::new(),
        });
    }
    if !generated.is_generated() {
        return generated;
    }
    let owners = Owners::new(domain, by_prefix, type_names(db, system));
    for (id, set) in domain.sets.iter().with_ids::<SetId>().filter(|(_, set)| !set.declaration.is_union) {
        let Some((unit, set_type)) = owners.of(id, set) else { continue };
        for member in set.members.iter().map(|&member| &domain.objects[member]) {
            // Set names are in upper case; the class has the type's own spelling.
            let stem = strip_suffix(&member.class_name, "_CLASS").unwrap_or_default();
            let spelled = spelled_type(stem, set_type);
            let type_name = Name::new(spelled.unwrap_or(set_type));
            if let Some(item) = member.machine.filter(|_| spelled.is_some()) {
                generated.copies.entry(item).or_insert_with(|| type_name.clone());
            }
            generated.units[unit].children.push(GeneratedChild {
                name: member.name.clone(),
                type_name,
                is_associated: member.associated,
            });
        }
    }
    generated
}

/// The end of a class's stem that is the set's type, or a subtype of it.
fn spelled_type<'a>(stem: &'a str, set_type: &str) -> Option<&'a str> {
    let before = std::iter::once(stem).chain(base_types(stem)).find_map(|base| strip_suffix(base, set_type))?;
    Some(&stem[before.len()..])
}

/// Finds whose children a set holds. Its name is a unit's prefix and a type with nothing between them, which can be
/// read in several ways.
struct Owners<'a> {
    by_prefix: FxHashMap<Key<&'a str>, usize>,
    /// For each set in a unit's union of all children, the length of that unit's prefix.
    by_union: FxHashMap<SetId, usize>,
    types: &'a FxHashMap<Key, Name>,
}

impl<'a> Owners<'a> {
    fn new(domain: &'a Domain, by_prefix: FxHashMap<Key<&'a str>, usize>, types: &'a FxHashMap<Key, Name>) -> Self {
        let mut by_union = FxHashMap::default();
        for set in &domain.sets {
            let stem = strip_suffix(&set.declaration.name.name, STATE_SET);
            if let Some(prefix) = stem.and_then(|stem| strip_suffix(stem, ALL_CHILDREN)) {
                by_union.extend(set.parts.iter().map(|&part| (part, prefix.len())));
            }
        }
        Owners { by_prefix, by_union, types }
    }

    /// The unit, and the type of the members.
    fn of(&self, id: SetId, set: &'a Set) -> Option<(usize, &'a str)> {
        let stem = strip_suffix(&set.declaration.name.name, STATE_SET)?;
        let reading = |cut: usize| {
            let (prefix, type_name) = stem.split_at_checked(cut)?;
            Some((*self.by_prefix.get(&Key(prefix))?, type_name))
        };
        let readings = || (0..stem.len()).rev().filter_map(reading);
        let (unit, type_name) = (self.by_union.get(&id).and_then(|&cut| reading(cut)))
            .or_else(|| readings().find(|(_, name)| self.types.contains_key(&Name::new(name).key())))
            .or_else(|| readings().next())?;
        (!is_framework_type(type_name) && !type_name.eq_ignore_ascii_case(ALL_CHILDREN)).then_some((unit, type_name))
    }
}

/// The rows of every generated domain. `D::N` is the node `N` of domain `D`. Objects of one name in several domains
/// are different nodes, and all but the first are called by that longer name.
#[salsa::tracked(returns(deref))]
pub fn listings(db: &dyn SourceDb, system: System) -> Vec<(SourceFile, Listing)> {
    let files = system.files(db).iter().filter(|file| file.kind(db) == FileKind::Domain);
    let domains: Vec<_> =
        files.map(|&file| (file, generated_domain(db, system, file))).filter(|(_, it)| it.is_generated()).collect();
    let domain_name = |generated: &GeneratedDomain| generated.top.clone().unwrap_or_default();
    let place = |generated: &GeneratedDomain, written: &Name| match written.split_once("::") {
        Some((domain, name)) => (Name::new(domain), Name::new(name)),
        None => (domain_name(generated), written.clone()),
    };
    let exported = exported_nodes(db, system);
    let mut taken: FxHashSet<Key> = domains.iter().map(|(_, generated)| domain_name(generated).key()).collect();
    taken.extend(exported.names().filter(|_| !domains.is_empty()).map(Name::key));
    let mut names: FxHashMap<(Key, Key), Name> = FxHashMap::default();
    let mut node = |generated: &GeneratedDomain, written: &Name| {
        let (domain, name) = place(generated, written);
        let unique = || match exported.node_of(&domain, &name) {
            Some(known) => known.clone(),
            None if domain.is(&name) || taken.insert(name.key()) => name.clone(),
            None => Name::new(&format!("{domain}::{name}")),
        };
        names.entry((domain.key(), name.key())).or_insert_with(unique).clone()
    };
    let mut listings: Vec<(SourceFile, Listing)> = Vec::new();
    for &(file, generated) in &domains {
        let rows = generated.units.iter().map(|unit| Row {
            type_name: Some(unit.type_name.clone()),
            sees_siblings: Some(false),
            is_control_unit: Some(generated.top.as_ref() == Some(&unit.name)),
            ..Row::of(node(generated, &unit.name), TextRange::default())
        });
        listings.push((file, Listing { rows: rows.collect(), problems: Vec::new() }));
    }
    let units: FxHashSet<Key> = listings.iter().flat_map(|(_, it)| &it.rows).map(|row| row.node.key()).collect();
    for ((_, listing), &(_, generated)) in listings.iter_mut().zip(&domains) {
        for unit in &generated.units {
            let parent = node(generated, &unit.name);
            for GeneratedChild { name, type_name, is_associated } in &unit.children {
                // A unit's own domain knows its type best.
                let child = node(generated, name);
                let type_name = Some(type_name).filter(|_| !units.contains(&child.key()));
                let (home, object) = place(generated, name);
                listing.rows.push(Row {
                    type_name: type_name.cloned(),
                    parent: Some(parent.clone()),
                    sees_siblings: Some(!is_associated),
                    is_control_unit: Some(home.is(&object)),
                    is_reference: !home.is(&domain_name(generated)),
                    ..Row::of(child, TextRange::default())
                });
            }
        }
    }
    listings
}

/// For those who do not know the system.
pub fn is_generated_domain(db: &dyn SourceDb, file: SourceFile) -> bool {
    file.kind(db) == FileKind::Domain && domain(db, file).objects.iter().any(|object| unit_type(object).is_some())
}

pub fn is_generated(db: &dyn SourceDb, system: System, file: SourceFile) -> bool {
    match file.kind(db) {
        FileKind::Domain => generated_domain(db, system, file).is_generated(),
        FileKind::Fragment | FileKind::Export => true,
        FileKind::Template | FileKind::Hierarchy | FileKind::Requirements => false,
    }
}

/// The type that a class of a domain was generated from.
pub fn type_of_class(
    db: &dyn SourceDb,
    system: System,
    DeclarationId { file, item }: DeclarationId,
) -> Option<DeclarationId> {
    // The heading is asked first, so that an edit of a user's machine concerns no caller.
    let framework = || {
        headings(db, file).get(item)?.machine().filter(|it| it.is_framework)?;
        machine_at(db, DeclarationId { file, item })?.framework_type().map(Name::new)
    };
    let name = generated_domain(db, system, file).copies.get(&item).cloned().or_else(framework)?;
    Some(catalog(db, system).get(&name)?.declaration)
}

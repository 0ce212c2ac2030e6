//! Summaries for code lenses and for the tree of nodes.

use crate::check::file::findings;
use crate::check::starting::{start_obstacles, unit_of};
use crate::finding::Finding;
use crate::finding::depth::Depth;
use crate::model::{Key, Name, is_framework_type};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::source::codes::{Code, Severity};
use crate::source::declarations::machine_at;
use crate::source::inputs::{FileKind, System};
use crate::source::span::{Span, span_at};
use crate::system::catalog::catalog;
use crate::system::generated::is_generated;
use crate::system::hierarchy::{Hierarchy, KnownId, KnownNode, hierarchy};
use crate::system::network::Link;
use crate::system::network::build::network_of_domain;
use crate::text::wording::counted;
use rustc_hash::FxHashMap;
use smi_syntax::TextRange;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lens {
    pub range: TextRange,
    pub machine: Name,
    /// "6 states · 1 loop · 8 nodes".
    pub title: String,
}

pub fn lenses<'a>(check: &'a FileCheck<'a>) -> Vec<Lens> {
    let found = findings(check.db, check.system, check.file, Depth::Quick);
    let mut by_machine: FxHashMap<&Name, Vec<Code>> = FxHashMap::default();
    found
        .iter()
        .filter_map(|it| Some((it.machine.as_ref()?, it.code)))
        .for_each(|(name, code)| by_machine.entry(name).or_default().push(code));
    let lens = |machine: MachineCheck| {
        let codes = by_machine.get(machine.name()).map_or(&[][..], Vec::as_slice);
        let loops =
            codes.iter().filter(|code| matches!(code, Code::LocalLoop | Code::BusyLoop | Code::MoveToOwnState)).count();
        let nodes = check.scope.nodes(machine.machine, machine.index).len();
        let mut parts = vec![counted(machine.machine.body.states.len(), "state")];
        match loops {
            0 if codes.contains(&Code::Undecided) => parts.push("loops undecided".into()),
            0 if machine.machine.has_syntax_error => parts.push("not checked for loops".into()),
            0 => {}
            _ => parts.push(counted(loops, "loop")),
        }
        if nodes > 0 && machine.machine.is_class {
            parts.push(counted(nodes, "node"));
        }
        Lens {
            range: machine.span(machine.machine.name.site).range,
            machine: machine.name().clone(),
            title: parts.join(" · "),
        }
    };
    check.machines().map(lens).collect()
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TreeNode {
    pub name: Name,
    pub type_name: Name,
    /// Where its type is declared.
    pub definition: Option<Span>,
    pub children: usize,
    /// Its worst finding, and the worst of any node below it.
    pub severity: Option<Severity>,
    pub severity_below: Option<Severity>,
}

/// For each node, its worst finding and the worst below it.
#[salsa::tracked(returns(deref))]
fn marks(db: &dyn Db, system: System) -> Vec<[Option<Severity>; 2]> {
    let hierarchy = hierarchy(db, system);
    let all: Vec<Finding> = system.files(db).iter().flat_map(|&file| findings(db, system, file, Depth::Full)).collect();
    let worst = |a: Option<Severity>, b: Option<Severity>| a.into_iter().chain(b).min();
    let (mut of_nodes, mut of_types) = (FxHashMap::default(), FxHashMap::default());
    for finding in all.iter().filter(|finding| finding.severity != Severity::Info && finding.copied_from.is_none()) {
        // A finding that names no nodes concerns every node of its type.
        let (map, names) = if finding.nodes.is_empty() {
            (&mut of_types, finding.machine.as_slice())
        } else {
            (&mut of_nodes, &finding.nodes[..])
        };
        for name in names {
            let known: &mut Option<Severity> = map.entry(Key(name)).or_default();
            *known = worst(*known, Some(finding.severity));
        }
    }
    // What a domain has beyond its types names objects and classes, and these need not be nodes and types of the tree.
    let mut of_domains: FxHashMap<Key, Option<Severity>> = FxHashMap::default();
    for finding in all.iter().filter(|it| it.severity != Severity::Info && it.copied_from.is_none()) {
        if let Some(unit) = unit_of(db, system, finding.span.file).filter(|_| finding.nodes.is_empty()) {
            let known = of_domains.entry(unit.key()).or_default();
            *known = worst(*known, Some(finding.severity));
        }
    }
    of_domains.extend(start_obstacles(db, system).keys().map(|unit| (unit.clone(), Some(Severity::Error))));
    of_domains.iter().for_each(|(Key(unit), &severity)| {
        let known: &mut Option<Severity> = of_nodes.entry(Key(unit)).or_default();
        *known = worst(*known, severity);
    });
    let own = |node: &KnownNode| {
        worst(
            of_nodes.get(&Key(&node.name)).copied().flatten(),
            of_types.get(&Key(&hierarchy.types[node.type_id as usize])).copied().flatten(),
        )
    };
    let mut marks: Vec<_> = hierarchy.nodes.iter().map(|node| [own(node), None]).collect();
    for &node in &hierarchy.children_first {
        let below = hierarchy.nodes[node].children.iter().flat_map(|&child| marks[child]);
        marks[node][1] = below.fold(None, worst);
    }
    marks
}

pub fn children(db: &dyn Db, system: System, parent: Option<&str>) -> Vec<TreeNode> {
    let hierarchy = hierarchy(db, system);
    let nodes = &hierarchy.nodes;
    let ids: Vec<KnownId> = match parent {
        Some(parent) => {
            nodes.iter().find(|node| node.name.is(parent)).map(|node| node.children.clone()).unwrap_or_default()
        }
        None => {
            let mut is_root: Vec<bool> =
                nodes.iter().map(|node| !is_framework_type(&hierarchy.types[node.type_id as usize])).collect();
            nodes.iter().flat_map(|node| &node.children).for_each(|&child| is_root[child] = false);
            KnownId::below(nodes.len()).filter(|&node| is_root[node]).collect()
        }
    };
    let describe = |id: KnownId| {
        let (node, [severity, severity_below]) = (&nodes[id], marks(db, system)[id]);
        let type_name = &hierarchy.types[node.type_id as usize];
        let entry = catalog(db, system).get(type_name);
        let definition =
            entry.and_then(|entry| Some(span_at(db, entry.declaration, machine_at(db, entry.declaration)?.name.site)));
        let type_name = entry.map_or(type_name, |entry| entry.name).clone();
        TreeNode {
            name: node.name.clone(),
            type_name,
            definition,
            children: node.children.len(),
            severity,
            severity_below,
        }
    };
    let mut described: Vec<TreeNode> = ids.into_iter().map(describe).collect();
    described.sort_by(|a, b| a.name.natural_order(&b.name));
    described
}

pub fn all(db: &dyn Db, system: System) -> Vec<(Name, Name, Vec<usize>)> {
    let Hierarchy { nodes, types, .. } = hierarchy(db, system);
    let of_tree = |node: &KnownNode| {
        (node.name.clone(), types[node.type_id as usize].clone(), node.children.iter().map(|&it| it.index()).collect())
    };
    let mut all: Vec<_> = nodes.iter().map(of_tree).collect();
    for &file in
        system.files(db).iter().filter(|&&file| file.kind(db) == FileKind::Domain && !is_generated(db, system, file))
    {
        let (network, first) = (network_of_domain(db, file), all.len());
        let children = |links: &[Link]| links.iter().map(|link| first + link.child.index()).collect();
        all.extend(
            network
                .nodes
                .iter()
                .map(|node| (node.name.clone(), network.kinds[node.kind].name.clone(), children(&node.links))),
        );
    }
    all
}

//! `command-loop`.

use super::{FileCheck, MachineCheck, copies};
use crate::finding::{Finding, TreeLine};
use crate::model::{ClauseId, Name, Op, Response, instructions};
use crate::query::database::Db;
use crate::source::codes::Code;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::outline::{Home, machine_at};
use crate::system::catalog::catalog;
use crate::system::network::build::{build_network_of_types, network_of_domain};
use crate::system::network::{Network, NodeId};
use crate::text::wording::{listed, shortened};
use crate::verify::command_loops::realize::Witness;
use crate::verify::command_loops::{self, clauses_that_may_send};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_TREE_LINES: usize = 16;

/// A verdict with no positions in it, so that only edits of behaviour search again.
#[derive(PartialEq, Eq)]
pub struct Repeating {
    piece: usize,
    clause: ClauseId,
    nodes: Vec<Name>,
    tree: Vec<TreeLine>,
    undecided: Vec<Name>,
}

/// Searches the tree of types, unless no type could be reported.
pub fn prepare(db: &dyn Db, system: System) {
    let mut machines = catalog(db, system).types.iter().filter_map(|entry| machine_at(db, entry.home));
    if machines.any(|machine| !clauses_that_may_send(machine).is_empty()) {
        of_types(db, system);
    }
}

#[salsa::tracked]
fn of_types(db: &dyn Db, system: System) -> FxHashMap<SourceFile, Vec<Repeating>> {
    search(db, &build_network_of_types(db, system))
}

#[salsa::tracked]
fn of_domain(db: &dyn Db, file: SourceFile) -> FxHashMap<SourceFile, Vec<Repeating>> {
    search(db, network_of_domain(db, file))
}

fn search(db: &dyn Db, network: &Network) -> FxHashMap<SourceFile, Vec<Repeating>> {
    let mut by_file: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for ((kind, clause), verdict) in command_loops::search(db, network) {
        let Some((Home { file, piece }, _)) = network.kinds[kind].source else { continue };
        let names = |nodes: &[NodeId]| nodes.iter().map(|&node| network.nodes[node].name.clone()).collect();
        let mut tree = Vec::new();
        if let Some(witness) = &verdict.witness {
            fold(network, witness, &verdict.looping[..1], 0, &mut FxHashSet::default(), &mut tree);
        }
        by_file.entry(file).or_default().push(Repeating {
            piece,
            clause,
            nodes: names(&verdict.looping),
            tree,
            undecided: names(&verdict.undecided),
        });
    }
    by_file
}

/// A line for some siblings that are alike, and below it the children of the first. Those that get commands come first.
fn fold(
    network: &Network,
    witness: &Witness,
    alike: &[NodeId],
    depth: usize,
    shown: &mut FxHashSet<NodeId>,
    lines: &mut Vec<TreeLine>,
) {
    let (first, kind) = (&witness[&alike[0]], network.kind_of(alike[0]));
    shown.extend(alike);
    lines.push(TreeLine {
        depth,
        nodes: alike.iter().map(|&node| network.nodes[node].name.clone()).collect(),
        type_name: kind.name.clone(),
        state: kind.states[first.state].clone(),
        received: first.received.to_vec(),
    });
    if depth > 0 && first.received.is_empty() {
        return;
    }
    let children = network.nodes[alike[0]].links.iter().map(|link| link.child);
    let mut children: Vec<NodeId> =
        children.filter(|child| witness.contains_key(child) && !shown.contains(child)).collect();
    let likeness = |node: &NodeId| {
        (witness[node].received.is_empty(), network.nodes[*node].kind, witness[node].state, &witness[node].received)
    };
    children.sort_by_key(likeness);
    shown.extend(&children);
    for alike in children.chunk_by(|a, b| likeness(a) == likeness(b)) {
        if lines.len() < MAX_TREE_LINES {
            fold(network, witness, alike, depth + 1, shown, lines);
        }
    }
}

/// Whether a loop through several nodes could be reported on this machine.
pub(super) fn may_send(check: MachineCheck) -> bool {
    !clauses_that_may_send(check.machine).is_empty()
}

#[salsa::tracked(returns(deref))]
pub(super) fn findings(db: &dyn Db, system: System, file: SourceFile) -> Vec<Finding> {
    let check = FileCheck::new(db, system, file);
    if !check.machines().any(may_send) {
        return Vec::new();
    }
    let by_file = if file.kind(db) == FileKind::Domain { of_domain(db, file) } else { of_types(db, system) };
    let mut found = Vec::new();
    for repeating in by_file.get(&file).into_iter().flatten() {
        let Some(machine) = check.machine(repeating.piece) else { continue };
        let looping = (!repeating.nodes.is_empty()).then(|| describe(machine, repeating));
        let undecided = (!repeating.undecided.is_empty()).then(|| {
            let message = "undecided: the check gave up on whether this clause repeats a command for ever".into();
            Finding {
                nodes: repeating.undecided.clone(),
                ..machine.on_clause(Code::Undecided, repeating.clause, message)
            }
        });
        // The tree of types sees through the borders of domains, so its answer is the better one.
        let copied_from = copies::template_of(machine).map(|home| home.file);
        found.extend(looping.into_iter().chain(undecided).map(|finding| Finding { copied_from, ..finding }));
    }
    found
}

fn describe(check: MachineCheck, repeating: &Repeating) -> Finding {
    let Repeating { clause, tree, .. } = repeating;
    let state = &check.machine.body.states[clause.state];
    let direct: Vec<&TreeLine> = tree.iter().filter(|line| line.depth <= 1 && !line.received.is_empty()).collect();
    let mut commands: Vec<&Name> = direct.iter().flat_map(|line| &line.received).collect();
    commands.sort();
    commands.dedup();
    let commands = if commands.is_empty() { "its command".into() } else { listed(&commands, 3) };
    let message = format!(
        "`{}` sends {commands} again and again in state {}, while nothing below it changes state",
        check.name(),
        state.name.name
    );
    let mut finding = check.on_clause(Code::CommandLoop, *clause, message).label("this stays true, so it fires again");
    if let Response::Do { action: Some(action), .. } = state.whens[clause.index].response {
        let sends = instructions(&state.actions[action].block).filter(|it| matches!(it.op, Op::Do { .. }));
        finding.related.extend(sends.take(3).map(|it| (check.span(it.site), "its action sends this".into())));
    }
    let finding = finding
        .note("the commands repeat until a device changes state; while one is slow to obey, or cannot, they flood the system")
        .help("end the action with `move_to` a state that waits for the children, so that the command is sent once");
    Finding { nodes: repeating.nodes.clone(), tree: tree.clone(), ..finding }
}

impl TreeLine {
    /// "FAN_1, FAN_2 and 6 more (Turbine) in OFF, sent ON".
    pub fn in_words(&self) -> String {
        let sent = if self.received.is_empty() {
            String::new()
        } else {
            format!(", sent {}", shortened(&self.received, 4).join(", "))
        };
        format!("{} ({}) in {}{sent}", listed(&self.nodes, 2), self.type_name, self.state)
    }
}

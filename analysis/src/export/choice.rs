//! Which machine of a file to show, and with which children.

use crate::error::GraphError;
use crate::model::Name;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::resting::living;
use crate::rules::toolchain::syntax::describe_refusal;
use crate::system::context::{Origin, Surroundings};
use crate::text::wording::listed;

/// Which of a machine's contexts to show.
#[derive(Debug, Clone, Copy)]
pub enum ContextChoice<'a> {
    /// The first that has a loop, or else a state that misleads, or else the first.
    Telling,
    Index(usize),
    OfNode(&'a str),
}

/// A named machine or object, or the file's only machine with behaviour.
pub fn choose_machine<'a>(
    file: &'a FileCheck<'a>,
    name: Option<&str>,
    choice: ContextChoice,
) -> Result<MachineCheck<'a>, GraphError> {
    let all: Vec<MachineCheck> = file.machines().collect();
    let runs =
        |check: &&MachineCheck, node: &str| file.scope.nodes(check.machine, check.index).iter().any(|it| it.is(node));
    let active: Vec<MachineCheck> =
        all.iter().copied().filter(|it| !it.machine.is_device() && !it.machine.is_framework()).collect();
    let names: Vec<&Name> = (if active.is_empty() { &all } else { &active }).iter().map(|check| check.name()).collect();
    match (name, choice, &all[..], &active[..]) {
        (_, _, [], _) => Err(file
            .outline
            .refusal
            .as_ref()
            .map_or(GraphError::NoMachine, |it| GraphError::Unread(describe_refusal(it).2))),
        (Some(name), ..) => all
            .iter()
            .find(|it| it.name().is(name))
            .or_else(|| all.iter().find(|it| runs(it, name)))
            .copied()
            .ok_or_else(|| {
                let near = smi_syntax::nearest(name, all.iter().map(|it| &**it.name())).map(Name::new);
                GraphError::NoSuchMachine { name: name.into(), near }
            }),
        (None, _, [only], _) => Ok(*only),
        (None, ContextChoice::OfNode(node), ..) => {
            all.iter().find(|it| runs(it, node)).copied().ok_or_else(|| GraphError::NoSuchNode(node.into()))
        }
        (None, _, _, [only]) => Ok(*only),
        _ => Err(GraphError::SeveralMachines(names.into_iter().cloned().collect())),
    }
}

/// All its contexts, and the index of the chosen one.
pub fn choose_context(check: MachineCheck, choice: ContextChoice) -> Result<(Vec<Surroundings>, usize), GraphError> {
    let mut contexts = check.contexts(false);
    let has_loop = |it: &Surroundings| check.machine.is_verified() && !check.loops(it).found.is_empty();
    let misleads = |it: &Surroundings| {
        let living = check.machine.is_verified().then(|| living(check, it)).flatten();
        living.is_some_and(|it| check.resting(&it).found.iter().any(|found| found.fault.is_serious()))
    };
    let chosen = match choice {
        ContextChoice::Telling => {
            contexts.iter().position(has_loop).or_else(|| contexts.iter().position(misleads)).unwrap_or(0)
        }
        ContextChoice::Index(index) => index.min(contexts.len() - 1),
        ContextChoice::OfNode(node) => {
            match contexts.iter().position(|it| it.nodes.iter().any(|name| name.is(node))) {
                Some(index) => index,
                None => {
                    let childless = check.file.scope.childless(check.machine, check.index, node);
                    contexts.push(childless.ok_or_else(|| GraphError::NodeOfOtherType {
                        machine: check.name().clone(),
                        node: node.into(),
                    })?);
                    contexts.len() - 1
                }
            }
        }
    };
    Ok((contexts, chosen))
}

pub fn describe(surroundings: &Surroundings) -> String {
    let counted = surroundings.members.iter().filter_map(|it| Some(format!("{} {}", it.count?, it.type_name)));
    match (surroundings.origin, listed(&counted.collect::<Vec<_>>(), 4)) {
        (Origin::Alone, _) => "any children (no known node)".into(),
        (Origin::KnownNodes, children) if children.is_empty() => {
            format!("no children: {}", listed(&surroundings.nodes, 2))
        }
        (Origin::KnownNodes, children) => format!("{children}: {}", listed(&surroundings.nodes, 2)),
        (Origin::Domain, _) if surroundings.nodes.is_empty() => "its domain".into(),
        (Origin::Domain, _) => listed(&surroundings.nodes, 3),
    }
}

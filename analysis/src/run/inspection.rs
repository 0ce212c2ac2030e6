//! A simulation as a debugger shows it.

use super::narration;
use super::session::Session;
use crate::model::{Name, instructions};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::Unit;
use crate::source::span::Span;
use rustc_hash::FxHashSet;

/// One node, as it is now.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NodeView {
    pub name: Name,
    pub type_name: Name,
    pub state: Name,
    /// What it is in the middle of, in words.
    pub activity: Vec<String>,
    /// Oldest first.
    pub queue: Vec<String>,
    pub parameters: Vec<(Name, String)>,
    pub children: Vec<usize>,
    /// The code that it is at, or else its state's declaration.
    pub span: Option<Span>,
}

impl Session {
    /// The type and state of each node, with its name. A node's number is its place here.
    pub fn states(&self) -> impl Iterator<Item = [&Name; 3]> {
        self.nodes.iter().map(|&id| {
            let unit = &self.system.units[id];
            [&unit.name, &unit.kind.name, self.system.state_name(&self.now.config, id)]
        })
    }

    pub(super) fn number_of(&self, unit: UnitId) -> usize {
        self.nodes.partition_point(|&it| it < self.system.real(unit))
    }

    /// The nodes from which all others can be reached.
    pub fn tops(&self) -> Vec<usize> {
        let units = &self.system.units;
        let (mut tops, mut is_reached) = (Vec::new(), vec![false; units.len()]);
        for &top in self.nodes.iter().filter(|&&it| units[it].parents.is_empty()).chain(&self.nodes) {
            if is_reached[top] {
                continue;
            }
            tops.push(self.number_of(top));
            let mut pending = vec![top];
            while let Some(unit) = pending.pop() {
                if !std::mem::replace(&mut is_reached[unit], true) {
                    pending.extend(&units[unit].children);
                }
            }
        }
        tops
    }

    pub fn node(&self, id: usize) -> Option<NodeView> {
        let (system, config, id) = (&self.system, &self.now.config, *self.nodes.get(id)?);
        let unit = &system.units[id];
        let mut children: Vec<UnitId> = unit.children.iter().map(|&child| system.real(child)).collect();
        children.sort_by(|&a, &b| system.units[a].name.natural_order(&system.units[b].name));
        let mut activity = narration::activity(&self.sources, system, config, id);
        if self.now.excluded.contains(&id) {
            activity.insert(0, "excluded".into());
        }
        let site = match (&unit.program, system.stage(config, id)) {
            (None, _) | (_, Stage::Idle(_) | Stage::Answering) => unit.kind.site_of_state(system.state(config, id)),
            (Some(program), _) => Some(program.locations[system.location(config, id)].site),
        };
        let parameters = system.parameters(config, id).into_iter();
        Some(NodeView {
            name: unit.name.clone(),
            type_name: unit.kind.name.clone(),
            state: system.state_name(config, id).clone(),
            activity,
            queue: narration::entries(system, config, id, Field::Queue),
            parameters: parameters.map(|(name, value)| (name.0, value.to_string())).collect(),
            children: children.into_iter().map(|child| self.number_of(child)).collect(),
            span: site.and_then(|site| self.sources.excerpt(unit, site)).map(|it| it.span),
        })
    }

    /// The nodes whose machine has this code.
    pub fn nodes_with_code(&self, span: Span) -> Vec<usize> {
        let has_it = |unit: &Unit| {
            let whole = unit.kind.machine().and_then(|machine| self.sources.excerpt(unit, machine.site));
            whole.is_some_and(|it| it.span.file == span.file && it.span.sml_range().contains_range(span.sml_range()))
        };
        (0..self.nodes.len()).filter(|&node| has_it(&self.system.units[self.nodes[node]])).collect()
    }

    /// The nodes that can be in a state of this name.
    pub fn nodes_with_state(&self, state: &str) -> Vec<usize> {
        let has_it = |&node: &usize| self.system.units[self.nodes[node]].kind.state_named(state).is_some();
        (0..self.nodes.len()).filter(has_it).collect()
    }

    /// Where a breakpoint can stand: the states, clauses, actions, commands and moves of the running machines.
    pub fn stopping_places(&self) -> Vec<Span> {
        let (mut seen, mut places) = (FxHashSet::default(), Vec::new());
        for unit in &self.system.units {
            let Some((_, machine)) = unit.kind.source.as_ref().filter(|(declaration, _)| seen.insert(*declaration))
            else {
                continue;
            };
            let body = &machine.body;
            let states = body.states.iter().map(|state| state.name.site);
            let clauses = body.clauses().map(|(_, when)| when.site);
            let actions = body.routines().flat_map(|(_, action)| {
                instructions(&action.block).map(|instruction| instruction.site).chain([action.site])
            });
            let sites = states.chain(clauses).chain(actions);
            places.extend(sites.filter_map(|site| self.sources.excerpt(unit, site)).map(|it| it.span));
        }
        places
    }
}

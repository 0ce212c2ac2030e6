//! Commands against states.

use crate::model::{Name, StateId};
use crate::query::checks::MachineCheck;
use crate::source::span::Span;
use crate::verify::machine::graph::Cause;
use crate::verify::machine::reach::Reach;

pub struct CommandRow {
    pub name: Name,
    /// One for each state of the table. `None` where the command is dropped.
    pub cells: Vec<Option<Cell>>,
}

pub struct Cell {
    /// The states in which the action can end. None are known for a device.
    pub ends: Vec<Name>,
    pub span: Span,
}

/// `states` are those of the table.
pub fn rows(check: MachineCheck, reach: Option<&Reach>, states: &[StateId]) -> Vec<CommandRow> {
    let machine = check.machine;
    let cell = |command: &Name, state: StateId| {
        let action = machine.body.states[state].action_named(command)?;
        let mut ends = Vec::new();
        if let Some(reach) = reach {
            let edges = reach.edges.iter().filter(|edge| (edge.from, edge.cause) == (state, Cause::Action(action)));
            ends.extend(edges.map(|edge| edge.to).chain(reach.staying.contains(&(state, action)).then_some(state)));
        }
        let ends = ends.into_iter().map(|end| machine.state_name(end).clone()).collect();
        Some(Cell { ends, span: check.span(machine.body.states[state].actions[action].name.site) })
    };
    let row = |name: &Name| CommandRow { name: name.clone(), cells: states.iter().map(|&it| cell(name, it)).collect() };
    machine.vocabulary.commands.iter().map(|command| row(&command.name)).collect()
}

/// What a command does in a state, in a form in which two versions can be compared.
pub fn effect<'a>(rows: &'a [CommandRow], command: &Name, column: usize) -> Option<&'a [Name]> {
    Some(&rows.iter().find(|row| row.name.is(command))?.cells[column].as_ref()?.ends)
}

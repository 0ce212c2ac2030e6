//! A version of a machine, apart from the files that it came from.

use crate::error::GraphError;
use crate::export::choice::{ContextChoice, choose_machine};
use crate::model::{Dialect, Name};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::outline::Outline;
use crate::source::parsed::Parsed;
use std::ops::Range;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub struct MachineText {
    name: Name,
    dialect: Dialect,
    text: Arc<str>,
    /// Where the text has the name.
    name_range: Range<usize>,
}

impl MachineText {
    pub(crate) fn of(check: MachineCheck) -> Result<MachineText, GraphError> {
        let (machine, item) = (whole(check)?.machine, check.item);
        let name_range = (item.range_of(machine.name.site) - item.range.start()).into();
        Ok(MachineText {
            name: check.name().clone(),
            dialect: machine.dialect,
            text: item.lowered.text.clone(),
            name_range,
        })
    }

    pub(crate) fn version_in<'a>(&self, file: &'a FileCheck<'a>) -> Result<MachineText, GraphError> {
        let named = choose_machine(file, Some(&self.name), ContextChoice::Telling);
        let only = |error| choose_machine(file, None, ContextChoice::Telling).map_err(|_| error);
        Some(MachineText::of(named.or_else(only)?)?)
            .filter(|it| it.dialect == self.dialect)
            .ok_or(GraphError::OtherDialect)
    }

    /// Under the name of the machine that it is compared with, by which it finds the same nodes.
    pub(super) fn outline_as(&self, check: MachineCheck) -> Outline {
        let mut text = self.text.to_string();
        text.replace_range(self.name_range.clone(), check.name());
        Outline::of_one_item(Arc::new(Parsed::of_sml(text.into(), check.machine.dialect)))
    }
}

/// A table of half a machine would mislead.
pub fn whole(check: MachineCheck) -> Result<MachineCheck, GraphError> {
    match (check.machine.has_syntax_error, check.machine.body.states.is_empty()) {
        (true, _) => Err(GraphError::HasSyntaxError(check.name().clone())),
        (_, true) => Err(GraphError::NoMachine),
        _ => Ok(check),
    }
}

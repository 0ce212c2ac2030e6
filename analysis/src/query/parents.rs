//! The machines that have a machine among their children.

use super::checks::MachineCheck;
use crate::model::Machine;
use crate::source::declarations::{DeclarationId, declared_machines};
use crate::system::catalog::base_types;
use crate::system::scope::Scope;

/// Types whose known nodes have it or whose text names it, or the machines of its domain that select it.
pub fn parents(check: MachineCheck) -> Vec<DeclarationId> {
    let (scope, name) = (check.file.scope, check.name());
    match scope {
        Scope::Template { catalog, .. } => {
            let of_nodes = scope.type_use(check.machine).map_or(&[][..], |it| &it.parents);
            let is_parent = |parent| {
                let mut named = catalog.heading(parent).into_iter().flat_map(|it| &it.subjects).map(|it| it.name());
                of_nodes.iter().any(|it| it.is(parent))
                    || named.any(|it| it.is(name) || base_types(name).any(|base| it.is(base)))
            };
            catalog.types().filter(|it| is_parent(it.name)).map(|it| it.declaration).collect()
        }
        Scope::Plain { db, file, .. } => {
            let selects = |machine: &Machine| {
                let mut classes = machine.subjects.iter().flat_map(|subject| scope.selected(machine, subject).classes);
                machine.has_logic() && classes.any(|class| class.declaration == check.id())
            };
            let machines = declared_machines(db, file).iter().flatten();
            machines.filter(|it| selects(it.machine(db))).map(|it| it.id(db)).collect()
        }
    }
}

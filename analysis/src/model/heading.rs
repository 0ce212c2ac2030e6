//! What the rest of a system must know of a declaration to resolve names: rust-analyzer's item tree. It stays equal
//! while states, clauses and actions are edited.

use super::body::Op;
use super::declaration::{Declaration, Dialect, Instance, Machine, ObjectSet};
use super::name::Name;
use super::subject::Subject;
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Heading {
    Machine(Arc<MachineHeading>),
    Instance(Arc<Instance>),
    Set(Arc<ObjectSet>),
    Nothing,
}

#[derive(Debug, PartialEq, Eq)]
pub struct MachineHeading {
    pub name: Name,
    pub is_class: bool,
    pub associated: bool,
    pub is_framework: bool,
    /// Those of a type, since they decide who its nodes' children are.
    pub subjects: Vec<Subject>,
    /// Whether it is a type whose state SML decides.
    pub is_logical_type: bool,
    /// Each object that it creates, with its class.
    pub created: Vec<(Name, Name)>,
    /// Each set that it changes, with what it inserts. Nothing means that it removes.
    pub set_changes: Vec<(Name, Option<Subject>)>,
    /// Each set that it takes a named object out of, or else all.
    pub removals: Vec<(Name, Option<Name>)>,
}

impl Heading {
    pub fn of(declaration: &Declaration) -> Heading {
        match declaration {
            Declaration::Machine(machine) => Heading::Machine(Arc::new(MachineHeading::of(machine))),
            Declaration::Instance(instance) => Heading::Instance(instance.clone()),
            Declaration::Set(set) => Heading::Set(set.clone()),
            Declaration::Requirements(_) | Declaration::Nothing => Heading::Nothing,
        }
    }

    pub fn machine(&self) -> Option<&MachineHeading> {
        if let Heading::Machine(machine) = self { Some(machine) } else { None }
    }
}

impl MachineHeading {
    fn of(machine: &Machine) -> MachineHeading {
        let is_type = machine.dialect == Dialect::Template;
        let (mut created, mut set_changes, mut removals) = (Vec::new(), Vec::new(), Vec::new());
        for instruction in machine.body.instructions().take_while(|_| !is_type) {
            let (inserted, set) = match &instruction.op {
                Op::Insert { object, set } => (Some(machine.subjects[object.subject].clone()), set),
                Op::Remove { set, .. } => (None, set),
                Op::Create { object, class } if let Subject::Object(name) = &machine.subjects[object.subject] => {
                    created.push((name.clone(), class.name.clone()));
                    continue;
                }
                _ => continue,
            };
            if let Subject::Set(name) = &machine.subjects[set.subject] {
                set_changes.push((name.clone(), inserted));
                if let Op::Remove { object, .. } = instruction.op
                    && let removed @ (None | Some(Subject::Object(_))) = object.map(|it| &machine.subjects[it.subject])
                {
                    removals.push((name.clone(), removed.map(|it| it.name().clone())));
                }
            }
        }
        MachineHeading {
            name: machine.name.name.clone(),
            is_class: machine.is_class,
            associated: machine.associated,
            is_framework: machine.is_framework(),
            subjects: if is_type { machine.subjects.clone() } else { Vec::new() },
            is_logical_type: is_type && machine.has_logic(),
            created,
            set_changes,
            removals,
        }
    }
}

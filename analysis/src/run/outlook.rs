//! What the names in a watch mean to one node. Those that its own code has mean the same as there.

use crate::error::WatchError;
use crate::model::{ALL_CHILDREN, Name, Operand, StateTest, Subject, SubjectId, Term, WithIds};
use crate::semantics::engine::program::transition::UnitId;
use crate::semantics::engine::state::system::{Selection, Unit};
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::system::catalog::base_types;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

pub struct Outlook<'r>(pub Viewpoint<'r>);

pub struct Selected {
    pub units: Vec<UnitId>,
    /// The node's code names a type that it has no child of.
    pub is_deleted: bool,
    /// It will never select others.
    is_whole: bool,
}

fn near<'a>(name: &str, known: impl IntoIterator<Item = &'a Name>) -> Option<Name> {
    smi_syntax::nearest(name, known.into_iter().map(|it| &**it)).map(Name::new)
}

impl<'r> Outlook<'r> {
    fn unit(&self) -> &'r Unit {
        &self.0.system.units[self.0.unit]
    }

    fn nodes(&self) -> impl Iterator<Item = &'r Unit> {
        self.0.system.units.iter().filter(|it| it.stands_for.is_none())
    }

    fn own(&self, subject: &Subject) -> Option<SubjectId> {
        let machine = &self.unit().program.as_ref()?.machine;
        machine.subjects.iter().with_ids().find(|(_, own)| own.is_like(subject)).map(|(id, _)| id)
    }

    pub fn select(&self, subject: &Subject) -> Result<Selected, WatchError> {
        let (system, name) = (self.0.system, subject.name());
        if let Some(own) = self.own(subject).filter(|_| !subject.is_parameter()) {
            let (units, selection) = (self.0.members(own).into_owned(), &self.unit().selections[own]);
            // An object that is only inserted somewhere is no child.
            if !units.is_empty() || subject.is_plural() {
                let is_whole = matches!(selection, Selection::Fixed(all) if all.len() == units.len());
                return Ok(Selected { units, is_deleted: matches!(selection, Selection::Deleted), is_whole });
            }
        }
        let mut units = match subject {
            Subject::ObjectParameter(_) => return self.select(&Subject::Object(self.name_in(name)?)),
            Subject::SetParameter(_) => return self.select(&Subject::Set(self.name_in(name)?)),
            Subject::Object(_) => match system.unit_named(name).or(name.is("THIS").then_some(self.0.unit)) {
                Some(unit) => vec![unit],
                None => {
                    self.of_type(name).ok_or_else(|| self.unknown("node", name, self.nodes().map(|it| &it.name)))?
                }
            },
            Subject::Set(_) => self.of_set(name)?,
            Subject::Type(_) | Subject::EachOfType(_) | Subject::Peer(_) => self
                .of_type(name)
                .ok_or_else(|| self.unknown("node of the type", name, self.nodes().map(|it| &it.kind.name)))?,
        };
        let count = units.len();
        units.retain(|&it| !subject.is_plural() || !system.overrides.excluded.contains(&system.real(it)));
        let may_change = matches!(subject, Subject::Set(_)) && self.may_change(name);
        Ok(Selected { is_whole: units.len() == count && !may_change, units, is_deleted: false })
    }

    fn may_change(&self, set: &Name) -> bool {
        let system = self.0.system;
        let parts = system.domain.iter().filter_map(|it| Some(it.simple_sets(it.set_id(set)?))).flatten();
        parts.filter_map(|part| system.sets.get(&part)).flatten().any(|(_, slot)| slot.is_some())
    }

    fn unknown<'a>(&self, what: &'static str, name: &Name, known: impl IntoIterator<Item = &'a Name>) -> WatchError {
        WatchError::Unknown { what, name: name.clone(), near: near(name, known) }
    }

    fn name_in(&self, parameter: &Name) -> Result<Name, WatchError> {
        let value = self.0.parameter(parameter).ok_or_else(|| self.no_parameter(parameter, false))?;
        Ok(Name::new(&value.to_string()))
    }

    /// Its children of that type, or else all nodes of it.
    fn of_type(&self, name: &Name) -> Option<Vec<UnitId>> {
        let (system, children) = (self.0.system, &self.unit().children);
        if name.is(ALL_CHILDREN) {
            return Some(children.clone());
        }
        let is_of_type = |&it: &UnitId| {
            let own = &system.units[it].kind.name;
            name.is(own) || base_types(own).any(|base| name.is(base))
        };
        let own: Vec<UnitId> = children.iter().copied().filter(is_of_type).collect();
        let units = if own.is_empty() { system.real_units().filter(is_of_type).collect() } else { own };
        Some(units).filter(|it| !it.is_empty())
    }

    fn of_set(&self, name: &Name) -> Result<Vec<UnitId>, WatchError> {
        let Viewpoint { system, config, .. } = self.0;
        let Some((domain, set)) = system.domain.as_ref().and_then(|domain| Some((domain, domain.set_id(name)?))) else {
            let known = system.domain.iter().flat_map(|it| &it.sets).map(|it| &it.declaration.name.name);
            return Err(self.unknown("set", name, known));
        };
        let running: FxHashMap<_, _> = system.real_units().map(|it| (system.units[it].name.key(), it)).collect();
        let as_running = |member: &Name| {
            let absent = || WatchError::AbsentMember { set: name.clone(), member: member.clone() };
            running.get(&member.key()).copied().ok_or_else(absent)
        };
        let mut units = Vec::new();
        for part in domain.simple_sets(set) {
            let usual = domain.sets[part].usual().iter().map(|&it| as_running(&domain.objects[it].name));
            let usual = usual.collect::<Result<Vec<_>, _>>()?;
            match system.sets.contains_key(&part) {
                true => units.extend(system.present_members(config, &[part])),
                false => units.extend(usual),
            }
        }
        Ok(units)
    }

    /// A state that the node's own code tests for is no slip of the user's, even if no child has it.
    pub fn check_states(&self, subject: &Subject, selected: &Selected, test: &StateTest) -> Result<(), WatchError> {
        let units = &self.0.system.units;
        let mut tested: Vec<&Unit> = match selected.is_whole && !selected.units.is_empty() {
            true => selected.units.iter().map(|&it| &units[it]).collect(),
            false => self.nodes().collect(),
        };
        let mut seen = FxHashSet::default();
        tested.retain(|it| seen.insert(Arc::as_ptr(&it.kind)));
        let known = || tested.iter().flat_map(|it| &it.kind.states);
        let (own, tests) = (self.own(subject), self.unit().program.iter().flat_map(|it| &it.machine.body.tests));
        let is_in_code = |state: &Name| tests.clone().any(|it| Some(it.of.subject) == own && it.lists(Some(state)));
        match test.states.iter().map(|it| &it.name).find(|&it| !known().any(|own| own.is(it)) && !is_in_code(it)) {
            Some(state) => Err(WatchError::NoSuchState {
                of: subject.name().clone(),
                name: state.clone(),
                near: near(state, known()),
            }),
            None => Ok(()),
        }
    }

    /// The operand names no other node.
    pub fn check_parameter(&self, operand: &Operand) -> Result<(), WatchError> {
        match operand.parameter() {
            Some(name) if self.0.variable_of(operand).is_none() && self.0.parameter(name).is_none() => {
                Err(self.no_parameter(name, matches!(operand.term, Term::Parameter(_))))
            }
            _ => Ok(()),
        }
    }

    fn no_parameter(&self, name: &Name, may_be_node: bool) -> WatchError {
        let (unit, node) = (self.unit(), self.0.system.units[self.0.system.real(self.0.unit)].name.clone());
        let mut of_actions = unit.program.iter().flat_map(|it| &it.frames).flat_map(|it| &it.parameters);
        let own = unit.kind.parameters().iter().map(|it| &it.name.name);
        if of_actions.any(|it| it.name.name.is(name)) {
            WatchError::OfAction { node, name: name.clone() }
        } else if may_be_node {
            self.unknown("node or parameter", name, own.chain(self.nodes().map(|it| &it.name)))
        } else {
            WatchError::NoSuchParameter { node, name: name.clone(), near: near(name, own) }
        }
    }
}

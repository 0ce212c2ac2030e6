//! The simulator's commands by which a user moves a node, or plays the operator or a device.

use super::session::Session;
use crate::error::{Error, StepError};
use crate::formats::script::{ScriptLine, Values};
use crate::model::{Name, StateId};
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::state::system::Unit;
use crate::semantics::engine::state::values::Value;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::{Move, MoveKind, Pace};
use crate::semantics::engine::step::waking::News;
use std::collections::BTreeSet;

impl Session {
    /// The lines that leave any replay behind.
    pub(super) fn by_hand(&mut self, line: ScriptLine, log: &mut EventSink) -> Result<(), Error> {
        match line {
            ScriptLine::Step(node) => {
                let unit = self.unit(&node)?;
                self.remember();
                if !self.advance(unit, log)? {
                    return Err(self.cannot_step(node, unit));
                }
            }
            ScriptLine::Turn(node) => {
                let unit = self.system.unit_named(&node).map_or_else(|| self.unit(&node), Ok)?;
                self.remember();
                // A script need not name the stand-ins.
                let is_prepared = !self.system.can_run(&self.now.config, unit) && self.run_stand_ins(unit, log)?;
                if self.system.can_run(&self.now.config, unit) {
                    self.apply(MoveKind::Turn.by(unit), Pace::AnyOrder, log)?;
                } else if !is_prepared {
                    return Err(self.cannot_step(node, unit));
                }
            }
            ScriptLine::Set(node, state, values) => {
                let unit = self.unit(&node)?;
                if !matches!(self.system.stage(&self.now.config, unit), Stage::Idle(_) | Stage::Answering) {
                    return Err(StepError::NotIdle(node).into());
                }
                let chosen = Move {
                    unit,
                    kind: MoveKind::Drift(self.state(unit, state)?),
                    values: self.reported(unit, values)?,
                };
                self.remember();
                self.apply(chosen, Pace::Instruction, log)?;
            }
            ScriptLine::Answer(node, state, values) => {
                let unit = self.unit(&node)?;
                let chosen = Move {
                    unit,
                    kind: MoveKind::Answer(self.state(unit, state)?),
                    values: self.reported(unit, values)?,
                };
                self.remember();
                if !self.system.units[unit].kind.is_device || !self.give_command(unit, log)? {
                    return Err(StepError::NothingToAnswer(node).into());
                }
                self.apply(chosen, Pace::Instruction, log)?;
            }
            ScriptLine::Send(node, name, values) => {
                let chosen = Move {
                    unit: self.unit(&node)?,
                    kind: MoveKind::Command(self.command(name)?),
                    values: self.values(values),
                };
                self.remember();
                self.apply(chosen, Pace::Instruction, log)?;
            }
            ScriptLine::Parameter(node, name, value) => {
                let unit = self.unit(&node)?;
                self.remember();
                if !self.system.set_parameter(&mut self.now.config, unit, &name, Value::Text(Name::new(&value))) {
                    return Err(StepError::NoSuchParameter { node, name }.into());
                }
                self.system.wake(&mut self.now.config, [(unit, News::Own)], log);
            }
            ScriptLine::Exclude(node, is_excluded) => {
                let unit = self.unit(&node)?;
                self.remember();
                self.exclude(unit, is_excluded, log);
            }
            _ => {}
        }
        self.now.replayed = None;
        Ok(())
    }

    fn exclude(&mut self, unit: UnitId, is_excluded: bool, log: &mut EventSink) {
        let changed = if is_excluded { vec![unit] } else { self.included_with(unit) };
        self.now.excluded.retain(|known| !changed.contains(known));
        self.now.excluded.extend(is_excluded.then_some(unit));
        self.system.overrides.excluded.clone_from(&self.now.excluded);
        let system = &self.system;
        system.with_stand_ins(unit).for_each(|it| system.let_go(&mut self.now.config, it, log));
        let parents: BTreeSet<UnitId> = changed.iter().flat_map(|&it| system.real_parents(it)).collect();
        system.wake(&mut self.now.config, parents.into_iter().map(|it| (it, News::Own)), log);
    }

    /// fwFSM's Include goes on down to every control unit, so it brings back those that were excluded too.
    fn included_with(&self, unit: UnitId) -> Vec<UnitId> {
        let system = &self.system;
        let (mut seen, mut pending) = (BTreeSet::from([unit]), vec![unit]);
        while let Some(parent) = pending.pop().filter(|&it| system.units[it].may_be_control_unit) {
            let children = system.units[parent].children.iter().map(|&child| system.real(child));
            pending.extend(children.filter(|&it| system.units[it].may_be_control_unit && seen.insert(it)));
        }
        seen.into_iter().filter(|it| *it == unit || self.now.excluded.contains(it)).collect()
    }

    pub(super) fn unit(&self, name: &str) -> Result<UnitId, StepError> {
        self.system.unit_named(name).map(|unit| self.system.real(unit)).ok_or_else(|| {
            let near =
                smi_syntax::nearest(name, self.nodes.iter().map(|&unit| &*self.system.units[unit].name)).map(Name::new);
            StepError::NoSuchNode { name: name.into(), top: self.system.top_name().clone(), near }
        })
    }

    fn command(&self, name: String) -> Result<CommandId, StepError> {
        self.system.command_id(&name).ok_or_else(|| {
            let near = smi_syntax::nearest(&name, self.system.commands.iter().map(|it| &**it)).map(Name::new);
            StepError::NoSuchCommand { name, near }
        })
    }

    fn state(&self, unit: UnitId, name: String) -> Result<StateId, StepError> {
        let Unit { name: node, kind, .. } = &self.system.units[unit];
        kind.state_named(&name).ok_or_else(|| StepError::NoSuchState {
            node: node.clone(),
            name,
            states: kind.states.clone(),
        })
    }

    fn values(&self, values: Values) -> Slot {
        let typed = values.iter().map(|(name, value)| (Name::new(name).key(), Value::Text(Name::new(value))));
        self.system.slot_of_arguments(typed.collect())
    }

    fn reported(&self, unit: UnitId, values: Values) -> Result<Slot, StepError> {
        let suits = |(name, value): &&(String, String)| {
            self.system.set_parameter(&mut self.now.config.clone(), unit, name, Value::Text(Name::new(value)))
        };
        match values.iter().find(|it| !suits(it)) {
            Some((name, _)) => {
                Err(StepError::NoSuchParameter { node: self.system.units[unit].name.to_string(), name: name.clone() })
            }
            None => Ok(self.values(values)),
        }
    }

    fn cannot_step(&self, node: String, unit: UnitId) -> Error {
        StepError::CannotStep { node, activity: self.activity(unit).into_iter().next() }.into()
    }
}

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
                let unit = self.unit(&node)?;
                if !self.system.can_run(&self.now.config, unit) {
                    return Err(self.cannot_step(node, unit));
                }
                self.remember();
                self.apply(MoveKind::Turn.by(unit), Pace::AnyOrder, log)?;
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
                self.now.excluded.retain(|&known| known != unit);
                if is_excluded {
                    self.now.excluded.push(unit);
                }
                self.system.overrides.excluded.clone_from(&self.now.excluded);
                self.system.let_go(&mut self.now.config, unit, log);
                self.system.wake(
                    &mut self.now.config,
                    self.system.units[unit].parents.iter().map(|&it| (it, News::Own)),
                    log,
                );
            }
            _ => {}
        }
        self.now.replayed = None;
        Ok(())
    }

    pub(super) fn unit(&self, name: &str) -> Result<UnitId, StepError> {
        self.system.unit_named(name).ok_or_else(|| {
            let near = smi_syntax::nearest(name, self.system.units.iter().map(|unit| &*unit.name)).map(Name::new);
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

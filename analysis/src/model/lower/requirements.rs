//! Requirements files.

use super::lowering::{Flaw, Lowering, lower_each};
use crate::model::body::first_equal;
use crate::model::requirements::{Claim, Device, DeviceMove, Operator, Property, Requirement, Requirements};
use smi_syntax::ast;

impl Lowering {
    pub fn requirements(&mut self, items: Vec<ast::RequirementsItem>) -> Requirements {
        let mut file = Requirements::default();
        for item in items {
            match item {
                ast::RequirementsItem::SystemLine(line) => {
                    file.systems.extend(line.top.and_then(|top| self.target(top)))
                }
                ast::RequirementsItem::OperatorLine(line) => file.operators.extend(self.operator(*line)),
                ast::RequirementsItem::Device(device) => file.devices.extend(self.device(*device)),
                ast::RequirementsItem::Requirement(requirement) => file.claims.extend(self.requirement(*requirement)),
            }
        }
        self.flaws.extend(self.parameter_uses.iter().copied().map(Flaw::ParameterInRequirement));
        file.subjects = std::mem::take(&mut self.subjects);
        file.conditions.first_equal_tests = first_equal(&self.tests);
        file.conditions.tests = std::mem::take(&mut self.tests);
        file.conditions.comparisons = std::mem::take(&mut self.comparisons);
        file
    }

    fn operator(
        &mut self,
        ast::OperatorLine { range: _, commands, to, once_settled }: ast::OperatorLine,
    ) -> Option<Operator> {
        let to = self.target(to?)?;
        Some(Operator {
            commands: lower_each(commands, |name| Some(self.word(name))),
            to,
            once_settled: once_settled.is_some(),
        })
    }

    fn device(&mut self, ast::Device { range: _, of, obeys, moves }: ast::Device) -> Option<Device> {
        Some(Device {
            of: self.target(of?)?,
            obeys: obeys.is_some(),
            moves: lower_each(moves, |line| self.device_move(line)),
        })
    }

    fn device_move(
        &mut self,
        ast::DeviceMove { range: _, on, name, condition, may, to }: ast::DeviceMove,
    ) -> Option<DeviceMove> {
        let word = name.map(|name| self.word(name));
        let (on, from) = if on.is_some() { (word, None) } else { (None, word) };
        let when = condition.map(|it| self.condition(Some(it)));
        Some(DeviceMove { on, from, when, is_optional: may.is_some(), to: self.ident(to?)? })
    }

    fn requirement(
        &mut self,
        ast::Requirement { range, name, claim, command, conditions }: ast::Requirement,
    ) -> Option<Requirement> {
        let (name, site) = (self.word(name?), self.site(range));
        let is_claim = |word: &str| claim.is_some_and(|claim| claim.text.eq_ignore_ascii_case(word));
        let mut conditions = conditions.into_iter();
        let claim = match command {
            Some(ast::Do { range: _, command, arguments: _, target }) => {
                Claim::AfterCommand(self.word(command?), self.target(target?)?)
            }
            None if claim.is_none()
                && let Some(property) = Property::ALL.into_iter().find(|it| name.name.is(it.name())) =>
            {
                Claim::General(property)
            }
            None if is_claim("after") => Claim::AfterCondition(self.condition(conditions.next())),
            None if is_claim("never") => Claim::Never,
            None if is_claim("once_settled") => Claim::OnceSettled,
            None => Claim::ReachableAgain,
        };
        Some(Requirement { name, site, claim, condition: self.condition(conditions.next()) })
    }
}

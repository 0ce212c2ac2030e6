//! The bodies of actions and functions.

use super::lowering::{Lowering, lower_each};
use super::names::{Element, cast_type};
use super::oddities::Oddity;
use crate::model::body::{Argument, Destination, Instruction, Op};
use smi_syntax::ast;

impl Lowering {
    pub fn block(&mut self, block: Option<ast::Block>) -> Vec<Instruction> {
        let instructions = block.map(|block| block.instructions).unwrap_or_default();
        lower_each(instructions, |it| Some(Instruction { site: self.site(it.range()), op: self.op(it)? }))
    }

    fn op(&mut self, instruction: ast::Instruction) -> Option<Op> {
        Some(match instruction {
            ast::Instruction::Do(view) => {
                let ast::Do { range: _, command, arguments, target } = *view;
                let quantifier =
                    target.as_ref().and_then(|it| it.quantifier).filter(|it| it.text.eq_ignore_ascii_case("any_in"));
                self.oddities.extend(quantifier.map(|it| Oddity::CommandToAny(it.range)));
                Op::Do { command: self.word(command?), arguments: self.arguments(arguments), to: self.target(target?)? }
            }
            ast::Instruction::Call(view) => {
                let ast::Call { range: _, function, arguments } = *view;
                let name = self.word(function?);
                let function = self.functions.get(&name.name.key()).copied();
                Op::Call { name, function, arguments: self.arguments(arguments) }
            }
            ast::Instruction::MoveTo(view) => Op::MoveTo(self.destination(*view)?),
            ast::Instruction::If(view) => {
                let ast::If { range: _, branches, otherwise } = *view;
                let blocks = branches
                    .iter()
                    .map(|it| (it.range, &it.block))
                    .chain(otherwise.iter().map(|it| (it.range, &it.block)));
                self.oddities
                    .extend(blocks.filter(|(_, block)| block.is_none()).map(|(range, _)| Oddity::EmptyBranch(range)));
                let branch =
                    |ast::Branch { range: _, condition, block }| Some((self.condition(condition), self.block(block)));
                Op::If {
                    branches: lower_each(branches, branch),
                    otherwise: self.block(otherwise.and_then(|it| it.block)),
                }
            }
            ast::Instruction::Wait(view) => Op::Wait(lower_each(view.targets, |target| self.target(target))),
            ast::Instruction::WaitFor(view) => Op::WaitFor(lower_each(view.whens, |when| Some(self.when(when, &[])))),
            ast::Instruction::For(view) => {
                // The syntax of the head is not published.
                let ast::For { range: _, head: _, block } = *view;
                Op::For(self.block(block))
            }
            ast::Instruction::Insert(view) => {
                let ast::Insert { range: _, object, set } = *view;
                Op::Insert { object: self.mention(object?, false)?, set: self.mention(set?, true)? }
            }
            ast::Instruction::Remove(view) => {
                let ast::Remove { range: _, object, set } = *view;
                Op::Remove { object: Some(self.mention(object?, false)?), set: self.mention(set?, true)? }
            }
            ast::Instruction::RemoveAll(view) => Op::Remove { object: None, set: self.mention(view.set?, true)? },
            ast::Instruction::Create(view) => {
                let ast::Create { range: _, object, class } = *view;
                let ast::Element::Ident(class) = class? else { return None };
                Op::Create { object: self.mention(object?, false)?, class: self.ident(*class)? }
            }
            ast::Instruction::Destroy(view) => Op::Destroy(self.mention(view.object?, false)?),
            ast::Instruction::Set(view) => {
                let ast::Set { range: _, target, cast, left, operator, right } = *view;
                let operator = operator.and_then(|operator| operator.text.chars().next());
                Op::Set {
                    target: self.operand(target?)?,
                    cast: cast_type(cast),
                    left: self.operand(left?)?,
                    right: operator.zip(right.and_then(|right| self.operand(right))),
                }
            }
            ast::Instruction::Sleep(view) => Op::Sleep(self.operand(view.seconds?)?),
            ast::Instruction::Report(view) => {
                // A report changes nothing, so only the names in it matter.
                let ast::Report { range: _, severity: _, parts, operators: _ } = *view;
                Op::Report(lower_each(parts, |part| self.operand(part)))
            }
        })
    }

    pub fn destination(&mut self, ast::MoveTo { range: _, state }: ast::MoveTo) -> Option<Destination> {
        Some(match self.element(state?)? {
            Element::Parameter(parameter) => Destination::Parameter(parameter),
            Element::Named { word, .. } => {
                Destination::State { state: self.states.get(&word.name.key()).copied(), name: word }
            }
        })
    }

    fn arguments(&mut self, arguments: Option<ast::Arguments>) -> Vec<Argument> {
        lower_each(arguments.map(|it| it.list).unwrap_or_default(), |ast::Argument { range: _, name, value }| {
            // A type before the name has no effect: the value has its own.
            Some(Argument { name: self.word(name?), value: self.operand(value?)? })
        })
    }
}

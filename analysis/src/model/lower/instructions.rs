//! The bodies of actions and functions.

use super::Lowering;
use super::conditions::{Element, elements, value_type};
use crate::model::*;
use smi_syntax::{Kind, Node, NodeView};

impl Lowering {
    pub fn block_of(&mut self, owner: &Node) -> Vec<Instruction> {
        let Some(block) = owner.child(Kind::Block) else { return Vec::new() };
        let lowered = |node: Node| Some(Instruction { site: self.site(node.text_range()), op: self.op(&node)? });
        let mut instructions: Vec<Instruction> = block.children().filter_map(lowered).collect();
        instructions.shrink_to_fit();
        instructions
    }

    fn op(&mut self, node: &Node) -> Option<Op> {
        let element = |index: usize| elements(node).nth(index);
        let operand = |index: usize| node.children_of(Kind::Operand).nth(index);
        Some(match node.kind() {
            Kind::Do => Op::Do {
                command: self.word(&node.token(Kind::Name)?),
                arguments: self.arguments(node),
                to: self.target(&node.child(Kind::Target)?)?,
            },
            Kind::Call => {
                let name = self.word(&node.token(Kind::Name)?);
                let function = self.functions.get(&name.name.key()).copied();
                Op::Call { name, function, arguments: self.arguments(node) }
            }
            Kind::MoveTo => Op::MoveTo(self.destination(node)?),
            Kind::If => Op::If {
                branches: (node.children_of(Kind::Branch))
                    .map(|branch| (self.condition(branch.condition()), self.block_of(&branch)))
                    .collect(),
                otherwise: node.child(Kind::Else).map(|otherwise| self.block_of(&otherwise)).unwrap_or_default(),
            },
            Kind::Wait => Op::Wait(node.children_of(Kind::Target).filter_map(|target| self.target(&target)).collect()),
            Kind::WaitFor => {
                Op::WaitFor(node.children_of(Kind::When).map(|when| self.when(&when, &|_| None)).collect())
            }
            Kind::For => Op::For(self.block_of(node)),
            Kind::Insert => {
                Op::Insert { object: self.mention(&element(0)?, false)?, set: self.mention(&element(1)?, true)? }
            }
            Kind::Remove => {
                Op::Remove { object: Some(self.mention(&element(0)?, false)?), set: self.mention(&element(1)?, true)? }
            }
            Kind::RemoveAll => Op::Remove { object: None, set: self.mention(&element(0)?, true)? },
            Kind::Create => {
                let (_, class) = self.split_ident(&element(1)?)?;
                Op::Create { object: self.mention(&element(0)?, false)?, class: self.word(&class) }
            }
            Kind::Destroy => Op::Destroy(self.mention(&element(0)?, false)?),
            Kind::Set => {
                let operator = node.tokens().find(|token| matches!(token.kind(), Kind::Operator | Kind::Slash));
                let operator = operator.and_then(|token| token.text().chars().next());
                Op::Set {
                    target: self.operand(&operand(0)?)?,
                    cast: node.child(Kind::Cast).and_then(|cast| value_type(&cast)),
                    left: self.operand(&operand(1)?)?,
                    right: operator.zip(operand(2).and_then(|right| self.operand(&right))),
                }
            }
            Kind::Sleep => Op::Sleep(self.operand(&operand(0)?)?),
            Kind::Report => {
                Op::Report(node.children_of(Kind::Operand).filter_map(|part| self.operand(&part)).collect())
            }
            _ => return None,
        })
    }

    pub fn destination(&mut self, move_to: &Node) -> Option<Destination> {
        Some(match self.element(&elements(move_to).next()?)? {
            Element::Parameter(parameter) => Destination::Parameter(parameter),
            Element::Named { word, .. } => {
                Destination::State { state: self.states.get(&word.name.key()).copied(), name: word }
            }
        })
    }

    fn arguments(&mut self, owner: &Node) -> Vec<Argument> {
        let Some(list) = owner.child(Kind::Arguments) else { return Vec::new() };
        let lowered = |node: Node| {
            Some(Argument {
                name: self.word(&node.token(Kind::Name)?),
                value: self.operand(&node.child(Kind::Operand)?)?,
            })
        };
        list.children().filter_map(lowered).collect()
    }
}

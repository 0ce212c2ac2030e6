//! Requirements files.

use super::Lowering;
use crate::model::*;
use smi_syntax::{Kind, Node, NodeView, SyntaxError};

impl Lowering {
    pub fn requirements(&mut self, root: &Node) -> Requirements {
        let mut file = Requirements::default();
        for node in root.children() {
            let target = node.child(Kind::Target).and_then(|target| self.target(&target));
            match (node.kind(), target) {
                (Kind::SystemLine, Some(top)) => file.systems.push(top),
                (Kind::OperatorLine, Some(to)) => {
                    let commands =
                        node.tokens().filter(|it| it.kind() == Kind::Name).map(|name| self.word(&name)).collect();
                    file.operators.push(Operator { commands, to, once_settled: node.has_keyword("once_settled") });
                }
                (Kind::Device, Some(of)) => {
                    let moves = node.children_of(Kind::DeviceMove).filter_map(|line| self.device_move(&line)).collect();
                    file.devices.push(Device { of, obeys: node.has_keyword("obeys"), moves });
                }
                (Kind::Requirement, _) => file.claims.extend(self.requirement(&node)),
                _ => {}
            }
        }
        for node in root.descendants().filter(|node| matches!(node.kind(), Kind::Comparison | Kind::Variable)) {
            let message = "a requirement can test states, but not parameters".into();
            self.errors.push(SyntaxError { range: node.text_range(), message });
        }
        file.subjects = std::mem::take(&mut self.subjects);
        file.conditions.tests = std::mem::take(&mut self.tests);
        file.conditions.comparisons = std::mem::take(&mut self.comparisons);
        file
    }

    fn device_move(&mut self, node: &Node) -> Option<DeviceMove> {
        let word = node.token(Kind::Name).map(|name| self.word(&name));
        let (on, from) = if node.has_keyword("on") { (word, None) } else { (None, word) };
        Some(DeviceMove { on, from, is_optional: node.has_keyword("may"), to: self.ident_of(node)? })
    }

    fn requirement(&mut self, node: &Node) -> Option<Requirement> {
        let (name, site) = (self.word(&node.token(Kind::Name)?), self.site(node.text_range()));
        let mut conditions = node.children().filter(|child| child.kind().is_condition());
        let claim = match node.child(Kind::Do) {
            Some(sent) => {
                Claim::AfterCommand(self.word(&sent.token(Kind::Name)?), self.target(&sent.child(Kind::Target)?)?)
            }
            None if node.has_keyword("after") => Claim::AfterCondition(self.condition(conditions.next())),
            None if node.has_keyword("never") => Claim::Never,
            None if node.has_keyword("once_settled") => Claim::OnceSettled,
            None => Claim::ReachableAgain,
        };
        Some(Requirement { name, site, claim, condition: self.condition(conditions.next()) })
    }
}

//! Reads the product's text back into the tests' model.

use crate::random::*;
use smi_syntax::{Kind, Node, NodeView};

/// Clauses are known by their comments; a new one has none.
pub struct Reader<'a> {
    pub system: &'a System,
    pub id: usize,
}

impl Reader<'_> {
    fn target(&self, node: &Node) -> usize {
        let name = node.child(Kind::Target).unwrap().last_token().unwrap().text().to_owned();
        let is_named = |(index, target): &(usize, &Target)| match target {
            Target::Children => name == "FwCHILDREN",
            Target::Type(id) => name == format!("T{id}"),
            Target::Object(node) => name == format!("N{node}"),
            Target::Set { .. } => name == format!("SET_{}_{index}", self.id),
            Target::Borrowed(owner, index) => name == format!("SET_{owner}_{index}"),
        };
        self.system.types[self.id].targets.iter().enumerate().find(is_named).unwrap().0
    }

    fn cond(&self, node: &Node) -> Cond {
        let parts = || node.children().map(|part| self.cond(&part));
        match node.kind() {
            Kind::Paren => parts().next().unwrap(),
            Kind::Not => Cond::Not(parts().next().unwrap().into()),
            Kind::And => parts().reduce(|a, b| Cond::And(a.into(), b.into())).unwrap(),
            Kind::Or => parts().reduce(|a, b| Cond::Or(a.into(), b.into())).unwrap(),
            Kind::EmptyTest if node.has_keyword("not_empty") => Cond::Not(Cond::Empty(self.target(node)).into()),
            Kind::EmptyTest => Cond::Empty(self.target(node)),
            Kind::Comparison => {
                let (text, is_negated) = (node.to_string().replace("<>", "=="), node.to_string().contains("<>"));
                let compare = Cond::Compare(COMPARISONS.iter().position(|it| text.contains(it)).unwrap());
                if is_negated { Cond::Not(compare.into()) } else { compare }
            }
            _ => {
                let first = node.first_token().unwrap();
                assert!(
                    self.system.is_plain || node.parent().unwrap().kind() == Kind::Paren,
                    "fwFSM needs parentheses round `{node}`"
                );
                let names = node
                    .child(Kind::NameList)
                    .unwrap()
                    .tokens()
                    .filter(|token| token.kind() == Kind::Name)
                    .collect::<Vec<_>>();
                let states =
                    names.iter().map(|name| STATES.iter().position(|known| *known == name.text()).unwrap()).collect();
                Cond::Test {
                    any: ["$ANY$", "any_in"].contains(&first.text()),
                    target: self.target(node),
                    negated: node.has_keyword("not_in_state"),
                    states,
                }
            }
        }
    }

    fn block(&self, owner: Option<Node>) -> Vec<Act> {
        let act = |node: Node| match node.kind() {
            Kind::Do => Act::Send(command(&node), self.target(&node)),
            Kind::MoveTo => Act::Move(destination(&node)),
            Kind::Sleep => Act::Sleep,
            _ => Act::If(
                self.cond(&node.first_child().unwrap().condition().unwrap()),
                self.block(node.first_child()),
                self.block(node.child(Kind::Else)),
            ),
        };
        owner.and_then(|owner| owner.child(Kind::Block)).map_or(Vec::new(), |block| block.children().map(act).collect())
    }

    pub fn condition(&self, text: &str) -> Cond {
        let parse = smi_syntax::parse(&format!("class: T\nstate: S\nwhen {text} stay_in_state\n"));
        assert_eq!(parse.errors, []);
        self.cond(&parse.root().descendants().find(|it| it.kind() == Kind::When).unwrap().condition().unwrap())
    }

    /// The type, and for each state the old index of each clause.
    pub fn read(&self, text: &str) -> (Type, Vec<Vec<Option<usize>>>) {
        let parse = smi_syntax::parse(text);
        assert_eq!(parse.errors, []);
        let machine = parse.root().children().nth(if self.system.is_plain { self.id } else { 0 }).unwrap();
        let (mut states, mut old_indexes) = (Vec::new(), Vec::new());
        for node in machine.children_of(Kind::State) {
            let when = |when: Node| {
                let response = when.last_child().unwrap();
                let then = match response.kind() {
                    Kind::MoveTo => Then::Move(destination(&response)),
                    Kind::Do => Then::Do(command(&response)),
                    _ => Then::Stay,
                };
                (self.cond(&when.condition().unwrap()), then)
            };
            let action = |wanted: usize| {
                node.children_of(Kind::Action).find(|it| command(it) == wanted).map(|it| self.block(Some(it)))
            };
            states.push(State { whens: node.children_of(Kind::When).map(when).collect(), actions: [0, 1].map(action) });
            let mark = |when: Node| {
                text[when.text_range().end().into()..].lines().next().unwrap().rsplit(' ').next().unwrap().parse().ok()
            };
            old_indexes.push(node.children_of(Kind::When).map(mark).collect());
        }
        (Type { states, ..self.system.types[self.id].clone() }, old_indexes)
    }
}

fn command(node: &Node) -> usize {
    COMMANDS.iter().position(|known| *known == node.token(Kind::Name).unwrap().text()).unwrap()
}

fn destination(node: &Node) -> usize {
    STATES.iter().position(|known| *known == node.last_token().unwrap().text()).unwrap()
}

//! Conditions, subjects and operands.

use super::Lowering;
use crate::model::*;
use smi_syntax::{Kind, Node, NodeView, Token};

/// fwFSM's spelling of `$(p)`.
const OLD_PARAMETER_PREFIX: &str = "&VAL_OF_";

pub enum Element {
    Named { prefix: Option<Token>, word: Word },
    Parameter(Word),
}

pub fn value_type(node: &Node) -> Option<ValueType> {
    match node.token(Kind::Keyword)?.text().bytes().next()?.to_ascii_lowercase() {
        b'i' => Some(ValueType::Int),
        b'f' => Some(ValueType::Float),
        _ => Some(ValueType::String),
    }
}

pub fn elements(parent: &Node) -> impl Iterator<Item = Node> {
    parent.children().filter(|child| matches!(child.kind(), Kind::Ident | Kind::Variable))
}

impl Lowering {
    pub fn condition(&mut self, node: Option<Node>) -> Condition {
        node.and_then(|node| self.present_condition(&node)).unwrap_or(Condition::Missing)
    }

    fn present_condition(&mut self, node: &Node) -> Option<Condition> {
        let mut parts = || node.children().map(|part| self.condition(Some(part))).collect();
        match node.kind() {
            Kind::And => Some(Condition::And(parts())),
            Kind::Or => {
                let parts = parts();
                self.mixed_operators.extend(node.children_of(Kind::And).map(|and| and.text_range()));
                Some(Condition::Or(parts))
            }
            Kind::Not => Some(Condition::Not(Box::new(self.condition(node.condition())))),
            Kind::Paren => self.present_condition(&node.condition()?),
            Kind::StateTest => self.state_test(node),
            Kind::EmptyTest => {
                let set = self.mention(&elements(&node.first_child()?).next()?, true)?;
                Some(Condition::Empty { set, negated: node.has_keyword("not_empty") })
            }
            Kind::Comparison => self.comparison(node),
            _ => None,
        }
    }

    fn state_test(&mut self, node: &Node) -> Option<Condition> {
        let target = node.first_child()?;
        let is_quantifier = |token: &Token| token.kind() == Kind::Keyword || is_any_or_all(token);
        let quantifier = target.first_token().filter(is_quantifier);
        let is_any = |token: &Token| ["any_in", "$ANY$"].iter().any(|word| token.text().eq_ignore_ascii_case(word));
        let list = node.child(Kind::NameList).unwrap_or_else(|| node.clone());
        let test = StateTest {
            site: self.site(node.text_range()),
            any: quantifier.as_ref().is_some_and(is_any),
            quantifier_site: quantifier.map(|token| self.site(token.text_range())),
            of: self.target(&target)?,
            negated: node.has_keyword("not_in_state"),
            states: list.tokens().filter(|token| token.kind() == Kind::Name).map(|name| self.word(&name)).collect(),
        };
        self.tests.push(test);
        Some(Condition::Test(self.tests.len() - 1))
    }

    fn comparison(&mut self, node: &Node) -> Option<Condition> {
        let mut sides = node.children_of(Kind::Operand);
        let (mut left, mut right) = (self.operand(&sides.next()?)?, self.operand(&sides.next()?)?);
        let (relation, swapped, negated) = match node.token(Kind::Relation)?.text() {
            "==" => (Relation::Equal, false, false),
            "<>" => (Relation::Equal, false, true),
            "<" => (Relation::Less, false, false),
            ">=" => (Relation::Less, false, true),
            ">" => (Relation::Less, true, false),
            _ => (Relation::Less, true, true),
        };
        if swapped || (relation == Relation::Equal && self.identity(&left) > self.identity(&right)) {
            std::mem::swap(&mut left, &mut right);
        }
        let identity = format!("{} {relation:?} {}", self.identity(&left), self.identity(&right));
        let question = *self.questions.entry(identity).or_insert(self.comparisons.len());
        let site = self.site(node.text_range());
        self.comparisons.push(Comparison { site, left, relation, right, negated, question });
        Some(Condition::Compare(self.comparisons.len() - 1))
    }

    /// Equal for two operands only if they always have the same value.
    fn identity(&self, operand: &Operand) -> String {
        let is_local = |name: &Name| name.starts_with('_') || self.scope.parameters.iter().any(|it| it.is(name));
        let local = format!("{}/{}", self.scope.state, self.scope.routine);
        let (owner, name) = match &operand.term {
            Term::Literal(value_type, text) => return format!("{value_type:?} {text:?}"),
            Term::Parameter(word) if is_local(&word.name) => (local, word),
            Term::Parameter(name) | Term::Member { owner: None, name } => (String::new(), name),
            Term::Member { owner: Some(owner), name } if self.subjects[owner.subject].is_parameter() => {
                (format!("{local}/{}", owner.subject), name)
            }
            Term::Member { owner: Some(owner), name } => (owner.subject.to_string(), name),
        };
        format!("{:?} {owner}.{}", operand.cast, name.name.to_ascii_uppercase())
    }

    pub fn element(&mut self, node: &Node) -> Option<Element> {
        if node.kind() == Kind::Variable {
            return Some(Element::Parameter(self.word(&node.token(Kind::Name)?)));
        }
        let (prefix, name) = self.split_ident(node)?;
        let Some(parameter) = strip_prefix(name.text(), OLD_PARAMETER_PREFIX) else {
            return Some(Element::Named { prefix, word: self.word(&name) });
        };
        let end = usize::from(name.text_range().end());
        let site = self.site(smi_syntax::range(end - parameter.len(), end));
        Some(Element::Parameter(Word { name: Name::new(parameter), site }))
    }

    pub fn target(&mut self, node: &Node) -> Option<Mention> {
        self.mention(&elements(node).next()?, node.token(Kind::Keyword).is_some())
    }

    pub fn mention(&mut self, element: &Node, is_set: bool) -> Option<Mention> {
        let (make, word): (fn(Name) -> Subject, Word) = match self.element(element)? {
            Element::Parameter(word) if is_set => (Subject::SetParameter, word),
            Element::Parameter(word) => (Subject::ObjectParameter, word),
            Element::Named { prefix: Some(prefix), word } if prefix.text() == "$" || is_any_or_all(&prefix) => {
                (Subject::Type, word)
            }
            Element::Named { word, .. } if is_set => (Subject::Set, word),
            Element::Named { prefix: Some(_), word } => (Subject::Peer, word),
            Element::Named { prefix: None, word } => (Subject::Object, word),
        };
        let subject = make(word.name.clone());
        // fwFSM matches type names with exact case; every other name ignores it.
        let key = if matches!(subject, Subject::Type(_)) {
            subject.clone()
        } else {
            make(Name::new(&word.name.to_ascii_uppercase()))
        };
        let id = *self.subject_ids.entry(key).or_insert(self.subjects.len());
        if id == self.subjects.len() {
            self.subjects.push(subject);
        }
        Some(Mention { subject: id, site: word.site })
    }

    pub fn operand(&mut self, node: &Node) -> Option<Operand> {
        let cast = node.child(Kind::Cast).and_then(|cast| value_type(&cast));
        let term = match (elements(node).next(), node.token(Kind::Name)) {
            (Some(owner), Some(name)) if owner.to_string().eq_ignore_ascii_case("THIS") => {
                Term::Member { owner: None, name: self.word(&name) }
            }
            (Some(owner), Some(name)) => {
                Term::Member { owner: Some(self.mention(&owner, false)?), name: self.word(&name) }
            }
            (Some(element), None) => match self.element(&element)? {
                Element::Named { word, .. } | Element::Parameter(word) => Term::Parameter(word),
            },
            (None, _) => literal(node)?,
        };
        Some(Operand { cast, term })
    }
}

fn is_any_or_all(token: &Token) -> bool {
    ["$ANY$", "$ALL$"].iter().any(|word| token.text().eq_ignore_ascii_case(word))
}

fn literal(node: &Node) -> Option<Term> {
    let last = node.last_token()?;
    match last.kind() {
        Kind::String => {
            let contents = &last.text()[1..last.text().len() - 1];
            Some(Term::Literal(ValueType::String, Name::new(&contents.replace("\\\"", "\"").replace("\\\\", "\\"))))
        }
        Kind::Number => {
            let text: String = node.tokens().map(|token| token.text().to_owned()).collect();
            let is_float = !text.contains(['x', 'X']) && text.contains(['.', 'e', 'E']);
            Some(Term::Literal(if is_float { ValueType::Float } else { ValueType::Int }, Name::new(&text)))
        }
        _ => None,
    }
}

//! Conditions.

use super::lowering::{Lowering, lower_each};
use super::names::is_any_or_all;
use super::oddities::Oddity;
use crate::model::body::{Comparison, Condition, Operand, Relation, StateTest, Term};
use crate::model::name::Name;
use smi_syntax::{TextRange, ast};

impl Lowering {
    pub fn condition(&mut self, condition: Option<ast::Condition>) -> Condition {
        condition.and_then(|condition| self.present_condition(condition)).unwrap_or(Condition::Missing)
    }

    fn conditions(&mut self, parts: Vec<ast::Condition>) -> Vec<Condition> {
        lower_each(parts, |part| Some(self.condition(Some(part))))
    }

    fn present_condition(&mut self, condition: ast::Condition) -> Option<Condition> {
        match condition {
            ast::Condition::And(and) => Some(Condition::And(self.conditions(and.parts))),
            ast::Condition::Or(or) => {
                let bare_ands = or.parts.iter().filter(|part| matches!(part, ast::Condition::And(_)));
                self.oddities.extend(bare_ands.map(|and| Oddity::MixedOperators(and.range())));
                Some(Condition::Or(self.conditions(or.parts)))
            }
            ast::Condition::Not(not) => {
                if let Some((inner, relation)) =
                    not.inner.as_ref().and_then(|it| Some((it.range(), sole_relation(it)?)))
                {
                    self.oddities.push(Oddity::NegatedComparison {
                        not: TextRange::new(not.range.start(), inner.start()),
                        relation,
                    });
                }
                Some(Condition::Not(Box::new(self.condition(not.inner))))
            }
            ast::Condition::Paren(paren) => self.present_condition(paren.inner?),
            ast::Condition::StateTest(test) => self.state_test(*test),
            ast::Condition::EmptyTest(test) => {
                let ast::EmptyTest { range: _, target, word } = *test;
                let negated = word.is_some_and(|word| word.text.eq_ignore_ascii_case("not_empty"));
                Some(Condition::Empty { set: self.mention(target?.element?, true)?, negated })
            }
            ast::Condition::Comparison(comparison) => self.comparison(*comparison),
        }
    }

    fn state_test(&mut self, ast::StateTest { range, target, word, state, list }: ast::StateTest) -> Option<Condition> {
        let target = target?;
        let quantifier = quantifier_of(&target);
        let test = StateTest {
            site: self.site(range),
            any: quantifier
                .is_some_and(|(text, _)| ["any_in", "$ANY$"].iter().any(|any| text.eq_ignore_ascii_case(any))),
            quantifier_site: quantifier.map(|(_, range)| self.site(range)),
            of: self.target(target)?,
            negated: word.is_some_and(|word| word.text.eq_ignore_ascii_case("not_in_state")),
            states: match list {
                Some(list) => lower_each(list.states, |name| Some(self.word(name))),
                None => state.into_iter().map(|name| self.word(name)).collect(),
            },
        };
        self.tests.push(test);
        Some(Condition::Test(self.tests.len() - 1))
    }

    fn comparison(&mut self, ast::Comparison { range, left, relation, right }: ast::Comparison) -> Option<Condition> {
        self.parameter_uses.push(range);
        let (mut left, mut right) = (self.operand(left?)?, self.operand(right?)?);
        let (relation, swapped, negated) = match relation?.text {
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
        let variable = match (&left.term, &right.term) {
            (Term::Literal(..), Term::Literal(..)) => None,
            (Term::Literal(..), _) => Some(self.identity(&right)),
            (_, Term::Literal(..)) => Some(self.identity(&left)),
            _ => None,
        };
        let variable = variable.filter(|_| relation == Relation::Equal);
        let about = variable.map(|identity| *self.questions.entry(identity).or_insert(self.comparisons.len()));
        let site = self.site(range);
        self.comparisons.push(Comparison { site, left, relation, right, negated, question, about });
        Some(Condition::Compare(self.comparisons.len() - 1))
    }

    /// Equal for two operands only if they always have the same value.
    fn identity(&self, operand: &Operand) -> String {
        let is_local = |name: &Name| {
            ["_STATE_", "_STATE", "_ACTION_"].iter().any(|it| name.is(it))
                || self.locals.parameters.iter().any(|it| it.is(name))
        };
        let local = format!("{}/{}", self.locals.state, self.locals.routine);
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
}

/// The operator of a condition that is one comparison.
fn sole_relation(condition: &ast::Condition) -> Option<TextRange> {
    match condition {
        ast::Condition::Paren(paren) => sole_relation(paren.inner.as_ref()?),
        ast::Condition::Comparison(comparison) => Some(comparison.relation?.range),
        _ => None,
    }
}

/// `any_in`, `all_in`, `$ANY$` or `$ALL$`.
fn quantifier_of<'a>(target: &ast::Target<'a>) -> Option<(&'a str, TextRange)> {
    match (&target.quantifier, &target.element) {
        (Some(word), _) => Some((word.text, word.range)),
        (None, Some(ast::Element::Ident(ident))) => {
            ident.prefixes.first().filter(|prefix| is_any_or_all(prefix)).map(|prefix| (prefix.text, prefix.range))
        }
        _ => None,
    }
}

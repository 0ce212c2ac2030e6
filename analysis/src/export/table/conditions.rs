//! Sets of situations as conditions in a machine's own dialect, made of its own tests.

use crate::finding::condition_text::condition_text;
use crate::model::{Condition, StateId};
use crate::query::checks::MachineCheck;
use crate::query::joint::Version;
use crate::semantics::scene::Scene;
use crate::semantics::situation::Situation;
use crate::source::outline::Outline;
use crate::source::parsed::Parsed;
use crate::system::context::Context;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::decision_list::{self, Formula, Points};
use crate::verify::machine::distinct::deciding_leaves;
use std::sync::Arc;

/// An `or` of `and`s of simple conditions, each in parentheses. It is empty if it is always true.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Written(Vec<Vec<String>>);

impl Written {
    pub fn sml(&self) -> Option<String> {
        let joined = |parts: &[String], word: &str| match parts {
            [only] => only.clone(),
            _ => format!("( {} )", parts.join(word)),
        };
        let terms: Vec<String> = self.0.iter().map(|term| joined(term, " and ")).collect();
        (!terms.is_empty()).then(|| joined(&terms, " or "))
    }

    /// For a reader: each simple condition with the word before it, which is none, "or" or "and".
    pub fn lines(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.0.iter().enumerate().flat_map(|(index, term)| {
            let words = [if index == 0 { "" } else { "or" }].into_iter().chain(std::iter::repeat("and"));
            words.zip(term.iter().map(|it| it.strip_prefix("( ").and_then(|it| it.strip_suffix(" )")).unwrap_or(it)))
        })
    }
}

pub struct Writer<'a> {
    check: MachineCheck<'a>,
    context: &'a Context,
    /// Without the machine's own object, since a condition speaks of the children.
    situations: Vec<Situation>,
    texts: Vec<Vec<String>>,
    literals: Vec<Points>,
}

impl<'a> Writer<'a> {
    pub fn new(check: MachineCheck<'a>, context: &'a Context, situations: &[Situation]) -> Writer<'a> {
        let (body, mut situations) = (&check.machine.body, situations.to_vec());
        for (id, _) in context.groups.iter().enumerate().filter(|(_, group)| group.is_self) {
            situations.iter_mut().for_each(|situation| situation.groups[id].clear());
        }
        let points = |condition: &Condition| {
            let mut points = Points::with_capacity(situations.len());
            let holds = |&at: &usize| situations[at].scene(body, context, StateId(0)).holds(body, condition);
            points.extend((0..situations.len()).filter(holds));
            points
        };
        let commanded = body.instructions().filter_map(|it| it.op.receiver());
        let mentions = body.tests.iter().map(|test| test.of).chain(commanded);
        let mut sets: Vec<_> = mentions.filter(|it| check.machine.subjects[it.subject].is_plural()).collect();
        sets.sort_by_key(|set| set.subject);
        sets.dedup_by_key(|set| set.subject);
        let emptiness: Vec<Condition> = sets.into_iter().map(|set| Condition::Empty { set, negated: false }).collect();
        let mut written = Vec::new();
        for leaf in deciding_leaves(body).into_iter().chain(&emptiness) {
            let sides = [leaf.clone(), Condition::Not(leaf.clone().into())].map(|side| points(&side));
            // A test of an empty set would drop out of an `and`, so it needs a guard.
            let guard = match *leaf {
                Condition::Test(test) if sides[0].union_count(&sides[1]) < situations.len() => {
                    Some(condition_text(check, &Condition::Empty { set: body.tests[test].of, negated: true }, false))
                }
                _ => None,
            };
            for (side, negated) in sides.into_iter().zip([false, true]).filter(|(side, _)| !side.is_clear()) {
                let texts: Vec<String> =
                    guard.clone().into_iter().chain([condition_text(check, leaf, negated)]).collect();
                written.push((negated, texts, side));
            }
        }
        // Of two ways to say the same, the author's own comes first.
        written.sort_by_key(|(negated, ..)| *negated);
        let (texts, literals) = written.into_iter().map(|(_, texts, side)| (texts, side)).unzip();
        Writer { check, context, situations, texts, literals }
    }

    /// A condition for each class, in the order in which they are tried. None is true in a spared situation.
    pub fn rows(&self, budget: &Budget, classes: &[Points], spared: &Points) -> Result<Vec<(usize, Written)>, GaveUp> {
        let rows = decision_list::rows(budget, &self.literals, classes, spared)?;
        let rows: Vec<_> = rows.iter().map(|(class, formula)| (*class, self.written(formula))).collect();
        self.confirm(&rows, classes).ok_or(GaveUp)?;
        Ok(rows)
    }

    /// True in just these situations.
    pub fn condition(&self, budget: &Budget, wanted: &Points) -> Result<Written, GaveUp> {
        let mut others = wanted.clone();
        others.toggle_range(..);
        Ok(self.rows(budget, std::slice::from_ref(wanted), &others)?.pop().ok_or(GaveUp)?.1)
    }

    fn written(&self, formula: &Formula) -> Written {
        let term = |term: &Vec<usize>| {
            let mut parts: Vec<String> = Vec::new();
            for part in term.iter().flat_map(|&literal| &self.texts[literal]) {
                parts.extend((!parts.contains(part)).then(|| part.clone()));
            }
            parts
        };
        Written(formula.iter().filter(|term| !term.is_empty()).map(term).collect())
    }

    /// Reads the text back as clauses, and has the evaluator find the right one in each situation.
    fn confirm(&self, rows: &[(usize, Written)], classes: &[Points]) -> Option<()> {
        let clauses = rows.iter().map_while(|(_, it)| Some(format!("when {} stay_in_state\n", it.sml()?)));
        let text = format!("class: Rows\nstate: Rows\n{}", clauses.collect::<String>());
        let outline = Outline::of_one_item(Arc::new(Parsed::of_sml(text.into(), self.check.machine.dialect)));
        let file = self.check.with_outline(&outline);
        let read = file.machine(self.check.index).filter(|it| !it.machine.has_syntax_error)?;
        let (version, body) = (Version::of(read, self.check)?, &read.machine.body);
        let whens = &body.states.first()?.whens;
        let is_right = |(at, situation): (usize, &Situation)| {
            let first = version.scene(self.context, situation, StateId(0)).first_true(body, whens);
            match rows.get(first.unwrap_or(whens.len())) {
                Some((class, _)) => classes[*class].contains(at),
                None => classes.iter().all(|class| !class.contains(at)),
            }
        };
        self.situations.iter().enumerate().all(is_right).then_some(())
    }
}

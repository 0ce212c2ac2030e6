//! A condition that a user types while a system runs. It means what it would mean in a clause of some node.

use super::outlook::{Outlook, Selected};
use super::session::Session;
use crate::error::{Error, WatchError};
use crate::model::lower::lower_requirements;
use crate::model::{Comparison, Condition, Declaration, Operand, Requirements, StateTest, SubjectId, Term};
use crate::semantics::condition::{Evaluator, Truth, World};
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::semantics::logic::Booleans;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A condition, or a parameter alone.
#[derive(Debug, Clone)]
pub struct Watch {
    /// Requirements have the conditions of both dialects, so it is kept as the one claim of such a file.
    file: Arc<Requirements>,
    parameter: Option<Operand>,
}

/// What a [`Watch`] is now.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Watched {
    /// `None` for a parameter alone. GHOST does not hold.
    pub holds: Option<bool>,
    pub words: String,
    /// Those that it looks at.
    pub nodes: Vec<usize>,
}

pub(super) const GHOST: &str = "GHOST (no node or value to test)";

fn parse(text: &str) -> Result<Arc<Requirements>, WatchError> {
    let parse = smi_syntax::parse_requirements(&format!("require watch never {text}"));
    if let Some(error) = parse.errors.first().filter(|_| smi_syntax::lex(text).any(|it| !it.kind.is_trivia())) {
        return Err(WatchError::Syntax(error.message.replace("the end of the file", "the end of the condition")));
    }
    let Declaration::Requirements(file) = lower_requirements(&parse).declaration else {
        return Err(WatchError::NoCondition);
    };
    let is_alone = file.systems.is_empty() && file.operators.is_empty() && file.devices.is_empty();
    match &file.claims[..] {
        [claim] if is_alone && claim.condition.leaves().all(|it| *it != Condition::Missing) => Ok(file),
        _ => Err(WatchError::NoCondition),
    }
}

impl Watch {
    pub fn parse(text: &str) -> Result<Watch, Error> {
        let as_parameter = || {
            let file = parse(&format!("{text} == 0")).ok()?;
            let Condition::Compare(id) = file.claims[0].condition else { return None };
            let Comparison { left, right, .. } = &file.conditions.comparisons[id];
            let parameter = [left, right].into_iter().find(|it| it.parameter().is_some())?.clone();
            Some(Watch { file, parameter: Some(parameter) })
        };
        match parse(text) {
            Ok(file) => Ok(Watch { file, parameter: None }),
            Err(error) => Ok(as_parameter().ok_or(error)?),
        }
    }
}

/// What a node sees of the subjects of a watch.
struct Seen<'r> {
    viewpoint: Viewpoint<'r>,
    selected: Vec<Selected>,
}

impl<'r> Seen<'r> {
    /// An operand, as the node that has it would write it.
    fn at_owner(&self, operand: &Operand) -> Option<(Viewpoint<'r>, Operand)> {
        let Term::Member { owner: Some(owner), name } = &operand.term else {
            return Some((self.viewpoint, operand.clone()));
        };
        let viewpoint = Viewpoint { unit: *self.selected[owner.subject].units.first()?, ..self.viewpoint };
        Some((viewpoint, Operand { term: Term::Member { owner: None, name: name.clone() }, ..operand.clone() }))
    }
}

impl World<Booleans> for Seen<'_> {
    fn test(&self, logic: &mut Booleans, _: usize, test: &StateTest) -> Truth<bool> {
        let Viewpoint { system, config, .. } = self.viewpoint;
        let units = self.selected[test.of.subject].units.iter();
        Truth::of_children(logic, test, units.map(|&it| test.lists(Some(system.state_name(config, it)))))
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        Truth::exactly(!self.has_receiver(subject))
    }

    fn answer(&self, Comparison { left, relation, right, .. }: &Comparison) -> Truth<bool> {
        let sides = self.at_owner(left).zip(self.at_owner(right));
        let holds = sides.and_then(|((own, left), (other, right))| own.relates(&left, *relation, (&other, &right)));
        holds.map_or_else(Truth::ghost, Truth::exactly)
    }

    fn has_receiver(&self, subject: SubjectId) -> bool {
        !self.selected[subject].units.is_empty()
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.selected[subject].is_deleted
    }
}

impl Session {
    /// As one node sees it. A name that means nothing there is an error, since a slip would otherwise look false.
    pub fn watched(&self, Watch { file, parameter }: &Watch, node: usize) -> Result<Watched, Error> {
        let unit = *self.nodes.get(node).ok_or(WatchError::NoViewpoint)?;
        let (viewpoint, body) = (Viewpoint::at_location(&self.system, &self.now.config, unit), &file.conditions);
        let selected = file.subjects.iter().map(|it| Outlook(viewpoint).select(it)).collect::<Result<_, _>>()?;
        let seen = Seen { viewpoint, selected };
        for test in &body.tests {
            Outlook(viewpoint).check_states(&file.subjects[test.of.subject], &seen.selected[test.of.subject], test)?;
        }
        for (owner, operand) in
            body.comparisons.iter().flat_map(|it| [&it.left, &it.right]).filter_map(|it| seen.at_owner(it))
        {
            Outlook(owner).check_parameter(&operand)?;
        }
        if let Some(parameter) = parameter {
            let value = seen.at_owner(parameter).and_then(|(owner, operand)| owner.operand(&operand));
            let words = value.map_or("no value".into(), |it| it.to_string());
            return Ok(Watched { holds: None, words, nodes: Vec::new() });
        }
        let truth = Evaluator { logic: &mut Booleans, world: &seen, body }.truth(&file.claims[0].condition);
        let mut known = FxHashSet::default();
        let nodes = seen.selected.iter().flat_map(|it| &it.units).map(|&it| self.number_of(it));
        Ok(Watched {
            holds: Some(truth.yes),
            words: if truth.ghost { GHOST.into() } else { truth.yes.to_string() },
            nodes: nodes.filter(|&it| known.insert(it)).collect(),
        })
    }

    /// Succeeds if it is a condition that means something to one of these nodes.
    pub fn check_condition(&self, watch: &Watch, nodes: &[usize]) -> Result<(), Error> {
        let (units, mut tried, mut first) = (&self.system.units, FxHashSet::default(), None);
        for (&node, &unit) in nodes.iter().filter_map(|node| Some((node, self.nodes.get(*node)?))) {
            // Nodes of one type, with children of the same types, know the same names.
            let below: BTreeSet<_> = units[unit].children.iter().map(|&it| Arc::as_ptr(&units[it].kind)).collect();
            if tried.insert((Arc::as_ptr(&units[unit].kind), below)) {
                match self.watched(watch, node) {
                    Ok(Watched { holds: None, .. }) => return Err(WatchError::NoCondition.into()),
                    Ok(_) => return Ok(()),
                    Err(error) => first = first.or(Some(error)),
                }
            }
        }
        Err(first.unwrap_or(WatchError::NoViewpoint.into()))
    }
}

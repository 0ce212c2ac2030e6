//! Two versions of a machine in the same situations. Those are the situations of a joint machine, which has the
//! clauses and actions of both, and which is never run itself.

use super::checks::MachineCheck;
use crate::model::{Comparison, Machine, StateId, Subject, SubjectId, WithIds};
use crate::semantics::scene::Scene;
use crate::semantics::settling::{End, Settling, end_from, settle};
use crate::semantics::situation::Situation;
use crate::source::outline::Outline;
use crate::system::context::Context;
use crate::text::edits::Edit;
use crate::text::wording::one_line_of;
use rustc_hash::FxHashMap;
use smi_syntax::TextRange;

/// For [`MachineCheck::with_outline`].
pub fn joined(own: MachineCheck, other: MachineCheck) -> Outline {
    let (body, lines) = (&other.machine.body, |part: &str| format!("\n{part}\n"));
    let first_state = own.machine.body.states.first().map(|state| own.item.range_of(state.site).start());
    let functions = Edit {
        range: TextRange::empty(first_state.unwrap_or(own.item.range.end())),
        text: body.functions.iter().map(|function| lines(other.text(function.site))).collect(),
    };
    let states = Edit {
        range: TextRange::empty(own.item.range.end()),
        text: body.states.iter().map(|state| lines(other.text(state.site))).collect(),
    };
    own.edited(&[functions, states])
}

/// A machine that runs in the situations of another, which has all its subjects and comparisons.
pub struct Version<'a> {
    pub machine: &'a Machine,
    subjects: Vec<SubjectId>,
    /// For each of its comparisons, the other's.
    comparisons: Vec<&'a Comparison>,
}

impl<'a> Version<'a> {
    /// `None` if `joint` lacks something that it has.
    pub fn of(own: MachineCheck<'a>, joint: MachineCheck<'a>) -> Option<Version<'a>> {
        let known = || joint.machine.subjects.iter();
        let subject = |own: &Subject| {
            // The opposite of a bare `$T` is written with a quantifier.
            let is_same_type = |it: &Subject| it.is_type() && own.is_type() && it.name() == own.name();
            known().position_id(|it| it.is_like(own)).or_else(|| known().position_id(is_same_type))
        };
        let question = |check: MachineCheck, comparison: &Comparison| {
            let sides = [&comparison.left, &comparison.right].map(|it| one_line_of(check.text(it.site), usize::MAX));
            (sides.map(|side| side.to_ascii_uppercase()), comparison.relation)
        };
        let asked: FxHashMap<_, _> =
            joint.machine.body.comparisons.iter().rev().map(|it| (question(joint, it), it)).collect();
        let comparisons =
            own.machine.body.comparisons.iter().map(|it| match std::ptr::eq(own.machine, joint.machine) {
                true => Some(it),
                false => asked.get(&question(own, it)).copied(),
            });
        Some(Version {
            machine: own.machine,
            subjects: own.machine.subjects.iter().map(subject).collect::<Option<_>>()?,
            comparisons: comparisons.collect::<Option<_>>()?,
        })
    }

    pub fn scene(&'a self, context: &'a Context, situation: &'a Situation, state: StateId) -> impl Scene {
        Renumbered { scene: situation.scene(&self.machine.body, context, state), version: self }
    }

    pub fn end_from(&self, context: &Context, situation: &Situation, state: StateId) -> End {
        end_from(&self.machine.body, |state| self.scene(context, situation, state), state)
    }

    pub fn settle(&self, context: &Context, situation: &Situation) -> Settling {
        settle(&self.machine.body, |state| self.scene(context, situation, state))
    }
}

struct Renumbered<'a, S> {
    scene: S,
    version: &'a Version<'a>,
}

impl<S: Scene> Scene for Renumbered<'_, S> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        self.scene.states(self.version.subjects[subject])
    }

    fn lacks(&self, subject: SubjectId) -> bool {
        self.scene.lacks(self.version.subjects[subject])
    }

    fn compare(&self, comparison: &Comparison) -> bool {
        self.scene.compare(self.version.comparisons[comparison.question])
    }
}

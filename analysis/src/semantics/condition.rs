//! The one walk of conditions, and the order of clauses.

use super::logic::Logic;
use crate::model::{Body, Comparison, Condition, StateTest, SubjectId, When};
use crate::system::context::Role;
use smallvec::SmallVec;

/// Which values a condition may have. Exactly one holds, unless the condition rests on something in doubt.
#[derive(Debug, Clone, Copy)]
pub struct Truth<Bit> {
    pub yes: Bit,
    pub no: Bit,
    /// It selects no child.
    pub ghost: Bit,
}

impl<Bit: Clone + From<bool> + std::ops::Not<Output = Bit>> Truth<Bit> {
    pub fn ghost() -> Self {
        Truth { yes: false.into(), no: false.into(), ghost: true.into() }
    }

    /// Neither way can be relied on.
    pub fn in_doubt() -> Self {
        Truth { yes: true.into(), no: true.into(), ghost: false.into() }
    }

    pub fn exactly(bit: Bit) -> Self {
        Truth { yes: bit.clone(), no: !bit, ghost: false.into() }
    }

    /// A state test, given whether it selects any child and whether one of them [`decides`] it.
    pub fn of_test(logic: &mut impl Logic<Bit = Bit>, test: &StateTest, selects: Bit, is_decided: Bit) -> Self {
        let no = logic.and(selects.clone(), !is_decided.clone());
        Truth { yes: is_decided, no, ghost: !selects }.negated_if(!test.any)
    }

    /// The same, given for each selected child that the test lists its state.
    pub fn of_children(
        logic: &mut impl Logic<Bit = Bit>,
        test: &StateTest,
        listed: impl IntoIterator<Item = Bit>,
    ) -> Self {
        let mut matching = listed.into_iter().map(|is_listed| matches(test, is_listed)).peekable();
        match matching.peek() {
            None => Truth::ghost(),
            Some(_) if test.any => Truth::exactly(logic.any(matching)),
            Some(_) => Truth::exactly(logic.all(matching)),
        }
    }

    pub fn negated_if(self, negate: bool) -> Self {
        if negate { Truth { yes: self.no, no: self.yes, ghost: self.ghost } } else { self }
    }
}

/// Whether one child in this state decides a test: makes `any` true, or `all` false.
pub fn decides(test: &StateTest, state: Option<&str>) -> bool {
    matches(test, test.lists(state)) == test.any
}

fn matches<Bit: std::ops::Not<Output = Bit>>(test: &StateTest, is_listed: Bit) -> Bit {
    if test.negated { !is_listed } else { is_listed }
}

/// What one machine sees at one moment.
pub trait World<L: Logic> {
    /// The test with this index in its machine.
    fn test(&self, logic: &mut L, id: usize, test: &StateTest) -> Truth<L::Bit>;
    fn is_empty(&self, subject: SubjectId) -> Truth<L::Bit>;
    /// The value of a comparison, before its `negated` is applied.
    fn answer(&self, comparison: &Comparison) -> Truth<L::Bit>;
    /// Whether a command to the subject reaches anybody.
    fn has_receiver(&self, subject: SubjectId) -> L::Bit;
    /// Whether fwFSM deletes every mention of the subject.
    fn is_deleted(&self, subject: SubjectId) -> bool;

    /// What is known of a subject beyond whom it selects now.
    fn role(&self, _subject: SubjectId) -> Option<&Role> {
        None
    }

    /// Whether the subjects select a child that is busy, and stays so.
    fn any_busy(&self, _logic: &mut L, _subjects: impl Iterator<Item = SubjectId>) -> L::Bit {
        false.into()
    }
}

/// A machine in a world.
pub struct Evaluator<'a, 'e, L, W> {
    pub logic: &'e mut L,
    pub world: &'e W,
    pub body: &'a Body,
}

impl<L: Logic, W: World<L>> Evaluator<'_, '_, L, W> {
    pub fn truth(&mut self, condition: &Condition) -> Truth<L::Bit> {
        match condition {
            Condition::And(parts) => self.conjunction(parts, false),
            Condition::Or(parts) => self.conjunction(parts, true).negated_if(true),
            Condition::Not(inner) => self.truth(inner).negated_if(true),
            Condition::Test(id) => self.world.test(self.logic, *id, &self.body.tests[*id]),
            _ if condition.needed_subjects(self.body).any(|it| self.world.is_deleted(it)) => Truth::ghost(),
            Condition::Empty { set, negated } => self.world.is_empty(set.subject).negated_if(*negated),
            Condition::Compare(comparison) => {
                let comparison = &self.body.comparisons[*comparison];
                self.world.answer(comparison).negated_if(comparison.negated)
            }
            Condition::Missing => Truth::ghost(),
        }
    }

    /// A part that is GHOST drops out, and the whole is GHOST if all do.
    fn conjunction(&mut self, parts: &[Condition], negate_parts: bool) -> Truth<L::Bit> {
        let parts: SmallVec<[_; 8]> = parts.iter().map(|part| self.truth(part).negated_if(negate_parts)).collect();
        let logic = &mut *self.logic;
        let mut needed: SmallVec<[_; 8]> =
            parts.iter().map(|part| logic.or(part.yes.clone(), part.ghost.clone())).collect();
        if parts.iter().all(|part| part.ghost != false.into()) {
            needed.push(logic.any(parts.iter().map(|part| part.yes.clone())));
        }
        Truth {
            yes: logic.all(needed),
            no: logic.any(parts.iter().map(|part| part.no.clone())),
            ghost: logic.all(parts.into_iter().map(|part| part.ghost)),
        }
    }

    /// Splits `path` into where the condition surely holds, and where it surely does not. GHOST does not hold.
    pub fn split(&mut self, path: L::Bit, condition: &Condition) -> (L::Bit, L::Bit) {
        let Truth { yes, no, ghost } = self.truth(condition);
        let holds = self.logic.and(!no, !ghost);
        (self.logic.and(path.clone(), holds), self.logic.and(path, !yes))
    }

    /// For each clause, that it is the first true one. One that tests a busy child is skipped.
    pub fn firing(&mut self, whens: &[When]) -> impl Iterator<Item = L::Bit> {
        let mut none_so_far = L::Bit::from(true);
        whens.iter().map(move |when| {
            if none_so_far == false.into() {
                return false.into();
            }
            let is_skipped = self.world.any_busy(self.logic, when.condition.tests(self.body).map(|it| it.of.subject));
            let tried = self.logic.and(none_so_far.clone(), !is_skipped.clone());
            let (fires, unfired) = self.split(tried, &when.condition);
            let skipped = self.logic.and(none_so_far.clone(), is_skipped);
            none_so_far = self.logic.or(unfired, skipped);
            fires
        })
    }

    /// That no clause fires, or only one with no response.
    pub fn rests(&mut self, whens: &[When]) -> L::Bit {
        let responding = self.firing(whens).zip(whens).filter(|(_, when)| when.has_response());
        let responding: SmallVec<[_; 16]> = responding.map(|(fires, _)| fires).collect();
        !self.logic.any(responding)
    }

    /// The same, however what is in doubt goes.
    pub fn surely_rests(&mut self, whens: &[When]) -> L::Bit {
        let (mut is_shielded, mut silent) = (L::Bit::from(false), Vec::new());
        for when in whens {
            let (holds, fails) = self.split(true.into(), &when.condition);
            match when.has_response() {
                true => silent.push(self.logic.or(is_shielded.clone(), fails)),
                false => is_shielded = self.logic.or(is_shielded, holds),
            }
        }
        self.logic.all(silent)
    }
}

/// Whether nothing is left of a condition once fwFSM has deleted the types that the node lacks.
pub fn is_deleted(body: &Body, condition: &Condition, deletes: impl Fn(SubjectId) -> bool) -> bool {
    condition.leaves().all(|leaf| leaf.needed_subjects(body).any(&deletes))
}

//! All situations of a context, as a circuit.

use super::cells::{Occupancy, TestIndex, cells_of};
use crate::model::{Body, Comparison, StateId, StateTest, SubjectId};
use crate::semantics::comparison::{Answers, decided_by_state};
use crate::semantics::condition::{Truth, World, decides};
use crate::semantics::logic::Logic;
use crate::semantics::situation::Situation;
use crate::system::context::{Context, Group, Presence, Role, Trust};
use crate::verify::sat::circuit::{Assignment, Bit, Circuit};

pub struct Space<'a> {
    pub body: &'a Body,
    pub context: &'a Context,
    /// For each group, with `DEAD` and exclusions last.
    pub cells: Vec<Vec<Occupancy>>,
    /// Every group has a child. That none has too many is a limit of the circuit.
    pub is_possible: Bit,
    /// For each subject, that it selects a child.
    selects: Vec<Bit>,
    /// For each test, that a child other than the machine itself decides it.
    decided: Vec<Bit>,
    /// For each subject, that it selects the machine itself.
    selects_self: Vec<Bit>,
    trust: Vec<Trust>,
    answers: Answers<Bit>,
    /// For each group, that one of its children is busy. Empty if none can be.
    busy: Vec<Bit>,
    free_emptiness: Vec<Option<Bit>>,
    doubt: Doubt,
}

/// What is treated as unknown, so that a loop must happen whichever way it goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    UndeclaredNames,
    /// Comparisons and assumed children too.
    Assumptions,
}

impl<'a> Space<'a> {
    pub fn new(circuit: &mut Circuit, body: &'a Body, context: &'a Context) -> Space<'a> {
        let index = TestIndex::new(body, context.roles.len());
        let mut deciding = vec![Vec::new(); body.tests.len()];
        let mut cells = Vec::with_capacity(context.groups.len());
        let mut possible = Vec::new();
        for group in &context.groups {
            let own = cells_of(circuit, &index, group, &mut deciding);
            let bits: Vec<Bit> = own.iter().map(|cell| cell.bit).collect();
            if !group.may_be_absent {
                possible.push(circuit.any(bits.iter().copied()));
            }
            group.count.into_iter().for_each(|count| circuit.limit(count as usize, &bits));
            cells.push(own);
        }
        let mut selection = |subject: SubjectId, only_self: bool| {
            let groups = context.roles[subject].groups.iter().filter(|&&id| !only_self || context.groups[id].is_self);
            let bits = groups.flat_map(|&id| {
                let group = &context.groups[id];
                let is_certain = !group.may_be_absent && group.memberships().all(|it| group.selects(subject, it));
                let selected = cells[id].iter().filter(move |cell| group.selects(subject, cell.presence));
                selected.map(move |cell| if is_certain { Bit::TRUE } else { cell.bit })
            });
            circuit.any(bits)
        };
        let subjects = SubjectId::below(context.roles.len());
        let least_trust =
            |subject: SubjectId| context.roles[subject].groups.iter().map(|&id| context.groups[id].trust).max();
        let selects = subjects.clone().map(|subject| selection(subject, false)).collect();
        let selects_self = subjects.clone().map(|subject| selection(subject, true)).collect();
        let answers = Answers::new(body, |_| circuit.input());
        possible.extend(answers.constraints(circuit, body));
        let mut busy = Vec::new();
        for (id, _) in context.groups.iter().enumerate().filter(|(_, group)| group.may_be_busy) {
            let members = cells[id].iter().filter(|cell| cell.presence.absence.is_none());
            let (is_busy, is_there) = (circuit.input(), circuit.any(members.map(|cell| cell.bit)));
            busy.resize(context.groups.len(), Bit::FALSE);
            busy[id] = is_busy;
            possible.push(circuit.or(is_there, !is_busy));
        }
        let mut decided: Vec<Bit> = Vec::with_capacity(body.tests.len());
        for (&first, ways) in body.first_equal_tests.iter().zip(deciding) {
            decided.push(decided.get(first).copied().unwrap_or_else(|| circuit.any(ways)));
        }
        Space {
            selects,
            selects_self,
            answers,
            busy,
            decided,
            trust: subjects.map(|subject| least_trust(subject).unwrap_or(Trust::Known)).collect(),

            free_emptiness: Vec::new(),
            is_possible: circuit.all(possible),
            doubt: Doubt::UndeclaredNames,
            body,
            context,
            cells,
        }
    }

    /// Lets an `empty` test go either way wherever members come and go.
    pub fn free_emptiness(&mut self, circuit: &mut Circuit) {
        self.free_emptiness = self.context.roles.iter().map(|role| role.changes.then(|| circuit.input())).collect();
    }

    pub fn set_doubt(&mut self, doubt: Doubt) {
        self.doubt = doubt;
    }

    pub fn has_assumptions(&self) -> bool {
        !self.body.comparisons.is_empty() || self.trust.contains(&Trust::Assumed)
    }

    fn is_in_doubt(&self, subject: SubjectId) -> bool {
        self.trust[subject] >= if self.doubt == Doubt::Assumptions { Trust::Assumed } else { Trust::Undeclared }
    }

    /// That no child is like this.
    pub fn none(&self, circuit: &mut Circuit, is_like: impl Fn(&Group, Presence) -> bool) -> Bit {
        let cells = self
            .context
            .groups
            .iter()
            .zip(&self.cells)
            .flat_map(|(group, cells)| cells.iter().map(move |it| (group, it)));
        circuit.all(cells.filter(|(group, cell)| is_like(group, cell.presence)).map(|(_, cell)| !cell.bit))
    }

    pub fn situation(&self, model: &Assignment) -> Situation {
        let present =
            |cells: &Vec<Occupancy>| cells.iter().filter(|it| model.holds(it.bit)).map(|it| it.presence).collect();
        Situation {
            groups: self.cells.iter().map(present).collect(),
            answers: self.answers.map(|&answer| model.holds(answer)),
            busy: (0..self.busy.len()).filter(|&group| model.holds(self.busy[group])).collect(),
        }
    }
}

/// What the machine sees while it is in one state.
pub struct SpaceInState<'s, 'a> {
    pub space: &'s Space<'a>,
    pub state: StateId,
}

impl World<Circuit> for SpaceInState<'_, '_> {
    fn test(&self, circuit: &mut Circuit, id: usize, test: &StateTest) -> Truth<Bit> {
        let subject = test.of.subject;
        if self.space.is_in_doubt(subject) {
            return Truth::in_doubt();
        }
        let mut is_decided = self.space.decided[id];
        if self.space.selects_self[subject] != Bit::FALSE
            && decides(test, Some(&self.space.body.states[self.state].name.name))
        {
            is_decided = circuit.or(is_decided, self.space.selects_self[subject]);
        }
        Truth::of_test(circuit, test, self.space.selects[subject], is_decided)
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<Bit> {
        match self.space.free_emptiness.get(subject.index()) {
            _ if self.space.is_in_doubt(subject) => Truth::in_doubt(),
            Some(&Some(either_way)) => Truth::exactly(either_way),
            _ => Truth::exactly(!self.space.selects[subject]),
        }
    }

    fn answer(&self, comparison: &Comparison) -> Truth<Bit> {
        let state = &self.space.body.states[self.state].name.name;
        if self.space.doubt == Doubt::Assumptions && decided_by_state(comparison, state).is_none() {
            return Truth::in_doubt();
        }
        Truth::exactly(self.space.answers.of(comparison, state))
    }

    fn has_receiver(&self, subject: SubjectId) -> Bit {
        if self.space.is_in_doubt(subject) { Bit::TRUE } else { self.space.selects[subject] }
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.space.context.roles[subject].deleted
    }

    fn role(&self, subject: SubjectId) -> Option<&Role> {
        Some(&self.space.context.roles[subject])
    }

    fn any_busy(&self, circuit: &mut Circuit, subjects: impl Iterator<Item = SubjectId>) -> Bit {
        let Space { busy, context, .. } = self.space;
        if busy.is_empty() {
            return Bit::FALSE;
        }
        circuit.any(subjects.flat_map(|subject| &context.roles[subject].groups).map(|&group| busy[group]))
    }
}

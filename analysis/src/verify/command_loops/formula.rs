//! A region as a circuit. It knows what the members do, and is taught what the frontier does as the search needs it.

use super::region::{Commands, Region, Seen, Solution, add_command};
use crate::model::{Body, ClauseId, Comparison, Machine, Name, Response, StateId, StateTest, SubjectId};
use crate::semantics::comparison::Answers;
use crate::semantics::condition::{Evaluator, Truth, World, decides};
use crate::semantics::logic::Logic;
use crate::system::network::NodeKind;
use crate::system::shapes::Shapes;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::sat::circuit::{Bit, Circuit};

/// Members and parts of the frontier share one numbering, as in [`Seen`].
pub struct Formula {
    circuit: Circuit,
    goals: Vec<Bit>,
    /// For each member and part, that each of its states is occupied.
    occupied: Vec<Vec<Bit>>,
    /// For each member and part, when it is sent each command.
    received: Vec<Vec<(Name, Bit)>>,
    answers: Vec<Answers<Bit>>,
}

struct MemberWorld<'a> {
    machine: &'a Machine,
    children: &'a [Seen<'a>],
    occupied: &'a [Vec<Bit>],
    answers: &'a Answers<Bit>,
    state: &'a str,
}

impl MemberWorld<'_> {
    fn selects(&self, subject: SubjectId) -> bool {
        self.children.iter().any(|child| child.answers_to(subject))
    }
}

impl World<Circuit> for MemberWorld<'_> {
    fn test(&self, circuit: &mut Circuit, _: usize, test: &StateTest) -> Truth<Bit> {
        let selected = self.children.iter().filter(|child| child.answers_to(test.of.subject));
        let cells = selected.flat_map(|child| child.kind.states.iter().zip(&self.occupied[child.index]));
        let is_decided = circuit.any(cells.filter(|(state, _)| decides(test, Some(state))).map(|(_, bit)| *bit));
        Truth::of_test(circuit, test, self.selects(test.of.subject).into(), is_decided)
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<Bit> {
        Truth::exactly((!self.selects(subject)).into())
    }

    fn answer(&self, comparison: &Comparison) -> Truth<Bit> {
        Truth::exactly(self.answers.of(comparison, self.state))
    }

    fn has_receiver(&self, subject: SubjectId) -> Bit {
        self.selects(subject).into()
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.machine.subjects[subject].is_deleted(self.selects(subject))
    }
}

impl Formula {
    pub fn new(kinds: &[NodeKind], shapes: &Shapes, region: &Region, children: &[Vec<Seen>]) -> Formula {
        let mut formula = Formula {
            circuit: Circuit::new(),
            goals: Vec::new(),
            occupied: Vec::new(),
            received: Vec::new(),
            answers: Vec::new(),
        };
        for member in &region.members {
            formula.add_children(kinds[member.kind].states.len(), 1, member.state, &member.commands);
            formula.add_answers(kinds[member.kind].logic().map_or(&Body::default(), |machine| &machine.body));
        }
        for part in &region.frontier {
            formula.add_children(
                kinds[shapes.all[part.shape].label].states.len(),
                part.count,
                part.state,
                &part.commands,
            );
        }
        // What a member is sent from inside the region is an input, since members may command each other in a circle.
        for (child, _) in region.members.iter().flat_map(|member| &member.inner_children) {
            for command in kinds[region.members[*child].kind].logic().iter().flat_map(|it| &it.vocabulary.commands) {
                if formula.when_sent(*child, &command.name) == Bit::FALSE {
                    formula.received[*child].push((command.name.clone(), formula.circuit.input()));
                }
            }
        }
        for (index, member) in region.members.iter().enumerate() {
            let Some(machine) = kinds[member.kind].logic() else { continue };
            for state in StateId::below(machine.body.states.len()) {
                if formula.allows(index, state) {
                    formula.add_state(machine, index, state, &children[index], region.goal.filter(|_| index == 0));
                }
            }
        }
        formula
    }

    fn add_answers(&mut self, body: &Body) {
        let answers = Answers::new(body, |_| self.circuit.input());
        self.goals.extend(answers.constraints(&mut self.circuit, body));
        self.answers.push(answers);
    }

    fn add_children(&mut self, states: usize, count: usize, settled: Option<StateId>, commands: &Commands) {
        let bit = |state| settled.map_or_else(|| self.circuit.input(), |settled| (StateId(state) == settled).into());
        let bits: Vec<Bit> = (0..states).map(bit).collect();
        if settled.is_none() {
            self.goals.push(self.circuit.any(bits.iter().copied()));
            self.circuit.limit(count, &bits);
        }
        self.occupied.push(bits);
        self.received.push(commands.iter().map(|command| (command.clone(), Bit::TRUE)).collect());
    }

    /// Requires that a member stays if it is in this state, and notes what it then sends.
    fn add_state(
        &mut self,
        machine: &Machine,
        member: usize,
        state: StateId,
        children: &[Seen],
        goal: Option<ClauseId>,
    ) {
        let declared = &machine.body.states[state];
        let is_in = self.occupied[member][state];
        let heeded =
            |(command, sent): &(Name, Bit)| Some((declared.action_named(command)?, self.circuit.and(is_in, *sent)));
        let mut running: Vec<(usize, Bit)> = self.received[member].iter().filter_map(heeded).collect();
        if machine.has_syntax_error {
            return self.goals.extend(running.into_iter().map(|(_, runs)| !runs));
        }
        let world = MemberWorld {
            machine,
            children,
            occupied: &self.occupied,
            answers: &self.answers[member],
            state: &declared.name.name,
        };
        let mut evaluator = Evaluator { logic: &mut self.circuit, world: &world, body: &machine.body };
        let firing: Vec<Bit> = evaluator.firing(&declared.whens).collect();
        for (index, fires) in firing.into_iter().enumerate() {
            let fires = match goal {
                Some(goal) if goal.index != index => continue,
                Some(_) => {
                    self.goals.push(fires);
                    Bit::TRUE
                }
                None => evaluator.logic.and(is_in, fires),
            };
            match &declared.whens[index].response {
                Response::MoveTo(to) if to.state() != Some(state) => self.goals.push(!fires),
                Response::Do { action: Some(action), .. } => {
                    running.push((*action, fires));
                    if goal.is_some() {
                        self.goals.push(evaluator.run(state, *action).sends_any(evaluator.logic));
                    }
                }
                _ => {}
            }
        }
        let mut sends = Vec::new();
        for (action, runs) in running.into_iter().filter(|(_, runs)| *runs != Bit::FALSE) {
            let outcome = evaluator.run(state, action);
            let stays = outcome.ends_in(evaluator.logic, state);
            self.goals.push(evaluator.logic.implies(runs, stays));
            sends.extend(
                outcome.sends.iter().map(|&(command, to, sent)| (command, to, evaluator.logic.and(runs, sent))),
            );
        }
        for (command, subject, sent) in sends.into_iter().filter(|(_, _, sent)| *sent != Bit::FALSE) {
            for child in children.iter().filter(|child| child.answers_to(subject) && !child.kind.is_device) {
                self.send(child.index, &command.name, sent);
            }
        }
    }

    fn send(&mut self, to: usize, command: &Name, sent: Bit) {
        let is_member = to < self.answers.len();
        match self.received[to].iter_mut().find(|(known, _)| known.is(command)) {
            Some((_, received)) if is_member => self.goals.push(self.circuit.implies(sent, *received)),
            Some((_, received)) => *received = self.circuit.or(*received, sent),
            None if is_member => {}
            None => self.received[to].push((command.clone(), sent)),
        }
    }

    fn when_sent(&self, to: usize, command: &Name) -> Bit {
        self.received[to].iter().find(|(known, _)| known.is(command)).map_or(Bit::FALSE, |(_, sent)| *sent)
    }

    pub fn allows(&self, index: usize, state: StateId) -> bool {
        self.occupied[index][state] != Bit::FALSE
    }

    /// For each part of the frontier: what it is sent anyway, and that with each command that it may be sent.
    pub fn single_commands(&self, region: &Region) -> Vec<(usize, Commands)> {
        let mut cases = Vec::new();
        for (part, frontier) in region.frontier.iter().enumerate() {
            cases.push((part, frontier.commands.clone()));
            for (command, _) in &self.received[region.members.len() + part] {
                let mut commands = frontier.commands.clone();
                add_command(&mut commands, command);
                cases.push((part, commands));
            }
        }
        cases
    }

    /// No child of this part can be in this state while it is sent all these commands.
    pub fn forbid<'c>(&mut self, index: usize, state: StateId, commands: impl Iterator<Item = &'c Name>) {
        let together: Vec<Bit> =
            commands.map(|command| self.when_sent(index, command)).chain([self.occupied[index][state]]).collect();
        self.goals.push(!self.circuit.all(together));
    }

    pub fn solve(&mut self, budget: &Budget) -> Result<Option<Solution>, GaveUp> {
        let Some(model) = self.circuit.solve(budget, &self.goals)? else { return Ok(None) };
        let states_of =
            |bits: &Vec<Bit>| StateId::below(bits.len()).filter(|&state| model.holds(bits[state])).collect::<Vec<_>>();
        let (members, frontier) = self.occupied.split_at(self.answers.len());
        Ok(Some(Solution {
            states: members.iter().flat_map(states_of).collect(),
            answers: self.answers.iter().map(|it| it.map(|&bit| model.holds(bit))).collect(),
            occupied: frontier.iter().map(states_of).collect(),
            received: Vec::new(),
        }))
    }
}

//! Every place where a machine uses a name that is declared elsewhere. The name rules and navigation share this walk.

use super::body::{
    Action, Argument, Body, Condition, Destination, Mention, Op, Operand, Parameter, Response, StateId, StateTest,
    SubjectId, Term, When, instructions,
};
use super::id::WithIds;
use super::name::Name;
use super::requirements::{Claim, Device, Operator, Requirement, Requirements};
use super::word::Word;

#[derive(Clone, Copy)]
pub enum Use<'a> {
    /// An object, set or type, or the parameter that names one.
    Subject(Mention),
    Parameter(&'a Word),
    /// `OBJECT.PARAMETER`; no owner means this object's own.
    Member {
        owner: Option<Mention>,
        name: &'a Word,
    },
    OwnState {
        name: &'a Word,
        state: Option<StateId>,
    },
    OwnAction {
        name: &'a Word,
        action: Option<usize>,
    },
    Function {
        name: &'a Word,
        function: Option<usize>,
        arguments: &'a [Argument],
    },
    Class(&'a Word),
    ChildState {
        of: Mention,
        name: &'a Word,
    },
    Command {
        to: Mention,
        name: &'a Word,
        arguments: &'a [Argument],
    },
}

/// The state, and the action or function, that holds a use.
#[derive(Clone, Copy)]
pub struct Enclosure<'a> {
    pub state: Option<StateId>,
    pub routine: Option<&'a Action>,
}

impl Body {
    /// Visits functions first, then each state's clauses and actions.
    pub fn for_each_use<'a>(&'a self, mut visit: impl FnMut(Enclosure<'a>, Use<'a>)) {
        for function in &self.functions {
            self.uses_in_routine(function, &mut |found| {
                visit(Enclosure { state: None, routine: Some(function) }, found)
            });
        }
        for (id, state) in self.states.iter().with_ids::<StateId>() {
            for when in &state.whens {
                self.uses_in_when(when, &mut |found| visit(Enclosure { state: Some(id), routine: None }, found));
            }
            for action in &state.actions {
                self.uses_in_routine(action, &mut |found| {
                    visit(Enclosure { state: Some(id), routine: Some(action) }, found)
                });
            }
        }
    }

    /// The parameters of an action that it uses, and that have no default.
    pub fn needed_parameters<'a>(&'a self, action: &'a Action) -> impl Iterator<Item = &'a Parameter> {
        let is_used = move |parameter: &&Parameter| {
            let mut is_used = false;
            self.uses_in_routine(action, &mut |found| {
                is_used |= matches!(found, Use::Parameter(word) if word.name.is(&parameter.name.name))
            });
            is_used
        };
        action.parameters.iter().filter(|parameter| parameter.default.is_none()).filter(is_used)
    }

    fn uses_in_when<'a>(&'a self, when: &'a When, visit: &mut dyn FnMut(Use<'a>)) {
        self.uses_in_condition(&when.condition, visit);
        match &when.response {
            Response::MoveTo(destination) => visit(use_of_destination(destination)),
            Response::Do { name, action } => visit(Use::OwnAction { name, action: *action }),
            Response::Stay(_) | Response::Continue => {}
        }
    }

    fn uses_in_condition<'a>(&'a self, condition: &'a Condition, visit: &mut dyn FnMut(Use<'a>)) {
        for leaf in condition.leaves() {
            match leaf {
                Condition::Test(test) => {
                    let StateTest { of, states, .. } = &self.tests[*test];
                    visit(Use::Subject(*of));
                    states.iter().for_each(|name| visit(Use::ChildState { of: *of, name }));
                }
                Condition::Empty { set, .. } => visit(Use::Subject(*set)),
                Condition::Compare(comparison) => {
                    uses_in_operand(&self.comparisons[*comparison].left, visit);
                    uses_in_operand(&self.comparisons[*comparison].right, visit);
                }
                _ => {}
            }
        }
    }

    fn uses_in_routine<'a>(&'a self, routine: &'a Action, visit: &mut dyn FnMut(Use<'a>)) {
        for instruction in instructions(&routine.block) {
            match &instruction.op {
                Op::Do { command, arguments, to } => {
                    visit(Use::Command { to: *to, name: command, arguments });
                    arguments.iter().for_each(|argument| uses_in_operand(&argument.value, visit));
                    visit(Use::Subject(*to));
                }
                Op::Call { name, function, arguments } => {
                    visit(Use::Function { name, function: *function, arguments });
                    arguments.iter().for_each(|argument| uses_in_operand(&argument.value, visit));
                }
                Op::MoveTo(destination) => visit(use_of_destination(destination)),
                Op::If { branches, .. } => branches.iter().for_each(|(it, _)| self.uses_in_condition(it, visit)),
                Op::Wait(awaited) => awaited.iter().for_each(|mention| visit(Use::Subject(*mention))),
                Op::WaitFor(whens) => whens.iter().for_each(|when| self.uses_in_when(when, visit)),
                Op::For(_) => {}
                Op::Insert { object, set } => [object, set].into_iter().for_each(|it| visit(Use::Subject(*it))),
                Op::Remove { object, set } => object.iter().chain([set]).for_each(|it| visit(Use::Subject(*it))),
                Op::Create { object, class } => {
                    visit(Use::Subject(*object));
                    visit(Use::Class(class));
                }
                Op::Destroy(object) => visit(Use::Subject(*object)),
                Op::Set { target, left, right, .. } => {
                    let right = right.as_ref().map(|(_, right)| right);
                    [target, left].into_iter().chain(right).for_each(|operand| uses_in_operand(operand, visit));
                }
                Op::Sleep(seconds) => uses_in_operand(seconds, visit),
                Op::Report(parts) => parts.iter().for_each(|part| uses_in_operand(part, visit)),
            }
        }
    }
}

fn use_of_destination(destination: &Destination) -> Use<'_> {
    match destination {
        Destination::State { name, state } => Use::OwnState { name, state: *state },
        Destination::Parameter(parameter) => Use::Parameter(parameter),
    }
}

fn uses_in_operand<'a>(operand: &'a Operand, visit: &mut dyn FnMut(Use<'a>)) {
    match &operand.term {
        Term::Literal(..) => {}
        Term::Parameter(name) => visit(Use::Parameter(name)),
        Term::Member { owner, name } => {
            owner.iter().for_each(|owner| visit(Use::Subject(*owner)));
            visit(Use::Member { owner: *owner, name });
        }
    }
}

/// Whether the tools declare this object, parameter or state themselves.
pub fn is_built_in(name: &Name) -> bool {
    name.starts_with('&')
        || ["_DOMAIN_", "_OBJECT_", "_STATE_", "_STATE", "_ACTION_"].iter().any(|known| name.is(known))
}

impl Requirements {
    /// Those of its conditions, maybe several times.
    pub fn tested_subjects(&self) -> impl Iterator<Item = SubjectId> {
        let conditions = self.claims.iter().flat_map(|Requirement { claim, condition, .. }| {
            [condition].into_iter().chain(if let Claim::AfterCondition(trigger) = claim { Some(trigger) } else { None })
        });
        conditions.flat_map(Condition::leaves).filter_map(|leaf| leaf.subject(&self.conditions))
    }

    /// Visits subjects, and the states and commands that they must have.
    pub fn for_each_use<'a>(&'a self, mut visit: impl FnMut(Use<'a>)) {
        let command = |to: Mention, name: &'a Word| Use::Command { to, name, arguments: &[] };
        self.systems.iter().for_each(|&top| visit(Use::Subject(top)));
        for Operator { commands, to, .. } in &self.operators {
            visit(Use::Subject(*to));
            commands.iter().for_each(|name| visit(command(*to, name)));
        }
        for &Device { of, ref moves, .. } in &self.devices {
            visit(Use::Subject(of));
            moves.iter().flat_map(|it| &it.when).for_each(|it| self.conditions.uses_in_condition(it, &mut visit));
            moves.iter().flat_map(|it| &it.on).for_each(|name| visit(command(of, name)));
            moves
                .iter()
                .flat_map(|it| it.from.iter().chain([&it.to]))
                .for_each(|name| visit(Use::ChildState { of, name }));
        }
        for Requirement { claim, condition, .. } in &self.claims {
            match claim {
                Claim::AfterCommand(name, to) => {
                    [Use::Subject(*to), command(*to, name)].into_iter().for_each(&mut visit)
                }
                Claim::AfterCondition(trigger) => self.conditions.uses_in_condition(trigger, &mut visit),
                _ => {}
            }
            self.conditions.uses_in_condition(condition, &mut visit);
        }
    }
}

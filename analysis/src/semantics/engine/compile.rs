//! Makes a machine's [`Program`] by following each action. A transition runs from one instruction that may have to wait
//! for other nodes to the next. Calls are inlined.

use super::events::Unsupported;
use super::program::{Awaited, Frame, Place, Program, Reaction, StateRules};
use super::transition::{
    CommandId, Computation, Construct, Effect, FrameId, Guard, IDLE, Label, NO_COMMAND, Operation, PlaceId, Slot,
    Transition,
};
use crate::model::{
    Action, Body, Condition, Destination, Instruction, Machine, Mention, Name, Op, Response, Site, State, StateId,
    SubjectId, When,
};
use crate::semantics::action::{Call, Follower, Unknown, follow};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Each branch's guard holds those of the branches before it, so this bounds their depth.
const MAX_BRANCHES: usize = 2_000;
const MAX_EFFECTS: usize = 1 << 20;

/// `is_deleted` has an entry for each subject.
pub fn compile(machine: &Arc<Machine>, commands: &[Name], is_deleted: &[bool]) -> Result<Program, Unsupported> {
    if machine.has_syntax_error {
        return Err(Unsupported::SyntaxError { machine: machine.name.name.clone() });
    }
    let body = &*machine.body;
    let frames = vec![Frame { first_variable: body.parameters.len(), ..Frame::default() }];
    let mut compiler = Compiler {
        body,
        commands,
        is_deleted,
        places: Vec::new(),
        frames,
        frame: 0,
        done: Vec::new(),
        room: MAX_EFFECTS,
    };
    compiler.add_place(machine.site, Awaited::Nothing);
    let mut states: Vec<StateRules> = body.states.iter().map(|state| compiler.clauses(state)).collect();
    let first_action_place = compiler.places.len();
    for (id, rules) in states.iter_mut().enumerate() {
        compiler.actions(id, rules);
    }
    let Compiler { places, frames, room, .. } = compiler;
    if room == 0 || places.len() > Slot::MAX.into() {
        return Err(Unsupported::TooManyInstructions { machine: machine.name.name.clone() });
    }
    let variables = frames.iter().map(|frame| frame.first_variable + frame.parameters.len()).max().unwrap_or(0);
    Ok(Program { machine: machine.clone(), places, first_action_place, states, frames, variables })
}

/// A transition whose end has not been reached yet.
#[derive(Clone)]
struct Draft {
    from: PlaceId,
    /// Orders the transitions of one place as their branches are written.
    rank: usize,
    label: Label,
    guard: Guard,
    effects: Vec<Effect>,
}

struct Compiler<'a> {
    body: &'a Body,
    commands: &'a [Name],
    is_deleted: &'a [bool],
    places: Vec<Place>,
    frames: Vec<Frame>,
    frame: FrameId,
    /// The finished transitions of the action at hand.
    done: Vec<Draft>,
    /// For further effects; 0 once the program is too large.
    room: usize,
}

/// The subjects whose states some conditions test.
fn tested<'a>(body: &'a Body, conditions: impl IntoIterator<Item = &'a Condition>) -> Arc<[SubjectId]> {
    let tests = conditions.into_iter().flat_map(|condition| condition.tests(body));
    tests.map(|test| test.of.subject).collect::<BTreeSet<_>>().into_iter().collect()
}

fn holds(condition: &Condition) -> Guard {
    Guard::Holds(Arc::new(condition.clone()))
}

impl<'a> Compiler<'a> {
    fn add_place(&mut self, site: Site, awaits: Awaited) -> PlaceId {
        self.places.push(Place { site, frame: self.frame, awaits, transitions: Vec::new() });
        self.places.len() - 1
    }

    fn command_id(&self, name: &str) -> CommandId {
        self.commands.iter().position(|command| command.is(name)).map_or(NO_COMMAND, |index| index as CommandId + 1)
    }

    /// A clause that names a busy child is skipped.
    fn reaction(&self, when: &When) -> Reaction {
        Reaction {
            is_true: holds(&when.condition),
            is_ready: Guard::NoneBusy(tested(self.body, [&when.condition])),
            place: IDLE,
        }
    }

    /// Those that run an action get their place with it.
    fn clauses(&mut self, state: &State) -> StateRules {
        let mut clauses = Vec::new();
        for when in &state.whens {
            let mut reaction = self.reaction(when);
            if let Response::MoveTo(destination) = &when.response {
                reaction.place = self.add_place(when.site, Awaited::Nothing);
                let finish = Effect::Execute {
                    operation: Operation::Finish(Some(destination.clone())),
                    site: when.site,
                    frame: 0,
                };
                let moves = Transition { label: Label::Code(when.site), guard: Guard::all([]), effects: vec![finish] };
                self.places[reaction.place].transitions.push(moves);
            }
            clauses.push(reaction);
        }
        StateRules { clauses, commands: Vec::new() }
    }

    fn actions(&mut self, id: StateId, rules: &mut StateRules) {
        let state = &self.body.states[id];
        let mut others = Vec::new();
        for (index, action) in state.actions.iter().enumerate() {
            let command = self.command_id(&action.name.name);
            let (entry, opening) = self.action(action, command);
            let runs_it = |when: &When| matches!(when.response, Response::Do { action: Some(it), .. } if it == index);
            if state.whens.iter().any(runs_it) {
                let place = self.place_for_clauses(entry, &opening);
                let clauses = state.whens.iter().zip(&mut rules.clauses);
                clauses.filter(|(when, _)| runs_it(when)).for_each(|(_, reaction)| reaction.place = place);
            }
            if state.action_named(&action.name.name) == Some(index) {
                let effects = [vec![Effect::Begin(entry)], opening].concat();
                rules.commands.push(Transition {
                    label: Label::Code(action.site),
                    guard: Guard::Queued(command),
                    effects,
                });
            }
            others.push(Guard::Queued(command).negated());
        }
        others.push(Guard::Queued(NO_COMMAND).negated());
        rules.commands.push(Label::Drop(id).when(Guard::all(others)));
    }

    /// Returns the place before its first instruction, and what runs from there before it may have to wait.
    fn action(&mut self, action: &'a Action, command: CommandId) -> (PlaceId, Vec<Effect>) {
        let first_variable = self.body.parameters.len();
        self.frames.push(Frame {
            action: Some((command, action.site)),
            parameters: action.parameters.clone(),
            first_variable,
        });
        self.frame = self.frames.len() - 1;
        let site = action.block.first().map_or(action.site, |first| first.site);
        let entry = self.add_place(site, Awaited::Nothing);
        let start =
            Draft { from: entry, rank: 0, label: Label::Code(site), guard: Guard::all([]), effects: Vec::new() };
        follow(self, self.body, action, vec![start]);
        self.done.sort_by_key(|draft| draft.rank);
        let mut opening = Vec::new();
        for Draft { from, label, guard, effects, .. } in self.done.drain(..) {
            if from == entry {
                opening = effects;
            } else {
                self.places[from].transitions.push(Transition { label, guard, effects });
            }
        }
        (entry, opening)
    }

    /// A clause only binds its node to an action, which begins in a later step.
    fn place_for_clauses(&mut self, entry: PlaceId, opening: &[Effect]) -> PlaceId {
        if let [Effect::GoTo(first)] = opening {
            return *first;
        }
        let Place { site, transitions, .. } = &mut self.places[entry];
        transitions.push(Transition { label: Label::Code(*site), guard: Guard::all([]), effects: opening.into() });
        entry
    }

    fn add(&mut self, mut path: Vec<Draft>, effect: Effect) -> Vec<Draft> {
        self.room = self.room.saturating_sub(path.len());
        if self.room == 0 {
            return Vec::new();
        }
        path.iter_mut().for_each(|draft| draft.effects.push(effect.clone()));
        path
    }

    fn perform(&mut self, path: Vec<Draft>, operation: Operation, site: Site) -> Vec<Draft> {
        self.add(path, Effect::Execute { operation, site, frame: self.frame })
    }

    fn finish(&mut self, path: Vec<Draft>, operation: Operation, site: Site) -> Vec<Draft> {
        let finished = self.perform(path, operation, site);
        self.done.extend(finished);
        Vec::new()
    }

    /// Ends every draft at a new place, and starts one from there.
    fn pause(&mut self, path: Vec<Draft>, site: Site, awaits: Awaited) -> Vec<Draft> {
        let guard = match &awaits {
            Awaited::Room(subject) => Guard::HaveRoom(*subject),
            Awaited::Idle(subjects) => Guard::NoneBusy(subjects.clone()),
            Awaited::Nothing | Awaited::Condition => Guard::all([]),
        };
        let from = self.add_place(site, awaits);
        let arrived = self.add(path, Effect::GoTo(from));
        self.done.extend(arrived);
        vec![Draft { from, rank: 0, label: Label::Code(site), guard, effects: Vec::new() }]
    }

    /// Every fork comes right after a pause, so there is one draft, and it has no effects yet.
    fn fork(&mut self, mut path: Vec<Draft>, guard: Guard, site: Option<Site>) -> (Vec<Draft>, Vec<Draft>) {
        let Some(draft) = path.pop() else { return (Vec::new(), Vec::new()) };
        let head = self.places[draft.from].site;
        if draft.rank == MAX_BRANCHES {
            self.room = 0;
            return (Vec::new(), Vec::new());
        }
        let guard_and = |further: Guard| Guard::all([draft.guard.clone(), further]);
        let taken =
            Draft { label: Label::Code(site.unwrap_or(head)), guard: guard_and(guard.clone()), ..draft.clone() };
        let untaken = Draft {
            label: Label::Otherwise(head),
            guard: guard_and(guard.negated()),
            rank: draft.rank + 1,
            ..draft.clone()
        };
        (vec![taken], vec![untaken])
    }
}

impl<'a> Follower<'a> for Compiler<'a> {
    type Path = Vec<Draft>;

    fn never() -> Vec<Draft> {
        Vec::new()
    }

    fn is_never(path: &Vec<Draft>) -> bool {
        path.is_empty()
    }

    fn join(&mut self, paths: Vec<Vec<Draft>>) -> Vec<Draft> {
        paths.into_iter().flatten().collect()
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.is_deleted[subject]
    }

    fn execute(&mut self, path: Vec<Draft>, &Instruction { ref op, site }: &'a Instruction) -> Vec<Draft> {
        let change = |object: Option<&Mention>, set: &Mention, is_insert| Operation::ChangeSet {
            object: object.map(|object| object.subject),
            set: set.subject,
            is_insert,
        };
        match op {
            Op::Do { command, arguments, to } => {
                let send = Operation::Send {
                    command: self.command_id(&command.name),
                    arguments: arguments.clone(),
                    to: to.subject,
                };
                let path = self.pause(path, site, Awaited::Room(to.subject));
                self.perform(path, send, site)
            }
            Op::If { .. } => {
                let mut path = self.pause(path, site, Awaited::Idle(tested(self.body, op.conditions())));
                path.iter_mut().for_each(|draft| draft.label = Label::Otherwise(site));
                path
            }
            Op::Wait(awaited) => self.pause(path, site, Awaited::Idle(awaited.iter().map(|it| it.subject).collect())),
            Op::WaitFor(_) => self.pause(path, site, Awaited::Condition),
            Op::Sleep(_) => self.pause(path, site, Awaited::Nothing),
            Op::Set { target, cast, left, right } => {
                let computation =
                    Computation { target: target.clone(), cast: *cast, left: left.clone(), right: right.clone() };
                self.perform(path, Operation::Assign(Box::new(computation)), site)
            }
            Op::Report(parts) => self.perform(path, Operation::Say(parts.clone()), site),
            Op::Insert { object, set } => self.perform(path, change(Some(object), set, true), site),
            Op::Remove { object, set } => self.perform(path, change(object.as_ref(), set, false), site),
            Op::For(_) => self.finish(path, Operation::Refuse(Construct::For), site),
            Op::Create { .. } => self.finish(path, Operation::Refuse(Construct::Create), site),
            Op::Destroy(_) => self.finish(path, Operation::Refuse(Construct::Destroy), site),
            Op::MoveTo(_) | Op::Call { .. } => path,
        }
    }

    fn split(&mut self, path: Vec<Draft>, condition: &'a Condition) -> (Vec<Draft>, Vec<Draft>) {
        self.fork(path, holds(condition), None)
    }

    fn split_by_clauses(&mut self, mut path: Vec<Draft>, whens: &'a [When]) -> Vec<Vec<Draft>> {
        let mut fired = Vec::new();
        for when in whens {
            let Reaction { is_true, is_ready, .. } = self.reaction(when);
            let (fires, unfired) = self.fork(path, Guard::all([is_true, is_ready]), Some(when.site));
            fired.push(fires);
            path = unfired;
        }
        fired
    }

    fn end(&mut self, path: Vec<Draft>, destination: Option<&'a Destination>, site: Site) {
        self.finish(path, Operation::Finish(destination.cloned()), site);
    }

    fn guess(&mut self, path: Vec<Draft>, _: Unknown, site: Site) -> Vec<Draft> {
        self.finish(path, Operation::Refuse(Construct::EndlessCall), site)
    }

    fn call(
        &mut self,
        path: Vec<Draft>,
        call: Call<'a>,
        inside: impl FnOnce(&mut Self, Vec<Draft>) -> Vec<Draft>,
    ) -> Vec<Draft> {
        let (caller, called, function) = (self.frame, self.frames.len(), &self.body.functions[call.function]);
        let Frame { action, ref parameters, first_variable } = self.frames[caller];
        let first_variable = first_variable + parameters.len();
        self.frames.push(Frame { action, parameters: function.parameters.clone(), first_variable });
        let path = self.perform(path, Operation::Bind(called, call.arguments.into()), function.site);
        self.frame = called;
        let returned = inside(self, path);
        self.frame = caller;
        returned
    }
}

//! Makes a machine's [`Program`] by following each action. A transition runs from one instruction that concerns other
//! nodes to the next. Calls are inlined.

use super::transition::{
    CommandId, Computation, Construct, Effect, FrameId, Guard, IDLE, Label, LocationId, Operation, Slot, Subjects,
    Transition,
};
use super::unsupported::Unsupported;
use super::{Frame, Location, Program, Reaction, Stage, StateNameId, StateRules};
use crate::model::{
    Action, Body, ClauseId, Condition, Destination, Instruction, Key, Machine, Mention, Name, Op, Response, Site,
    StateId, StateTest, SubjectId, When, WithIds,
};
use crate::semantics::action::{Call, Unknown, Visitor, follow};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Each branch's guard holds those of the branches before it, so this bounds their depth.
const MAX_BRANCHES: usize = 2_000;
const MAX_EFFECTS: usize = 1 << 20;

/// The numbers that a system gives to names.
#[derive(Default)]
pub struct Lexicon {
    pub commands: FxHashMap<Key, CommandId>,
    pub states: FxHashMap<Key, StateNameId>,
    /// A `set` of any other parameter is left out. `None` keeps all.
    pub kept_parameters: Option<FxHashSet<Key>>,
}

impl Lexicon {
    fn keeps(&self, parameter: Option<&Name>) -> bool {
        self.kept_parameters.as_ref().zip(parameter).is_none_or(|(kept, name)| kept.contains(&name.key()))
    }
}

/// `is_deleted` has an entry for each subject. A state that is not used gets no clauses and no actions.
pub fn compile(
    machine: &Arc<Machine>,
    lexicon: &Lexicon,
    is_deleted: &[bool],
    is_used: impl Fn(StateId) -> bool,
) -> Result<Program, Unsupported> {
    if machine.has_syntax_error {
        return Err(Unsupported::SyntaxError { machine: machine.name.name.clone() });
    }
    let body = &*machine.body;
    let frames = vec![Frame { first_variable: body.parameters.len(), ..Frame::default() }];
    let mut compiler = Compiler {
        machine,
        body,
        lexicon,
        is_deleted,
        locations: Vec::new(),
        frames,
        frame: FrameId::CLAUSES,
        done: Vec::new(),
        room: MAX_EFFECTS,
    };
    compiler.add_location(machine.site, Stage::Idle(None));
    let mut states: Vec<StateRules> = StateId::below(body.states.len())
        .map(|state| if is_used(state) { compiler.staying_clauses(state) } else { StateRules::default() })
        .collect();
    let first_response_location = LocationId(compiler.locations.len());
    for (clause, when) in body.clauses().filter(|(clause, when)| when.has_response() && is_used(clause.state)) {
        states[clause.state].clauses[clause.index].location = compiler.add_location(when.site, Stage::Decided(clause));
    }
    let first_action_location = compiler.add_location(machine.site, Stage::Answering);
    for (state, rules) in states.iter_mut().with_ids::<StateId>().filter(|(state, _)| is_used(*state)) {
        compiler.responses_and_actions(state, rules);
    }
    let Compiler { locations, frames, room, .. } = compiler;
    if room == 0 || locations.len() > Slot::MAX.into() {
        return Err(Unsupported::TooManyInstructions { machine: machine.name.name.clone() });
    }
    let variables = frames.iter().map(|frame| frame.first_variable + frame.parameters.len()).max().unwrap_or(0);
    let listed =
        |test: &StateTest| test.states.iter().filter_map(|it| lexicon.states.get(&it.name.key()).copied()).collect();
    let listed = body.tests.iter().map(listed).collect();
    Ok(Program {
        machine: machine.clone(),
        locations,
        first_response_location,
        first_action_location,
        states,
        frames,
        variables,
        listed,
    })
}

/// A transition whose end has not been reached yet.
#[derive(Clone)]
struct Draft {
    from: LocationId,
    /// Orders the transitions of one location as their branches are written.
    rank: usize,
    label: Label,
    guard: Guard,
    effects: Vec<Effect>,
    has_side_effects: bool,
}

struct Compiler<'a> {
    machine: &'a Machine,
    body: &'a Body,
    lexicon: &'a Lexicon,
    is_deleted: &'a [bool],
    locations: Vec<Location>,
    frames: Vec<Frame>,
    frame: FrameId,
    /// The finished transitions of the action at hand.
    done: Vec<Draft>,
    /// For further effects; 0 once the program is too large.
    room: usize,
}

fn unconditional(site: Site, effect: Effect) -> Transition {
    Transition { label: Label::Code(site), guard: Guard::all([]), effects: vec![effect], has_side_effects: false }
}

fn holds(condition: &Condition) -> Guard {
    Guard::Holds(Arc::new(condition.clone()))
}

impl<'a> Compiler<'a> {
    fn add_location(&mut self, site: Site, stage: Stage) -> LocationId {
        self.locations.push(Location { site, frame: self.frame, stage, transitions: Vec::new() });
        LocationId(self.locations.len() - 1)
    }

    fn command_id(&self, name: &Name) -> CommandId {
        self.lexicon.commands.get(&name.key()).copied().unwrap_or_default()
    }

    /// Each once. The engine goes through the objects first, and then through the sets.
    fn in_order(&self, subjects: impl IntoIterator<Item = SubjectId>) -> Subjects {
        let mut seen = FxHashSet::default();
        let mut subjects: Vec<SubjectId> = subjects.into_iter().filter(|&it| seen.insert(it)).collect();
        subjects.sort_by_key(|&it| self.machine.subjects[it].is_plural());
        subjects.into()
    }

    /// What some conditions test, or ask to be empty. A comparison names nobody.
    fn named(&self, conditions: impl IntoIterator<Item = &'a Condition>) -> Subjects {
        self.in_order(conditions.into_iter().flat_map(Condition::leaves).filter_map(|leaf| leaf.subject(self.body)))
    }

    /// A clause that tests a busy child is skipped.
    fn reaction(&self, when: &'a When, location: LocationId) -> Reaction {
        let tested = self.in_order(when.condition.tests(self.body).map(|test| test.of.subject));
        let fires = Guard::all([Guard::NoneBusy(tested), holds(&when.condition)]);
        Reaction { site: when.site, fires, names: self.named([&when.condition]), location }
    }

    /// The clauses of a state. Those with a response get their location later.
    fn staying_clauses(&mut self, state: StateId) -> StateRules {
        let whens = &self.body.states[state].whens;
        let last_shielded = whens.iter().rposition(When::has_response).unwrap_or(0);
        let mut clauses = Vec::new();
        for (index, when) in whens.iter().enumerate() {
            let location = match !when.has_response() && index < last_shielded {
                true => self.add_location(when.site, Stage::Idle(Some(ClauseId { state, index }))),
                false => IDLE,
            };
            clauses.push(self.reaction(when, location));
        }
        StateRules { clauses, entries: Vec::new() }
    }

    fn responses_and_actions(&mut self, id: StateId, rules: &mut StateRules) {
        let state = &self.body.states[id];
        let entries: Vec<LocationId> = state.actions.iter().map(|action| self.action(action)).collect();
        let mut seen = FxHashSet::default();
        let named = state.actions.iter().map(|action| self.command_id(&action.name.name)).zip(entries.iter().copied());
        rules.entries = named.filter(|(command, _)| seen.insert(*command)).collect();
        self.frame = FrameId::CLAUSES;
        for (when, reaction) in state.whens.iter().zip(&rules.clauses) {
            let effect = match &when.response {
                Response::Do { action: Some(action), .. } => Effect::Enter(entries[*action]),
                // A hidden action, which ends at once.
                Response::MoveTo(destination) => Effect::GoTo(self.reporting(Some(destination), when.site)),
                _ => continue,
            };
            // A locked node runs nothing.
            self.locations[reaction.location]
                .transitions
                .push(Transition { guard: Guard::Unlocked, ..unconditional(when.site, effect) });
        }
    }

    fn reporting(&mut self, destination: Option<&Destination>, site: Site) -> LocationId {
        let location = self.add_location(site, Stage::Reporting);
        let finish = Effect::Execute { operation: Operation::Finish(destination.cloned()), site, frame: self.frame };
        self.locations[location].transitions.push(unconditional(site, finish));
        location
    }

    /// Returns the location at which it begins.
    fn action(&mut self, action: &'a Action) -> LocationId {
        self.frames.push(Frame {
            action: Some((self.command_id(&action.name.name), action.site)),
            parameters: action.parameters.clone(),
            first_variable: self.body.parameters.len(),
        });
        self.frame = FrameId(self.frames.len() - 1);
        let entry = self.add_location(action.block.first().map_or(action.site, |first| first.site), Stage::Begun);
        let start = self.start_at(entry);
        follow(self, self.body, action, start);
        self.done.sort_by_key(|draft| draft.rank);
        for Draft { from, label, guard, effects, has_side_effects, .. } in self.done.drain(..) {
            self.locations[from].transitions.push(Transition { label, guard, effects, has_side_effects });
        }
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

    fn start_at(&self, from: LocationId) -> Vec<Draft> {
        let label = Label::Code(self.locations[from].site);
        vec![Draft { from, rank: 0, label, guard: Guard::all([]), effects: Vec::new(), has_side_effects: false }]
    }

    fn end_at(&mut self, path: Vec<Draft>, location: LocationId) {
        let arrived = self.add(path, Effect::GoTo(location));
        self.done.extend(arrived);
    }

    /// Ends every draft at a new location, and starts one from there.
    fn pause(&mut self, path: Vec<Draft>, site: Site, stage: Stage) -> Vec<Draft> {
        let location = self.add_location(site, stage);
        self.end_at(path, location);
        self.start_at(location)
    }

    /// An `if` or `wait` goes on once it has had all its locks.
    fn lock(&mut self, path: Vec<Draft>, site: Site, subjects: Subjects) -> Vec<Draft> {
        let [asking, waiting, going_on] = [Stage::Instruction, Stage::Locking(subjects.clone()), Stage::Branching]
            .map(|it| self.add_location(site, it));
        self.end_at(path, asking);
        let mut add = |from: LocationId, guard: Guard, effect: Effect, to: LocationId| {
            let effects = vec![effect, Effect::GoTo(to)];
            self.locations[from].transitions.push(Transition {
                label: Label::Code(site),
                guard,
                effects,
                has_side_effects: false,
            });
        };
        add(asking, Guard::CanLock(subjects.clone()), Effect::Glance(subjects.clone()), going_on);
        add(asking, Guard::CanLock(subjects.clone()).negated(), Effect::Request(subjects.clone()), waiting);
        add(waiting, Guard::HoldsLocks(subjects.clone()), Effect::Release(subjects), going_on);
        self.start_at(going_on)
    }

    /// Every fork comes right after a pause, so there is one draft, and it has no effects yet.
    fn fork(&mut self, mut path: Vec<Draft>, guard: Guard) -> (Vec<Draft>, Vec<Draft>) {
        let Some(draft) = path.pop() else { return (Vec::new(), Vec::new()) };

        if draft.rank == MAX_BRANCHES {
            self.room = 0;
            return (Vec::new(), Vec::new());
        }
        let guard_and = |further: Guard| Guard::all([draft.guard.clone(), further]);
        let taken = Draft { guard: guard_and(guard.clone()), ..draft.clone() };
        let untaken = Draft { guard: guard_and(guard.negated()), rank: draft.rank + 1, ..draft.clone() };
        (vec![taken], vec![untaken])
    }
}

impl<'a> Visitor<'a> for Compiler<'a> {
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

    fn execute(&mut self, mut path: Vec<Draft>, &Instruction { ref op, site }: &'a Instruction) -> Vec<Draft> {
        path.iter_mut().for_each(|draft| draft.has_side_effects |= op.has_side_effects());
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
                let path = self.pause(path, site, Stage::Instruction);
                self.perform(path, send, site)
            }
            Op::If { .. } => self.lock(path, site, self.named(op.conditions())),
            Op::Wait(awaited) => self.lock(path, site, self.in_order(awaited.iter().map(|it| it.subject))),
            Op::WaitFor(_) => self.pause(path, site, Stage::Listening(Vec::new())),
            Op::Sleep(seconds) => self.pause(path, site, Stage::Sleeping(seconds.clone())),
            Op::Set { target, .. } if !self.lexicon.keeps(target.parameter()) => path,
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
        self.fork(path, holds(condition))
    }

    /// No transition leaves a `wait_for`: a report moves the node on, as it does one that is idle.
    fn split_by_clauses(&mut self, path: Vec<Draft>, whens: &'a [When]) -> Vec<Vec<Draft>> {
        let Some(listening) = path.first().map(|draft| draft.from) else { return Vec::new() };
        let locations: Vec<LocationId> =
            whens.iter().map(|when| self.add_location(when.site, Stage::Resuming)).collect();
        let clauses = whens.iter().zip(&locations).map(|(when, &location)| self.reaction(when, location)).collect();
        self.locations[listening].stage = Stage::Listening(clauses);
        locations.into_iter().map(|location| self.start_at(location)).collect()
    }

    fn end(&mut self, path: Vec<Draft>, destination: Option<&'a Destination>, site: Site) {
        if !path.is_empty() {
            let location = self.reporting(destination, site);
            self.end_at(path, location);
        }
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
        let (caller, called, function) = (self.frame, FrameId(self.frames.len()), &self.body.functions[call.function]);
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

//! The state manager's rules once more, as plainly as can be, on the tests' own model of the text. It shares nothing
//! with the product: no locations, no guards, no symmetry, and no command that is taken early.

use crate::brute_force::Situation;
use crate::random::{Act, Cond, System, Target, Then};
use crate::surroundings::Surroundings;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

/// An instruction, known by its address.
#[derive(Clone, Copy)]
pub struct At<'a>(&'a Act);

impl PartialEq for At<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for At<'_> {}

impl Hash for At<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        std::ptr::hash(self.0, hasher);
    }
}

/// The rest of an action, last first.
type Rest<'a> = Vec<At<'a>>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Mode<'a> {
    /// With the `stay_in_state` clause at which it last stopped looking.
    Idle(Option<usize>),
    Responding(usize),
    Starting(Rest<'a>),
    /// For these, at the last instruction.
    Locking(Rest<'a>, Vec<usize>),
    Listening(Rest<'a>),
    Resuming(Rest<'a>),
    Reporting(usize),
    Answering,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Queued {
    Command(usize),
    Lock(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Node<'a> {
    pub state: usize,
    pub mode: Mode<'a>,
    queue: Vec<Queued>,
    holders: BTreeSet<usize>,
    owed: Vec<usize>,
    parameters: [u8; 2],
    /// Who each of its targets selects now.
    members: [BTreeSet<usize>; 3],
    /// It was sent a command while the engine ran its runnable objects, and so runs before the next report.
    is_due: bool,
}

impl Node<'_> {
    fn is_free(&self) -> bool {
        matches!(self.mode, Mode::Idle(_)) && self.queue.is_empty()
    }

    fn can_take(&self) -> bool {
        matches!(self.mode, Mode::Idle(_)) && !self.queue.is_empty() && self.holders.is_empty()
    }

    pub fn could_grant_a_lock(&self) -> bool {
        self.can_take() && self.queue.iter().any(|it| matches!(it, Queued::Lock(_)))
    }

    pub fn queue_length(&self) -> usize {
        self.queue.len()
    }
}

pub type Nodes<'a> = Vec<Node<'a>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Mover {
    Engine(usize),
    Answer(usize),
    Hardware(usize),
    Drift,
    Operator(usize),
}

/// What a move showed.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    pub top_fires: bool,
    pub top_sends: bool,
    pub changes_state: bool,
    /// Somebody has heard a report.
    pub reports: bool,
}

pub struct Engine<'a> {
    pub system: &'a System,
    pub surroundings: &'a Surroundings,
    /// With the stand-ins, which have the numbers after the nodes.
    pub below: Vec<usize>,
    /// All that are runnable run before a report is handled. Otherwise anybody may be next.
    pub keeps_rounds: bool,
    /// The domain that has each, and the node that it is for.
    stand_ins: Vec<(usize, usize)>,
    blank: Vec<Situation>,
}

pub fn names(cond: &Cond, target: usize, by_emptiness: bool) -> bool {
    match cond {
        Cond::Test { target: own, .. } => *own == target,
        Cond::Empty(own) => by_emptiness && *own == target,
        Cond::Compare(_) => false,
        Cond::Not(inner) => names(inner, target, by_emptiness),
        Cond::And(a, b) | Cond::Or(a, b) => names(a, target, by_emptiness) || names(b, target, by_emptiness),
    }
}

fn stacked(block: &[Act]) -> impl Iterator<Item = At<'_>> {
    block.iter().rev().map(At)
}

/// The control unit that a node runs in. One with two parents belongs to the first.
fn domain(system: &System, node: usize) -> usize {
    let parent = (0..node).find(|&it| system.nodes[it].1.contains(&node));
    if system.control_units.contains(&node) { node } else { parent.map_or(0, |it| domain(system, it)) }
}

impl<'a> Engine<'a> {
    pub fn new(system: &'a System, surroundings: &'a Surroundings) -> Self {
        let (count, mut below, mut stand_ins) = (system.nodes.len(), system.below(0), BTreeSet::new());
        for &node in &below {
            let named = (0..count).filter(|&child| system.selecting(node, child).contains(&true));
            let is_device_anyway = |child: usize| system.type_of(child).is_device && domain(system, child) == child;
            let remote =
                named.filter(|&child| domain(system, child) != domain(system, node) && !is_device_anyway(child));
            stand_ins.extend(remote.map(|child| (domain(system, node), child)));
        }
        below.extend(count..count + stand_ins.len());
        let blank = (0..count).map(|node| system.situation(node, Vec::new())).collect();
        Engine { system, surroundings, below, keeps_rounds: true, stand_ins: Vec::from_iter(stand_ins), blank }
    }

    pub fn has_stand_ins(&self) -> bool {
        !self.stand_ins.is_empty()
    }

    pub fn stands_for(&self, at: usize) -> Option<usize> {
        Some(self.stand_ins[at.checked_sub(self.system.nodes.len())?].1)
    }

    fn stand_ins_of(&self, at: usize) -> Vec<usize> {
        self.below.iter().copied().filter(|&it| self.stands_for(it) == Some(at)).collect()
    }

    fn is_device(&self, at: usize) -> bool {
        self.stands_for(at).is_none() && self.system.type_of(at).is_device
    }

    fn is_logical(&self, at: usize) -> bool {
        self.stands_for(at).is_none() && !self.is_device(at)
    }

    /// `states` has one for each node below the top, in order.
    pub fn start(&self, states: &[usize]) -> Nodes<'a> {
        let (system, count) = (self.system, self.system.nodes.len());
        let seen_as = |node: usize, child: usize| {
            self.stand_ins.iter().position(|&it| it == (domain(system, node), child)).map_or(child, |it| count + it)
        };
        let members = |node: usize, target: usize| match &system.type_of(node).targets[target] {
            Target::Set { members, .. } => members.iter().copied().collect(),
            _ => (0..count).filter(|&it| system.selecting(node, it)[target]).map(|it| seen_as(node, it)).collect(),
        };
        let node = |at: usize| {
            let node = self.stands_for(at).unwrap_or(at);
            Node {
                state: self.below.iter().zip(states).find(|(it, _)| **it == node).map_or(0, |(_, state)| *state),
                mode: Mode::Idle(None),
                queue: Vec::new(),
                holders: BTreeSet::new(),
                owed: Vec::new(),
                parameters: [0; 2],
                members: [0, 1, 2].map(|target| if node == at { members(node, target) } else { BTreeSet::new() }),
                is_due: false,
            }
        };
        let mut nodes: Nodes = (0..count + self.stand_ins.len()).map(node).collect();
        self.below.iter().for_each(|&at| self.wake(&mut nodes, at, &|_| true, &mut Marks::default()));
        nodes
    }

    fn members<'n>(&self, nodes: &'n Nodes, at: usize, target: usize) -> &'n BTreeSet<usize> {
        let (owner, target) = self.system.set_of(at, target);
        &nodes[owner].members[target]
    }

    /// The states of the siblings that a device follows.
    fn followed(&self, nodes: &Nodes, at: usize) -> Vec<usize> {
        let all = &self.system.nodes;
        let siblings = all.iter().filter(|it| it.1.contains(&at)).flat_map(|it| &it.1);
        siblings
            .filter(|&&it| Some(all[it].0) == self.surroundings.devices[all[at].0].follows)
            .map(|&it| nodes[it].state)
            .collect()
    }

    fn held_in(&self, nodes: &Nodes, at: usize) -> Option<usize> {
        let followed = self.followed(nodes, at);
        followed.contains(&2).then_some(2).or((followed.iter().max() == Some(&0)).then_some(0))
    }

    /// The states that a device must go on to.
    fn due_states(&self, nodes: &Nodes, at: usize) -> Vec<usize> {
        let goes_off = nodes[at].state == 1 && self.surroundings.devices[self.system.nodes[at].0].goes_from_on_to_off;
        goes_off.then_some(0).into_iter().chain(self.held_in(nodes, at).filter(|&it| it != nodes[at].state)).collect()
    }

    pub fn is_passing(&self, nodes: &Nodes, at: usize) -> bool {
        self.is_device(at) && !self.due_states(nodes, at).is_empty()
    }

    pub fn is_settled(&self, nodes: &Nodes) -> bool {
        self.below.iter().all(|&at| nodes[at].is_free() && nodes[at].owed.is_empty() && !self.is_passing(nodes, at))
    }

    fn is_true(&self, nodes: &Nodes, at: usize, cond: &Cond, among: Option<&[usize]>) -> bool {
        let seen = (0..nodes.len()).filter(|it| among.is_none_or(|among| among.contains(it)));
        let children = seen
            .map(|child| ([0, 1, 2].map(|it| self.members(nodes, at, it).contains(&child)), Some(nodes[child].state)));
        let situation =
            Situation { children: children.collect(), parameters: nodes[at].parameters, ..self.blank[at].clone() };
        situation.value(cond, nodes[at].state) == Some(true)
    }

    fn named(&self, nodes: &Nodes, at: usize, cond: &Cond, by_emptiness: bool) -> Vec<usize> {
        let targets = (0..3).filter(|&target| names(cond, target, by_emptiness));
        targets
            .flat_map(|target| self.members(nodes, at, target).clone())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    fn fires(&self, nodes: &Nodes, at: usize, cond: &Cond) -> bool {
        let is_busy = |&child: &usize| !matches!(nodes[child].mode, Mode::Idle(_) | Mode::Responding(_));
        !self.named(nodes, at, cond, false).iter().any(is_busy) && self.is_true(nodes, at, cond, None)
    }

    /// `has_news` says of each target whether it has reported or changed.
    fn wake(&self, nodes: &mut Nodes<'a>, at: usize, has_news: &dyn Fn(Option<usize>) -> bool, marks: &mut Marks) {
        let is_named =
            |cond: &Cond| has_news(None) || (0..3).any(|target| names(cond, target, true) && has_news(Some(target)));
        match nodes[at].mode.clone() {
            Mode::Idle(_) if !self.is_logical(at) => {}
            Mode::Idle(stopped_at) => {
                let whens = self.system.type_of(at).states.get(nodes[at].state).map_or(&[][..], |it| &it.whens);
                let goes_past = stopped_at.is_none_or(|index| is_named(&whens[index].0));
                let is_tried = |index: usize| {
                    if stopped_at.is_some_and(|it| index >= it) { goes_past } else { is_named(&whens[index].0) }
                };
                nodes[at].mode =
                    match (0..whens.len()).find(|&index| is_tried(index) && self.fires(nodes, at, &whens[index].0)) {
                        Some(index) if matches!(whens[index].1, Then::Stay) => Mode::Idle(Some(index)),
                        Some(index) => Mode::Responding(index),
                        None => Mode::Idle(stopped_at.filter(|_| !goes_past)),
                    };
                marks.top_fires |= at == 0 && matches!(nodes[at].mode, Mode::Responding(_));
            }
            Mode::Listening(rest) => {
                if matches!(rest.last(), Some(At(Act::WaitFor(cond, _))) if is_named(cond) && self.fires(nodes, at, cond))
                {
                    nodes[at].mode = Mode::Resuming(rest);
                }
            }
            _ => {}
        }
    }

    fn report(&self, nodes: &mut Nodes<'a>, at: usize, state: usize, marks: &mut Marks) {
        marks.changes_state |= nodes[at].state != state;
        (nodes[at].state, nodes[at].mode) = (state, Mode::Idle(None));
        self.wake(nodes, at, &|_| true, marks);
        self.tell_others(nodes, at, marks);
        self.tell_stand_ins(nodes, at, marks);
    }

    fn tell_others(&self, nodes: &mut Nodes<'a>, at: usize, marks: &mut Marks) {
        marks.reports = true;
        for &other in self.below.iter().filter(|&&it| it != at && self.is_logical(it)) {
            let has_it = [0, 1, 2].map(|target| self.members(nodes, other, target).contains(&at));
            self.wake(nodes, other, &|target| target.is_some_and(|it| has_it[it]), marks);
        }
    }

    fn tell_stand_ins(&self, nodes: &mut Nodes<'a>, at: usize, marks: &mut Marks) {
        for stand_in in self.stand_ins_of(at) {
            (nodes[stand_in].state, nodes[stand_in].mode) = (nodes[at].state, Mode::Idle(None));
            self.tell_others(nodes, stand_in, marks);
        }
    }

    /// Serves the first entry of a queue.
    fn take(&self, nodes: &mut Nodes<'a>, at: usize, marks: &mut Marks) {
        let declared = self.system.type_of(self.stands_for(at).unwrap_or(at));
        match (nodes[at].queue.remove(0), declared.states.get(nodes[at].state)) {
            (Queued::Lock(holder), _) => _ = nodes[at].holders.insert(holder),
            (Queued::Command(command), Some(state)) if declared.is_device || state.actions[command].is_some() => {
                nodes[at].mode = Mode::Answering;
                match (self.stands_for(at), &state.actions[command]) {
                    (Some(real), _) => nodes[real].queue.push(Queued::Command(command)),
                    (_, Some(action)) => nodes[at].mode = Mode::Starting(stacked(action).collect()),
                    (_, None) => nodes[at].owed.push(command),
                }
            }
            _ => self.tell_stand_ins(nodes, at, marks),
        }
        nodes[at].is_due &= nodes[at].can_take() && matches!(nodes[at].queue[0], Queued::Command(_));
    }

    /// The engine is done with its runnable objects.
    fn end_running(&self, nodes: &mut Nodes<'a>, marks: &mut Marks) {
        for &at in &self.below {
            while nodes[at].is_due && nodes[at].can_take() {
                self.take(nodes, at, marks);
            }
            nodes[at].is_due = false;
        }
    }

    /// Says whether the node could run.
    fn run(&self, nodes: &mut Nodes<'a>, at: usize, marks: &mut Marks) -> bool {
        match nodes[at].mode {
            Mode::Idle(_) if nodes[at].can_take() => self.take(nodes, at, marks),
            Mode::Idle(_) | Mode::Answering | Mode::Listening(_) => return false,
            Mode::Responding(_) | Mode::Starting(_) => nodes[at].is_due = false,
            Mode::Locking(_, ref asked) if !asked.iter().all(|&it| nodes[it].holders.contains(&at)) => return false,
            Mode::Locking(..) | Mode::Resuming(_) | Mode::Reporting(_) => self.end_running(nodes, marks),
        }
        if matches!(nodes[at].mode, Mode::Idle(_) | Mode::Answering) {
            return true;
        }
        let state = self.system.type_of(at).states.get(nodes[at].state);
        match nodes[at].mode.clone() {
            Mode::Responding(index) if nodes[at].holders.is_empty() => match state.unwrap().whens[index].1 {
                Then::Do(command) => self.act(
                    nodes,
                    at,
                    stacked(state.unwrap().actions[command].as_ref().unwrap()).collect(),
                    true,
                    marks,
                ),
                Then::Move(to) => nodes[at].mode = Mode::Reporting(to),
                Then::Stay => unreachable!(),
            },
            Mode::Starting(rest) => self.act(nodes, at, rest, true, marks),
            Mode::Locking(mut rest, asked) => {
                asked.iter().for_each(|&it| _ = nodes[it].holders.remove(&at));
                self.branch(nodes, at, &mut rest, Some(&asked));
                self.act(nodes, at, rest, false, marks);
            }
            Mode::Resuming(mut rest) => match rest.pop() {
                Some(At(Act::WaitFor(_, Some(to)))) => nodes[at].mode = Mode::Reporting(*to),
                _ => self.act(nodes, at, rest, false, marks),
            },
            Mode::Reporting(to) => self.report(nodes, at, to, marks),
            _ => return false,
        }
        true
    }

    fn branch(&self, nodes: &Nodes, at: usize, rest: &mut Rest<'a>, among: Option<&[usize]>) {
        if let Some(At(Act::If(cond, then, otherwise))) = rest.pop()
            && !self.blank[at].is_deleted(cond)
        {
            rest.extend(stacked(if self.is_true(nodes, at, cond, among) { then } else { otherwise }));
        }
    }

    /// An action runs on until it ends or must wait.
    fn act(&self, nodes: &mut Nodes<'a>, at: usize, mut rest: Rest<'a>, is_fresh: bool, marks: &mut Marks) {
        let (declared, mut changed) = (self.system.type_of(at), Vec::new());
        nodes[at].mode = Mode::Answering;
        nodes[at].mode = loop {
            let Some(&At(act)) = rest.last() else { break Mode::Reporting(nodes[at].state) };
            let named = match act {
                Act::Move(to) => break Mode::Reporting(*to),
                Act::Sleep => break Mode::Resuming(rest),
                Act::WaitFor(..) => break Mode::Listening(rest),
                Act::If(cond, ..) => self.named(nodes, at, cond, true),
                Act::Wait(target) => self.members(nodes, at, *target).iter().copied().collect(),
                _ => Vec::new(),
            };
            let is_free = |nodes: &Nodes, it: usize| it != at && nodes[it].is_free();
            if !named.iter().all(|&it| is_free(nodes, it) || (it == at && is_fresh && nodes[at].queue.is_empty())) {
                for &it in &named {
                    if is_free(nodes, it) {
                        _ = nodes[it].holders.insert(at)
                    } else {
                        nodes[it].queue.push(Queued::Lock(at))
                    }
                }
                break Mode::Locking(rest, named);
            }
            self.branch(nodes, at, &mut rest, None);
            match (act, &declared.targets[0]) {
                (&Act::Send(command, target), _) => {
                    for child in self.members(nodes, at, target).clone() {
                        let is_ready = nodes[child].is_free() && nodes[child].holders.is_empty();
                        nodes[child].is_due |= self.keeps_rounds && is_fresh && is_ready;
                        nodes[child].queue.push(Queued::Command(command));
                        marks.top_sends |= at == 0;
                    }
                }
                (Act::Call, _) => rest.extend(stacked(&declared.function)),
                (&Act::Set(parameter, value), _) => nodes[at].parameters[parameter] = value.into(),
                (&Act::Insert(set, is_insert), &Target::Object(object)) => {
                    let (owner, set) = self.system.set_of(at, set);
                    let members = &mut nodes[owner].members[set];
                    _ = if is_insert { members.insert(object) } else { members.remove(&object) };
                    self.let_go(nodes, object);
                    changed.extend((!changed.contains(&(owner, set))).then_some((owner, set)));
                }
                _ => {}
            }
        };
        self.wake(nodes, at, &|_| true, marks);
        for set in changed {
            for &other in self.below.iter().filter(|&&it| self.is_logical(it)) {
                self.wake(nodes, other, &|target| target.is_some_and(|it| self.system.set_of(other, it) == set), marks);
            }
        }
    }

    /// Nobody waits any longer for one that has left the set.
    fn let_go(&self, nodes: &mut Nodes<'a>, object: usize) {
        for &at in &self.below {
            let Mode::Locking(rest, mut asked) = nodes[at].mode.clone() else { continue };
            let is_named = match rest.last() {
                Some(At(Act::If(cond, ..))) => self.named(nodes, at, cond, true).contains(&object),
                Some(At(Act::Wait(target))) => self.members(nodes, at, *target).contains(&object),
                _ => unreachable!(),
            };
            if !is_named {
                asked.retain(|&it| it != object);
                nodes[at].mode = Mode::Locking(rest, asked);
                nodes[object].holders.remove(&at);
                nodes[object].queue.retain(|&it| it != Queued::Lock(at));
            }
        }
    }

    /// Those that must go on before a node can.
    pub fn in_the_way(&self, nodes: &Nodes, at: usize) -> Vec<usize> {
        match (&nodes[at].mode, self.stands_for(at)) {
            (Mode::Locking(_, asked), _) => {
                asked.iter().copied().filter(|&it| !nodes[it].holders.contains(&at)).collect()
            }
            (Mode::Answering, Some(real)) => vec![real],
            _ => nodes[at].holders.iter().copied().collect(),
        }
    }

    pub fn moves(&self, before: &Nodes<'a>) -> Vec<(Mover, Nodes<'a>, Marks)> {
        let mut found = Vec::new();
        let mut attempt = |mover: Mover, change: &dyn Fn(&mut Nodes<'a>, &mut Marks) -> bool| {
            let (mut nodes, mut marks) = (before.clone(), Marks::default());
            found.extend(change(&mut nodes, &mut marks).then_some((mover, nodes, marks)));
        };
        for &at in &self.below {
            attempt(Mover::Engine(at), &|nodes, marks| self.run(nodes, at, marks));
            if !self.is_device(at) {
                continue;
            }
            let (node, device) = (&before[at], &self.surroundings.devices[self.system.nodes[at].0]);
            let answer =
                node.owed.first().map(|&command| (Mover::Answer(at), device.answers[command].unwrap_or(node.state)));
            let may_speak = !node.can_take() && node.owed.len() < 2;
            let drifts =
                device.drifts.iter().filter(|(from, to)| *to != node.state && from.is_none_or(|it| it == node.state));
            let may_follow =
                node.state != 1 && self.held_in(before, at).is_none() && self.followed(before, at).contains(&1);
            let unasked = drifts
                .map(|(_, to)| (Mover::Drift, *to))
                .chain(may_follow.then_some((Mover::Drift, 1)))
                .chain(self.due_states(before, at).into_iter().map(|to| (Mover::Hardware(at), to)));
            for (mover, state) in answer.into_iter().chain(unasked.filter(|_| may_speak)) {
                attempt(mover, &|nodes, marks| {
                    self.end_running(nodes, marks);
                    nodes[at].owed.drain(..usize::from(mover == Mover::Answer(at)));
                    self.report(nodes, at, state, marks);
                    true
                });
            }
        }
        let may_send =
            if self.surroundings.once_settled { self.is_settled(before) } else { before[0].queue.is_empty() };
        for &command in self.surroundings.commands.iter().filter(|_| may_send) {
            attempt(Mover::Operator(command), &|nodes, _| {
                nodes[0].queue.push(Queued::Command(command));
                true
            });
        }
        found
    }
}

//! The state manager's rules once more, as plainly as can be, on the tests' own model of the text. It shares nothing
//! with the product: no places, no guards, no twins.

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
}

pub struct Engine<'a> {
    pub system: &'a System,
    pub surroundings: &'a Surroundings,
    pub below: Vec<usize>,
    /// A free child takes at once what an action sends before it first waits. The scheduler's rounds make that so.
    pub takes_at_once: bool,
    blank: Vec<Situation>,
    changing: Vec<bool>,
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

fn inserts(block: &[Act]) -> bool {
    block
        .iter()
        .any(|act| matches!(act, Act::Insert(..)) || matches!(act, Act::If(_, a, b) if inserts(a) || inserts(b)))
}

fn stacked(block: &[Act]) -> impl Iterator<Item = At<'_>> {
    block.iter().rev().map(At)
}

impl<'a> Engine<'a> {
    pub fn new(system: &'a System, surroundings: &'a Surroundings) -> Self {
        let all = 0..system.nodes.len();
        let changes =
            |node: usize| system.type_of(node).states.iter().flat_map(|it| &it.actions).flatten().any(|it| inserts(it));
        let blank = all.clone().map(|node| system.situation(node, Vec::new())).collect();
        Engine {
            system,
            surroundings,
            below: system.below(0),
            takes_at_once: true,
            blank,
            changing: all.map(changes).collect(),
        }
    }

    /// `states` has one for each node below the top, in order.
    pub fn start(&self, states: &[usize]) -> Nodes<'a> {
        let node = |node: usize| Node {
            state: self.below.iter().zip(states).find(|(it, _)| **it == node).map_or(0, |(_, state)| *state),
            mode: Mode::Idle(None),
            queue: Vec::new(),
            holders: BTreeSet::new(),
            owed: Vec::new(),
            parameters: [0; 2],
            members: [0, 1, 2].map(|target| {
                (0..self.system.nodes.len()).filter(|&it| self.system.selecting(node, it)[target]).collect()
            }),
        };
        let mut nodes: Nodes = (0..self.system.nodes.len()).map(node).collect();
        self.below.iter().for_each(|&at| self.wake(&mut nodes, at, &|_| true, &mut Marks::default()));
        nodes
    }

    pub fn is_passing(&self, nodes: &Nodes, at: usize) -> bool {
        self.system.type_of(at).is_device
            && nodes[at].state == 1
            && self.surroundings.devices[self.system.nodes[at].0].goes_from_on_to_off
    }

    pub fn is_settled(&self, nodes: &Nodes) -> bool {
        self.below.iter().all(|&at| nodes[at].is_free() && nodes[at].owed.is_empty() && !self.is_passing(nodes, at))
    }

    fn is_true(&self, nodes: &Nodes, at: usize, cond: &Cond, among: Option<&[usize]>) -> bool {
        let seen = (0..nodes.len()).filter(|it| among.is_none_or(|among| among.contains(it)));
        let children =
            seen.map(|child| (nodes[at].members.each_ref().map(|it| it.contains(&child)), Some(nodes[child].state)));
        let situation =
            Situation { children: children.collect(), parameters: nodes[at].parameters, ..self.blank[at].clone() };
        situation.value(cond, nodes[at].state) == Some(true)
    }

    fn named(nodes: &Nodes, at: usize, cond: &Cond, by_emptiness: bool) -> Vec<usize> {
        let targets = (0..3).filter(|&target| names(cond, target, by_emptiness));
        targets.flat_map(|target| nodes[at].members[target].clone()).collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn fires(&self, nodes: &Nodes, at: usize, cond: &Cond) -> bool {
        let is_busy = |&child: &usize| !matches!(nodes[child].mode, Mode::Idle(_) | Mode::Responding(_));
        !Self::named(nodes, at, cond, false).iter().any(is_busy) && self.is_true(nodes, at, cond, None)
    }

    /// `has_news` says of each target whether it has reported or changed.
    fn wake(&self, nodes: &mut Nodes<'a>, at: usize, has_news: &dyn Fn(Option<usize>) -> bool, marks: &mut Marks) {
        let is_named =
            |cond: &Cond| has_news(None) || (0..3).any(|target| names(cond, target, true) && has_news(Some(target)));
        match nodes[at].mode.clone() {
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
        for &other in self.below.iter().filter(|&&it| it != at) {
            let members = nodes[other].members.clone();
            self.wake(nodes, other, &|target| target.is_some_and(|it| members[it].contains(&at)), marks);
        }
    }

    fn take(&self, nodes: &mut Nodes<'a>, at: usize, command: usize) {
        match self.system.type_of(at).states.get(nodes[at].state) {
            Some(_) if self.system.type_of(at).is_device => {
                nodes[at].owed.push(command);
                nodes[at].mode = Mode::Answering;
            }
            state => state
                .and_then(|it| it.actions[command].as_ref())
                .into_iter()
                .for_each(|it| nodes[at].mode = Mode::Starting(stacked(it).collect())),
        }
    }

    /// Says whether the node could run.
    fn run(&self, nodes: &mut Nodes<'a>, at: usize, marks: &mut Marks) -> bool {
        if nodes[at].can_take() {
            match nodes[at].queue.remove(0) {
                Queued::Lock(holder) => _ = nodes[at].holders.insert(holder),
                Queued::Command(command) => self.take(nodes, at, command),
            }
            if !matches!(nodes[at].mode, Mode::Starting(_)) {
                return true;
            }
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
            Mode::Locking(mut rest, asked) if asked.iter().all(|&it| nodes[it].holders.contains(&at)) => {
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
        let (declared, mut commanded) = (self.system.type_of(at), Vec::new());
        nodes[at].mode = Mode::Answering;
        nodes[at].mode = loop {
            let Some(&At(act)) = rest.last() else { break Mode::Reporting(nodes[at].state) };
            let named = match act {
                Act::Move(to) => break Mode::Reporting(*to),
                Act::Sleep => break Mode::Resuming(rest),
                Act::WaitFor(..) => break Mode::Listening(rest),
                Act::If(cond, ..) => Self::named(nodes, at, cond, true),
                Act::Wait(target) => nodes[at].members[*target].iter().copied().collect(),
                _ => Vec::new(),
            };
            let is_free = |nodes: &Nodes, it: usize| it != at && nodes[it].is_free() && !commanded.contains(&it);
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
                    for child in nodes[at].members[target].clone() {
                        let is_at_once = self.takes_at_once && is_fresh && !self.changing[child];
                        match is_at_once && nodes[child].is_free() && nodes[child].holders.is_empty() {
                            true => self.take(nodes, child, command),
                            false => nodes[child].queue.push(Queued::Command(command)),
                        }
                        commanded.push(child);
                        marks.top_sends |= at == 0;
                    }
                }
                (Act::Call, _) => rest.extend(stacked(&declared.function)),
                (&Act::Set(parameter, value), _) => nodes[at].parameters[parameter] = value.into(),
                (&Act::Insert(set, true), Target::Object(object)) => _ = nodes[at].members[set].insert(*object),
                (&Act::Insert(set, false), Target::Object(object)) => _ = nodes[at].members[set].remove(object),
                _ => {}
            }
        };
        self.wake(nodes, at, &|_| true, marks);
    }

    pub fn moves(&self, before: &Nodes<'a>) -> Vec<(Mover, Nodes<'a>, Marks)> {
        let mut found = Vec::new();
        let mut attempt = |mover: Mover, change: &dyn Fn(&mut Nodes<'a>, &mut Marks) -> bool| {
            let (mut nodes, mut marks) = (before.clone(), Marks::default());
            found.extend(change(&mut nodes, &mut marks).then_some((mover, nodes, marks)));
        };
        for &at in &self.below {
            attempt(Mover::Engine(at), &|nodes, marks| self.run(nodes, at, marks));
            let (node, device) = (&before[at], &self.surroundings.devices[self.system.nodes[at].0]);
            let answer =
                node.owed.first().map(|&command| (Mover::Answer(at), device.answers[command].unwrap_or(node.state)));
            let may_speak = self.system.type_of(at).is_device && !node.can_take() && node.owed.len() < 2;
            let drifts =
                device.drifts.iter().filter(|(from, to)| *to != node.state && from.is_none_or(|it| it == node.state));
            let unasked = drifts
                .map(|(_, to)| (Mover::Drift, *to))
                .chain(self.is_passing(before, at).then_some((Mover::Hardware(at), 0)));
            for (mover, state) in answer.into_iter().chain(unasked.filter(|_| may_speak)) {
                attempt(mover, &|nodes, marks| {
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

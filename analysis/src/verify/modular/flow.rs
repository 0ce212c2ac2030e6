//! All that each place can do in one epoch, as a least fixed point. A parent offers commands, and each child takes them
//! as late as it likes. The parent sees the states that its children can have with no more than it has sent, and at an
//! `if` with all of it.

use super::epoch::{Epoch, History, Offer};
use super::local::Local;
use super::skeleton::{Logic, Place, PlaceId, Skeleton, States};
use super::state_set::StateSet;
use super::ties::may_hold;
use crate::model::StateId;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{CommandId, Guard, IDLE};
use crate::semantics::engine::step::environment::Tie;
use crate::verify::budget::Effort;
use crate::verify::reduce::shapes::ShapeId;
use crate::verify::reduce::test_bits::Bounds;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::{BTreeMap, BTreeSet};

/// For one place, and for all places together.
const MOST_LOCALS: usize = 100_000;
const MOST_EDGES: usize = 2_000_000;
const WORK_OF_A_LOCAL: usize = 12;

pub struct Flow<'r> {
    pub epoch: Epoch,
    /// By place.
    pub parts: Vec<Part<'r>>,
}

/// What one place can do.
#[derive(Default)]
pub struct Part<'r> {
    /// Those that it begins in come first.
    pub locals: Vec<Local>,
    pub starts: usize,
    /// In the order of the locals that they leave.
    pub edges: Vec<(usize, Need<'r>, usize)>,
    /// By the number that a local has for it: a history for each branch.
    pub sent: Vec<Vec<History>>,
    pub states: StateSet,
    /// For each history that its parent may have sent.
    pub sights: BTreeMap<History, Sight>,
    /// For each branch.
    offers: Vec<BTreeSet<Offer>>,
}

/// What an edge needs.
#[derive(Clone, Copy)]
pub enum Need<'r> {
    Nothing,
    /// It is an optional move of a device.
    Disturbance,
    Clause(usize),
    Branch(&'r Guard),
}

/// What a parent may see of a child to which it has sent some commands.
#[derive(Default, PartialEq, Eq)]
pub struct Sight {
    /// What the child may have heard of them.
    pub heard: BTreeSet<History>,
    states: StateSet,
    /// Once it has granted a lock.
    locked: StateSet,
    has_news: bool,
}

/// For each shape of shared child, all that its parents send.
type Crosstalk = BTreeMap<ShapeId, BTreeSet<CommandId>>;

impl<'r> Flow<'r> {
    pub fn of(skeleton: &Skeleton<'r>, epoch: Epoch, effort: &Effort) -> Option<Flow<'r>> {
        let mut flow = Flow { epoch, parts: skeleton.ids().map(|_| Part::default()).collect() };
        let (mut outdated, mut crosstalk) = (BTreeSet::from_iter(skeleton.ids()), Crosstalk::new());
        let mut edges = 0;
        while let Some(id) = outdated.pop_last() {
            let (place, part) = (&skeleton.places[id], Follower::new(skeleton, &flow, id, &crosstalk).follow(effort)?);
            let before = std::mem::replace(&mut flow.parts[id], part);
            let part = &flow.parts[id];
            edges = Some(edges + part.edges.len() - before.edges.len()).filter(|&it| it <= MOST_EDGES)?;
            outdated.extend(place.parent.map(|it| it.0).filter(|_| part.sights != before.sights));
            if part.states != before.states {
                let siblings =
                    place.parent.into_iter().flat_map(|it| &skeleton.places[it.0].branches).map(|it| it.place);
                outdated.extend(siblings.filter(|&it| !skeleton.behaviour(it).ties.is_empty()));
                outdated.extend(place.bond.is_remote.then_some(id));
            }
            for (index, (branch, offers)) in place.branches.iter().zip(&part.offers).enumerate() {
                if before.offers.get(index).map_or(0, BTreeSet::len) == offers.len() {
                    continue;
                }
                outdated.insert(branch.place);
                let Place { shape, is_shared: true, .. } = skeleton.places[branch.place] else { continue };
                for offer in offers {
                    if crosstalk.entry(shape).or_default().insert(offer.1.last()) {
                        outdated.extend(skeleton.ids().filter(|&it| skeleton.places[it].shape == shape));
                    }
                }
            }
        }
        Some(flow)
    }

    /// All that occur in the epoch.
    pub fn states(&self) -> States {
        self.parts.iter().map(|part| part.states).collect()
    }
}

/// Follows one place, with what is known so far of the others.
struct Follower<'f, 'r> {
    skeleton: &'f Skeleton<'r>,
    flow: &'f Flow<'r>,
    id: PlaceId,
    place: &'f Place<'r>,
    offers: BTreeSet<Offer>,
    /// Commands of operators and of other parents. They come at any time, and leave no trace in a history.
    strays: Vec<CommandId>,
    part: Part<'r>,
    numbers: FxHashMap<Local, usize>,
    sent_numbers: FxHashMap<Vec<History>, usize>,
    /// By a state, what it has sent, and whether it has reported.
    firing: FxHashMap<(StateId, usize, bool), SmallVec<[usize; 8]>>,
}

impl<'f, 'r> Follower<'f, 'r> {
    fn new(skeleton: &'f Skeleton<'r>, flow: &'f Flow<'r>, id: PlaceId, crosstalk: &Crosstalk) -> Self {
        let place = &skeleton.places[id];
        let offers = match place.parent {
            Some((parent, index)) => flow.parts[parent].offers.get(index).cloned().unwrap_or_default(),
            None => flow.epoch.offers().into_iter().collect(),
        };
        let mut strays = flow.epoch.orders_at_any_time(skeleton, id);
        strays.extend(crosstalk.get(&place.shape).into_iter().flatten().filter(|_| place.bond.is_contested));
        let part = Part { offers: vec![BTreeSet::new(); place.branches.len()], ..Part::default() };
        let (numbers, sent_numbers, firing) = Default::default();
        Follower { skeleton, flow, id, place, offers, strays, part, numbers, sent_numbers, firing }
    }

    fn follow(mut self, effort: &Effort) -> Option<Part<'r>> {
        let from = self.flow.epoch.from.as_ref().map(|states| states[self.id]);
        self.number_of_sent(vec![History::EMPTY; self.place.branches.len()]);
        for state in from.unwrap_or(StateSet::of(self.place.initial_state())).iter() {
            let mut start = Local::idle_in(state);
            start.has_reported = from.is_none();
            self.number(start);
        }
        self.part.starts = self.part.locals.len();
        for at in 0..MOST_LOCALS {
            let Some(&local) = self.part.locals.get(at) else {
                self.part.sights = self.sights();
                return Some(self.part);
            };
            effort.spend(WORK_OF_A_LOCAL + self.place.branches.len())?;
            self.part.states |= StateSet::of(local.state);
            self.hear(at, local)?;
            match &self.place.logic {
                Some(logic) if local.location == IDLE => self.fire(at, local, logic),
                Some(logic) => self.run(at, local, logic),
                None => self.move_device(at, local),
            }
        }
        None
    }

    fn number(&mut self, local: Local) -> usize {
        *self.numbers.entry(local).or_insert_with(|| {
            self.part.locals.push(local);
            self.part.locals.len() - 1
        })
    }

    fn number_of_sent(&mut self, sent: Vec<History>) -> usize {
        *self.sent_numbers.entry(sent).or_insert_with_key(|sent| {
            self.part.sent.push(sent.clone());
            self.part.sent.len() - 1
        })
    }

    fn add_edge(&mut self, from: usize, need: Need<'r>, to: Local) {
        let to = self.number(to);
        self.part.edges.extend((from != to).then_some((from, need, to)));
    }

    fn hear(&mut self, at: usize, local: Local) -> Option<()> {
        if local.location != IDLE && !self.place.bond.is_remote {
            return Some(());
        }
        let offered = self.offers.range((local.heard, History::EMPTY)..).take_while(|it| it.0 == local.heard);
        let offered = offered.map(|&(_, next)| (next.last(), next));
        // At the top, the command that ends the disturbances is the last in the queue.
        let strays = self.strays.iter().filter(|_| !(local.heard.is_calm && self.id == PlaceId::TOP));
        for (command, heard) in offered.chain(strays.map(|&it| (it, local.heard))).collect::<SmallVec<[_; 8]>>() {
            let mut next = local;
            next.heard = heard;
            if local.location == IDLE {
                self.add_edge(at, Need::Nothing, next.given(self.place, command)?);
            }
            if self.place.bond.is_remote && self.stand_in_may_drop(local, command) {
                self.add_edge(at, Need::Nothing, next);
            }
        }
        Some(())
    }

    /// A stand-in goes by the last report, which may be older than the taking of the command before.
    fn stand_in_may_drop(&self, local: Local, command: CommandId) -> bool {
        let earlier = if local.heard == History::EMPTY { StateSet::default() } else { self.flow.parts[self.id].states };
        (earlier | StateSet::of(local.state)).iter().any(|state| !self.place.takes(state, command))
    }

    fn move_device(&mut self, at: usize, local: Local) {
        let (skeleton, id, parts) = (self.skeleton, self.id, &self.flow.parts);
        let follows = |tie: &Tie| may_hold(skeleton, id, &tie.condition, |sibling| parts[sibling].states);
        for (next, optional) in local.device_moves(skeleton, id, follows) {
            match optional {
                None => self.add_edge(at, Need::Nothing, next),
                Some(to) if self.flow.epoch.lets_drift(self.id, local.heard, to) => {
                    self.add_edge(at, Need::Disturbance, next)
                }
                Some(_) => {}
            }
        }
    }

    /// What the children may show, and whether one may have reported. `None` until each has been followed so far.
    fn view(&self, local: Local, is_locked: bool) -> Option<(Bounds, bool)> {
        let (mut bounds, mut has_news) = (Bounds::default(), false);
        for (branch, sent) in self.place.branches.iter().zip(&self.part.sent[local.sent]) {
            let sight = self.flow.parts[branch.place].sights.get(sent)?;
            let states = Some(if is_locked { sight.locked } else { sight.states }).filter(|it| !it.is_empty())?;
            (bounds, has_news) = (bounds | branch.bounds(states), has_news || sight.has_news);
        }
        Some((bounds, has_news))
    }

    /// A node at rest tries no clause until somebody reports.
    fn fire(&mut self, at: usize, local: Local, logic: &Logic<'r>) {
        let key = (local.state, local.sent, local.has_reported);
        if !self.firing.contains_key(&key) {
            let view = self.view(local, false).filter(|&(_, has_news)| has_news || local.has_reported);
            let firing = view.map(|(bounds, _)| logic.may_fire(local.state, bounds, |_| true));
            self.firing.insert(key, firing.unwrap_or_default());
        }
        for index in self.firing[&key].clone() {
            let mut next = local;
            next.location = logic.program.states[local.state].clauses[index].location;
            self.add_edge(at, Need::Clause(index), next);
        }
    }

    fn run(&mut self, at: usize, local: Local, logic: &Logic<'r>) {
        let (place, location) = (self.place, &logic.program.locations[local.location]);
        if let Stage::Listening(clauses) = &location.stage {
            let view = self.view(local, false);
            for clause in clauses.iter().filter(|it| view.is_some_and(|(bounds, _)| logic.may_pass(&it.fires, bounds)))
            {
                let mut next = local;
                next.location = clause.location;
                self.add_edge(at, Need::Branch(&clause.fires), next);
            }
        }
        let is_fork = matches!(location.stage, Stage::Branching);
        let view = if is_fork { self.view(local, true) } else { None };
        for transition in &location.transitions {
            if is_fork && !view.is_some_and(|(bounds, _)| logic.may_pass(&transition.guard, bounds)) {
                continue;
            }
            let mut sends = SmallVec::<[_; 2]>::new();
            let mut next = local.after(place, &transition.effects, |to, command| sends.push((to, command)));
            for (to, command) in sends {
                let mut sent = self.part.sent[next.sent].clone();
                for index in place.branches_of(to) {
                    let offer = (sent[index], sent[index].then(command, local.heard.is_calm));
                    self.part.offers[index].insert(offer);
                    sent[index] = offer.1;
                }
                next.sent = self.number_of_sent(sent);
            }
            self.add_edge(at, if is_fork { Need::Branch(&transition.guard) } else { Need::Nothing }, next);
        }
    }

    fn sights(&self) -> BTreeMap<History, Sight> {
        let mut exact: BTreeMap<History, Sight> = BTreeMap::new();
        for local in &self.part.locals {
            let sight = exact.entry(local.heard).or_default();
            sight.states |= StateSet::of(local.state);
            sight.has_news |= local.has_reported;
            if local.location == IDLE {
                sight.locked |= StateSet::of(local.state);
            }
        }
        let mut before: BTreeMap<History, Vec<History>> = BTreeMap::new();
        self.offers.iter().for_each(|&(from, to)| before.entry(to).or_default().push(from));
        let sight_of = |sent: History| {
            // A stand-in hears the state again when its node drops somebody else's command.
            let has_news = self.place.bond.is_remote && !self.strays.is_empty();
            let (mut sight, mut pending) = (Sight { has_news, ..Sight::default() }, vec![sent]);
            while let Some(heard) = pending.pop() {
                if sight.heard.insert(heard) {
                    pending.extend(before.get(&heard).into_iter().flatten());
                    let own = exact.get(&heard).map(|it| (it.states, it.has_news)).unwrap_or_default();
                    (sight.states, sight.has_news) = (sight.states | own.0, sight.has_news || own.1);
                }
            }
            // A lock on a stand-in says nothing of how far its node has come.
            let caught_up = exact.get(&sent).map(|it| it.locked).unwrap_or_default();
            sight.locked = if self.place.bond.is_remote { sight.states } else { caught_up };
            (sent, sight)
        };
        before.keys().copied().chain([History::EMPTY]).map(sight_of).collect()
    }
}

//! Whether a system that is left alone always settles, also where clauses send commands.
//!
//! Suppose that a fair run goes on for ever. What happens again and again in it lies on cycles of each unit's moves.
//! At first every command is taken to come again and again. A child with no cycle under those commands keeps one state
//! in the end, which leaves its parent fewer cycles, and so fewer commands to send. If no cycle is left, there is no
//! such run.

use super::epoch::Pushes;
use super::local::Local;
use super::skeleton::{Logic, Place, PlaceId, Skeleton};
use super::state_set::StateSet;
use super::ties::is_plainly_tied;
use crate::model::{StateId, SubjectId};
use crate::semantics::engine::program::transition::{CommandId, IDLE, LocationId};
use crate::verify::budget::Effort;
use crate::verify::machine::graph::StateGraph;
use crate::verify::reduce::test_bits::{Bounds, joined};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Each with the index of the branch that it goes to.
type Sends = BTreeSet<(usize, CommandId)>;

/// What a place may do again and again.
#[derive(Clone, Default)]
struct Lasting {
    changes_state: bool,
    reports: bool,
    /// It needs no command for that.
    goes_on_by_itself: bool,
    /// It may never come to its queue, since it or one below it goes on by itself.
    may_be_held_up: bool,
    sends: Sends,
}

/// One response or action of a node, from an idle state to the next.
struct Turn {
    from: StateId,
    to: StateId,
    is_response: bool,
    sends: Sends,
}

/// Each unit stays within `states`, and devices make the moves of `pushes` too.
pub fn always_settles(skeleton: &Skeleton, states: &[StateSet], pushes: &Pushes, effort: &Effort) -> bool {
    let all: BTreeSet<CommandId> = CommandId::all().take(skeleton.system.commands.len()).collect();
    let mut endless: Vec<_> =
        skeleton.places.iter().map(|it| it.parent.map(|_| all.clone()).unwrap_or_default()).collect();
    loop {
        let (lasting, (kept, views)) = (vec![Lasting::default(); states.len()], Default::default());
        let mut pass = Pass { skeleton, states, pushes, effort, endless: &endless, lasting, kept, views };
        let Some(fewer) = pass.run() else { return false };
        if !pass.lasting.iter().any(|it| it.goes_on_by_itself) {
            return skeleton.has_orderly_locks;
        } else if fewer == endless {
            return false;
        }
        endless = fewer;
    }
}

struct Pass<'a, 'r> {
    skeleton: &'a Skeleton<'r>,
    states: &'a [StateSet],
    pushes: &'a Pushes,
    effort: &'a Effort<'a>,
    /// For each place, the commands that it may be sent again and again.
    endless: &'a [BTreeSet<CommandId>],
    lasting: Vec<Lasting>,
    kept: FxHashMap<(PlaceId, Option<CommandId>), StateSet>,
    views: FxHashMap<(PlaceId, Sends), Rc<FxHashSet<Bounds>>>,
}

impl<'a> Pass<'a, '_> {
    /// Returns the commands that may still be endless.
    fn run(&mut self) -> Option<Vec<BTreeSet<CommandId>>> {
        let places = &self.skeleton.places;
        for id in self.skeleton.ids().rev() {
            self.lasting[id] = match &places[id].logic {
                Some(logic) => self.of_node(id, logic)?,
                None => self.of_device(id)?,
            };
        }
        let (mut sent, mut to_shape) = (vec![BTreeSet::new(); places.len()], FxHashMap::<_, Vec<_>>::default());
        for (place, lasting) in places.iter().zip(&self.lasting) {
            for &(index, command) in &lasting.sends {
                sent[place.branches[index].place].insert(command);
                to_shape.entry(places[place.branches[index].place].shape).or_default().push(command);
            }
        }
        for ((place, sent), before) in places.iter().zip(&mut sent).zip(self.endless) {
            sent.extend(to_shape.get(&place.shape).into_iter().flatten().filter(|_| place.bond.is_contested));
            sent.retain(|command| before.contains(command));
        }
        Some(sent)
    }

    /// Once its siblings keep their states, one state at most is that of a device's ties.
    fn of_device(&self, id: PlaceId) -> Option<Lasting> {
        let targets = self.skeleton.behaviour(id).ties.iter().filter(|tie| !tie.is_optional).map(|tie| Some(tie.to));
        let mut all = Lasting::default();
        for target in targets.chain([None]).collect::<BTreeSet<_>>() {
            let own = self.of_device_tied_to(id, target)?;
            all.changes_state |= own.changes_state;
            all.reports |= own.reports;
            all.goes_on_by_itself |= own.goes_on_by_itself;
        }
        Some(all)
    }

    /// A tied device moves for as long as a sibling does. Tied ones may keep each other going.
    fn follow_siblings(&mut self, parent: &Place) {
        let children = || parent.branches.iter().map(|branch| branch.place);
        let is_restless = children().any(|child| self.lasting[child].changes_state);
        for child in children().filter(|&it| !self.skeleton.behaviour(it).ties.is_empty()) {
            let is_unclear = !is_plainly_tied(self.skeleton, parent, child);
            let own = &mut self.lasting[child];
            own.goes_on_by_itself |= is_unclear;
            own.changes_state |= is_unclear || is_restless;
            own.reports |= own.changes_state;
        }
    }

    fn of_device_tied_to(&self, id: PlaceId, target: Option<StateId>) -> Option<Lasting> {
        let (place, states, endless) = (&self.skeleton.places[id], self.states[id], &self.endless[id]);
        // An earlier report may have freed it while it still owes an answer.
        let owed = endless.iter().copied().filter(|&it| states.iter().any(|state| place.takes(state, it)));
        let of_state = |state| owed.clone().chain([CommandId::NONE]).map(move |it| Local::idle_in(state).owing(it));
        let mut locals: Vec<Local> = states.iter().flat_map(of_state).collect();
        let mut numbers: FxHashMap<Local, usize> = locals.iter().copied().zip(0..).collect();
        // Each with whether it takes a command.
        let mut edges = Vec::new();
        for from in 0.. {
            let Some(&local) = locals.get(from) else { break };
            self.effort.spend(8 + endless.len())?;
            let mut moves = Vec::new();
            for &command in endless.iter().filter(|&&it| local.location == IDLE && place.takes(local.state, it)) {
                moves.push((local.given(place, command)?, true));
            }
            let is_due =
                |to: Option<StateId>| to.is_none_or(|to| to != local.state && self.pushes.get(&id) == Some(&to));
            moves.extend(
                local
                    .device_moves(self.skeleton, id, |tie| !tie.is_optional && Some(tie.to) == target)
                    .filter(|it| is_due(it.1))
                    .map(|it| (it.0, false)),
            );
            for (mut next, is_taking) in moves.into_iter().filter(|(next, _)| states.has(next.state)) {
                (next.first, next.has_reported) = (next.state, false);
                let to = *numbers.entry(next).or_insert_with(|| {
                    locals.push(next);
                    locals.len() - 1
                });
                edges.push((from, to, is_taking));
            }
        }
        let on_cycles = |with_commands: bool| {
            let kept: Vec<(usize, usize)> =
                edges.iter().filter(|it| with_commands || !it.2).map(|it| (it.0, it.1)).collect();
            let component = component_of(locals.len(), kept.iter().copied());
            kept.into_iter().filter(move |&(from, to)| component[from] == component[to])
        };
        let goes_on_by_itself = on_cycles(false).next().is_some();
        Some(Lasting {
            changes_state: on_cycles(true).any(|(from, to)| locals[from].state != locals[to].state),
            reports: on_cycles(true).next().is_some(),
            goes_on_by_itself,
            ..Lasting::default()
        })
    }

    fn of_node(&mut self, id: PlaceId, logic: &Logic) -> Option<Lasting> {
        let (place, mut lasting) = (&self.skeleton.places[id], Lasting::default());
        self.follow_siblings(place);
        for &view in self.views(id, &Sends::new())?.iter() {
            let mut turns = Vec::new();
            for state in self.states[id].iter() {
                let firing = logic.may_fire(state, view, |subject| self.may_be_busy(place, subject));
                let responses = firing.into_iter().map(|it| (logic.program.states[state].clauses[it].location, true));
                let entries = logic.program.states[state].entries.iter().filter(|it| self.endless[id].contains(&it.0));
                for (entry, is_response) in responses.chain(entries.map(|it| (it.1, false))) {
                    for (to, sends) in self.outcomes(id, state, entry, view)? {
                        turns.push(Turn { from: state, to, is_response, sends });
                    }
                }
            }
            let component =
                component_of(place.unit.kind.states.len(), turns.iter().map(|it| (it.from.index(), it.to.index())));
            for turn in turns.into_iter().filter(|it| component[it.from] == component[it.to]) {
                lasting.changes_state |= turn.from != turn.to;
                lasting.goes_on_by_itself |= turn.is_response;
                lasting.reports = true;
                lasting.sends.extend(turn.sends);
            }
        }
        let holds_up = |child: PlaceId| self.lasting[child].may_be_held_up || self.skeleton.places[child].is_shared;
        let waits = logic.program.has_locks() && place.branches.iter().any(|branch| holds_up(branch.place));
        Some(Lasting { may_be_held_up: lasting.goes_on_by_itself || waits, ..lasting })
    }

    /// The stand-in of a child that drops a command in the meantime counts too.
    fn may_be_busy(&self, place: &Place, subject: SubjectId) -> bool {
        place.branches_of(subject).map(|index| place.branches[index].place).any(|child| {
            let Lasting { reports, may_be_held_up, .. } = self.lasting[child];
            let Place { bond, is_shared, .. } = &self.skeleton.places[child];
            reports || may_be_held_up || (bond.is_remote && (*is_shared || !self.endless[child].is_empty()))
        })
    }

    /// Where a node can go from a location again and again, and what it sends. The children must keep their view.
    fn outcomes(
        &mut self,
        id: PlaceId,
        state: StateId,
        entry: LocationId,
        view: Bounds,
    ) -> Option<Vec<(StateId, Sends)>> {
        let (place, mut start) = (&self.skeleton.places[id], Local::idle_in(state));
        let logic = place.logic.as_ref()?;
        start.location = entry;
        let (mut pending, mut seen, mut ends) = (vec![(start, Sends::new())], FxHashSet::default(), Vec::new());
        while let Some((local, sends)) = pending.pop() {
            self.effort.spend(10)?;
            if local.location == IDLE {
                let is_kept = self.states[id].has(local.state) && self.views(id, &sends)?.contains(&view);
                ends.extend(is_kept.then_some((local.state, sends)));
                continue;
            }
            let transitions = &logic.program.locations[local.location].transitions;
            for transition in transitions.iter().filter(|it| logic.may_pass(&it.guard, view)) {
                let mut more = sends.clone();
                let send = |to, command| more.extend(place.branches_of(to).map(|index| (index, command)));
                let next = (local.after(place, &transition.effects, send), more);
                pending.extend(seen.insert(next.clone()).then_some(next));
            }
        }
        Some(ends)
    }

    /// What the children of a node can show in the end, if they are sent these again and again.
    fn views(&mut self, id: PlaceId, sends: &Sends) -> Option<Rc<FxHashSet<Bounds>>> {
        if let Some(known) = self.views.get(&(id, sends.clone())) {
            return Some(known.clone());
        }
        let mut groups = Vec::new();
        for (index, branch) in self.skeleton.places[id].branches.iter().enumerate() {
            if self.lasting[branch.place].changes_state {
                groups.push((FxHashSet::from_iter([branch.bounds(self.states[branch.place])]), 1));
                continue;
            }
            let mut states = self.kept(branch.place, None)?;
            for &(_, command) in sends.iter().filter(|it| it.0 == index) {
                let kept = self.kept(branch.place, Some(command))?;
                states = states.iter().filter(|&state| kept.has(state)).collect();
            }
            groups.push((states.iter().map(|it| Bounds::exactly(branch.decided_in(it))).collect(), branch.count));
        }
        let views = joined(groups, |steps| self.effort.spend(steps))?;
        Some(self.views.entry((id, sends.clone())).or_insert(Rc::new(views.into_iter().collect())).clone())
    }

    /// The states that a unit can keep for ever, if it is sent this again and again.
    fn kept(&mut self, id: PlaceId, command: Option<CommandId>) -> Option<StateSet> {
        if let Some(&known) = self.kept.get(&(id, command)) {
            return Some(known);
        }
        let mut kept = StateSet::default();
        for state in self.states[id].iter() {
            if stacker::maybe_grow(256 << 10, 4 << 20, || self.can_keep(id, state, command))? {
                kept |= StateSet::of(state);
            }
        }
        self.kept.insert((id, command), kept);
        Some(kept)
    }

    fn can_keep(&mut self, id: PlaceId, state: StateId, command: Option<CommandId>) -> Option<bool> {
        let (skeleton, place) = (self.skeleton, &self.skeleton.places[id]);
        // Another parent can keep a shared child locked for ever.
        let taken = command.filter(|&it| !place.is_shared && place.takes(state, it));
        let Some(logic) = &place.logic else {
            let is_pushed = self.pushes.get(&id).is_some_and(|&to| skeleton.may_drift(id, state, to));
            let answers = &skeleton.behaviour(id).answers;
            let ends: StateSet = answers.iter().filter(|it| Some(it.0) == taken).map(|it| it.1).collect();
            return Some(!skeleton.is_passing(id, state) && !is_pushed && (ends.is_empty() || ends.has(state)));
        };
        if place.is_shared || self.lasting[id].may_be_held_up {
            return Some(true);
        }
        let sees_clearly = place.branches.iter().all(|branch| {
            !self.lasting[branch.place].changes_state && !branch.subjects.iter().any(|&it| self.may_be_busy(place, it))
        });
        for &view in self.views(id, &Sends::new())?.iter() {
            self.effort.spend(8)?;
            let is_kept = match taken.and_then(|it| place.unit.intake[state].location_for(it)) {
                _ if sees_clearly && !logic.may_rest_in(state, view.surely) => false,
                Some(entry) => self.outcomes(id, state, entry, view)?.iter().any(|it| it.0 == state),
                None => true,
            };
            if is_kept {
                return Some(true);
            }
        }
        Some(false)
    }
}

/// For each vertex, the number of its strongly connected component.
fn component_of(vertices: usize, edges: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut component = vec![0; vertices];
    for (number, members) in StateGraph::new(vertices, edges).components().into_iter().enumerate() {
        members.into_iter().for_each(|vertex: usize| component[vertex] = number);
    }
    component
}

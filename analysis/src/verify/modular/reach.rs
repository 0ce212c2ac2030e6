//! All the epochs that can follow one, and the states in which the system can settle between them.

use super::courses::{Assertion, ends_of};
use super::epoch::{Epoch, Outside, Pushes};
use super::flow::Flow;
use super::skeleton::{PlaceId, Skeleton, States};
use super::state_set::StateSet;
use crate::semantics::engine::program::transition::CommandId;
use crate::verify::budget::Effort;
use std::collections::BTreeSet;

/// So many rests are kept apart for one last command and one state of the top. Further ones are merged.
const MOST_ALIKE: usize = 4;
/// In all epochs together.
const MOST_EDGES: usize = 6_000_000;

pub struct Reach<'r> {
    /// Every moment of every run is in one of them.
    pub flows: Vec<Flow<'r>>,
    /// Every settled configuration is within one of them.
    pub rests: Vec<States>,
}

struct Rest<'r> {
    states: States,
    after: Option<CommandId>,
    /// Once it has been followed, a flow for each command.
    flows: Option<Vec<Flow<'r>>>,
}

pub fn covers(states: &[StateSet], others: &[StateSet]) -> bool {
    states.iter().zip(others).all(|(own, other)| own.covers(*other))
}

pub fn merged(states: &[StateSet], others: &[StateSet]) -> States {
    states.iter().zip(others).map(|(own, other)| *own | *other).collect()
}

impl<'r> Reach<'r> {
    /// From a settled system, or else from the start. It gives up at a flow that `goes_on` does not accept.
    pub fn from(
        skeleton: &Skeleton<'r>,
        from: Option<States>,
        effort: &Effort,
        goes_on: impl Fn(&Flow) -> bool,
    ) -> Option<Reach<'r>> {
        let at_any_time = |command| skeleton.orders(PlaceId::TOP).any(|it| it == (command, false));
        let commands: BTreeSet<CommandId> =
            skeleton.orders(PlaceId::TOP).map(|it| it.0).filter(|&it| !at_any_time(it)).collect();
        let follow = |from: Option<States>, command: Option<CommandId>| {
            let flow =
                Flow::of(skeleton, Epoch { from, command, outside: Outside::Disturbs }, effort).filter(&goes_on)?;
            Some((ends_of(skeleton, &flow, &Pushes::new(), effort)?, flow))
        };
        let (mut rests, (ends, first)) = (Vec::new(), follow(from, None)?);
        ends.into_iter().for_each(|states| add(&mut rests, states, None));
        while let Some(index) = rests.iter().position(|rest| rest.flows.is_none()) {
            let followed = commands.iter().map(|&it| follow(Some(rests[index].states.clone()), Some(it)));
            let (ends, flows): (Vec<_>, Vec<_>) = followed.collect::<Option<_>>()?;
            rests[index].flows = Some(flows);
            for (&command, ends) in commands.iter().zip(ends) {
                ends.into_iter().for_each(|states| add(&mut rests, states, Some(command)));
            }
            let parts = rests.iter().flat_map(|rest| rest.flows.iter().flatten()).flat_map(|flow| &flow.parts);
            (parts.map(|part| part.edges.len()).sum::<usize>() <= MOST_EDGES).then_some(())?;
        }
        let (rests, flows): (_, Vec<_>) = rests.into_iter().map(|rest| (rest.states, rest.flows)).unzip();
        Some(Reach { flows: [first].into_iter().chain(flows.into_iter().flatten().flatten()).collect(), rests })
    }

    /// All that ever occur.
    pub fn states(&self) -> States {
        self.flows.iter().map(Flow::states).reduce(|a, b| merged(&a, &b)).unwrap_or_default()
    }

    pub fn proves(&self, skeleton: &Skeleton, assertion: Assertion, effort: &Effort) -> bool {
        self.flows.iter().all(|flow| assertion.is_proved(skeleton, flow, effort))
    }
}

fn add(rests: &mut Vec<Rest>, mut states: States, after: Option<CommandId>) {
    if rests.iter().any(|rest| covers(&rest.states, &states)) {
        return;
    }
    let alike = || rests.iter().filter(|rest| rest.after == after && rest.states[0] == states[0]);
    if let Some(last) = alike().nth(MOST_ALIKE - 1) {
        states = merged(&states, &last.states);
    }
    rests.retain(|rest| !covers(&states, &rest.states));
    rests.push(Rest { states, after, flows: None });
}

//! Confirms, with plain booleans, that the members of a region keep their states.

use super::region::{Commands, Region, Seen, Solution, add_command};
use crate::model::{ClauseId, Comparison, Machine, Response, StateId, SubjectId};
use crate::semantics::outcome::Sends;
use crate::semantics::scene::Scene;
use crate::system::network::Network;
use smallvec::SmallVec;

/// Runs the evaluator on every member, and notes who is sent what.
pub fn members_stay(network: &Network, region: &Region, children: &[Vec<Seen>], solution: &mut Solution) -> bool {
    let from_outside =
        region.members.iter().map(|it| &it.commands).chain(region.frontier.iter().map(|it| &it.commands));
    let mut received: Vec<Commands> = from_outside.cloned().collect();
    let mut pending: Vec<usize> = (0..region.members.len()).rev().collect();
    while let Some(member) = pending.pop() {
        let Some(machine) = network.kinds[region.members[member].kind].logic() else { continue };
        if !solution.answers[member].are_consistent(&machine.body) {
            return false;
        }
        let view = MemberScene { machine, member, children: &children[member], solution };
        let goal = region.goal.filter(|_| member == 0);
        let Some(sent) = sent_while_staying(&view, solution.states[member], &received[member], goal) else {
            return false;
        };
        for (command, subject, _) in sent {
            for child in children[member].iter().filter(|child| child.answers_to(subject)) {
                if add_command(&mut received[child.index], &command.name) && child.index < region.members.len() {
                    pending.push(child.index);
                }
            }
        }
    }
    solution.received = received;
    true
}

/// What a node sends by its first true clause and by the commands that it gets; `None` if it leaves its state.
fn sent_while_staying<'a>(
    view: &MemberScene<'a>,
    state: StateId,
    received: &Commands,
    goal: Option<ClauseId>,
) -> Option<Sends<'a, bool>> {
    let body = &*view.machine.body;
    let declared = &body.states[state];
    let mut heeded = received.iter().filter_map(|command| declared.action_named(command));
    if view.machine.has_syntax_error {
        // What it would do with a command is unknown, and a guess could be a false alarm.
        return heeded.next().is_none().then(SmallVec::new);
    }
    let fired = view.first_true(body, &declared.whens);
    let stays =
        |action: usize| Some(view.run(body, state, action)).filter(|it| it.end() == Some(state)).map(|it| it.sends);
    let mut sent = match fired.map(|index| &declared.whens[index].response) {
        _ if goal.is_some_and(|goal| fired != Some(goal.index)) => return None,
        Some(Response::MoveTo(to)) if to.state() != Some(state) => return None,
        Some(Response::Do { action: Some(action), .. }) => stays(*action)?,
        _ => SmallVec::new(),
    };
    if goal.is_some() && sent.is_empty() {
        return None;
    }
    for action in heeded {
        sent.extend(stays(action)?);
    }
    Some(sent)
}

struct MemberScene<'a> {
    machine: &'a Machine,
    member: usize,
    children: &'a [Seen<'a>],
    solution: &'a Solution,
}

impl Scene for MemberScene<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        let Solution { states, occupied, .. } = self.solution;
        self.children.iter().filter(move |child| child.answers_to(subject)).flat_map(move |child| {
            let own =
                states.get(child.index).map_or_else(|| &occupied[child.index - states.len()][..], std::slice::from_ref);
            own.iter().map(|&state| Some(&*child.kind.states[state]))
        })
    }

    fn lacks(&self, subject: SubjectId) -> bool {
        self.machine.subjects[subject].is_deleted(self.states(subject).next().is_some())
    }

    fn compare(&self, comparison: &Comparison) -> bool {
        self.solution.answers[self.member].of(comparison, self.machine.state_name(self.solution.states[self.member]))
    }
}

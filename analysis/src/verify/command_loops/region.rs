//! A few nodes that are solved together, over the shapes of their other children.

use super::formula::Formula;
use super::{Commands, Search, TIME_LIMIT, add_command};
use crate::model::{ClauseId, Comparison, Dialect, Machine, Name, Response, StateId, SubjectId, Word};
use crate::semantics::{World, first_true, run};
use crate::system::network::NodeKind;
use crate::system::shapes::ShapeId;
use crate::verify::GaveUp;

pub struct Region {
    pub members: Vec<Member>,
    pub frontier: Vec<Frontier>,
    /// A clause of the first member that must fire and send a command.
    pub goal: Option<ClauseId>,
}

pub struct Member {
    pub kind: usize,
    pub state: Option<StateId>,
    /// From outside the region.
    pub commands: Commands,
    /// Children that are members too, and what selects them.
    pub inner_children: Vec<(usize, u32)>,
}

/// Children outside the region that no member can tell apart.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Frontier {
    pub shape: ShapeId,
    pub count: usize,
    /// The members above them, and what selects them there.
    pub parents: Vec<(usize, u32)>,
    /// What another parent has already settled.
    pub state: Option<StateId>,
    pub commands: Commands,
}

impl Frontier {
    pub fn free(shape: ShapeId, count: usize, parents: Vec<(usize, u32)>) -> Frontier {
        Frontier { shape, count, parents, state: None, commands: Commands::new() }
    }
}

#[derive(Default)]
pub struct Solution {
    pub states: Vec<StateId>,
    /// For each member, the answers to its comparisons.
    pub answers: Vec<Vec<bool>>,
    /// For each part of the frontier, the states that its children occupy.
    pub occupied: Vec<Vec<StateId>>,
    /// What each member, and then each part of the frontier, is sent.
    pub received: Vec<Commands>,
}

/// A child as its parent sees it: an index into the members followed by the frontier.
pub struct Seen<'a> {
    pub index: usize,
    pub kind: &'a NodeKind,
    pub subjects: &'a [SubjectId],
}

impl Seen<'_> {
    pub fn answers_to(&self, subject: SubjectId) -> bool {
        self.subjects.binary_search(&subject).is_ok()
    }
}

struct View<'a> {
    machine: &'a Machine,
    member: usize,
    children: &'a [Seen<'a>],
    solution: &'a Solution,
}

impl World for View<'_> {
    fn states(&self, subject: SubjectId) -> impl Iterator<Item = Option<&str>> {
        let Solution { states, occupied, .. } = self.solution;
        self.children.iter().filter(move |child| child.answers_to(subject)).flat_map(move |child| {
            let own =
                states.get(child.index).map_or_else(|| &occupied[child.index - states.len()][..], std::slice::from_ref);
            own.iter().map(|&state| Some(&*child.kind.states[state]))
        })
    }

    fn is_deleted(&self, subject: SubjectId) -> bool {
        self.machine.dialect == Dialect::Template && self.is_empty(subject)
    }

    fn answer(&self, comparison: &Comparison) -> bool {
        self.solution.answers[self.member].get(comparison.question).is_some_and(|&answer| answer)
    }
}

impl<'a> Search<'a> {
    /// States in which every node of the region, and all below, stays as it is.
    pub(super) fn solve(&mut self, region: &Region) -> Result<Option<Solution>, GaveUp> {
        let children = self.children(region);
        if let Some(solution) = self.try_uniform_states(region, &children)? {
            return Ok(Some(solution));
        }
        let mut formula = Formula::new(self, region, &children);
        if region.members.len() > 1 {
            // A large formula is dear to solve again, so it learns about single commands in advance.
            for (part, commands) in formula.single_commands(region) {
                self.teach(&mut formula, region, part, &commands)?;
            }
        }
        loop {
            if self.started.elapsed() > TIME_LIMIT {
                return Err(GaveUp);
            }
            let Some(mut solution) = formula.solve(self.db)? else { return Ok(None) };
            if !self.members_stay(region, &children, &mut solution) {
                return Err(GaveUp);
            }
            let mut is_at_rest = true;
            for part in 0..region.frontier.len() {
                if !self.part_rests(region, &solution, part)? {
                    is_at_rest = false;
                    self.teach(&mut formula, region, part, &solution.received[region.members.len() + part])?;
                }
            }
            if is_at_rest {
                return Ok(Some(solution));
            }
        }
    }

    fn children(&self, region: &Region) -> Vec<Vec<Seen<'a>>> {
        let network = self.network;
        let seen =
            |index, kind, selection: u32| Seen { index, kind, subjects: &network.selections[selection as usize] };
        let inner =
            |&(child, selection): &(usize, u32)| seen(child, &network.kinds[region.members[child].kind], selection);
        let mut children: Vec<Vec<Seen>> =
            region.members.iter().map(|it| it.inner_children.iter().map(inner).collect()).collect();
        for (part, frontier) in region.frontier.iter().enumerate() {
            for &(parent, selection) in &frontier.parents {
                children[parent].push(seen(region.members.len() + part, self.kind(frontier.shape), selection));
            }
        }
        children
    }

    /// Tells the formula every state that a part of the frontier leaves under these commands.
    fn teach(
        &mut self,
        formula: &mut Formula,
        region: &Region,
        part: usize,
        commands: &Commands,
    ) -> Result<(), GaveUp> {
        let frontier = &region.frontier[part];
        let kind = self.kind(frontier.shape);
        let Some(machine) = kind.logic() else { return Ok(()) };
        for state in 0..kind.states.len() {
            if formula.allows(region.members.len() + part, state) && !self.can_rest(frontier.shape, state, commands)? {
                let is_heeded = |command: &&Name| machine.body.states[state].action_named(command).is_some();
                formula.forbid(region.members.len() + part, state, commands.iter().filter(is_heeded));
            }
        }
        Ok(())
    }

    fn part_rests(&mut self, region: &Region, solution: &Solution, part: usize) -> Result<bool, GaveUp> {
        for &state in &solution.occupied[part] {
            if !self.can_rest(region.frontier[part].shape, state, &solution.received[region.members.len() + part])? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A node usually rests with all its children in one state, often the state of its own name. Trying those spares
    /// the solver, and makes neighbours agree about the children that they share.
    fn try_uniform_states(&mut self, region: &Region, children: &[Vec<Seen>]) -> Result<Option<Solution>, GaveUp> {
        const MOST_TRIED: usize = 12;
        let [Member { kind, state: Some(state), .. }] = region.members[..] else { return Ok(None) };
        let mut names = vec![&self.network.kinds[kind].states[state]];
        for name in region.frontier.iter().take(MOST_TRIED).flat_map(|part| &self.kind(part.shape).states) {
            if names.len() < MOST_TRIED && !names.iter().any(|known| known.is(name)) {
                names.push(name);
            }
        }
        let occupied = vec![vec![0]; region.frontier.len()];
        let mut solution = Solution { states: vec![state], answers: vec![Vec::new()], occupied, received: Vec::new() };
        'names: for name in names {
            for (part, occupied) in region.frontier.iter().zip(&mut solution.occupied) {
                occupied[0] = part.state.or_else(|| self.kind(part.shape).state_named(name)).unwrap_or(0);
            }
            if self.members_stay(region, children, &mut solution) {
                for part in 0..region.frontier.len() {
                    if !self.part_rests(region, &solution, part)? {
                        continue 'names;
                    }
                }
                return Ok(Some(solution));
            }
        }
        Ok(None)
    }

    /// Runs the evaluator on every member, and notes who is sent what.
    fn members_stay(&self, region: &Region, children: &[Vec<Seen>], solution: &mut Solution) -> bool {
        let from_outside =
            region.members.iter().map(|it| &it.commands).chain(region.frontier.iter().map(|it| &it.commands));
        let mut received: Vec<Commands> = from_outside.cloned().collect();
        let mut pending: Vec<usize> = (0..region.members.len()).rev().collect();
        while let Some(member) = pending.pop() {
            let Some(machine) = self.network.kinds[region.members[member].kind].logic() else { continue };
            let view = View { machine, member, children: &children[member], solution };
            let goal = region.goal.filter(|_| member == 0);
            let Some(sent) = sent_while_staying(&view, solution.states[member], &received[member], goal) else {
                return false;
            };
            for (command, subject) in sent {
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
}

/// What a node sends by its first true clause and by the commands that it gets; `None` if it leaves its state.
fn sent_while_staying<'a>(
    view: &View<'a>,
    state: StateId,
    received: &Commands,
    goal: Option<ClauseId>,
) -> Option<Vec<(&'a Word, SubjectId)>> {
    let body = &*view.machine.body;
    let declared = &body.states[state];
    let mut heeded = received.iter().filter_map(|command| declared.action_named(command));
    if view.machine.has_syntax_error {
        // What it would do with a command is unknown, and a guess could be a false alarm.
        return heeded.next().is_none().then(Vec::new);
    }
    let fired = first_true(body, &declared.whens, view);
    let stays =
        |action: usize| Some(run(body, state, action, view)).filter(|it| it.end == Some(state)).map(|it| it.sent);
    let mut sent = match fired.map(|index| &declared.whens[index].response) {
        _ if goal.is_some_and(|goal| fired != Some(goal.index)) => return None,
        Some(Response::MoveTo(to)) if to.state() != Some(state) => return None,
        Some(Response::Do { action: Some(action), .. }) => stays(*action)?,
        _ => Vec::new(),
    };
    if goal.is_some() && sent.is_empty() {
        return None;
    }
    for action in heeded {
        sent.extend(stays(action)?);
    }
    Some(sent)
}

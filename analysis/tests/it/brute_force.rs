//! The meaning of the checks, by trying every state of every child. It shares no code with the product.

use crate::random::*;
use std::collections::BTreeSet;

pub const PARAMETERS: [[u8; 2]; 6] = [[0, 0], [0, 1], [1, 0], [1, 1], [2, 0], [2, 1]];

pub type Clause = (usize, usize);

/// One child: whether each of the three targets selects it, and its state. No state means the machine's own.
pub type Child = ([bool; 3], Option<usize>);

#[derive(Clone)]
pub struct Situation {
    pub children: Vec<Child>,
    /// Targets that fwFSM deletes.
    pub deleted: [bool; 3],
    pub parameters: [u8; 2],
    /// The value of `empty` tests, where they may go either way.
    pub emptiness: [Option<bool>; 3],
}

pub struct Run {
    pub end: usize,
    pub sent: Vec<(usize, usize)>,
    pub slept: bool,
    /// Its `set`s, `insert`s and `remove`s.
    pub changes: Vec<Act>,
}

impl Situation {
    fn selected(&self, target: usize, own: usize) -> Vec<usize> {
        self.children.iter().filter(|(targets, _)| targets[target]).map(|(_, state)| state.unwrap_or(own)).collect()
    }

    pub fn value(&self, cond: &Cond, own: usize) -> Option<bool> {
        let both = |a: &Cond, b: &Cond, join: fn(bool, bool) -> bool| match (self.value(a, own), self.value(b, own)) {
            (Some(a), Some(b)) => Some(join(a, b)),
            (a, b) => a.or(b),
        };
        match cond {
            Cond::Test { any, target, negated, states } => {
                let hits: Vec<bool> =
                    self.selected(*target, own).iter().map(|state| states.contains(state) != *negated).collect();
                (!hits.is_empty()).then(|| if *any { hits.contains(&true) } else { !hits.contains(&false) })
            }
            Cond::Empty(target) if self.deleted[*target] => None,
            Cond::Empty(target) => Some(self.emptiness[*target].unwrap_or(self.selected(*target, own).is_empty())),
            Cond::Compare(index) => {
                let [first, second] = self.parameters;
                Some([first == 1, first == 2, second == 1, own == 0, own == 1][*index])
            }
            Cond::Not(inner) => self.value(inner, own).map(|value| !value),
            Cond::And(a, b) => both(a, b, |a, b| a && b),
            Cond::Or(a, b) => both(a, b, |a, b| a || b),
        }
    }

    pub fn is_deleted(&self, cond: &Cond) -> bool {
        match cond {
            Cond::Test { target, .. } | Cond::Empty(target) => self.deleted[*target],
            Cond::Compare(_) => false,
            Cond::Not(inner) => self.is_deleted(inner),
            Cond::And(a, b) | Cond::Or(a, b) => self.is_deleted(a) && self.is_deleted(b),
        }
    }

    pub fn fired(&self, declared: &Type, own: usize) -> Option<usize> {
        declared.states[own].whens.iter().position(|(cond, _)| self.value(cond, own) == Some(true))
    }

    pub fn run(&self, block: &[Act], own: usize) -> Run {
        let mut run = Run { end: own, sent: Vec::new(), slept: false, changes: Vec::new() };
        let mut rest: Vec<&Act> = block.iter().rev().collect();
        while let Some(act) = rest.pop() {
            match act {
                Act::Move(to) => return Run { end: *to, ..run },
                Act::Sleep => run.slept = true,
                Act::Set(..) | Act::Insert(..) => run.changes.push(act.clone()),
                Act::Wait(_) | Act::WaitFor(..) | Act::Call => {
                    unreachable!("only running systems have it")
                }
                Act::Send(command, target) => {
                    run.sent.extend((!self.selected(*target, own).is_empty()).then_some((*command, *target)))
                }
                Act::If(cond, ..) if self.is_deleted(cond) => {}
                Act::If(cond, then, otherwise) => {
                    rest.extend(if self.value(cond, own) == Some(true) { then } else { otherwise }.iter().rev())
                }
            }
        }
        run
    }

    pub fn step(&self, declared: &Type, own: usize) -> Option<(usize, usize)> {
        let index = self.fired(declared, own)?;
        match declared.states[own].whens[index].1 {
            Then::Move(to) => Some((index, to)),
            Then::Stay => None,
            Then::Do(command) => {
                let run = self.run(declared.states[own].actions[command].as_ref()?, own);
                (run.sent.is_empty() && !run.slept).then_some((index, run.end))
            }
        }
    }

    pub fn loops(&self, declared: &Type) -> BTreeSet<Vec<Clause>> {
        let from = |start: usize| {
            let (mut own, mut clauses) = (start, Vec::new());
            for _ in 0..declared.states.len() {
                let (index, to) = self.step(declared, own)?;
                clauses.push((own, index));
                own = to;
                if own == start {
                    clauses.sort_unstable();
                    let is_tested = |change: Act| clauses.iter().any(|&(own, _)| tests(&declared.states[own], &change));
                    let changes = clauses.iter().flat_map(|&(own, index)| match declared.states[own].whens[index].1 {
                        Then::Do(command) => {
                            self.run(declared.states[own].actions[command].as_ref().unwrap(), own).changes
                        }
                        _ => Vec::new(),
                    });
                    return (!changes.into_iter().any(is_tested)).then_some(clauses);
                }
            }
            None
        };
        (0..declared.states.len()).filter_map(from).collect()
    }
}

/// Whether a state's clauses, or the actions that they run, look at what an instruction changes.
fn tests(state: &State, change: &Act) -> bool {
    fn reads(cond: &Cond, change: &Act) -> bool {
        match (cond, change) {
            (Cond::Test { target, .. } | Cond::Empty(target), Act::Insert(set, _)) => target == set,
            (Cond::Compare(index), Act::Set(parameter, _)) => COMPARISONS[*index].starts_with(&format!("P{parameter}")),
            (Cond::Not(inner), _) => reads(inner, change),
            (Cond::And(a, b) | Cond::Or(a, b), _) => reads(a, change) || reads(b, change),
            _ => false,
        }
    }
    let consults = |act: &Act| match (act, change) {
        (Act::If(cond, ..), _) => reads(cond, change),
        (Act::Send(_, target), Act::Insert(set, _)) => target == set,
        _ => false,
    };
    state.whens.iter().any(|(cond, then)| {
        reads(cond, change)
            || matches!(then, Then::Do(command) if flattened(state.actions[*command].as_ref().unwrap()).into_iter().any(consults))
    })
}

/// Every way to pick one item from each list.
pub fn product<T: Clone>(choices: &[Vec<T>]) -> Vec<Vec<T>> {
    choices.iter().fold(vec![Vec::new()], |picked, choice| {
        picked
            .iter()
            .flat_map(|before| choice.iter().map(move |item| [&before[..], std::slice::from_ref(item)].concat()))
            .collect()
    })
}

fn mentions(declared: &Type) -> [bool; 3] {
    fn in_cond(cond: &Cond, found: &mut [bool; 3]) {
        match cond {
            Cond::Test { target, .. } | Cond::Empty(target) => found[*target] = true,
            Cond::Compare(_) => {}
            Cond::Not(inner) => in_cond(inner, found),
            Cond::And(a, b) | Cond::Or(a, b) => [a, b].into_iter().for_each(|part| in_cond(part, found)),
        }
    }
    fn in_block(block: &[Act], found: &mut [bool; 3]) {
        for act in block {
            match act {
                Act::Send(_, target) | Act::Wait(target) => found[*target] = true,
                Act::Call => found[0] = true,
                Act::Insert(set, _) => (found[0], found[*set]) = (true, true),
                Act::WaitFor(cond, _) => in_cond(cond, found),
                Act::If(cond, then, otherwise) => {
                    in_cond(cond, found);
                    [then, otherwise].into_iter().for_each(|block| in_block(block, found));
                }
                _ => {}
            }
        }
    }
    let mut found = [false; 3];
    for state in &declared.states {
        state.whens.iter().for_each(|(cond, _)| in_cond(cond, &mut found));
        state.actions.iter().flatten().for_each(|block| in_block(block, &mut found));
    }
    found
}

impl System {
    pub fn type_of(&self, node: usize) -> &Type {
        &self.types[self.nodes[node].0]
    }

    pub fn selecting(&self, node: usize, child: usize) -> [bool; 3] {
        let (declared, is_child) = (self.type_of(node), self.nodes[node].1.contains(&child));
        std::array::from_fn(|target| {
            mentions(declared)[target]
                && match &declared.targets[target] {
                    Target::Children => is_child,
                    Target::Type(id) => is_child && self.nodes[child].0 == *id,
                    Target::Object(object) => *object == child,
                    Target::Set { .. } | Target::Borrowed(..) => self.declared_members(node, target).contains(&child),
                }
        })
    }

    /// The node and the target that a set belongs to.
    pub fn set_of(&self, node: usize, target: usize) -> (usize, usize) {
        if let Target::Borrowed(owner, its) = self.type_of(node).targets[target] {
            (owner, its)
        } else {
            (node, target)
        }
    }

    fn declared_members(&self, node: usize, target: usize) -> &[usize] {
        let (owner, target) = self.set_of(node, target);
        if let Target::Set { members, .. } = &self.type_of(owner).targets[target] { members } else { &[] }
    }

    /// Whether some `insert` names a child for a set that a node uses.
    fn may_join(&self, node: usize, target: usize, child: usize) -> bool {
        let inserts = |other: usize| {
            let is_it = |act: &Act| matches!(*act, Act::Insert(set, true) if self.set_of(other, set) == self.set_of(node, target));
            matches!(self.type_of(other).targets[0], Target::Object(it) if it == child)
                && self.type_of(other).acts().any(is_it)
        };
        self.is_plain && (0..self.nodes.len()).any(inserts) && mentions(self.type_of(node))[target]
    }

    pub fn children(&self, node: usize) -> Vec<usize> {
        let is_child = |&child: &usize| {
            self.nodes[node].1.contains(&child)
                || self.selecting(node, child).contains(&true)
                || (1..3).any(|target| self.may_join(node, target, child))
        };
        (0..self.nodes.len()).filter(is_child).collect()
    }

    pub fn states_of(&self, node: usize, may_die: bool) -> Vec<usize> {
        (0..self.type_of(node).states.len()).chain((may_die || self.type_of(node).is_device).then_some(DEAD)).collect()
    }

    pub fn situation(&self, node: usize, children: Vec<Child>) -> Situation {
        let has_none = |target: usize| !self.children(node).iter().any(|&child| self.selecting(node, child)[target]);
        Situation {
            children,
            deleted: std::array::from_fn(|it| !self.is_plain && has_none(it)),
            parameters: [0; 2],
            emptiness: [None; 3],
        }
    }

    pub fn situations(&self, node: usize, with_exclusions: bool) -> Vec<Situation> {
        let targets = &self.type_of(node).targets;
        let ways = |child: usize| {
            let included = self.selecting(node, child);
            let stays = |target: usize| {
                included[target] && matches!(targets[target], Target::Object(_) | Target::Set { removable: false, .. })
            };
            let ways = |target: usize| vec![included[target], included[target] || self.may_join(node, target, child)];
            let inserted = product(&[0, 1, 2].map(ways)).into_iter().map(|it| Some([it[0], it[1], it[2]]));
            let memberships = inserted.chain([with_exclusions.then(|| std::array::from_fn(stays))]);
            let states: Vec<_> = if child == node {
                vec![None]
            } else {
                self.states_of(child, !self.is_plain).into_iter().map(Some).collect()
            };
            let all: BTreeSet<Child> =
                memberships.into_iter().flatten().flat_map(|it| states.iter().map(move |&state| (it, state))).collect();
            all.into_iter().collect::<Vec<Child>>()
        };
        let base = self.situation(node, Vec::new());
        let distinct: BTreeSet<BTreeSet<Child>> =
            product(&self.children(node).into_iter().map(ways).collect::<Vec<_>>())
                .into_iter()
                .map(BTreeSet::from_iter)
                .collect();
        with_parameters(
            distinct.into_iter().map(|children| Situation { children: children.into_iter().collect(), ..base.clone() }),
        )
    }

    /// Any non-empty choice of states for each named type, and any choice for further children.
    pub fn situations_alone(&self, id: usize) -> Vec<Situation> {
        let declared = &self.types[id];
        let is_of = |target: usize, of: usize| {
            mentions(declared)[target] && matches!(declared.targets[target], Target::Type(it) if it == of)
        };
        let named: Vec<usize> = (0..self.types.len()).filter(|&of| (1..3).any(|target| is_of(target, of))).collect();
        let subsets = |targets: [bool; 3], states: Vec<usize>, from: u32| -> Vec<Vec<Child>> {
            let subset = |bits: u32| {
                states
                    .iter()
                    .enumerate()
                    .filter(|(at, _)| bits >> at & 1 == 1)
                    .map(|(_, &it)| (targets, Some(it)))
                    .collect()
            };
            (from..1 << states.len()).map(subset).collect()
        };
        let of_type = |&of: &usize| {
            subsets([true, is_of(1, of), is_of(2, of)], (0..self.types[of].states.len()).chain([DEAD]).collect(), 1)
        };
        let mut choices: Vec<_> = named.iter().map(of_type).collect();
        choices.push(subsets([true, false, false], (0..=STATES.len()).collect(), u32::from(named.is_empty())));
        let situation = |groups: Vec<Vec<Child>>| Situation {
            children: groups.concat(),
            deleted: [false; 3],
            parameters: [0; 2],
            emptiness: [None; 3],
        };
        with_parameters(product(&choices).into_iter().map(situation))
    }

    /// The situations of each context of a type.
    pub fn contexts(&self, id: usize, with_exclusions: bool) -> Vec<(usize, Vec<Situation>)> {
        let is_user = |&node: &usize| {
            self.nodes[node].0 == id && !self.types[id].is_device && (self.is_plain || !self.nodes[node].1.is_empty())
        };
        (0..self.nodes.len()).filter(is_user).map(|node| (node, self.situations(node, with_exclusions))).collect()
    }

    /// The same situations, with `empty` going either way where members come and go.
    pub fn loosened(&self, id: usize, situations: &[Situation]) -> Vec<Situation> {
        let targets = &self.types[id].targets;
        let ways = |target: &Target| match target {
            Target::Object(_) | Target::Set { removable: false, .. } => vec![None],
            _ => vec![Some(false), Some(true)],
        };
        let is_one_type = matches!(targets[1..], [Target::Type(a), Target::Type(b)] if a == b);
        let choices = product(&targets.iter().map(ways).collect::<Vec<_>>());
        let choices = choices.iter().filter(|choice| !is_one_type || choice[1] == choice[2]);
        choices
            .flat_map(|it| {
                situations.iter().map(|situation| Situation { emptiness: [it[0], it[1], it[2]], ..situation.clone() })
            })
            .collect()
    }

    pub fn below(&self, top: usize) -> Vec<usize> {
        let mut below = vec![top];
        for next in 0.. {
            let Some(&node) = below.get(next) else { break };
            let fresh: Vec<usize> = self.children(node).into_iter().filter(|child| !below.contains(child)).collect();
            below.extend(fresh);
        }
        below
    }

    /// The clauses of a node that can repeat a command for ever.
    pub fn command_loops(&self, top: usize) -> BTreeSet<Clause> {
        let below = self.below(top);
        let links = |&node: &usize| {
            self.children(node)
                .into_iter()
                .map(|it| (below.iter().position(|&at| at == it).unwrap(), self.selecting(node, it)))
                .collect()
        };
        let links: Vec<Vec<(usize, [bool; 3])>> = below.iter().map(links).collect();
        let bases: Vec<Situation> = below.iter().map(|&node| self.situation(node, Vec::new())).collect();
        let situation = |states: &[usize], at: usize, parameters: [u8; 2]| Situation {
            children: links[at].iter().map(|&(child, targets)| (targets, Some(states[child]))).collect(),
            parameters,
            ..bases[at].clone()
        };
        // One for each thing that the node can do in its state.
        let telling_parameters = |states: &[usize], at: usize| {
            let (declared, own, mut seen) = (self.type_of(below[at]), states[at], BTreeSet::new());
            let is_new = |&parameters: &[u8; 2]| {
                let situation = situation(states, at, parameters);
                let runs = declared.states[own].actions.iter().flatten().map(|block| situation.run(block, own));
                seen.insert((situation.fired(declared, own), runs.map(|it| (it.end, it.sent)).collect::<Vec<_>>()))
            };
            if declared.is_device { vec![[0; 2]] } else { PARAMETERS.into_iter().filter(is_new).collect() }
        };
        let repeats = |states: &[usize], parameters: &[[u8; 2]]| {
            let situation = |at: usize| situation(states, at, parameters[at]);
            let mut running: Vec<(usize, usize)> = Vec::new();
            let mut own_clause = None;
            for (at, &node) in below.iter().enumerate().filter(|(_, node)| !self.type_of(**node).is_device) {
                let fired = situation(at).fired(self.type_of(node), states[at]);
                match fired.map(|index| self.type_of(node).states[states[at]].whens[index].1) {
                    Some(Then::Move(_)) => return None,
                    Some(Then::Do(command)) => {
                        running.push((at, command));
                        own_clause = own_clause.or(fired.filter(|_| at == 0));
                    }
                    _ => {}
                }
                own_clause?;
            }
            for next in 0.. {
                let Some(&(at, command)) = running.get(next) else { break };
                let declared = self.type_of(below[at]);
                let Some(block) = declared.states.get(states[at]).and_then(|state| state.actions[command].as_ref())
                else {
                    continue;
                };
                let run = situation(at).run(block, states[at]);
                if run.end != states[at] || (next == 0 && run.sent.is_empty()) {
                    return None;
                }
                for (command, target) in run.sent {
                    let fresh = links[at]
                        .iter()
                        .filter(|(child, targets)| targets[target] && !running.contains(&(*child, command)));
                    running.extend(fresh.map(|(child, _)| (*child, command)).collect::<Vec<_>>());
                }
            }
            Some((states[0], own_clause?))
        };
        product(&below.iter().map(|&node| self.states_of(node, false)).collect::<Vec<_>>())
            .iter()
            .flat_map(|states| {
                let choices: Vec<_> = (0..below.len()).map(|at| telling_parameters(states, at)).collect();
                product(&choices).into_iter().filter_map(|parameters| repeats(states, &parameters))
            })
            .collect()
    }
}

fn with_parameters(situations: impl Iterator<Item = Situation>) -> Vec<Situation> {
    situations
        .flat_map(|situation| PARAMETERS.map(|parameters| Situation { parameters, ..situation.clone() }))
        .collect()
}

pub fn loops(declared: &Type, situations: &[Situation]) -> BTreeSet<Vec<Clause>> {
    situations.iter().flat_map(|situation| situation.loops(declared)).collect()
}

pub fn can_fire(declared: &Type, situations: &[Situation]) -> BTreeSet<Clause> {
    let states = 0..declared.states.len();
    states.flat_map(|own| situations.iter().filter_map(move |it| Some((own, it.fired(declared, own)?)))).collect()
}

pub fn edges(declared: &Type, situations: &[Situation]) -> BTreeSet<(usize, usize)> {
    /// Says whether the block can be left at its end.
    fn ends(block: &[Act], own: usize, situations: &[Situation], found: &mut Vec<usize>) -> bool {
        block.iter().all(|act| match act {
            Act::Move(to) => {
                found.push(*to);
                false
            }
            Act::If(cond, ..) if situations[0].is_deleted(cond) => true,
            Act::If(cond, then, otherwise) => {
                let can_be = |wanted: bool| situations.iter().any(|it| (it.value(cond, own) == Some(true)) == wanted);
                (can_be(true) && ends(then, own, situations, found))
                    | (can_be(false) && ends(otherwise, own, situations, found))
            }
            _ => true,
        })
    }
    let mut edges = BTreeSet::new();
    for (own, index) in can_fire(declared, situations) {
        if let Then::Move(to) = declared.states[own].whens[index].1 {
            edges.insert((own, to));
        }
    }
    for (own, state) in declared.states.iter().enumerate() {
        let mut found = Vec::new();
        state.actions.iter().flatten().for_each(|block| _ = ends(block, own, situations, &mut found));
        edges.extend(found.into_iter().filter(|&to| to != own).map(|to| (own, to)));
    }
    edges
}

pub fn reachable(edges: &BTreeSet<(usize, usize)>, start: usize) -> BTreeSet<usize> {
    (0..STATES.len()).fold(BTreeSet::from([start]), |seen, _| {
        edges.iter().filter(|(from, _)| seen.contains(from)).map(|(_, to)| *to).chain(seen.clone()).collect()
    })
}

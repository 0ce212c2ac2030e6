//! A machine's behaviour: states, clauses, actions and conditions.

use super::colour::Colour;
use super::id::{WithIds, id_type};
use super::name::Name;
use super::word::{Site, Word};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

id_type!(StateId(usize));
id_type! {
    /// An index into `Machine::subjects`.
    SubjectId(usize)
}

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Body {
    pub parameters: Vec<Parameter>,
    pub functions: Vec<Action>,
    pub states: Vec<State>,
    pub initial: StateId,
    pub tests: Vec<StateTest>,
    /// For each test, the first that asks the same. Most machines repeat a few tests in every state.
    pub first_equal_tests: Vec<usize>,
    pub comparisons: Vec<Comparison>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub name: Word,
    pub site: Site,
    pub colour: Option<Colour>,
    pub whens: Vec<When>,
    pub actions: Vec<Action>,
}

/// A when clause of a machine: its state, and its place among that state's clauses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClauseId {
    pub state: StateId,
    pub index: usize,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct When {
    pub site: Site,
    pub condition: Condition,
    pub condition_site: Site,
    pub response: Response,
    pub response_site: Site,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Response {
    MoveTo(Destination),
    Do {
        name: Word,
        action: Option<usize>,
    },
    Stay(Option<Word>),
    /// `continue`, or a response that was not typed yet.
    Continue,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Destination {
    State { name: Word, state: Option<StateId> },
    Parameter(Word),
}

impl Destination {
    pub fn state(&self) -> Option<StateId> {
        match self {
            Destination::State { state, .. } => *state,
            Destination::Parameter(_) => None,
        }
    }
}

/// An action or a function.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Action {
    pub name: Word,
    pub site: Site,
    pub parameters: Vec<Parameter>,
    pub block: Vec<Instruction>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ValueType {
    Int,
    Float,
    String,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub name: Word,
    pub value_type: ValueType,
    pub default: Option<Operand>,
}

/// One occurrence of a subject.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mention {
    pub subject: SubjectId,
    pub site: Site,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Condition {
    Or(Vec<Condition>),
    And(Vec<Condition>),
    Not(Box<Condition>),
    /// An index into [`Body::tests`].
    Test(usize),
    Empty {
        set: Mention,
        negated: bool,
    },
    /// An index into [`Body::comparisons`].
    Compare(usize),
    /// Left by a syntax error.
    Missing,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct StateTest {
    pub site: Site,
    /// `any_in` or `$ANY$`. Otherwise every selected child must match.
    pub any: bool,
    /// Where the quantifier is written, if it is.
    pub quantifier_site: Option<Site>,
    pub of: Mention,
    pub negated: bool,
    pub states: Vec<Word>,
}

impl StateTest {
    /// `None` is a state that the machine never names.
    pub fn lists(&self, state: Option<&str>) -> bool {
        state.is_some_and(|state| self.states.iter().any(|listed| listed.name.is(state)))
    }

    /// Whether one child matches.
    pub fn accepts(&self, state: Option<&str>) -> bool {
        self.lists(state) != self.negated
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    Less,
}

/// All six operators are written with these two, so `N == 1` and `N <> 1` are known to be opposites.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Comparison {
    pub site: Site,
    pub left: Operand,
    pub relation: Relation,
    pub right: Operand,
    pub negated: bool,
    /// The index of the first comparison that asks the same question.
    pub question: usize,
    /// Where it asks whether something equals a constant: the index of the first that asks so of the same thing.
    pub about: Option<usize>,
}

impl Comparison {
    pub fn constant(&self) -> Option<(ValueType, &Name)> {
        [&self.left, &self.right].into_iter().find_map(|operand| match &operand.term {
            Term::Literal(value_type, text) => Some((*value_type, text)),
            _ => None,
        })
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Operand {
    pub site: Site,
    pub cast: Option<ValueType>,
    pub term: Term,
}

impl Operand {
    /// The name of the parameter that it reads, whoever has that.
    pub fn parameter(&self) -> Option<&Name> {
        match &self.term {
            Term::Literal(..) => None,
            Term::Parameter(name) | Term::Member { name, .. } => Some(&name.name),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Term {
    /// The text of a number, or the contents of a string.
    Literal(ValueType, Name),
    Parameter(Word),
    /// `OBJECT.PARAMETER`; no owner means `THIS`.
    Member {
        owner: Option<Mention>,
        name: Word,
    },
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Argument {
    pub name: Word,
    pub value: Operand,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub site: Site,
    pub op: Op,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Do {
        command: Word,
        arguments: Vec<Argument>,
        to: Mention,
    },
    Call {
        name: Word,
        function: Option<usize>,
        arguments: Vec<Argument>,
    },
    MoveTo(Destination),
    If {
        branches: Vec<(Condition, Vec<Instruction>)>,
        otherwise: Vec<Instruction>,
    },
    Wait(Vec<Mention>),
    WaitFor(Vec<When>),
    For(Vec<Instruction>),
    Insert {
        object: Mention,
        set: Mention,
    },
    /// No object means `remove_all`.
    Remove {
        object: Option<Mention>,
        set: Mention,
    },
    Create {
        object: Mention,
        class: Word,
    },
    Destroy(Mention),
    Set {
        target: Operand,
        cast: Option<ValueType>,
        left: Operand,
        right: Option<(char, Operand)>,
    },
    Sleep(Operand),
    Report(Vec<Operand>),
}

impl Body {
    pub fn when(&self, clause: ClauseId) -> &When {
        &self.states[clause.state].whens[clause.index]
    }

    pub fn clauses(&self) -> impl Iterator<Item = (ClauseId, &When)> {
        self.states.iter().with_ids::<StateId>().flat_map(|(state, declared)| {
            declared.whens.iter().enumerate().map(move |(index, when)| (ClauseId { state, index }, when))
        })
    }

    pub(super) fn sending_clauses(&self) -> Vec<ClauseId> {
        let may_send = |(clause, when): &(ClauseId, &When)| match when.response {
            Response::Do { action: Some(action), .. } => instructions(&self.states[clause.state].actions[action].block)
                .any(|it| matches!(it.op, Op::Do { .. } | Op::Call { .. })),
            _ => false,
        };
        self.clauses().filter(may_send).map(|(clause, _)| clause).collect()
    }

    /// The conditions that decide where it rests: those of its clauses, and of what these run.
    pub fn deciding_conditions(&self) -> Vec<&Condition> {
        let (mut conditions, mut pending) = (Vec::new(), Vec::new());
        let mut seen = FxHashSet::default();
        for (clause, when) in self.clauses() {
            conditions.push(&when.condition);
            if let Response::Do { action: Some(action), .. } = when.response {
                pending.push(&self.states[clause.state].actions[action]);
            }
        }
        while let Some(routine) = pending.pop() {
            for Instruction { op, .. } in
                seen.insert(routine.site).then(|| instructions(&routine.block)).into_iter().flatten()
            {
                conditions.extend(op.conditions());
                if let Op::Call { function: Some(function), .. } = op {
                    pending.push(&self.functions[*function]);
                }
            }
        }
        conditions
    }

    pub fn deciding_tests(&self) -> impl Iterator<Item = &StateTest> {
        self.deciding_conditions().into_iter().flat_map(|condition| condition.tests(self))
    }

    /// Every function, then every action with its state.
    pub fn routines(&self) -> impl Iterator<Item = (Option<StateId>, &Action)> {
        let of_states = self.states.iter().with_ids::<StateId>();
        let actions = of_states.flat_map(|(id, state)| state.actions.iter().map(move |action| (Some(id), action)));
        self.functions.iter().map(|function| (None, function)).chain(actions)
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.routines().flat_map(|(_, routine)| instructions(&routine.block))
    }

    pub fn state_named(&self, name: &str) -> Option<StateId> {
        self.states.iter().position_id(|state| state.name.name.is(name))
    }
}

impl State {
    pub fn action_named(&self, name: &str) -> Option<usize> {
        self.actions.iter().position(|action| action.name.name.is(name))
    }
}

pub(super) fn first_equal(tests: &[StateTest]) -> Vec<usize> {
    let mut first = FxHashMap::default();
    let first_of = |(id, test): (usize, &StateTest)| {
        let states: SmallVec<[Name; 4]> = test.states.iter().map(|state| state.name.clone()).collect();
        *first.entry((test.of.subject, test.any, test.negated, states)).or_insert(id)
    };
    tests.iter().enumerate().map(first_of).collect()
}

/// Every instruction of a block, nested ones too, in source order.
pub fn instructions(block: &[Instruction]) -> impl Iterator<Item = &Instruction> {
    let mut current = block.iter();
    let mut pending = Vec::new();
    std::iter::from_fn(move || {
        loop {
            let Some(instruction) = current.next() else {
                current = pending.pop()?;
                continue;
            };
            if matches!(instruction.op, Op::If { .. } | Op::For(_)) {
                pending.push(std::mem::take(&mut current));
                pending.extend(instruction.op.blocks().into_iter().rev().map(|nested| nested.iter()));
            }
            return Some(instruction);
        }
    })
}

impl Op {
    /// Whether it does more than send, branch, wait for an answer, report or end the action.
    pub fn has_side_effects(&self) -> bool {
        !matches!(self, Op::Do { .. } | Op::If { .. } | Op::Wait(_) | Op::Report(_) | Op::MoveTo(_))
    }

    /// The set of an `insert` or `remove`.
    pub fn changed_set(&self) -> Option<SubjectId> {
        if let Op::Insert { set, .. } | Op::Remove { set, .. } = self { Some(set.subject) } else { None }
    }

    /// Whom it sends a command.
    pub fn receiver(&self) -> Option<Mention> {
        if let Op::Do { to, .. } = self { Some(*to) } else { None }
    }

    pub fn blocks(&self) -> Vec<&[Instruction]> {
        match self {
            Op::If { branches, otherwise } => {
                branches.iter().map(|(_, block)| block.as_slice()).chain([otherwise.as_slice()]).collect()
            }
            Op::For(block) => vec![block],
            _ => Vec::new(),
        }
    }

    pub fn conditions(&self) -> Vec<&Condition> {
        match self {
            Op::If { branches, .. } => branches.iter().map(|(condition, _)| condition).collect(),
            Op::WaitFor(whens) => whens.iter().map(|when| &when.condition).collect(),
            _ => Vec::new(),
        }
    }

    pub fn destinations(&self) -> impl Iterator<Item = &Destination> {
        let (own, whens) = match self {
            Op::MoveTo(destination) => (Some(destination), &[][..]),
            Op::WaitFor(whens) => (None, whens.as_slice()),
            _ => (None, &[][..]),
        };
        own.into_iter().chain(whens.iter().filter_map(|when| when.response.destination()))
    }
}

impl When {
    /// Whether anything happens when it fires.
    pub fn has_response(&self) -> bool {
        matches!(self.response, Response::MoveTo(_) | Response::Do { action: Some(_), .. })
    }
}

impl Response {
    pub fn destination(&self) -> Option<&Destination> {
        match self {
            Response::MoveTo(destination) => Some(destination),
            _ => None,
        }
    }
}

impl Condition {
    /// The simple conditions, from left to right.
    pub fn leaves(&self) -> impl Iterator<Item = &Condition> {
        let mut first = Some(self);
        let mut pending = Vec::new();
        std::iter::from_fn(move || {
            loop {
                match first.take().or_else(|| pending.pop())? {
                    Condition::Or(parts) | Condition::And(parts) => pending.extend(parts.iter().rev()),
                    Condition::Not(inner) => first = Some(inner),
                    leaf => return Some(leaf),
                }
            }
        })
    }

    /// What a simple condition selects, unless it is a comparison.
    pub fn subject(&self, body: &Body) -> Option<SubjectId> {
        match self {
            Condition::Test(test) => Some(body.tests[*test].of.subject),
            Condition::Empty { set, .. } => Some(set.subject),
            _ => None,
        }
    }

    /// The subjects without which fwFSM cuts a simple condition out: what it selects, or whose parameters it compares.
    pub fn needed_subjects(&self, body: &Body) -> impl Iterator<Item = SubjectId> {
        let owner = |operand: &Operand| match operand.term {
            Term::Member { owner, .. } => owner.map(|it| it.subject),
            _ => None,
        };
        let needed = match self {
            Condition::Compare(id) => [&body.comparisons[*id].left, &body.comparisons[*id].right].map(owner),
            _ => [self.subject(body), None],
        };
        needed.into_iter().flatten()
    }

    pub fn tests<'a>(&'a self, body: &'a Body) -> impl Iterator<Item = &'a StateTest> {
        self.leaves().filter_map(|leaf| match leaf {
            Condition::Test(test) => Some(&body.tests[*test]),
            _ => None,
        })
    }
}

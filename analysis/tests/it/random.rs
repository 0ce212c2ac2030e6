//! Seeded random systems in a model of the tests' own, and their text.

use crate::fixture::Fixture;
use fastrand::Rng;

pub const STATES: [&str; 4] = ["OFF", "ON", "ERROR", "DEAD"];
pub const DEAD: usize = 3;
pub const COMMANDS: [&str; 2] = ["UP", "DOWN"];
/// The second is a rival of the first.
pub const COMPARISONS: [&str; 5] = ["P0 == 1", "P0 == 2", "P1 == 1", "_STATE_ == \"OFF\"", "_STATE_ == \"ON\""];

#[derive(Debug, Clone)]
pub enum Cond {
    Test {
        any: bool,
        target: usize,
        negated: bool,
        states: Vec<usize>,
    },
    Empty(usize),
    /// An index into [`COMPARISONS`].
    Compare(usize),
    Not(Box<Cond>),
    And(Box<Cond>, Box<Cond>),
    Or(Box<Cond>, Box<Cond>),
}

#[derive(Debug, Clone)]
pub enum Act {
    Send(usize, usize),
    Move(usize),
    Sleep,
    If(Cond, Vec<Act>, Vec<Act>),
    Wait(usize),
    /// With one clause, which moves or else continues.
    WaitFor(Cond, Option<usize>),
    /// Of the type's function.
    Call,
    Set(usize, bool),
    /// Puts the object of target 0 into a set, or takes it out.
    Insert(usize, bool),
}

#[derive(Debug, Clone, Copy)]
pub enum Then {
    Move(usize),
    Do(usize),
    Stay,
}

#[derive(Debug, Clone, Default)]
pub struct State {
    pub whens: Vec<(Cond, Then)>,
    /// By command.
    pub actions: [Option<Vec<Act>>; 2],
}

#[derive(Debug, Clone)]
pub enum Target {
    Children,
    Type(usize),
    Object(usize),
    Set {
        members: Vec<usize>,
        removable: bool,
    },
    /// The set that is this target of that other type.
    Borrowed(usize, usize),
}

#[derive(Debug, Clone, Default)]
pub struct Type {
    pub states: Vec<State>,
    pub is_device: bool,
    pub targets: Vec<Target>,
    pub function: Vec<Act>,
    /// By state, or else none.
    pub colours: Vec<Option<&'static str>>,
}

#[derive(Debug, Clone)]
pub struct System {
    /// Then node `n` is the only object of type `n`.
    pub is_plain: bool,
    pub types: Vec<Type>,
    /// Each node's type, and for templates its children.
    pub nodes: Vec<(usize, Vec<usize>)>,
    pub control_units: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub plain: bool,
    pub comparisons: bool,
    /// Many `do` clauses that send, and few clauses that move.
    pub commanding: bool,
    /// `wait`, `wait_for`, `call`, and several commands to one child.
    pub waits: bool,
    /// `set`, and in plain SML `insert` and `remove`.
    pub changes: bool,
    /// In plain SML, some objects use the sets of others.
    pub shared_sets: bool,
    pub control_units: bool,
}

struct Maker<'a> {
    random: &'a mut Rng,
    options: Options,
    targets: Vec<Target>,
    states: usize,
}

impl Maker<'_> {
    fn cond(&mut self, depth: usize) -> Cond {
        let target = self.random.usize(..self.targets.len());
        let is_object = matches!(self.targets[target], Target::Object(_));
        match self.random.u8(..if depth == 0 { 14 } else { 20 }) {
            0 if !is_object => Cond::Empty(target),
            1 | 2 if self.options.comparisons => Cond::Compare(self.random.usize(..COMPARISONS.len())),
            0..14 => {
                let mut states: Vec<usize> = (0..self.random.usize(1..3)).map(|_| self.random.usize(..7) % 4).collect();
                states.dedup();
                Cond::Test { any: !is_object && self.random.bool(), target, negated: self.random.u8(..4) == 0, states }
            }
            14 => Cond::Not(self.cond(depth - 1).into()),
            15..18 => Cond::And(self.cond(depth - 1).into(), self.cond(depth - 1).into()),
            _ => Cond::Or(self.cond(depth - 1).into(), self.cond(depth - 1).into()),
        }
    }

    fn waiting(&mut self, target: usize) -> Vec<Act> {
        match self.random.u8(..10) {
            0..3 => vec![Act::Wait(target)],
            3..5 => vec![Act::Call],
            5 => vec![Act::WaitFor(self.cond(0), self.random.bool().then_some(0))],
            _ => (0..self.random.usize(2..4)).map(|_| Act::Send(self.random.usize(..2), target)).collect(),
        }
    }

    fn block(&mut self, depth: usize) -> Vec<Act> {
        let mut block = Vec::new();
        for _ in 0..self.random.usize(1..3) {
            let target = if self.options.waits || self.options.changes { self.random.usize(..3) } else { 0 };
            match self.options {
                Options { waits: true, .. } if self.random.u8(..3) == 0 => block.extend(self.waiting(target)),
                Options { changes: true, plain, .. } if self.random.u8(..4) == 0 => {
                    block.push(match plain && target > 0 {
                        true => Act::Insert(target, self.random.bool()),
                        false => Act::Set(self.random.usize(..2), self.random.bool()),
                    })
                }
                _ => {}
            }
            let sends = if self.options.commanding { 6 } else { 2 };
            match self.random.u8(..8 + sends) {
                0..3 => return [block, vec![Act::Move(self.random.usize(..self.states))]].concat(),
                3 if !self.options.commanding => block.push(Act::Sleep),
                3..8 if depth > 0 => {
                    let (cond, then) = (self.cond(1), self.block(depth - 1));
                    block.push(Act::If(
                        cond,
                        then,
                        if self.random.bool() { self.block(depth - 1) } else { Vec::new() },
                    ));
                }
                3..6 => return [block, vec![Act::Move(self.random.usize(..self.states))]].concat(),
                _ => block.push(Act::Send(self.random.usize(..2), self.random.usize(..self.targets.len()))),
            }
        }
        block
    }

    fn state(&mut self, own: usize) -> State {
        let actions = [0, 1].map(|_| (self.random.u8(..3) > 0).then(|| self.block(2)));
        let when = |_| {
            let command = self.random.usize(..2);
            let then = match self.random.u8(..if self.options.commanding { 14 } else { 8 }) {
                0 => Then::Stay,
                6.. if actions[command].is_some() => Then::Do(command),
                _ => Then::Move((own + self.random.usize(1..self.states)) % self.states),
            };
            (self.cond(2), then)
        };
        let count = [1, 2, 2, 3][own];
        State { whens: (0..count).map(when).collect(), actions }
    }
}

/// Every instruction, nested ones too.
pub fn flattened<'a>(block: &'a [Act]) -> Vec<&'a Act> {
    let nested = |act: &'a Act| match act {
        Act::If(_, then, otherwise) => [flattened(then), flattened(otherwise)].concat(),
        _ => Vec::new(),
    };
    block.iter().flat_map(|act| [vec![act], nested(act)].concat()).collect()
}

impl Type {
    pub fn acts(&self) -> impl Iterator<Item = &Act> {
        self.states.iter().flat_map(|state| state.actions.iter().flatten()).flat_map(|block| flattened(block))
    }
}

impl System {
    pub fn random(seed: u64, options: Options) -> System {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(3..=if options.plain { 5 } else { 6 });
        let (type_count, devices) =
            if options.plain { (count, random.usize(1..count - 1)) } else { (4, random.usize(1..3)) };
        let mut types = Vec::new();
        for id in 0..type_count {
            // Mostly downwards, but objects may also watch each other and themselves.
            let object = |random: &mut Rng| {
                if random.u8(..8) == 0 { random.usize(..count) } else { random.usize((id + 1).min(count - 1)..count) }
            };
            let target = |index: usize| match (options.plain, index) {
                (false, 0) => Target::Children,
                (false, _) => Target::Type(random.usize(1..type_count)),
                (true, 0) => Target::Object(object(random)),
                (true, _) => {
                    let mut members: Vec<usize> = (0..random.usize(..4)).map(|_| object(random)).collect();
                    members.sort_unstable();
                    members.dedup();
                    Target::Set { members, removable: random.bool() }
                }
            };
            let targets: Vec<Target> = (0..3).map(target).collect();
            let (is_device, states) = (id >= type_count - devices, random.usize(2..=3));
            let mut maker = Maker { random, options, targets, states };
            let states = (0..states).map(|own| if is_device { State::default() } else { maker.state(own) }).collect();
            let function =
                if options.waits && !is_device { vec![Act::Send(id % 2, 0), Act::Wait(0)] } else { Vec::new() };
            types.push(Type { states, is_device, targets: maker.targets, function, colours: Vec::new() });
        }
        let type_of = |node: usize| {
            if options.plain || node == 0 { node } else { random.usize(usize::from(node > 2)..type_count) }
        };
        let mut nodes: Vec<(usize, Vec<usize>)> = (0..count).map(type_of).map(|id| (id, Vec::new())).collect();
        for child in (1..count).filter(|_| !options.plain) {
            for _ in 0..1 + usize::from(random.u8(..3) == 0) {
                let parent = random.usize(..child);
                let parent = if types[nodes[parent].0].is_device { 0 } else { parent };
                if !nodes[parent].1.contains(&child) {
                    nodes[parent].1.push(child);
                }
            }
        }
        for id in (0..type_count).filter(|_| options.shared_sets && options.plain) {
            let owner = random.usize(..type_count - devices);
            if owner != id {
                types[id].targets[2] = Target::Borrowed(owner, 1);
            }
        }
        let is_unit = |_: &usize| options.control_units && !options.plain && random.u8(..3) > 0;
        System { is_plain: options.plain, types, nodes, control_units: (1..count).filter(is_unit).collect() }
    }

    pub fn type_name(&self, id: usize) -> String {
        format!("{}{id}", if self.is_plain { "N" } else { "T" })
    }

    fn target_text(&self, owner: usize, target: usize, any: Option<bool>) -> String {
        let [template, plain] = match any {
            Some(true) => ["$ANY$", "any_in "],
            Some(false) => ["$ALL$", "all_in "],
            None => ["$", ""],
        };
        match self.types[owner].targets[target] {
            Target::Children => format!("{template}FwCHILDREN"),
            Target::Type(id) => format!("{template}T{id}"),
            Target::Object(node) => format!("N{node}"),
            Target::Set { .. } => format!("{plain}SET_{owner}_{target}"),
            Target::Borrowed(owner, target) => format!("{plain}SET_{owner}_{target}"),
        }
    }

    /// With only the parentheses that precedence needs, round tests aside.
    fn cond_text(&self, owner: usize, cond: &Cond, tightness: u8) -> String {
        let (own, text) = match cond {
            Cond::Or(a, b) => (0, format!("{} or {}", self.cond_text(owner, a, 0), self.cond_text(owner, b, 1))),
            Cond::And(a, b) => (1, format!("{} and {}", self.cond_text(owner, a, 1), self.cond_text(owner, b, 2))),
            Cond::Not(inner) => (2, format!("not {}", self.cond_text(owner, inner, 2))),
            Cond::Empty(target) => (3, format!("( {} empty )", self.target_text(owner, *target, None))),
            Cond::Compare(index) => (3, format!("( {} )", COMPARISONS[*index])),
            Cond::Test { any, target, negated, states } => {
                let states: Vec<&str> = states.iter().map(|&state| STATES[state]).collect();
                let not = if *negated { "not_" } else { "" };
                (
                    3,
                    format!(
                        "( {} {not}in_state {{{}}} )",
                        self.target_text(owner, *target, Some(*any)),
                        states.join(",")
                    ),
                )
            }
        };
        if own < tightness { format!("( {text} )") } else { text }
    }

    fn block_text(&self, owner: usize, block: &[Act]) -> String {
        let text = |act: &Act| match act {
            Act::Send(command, target) => {
                format!("do {} {}\n", COMMANDS[*command], self.target_text(owner, *target, Some(false)))
            }
            Act::Move(state) => format!("move_to {}\n", STATES[*state]),
            Act::Sleep => "sleep 1\n".into(),
            Act::Wait(target) => format!("wait ( {} )\n", self.target_text(owner, *target, Some(false))),
            Act::WaitFor(cond, to) => {
                let then = to.map_or("continue".into(), |to| format!("move_to {}", STATES[to]));
                format!("wait_for\nwhen {} {then}\nend_wait_for\n", self.cond_text(owner, cond, 3))
            }
            Act::Call => "call F\n".into(),
            Act::Set(parameter, value) => format!("set P{parameter} = {}\n", u8::from(*value)),
            Act::Insert(set, is_insert) => {
                let [object, set] = [0, *set].map(|target| self.target_text(owner, target, None));
                if *is_insert { format!("insert {object} in {set}\n") } else { format!("remove {object} from {set}\n") }
            }
            Act::If(cond, then, otherwise) => {
                let otherwise = if otherwise.is_empty() {
                    String::new()
                } else {
                    format!("else\n{}", self.block_text(owner, otherwise))
                };
                format!(
                    "if {} then\n{}{otherwise}endif\n",
                    self.cond_text(owner, cond, 3),
                    self.block_text(owner, then)
                )
            }
        };
        block.iter().map(text).collect()
    }

    /// Each when clause ends in a comment with its state and index, by which a test knows it after an edit.
    fn type_text(&self, id: usize) -> String {
        let declared = &self.types[id];
        let head = if self.is_plain { "object" } else { "class" };
        let mut text =
            format!("{head}: {}{}\n", self.type_name(id), if declared.is_device { " /associated" } else { "" });
        text += if declared.is_device { "" } else { "parameters: int P0 = 0, int P1 = 0\n" };
        if !declared.function.is_empty() {
            text += &format!("function: F\n{}", self.block_text(id, &declared.function));
        }
        for (own, state) in declared.states.iter().enumerate() {
            let colour = declared.colours.get(own).copied().flatten().map(|it| format!("\t!color: {it}"));
            text += &format!("state: {}{}\n", STATES[own], colour.unwrap_or_default());
            for (index, (cond, then)) in state.whens.iter().enumerate() {
                let then = match then {
                    Then::Move(to) => format!("move_to {}", STATES[*to]),
                    Then::Do(command) => format!("do {}", COMMANDS[*command]),
                    Then::Stay => "stay_in_state".into(),
                };
                text += &format!("when {} {then} ! {own} {index}\n", self.cond_text(id, cond, 3));
            }
            text += if declared.is_device { "action: UP\naction: DOWN\n" } else { "" };
            for (command, block) in COMMANDS.iter().zip(&state.actions) {
                text += &block
                    .iter()
                    .map(|block| format!("action: {command}\n{}", self.block_text(id, block)))
                    .collect::<String>();
            }
        }
        text
    }

    pub fn files(&self, with_hierarchy: bool) -> Vec<(String, String)> {
        if self.is_plain {
            let mut text: String = (0..self.types.len()).map(|id| self.type_text(id)).collect();
            let mut operator = String::from("object: Operator\nstate: READY\naction: EXCLUDE(WHO)\n");
            for (owner, declared) in self.types.iter().enumerate() {
                for (index, target) in declared.targets.iter().enumerate() {
                    let Target::Set { members, removable } = target else { continue };
                    let members: Vec<String> = members.iter().map(|node| format!("N{node}")).collect();
                    text += &format!("objectset: SET_{owner}_{index} {{{}}}\n", members.join(", "));
                    operator +=
                        &if *removable { format!("remove $(WHO) from SET_{owner}_{index}\n") } else { String::new() };
                }
            }
            return vec![("domain.sml".into(), text + &operator)];
        }
        let mut files: Vec<_> = (0..self.types.len()).map(|id| (format!("T{id}.fsm"), self.type_text(id))).collect();
        let mut table = String::from("node,type,parent,sees_siblings,control_unit\nN0,T0,,no,yes\n");
        for (parent, (_, children)) in self.nodes.iter().enumerate() {
            for child in children {
                let is_unit = if self.control_units.contains(child) { "yes" } else { "no" };
                table += &format!("N{child},T{},N{parent},no,{is_unit}\n", self.nodes[*child].0);
            }
        }
        files.extend(with_hierarchy.then(|| ("hierarchy.csv".into(), table)));
        files
    }

    pub fn fixture(&self) -> Fixture {
        Fixture::of(self.files(true))
    }
}

/// The state and index that [`System::files`] wrote on the line of a span.
pub fn clause_at(fixture: &Fixture, span: smi_analysis::Span) -> (usize, usize) {
    let text = fixture.analysis.text(span.file);
    let mark = text[span.range.start().into()..].lines().next().unwrap().rsplit_once("! ").unwrap().1;
    let (state, index) = mark.split_once(' ').unwrap();
    (state.parse().unwrap(), index.parse().unwrap())
}

//! A machine's clauses and actions as numbered lines, so that one number says where a node is. Calls are inlined.

use super::{Slot, Unsupported};
use crate::model::{
    Action, Argument, Body, Condition, Destination, Instruction, Machine, Name, Op, Response, Site, StateId, SubjectId,
    When,
};

const MAX_CALL_DEPTH: usize = 16;

pub struct Program<'a> {
    pub machine: &'a Machine,
    /// Line 0 is unused: a node that is there waits for a command. Then comes a line for each `move_to` clause.
    pub lines: Vec<Line<'a>>,
    pub first_action_line: usize,
    /// For each state and clause, where a node goes when it fires; 0 if it stays.
    pub responses: Vec<Vec<usize>>,
    /// For each state, the commands that it takes and the first line of each.
    pub entries: Vec<Vec<(Slot, usize)>>,
    pub frames: Vec<Frame<'a>>,
    /// How many parameters a node needs room for: its own, then those of the deepest chain of calls.
    pub variables: usize,
    /// For each state and clause, the subjects that its condition tests.
    pub named: Vec<Vec<Vec<SubjectId>>>,
}

/// An action, or one inlined call of a function.
pub struct Frame<'a> {
    pub routine: Option<&'a Action>,
    /// The variable of its first parameter.
    pub first_variable: usize,
}

pub struct Line<'a> {
    pub code: LineCode<'a>,
    pub site: Site,
    pub frame: usize,
}

pub enum LineCode<'a> {
    Send {
        command: Slot,
        arguments: &'a [Argument],
        to: SubjectId,
    },
    /// The first line of each branch, of the `else`, and of what follows.
    Branch {
        branches: &'a [(Condition, Vec<Instruction>)],
        starts: Vec<usize>,
        named: Vec<SubjectId>,
    },
    Wait(Vec<SubjectId>),
    /// With the subjects that each clause names.
    WaitFor(&'a [When], Vec<Vec<SubjectId>>),
    Sleep,
    Jump(usize),
    /// Sets the parameters of a called frame.
    Bind(usize, &'a [Argument]),
    /// `set`, `report`, `insert` or `remove`.
    Effect(&'a Op),
    End(Option<&'a Destination>),
    Unsupported(&'static str),
}

impl LineCode<'_> {
    /// A step executes one line, and goes on until the next that may have to wait for other nodes.
    pub fn may_wait(&self) -> bool {
        matches!(
            self,
            LineCode::Send { .. }
                | LineCode::Branch { .. }
                | LineCode::Wait(_)
                | LineCode::WaitFor(..)
                | LineCode::Sleep
        )
    }
}

/// The subjects whose states some conditions test.
fn named<'a>(body: &'a Body, conditions: impl IntoIterator<Item = &'a Condition>) -> Vec<SubjectId> {
    let mut subjects: Vec<SubjectId> =
        conditions.into_iter().flat_map(|it| it.tests(body)).map(|test| test.of.subject).collect();
    subjects.sort_unstable();
    subjects.dedup();
    subjects
}

impl<'a> Program<'a> {
    pub fn new(machine: &'a Machine, commands: &[Name]) -> Result<Program<'a>, Unsupported> {
        if machine.has_syntax_error {
            return Err(Unsupported(format!("`{}` has a syntax error", machine.name.name)));
        }
        let body = &*machine.body;
        let mut program = Program {
            machine,
            lines: vec![Line { code: LineCode::End(None), site: machine.site, frame: 0 }],
            first_action_line: 0,
            responses: body.states.iter().map(|state| vec![0; state.whens.len()]).collect(),
            entries: Vec::new(),
            frames: vec![Frame { routine: None, first_variable: body.parameters.len() }],
            variables: body.parameters.len(),
            named: body
                .states
                .iter()
                .map(|state| state.whens.iter().map(|when| named(body, [&when.condition])).collect())
                .collect(),
        };
        for (clause, when) in body.clauses() {
            if let Response::MoveTo(destination) = &when.response {
                program.responses[clause.state][clause.index] =
                    program.push(LineCode::End(Some(destination)), when.site, 0);
            }
        }
        program.first_action_line = program.lines.len();
        for (id, state) in body.states.iter().enumerate() {
            let mut entries = Vec::new();
            for action in &state.actions {
                let frame = program.frame(action, body.parameters.len());
                entries.push((command_id(commands, &action.name.name), program.lines.len()));
                program.block(&action.block, frame, 0, commands);
                program.push(LineCode::End(None), action.site, frame);
            }
            for (when, response) in state.whens.iter().zip(&mut program.responses[id]) {
                if let Response::Do { action: Some(action), .. } = when.response {
                    *response = entries[action].1;
                }
            }
            program.entries.push(entries);
        }
        match program.is_too_long() {
            true => Err(Unsupported(format!("`{}` has too many instructions to run", machine.name.name))),
            false => Ok(program),
        }
    }

    fn is_too_long(&self) -> bool {
        self.lines.len() > Slot::MAX.into()
    }

    pub fn entry(&self, state: StateId, command: Slot) -> Option<usize> {
        self.entries[state].iter().find(|(taken, _)| *taken == command).map(|(_, line)| *line)
    }

    fn push(&mut self, code: LineCode<'a>, site: Site, frame: usize) -> usize {
        self.lines.push(Line { code, site, frame });
        self.lines.len() - 1
    }

    fn frame(&mut self, routine: &'a Action, first_variable: usize) -> usize {
        self.variables = self.variables.max(first_variable + routine.parameters.len());
        self.frames.push(Frame { routine: Some(routine), first_variable });
        self.frames.len() - 1
    }

    fn block(&mut self, block: &'a [Instruction], frame: usize, depth: usize, commands: &[Name]) {
        let body = &*self.machine.body;
        for &Instruction { ref op, site } in block {
            let code = match op {
                _ if self.is_too_long() => return,
                Op::Do { command, arguments, to } => {
                    LineCode::Send { command: command_id(commands, &command.name), arguments, to: to.subject }
                }
                Op::MoveTo(destination) => LineCode::End(Some(destination)),
                Op::Wait(awaited) => LineCode::Wait(awaited.iter().map(|mention| mention.subject).collect()),
                Op::WaitFor(whens) => {
                    LineCode::WaitFor(whens, whens.iter().map(|when| named(body, [&when.condition])).collect())
                }
                Op::Sleep(_) => LineCode::Sleep,
                Op::If { branches, .. } => {
                    let head = self.push(LineCode::Sleep, site, frame);
                    let (mut starts, mut exits) = (Vec::new(), Vec::new());
                    for block in op.blocks() {
                        starts.push(self.lines.len());
                        self.block(block, frame, depth, commands);
                        exits.push(self.push(LineCode::Sleep, site, frame));
                    }
                    let after = self.lines.len();
                    starts.push(after);
                    exits.into_iter().for_each(|exit| self.lines[exit].code = LineCode::Jump(after));
                    self.lines[head].code = LineCode::Branch { branches, starts, named: named(body, op.conditions()) };
                    continue;
                }
                Op::Call { function: Some(function), arguments, .. } if depth < MAX_CALL_DEPTH => {
                    let Frame { routine, first_variable } = self.frames[frame];
                    let called = self.frame(
                        &body.functions[*function],
                        first_variable + routine.map_or(0, |it| it.parameters.len()),
                    );
                    self.push(LineCode::Bind(called, arguments), site, frame);
                    self.block(&body.functions[*function].block, called, depth + 1, commands);
                    continue;
                }
                Op::Call { .. } => LineCode::Unsupported("a `call` that is recursive or names no function"),
                Op::Set { .. } | Op::Report(_) | Op::Insert { .. } | Op::Remove { .. } => LineCode::Effect(op),
                Op::For(_) => LineCode::Unsupported("`for`"),
                Op::Create { .. } => LineCode::Unsupported("`create_object`"),
                Op::Destroy(_) => LineCode::Unsupported("`destroy_object`"),
            };
            self.push(code, site, frame);
        }
    }
}

fn command_id(commands: &[Name], name: &str) -> Slot {
    commands.iter().position(|command| command.is(name)).map_or(0, |index| index as Slot + 1)
}

//! A running system as guarded transitions over three variables for each node: its state, its place and its queue.

use super::names::NameSpace;
use crate::model::{
    Body, ClauseId, Condition, Destination, Mention, Op, Requirements, Site, StateId, SubjectId, Use, When,
};
use crate::query::database::Db;
use crate::semantics::condition::is_deleted;
use crate::semantics::running::environment::Environment;
use crate::semantics::running::program::{LineCode, Program};
use crate::semantics::running::step::{Log, Move};
use crate::semantics::running::{PLACE, QUEUE, Running, STATE, Selection, Slot, Unit, UnitId};
use crate::simulate::narration;

/// A unit, and the offset of one of its slots.
pub type Variable = (UnitId, usize);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Expr {
    Is(Variable, usize),
    /// The unit is in the middle of an action.
    InAction(UnitId),
    Not(Box<Expr>),
    /// True if there are no parts.
    All(Vec<Expr>),
    /// False if there are no parts.
    Any(Vec<Expr>),
}

impl Expr {
    pub const TRUE: Expr = Expr::All(Vec::new());
    pub const FALSE: Expr = Expr::Any(Vec::new());

    pub fn all(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let mut parts: Vec<Expr> =
            parts.into_iter().flat_map(|part| if let Expr::All(inner) = part { inner } else { vec![part] }).collect();
        if parts.contains(&Expr::FALSE) {
            Expr::FALSE
        } else if parts.len() == 1 {
            parts.remove(0)
        } else {
            Expr::All(parts)
        }
    }

    pub fn any(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let mut parts: Vec<Expr> =
            parts.into_iter().flat_map(|part| if let Expr::Any(inner) = part { inner } else { vec![part] }).collect();
        if parts.contains(&Expr::TRUE) {
            Expr::TRUE
        } else if parts.len() == 1 {
            parts.remove(0)
        } else {
            Expr::Any(parts)
        }
    }

    pub fn not(self) -> Expr {
        match self {
            Expr::Not(inner) => *inner,
            _ if self == Expr::TRUE => Expr::FALSE,
            _ if self == Expr::FALSE => Expr::TRUE,
            other => Expr::Not(Box::new(other)),
        }
    }

    /// Both languages write conditions as C does. `leaf` writes a test, or its opposite.
    pub fn text(&self, leaf: &dyn Fn(&Expr, bool) -> String) -> String {
        let joined = |parts: &[Expr], operator: &str| {
            format!("({})", parts.iter().map(|part| part.text(leaf)).collect::<Vec<_>>().join(operator))
        };
        match self {
            _ if *self == Expr::TRUE => "true".into(),
            _ if *self == Expr::FALSE => "false".into(),
            Expr::All(parts) => joined(parts, " && "),
            Expr::Any(parts) => joined(parts, " || "),
            Expr::Not(inner) if matches!(**inner, Expr::All(_) | Expr::Any(_)) => format!("!{}", inner.text(leaf)),
            Expr::Not(inner) => leaf(inner, true),
            _ => leaf(self, false),
        }
    }
}

pub struct Transition {
    /// What the explorer calls it.
    pub kind: Move,
    pub guard: Expr,
    pub sets: Vec<(Variable, usize)>,
    /// Who looks at their clauses afterwards.
    pub woken: Vec<UnitId>,
    pub sent: Option<Slot>,
    /// The state that a `move_to` or a device enters.
    pub entered: Option<StateId>,
    pub comment: String,
}

/// If a free node looks at its clauses and `guard` is the first to hold, it goes to `place`.
pub struct Reaction {
    pub guard: Expr,
    pub place: usize,
    pub comment: String,
}

pub struct Model<'m, 'a> {
    db: &'m dyn Db,
    pub running: &'m Running<'a>,
    environment: &'m Environment,
    pub file: &'m Requirements,
    pub initial: Vec<Slot>,
    pub transitions: Vec<Transition>,
    /// For each unit.
    pub reactions: Vec<Vec<Reaction>>,
    pub nodes: NameSpace,
    pub states: NameSpace,
    pub commands: NameSpace,
    pub requirements: NameSpace,
}

impl<'m, 'a> Model<'m, 'a> {
    pub fn new(
        db: &'m dyn Db,
        running: &'m Running<'a>,
        environment: &'m Environment,
        file: &'m Requirements,
    ) -> Result<Self, String> {
        let mut model = Model {
            db,
            running,
            environment,
            file,
            initial: running.initial(&mut Log::default()),
            transitions: Vec::new(),
            reactions: Vec::new(),
            nodes: NameSpace::each("", running.units.iter().map(|unit| unit.name)),
            states: NameSpace::new("S_", running.units.iter().flat_map(|unit| &unit.kind.states)),
            commands: NameSpace::each("C_", &running.commands),
            requirements: NameSpace::each("require_", file.claims.iter().map(|it| &it.name.name)),
        };
        (0..running.units.len()).try_for_each(|unit| model.refuse_what_cannot_be_modelled(unit))?;
        for unit in 0..running.units.len() {
            model.reactions.push(model.reactions_of(unit));
            match &running.units[unit].program {
                Some(program) => model.add_logic(unit, program),
                None => model.add_device(unit),
            }
            model.add_operator(unit);
        }
        model.transitions.retain(|transition| transition.guard != Expr::FALSE);
        Ok(model)
    }

    fn refuse_what_cannot_be_modelled(&self, unit: UnitId) -> Result<(), String> {
        let Some(program) = &self.running.units[unit].program else { return Ok(()) };
        let machine = program.machine;
        let mut refused: Vec<(Site, &str)> =
            machine.body.comparisons.iter().map(|it| (it.site, "a comparison of parameters")).collect();
        machine.body.for_each_use(|_, used| match used {
            Use::Subject(it) if machine.subjects[it.subject].is_parameter() => refused.push((it.site, "`$(...)`")),
            Use::OwnState { name, state: None } => refused.push((name.site, "a move to an undeclared state")),
            _ => {}
        });
        for line in &program.lines {
            let by_parameter =
                |destination: Option<&Destination>| matches!(destination, Some(Destination::Parameter(_)));
            refused.extend(match &line.code {
                LineCode::Unsupported(what) => Some((line.site, *what)),
                LineCode::Effect(Op::Insert { .. }) => Some((line.site, "`insert`")),
                LineCode::Effect(Op::Remove { .. }) => Some((line.site, "`remove`")),
                LineCode::End(destination) if by_parameter(*destination) => Some((line.site, "`move_to $(...)`")),
                LineCode::WaitFor(whens, _) if whens.iter().any(|it| by_parameter(it.response.destination())) => {
                    Some((line.site, "`move_to $(...)`"))
                }
                _ => None,
            });
        }
        let Some((site, what)) = refused.into_iter().min() else { return Ok(()) };
        let (place, _) = narration::quote(self.db, self.running, unit, site).unwrap_or_default();
        Err(format!("{place}: `{}` uses {what}, which cannot be exported", machine.name.name))
    }

    fn comment(&self, unit: UnitId, site: Site) -> String {
        narration::quote(self.db, self.running, unit, site)
            .map(|(place, code)| format!("{place} {code}"))
            .unwrap_or_default()
    }

    pub fn state(&self, unit: UnitId, state: StateId) -> &str {
        self.states.of(&self.running.units[unit].kind.states[state]).unwrap_or_default()
    }

    pub fn command(&self, command: usize) -> &str {
        command.checked_sub(1).map_or("NO_COMMAND", |index| self.commands.at(index))
    }

    pub fn variable(&self, (unit, slot): Variable) -> String {
        format!("{}_{}", ["state", "place", "queue"][slot], self.nodes.at(unit))
    }

    pub fn value(&self, (unit, slot): Variable, value: usize) -> String {
        match slot {
            STATE => self.state(unit, value).into(),
            QUEUE => self.command(value).into(),
            _ => value.to_string(),
        }
    }

    /// A device has no place.
    pub fn variables(&self, unit: UnitId) -> impl Iterator<Item = Variable> + use<> {
        let has_place = self.running.units[unit].program.is_some();
        [STATE, PLACE, QUEUE].into_iter().filter(move |&slot| slot != PLACE || has_place).map(move |slot| (unit, slot))
    }

    pub fn initial_value(&self, (unit, slot): Variable) -> usize {
        self.initial[self.running.units[unit].base + slot].into()
    }

    pub fn first_action_line(&self, unit: UnitId) -> usize {
        self.running.units[unit].program.as_ref().map_or(usize::MAX, |program| program.first_action_line)
    }

    pub fn text(&self, expr: &Expr) -> String {
        expr.text(&|leaf, negated| match *leaf {
            Expr::Is(variable, value) => format!(
                "{} {} {}",
                self.variable(variable),
                if negated { "!=" } else { "==" },
                self.value(variable, value)
            ),
            Expr::InAction(unit) => format!(
                "{} {} {}",
                self.variable((unit, PLACE)),
                if negated { "<" } else { ">=" },
                self.first_action_line(unit)
            ),
            _ => String::new(),
        })
    }

    pub fn holds_at_start(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Is(variable, value) => self.initial_value(*variable) == *value,
            Expr::InAction(unit) => self.initial_value((*unit, PLACE)) >= self.first_action_line(*unit),
            Expr::Not(inner) => !self.holds_at_start(inner),
            Expr::All(parts) => parts.iter().all(|part| self.holds_at_start(part)),
            Expr::Any(parts) => parts.iter().any(|part| self.holds_at_start(part)),
        }
    }

    fn members(&self, unit: UnitId, subject: SubjectId) -> &'m [UnitId] {
        match &self.running.units[unit].selections[subject] {
            Selection::Fixed(units) => units,
            _ => &[],
        }
    }

    /// `None` is GHOST, which depends only on the tree and so is settled here.
    fn truth(
        &self,
        body: &Body,
        condition: &Condition,
        members: &dyn Fn(SubjectId) -> Option<&'m [UnitId]>,
    ) -> Option<Expr> {
        let parts = |parts: &[Condition]| {
            Some(parts.iter().filter_map(|it| self.truth(body, it, members)).collect::<Vec<_>>())
                .filter(|it| !it.is_empty())
        };
        match condition {
            Condition::Or(inner) => parts(inner).map(Expr::any),
            Condition::And(inner) => parts(inner).map(Expr::all),
            Condition::Not(inner) => self.truth(body, inner, members).map(Expr::not),
            Condition::Empty { set, negated } => {
                members(set.subject).map(|it| if it.is_empty() != *negated { Expr::TRUE } else { Expr::FALSE })
            }
            Condition::Test(test) => {
                let test = &body.tests[*test];
                let matches = |&child: &UnitId| {
                    let states =
                        test.states.iter().filter_map(|word| self.running.units[child].kind.state_named(&word.name));
                    let is_listed = Expr::any(states.map(|state| Expr::Is((child, STATE), state)));
                    if test.negated { is_listed.not() } else { is_listed }
                };
                let each = members(test.of.subject).filter(|it| !it.is_empty())?.iter().map(matches);
                Some(if test.any { Expr::any(each) } else { Expr::all(each) })
            }
            Condition::Compare(_) | Condition::Missing => None,
        }
    }

    fn is_deleted(&self, unit: UnitId, subject: SubjectId) -> bool {
        matches!(self.running.units[unit].selections[subject], Selection::Deleted)
    }

    fn condition(&self, unit: UnitId, body: &Body, condition: &Condition) -> Expr {
        let members = |subject| (!self.is_deleted(unit, subject)).then(|| self.members(unit, subject));
        self.truth(body, condition, &members).unwrap_or(Expr::FALSE)
    }

    pub fn required(&self, condition: &Condition) -> Expr {
        self.truth(&self.file.conditions, condition, &|subject| Some(&self.environment.selected[subject]))
            .unwrap_or(Expr::FALSE)
    }

    pub fn selected(&self, mention: Mention) -> &[UnitId] {
        &self.environment.selected[mention.subject]
    }

    fn none_busy(&self, unit: UnitId, subjects: &[SubjectId]) -> Expr {
        let children: std::collections::BTreeSet<UnitId> =
            subjects.iter().flat_map(|&it| self.members(unit, it)).copied().filter(|&it| it != unit).collect();
        let is_free = |child: UnitId| {
            [
                Some(Expr::Is((child, QUEUE), 0)),
                self.running.units[child].program.as_ref().map(|_| Expr::InAction(child).not()),
            ]
        };
        Expr::all(children.into_iter().flat_map(is_free).flatten())
    }

    pub fn settled(&self) -> Expr {
        let is_idle =
            |unit: UnitId| self.variables(unit).filter(|it| it.1 != STATE).map(|variable| Expr::Is(variable, 0));
        let devices = self.environment.devices.iter().enumerate();
        let rests = devices.flat_map(|(unit, device)| {
            device.proceeds.iter().map(move |&(from, _)| Expr::Is((unit, STATE), from).not())
        });
        Expr::all((0..self.running.units.len()).flat_map(is_idle).chain(rests))
    }

    /// Some node is at a `wait_for`, from which a device might yet release it.
    pub fn at_wait_for(&self) -> Expr {
        let lines = self.running.units.iter().enumerate().flat_map(|(unit, it)| {
            it.program.iter().flat_map(|it| it.lines.iter().enumerate()).map(move |line| (unit, line))
        });
        Expr::any(
            lines
                .filter(|(_, (_, line))| matches!(line.code, LineCode::WaitFor(..)))
                .map(|(unit, (place, _))| Expr::Is((unit, PLACE), place)),
        )
    }

    fn reactions_of(&self, unit: UnitId) -> Vec<Reaction> {
        let Some(program) = &self.running.units[unit].program else { return Vec::new() };
        let body = &program.machine.body;
        let reaction = |(ClauseId { state, index }, when): (ClauseId, &When)| Reaction {
            guard: Expr::all([
                Expr::Is((unit, STATE), state),
                self.condition(unit, body, &when.condition),
                self.none_busy(unit, &program.named[state][index]),
            ]),
            place: program.responses[state][index],
            comment: self.comment(unit, when.site),
        };
        body.clauses().map(reaction).filter(|reaction| reaction.guard != Expr::FALSE).collect()
    }

    fn add(&mut self, kind: Move, guard: Expr, sets: Vec<(Variable, usize)>, comment: String) -> &mut Transition {
        self.transitions.push_mut(Transition {
            kind,
            guard,
            sets,
            woken: Vec::new(),
            sent: None,
            entered: None,
            comment,
        })
    }

    fn add_logic(&mut self, unit: UnitId, program: &Program) {
        let (body, parents) = (&program.machine.body, &self.running.units[unit].parents);
        for (state, entries) in program.entries.iter().enumerate() {
            let waiting = [Expr::Is((unit, STATE), state), Expr::Is((unit, PLACE), 0)];
            for (action, &(command, line)) in
                entries.iter().enumerate().filter(|(_, it)| program.entry(state, it.0) == Some(it.1))
            {
                let guard = Expr::all(waiting.clone().into_iter().chain([Expr::Is((unit, QUEUE), command.into())]));
                self.add(
                    Move::Step(unit),
                    guard,
                    vec![((unit, QUEUE), 0)],
                    self.comment(unit, body.states[state].actions[action].site),
                );
                self.go_on(unit, program, line);
            }
            let unknown = entries
                .iter()
                .map(|(command, _)| usize::from(*command))
                .chain([0])
                .map(|it| Expr::Is((unit, QUEUE), it).not());
            let comment = format!("state {} drops any other command", body.states[state].name.name);
            self.add(
                Move::Step(unit),
                Expr::all(waiting.into_iter().chain(unknown)),
                vec![((unit, QUEUE), 0)],
                comment,
            )
            .woken
            .clone_from(parents);
        }
        let is_entered = |place: usize| program.responses.iter().flatten().any(|&response| response == place);
        for (place, line) in
            program.lines.iter().enumerate().skip(1).filter(|(place, line)| line.code.may_wait() || is_entered(*place))
        {
            let (here, comment) = (Expr::Is((unit, PLACE), place), self.comment(unit, line.site));
            match &line.code {
                LineCode::Send { command, to, .. } => {
                    let receivers = self.members(unit, *to);
                    let guard =
                        Expr::all([here].into_iter().chain(receivers.iter().map(|&it| Expr::Is((it, QUEUE), 0))));
                    let sets = receivers.iter().map(|&it| ((it, QUEUE), usize::from(*command))).collect();
                    self.add(Move::Step(unit), guard, sets, comment).sent = (!receivers.is_empty()).then_some(*command);
                    self.go_on(unit, program, place + 1);
                }
                LineCode::Branch { branches, starts, named } => {
                    let mut untaken = vec![here, self.none_busy(unit, named)];
                    let kept = branches
                        .iter()
                        .take_while(|(it, _)| !is_deleted(body, it, |subject| self.is_deleted(unit, subject)))
                        .count();
                    for ((condition, _), &start) in branches[..kept].iter().zip(starts) {
                        let holds = self.condition(unit, body, condition);
                        self.add(
                            Move::Step(unit),
                            Expr::all(untaken.iter().cloned().chain([holds.clone()])),
                            Vec::new(),
                            comment.clone(),
                        );
                        self.go_on(unit, program, start);
                        untaken.push(holds.not());
                    }
                    self.add(Move::Step(unit), Expr::all(untaken), Vec::new(), format!("{comment} (otherwise)"));
                    self.go_on(unit, program, starts[branches.len() + usize::from(kept < branches.len())]);
                }
                LineCode::WaitFor(whens, named) => {
                    let mut unfired = vec![here];
                    for (when, named) in whens.iter().zip(named) {
                        let fires =
                            Expr::all([self.condition(unit, body, &when.condition), self.none_busy(unit, named)]);
                        self.add(
                            Move::Step(unit),
                            Expr::all(unfired.iter().cloned().chain([fires.clone()])),
                            Vec::new(),
                            self.comment(unit, when.site),
                        );
                        match when.response.destination() {
                            Some(destination) => self.finish(unit, destination.state()),
                            None => self.go_on(unit, program, place + 1),
                        }
                        unfired.push(fires.not());
                    }
                }
                code => {
                    let awaited = if let LineCode::Wait(named) = code { &named[..] } else { &[] };
                    self.add(Move::Step(unit), Expr::all([here, self.none_busy(unit, awaited)]), Vec::new(), comment);
                    self.go_on(unit, program, place + usize::from(code.may_wait()));
                }
            }
        }
    }

    /// Lets the last transition run on from a line to the next that may wait, or to the end of the action.
    fn go_on(&mut self, unit: UnitId, program: &Program, mut place: usize) {
        loop {
            match &program.lines[place].code {
                code if code.may_wait() => {
                    return self.transitions.last_mut().into_iter().for_each(|it| it.sets.push(((unit, PLACE), place)));
                }
                LineCode::End(destination) => return self.finish(unit, destination.and_then(Destination::state)),
                LineCode::Jump(target) => place = *target,
                _ => place += 1,
            }
        }
    }

    fn finish(&mut self, unit: UnitId, state: Option<StateId>) {
        let parents = self.running.units[unit].parents.iter().copied().filter(|&parent| parent != unit);
        if let Some(transition) = self.transitions.last_mut() {
            transition.sets.extend([((unit, PLACE), 0)].into_iter().chain(state.map(|state| ((unit, STATE), state))));
            (transition.entered, transition.woken) = (state, [unit].into_iter().chain(parents).collect());
        }
    }

    fn add_device(&mut self, unit: UnitId) {
        let (Unit { kind, parents, .. }, device) = (&self.running.units[unit], &self.environment.devices[unit]);
        let is_in = |state: StateId| Expr::Is((unit, STATE), state);
        let mut moves: Vec<(Move, Expr, String)> = Vec::new();
        let mut is_obeyed = Vec::new();
        for &(command, to) in &device.answers {
            let taking = (0..kind.states.len()).filter(|&state| kind.takes(state, self.running.command_name(command)));
            let guard = Expr::all([Expr::Is((unit, QUEUE), command.into()), Expr::any(taking.map(is_in))]);
            is_obeyed.push(guard.clone());
            moves.push((Move::Answer(unit, to), guard, format!("obeys {}", self.running.command_name(command))));
        }
        let guard = Expr::all([Expr::Is((unit, QUEUE), 0).not(), Expr::any(is_obeyed).not()]);
        self.add(Move::Step(unit), guard, vec![((unit, QUEUE), 0)], "takes a command and keeps its state".into())
            .woken
            .clone_from(parents);
        moves.extend(
            device
                .proceeds
                .iter()
                .map(|&(from, to)| (Move::Proceed(unit, to), is_in(from), "goes on by itself".into())),
        );
        let may_drift =
            |from: Option<StateId>, to: StateId| Expr::all([from.map_or(Expr::TRUE, is_in), is_in(to).not()]);
        moves.extend(device.drifts.iter().map(|&(from, to)| {
            (
                Move::Drift(unit, to),
                may_drift(from, to),
                format!("{} may change by itself", self.running.units[unit].name),
            )
        }));
        for (kind, guard, comment) in moves {
            let (Move::Answer(_, to) | Move::Proceed(_, to) | Move::Drift(_, to)) = kind else { continue };
            let sets = [((unit, STATE), to)]
                .into_iter()
                .chain(matches!(kind, Move::Answer(..)).then_some(((unit, QUEUE), 0)))
                .collect();
            let transition = self.add(kind, guard, sets, comment);
            (transition.entered, transition.woken) = (Some(to), parents.clone());
        }
    }

    fn add_operator(&mut self, unit: UnitId) {
        for &(command, once_settled) in &self.environment.orders[unit] {
            let guard = if once_settled { self.settled() } else { Expr::Is((unit, QUEUE), 0) };
            let comment = format!(
                "the operator sends {} to {}",
                self.running.command_name(command),
                self.running.units[unit].name
            );
            self.add(Move::Command(unit, command), guard, vec![((unit, QUEUE), command.into())], comment);
        }
    }
}

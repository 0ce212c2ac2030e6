//! `type-error`.

use crate::finding::{Finding, Fix};
use crate::model::{
    Action, Argument, Comparison, Condition, Instruction, Mention, Op, Operand, Parameter, Relation, Site, StateId,
    Subject, Term, ValueType, Word, instructions,
};
use crate::query::checks::{MachineCheck, Selections};
use crate::source::codes::Code;
use crate::source::declarations::machine_at;
use crate::system::scope::Scope;

pub fn check<'a>(check: MachineCheck<'a>, selections: &Selections<'a>, found: &mut Vec<Finding>) {
    let body = &check.machine.body;
    if check.machine.has_syntax_error {
        return;
    }
    let mut typing = Typing { check, selections, state: None, routine: None, found };
    body.parameters.iter().for_each(|parameter| typing.default(parameter));
    for (clause, when) in body.clauses().filter(|_| !body.comparisons.is_empty()) {
        typing.state = Some(clause.state);
        typing.condition(&when.condition);
    }
    for (state, routine) in body.routines() {
        (typing.state, typing.routine) = (state, Some(routine));
        routine.parameters.iter().for_each(|parameter| typing.default(parameter));
        instructions(&routine.block).for_each(|instruction| typing.instruction(instruction));
    }
}

fn named(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::Int => "an int",
        ValueType::Float => "a float",
        ValueType::String => "a string",
    }
}

/// A constant as one of another type, where that loses nothing.
fn respelled(operand: &Operand, wanted: ValueType) -> Option<String> {
    let Term::Literal(own, text) = &operand.term else { return None };
    let whole = text
        .parse::<i64>()
        .ok()
        .or_else(|| text.parse::<f64>().ok().filter(|it| it.fract() == 0.0 && it.abs() < 1e15).map(|it| it as i64));
    match wanted {
        ValueType::Int => whole.map(|it| it.to_string()),
        ValueType::Float => whole
            .map(|it| format!("{it}.0"))
            .or_else(|| text.parse::<f64>().is_ok_and(f64::is_finite).then(|| text.to_string())),
        ValueType::String => (*own != ValueType::String).then(|| format!("\"{text}\"")),
    }
}

struct Typing<'a, 'f> {
    check: MachineCheck<'a>,
    selections: &'f Selections<'a>,
    state: Option<StateId>,
    routine: Option<&'a Action>,
    found: &'f mut Vec<Finding>,
}

impl Typing<'_, '_> {
    fn error(&mut self, site: Site, message: String) {
        self.found.push(self.check.finding(Code::TypeError, site, self.state, message));
    }

    /// An int among floats has one right spelling. Any other change may not be what was meant.
    fn mismatch(&mut self, operand: &Operand, wanted: ValueType, message: String) {
        let is_safe = matches!((&operand.term, wanted), (Term::Literal(ValueType::Int, _), ValueType::Float));
        let fix = |new: String| Fix {
            is_safe,
            ..Fix::new(format!("Change to {new}"), self.check.item.range_of(operand.site), new)
        };
        let finding = self.check.finding(Code::TypeError, operand.site, self.state, message);
        self.found.push(respelled(operand, wanted).map(fix).into_iter().fold(finding, Finding::fix));
    }

    /// Before any cast. `None` for a name that is undeclared or built in.
    fn declared(&self, operand: &Operand) -> Option<ValueType> {
        let among = |parameters: &[Parameter], word: &Word| {
            parameters.iter().find(|it| it.name.name.is(&word.name)).map(|it| it.value_type)
        };
        let own = &self.check.machine.body.parameters;
        match &operand.term {
            Term::Literal(value_type, _) => Some(*value_type),
            Term::Parameter(word) => {
                self.routine.and_then(|it| among(&it.parameters, word)).or_else(|| among(own, word))
            }
            Term::Member { owner: None, name } => among(own, name),
            Term::Member { owner: Some(owner), name } => {
                let [class] = self.selections.of(*owner).classes[..] else { return None };
                among(&machine_at(self.check.file.db, class.declaration)?.body.parameters, name)
            }
        }
    }

    /// After its cast. The translator ignores one on a constant.
    fn value(&mut self, operand: &Operand) -> Option<ValueType> {
        match (self.declared(operand)?, cast_of(operand)) {
            (ValueType::String, Some(ValueType::Float)) => {
                self.error(operand.site, "a string cannot be cast to a float".into());
                None
            }
            (declared, cast) => cast.or(Some(declared)),
        }
    }

    /// The type that two operands are brought to: an int beside a float is cast, and so is a string beside an int.
    fn common(&mut self, left: &Operand, right: &Operand, whole: Site) -> Option<ValueType> {
        let (of_left, of_right) = (self.value(left)?, self.value(right)?);
        let has = |wanted: ValueType| of_left == wanted || of_right == wanted;
        let common = if has(ValueType::Float) { ValueType::Float } else { ValueType::Int };
        let (converted, its_type) = if of_left == common { (right, of_right) } else { (left, of_left) };
        let types = format!("{} and {}", named(of_left), named(of_right));
        if of_left == of_right {
            return Some(of_left);
        } else if cast_of(left).or(cast_of(right)).is_some() {
            self.error(whole, format!("with a cast, both sides must have one type, and these are {types}"));
        } else if matches!(converted.term, Term::Literal(..)) {
            self.mismatch(
                converted,
                common,
                format!("this constant is {}, and must be {} like the value beside it", named(its_type), named(common)),
            );
        } else if has(ValueType::Float) && has(ValueType::String) {
            self.error(whole, format!("{types} cannot be brought to one type"));
        } else {
            return Some(common);
        }
        None
    }

    fn default(&mut self, Parameter { name, value_type, default }: &Parameter) {
        match default {
            Some(constant @ Operand { term: Term::Literal(own, _), .. }) if own != value_type => {
                let message = format!("`{}` is {}, and its default is {}", name.name, named(*value_type), named(*own));
                self.mismatch(constant, *value_type, message);
            }
            Some(other) if !matches!(other.term, Term::Literal(..)) => {
                self.error(other.site, "a default must be a constant; text needs quotes".into())
            }
            _ => {}
        }
    }

    fn condition(&mut self, condition: &Condition) {
        for leaf in condition.leaves() {
            let Condition::Compare(comparison) = leaf else { continue };
            let Comparison { site, left, relation, right, .. } = &self.check.machine.body.comparisons[*comparison];
            if self.common(left, right, *site) == Some(ValueType::String) && *relation == Relation::Less {
                self.error(*site, "strings can only be compared with `==` and `<>`".into());
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        instruction.op.conditions().into_iter().for_each(|condition| self.condition(condition));
        match &instruction.op {
            Op::Set { target, cast, left, right } => {
                _ = self.assignment(instruction.site, target, *cast, left, right.as_ref())
            }
            Op::Sleep(seconds) => self.sleep(seconds),
            Op::Insert { set, .. } | Op::Remove { set, .. } => self.membership(*set),
            Op::Do { command, arguments, to } => {
                arguments.iter().for_each(|argument| self.argument(*to, command, argument))
            }
            _ => {}
        }
    }

    fn assignment(
        &mut self,
        whole: Site,
        target: &Operand,
        cast: Option<ValueType>,
        left: &Operand,
        right: Option<&(char, Operand)>,
    ) -> Option<()> {
        let own = |word: &Word| self.check.machine.body.parameters.iter().find(|it| it.name.name.is(&word.name));
        let wanted = match &target.term {
            _ if target.cast.is_some() => Err("the left side of `set` cannot be cast"),
            Term::Parameter(word) | Term::Member { owner: None, name: word } if let Some(own) = own(word) => {
                Ok(own.value_type)
            }
            // That is reported as an undeclared name.
            Term::Parameter(_) | Term::Member { owner: None, .. } if self.declared(target).is_none() => return None,
            _ => Err("`set` can change only a parameter of this object, declared under `parameters:`"),
        };
        let wanted = wanted.map_err(|message| self.error(target.site, message.into())).ok()?;
        let given = match right {
            Some((_, right)) => self.common(left, right, whole)?,
            None => self.value(left)?,
        };
        let message = match (given, right.map(|(operator, _)| *operator)) {
            (ValueType::String, Some(operator)) if operator != '+' => {
                format!("strings can be joined with `+`, but have no `{operator}`")
            }
            (ValueType::Float, Some('%')) => "floats have no `%`".into(),
            _ if cast.is_some_and(|cast| cast != wanted) => {
                format!("this casts to another type than that of the left side, which is {}", named(wanted))
            }
            (ValueType::String, _) if wanted == ValueType::Float => "a float cannot be set to a string".into(),
            _ => return None,
        };
        self.error(whole, message);
        Some(())
    }

    fn sleep(&mut self, seconds: &Operand) {
        match &seconds.term {
            Term::Literal(ValueType::Int, _) => {}
            Term::Literal(..) => {
                self.mismatch(seconds, ValueType::Int, "`sleep` takes a whole number of seconds".into())
            }
            _ if self.check.text(seconds.site).starts_with(['$', '&']) => {}
            _ => self.error(seconds.site, "`sleep` takes a whole number, or `$(p)` for a parameter".into()),
        }
    }

    fn membership(&mut self, set: Mention) {
        if let (Scope::Plain { domain, .. }, Subject::Set(name)) =
            (self.check.file.scope, &self.check.machine.subjects[set.subject])
            && domain.set_id(name).is_some_and(|id| domain.sets[id].declaration.is_union)
        {
            self.error(
                set.site,
                format!("`{name}` is a union, and its members can change only in the sets that it joins"),
            );
        }
    }

    fn argument(&mut self, to: Mention, command: &Word, Argument { name, value }: &Argument) {
        let declared = self
            .selections
            .logical_receivers(to, command)
            .flat_map(|it| &it.types)
            .filter(|(own, _)| own.is(&name.name));
        let wanted: Vec<ValueType> = declared.map(|(_, value_type)| *value_type).collect();
        if let Some((&first, given)) =
            wanted.first().zip(self.declared(value)).filter(|(_, given)| !wanted.contains(given))
        {
            let message = format!(
                "`{}` takes {} for `{}`, and would ignore this, which is {}",
                command.name,
                named(first),
                name.name,
                named(given)
            );
            self.mismatch(value, first, message);
            // The translator does not look at arguments.
            self.found.last_mut().into_iter().for_each(|it| it.is_fatal_at_start = false);
        }
    }
}

fn cast_of(operand: &Operand) -> Option<ValueType> {
    operand.cast.filter(|_| !matches!(operand.term, Term::Literal(..)))
}

#[cfg(test)]
mod tests {
    use crate::fixture::{PUMPS, assert_faults, check};
    use crate::source::codes::Code;

    #[test]
    fn what_the_translator_refuses_for_its_types() {
        assert_faults(
            Code::TypeError,
            &[
                (
                    "object: Z\nparameters: float X = 1\nstate: A",
                    Some("object: Z\nparameters: float X = 1.0\nstate: A"),
                ),
                ("object: Z\nparameters: X = 1\nstate: A", Some("object: Z\nparameters: X = \"1\"\nstate: A")),
                ("when ( THIS.F < 3 ) stay_in_state", Some("when ( THIS.F < 3.0 ) stay_in_state")),
                ("when ( P1.RPM == \"3\" ) stay_in_state", Some("when ( P1.RPM == 3 ) stay_in_state")),
                ("when ( THIS.T > \"a\" ) stay_in_state", None),
                ("when ( THIS.T == THIS.F ) stay_in_state", None),
                ("set N = (int)F + F", None),
                ("set F = (float)T", None),
                ("set F = F % 2.0", None),
                ("set Q = 1", None),
                ("set P1.RPM = 1", None),
                ("sleep 2.0", Some("sleep 2")),
                ("sleep Q", None),
                ("insert P1 in BOTH", None),
                ("do SET(LEVEL=\"2\") Low", Some("do SET(LEVEL=2) Low")),
            ],
        );
    }

    #[test]
    fn what_it_converts_by_itself() {
        check(&format!(
            "{PUMPS}object: Top\nparameters: ( int N = 0, float F = 0.5, T = \"\" )\nstate: A\naction: GO(int Q = 1)
set N = T + 1\nset F = N + 1.5\nset N = 1.5\nset T = (string)( N + 1 )\nsleep $(Q)\ndo START(int RPM=N) P1\n"
        ));
    }
}

//! The values that devices report and operators send: one for each way in which the system's comparisons can go.
//! Parameters are known by their names alone, which can only make the choice wider.

use crate::model::{
    Destination, Key, Machine, Name, Op, Operand, Parameter, Relation, Subject, Term, ValueType, is_built_in,
};
use crate::semantics::engine::program::transition::Slot;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::state::values::Value;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

/// For one report or command.
const MOST_CHOICES: usize = 256;

/// What the text says of one parameter.
enum Fact {
    /// It is given this value, or has it at first.
    Takes(Value),
    ComparedWith(Value, Relation),
    ComparedWithParameter(usize, Relation),
    /// It is used as the name of one of these.
    Names(Vec<Name>),
    /// It is computed, or computed with.
    Computed,
    Typed(ValueType),
}

#[derive(Default)]
pub struct Inputs {
    ids: FxHashMap<Key, usize>,
    facts: Vec<(usize, Fact)>,
    flows: Vec<(usize, usize)>,
    /// A parameter for which the choices may leave out a value that matters.
    pub inexact: Option<Name>,
    /// For each parameter, the first that it exchanges values with; and the same with comparisons too.
    by_flow: Vec<usize>,
    by_comparison: Vec<usize>,
    /// By flow.
    from_outside: FxHashSet<usize>,
}

impl Inputs {
    /// `outside` has the parameters that devices and operators set.
    pub fn of<'a>(system: &TransitionSystem, outside: impl Iterator<Item = &'a Parameter>) -> Inputs {
        let mut inputs = Inputs::default();
        system.programs().for_each(|program| inputs.read(system, &program.machine));
        let outside: Vec<usize> = outside.map(|parameter| inputs.declare(parameter)).collect();
        let mut classes = UnionFind::new(inputs.ids.len());
        inputs.flows.iter().for_each(|&(a, b)| _ = classes.union(a, b));
        inputs.by_flow = classes.clone().into_labeling();
        for (id, fact) in &inputs.facts {
            if let Fact::ComparedWithParameter(other, _) = fact {
                classes.union(*id, *other);
            }
        }
        inputs.by_comparison = classes.into_labeling();
        inputs.from_outside = outside.into_iter().map(|id| inputs.by_flow[id]).collect();
        inputs
    }

    fn id(&mut self, name: &Name) -> usize {
        let next = self.ids.len();
        let id = *self.ids.entry(name.key()).or_insert(next);
        self.facts.extend((id == next && is_built_in(name)).then_some((id, Fact::Computed)));
        id
    }

    /// The parameter that it is, or else its value.
    fn operand(&mut self, operand: &Operand) -> Result<usize, Value> {
        let id = match &operand.term {
            Term::Literal(value_type, text) => {
                return Err(Value::Text(text.clone()).cast(*value_type).unwrap_or(Value::Text(text.clone())));
            }
            Term::Parameter(name) | Term::Member { name, .. } => self.id(&name.name),
        };
        self.facts.extend(operand.cast.map(|to| (id, Fact::Typed(to))));
        Ok(id)
    }

    fn flow(&mut self, from: &Operand, to: usize) {
        match self.operand(from) {
            Ok(from) => self.flows.push((from, to)),
            Err(value) => self.facts.push((to, Fact::Takes(value))),
        }
    }

    fn declare(&mut self, parameter: &Parameter) -> usize {
        let id = self.id(&parameter.name.name);
        self.facts.push((id, Fact::Typed(parameter.value_type)));
        parameter.default.iter().for_each(|default| self.flow(default, id));
        id
    }

    fn used_as_name(&mut self, parameter: &Name, names: Vec<Name>) {
        let id = self.id(parameter);
        self.facts.push((id, Fact::Names(names)));
    }

    fn read(&mut self, system: &TransitionSystem, machine: &Machine) {
        let body = &machine.body;
        body.parameters
            .iter()
            .chain(body.routines().flat_map(|(_, it)| &it.parameters))
            .for_each(|it| _ = self.declare(it));
        for comparison in &body.comparisons {
            match (self.operand(&comparison.left), self.operand(&comparison.right)) {
                (Ok(id), Ok(other)) => self.facts.push((id, Fact::ComparedWithParameter(other, comparison.relation))),
                (Ok(id), Err(value)) | (Err(value), Ok(id)) => {
                    self.facts.push((id, Fact::ComparedWith(value, comparison.relation)))
                }
                _ => {}
            }
        }
        for instruction in body.instructions() {
            match &instruction.op {
                Op::Do { arguments, .. } | Op::Call { arguments, .. } => arguments.iter().for_each(|argument| {
                    let id = self.id(&argument.name.name);
                    self.flow(&argument.value, id);
                }),
                Op::Set { target, cast, left, right } => {
                    let Ok(id) = self.operand(target) else { continue };
                    [left].into_iter().chain(right.as_ref().map(|it| &it.1)).for_each(|it| self.flow(it, id));
                    self.facts.extend(cast.map(|to| (id, Fact::Typed(to))));
                    self.facts.extend(right.as_ref().map(|_| (id, Fact::Computed)));
                }
                _ => {}
            }
        }
        let of_clauses = body.clauses().filter_map(|(_, when)| when.response.destination());
        for destination in body.instructions().flat_map(|it| it.op.destinations()).chain(of_clauses) {
            if let Destination::Parameter(word) = destination {
                self.used_as_name(&word.name, machine.vocabulary.states.clone());
            }
        }
        let sets = system.domain.iter().flat_map(|domain| &domain.sets).filter(|set| !set.declaration.is_union);
        for subject in &machine.subjects {
            match subject {
                Subject::ObjectParameter(name) => {
                    self.used_as_name(name, system.units[1..].iter().map(|unit| unit.name.clone()).collect())
                }
                Subject::SetParameter(name) => {
                    self.used_as_name(name, sets.clone().map(|set| set.declaration.name.name.clone()).collect())
                }
                _ => {}
            }
        }
    }

    /// None if nothing depends on the parameter.
    fn values(&mut self, parameter: &Parameter) -> Vec<Value> {
        let Some(&own) = self.ids.get(&parameter.name.name.key()) else { return Vec::new() };
        let facts = self.facts.iter().filter(|(id, _)| self.by_comparison[*id] == self.by_comparison[own]);
        let (mut compared, mut taken, mut names) = (Vec::new(), Vec::new(), Vec::new());
        let (mut is_ordered, mut is_exact, mut meets_parameter) = (false, true, false);
        for (id, fact) in facts {
            match fact {
                Fact::Takes(value) => taken.push(value.clone()),
                Fact::ComparedWith(value, relation) => {
                    compared.push(value.clone());
                    is_ordered |= *relation == Relation::Less;
                }
                Fact::ComparedWithParameter(other, relation) => {
                    (meets_parameter, is_ordered) = (true, is_ordered || *relation == Relation::Less);
                    is_exact &= ![id, other].iter().all(|&&it| self.from_outside.contains(&self.by_flow[it]));
                }
                Fact::Names(known) => names.extend(known.iter().cloned().map(Value::Text)),
                Fact::Computed => is_exact = false,
                Fact::Typed(value_type) => is_exact &= *value_type == parameter.value_type,
            }
        }
        let is_compared = meets_parameter || !compared.is_empty();
        if !is_exact && (is_compared || !names.is_empty()) {
            self.inexact.get_or_insert_with(|| parameter.name.name.clone());
        }
        compared.extend(taken.into_iter().filter(|_| meets_parameter));
        let mut values =
            if names.is_empty() && is_compared { around(&compared, parameter.value_type, is_ordered) } else { names };
        let mut seen = FxHashSet::default();
        values.retain(|value| seen.insert(value.clone()));
        values
    }

    /// Each way to give values to those of some parameters that matter, as the slot of a list of arguments.
    pub fn choices<'a>(
        &mut self,
        system: &TransitionSystem,
        parameters: impl Iterator<Item = &'a Parameter>,
    ) -> Vec<Slot> {
        let (mut choices, mut seen) = (vec![Vec::new()], FxHashSet::default());
        for parameter in parameters.filter(|it| seen.insert(it.name.name.key())) {
            let (values, name) = (self.values(parameter), parameter.name.name.key());
            if choices.len() * values.len() > MOST_CHOICES {
                self.inexact.get_or_insert(name.0.clone());
            }
            let extended = |choice: &Vec<(Key, Value)>, value: &Value| {
                [choice.clone(), vec![(name.clone(), value.clone())]].concat()
            };
            if !values.is_empty() {
                let all = values.iter().flat_map(|value| choices.iter().map(move |choice| (choice, value)));
                choices = all.take(MOST_CHOICES).map(|(choice, value)| extended(choice, value)).collect();
            }
        }
        choices.into_iter().map(|choice| system.slot_of_arguments(choice)).filter(|&slot| slot != 0).collect()
    }
}

/// The constants, and a value in each gap between them.
pub fn around(constants: &[Value], value_type: ValueType, is_ordered: bool) -> Vec<Value> {
    if value_type == ValueType::String {
        let texts = || constants.iter().map(Value::to_string);
        let after: Vec<String> = match is_ordered {
            true => texts().map(|text| text + " ").chain([String::new()]).collect(),
            false => vec![texts().max_by_key(String::len).unwrap_or_default() + "_OTHER"],
        };
        return texts().chain(after).map(|text| Value::Text(Name::new(&text))).collect();
    }
    let mut numbers: Vec<f64> = constants.iter().filter_map(Value::number).collect();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    let mut values = vec![numbers.first().map_or(0.0, |first| first.ceil() - 1.0)];
    for (index, &number) in numbers.iter().enumerate() {
        let next = numbers.get(index + 1).copied().unwrap_or(number + 2.0);
        let above = if value_type == ValueType::Int { number.floor() + 1.0 } else { number.midpoint(next) };
        values.extend([number, above]);
    }
    let typed =
        |number: f64| if value_type == ValueType::Int { Value::Int(number as i32) } else { Value::float(number) };
    values.into_iter().map(typed).collect()
}

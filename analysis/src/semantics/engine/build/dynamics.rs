//! What a system's nodes do to sets and with names while they run, which decides how much a configuration must hold.

use crate::model::{Destination, Key, Machine, Name, Op, Operand, Subject, Use};
use crate::semantics::engine::state::system::Selection;
use crate::system::binding::Top;
use crate::system::domain::SetId;
use crate::system::network::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

/// What the logic of some nodes does to sets and with names, in a domain.
#[derive(Default)]
pub struct Dynamics {
    pub changed: FxHashSet<SetId>,
    pub filled_by_parameter: FxHashSet<SetId>,
    pub names_at_run_time: bool,
}

impl Dynamics {
    pub fn of(top: Top, nodes: &[NodeId]) -> Dynamics {
        let mut dynamics = Dynamics::default();
        let Some(domain) = top.domain else { return dynamics };
        let kinds: FxHashSet<usize> = nodes.iter().map(|&node| top.network.nodes[node].kind).collect();
        for machine in kinds.into_iter().filter_map(|kind| top.network.kinds[kind].logic()) {
            dynamics.names_at_run_time |= machine.subjects.iter().any(Subject::is_parameter);
            for instruction in machine.body.instructions() {
                let (set, by_parameter) = match &instruction.op {
                    Op::Insert { object, set } => (set, machine.subjects[object.subject].is_parameter()),
                    Op::Remove { set, .. } => (set, false),
                    _ => continue,
                };
                let (sets, by_parameter) = match &machine.subjects[set.subject] {
                    Subject::Set(name) => {
                        let set = domain.set_id(name);
                        (Vec::from_iter(set), by_parameter && set.is_some_and(|set| domain.sets[set].is_open()))
                    }
                    _ => (SetId::below(domain.sets.len()).collect(), true),
                };
                dynamics.filled_by_parameter.extend(sets.iter().filter(|_| by_parameter));
                dynamics.changed.extend(sets);
            }
        }
        dynamics
    }

    /// `None` where the network's links say it all.
    pub fn selection(&self, top: Top, subject: &Subject) -> Option<Selection> {
        let domain = top.domain?;
        let parts: Vec<SetId> = match subject {
            Subject::Set(name) => domain.simple_sets(domain.set_id(name)?).collect(),
            _ => return subject.is_parameter().then_some(Selection::Parameter),
        };
        parts.iter().any(|part| self.changed.contains(part)).then_some(Selection::Sets(parts))
    }
}

/// The parameters whose values a machine compares, or uses as names.
fn parameters_consulted(machine: &Machine) -> impl Iterator<Item = &Name> {
    let clauses = machine.body.clauses().filter_map(|(_, when)| when.response.destination());
    let destinations = machine.body.instructions().flat_map(|it| it.op.destinations()).chain(clauses);
    let states =
        destinations.filter_map(|it| if let Destination::Parameter(word) = it { Some(&word.name) } else { None });
    let compared = machine.body.comparisons.iter().flat_map(|it| [&it.left, &it.right]).filter_map(Operand::parameter);
    compared.chain(machine.subjects.iter().filter(|it| it.is_parameter()).map(Subject::name)).chain(states)
}

/// Whether anything that a machine does can depend on a parameter.
pub fn depends_on_values(machine: &Machine) -> bool {
    !machine.body.comparisons.is_empty() || parameters_consulted(machine).next().is_some()
}

/// The cone of influence: by name, the parameters that are consulted, and all whose values flow into them. A counter
/// that nothing reads would otherwise keep a run from ever repeating.
pub fn deciding_parameters<'a>(machines: impl Iterator<Item = &'a Machine>) -> FxHashSet<Key> {
    let (mut pending, mut sources) = (Vec::new(), FxHashMap::<Key, Vec<&Name>>::default());
    for machine in machines {
        pending.extend(parameters_consulted(machine));
        let mut flow = |to: Option<&Name>, from: &'a Operand| {
            to.into_iter().for_each(|to| sources.entry(to.key()).or_default().extend(from.parameter()))
        };
        for instruction in machine.body.instructions() {
            match &instruction.op {
                Op::Do { arguments, .. } | Op::Call { arguments, .. } => {
                    arguments.iter().for_each(|it| flow(Some(&it.name.name), &it.value))
                }
                Op::Set { target, left, right, .. } => {
                    [left].into_iter().chain(right.as_ref().map(|it| &it.1)).for_each(|it| flow(target.parameter(), it))
                }
                _ => {}
            }
        }
    }
    let mut deciding = FxHashSet::default();
    while let Some(name) = pending.pop() {
        pending.extend(sources.remove(&name.key()).into_iter().flatten());
        deciding.insert(name.key());
    }
    deciding
}

pub fn uses_own_name(machine: &Machine) -> bool {
    let mut found = false;
    machine.body.for_each_use(|_, used| {
        found |= matches!(used, Use::Parameter(word) if word.name.is("_OBJECT_"))
            || matches!(used, Use::Member { owner: Some(_), .. })
    });
    found
}

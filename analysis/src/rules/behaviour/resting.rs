//! `stale-state` and `unhandled-child-state`: a node that rests in a state that misleads the operator.

use crate::finding::evidence::{Evidence, RestEvidence, WitnessEntry};
use crate::finding::{Finding, witness};
use crate::model::{Colour, Condition, Name, StateId};
use crate::query::checks::MachineCheck;
use crate::query::resting::living;
use crate::semantics::scene::Scene;
use crate::source::codes::{Code, Severity};
use crate::system::context::{Origin, Surroundings};
use crate::text::wording::{listed, one_line};
use crate::verify::machine::resting::{Fault, Misleading};

/// One finding, over all the contexts that have it.
pub struct Merged<'a> {
    pub found: &'a Misleading,
    /// The context of its witness.
    pub surroundings: &'a Surroundings,
    nodes: Vec<Name>,
}

impl Merged<'_> {
    /// The type and the state of the child that is not handled.
    fn unhandled(&self) -> Option<(&Name, &Name)> {
        let Fault::Unhandled { group, state } = self.found.fault else { return None };
        Some((&self.surroundings.members[group].type_name, &self.surroundings.context.groups[group].states[state]))
    }

    fn severity(&self) -> Severity {
        if self.found.fault.is_serious() { Severity::Warning } else { Severity::Info }
    }

    /// Whether it is the finding with this evidence, perhaps in another context.
    pub fn is(&self, check: MachineCheck, evidence: &RestEvidence) -> bool {
        match (self.unhandled(), &evidence.unhandled) {
            (Some(own), Some((type_name, state))) => own == (type_name, state),
            (None, None) => *check.machine.state_name(self.found.state) == evidence.state,
            _ => false,
        }
    }
}

pub fn living_contexts(check: MachineCheck, contexts: &[Surroundings]) -> Vec<Surroundings> {
    contexts.iter().filter_map(|it| living(check, it)).collect()
}

/// With the first context in which the search gave up. Each further one would cost as much again.
pub fn merged<'a>(check: MachineCheck<'a>, living: &'a [Surroundings]) -> (Vec<Merged<'a>>, Option<&'a Surroundings>) {
    let (mut all, mut ids) = (Vec::<Merged>::new(), rustc_hash::FxHashMap::default());
    for surroundings in living {
        let resting = check.resting(surroundings);
        for found in &resting.found {
            let own = Merged { found, surroundings, nodes: surroundings.nodes.clone() };
            let place = own.unhandled().map(|(type_name, state)| (type_name.key(), state.key())).ok_or(found.state);
            let id = *ids.entry(place).or_insert(all.len());
            match all.get_mut(id) {
                None => all.push(own),
                Some(known) if own.severity() < known.severity() => *known = own,
                Some(known) if own.severity() == known.severity() => known.nodes.extend(own.nodes),
                Some(_) => {}
            }
        }
        if resting.gave_up {
            return (all, Some(surroundings));
        }
    }
    (all, None)
}

pub fn check(check: MachineCheck, contexts: &[Surroundings], found: &mut Vec<Finding>) {
    let living = living_contexts(check, contexts);
    let (mut all, undecided) = merged(check, &living);
    all.sort_by_key(|it| (it.severity(), it.found.state));
    for merged in &all {
        let finding = match merged.unhandled() {
            Some((type_name, state)) => unhandled(check, merged, type_name, state),
            None => {
                let shares = |it: &&Merged| {
                    it.unhandled().is_none()
                        && std::ptr::eq(it.surroundings, merged.surroundings)
                        && it.found.witness == merged.found.witness
                };
                let first = all.iter().find(shares).unwrap_or(merged).found.state;
                stale(check, merged).about(format!("stale {}", check.machine.state_name(first)))
            }
        };
        found.push(with_doubts(check, merged, finding));
    }
    found.extend(undecided.map(|it| check.undecided("where its nodes rest", it.nodes.clone())));
}

fn entries(check: MachineCheck, Merged { found, surroundings, .. }: &Merged) -> Vec<WitnessEntry> {
    let tried = check.machine.body.deciding_conditions();
    witness::entries_of(check.machine, surroundings, &found.witness, found.state, &tried)
}

/// On the state in which it rests, with the message up to the witness.
fn resting_finding(check: MachineCheck, merged: &Merged, code: Code, message: impl Fn(&str) -> String) -> Finding {
    let (Misleading { state, others, witness: situation, .. }, body) = (merged.found, &check.machine.body);
    let (declared, witness) = (&body.states[*state], entries(check, merged));
    let stays = match witness::as_a_clause(&witness, witness::MOST_IN_A_SENTENCE - 1) {
        words if words.is_empty() => format!("stays {}", declared.name.name),
        words => format!("stays {} while {words}", declared.name.name),
    };
    let mut finding = check.finding(code, declared.name.site, Some(*state), message(&stays));
    if witness::rows(&witness).len() > witness::MOST_IN_A_SENTENCE {
        finding = finding.note(format!("{}{}", witness::IN_FULL, witness::in_words(&witness, 50)));
    }
    finding = match situation.scene(body, &merged.surroundings.context, *state).first_true(body, &declared.whens) {
        Some(index) => finding.related(check.span(declared.whens[index].site), "this is the first true clause"),
        None => finding.label("no clause of this state is true then"),
    };
    let evidence = RestEvidence {
        state: declared.name.name.clone(),
        others: others.iter().map(|&other| check.machine.state_name(other).clone()).collect(),
        unhandled: merged.unhandled().map(|(type_name, state)| (type_name.clone(), state.clone())),
        witness,
    };
    Finding {
        severity: merged.severity(),
        evidence: Evidence::Resting(evidence),
        nodes: merged.nodes.clone(),
        ..finding
    }
}

fn stale(check: MachineCheck, merged: &Merged) -> Finding {
    let Misleading { fault, state, ref others, .. } = *merged.found;
    let others: Vec<&Name> = others.iter().map(|&other: &StateId| check.machine.state_name(other)).collect();
    let finding = resting_finding(check, merged, Code::StaleState, |stays| format!("`{}` {stays}", check.name()));
    let finding = match (fault, check.machine.body.states[state].colour) {
        (Fault::LeftOver, _) => finding,
        (_, Some(Colour::Green)) => finding.note("the operator sees green, and a child is in alarm"),
        _ => finding.note("the operator sees red, and no child is red"),
    };
    finding
        .note(format!(
            "with the same children it can also rest in {}, so what it shows depends on its past",
            listed(&others, 4)
        ))
        .help("give this state a clause that leaves it with these children")
}

fn unhandled(check: MachineCheck, merged: &Merged, type_name: &Name, state: &Name) -> Finding {
    let message = |stays: &str| format!("no clause of `{}` names {state}, so it {stays}", check.name());
    resting_finding(check, merged, Code::UnhandledChildState, message)
        .about(format!("unhandled {state}"))
        .note(format!("{state} is a red state of {type_name}, and the operator does not see red here"))
        .help(format!("let {state} lead to a red state, as the child's other alarms should"))
}

fn with_doubts(check: MachineCheck, merged: &Merged, mut finding: Finding) -> Finding {
    let (Misleading { fault, state, witness, .. }, body) = (merged.found, &check.machine.body);
    if merged.surroundings.origin == Origin::Alone {
        finding = finding.note(witness::ALONE);
    }
    let states = std::iter::once(state).chain(merged.found.others.first()).filter(|_| *fault != Fault::WrongColour);
    let mut values = Vec::new();
    for declared in states.map(|&state| &body.states[state]) {
        for leaf in declared.whens.iter().flat_map(|when| when.condition.leaves()) {
            let Condition::Compare(id) = leaf else { continue };
            let comparison = &body.comparisons[*id];
            let value = witness.answers.of(comparison, &declared.name.name) != comparison.negated;
            let told = format!("`{}` is {value}", one_line(check.text(comparison.site)));
            values.extend((!values.contains(&told)).then_some(told));
        }
    }
    if values.is_empty() { finding } else { finding.note(format!("it rests on parameters: {}", listed(&values, 4))) }
}

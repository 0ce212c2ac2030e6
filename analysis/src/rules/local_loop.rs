//! `local-loop`.

use super::witness;
use crate::finding::{CycleStep, Finding, WitnessEntry};
use crate::model::{Comparison, Condition, Machine, Name, Response};
use crate::query::checks::MachineCheck;
use crate::query::local_loops::{Merged, MergedLoops, merged};
use crate::semantics::outcome::Step;
use crate::source::codes::{Code, Severity};
use crate::system::context::{Origin, Surroundings};
use crate::system::scope::Scope;
use crate::text::wording::{listed, one_line, shortened};
use crate::verify::machine::loops::{Loop, MAX_LOOPS};
use std::collections::BTreeMap;

/// Says whether the search gave up.
pub(super) fn check(
    check: MachineCheck,
    contexts: &[Surroundings],
    with_partitions: bool,
    found: &mut Vec<Finding>,
) -> bool {
    let MergedLoops { loops, mut has_more, undecided } = merged(check, contexts);
    let mut findings: Vec<Finding> = loops.values().map(|merged| describe(check, merged, false)).collect();
    let mut gave_up = !undecided.is_empty();
    let mut undecided_nodes: Vec<Name> = undecided.iter().flat_map(|it| it.nodes.clone()).collect();
    if with_partitions && !gave_up && !has_more {
        let contexts = check.contexts(true);
        let further = merged(check, &contexts);
        let new = further.loops.iter().filter(|(clauses, _)| !loops.contains_key(*clauses));
        findings.extend(new.map(|(_, merged)| describe(check, merged, true)));
        (has_more, gave_up) = (further.has_more, !further.undecided.is_empty());
        undecided_nodes = further.undecided.iter().flat_map(|it| it.nodes.clone()).collect();
    }
    has_more |= findings.len() > MAX_LOOPS;
    findings.truncate(MAX_LOOPS);
    if let Some(last) = findings.last_mut().filter(|_| has_more) {
        last.message += &format!("; it has more loops than the {MAX_LOOPS} that are listed");
    }
    found.extend(findings);
    found.extend(gave_up.then(|| check.undecided("loops", undecided_nodes)));
    gave_up
}

fn describe(check: MachineCheck, merged: &Merged, needs_exclusion: bool) -> Finding {
    let Merged { found, surroundings, nodes } = merged;
    let machine = check.machine;
    let first = found.steps[0].clause;
    let step = |step: &Step| {
        let site = machine.body.when(step.clause).site;
        let (state, to) = (machine.state_name(step.clause.state).clone(), machine.state_name(step.to).clone());
        CycleStep { state, to, span: check.span(site), text: one_line(check.text(site)), clause: step.clause }
    };
    let cycle: Vec<CycleStep> = found.steps.iter().map(step).collect();
    let witness = witness::entries(machine, surroundings, found);
    let situation = match witness::in_words(&witness, 4) {
        words if words.is_empty() => String::new(),
        words => format!(" with {words}"),
    };
    let message = format!("`{}` loops for ever ({}){situation}", check.name(), route(&cycle));
    let mut finding = check.on_clause(Code::LocalLoop, first, message).label(what_happens(machine, &cycle[0]));
    finding.related = cycle[1..].iter().map(|step| (step.span, what_happens(machine, step))).collect();
    if witness::rows(&witness).len() > 5 {
        finding = finding.note(format!("in full: {}", witness::in_words(&witness, 50)));
    }
    finding = finding.note("for as long as the children stay like that, the node spins and takes no commands");
    let doubts = doubts(check, merged, needs_exclusion);
    let severity = if doubts.is_empty() { Severity::Error } else { Severity::Warning };
    finding.notes.extend(doubts);
    finding.notes.extend(undefined_type(check, surroundings, &witness).map(|name| {
        format!("no file defines the type `{name}`, so its nodes were taken to have any state; is that name right?")
    }));
    let help = match &cycle[..] {
        [_] => "make the action leave the state, or change the condition so that it stops being true",
        _ => "change one of these conditions, so that they cannot all hold at once",
    };
    Finding { severity, cycle, witness, nodes: nodes.clone(), ..finding.help(help) }
}

/// A type in the witness that known nodes have and no file defines. A slip in its name may be the loop's real cause.
pub fn undefined_type<'w>(check: MachineCheck, of: &Surroundings, witness: &'w [WitnessEntry]) -> Option<&'w Name> {
    let Scope::Template { catalog, .. } = check.file.scope else { return None };
    let mut names = witness.iter().filter(|entry| entry.matters && entry.objects.is_empty()).map(|it| &it.type_name);
    names.find(|name| of.origin != Origin::Alone && catalog.get(name).is_none())
}

/// "READY -> FAULT -> READY".
pub fn route(cycle: &[CycleStep]) -> String {
    let states: Vec<&Name> = cycle.iter().map(|step| &step.state).collect();
    format!("{} -> {}", shortened(&states, 8).join(" -> "), states[0])
}

fn what_happens(machine: &Machine, step: &CycleStep) -> String {
    let CycleStep { state, to, .. } = step;
    match &machine.body.when(step.clause).response {
        Response::Do { name, .. } if state == to => {
            format!("in {state}, this runs {}, which changes nothing", name.name)
        }
        Response::Do { name, .. } => format!("in {state}, this runs {}, which moves to {to}", name.name),
        _ => format!("in {state}, this moves to {to}"),
    }
}

/// Why the loop may not happen in the real system.
fn doubts(check: MachineCheck, merged: &Merged, needs_exclusion: bool) -> Vec<String> {
    let mut doubts = Vec::new();
    if needs_exclusion {
        doubts.push("it happens only while operators exclude children".into());
    }
    if merged.surroundings.origin == Origin::Alone {
        doubts.push("no node of this type is known to have children, so any number of them was assumed".into());
    }
    if merged.found.rests_on_assumption {
        let values = assumed_values(check, merged.found);
        doubts.push(match values.is_empty() {
            true => "it rests on objects that are chosen at run time".into(),
            false => format!("it rests on parameters: {}", listed(&values, 4)),
        });
    }
    doubts
}

fn assumed_values(check: MachineCheck, found: &Loop) -> Vec<String> {
    let body = &check.machine.body;
    let conditions = witness::conditions_tried(body, found);
    let mut values = BTreeMap::new();
    for leaf in conditions.into_iter().flat_map(Condition::leaves) {
        if let Condition::Compare(comparison) = leaf {
            let Comparison { site, negated, question, .. } = body.comparisons[*comparison];
            let value = found.witness.answers[question] != negated;
            values.entry(question).or_insert_with(|| format!("`{}` is {value}", one_line(check.text(site))));
        }
    }
    values.into_values().collect()
}

//! `local-loop`.

use super::{MachineCheck, witness};
use crate::finding::{CycleStep, Finding, WitnessEntry};
use crate::model::{ClauseId, Comparison, Condition, Machine, Name, Response};
use crate::semantics::Step;
use crate::source::codes::{Code, Severity};
use crate::system::context::{Origin, Surroundings};
use crate::system::scope::Scope;
use crate::text::wording::{listed, one_line, shortened};
use crate::verify::loops::{Loop, MAX_LOOPS};
use crate::verify::loops_of;
use std::collections::BTreeMap;

/// One loop, over all the contexts that have it.
pub struct Merged<'a> {
    pub found: &'a Loop,
    /// The context of its witness.
    pub surroundings: &'a Surroundings,
    pub nodes: Vec<Name>,
}

#[derive(Default)]
pub struct MergedLoops<'a> {
    pub loops: BTreeMap<Vec<ClauseId>, Merged<'a>>,
    pub has_more: bool,
    pub undecided: Vec<&'a Surroundings>,
}

pub fn merged<'a>(check: MachineCheck<'a>, contexts: &'a [Surroundings]) -> MergedLoops<'a> {
    let mut result = MergedLoops::default();
    for surroundings in contexts {
        // One hard context makes the machine undecided; each further one would cost as much again.
        let loops = result.undecided.is_empty().then(|| loops_of(check.file.db, check.problem(surroundings)));
        result.undecided.extend(loops.is_none_or(|loops| loops.gave_up).then_some(surroundings));
        result.has_more |= loops.is_some_and(|loops| loops.has_more);
        for found in loops.iter().flat_map(|loops| &loops.found) {
            let merged =
                result.loops.entry(found.clauses()).or_insert(Merged { found, surroundings, nodes: Vec::new() });
            merged.nodes.extend_from_slice(&surroundings.nodes);
            if merged.found.rests_on_assumption && !found.rests_on_assumption {
                (merged.found, merged.surroundings) = (found, surroundings);
            }
        }
    }
    result
}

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

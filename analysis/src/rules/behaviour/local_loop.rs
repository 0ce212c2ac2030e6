//! `local-loop` and `busy-loop`.

use super::lost_lines::{Loss, mark_local_loop};
use crate::finding::evidence::{CycleStep, Evidence, LoopEvidence, WitnessEntry};
use crate::finding::{Finding, witness};
use crate::model::{ClauseId, Comparison, Condition, Machine, Name, Response, Site, instructions};
use crate::query::checks::MachineCheck;
use crate::query::local_loops::{Merged, MergedLoops, merged};
use crate::semantics::outcome::Step;
use crate::semantics::scene::Scene;
use crate::semantics::situation::Situation;
use crate::source::codes::{Code, Severity};
use crate::system::context::{Origin, Surroundings};
use crate::system::scope::Scope;
use crate::text::wording::{listed, one_line, shortened};
use crate::verify::machine::loops::{Loop, MAX_LOOPS};
use std::collections::BTreeMap;

/// Says whether the search gave up.
pub fn check(
    check: MachineCheck,
    contexts: &[Surroundings],
    losses: &[Loss],
    with_partitions: bool,
    found: &mut Vec<Finding>,
) -> bool {
    let describe = |check, merged: &Merged, needs_exclusion| {
        mark_local_loop(check, merged, losses, describe(check, merged, needs_exclusion))
    };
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
    if !gave_up && !has_more {
        let contexts = check.busy_contexts(contexts);
        let busy = merged(check, &contexts);
        let new = busy.loops.iter().filter(|(clauses, _)| !loops.contains_key(*clauses));
        findings.extend(new.map(|(_, merged)| describe(check, merged, false)));
        (has_more, gave_up) = (busy.has_more, !busy.undecided.is_empty());
        undecided_nodes = busy.undecided.iter().flat_map(|it| it.nodes.clone()).collect();
    }
    has_more |= findings.len() > MAX_LOOPS;
    findings.truncate(MAX_LOOPS);
    if let Some(last) = findings.last_mut().filter(|_| has_more) {
        last.message += &format!("; it has more loops than the {MAX_LOOPS} that are listed");
    }
    found.extend(findings);
    if gave_up {
        found.push(check.undecided("loops", undecided_nodes));
    }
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
    let situation = match witness::in_words(&witness, witness::MOST_IN_A_SENTENCE - 1) {
        words if words.is_empty() => String::new(),
        words => format!(" with {words}"),
    };
    let busy = witness::busy_children(surroundings, found);
    let (code, message) = match &busy[..] {
        [] => (Code::LocalLoop, format!("`{}` loops for ever ({}){situation}", check.name(), route(&cycle))),
        _ => {
            let comma = if situation.is_empty() { "" } else { "," };
            (
                Code::BusyLoop,
                format!(
                    "`{}` spins ({}) {}{comma}{situation}",
                    check.name(),
                    route(&cycle),
                    witness::while_busy(&busy)
                ),
            )
        }
    };
    let mut finding = check.on_clause(code, first, message).label(what_happens(machine, &cycle[0]));
    finding.related = cycle[1..].iter().map(|step| (step.span, what_happens(machine, step))).collect();
    if witness::rows(&witness).len() > witness::MOST_IN_A_SENTENCE {
        finding = finding.note(format!("{}{}", witness::IN_FULL, witness::in_words(&witness, 50)));
    }
    let absences = witness::absences(surroundings, found);
    if !absences.is_empty() {
        finding = finding.note(format!("it happens while {}, as before the `insert`", listed(&absences, 4)));
    }
    let skipped = skipped_guards(machine, merged).into_iter().take(3);
    finding.related.extend(
        skipped.map(|site| (check.span(site), "this would stop it, but is skipped: it names a busy child".into())),
    );
    finding = finding.note(match code {
        Code::LocalLoop => "for as long as the children stay like that, the node spins and takes no commands",
        _ => "a clause that names a busy child is skipped, so the node spins, and takes no commands, until that child answers",
    });
    let doubts = doubts(check, merged, needs_exclusion);
    let severity = if doubts.is_empty() { code.usual_severity() } else { Severity::Warning };
    finding.notes.extend(doubts);
    finding.notes.extend(undefined_type(check, surroundings, &witness).map(|name| {
        format!("no file defines the type `{name}`, so its nodes were taken to have any state; is that name right?")
    }));
    let help = match &cycle[..] {
        _ if !busy.is_empty() => "guard the later clause with a condition that does not name the busy child",
        [_] => "make the action leave the state, or change the condition so that it stops being true",
        _ => "change one of these conditions, so that they cannot all hold at once",
    };
    Finding {
        severity,
        evidence: Evidence::LocalLoop(LoopEvidence { cycle, witness, busy }),
        nodes: nodes.clone(),
        ..finding.help(help)
    }
}

/// The clauses that would fire before those of a loop, if nobody were busy.
fn skipped_guards(machine: &Machine, Merged { found, surroundings, .. }: &Merged) -> Vec<Site> {
    let (body, calm) = (&machine.body, Situation { busy: Vec::new(), ..found.witness.clone() });
    let skipped = |ClauseId { state, index }: ClauseId| {
        let earlier = &body.states[state].whens[..index];
        Some(earlier[calm.scene(body, &surroundings.context, state).first_true(body, earlier)?].site)
    };
    found.clauses().into_iter().filter_map(skipped).collect()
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
        Response::Do { name, action } if state == to => {
            let block = action.map_or(&[][..], |it| &machine.body.states[step.clause.state].actions[it].block);
            let tested =
                if instructions(block).any(|it| it.op.has_side_effects()) { " that is tested here" } else { "" };
            format!("in {state}, this runs {}, which changes nothing{tested}", name.name)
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
        doubts.push(witness::ALONE.into());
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
    let mut values = BTreeMap::new();
    for clause in found.clauses() {
        for leaf in witness::conditions_tried(body, &[clause]).into_iter().flat_map(Condition::leaves) {
            let Condition::Compare(id) = leaf else { continue };
            let comparison @ &Comparison { site, negated, question, .. } = &body.comparisons[*id];
            let value = found.witness.answers.of(comparison, check.machine.state_name(clause.state)) != negated;
            values.entry(question).or_insert_with(|| format!("`{}` is {value}", one_line(check.text(site))));
        }
    }
    values.into_values().collect()
}

#[cfg(test)]
mod tests {
    use crate::finding::depth::Depth;
    use crate::fixture::{CELL, Fixture, PUMPS, RACK, TWO_CELLS, check};
    use crate::source::codes::{Code, Severity};

    #[test]
    fn a_loop_is_an_error_only_where_the_children_are_known() {
        let alone = Fixture::new(&format!("{RACK}{CELL}")).only(Code::LocalLoop);
        let known = Fixture::new(&format!("{RACK}{CELL}{TWO_CELLS}")).only(Code::LocalLoop);
        assert_eq!([alone.severity, known.severity], [Severity::Warning, Severity::Error]);
        assert_eq!(known.message, "`Rack` loops for ever (GOOD -> BAD -> GOOD) with 1 Cell in BAD, the rest in GOOD");
        check(&format!("{RACK}{CELL}{}", TWO_CELLS.replace("C2,Cell,R\n", "")));
    }

    #[test]
    fn a_loop_that_needs_a_comparison_or_a_run_time_member_is_a_warning() {
        let severity = |first: &str, second: &str| {
            let system = format!(
                "{PUMPS}objectset: LATER\nobject: Top\nparameters: int N = 0\nstate: A\nwhen ( {first} ) move_to B
action: ADD(WHO)\ninsert $(WHO) in LATER\nstate: B\nwhen ( {second} ) move_to A\n"
            );
            Fixture::new(&system).of_code(Code::LocalLoop).first().map(|finding| finding.severity)
        };
        assert_eq!(severity("N > 1", "P1 in_state ON"), Some(Severity::Warning));
        assert_eq!(severity("N > 1 or P2 in_state ON", "P1 in_state ON"), Some(Severity::Error));
        assert_eq!(severity("N > 1", "N <= 1"), None);
        assert_eq!(severity("any_in LATER in_state X", "any_in LATER in_state Y"), Some(Severity::Warning));
        assert_eq!(severity("any_in LATER in_state X", "all_in LATER in_state Y"), None);
    }

    #[test]
    fn a_guard_that_names_a_commanded_child_does_not_hold_while_that_is_busy() {
        let system = |action: &str, mark: &str| {
            format!(
                "{PUMPS}object: AIR /associated\nstate: GOOD\nstate: LOW\nobject: Top\nstate: A\nwhen ( AIR in_state LOW ) move_to B {mark}
{action}\nstate: B\nwhen ( AIR in_state LOW or P1 in_state ON ) stay_in_state\nwhen ( P2 in_state ON ) move_to A\n"
            )
        };
        check(&system("action: GO\ndo START P2", ""));
        let mut fixture = check(&system("action: GO\ndo START P1", "! <- busy-loop"));
        let finding = fixture.only(Code::BusyLoop);
        assert_eq!(finding.message, "`Top` spins (A -> B -> A) while P1 is busy, with P2 in ON, AIR in LOW");
        let mut replay = fixture.analysis.replay_session(fixture.system, &finding, None).unwrap();
        assert!(replay.execute("run").unwrap().lines().last().unwrap().starts_with("spinning"));
        replay.execute("answer P1 OFF").unwrap();
        assert_eq!(replay.execute("run").unwrap().lines().last().unwrap(), "settled: Top is in B");
        fixture.apply_first_fix(&finding);
        assert!(fixture.findings().iter().all(|it| it.severity == Severity::Info));
    }

    #[test]
    fn a_change_that_the_loop_does_not_test_is_a_step_and_one_that_it_does_is_for_the_deep_search() {
        let codes = |condition: &str, action: &str| {
            let fixture = Fixture::new(&format!(
                "{PUMPS}objectset: SEEN\nobjectset: ALL union {{SEEN}}\nobject: Top\nparameters: int N = 0\nstate: A
when ( P1 in_state ON {condition} ) do NOTE\naction: NOTE\n{action}\naction: GO\nmove_to B
state: B\nwhen ( THIS.N == 1 or SEEN not_empty ) move_to A\n"
            ));
            let codes = fixture.findings_at(Depth::Deep).into_iter().filter(|it| it.severity != Severity::Info);
            codes.map(|it| it.code).collect::<Vec<_>>()
        };
        for (condition, action, expected) in [
            ("", "set N = 1", &[Code::LocalLoop][..]),
            ("and P2.RPM == 0", "set N = P2.RPM", &[Code::LocalLoop]),
            ("and any_in PUMPS in_state ON", "insert P1 in SEEN", &[Code::LocalLoop]),
            ("and THIS.N == 0", "set N = 1", &[]),
            ("and Top.N == 0", "set N = 1", &[]),
            ("and THIS.N < 5", "set N = N + 1", &[]),
            ("and ALL empty", "insert P1 in SEEN", &[]),
            ("and THIS.N < 2", "set N = 1 - N", &[Code::Oscillation]),
            ("and ALL not_empty", "insert P1 in SEEN", &[Code::Oscillation]),
        ] {
            assert_eq!(codes(condition, action), expected, "{condition}: {action}");
        }
    }

    #[test]
    fn a_member_that_is_inserted_or_removed_may_be_absent() {
        let system = |members: &str, change: &str, back: &str| {
            format!(
                "{PUMPS}objectset: ON_DUTY {{{members}}}\nobject: Top\nstate: A\nwhen ( any_in ON_DUTY in_state ON ) move_to B
when ( P2 in_state ON ) move_to C\naction: GO\n{change}\nstate: B\nstate: C\n{back}\n"
            )
        };
        check(&system("P1", "insert P2 in ON_DUTY", ""));
        check(&system("P1, P2", "remove P2 from ON_DUTY", ""));
        assert_eq!(Fixture::new(&system("P1, P2", "remove P1 from ON_DUTY", "")).of_code(Code::DeadWhen).len(), 1);
        let back = "when ( all_in ON_DUTY in_state OFF ) move_to A";
        let finding = Fixture::new(&system("P1", "insert P2 in ON_DUTY", back)).only(Code::LocalLoop);
        assert!(finding.notes.iter().any(|it| it.contains("P2 is not in ON_DUTY")), "{finding:?}");
    }

    #[test]
    fn what_is_compared_has_one_value() {
        let loops = |first: &str, second: &str| {
            let system = format!(
                "--- a.sml\nobject: Top\nstate: A\nwhen ( {first} ) move_to B\nstate: B\nwhen ( {second} ) move_to A\n"
            );
            Fixture::new(&system).of_code(Code::LocalLoop).len()
        };
        assert_eq!(loops("_DOMAIN_ == \"X\"", "_DOMAIN_ <> \"X\""), 0);
        assert_eq!(loops("_OBJECT_ == \"X\"", "_OBJECT_ == \"Y\""), 0);
        assert_eq!(loops("_DOMAIN_ == \"X\"", "_DOMAIN_ <> \"Y\""), 1);
        assert_eq!(loops("_STATE_ == \"A\"", "_STATE_ == \"B\""), 1);
        assert_eq!(loops("_STATE_ == \"A\"", "_STATE_ == \"A\""), 0);
    }

    #[test]
    fn a_comparison_of_a_childs_parameter_goes_with_that_child() {
        let cell = CELL.replace("associated\n", "associated\nparameters: int LEVEL = 0\n");
        let loops = |of: &str| {
            let rack = RACK.replace("$ANY$Cell in_state BAD", &format!("${of}.LEVEL > 3"));
            let fixture = Fixture::new(&format!("{rack}{cell}{}{TWO_CELLS}", cell.replace("Cell", "Fan")));
            assert_eq!(fixture.of_code(Code::SyntaxError), []);
            fixture.of_code(Code::LocalLoop).iter().map(|it| it.severity).collect::<Vec<_>>()
        };
        assert_eq!((loops("Cell"), loops("Fan")), (vec![Severity::Warning], vec![]));
    }

    #[test]
    fn a_witness_does_without_dead_where_it_can() {
        let system = format!("{}{CELL}{TWO_CELLS}", RACK.replace("in_state BAD )", "in_state {DEAD,BAD} )"));
        let states: Vec<_> = Fixture::new(&system)
            .only(Code::LocalLoop)
            .witness
            .iter()
            .map(|it| it.state.as_deref().unwrap().to_owned())
            .collect();
        assert_eq!(states, ["BAD", "GOOD"]);
    }

    #[test]
    fn past_a_hundred_loops_it_says_that_there_are_more() {
        let state = |own: usize| {
            let others = (0..7)
                .filter(move |&to| to != own)
                .map(move |to| format!("when ( $ANY$FwCHILDREN in_state X{own}_{to} ) move_to S{to}\n"));
            format!("state: S{own}\n{}", others.collect::<String>())
        };
        let found = Fixture::new(&format!("--- A.fsm\nclass: A\n{}", (0..7).map(state).collect::<String>()))
            .of_code(Code::LocalLoop);
        assert_eq!(found.len(), 100);
        assert_eq!(
            found.iter().filter(|it| it.message.ends_with("more loops than the 100 that are listed")).count(),
            1
        );
    }

    #[test]
    fn a_subtype_counts_as_its_base() {
        for subtype in ["Cell___&Hot", "Cell_&Hot"] {
            let table = TWO_CELLS.replace("C2,Cell", &format!("C2,{subtype}"));
            assert_eq!(Fixture::new(&format!("{RACK}{CELL}{table}")).of_code(Code::LocalLoop).len(), 1);
        }
    }
}

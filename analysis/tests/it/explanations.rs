//! What `verify` says beside its answers: causes, recipes, and what would help.

use crate::fixture::Fixture;
use crate::requirements::assert_replays;
use smi_analysis::{Answer, Trace, Verdict};

const BENCH: &str = "class: Bench\nstate: COLD\nwhen ( $ANY$FwCHILDREN in_state BURNT ) move_to BURNT
when ( $ALL$FwCHILDREN in_state HOT ) move_to HOT\naction: WARM\ndo WARM $ALL$FwCHILDREN\naction: HOT\ndo HOT $ALL$FwCHILDREN
action: COLD\ndo COLD $ALL$FwCHILDREN\nstate: HOT\nwhen ( $ANY$FwCHILDREN in_state BURNT ) move_to BURNT
when ( $ANY$FwCHILDREN in_state COLD ) move_to COLD\naction: COLD\ndo COLD $ALL$FwCHILDREN\nstate: BURNT
when ( $ALL$FwCHILDREN not_in_state BURNT ) move_to COLD\naction: COLD\ndo COLD $ALL$FwCHILDREN";
const IRON: &str = "class: Iron/associated\nstate: HOT\naction: COLD\nstate: WARM\naction: HOT\naction: COLD
state: COLD\naction: WARM\nstate: BURNT\naction: COLD";
const OBEYS: &str = "device Iron obeys\nfrom HOT may move_to BURNT\n";

/// Eight benches of ten irons.
fn workshop(requirements: &str) -> Fixture {
    let mut rows = String::from("node,type,parent\nSHOP,Bench,\n");
    for bench in 0..8 {
        rows += &format!("B{bench},Bench,SHOP\n");
        rows.extend((0..10).map(|iron| format!("I{bench}_{iron},Iron,B{bench}\n")));
    }
    let text = format!(
        "--- Bench.fsm\n{BENCH}\n--- Iron.fsm\n{IRON}\n--- hierarchy.csv\n{rows}--- a.smireq\nsystem SHOP\n{requirements}\n"
    );
    Fixture::new(&text)
}

fn verdict(fixture: &Fixture) -> Verdict {
    fixture.analysis.verdicts(fixture.scenario(None), Some(20_000), &|_| {}).unwrap().verdicts.remove(1)
}

fn failure(fixture: &Fixture) -> Trace {
    let verdict = verdict(fixture);
    let Answer::Fails(trace) = verdict.answer else { panic!("{verdict:#?}") };
    assert_replays(fixture, &trace);
    trace
}

fn with_commands(commands: &str, claim: &str) -> Fixture {
    workshop(&format!("operator sends {commands} to SHOP once_settled\n{OBEYS}require r {claim}"))
}

#[test]
fn a_recipe_is_as_long_as_it_must_be_and_names_devices_only_where_it_needs_them() {
    let recipe =
        |goal: &str| verdict(&with_commands("HOT, WARM, COLD", &format!("reachable_again ( {goal} )"))).recipe.unwrap();
    assert_eq!(recipe("SHOP in_state HOT"), "from anywhere: COLD, WARM, HOT");
    assert_eq!(recipe("SHOP in_state BURNT"), "from anywhere: WARM, HOT, each Iron that can moves to BURNT");
    let mixed = recipe("$ANY$Iron in_state HOT and $ANY$Iron in_state BURNT");
    assert_eq!(mixed, "from anywhere: COLD, WARM, HOT, I0_0 moves to BURNT (the last steps may need the right timing)");
    assert!(recipe("SHOP in_state COLD and $ALL$Iron in_state HOT").ends_with("need the right timing)"));
}

#[test]
fn a_dead_end_names_the_command_that_is_missing() {
    let mut fixture = with_commands("HOT, COLD", "reachable_again ( SHOP in_state HOT )");
    assert_eq!(
        failure(&fixture).cause,
        "no `operator` line sends WARM to SHOP; the way on would be WARM to SHOP, then HOT to SHOP"
    );
    fixture.replace("Bench.fsm", "action: WARM\ndo WARM $ALL$FwCHILDREN\n", "");
    assert_eq!(
        failure(&fixture).cause,
        "no command to SHOP gets WARM to each Iron in time; the way on would be WARM to each Iron, then HOT to SHOP"
    );
}

#[test]
fn a_cause_says_where_a_command_or_a_report_ended() {
    let cause = |fixture: &Fixture| failure(fixture).cause;
    let dropped = with_commands("HOT, COLD", "after do HOT SHOP eventually ( $ALL$Iron in_state HOT )");
    assert_eq!(cause(&dropped), "I0_0 dropped HOT, since its state COLD has no such action (Iron.fsm:7)");
    let mut unsent = with_commands("COLD", "after do COLD SHOP eventually ( $ALL$Iron in_state COLD )");
    unsent.replace(
        "Bench.fsm",
        "move_to COLD\naction: COLD\ndo COLD $ALL$FwCHILDREN\nstate: BURNT",
        "move_to COLD\naction: COLD\nstate: BURNT",
    );
    assert_eq!(cause(&unsent), "SHOP took COLD, and sent nothing to B0");
    let late = with_commands("COLD", "never ( SHOP in_state HOT and $ANY$Iron in_state BURNT )");
    assert_eq!(cause(&late), "I0_0 moved to BURNT by itself, and B0 has not followed yet");
    let mut hidden = with_commands("COLD", "once_settled ( SHOP in_state BURNT or $ALL$Iron not_in_state BURNT )");
    hidden.replace(
        "Bench.fsm",
        "state: HOT\nwhen",
        "state: HOT\nwhen ( $ANY$FwCHILDREN in_state HOT ) stay_in_state\nwhen",
    );
    assert_eq!(
        cause(&hidden),
        "I0_0 moved to BURNT by itself, and a `stay_in_state` clause keeps B0 in HOT (Bench.fsm:12)"
    );
}

#[test]
fn the_start_is_one_line_and_a_device_with_no_line_is_named() {
    let trace = failure(&workshop("require r once_settled ( SHOP not_in_state HOT or $ALL$Iron in_state HOT )"));
    assert_eq!(trace.steps, [["the system starts up, which takes 9 nodes to HOT"], ["I0_0 moves from HOT to WARM"]]);
    let cause = "I0_0 moved to WARM by itself, and no clause takes B0 out of HOT for that (Bench.fsm:11); this rests on Iron, \
                 which has no `device` line and so may take any state at any time";
    assert_eq!(trace.cause, cause);
}

#[test]
fn the_named_properties_and_a_race_fail_in_a_large_tree() {
    let race = "after ( $ANY$Iron in_state BURNT ) eventually ( SHOP in_state BURNT )";
    for claim in ["progress", "responsiveness", "no_intermediate_states", &format!("r {race}")] {
        let mut fixture = workshop(&format!("operator sends HOT, COLD to SHOP once_settled\n{OBEYS}require {claim}"));
        if claim.starts_with("no_") {
            fixture.replace(
                "Bench.fsm",
                "state: BURNT\n",
                "state: BURNT\nwhen ( $ANY$FwCHILDREN in_state HOT ) move_to GONE\nstate: GONE\n",
            );
        }
        assert!(failure(&fixture).steps.len() < 40, "{claim}");
    }
}

#[test]
fn an_undecided_answer_names_what_would_help() {
    let fixture =
        workshop("operator sends COLD to SHOP once_settled\ndevice Iron obeys\nrequire no_intermediate_states");
    let Answer::Undecided(reason) = verdict(&fixture).answer else { panic!() };
    assert!(reason.ends_with("only by a search of every run, so choose a lower node, or raise --budget"), "{reason}");
}

#[test]
fn a_tree_that_is_too_long_to_show_opens_the_branch_at_fault() {
    let names: Vec<String> = (0..30).map(|it| format!("B{it}")).collect();
    let mut text =
        format!("class: Iron/associated\nstate: HOT\nstate: BURNT\nobjectset: ALL {{{}}}\n", names.join(","));
    for name in &names {
        text += &format!("object: I{name} is_of_class Iron\nobject: {name}\nstate: HOT\n");
        text += &format!("when ( I{name} in_state BURNT ) move_to BURNT\nstate: BURNT\n");
    }
    text += "object: SHOP\nstate: HOT\nwhen ( all_in ALL in_state BURNT ) move_to BURNT\nstate: BURNT\n";
    let claim = "system SHOP\ndevice Iron obeys\nmay move_to BURNT\nrequire r once_settled ( IB27 in_state HOT or SHOP in_state BURNT )";
    let tree = failure(&Fixture::new(&format!("--- shop.sml\n{text}--- a.smireq\n{claim}\n"))).final_tree;
    assert_eq!(tree[..4], ["SHOP: HOT", "  B27: BURNT", "    IB27: BURNT", "  B0, B1, B2 and 26 more: HOT"]);
}

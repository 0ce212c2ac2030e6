//! The file that `smi-lsp requirements` writes.

use crate::fixture::Fixture;
use smi_analysis::Answer;

const RACK: &str = "--- Rack.fsm\nclass: Rack\nstate: OFF\t!color: FwStateOKNotPhysics
when ( $ANY$FwDevMajority in_state MAJORITY_ERROR ) move_to BAD\nwhen ( $ALL$Supply in_state READY ) move_to READY
action: Go_READY\t!visible: 1\ndo Go_READY $ALL$Supply\naction: Go_OFF\t!visible: 1\ndo Go_OFF $ALL$Supply
action: SECRET\t!visible: 0\nstate: READY\t!color: FwStateOKPhysics
when ( $ANY$FwDevMajority in_state MAJORITY_ERROR ) move_to BAD\nwhen ( $ANY$Supply not_in_state READY ) move_to OFF
action: Go_OFF\t!visible: 1\ndo Go_OFF $ALL$Supply\nstate: BAD\t!color: FwStateAttention3
when ( $ALL$FwDevMajority not_in_state MAJORITY_ERROR ) move_to OFF\naction: Go_OFF\t!visible: 1\ndo Go_OFF $ALL$Supply
--- Supply.fsm\nclass: Supply/associated\nstate: OFF\t!color: FwStateOKNotPhysics\naction: Go_READY
state: RAMPING_READY\t!color: FwStateAttention1\naction: Go_OFF\nstate: READY\t!color: FwStateOKPhysics\naction: Go_OFF
action: PING\nstate: SHORT\t!color: FwStateAttention3\naction: Go_OFF
--- FwDevMajority.fsm\nclass: FwDevMajority/associated\nstate: MAJORITY_OK\nstate: MAJORITY_WARNING\nstate: MAJORITY_ERROR
--- hierarchy.csv\nnode,type,parent\nRACK,Rack,\nS1,Supply,RACK\nS2,Supply,RACK\nS3,Supply,RACK\nM,FwDevMajority,RACK\n";

fn written(system: &str, node: &str) -> String {
    let fixture = Fixture::new(system);
    fixture.analysis.first_requirements(fixture.scenario(Some(node))).unwrap_or_else(|error| error.to_string())
}

fn answers(system: &str, requirements: &str, budget: usize) -> String {
    let fixture = Fixture::new(&format!("{system}--- first.smireq\n{requirements}"));
    let verdicts = fixture.analysis.verdicts(fixture.scenario(None), Some(budget), &|_| {}).unwrap().verdicts;
    let letter = |answer: Answer| match answer {
        Answer::Holds => 'h',
        Answer::Fails(_) => 'f',
        Answer::Undecided(_) => '?',
    };
    verdicts.into_iter().map(|it| letter(it.answer)).collect()
}

#[test]
fn it_has_the_visible_commands_marked_guesses_and_four_claims_that_are_decided() {
    let text = written(RACK, "RACK");
    for line in [
        "operator sends Go_READY, Go_OFF to RACK once_settled",
        "    ! GUESS: after PING, it stays in its state.",
        "    on Go_READY move_to RAMPING_READY  ! GUESS",
        "    from RAMPING_READY move_to READY  ! GUESS",
        "    from READY may move_to SHORT  ! GUESS: it can trip",
        "    when ( $ALL$Supply in_state SHORT ) move_to MAJORITY_ERROR",
        "    once_settled ( $ALL$Supply not_in_state SHORT or RACK in_state BAD )",
        "    after do Go_OFF RACK eventually ( $ALL$Supply in_state OFF )",
    ] {
        assert!(text.lines().any(|it| it == line), "{line}\n{text}");
    }
    // The majority hides a single trip.
    assert_eq!([0, 100_000].map(|budget| answers(RACK, &text, budget)), ["hfhhh"; 2]);
}

#[test]
fn a_majority_that_is_tied_shows_when_all_trip_and_only_when_some_do() {
    let claims = "require all once_settled ( $ANY$Supply not_in_state SHORT or RACK in_state BAD )
        require some once_settled ( $ANY$Supply in_state SHORT or RACK not_in_state BAD )\n";
    let text = written(RACK, "RACK");
    let tied = text[..text.find("require trip_shows").unwrap()].to_owned() + claims;
    assert_eq!([0, 100_000].map(|budget| answers(RACK, &tied, budget)), ["hhh"; 2]);
    let free =
        tied.replace("    when ( $ALL$Supply not_in_state SHORT ) move_to MAJORITY_OK", "may move_to MAJORITY_ERROR");
    assert_eq!(answers(RACK, &free, 0), "hhf");
}

#[test]
fn with_no_colours_it_goes_by_names_and_says_what_it_leaves_out() {
    let system = "--- a.sml\nobject: GAUGE /associated\nstate: OK\nstate: FAULT
        object: PLANT\nstate: READY\nwhen ( GAUGE in_state FAULT ) move_to ERROR\nstate: ERROR\n";
    let text = written(system, "PLANT");
    assert!(
        text.contains("    may move_to FAULT  ! GUESS") && text.contains("! There is no `off_works`, since"),
        "{text}"
    );
    assert_eq!(answers(system, &text, 1_000), "hhhf");
    assert!(written(system, "GAUGE").contains("`GAUGE` is a device"));
}

#[test]
fn a_device_that_starts_dead_connects_and_a_commanded_error_is_still_a_trip() {
    let system = "--- a.sml\nobject: CARD /associated\nstate: GONE /dead_state\nstate: OFF\naction: SET_ON\nstate: ON\naction: SET_ERROR
        state: ERROR\naction: SET_ON\nobject: CRATE\nstate: OFF\nwhen ( CARD in_state ON ) move_to ON\nstate: ON\n";
    let text = written(system, "CRATE");
    assert!(text.contains("from GONE may move_to OFF") && text.contains("from ON may move_to ERROR"), "{text}");
}

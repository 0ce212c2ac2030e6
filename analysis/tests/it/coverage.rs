//! `verify` leaves nothing out in silence.

use crate::fixture::Fixture;
use crate::requirements::assert_replays;
use smi_analysis::{Answer, Verification};

const FANS: &str = "--- a.sml\nclass: Fan /associated\nstate: OFF\naction: ON\nstate: ON\naction: OFF\nstate: JAMMED
object: F1 is_of_class Fan\nobject: F2 is_of_class Fan\nobjectset: FANS is_of_class Fan {F1, F2}\n";
const HOOD: &str = "object: HOOD\nstate: OFF\naction: ON\ndo ON F1\n";
const HEAD: &str = "--- a.smireq\nsystem HOOD\noperator sends ON to HOOD once_settled\ndevice Fan obeys\n";

/// Each failure's trace is replayed.
fn verify(system: &str) -> Verification {
    let fixture = Fixture::new(system);
    let verification = fixture.analysis.verify(fixture.scenario(None), Some(50_000), &|_| {}).unwrap();
    for verdict in &verification.verdicts {
        if let Answer::Fails(trace) = &verdict.answer {
            assert_replays(&fixture, trace);
        }
    }
    verification
}

fn last_answer(verification: &Verification) -> &'static str {
    match verification.verdicts.last().unwrap().answer {
        Answer::Holds => "holds",
        Answer::Fails(_) => "fails",
        Answer::Undecided(_) => "undecided",
    }
}

#[test]
fn a_set_or_a_class_has_its_members_that_nobody_names() {
    let with = |more: &str, all: &str| {
        verify(&format!("{FANS}{HOOD}{more}{HEAD}require r after do ON HOOD eventually ( {all} in_state ON )\n"))
    };
    for all in ["all_in FANS", "$ALL$Fan"] {
        let verification = with("", all);
        assert_eq!((last_answer(&verification), verification.nodes), ("fails", 3));
        assert!(verification.caveats.iter().any(|it| it.contains("also cover F2")));
    }
    let other_hood = HOOD.replace("HOOD", "OTHER").replace("F1", "F2");
    let of_class = with(&other_hood, "$ALL$Fan");
    assert!(
        last_answer(&of_class) == "holds" && of_class.caveats.iter().any(|it| it.ends_with("outside the tree: F2"))
    );
    assert_eq!(last_answer(&with(&other_hood, "all_in FANS")), "fails");
}

#[test]
fn a_type_has_its_nodes_below_one_that_passes_nothing_on() {
    let verification = verify(
        "--- Hood.fsm\nclass: Hood\nstate: OFF\naction: ON\ndo ON $ALL$FwCHILDREN\n--- Duct.fsm\nclass: Duct\nstate: OFF\naction: ON
--- Fan.fsm\nclass: Fan/associated\nstate: OFF\naction: ON\nstate: ON
--- hierarchy.csv\nnode,type,parent\nHOOD,Hood,\nF1,Fan,HOOD\nDUCT,Duct,HOOD\nF2,Fan,DUCT\nELSEWHERE,Fan,
--- a.smireq\nsystem HOOD\noperator sends ON to HOOD once_settled\ndevice Fan obeys
require r after do ON HOOD eventually ( $ALL$Fan in_state ON )\n",
    );
    assert_eq!((last_answer(&verification), verification.nodes), ("fails", 4));
}

#[test]
fn outsiders_are_named_among_the_assumptions() {
    let verification = verify(&format!(
        "{FANS}object: HOOD\nstate: OFF\nwhen ( any_in FANS in_state JAMMED ) stay_in_state\naction: ON\ndo ON F1
object: ALARM\nstate: A\naction: GO\ndo OFF F2\nobject: SERVICE\nstate: A\naction: GO\nremove F1 from FANS
object: LAMP\nstate: A\nwhen ( F1 in_state ON ) stay_in_state
--- b.sml\nobject: A::F1 /associated\nstate: ON\naction: OFF\nobject: REMOTE\nstate: A\naction: GO\ndo OFF A::F1\n{HEAD}"
    ));
    let assumed = |part: &str| {
        verification.assumptions.iter().find(|it| it.contains(part)).map(|it| it.rsplit(": ").next().unwrap())
    };
    assert_eq!(
        [assumed("no command comes"), assumed("no set is changed")],
        [Some("ALARM and REMOTE"), Some("SERVICE")]
    );
    assert!(assumed("nobody is excluded").is_some());
}

#[test]
fn responsiveness_counts_a_dropped_command_whenever_it_is_dropped() {
    for before in ["", "sleep 1\n"] {
        let with = |commands: &str, device: &str| {
            let hood = format!("object: HOOD\nstate: A\naction: ON\n{before}{commands}\n");
            last_answer(&verify(&format!("{FANS}{hood}{HEAD}{device}require responsiveness\n")))
        };
        assert_eq!(with("do ON F1", ""), "holds");
        assert_eq!(with("do OFF F1", "may move_to JAMMED\n"), "fails", "{before}");
    }
}

#[test]
fn a_wait_for_hides_only_the_waits_behind_it() {
    let deadlock = |awaited: &str| {
        let verification = verify(&format!(
            "{FANS}object: SPINNER\nstate: A\nwhen ( F1 in_state OFF ) move_to B\nstate: B\nwhen ( F1 in_state OFF ) move_to A
object: DAMPER\nstate: A\naction: GO\nwait_for\nwhen ( F1 in_state ON ) continue\nend_wait_for
object: HOOD\nstate: A\nwhen ( SPINNER not_in_state {{A,B}} ) stay_in_state\naction: ON\ndo GO DAMPER\nwait ( {awaited} )\nmove_to B\nstate: B
{}may move_to ON\n",
            HEAD.replace(" once_settled", "")
        ));
        last_answer(&verification)
    };
    assert_eq!(["DAMPER", "SPINNER", "DAMPER, SPINNER"].map(deadlock), ["holds", "fails", "fails"]);
}

#[test]
fn values_that_were_not_all_tried_decide_only_what_no_value_bears_on() {
    let with = |claim: &str| {
        verify(&format!(
            "--- a.sml\nobject: DIAL\nparameters: int AT = 0\nstate: LOW\naction: TURN(int BY = 1)\nset AT = BY * 3
if ( AT == 21 ) then\nmove_to HIGH\nendif\nstate: HIGH\nstate: LOST
--- a.smireq\nsystem DIAL\noperator sends TURN to DIAL once_settled\nrequire {claim}\n"
        ))
    };
    for claim in ["r reachable_again ( DIAL in_state HIGH )", "progress", "r never ( DIAL in_state HIGH )"] {
        assert!(
            matches!(&with(claim).verdicts[1].answer, Answer::Undecided(why) if why.contains("not all its values")),
            "{claim}"
        );
    }
    assert_eq!(last_answer(&with("r never ( DIAL in_state LOST )")), "holds");
}

#[test]
fn a_counter_that_nothing_reads_does_not_keep_a_search_from_ending() {
    let verification = verify(
        "--- a.sml\nobject: DOOR\nparameters: int USES = 0, int LOCKED = 0\nstate: SHUT\naction: PUSH\nset USES = USES + 1
if ( LOCKED == 1 ) then\nmove_to STUCK\nendif\nstate: STUCK
--- a.smireq\nsystem DOOR\noperator sends PUSH to DOOR once_settled\nrequire r never ( DOOR in_state STUCK )\n",
    );
    assert_eq!(last_answer(&verification), "holds");
}

//! Which faults keep a domain from starting. Each verdict is what smiTrans and smiSM v47r1 did with such a program.

use crate::fixture::{CELL, Fixture, RACK};
use smi_analysis::{Finding, Severity};

const DECLARATIONS: &str = "class: K /associated\nparameters: int V = 0\nstate: OFF\naction: ON(int R = 1)\nstate: ON
object: A is_of_class K\nobject: B is_of_class K\nobjectset: S is_of_class K {A}
object: L\nstate: I\naction: GO(int Z)\ndo ON(R=Z) A\n";

/// The fault is a declaration, a clause of the second state, or an action's code.
fn starts(fault: &str) -> bool {
    let part = |is_it: bool| if is_it { fault } else { "" };
    let (is_declaration, is_clause) =
        (fault.starts_with("object") || fault.starts_with("class"), fault.starts_with("when"));
    let (declaration, clause, code) = (part(is_declaration), part(is_clause), part(!is_declaration && !is_clause));
    let text = format!(
        "{DECLARATIONS}{declaration}\nobject: P\nparameters: int N = 0\nstate: X\naction: GO\n{code}\nmove_to Y
state: Y\n{clause}\naction: BACK\nmove_to X\n"
    );
    let found = Fixture::of([("a.sml".into(), text)]).findings();
    assert!(found.iter().any(|it| it.severity != Severity::Info), "{fault}");
    !found.iter().any(Finding::stops_start)
}

#[test]
fn these_stop_the_translator_or_the_loading() {
    for fault in [
        "when ( Q in_state ON ) move_to X",
        "when ( Q empty ) move_to X",
        "when ( A.Q == 1 ) move_to X",
        "when ( A in_state ON ) mov_to X",
        "insert A in Q",
        "create_object Z of_class Q",
        "destroy_object Q",
        "set N = Q",
        "call Q",
        "do ON $(Q)",
        "doo ON A",
        "sleep \"1\"",
        "if ( A in_state ON ) then\ndo ON A\nelse\nendif",
        "object: Z is_of_class Q",
        "object: A is_of_class K",
        "object: Z",
        "object: Z /associated\nstate: DEAD",
        "objectset: T is_of_class K {Q}",
        "objectset: T {Z}\nobject: Z is_of_class K",
    ] {
        assert!(!starts(fault), "{fault}");
    }
}

#[test]
fn a_holds_says_that_the_domain_will_not_start() {
    let plain = "--- a.sml\nobject: A /associated\nstate: ON\nstate: DEAD\nobject: R\nstate: X\nwhen ( A in_state ON ) stay_in_state\n";
    let generated = format!(
        "{RACK}{CELL}--- R.sml\nclass: TOP_Rack_CLASS\nstate: A\nobject: R is_of_class TOP_Rack_CLASS\nobject: X is_of_class Gone_CLASS\n"
    );
    for system in [plain, &generated] {
        let verification = Fixture::new(&format!("{system}--- r.smireq\nsystem R\n")).verify();
        assert_eq!(verification.verdicts[0].doubts, ["a domain of it will not start"]);
        assert!(verification.caveats[0].contains(".sml:"), "{:?}", verification.caveats);
    }
}

#[test]
fn with_these_a_domain_starts() {
    for fault in [
        "when ( N == 1 ) move_to X",
        "when ( A in_state ON ) move_to Q",
        "when ( A in_state ON ) do Q",
        "do ON Q",
        "do ON(R=Q) A",
        "do GO L",
        "do GO(Z=\"a\") L",
        "if ( any_in Q in_state ON ) then\ndo ON A\nendif",
        "wait ( Q )",
        "insert Q in S",
        "move_to Y\ndoo ON A",
        "do ON A do ON B",
        "objectset: T is_of_class Q {A}",
        "class: Z /associated\nstate: DEAD",
        "class: Z\nstate: U\nwhen ( Q in_state ON ) stay_in_state",
        "object: Z\nstate: U\naction: G(int a, int a)",
    ] {
        assert!(starts(fault), "{fault}");
    }
}

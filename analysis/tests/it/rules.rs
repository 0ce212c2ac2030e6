//! Each rule on small cases: one that fires, a near miss, and half-typed text.

use crate::fixture::*;
use smi_analysis::{Code, Severity};

const PUMPS: &str =
    "--- a.sml\nclass: Pump /associated\nparameters: int RPM = 0\nstate: OFF\naction: START(int RPM = 1)\nstate: ON
object: P1 is_of_class Pump\nobject: P2 is_of_class Pump\nobjectset: PUMPS is_of_class Pump {P1, P2}\n";

#[test]
fn a_machines_own_names() {
    let fixture = check(&format!(
        "{PUMPS}object: Plant
state: COLD
when ( P1 in_state ON ) move_to WARN ! <- undeclared-state
when ( P2 in_state ON ) do HALT ! <- undeclared-action
when ( P1 in_state OFF ) stay_in_state WARM ! <- stay-in-state-mismatch
when ( P2 in_state OFF ) move_to cold ! <- move-to-own-state
action: AGAIN\nmove_to COLD
state: WARM\nwhen ( P1 in_state ON ) stay_in_state warm\naction: HALT\n"
    ));
    assert_eq!(fixture.only(Code::UndeclaredState).message, "`Plant` has no state `WARN`; did you mean `WARM`?");
    assert_eq!(fixture.only(Code::UndeclaredAction).related[0].1, "only state WARM has it");
}

#[test]
fn a_broken_head_is_not_blamed_on_its_users() {
    check("--- A.fsm\nclass: A\nstate: X\nwhen ( $ANY$B in_state Y ) move_to LATER\nstat: LATER ! <- syntax-error\n");
    check(
        "--- A.fsm\nclass: A\nstate: X\nwhen ( $ANY$B in_state ) move_to X2 ! <- syntax-error\nwhen ( $ANY$B in_state Y ) move_to Z ! <- undeclared-state\n",
    );
}

#[test]
fn duplicates_are_shown_on_the_second_and_name_spaces_are_apart() {
    check(
        "--- a.sml\nclass: X /associated\nparameters: A, a ! <- duplicate-name
state: S\naction: GO(B, B) ! <- duplicate-name\naction: go ! <- duplicate-name\nstate: T\naction: GO\nstate: s ! <- duplicate-name
object: X is_of_class X\nobjectset: X {X}\nobject: x is_of_class X ! <- duplicate-name\nobjectset: x ! <- duplicate-name\n",
    );
}

#[test]
fn one_missing_name_is_one_finding() {
    let fixture = check(
        "--- a.sml\nobject: A is_of_class Gauge ! <- undeclared-name\nobject: B is_of_class Gauge\nobjectset: BOTH is_of_class Gauge {A, B}
object: Top\nstate: X\nwhen ( all_in BOHT in_state LOW ) move_to Y ! <- undeclared-name
state: Y\nwhen ( any_in BOTH not_in_state LOW ) move_to X\nstate: Z\nwhen ( any_in BOHT in_state LOW ) move_to X\n",
    );
    assert!(fixture.of_code(Code::UndeclaredName)[1].message.ends_with("did you mean `BOTH`?"));
}

#[test]
fn parameters_functions_and_created_objects() {
    check(&format!(
        "{PUMPS}object: Top\nparameters: int N = 0\nfunction: TICK(int BY = 1)\nset N = N + BY
state: X\naction: A(WHO)\ncall TICK(BY=P1.RPM)\ncreate_object NEW of_class Pump\ninsert NEW in PUMPS\ninsert $(WHO) in PUMPS
do START(RPM=N) NEW\nreport ( INFO, _OBJECT_ + WHO )\ndo START(RPN=1) P1 ! <- unknown-argument\ncall TICK(B=1) ! <- unknown-argument
action: B\ncall TOCK ! <- undeclared-name\ninsert &VAL_OF_WHO in PUMPS ! <- undeclared-name\nset M = P1.FLOW ! <- undeclared-name ! <- undeclared-name\n"
    ));
}

#[test]
fn the_whole_language_passes() {
    let text =
        include_str!("../../../syntax/tests/every_form.sml").replace("MAIN\n", "MAIN\n! smi-lsp: allow dead-when\n");
    let errors =
        Fixture::of([("a.sml".into(), text)]).findings().into_iter().filter(|it| it.severity == Severity::Error);
    assert_eq!(errors.map(|it| it.message).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_template_form_in_plain_sml_is_one_error() {
    check(
        "--- a.sml\nobject: A\nstate: X\nwhen ( $ANY$B in_state Y ) stay_in_state ! <- syntax-error\nwhen ( $ALL$B in_state Y ) stay_in_state\n",
    );
}

#[test]
fn a_flood_of_syntax_errors_is_cut_short() {
    let found = Fixture::new(&format!("--- A.fsm\nclass: A\nstate: X\n{}", "when (\n".repeat(500))).findings();
    assert_eq!(found.len(), 20);
    assert!(found[19].message.ends_with("(and 480 more such errors after it, not listed)"));
}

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
    assert_eq!(found.iter().filter(|it| it.message.ends_with("more loops than the 100 that are listed")).count(), 1);
}

#[test]
fn a_subtype_counts_as_its_base() {
    for subtype in ["Cell___&Hot", "Cell_&Hot"] {
        let table = TWO_CELLS.replace("C2,Cell", &format!("C2,{subtype}"));
        assert_eq!(Fixture::new(&format!("{RACK}{CELL}{table}")).of_code(Code::LocalLoop).len(), 1);
    }
}

#[test]
fn the_frameworks_own_types_get_the_static_checks_only() {
    check(&RACK.replace("Rack", "FwChildrenMode"));
}

#[test]
fn a_dead_clause_names_its_cause() {
    let fixture = check(&format!(
        "{PUMPS}objectset: ANY {{P1}}\nobject: Top\nstate: A
when ( any_in PUMPS in_state ON ) stay_in_state
when ( P1 in_state ON ) move_to B ! <- dead-when
when ( any_in ANY in_state B ) stay_in_state ! <- dead-when
state: B ! <- unreachable-state\n"
    ));
    let messages: Vec<String> = fixture.of_code(Code::DeadWhen).into_iter().map(|it| it.message).collect();
    assert!(messages[0].contains("the earlier `when ( any_in PUMPS in_state ON ) stay_in_state`"));
    assert!(messages[1].ends_with("no child that it tests has the state B"));
}

#[test]
fn a_clause_that_only_the_known_nodes_kill_is_info() {
    let rack = "--- Rack.fsm\nclass: Rack\nstate: A\nwhen ( ( $ANY$Cell in_state GOOD ) and ( $ANY$Cell in_state BAD ) ) stay_in_state\n";
    let fixture = check(&format!("{rack}{CELL}{}", TWO_CELLS.replace("C2,Cell,R\n", "")));
    assert_eq!(fixture.only(Code::DeadWhen).severity, Severity::Info);
}

#[test]
fn names_that_parent_and_child_must_agree_on() {
    let rack = "--- Rack.fsm\nclass: Rack\nstate: A
when ( $ANY$Cell in_state {GOOD,DEAD,BAT} ) stay_in_state ! <- unknown-child-state
when ( $ANY$FwCHILDREN in_state {BAD,A,NOWHERE} ) stay_in_state ! <- unknown-child-state
action: GO\ndo RESET(LEVEL=1) $ALL$Cell\ndo GO $ALL$FwCHILDREN\ndo GO $ALL$Cell ! <- unknown-command
do RESET(LEVL=1) $ALL$FwCHILDREN ! <- unknown-argument\ndo RESET $ALL$cell ! <- unknown-type\ndo RESET $ALL$Elsewhere\n";
    let fixture = check(&format!("{rack}{CELL}{TWO_CELLS}"));
    let of_types: Vec<_> = fixture.of_code(Code::UnknownType).iter().map(|it| it.severity).collect();
    assert_eq!(of_types, [Severity::Warning, Severity::Info]);
    // Nothing is said about children whose type is unknown.
    check(&rack.replace("! <- ", "! ").replace("$cell", "$Cell"));
}

#[test]
fn allow_silences_its_line_and_the_next() {
    let allowed = |comment: &str| RACK.replacen("        when", &format!("{comment}\n        when"), 1);
    check(&allowed("! smi-lsp: allow local-loop because the cells switch together"));
    check(&RACK.replacen("move_to BAD", "move_to BAD # smi-lsp: allow local-loop", 1));
    check(&allowed("! smi-lsp: allow local-loop, dead-when ! <- unused-allow"));
    let typo = Fixture::new(&allowed("! smi-lsp: allow local-lop"));
    assert_eq!(typo.only(Code::UnusedAllow).message, "`local-lop` is not a finding code; did you mean `local-loop`?");
    typo.only(Code::LocalLoop);
    assert_eq!(Fixture::new(&allowed("! smi-lsp: allow local-loop\n")).findings().len(), 2);
}

#[test]
fn a_machine_past_the_limits_is_refused_and_its_neighbours_are_checked() {
    let states: String = (0..2001).map(|state| format!("state: S{state}\n")).collect();
    let fixture = Fixture::new(&format!("--- Big.fsm\nclass: Big\n{states}{RACK}"));
    assert_eq!(fixture.findings().iter().map(|it| it.code).collect::<Vec<_>>(), [Code::LimitExceeded, Code::LocalLoop]);
}

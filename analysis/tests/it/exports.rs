//! Types and trees in WinCC OA exports.

use crate::fixture::*;
use smi_analysis::{Code, Severity};

fn row(element: &str, value: &str) -> String {
    let datapoint_type = if element.contains("fwOT_") { "_FwFsmObjectType" } else { "_FwTreeNode" };
    format!("UI (2)/0\thall:{element}\t{datapoint_type}\t{value}\t0x101\t01.02.2020 03:04:05.006\r\n")
}

fn export(name: &str, rows: &[String]) -> String {
    format!(
        "--- {name}\n# ascii dump of database\r\n\r\n# DpValue\r\nManager/User\tElementName\tTypeName\t_original.._value\t_original.._status\t_original.._stime\r\n{}",
        rows.concat()
    )
}

fn rack(second_quantifier: &str) -> Vec<String> {
    let states = format!(
        r#""GOOD", "FwStateOKPhysics", "when ( $ANY$Cell in_state BAD ) move_to BAD|", "", "", "BAD", "", "when ( ( $ANY$Cell in_state DEAD ) and
 ( $ANY$Cell in_state BAD ) ) stay_in_state|when ( {second_quantifier}Cell in_state GOOD )  move_to GOOD|", "", """#
    );
    let actions = "\"BAD/RESET\", \"string WHY = \\\"a \\\\\\\" b\\\"\nint LEVEL = 1\", \"1\", \"do RESET(LEVEL=LEVEL) $ALL$Cell\", \"0\", \"BAD/-----\", \"\", \"1\", \"\", \"0\"";
    vec![row("fwOT_Rack.actions", actions), row("fwOT_Rack.components", ""), row("fwOT_Rack.states", &states)]
}

fn cell_and_tree() -> Vec<String> {
    let mut rows = vec![
        row(
            "fwOT_Cell.components",
            "\"int status\n\", \"Cell_doCommand(string command)\n{\n#pragma\n\tdpSet(\\\"x\\\");\n}\"",
        ),
        row("fwOT_Cell.states", r#""GOOD", "", "", "", "", "BAD", "", "", "", """#),
        row("fwOT_Cell.actions", r#""BAD/RESET", "int LEVEL = 0", "1", "dpSet(device, 0);", "0""#),
        row("fwTN_R.type", "\"Rack\""),
        row("fwTN_R.parent", "\"fwTN_FSM\""),
        row("fwTN_R.children", r#""fwTN_gas/c1", "fwTN_not_exported""#),
        row("fwTN_gas/c2.parent", "\"hall:fwTN_R\""),
    ];
    rows.extend(["c1", "c2"].map(|cell| row(&format!("fwTN_gas/{cell}.type"), "\"Cell\"")));
    rows
}

#[test]
fn a_finding_points_into_the_export_and_shows_sml() {
    let fixture = Fixture::new(&[export("a.dpl", &rack("$ANY$")), export("b.dpl", &cell_and_tree())].concat());
    assert_eq!(fixture.findings().len(), 1, "{:?}", fixture.described());
    let finding = fixture.only(Code::LocalLoop);
    assert_eq!(
        (finding.severity, finding.machine.as_deref(), finding.state.as_deref()),
        (Severity::Error, Some("Rack"), Some("GOOD"))
    );
    let last = &finding.cycle[1];
    assert_eq!(&fixture.text("a.dpl")[last.span.range], "when ( $ANY$Cell in_state GOOD )  move_to GOOD");
    assert_eq!((fixture.line(last.span), last.text.as_str()), (9, "when ( $ANY$Cell in_state GOOD ) move_to GOOD"));
    let census = fixture.analysis.census(fixture.system);
    assert_eq!((census.types, census.nodes), (2, 3));
    let fix = &fixture.analysis.fixes(fixture.system, &finding)[0];
    assert!(fix.title.starts_with("Change $ANY$ to $ALL$") && fix.edits.is_empty());
}

#[test]
fn the_export_whose_name_sorts_last_counts() {
    let system =
        |old: &str, new: &str| Fixture::new(&[export("2019.dpl", &rack(old)), export("2020.dpl", &rack(new))].concat());
    let codes = |fixture: Fixture| {
        fixture
            .findings()
            .iter()
            .map(|it| (fixture.analysis.path(it.span.file).to_owned(), it.code))
            .collect::<Vec<_>>()
    };
    assert_eq!(codes(system("$ANY$", "$ALL$")), [("2019.dpl".into(), Code::ConflictingType)]);
    assert_eq!(codes(system("$ANY$", "$ANY$")), [("2020.dpl".into(), Code::LocalLoop)]);
}

#[test]
fn other_sections_and_other_datapoints_are_passed_over() {
    let other = "\r\n# PeriphAddrMain\r\nElementName\tTypeName\t_address.._reference\r\nfwOT_Ghost.states\t_FwFsmObjectType\t\"x\"\r\n";
    let fixture = Fixture::new(&(export("a.dpl", &["valve1.open\tValve\t1\t0x101\r\n".into()]) + other));
    assert_eq!((fixture.findings(), fixture.analysis.census(fixture.system).types), (vec![], 0));
}

#[test]
fn a_damaged_export_gets_a_message() {
    let message = |rows: &[String]| Fixture::new(&export("a.dpl", rows)).only(Code::SyntaxError).message;
    assert!(message(&[row("fwOT_Rack.states", "\"GOOD\", \"cut sho")]).contains("no closing quote"));
    assert!(message(&[row("fwOT_Rack.states", "\"GOOD\", \"\"")]).contains("holds 2 strings"));
    assert!(message(&rack("$ANY$ ")).contains("expected a type name"));
}

#[test]
fn any_cut_of_an_export_is_read_without_a_panic() {
    let whole = export("a.dpl", &[rack("$ANY$"), cell_and_tree()].concat());
    for end in (whole.find('\n').unwrap() + 1..whole.len()).step_by(3) {
        let fixture = Fixture::new(&whole[..end]);
        assert!(fixture.findings().iter().all(|it| usize::from(it.span.range.end()) <= fixture.text("a.dpl").len()));
    }
}

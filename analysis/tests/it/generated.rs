//! What generated domains say of their types' faults.

use crate::fixture::*;
use smi_analysis::{Code, Depth};

/// A domain with two units of the type `Rack`, made from this text.
fn domain(name: &str, rack: &str) -> String {
    let unit = |node: String| {
        let class = rack
            .split_once("_CLASS\n")
            .unwrap()
            .1
            .replace("$ANY$Cell", &format!("any_in {node}CELL_FWSETSTATES"))
            .replace("$ALL$Cell", &format!("all_in {node}CELL_FWSETSTATES"));
        let cells = format!(
            "object: {node}1 is_of_class Cell_CLASS\nobject: {node}2 is_of_class Cell_CLASS\nobjectset: {node}CELL_FWSETSTATES {{{node}1, {node}2}}\n"
        );
        format!("class: {node}TOP_Rack_CLASS\n{class}object: {node} is_of_class {node}TOP_Rack_CLASS\n{cells}")
    };
    format!(
        "--- {name}.sml\nclass: Cell_CLASS/associated\nstate: GOOD\nstate: BAD\naction: RESET\n{}{}",
        unit(format!("{name}A")),
        unit(format!("{name}B"))
    )
}

fn in_the_editor(fixture: &Fixture) -> Vec<String> {
    let all = fixture
        .files
        .iter()
        .flat_map(|&file| fixture.analysis.findings_once_for_all_copies(fixture.system, file, Depth::Full));
    all.filter(|it| it.copied_from.is_none() && it.code != Code::OneWayStates)
        .map(|it| format!("{} {}", fixture.analysis.path(it.span.file), it.message))
        .collect()
}

#[test]
fn copies_without_their_template_are_one_cause_by_the_types_name_with_no_edit() {
    let fixture = Fixture::new(&(domain("D", RACK) + &domain("E", RACK)));
    let found = fixture.of_code(Code::LocalLoop);
    assert!(
        found.len() == 4 && found.iter().all(|it| it.cause == found[0].cause && it.message.starts_with("`Rack` loops"))
    );
    assert_eq!(
        found[0].help.as_deref(),
        Some("this file is generated: mend the type `Rack`, and generate the FSM again")
    );
    assert_eq!(
        (fixture.analysis.fixes(fixture.system, &found[0]), fixture.analysis.allow_fix(&found[0])),
        (vec![], None)
    );
}

#[test]
fn a_mended_template_leaves_one_notice_and_a_half_typed_one_none() {
    let mut fixture = Fixture::new(&format!("{RACK}{CELL}{}{}", domain("D", RACK), domain("E", RACK)));
    assert!(matches!(&in_the_editor(&fixture)[..], [only] if only.starts_with("Rack.fsm `Rack` loops")));
    fixture.replace("Rack.fsm", "$ANY$Cell in_state GOOD", "$AL in_sta");
    assert!(in_the_editor(&fixture).iter().all(|it| it.starts_with("Rack.fsm")));
    fixture.replace("Rack.fsm", "$AL in_sta", "$ALL$Cell in_state GOOD");
    assert!(
        matches!(&in_the_editor(&fixture)[..], [only] if only.starts_with("D.sml this domain is older than its type `Rack`"))
    );
}

#[test]
fn a_stale_domain_keeps_its_command_loop() {
    let rack = |end: &str| {
        format!(
            "--- Rack.fsm\nclass: $FWPART_$TOP$Rack_CLASS\nstate: A\nwhen ( $ANY$Cell in_state BAD ) do FIX\naction: FIX\ndo RESET $ALL$Cell\n{end}"
        )
    };
    let system = |template: &str| Fixture::new(&format!("{template}{CELL}{}", domain("D", &rack(""))));
    assert!(matches!(&in_the_editor(&system(&rack("")))[..], [only] if only.starts_with("Rack.fsm")));
    assert!(
        matches!(&in_the_editor(&system(&rack("move_to B\nstate: B\n")))[..], [only] if only.contains("older than its type"))
    );
}

#[test]
fn devices_of_one_name_in_two_domains_are_two_nodes() {
    let fixture = Fixture::new(
        &(domain("D", RACK)
            + &domain("E", RACK).replace("EA1", "DA1")
            + "class: TOP_Hall_CLASS\nstate: A\nobject: E is_of_class TOP_Hall_CLASS\n"),
    );
    assert_eq!(fixture.analysis.census(fixture.system).nodes, 13);
}

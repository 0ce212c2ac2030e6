//! Known nodes from tables and generated domains.

use crate::fixture::*;
use smi_analysis::{Code, Depth};

fn with_table(table: &str) -> Fixture {
    Fixture::new(&format!("{RACK}{CELL}--- hierarchy.csv\n{table}"))
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for table in [
        "node,type,parent\r\nR,Rack,\r\nC1,Cell,R\r\nC2,Cell,R",
        "node,type,parent\rR,Rack\rC1,Cell,R\rC2,Cell,R\r",
        "sep=;\nRacks of the east hall;;\n\nParent;NODE;Remark;Type\n;R;\"a; b\";Rack\n;;;\nr;C1;;CELL\nR;C2;;cell\n",
        "\u{feff}\"node\"\t\"type\"\t\"parent\"\n\"C1\"\t\"Cell\"\t\"R\"\n\"C2\"\t\"Cell\"\t\"R\"\n\"R\"\t\"Rack\"\t\"\"\n",
        "node, type, parent\n R , \"Rack\" ,\n# spare cells\nC1,Cell,R\u{a0}\nC2,Cell,R\nC2,Cell,R\n",
    ] {
        let fixture = with_table(table);
        assert_eq!(fixture.described(), Fixture::new(&format!("{RACK}{CELL}{TWO_CELLS}")).described(), "{table}");
        assert_eq!(fixture.analysis.census(fixture.system).nodes, 3);
    }
}

#[test]
fn a_faulty_row_is_named_and_the_rest_is_checked() {
    for (row, message) in [
        ("C3,Cell,RR", "`RR`, the parent of `C3`, has no row of its own; did you mean `R`?"),
        ("C1,Rack,R", "node `C1` has type `Rack` here, but it already has type `Cell`"),
        ("R,Rack,C2", "the hierarchy has a cycle: R is below C2, which is below R"),
        ("C3,,R", "node `C3` has no type"),
        ("C3,\"Cell,R\nC4,Cell,R", "a quote that opens in this row is not closed in it"),
    ] {
        let fixture = with_table(&format!("node,type,parent\r\nR,Rack,\r\n\r\nC1,Cell,R\r\nC2,Cell,R\r\n{row}\r\n"));
        let finding = fixture.only(Code::HierarchyError);
        assert_eq!((fixture.line(finding.span), finding.message.as_str()), (6, message));
        assert_eq!(*fixture.only(Code::LocalLoop).nodes[0], *"R");
    }
    assert!(with_table("a,b\n1,2\n").only(Code::HierarchyError).message.starts_with("no header found"));
}

#[test]
fn a_hierarchy_past_the_depth_limit_is_refused() {
    let rows: String = (1..=20_000).map(|node| format!("N{node},Rack,N{}\n", node - 1)).collect();
    let fixture = with_table(&format!("node,type,parent\nN0,Rack,\n{rows}"));
    assert_eq!(fixture.analysis.path(fixture.only(Code::LimitExceeded).span.file), "hierarchy.csv");
}

#[test]
fn a_change_of_a_child_or_of_the_table_reaches_the_parent() {
    let mut fixture = Fixture::new(&format!("{RACK}{CELL}{TWO_CELLS}"));
    fixture.only(Code::LocalLoop);
    fixture.replace("hierarchy.csv", "C2,Cell,R\n", "");
    assert_eq!(fixture.findings(), []);
    fixture.replace("Cell.fsm", "state: BAD", "state: POOR");
    assert_eq!(fixture.place(fixture.only(Code::UnknownChildState).span), "Rack.fsm:3");
}

/// A unit as fwFSM generates it from `RACK`.
fn unit(name: &str, prefix: &str, cells: &[&str]) -> String {
    let objects: String = cells.iter().map(|cell| format!("object: {cell} is_of_class {prefix}Cell_CLASS\n")).collect();
    format!(
        "class: {prefix}TOP_Rack_CLASS\nstate: GOOD\nwhen ( any_in {prefix}CELL_FWSETSTATES in_state BAD ) move_to BAD
state: BAD\nwhen ( any_in {prefix}CELL_FWSETSTATES in_state GOOD ) move_to GOOD\nobject: {name} is_of_class {prefix}TOP_Rack_CLASS
class: {prefix}Cell_CLASS/associated\nstate: GOOD\nstate: BAD\n{objects}objectset: {prefix}CELL_FWSETSTATES is_of_class VOID {{{}}}\n",
        cells.join(", ")
    )
}

fn generated() -> Fixture {
    let link =
        "class: ASS_Rack_CLASS/associated\nstate: GOOD\nstate: BAD\nobject: WEST::WEST is_of_class ASS_Rack_CLASS
objectset: RACK_FWSETSTATES is_of_class VOID {SPARE}
class: WEST_FwChildMode_CLASS\nstate: Excluded\naction: Include\ninsert WEST::WEST in RACK_FWSETSTATES\n";
    let east = [unit("EAST", "", &["E1"]), unit("SPARE", "SPARE", &["S1", "S2"]), link.into()].concat();
    Fixture::new(&format!("{RACK}{CELL}--- EAST.sml\n{east}--- WEST.sml\n{}", unit("WEST", "", &["W1", "W2", "W3"])))
}

#[test]
fn generated_domains_join_into_one_tree_and_their_faults_are_shown_on_the_template() {
    let fixture = generated();
    let names = |parent| {
        fixture.analysis.tree_nodes(fixture.system, parent).iter().map(|it| it.name.to_string()).collect::<Vec<_>>()
    };
    assert_eq!(names(None), ["EAST"]);
    assert_eq!(names(Some("EAST")), ["E1", "SPARE", "WEST"]);
    assert_eq!(names(Some("WEST")), ["W1", "W2", "W3"]);
    let finding = fixture.only(Code::LocalLoop);
    assert_eq!(
        (fixture.place(finding.span), format!("{:?}", finding.nodes)),
        ("Rack.fsm:3".into(), r#"["SPARE", "WEST"]"#.into())
    );
    assert_eq!(
        fixture.analysis.findings(fixture.system, fixture.file("WEST.sml"), Depth::Full)[0].copied_from,
        Some(fixture.file("Rack.fsm"))
    );
}

#[test]
fn a_domain_that_was_not_generated_again_keeps_its_loop() {
    let mut fixture = generated();
    fixture.replace("Rack.fsm", "$ANY$Cell in_state GOOD", "$ALL$Cell in_state GOOD");
    let found = fixture.of_code(Code::LocalLoop);
    assert_eq!(
        found.iter().map(|it| fixture.analysis.path(it.span.file)).collect::<Vec<_>>(),
        ["EAST.sml", "WEST.sml"]
    );
    assert!(found[0].full_text().contains("generate the FSM again"));
}

#[test]
fn an_equal_copy_of_a_type_is_one_type_and_a_different_one_is_said_to_differ() {
    let copy = RACK.replace("Rack.fsm", "Rack_old.fsm").replace("    ", "\t");
    let fixture = Fixture::new(&format!("{RACK}{copy}"));
    assert_eq!((fixture.findings().len(), fixture.analysis.census(fixture.system).types), (1, 1));
    let fixture = Fixture::new(&format!("{RACK}{}", copy.replacen("$ANY$", "$ALL$", 1)));
    assert_eq!(fixture.place(fixture.only(Code::ConflictingType).span), "Rack_old.fsm:1");
}

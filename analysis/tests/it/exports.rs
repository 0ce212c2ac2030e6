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
    assert_eq!(smi_analysis::apply_edits(&fixture.text("a.dpl"), &fix.edits).matches("$ALL$").count(), 2);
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

/// Each node as "name type parent device cu".
fn tree(name: &str, nodes: &[&str]) -> String {
    let rows = nodes.iter().flat_map(|node| {
        let [name, type_name, parent, device, cu] = node.split(' ').collect::<Vec<_>>()[..] else { panic!("{node}") };
        let quoted = [("type", type_name.into()), ("parent", format!("fwTN_{parent}")), ("device", device.into())]
            .map(|(element, value): (_, String)| (element, format!("\"{value}\"")));
        quoted
            .into_iter()
            .chain([("cu", cu.into()), ("children", String::new())])
            .map(move |(element, value)| row(&format!("fwTN_{name}.{element}"), &value))
    });
    export(name, &rows.collect::<Vec<_>>())
}

fn families(system: &str) -> Vec<String> {
    let fixture = Fixture::new(system);
    let nodes = fixture.analysis.all_nodes(fixture.system);
    let family = |(name, _, children): &(_, _, Vec<usize>)| {
        format!("{name}>{}", children.iter().map(|&it| &*nodes[it].0).collect::<Vec<_>>().join(","))
    };
    nodes.iter().filter(|it| !it.2.is_empty()).map(family).collect()
}

#[test]
fn who_is_whose_child() {
    let two_units = |second: &str| {
        tree("a.dpl", &["A Hall FSM s:A 1", "B Hall FSM s:B 1", "R Rack A s:R 0", "c1 Cell R s:c1 0", second])
    };
    assert_eq!(families(&two_units("&0001R Rack B s:R 0")), ["A>R", "B>B::R", "R>c1"]);
    assert_eq!(families(&two_units("&0001R Rack B s:A::R 0")), ["A>R", "B>R", "R>c1"]);
    assert_eq!(families(&two_units("&0001A Hall B s:A 1")), ["A>R", "B>A", "R>c1"]);
    let elsewhere = tree(
        "a.dpl",
        &[
            "R Rack FSM s:R 1",
            "c1 Cell R s:c1 0",
            "OLD Rack ---ClipboardFSM--- s:OLD 1",
            "c2 Cell OLD s:c2 0",
            "P Page TrendTree s:P 0",
            "Q Plot P s:Q 0",
        ],
    );
    assert_eq!(families(&elsewhere), ["R>c1"]);
    let system = |name: &str| {
        tree(&format!("{name}.dpl"), &[&format!("R Rack FSM {name}:R 1"), &format!("{name}/c Cell R {name}:c 0")])
    };
    assert_eq!(families(&(system("east") + &system("west"))), ["east:R>east/c", "west:R>west/c"]);
    let domain = "--- R.sml\nclass: Cell_CLASS/associated\nstate: GOOD\nobject: east:c is_of_class Cell_CLASS\nobjectset: CELL_FWSETSTATES {east:c}\nclass: TOP_Rack_CLASS\nstate: GOOD\nobject: R is_of_class TOP_Rack_CLASS\n";
    assert_eq!(families(&(system("east") + domain)), ["R>east/c"]);
}

#[test]
fn the_last_export_gives_a_node_its_type_and_the_other_is_told() {
    let fixture = Fixture::new(&(tree("2019.dpl", &["R Shelf FSM s:R 1"]) + &tree("2020.dpl", &["R Rack FSM s:R 1"])));
    let conflict = fixture.only(Code::ConflictingType);
    assert_eq!(conflict.message, "node `R` has type `Shelf` here, and `Rack` in 2020.dpl, which counts");
    assert_eq!(&*fixture.analysis.all_nodes(fixture.system)[0].1, "Rack");
}

#[test]
fn a_logical_object_with_no_children_sees_its_siblings() {
    let loops = |nodes: &str| Fixture::new(&format!("{RACK}{CELL}{nodes}")).only(Code::LocalLoop).severity;
    let exported = |cu: u8| {
        tree("a.dpl", &["H Hall FSM s:H 1", &format!("R Rack H s:R {cu}"), "c1 Cell H s:c1 0", "c2 Cell H s:c2 0"])
    };
    assert_eq!([loops(&exported(0)), loops(&exported(1))], [Severity::Error, Severity::Warning]);
    let table = |said: &str| {
        format!("--- hierarchy.csv\nnode,type,parent,sees_siblings\nH,Hall,\nR,Rack,H,{said}\nC1,Cell,H\nC2,Cell,H\n")
    };
    assert_eq!([loops(&table("")), loops(&table("no"))], [Severity::Error, Severity::Warning]);
}

#[test]
fn an_extracted_table_says_which_nodes_are_control_units() {
    let fixture =
        Fixture::new(&tree("a.dpl", &["H Hall FSM s:H 1", "R Rack H s:R 1", "S Rack H s:S 0", "c Cell R s:c 0"]));
    let table = fixture.analysis.extracted(fixture.system).pop().unwrap().text;
    assert_eq!(table, "node,type,parent,control_unit\nH,Hall,,yes\nR,Rack,H,yes\nS,Rack,H,no\nc,Cell,R,no\n");
}

#[test]
fn a_majority_is_one_of_all_children_only_beside_two_other_types() {
    let rack = "--- Rack.fsm\nclass: Rack\nstate: A\nwhen ( $ALL$FwCHILDREN in_state GOOD ) move_to B\nstate: B
--- FwDevMajority.fsm\nclass: FwDevMajority/associated\nstate: MAJORITY_OK\n--- Fan.fsm\nclass: Fan/associated\nstate: GOOD\n";
    let unreachable = |rows: &str| {
        Fixture::new(&format!("{rack}{CELL}{TWO_CELLS}M,FwDevMajority,R\n{rows}")).of_code(Code::UnreachableState).len()
    };
    assert_eq!([unreachable(""), unreachable("F,Fan,R\n")], [0, 1]);
}

#[test]
fn exclusion_does_not_touch_a_bare_type() {
    let loops = |guard: &str| {
        let rack = format!(
            "--- Rack.fsm\nclass: Rack\nstate: A\nwhen ( {guard}Cell in_state {{GOOD,BAD,DEAD}} ) stay_in_state\nwhen ( $Cell in_state BAD ) move_to B\nstate: B\nwhen ( $Cell in_state BAD ) move_to A\n"
        );
        Fixture::new(&format!("{rack}{CELL}{TWO_CELLS}")).with_partitions().of_code(Code::LocalLoop).len()
    };
    assert_eq!([loops("$"), loops("$ALL$")], [0, 1]);
}

const XML: &str =
    "--- a.xml\n<?xml version=\"1.0\"?>\n<elements><logicalUnitTypes><type><typeName>Rack</typeName><states>
<state id=\"A\"><when>when ( ( $ANY$Cell in_state R&D ) and ( THIS.N &lt;&gt; 1 ) ) move_to A&amp;B</when><when/>
<action id=\"GO\" params=\"string WHY = &quot;&quot;\n\" visible=\"1\"><![CDATA[move_to NOWHERE]]></action></state>
<state id=\"A&amp;B\"/></states></type></logicalUnitTypes></elements>\n";

#[test]
fn findings_point_into_xml() {
    let fixture = Fixture::new(XML);
    let places: Vec<String> = fixture
        .findings()
        .iter()
        .map(|it| format!("{} {}", fixture.line(it.span), &fixture.text("a.xml")[it.span.range]))
        .collect();
    assert_eq!(places, ["3 N", "5 NOWHERE"]);
    assert!(Fixture::new(&XML.replace("&lt;&gt;", "<>")).only(Code::SyntaxError).message.contains("`&lt;`"));
}

#[test]
fn xml_that_is_cut_short_says_so() {
    for end in XML.find("<type>").unwrap()..XML.trim_end().len() {
        assert!(Fixture::new(&XML[..end]).only(Code::SyntaxError).message.starts_with("this XML cannot be read"));
    }
}

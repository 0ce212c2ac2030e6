//! XML exports: what is told of parts that are not read, and who is who in their tree.

use crate::fixture::Fixture;
use smi_analysis::{Code, holds_fsm, may_be_fsm_xml};

const TYPES: &str = "<deviceTypes><type><typeName>Tap</typeName><script>if (a) b;</script><list><type>int</type></list>
<states><state id='TIGHT'/><state id='LEAKING'/></states></type></deviceTypes>
<logicalUnitTypes><type><typeName>Room</typeName><states>
<state id='TIGHT'><when>when ( $ANY$FwCHILDREN in_state LEAKING ) move_to LEAKING</when></state>
<state id='LEAKING'><when>when ( $ALL$FwCHILDREN in_state TIGHT ) move_to TIGHT</when></state>
</states></type></logicalUnitTypes>";

/// From rows of `parent/node`. A control unit's name begins with `CU`, and a device's with `Tap`.
fn nodes(rows: &str) -> String {
    let row = |(parent, node): (&str, &str)| {
        let (cu, type_name) = (u8::from(node.starts_with("CU")), if node.starts_with("Tap") { "Tap" } else { "Room" });
        format!(
            "<fsmnode cu='{cu}'><parentNode>{parent}</parentNode><node>{node}</node><type>{type_name}</type></fsmnode>"
        )
    };
    format!("<fsmnodes>{}</fsmnodes>", rows.split(' ').filter_map(|it| it.split_once('/')).map(row).collect::<String>())
}

fn house() -> String {
    format!("<elements>{}\n{TYPES}</elements>", nodes("FSM/CU CU/Tap1"))
}

fn exports(texts: &[String]) -> Fixture {
    Fixture::of(texts.iter().enumerate().map(|(index, text)| (format!("{index}.xml"), text.clone())))
}

#[test]
fn whatever_is_passed_over_is_told_with_its_line_and_an_error_keeps_the_system_from_running() {
    let (clause, error, of_tree) = ("when ( $Tap empty ) stay_in_state", Code::SyntaxError, Code::HierarchyError);
    let runs = |fixture: &Fixture| fixture.analysis.start_session(fixture.scenario(Some("CU"))).is_ok();
    assert!(exports(&[house()]).findings().is_empty() && runs(&exports(&[house()])));
    for (after, added, code, line, told) in [
        ("</elements>", "\n<logicalUnitTypes/>", error, 8, "after `</elements>`"),
        ("</elements>", "<!-- fine -->\nrest", error, 8, "after `</elements>`"),
        ("", "rest", error, 1, "before `<elements>`"),
        ("LEAKING</when></state>", &format!("<when>{clause}</when>"), error, 5, "belongs in `<state>`"),
        ("LEAKING</when>", clause, error, 5, "this text is not read"),
        ("LEAKING</when>", &format!("<![CDATA[{clause}]]>"), error, 5, "this text is not read"),
        ("LEAKING</when>", &format!("<When>{clause}</When>"), error, 5, "did you mean `when`"),
        ("LEAKING</when>", &format!("<group><when>{clause}</when></group>"), error, 5, "no such element"),
        ("LEAKING</when>", "<action>sleep 1</action>", error, 5, "no `id`"),
        ("Room</typeName>", "<action id='GO'/>", error, 4, "belongs in `<state>`"),
        ("Room</typeName>", "<state id='WET'/>", error, 4, "belongs in `<states>`"),
        ("Room</typeName>", "<typeName>Hall</typeName>", error, 4, "second `<typeName>`"),
        ("<logicalUnitTypes>", "<type><states/></type>", error, 4, "no name"),
        ("</fsmnodes>", "<fsmnode><node>Tap2</node></fsmnode>", of_tree, 1, "belongs in `<fsmnodes>`"),
        ("<fsmnodes>", "<fsmnode><type>Tap</type></fsmnode>", of_tree, 1, "no name"),
        (
            "<fsmnodes>",
            "<fsmnode><node>X</node><parentNode>CU</parentNode></fsmnode>",
            Code::PassedOver,
            1,
            "no `<type>`",
        ),
        ("<fsmnodes>", "<fsmnode><node>X</node><type>Tap</type></fsmnode>", Code::PassedOver, 1, "no `<parentNode>`"),
        ("Room</typeName>", "<limits>int N</limits>", Code::PassedOver, 4, "no such element"),
        ("<states>", &format!("<state id='WET'><when>{clause}</when></state>"), Code::PassedOver, 3, "device type"),
        ("", "<!DOCTYPE elements [<!ATTLIST action visible CDATA '0'>]>", Code::PassedOver, 1, "default"),
    ] {
        let fixture = exports(&[house().replacen(after, &format!("{after}{added}"), 1)]);
        let finding = fixture.only(code);
        assert!(finding.message.contains(told) && fixture.line(finding.span) == line, "{:?}", fixture.described());
        assert_eq!(runs(&fixture), code == Code::PassedOver, "{added}");
    }
}

#[test]
fn an_entity_that_cannot_be_read_is_an_error_where_it_is_used() {
    let doubling: String = (1..40).map(|it| format!("<!ENTITY e{it} '&e{0};&e{0};'>", it - 1)).collect();
    for (declared, told) in [
        ("<!ENTITY x SYSTEM 'other.txt'>", "another file"),
        ("<!ENTITY x '<when>a</when>'>", "markup"),
        ("<!ENTITY x '&x;'>", "too much text"),
        (&format!("<!ENTITY e0 '{}'>{doubling}<!ENTITY x '&e30;'>", "a".repeat(999)), "too much text"),
    ] {
        let unused = format!("<!DOCTYPE elements [{declared}]>{}", house());
        assert_eq!(exports(std::slice::from_ref(&unused)).findings(), []);
        let fixture = exports(&[unused.replace("Room</typeName>", "&x;</typeName>")]);
        assert!(fixture.only(Code::SyntaxError).message.contains(told), "{:?}", fixture.described());
    }
}

#[test]
fn a_file_is_known_by_its_elements_however_long_its_head() {
    let long = format!("<?xml version='1.0'?><!-- {} -->{}", "<panel> ".repeat(9_000), house());
    assert!(may_be_fsm_xml(&long[..16 << 10]) && holds_fsm(&long));
    assert!(!holds_fsm("<elements><!-- <fsmnodes> --><shape/></elements>"));
    assert!(!may_be_fsm_xml("<panel><elements>") && !may_be_fsm_xml(""));
}

#[test]
fn logical_units_of_one_name_are_one_node_only_in_one_control_unit() {
    let tree = |files: &[&str]| {
        let texts = files.iter().map(|rows| format!("<elements>{}</elements>", nodes(rows)));
        let fixture = exports(&texts.chain([format!("<elements>{TYPES}</elements>")]).collect::<Vec<_>>());
        let all = fixture.analysis.all_nodes(fixture.system);
        let edges =
            all.iter().flat_map(|(name, _, children)| children.iter().map(|&it| format!("{}/{}", *name, all[it].0)));
        edges.collect::<Vec<_>>().join(" ")
    };
    let apart = "CUA/BATH BATH/Tap1 CUB/CUB::BATH CUB::BATH/Tap2";
    assert_eq!(tree(&["FSM/CUA CUA/BATH BATH/Tap1 FSM/CUB CUB/BATH BATH/Tap2"]), apart);
    assert_eq!(tree(&["FSM/CUA CUA/BATH BATH/Tap1", "FSM/CUB CUB/BATH BATH/Tap2"]), apart);
    assert_eq!(tree(&["CUA/BATH BATH/Tap1", "CUB/BATH BATH/Tap2"]), "BATH/Tap1 CUB::BATH/Tap2");
    assert_eq!(tree(&["FSM/CUA CUA/WATCH FSM/CUB CUB/WATCH"]), "CUA/WATCH CUB/CUB::WATCH");
    assert_eq!(tree(&["FSM/CUA CUA/L L/M M/Tap1 FSM/CUB CUB/L L/M M/Tap2"]).matches("CUB::M").count(), 2);
    assert_eq!(tree(&["FSM/CUA CUA/L L/BATH BATH/Tap1", "L/BATH BATH/Tap2"]), "CUA/L L/BATH BATH/Tap1 BATH/Tap2");
    assert_eq!(tree(&["FSM/CUA CUA/Tap1 FSM/CUB CUB/Tap1"]), "CUA/Tap1 CUB/Tap1");
}

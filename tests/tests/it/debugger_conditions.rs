//! Conditions in the debugger: in watches, the console and breakpoints, and beside clauses. And the steps of an `if`.

use crate::debugger::Adapter;
use serde_json::{Value, json};
use smi_tests::Project;

const PLANT: &str = "\
class: Pump /associated
    parameters: int RATE = 3, string MODE, int SPARE
    state: OFF
        action: START
    state: ON
object: PUMP_1 is_of_class Pump
object: PUMP_2 is_of_class Pump
object: FAR is_of_class Pump
objectset: PUMPS {PUMP_1, PUMP_2}
objectset: FIRST {PUMP_1}
objectset: WIDE {PUMP_1, FAR}
objectset: CHOSEN
object: PLANT
    parameters: int LIMIT = 5, string WHO = \"PUMP_2\"
    state: IDLE
        when ( any_in PUMPS in_state ON ) stay_in_state
        when ( PUMP_1 in_state ON ) move_to BUSY
        when ( all_in CHOSEN in_state ON ) move_to BUSY
        action: GO (int SPEED = 1)
            do START all_in PUMPS
            if ( all_in PUMPS in_state ON ) then
                move_to BUSY
            endif
        action: CHOOSE
            insert PUMP_2 in CHOSEN
        action: LISTEN
            wait_for
                when ( PUMP_2 in_state ON ) continue
            end_wait_for
    state: BUSY
        when ( PUMP_1 in_state OFF ) move_to IDLE
";

fn plant() -> (Project, Adapter) {
    let project = Project::empty();
    project.write("plant.sml", PLANT);
    let adapter = Adapter::launch(&project, json!({"path": "plant.sml"}));
    (project, adapter)
}

fn gas() -> (Project, Adapter) {
    let project = Project::example("gas");
    let adapter = Adapter::launch(&project, json!({"path": "."}));
    (project, adapter)
}

/// Its value, or else its error.
fn evaluated(adapter: &mut Adapter, text: &str, context: &str, frame: usize) -> String {
    let response = adapter.call("evaluate", json!({"expression": text, "context": context, "frameId": frame}));
    let error = || format!("error: {}", response["message"].as_str().unwrap());
    response["body"]["result"].as_str().map_or_else(error, String::from)
}

#[track_caller]
fn assert_watches(adapter: &mut Adapter, cases: &[(&str, &str)]) {
    for (text, start) in cases {
        let value = evaluated(adapter, text, "watch", 1);
        assert!(value.starts_with(start), "{text}: {value}");
    }
}

fn listed(adapter: &mut Adapter, of: Value) -> Vec<String> {
    let variables = adapter.ask("variables", of)["variables"].take();
    variables.as_array().unwrap().iter().map(|it| format!("{}={}", it["name"], it["value"]).replace('"', "")).collect()
}

fn marks(adapter: &mut Adapter, project: &Project, file: &str) -> Vec<String> {
    let marks = adapter.ask("smi/clauses", json!({"source": {"path": project.path(file)}}))["marks"].take();
    marks.as_array().unwrap().iter().map(|it| format!("{} {}", it["line"], it["text"].as_str().unwrap())).collect()
}

#[test]
fn a_watch_tests_objects_sets_and_parameters() {
    let (_project, mut adapter) = plant();
    adapter.typed("set PUMP_2 ON RATE=7");
    assert_eq!(adapter.typed("pump_2 in_state on"), "true");
    adapter.typed("back");
    assert_watches(
        &mut adapter,
        &[
            ("PUMP_1 in_state OFF", "true"),
            ("( all_in PUMPS not_in_state {ON} ) and not ( PLANT in_state BUSY )", "true"),
            ("any_in FIRST in_state ON or THIS in_state BUSY", "false"),
            ("$ALL$Pump in_state OFF", "true"),
            ("$(WHO) in_state OFF", "true"),
            ("CHOSEN empty", "true"),
            ("all_in CHOSEN in_state ON", "GHOST"),
            ("all_in CHOSEN in_state ON and PUMP_1 in_state OFF", "true"),
            ("PUMP_1.RATE < LIMIT", "true"),
            ("PUMP_1.RATE >= THIS.LIMIT", "false"),
            ("PUMP_1.SPARE == 0", "GHOST"),
            ("PUMP_1.MODE <> \"FAST\"", "true"),
            ("PUMP_1.RATE", "3"),
            ("LIMIT", "5"),
            ("PUMP_1.SPARE", "no value"),
        ],
    );
    ["send PLANT CHOOSE", "run", "set PUMP_1 ON", "exclude PUMP_1"].iter().for_each(|it| _ = adapter.typed(it));
    assert_watches(
        &mut adapter,
        &[("CHOSEN empty", "false"), ("any_in PUMPS in_state ON", "false"), ("PUMP_1 in_state ON", "true")],
    );
}

#[test]
fn a_slip_in_a_condition_is_an_error_and_never_false() {
    let (_project, mut adapter) = plant();
    let deep = format!("{}PUMP_1 in_state ON", "(".repeat(100_000));
    for (text, part) in [
        ("PUMP_11 in_state ON", "no node `PUMP_11` in this run; did you mean `PUMP_1`"),
        ("FAR in_state ON", "no node `FAR` in this run"),
        ("PUMP_1 in_state OFFF", "PUMP_1 has no state `OFFF`; did you mean `OFF`"),
        ("PUMP_1 in_state {ON,BUSY}", "PUMP_1 has no state `BUSY`"),
        ("any_in FIRST in_state BUSY", "FIRST has no state `BUSY`"),
        ("any_in PUMPZ in_state ON", "did you mean `PUMPS`"),
        ("any_in WIDE in_state ON", "FAR is a member of `WIDE`, but it is not in this run"),
        ("$ANY$Pomp in_state ON", "did you mean `Pump`"),
        ("PUMP_1.RAT > 1", "PUMP_1 has no parameter `RAT`; did you mean `RATE`"),
        ("SPEED > 1", "a parameter of an action"),
        ("PUMP_1 in_stat ON", "did you mean `in_state`"),
        ("( PUMP_1 in_state ON", "expected `)`"),
        ("PUMP_1 in_state ON\nrequire other never PUMP_2 in_state ON", "expected one condition"),
        (&deep, ""),
    ] {
        for context in ["watch", "repl"] {
            let value = evaluated(&mut adapter, text, context, 1);
            assert!(value.starts_with("error: ") && value.contains(part), "{text:.80}: {value}");
        }
    }
    assert_watches(&mut adapter, &[("", "error: expected one"), ("PLANTT", "error: there is no node or parameter")]);
    // Only the console may move the system.
    assert_watches(&mut adapter, &[("set PUMP_1 ON", "error"), ("PUMP_1", "OFF")]);
    assert!(evaluated(&mut adapter, "sett PUMP_1 RATE=1.5", "repl", 1).contains("did you mean `set`"));
}

#[test]
fn a_type_means_the_children_of_the_frames_node() {
    let (_project, mut adapter) = gas();
    ["set CELL_W1 FLOWING", "run", "set CELL_E1 BLOCKED"].iter().for_each(|it| _ = adapter.typed(it));
    let frames = adapter.ask("stackTrace", json!({"threadId": 1}))["stackFrames"].take();
    let frame_of = |node: &str| {
        frames.as_array().unwrap().iter().position(|it| it["name"].as_str().unwrap().starts_with(node)).unwrap() + 1
    };
    let values = ["RACK_EAST", "RACK_WEST", "CELL_W1"]
        .map(|node| evaluated(&mut adapter, "$ANY$FlowCell in_state BLOCKED", "watch", frame_of(node)));
    assert_eq!(values, ["true", "false", "true"]);
    let wanted = json!({"expression": "$ALL$FwCHILDREN in_state SHUT", "frameId": frame_of("RACK_EAST")});
    let watch = adapter.ask("evaluate", wanted);
    assert_eq!(listed(&mut adapter, watch), ["CELL_E1=BLOCKED", "CELL_E2=SHUT", "CELL_E3=SHUT", "CELL_E4=SHUT"]);
}

#[test]
fn a_breakpoint_stops_only_where_its_condition_holds() {
    let cases = [
        ("RACK_WEST", "RACK_WEST"),
        ("CELL_E1 in_state FLOWING", "RACK_EAST"),
        ("$ALL$FlowCell in_state FLOWING", "RACK_SPARE"),
        ("_OBJECT_ == \"RACK_WEST\"", "RACK_WEST"),
    ];
    for ((condition, node), is_on_code) in cases.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let project = Project::example("gas");
        let moves = ["S1", "E1", "W1"].map(|it| format!("set CELL_{it} FLOWING\nnext\nnext\nnext\n"));
        project.write("script.txt", moves.concat());
        let mut adapter = Adapter::launch(&project, json!({"path": ".", "script": "script.txt"}));
        let points = json!([{"line": 7, "name": "PARTIAL", "condition": condition}]);
        let command = if is_on_code { "setBreakpoints" } else { "setFunctionBreakpoints" };
        let set = adapter.ask(command, json!({"source": {"path": project.path("GasRack.fsm")}, "breakpoints": points}));
        assert_eq!(set["breakpoints"][0]["verified"], true, "{set}");
        assert_eq!(adapter.go("continue"), format!("GasRack.fsm:7 {node} moves from STOPPED to PARTIAL"));
        assert_eq!(adapter.last("stopped")["reason"], "breakpoint");
    }
}

#[test]
fn a_breakpoint_with_a_wrong_condition_is_refused_and_never_stops() {
    let (project, mut adapter) = gas();
    let cases = [
        ("RACK_EST", "did you mean `RACK_EAST`"),
        ("CELL_E1", "CELL_E1 is not one of the nodes"),
        ("$ANY$FlowCell in_state FLOWNG", "did you mean `FLOWING`"),
        ("RACK_EAST in_state", "expected a state name"),
        ("_STATE_", "expected one condition"),
    ];
    let points = cases.map(|(condition, _)| json!({"line": 7, "name": "PARTIAL", "condition": condition}));
    for command in ["setBreakpoints", "setFunctionBreakpoints"] {
        let set = adapter.ask(command, json!({"source": {"path": project.path("GasRack.fsm")}, "breakpoints": points}));
        for (point, (_, part)) in set["breakpoints"].as_array().unwrap().iter().zip(cases) {
            assert!(point["verified"] == false && point["message"].as_str().unwrap().contains(part), "{point}");
        }
    }
    adapter.typed("set CELL_E1 FLOWING");
    adapter.go("continue");
    assert_eq!(adapter.typed("RACK_EAST"), "PARTIAL");
    assert_eq!(adapter.last("stopped")["reason"], "pause");
}

#[test]
fn each_clause_says_whether_it_is_true_and_what_keeps_it_from_firing() {
    let (project, mut adapter) = plant();
    let ghost = "18 GHOST (no node or value to test)";
    assert_eq!(
        marks(&mut adapter, &project, "plant.sml"),
        [
            "15 PLANT is in this state",
            "16 false",
            "17 false",
            ghost,
            "31 true, but PLANT is not in BUSY",
            "3 PUMP_1 is in this state"
        ]
    );
    adapter.typed("set PUMP_1 ON");
    let shown = marks(&mut adapter, &project, "plant.sml");
    assert_eq!(shown[2..4], ["16 true", "17 true, but an earlier clause comes first"]);
    ["send PUMP_2 START", "turn PUMP_2"].iter().for_each(|it| _ = adapter.typed(it));
    let shown = marks(&mut adapter, &project, "plant.sml");
    assert_eq!(shown[2..4], ["16 true, but skipped while PUMP_2 is busy", "17 true"]);

    ["back 2", "send PLANT LISTEN", "run"].iter().for_each(|it| _ = adapter.typed(it));
    let scope = adapter.ask("scopes", json!({"frameId": 1}))["scopes"][2].take();
    assert_eq!(scope["name"], "Clauses");
    let clauses = listed(&mut adapter, scope);
    assert_eq!(clauses[0], "1=true, but PLANT is busy: when ( any_in PUMPS in_state ON ) stay_in_state");
    assert_eq!(clauses[3], "4=false: when ( PUMP_2 in_state ON ) continue");

    project.write("plant.sml", format!("! a note\n{PLANT}"));
    assert_eq!(marks(&mut adapter, &project, "plant.sml"), [""; 0]);
}

#[test]
fn the_clauses_of_a_type_are_those_of_the_node_that_acted_last() {
    let (project, mut adapter) = gas();
    adapter.typed("set CELL_W1 BLOCKED");
    let shown = marks(&mut adapter, &project, "GasRack.fsm");
    assert_eq!(shown[..3], ["2 RACK_WEST is in this state", "3 true", "4 false"]);
    assert!(shown.contains(&"19 true, but RACK_WEST is not in FAULT".into()), "{shown:?}");
    assert_eq!(marks(&mut adapter, &project, "GasPlant.fsm")[0], "2 GAS is in this state");
}

#[test]
fn the_grant_of_a_lock_is_no_step_of_its_own() {
    let moves = "send PLANT GO\nnext\nanswer PUMP_1 ON\nanswer PUMP_2 ON\n";
    for (command, script) in
        [("next", ""), ("stepIn", ""), ("stepOut", ""), ("next", "turn PUMP_1\nturn PUMP_2\nrun\n")]
    {
        let project = Project::empty();
        project.write("plant.sml", PLANT);
        project.write("script.txt", format!("{moves}{script}"));
        project.write("whole.txt", format!("{moves}run\n"));
        project.run("simulate plant.sml --script whole.txt").assert_says(0, "PUMP_2 is locked by PLANT");
        let mut adapter = Adapter::launch(&project, json!({"path": "plant.sml", "script": "script.txt"}));
        let mut places = vec![adapter.place()];
        while adapter.typed("PLANT") != "BUSY" {
            places.push(adapter.go(command));
            assert!(places.len() < 30, "{places:?}");
        }
        let said = adapter.said();
        assert!(said.contains("PLANT waits for PUMP_1 and PUMP_2") && !said.contains("is locked by"), "{said}");
        places.pop();
        for place in places.iter().rev() {
            assert_eq!(&adapter.go("stepBack"), place);
        }
    }
}

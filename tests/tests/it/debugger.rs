//! The debug adapter, through its protocol.

use serde_json::{Value, json};
use smi_tests::Project;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

pub struct Adapter {
    pub process: Child,
    output: BufReader<ChildStdout>,
    pub events: Vec<Value>,
}

impl Adapter {
    /// It has been sent nothing.
    pub fn of(mut command: Command) -> Adapter {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Adapter { output: BufReader::new(process.stdout.take().unwrap()), process, events: Vec::new() }
    }

    pub fn start(project: &Project) -> Adapter {
        let mut adapter = Adapter::of(project.command(&["debug"]));
        assert_eq!(adapter.ask("initialize", json!({}))["supportsStepBack"], true);
        adapter
    }

    pub fn launch(project: &Project, launch: Value) -> Adapter {
        let mut adapter = Adapter::start(project);
        adapter.ask("launch", launch);
        adapter.ask("configurationDone", json!({}));
        adapter
    }

    pub fn send(&mut self, command: &str, arguments: Value) {
        let body = json!({"seq": 1, "type": "request", "command": command, "arguments": arguments}).to_string();
        write!(self.process.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    /// The next one, or `None` once the adapter has ended.
    pub fn response(&mut self) -> Option<Value> {
        loop {
            let mut header = String::new();
            (0..2).for_each(|_| _ = self.output.read_line(&mut header).unwrap());
            let length = header.trim().strip_prefix("Content-Length: ")?.parse().unwrap();
            let message: Value = serde_json::from_reader((&mut self.output).take(length)).unwrap();
            if message["type"] == "response" {
                return Some(message);
            }
            self.events.push(message);
        }
    }

    pub fn call(&mut self, command: &str, arguments: Value) -> Value {
        self.send(command, arguments);
        self.response().unwrap()
    }

    #[track_caller]
    pub fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let mut response = self.call(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].take()
    }

    /// The top frame.
    pub fn place(&mut self) -> String {
        let frame = self.ask("stackTrace", json!({"threadId": 1}))["stackFrames"][0].take();
        format!("{}:{} {}", frame["source"]["name"].as_str().unwrap(), frame["line"], frame["name"].as_str().unwrap())
    }

    pub fn go(&mut self, command: &str) -> String {
        self.ask(command, json!({"threadId": 1}));
        self.place()
    }

    pub fn typed(&mut self, line: &str) -> String {
        self.ask("evaluate", json!({"expression": line, "context": "repl"}))["result"].as_str().unwrap().into()
    }

    pub fn last(&self, event: &str) -> &Value {
        &self.events.iter().rfind(|it| it["event"] == event).unwrap()["body"]
    }

    pub fn said(&self) -> String {
        self.events.iter().filter_map(|it| it["body"]["output"].as_str()).collect()
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        self.process.stdin = None;
        let status = self.process.wait().unwrap();
        assert!(status.success() || std::thread::panicking());
    }
}

#[test]
fn a_loop_is_stepped_forwards_and_back_and_stops_at_a_clause_or_a_state() {
    let project = Project::example("gas");
    let adapter = &mut Adapter::launch(&project, json!({"path": "GasRack.fsm", "replay": "GasRack.fsm:19"}));
    let [first, second] = [
        "GasRack.fsm:3 RACK_EAST finds a clause true: move_to FAULT",
        "GasRack.fsm:19 RACK_EAST finds a clause true: move_to STOPPED",
    ];
    assert_eq!(adapter.place(), first);
    assert_eq!(
        ["next", "next", "stepBack", "stepBack", "stepBack"].map(|it| adapter.go(it)),
        [second, first, second, first, first]
    );
    adapter.go("continue");
    assert!(adapter.last("stopped")["description"].as_str().unwrap().starts_with("spinning"));

    let source = json!({"path": project.path("GasRack.fsm")});
    let set = adapter.ask("setBreakpoints", json!({"source": source, "breakpoints": [{"line": 19}, {"line": 1}]}));
    assert_eq!([0, 1].map(|it| set["breakpoints"][it]["verified"].clone()), [true, false]);
    for command in ["continue", "continue", "reverseContinue"] {
        assert_eq!(adapter.go(command), second);
        assert_eq!(adapter.last("stopped")["reason"], "breakpoint");
        assert_eq!(
            adapter.last("smi/states")["node"],
            json!({"machine": "GasRack", "state": "FAULT", "nodes": "RACK_EAST"})
        );
    }
    adapter.ask("setBreakpoints", json!({"source": source, "breakpoints": [{"line": 2}]}));
    assert_eq!(adapter.go("continue"), "GasRack.fsm:2 RACK_EAST moves from FAULT to STOPPED");
    adapter.ask("setBreakpoints", json!({"source": source}));
    let set = adapter
        .ask("setFunctionBreakpoints", json!({"breakpoints": [{"name": "rack_east fault"}, {"name": "NOWHERE"}]}));
    assert_eq!([0, 1].map(|it| set["breakpoints"][it]["verified"].clone()), [true, false]);
    assert!(adapter.go("continue").ends_with("RACK_EAST moves from STOPPED to FAULT"));
}

#[test]
fn the_console_takes_commands_and_variables_show_states_and_queues() {
    let project = Project::example("lifts/mended");
    let adapter = &mut Adapter::launch(&project, json!({"path": "."}));
    adapter.typed("send PLATFORM UP");
    adapter.typed("send PLATFORM STOP");
    let tree = adapter.ask("scopes", json!({"frameId": 1}))["scopes"][0].take();
    let top = adapter.ask("variables", tree)["variables"][0].take();
    let inside = adapter.ask("variables", top)["variables"].take();
    let listed: Vec<String> = inside
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{}={}", it["name"], it["value"]).replace('"', ""))
        .collect();
    assert_eq!(listed, ["state=HOLDING", "queue=UP, STOP", "FRONT=STILL", "MIDDLE=STILL", "REAR=STILL"]);
    adapter.go("continue");
    let by_steps = adapter.typed("show");
    adapter.go("reverseContinue");
    assert_eq!(adapter.typed("PLATFORM"), "HOLDING");
    for line in ["send PLATFORM UP", "send PLATFORM STOP", "run"] {
        adapter.typed(line);
    }
    assert_eq!(adapter.typed("show"), by_steps);
    adapter.go("stepBack");
    assert_eq!(adapter.typed("PLATFORM"), "HOLDING, has UP and STOP queued");
    assert!(
        adapter.call("evaluate", json!({"expression": "sned"}))["message"]
            .as_str()
            .unwrap()
            .contains("did you mean `send`")
    );
}

#[test]
fn a_failed_requirement_plays_to_its_end_also_after_steps_back() {
    let project = Project::example("lifts/faulty");
    let adapter = &mut Adapter::launch(&project, json!({"path": "lifts.smireq", "replay": "never_opposite"}));
    let forwards = [(); 4].map(|()| adapter.go("next"));
    assert_eq!([(); 3].map(|()| adapter.go("stepBack")), [2, 1, 0].map(|it| forwards[it].clone()));
    assert_eq!(["stepIn", "stepOut"].map(|it| adapter.go(it)), forwards[1..3]);
    adapter.typed("set FRONT DOWN");
    adapter.place();
    assert!(adapter.said().contains("this has left the replay"));
    adapter.go("stepBack");
    adapter.go("continue");
    assert_eq!(
        adapter.last("stopped")["description"],
        "the replay ends here: `never_opposite` is broken, since now the condition holds"
    );
    let states = ["FRONT", "MIDDLE", "REAR"].map(|lift| adapter.typed(lift)).join(" ");
    assert!(states.contains("UP") && states.contains("DOWN"), "{states}");
}

#[test]
fn an_episode_of_a_log_is_played_as_the_log_has_it() {
    let project = Project::example("night");
    let adapter = &mut Adapter::launch(&project, json!({"path": "log/smiSM_HALL.log", "replay": 22}));
    assert_eq!(adapter.typed("HALL"), "RUNNING");
    adapter.go("continue");
    adapter.go("threads");
    let moves: Vec<String> =
        adapter.said().lines().filter_map(|it| Some(it.split_once(" moves from ")?.0.into())).take(6).collect();
    assert_eq!(moves, ["FAN_2", "RACK", "HALL", "FAN_1", "RACK", "RACK"]);
    project.run("simulate log/smiSM_HALL.log --replay 25").assert_says(0, "HALL drops START");
    project.run("simulate log/smiSM_HALL.log --replay 9999").assert_says(2, "from line 9999 on, it has no move");
}

#[test]
fn a_loop_is_replayed_at_the_node_that_is_named() {
    let project = Project::example("gas");
    project.run("simulate . --replay local-loop --node RACK_WEST").assert_says(0, "taking no commands: RACK_WEST");
    project
        .run("simulate . --replay local-loop --node RACK_SPARE")
        .assert_says(2, "`RACK_SPARE` does not have this finding");
}

#[test]
fn wrong_requests_get_errors_and_the_adapter_goes_on() {
    let project = Project::example("gas");
    let adapter = &mut Adapter::start(&project);
    for (command, arguments, part) in [
        ("next", json!({}), "no simulation has been launched"),
        ("launch", json!({}), "missing field `path`"),
        ("launch", json!({"path": "nowhere"}), "nowhere: cannot be read"),
        ("launch", json!({"path": ".", "node": "RACK_EST"}), "RACK_EAST"),
    ] {
        let response = adapter.call(command, arguments);
        assert!(response["message"].as_str().unwrap().contains(part), "{response}");
    }
    adapter.ask("launch", json!({"path": ".", "node": "RACK_EAST"}));
    assert_eq!(adapter.ask("variables", json!({"variablesReference": u64::MAX}))["variables"], json!([]));
    assert_eq!(adapter.call("disassemble", json!({}))["success"], false);
}

//! Random domains, and the logs that a state manager would write of them. The little engine here shares nothing with
//! the product, and knows the true cause of each report.

use fastrand::Rng;
use std::collections::VecDeque;

const STATES: [&str; 3] = ["OFF", "ON", "ERROR"];
const COMMANDS: [&str; 2] = ["UP", "DOWN"];
/// A run that spins is cut off there.
const MOST_LINES: usize = 260;

struct Clause {
    line: usize,
    any: bool,
    state: usize,
    /// A state, or else the command whose action it runs.
    response: Result<usize, usize>,
}

struct Action {
    /// That of its `move_to`, or else its own.
    line: usize,
    sends: usize,
    ends_in: Option<usize>,
}

#[derive(Default)]
struct Object {
    name: String,
    /// Each with whether it is enabled. A device has none.
    children: Vec<(usize, bool)>,
    /// By state.
    clauses: Vec<Vec<Clause>>,
    actions: Vec<[Action; 2]>,
    state: usize,
    is_busy: bool,
    fired: Option<usize>,
    queue: VecDeque<usize>,
}

pub struct Line {
    pub text: String,
    /// The engine was idle before it.
    pub follows_rest: bool,
    /// For a report, the line of the domain that caused it.
    pub cause: Option<usize>,
}

pub struct Night {
    pub domain: String,
    /// Without their times.
    pub lines: Vec<Line>,
}

#[derive(Default)]
struct Engine {
    objects: Vec<Object>,
    reports: VecDeque<(usize, usize, Option<usize>)>,
    runnable: VecDeque<usize>,
    lines: Vec<Line>,
    is_resting: bool,
}

impl Engine {
    fn print(&mut self, text: String, cause: Option<usize>) {
        self.lines.push(Line { text, follows_rest: std::mem::take(&mut self.is_resting), cause });
    }

    fn enabled(&self, object: usize) -> impl Iterator<Item = usize> + Clone {
        self.objects[object].children.iter().filter(|it| it.1).map(|it| it.0)
    }

    fn try_clauses(&mut self, object: usize) {
        let (own, children) = (&self.objects[object], self.enabled(object).map(|it| &self.objects[it]));
        if own.clauses.is_empty() || own.is_busy || own.fired.is_some() || children.clone().any(|it| it.is_busy) {
            return;
        }
        let holds = |clause: &Clause| {
            let matching = children.clone().filter(|it| it.state == clause.state).count();
            matching > 0 && (clause.any || matching == children.clone().count())
        };
        let fired = own.clauses[own.state].iter().position(holds);
        drop(children);
        self.objects[object].fired = fired;
        self.runnable.extend(fired.map(|_| object));
    }

    fn act(&mut self, object: usize, command: usize, clause: Option<usize>) {
        let own = &self.objects[object];
        let Action { line, sends, ends_in } = own.actions[own.state][command];
        self.reports.push_back((object, ends_in.unwrap_or(own.state), clause.or(Some(line))));
        for child in self.enabled(object).collect::<Vec<_>>() {
            self.objects[child].queue.push_back(sends);
            self.runnable.push_back(child);
        }
    }

    fn run_object(&mut self, object: usize) {
        let own = &mut self.objects[object];
        if own.is_busy {
            return;
        }
        if let Some(clause) = own.fired.take() {
            own.is_busy = true;
            match own.clauses[own.state][clause] {
                Clause { line, response: Ok(state), .. } => self.reports.push_back((object, state, Some(line))),
                Clause { line, response: Err(command), .. } => self.act(object, command, Some(line)),
            }
        } else if let Some(command) = own.queue.pop_front() {
            own.is_busy = true;
            let (text, is_device) =
                (format!("<{}> executing action <{}>", own.name, COMMANDS[command]), own.children.is_empty());
            self.print(text, None);
            if !is_device {
                self.act(object, command, None);
            }
        }
    }

    fn settle(&mut self) {
        while self.lines.len() < MOST_LINES && !(self.reports.is_empty() && self.runnable.is_empty()) {
            while let Some((object, state, cause)) = self.reports.pop_front() {
                let own = &mut self.objects[object];
                (own.state, own.is_busy) = (state, false);
                self.runnable.extend(own.queue.front().map(|_| object));
                let text = format!("<{}> in state <{}>", own.name, STATES[state]);
                self.print(text, cause);
                let parents = (0..self.objects.len()).filter(|&it| self.enabled(it).any(|child| child == object));
                [object].into_iter().chain(parents.collect::<Vec<_>>()).for_each(|it| self.try_clauses(it));
            }
            while let Some(object) = self.runnable.pop_front() {
                self.run_object(object);
            }
        }
        self.is_resting = true;
    }

    fn switch_child(&mut self, parent: usize, index: usize, lines: [usize; 2]) {
        let (child, is_enabled) = &mut self.objects[parent].children[index];
        *is_enabled = !*is_enabled;
        let (child, action) = (*child, usize::from(*is_enabled));
        let command = format!("{}_{}", ["DISABLE", "ENABLE"][action], self.objects[parent].name);
        let name = self.objects[child].name.clone();
        self.print(format!("<MODES> External action <{command}/DEVICE(S)={name}/&ID(S)=7@desk>"), None);
        self.print(format!("<MODES> executing action <{command}/DEVICE={name}>"), None);
        self.try_clauses(parent);
        while let Some(object) = self.runnable.pop_front() {
            self.run_object(object);
        }
        self.print("<MODES> in state <READY>".into(), Some(lines[action]));
    }
}

fn add(text: &mut Vec<String>, line: String) -> usize {
    text.push(line);
    text.len()
}

/// Its clauses lead up the list of states more often than down, so that few runs spin.
fn add_node(text: &mut Vec<String>, objects: &mut Vec<Object>, name: &str, children: Vec<usize>, random: &mut Rng) {
    let names: Vec<&str> = children.iter().map(|&it| objects[it].name.as_str()).collect();
    add(text, format!("objectset: {name}_SET is_of_class VOID {{{}}}", names.join(", ")));
    add(text, format!("object: {name}"));
    let mut node = Object {
        name: name.into(),
        children: children.into_iter().map(|it| (it, true)).collect(),
        ..Object::default()
    };
    for (own, own_name) in STATES.iter().enumerate() {
        add(text, format!("state: {own_name}"));
        let mut clauses = Vec::new();
        for _ in 0..random.usize(1..4) {
            let to = (own + random.usize(1..3)) % 3;
            let (any, state) = (to > own, if random.u8(..5) == 0 { (own + random.usize(1..3)) % 3 } else { to });
            let response = if random.u8(..6) == 0 { Err(random.usize(..2)) } else { Ok(to) };
            let then =
                response.map_or_else(|it| format!("do {}", COMMANDS[it]), |it| format!("move_to {}", STATES[it]));
            let line = add(
                text,
                format!(
                    "when ( {}_in {name}_SET in_state {} ) {then}",
                    ["all", "any"][usize::from(any)],
                    STATES[state]
                ),
            );
            clauses.push(Clause { line, any, state, response });
        }
        node.clauses.push(clauses);
        node.actions.push(COMMANDS.map(|command| {
            let (head, sends, ends_in) =
                (add(text, format!("action: {command}")), random.usize(..2), random.bool().then(|| random.usize(..3)));
            add(text, format!("do {} all_in {name}_SET", COMMANDS[sends]));
            Action { line: ends_in.map_or(head, |it| add(text, format!("move_to {}", STATES[it]))), sends, ends_in }
        }));
    }
    objects.push(node);
}

/// The domain `NIGHT`: two racks of three devices under a top node. With `has_modes`, an operator disables and enables
/// devices.
pub fn night(random: &mut Rng, has_modes: bool) -> Night {
    let mut text = vec!["class: Cell /associated".to_owned()];
    text.extend(
        STATES.iter().flat_map(|state| [format!("state: {state}"), "action: UP".into(), "action: DOWN".into()]),
    );
    let mut objects: Vec<Object> =
        (0..6).map(|it| Object { name: format!("CELL_{it}"), ..Object::default() }).collect();
    text.extend(objects.iter().map(|it| format!("object: {} is_of_class Cell", it.name)));
    for (name, children) in [("EAST", vec![0, 1, 2]), ("WEST", vec![3, 4, 5]), ("TOP", vec![6, 7])] {
        add_node(&mut text, &mut objects, name, children, random);
    }
    text.extend(["object: MODES", "state: READY"].map(String::from));
    let mode_lines = ["EAST", "WEST"].map(|rack| {
        [("DISABLE", "remove", "from"), ("ENABLE", "insert", "in")].map(|(command, verb, word)| {
            add(&mut text, format!("action: {command}_{rack}(string DEVICE)"));
            add(&mut text, if has_modes { format!("{verb} $(DEVICE) {word} {rack}_SET") } else { String::new() });
            add(&mut text, "move_to READY".into())
        })
    });

    objects.iter_mut().for_each(|it| it.is_busy = true);
    let mut engine = Engine { objects, ..Engine::default() };
    for line in ["SMI++ Initiator started", "SMI++   Logic Engine started execution", "<MODES> in state <READY>"] {
        engine.print(line.into(), None);
    }
    engine.reports.extend([6, 7, 8, 0, 1, 2, 3, 4, 5].map(|object| (object, 0, None)));
    engine.settle();
    while engine.lines.len() < MOST_LINES {
        let asked: Vec<usize> = (0..6).filter(|&it| engine.objects[it].is_busy).collect();
        match random.u8(..10) {
            0..8 if !asked.is_empty() => {
                let state = random.usize(..3);
                engine.reports.extend(asked.into_iter().take(random.usize(1..4)).map(|it| (it, state, None)));
            }
            0..6 => {
                let (rack, state) = (3 * random.usize(..2), random.usize(..3));
                let cells = (rack..rack + 3).filter(|&it| engine.objects[it].state != state && random.bool());
                engine.reports.extend(cells.map(|it| (it, state, None)).collect::<Vec<_>>());
            }
            6..9 if has_modes => {
                let rack = random.usize(..2);
                engine.switch_child(6 + rack, random.usize(..3), mode_lines[rack]);
            }
            _ => {
                let (node, command) = (random.usize(6..9), random.usize(..2));
                engine.print(format!("<{}> External action <{}>", engine.objects[node].name, COMMANDS[command]), None);
                engine.objects[node].queue.push_back(command);
                engine.runnable.push_back(node);
            }
        }
        engine.settle();
    }
    Night { domain: text.join("\n") + "\n", lines: engine.lines }
}

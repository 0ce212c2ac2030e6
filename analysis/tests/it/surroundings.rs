//! Random surroundings and requirements for node 0 of a random system.

use crate::fixture::Fixture;
use crate::random::{COMMANDS, DEAD, STATES, System};
use fastrand::Rng;

#[derive(Clone, Default)]
pub struct Device {
    /// By command.
    pub answers: [Option<usize>; 2],
    pub goes_from_on_to_off: bool,
    /// From one state, or any.
    pub drifts: Vec<(Option<usize>, usize)>,
    /// The type of its siblings. It goes to ERROR if one of them is there, to OFF if all are, and else may go to ON.
    pub follows: Option<usize>,
}

/// That any or all of some nodes are, or are not, in a state.
pub struct Test {
    text: String,
    nodes: Vec<usize>,
    any: bool,
    is_in: bool,
    state: usize,
}

impl Test {
    /// Of all the nodes of a type.
    pub fn of_type(system: &System, id: usize, any: bool, is_in: bool, state: usize) -> Test {
        let (quantifier, not) = (if any { "ANY" } else { "ALL" }, if is_in { "" } else { "not_" });
        let text = format!("${quantifier}${} {not}in_state {}", system.type_name(id), STATES[state]);
        let nodes = system.below(0).into_iter().filter(|&it| system.nodes[it].0 == id).collect();
        Test { text, nodes, any, is_in, state }
    }

    pub fn of_node(node: usize, is_in: bool, state: usize) -> Test {
        let text = format!("N{node} {}in_state {}", if is_in { "" } else { "not_" }, STATES[state]);
        Test { text, nodes: vec![node], any: false, is_in, state }
    }

    pub fn holds(&self, state_of: impl Fn(usize) -> usize) -> bool {
        self.nodes.iter().any(|&node| ((state_of(node) == self.state) == self.is_in) == self.any) == self.any
    }
}

#[derive(Default)]
pub struct Surroundings {
    pub commands: Vec<usize>,
    pub once_settled: bool,
    /// By type.
    pub devices: Vec<Device>,
    /// For `never ( 0 and 1 )`, `once_settled ( 2 or 3 )`, `after ( 4 ) eventually ( 5 )`, `reachable_again ( 6 )`, and
    /// `eventually ( 7 )` after the first command.
    pub tests: Vec<Test>,
}

impl Surroundings {
    pub fn still(system: &System) -> Surroundings {
        Surroundings { devices: vec![Device::default(); system.types.len()], ..Surroundings::default() }
    }

    pub fn random(system: &System, seed: u64) -> Surroundings {
        let (random, nodes) = (&mut Rng::with_seed(seed), system.below(0));
        let device = |_| Device {
            answers: [random.bool().then_some(1), random.bool().then_some(0)],
            goes_from_on_to_off: random.u8(..3) == 0,
            drifts: [(None, 1), (Some(1), DEAD)].into_iter().filter(|_| random.bool()).collect(),
            follows: None,
        };
        let devices = (0..system.types.len()).map(device).collect();
        // Mostly about the top node and whole types, which leaves equal children interchangeable.
        let test = |_| {
            let (node, state, form) = (nodes[random.usize(..nodes.len())], random.usize(..2), random.usize(..5));
            match form {
                0 | 1 => Test::of_node(0, true, state),
                2 => Test::of_node(node, false, state),
                _ => Test::of_type(system, system.nodes[node].0, form == 3, true, state),
            }
        };
        let tests = (0..8).map(test).collect();
        let has = |command: &usize| system.types[0].states.iter().any(|state| state.actions[*command].is_some());
        Surroundings { commands: (0..2).filter(has).collect(), once_settled: random.u8(..3) > 0, devices, tests }
    }

    /// The lines before the requirements.
    pub fn head(&self, system: &System) -> String {
        let manner = if self.once_settled { " once_settled" } else { "" };
        let mut text = String::from("system N0\n");
        text.extend(
            self.commands.iter().map(|&command| format!("operator sends {} to N0{manner}\n", COMMANDS[command])),
        );
        let is_used =
            |id: usize| system.types[id].is_device && system.below(0).iter().any(|&it| system.nodes[it].0 == id);
        for (id, device) in self.devices.iter().enumerate().filter(|(id, _)| is_used(*id)) {
            text += &format!("device {} obeys\n", system.type_name(id));
            let answers = COMMANDS.iter().zip(device.answers);
            text.extend(answers.filter_map(|(command, to)| Some(format!("on {command} move_to {}\n", STATES[to?]))));
            text += if device.goes_from_on_to_off { "from ON move_to OFF\n" } else { "" };
            if let Some(name) = device.follows.map(|it| system.type_name(it)) {
                text += &format!(
                    "when ( $ANY${name} in_state ON ) may move_to ON\nwhen ( $ANY${name} in_state ERROR ) move_to ERROR
                    when ( $ALL${name} in_state {{OFF,ERROR}} ) move_to OFF\n"
                );
            }
            for &(from, to) in &device.drifts {
                text += &format!(
                    "{}may move_to {}\n",
                    from.map_or(String::new(), |it| format!("from {} ", STATES[it])),
                    STATES[to]
                );
            }
        }
        text
    }

    fn text(&self, system: &System) -> String {
        let (mut text, test) = (self.head(system), |index: usize| &self.tests[index].text);
        text += &format!(
            "require a never ( {} and {} )\nrequire b once_settled ( {} or {} )\n",
            test(0),
            test(1),
            test(2),
            test(3)
        );
        text += &format!(
            "require c after ( {} ) eventually ( {} )\nrequire d reachable_again ( {} )\n",
            test(4),
            test(5),
            test(6)
        );
        text.extend(
            self.commands
                .first()
                .map(|&it| format!("require e after do {} N0 eventually ( {} )\n", COMMANDS[it], test(7))),
        );
        text
    }
}

impl System {
    pub fn fixture_with_requirements(&self, seed: u64) -> Fixture {
        self.fixture_in(&Surroundings::random(self, seed))
    }

    pub fn fixture_in(&self, surroundings: &Surroundings) -> Fixture {
        Fixture::of(self.files(true).into_iter().chain([("random.smireq".into(), surroundings.text(self))]))
    }
}

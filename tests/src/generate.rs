//! Seeded systems shaped like real experiments, and machines that are built to be large or hard.
//!
//! A control type has 7 to 10 states in an order of priority. It takes the first that any child is in, so it has no
//! loop, and some types add clauses about one child type. One type in eight sends a command from a `do` clause and
//! moves on. The planted faults are the only ones: they are what a check must find.

use crate::Project;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::fmt::Write;

const STATES: [&str; 10] =
    ["ERROR", "INTERLOCKED", "UNKNOWN", "RAMPING", "CALIBRATING", "NOT_READY", "OFF", "STANDBY", "CONFIGURED", "READY"];
/// States that every type has. The others are left out at random.
const USUAL: [&str; 7] = ["ERROR", "UNKNOWN", "RAMPING", "NOT_READY", "OFF", "STANDBY", "READY"];
const COMMANDS: [&str; 4] = ["SWITCH_ON", "SWITCH_OFF", "GO_STANDBY", "RECOVER"];
/// The share of the control types on each level, from the lowest up; the root comes on top.
const LEVELS: [f64; 4] = [0.72, 0.21, 0.06, 0.01];

#[derive(Clone, Copy)]
pub struct Size {
    pub types: usize,
    pub nodes: usize,
    pub combinations: usize,
    /// Beside those that every system has.
    pub further_loops: usize,
}

pub const CMS: Size = Size { types: 571, nodes: 32_724, combinations: 578, further_loops: 0 };
pub const LHCB: Size = Size { types: 1_028, nodes: 79_519, combinations: 1_106, further_loops: 0 };

impl Size {
    pub fn times(self, factor: usize) -> Size {
        Size {
            types: self.types * factor,
            nodes: self.nodes * factor,
            combinations: self.combinations * factor,
            ..self
        }
    }
}

#[derive(Default)]
pub struct Planted {
    pub local_loops: BTreeSet<String>,
    pub command_loops: BTreeSet<String>,
    /// Distinct counts of children per type, over all types.
    pub combinations: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Trait {
    Plain,
    /// Sends from a `do` clause, and moves on.
    Prudent,
    /// Sends from a `do` clause to children that leave their state.
    Obeyed,
    CommandLoop,
    LocalLoop,
}

struct Type {
    name: String,
    level: usize,
    child_types: Vec<usize>,
}

/// Writes a connected system. `second_parents` is the share of nodes that get one more.
pub fn experiment(project: &Project, size: Size, second_parents: f64, seed: u64) -> Planted {
    let random = &mut Rng::with_seed(seed);
    let types = types(size, random);
    let (mut planted, mut further_loops) = (Planted::default(), size.further_loops);
    for (id, declared) in types.iter().enumerate() {
        let own_trait = match (declared.level, id % 97) {
            (0, _) => Trait::Plain,
            _ if id + 1 == types.len() => Trait::CommandLoop,
            (_, 5) => Trait::CommandLoop,
            (1, 11) => Trait::LocalLoop,
            (1, _) if further_loops > 0 => {
                further_loops -= 1;
                Trait::LocalLoop
            }
            (2.., rest) if rest % 4 == 0 => Trait::Obeyed,
            (_, rest) if rest % 8 == 1 => Trait::Prudent,
            _ => Trait::Plain,
        };
        planted.command_loops.extend((own_trait == Trait::CommandLoop).then(|| declared.name.clone()));
        planted.local_loops.extend((own_trait == Trait::LocalLoop).then(|| declared.name.clone()));
        project.write(format!("{}.fsm", declared.name), template(declared, &types, own_trait, random));
    }
    let mut nodes = tree(&types, size, random);
    // A second parent is of the same type as the first, so that it has clauses for the child.
    let mut of_type = vec![Vec::new(); types.len()];
    nodes.iter().enumerate().for_each(|(node, (id, _))| of_type[*id].push(node));
    let mut left = (second_parents * nodes.len() as f64) as usize;
    while left > 0 {
        let node = random.usize(1..nodes.len());
        let other = *random.choice(&of_type[nodes[nodes[node].1[0]].0]).expect("the first parent is there");
        if nodes[node].1.len() == 1 && nodes[node].1[0] != other {
            nodes[node].1.push(other);
            left -= 1;
        }
    }
    let mut table = format!("node,type,parent\nNODE_0,{},\n", types[types.len() - 1].name);
    let mut child_types = vec![Vec::new(); nodes.len()];
    for (node, (id, parents)) in nodes.iter().enumerate() {
        for &parent in parents {
            writeln!(table, "NODE_{node},{},NODE_{parent}", types[*id].name).ok();
            child_types[parent].push(*id);
        }
    }
    child_types.iter_mut().for_each(|ids| ids.sort_unstable());
    planted.combinations =
        nodes.iter().map(|node| node.0).zip(child_types).filter(|it| !it.1.is_empty()).collect::<BTreeSet<_>>().len();
    project.write("hierarchy.csv", table);
    planted
}

/// Devices first and the root last. Every type is a child type of some type on the next level.
fn types(size: Size, random: &mut Rng) -> Vec<Type> {
    let control = size.types * 3 / 4;
    let mut counts: Vec<usize> =
        LEVELS.iter().map(|share| ((control as f64 * share) as usize).max(1)).chain([1]).collect();
    counts.insert(0, size.types - counts.iter().sum::<usize>());
    let mut types: Vec<Type> = Vec::new();
    for (level, &count) in counts.iter().enumerate() {
        let below = types.len() - if level == 0 { 0 } else { counts[level - 1] }..types.len();
        for index in 0..count {
            let mut child_types: BTreeSet<usize> = below.clone().skip(index).step_by(count).collect();
            while level > 0 && child_types.len() < below.len().min(2 + index % 3) {
                child_types.insert(random.usize(below.clone()));
            }
            let name =
                format!("{}{index}", ["Device", "Crate", "Sector", "Partition", "Detector", "Experiment"][level]);
            types.push(Type { name, level, child_types: child_types.into_iter().collect() });
        }
    }
    types
}

/// Each node's type and parents. Nodes of a type have equal children, but for some that add a combination.
fn tree(types: &[Type], size: Size, random: &mut Rng) -> Vec<(usize, Vec<usize>)> {
    let mut nodes = vec![(types.len() - 1, Vec::new())];
    let mut lowest = Vec::new();
    let mut next = 0;
    while let Some(&(id, _)) = nodes.get(next) {
        match types[id].level {
            1 => lowest.push(next),
            level => {
                let copies = |child: usize| {
                    if level == 2 {
                        2 + (id + child) % 4
                    } else {
                        1 + usize::from((id + child).is_multiple_of(3) && level < 5)
                    }
                };
                nodes.extend(types[id].child_types.iter().flat_map(|&child| vec![(child, vec![next]); copies(child)]));
            }
        }
        next += 1;
    }
    // The devices fill the system up to its size. What is left over goes to a few crates, as their further
    // combinations.
    let slots: usize = lowest.iter().map(|&node| types[nodes[node].0].child_types.len()).sum();
    let further = size.combinations.saturating_sub(types.iter().filter(|it| it.level > 0).count()).max(1);
    let each = ((size.nodes.saturating_sub(nodes.len() + further)) / slots).max(1);
    for &node in &lowest {
        nodes.extend(types[nodes[node].0].child_types.iter().flat_map(|&child| vec![(child, vec![node]); each]));
    }
    random.shuffle(&mut lowest);
    let mut seen = BTreeSet::new();
    lowest.retain(|&node| seen.insert(nodes[node].0));
    for &node in lowest.iter().take(further).cycle().take(size.nodes.saturating_sub(nodes.len())) {
        nodes.push((types[nodes[node].0].child_types[0], vec![node]));
    }
    nodes
}

fn template(declared: &Type, types: &[Type], own_trait: Trait, random: &mut Rng) -> String {
    let states: Vec<&str> = STATES.into_iter().filter(|state| USUAL.contains(state) || random.u8(..3) == 0).collect();
    let name = &declared.name;
    let mut text = format!(
        "class: $FWPART_$TOP${name}_CLASS{}\n!panel: {name}.pnl\n",
        if declared.level == 0 { "/associated" } else { "" }
    );
    let child = |index: usize| declared.child_types.get(index).map_or("", |&id| &types[id].name);
    // The test for a state covers the ones before it that this type lacks.
    let covered = |state: &str| {
        let before = STATES.iter().take_while(|it| **it != state).collect::<Vec<_>>();
        let lacking = before.into_iter().rev().take_while(|it| !states.contains(it)).copied();
        [state].into_iter().chain(lacking).chain((state == "UNKNOWN").then_some("DEAD")).collect::<Vec<_>>().join(",")
    };
    let is_compound = random.u8(..3) == 0;
    for &own in &states {
        let colour = match own {
            "ERROR" | "INTERLOCKED" => "Attention3",
            "UNKNOWN" => "Attention2",
            "RAMPING" | "CALIBRATING" => "Attention1",
            "READY" => "OKPhysics",
            _ => "OKNotPhysics",
        };
        writeln!(text, "    state: {own}\t!color: FwState{colour}").ok();
        for &to in states.iter().filter(|_| declared.level > 0) {
            let mut condition = format!("( $ANY$FwCHILDREN in_state {{{}}} )", covered(to));
            if to == "NOT_READY" && is_compound {
                condition = format!(
                    "( {condition} or ( ( $ANY${} in_state OFF ) and ( $ALL${} in_state READY ) ) )",
                    child(0),
                    child(1)
                );
            }
            let response = match (to == own, own, own_trait) {
                (true, "OFF", Trait::Prudent | Trait::Obeyed | Trait::CommandLoop) => "do WAKE".into(),
                (true, "ERROR", Trait::LocalLoop) => continue,
                (true, ..) => "stay_in_state".into(),
                (false, "ERROR", Trait::LocalLoop) if to == "UNKNOWN" => format!("move_to {to}"),
                (false, "ERROR", Trait::LocalLoop) => {
                    condition = format!("( {condition} and ( $ALL$FwCHILDREN not_in_state ERROR ) )");
                    format!("move_to {to}")
                }
                _ => format!("move_to {to}"),
            };
            writeln!(text, "        when {condition} {response}").ok();
        }
        let commands: Vec<_> = COMMANDS.iter().filter(|_| random.bool()).collect();
        for command in commands {
            writeln!(text, "        action: {command}\t!visible: 1").ok();
            if declared.level > 0 {
                writeln!(text, "            do {command} $ALL$FwCHILDREN").ok();
                text += if random.u8(..4) > 0 {
                    ""
                } else {
                    "            if ( $ANY$FwCHILDREN in_state ERROR ) then\n                move_to ERROR\n            endif\n"
                };
            }
        }
        if own == "OFF" {
            text += match (declared.level, own_trait) {
                (0, _) => "        action: NUDGE\n        action: KICK\n",
                (_, Trait::Prudent) => {
                    "        action: WAKE\n            do NUDGE $ALL$FwCHILDREN\n            move_to RAMPING\n"
                }
                (_, Trait::Obeyed) => "        action: WAKE\n            do KICK $ALL$FwCHILDREN\n",
                (_, Trait::CommandLoop) => "        action: WAKE\n            do NUDGE $ALL$FwCHILDREN\n",
                _ => "",
            };
            // NUDGE goes all the way down and changes nothing. KICK moves the first node that it meets.
            text += if declared.level == 0 {
                ""
            } else {
                "        action: NUDGE\n            do NUDGE $ALL$FwCHILDREN\n        action: KICK\n            move_to RAMPING\n"
            };
        }
    }
    text
}

/// The wheel of examples/wheel, with more sectors.
pub fn wheel(sectors: usize) -> Project {
    let project = Project::example("wheel/mended");
    let rows = (1..=sectors).map(|it| {
        format!("SECTOR_{it},Sector,WHEEL\nCHAMBER_{it}A,Chamber,SECTOR_{it}\nCHAMBER_{it}B,Chamber,SECTOR_{it}\n")
    });
    project.write("hierarchy.csv", format!("node,type,parent\nWHEEL,Wheel,\n{}", rows.collect::<String>()));
    project
}

/// A domain that has a loop only if `holes + 1` pigeons fit into `holes` holes, which no SAT solver refutes quickly.
pub fn pigeonhole(holes: usize) -> String {
    let states: String = (0..holes).map(|hole| format!("    state: H{hole}\n")).collect();
    let pigeons: String = (0..=holes).map(|pigeon| format!("object: P{pigeon} is_of_class Pigeon\n")).collect();
    let apart = |hole: usize| {
        (0..=holes)
            .flat_map(move |a| (0..a).map(move |b| format!("not ( P{a} in_state H{hole} and P{b} in_state H{hole} )")))
    };
    let all_apart = (0..holes).flat_map(apart).collect::<Vec<_>>().join(" and\n        ");
    format!(
        "class: Pigeon\n{states}{pigeons}object: Loft\n    state: A ! smi-lsp: allow crashes-smi\n        when ( {all_apart} ) move_to B\n    state: B\n        when ( P0 not_in_state DEAD ) move_to A\n"
    )
}

/// A template in which every state has a clause to every other, and which has no loop.
pub fn dense_machine(states: usize) -> String {
    let mut text = String::from("class: Dense\n");
    for own in 0..states {
        writeln!(text, "state: S{own}").ok();
        for to in 0..states {
            let response = if to == own { "stay_in_state".into() } else { format!("move_to S{to}") };
            writeln!(text, "when ( $ANY$FwCHILDREN in_state S{to} ) {response}").ok();
        }
    }
    text
}

/// A domain with one loop over one set.
pub fn large_set(members: usize) -> String {
    let names: Vec<String> = (0..members).map(|member| format!("CHANNEL_{member}")).collect();
    let objects: String = names.iter().map(|name| format!("object: {name} is_of_class Channel\n")).collect();
    format!(
        "class: Channel /associated\nstate: OFF\nstate: ON\n{objects}objectset: ALL is_of_class Channel {{{}}}\nobject: Top\n\
         state: OFF\nwhen ( any_in ALL in_state ON ) move_to ON\nstate: ON\nwhen ( any_in ALL in_state OFF ) move_to OFF\n",
        names.join(",\n")
    )
}

/// A domain of objects that each follow the next and pass a command on, under a top that repeats it.
pub fn chain(depth: usize) -> String {
    let link = |at: usize| {
        let next = at + 1;
        format!(
            "object: L{at}\nstate: OFF\nwhen ( L{next} in_state ON ) move_to ON\naction: GO\ndo GO L{next}\nstate: ON\nwhen ( L{next} in_state OFF ) move_to OFF\n"
        )
    };
    let links: String = (1..depth).map(link).collect();
    format!(
        "object: L0\nstate: UP\nwhen ( L1 in_state OFF ) do GO\naction: GO\ndo GO L1\n{links}object: L{depth} /associated\nstate: OFF\naction: GO\nstate: ON\n"
    )
}

/// Domains as fwFSM generates them, without their type. Each has one of so many classes, all with a slip.
pub fn generated_domains(project: &Project, count: usize, classes: usize) {
    for number in 0..count {
        let (domain, class) = (format!("HALL_{number}"), number % classes);
        let fans: Vec<String> = (0..8).map(|it| format!("{domain}_FAN_{it}")).collect();
        let mut text =
            String::from("class: Fan_CLASS/associated\n    state: OFF\n        action: START\n    state: ON\n");
        text.extend(fans.iter().map(|fan| format!("object: {fan} is_of_class Fan_CLASS\n")));
        text += &format!(
            "objectset: FAN_FWSETSTATES is_of_class Fan_CLASS {{{}}}
class: TOP_Hall{class}_CLASS
    state: OFF
        when ( all_in FAN_FWSETSTATES in_state {{ON,SPINNING}} ) move_to ON
        action: START
            do START all_in FAN_FWSETSTATES
    state: ON
        when ( any_in FAN_FWSETSTATES in_state OFF ) move_to OFF
object: {domain} is_of_class TOP_Hall{class}_CLASS
",
            fans.join(", ")
        );
        project.write(format!("{domain}.sml"), text);
    }
}

//! Trees as detectors have them, in any size, with sixteen claims of every form.

use crate::Project;

/// What a family has beyond nodes that follow their children and pass commands down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// Supplies go through a state of their own on their way up.
    Ramps,
    /// A module starts its cooling, and its supplies only if that runs.
    Sequence,
    /// A module stops its supplies when one trips.
    Protection,
    /// The modules of one branch command the same rack.
    SharedRack,
    /// Each branch runs in a domain of its own.
    ControlUnits,
    /// The operator does not wait until the tree has settled.
    Impatience,
    /// No two modules in a row have the same number of supplies.
    Irregularity,
}

use Feature::*;

pub const FAMILIES: [&[Feature]; 10] = [
    &[],
    &[Ramps],
    &[Sequence],
    &[Protection],
    &[SharedRack],
    &[ControlUnits],
    &[Impatience],
    &[Ramps, ControlUnits, Irregularity],
    &[Sequence, SharedRack],
    &[Ramps, Sequence, Protection, SharedRack, ControlUnits],
];

/// For the top, and then for each level below it.
pub const SIZES: [&[usize]; 3] = [&[3, 4, 7], &[7, 11, 12], &[6, 12, 16, 16]];

const CLAIMS: [&str; 15] = [
    "never ( $ANY$Supply in_state DEAD )",
    "never ( TOP in_state TRIPPED and $ALL$Supply in_state UP )",
    "never ( TOP in_state UP and $ANY$Supply in_state TRIPPED )",
    "once_settled ( TOP in_state TRIPPED or $ALL$Supply not_in_state TRIPPED )",
    "once_settled ( $ALL$Supply in_state UP or TOP not_in_state UP )",
    "once_settled ( $ALL$Supply in_state DOWN or TOP not_in_state DOWN )",
    "after ( $ANY$Supply in_state TRIPPED ) eventually ( $ALL$Supply not_in_state TRIPPED or TOP in_state TRIPPED )",
    "after ( $ANY$Supply in_state TRIPPED ) eventually ( TOP in_state TRIPPED )",
    "after ( $ALL$Supply in_state UP ) eventually ( $ANY$Supply not_in_state UP or TOP in_state UP )",
    "after do DOWN TOP eventually ( $ALL$Supply in_state DOWN and TOP in_state DOWN )",
    "after do UP TOP eventually ( TOP in_state {UP,TRIPPED} )",
    "after do UP TOP eventually ( TOP in_state UP )",
    "reachable_again ( TOP in_state UP )",
    "reachable_again ( $ALL$Supply in_state DOWN )",
    "reachable_again ( TOP in_state TRIPPED )",
];

fn node_type(name: &str, features: &[Feature]) -> String {
    let has = |feature: Feature| features.contains(&feature) && (name == "Module" || feature == Ramps);
    let when = |test: &str, response: &str| format!("when ( {} ) {response}\n", test.replacen(' ', "$FwCHILDREN ", 1));
    let (trip, stop) = (|response| when("$ANY in_state TRIPPED", response), "action: DOWN\ndo DOWN $ALL$FwCHILDREN\n");
    let rise = if has(Ramps) { when("$ANY in_state RISING", "move_to RISING") } else { String::new() };
    let start = match has(Sequence) {
        true => {
            "do UP $ALL$Cooling\ndo UP $ALL$Rack\nif ( $ALL$Cooling in_state UP and $ALL$Rack in_state UP ) then\ndo UP $ALL$Supply\nendif"
        }
        false => "do UP $ALL$FwCHILDREN",
    };
    let (response, protection) = match has(Protection) {
        true => ("do SAVE", "action: SAVE\ndo DOWN $ALL$Supply\nmove_to DOWN\n"),
        false => ("move_to TRIPPED", ""),
    };
    let mut states = vec![
        format!(
            "DOWN\n{}{rise}{}action: UP\n{start}\n",
            trip("move_to TRIPPED"),
            when("$ALL in_state UP", "move_to UP")
        ),
        format!("UP\n{}{rise}{}{protection}", trip(response), when("$ANY not_in_state UP", "move_to DOWN")),
        format!("TRIPPED\n{}", when("$ALL not_in_state TRIPPED", "move_to DOWN")),
    ];
    states.extend(
        has(Ramps).then(|| {
            format!("RISING\n{}{}", trip("move_to TRIPPED"), when("$ALL not_in_state RISING", "move_to DOWN"))
        }),
    );
    states
        .iter()
        .fold(format!("class: $FWPART_$TOP${name}_CLASS\n"), |text, state| format!("{text}state: {state}{stop}"))
}

fn hierarchy(features: &[Feature], widths: &[usize]) -> String {
    let (mut rows, mut level) =
        (String::from("node,type,parent,control_unit\nTOP,Branch,,yes\n"), vec!["TOP".to_owned()]);
    let is_unit = if features.contains(&ControlUnits) { "yes" } else { "no" };
    for (depth, &width) in widths.iter().enumerate() {
        let (kind, is_unit) =
            [("Supply", "no"), ("Module", "no"), ("Branch", is_unit)][(widths.len() - 1 - depth).min(2)];
        for (index, parent) in std::mem::take(&mut level).into_iter().enumerate() {
            let has = |feature: Feature| kind == "Supply" && features.contains(&feature);
            level.extend((0..if has(Irregularity) { 1 + index * 5 % (2 * width - 1) } else { width }).map(|it| {
                rows += &format!("{parent}_{it},{kind},{parent},{is_unit}\n");
                format!("{parent}_{it}")
            }));
            rows.extend(has(Sequence).then(|| format!("{parent}_COOLING,Cooling,{parent},no\n")));
            let branch = parent.rsplit_once('_').filter(|_| has(SharedRack));
            rows.extend(branch.map(|(branch, _)| format!("{branch}_RACK,Rack,{parent},no\n")));
        }
    }
    rows
}

pub fn family(features: &[Feature], widths: &[usize]) -> Project {
    let (project, has) = (Project::empty(), |feature: Feature| features.contains(&feature));
    project.write("hierarchy.csv", hierarchy(features, widths));
    ["Branch", "Module"].iter().for_each(|name| project.write(format!("{name}.fsm"), node_type(name, features)));
    for name in ["Supply", "Cooling", "Rack"] {
        let states = ["UP", "TRIPPED", "RISING"].map(|state| format!("state: {state}\naction: DOWN\n")).concat();
        project.write(
            format!("{name}.fsm"),
            format!("class: $FWPART_$TOP${name}_CLASS/associated\nstate: DOWN\naction: UP\n{states}"),
        );
    }
    let mut lines = vec![
        "system TOP",
        if has(Impatience) { "operator sends UP, DOWN to TOP" } else { "operator sends UP, DOWN to TOP once_settled" },
        "device Supply obeys\nfrom UP may move_to TRIPPED\nfrom UP may move_to DOWN",
    ];
    lines.extend(has(Ramps).then_some("on UP move_to RISING\nfrom RISING move_to UP"));
    lines.extend(has(Sequence).then_some("device Cooling obeys"));
    lines.extend(has(SharedRack).then_some("device Rack obeys"));
    let claims = CLAIMS.iter().enumerate().map(|(index, claim)| format!("require claim_{} {claim}\n", index + 1));
    project.write("tree.smireq", lines.join("\n") + "\n" + &claims.collect::<String>());
    project
}

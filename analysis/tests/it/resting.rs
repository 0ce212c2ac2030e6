//! Where a node rests, against an enumeration of every child's state.

use crate::brute_force::{self, Child, PARAMETERS, Situation, product};
use crate::fixture::*;
use crate::random::*;
use crate::reader::Reader;
use serde_json::Value;
use smi_analysis::{Code, ContextChoice, Evidence, Finding, Severity};
use std::collections::{BTreeMap, BTreeSet};

const GREEN: Option<&str> = Some("FwStateOKPhysics");
const RED: Option<&str> = Some("FwStateAttention3");

pub fn coloured_system(seed: u64) -> System {
    let options = Options { plain: seed.is_multiple_of(3), comparisons: seed.is_multiple_of(4), ..Options::default() };
    let (mut system, mut random) = (System::random(seed, options), fastrand::Rng::with_seed(seed));
    let colours = [GREEN, GREEN, RED, RED, Some("FwStateAttention1"), Some("FwStateOKNotPhysics"), None];
    for declared in &mut system.types {
        declared.colours = declared.states.iter().map(|_| random.choice(colours).unwrap()).collect();
        // Text cannot tell two targets of one type apart, so there are none.
        if let [_, Target::Type(a), Target::Type(b)] = &mut declared.targets[..] {
            *b = *a % 3 + 1;
        }
    }
    system
}

fn reachable(system: &System, id: usize, situations: &[Situation]) -> BTreeSet<usize> {
    brute_force::reachable(&brute_force::edges(&system.types[id], &system.loosened(id, situations)), 0)
}

fn states_of_type(system: &System, id: usize) -> BTreeSet<usize> {
    match system.contexts(id, false) {
        _ if system.types[id].is_device => (0..system.types[id].states.len()).collect(),
        known if known.is_empty() => reachable(system, id, &system.situations_alone(id)),
        known => known.iter().flat_map(|(_, situations)| reachable(system, id, situations)).collect(),
    }
}

/// The target and the states of each test in a clause, or in an action that one runs.
fn deciding_tests(declared: &Type) -> Vec<(usize, Vec<usize>)> {
    fn of_cond(cond: &Cond) -> Vec<(usize, Vec<usize>)> {
        match cond {
            Cond::Test { target, states, .. } => vec![(*target, states.clone())],
            Cond::Not(inner) => of_cond(inner),
            Cond::And(a, b) | Cond::Or(a, b) => [of_cond(a), of_cond(b)].concat(),
            _ => Vec::new(),
        }
    }
    fn of_act(act: &Act) -> Vec<(usize, Vec<usize>)> {
        let Act::If(cond, then, otherwise) = act else { return Vec::new() };
        of_cond(cond).into_iter().chain(then.iter().chain(otherwise).flat_map(of_act)).collect()
    }
    let mut tests = Vec::new();
    for (state, (cond, then)) in declared.states.iter().flat_map(|it| it.whens.iter().map(move |when| (it, when))) {
        tests.extend(of_cond(cond));
        if let Then::Do(command) = then {
            tests.extend(state.actions[*command].iter().flatten().flat_map(of_act));
        }
    }
    tests
}

fn rests(situation: &Situation, declared: &Type, own: usize) -> bool {
    situation.fired(declared, own).is_none_or(|index| matches!(declared.states[own].whens[index].1, Then::Stay))
}

fn end(situation: &Situation, declared: &Type, own: usize) -> Option<usize> {
    let walk = std::iter::successors(Some(own), |&state| Some(situation.step(declared, state)?.1));
    walk.take(STATES.len()).find(|&state| rests(situation, declared, state))
}

#[derive(Debug, Default)]
struct Expected {
    /// By state: 2 for a wrong colour whatever the parameters are, 1 for one with some, and 0 for a state left over.
    stale: BTreeMap<usize, u8>,
    /// A child's type, and its state.
    unhandled: BTreeSet<(usize, usize)>,
}

fn add_expected(system: &System, node: usize, expected: &mut Expected) {
    let (id, declared, children) = (system.nodes[node].0, system.type_of(node), system.children(node));
    let ways = |&child: &usize| -> Vec<Child> {
        let states = states_of_type(system, system.nodes[child].0).into_iter().map(Some);
        let states: Vec<_> = if child == node { vec![None] } else { states.collect() };
        states.into_iter().map(|state| (system.selecting(node, child), state)).collect()
    };
    let with_parameters = |picked: Vec<Child>| {
        PARAMETERS.map(|parameters| Situation { parameters, ..system.situation(node, picked.clone()) })
    };
    let all: Vec<[Situation; 6]> =
        product(&children.iter().map(ways).collect::<Vec<_>>()).into_iter().map(with_parameters).collect();
    let (states, tests) = (reachable(system, id, all.as_flattened()), deciding_tests(declared));
    let moves = brute_force::can_fire(declared, &system.loosened(id, all.as_flattened())).into_iter().filter_map(
        |(own, index)| {
            if let Then::Move(to) = declared.states[own].whens[index].1 { Some((own, to)) } else { None }
        },
    );
    let (left, entered): (BTreeSet<usize>, BTreeSet<usize>) = moves.unzip();
    let following = &(&left & &entered) & &states;
    for variants in &all {
        let counted =
            children.iter().zip(&variants[0].children).filter(|(_, (targets, _))| tests.iter().any(|it| targets[it.0]));
        let counted: Vec<_> =
            counted.filter_map(|(&child, &(targets, state))| Some((child, targets, state?))).collect();
        let colours: Vec<_> = counted.iter().map(|&(child, _, state)| system.type_of(child).colours[state]).collect();
        for &own in &states {
            let is_wrong = match declared.colours[own] {
                GREEN => colours.iter().flatten().any(|colour| colour.contains("Attention")),
                RED => !colours.is_empty() && colours.iter().all(|it| it.is_some() && *it != RED),
                _ => false,
            };
            for other in following.iter().filter(|&&other| other != own && following.contains(&own)) {
                let both: Vec<_> =
                    variants.iter().filter(|it| rests(it, declared, own) && rests(it, declared, *other)).collect();
                let is_left_over =
                    |it: &&Situation| states.iter().all(|&from| from == own || end(it, declared, from) != Some(own));
                let level = match both.len() {
                    6 if is_wrong => Some(2),
                    1.. if is_wrong => Some(1),
                    _ => both.iter().any(is_left_over).then_some(0),
                };
                expected.stale.extend(level.max(expected.stale.get(&own).copied()).map(|level| (own, level)));
            }
            let hides = declared.colours[own].is_some() && declared.colours[own] != RED;
            for (&(child, targets, state), _) in counted.iter().zip(&colours).filter(|(_, colour)| **colour == RED) {
                let is_named = tests.iter().any(|(target, listed)| targets[*target] && listed.contains(&state));
                if hides && !is_named && variants.iter().any(|it| rests(it, declared, own)) {
                    expected.unhandled.insert((system.nodes[child].0, state));
                }
            }
        }
    }
}

fn state_named(name: &str) -> usize {
    STATES.iter().position(|known| *known == name).unwrap()
}

#[test]
fn both_checks_agree_with_an_enumeration() {
    let mut counts = [0; 3];
    for seed in 0..400 {
        let system = coloured_system(seed);
        let findings = system.fixture().findings_at(smi_analysis::Depth::Quick);
        for id in (0..system.types.len()).filter(|&id| !system.contexts(id, false).is_empty()) {
            let (mut expected, mut found) = (Expected::default(), Expected::default());
            system.contexts(id, false).into_iter().for_each(|(node, _)| add_expected(&system, node, &mut expected));
            for finding in findings.iter().filter(|it| it.machine.as_deref() == Some(&system.type_name(id))) {
                let Evidence::Resting(evidence) = &finding.evidence else { continue };
                match &evidence.unhandled {
                    Some((child, state)) => {
                        _ = found.unhandled.insert((child[1..].parse().unwrap(), state_named(state)))
                    }
                    None => {
                        _ = found
                            .stale
                            .insert(state_named(&evidence.state), 2 * u8::from(finding.severity == Severity::Warning))
                    }
                }
                counts
                    [usize::from(finding.severity == Severity::Warning) + usize::from(evidence.unhandled.is_some())] +=
                    1;
            }
            // Comparisons that cancel each other out may still make a warning info.
            let agrees = |(found, expected): (&u8, &u8)| *found == expected & 2 || (seed % 4 == 0 && *found == 0);
            let is_right = found.stale.keys().eq(expected.stale.keys())
                && found.stale.values().zip(expected.stale.values()).all(agrees);
            assert!(
                is_right && found.unhandled == expected.unhandled,
                "seed {seed}, type {id}: {found:?}, not {expected:?}"
            );
        }
    }
    assert!(counts.iter().all(|&count| count > 20), "{counts:?}");
}

/// The first row that is true of the children, the machine's own object aside.
fn row_for<'a>(rows: &'a [(Option<Cond>, &'a Value)], situation: &Situation) -> Option<&'a Value> {
    let children = situation.children.iter().copied().filter(|(_, state)| state.is_some()).collect();
    let others = Situation { children, ..situation.clone() };
    rows.iter()
        .find(|(when, _)| when.as_ref().is_none_or(|when| others.value(when, 0) == Some(true)))
        .map(|(_, row)| *row)
}

#[test]
fn the_table_agrees_with_an_enumeration_alone_and_against_another_version() {
    let (mut rows_seen, mut differences) = (0, 0);
    for seed in 0..300 {
        let system = coloured_system(seed);
        let mut changed = system.clone();
        changed.types[0].states[1].whens.reverse();
        let ([own, other], name) = ([&system, &changed].map(System::fixture), system.type_name(0));
        let version =
            other.analysis.machine_text(other.system, other.files[0], Some(&name), ContextChoice::Telling).unwrap();
        let (reader, situations) = (Reader { system: &system, id: 0 }, system.situations(0, false));
        for against in [None, Some(&version)] {
            let table = own.analysis.table(own.system, own.files[0], Some(&name), ContextChoice::OfNode("N0"), against);
            let table = serde_json::to_value(table.unwrap()).unwrap();
            assert_eq!(table["undecided"], false, "seed {seed}");
            let rows = table["rows"]
                .as_array()
                .unwrap()
                .iter()
                .map(|row| (row["when"].as_str().map(|it| reader.condition(it)), row));
            let rows: Vec<_> = rows.collect();
            let mut states = reachable(&system, 0, &situations);
            states.retain(|state| against.is_none() || reachable(&changed, 0, &situations).contains(state));
            for situation in &situations {
                let ends = |of: &System| -> Value {
                    states
                        .iter()
                        .map(|&own| (STATES[own], end(situation, &of.types[0], own).map(|it| STATES[it])))
                        .collect()
                };
                match row_for(&rows, situation) {
                    Some(row) => assert!(
                        row["rests"] == ends(&system) && (against.is_none() || row["against"] == ends(&changed)),
                        "seed {seed}: {row}"
                    ),
                    None => assert!(against.is_some() && ends(&system) == ends(&changed), "seed {seed}"),
                }
            }
            assert!(against.is_some() || rows.last().unwrap().0.is_none(), "seed {seed}");
            *(if against.is_some() { &mut differences } else { &mut rows_seen }) += rows.len();
        }
    }
    assert!(rows_seen > 600 && differences > 50, "{rows_seen} {differences}");
}

fn serious(findings: &[Finding]) -> BTreeMap<(Code, String), usize> {
    let mut counts = BTreeMap::new();
    for finding in findings.iter().filter(|it| it.severity != Severity::Info) {
        let about = match &finding.evidence {
            Evidence::Resting(evidence) if evidence.unhandled.is_some() => format!("{:?}", evidence.unhandled),
            _ => format!("{:?}", finding.state),
        };
        *counts.entry((finding.code, format!("{:?} {about}", finding.machine))).or_default() += 1;
    }
    counts
}

#[test]
fn every_offered_fix_removes_its_finding_and_brings_none_anywhere() {
    let slips = [
        ("", ""),
        ("move_to ON", "move_to ONN"),
        ("do UP !", "do UPP !"),
        ("{ON", "{ON,ON"),
        ("stay_in_state", "stay_in_state ON"),
    ];
    let mut tried = BTreeMap::<Code, usize>::new();
    for seed in 0..100 {
        let mut files = coloured_system(seed).files(true);
        let (old, new) = slips[seed as usize % slips.len()];
        files.iter_mut().take(2).for_each(|(_, text)| *text = text.replacen(old, new, 1));
        let fixture = Fixture::of(files.clone());
        let findings = fixture.findings();
        let before = serious(&findings);
        for finding in &findings {
            for offer in fixture.analysis.offers(fixture.system, finding) {
                let (mut mended, name) = (Fixture::of(files.clone()), fixture.analysis.path(finding.span.file));
                mended.set(name, &smi_analysis::apply_edits(&fixture.text(name), &offer.fix.edits));
                let (left, told) = (mended.findings(), format!("seed {seed}: {}", offer.fix.title));
                let alike = |all: &[Finding]| {
                    all.iter().filter(|it| (it.code, &it.machine) == (finding.code, &finding.machine)).count()
                };
                let new = serious(&left)
                    .into_iter()
                    .map(|(key, count)| count.saturating_sub(before.get(&key).map_or(0, |it| *it)));
                let new: usize = new.sum();
                assert!(alike(&left) < alike(&findings) || finding.code == Code::StaleState, "{told}");
                let is_same = |it: &Finding| {
                    (it.code, &it.machine, &it.state) == (finding.code, &finding.machine, &finding.state)
                };
                assert!(finding.code != Code::StaleState || !left.iter().any(is_same), "{told}");
                // An error holds back other checks, and its fix says what they then see.
                let may_uncover = finding.severity == Severity::Error && !finding.has_witness();
                assert!(
                    new == 0 || (may_uncover && offer.effect.contains(&format!("then see {new} finding"))),
                    "{told}: {:#?}",
                    mended.described()
                );
                *tried.entry(finding.code).or_default() += 1;
            }
        }
    }
    let kinds =
        [Code::StaleState, Code::UnhandledChildState, Code::LocalLoop, Code::UndeclaredState, Code::RepeatedState];
    assert!(kinds.iter().all(|code| tried[code] > 5), "{tried:?}");
}

const PUMP: &str =
    "--- Pump.fsm\nclass: Pump/associated\nstate: OFF !color: FwStateOKNotPhysics\nstate: ON !color: FwStateOKPhysics
state: BLOCKED !color: FwStateAttention3\n--- hierarchy.csv\nnode,type,parent\nC,Circuit,\nP1,Pump,C\nP2,Pump,C\n";
const CIRCUIT: &str = "--- Circuit.fsm\nclass: Circuit\nstate: OFF !color: FwStateOKNotPhysics
when ( $ANY$Pump in_state {BLOCKED,DEAD} ) move_to FAULT\nwhen ( $ALL$Pump in_state ON ) move_to ON
state: ON !color: FwStateOKPhysics\nwhen ( $ANY$Pump in_state {BLOCKED,DEAD} ) move_to FAULT\nwhen ( $ANY$Pump in_state OFF ) move_to OFF
state: FAULT !color: FwStateAttention3\nwhen ( $ALL$Pump not_in_state {BLOCKED,DEAD} ) move_to OFF\n";

#[test]
fn the_first_fix_undoes_a_slip() {
    check(&format!("{CIRCUIT}{PUMP}"));
    for (right, slip, code) in [
        (
            "Physics\nwhen ( $ANY$Pump in_state {BLOCKED,DEAD} ) move_to FAULT\nwhen ( $ANY",
            "Physics\nwhen ( $ALL$Pump in_state {BLOCKED,DEAD} ) move_to FAULT\nwhen ( $ANY",
            Code::StaleState,
        ),
        ("when ( $ANY$Pump in_state {BLOCKED,DEAD} ) move_to FAULT\nwhen ( $ANY", "when ( $ANY", Code::StaleState),
        ("not_in_state {BLOCKED,DEAD}", "not_in_state {BLOCKED}", Code::LocalLoop),
        ("$ALL$Pump not_in_state", "$ALL$Pump in_state", Code::LocalLoop),
        ("BLOCKED", "CLOGGED", Code::UnhandledChildState),
    ] {
        let mut fixture = Fixture::new(&format!("{}{PUMP}", CIRCUIT.replace(right, slip)));
        fixture.apply_first_fix(&fixture.of_code(code)[0]);
        assert_eq!(format!("--- Circuit.fsm\n{}", fixture.text("Circuit.fsm")), CIRCUIT, "{slip}");
    }
}

#[test]
fn a_fix_that_shows_a_parent_a_new_red_state_is_not_offered() {
    let circuit = "--- Circuit.fsm\nclass: Circuit\nstate: ON\nwhen ( $ANY$Pump in_state BLOCKED ) move_to FAULT
when ( $ANY$Pump in_state OFF ) stay_in_state DRY\nstate: DRY !color: FwStateAttention3\nstate: FAULT !color: FwStateAttention3\n";
    let hall = "--- Hall.fsm\nclass: Hall\nstate: ON !color: FwStateOKPhysics\nwhen ( $ANY$Circuit in_state FAULT ) move_to FAULT
state: FAULT !color: FwStateAttention3\n";
    let offered = |parents: &str| {
        let fixture = Fixture::new(&format!("{circuit}{parents}{PUMP}"));
        let fixes = fixture.analysis.fixes(fixture.system, &fixture.only(Code::StayInStateMismatch));
        fixes.iter().any(|fix| fix.title == "Change to move_to DRY")
    };
    assert_eq!([offered(""), offered(hall)], [true, false]);
}

#[test]
fn hovers_tell_what_leads_to_a_state_and_what_parents_do_with_it() {
    let hover = |text: String| {
        let fixture = Fixture::new(&text);
        fixture.analysis.hover(fixture.cursor(), true).unwrap().1
    };
    let of_child = |state: &str| {
        hover(format!("{CIRCUIT}{}", PUMP.replace(&format!("state: {state}"), &format!("state: ‸{state}"))))
    };
    assert!(of_child("BLOCKED").ends_with("| Circuit | FAULT | FAULT |"), "{}", of_child("BLOCKED"));
    assert!(of_child("ON").ends_with("| Circuit | FAULT or OFF or ON | ON |"), "{}", of_child("ON"));
    let of_parent = hover(format!("{}{PUMP}", CIRCUIT.replace("state: FAULT", "state: ‸FAULT")));
    assert!(of_parent.ends_with("rest here when\n\n- `$ANY$Pump in_state {BLOCKED,DEAD}`"), "{of_parent}");
}

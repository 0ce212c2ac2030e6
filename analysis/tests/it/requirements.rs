use crate::fixture::*;
use crate::plain_engine::Engine;
use crate::plain_judge::Expected;
use crate::random::{Options, System};
use crate::surroundings::Surroundings;
use smi_analysis::{Answer, Code, ModelLanguage, Trace, Verification, apply_edits};

pub const EXAMPLES: [&str; 6] =
    ["wheel/faulty", "wheel/mended", "cylinder/faulty", "cylinder/mended", "lifts/faulty", "lifts/mended"];

fn failing(verification: &Verification) -> Vec<(&str, &Trace)> {
    let failure =
        |verdict: &'_ smi_analysis::Verdict| assert!(!matches!(verdict.answer, Answer::Undecided(_)), "{verdict:?}");
    verification.verdicts.iter().for_each(failure);
    verification
        .verdicts
        .iter()
        .filter_map(|it| if let Answer::Fails(trace) = &it.answer { Some((it.name.as_str(), trace)) } else { None })
        .collect()
}

fn names(verification: &Verification) -> Vec<&str> {
    failing(verification).into_iter().map(|(name, _)| name).collect()
}

/// The script ends by expecting each node's state. A lasso must come back to where its round began, but for the values
/// of parameters, of which a search keeps only those that matter.
pub fn assert_replays(fixture: &Fixture, trace: &Trace) {
    let play = |simulation: &mut smi_analysis::Simulation| {
        let show = |simulation: &mut smi_analysis::Simulation| {
            let shown = simulation.execute("show").unwrap().join(", ");
            shown.split(", ").filter(|part| !part.starts_with('P') || !part.contains('=')).collect::<String>()
        };
        let mut round_start = None;
        for line in trace.script.lines() {
            round_start = round_start.or(line.contains("repeats for ever").then(|| show(simulation)));
            simulation.execute(line).unwrap_or_else(|error| panic!("{line}: {error}\n{}", trace.script));
        }
        assert!(round_start.is_none_or(|start| start == show(simulation)), "{}", trace.script);
    };
    fixture.analysis.simulate(fixture.scenario(None), play).unwrap();
}

#[test]
fn the_faulty_examples_fail_and_the_mended_ones_hold() {
    let expected = [
        &["trips_are_shown", "on_means_on"][..],
        &[],
        &["recovers", "never_disabled_for_good"],
        &[],
        &["never_opposite", "move_together"],
        &[],
    ];
    for (folder, expected) in EXAMPLES.into_iter().zip(expected) {
        let fixture = Fixture::example(folder);
        // The checks find the hidden trip by themselves.
        let codes: Vec<&str> = fixture
            .findings()
            .iter()
            .filter(|it| it.severity != smi_analysis::Severity::Info)
            .map(|it| it.code.name())
            .collect();
        assert_eq!(codes, &["stale-state"][..usize::from(folder == "wheel/faulty")], "{folder}");
        let verification = fixture.verify();
        assert_eq!(names(&verification), expected, "{folder}");
        failing(&verification).into_iter().for_each(|(_, trace)| assert_replays(&fixture, trace));
    }
}

/// Every kind of system comes up in turn.
pub fn running_system(seed: u64) -> System {
    let (changes, plain) = (seed % 4 == 1 || seed % 8 == 2, seed % 5 < 2 || seed % 8 == 1);
    let commanding = !seed.is_multiple_of(3);
    let options = Options {
        plain,
        commanding,
        comparisons: changes,
        waits: true,
        changes,
        shared_sets: changes,
        control_units: seed % 7 > 1,
    };
    System::random(seed, options)
}

/// `SMI_SEEDS` tries so many times as many.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("SMI_SEEDS").map_or(1, |it| it.parse().unwrap())
}

#[test]
fn verdicts_agree_with_the_plain_engine_and_every_trace_replays() {
    let (mut agreed, mut lassos, mut folded, mut with_stand_ins) = ([[0; 2]; 6], 0, 0, 0);
    for seed in seeds(200) {
        let system = running_system(seed);
        let (fixture, surroundings) = (system.fixture_with_requirements(seed), Surroundings::random(&system, seed));
        let mut engine = Engine::new(&system, &surroundings);
        let expected = Expected::of(&mut engine, 900);
        let verification = fixture.analysis.verify(fixture.scenario(None), Some(3_000), &|_| {}).unwrap();
        for (index, verdict) in verification.verdicts.iter().enumerate() {
            expected.assert_allows(index, verdict, || format!("seed {seed}\n{}", fixture.all_texts()));
            match &verdict.answer {
                Answer::Fails(trace) => {
                    assert_replays(&fixture, trace);
                    lassos += usize::from(trace.repeats_from.is_some_and(|from| from < trace.steps.len()));
                }
                Answer::Holds => {}
                Answer::Undecided(reason) => assert!(!expected.is_complete, "seed {seed}: {reason}"),
            }
            agreed[index][usize::from(expected.surely[index])] += usize::from(expected.is_complete);
            folded += usize::from(verdict.proof.as_ref().is_some_and(|it| it.contains("long queue")));
        }
        with_stand_ins += usize::from(expected.is_complete && engine.has_stand_ins());
    }
    assert!(
        agreed.iter().flatten().all(|&count| count > 5) && lassos > 10 && folded > 5 && with_stand_ins > 10,
        "{agreed:?} {lassos} {folded} {with_stand_ins}"
    );
}

const PLANT: &str = "--- a.sml\nclass: Pump /associated\nstate: OFF\naction: START\nstate: STARTING\nstate: ON
object: P1 is_of_class Pump\nobject: P2 is_of_class Pump\nobjectset: PUMPS is_of_class Pump {P1, P2}
object: Plant\nstate: IDLE\naction: RUN\nmove_to RUNNING\nstate: RUNNING\nwhen ( any_in PUMPS not_in_state ON ) do KICK ! smi-lsp: allow command-loop\naction: KICK\ndo START all_in PUMPS
--- a.smireq\nsystem Plant\noperator sends RUN to Plant\n";

#[test]
fn eventually_is_fair_to_a_device_that_must_go_on() {
    let with = |line: &str| {
        Fixture::new(&format!(
            "{PLANT}device Pump obeys\non START move_to STARTING\n{line}\nrequire r after do RUN Plant eventually ( all_in PUMPS in_state ON )\n"
        ))
    };
    assert_eq!(names(&with("from STARTING move_to ON").verify()), [""; 0]);
    let optional = with("from STARTING may move_to ON");
    let verification = optional.verify();
    let [("r", lasso)] = failing(&verification)[..] else { panic!("{verification:?}") };
    assert!(lasso.repeats_from.is_some_and(|from| from < lasso.steps.len()));
    assert_replays(&optional, lasso);
}

#[test]
fn a_trace_is_short_and_a_small_budget_is_undecided() {
    let fixture = Fixture::new(&format!("{PLANT}require r never ( Plant in_state RUNNING and P2 in_state ON )\n"));
    assert_eq!(failing(&fixture.verify())[0].1.steps.len(), 4);
    let verdicts = Fixture::example("lifts/mended");
    let verdicts = verdicts.analysis.verify(verdicts.scenario(None), Some(2), &|_| {}).unwrap().verdicts;
    assert!(
        matches!(&verdicts[1].answer, Answer::Undecided(how_far) if how_far.starts_with("no failure in ")),
        "{verdicts:?}"
    );
}

#[test]
fn nodes_that_wait_for_each_other_are_a_deadlock_and_waiting_for_a_device_is_not() {
    let deadlock = |system: &str| {
        let fixture = Fixture::new(system);
        names(&fixture.analysis.verify(fixture.scenario(Some("A")), None, &|_| {}).unwrap()) == ["deadlock"]
    };
    assert!(deadlock(
        "--- a.sml\nobject: A\nstate: S\naction: GO\ndo GO B\nwait ( B )\nobject: B\nstate: S\naction: GO\ndo BACK A\nwait ( A )\n"
    ));
    let waiting = |wanted: &str| {
        format!(
            "--- a.sml\nobject: A\nstate: S\naction: GO\nwait_for\nwhen ( D in_state {wanted} ) continue\nend_wait_for\nobject: D /associated\nstate: X\nstate: Y\n"
        )
    };
    assert!(!deadlock(&waiting("Y")) && deadlock(&waiting("Z")));
}

#[test]
fn equal_children_are_explored_once() {
    let states =
        |requirement: &str| Fixture::new(&format!("{PLANT}require r never ( {requirement} )\n")).verify().states;
    assert!(3 * states("all_in PUMPS in_state DEAD") < 2 * states("P1 in_state DEAD"));
}

#[test]
fn a_requirements_file_gets_diagnostics() {
    check(&format!(
        "{PLANT}operator sends RUNN to Plant ! <- unknown-command
device Plant obeys ! <- undeclared-name\ndevice Pump obeys\nfrom OFF move_to SPINNING ! <- unknown-child-state
require a never ( P3 in_state ON ) ! <- undeclared-name\nrequire a never ( Pump in_state ON ) ! <- duplicate-name ! <- undeclared-name
require b after do KICK Plant eventually ( P1 in_state ON ) ! <- unknown-command
require c always ( P1 in_state ON ) ! <- syntax-error\nrequire d\n  never ( P1.RPM > 3 ) ! <- syntax-error\n"
    ));
    let fixture = Fixture::new(&PLANT.replace("system Plant", "system Plan"));
    assert!(fixture.only(Code::UndeclaredName).message.ends_with("did you mean `Plant`?"));
    assert!(fixture.analysis.verify(fixture.scenario(None), None, &|_| {}).unwrap_err().starts_with("a.smireq:1: "));
}

#[test]
fn a_requirements_file_gets_completion_and_rename() {
    let offered = |typed: &str| {
        let fixture = Fixture::new(&format!("{PLANT}{typed}"));
        fixture.analysis.completions(fixture.cursor()).1.into_iter().map(|it| it.label).collect::<Vec<_>>()
    };
    assert_eq!(offered("device ‸"), ["Pump", "Plant", "P1", "P2"]);
    assert_eq!(offered("device Pump obeys\n  on ‸"), ["START"]);
    assert_eq!(offered("require r\n  ‸"), ["never", "once_settled", "after", "reachable_again"]);
    assert_eq!(offered("require r never ( Plant in_state R‸"), ["IDLE", "RUNNING"]);

    let tail = "device Pump obeys\non START move_to STARTING\nrequire r never ( P1 in_state STARTING )\n";
    for (marked, old, uses) in [
        ("state: ‸STARTING", "STARTING", 3),
        ("never ( ‸P1", "P1", 3),
        ("on ‸START ", "START", 3),
        ("device ‸Pump", "Pump", 5),
    ] {
        let mut fixture = Fixture::new(&format!("{PLANT}{tail}").replacen(&marked.replace('‸', ""), marked, 1));
        let edits = fixture.analysis.rename(fixture.cursor(), "NEW").unwrap();
        assert_eq!(edits.len(), uses, "{old}");
        for name in ["a.sml", "a.smireq"] {
            let own: Vec<_> =
                edits.iter().filter(|(file, _)| *file == fixture.file(name)).map(|(_, edit)| edit.clone()).collect();
            fixture.set(name, &apply_edits(&fixture.text(name), &own));
        }
        assert!(fixture.findings().iter().all(|it| it.severity != smi_analysis::Severity::Error), "{old}");
    }
}

#[test]
fn exports_keep_names_apart_and_refuse_what_they_cannot_model() {
    let export = |system: &str, language| {
        let fixture = Fixture::new(system);
        fixture.analysis.export(fixture.scenario(Some("init")), language).map(|files| files[0].text.clone())
    };
    let system = "--- a*/b.sml\nobject: a:b /associated\nstate: X-1\nstate: X_1\nobject: a-b /associated\nstate: true
object: init\nstate: do\nwhen ( a:b in_state X_1 and a-b in_state true ) do if\naction: if\nRUN\n";
    for language in [ModelLanguage::Promela, ModelLanguage::Mcrl2] {
        let text = export(&system.replace("RUN", "sleep 1"), language).unwrap();
        assert!(
            ["state_a_b ", "state_a_b_2 ", "S_X_1", "S_X_1_2", "S_true", "C_if", "b.sml:8 when ( a:b"]
                .iter()
                .all(|part| text.contains(part)),
            "{text}"
        );
        for (code, what) in [
            ("if ( 1 < 2 ) then\nsleep 1\nendif", "a comparison"),
            ("for all\nend_for", "`for`"),
            ("destroy_object a:b", "`destroy_object`"),
        ] {
            let reason = export(&system.replace("RUN", code), language).unwrap_err();
            assert!(reason.starts_with("b.sml:10: `init` uses ") && reason.contains(what), "{reason}");
        }
    }
}

/// The real mCRL2 tools were run on these. `UPDATE_SNAPSHOTS=1` writes them anew.
#[test]
fn the_mcrl2_exports_equal_their_snapshots() {
    for folder in EXAMPLES {
        let fixture = Fixture::example(folder);
        let files = fixture.analysis.export(fixture.scenario(None), ModelLanguage::Mcrl2).unwrap();
        let text: String = files.iter().map(|file| format!("--- {}\n{}", file.name, file.text)).collect();
        let path = format!("{}/tests/snapshots/{}.txt", env!("CARGO_MANIFEST_DIR"), folder.replace('/', "-"));
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        assert!(std::fs::read_to_string(&path).unwrap() == text, "{path} differs");
    }
}

/// The answer to the last claim, or else the refusal.
fn answer(system: &str) -> String {
    let fixture = Fixture::new(system);
    let verification = fixture.analysis.verify(fixture.scenario(None), Some(20_000), &|_| {});
    verification.map_or_else(
        |refusal| refusal,
        |it| {
            if let Answer::Fails(trace) = &it.verdicts.last().unwrap().answer {
                assert_replays(&fixture, trace);
            }
            format!("{:?} {}", it.verdicts.last().unwrap().answer, it.caveats.join(" "))
        },
    )
}

#[test]
fn parameters_from_outside_take_each_value_that_can_be_told_apart() {
    let with = |body: &str| {
        answer(&format!(
            "--- a.sml\nobject: Gauge /associated\nparameters: float BAR = 1.0\nstate: ON\nobject: Top\nparameters: int N = 0\nstate: OK
action: GO(int LEVEL = 0, string MODE = \"\")\n{body} then\nmove_to BAD\nendif\nstate: BAD
--- a.smireq\nsystem Top\noperator sends GO to Top once_settled\nrequire r never ( Top in_state BAD )\n"
        ))
    };
    for (body, expected) in [
        ("if ( Gauge.BAR > 2.0 and Gauge.BAR < 2.5 )", "Fails"),
        ("if ( LEVEL > 2 and LEVEL < 3 )", "Holds"),
        ("set N = LEVEL\nif ( N == 7 and MODE == \"a b\" )", "Fails"),
        ("set N = LEVEL * 3\nif ( N == 7 )", "Undecided"),
    ] {
        assert!(with(body).starts_with(expected), "{body}: {}", with(body));
    }
}

#[test]
fn a_requirement_sees_the_present_members_and_a_set_starts_as_declared() {
    let with = |change: &str, claim: &str| {
        answer(&format!(
            "--- a.sml\nobject: P /associated\nstate: ON\nobjectset: ONE {{P}}\nobjectset: NONE\nobject: Other\nstate: A\naction: GO\ninsert P in NONE
object: Top\nstate: A\nwhen ( ONE empty and NONE empty ) stay_in_state\naction: GO\n{change}\n--- a.smireq\nsystem Top\noperator sends GO to Top\nrequire r {claim}\n"
        ))
    };
    assert!(with("remove P from ONE", "never ( ONE empty )").starts_with("Fails"));
    assert!(with("sleep 1", "never ( NONE not_empty )").starts_with("Holds"));
    assert!(
        with("sleep 1", "after ( ONE empty ) eventually ( NONE empty )")
            .contains("`r` holds only because its trigger never happens")
    );
}

#[test]
fn a_system_that_was_not_read_in_full_is_refused_and_a_fault_elsewhere_is_no_reason() {
    let with = |top: &str, more: &str| answer(&format!("--- a.sml\n{top}\n{more}\n--- a.smireq\nsystem Top\n"));
    let sound = "object: Top\nstate: A\naction: GO\nwait ( Low )\nobject: Low\nstate: A";
    assert!(with(sound, "object: Other\nstate: A\naction: GO\nmove_to B").starts_with("Holds"));
    assert!(with(sound, "action: GO\nmove_to B ! smi-lsp: allow undeclared-state").starts_with("a.sml:8: "));
    assert!(with(sound, "--- b.sml\nobject: Top\nstate: A").contains("there is one in a.sml and b.sml"));
    assert!(with("object: Top is_of_class Gone", "").starts_with("a.sml:1: "));
    assert!(with("", "--- hierarchy.csv\nnode,type,parent\nTop,Gone,").starts_with("no file defines `Gone`"));
}

/// In place of its own requirements.
pub fn with_general_properties(mut fixture: Fixture) -> Fixture {
    let name = fixture.analysis.path(fixture.scenario(None).file.unwrap()).to_owned();
    let surroundings = fixture.text(&name).split("require ").next().unwrap().to_owned();
    fixture.set(&name, &(surroundings + "require no_intermediate_states\nrequire responsiveness\nrequire progress\n"));
    fixture
}

#[test]
fn the_general_properties_can_be_required_by_name() {
    let lamp = |off: &str, on: &str| {
        let fixture = with_general_properties(Fixture::new(
            &format!(
            "--- a.sml\nobject: Key /associated\nstate: IN\nobject: Lamp\nstate: OFF\naction: ON\n{off}\nstate: ON\n{on}
--- a.smireq\nsystem Lamp\noperator sends ON to Lamp once_settled\ndevice Key obeys\n"
        )
            .replace("device Key obeys\n", if on.contains("Key") { "device Key obeys\n" } else { "" }),
        ));
        let verification = fixture.verify();
        failing(&verification).into_iter().for_each(|(_, trace)| assert_replays(&fixture, trace));
        names(&verification).join(" ")
    };
    assert_eq!(lamp("move_to ON", "action: ON\nmove_to ON"), "");
    assert_eq!(lamp("move_to ON", ""), "progress");
    assert_eq!(lamp("move_to OFF", ""), "responsiveness");
    assert_eq!(lamp("move_to ON", "when ( Key in_state IN ) move_to OFF"), "no_intermediate_states");
}

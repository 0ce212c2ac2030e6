//! Loops, dead clauses and graphs of random machines, against brute force.

use crate::brute_force::{self, Clause, Situation};
use crate::fixture::Fixture;
use crate::random::*;
use smi_analysis::{Code, ContextChoice, Depth, Finding, Settings, Severity};
use std::collections::{BTreeMap, BTreeSet};

pub fn clauses_of(fixture: &Fixture, finding: &Finding) -> Vec<Clause> {
    let mut clauses: Vec<Clause> = finding.cycle.iter().map(|step| clause_at(fixture, step.span)).collect();
    clauses.sort_unstable();
    clauses
}

fn of_type<'a>(findings: &'a [Finding], name: &'a str, code: Code) -> impl Iterator<Item = &'a Finding> {
    findings.iter().filter(move |it| it.code == code && it.machine.as_deref() == Some(name))
}

/// Returns how many loops and dead clauses were compared.
fn compare(system: &System, fixture: &Fixture, id: usize, contexts: &[(Option<usize>, Vec<Situation>)]) -> [usize; 2] {
    let (declared, name, findings) = (&system.types[id], system.type_name(id), fixture.findings_at(Depth::Quick));
    let why = || {
        format!(
            "{name} in {:#?}\n{}",
            fixture.described(),
            system.files(true).into_iter().map(|it| it.1).collect::<String>()
        )
    };

    let mut loops: BTreeMap<Vec<Clause>, BTreeSet<String>> = BTreeMap::new();
    for (node, situations) in contexts {
        for found in brute_force::loops(declared, situations) {
            loops.entry(found).or_default().extend(node.map(|node| format!("N{node}")));
        }
    }
    let reported = of_type(&findings, &name, Code::LocalLoop)
        .map(|it| (clauses_of(fixture, it), it.nodes.iter().map(|it| it.to_string()).collect()));
    assert_eq!(reported.collect::<Vec<_>>().into_iter().collect::<BTreeMap<_, _>>(), loops, "{}", why());
    assert_eq!(of_type(&findings, &name, Code::LocalLoop).count(), loops.len(), "{}", why());

    let loosened: Vec<Vec<Situation>> =
        contexts.iter().map(|(_, situations)| system.loosened(id, situations)).collect();
    let can_fire = brute_force::can_fire(declared, &loosened.concat());
    let is_dead = |&(own, index): &Clause| {
        let is_ever_real =
            loosened.iter().any(|situations| situations[0].value(&declared.states[own].whens[index].0, own).is_some());
        is_ever_real && !can_fire.contains(&(own, index))
    };
    let clauses = declared
        .states
        .iter()
        .enumerate()
        .flat_map(|(own, state)| (0..state.whens.len()).map(move |index| (own, index)));
    let dead: Vec<Clause> = clauses.filter(is_dead).collect();
    assert_eq!(
        of_type(&findings, &name, Code::DeadWhen).map(|it| clause_at(fixture, it.span)).collect::<Vec<_>>(),
        dead,
        "{}",
        why()
    );

    let graphs: Vec<_> = loosened.iter().map(|situations| brute_force::edges(declared, situations)).collect();
    let file = fixture.files[if system.is_plain { 0 } else { id }];
    for ((node, _), edges) in contexts.iter().zip(&graphs) {
        let node = node.map(|node| format!("N{node}"));
        let graph = fixture.analysis.graph(
            fixture.system,
            file,
            Some(&name),
            node.as_deref().map_or(ContextChoice::Telling, ContextChoice::OfNode),
        );
        let state = |name: &serde_json::Value| STATES.iter().position(|known| name == known).unwrap();
        let drawn = serde_json::json!(graph.unwrap())["edges"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (state(&it["from"]), state(&it["to"])))
            .collect::<Vec<_>>();
        assert_eq!(&drawn.into_iter().filter(|(from, to)| from != to).collect::<BTreeSet<_>>(), edges, "{}", why());
    }
    let reached: BTreeSet<usize> = graphs.iter().flat_map(|edges| brute_force::reachable(edges, 0)).collect();
    let unreachable: Vec<&str> =
        (0..declared.states.len()).filter(|it| !reached.contains(it)).map(|it| STATES[it]).collect();
    assert_eq!(
        of_type(&findings, &name, Code::UnreachableState).map(|it| it.state.as_deref().unwrap()).collect::<Vec<_>>(),
        unreachable,
        "{}",
        why()
    );
    let is_one_way =
        graphs.iter().any(|edges| reached.iter().any(|&from| !reached.is_subset(&brute_force::reachable(edges, from))));
    assert_eq!(of_type(&findings, &name, Code::OneWayStates).next().is_some(), is_one_way, "{}", why());
    [loops.len(), dead.len()]
}

fn compare_with_nodes(options: Options) {
    let mut totals = [0; 2];
    for seed in 0..250 {
        let system = System::random(seed, options);
        let fixture = system.fixture();
        for id in 0..system.types.len() {
            let contexts: Vec<_> =
                system.contexts(id, false).into_iter().map(|(node, situations)| (Some(node), situations)).collect();
            if !contexts.is_empty() {
                let counts = compare(&system, &fixture, id, &contexts);
                totals = [totals[0] + counts[0], totals[1] + counts[1]];
            }
        }
    }
    assert!(totals.iter().all(|&total| total > 100), "too few cases to mean anything: {totals:?}");
}

#[test]
fn plain_domains_agree_with_brute_force() {
    compare_with_nodes(Options { plain: true, comparisons: true, ..Options::default() });
}

#[test]
fn hierarchies_agree_with_brute_force() {
    compare_with_nodes(Options { comparisons: true, ..Options::default() });
}

#[test]
fn templates_alone_agree_with_brute_force() {
    let mut loops = 0;
    for seed in 0..16 {
        let system = System::random(seed, Options { comparisons: true, ..Options::default() });
        loops += compare(&system, &Fixture::of(system.files(false)), 0, &[(None, system.situations_alone(0))])[0];
    }
    assert!(loops > 10, "{loops}");
}

#[test]
fn loops_that_set_or_insert_agree_with_brute_force_and_spin_when_they_are_run() {
    let (mut changing, mut absent, mut deep) = (0, 0, 0);
    for seed in 0..400 {
        let options = Options { plain: seed % 4 != 0, comparisons: true, changes: true, ..Options::default() };
        let system = System::random(seed, options);
        let mut fixture = system.fixture();
        let settings = Settings { budget: Some(2_000), ..Settings::default() };
        fixture.analysis.set_system(fixture.system, fixture.files.clone(), settings);
        let findings = fixture.findings_at(Depth::Deep);
        for id in (0..system.types.len()).filter(|&id| !system.contexts(id, false).is_empty()) {
            let contexts = system.contexts(id, false);
            let expected: BTreeSet<_> =
                contexts.iter().flat_map(|(_, it)| brute_force::loops(&system.types[id], it)).collect();
            let name = system.type_name(id);
            let found = of_type(&findings, &name, Code::LocalLoop).map(|it| clauses_of(&fixture, it));
            assert_eq!(found.collect::<BTreeSet<_>>(), expected, "seed {seed}");
        }
        for finding in findings.iter().filter(|it| it.code == Code::LocalLoop || it.message.contains("spins for ever"))
        {
            let mut session = fixture.analysis.replay_session(fixture.system, finding, None).unwrap();
            let lines = session.execute("run").unwrap().lines();
            assert!(lines.last().unwrap().starts_with("spinning"), "seed {seed}: {}\n{lines:#?}", finding.message);
            changing += usize::from(finding.code == Code::LocalLoop && lines.iter().any(|it| it.contains("now has")));
            absent += usize::from(finding.full_text().contains("as before the `insert`"));
            deep += usize::from(finding.code == Code::Oscillation);
        }
    }
    assert!(changing > 5 && absent > 5 && deep > 10, "{changing} {absent} {deep}");
}

#[test]
fn partition_loops_agree_with_brute_force() {
    let mut only_when_excluded = 0;
    for seed in 0..300 {
        let system =
            System::random(seed, Options { plain: seed % 2 == 0, comparisons: seed % 3 == 0, ..Options::default() });
        let fixture = system.fixture().with_partitions();
        let findings = fixture.findings_at(Depth::Quick);
        for id in (0..system.types.len()).filter(|&id| !system.contexts(id, false).is_empty()) {
            let loops = |with_exclusions| -> BTreeSet<Vec<Clause>> {
                system
                    .contexts(id, with_exclusions)
                    .iter()
                    .flat_map(|(_, it)| brute_force::loops(&system.types[id], it))
                    .collect()
            };
            let (usual, all) = (loops(false), loops(true));
            let name = system.type_name(id);
            assert_eq!(
                of_type(&findings, &name, Code::LocalLoop).map(|it| clauses_of(&fixture, it)).collect::<BTreeSet<_>>(),
                all,
                "seed {seed}"
            );
            for finding in of_type(&findings, &name, Code::LocalLoop) {
                let needs_exclusion = !usual.contains(&clauses_of(&fixture, finding));
                assert_eq!(finding.witness.iter().any(|entry| entry.excluded), needs_exclusion, "seed {seed}");
                let is_doubt =
                    |note: &String| note.contains("lost in generation") || note.contains("rests on parameters");
                let is_in_doubt = needs_exclusion || finding.notes.iter().any(is_doubt);
                assert_eq!(finding.severity == Severity::Warning, is_in_doubt, "seed {seed}");
                only_when_excluded += usize::from(needs_exclusion);
            }
        }
    }
    assert!(only_when_excluded > 30, "{only_when_excluded}");
}

//! `verify`: the explorer's judgements in the user's terms, each failure with a trace that the simulator replays.

use super::event::Event;
use super::scenario::{Bound, Scenario};
use super::sources::Sources;
use super::{caveats, narration};
use crate::error::Error;
use crate::model::{Claim, Name, Requirements};
use crate::query::database::Db;
use crate::semantics::engine::environment::Environment;
use crate::semantics::engine::events::Log;
use crate::semantics::engine::running::Running;
use crate::source::outline::{Home, outline};
use crate::source::span::{Span, span_at};
use crate::text::wording::one_line;
use crate::verify::budget::Budget;
use crate::verify::explicit::explorer::Run;
use crate::verify::explicit::requirements::{Judgement, judge_requirements};

/// Configurations, unless the user gives a budget.
const DEFAULT_BUDGET: usize = 10_000_000;

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verification {
    pub node: Name,
    pub nodes: usize,
    /// Counted once for all swaps of equal children.
    pub states: usize,
    pub transitions: usize,
    /// Why a requirement may hold for no good reason.
    pub caveats: Vec<String>,
    /// Deadlock first, then the requirements in their order.
    pub verdicts: Vec<Verdict>,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verdict {
    pub name: String,
    /// What is required, as it is written.
    pub claim: String,
    pub span: Option<Span>,
    pub is_eventually: bool,
    pub answer: Answer,
}

#[derive(Debug, Clone)]
pub enum Answer {
    Holds,
    Fails(Trace),
    /// With how far the search got.
    Undecided(String),
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trace {
    /// What happens in each move.
    pub steps: Vec<Vec<String>>,
    /// The steps from this index on repeat for ever. If there are none, the system stays as it is.
    pub repeats_from: Option<usize>,
    /// What is wrong at the end.
    pub conclusion: String,
    pub final_tree: Vec<String>,
    /// For the simulator.
    pub script: String,
}

/// Checks deadlock and the scenario's requirements. `progress` hears now and then how many states there are.
pub fn verdicts_of(
    db: &dyn Db,
    scenario: Scenario,
    bound: &Bound,
    budget: Option<usize>,
    progress: &dyn Fn(usize),
) -> Result<Verification, Error> {
    let (binding, file) = (&bound.binding, bound.requirements);
    let (running, environment) = Environment::around(binding, file, false)?;
    let sources = Sources::of(db, &running);
    let none = Requirements::default();
    let outcome = judge_requirements(
        &Budget::of_configurations(db, budget.unwrap_or(DEFAULT_BUDGET), db.search_memory()),
        &running,
        &environment,
        file.unwrap_or(&none),
        progress,
    );
    let answer = |judgement: &Judgement, name: &str, claim: Option<&Claim>| match judgement {
        Judgement::Holds => Answer::Holds,
        Judgement::Fails(run) => Answer::Fails(trace(&sources, &running, run, name, claim)),
        Judgement::Undecided(stop) => Answer::Undecided(format!(
            "no failure in {} states, which cover every run of up to {} steps; then {stop}",
            outcome.states, outcome.depth
        )),
    };
    let claim = "nodes never wait for each other for ever".into();
    let mut verdicts = vec![Verdict {
        name: "deadlock".into(),
        claim,
        span: None,
        is_eventually: false,
        answer: answer(&outcome.deadlock, "deadlock", None),
    }];
    for (requirement, judgement) in file.iter().flat_map(|file| &file.claims).zip(&outcome.claims) {
        let span = scenario.file.map(|file| span_at(db, Home { file, piece: 0 }, requirement.site));
        let text = span.map(|span| one_line(&outline(db, span.file).text[span.range])).unwrap_or_default();
        verdicts.push(Verdict {
            name: requirement.name.name.to_string(),
            claim: text.splitn(3, ' ').nth(2).unwrap_or_default().into(),
            span,
            is_eventually: matches!(requirement.claim, Claim::AfterCommand(..) | Claim::AfterCondition(_)),
            answer: answer(judgement, &requirement.name.name, Some(&requirement.claim)),
        });
    }
    Ok(Verification {
        node: binding.top.name().clone(),
        nodes: running.units.len(),
        states: outcome.states,
        transitions: outcome.transitions,
        caveats: caveats::of(&running, &environment, file, &outcome),
        verdicts,
    })
}

fn trace(sources: &Sources, running: &Running, run: &Run, name: &str, claim: Option<&Claim>) -> Trace {
    let mut config = run.start.clone();
    let mut script = format!("! a run in which `{name}` fails\nnode {}\n", narration::word(running.top_name()));
    let mut steps = Vec::new();
    for (index, &chosen) in run.moves.iter().enumerate() {
        let mut log = Log::detailed();
        // The explorer has made this very move.
        running.apply(&mut config, chosen, &mut log).ok();
        let mut lines: Vec<String> =
            log.events.iter().flatten().map(|event| Event::of(running, sources, event).to_string()).collect();
        if lines.is_empty() {
            lines.push(format!("{} goes on with its action", running.units[chosen.unit()].name));
        }
        steps.push(lines);
        script += if run.repeats_from == Some(index) { "! from here on, it repeats for ever\n" } else { "" };
        script += &(narration::script_line(running, chosen) + "\n");
    }
    script.extend(
        running
            .units
            .iter()
            .enumerate()
            .map(|(id, unit)| format!("expect {} {}\n", narration::word(&unit.name), running.state_name(&config, id))),
    );
    let conclusion = match claim {
        None => "now no node can move, and those that wait will wait for ever",
        Some(Claim::Never) => "now the condition holds",
        Some(Claim::OnceSettled) => "now the system has settled, and the condition does not hold",
        Some(Claim::ReachableAgain) => "from here, nothing that operators or devices may do makes the condition hold",
        Some(_) if run.repeats_from == Some(run.moves.len()) => {
            "now nothing more happens, and the condition has not held since"
        }
        Some(_) => "the marked steps repeat for ever, and the condition never holds",
    };
    let final_tree = narration::tree(sources, running, &config, 0, 40);
    Trace {
        steps,
        repeats_from: run.repeats_from,
        conclusion: conclusion.into(),
        final_tree,
        script: script + "show\n",
    }
}

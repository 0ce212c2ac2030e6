//! `verify`: the explorer's judgements in the user's terms, each failure with a trace that the simulator replays.

use super::{caveats, narration};
use crate::Analysis;
use crate::model::{Claim, Name, Requirements};
use crate::query::database::Db;
use crate::rules::{Depth, findings, first_syntax_error};
use crate::semantics::running::environment::Environment;
use crate::semantics::running::step::Log;
use crate::semantics::running::{Running, Unsupported};
use crate::source::codes::Severity;
use crate::source::inputs::{FileKind, SourceFile, System, file_name};
use crate::source::outline::{Home, outline};
use crate::source::span::{Span, span_at};
use crate::system::binding::Binding;
use crate::system::hierarchy::{TreeProblem, hierarchy};
use crate::system::lookup::{binding_of, networks, requirements_in, top_named};
use crate::text::wording::one_line;
use crate::verify::budget::Budget;
use crate::verify::explicit::explorer::{Run, Stop};
use crate::verify::explicit::requirements::{Judgement, judge_requirements};

/// Configurations, unless the user gives a budget.
const DEFAULT_BUDGET: usize = 10_000_000;

/// A system to run, and what surrounds it.
#[derive(Debug, Clone, Copy)]
pub struct Scenario<'a> {
    pub system: System,
    /// A requirements file; or a domain, whose objects then come before other nodes of the same name.
    pub file: Option<SourceFile>,
    /// The top node, unless the requirements name it.
    pub node: Option<&'a str>,
}

impl Scenario<'_> {
    /// Refuses a system that could not be read in full, since a run of what is left would mislead.
    pub(crate) fn bind(self, db: &dyn Db) -> Result<(Binding<'_>, Option<&Requirements>), String> {
        let (binding, requirements) = self.resolve(db)?;
        let fault_in_tree = hierarchy(db, self.system).problems.first().filter(|_| binding.top.domain.is_none());
        if let Some(TreeProblem { file, range, flaw }) = fault_in_tree {
            return Err(format!("{}: {flaw}", narration::place(db, Span::of_text(*file, *range))));
        }
        let sources =
            binding.kinds(&binding.nodes).into_iter().filter_map(|kind| kind.logic().and(kind.source.as_ref()));
        let mut broken = sources.filter(|(_, machine)| machine.has_syntax_error);
        match broken.find_map(|(home, _)| first_syntax_error(db, home.file)) {
            Some(error) => Err(format!("{}: syntax error: {}", narration::place(db, error.span), error.message)),
            None => Ok((binding, requirements)),
        }
    }

    fn resolve(self, db: &dyn Db) -> Result<(Binding<'_>, Option<&Requirements>), String> {
        let Some((file, requirements)) = self.file.and_then(|file| Some((file, requirements_in(db, file)?))) else {
            return Ok((
                Binding::new(
                    top_named(db, self.system, self.file, self.node.ok_or("no node is named")?)
                        .map_err(|it| it.to_string())?,
                ),
                None,
            ));
        };
        if let Some(error) =
            findings(db, self.system, file, Depth::Quick).iter().find(|it| it.severity == Severity::Error)
        {
            return Err(format!("{}: {}", narration::place(db, error.span), error.message));
        }
        let binding = binding_of(db, self.system, requirements).map_err(|it| it.to_string())?;
        match self.node.filter(|node| !binding.top.name().is(node)) {
            Some(node) => Err(format!("{} is about `{}`, and not `{node}`", file_name(db, file), binding.top.name())),
            None => Ok((binding, Some(requirements))),
        }
    }
}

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

impl Analysis {
    /// The top node of a requirements file, as it is written there.
    pub fn system_of_requirements(&self, file: SourceFile) -> Option<&str> {
        let requirements = requirements_in(&self.db, file)?;
        Some(requirements.subjects[requirements.systems.first()?.subject].name())
    }

    pub fn has_node(&self, system: System, name: &str) -> bool {
        networks(&self.db, system, None).any(|network| network.node_named(name).is_some())
    }

    /// The nodes with behaviour that no other node commands or tests, each with its domain if it is an object.
    pub fn roots(&self, system: System) -> Vec<(Name, Option<SourceFile>)> {
        let is_own = |file: SourceFile| file.kind(&self.db) == FileKind::Domain && !self.is_generated(system, file);
        let mut roots = Vec::new();
        for network in networks(&self.db, system, None).filter(|network| network.domain.is_none_or(is_own)) {
            let mut has_parent = vec![false; network.nodes.len()];
            network.nodes.iter().enumerate().for_each(|(id, node)| {
                node.links.iter().filter(|it| it.child != id).for_each(|it| has_parent[it.child] = true)
            });
            // In a circle everybody has a parent, so the first that no root covers stands for it.
            let mut is_covered = vec![false; network.nodes.len()];
            for node in (0..has_parent.len()).filter(|&node| !has_parent[node]).chain(0..has_parent.len()) {
                if !is_covered[node] && !network.kind_of(node).is_device {
                    network.below(node, |_, _| true).into_iter().for_each(|below| is_covered[below] = true);
                    roots.push((network.nodes[node].name.clone(), network.domain));
                }
            }
        }
        roots
    }

    /// Checks deadlock and the scenario's requirements. `progress` hears now and then how many states there are.
    pub fn verify(
        &self,
        scenario: Scenario,
        budget: Option<usize>,
        progress: &dyn Fn(usize),
    ) -> Result<Verification, String> {
        let db = &self.db;
        let (binding, file) = scenario.bind(db)?;
        let (running, environment) =
            Environment::around(&binding, file, false).map_err(|Unsupported(reason)| reason)?;
        let none = Requirements::default();
        let outcome = judge_requirements(
            &Budget::of_configurations(db, budget.unwrap_or(DEFAULT_BUDGET)),
            &running,
            &environment,
            file.unwrap_or(&none),
            progress,
        );
        let answer = |judgement: &Judgement, name: &str, claim: Option<&Claim>| match judgement {
            Judgement::Holds => Answer::Holds,
            Judgement::Fails(run) => Answer::Fails(trace(db, &running, run, name, claim)),
            Judgement::Undecided(stop) => {
                let reason = if let Stop::Unsupported(reason) = stop { reason } else { "the budget ran out" };
                Answer::Undecided(format!(
                    "no failure in {} states, which cover every run of up to {} steps; then {reason}",
                    outcome.states, outcome.depth
                ))
            }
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
}

fn trace(db: &dyn Db, running: &Running, run: &Run, name: &str, claim: Option<&Claim>) -> Trace {
    let mut config = run.start.clone();
    let mut script = format!("! a run in which `{name}` fails\nnode {}\n", narration::word(running.top.name()));
    let mut steps = Vec::new();
    for (index, &chosen) in run.moves.iter().enumerate() {
        let mut log = Log::detailed();
        // The explorer has made this very move.
        running.apply(&mut config, chosen, &mut log).ok();
        let mut lines: Vec<String> =
            log.events.iter().flatten().map(|event| narration::line(db, running, event)).collect();
        lines
            .extend(lines.is_empty().then(|| format!("{} goes on with its action", running.units[chosen.unit()].name)));
        steps.push(lines);
        script += if run.repeats_from == Some(index) { "! from here on, it repeats for ever\n" } else { "" };
        script += &(narration::script_line(running, chosen) + "\n");
    }
    script.extend(
        running
            .units
            .iter()
            .enumerate()
            .map(|(id, unit)| format!("expect {} {}\n", narration::word(unit.name), running.state_name(&config, id))),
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
    let final_tree = narration::tree(db, running, &config, 0, 40);
    Trace {
        steps,
        repeats_from: run.repeats_from,
        conclusion: conclusion.into(),
        final_tree,
        script: script + "show\n",
    }
}

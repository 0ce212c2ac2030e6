//! `verify`: the explorer's judgements in the user's terms, each failure with a trace that the simulator replays.

use super::scenario::{Bound, Scenario};
use super::sources::{Sources, place_of};
use super::trace::{DEADLOCK, Trace, trace};
use super::{advice, assumptions, caveats};
use crate::error::Error;
use crate::model::{Claim, Name, Property, Requirements};
use crate::query::database::Db;
use crate::semantics::engine::build::assembly::Purpose;
use crate::semantics::engine::step::environment::Environment;
use crate::source::declarations::{DeclarationId, requirements_in};
use crate::source::inputs::SourceFile;
use crate::source::outline::outline;
use crate::source::span::{Span, span_at};
use crate::system::lookup::networks;
use crate::text::wording::one_line;
use crate::verify::budget::Budget;
use crate::verify::explicit::outcome::{Judgement, Judgements};
use crate::verify::hunt::player::Setting;
use crate::verify::system::{Audience, judge_system};
use smi_syntax::TextRange;
use std::collections::BTreeMap;
use std::time::Duration;

/// Configurations, unless the user gives a budget.
const DEFAULT_BUDGET: usize = 10_000_000;
/// Likewise. With what is under way when it runs out, an answer comes within ten seconds.
const DEFAULT_TIME: Duration = Duration::from_secs(7);
/// For the way out of one dead end.
const TIME_TO_EXPLAIN: Duration = Duration::from_secs(1);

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
    /// What every "holds" rests on.
    pub assumptions: Vec<String>,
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
    /// How it was shown to hold.
    pub proof: Option<String>,
    /// For a `reachable_again` that holds: a way there that works from anywhere, if one was found.
    pub recipe: Option<String>,
    /// Why a "holds" may say less than it seems to. Each can follow "holds, but".
    pub doubts: Vec<String>,
}

#[derive(Debug, Clone)]
pub enum Answer {
    Holds,
    Fails(Trace),
    /// With how far the search got.
    Undecided(String),
}

/// Deadlock stands on the `system` line.
pub fn claims_in(db: &dyn Db, file: SourceFile) -> Vec<(&str, TextRange)> {
    let Some((requirements, top)) = requirements_in(db, file).and_then(|it| Some((it, it.systems.first()?))) else {
        return Vec::new();
    };
    let range = |site| span_at(db, DeclarationId { file, item: 0 }, site).range;
    let claims = requirements.claims.iter().map(|it| (&*it.name.name, range(it.name.site)));
    [(DEADLOCK, range(top.site))].into_iter().chain(claims).collect()
}

/// Checks deadlock and the scenario's requirements. `progress` hears now and then how many states there are. With the
/// index of a `wanted` verdict, it ends once that is known. The obstacle is what keeps the real system from starting.
pub fn verdicts_of(
    db: &dyn Db,
    scenario: Scenario,
    (bound, start_obstacle): (&Bound, Option<(Span, String)>),
    (budget, wanted): (Option<usize>, Option<usize>),
    progress: &dyn Fn(usize),
    on_verdict: &dyn Fn(&Verdict),
) -> Result<Verification, Error> {
    let (binding, file) = (&bound.binding, bound.requirements);
    let (system, environment) = Environment::around(binding, file, Purpose::Search)?;
    let sources = Sources::of(db, &system);
    let none = Requirements::default();
    let setting = Setting { system: &system, environment: &environment, file: file.unwrap_or(&none) };
    let whole = Budget::of_configurations(db, budget.unwrap_or(DEFAULT_BUDGET), db.search_memory());
    let limited = whole.within(if budget.is_some() { Duration::MAX } else { DEFAULT_TIME });
    let doubts = |index: usize, judgement: &Judgement, outcome: &Judgements| match judgement {
        Judgement::Holds(_) => {
            let dead = start_obstacle.iter().map(|_| String::from("a domain of it will not start"));
            dead.chain(caveats::doubts(setting, index, outcome)).collect()
        }
        _ => Vec::new(),
    };
    let verdict = |index: usize, judgement: &Judgement, outcome: &Judgements| {
        let requirement = index.checked_sub(1).zip(file).map(|(index, file)| &file.claims[index]);
        let span =
            requirement.zip(scenario.file).map(|(it, file)| span_at(db, DeclarationId { file, item: 0 }, it.site));
        let text = span.map(|span| one_line(&outline(db, span.file).text[span.range])).unwrap_or_default();
        let (name, claim) = (requirement.map_or(DEADLOCK, |it| &it.name.name), requirement.map(|it| &it.claim));
        Verdict {
            name: name.into(),
            claim: match claim {
                None => "no node waits for ever",
                Some(&Claim::General(property)) => caveats::meaning(property),
                Some(_) => text.splitn(3, ' ').nth(2).unwrap_or_default(),
            }
            .into(),
            span,
            is_eventually: matches!(
                claim,
                Some(Claim::AfterCommand(..) | Claim::AfterCondition(_) | Claim::General(Property::Responsiveness))
            ),
            proof: if let Judgement::Holds(proof) = judgement { Some(caveats::method(*proof).into()) } else { None },
            recipe: outcome.recipes.get(&index).map(|it| advice::recipe(&system, it)),
            doubts: doubts(index, judgement, outcome),
            answer: match judgement {
                Judgement::Holds(_) => Answer::Holds,
                Judgement::Fails(run) => {
                    Answer::Fails(trace(&sources, setting, run, requirement, &whole.within(TIME_TO_EXPLAIN)))
                }
                Judgement::Undecided(stop) => {
                    Answer::Undecided(advice::undecided(setting, requirement, stop, outcome, DEFAULT_BUDGET))
                }
            },
        }
    };
    let mut verdicts = BTreeMap::new();
    let on_answer = &mut |index: usize, judgement: &Judgement, outcome: &Judgements| {
        on_verdict(verdicts.entry(index).or_insert(verdict(index, judgement, outcome)))
    };
    let outcome = judge_system(&limited, binding, setting, Audience { progress, on_answer, wanted });
    // The search for other answers may have shown that an early one was never put to the test.
    for (&index, verdict) in &mut verdicts {
        verdict.doubts = outcome.answers[index].iter().flat_map(|it| doubts(index, it, &outcome)).collect();
    }
    let verdicts = verdicts.into_values().collect();
    let own = binding.top.network.domain;
    let all = own.into_iter().flat_map(|_| networks(db, scenario.system, None));
    let other_domains = all.filter(|it| it.domain.is_some() && it.domain != own);
    let dead = start_obstacle.iter().map(|(span, message)| {
        format!(
            "a domain of this system will not start, and the answers are about how it would run: {}: {message}",
            place_of(db, *span)
        )
    });
    Ok(Verification {
        node: binding.top.name().clone(),
        nodes: system.real_units().count(),
        states: outcome.states,
        transitions: outcome.transitions,
        caveats: dead.chain(caveats::of(binding, &system, &environment, file, &outcome)).collect(),
        assumptions: assumptions::of(&system, binding, file, other_domains),
        verdicts,
    })
}

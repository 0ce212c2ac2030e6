//! A run that breaks a claim, for a person to read and for the simulator to play.

use super::cause::Inquest;
use super::event::Event;
use super::folding::{Step, Told, depths, folded};
use super::narration;
use super::sources::Sources;
use crate::formats::script::{TRACE_HEAD, VERSION};
use crate::model::{Claim, Property, Requirement};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::events::{EventSink, Recorded};
use crate::semantics::engine::step::moves::Pace;
use crate::source::span::Span;
use crate::text::wording::listed;
use crate::verify::budget::Budget;
use crate::verify::explicit::outcome::Run;
use crate::verify::hunt::player::Setting;

const MOST_LINES_OF_THE_TREE: usize = 40;

pub const DEADLOCK: &str = "deadlock";

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trace {
    /// What happens in each step.
    pub steps: Vec<Vec<String>>,
    /// The same lines without their places, each with its code.
    pub steps_with_code: Vec<Vec<(String, Option<Span>)>>,
    /// The steps from this index on repeat for ever. If there are none, the system stays as it is.
    pub repeats_from: Option<usize>,
    /// What is wrong at the end.
    pub conclusion: String,
    /// One sentence on why.
    pub cause: String,
    pub final_tree: Vec<String>,
    /// For the simulator.
    pub script: String,
}

/// No requirement is the claim that there is no deadlock.
pub fn trace(
    sources: &Sources,
    setting: Setting,
    run: &Run,
    requirement: Option<&Requirement>,
    budget: &Budget,
) -> Trace {
    let (system, name) = (setting.system, requirement.map_or(DEADLOCK, |it| &it.name.name));
    let (mut config, depths, mut inquest) = (run.start.clone(), depths(system), Inquest::new(setting, sources, run));
    let mut script = format!("{TRACE_HEAD}{name}`\nversion {VERSION}\nnode {}\n", narration::word(system.top_name()));
    let (mut before, mut round) = (Vec::new(), None::<Vec<Step>>);
    for (index, &chosen) in run.moves.iter().enumerate() {
        if run.repeats_from == Some(index) {
            script += "! from here on, it repeats for ever\n";
            round = Some(Vec::new());
        }
        script += &(narration::script_line(system, chosen) + "\n");
        let mut log = EventSink::detailed();
        // The search has made this very move.
        system.apply(&mut config, chosen, Pace::AnyOrder, &mut log).ok();
        log.events.iter().flatten().for_each(|logged| inquest.note(index, logged, &config));
        // The engine's bookkeeping is in the script alone.
        let told = |logged: &Recorded| Some(Told::of(system, &depths, logged, Event::of(system, sources, logged)?));
        let events = log.events.iter().flatten().filter_map(told).collect();
        round.as_mut().unwrap_or(&mut before).push(Step { events, is_disturbance: chosen.is_disturbance() });
    }
    let mut steps = folded(before, true, requirement.is_none());
    let repeats_from = round.is_some().then_some(steps.len());
    steps.extend(folded(round.unwrap_or_default(), false, requirement.is_none()));
    for id in system.real_units() {
        script += &format!("expect {} {}\n", narration::word(&system.units[id].name), system.state_name(&config, id));
    }
    Trace {
        repeats_from: repeats_from.or(run.repeats_from.map(|_| steps.len())),
        steps: steps.iter().map(|step| step.iter().map(|it| it.with_place.clone()).collect()).collect(),
        steps_with_code: steps
            .into_iter()
            .map(|step| step.into_iter().map(|it| (it.words, it.span)).collect())
            .collect(),
        conclusion: conclusion(system, &config, requirement.map(|it| &it.claim), repeats_from.is_some()),
        cause: inquest.cause(requirement, &config, budget),
        final_tree: final_tree(sources, system, &config, || inquest.branch_at_fault(requirement, &config)),
        script: script + "show\n",
    }
}

/// Where the whole is too long, the branch that matters must not be the part that is cut off.
fn final_tree(
    sources: &Sources,
    system: &TransitionSystem,
    config: &[Slot],
    at_fault: impl FnOnce() -> Vec<UnitId>,
) -> Vec<String> {
    let folds_subtrees = system.units.len() > MOST_LINES_OF_THE_TREE;
    let whole = narration::tree(sources, system, config, UnitId::TOP, MOST_LINES_OF_THE_TREE, folds_subtrees);
    if whole.len() <= MOST_LINES_OF_THE_TREE {
        return whole;
    }
    let upwards = Some(at_fault()).filter(|it| it.len() <= MOST_LINES_OF_THE_TREE).unwrap_or_default();
    let mut branch = narration::branch(sources, system, config, &upwards);
    branch.push("... the other branches are not opened; `show NODE` in the simulator opens one".into());
    if (2..=whole.len()).contains(&branch.len()) { branch } else { whole }
}

fn conclusion(system: &TransitionSystem, config: &[Slot], claim: Option<&Claim>, has_round: bool) -> String {
    let names = |units: Vec<UnitId>| listed(&units.iter().map(|&it| &system.units[it].name).collect::<Vec<_>>(), 4);
    let circle = system.circle_of_waits(config);
    match claim {
        None if has_round => "the marked steps repeat for ever, and a node that waits never gets its lock",
        None if circle.is_empty()
            && system.has_stand_ins
            && system.real_units().any(|it| system.is_held_up(config, it)) =>
        {
            "now nothing more happens: a node waits for a device of another domain, where that device is locked"
        }
        None if circle.is_empty() => "now a node waits, and nothing that operators or devices may do lets it go on",
        None if circle.len() == 1 => {
            return format!("now {} waits for ever: its own wait holds up what it waits for", names(circle));
        }
        None => return format!("now {} wait for ever, each held up by another", names(circle)),
        Some(Claim::Never) => "now the condition holds",
        Some(Claim::OnceSettled) => "now the system has settled, and the condition does not hold",
        Some(Claim::ReachableAgain) => "from here, nothing that operators or devices may do makes the condition hold",
        Some(Claim::General(Property::NoIntermediateStates)) => "the node that has just moved is about to move again",
        Some(Claim::General(Property::Progress)) => {
            "from here, some node never moves again, whatever operators and devices do"
        }
        Some(Claim::General(Property::Responsiveness)) => {
            "a node that was sent a command never reaches the state of that name"
        }
        Some(_) if has_round => "the marked steps repeat for ever, and the condition never holds",
        Some(_) => "now nothing more happens, and the condition has not held since",
    }
    .into()
}

//! What a user can do next: follow a recipe, or change what keeps a claim undecided.

use crate::model::{Claim, Name, Requirement};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::{Guard, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::text::wording::{counted, listed};
use crate::verify::explicit::outcome::{Judgements, Recipe, Remedy, Stop};
use crate::verify::hunt::player::Setting;
use std::collections::BTreeSet;

/// "from anywhere: OFF, CONFIGURE, ON".
pub fn recipe(system: &TransitionSystem, Recipe { remedies, needs_timing }: &Recipe) -> String {
    let (unit, mut steps) = (|it: UnitId| &system.units[it], Vec::new());
    let are_alike = |a: &Remedy, b: &Remedy| match (a, b) {
        (&Remedy::OneMoves(a, to), &Remedy::OneMoves(b, other)) => {
            (&unit(a).kind.name, to) == (&unit(b).kind.name, other)
        }
        _ => false,
    };
    for row in remedies.chunk_by(are_alike) {
        let step = match row[0] {
            Remedy::Command(UnitId::TOP, command) => system.command_name(command).to_string(),
            Remedy::Command(to, command) => format!("{} to {}", system.command_name(command), unit(to).name),
            Remedy::AllMove(ref all, to) => {
                format!("each {} that can moves to {}", unit(all[0]).kind.name, unit(all[0]).kind.states[to])
            }
            Remedy::OneMoves(first, to) => {
                let who = if row.len() == 1 { "moves".into() } else { format!("and {} more move", row.len() - 1) };
                format!("{} {who} to {}", unit(first).name, unit(first).kind.states[to])
            }
        };
        steps.push((step, matches!(row[0], Remedy::AllMove(..))));
    }
    // The devices of one kind can be at several places.
    let mut seen = BTreeSet::new();
    steps.retain(|(step, is_of_a_kind)| {
        if !is_of_a_kind {
            seen.clear();
        }
        !is_of_a_kind || seen.insert(step.clone())
    });
    let steps: Vec<String> = steps.into_iter().map(|it| it.0).collect();
    match (steps.is_empty(), needs_timing) {
        (true, _) => "from anywhere: leave it alone".into(),
        (_, false) => format!("from anywhere: {}", steps.join(", ")),
        (_, true) => format!("from anywhere: {} (the last steps may need the right timing)", steps.join(", ")),
    }
}

/// How far the search got, and what would help.
pub fn undecided(
    setting: Setting,
    requirement: Option<&Requirement>,
    stop: &Stop,
    outcome: &Judgements,
    budget: usize,
) -> String {
    let (states, depth) = (counted(outcome.states, "state"), counted(outcome.depth.min(outcome.states), "step"));
    let so_far = format!("no failure in {states}, which cover every run of up to {depth}; then {stop}");
    match stop {
        Stop::Values(_) => format!("no failure was found, but {stop}"),
        Stop::Unconfirmed => stop.to_string(),
        Stop::Time => {
            format!("{so_far}; {}, or search longer with --budget {budget}", change(setting, requirement, outcome))
        }
        Stop::Budget => format!("{so_far}; {}, or raise --budget", change(setting, requirement, outcome)),
        _ => so_far,
    }
}

fn change(
    Setting { system, environment, file }: Setting,
    requirement: Option<&Requirement>,
    outcome: &Judgements,
) -> String {
    let is_impatient = environment.orders.iter().flatten().any(|it| !matches!(it.0.guard, Guard::Settled));
    let free: BTreeSet<&Name> = system.units.iter().filter(|it| it.is_unconstrained).map(|it| &it.kind.name).collect();
    let is_named = |it: &Requirement| matches!(it.claim, Claim::General(_));
    match requirement {
        _ if !system.sets.is_empty() => {
            "large trees are proved only where no set changes, so choose a lower node".into()
        }
        _ if system.programs().any(Program::has_wait_for) => {
            "a `wait_for` keeps a large tree from being shown to settle, so choose a lower node".into()
        }
        Some(Requirement { claim: Claim::General(_), .. }) => {
            "this is proved only by a search of every run, so choose a lower node".into()
        }
        _ if outcome.can_spin => "the system can spin, so mend the loops that `smi-lsp check --deep` finds".into(),
        _ if is_impatient => "let the operator send only `once_settled`".into(),
        _ if !free.is_empty() => {
            format!("say what {} can do, with `device ... obeys`", listed(&Vec::from_iter(free), 3))
        }
        _ if file.claims.iter().any(is_named) => "put the three named properties in a file of their own".into(),
        _ => "choose a lower node".into(),
    }
}

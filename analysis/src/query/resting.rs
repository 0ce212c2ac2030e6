//! The contexts in which it is judged where a node rests. A child takes only the states that its own type can reach,
//! and never `DEAD`: nearly every real type can stay green over a dead child.

use super::checks::{FileCheck, MachineCheck};
use super::database::Db;
use super::problems::Problem;
use crate::model::{Colour, Name, StateId, Use};
use crate::source::declarations::{DeclarationId, DeclaredMachine, declared_at};
use crate::source::inputs::{FileKind, System};
use crate::source::outline::Outline;
use crate::system::context::{Group, Surroundings, Trust};
use crate::system::generated::type_of_class;
use std::sync::Arc;

/// `None` if a child that counts is of an unknown class.
pub fn living(check: MachineCheck, surroundings: &Surroundings) -> Option<Surroundings> {
    let body = &check.machine.body;
    let mut is_tested = vec![false; check.machine.subjects.len()];
    body.deciding_tests().for_each(|test| is_tested[test.of.subject] = true);
    let mut living = surroundings.clone();
    // A child that has yet to join a set misleads nobody.
    living.context.groups.iter_mut().for_each(|group| group.absences.clear());
    for (group, members) in living.context.groups.iter_mut().zip(&living.members).filter(|(it, _)| !it.is_self) {
        let counts = group.subjects.iter().any(|&subject| is_tested[subject]);
        match members.class.filter(|_| group.trust == Trust::Known).and_then(|class| live_states(check, class)) {
            Some((states, colours)) => {
                let count = members.count.filter(|&count| (count as usize) < states.len());
                let colours = if counts { colours } else { Vec::new() };
                *group = Group { states, colours, count, ..group.clone() };
            }
            None if counts => return None,
            None => {}
        }
    }
    Some(living)
}

fn live_states(check: MachineCheck, class: DeclarationId) -> Option<(Vec<Name>, Vec<Option<Colour>>)> {
    let FileCheck { db, system, scope, .. } = *check.file;
    let vocabulary = scope.drafts().vocabulary(db, class).filter(|it| it.is_complete())?;
    // A generated domain sees another one through a device that has all the states of its type.
    let original = (class.file.kind(db) == FileKind::Domain).then(|| type_of_class(db, system, class));
    let unreached = unreached_at(check.file, original.flatten().unwrap_or(class))?;
    let is_live = |name: &Name| !name.is(&Name::DEAD) && !unreached.iter().any(|it| it.is(name));
    let states = vocabulary.states.iter().cloned().zip(vocabulary.colours.iter().copied());
    Some(states.filter(|(name, _)| is_live(name)).unzip()).filter(|(states, _): &(Vec<_>, _)| !states.is_empty())
}

pub fn unreached_at<'a>(file: &FileCheck<'a>, declaration: DeclarationId) -> Option<&'a [Name]> {
    match file.scope.drafts().of(declaration) {
        Some(draft) => draft.unreached.as_deref(),
        None => unreached_states(file.db, file.system, declared_at(file.db, declaration)?).names.as_deref(),
    }
}

/// The states that a machine reaches in none of its contexts. `None` if that is not known.
pub fn unreached(check: MachineCheck) -> Option<Vec<Name>> {
    let machine = check.machine;
    if !machine.has_logic() {
        return Some(Vec::new());
    } else if machine.has_syntax_error {
        return None;
    }
    // A misspelt destination may be any state.
    let mut has_slip = false;
    machine.body.for_each_use(|_, used| has_slip |= matches!(used, Use::OwnState { state: None, .. }));
    if has_slip {
        return Some(Vec::new());
    }
    let mut left: Vec<StateId> = StateId::below(machine.body.states.len()).collect();
    for surroundings in check.contexts(false) {
        let reached = Some(check.reach(&surroundings)).filter(|it| !it.gave_up)?.graph();
        let reached = reached.reachable_from(machine.body.initial);
        left.retain(|&state| !reached[state]);
        if left.is_empty() {
            break;
        }
    }
    Some(left.into_iter().map(|state| machine.state_name(state).clone()).collect())
}

struct Unreached {
    names: Option<Vec<Name>>,
    /// Held, so that the machine's own check finds them solved.
    _problems: Vec<Arc<Problem>>,
}

/// While the names stay equal, an edit of a machine spares its parents.
impl PartialEq for Unreached {
    fn eq(&self, other: &Unreached) -> bool {
        self.names == other.names
    }
}

#[salsa::tracked]
fn unreached_states<'db>(db: &'db dyn Db, system: System, declared: DeclaredMachine<'db>) -> Unreached {
    let (id, outline) = (declared.id(db), Outline::of_one_item(declared.parsed(db).clone()));
    let file = FileCheck::of_part(db, system, id, &outline);
    Unreached { names: file.machine(id.item).and_then(unreached), _problems: file.into_problems() }
}

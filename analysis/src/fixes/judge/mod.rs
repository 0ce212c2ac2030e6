//! Whether a fix may be offered: its finding goes, and the system gains no error or warning. An edit inside a machine
//! can bring one there, in the machines that see it, or as a loop through the nodes above and below it.

mod above;
pub mod outside;
mod tally;

use super::shift::Shift;
use crate::check::allow;
use crate::check::machine::{Faults, check_machine};
use crate::finding::Finding;
use crate::finding::allow_comments::allows_in;
use crate::finding::depth::Depth;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::parents::parents;
use crate::query::resting::{unreached, unreached_at};
use crate::rules::names::undeclared;
use crate::rules::toolchain::{crashes, mistranslated};
use crate::source::codes::{Code, Severity};
use crate::source::declarations::declared_at;
use crate::source::outline::Outline;
use crate::system::drafts::{Draft, Drafts};
use crate::text::edits::Edit;
use crate::verify::budget::{Budget, GaveUp};
use above::Above;
use std::cell::OnceCell;
use tally::{Tally, is_gone};

/// What a fix does beside its own work.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gain {
    /// Other errors and warnings that go.
    pub mended: usize,
    /// Those that were there, and that the fault kept the checks from seeing.
    pub uncovered: usize,
}

pub struct Judge<'a> {
    check: MachineCheck<'a>,
    target: &'a Finding,
    before: Vec<Finding>,
    /// With those that an error holds back.
    in_full: OnceCell<Vec<Finding>>,
    /// For edits after which the machine's clauses send no commands, and for the others.
    above: [OnceCell<Option<Above<'a>>>; 2],
}

impl<'a> Judge<'a> {
    pub fn new(check: MachineCheck<'a>, target: &'a Finding) -> Judge<'a> {
        let before = as_it_is(check, Faults::HoldBack);
        Judge { check, target, before, in_full: OnceCell::new(), above: Default::default() }
    }

    /// Whether one fix could mend more than another.
    pub fn has_other_findings(&self) -> bool {
        self.before.iter().filter(|it| it.severity != Severity::Info).count()
            > usize::from(self.target.severity != Severity::Info)
    }

    /// The declaration after an edit, unless that spoils its text.
    pub fn edited(&self, edits: &[Edit]) -> Option<Outline> {
        let (edited, own) = (self.check.edited(edits), &self.check.item.lowered);
        let longest = |text: &str| smi_syntax::lines(text).map(|(_, line)| line.len()).max().unwrap_or(0);
        let fits = longest(&edited.text) <= (smi_syntax::LONGEST_LINE - "\r\n".len()).max(longest(&own.text));
        (fits && edited.items[0].lowered.flaws.len() <= own.flaws.len()).then_some(edited)
    }

    /// `None` if it must not be offered.
    pub fn judge(&self, budget: &Budget, edited: &Outline, shift: Shift) -> Result<Option<Gain>, GaveUp> {
        let file = self.check.with_outline(edited);
        let Some(check) = file.machine(self.check.index) else { return Ok(None) };
        let after = findings(check, Faults::HoldBack);
        let own_range = self.target.span.sml_range().checked_sub(self.check.item.range.start());
        let own = self.before.iter().find(|it| it.code == self.target.code && Some(it.span.range) == own_range);
        let target = own.filter(|_| !self.target.has_witness()).unwrap_or(self.target);
        if !is_gone(target, &self.before, &after, shift) {
            return Ok(None);
        }
        let (old, new) = (Tally::of(&self.before, shift), Tally::of(&after, Shift::None));
        if !self.were_hidden(&old, &new, shift) {
            return Ok(None);
        }
        let Some(mended_above) = mended_in_parents(budget, self.check, check)? else { return Ok(None) };
        let sends = !check.machine.sending_clauses().is_empty();
        if let Some(above) = self.above[usize::from(sends)].get_or_init(|| Above::of(self.check, sends))
            && above.gains_loop(budget, check, shift)?
        {
            return Ok(None);
        }
        Ok(Some(Gain {
            mended: mended_above + old.surplus(&new).saturating_sub(usize::from(target.severity != Severity::Info)),
            uncovered: new.surplus(&old),
        }))
    }

    /// Whether all that is new was there before, behind an error.
    fn were_hidden(&self, old: &Tally, new: &Tally, shift: Shift) -> bool {
        if new.beyond(old).next().is_none() {
            return true;
        } else if !self.before.iter().any(|it| it.holds_back_checks() && it.code != Code::LocalLoop) {
            return false;
        }
        let hidden = Tally::of(self.in_full.get_or_init(|| as_it_is(self.check, Faults::Ignore)), shift);
        // Nothing can be known of a machine whose children are not.
        let is_unknowable = |code: Code| {
            self.before.iter().any(|it| it.code == Code::UndeclaredName)
                && matches!(
                    code,
                    Code::DeadWhen | Code::UnreachableState | Code::StaleState | Code::UnhandledChildState
                )
        };
        new.beyond(old).all(|(sort, amount)| {
            !amount.exceeds(hidden.get(sort)) || sort.code == Code::UnusedAllow || is_unknowable(sort.code)
        })
    }
}

/// Like those after an edit, their positions count from the start of the declaration.
fn as_it_is(check: MachineCheck, faults: Faults) -> Vec<Finding> {
    let outline = Outline::of_one_item(check.item.lowered.clone());
    check.with_outline(&outline).machine(check.index).map(|it| findings(it, faults)).unwrap_or_default()
}

/// Of a machine that has an outline to itself.
fn findings(check: MachineCheck, faults: Faults) -> Vec<Finding> {
    let mut found = Vec::new();
    mistranslated::check(check.file, &mut found);
    crashes::check_file(check.file, &mut found);
    undeclared::check(check.file, |_| true, &mut found);
    check_machine(check, undeclared::is_used_by(check), faults, &mut found);
    allow::apply(check.file, &allows_in(&check.file.outline.text, check.item.range), Depth::Quick, &mut found);
    found
}

/// How many findings go in the machines that see an edited one, and in those that see these. `None` if one comes.
fn mended_in_parents(budget: &Budget, old: MachineCheck, new: MachineCheck) -> Result<Option<usize>, GaveUp> {
    let FileCheck { db, system, .. } = *old.file;
    let draft = |check: MachineCheck, before: &FileCheck, old: MachineCheck| {
        let draft = Draft {
            declaration: check.id(),
            vocabulary: check.machine.vocabulary.clone(),
            unreached: unreached(check),
        };
        let vocabulary = before.scope.drafts().vocabulary(db, old.id());
        (vocabulary != Some(&draft.vocabulary) || unreached_at(before, old.id()) != draft.unreached.as_deref())
            .then_some(draft)
    };
    let mut drafts = Vec::from_iter(draft(new, old.file, old));
    let mut pending = if drafts.is_empty() { Vec::new() } else { parents(old) };
    let mut mended = rustc_hash::FxHashMap::default();
    while let Some(id) = pending.pop() {
        budget.require_time()?;
        let Some(declared) = declared_at(db, id).filter(|_| id != old.id()) else { continue };
        let outline = Outline::of_one_item(declared.parsed(db).clone());
        let before = FileCheck::of_part(db, system, id, &outline);
        let after = FileCheck::of_part(db, system, id, &outline).with_drafts(Drafts(&drafts));
        let Some((was, is)) = before.machine(id.item).zip(after.machine(id.item)) else { continue };
        let [old, new] = [was, is].map(|check| Tally::of(&findings(check, Faults::HoldBack), Shift::None));
        if new.beyond(&old).next().is_some() {
            return Ok(None);
        }
        mended.insert(id, old.surplus(&new));
        if let Some(changed) = draft(is, &after, was) {
            pending.extend(parents(was));
            drop(after);
            drafts.push(changed);
        }
    }
    Ok(Some(mended.into_values().sum()))
}

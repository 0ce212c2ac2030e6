//! The fixes that users are offered, as edits of the file itself.

use super::judge::{Gain, Judge, outside};
use super::shift::Shift;
use super::{effects, repair};
use crate::check::allow::allow_fix;
use crate::finding::evidence::Evidence;
use crate::finding::{Finding, Fix};
use crate::formats::write_back::edits_of_type;
use crate::model::Dialect;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::source::inputs::{FileKind, System};
use crate::source::readers::{exported_types, line_index};
use crate::system::generated::is_generated_domain;
use crate::text::edits::{Edit, apply_edits_within};
use crate::text::indentation::line_end;
use crate::text::lines::{ColumnUnit, LineIndex};
use crate::text::wording::listed;
use crate::verify::budget::Budget;
use smi_syntax::TextRange;
use std::cell::OnceCell;
use std::collections::BTreeSet;

/// fwFSM would overwrite any edit of a generated file.
fn is_editable(db: &dyn Db, finding: &Finding) -> bool {
    finding.span.file.kind(db) != FileKind::Fragment && !is_generated_domain(db, finding.span.file)
}

/// A fix, with what a reader needs to choose it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offer {
    pub fix: Fix,
    /// Its edits of the text that [`Span::sml_range`](crate::Span::sml_range) refers to.
    pub sml_edits: Vec<Edit>,
    /// What else it changes, in a line. It is empty if there is nothing to tell.
    pub effect: String,
}

impl Offer {
    /// For a menu: the title, and what else the fix changes if there is any such thing.
    pub fn title_with_effect(&self) -> String {
        match self.effect.trim_end_matches(effects::NOTHING_ELSE).trim_end_matches("; ") {
            "" => self.fix.title.clone(),
            effect => format!("{}: {effect}", self.fix.title),
        }
    }
}

/// A search gives at most `most`. What they change in the behaviour takes a comparison of its own.
pub fn offers(db: &dyn Db, system: System, finding: &Finding, most: usize, with_behaviour: bool) -> Vec<Offer> {
    if !is_editable(db, finding) || (finding.fixes.is_empty() && !finding.has_witness()) {
        return Vec::new();
    }
    let file = FileCheck::new(db, system, finding.span.file);
    let check = file.machine_at_offset(finding.span.sml_range().start());
    let judged = match (&finding.evidence, check) {
        (Evidence::LocalLoop(evidence), Some(check)) => repair::of_loop(check, finding, evidence, most),
        (Evidence::Resting(evidence), Some(check)) => repair::of_rest(check, finding, evidence, most),
        _ => quick_fixes(&file, check, finding),
    };
    let offer = |(fix, gain): (Fix, Gain)| {
        let check = check.filter(|it| with_behaviour && is_inside(*it, &fix));
        let effect = effects::in_words(check, finding, &fix.edits, gain);
        ((fix.edits.clone(), effect), in_own_text(db, finding, fix))
    };
    let (told, mut fixes): (Vec<_>, Vec<Fix>) = judged.into_iter().map(offer).unzip();
    tell_apart(line_index(db, finding.span.file), &mut fixes);
    told.into_iter().zip(fixes).map(|((sml_edits, effect), fix)| Offer { fix, sml_edits, effect }).collect()
}

/// In a domain, an edit of the head may change what the other declarations mean.
fn is_inside(check: MachineCheck, fix: &Fix) -> bool {
    let head = line_end(&check.file.outline.text, check.item.range_of(check.machine.name.site).end());
    let is_past_head = |edit: &Edit| check.machine.dialect == Dialect::Template || edit.range.start() >= head;
    fix.edits.iter().all(|edit| check.item.range.contains_range(edit.range) && is_past_head(edit))
}

/// Those of the rule's own fixes that pass, the one that mends most first.
fn quick_fixes(file: &FileCheck, check: Option<MachineCheck>, finding: &Finding) -> Vec<(Fix, Gain)> {
    let (budget, judge) = (Budget::of_time(file.db, repair::TIME_LIMIT), OnceCell::new());
    let gain = |fix: &Fix| match check.filter(|it| is_inside(*it, fix)) {
        Some(check) => {
            let judge = judge.get_or_init(|| Judge::new(check, finding));
            judge.judge(&budget, &judge.edited(&fix.edits)?, Shift::None).ok()?
        }
        None => outside::judge(file.db, file.system, finding, &in_own_text(file.db, finding, fix.clone())),
    };
    let mut fixes: Vec<_> = finding.fixes.iter().filter_map(|fix| Some((fix.clone(), gain(fix)?))).collect();
    // Where the rule saw several ways, the one that is left is still a choice.
    let is_choice = fixes.len() < finding.fixes.len();
    fixes.iter_mut().filter(|_| is_choice).for_each(|(fix, _)| fix.is_safe = false);
    fixes.sort_by_key(|(_, gain)| std::cmp::Reverse(gain.mended));
    fixes
}

/// Fixes with one title get their lines, or else their columns, or else numbers.
pub fn tell_apart(lines: &LineIndex, fixes: &mut [Fix]) {
    let titles: Vec<String> = fixes.iter().map(|fix| fix.title.clone()).collect();
    let places = |fix: &Fix| -> Vec<(usize, usize)> {
        fix.edits.iter().map(|edit| lines.position(edit.range.start().into(), ColumnUnit::Character)).collect()
    };
    let by_line = |fix: &Fix, _: usize| {
        let mut numbers: Vec<usize> = places(fix).iter().map(|(line, _)| line + 1).collect();
        numbers.dedup();
        format!("line{} {}", if numbers.len() == 1 { "" } else { "s" }, listed(&numbers, 3))
    };
    let by_column = |fix: &Fix, _: usize| {
        let (line, column) = places(fix).first().copied().unwrap_or_default();
        format!("line {}, column {}", line + 1, column + 1)
    };
    let by_number = |_: &Fix, number: usize| format!("variant {}", number + 1);
    let ways = [&by_line as &dyn Fn(&Fix, usize) -> String, &by_column, &by_number];
    for title in titles.iter().collect::<BTreeSet<_>>() {
        let alike: Vec<usize> = (0..titles.len()).filter(|&it| titles[it] == *title).collect();
        let mut marks = ways.iter().map(|way| Vec::from_iter(alike.iter().zip(0..).map(|(&it, n)| way(&fixes[it], n))));
        let distinct = marks.find(|marks| alike.len() > 1 && BTreeSet::from_iter(marks).len() == alike.len());
        alike
            .iter()
            .zip(distinct.into_iter().flatten())
            .for_each(|(&it, mark)| fixes[it].title += &format!(" ({mark})"));
    }
}

pub fn allowing(db: &dyn Db, finding: &Finding) -> Option<Fix> {
    let fix = allow_fix(db, finding).filter(|_| is_editable(db, finding))?;
    Some(in_own_text(db, finding, fix)).filter(|fix| !fix.edits.is_empty())
}

/// In an export, a fix that has no place there can only be described.
fn in_own_text(db: &dyn Db, finding: &Finding, fix: Fix) -> Fix {
    let Some(place) = finding.span.rendered else { return fix };
    let (file, export) = (finding.span.file, exported_types(db, finding.span.file));
    let stored = || {
        let own = export.map.type_at(TextRange::empty(place.start()))?;
        if !fix.edits.iter().all(|edit| own.rendered.contains_range(edit.range)) {
            return None;
        }
        edits_of_type(file.text(db), own, &apply_edits_within(&export.sml, own.rendered.into(), &fix.edits)).ok()
    };
    let edits = stored().unwrap_or_default();
    Fix { is_safe: fix.is_safe && !edits.is_empty(), edits, ..fix }
}

#[cfg(test)]
mod tests {
    use super::{Fix, LineIndex, tell_apart};

    #[test]
    fn no_two_fixes_keep_one_title() {
        let titles = |starts: &[usize]| {
            let fix = |&at: &usize| Fix::new("Mend".into(), smi_syntax::range(at, at), "x");
            let mut fixes: Vec<Fix> = starts.iter().map(fix).collect();
            tell_apart(&LineIndex::new("ab\ncd".into()), &mut fixes);
            fixes.into_iter().map(|fix| fix.title).collect::<Vec<_>>()
        };
        assert_eq!(titles(&[0]), ["Mend"]);
        assert_eq!(titles(&[0, 3]), ["Mend (line 1)", "Mend (line 2)"]);
        assert_eq!(titles(&[3, 4]), ["Mend (line 2, column 1)", "Mend (line 2, column 2)"]);
        assert_eq!(titles(&[3, 3]), ["Mend (variant 1)", "Mend (variant 2)"]);
    }
}

//! `mistranslated`: text that smiTrans takes, and gives another meaning.

use crate::finding::condition_text::opposite_relation;
use crate::finding::{Finding, Fix};
use crate::model::lower::oddities::Oddity;
use crate::model::{Declaration, Dialect, Name, Word};
use crate::query::checks::FileCheck;
use crate::source::codes::Code;
use crate::source::inputs::FileKind;
use crate::source::outline::dialect;
use crate::system::domain::{Domain, Set};
use crate::system::scope::Scope;
use crate::text::edits::Edit;
use crate::text::indentation::line_start;
use smi_syntax::{TextRange, TextSize};

const VERSION: &str = "smiTrans v47r1 was seen to do this";

pub fn check<'a>(check: &'a FileCheck<'a>, found: &mut Vec<Finding>) {
    let first = found.len();
    for (index, item) in check.items().filter(|(_, item)| item.lowered.flaws.is_empty()) {
        if !matches!(&item.lowered.declaration, Declaration::Requirements(_)) {
            found.extend(item.lowered.oddities.iter().filter_map(|oddity| of_oddity(check, index, oddity)));
        }
    }
    found.extend(unended_last_line(check));
    found[first..].iter_mut().for_each(|finding| finding.notes.push(VERSION.into()));
}

pub fn check_sets(check: &FileCheck, found: &mut Vec<Finding>) {
    if let Scope::Plain { domain, .. } = check.scope {
        found.extend(domain.sets.iter().flat_map(|set| strangers(check, domain, set)).map(|it| it.note(VERSION)));
    }
}

/// Takes a part away, with the blanks before it, and puts it at an earlier or later place.
pub fn moving(text: &str, title: &str, part: TextRange, to: TextSize, spaced: String) -> Fix {
    let start = TextSize::of(text[..part.start().into()].trim_end());
    let start =
        if text[line_start(text, start).into()..start.into()].contains(['!', '#']) { part.start() } else { start };
    let mut edits = vec![
        Edit { range: TextRange::empty(to), text: spaced },
        Edit { range: TextRange::new(start, part.end()), text: String::new() },
    ];
    edits.sort_by_key(|edit| edit.range.start());
    Fix { title: title.into(), edits, is_safe: true }
}

fn of_oddity<'a>(check: &'a FileCheck<'a>, item: usize, oddity: &Oddity) -> Option<Finding> {
    let (text, start) = (&*check.outline.text, check.item(item).range.start());
    let finding = |range: TextRange, message: &str| check.on_range(Code::Mistranslated, range + start, message.into());
    Some(match *oddity {
        Oddity::UnknownAttribute { name, known } => {
            let written = &text[name + start];
            finding(name, &format!("`/{written}` is no attribute here, and the translator ignores it"))
                .suggest(smi_syntax::nearest(written, known.iter().copied()))
                .help(format!("it knows `/{}`", known.join("`, `/")))
        }
        Oddity::Associated { attribute, after }
            if text[TextRange::new(after, attribute.start()) + start].contains(['\r', '\n']) =>
        {
            finding(attribute, "the translator ignores `/associated` on a later line, so this is no device").fix(
                moving(
                    text,
                    "Move it to the line of the name",
                    attribute + start,
                    after + start,
                    " /associated".into(),
                ),
            )
        }
        Oddity::ClassAfterMembers { class, members } => {
            let spaced = format!("{} ", &text[class + start]);
            finding(
                class,
                "the translator ignores a class after the members, and then checks no state or action through this set",
            )
            .fix(moving(text, "Move it before the members", class + start, members + start, spaced))
        }
        Oddity::ClauseArguments(arguments) => {
            let is_empty = text[arguments + start].trim_matches(['(', ')', ' ', '\t']).is_empty();
            finding(
                arguments,
                "a clause's `do` takes no arguments: the translator reads them as a part of the action's name",
            )
            .help("give the values as defaults of the action's parameters")
            .fix(Fix { is_safe: is_empty, ..Fix::new("Remove the arguments".into(), arguments + start, "") })
        }
        Oddity::CommandToAny(word) => finding(
            word,
            "the translator takes `any_in` for the object that gets the command",
        )
        .fix(Fix::new("Change to all_in".into(), word + start, "all_in")),
        Oddity::NegatedComparison { not, relation } => {
            let opposite = opposite_relation(&text[relation + start]);
            let edits = vec![
                Edit { range: not + start, text: String::new() },
                Edit { range: relation + start, text: opposite.into() },
            ];
            finding(not.cover(relation), "the translator loses a `not` before a comparison, so this means its opposite")
                .fix(Fix { title: format!("Write `{opposite}` in place of `not`"), edits, is_safe: true })
        }
        _ => return None,
    })
}

fn strangers(check: &FileCheck, domain: &Domain, set: &Set) -> Vec<Finding> {
    let declaration = &set.declaration;
    let Some(class) = declaration.class.as_ref().filter(|it| !declaration.is_union && domain.class(&it.name).is_some())
    else {
        return Vec::new();
    };
    let class_of = |member: &Name| {
        domain
            .object_id(member)
            .map(|id| &domain.objects[id])
            .filter(|it| it.machine.is_some())
            .map(|it| &it.class_name)
    };
    let strangers =
        declaration.members.iter().filter(|member| class_of(&member.name).is_some_and(|own| !own.is(&class.name)));
    let finding = |member: &Word| {
        let message =
            format!("`{}` is not of the class `{}`, by which the translator checks this set", member.name, class.name);
        let range = check.outline.items[set.item].range_of(class.site);
        Finding::new(Code::Mistranslated, check.span(set.item, member.site), message)
            .about(format!("class of the set {}", declaration.name.name))
            .fix(Fix { is_safe: false, ..Fix::new("Make it a set of class VOID".into(), range, "VOID") })
    };
    strangers.map(finding).collect()
}

/// fwFSM ends a template's last line by itself.
fn unended_last_line<'a>(check: &'a FileCheck<'a>) -> Option<Finding> {
    let (text, kind): (&str, FileKind) = (&check.outline.text, check.file.kind(check.db));
    let last = TextRange::new(line_start(text, TextSize::of(text)), TextSize::of(text));
    let is_read = check.outline.items.last().is_some_and(|item| item.lowered.flaws.is_empty());
    let first = smi_syntax::lex(&text[last])
        .find(|it| !it.kind.is_trivia())
        .filter(|_| is_read && dialect(kind) == Dialect::Plain)?;
    let range = TextRange::new(last.start() + TextSize::new(first.start as u32), last.end());
    let finding = check.on_range(
        Code::Mistranslated,
        range,
        "the translator drops this last line, since it has no line ending".into(),
    );
    Some(finding.fix(Fix::new("End the line".into(), TextRange::empty(last.end()), smi_syntax::line_ending(text))))
}

#[cfg(test)]
mod tests {
    use crate::fixture::{assert_faults, check};
    use crate::source::codes::Code;

    #[test]
    fn each_form_has_its_right_spelling() {
        assert_faults(
            Code::Mistranslated,
            &[
                ("when not ( THIS.N < 1 ) stay_in_state", Some("when ( THIS.N >= 1 ) stay_in_state")),
                ("when ( P1 in_state ON ) do GO()", Some("when ( P1 in_state ON ) do GO")),
                ("do START any_in PUMPS", Some("do START all_in PUMPS")),
                ("object: Z\nstate: A /inital_state", Some("object: Z\nstate: A /initial_state")),
                ("object: Z\n  /associated\nstate: A", Some("object: Z /associated\nstate: A")),
                ("objectset: S {P1} is_of_class Pump", Some("objectset: S is_of_class Pump {P1}")),
                ("objectset: S is_of_class Pump {Low}", Some("objectset: S is_of_class VOID {Low}")),
            ],
        );
    }

    #[test]
    fn a_last_line_needs_its_ending_in_a_domain_and_if_it_has_code() {
        check("--- a.sml\nobject: A\nstate: B ! <- mistranslated");
        check("--- a.sml\nobject: A\nstate: B\n! the end");
        check("--- A.fsm\nclass: A\nstate: B");
    }
}

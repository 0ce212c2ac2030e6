//! `lost-in-generation`.

use crate::finding::condition_text::condition_text;
use crate::finding::{Finding, Fix};
use crate::formats::generator::deletion::{Cut, cut};
use crate::formats::generator::lines::{Conditional, Template};
use crate::formats::generator::terms::{Slip, type_terms};
use crate::model::{Condition, Dialect, Name};
use crate::query::checks::MachineCheck;
use crate::rules::behaviour::lost_lines::Loss;
use crate::source::codes::Code;
use crate::system::catalog::base_types;
use crate::system::context::{Origin, Surroundings};
use crate::text::edits::Edit;
use crate::text::wording::listed;
use smi_syntax::TextRange;
use std::collections::BTreeMap;
use std::ops::Range;

const VERSIONS: &str =
    "fwFSM v30r4 and v34r24 do this without a word, going by their source; other versions were not read";
const NEWER_VERSION: &str = "fwFSM v34r24 does this without a word and v30r4 does not, going by their source";

pub fn check(check: MachineCheck, contexts: &[Surroundings], found: &mut Vec<Finding>) -> Vec<Loss> {
    if check.machine.dialect != Dialect::Template {
        return Vec::new();
    }
    let text = &check.file.outline.text[check.item.range];
    let losses = Losses { check, text, template: Template::read(text) };
    let of_slips = losses.template.slips.iter().map(|(line, slip)| (losses.of_slip(*line, slip), None));
    let lacking = nodes_by_absent_types(check, contexts);
    let of_deletions = losses
        .template
        .conditionals
        .iter()
        .filter(|_| !lacking.is_empty())
        .flat_map(|it| losses.of_deletions(it, &lacking));
    let tell = |(finding, becomes): (Finding, Option<Edit>)| {
        let statement =
            losses.template.statement_at((finding.span.sml_range().start() - check.item.range.start()).into());
        let loss =
            Loss { span: finding.span, statement: losses.in_file(statement), nodes: finding.nodes.clone(), becomes };
        found.push(finding);
        loss
    };
    of_slips.chain(of_deletions).map(tell).collect()
}

/// The lines of a template that the generator loses, and keeps in its formatted text. They count from 1.
pub fn revived_lines(text: &str, formatted: &str) -> Vec<usize> {
    let (before, after) = (Template::read(text), Template::read(formatted));
    // The formatter keeps each line that has code.
    let filled = |template: &Template| {
        (0..template.lines.len()).filter(|&it| template.lines[it].tokens().next().is_some()).collect::<Vec<_>>()
    };
    let is_lost = |template: &Template, line: usize| template.slips.binary_search_by_key(&line, |it| it.0).is_ok();
    let pairs = filled(&before).into_iter().zip(filled(&after));
    pairs.filter(|&(old, new)| is_lost(&before, old) && !is_lost(&after, new)).map(|(old, _)| old + 1).collect()
}

type Lacking<'a> = BTreeMap<Vec<&'a Name>, Vec<Name>>;

fn nodes_by_absent_types<'a>(check: MachineCheck<'a>, contexts: &[Surroundings]) -> Lacking<'a> {
    let mut lacking = Lacking::new();
    for surroundings in contexts.iter().filter(|it| it.origin == Origin::KnownNodes) {
        let deleted = check.machine.subjects.iter().zip(&surroundings.context.roles).filter(|(_, role)| role.deleted);
        let absent: Vec<&Name> = deleted.map(|(subject, _)| subject.name()).collect();
        if !absent.is_empty() {
            lacking.entry(absent).or_default().extend_from_slice(&surroundings.nodes);
        }
    }
    lacking
}

struct Losses<'a> {
    check: MachineCheck<'a>,
    /// The declaration's, which all ranges here refer to.
    text: &'a str,
    template: Template<'a>,
}

impl Losses<'_> {
    fn in_file(&self, at: Range<usize>) -> TextRange {
        smi_syntax::range(at.start, at.end) + self.check.item.range.start()
    }

    fn finding(&self, at: Range<usize>, message: String) -> Finding {
        self.check.on_range(Code::LostInGeneration, self.in_file(at), message).note(VERSIONS)
    }

    fn fix(&self, title: impl Into<String>, edits: impl IntoIterator<Item = (Range<usize>, String)>) -> Fix {
        let edit = |(at, text): (Range<usize>, String)| Edit { range: self.in_file(at), text };
        Fix { title: title.into(), edits: edits.into_iter().map(edit).collect(), is_safe: true }
    }

    /// The line ending and the indentation that begin a line like this one.
    fn new_line(&self, line: usize) -> String {
        let line = &self.template.lines[line];
        format!("{}{}", smi_syntax::line_ending(self.text), &self.text[line.range.start..line.code().start])
    }

    fn of_slip(&self, index: usize, slip: &Slip) -> Finding {
        let (line, text) = (&self.template.lines[index], self.text);
        let code = line.code();
        let dropped = |why: &str| self.finding(code.clone(), format!("the generator drops this line: {why}"));
        let replace = |at: &Range<usize>, new: String| self.fix(format!("Change to `{new}`"), [(at.clone(), new)]);
        let comment_above = |at: usize| self.comment_above(index, at);
        let (finding, fix) = match slip {
            Slip::Spelling { word, correct } if correct.ends_with(' ') => (
                dropped(&format!("it needs `{}` and then a blank", correct.trim())),
                Some(replace(word, correct.clone())),
            ),
            Slip::Spelling { word, correct } => {
                let message =
                    format!("the generator loses this: it knows `{correct}`, and not `{}`", &text[word.clone()]);
                (self.finding(code.start..code.end.max(word.end), message), Some(replace(word, correct.clone())))
            }
            Slip::ElseIf => {
                (dropped("it writes out `$` terms after `if`, and not after `else if`"), self.nested_if(index))
            }
            Slip::Continuation(start) => {
                let above = &text[*start..code.start];
                let joined: String = smi_syntax::lines(above)
                    .map(|(_, line)| line.trim())
                    .filter(|it| !it.is_empty())
                    .flat_map(|it| [it, " "])
                    .collect();
                let has_comment = smi_syntax::lex(above).any(|it| it.kind == smi_syntax::Kind::Comment);
                let fix = (!has_comment).then(|| self.fix("Join it to the line above", [(*start..code.start, joined)]));
                (
                    dropped("it has a `$` term, and is not read as a part of the lines above")
                        .help("put the first `$` term on the first line of the statement"),
                    fix,
                )
            }
            Slip::Dollar(at) => (dropped("it takes this `$` for the start of a type's name"), comment_above(*at)),
            Slip::Variable(at) => {
                let name = text[at.clone()].trim_matches(['$', '(', ')', ' ']);
                (dropped(&format!("it takes `$({name})` for a type")), Some(replace(at, format!("&VAL_OF_{name}"))))
            }
            Slip::Dot(at) => {
                (dropped("it takes all up to the `.` for the type's name, even in a comment"), comment_above(*at))
            }
            Slip::Glued(at) => {
                let gap = if *at == text.len() { smi_syntax::line_ending(text) } else { " " };
                let message =
                    "the generator loses this: it needs a blank or a line ending to find the end of the type's name";
                (
                    self.finding(code.start..code.end.max(*at), message.into()).about("no blank after types".into()),
                    Some(self.fix("End the type's name", [(*at..*at, gap.into())])),
                )
            }
            Slip::Subtype(at) => {
                let name = &text[at.clone()];
                let base = base_types(name).next().unwrap_or(name);
                let message =
                    format!("the generator cuts out whatever names `{name}`: it lists such children under `{base}`");
                (self.finding(at.clone(), message), Some(Fix { is_safe: false, ..replace(at, base.into()) }))
            }
            Slip::Unbracketed(tests) => {
                let edits =
                    tests.iter().flat_map(|it| [(it.start..it.start, "( ".into()), (it.end..it.end, " )".into())]);
                let message = "the generator garbles this condition: each `$` test needs parentheses of its own".into();
                (
                    self.finding(code.start..tests.last().map_or(code.end, |it| it.end), message),
                    Some(self.fix("Put each test in parentheses", edits)),
                )
            }
            Slip::Swallowed { dollar, word, is_only_in_v34 } => {
                let message = format!(
                    "the generator takes this comment for a test, and swallows the `{}` beside it",
                    &text[word.clone()]
                );
                let comment = *dollar..self.template.lines[self.template.line_at(*dollar)].range.end;
                let finding =
                    self.finding(comment, message).help("move the comment above the statement, or take its `$` out");
                let notes = if *is_only_in_v34 { vec![NEWER_VERSION.into()] } else { finding.notes.clone() };
                (Finding { notes, ..finding }, comment_above(*dollar))
            }
            Slip::GluedToCast(at) => {
                let message = "the generator leaves this `$` as it is: it needs a blank after the cast".into();
                let finding = Finding { notes: vec![NEWER_VERSION.into()], ..self.finding(*at..*at + 1, message) };
                (finding, Some(self.fix("Add a blank", [(*at..*at, " ".into())])))
            }
            Slip::Unended(word) => {
                let written = &text[word.clone()];
                let usual = if written.eq_ignore_ascii_case("endinstate") {
                    "move_to".into()
                } else {
                    written.to_ascii_lowercase()
                };
                let message = format!(
                    "the generator does not know that `{written}` ends this condition, and swallows the next lines"
                );
                (self.finding(word.clone(), message), (usual != written).then(|| replace(word, usual)))
            }
        };
        fix.into_iter().fold(finding, Finding::fix)
    }

    /// Moves the comment at an offset above a line, which may be an earlier one of its statement.
    fn comment_above(&self, index: usize, at: usize) -> Option<Fix> {
        let (own, start) = (&self.template.lines[self.template.line_at(at)], self.template.lines[index].code().start);
        let from = own.tokens().last().map_or(own.range.start, |token| token.end());
        let comment = self.text[from..own.range.end].trim();
        let edits =
            [(start..start, format!("{comment}{}", self.new_line(index))), (from..own.range.end, String::new())];
        (at >= from).then(|| self.fix("Move the comment to a line of its own", edits))
    }

    fn nested_if(&self, index: usize) -> Option<Fix> {
        let line = &self.template.lines[index];
        let keywords = line.code().start..line.tokens().find(|it| it.is_any(&["if", "elseif"]))?.end();
        let closer = self.template.lines[*self.template.closers(index).last()?].code().start;
        let new_line = self.new_line(index);
        Some(self.fix(
            "Put the `if` on a line of its own",
            [(keywords, format!("else{new_line}if")), (closer..closer, format!("endif{new_line}"))],
        ))
    }

    /// Each with what becomes of the condition, if that can be translated.
    fn of_deletions(&self, conditional: &Conditional, lacking: &Lacking) -> Vec<(Finding, Option<Edit>)> {
        let tokens = self.template.tokens(conditional);
        let (keyword, condition) = (&tokens[0], &tokens[1..]);
        let named: Vec<&str> = type_terms(condition).iter().map(|it| it.name.text).collect();
        let mut by_absent = Lacking::new();
        for (absent, nodes) in lacking {
            let here = absent.iter().copied().filter(|name| named.contains(&&***name)).collect();
            by_absent.entry(here).or_default().extend_from_slice(nodes);
        }
        let whole = keyword.start..condition.last().map_or(keyword.end(), |last| last.end());
        let describe = |(absent, nodes): (Vec<&Name>, Vec<Name>)| {
            let finding = |what: &str| {
                self.finding(whole.clone(), format!("where a node has no {}, the generator {what}", listed(&absent, 4)))
            };
            let mut becomes = None;
            let finding = match cut(condition, &|name| absent.iter().any(|it| &***it == name)) {
                Cut::Harmless => return None,
                Cut::Vanishes if keyword.text == "when" => return None,
                Cut::Vanishes => self.of_skipping(conditional, finding)?,
                Cut::TakesTheRest => finding("drops this whole condition, with its other tests")
                    .help("give those tests a clause of their own"),
                Cut::Changed(left) => {
                    becomes = Some(Edit { range: self.in_file(keyword.end()..whole.end), text: format!(" {left}") });
                    self.with_rewriting(finding(&format!("turns this condition into `{left}`")), condition)
                }
                Cut::Unparsable(left) => {
                    self.with_rewriting(finding(&format!("leaves `{left}`, which cannot be translated")), condition)
                }
            };
            Some((Finding { nodes, ..finding }, becomes))
        };
        by_absent.into_iter().filter(|(absent, _)| !absent.is_empty()).filter_map(describe).collect()
    }

    fn of_skipping(&self, deleted: &Conditional, finding: impl Fn(&str) -> Finding) -> Option<Finding> {
        let closers = self.template.closers(deleted.last_line);
        if self.template.skipped_to(deleted) == closers.last().copied() {
            return None;
        }
        let misspelt =
            closers.iter().map(|&it| self.template.lines[it].code()).filter(|code| &self.text[code.clone()] != "endif");
        let fix = self.fix("Change to `endif`", misspelt.map(|code| (code, "endif".into())));
        let finding = finding("deletes this `if`, and does not find its end")
            .help("it counts the lines with `then` and with `endif`, comments too: write `endif`, and avoid those words elsewhere");
        Some(if fix.edits.is_empty() { finding } else { finding.fix(fix) })
    }

    /// With every group in parentheses and no `not`, a cut can only empty a group.
    fn with_rewriting(&self, finding: Finding, tokens: &[smi_syntax::Lexeme]) -> Finding {
        let finding = finding.help("write it without `not`, with parentheses round each group, and so that no group has only types that a node lacks");
        let (Some(first), Some(last)) = (tokens.first(), tokens.last()) else { return finding };
        let (check, range) = (self.check, self.in_file(first.start..last.end()));
        let body = &check.machine.body;
        let conditions = body
            .clauses()
            .map(|(_, when)| &when.condition)
            .chain(body.instructions().flat_map(|it| it.op.conditions()));
        let is_here = |condition: &&Condition| {
            condition.tests(body).any(|test| range.contains_range(check.item.range_of(test.site)))
        };
        let Some(condition) = conditions.into_iter().find(is_here) else { return finding };
        finding.fix(self.fix(
            "Write it without `not`, and with all parentheses",
            [(first.start..last.end(), condition_text(check, condition, false))],
        ))
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{CELL, Fixture};
    use crate::source::codes::Code;

    const NODES: &str = "--- Fan.fsm\nclass: Fan/associated\nparameters: int RPM = 0\nstate: ON\naction: RESET\n--- hierarchy.csv\nnode,type,parent\nR,Rack,\nC1,Cell,R\n";

    fn rack(clause: &str, body: &str) -> Fixture {
        // No fix brings back a clause that would then spin.
        let body = if body.is_empty() { "sleep 1\n" } else { body };
        Fixture::new(&format!(
            "{CELL}{NODES}--- Rack.fsm\nclass: Rack\nparameters: int N = 0\nstate: A\n{clause}\naction: GO(WHO = \"\")\n{body}"
        ))
    }

    #[test]
    fn each_lost_line_is_told_once_and_its_fix_brings_it_back() {
        let test = "( $ANY$Cell in_state BAD )";
        for (clause, body, told) in [
            (&*format!("when( {test} and\n{test} ) stay_in_state"), "", "needs `when` and then a blank"),
            (&format!("WHEN {test} stay_in_state"), "", "knows `when`"),
            (&format!("when (\n{test} or\n{test} ) stay_in_state"), "", "not read as a part of the lines above"),
            ("when ( $any$Cell in_state BAD ) stay_in_state", "", "knows `$ANY$`"),
            ("when ( $ANY$Cell IN_STATE BAD ) stay_in_state", "", "knows `in_state`"),
            ("when ( $ANY$Cell\tin_state BAD ) stay_in_state", "", "needs a blank"),
            ("when ( $ANY$Cell in_state {BAD} or $Cell empty ) stay_in_state", "", "parentheses of its own"),
            ("when ( not $ANY$Cell in_state BAD ) stay_in_state", "", "parentheses of its own"),
            ("when ( $ANY$Cell___&Big in_state BAD ) stay_in_state", "", "under `Cell`"),
            (
                &format!("when ( not ( $ANY$Fan in_state ON ) and {test} ) stay_in_state"),
                "",
                "into `( not ( $ANY$Cell in_state BAD ) )`",
            ),
            (
                &format!("when ( {test} or ( $ANY$Fan in_state ON ) and {test} ) stay_in_state"),
                "",
                "BAD ) and ( $ANY$Cell",
            ),
            (&format!("when {test} do GO ! was $ALL$Cell in_state BAD"), "", "swallows the `do`"),
            (&format!("when {test} stay_in_state # costs 5$"), "", "swallows the `stay_in_state`"),
            (&format!("when {test} do GO ! $Cell > 2"), "", "swallows the `do`"),
            (&format!("when ( {test} and\n! $Fan empty\n{test} ) do GO"), "", "swallows the `and`"),
            ("", &format!("if {test} then ! $Cell not_empty\nmove_to A\nendif\n"), "swallows the `then`"),
            ("when ( (int)$Fan.RPM > 1 ) do GO", "", "a blank after the cast"),
            ("when ( $any$Fan.RPM > 1 ) do GO", "", "knows `$ANY$`"),
            ("when ( $Cell._STATE_ == \"A\" and $ANY$Cell in_state BAD ) do GO", "", "parentheses of its own"),
            ("when ( $ANY$Cell in_state BAD and THIS.N > 1 ) do GO", "", "parentheses of its own"),
            ("", "do RESET $ALL$Cell ! see p. 3\n", "up to the `.`"),
            ("", "do RESET $ALL$Cell\t! now\n", "needs a blank"),
            ("", "do RESET $ALL$Cell", "line ending"),
            ("", "move_to A ! costs 5$\n", "takes this `$`"),
            ("", "move_to $(WHO)\n", "takes `$(WHO)` for a type"),
            ("", &format!("if {test} THEN\ndo RESET $ALL$Cell\nendif\n"), "`THEN` ends this condition"),
            ("", &format!("if {test} then\nmove_to A\nelse if {test} then\nmove_to A\nendif\n"), "after `else if`"),
            ("", "if ( $ANY$Fan in_state ON ) then\nmove_to A\nend if\n", "does not find its end"),
        ] {
            let mut fixture = rack(clause, body);
            let finding = fixture.only(Code::LostInGeneration);
            assert!(finding.message.contains(told), "{clause}{body}: {}", finding.message);
            fixture.apply_first_fix(&finding);
            assert!(
                fixture.of_code(Code::LostInGeneration).is_empty() && fixture.of_code(Code::SyntaxError).is_empty(),
                "{}",
                fixture.text("Rack.fsm")
            );
        }
    }

    #[test]
    fn a_cut_is_told_only_where_it_does_harm_and_names_its_nodes() {
        let (fan, cell) = ("( $ANY$Fan in_state ON )", "( $ANY$Cell in_state BAD )");
        let of = |condition: String| {
            rack(&format!("when ( {condition} ) stay_in_state"), "").of_code(Code::LostInGeneration)
        };
        for harmless in [
            format!("{fan} or {fan} or {cell}"),
            format!("{cell} and not {fan}"),
            format!("( {fan} and {cell} ) or {cell}"),
            format!("{fan} or {fan}"),
        ] {
            assert_eq!(of(harmless), []);
        }
        let emptied = &of(format!("( {fan} or {fan} ) and {cell}"))[0];
        assert!(emptied.message.contains("leaves `( ( ) and") && emptied.nodes.len() == 1);
        assert!(of(format!("{fan} or ( THIS.N == 1 )"))[0].message.contains("with its other tests"));
    }

    #[test]
    fn what_the_generator_keeps_is_not_told() {
        let test = "( $ANY$Cell in_state BAD )";
        for (clause, body) in [
            (&*format!("when {test} do GO ! was {test}"), ""),
            (&format!("when {test} do GO ! costs 5$"), ""),
            (&format!("when {test} do GO ! was in_state GOOD"), ""),
            (&format!("when ( {test} and ( $Fan.RPM > 1 ) ) do GO"), ""),
            ("when ( $Fan.RPM > 1 and 2 < $Fan.RPM ) do GO", ""),
            ("", &format!("wait_for\nwhen {test} continue\nend_wait_for\ndo RESET $ALL$Cell\n")),
        ] {
            let fixture = rack(clause, body);
            assert_eq!(
                [fixture.of_code(Code::LostInGeneration), fixture.of_code(Code::SyntaxError)],
                [[], []],
                "{clause}"
            );
        }
        let with_absent = rack("when ( $Fan.RPM > 1 or THIS.N == 1 ) do GO", "").only(Code::LostInGeneration);
        assert!(with_absent.message.contains("has no Fan") && with_absent.notes[0].contains("v30r4 and v34r24"));
    }

    #[test]
    fn no_other_fix_makes_the_generator_lose_a_line() {
        let fixture = rack(
            "when ( ( $ANY$Fan in_state ON ) and ( $ALL$Fan in_state ON ) or ( $ANY$Cell in_state BAD ) ) stay_in_state",
            "",
        );
        assert_eq!(fixture.analysis.fixes(fixture.system, &fixture.only(Code::MixedAndOr)), []);
    }
}

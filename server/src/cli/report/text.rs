//! The report for a terminal, in the style of rustc.

use super::contents::Report;
use crate::cli::gather::Reported;
use crate::cli::terminal::printable;
use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Patch, Renderer, Snippet};
use indicatif::ProgressBar;
use rayon::prelude::{IntoParallelIterator, ParallelIterator};
use smi_analysis::wording::counted;
use smi_analysis::{Code, Edit, Finding, Offer, Severity, Span};
use smi_syntax::TextRange;

const AT_ONCE: usize = 512;
/// In bytes. The renderer's time grows with the text that it is given, so that ends this far from a mark in a long
/// line.
const REACH: usize = 1_100;
/// Marks that are further apart get excerpts of their own.
const NEAR: u32 = 8_000;
const NEAR_LINES: usize = 3;
const MOST_PATCHES: usize = 3;

const NO_TREE: &str = "
no tree of nodes is known, so any children were assumed, and a wrong colour can be missed; to sharpen the check, put a
hierarchy.csv beside the types, with the line `node,type,parent` and then one like `PUMP_1,Pump,COOLING` for each node";

pub fn render(report: &Report, bar: &ProgressBar) -> String {
    let shown = report.by_cause(report.shown());
    bar.set_length(shown.len() as u64);
    let fixes = report.fixes(&shown);
    let mut out = String::new();
    for (chunk, part) in shown.chunks(AT_ONCE).enumerate() {
        let fixes_of = |index: usize| fixes.get(chunk * AT_ONCE + index).map_or(&[][..], Vec::as_slice);
        let groups: Vec<_> = part.iter().enumerate().map(|(index, it)| finding(report, it, fixes_of(index))).collect();
        out += &groups.into_par_iter().map(|groups| drawn(&groups) + "\n\n").collect::<String>();
        bar.inc(part.len() as u64);
    }
    out += &printable(&report.summary_line());
    if shown.len() < report.shown().count() {
        out += &format!("; {} in all", counted(shown.len(), "cause"));
    }
    if !report.verbose
        && report
            .findings
            .iter()
            .any(|it| (it.finding.code, it.finding.severity) == (Code::UnknownType, Severity::Info))
    {
        out += "\nthe info names a type that no file defines; if that name is misspelt, faults can be missed";
    }
    if report.inputs.systems().into_iter().any(|system| report.analysis.lacks_tree(system)) {
        out += NO_TREE;
    }
    if let Some(first) = shown.first() {
        out += &format!("\nfor more about a finding, run `smi-lsp explain {}`", first.finding.code.name());
    }
    out + "\n"
}

/// The lines round some ranges, and where they start. A lone CR ends a line for us, so it must for the renderer.
fn excerpt(text: &str, ranges: impl Iterator<Item = TextRange>) -> (usize, String) {
    let covered = std::ops::Range::<usize>::from(ranges.reduce(TextRange::cover).unwrap_or_default());
    let (from, to) =
        (text.floor_char_boundary(covered.start.saturating_sub(REACH)), text.floor_char_boundary(covered.end + REACH));
    let start = text[from..covered.start].rfind(['\r', '\n']).map_or(from, |at| from + at + 1);
    let end = text[covered.end..to].find(['\r', '\n']).map_or(to, |at| at + covered.end);
    (start, text[start..end].replace("\r\n", "\0\n").replace('\r', "\n").replace("\0\n", "\r\n"))
}

fn local(range: TextRange, start: usize) -> std::ops::Range<usize> {
    usize::from(range.start()) - start..usize::from(range.end()) - start
}

/// Adds the source round some spans of one file. The first is the one that the heading points to.
fn with_source<'a>(report: &Report, group: Group<'a>, marks: &[(Span, &'a str)], kind: AnnotationKind) -> Group<'a> {
    let first = marks[0].0;
    let place = report.place(first);
    let origin = Origin::path(place.file.clone()).line(place.line).char_column(place.column);
    if first.range.is_empty() && first.range.start() == 0.into() {
        return group.element(origin);
    }
    let (start, source) = excerpt(report.analysis.sml(first), marks.iter().map(|(span, _)| span.sml_range()));
    let annotation = |(index, &(span, label)): (usize, &(Span, &'a str))| -> Annotation<'a> {
        let kind = if index == 0 { kind } else { AnnotationKind::Context };
        kind.span(local(span.sml_range(), start)).label(Some(label).filter(|label| !label.is_empty()))
    };
    let snippet = Snippet::source(source).annotations(marks.iter().enumerate().map(annotation));
    let (lines, is_own_text) = (report.analysis.lines(first.file), first.rendered.is_none());
    match is_own_text && lines.line_range(lines.line_of(start)).start == start {
        // The renderer would count the lines of a rendering and not of its export, or the columns of part of a line.
        false => group.element(origin).element(snippet.line_numbering(false)),
        true => group.element(snippet.path(place.file).line_start(lines.line_of(start) + 1)),
    }
}

fn finding<'a>(report: &Report, Reported { finding, .. }: &'a Reported, fixes: &[Offer]) -> Vec<Group<'a>> {
    let level = match finding.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Info => Level::INFO,
    };
    let mut group = Group::with_title(level.primary_title(finding.message.as_str()).id(finding.code.name()));
    let related = finding.related.iter().map(|(span, label)| (*span, label.as_str()));
    let (here, elsewhere): (Vec<_>, Vec<_>) = related.partition(|(span, _)| {
        span.file == finding.span.file
            && u32::from(span.sml_range().start()).abs_diff(finding.span.sml_range().start().into()) < NEAR
    });
    group = with_source(
        report,
        group,
        &[&[(finding.span, finding.label.as_str())], &here[..]].concat(),
        AnnotationKind::Primary,
    );
    for mark in elsewhere {
        group = with_source(report, group, &[mark], AnnotationKind::Context);
    }
    let at = |span: Span| format!("{}:{}", report.place(span).file, report.place(span).line);
    let trace: String =
        finding.evidence.trace().iter().map(|(span, message)| format!("\n  {message}  ({})", at(*span))).collect();
    let trace = (!trace.is_empty()).then(|| format!("this repeats:{trace}"));
    group =
        group.elements(trace.into_iter().chain(finding.remarks()).map(|note| Level::NOTE.message(printable(&note))));
    group = group.elements(finding.help.as_deref().map(|help| Level::HELP.message(printable(help))));

    let mut groups = vec![group];
    groups.extend(fixes.split_first().map(|(best, others)| fix(report, finding, best, others)));
    groups
}

fn fix<'a>(report: &Report, finding: &Finding, best: &Offer, others: &[Offer]) -> Group<'a> {
    let checked = match finding.evidence.cycle() {
        [] => " (checked)",
        _ => " (checked: this loop goes, and no error or warning appears)",
    };
    let mut group =
        Group::with_title(Level::HELP.with_name("fix").secondary_title(format!("{}{checked}", best.fix.title)));
    let (file, text) = (finding.span.file, report.analysis.sml(finding.span));
    // Edits that are far apart get excerpts of their own.
    let are_near = |a: &Edit, b: &Edit| text[a.range.cover(b.range)].matches('\n').count() <= NEAR_LINES;
    let parts: Vec<&[Edit]> = best.sml_edits.chunk_by(are_near).collect();
    for edits in parts.iter().take(MOST_PATCHES) {
        let (start, source) = excerpt(text, edits.iter().map(|edit| edit.range));
        let patch =
            |edit: &Edit| Patch::new(local(edit.range, start), edit.text.replace("\r\n", "\n").replace('\r', "\n"));
        let snippet = Snippet::source(source).patches(edits.iter().map(patch));
        // The lines of an export's type as SML are those of no file.
        group = group.element(match finding.span.rendered {
            Some(_) => snippet.line_numbering(false),
            None => {
                snippet.path(report.inputs.shown_file(file)).line_start(report.analysis.lines(file).line_of(start) + 1)
            }
        });
    }
    let further = parts.len().checked_sub(MOST_PATCHES).filter(|&it| it > 0);
    let further = further.map(|count| format!("and the same in {}", counted(count, "more place")));
    let notes = further.into_iter().chain(Some(printable(&best.effect)).filter(|it| !it.is_empty()));
    let others = others.iter().map(|it| Level::HELP.with_name("or").message(printable(&it.fix.title)));
    group.elements(notes.map(|note| Level::NOTE.message(note)).chain(others))
}

fn drawn(groups: &[Group]) -> String {
    let rendered = Renderer::styled().term_width(160).render(groups);
    // An excerpt with no path of its own gets an empty heading.
    let is_empty_heading =
        |line: &&str| line.contains(":::") && anstream::adapter::strip_str(line).to_string().trim() == ":::";
    rendered.lines().filter(|line| !is_empty_heading(line)).collect::<Vec<_>>().join("\n")
}

//! The report as one self-contained page. Findings travel as JSON, and the page builds only what is on screen.

mod tables;

use super::contents::Report;
use crate::cli::gather::Reported;
use indicatif::ProgressBar;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use smi_analysis::{Analysis, ContextChoice, Edit, Finding, Name, Span, apply_edits};
use smi_syntax::{TextRange, TextSize};

/// A larger graph says nothing at a glance.
const MOST_STATES_DRAWN: usize = 60;
const MOST_GRAPHS: usize = 1_000;
const LONGEST_LINE: usize = 300;
const MOST_LINES_A_SPAN: usize = 12;

pub fn render(report: &Report, bar: &ProgressBar) -> String {
    let mut graph_ids = FxHashMap::default();
    let mut subjects = Vec::new();
    let causes = report.by_cause(report.findings.iter());
    let fixes = report.fixes(&causes);
    bar.set_length(causes.len() as u64);
    let mut findings = Vec::new();
    for (index, reported @ Reported { finding, .. }) in causes.iter().enumerate() {
        let graph = finding.machine.as_ref().map(|machine| {
            let cycle: Vec<_> = finding.evidence.cycle().iter().map(|step| (&step.state, &step.to)).collect();
            *graph_ids.entry((finding.span.file, machine, finding.nodes.first(), cycle)).or_insert_with(|| {
                subjects.push((reported, machine));
                subjects.len() - 1
            })
        });
        let mut value = super::json::finding(report, reported);
        value["excerpt"] = excerpt(report, finding).into();
        value["remarks"] = finding.remarks().into();
        value["children"] = json!(finding.witness_rows());
        let fix = fixes.get(index).and_then(|fixes| fixes.first());
        value["fix"] = json!(fix.map(|it| &it.fix.title));
        value["effect"] = json!(fix.map(|it| &it.effect).filter(|it| !it.is_empty()));
        value["diff"] = fix.map(|it| diff(report.analysis.sml(finding.span), &it.sml_edits)).unwrap_or_default().into();
        value["graph"] = json!(graph.filter(|&it| it < MOST_GRAPHS));
        findings.push(value);
        bar.inc(1);
    }
    let draw = |analysis: &mut Analysis, (Reported { finding, system }, machine): (&Reported, &Name)| {
        let context = finding.nodes.first().map_or(ContextChoice::Telling, |node| ContextChoice::OfNode(node));
        let graph = analysis.state_graph(*system, finding.span.file, Some(machine), context).ok();
        graph.filter(|graph| (1..=MOST_STATES_DRAWN).contains(&graph.states.len())).map(|it| it.about(finding).to_svg())
    };
    let graphs: Vec<Option<String>> =
        subjects.par_iter().copied().take(MOST_GRAPHS).map_with(report.analysis.clone(), draw).collect();
    let tables = tables::of_machines(report, &causes);
    findings.iter_mut().zip(&tables.of_findings).for_each(|(value, table)| value["table"] = json!(table));
    let mut nodes: Vec<Value> = Vec::new();
    for system in report.inputs.systems() {
        let first = nodes.len();
        let shifted = |children: Vec<usize>| children.into_iter().map(|child| child + first).collect::<Vec<_>>();
        nodes.extend(
            report
                .analysis
                .all_nodes(system)
                .into_iter()
                .map(|(name, type_name, children)| json!([*name, *type_name, shifted(children)])),
        );
    }
    let data = json!({"summary": report.summary(""), "findings": findings, "graphs": graphs, "tables": tables.all, "nodes": nodes});
    page(include_str!("page.html"), include_str!("table.css"), include_str!("report.js"), &data)
}

/// A page in the report's style, with more of its own.
pub fn page(frame: &str, style: &str, script: &str, data: &Value) -> String {
    let page = frame.replace("/*style*/", &[include_str!("report.css"), style].concat()).replace("/*script*/", script);
    // With no `<` in it, nothing in the data can end its script element. It goes in last, so it is never searched.
    page.replacen("/*data*/", &data.to_string().replace('<', "\\u003c"), 1)
}

/// The lines that a fix takes out and puts in, each with its sign. In an export they are those of the type as SML.
fn diff(text: &str, edits: &[Edit]) -> Vec<Value> {
    let Some(covered) = edits.iter().map(|edit| edit.range).reduce(TextRange::cover) else { return Vec::new() };
    let (before, after) = (&text[..covered.start().into()], &text[covered.end().into()..]);
    let start = before.rfind(['\r', '\n']).map_or(0, |at| at + 1);
    let old = &text[start..text.len() - after.len() + after.find(['\r', '\n']).unwrap_or(after.len())];
    let inner = |edit: &Edit| Edit { range: edit.range - TextSize::new(start as u32), text: edit.text.clone() };
    let new = apply_edits(old, &edits.iter().map(inner).collect::<Vec<_>>());
    let [old, new] = [old, &new].map(|text| smi_syntax::lines(text).map(|(_, line)| line).collect::<Vec<_>>());
    let diff = similar::TextDiff::from_slices(&old, &new);
    let near = diff.grouped_ops(1).into_iter().flatten();
    let changes = near.flat_map(|op| diff.iter_changes(&op).collect::<Vec<_>>());
    let row = |it: similar::Change<&str>| {
        json!([it.tag().to_string(), it.value()[..it.value().floor_char_boundary(4 * LONGEST_LINE)]])
    };
    changes.take(4 * MOST_LINES_A_SPAN).map(row).collect()
}

/// The lines of the finding and of its related places, each cut into before, marked and after.
fn excerpt(report: &Report, finding: &Finding) -> Vec<Value> {
    let related =
        finding.related.iter().filter(|(span, _)| span.file == finding.span.file).map(|(span, label)| (*span, label));
    let mut marks: Vec<(Span, &String)> = [(finding.span, &finding.label)].into_iter().chain(related).collect();
    marks.sort_by_key(|(span, _)| span.sml_range().start());
    let mut lines = Vec::new();
    for (span, label) in marks.into_iter().filter(|(span, _)| !span.range.is_empty()) {
        let (text, range) = (report.analysis.sml(span), std::ops::Range::<usize>::from(span.sml_range()));
        let start = text[..range.start].rfind(['\r', '\n']).map_or(0, |at| at + 1);
        let own = smi_syntax::lines(&text[start..])
            .map(|(at, line)| (start + at, line))
            .take_while(|(at, _)| *at < range.end);
        for (index, (at, line)) in own.take(MOST_LINES_A_SPAN).enumerate() {
            let [from, to] = [range.start, range.end].map(|offset| offset.saturating_sub(at).min(line.len()));
            let before = &line[line.ceil_char_boundary(from.saturating_sub(LONGEST_LINE))..from];
            let parts =
                [before, &line[from..to], &line[to..]].map(|part| &part[..part.floor_char_boundary(LONGEST_LINE)]);
            let number = span.rendered.is_none().then(|| report.place(span).line + index);
            lines.push(json!({"number": number, "parts": parts, "label": if at + line.len() >= range.end { label.as_str() } else { "" }}));
        }
    }
    lines
}

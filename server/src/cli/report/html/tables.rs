//! The tables of a report: one for each finding about behaviour, and one for every other type.

use crate::cli::gather::Reported;
use crate::cli::report::contents::Report;
use crate::workspace::Target;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};
use smi_analysis::{Analysis, ContextChoice, FileId, FileKind, Name, SystemId};

/// More would make the page slow to write and to open.
const MOST_TABLES: usize = 200;
/// In bytes. A longer table says nothing at a glance.
const LONGEST: usize = 200_000;

pub struct Tables {
    /// Each has a `title` and its `html`, or is null.
    pub all: Vec<Value>,
    pub of_findings: Vec<Option<usize>>,
}

/// A machine, with the children of a node.
type Subject = (SystemId, FileId, Name, Option<Name>);

fn is_generated_domain(analysis: &Analysis, target: &Target) -> bool {
    analysis.kind(target.file) != FileKind::Export && analysis.is_generated(target.system, target.file)
}

pub fn of_machines(report: &Report, findings: &[Reported]) -> Tables {
    let (mut subjects, mut ids): (Vec<Subject>, _) = (Vec::new(), FxHashMap::default());
    let mut id_of = |subject: Subject| {
        if subjects.len() < MOST_TABLES && !ids.contains_key(&subject) {
            ids.insert(subject.clone(), subjects.len());
            subjects.push(subject.clone());
        }
        ids.get(&subject).copied()
    };
    let mut shown = FxHashSet::default();
    let mut of_finding = |Reported { finding, system }: &Reported| {
        let machine = finding.machine.clone().filter(|_| !finding.evidence.witness().is_empty())?;
        shown.insert((finding.span.file, machine.clone()));
        id_of((*system, finding.span.file, machine, finding.nodes.first().cloned()))
    };
    let of_findings = findings.iter().map(&mut of_finding).collect();
    for target in report.inputs.targets.iter().filter(|it| !is_generated_domain(report.analysis, it)) {
        let machines = report
            .analysis
            .machines_with_logic(target.file)
            .filter(|name| !shown.contains(&(target.file, name.clone())));
        machines.for_each(|name| _ = id_of((target.system, target.file, name, None)));
    }
    let table = |analysis: &mut Analysis, (system, file, machine, node): &Subject| {
        let choice = node.as_ref().map_or(ContextChoice::Telling, |node| ContextChoice::OfNode(node));
        let table = analysis.table(*system, *file, Some(machine), choice, None).ok();
        let parts = table.map(|it| (it.title(), it.to_html())).filter(|(_, html)| html.len() <= LONGEST);
        parts.map_or(Value::Null, |(title, html)| json!({"title": title, "html": html}))
    };
    Tables { all: subjects.par_iter().map_with(report.analysis.clone(), table).collect(), of_findings }
}

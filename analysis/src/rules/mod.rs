//! The rules: a file for each finding or family of findings, with its wording and its quick fixes.

mod allow;
mod child_names;
pub mod command_loop;
mod copies;
mod duplicates;
mod hierarchy;
pub mod local_loop;
mod never;
pub mod oscillation;
mod own_names;
mod requirements;
mod style;
pub mod syntax;
mod undeclared;
pub mod witness;

pub use allow::allow_fix;

use crate::finding::Finding;
use crate::model::{ClauseId, Machine, Name, Site, State, StateId};
use crate::query::database::Db;
use crate::source::codes::{Code, Severity};
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::outline::{Home, Outline, Piece, outline};
use crate::source::span::{Span, span_at};
use crate::system::context::{Surroundings, Trust};
use crate::system::scope::Scope;
use crate::verify::Problem;
use std::cell::Cell;
use std::sync::Arc;
use typed_arena::Arena;

/// How much is checked. Each depth includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// What one machine and its children's names decide.
    Quick,
    /// Command loops too.
    Full,
    /// Oscillations too.
    Deep,
}

/// The file under check.
pub struct FileCheck<'a> {
    pub db: &'a dyn Db,
    pub system: System,
    pub file: SourceFile,
    pub outline: &'a Outline,
    pub scope: Scope<'a>,
    /// A search for near names is slow, so a file that is all wrong gets only so many.
    suggestions_left: Cell<u32>,
    problems: Arena<Arc<Problem>>,
}

/// The machine under check.
#[derive(Clone, Copy)]
pub struct MachineCheck<'a> {
    pub file: &'a FileCheck<'a>,
    pub index: usize,
    pub piece: &'a Piece,
    pub machine: &'a Machine,
}

impl<'a> FileCheck<'a> {
    pub fn new(db: &'a dyn Db, system: System, file: SourceFile) -> Self {
        let (outline, scope) = (outline(db, file), Scope::of(db, system, file));
        FileCheck { db, system, file, outline, scope, suggestions_left: Cell::new(100), problems: Arena::new() }
    }

    pub fn machine(&'a self, index: usize) -> Option<MachineCheck<'a>> {
        let piece = self.outline.pieces.get(index)?;
        Some(MachineCheck { file: self, index, piece, machine: piece.machine()? })
    }

    pub fn machines(&'a self) -> impl Iterator<Item = MachineCheck<'a>> {
        (0..self.outline.pieces.len()).filter_map(|index| self.machine(index))
    }

    pub fn span(&self, piece: usize, site: Site) -> Span {
        span_at(self.db, Home { file: self.file, piece }, site)
    }

    fn nearest<'n>(&self, typed: &str, candidates: impl IntoIterator<Item = &'n Name>) -> Option<&'n str> {
        self.suggestions_left.set(self.suggestions_left.get().checked_sub(1)?);
        smi_syntax::nearest(typed, candidates.into_iter().map(|name| &**name))
    }
}

impl<'a> MachineCheck<'a> {
    pub fn name(&self) -> &'a Name {
        &self.machine.name.name
    }

    pub fn span(&self, site: Site) -> Span {
        self.file.span(self.index, site)
    }

    pub fn text(&self, site: Site) -> &'a str {
        &self.file.outline.text[self.piece.range_of(site)]
    }

    /// The value of a state's `!color:` comment, which stands on its line or the next.
    pub fn colour(&self, state: &State) -> Option<&'a str> {
        let after_name = &self.file.outline.text[self.piece.range_of(state.name.site).end().into()..];
        let mut lines = smi_syntax::lines(after_name).map(|(_, line)| line);
        let own = lines.next()?.split_once("!color:").map(|(_, value)| value);
        own.or_else(|| lines.next()?.trim_start().strip_prefix("!color:"))
            .and_then(|value| value.split('!').next())
            .map(str::trim)
    }

    pub fn contexts(&self, with_exclusions: bool) -> Vec<Surroundings> {
        self.file.scope.contexts(self.machine, self.index, with_exclusions)
    }

    pub fn problem(&self, surroundings: &Surroundings) -> &'a Problem {
        self.file.problems.alloc(Problem::shared(self.file.db, &self.machine.body, &surroundings.context))
    }

    fn finding(&self, code: Code, site: Site, state: Option<StateId>, message: String) -> Finding {
        Finding {
            machine: Some(self.name().clone()),
            state: state.map(|state| self.machine.state_name(state).clone()),
            ..Finding::new(code, self.span(site), message)
        }
    }

    fn on_clause(&self, code: Code, clause: ClauseId, message: String) -> Finding {
        let site = self.machine.body.when(clause).site;
        Finding { clause: Some(clause), ..self.finding(code, site, Some(clause.state), message) }
    }

    fn undecided(&self, question: &str, nodes: Vec<Name>) -> Finding {
        let message = format!("undecided: the check gave up on {question} in `{}`", self.name());
        let finding = Finding { nodes, ..self.finding(Code::Undecided, self.machine.name.site, None, message) };
        finding
            .note("its conditions are too hard to solve in time, so there may be faults that are not reported")
            .help("simplify its largest conditions, or split it into smaller machines")
    }
}

/// The quick findings of a file, before `allow` comments and settings apply. With them come the problems that were
/// solved, which stay in their pool for the next check as long as they are held here.
#[salsa::tracked(no_eq)]
pub fn quick_findings(db: &dyn Db, system: System, file: SourceFile) -> (Vec<Finding>, Vec<Arc<Problem>>) {
    let mut found = Vec::new();
    if let Some(refusal) = syntax::refusal(db, file) {
        return (vec![refusal], Vec::new());
    }
    syntax::check(db, file, &mut found);
    if file.kind(db) == FileKind::Fragment {
        return (found, Vec::new());
    }
    hierarchy::check(db, system, file, &mut found);
    let check = FileCheck::new(db, system, file);
    requirements::check(&check, &mut found);
    duplicates::check_file(&check, &mut found);
    let uses_undeclared = undeclared::check(&check, &mut found);
    for machine in check.machines() {
        db.unwind_if_revision_cancelled();
        if copies::check_version(machine, &mut found) {
            check_machine(machine, uses_undeclared.contains(&machine.index), &mut found);
        }
    }
    copies::mark(&check, &mut found);
    found.iter_mut().for_each(|finding| finding.nodes.sort_by(Name::natural_order));
    (found, check.problems.into_vec())
}

fn check_machine(check: MachineCheck, uses_undeclared: bool, found: &mut Vec<Finding>) {
    let first = found.len();
    own_names::check(check, found);
    duplicates::check_machine(check, found);
    child_names::check(check, found);
    style::check(check, found);
    if !check.machine.is_verified() {
        return;
    }
    // A test that fwFSM drops is a fault of its own, like an error; what follows from it would only repeat it.
    let is_fault = |it: &Finding| {
        it.severity == Severity::Error || (it.code, it.severity) == (Code::UnknownType, Severity::Warning)
    };
    let has_fault = uses_undeclared || found[first..].iter().any(is_fault);
    let contexts = check.contexts(false);
    let with_partitions = check.file.system.settings(check.file.db).partitions;
    let gave_up = local_loop::check(check, &contexts, with_partitions, found);
    let sees_undeclared =
        contexts.iter().flat_map(|it| &it.context.groups).any(|group| group.trust == Trust::Undeclared);
    if !has_fault && !sees_undeclared && !gave_up {
        never::check(check, &contexts, found);
    }
}

pub fn first_syntax_error(db: &dyn Db, file: SourceFile) -> Option<Finding> {
    let mut found = Vec::from_iter(syntax::refusal(db, file));
    syntax::check(db, file, &mut found);
    found.into_iter().next()
}

/// The findings of a file as users see them.
pub fn findings(db: &dyn Db, system: System, file: SourceFile, depth: Depth) -> Vec<Finding> {
    let mut found = quick_findings(db, system, file).0.clone();
    let is_checked = file.kind(db) != FileKind::Fragment && !found.iter().any(|it| it.code == Code::LimitExceeded);
    if is_checked && depth >= Depth::Full {
        found.extend_from_slice(command_loop::findings(db, system, file));
    }
    if is_checked && depth == Depth::Deep {
        found.extend_from_slice(oscillation::findings(db, system, file));
    }
    if is_checked {
        allow::apply(db, system, file, depth, &mut found);
    }
    let severities = &system.settings(db).severities;
    found.retain_mut(|finding| match severities.iter().find(|(code, _)| *code == finding.code) {
        Some(&(_, chosen)) => chosen.map(|severity| finding.severity = severity).is_some(),
        None => true,
    });
    found.sort_by_key(|finding| (finding.span.range.start(), finding.code));
    found
}

//! Incremental checks of SML and fwFSM systems. This crate never touches the disk, the protocol or the terminal.
//! docs/architecture.md describes its layers.

mod error;
mod export;
mod finding;
mod formats;
mod ide;
mod model;
mod query;
mod repair;
mod rules;
mod semantics;
mod simulate;
mod source;
mod system;
mod text;
mod verify;

pub use export::graph::{ContextChoice, Graph};
pub use export::models::{ExportedFile, ModelLanguage};
pub use finding::{CycleStep, Finding, Fix, WitnessEntry};
pub use formats::dpl::holds_fsm;
pub use formats::script::HELP as SIMULATOR_HELP;
pub use ide::{Completion, CompletionKind, Cursor, Lens, Outlined, Reference, SymbolKind, TokenKind, TreeNode};
pub use model::Name;
pub use query::command_loops::TreeLine;
pub use rules::Depth;
pub use simulate::{Answer, Scenario, Simulation, Trace, Verdict, Verification};
pub use source::codes::{Code, Severity};
pub use source::inputs::{FileKind, Settings, SourceFile as FileId, System as SystemId};
pub use source::span::Span;
pub use text::edits::{Edit, apply_edits};
pub use text::lines::{ColumnUnit, LineIndex};
pub use text::wording;

use query::database::{Database, Db};
use salsa::Setter;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// All files, and what is known about them. A clone is a snapshot for another thread: a change cancels the work on
/// every snapshot, and waits until they are dropped.
#[derive(Clone, Default)]
pub struct Analysis {
    db: Database,
}

/// The work was overtaken by a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cancelled;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Census {
    pub types: usize,
    pub nodes: usize,
}

impl Analysis {
    /// `None` stands for a text past [`FileKind::size_limit`], which nobody need read.
    pub fn add_file(&mut self, path: String, kind: FileKind, text: Option<Arc<str>>) -> FileId {
        let (text, is_too_large) = within_limit(kind, text);
        FileId::new(&self.db, path, kind, text, is_too_large)
    }

    pub fn set_file(&mut self, file: FileId, kind: FileKind, text: Option<Arc<str>>) {
        let (text, is_too_large) = within_limit(kind, text);
        if (file.kind(&self.db), file.is_too_large(&self.db)) != (kind, is_too_large) {
            file.set_kind(&mut self.db).to(kind);
            file.set_is_too_large(&mut self.db).to(is_too_large);
        }
        if *file.text(&self.db) != text {
            file.set_text(&mut self.db).to(text);
        }
    }

    /// Cancels the work on every snapshot without changing anything.
    pub fn cancel_snapshots(&mut self) {
        salsa::Database::trigger_cancellation(&mut self.db);
    }

    pub fn add_system(&mut self, files: Vec<FileId>, settings: Settings) -> SystemId {
        SystemId::new(&self.db, self.sorted(files), settings)
    }

    pub fn set_system(&mut self, system: SystemId, files: Vec<FileId>, settings: Settings) {
        let files = self.sorted(files);
        if system.files(&self.db) != files {
            system.set_files(&mut self.db).to(files);
        }
        if *system.settings(&self.db) != settings {
            system.set_settings(&mut self.db).to(settings);
        }
    }

    fn sorted(&self, mut files: Vec<FileId>) -> Vec<FileId> {
        files.sort_by_key(|file| file.path(&self.db));
        files
    }

    /// Runs work that a change on another thread may cancel.
    pub fn cancellable<T>(&self, work: impl FnOnce(&Self) -> T) -> Result<T, Cancelled> {
        salsa::Cancelled::catch(AssertUnwindSafe(|| work(self))).map_err(|_| Cancelled)
    }

    pub fn path(&self, file: FileId) -> &str {
        file.path(&self.db)
    }

    pub fn kind(&self, file: FileId) -> FileKind {
        file.kind(&self.db)
    }

    pub fn text(&self, file: FileId) -> &Arc<str> {
        file.text(&self.db)
    }

    /// The text that [`Span::sml_range`] refers to.
    pub fn sml(&self, span: Span) -> &str {
        if span.rendered.is_some() { &source::outline::outline(&self.db, span.file).text } else { self.text(span.file) }
    }

    pub fn lines(&self, file: FileId) -> &LineIndex {
        source::readers::line_index(&self.db, file)
    }

    /// Reads a file ahead of its checks, so that a caller can spread the reading over threads.
    pub fn prepare(&self, file: FileId) {
        match self.kind(file) {
            FileKind::Hierarchy => _ = source::readers::table_listing(&self.db, file),
            _ => _ = source::outline::declarations(&self.db, file),
        }
    }

    /// Does the part of a system's checks that no one file owns.
    pub fn prepare_system(&self, system: SystemId, depth: Depth) {
        system::type_uses::type_uses(&self.db, system);
        if depth >= Depth::Full {
            query::command_loops::prepare_command_loops(&self.db, system);
        }
    }

    pub fn files(&self, system: SystemId) -> &[FileId] {
        system.files(&self.db)
    }

    /// The file in fwFSM's layout, or the first error that keeps it from being formatted.
    pub fn formatted(&self, file: FileId) -> Result<String, Box<Finding>> {
        match rules::first_syntax_error(&self.db, file) {
            Some(error) => Err(Box::new(error)),
            None if self.kind(file) == FileKind::Requirements => Ok(self.text(file).to_string()),
            None => Ok(smi_syntax::format(self.text(file)).unwrap_or_else(|| self.text(file).to_string())),
        }
    }

    pub fn census(&self, system: SystemId) -> Census {
        let hierarchy = system::hierarchy::hierarchy(&self.db, system);
        Census {
            types: system::catalog::catalog(&self.db, system).types.len(),
            nodes: hierarchy.nodes.len() + hierarchy.references,
        }
    }

    /// Whether fwFSM writes this file again from other sources, so that an edit of it would be lost.
    pub fn is_generated(&self, system: SystemId, file: FileId) -> bool {
        system::generated::is_generated(&self.db, system, file)
    }

    /// A file's findings, in the order of its text.
    pub fn findings(&self, system: SystemId, file: FileId, depth: Depth) -> Vec<Finding> {
        rules::findings(&self.db, system, file, depth)
    }

    /// Ways to mend a finding, best first. For an export they can only be described: their edits are left out.
    pub fn fixes(&self, system: SystemId, finding: &Finding) -> Vec<Fix> {
        let mut fixes = if finding.cycle.is_empty() {
            finding.fixes.clone()
        } else {
            repair::loop_fixes(&self.db, system, finding)
        };
        if finding.span.rendered.is_some() {
            fixes.iter_mut().for_each(|fix| fix.edits.clear());
        }
        fixes
    }

    /// The comment that silences a finding.
    pub fn allow_fix(&self, finding: &Finding) -> Option<Fix> {
        rules::allow_fix(&self.db, finding)
    }

    /// How often the SAT solver has run.
    pub fn solver_calls(&self) -> u64 {
        self.db.shared().solver_calls.load(Ordering::Relaxed)
    }
}

fn within_limit(kind: FileKind, text: Option<Arc<str>>) -> (Arc<str>, bool) {
    text.filter(|text| text.len() <= kind.size_limit()).map_or(("".into(), true), |text| (text, false))
}

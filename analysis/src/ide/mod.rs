//! What an editor asks for, in terms of offsets. Only hover, lenses and the node tree may wait for the solver.

mod completion;
mod hover;
mod markdown;
mod navigation;
mod nodes;
mod occurrences;
mod requirement_completion;
mod structure;

pub use completion::{Completion, CompletionKind};
pub use navigation::Reference;
pub use nodes::{Lens, TreeNode};
pub use occurrences::SymbolKind;
pub use structure::{Outlined, TokenKind};

use crate::Analysis;
use crate::model::Name;
use crate::query::checks::FileCheck;
use crate::source::inputs::{FileKind, SourceFile, System};
use crate::source::span::Span;
use crate::text::edits::Edit;
use smi_syntax::{TextRange, TextSize};

/// A place in a file.
#[derive(Debug, Clone, Copy)]
pub struct Cursor {
    pub system: System,
    pub file: SourceFile,
    pub offset: TextSize,
}

impl Analysis {
    /// `None` for an export, whose offsets are not those of its SML.
    fn open(&self, system: System, file: SourceFile) -> Option<FileCheck<'_>> {
        (file.kind(&self.db) != FileKind::Export).then(|| FileCheck::new(&self.db, system, file))
    }

    /// Markdown, and the range that it is about. Without the solver it says nothing of loops and dead clauses.
    pub fn hover(&self, at: Cursor, with_solver: bool) -> Option<(TextRange, String)> {
        hover::hover(&FileCheck::new(&self.db, at.system, at.file), at.offset, with_solver)
    }

    /// What may be typed, and the range that it replaces.
    pub fn completions(&self, at: Cursor) -> (TextRange, Vec<Completion>) {
        let complete = if self.kind(at.file) == FileKind::Requirements {
            requirement_completion::complete
        } else {
            completion::complete
        };
        let found = self.open(at.system, at.file).and_then(|check| complete(&check, at.offset));
        found.unwrap_or((TextRange::empty(at.offset), Vec::new()))
    }

    pub fn definitions(&self, at: Cursor) -> Vec<Span> {
        self.open(at.system, at.file).map(|check| navigation::definitions(&check, at.offset)).unwrap_or_default()
    }

    pub fn references(&self, at: Cursor, in_all_files: bool) -> Vec<Reference> {
        self.open(at.system, at.file)
            .map(|check| navigation::references(&check, at.offset, in_all_files))
            .unwrap_or_default()
    }

    /// The name that a rename would change, or why it cannot be renamed.
    pub fn prepare_rename(&self, at: Cursor) -> Result<TextRange, String> {
        navigation::rename(&FileCheck::new(&self.db, at.system, at.file), at.offset, None).map(|(range, _)| range)
    }

    pub fn rename(&self, at: Cursor, new_name: &str) -> Result<Vec<(SourceFile, Edit)>, String> {
        navigation::rename(&FileCheck::new(&self.db, at.system, at.file), at.offset, Some(new_name))
            .map(|(_, edits)| edits)
    }

    pub fn symbols(&self, file: SourceFile) -> Vec<Outlined> {
        structure::symbols(&self.db, file)
    }

    pub fn folds(&self, file: SourceFile) -> Vec<TextRange> {
        structure::folds(&self.db, file)
    }

    /// In order, each on one line, with whether it declares its name.
    pub fn tokens(&self, system: System, file: SourceFile) -> Vec<(TextRange, TokenKind, bool)> {
        self.open(system, file).map(|check| structure::tokens(&check)).unwrap_or_default()
    }

    pub fn lenses(&self, system: System, file: SourceFile) -> Vec<Lens> {
        nodes::lenses(&FileCheck::new(&self.db, system, file))
    }

    /// The children of a node, or the roots.
    pub fn tree_nodes(&self, system: System, parent: Option<&str>) -> Vec<TreeNode> {
        nodes::children(&self.db, system, parent)
    }

    /// Every known node and every object of a hand-written domain: its name, its type, and the indexes of its children.
    pub fn all_nodes(&self, system: System) -> Vec<(Name, Name, Vec<usize>)> {
        nodes::all(&self.db, system)
    }
}

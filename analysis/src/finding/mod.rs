//! What the checks report.

pub mod allow_comments;
pub mod condition_text;
pub mod depth;
pub mod evidence;
pub mod placing;
pub mod witness;

use crate::model::Name;
use crate::query::command_loops::TreeLine;
use crate::source::codes::{Code, Severity};
use crate::source::inputs::SourceFile;
use crate::source::span::Span;
use crate::text::edits::Edit;
use crate::text::wording::{counted, did_you_mean, listed};
use evidence::{CycleStep, Evidence, WitnessEntry};
use smi_syntax::TextRange;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Finding {
    pub code: Code,
    pub severity: Severity,
    /// One line that stands on its own.
    pub message: String,
    pub span: Span,
    /// A few words to put at the span.
    pub label: String,
    pub related: Vec<(Span, String)>,
    /// What will happen.
    pub notes: Vec<String>,
    /// What to do.
    pub help: Option<String>,
    pub machine: Option<Name>,
    pub state: Option<Name>,
    pub nodes: Vec<Name>,
    pub evidence: Evidence,
    /// Equal for the findings of a system that one change would mend.
    pub cause: String,
    /// Quick fixes, not yet checked. Those for a witness take a search: see [`Analysis::fixes`](crate::Analysis::fixes).
    pub(crate) fixes: Vec<Fix>,
    /// The translator refuses code with this fault, or the state manager dies while it loads it.
    pub(crate) is_fatal_at_start: bool,
    /// The file that this code is a copy of. Where that file is reported too, this finding is not.
    pub copied_from: Option<SourceFile>,
    // Copies of the evidence, which only `released` fills and only programs of version 0.1 read.
    #[doc(hidden)]
    pub cycle: Vec<CycleStep>,
    #[doc(hidden)]
    pub witness: Vec<WitnessEntry>,
    #[doc(hidden)]
    pub tree: Vec<TreeLine>,
    #[doc(hidden)]
    pub trace: Vec<(Span, String)>,
}

/// Edits of the finding's file, in order and apart.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
    /// It is no guess and leaves nothing for the user to write, so it may be applied unasked.
    pub is_safe: bool,
}

impl Fix {
    pub(crate) fn new(title: String, range: TextRange, text: impl Into<String>) -> Fix {
        Fix { title, edits: vec![Edit { range, text: text.into() }], is_safe: true }
    }
}

impl Finding {
    /// Where it stands. A loop stands on each of its clauses.
    pub fn places(&self) -> impl Iterator<Item = Span> {
        self.evidence.cycle().iter().map(|step| step.span).chain([self.span])
    }

    /// A test that fwFSM drops is a fault of its own, like an error. What follows from either would only repeat it.
    pub(crate) fn holds_back_checks(&self) -> bool {
        (self.severity == Severity::Error && self.code != Code::TypeError)
            || (self.code, self.severity) == (Code::UnknownType, Severity::Warning)
    }

    /// Lower for what a reader should see first: what stops a domain, then what spins, then what misleads an operator.
    pub fn urgency(&self) -> impl Ord + use<> {
        let kind = match self.code {
            Code::LocalLoop | Code::MoveToOwnState | Code::BusyLoop | Code::CommandLoop | Code::Oscillation => 1,
            Code::StaleState | Code::UnhandledChildState => 2,
            Code::CrashesSmi => 0,
            _ if self.severity == Severity::Error => 0,
            _ => 3,
        };
        (self.severity, kind)
    }

    /// Whether a domain with this code cannot start.
    pub fn stops_start(&self) -> bool {
        self.is_fatal_at_start
    }

    /// Whether it can be replayed.
    pub fn has_witness(&self) -> bool {
        self.evidence != Evidence::None
    }

    pub(crate) fn new(code: Code, span: Span, message: String) -> Finding {
        Finding {
            code,
            severity: code.usual_severity(),
            message,
            span,
            label: String::new(),
            related: Vec::new(),
            notes: Vec::new(),
            help: None,
            machine: None,
            state: None,
            nodes: Vec::new(),
            cycle: Vec::new(),
            witness: Vec::new(),
            tree: Vec::new(),
            trace: Vec::new(),
            fixes: Vec::new(),
            is_fatal_at_start: code == Code::TypeError,
            copied_from: None,
            cause: String::new(),
            evidence: Evidence::None,
        }
    }

    /// What a reader needs beside the message and the source: where it is, its nodes, and its notes.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some(machine) = self.machine.as_ref().filter(|_| self.span.rendered.is_some()) {
            let state = self.state.as_ref().map(|state| format!(", state {state}")).unwrap_or_default();
            remarks.push(format!("in the exported type `{machine}`{state}"));
        }
        if let Evidence::CommandLoop { tree, .. } = &self.evidence {
            let lines: String =
                tree.iter().map(|it| format!("\n  {}{}", "  ".repeat(it.depth), it.in_words())).collect();
            remarks.push(format!("it happens with{lines}"));
        }
        remarks.extend_from_slice(&self.notes);
        if !self.nodes.is_empty() && self.nodes.as_slice() != self.machine.as_slice() {
            remarks.push(format!("it affects {}: {}", counted(self.nodes.len(), "node"), listed(&self.nodes, 8)));
        }
        remarks
    }

    /// The message, remarks and help as plain lines.
    pub fn full_text(&self) -> String {
        std::iter::once(self.message.clone())
            .chain(self.remarks())
            .chain(self.help.clone())
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// Names its cause within its machine, where that is more than this one place.
    pub(crate) fn about(self, cause: String) -> Finding {
        Finding { cause, ..self }
    }

    pub(crate) fn fatal_at_start(self, is_fatal_at_start: bool) -> Finding {
        Finding { is_fatal_at_start, ..self }
    }

    pub(crate) fn label(self, label: impl Into<String>) -> Finding {
        Finding { label: label.into(), ..self }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Finding {
        Finding { help: Some(help.into()), ..self }
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Finding {
        self.notes.push(note.into());
        self
    }

    pub(crate) fn related(mut self, span: Span, message: impl Into<String>) -> Finding {
        self.related.push((span, message.into()));
        self
    }

    pub(crate) fn fix(mut self, fix: Fix) -> Finding {
        self.fixes.push(fix);
        self
    }

    /// Adds "did you mean", and the fix that goes with it. The span must be the mistyped name.
    pub(crate) fn suggest(mut self, near: Option<&str>) -> Finding {
        self.message += &did_you_mean(near);
        let guess = |near| Fix { is_safe: false, ..Fix::new(format!("Change to {near}"), self.span.sml_range(), near) };
        self.fixes.extend(near.map(guess));
        self
    }
}

/// The cause of all findings that one unknown state of a child leads to.
pub fn child_state(name: &Name) -> String {
    format!("child state {name}")
}

impl Code {
    /// Why `name` is no code, with the nearest that is.
    pub fn complaint(name: &str) -> String {
        let near = smi_syntax::nearest(name, Code::ALL.iter().map(|code| code.name()));
        format!("`{name}` is not a finding code{}", did_you_mean(near))
    }
}

//! What the checks report.

use crate::db::{Db, SourceFile};
use crate::model::{ClauseId, Name};
use crate::source::outline;
use crate::wording::{counted, did_you_mean, listed};
use smi_syntax::TextRange;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Info,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Info => "info",
        }
    }
}

macro_rules! codes {
    ($($code:ident $name:literal $severity:ident,)*) => {
        /// Each has a page in docs/findings.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Code { $($code),* }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$code),*];

            pub fn name(self) -> &'static str {
                match self { $(Code::$code => $name),* }
            }

            /// The severity that it has unless its rule, or the user, says otherwise.
            pub fn usual_severity(self) -> Severity {
                match self { $(Code::$code => Severity::$severity),* }
            }

            /// Its page of the manual, in Markdown.
            pub fn page(self) -> &'static str {
                match self { $(Code::$code => include_str!(concat!("../../docs/findings/", $name, ".md"))),* }
            }
        }
    };
}

codes! {
    SyntaxError "syntax-error" Error,
    UndeclaredState "undeclared-state" Error,
    UndeclaredAction "undeclared-action" Error,
    StayInStateMismatch "stay-in-state-mismatch" Error,
    MoveToOwnState "move-to-own-state" Error,
    DuplicateName "duplicate-name" Error,
    UndeclaredName "undeclared-name" Error,
    LocalLoop "local-loop" Error,
    DeadWhen "dead-when" Warning,
    UnreachableState "unreachable-state" Warning,
    OneWayStates "one-way-states" Info,
    UnknownChildState "unknown-child-state" Warning,
    UnknownCommand "unknown-command" Warning,
    UnknownArgument "unknown-argument" Warning,
    UnknownType "unknown-type" Warning,
    CommandLoop "command-loop" Warning,
    Oscillation "oscillation" Warning,
    CodeAfterMove "code-after-move" Warning,
    MixedAndOr "mixed-and-or" Info,
    ConflictingType "conflicting-type" Warning,
    HierarchyError "hierarchy-error" Error,
    UnusedAllow "unused-allow" Warning,
    Undecided "undecided" Warning,
    LimitExceeded "limit-exceeded" Error,
}

impl Code {
    pub fn named(name: &str) -> Option<Code> {
        Code::ALL.iter().copied().find(|code| code.name().eq_ignore_ascii_case(name))
    }

    /// Why `name` is no code, with the nearest that is.
    pub fn complaint(name: &str) -> String {
        let near = smi_syntax::nearest(name, Code::ALL.iter().map(|code| code.name()));
        format!("`{name}` is not a finding code{}", did_you_mean(near))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub file: SourceFile,
    /// In the file's own text.
    pub range: TextRange,
    /// For a type in an export: the range in its rendering as SML.
    pub rendered: Option<TextRange>,
}

impl Span {
    /// From a range in the file as SML.
    pub(crate) fn of_sml(db: &dyn Db, file: SourceFile, range: TextRange) -> Span {
        match &outline(db, file).export_map {
            Some(map) => Span { file, range: map.source_range(range), rendered: Some(range) },
            None => Span::of_text(file, range),
        }
    }

    pub(crate) fn of_text(file: SourceFile, range: TextRange) -> Span {
        Span { file, range, rendered: None }
    }

    pub fn sml_range(&self) -> TextRange {
        self.rendered.unwrap_or(self.range)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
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
    /// A local loop's clauses, in running order.
    pub cycle: Vec<CycleStep>,
    pub witness: Vec<WitnessEntry>,
    /// The nodes of a command loop, top first.
    pub tree: Vec<TreeLine>,
    /// The messages of an oscillation, in order.
    pub trace: Vec<(Span, String)>,
    /// Quick fixes. Those for loops take a search: see [`Analysis::fixes`](crate::Analysis::fixes).
    pub(crate) fixes: Vec<Fix>,
    /// The file that this code is a copy of. Where that file is reported too, this finding is not.
    pub copied_from: Option<SourceFile>,
    /// The when clause that it is about.
    pub(crate) clause: Option<ClauseId>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CycleStep {
    pub state: Name,
    pub to: Name,
    pub span: Span,
    /// The clause's text, on one line.
    pub text: String,
    pub(crate) clause: ClauseId,
}

/// Children of one type that are in one state.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct WitnessEntry {
    pub type_name: Name,
    /// `None` is any state that the machine does not name.
    pub state: Option<Name>,
    pub count: u32,
    /// All the children of the type that no earlier entry has.
    pub is_rest: bool,
    pub excluded: bool,
    /// False if no condition on the way round the loop looks at these children.
    pub matters: bool,
    pub objects: Vec<Name>,
}

/// Sibling nodes that are alike in a command loop.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TreeLine {
    pub depth: usize,
    pub nodes: Vec<Name>,
    pub type_name: Name,
    pub state: Name,
    pub received: Vec<Name>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Edit {
    pub range: TextRange,
    pub text: String,
}

/// Edits of the finding's file, in order and apart.
#[derive(Debug, Clone, PartialEq, Eq)]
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

/// `text` after edits that are in order and apart.
pub fn apply_edits(text: &str, edits: &[Edit]) -> String {
    let mut result = String::with_capacity(text.len());
    let mut done = 0;
    for edit in edits {
        result.push_str(&text[done..edit.range.start().into()]);
        result.push_str(&edit.text);
        done = edit.range.end().into();
    }
    result + &text[done..]
}

impl Finding {
    /// Where it stands. A loop stands on each of its clauses.
    pub fn places(&self) -> impl Iterator<Item = Span> {
        self.cycle.iter().map(|step| step.span).chain([self.span])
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
            copied_from: None,
            clause: None,
        }
    }

    /// What a reader needs beside the message and the source: where it is, its nodes, and its notes.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some(machine) = self.machine.as_ref().filter(|_| self.span.rendered.is_some()) {
            let state = self.state.as_ref().map(|state| format!(", state {state}")).unwrap_or_default();
            remarks.push(format!("in the exported type `{machine}`{state}"));
        }
        if !self.tree.is_empty() {
            let lines: String =
                self.tree.iter().map(|it| format!("\n  {}{}", "  ".repeat(it.depth), it.in_words())).collect();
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

//! The codes of findings, which settings and comments name.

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
                match self { $(Code::$code => include_str!(concat!("../../../docs/findings/", $name, ".md"))),* }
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
    LostInGeneration "lost-in-generation" Warning,
    TypeError "type-error" Error,
    Mistranslated "mistranslated" Warning,
    CrashesSmi "crashes-smi" Warning,
    UnsentAction "unsent-action" Info,
    BusyLoop "busy-loop" Warning,
    PassedOver "passed-over" Warning,
    StaleState "stale-state" Warning,
    UnhandledChildState "unhandled-child-state" Warning,
    RepeatedState "repeated-state" Warning,
}

impl Code {
    pub fn named(name: &str) -> Option<Code> {
        Code::ALL.iter().copied().find(|code| code.name().eq_ignore_ascii_case(name))
    }
}

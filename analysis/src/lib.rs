//! Incremental checks of SML and fwFSM systems. This crate never touches the disk, the protocol or the terminal.
//! docs/architecture.md describes its layers.

mod api;
mod check;
mod error;
mod export;
mod finding;
mod fixes;
mod formats;
mod ide;
mod model;
mod query;
mod released;
mod rules;
mod run;
mod semantics;
mod source;
mod system;
mod text;
mod verify;

pub use api::{Analysis, Cancelled, Census, Cursor};
pub use error::Error;
pub use export::choice::ContextChoice;
pub use export::graph::Graph;
pub use export::models::file::{ExportedFile, ModelLanguage};
pub use export::table::data::Table;
pub use export::table::version::MachineText;
pub use finding::depth::Depth;
pub use finding::evidence::{CycleStep, Evidence, LoopEvidence, RestEvidence, WitnessEntry};
pub use finding::{Finding, Fix};
pub use fixes::offers::Offer;
pub use formats::csv::has_table_header;
pub use formats::exported::unstorable::Unstorable;
pub use formats::exports::holds_fsm;
pub use formats::importer::import_losses;
pub use formats::log::line::time_of_log_line;
pub use formats::log::message::domain_of_log;
pub use formats::log::time::{LogMoment, LogTime};
pub use formats::script::{HELP as SIMULATOR_HELP, requirement_of_trace};
pub use formats::xml::may_be_fsm_xml;
pub use ide::completion::{Completion, CompletionKind};
pub use ide::navigation::Reference;
pub use ide::node_search::FoundNode;
pub use ide::nodes::{Lens, TreeNode};
pub use ide::occurrences::SymbolKind;
pub use ide::structure::{Outlined, TokenKind};
pub use model::Name;
pub use query::command_loops::TreeLine;
pub use released::Simulation;
pub use run::clauses::ClauseView;
pub use run::event::{Event, EventKind};
pub use run::inspection::NodeView;
pub use run::log::causes::LogCause;
pub use run::log::episode::{Episode, EpisodeKind, duration_in_words};
pub use run::log::question::{LogAnswer, LogQuestion};
pub use run::log::reader::LogReader;
pub use run::log::step::LogStep;
pub use run::log::summary::{LogReport, LogSummary};
pub use run::reply::{Ending, Reply};
pub use run::scenario::Scenario;
pub use run::session::Session;
pub use run::trace::Trace;
pub use run::verdicts::{Answer, Verdict, Verification};
pub use run::watch::{Watch, Watched};
pub use source::codes::{Code, Severity};
pub use source::inputs::{FileKind, Settings, SourceFile as FileId, System as SystemId};
pub use source::span::Span;
pub use text::edits::{Edit, apply_edits};
pub use text::hash::stable_hash;
pub use text::lines::{ColumnUnit, LineIndex};
pub use text::wording;

// The rules' own tests share their fixture with those in tests/.
#[cfg(test)]
extern crate self as smi_analysis;
#[cfg(test)]
#[path = "../tests/it/fixture.rs"]
#[allow(dead_code)]
mod fixture;

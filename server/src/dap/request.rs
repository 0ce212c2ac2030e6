//! What a debug client asks for, and why it may be refused.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub enum Request {
    Initialize(Initialize),
    /// Its fields are for whoever launches to read.
    Launch(Value),
    ConfigurationDone,
    Disconnect,
    Terminate,
    Go(Motion),
    Evaluate(Evaluate),
    Ask(Question),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    Next,
    StepIn,
    StepOut,
    StepBack,
    Continue,
    ReverseContinue,
}

/// A request that makes no move.
pub enum Question {
    Threads,
    Pause,
    SetBreakpoints(SetBreakpoints),
    SetFunctionBreakpoints(SetFunctionBreakpoints),
    SetExceptionBreakpoints,
    StackTrace(StackTrace),
    Scopes(Scopes),
    Variables(Variables),
    Clauses(Clauses),
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Initialize {
    lines_start_at1: Option<bool>,
    columns_start_at1: Option<bool>,
    path_format: Option<String>,
}

impl Initialize {
    /// The numbers of the first line and of the first column.
    pub fn firsts(&self) -> [u32; 2] {
        [self.lines_start_at1, self.columns_start_at1].map(|it| it.unwrap_or(true).into())
    }

    pub fn wants_uris(&self) -> bool {
        self.path_format.as_deref() == Some("uri")
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Evaluate {
    pub expression: String,
    pub context: Option<String>,
    pub frame_id: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Clauses {
    pub source: Source,
    pub frame_id: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct SetBreakpoints {
    pub source: Source,
    pub source_modified: Option<bool>,
    pub breakpoints: Option<Vec<SourceBreakpoint>>,
}

#[derive(Default, Deserialize)]
pub struct Source {
    pub path: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct SourceBreakpoint {
    pub line: u64,
    pub condition: Option<String>,
}

#[derive(Deserialize)]
pub struct SetFunctionBreakpoints {
    pub breakpoints: Option<Vec<FunctionBreakpoint>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct FunctionBreakpoint {
    pub name: String,
    pub condition: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StackTrace {
    pub start_frame: Option<usize>,
    pub levels: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Scopes {
    pub frame_id: usize,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Variables {
    pub variables_reference: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("the launch configuration is wrong: {0}")]
    Configuration(serde_json::Error),
    #[error("{0}")]
    Launch(String),
    #[error("`{0}` cannot be standard input, since the debugger's requests arrive there")]
    StandardInput(&'static str),
    #[error("the simulation is still starting")]
    StillLaunching,
    /// The protocol gives this word to a request that the client has given up.
    #[error("cancelled")]
    Stopped,
    #[error("the simulation could not start, by a fault in smi-lsp itself")]
    OurFault,
    #[error("no simulation has been launched")]
    NotLaunched,
    #[error("the simulator has no request `{0}`")]
    NoSuchRequest(String),
    #[error("the arguments of this request are wrong: {0}")]
    Arguments(#[from] serde_json::Error),
    #[error(transparent)]
    Analysis(#[from] smi_analysis::Error),
}

/// Clients leave out arguments that have no fields.
fn typed<T: DeserializeOwned>(arguments: Value) -> serde_json::Result<T> {
    serde_json::from_value(if arguments.is_null() { json!({}) } else { arguments })
}

impl Request {
    pub fn read(command: &str, arguments: Value) -> Result<Request, Refusal> {
        Ok(match command {
            "initialize" => Request::Initialize(typed(arguments)?),
            "launch" => Request::Launch(arguments),
            "configurationDone" => Request::ConfigurationDone,
            "disconnect" => Request::Disconnect,
            "terminate" => Request::Terminate,
            "next" => Request::Go(Motion::Next),
            "stepIn" => Request::Go(Motion::StepIn),
            "stepOut" => Request::Go(Motion::StepOut),
            "stepBack" => Request::Go(Motion::StepBack),
            "continue" => Request::Go(Motion::Continue),
            "reverseContinue" => Request::Go(Motion::ReverseContinue),
            "evaluate" => Request::Evaluate(typed(arguments)?),
            "threads" => Request::Ask(Question::Threads),
            "pause" => Request::Ask(Question::Pause),
            "setBreakpoints" => Request::Ask(Question::SetBreakpoints(typed(arguments)?)),
            "setFunctionBreakpoints" => Request::Ask(Question::SetFunctionBreakpoints(typed(arguments)?)),
            "setExceptionBreakpoints" => Request::Ask(Question::SetExceptionBreakpoints),
            "stackTrace" => Request::Ask(Question::StackTrace(typed(arguments)?)),
            "scopes" => Request::Ask(Question::Scopes(typed(arguments)?)),
            "variables" => Request::Ask(Question::Variables(typed(arguments)?)),
            "smi/clauses" => Request::Ask(Question::Clauses(typed(arguments)?)),
            _ => return Err(Refusal::NoSuchRequest(command.into())),
        })
    }

    /// Whether it belongs between a launch and the first stop.
    pub fn configures(&self) -> bool {
        use Question::{SetBreakpoints, SetExceptionBreakpoints, SetFunctionBreakpoints};
        matches!(
            self,
            Request::ConfigurationDone
                | Request::Ask(SetBreakpoints(_) | SetFunctionBreakpoints(_) | SetExceptionBreakpoints)
        )
    }

    pub fn ends(&self) -> bool {
        matches!(self, Request::Disconnect | Request::Terminate)
    }

    /// Whether it ends a long run.
    pub fn interrupts(&self) -> bool {
        self.ends() || matches!(self, Request::Ask(Question::Pause))
    }
}

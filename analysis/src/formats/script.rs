//! The simulator's commands. Users keep scripts of them, so a command that exists keeps its meaning.

use crate::text::wording::did_you_mean;

pub const HELP: &str = "\
send NODE COMMAND [P=value ...]  send a command, as an operator would
set NODE STATE [P=value ...]     put a device, or a node that is idle, in a state
set NODE P=value                 change a parameter
answer NODE STATE [P=value ...]  let a device answer its command with this state
exclude NODE, include NODE       take a child out of its parents' sets, or put it back
step [N]                         take the next step, or N of them; nodes take turns
step NODE                        let this node execute one instruction
turn NODE                        let it run until its action ends or must wait, or report
next                             make the next move of the replay, or of what `run` would do
run                              go on in the engine's order, until it settles or repeats
back [N]                         undo the last step, run or change, or N of them
show [NODE]                      show the tree
expect NODE STATE                stop a script with an error unless the node is in this state
node NODE                        say which top node a script is for
version N                        say which version of this language a script is in
help, quit";

/// That of the scripts that are written now. Version 3 has the rules of version 2, and the `version` line.
pub const VERSION: u32 = 3;
/// How a trace begins. Those of version 1 began otherwise, and rest on its rules.
pub const TRACE_HEAD: &str = "! a run that breaks `";
pub const FIRST_TRACE_HEAD: &str = "! a run in which `";

/// Parameters, by name.
pub type Values = Vec<(String, String)>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ScriptLine {
    Send(String, String, Values),
    Set(String, String, Values),
    Parameter(String, String, String),
    Answer(String, String, Values),
    Exclude(String, bool),
    Steps(usize),
    Step(String),
    Turn(String),
    Next,
    Run,
    Back(usize),
    Show(Option<String>),
    Expect(String, String),
    Node(String),
    Version(u32),
    Help,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ScriptError {
    #[error("a quote is not closed")]
    OpenQuote,
    #[error("this line has a curly quote, as word processors write it: use a straight `\"`")]
    CurlyQuote,
    #[error("expected `P=value`, found `{0}`")]
    NoAssignment(String),
    #[error("expected a number of steps, found `{0}`")]
    NoCount(String),
    #[error("expected a version from 1 to {VERSION}, found `{0}`; a later version needs a newer smi-lsp")]
    UnknownVersion(String),
    #[error("`version` must stand before the script's first move")]
    LateVersion,
    #[error("there is no command `{verb}` (`help` lists them){}", did_you_mean(*near))]
    UnknownVerb { verb: String, near: Option<&'static str> },
    #[error("expected `{}`", .0.join("` or `"))]
    WrongUsage(Vec<&'static str>),
}

/// Blanks separate words, quotes hold one together (`""` is a quote), and `!` or `#` starts a comment.
fn words(line: &str) -> Result<Vec<String>, ScriptError> {
    let (mut words, mut word, mut is_quoted) = (Vec::new(), None::<String>, false);
    let mut letters = line.chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            '"' if !is_quoted || letters.next_if_eq(&'"').is_none() => {
                is_quoted = !is_quoted;
                word.get_or_insert_default();
            }
            '\u{201c}' | '\u{201d}' | '\u{201e}' if !is_quoted => return Err(ScriptError::CurlyQuote),
            '!' | '#' if !is_quoted => break,
            _ if (letter.is_whitespace() || letter == '\u{feff}') && !is_quoted => words.extend(word.take()),
            _ => word.get_or_insert_default().push(letter),
        }
    }
    words.extend(word);
    if is_quoted { Err(ScriptError::OpenQuote) } else { Ok(words) }
}

fn assignment(word: &str) -> Result<(String, String), ScriptError> {
    let (name, value) = word.split_once('=').ok_or_else(|| ScriptError::NoAssignment(word.into()))?;
    Ok((name.into(), value.into()))
}

impl ScriptLine {
    /// `None` for a line with nothing to do.
    pub fn parse(line: &str) -> Result<Option<ScriptLine>, ScriptError> {
        let words = words(line)?;
        let Some((verb, rest)) = words.split_first() else { return Ok(None) };
        let verb = verb.to_ascii_lowercase();
        let values = |words: &[String]| words.iter().map(|it| assignment(it)).collect::<Result<Values, _>>();
        Ok(Some(match (verb.as_str(), rest) {
            ("send", [node, command, arguments @ ..]) => {
                ScriptLine::Send(node.clone(), command.clone(), values(arguments)?)
            }
            ("set", [node, value]) if value.contains('=') => {
                assignment(value).map(|(name, value)| ScriptLine::Parameter(node.clone(), name, value))?
            }
            ("set", [node, state, rest @ ..]) => ScriptLine::Set(node.clone(), state.clone(), values(rest)?),
            ("answer", [node, state, rest @ ..]) => ScriptLine::Answer(node.clone(), state.clone(), values(rest)?),
            ("turn", [node]) => ScriptLine::Turn(node.clone()),
            ("exclude" | "include", [node]) => ScriptLine::Exclude(node.clone(), verb == "exclude"),
            ("step", []) => ScriptLine::Steps(1),
            ("step", [word]) => word.parse().map_or_else(|_| ScriptLine::Step(word.clone()), ScriptLine::Steps),
            ("next", []) => ScriptLine::Next,
            ("run", []) => ScriptLine::Run,
            ("back", []) => ScriptLine::Back(1),
            ("back", [count]) => ScriptLine::Back(
                count.parse().ok().filter(|&count| count > 0).ok_or_else(|| ScriptError::NoCount(count.clone()))?,
            ),
            ("show", [] | [_]) => ScriptLine::Show(rest.first().cloned()),
            ("expect", [node, state]) => ScriptLine::Expect(node.clone(), state.clone()),
            ("node", [node]) => ScriptLine::Node(node.clone()),
            ("version", [number]) => ScriptLine::Version(
                number
                    .parse()
                    .ok()
                    .filter(|it| (1..=VERSION).contains(it))
                    .ok_or_else(|| ScriptError::UnknownVersion(number.clone()))?,
            ),
            ("help" | "?", _) => ScriptLine::Help,
            _ => {
                let usages = HELP.lines().flat_map(|line| line.split("  ").next()).flat_map(|usage| usage.split(", "));
                let own: Vec<&str> = usages.clone().filter(|usage| usage.split(' ').next() == Some(&verb)).collect();
                let near = smi_syntax::nearest(&verb, usages.filter_map(|usage| usage.split(' ').next()));
                return Err(match own.is_empty() {
                    true => ScriptError::UnknownVerb { near, verb },
                    false => ScriptError::WrongUsage(own),
                });
            }
        }))
    }
}

/// The requirement that a saved trace of any version breaks.
pub fn requirement_of_trace(script: &str) -> Option<&str> {
    script.strip_prefix(TRACE_HEAD).or_else(|| script.strip_prefix(FIRST_TRACE_HEAD))?.split('`').next()
}

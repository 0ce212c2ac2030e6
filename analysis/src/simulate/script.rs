//! The simulator's commands. Users keep scripts of them, so a command that exists keeps its meaning.

use crate::model::{Key, Name};
use crate::semantics::running::Value;
use crate::wording::did_you_mean;

pub const HELP: &str = "\
send NODE COMMAND [P=value ...]  send a command, as an operator would
set NODE STATE                   put a device, or a node that is idle, in a state
set NODE P=value                 change a parameter
answer DEVICE STATE              let a device take its command and be in this state
exclude NODE, include NODE       take a child out of its parents' sets, or put it back
step [N]                         take the next step, or N of them; nodes take turns
step NODE                        let this node take its next step
run                              go on until the system settles or repeats itself
back [N]                         undo the last step, run or change, or N of them
show [NODE]                      show the tree
expect NODE STATE                stop a script with an error unless the node is in this state
node NODE                        say which top node a script is for
help, quit";

pub enum Command {
    Send(String, String, Vec<(Key, Value)>),
    Set(String, String),
    Parameter(String, String, Value),
    Answer(String, String),
    Exclude(String, bool),
    Steps(usize),
    Step(String),
    Run,
    Back(usize),
    Show(Option<String>),
    Expect(String, String),
    Node(String),
    Help,
}

/// Blanks separate words, quotes hold one together (`""` is a quote), and `!` or `#` starts a comment.
fn words(line: &str) -> Result<Vec<String>, String> {
    let (mut words, mut word, mut is_quoted) = (Vec::new(), None::<String>, false);
    let mut letters = line.chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            '"' if !is_quoted || letters.next_if_eq(&'"').is_none() => {
                is_quoted = !is_quoted;
                word.get_or_insert_default();
            }
            '!' | '#' if !is_quoted => break,
            _ if (letter.is_whitespace() || letter == '\u{feff}') && !is_quoted => words.extend(word.take()),
            _ => word.get_or_insert_default().push(letter),
        }
    }
    words.extend(word);
    if is_quoted { Err("a quote is not closed".into()) } else { Ok(words) }
}

fn assignment(word: &str) -> Result<(Key, Value), String> {
    let (name, value) = word.split_once('=').ok_or_else(|| format!("expected `P=value`, found `{word}`"))?;
    Ok((Name::new(name).key(), Value::Text(Name::new(value))))
}

impl Command {
    /// `None` for a line with nothing to do.
    pub fn parse(line: &str) -> Result<Option<Command>, String> {
        let words = words(line)?;
        let Some((verb, rest)) = words.split_first() else { return Ok(None) };
        let verb = verb.to_ascii_lowercase();
        Ok(Some(match (verb.as_str(), rest) {
            ("send", [node, command, arguments @ ..]) => Command::Send(
                node.clone(),
                command.clone(),
                arguments.iter().map(|it| assignment(it)).collect::<Result<_, _>>()?,
            ),
            ("set", [node, value]) if value.contains('=') => {
                assignment(value).map(|(name, value)| Command::Parameter(node.clone(), name.0.to_string(), value))?
            }
            ("set", [node, state]) => Command::Set(node.clone(), state.clone()),
            ("answer", [node, state]) => Command::Answer(node.clone(), state.clone()),
            ("exclude" | "include", [node]) => Command::Exclude(node.clone(), verb == "exclude"),
            ("step", []) => Command::Steps(1),
            ("step", [word]) => word.parse().map_or_else(|_| Command::Step(word.clone()), Command::Steps),
            ("run", []) => Command::Run,
            ("back", []) => Command::Back(1),
            ("back", [count]) => Command::Back(
                count
                    .parse()
                    .ok()
                    .filter(|&count| count > 0)
                    .ok_or_else(|| format!("expected a number of steps, found `{count}`"))?,
            ),
            ("show", [] | [_]) => Command::Show(rest.first().cloned()),
            ("expect", [node, state]) => Command::Expect(node.clone(), state.clone()),
            ("node", [node]) => Command::Node(node.clone()),
            ("help" | "?", _) => Command::Help,
            _ => {
                let usages = HELP.lines().flat_map(|line| line.split("  ").next()).flat_map(|usage| usage.split(", "));
                let own: Vec<&str> = usages.clone().filter(|usage| usage.split(' ').next() == Some(&verb)).collect();
                let near = smi_syntax::nearest(&verb, usages.filter_map(|usage| usage.split(' ').next()));
                return Err(match own.is_empty() {
                    true => format!("there is no command `{verb}` (`help` lists them){}", did_you_mean(near)),
                    false => format!("expected `{}`", own.join("` or `")),
                });
            }
        }))
    }
}

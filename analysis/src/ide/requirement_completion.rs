//! Completion in requirements files. The item at the cursor is half typed, so its tokens tell what may come next.

const MOST_NODES: usize = 2_000;

pub fn complete<'a>(check: &'a FileCheck<'a>, offset: TextSize) -> Option<(TextRange, Vec<Completion>)> {
    let mut before: Vec<Lexeme> = smi_syntax::lex(check.outline.text.get(..offset.into())?).collect();
    if before.last().is_some_and(|last| last.kind == Kind::Comment) {
        return None;
    }
    let typed = before.pop_if(|last| last.kind == Kind::Name).map_or("", |last| last.text);
    let binding = requirements_in(check.db, check.file).and_then(|file| binding_of(check.db, check.system, file).ok());
    let mut offers = Offers { check, binding, found: Vec::new(), seen: FxHashSet::default() };
    for wanted in Statement::at_end_of(&before).wanted() {
        offers.add(wanted);
    }
    Some((TextRange::new(offset - TextSize::of(typed), offset), offers.found))
}

/// A sort of word that may come next. With no subject, states and commands are those of any node.
enum Wanted {
    Keywords(&'static [&'static str]),
    /// Of any system.
    TopNodes,
    Nodes,
    Types,
    States(Option<Subject>),
    Commands(Option<Subject>),
}

use super::completion::{Completion, CompletionKind, subject_at_end};
use super::occurrences::SymbolKind;
use crate::model::{Key, Name, Subject};
use crate::query::checks::FileCheck;
use crate::source::declarations::requirements_in;
use crate::system::binding::Binding;
use crate::system::lookup::{binding_of, networks};
use crate::system::network::NodeKind;
use Wanted::{Commands, Keywords, Nodes, States, TopNodes, Types};
use rustc_hash::FxHashSet;
use smi_syntax::keywords::{CLAIMS, DEVICE_LINES, PROPERTIES, REQUIREMENT_HEADS, STATE_TESTS};
use smi_syntax::{Kind, Lexeme, TextRange, TextSize};

/// The `system`, `operator`, `device` or `require` that is being typed, up to the word at the cursor.
struct Statement<'a> {
    tokens: Vec<Lexeme<'a>>,
    /// The word at the cursor begins a line.
    is_at_line_start: bool,
}

fn ends_at_line_start(lexemes: &[Lexeme]) -> bool {
    lexemes.iter().rfind(|it| it.kind != Kind::Whitespace).is_none_or(|it| it.kind == Kind::Newline)
}

impl<'a> Statement<'a> {
    fn at_end_of(lexemes: &[Lexeme<'a>]) -> Statement<'a> {
        let opens_item = |&at: &usize| lexemes[at].is_any(REQUIREMENT_HEADS) && ends_at_line_start(&lexemes[..at]);
        let start = (0..lexemes.len()).rfind(opens_item).unwrap_or(0);
        let tokens = lexemes[start..].iter().copied().filter(|it| !it.kind.is_trivia()).collect();
        Statement { tokens, is_at_line_start: ends_at_line_start(lexemes) }
    }

    fn wanted(&self) -> Vec<Wanted> {
        if let Some(subject) = self.tested_subject() {
            return vec![States(subject_at_end(subject))];
        }
        let lower_case = |token: Option<&Lexeme>| token.map(|it| it.text.to_ascii_lowercase()).unwrap_or_default();
        let (head, last) = (lower_case(self.tokens.first()), lower_case(self.tokens.last()));
        match head.as_str() {
            _ if last == "$any$" || last == "$all$" => vec![Types],
            "require" if self.tokens.len() == 1 && !self.is_at_line_start => vec![Keywords(PROPERTIES)],
            "require" if self.tokens.len() == 2 => vec![Keywords(CLAIMS)],
            "device" if self.has_open_parenthesis() => self.in_requirement(&last),
            "device" if self.is_at_line_start => vec![Keywords(DEVICE_LINES), Keywords(REQUIREMENT_HEADS)],
            _ if self.is_at_line_start && !self.has_open_parenthesis() => vec![Keywords(REQUIREMENT_HEADS)],
            "system" if last == "system" => vec![TopNodes],
            "operator" => vec![self.in_operator(&last)],
            "device" => self.in_device(&last),
            "require" => self.in_requirement(&last),
            _ => vec![AFTER_A_NODE],
        }
    }

    fn in_operator(&self, last: &str) -> Wanted {
        match last {
            "operator" => Keywords(&["sends"]),
            "sends" | "," => Commands(None),
            "to" => Nodes,
            _ if self.tokens.iter().any(|token| token.is("to")) => Keywords(&["once_settled"]),
            _ => Keywords(&["to"]),
        }
    }

    fn in_device(&self, last: &str) -> Vec<Wanted> {
        let device = self.tokens.get(1).map(|name| Subject::Object(Name::new(name.text)));
        match last {
            "device" => vec![Types, Nodes],
            _ if self.tokens.len() == 2 => vec![Keywords(&["obeys", "takes_any_state"])],
            // A command or a state may be called `ON`.
            "on" if !self.last_follows(&["on", "from"]) => vec![Commands(device)],
            "from" | "move_to" => vec![States(device)],
            _ => vec![Keywords(&["move_to", "may"])],
        }
    }

    fn in_requirement(&self, last: &str) -> Vec<Wanted> {
        match last {
            "require" => Vec::new(),
            "do" => vec![Commands(None)],
            "after" => vec![Keywords(&["do"]), Nodes],
            "(" | "and" | "or" | "not" | "eventually" | "never" | "once_settled" | "reachable_again" => {
                vec![Nodes, Keywords(&["$ANY$", "$ALL$", "not"])]
            }
            _ if self.last_follows(&["do"]) => vec![Nodes],
            ")" | "}" => vec![Keywords(&["and", "or", "eventually"])],
            _ if self.last_follows(STATE_TESTS) => vec![Keywords(&["and", "or"])],
            _ => vec![AFTER_A_NODE],
        }
    }

    /// The tokens before an `in_state`, if the cursor is where its states belong.
    fn tested_subject(&self) -> Option<&[Lexeme<'a>]> {
        let last_brace = self.tokens.iter().rposition(|it| matches!(it.kind, Kind::OpenBrace | Kind::CloseBrace));
        let end = last_brace.filter(|&at| self.tokens[at].kind == Kind::OpenBrace).unwrap_or(self.tokens.len());
        let (word, subject) = self.tokens[..end].split_last()?;
        word.is_any(STATE_TESTS).then_some(subject)
    }

    fn has_open_parenthesis(&self) -> bool {
        let count = |kind| self.tokens.iter().filter(|token| token.kind == kind).count();
        count(Kind::OpenParen) > count(Kind::CloseParen)
    }

    fn last_follows(&self, words: &[&str]) -> bool {
        matches!(&self.tokens[..], [.., before, _] if before.is_any(words))
    }
}

const AFTER_A_NODE: Wanted = Keywords(&["in_state", "not_in_state", "eventually"]);

struct Offers<'a> {
    check: &'a FileCheck<'a>,
    /// `None` until the file names a system that exists.
    binding: Option<Binding<'a>>,
    found: Vec<Completion>,
    seen: FxHashSet<Key>,
}

impl<'a> Offers<'a> {
    fn add(&mut self, wanted: Wanted) {
        let (kind, names): (SymbolKind, Vec<&Name>) = match wanted {
            Keywords(words) => return words.iter().for_each(|word| self.offer(word, CompletionKind::Keyword)),
            TopNodes => {
                let nodes = networks(self.check.db, self.check.system, None).flat_map(|network| network.nodes.iter());
                (SymbolKind::Object, nodes.map(|node| &node.name).take(MOST_NODES).collect())
            }
            Nodes => {
                let nodes = self.binding.iter().flat_map(|it| it.nodes.iter().map(|&node| &it.top.network.nodes[node]));
                (SymbolKind::Object, nodes.map(|node| &node.name).take(MOST_NODES).collect())
            }
            Types => (SymbolKind::Class, self.kinds(None).into_iter().map(|kind| &kind.name).collect()),
            States(of) => (SymbolKind::State, self.kinds(of).into_iter().flat_map(|kind| &kind.states).collect()),
            Commands(of) => {
                let machines = self.kinds(of).into_iter().filter_map(NodeKind::machine);
                (SymbolKind::Action, machines.flat_map(|it| &it.vocabulary.commands).map(|it| &it.name).collect())
            }
        };
        names.into_iter().for_each(|name| self.offer(name, CompletionKind::Symbol(kind)));
    }

    fn kinds(&self, subject: Option<Subject>) -> Vec<&'a NodeKind> {
        match (&self.binding, subject) {
            (Some(binding), Some(subject)) => binding.kinds(&binding.selected(&subject)),
            (Some(binding), None) => binding.kinds(&binding.nodes),
            (None, _) => Vec::new(),
        }
    }

    fn offer(&mut self, label: &str, kind: CompletionKind) {
        if self.seen.insert(Name::new(label).key()) {
            self.found.push(Completion { label: label.into(), kind, detail: None, snippet: None });
        }
    }
}

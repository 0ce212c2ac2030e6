//! Completion. The text at the cursor is half typed, so its place is judged from the tokens before it.

use super::occurrences::SymbolKind;
use crate::export::colours::FWFSM_COLOURS;
use crate::model::{
    ALL_CHILDREN, Action, Key, Name, Site, StateId, StateTest, Subject, Vocabulary, WithIds, is_framework_type,
};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::inputs::FileKind;
use crate::system::scope::Scope;
use rustc_hash::FxHashSet;
use smi_syntax::keywords::{HEADS, INSTRUCTIONS, RARE_INSTRUCTIONS};
use smi_syntax::{Kind, Lexeme, TextRange, TextSize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CompletionKind {
    Symbol(SymbolKind),
    Keyword,
    Snippet,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub kind: CompletionKind,
    pub detail: Option<String>,
    /// In the protocol's snippet syntax.
    pub snippet: Option<String>,
}

pub fn complete<'a>(check: &'a FileCheck<'a>, offset: TextSize) -> Option<(TextRange, Vec<Completion>)> {
    let index = check.outline.item_at(offset)?;
    let item = check.outline.items[index].range;
    let (before, after) = check.outline.text[item].split_at_checked((offset - item.start()).into())?;
    let mut lexemes: Vec<Lexeme> = smi_syntax::lex(before).collect();
    let mut list =
        Completer { check, machine: check.machine(index), offset, found: Vec::new(), seen: FxHashSet::default() };
    let typed = match lexemes.last().map(|last| (last.kind, last.text)) {
        Some((Kind::Comment, comment)) => return Some((list.in_comment(comment)?, list.found)),
        Some((Kind::String | Kind::UnclosedString | Kind::Number, _)) => return None,
        Some((Kind::Name, name)) => lexemes.pop().map_or(0, |_| name.len()),
        _ => 0,
    };
    // A lone `$` may become `$ANY$` as well as `$Type`, so it is replaced with the word.
    let has_dollar = lexemes.pop_if(|last| last.text == "$").is_some();
    let range = TextRange::new(offset - TextSize::new(typed as u32 + u32::from(has_dollar)), offset);
    let is_first_on_line =
        lexemes.iter().rfind(|it| it.kind != Kind::Whitespace).is_none_or(|it| it.kind == Kind::Newline);
    let rest_of_line: Vec<Lexeme> =
        smi_syntax::lex(after).take_while(|it| it.kind != Kind::Newline).filter(|it| !it.kind.is_trivia()).collect();
    list.after(&current_unit(&lexemes), &rest_of_line, is_first_on_line && !has_dollar);
    if has_dollar {
        list.found.retain(|completion| completion.label.starts_with('$'));
    }
    Some((range, list.found))
}

/// The tokens of the last declaration, clause or instruction.
fn current_unit<'a>(lexemes: &[Lexeme<'a>]) -> Vec<Lexeme<'a>> {
    let mut unit: Vec<Lexeme> = Vec::new();
    let mut is_first_on_line = true;
    for lexeme in lexemes {
        if !lexeme.kind.is_trivia() {
            let is_response = lexeme.is_any(&["do", "move_to"])
                && unit.first().is_some_and(|first| first.is("when"))
                && !has_response(&unit);
            if is_first_on_line
                && !is_response
                && (lexeme.is("when") || lexeme.is_any(HEADS) || lexeme.is_any(INSTRUCTIONS))
            {
                unit.clear();
            }
            unit.push(*lexeme);
        }
        is_first_on_line = lexeme.kind == Kind::Newline || (is_first_on_line && lexeme.kind.is_trivia());
    }
    unit
}

fn has_response(unit: &[Lexeme]) -> bool {
    unit.iter().any(|lexeme| lexeme.is_any(&["do", "move_to", "stay_in_state", "continue", "then"]))
}

/// The object, set or type that some tokens end with.
pub(super) fn subject_at_end(tokens: &[Lexeme]) -> Option<Subject> {
    let (last, before) = tokens.split_last().filter(|(last, _)| last.kind == Kind::Name)?;
    let name = Name::new(last.text);
    Some(match before.last() {
        Some(prefix) if ["$ASS$", "$THIS$"].contains(&prefix.text) => Subject::Peer(name),
        Some(prefix) if prefix.kind == Kind::Prefix => Subject::Type(name),
        Some(word) if word.is_any(&["any_in", "all_in"]) => Subject::Set(name),
        _ => Subject::Object(name),
    })
}

struct Completer<'a> {
    check: &'a FileCheck<'a>,
    machine: Option<MachineCheck<'a>>,
    offset: TextSize,
    found: Vec<Completion>,
    seen: FxHashSet<Key>,
}

impl<'a> Completer<'a> {
    fn after(&mut self, unit: &[Lexeme], rest_of_line: &[Lexeme], is_first_on_line: bool) {
        let (Some(first), Some(last)) = (unit.first(), unit.last()) else { return self.line_starts() };
        let in_condition =
            first.is_any(&["when", "if", "else"]) && !has_response(unit) && (unit.len() > 1 || !first.is("else"));
        let open_list = unit
            .iter()
            .rposition(|it| it.kind == Kind::OpenBrace)
            .filter(|&open| !unit[open..].iter().any(|it| it.kind == Kind::CloseBrace));
        let test = unit[..open_list.unwrap_or(unit.len())]
            .split_last()
            .filter(|(word, _)| word.is_any(&["in_state", "not_in_state"]));
        match last.text.to_ascii_lowercase().as_str() {
            _ if last.kind == Kind::Prefix => self.types(""),
            "." => self.parameters_of(subject_at_end(&unit[..unit.len() - 1])),
            _ if test.is_some() => self.child_states(test.and_then(|(_, before)| subject_at_end(before))),
            _ if open_list.is_some() => {
                self.globals(if unit.iter().any(|it| it.is("union")) { SymbolKind::Set } else { SymbolKind::Object })
            }
            _ if is_first_on_line && !in_condition => self.line_starts(),
            "move_to" | "endinstate" => self.own_states(|own, state| !first.is("when") || own != Some(state)),
            "stay_in_state" => self.own_states(|own, state| own == Some(state)),
            "do" if first.is("when") => self.own_actions(),
            "do" => {
                self.commands(subject_at_end(rest_of_line).filter(|it| rest_of_line.len() > 1 || self.is_declared(it)))
            }
            "call" => self.functions(),
            "any_in" | "all_in" | "in" | "from" => self.globals(SymbolKind::Set),
            "is_of_class" | "of_class" => self.globals(SymbolKind::Class),
            "insert" | "remove" | "destroy_object" => self.globals(SymbolKind::Object),
            "/" if first.is("state") => self.keywords(&["initial_state", "dead_state", "undeclared_state"]),
            "/" if first.is_any(&["class", "object"]) => self.keywords(&["associated"]),
            "when" | "if" | "(" | "and" | "or" | "not" if in_condition => self.subjects(&["ANY", "ALL"], &["not"]),
            _ if in_condition => self.in_condition(unit, is_first_on_line),
            "(" | "," if first.is("wait") => self.subjects(&["ALL"], &[]),
            _ if first.is("do") && (unit.len() == 2 || last.kind == Kind::CloseParen) => self.subjects(&["ALL"], &[]),
            "set" | "=" | "+" | "sleep" => self.parameters(),
            _ if first.is("object") && unit.len() == 3 => self.keywords(&["is_of_class"]),
            _ if first.is("objectset") && unit.len() == 3 => self.keywords(&["is_of_class", "union"]),
            _ => {}
        }
    }

    /// After a subject, or after a whole test.
    fn in_condition(&mut self, unit: &[Lexeme], is_first_on_line: bool) {
        let count = |kind| unit.iter().filter(|lexeme| lexeme.kind == kind).count();
        let ends_test = |it: &Lexeme| it.is_any(&["in_state", "not_in_state"]) || it.kind == Kind::Relation;
        match unit {
            [.., last] if last.kind == Kind::Relation => return self.parameters(),
            [.., before, last]
                if last.kind == Kind::Name
                    && !ends_test(before)
                    && !last.is_any(&["empty", "not_empty", "is_empty"]) =>
            {
                return self.keywords(&["in_state", "not_in_state", "empty", "not_empty"]);
            }
            _ if count(Kind::OpenParen) > count(Kind::CloseParen) => {}
            [first, ..] if first.is("when") => self.keywords(&["move_to", "do", "stay_in_state"]),
            _ => self.keywords(&["then"]),
        }
        self.keywords(&["and", "or"]);
        if is_first_on_line {
            self.line_starts();
        }
    }

    fn in_comment(&mut self, comment: &str) -> Option<TextRange> {
        let (head, typed) = comment.rsplit_once([' ', ','])?;
        if head.contains("smi-lsp: allow") {
            self.keywords(&Code::ALL.iter().map(|code| code.name()).collect::<Vec<_>>());
        } else if head == "!color:" {
            self.keywords(&FWFSM_COLOURS.map(|(name, _)| name));
        }
        Some(TextRange::new(self.offset - TextSize::of(typed), self.offset))
    }

    fn add(&mut self, label: &str, kind: CompletionKind, detail: Option<&Name>) {
        if self.seen.insert(Name::new(label).key()) {
            self.found.push(Completion {
                label: label.into(),
                kind,
                detail: detail.map(Name::to_string),
                snippet: None,
            });
        }
    }

    fn names<'n>(&mut self, kind: SymbolKind, names: impl IntoIterator<Item = &'n Name>, detail: Option<&Name>) {
        names.into_iter().for_each(|name| self.add(name, CompletionKind::Symbol(kind), detail));
    }

    fn keywords(&mut self, words: &[&str]) {
        words.iter().for_each(|word| self.add(word, CompletionKind::Keyword, None));
    }

    fn snippet(&mut self, label: &str, snippet: &str) {
        self.found.push(Completion {
            label: label.into(),
            kind: CompletionKind::Snippet,
            detail: None,
            snippet: Some(snippet.into()),
        });
    }

    fn is_template(&self) -> bool {
        self.check.file.kind(self.check.db) != FileKind::Domain
    }

    /// The last of some parts that starts before the cursor.
    fn last_begun<T>(&self, parts: &[T], site: impl Fn(&T) -> Site) -> Option<usize> {
        let item = self.machine?.item;
        parts.iter().rposition(|part| item.range_of(site(part)).start() < self.offset)
    }

    fn state(&self) -> Option<StateId> {
        self.last_begun(&self.machine?.machine.body.states, |state| state.site).map(StateId)
    }

    fn routine(&self) -> Option<&'a Action> {
        let body = &self.machine?.machine.body;
        let routines = self.state().map_or(&body.functions, |state| &body.states[state].actions);
        self.last_begun(routines, |routine| routine.site).map(|index| &routines[index])
    }

    fn line_starts(&mut self) {
        let [any, all] = if self.is_template() {
            ["\\$ANY\\$${1:FwCHILDREN}", "\\$ALL\\$${1:FwCHILDREN}"]
        } else {
            ["any_in ${1:SET}", "all_in ${1:SET}"]
        };
        if self.routine().is_some() {
            self.keywords(
                &INSTRUCTIONS.iter().copied().filter(|word| !RARE_INSTRUCTIONS.contains(word)).collect::<Vec<_>>(),
            );
            self.snippet("wait_for … end_wait_for", "wait_for\n\twhen ( $1 ) continue$0\nend_wait_for");
            self.snippet("if … then … endif", &format!("if ( {any} in_state ${{2:STATE}} ) then\n\t$0\nendif"));
        } else if self.state().is_some() {
            self.keywords(&["when"]);
            self.snippet("when any … move_to", &format!("when ( {any} in_state ${{2:STATE}} ) move_to $0"));
            self.snippet("when all … move_to", &format!("when ( {all} in_state ${{2:STATE}} ) move_to $0"));
        }
        match (self.state(), self.machine) {
            (Some(_), _) => self.keywords(&["action:", "state:"]),
            (None, Some(_)) => self.keywords(&["state:", "parameters:", "function:"]),
            (None, None) if self.is_template() => {
                // fwFSM's import needs the panel, and takes a colour only from the state's own line.
                let head = "class: \\$FWPART_\\$TOP\\$${1:Type}_CLASS\n!panel: ${1:Type}.pnl";
                let state = format!("state: ${{2:NAME}}\t!color: ${{3|{}|}}", colour_choices());
                self.snippet("class: … (fwFSM type)", &format!("{head}\n\t{state}\n\t\t$0"))
            }
            (None, None) => {}
        }
        self.keywords(if self.is_template() { &["class:"] } else { &["class:", "object:", "objectset:"] });
        self.declaration_snippets();
    }

    fn declaration_snippets(&mut self) {
        if self.is_template() && self.machine.is_some() {
            let colours = colour_choices();
            self.snippet("state: … (with a colour)", &format!("state: ${{1:NAME}}\t!color: ${{2|{colours}|}}\n\t$0"));
        }
        if self.is_template() && self.state().is_some() {
            let body = "action: ${1:NAME}\t!visible: 1\n\tdo ${1:NAME} \\$ALL\\$${2:FwCHILDREN}$0";
            self.snippet("action: … (passes a command on)", body);
        }
        if !self.is_template() {
            let body = "class: ${1:Name}/associated\n\tstate: ${2:OFF}\n\t\taction: ${3:SWITCH_ON}\n\tstate: ${4:ON}$0";
            self.snippet("class: … (a device)", body);
            self.snippet("objectset: …", "objectset: ${1:NAME} is_of_class ${2:VOID} {$0}");
        }
    }

    fn own_states(&mut self, fits: impl Fn(Option<StateId>, StateId) -> bool) {
        let (own, states) = (self.state(), self.machine.map_or(&[][..], |it| &it.machine.vocabulary.states));
        self.names(
            SymbolKind::State,
            states.iter().with_ids().filter(|(state, _)| fits(own, *state)).map(|(_, name)| name),
            None,
        );
    }

    fn own_actions(&mut self) {
        let actions =
            self.machine.zip(self.state()).map_or(&[][..], |(it, state)| &it.machine.body.states[state].actions);
        self.names(SymbolKind::Action, actions.iter().map(|action| &action.name.name), None);
    }

    fn functions(&mut self) {
        let functions = self.machine.map_or(&[][..], |it| &it.machine.body.functions);
        self.names(SymbolKind::Function, functions.iter().map(|function| &function.name.name), None);
    }

    fn parameters(&mut self) {
        let of_machine = self.machine.into_iter().flat_map(|it| &it.machine.body.parameters);
        let visible = self.routine().into_iter().flat_map(|routine| &routine.parameters).chain(of_machine);
        self.names(SymbolKind::Parameter, visible.map(|parameter| &parameter.name.name), None);
    }

    fn parameters_of(&mut self, owner: Option<Subject>) {
        if owner.as_ref().is_none_or(|it| it.name().is("THIS")) {
            return self.parameters();
        }
        for (name, class) in self.classes(owner.as_ref()) {
            self.names(SymbolKind::Parameter, &class.parameters, Some(name));
        }
    }

    fn is_declared(&self, subject: &Subject) -> bool {
        matches!(self.check.scope, Scope::Plain { domain, .. } if domain.object_id(subject.name()).is_some())
    }

    fn globals(&mut self, kind: SymbolKind) {
        let Scope::Plain { domain, .. } = self.check.scope else { return };
        match kind {
            SymbolKind::Class => self.names(kind, domain.classes.iter().map(|class| &class.name), None),
            SymbolKind::Set => self.names(kind, domain.sets.iter().map(|set| &set.declaration.name.name), None),
            _ => self.names(kind, domain.objects.iter().map(|object| &object.name), None),
        }
    }

    /// The types that the known nodes have as children come first.
    fn types(&mut self, prefix: &str) {
        let (Scope::Template { catalog, .. }, Some(check)) = (self.check.scope, self.machine) else { return };
        let all_children = Name::new(ALL_CHILDREN);
        let children = self.check.scope.selected(check.machine, &Subject::Type(all_children.clone()));
        let named =
            check.machine.subjects.iter().filter(|it| it.is_type() && catalog.names().len() < 2).map(Subject::name);
        let others = catalog.names().filter(|name| !is_framework_type(name));
        for name in [&all_children]
            .into_iter()
            .chain(children.classes.iter().map(|class| class.name))
            .chain(others)
            .chain(named)
        {
            self.add(&format!("{prefix}{name}"), CompletionKind::Symbol(SymbolKind::Class), None);
        }
    }

    fn subjects(&mut self, quantifiers: &[&str], keywords: &[&str]) {
        for quantifier in quantifiers {
            match self.is_template() {
                true => self.types(&format!("${quantifier}$")),
                false => self.keywords(&[&format!("{}_in", quantifier.to_ascii_lowercase())]),
            }
        }
        self.keywords(keywords);
        self.globals(SymbolKind::Object);
    }

    /// The classes behind a subject, or where it tells nothing, those of all children, or all that there are.
    fn classes(&self, subject: Option<&Subject>) -> Vec<(&'a Name, &'a Vocabulary)> {
        let Some(MachineCheck { machine, .. }) = self.machine else { return Vec::new() };
        let behind = |subject: &Subject| {
            self.check.scope.selected(machine, subject).classes.into_iter().map(|it| (it.name, it.vocabulary))
        };
        let all_children = Subject::Type(Name::new(ALL_CHILDREN));
        let mut classes: Vec<_> = subject.into_iter().flat_map(behind).collect();
        if classes.is_empty() && subject.is_none_or(|subject| *subject == all_children) {
            classes.extend(machine.subjects.iter().chain([&all_children]).flat_map(behind));
            match self.check.scope {
                _ if !classes.is_empty() => {}
                Scope::Plain { domain, .. } => classes.extend(
                    domain
                        .objects
                        .iter()
                        .filter_map(|it| self.check.machine(it.machine?))
                        .map(|it| (it.name(), &*it.machine.vocabulary)),
                ),
                Scope::Template { catalog, .. } => {
                    classes.extend(
                        catalog
                            .names()
                            .filter(|it| !is_framework_type(it))
                            .filter_map(|it| Some((it, catalog.vocabulary(it)?))),
                    );
                }
            }
        }
        classes
    }

    fn child_states(&mut self, subject: Option<Subject>) {
        let classes = self.classes(subject.as_ref());
        classes.iter().for_each(|(name, class)| self.names(SymbolKind::State, &class.states, Some(name)));
        let tests = self.machine.into_iter().filter(|_| classes.len() < 2).flat_map(|check| {
            let is_unknown = |test: &&StateTest| {
                check.file.scope.selected(check.machine, &check.machine.subjects[test.of.subject]).has_unknown
            };
            let is_alike = |test: &&StateTest| subject.as_ref() == Some(&check.machine.subjects[test.of.subject]);
            let words =
                check.machine.body.tests.iter().filter(is_alike).filter(is_unknown).flat_map(|test| &test.states);
            words.filter(|word| !check.item.range_of(word.site).contains_inclusive(self.offset)).collect::<Vec<_>>()
        });
        let tested: Vec<&Name> = tests.map(|word| &word.name).collect();
        self.names(SymbolKind::State, tested.into_iter().chain([&Name::DEAD]), None);
    }

    fn commands(&mut self, subject: Option<Subject>) {
        for (name, class) in self.classes(subject.as_ref()) {
            self.names(SymbolKind::Action, class.commands.iter().map(|command| &command.name), Some(name));
        }
    }
}

fn colour_choices() -> String {
    FWFSM_COLOURS.map(|(name, _)| name).join(",")
}

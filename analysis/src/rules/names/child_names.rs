//! `unknown-child-state`, `unknown-command`, `unknown-argument` and `unknown-type`: names that a parent and its
//! children must agree on. The real translator checks none of them through fwFSM's sets.

use crate::finding::{Finding, Fix, child_state};
use crate::model::{
    ALL_CHILDREN, Action, Key, Mention, Name, StateId, Subject, Use, Word, is_built_in, is_framework_type,
};
use crate::query::checks::{MachineCheck, Selections};
use crate::source::codes::{Code, Severity};
use crate::system::catalog::{Term, some_machine_has, state_meant_by};
use crate::system::context::template::correct_spelling;
use crate::system::scope::{Scope, Selected};
use crate::system::type_uses::{has_nodes, types_in_use};
use crate::text::wording::listed;
use rustc_hash::FxHashSet;

pub fn check(check: MachineCheck, selections: &Selections, found: &mut Vec<Finding>) {
    let machine = check.machine;
    if machine.is_device() || machine.is_framework() {
        return;
    }
    let known = |mention: Mention| Some(selections.of(mention)).filter(|it| !it.has_unknown && !it.classes.is_empty());
    let mut mentioned = vec![false; machine.subjects.len()];
    machine.body.for_each_use(|place, used| {
        let names = Names { check, state: place.state };
        match used {
            Use::Subject(mention) => {
                found.extend(names.unknown_type(mention, !std::mem::replace(&mut mentioned[mention.subject], true)))
            }
            Use::ChildState { of, name } => found.extend(match known(of) {
                Some(selected) => names.unknown_state(of, selected, name),
                None => names.misspelt_state(of, name),
            }),
            Use::Command { to, name, arguments } => {
                if let Some(selected) = known(to) {
                    found.extend(names.unknown_command(to, selected, name));
                    found.extend(arguments.iter().filter_map(|it| names.unknown_argument(selected, name, &it.name)));
                }
            }
            Use::Function { function: Some(function), arguments, .. } => {
                found.extend(
                    arguments
                        .iter()
                        .filter_map(|it| names.unknown_call_argument(&machine.body.functions[function], &it.name)),
                );
            }
            _ => {}
        }
    });
}

struct Names<'a> {
    check: MachineCheck<'a>,
    state: Option<StateId>,
}

fn distinct<'a>(names: impl Iterator<Item = &'a Name>) -> Vec<&'a Name> {
    let mut seen = FxHashSet::default();
    names.filter(|name| seen.insert(Key(*name))).collect()
}

impl Names<'_> {
    /// A mixed set is often tested for what only other nodes' children have, so any machine of the system will do.
    fn is_excused(&self, selected: &Selected, term: Term) -> bool {
        selected.is_mixed && some_machine_has(self.check.file.db, self.check.file.system, term)
    }

    fn lack(&self, mention: Mention, selected: &Selected, what: &str, name: &Name) -> String {
        match (&self.check.machine.subjects[mention.subject], &selected.classes[..]) {
            (Subject::Object(object), _) => format!("`{object}` has no {what} `{name}`"),
            (_, [class]) if !selected.is_mixed => format!("`{}` has no {what} `{name}`", class.name),
            _ => format!("no child has the {what} `{name}`"),
        }
    }

    fn unknown_state(&self, of: Mention, selected: &Selected, word: &Word) -> Option<Finding> {
        let name = &word.name;
        let has_it =
            selected.classes.iter().any(|class| class.vocabulary.takes_any_state || class.vocabulary.has_state(name));
        if has_it || name.is(&Name::DEAD) || is_built_in(name) || self.is_excused(selected, Term::State(name.key())) {
            return None;
        }
        let states = distinct(selected.classes.iter().flat_map(|class| &class.vocabulary.states));
        let finding =
            self.check.finding(Code::UnknownChildState, word.site, self.state, self.lack(of, selected, "state", name));
        Some(
            finding
                .about(child_state(name))
                .suggest(self.check.file.nearest(name, states.iter().copied()))
                .note(format!("no child is ever in {name}, so this name has no effect on the test"))
                .help(format!("the states to choose from are {}", listed(&states, 12))),
        )
    }

    /// With no tree, the children could be of any type. So only a near miss of a state in the folder is told.
    fn misspelt_state(&self, of: Mention, word: &Word) -> Option<Finding> {
        let (MachineCheck { file, machine, .. }, name) = (self.check, &word.name);
        let subject = &machine.subjects[of.subject];
        let is_alone = || file.scope.type_use(machine).is_none_or(|used| used.combinations.is_empty());
        if !subject.is_type()
            || &**subject.name() != ALL_CHILDREN
            || name.is(&Name::DEAD)
            || is_built_in(name)
            || !is_alone()
        {
            return None;
        }
        let is_unknown = !some_machine_has(file.db, file.system, Term::State(name.key()));
        let meant = is_unknown.then(|| state_meant_by(file.db, file.system, name.clone()))??;
        let message = format!("no type here has the state `{name}`");
        Some(
            self.check
                .finding(Code::UnknownChildState, word.site, self.state, message)
                .about(child_state(name))
                .suggest(Some(meant))
                .note("no node of this type is known to have children, so the name was held against all types")
                .help("correct the name; if a child's type is in no file here, add that file"),
        )
    }

    fn unknown_command(&self, to: Mention, selected: &Selected, word: &Word) -> Option<Finding> {
        let name = &word.name;
        let has_it = selected.classes.iter().any(|class| class.vocabulary.command(name).is_some());
        if has_it || self.is_excused(selected, Term::Command(name.key())) {
            return None;
        }
        let commands =
            distinct(selected.classes.iter().flat_map(|class| &class.vocabulary.commands).map(|it| &it.name));
        let finding =
            self.check.finding(Code::UnknownCommand, word.site, self.state, self.lack(to, selected, "action", name));
        let help = if commands.is_empty() {
            "it takes no commands at all".into()
        } else {
            format!("the commands to choose from are {}", listed(&commands, 12))
        };
        Some(
            finding
                .about(format!("command {name}"))
                .suggest(self.check.file.nearest(name, commands))
                .note("the command is dropped, and nothing happens")
                .help(help),
        )
    }

    fn unknown_argument(&self, selected: &Selected, command: &Word, word: &Word) -> Option<Finding> {
        let receivers: Vec<_> =
            selected.classes.iter().filter_map(|class| class.vocabulary.command(&command.name)).collect();
        let declared = distinct(receivers.iter().flat_map(|receiver| &receiver.parameters));
        (!receivers.is_empty()).then(|| self.argument("action", &command.name, declared, word))?
    }

    fn unknown_call_argument(&self, function: &Action, word: &Word) -> Option<Finding> {
        let declared = function.parameters.iter().map(|parameter| &parameter.name.name).collect();
        (!self.check.machine.has_syntax_error)
            .then(|| self.argument("function", &function.name.name, declared, word))?
    }

    fn argument(&self, what: &str, receiver: &Name, declared: Vec<&Name>, word: &Word) -> Option<Finding> {
        if declared.iter().any(|name| name.is(&word.name)) {
            return None;
        }
        let message = format!("{what} `{receiver}` has no parameter `{}`", word.name);
        let help = if declared.is_empty() {
            "it takes no arguments".into()
        } else {
            format!("it takes {}", listed(&declared, 12))
        };
        let finding = self
            .check
            .finding(Code::UnknownArgument, word.site, self.state, message)
            .about(format!("argument {}", word.name));
        Some(finding.suggest(self.check.file.nearest(&word.name, declared)).note("the value never arrives").help(help))
    }

    fn unknown_type(&self, mention: Mention, is_first_mention: bool) -> Option<Finding> {
        let file = self.check.file;
        let (Subject::Type(name) | Subject::EachOfType(name), Scope::Template { catalog, .. }) =
            (&self.check.machine.subjects[mention.subject], file.scope)
        else {
            return None;
        };
        let finding = |message| {
            self.check.finding(Code::UnknownType, mention.site, self.state, message).about(format!("type {name}"))
        };
        let dropped = |message, title, correct: &str| {
            let fix = Fix::new(title, self.check.item.range_of(mention.site), correct);
            finding(message).note("fwFSM silently drops this test or command").fix(fix)
        };
        if let Some(correct) = correct_spelling(catalog, name) {
            let message = format!("`{name}` must be written `{correct}`: fwFSM matches type names with exact case");
            return Some(dropped(message, format!("Change to {correct}"), correct));
        }
        let is_known = |name: &Name| {
            name.is(ALL_CHILDREN)
                || is_framework_type(name)
                || catalog.get(name).is_some()
                || types_in_use(file.db, file.system).contains(&name.key())
        };
        if let Some((quantifier @ ("ANY" | "ALL"), rest)) = name.split_at_checked(3)
            && !is_known(name)
            && is_known(&Name::new(rest))
        {
            let correct = format!("{quantifier}${rest}");
            let message = format!("`${name}` lacks a `$`: it must be written `${correct}`");
            return Some(dropped(message, format!("Change to ${correct}"), &correct));
        }
        let all_children = Name::new(ALL_CHILDREN);
        let known = || catalog.names().chain([&all_children]);
        if !is_known(name)
            && let Some(meant) =
                smi_syntax::slip_for(name, known().filter(|it| !it.is(self.check.name())).map(|it| &**it))
        {
            return Some(
                finding(format!("this system has no type `{name}`"))
                    .suggest(Some(meant))
                    .note("fwFSM silently drops this test or command"),
            );
        }
        if !is_first_mention || !has_nodes(file.db, file.system) || is_known(name) {
            return None;
        }
        let finding = finding(format!("this system has no type `{name}`"))
            .suggest(file.nearest(name, catalog.names()))
            .note("fwFSM drops every test and command that names it; that is harmless if it belongs to another system");
        Some(Finding { severity: Severity::Info, ..finding })
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{CELL, TWO_CELLS, check};
    use crate::source::codes::{Code, Severity};

    #[test]
    fn names_that_parent_and_child_must_agree_on() {
        let rack = "--- Rack.fsm\nclass: Rack\nstate: A
when ( $ANY$Cell in_state {GOOD,DEAD,BAT} ) stay_in_state ! <- unknown-child-state
when ( $ANY$FwCHILDREN in_state {BAD,A,NOWHERE} ) stay_in_state ! <- unknown-child-state
action: GO\ndo RESET(LEVEL=1) $ALL$Cell\ndo GO $ALL$FwCHILDREN\ndo GO $ALL$Cell ! <- unknown-command
do RESET(LEVL=1) $ALL$FwCHILDREN ! <- unknown-argument\ndo RESET $ALL$cell ! <- unknown-type\ndo RESET $ALL$Elsewhere\n";
        let fixture = check(&format!("{rack}{CELL}{TWO_CELLS}"));
        let of_types: Vec<_> = fixture.of_code(Code::UnknownType).iter().map(|it| it.severity).collect();
        assert_eq!(of_types, [Severity::Warning, Severity::Info]);
        // Nothing is said about children whose type is unknown.
        check(&rack.replace("! <- ", "! ").replace("$cell", "$Cell"));
    }
}

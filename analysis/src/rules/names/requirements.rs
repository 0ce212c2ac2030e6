//! The names in a requirements file. A wrong one would make a requirement hold for no reason, so each is an error.

use crate::finding::Finding;
use crate::model::{Claim, Device, Machine, Mention, Name, Operator, Requirement, Subject, Use, Word};
use crate::query::checks::FileCheck;
use crate::source::codes::{Code, Severity};
use crate::source::declarations::requirements_in;
use crate::source::span::Span;
use crate::system::lookup::binding_of;
use crate::system::network::NodeId;
use crate::text::wording::listed;
use rustc_hash::FxHashMap;

pub fn check(check: &FileCheck, found: &mut Vec<Finding>) {
    let Some(file) = requirements_in(check.db, check.file) else { return };
    let error = |code, site, message: String| Finding {
        severity: Severity::Error,
        ..Finding::new(code, check.span(0, site), message)
    };
    found.extend(file.systems.iter().skip(1).map(|it| {
        error(Code::DuplicateName, it.site, "a file is about one system: put this one in a file of its own".into())
    }));
    let mut seen = FxHashMap::default();
    for Requirement { name, .. } in &file.claims {
        if *seen.entry(name.name.key()).or_insert(name.site) != name.site || name.name.is("deadlock") {
            found.push(error(
                Code::DuplicateName,
                name.site,
                format!("there is a requirement `{}` already", name.name),
            ));
        }
    }
    let binding = match (binding_of(check.db, check.system, file).map_err(|it| it.to_string()), file.systems.first()) {
        (Ok(binding), _) => binding,
        (Err(message), Some(top)) => return found.push(error(Code::UndeclaredName, top.site, message)),
        (Err(message), None) => {
            if found.is_empty() {
                found.push(Finding::new(Code::SyntaxError, Span::of_text(check.file, Default::default()), message));
            }
            return;
        }
    };
    let network = binding.top.network;
    let selected: Vec<Vec<NodeId>> = file.subjects.iter().map(|subject| binding.selected(subject)).collect();
    let lacks = |code, of: Mention, word: &Word, what: &str, known: Vec<&Name>| {
        (!selected[of.subject].is_empty() && !known.iter().any(|name| name.is(&word.name))).then(|| {
            let finding =
                error(code, word.site, format!("`{}` has no {what} `{}`", file.subjects[of.subject].name(), word.name));
            let finding = finding.suggest(check.nearest(&word.name, known.iter().copied()));
            if known.is_empty() { finding } else { finding.help(format!("it has {}", listed(&known, 12))) }
        })
    };
    file.for_each_use(|used| match used {
        Use::Subject(Mention { subject, site }) if selected[subject].is_empty() => {
            let name = file.subjects[subject].name();
            let known = binding.nodes.iter().flat_map(|&node| [&network.nodes[node].name, &network.kind_of(node).name]);
            found.push(
                error(
                    Code::UndeclaredName,
                    site,
                    format!("nothing at or below `{}` answers to `{name}`", binding.top.name()),
                )
                .suggest(check.nearest(name, known)),
            );
        }
        Use::ChildState { of, name } => {
            found.extend(lacks(
                Code::UnknownChildState,
                of,
                name,
                "state",
                binding.kinds(&selected[of.subject]).into_iter().flat_map(|kind| &kind.states).collect(),
            ));
        }
        Use::Command { to, name, .. } => {
            let machines: Option<Vec<&Machine>> =
                binding.kinds(&selected[to.subject]).into_iter().map(|kind| kind.machine()).collect();
            let commands = |machines: Vec<&'_ Machine>| {
                machines
                    .into_iter()
                    .flat_map(|it| &it.vocabulary.commands)
                    .map(|it| it.name.clone())
                    .collect::<Vec<_>>()
            };
            found.extend(
                machines
                    .map(commands)
                    .and_then(|known| lacks(Code::UnknownCommand, to, name, "action", known.iter().collect())),
            );
        }
        _ => {}
    });
    for test in file.conditions.tests.iter().filter(|test| matches!(file.subjects[test.of.subject], Subject::Object(_)))
    {
        let name = file.subjects[test.of.subject].name();
        if selected[test.of.subject].first().is_some_and(|&node| !network.nodes[node].name.is(name)) {
            found.push(error(
                Code::UndeclaredName,
                test.of.site,
                format!("`{name}` is a type: write `$ANY${name}` or `$ALL${name}`"),
            ));
        }
    }
    for Device { of, .. } in
        file.devices.iter().filter(|it| selected[it.of.subject].iter().any(|&node| !network.kind_of(node).is_device))
    {
        found.push(error(
            Code::UndeclaredName,
            of.site,
            format!(
                "`{}` is not a device: its own clauses and actions say how it behaves",
                file.subjects[of.subject].name()
            ),
        ));
    }
    for requirement in &file.claims {
        let Claim::AfterCommand(command, to) = &requirement.claim else { continue };
        let reaches =
            |operator: &&Operator| selected[to.subject].iter().any(|node| selected[operator.to.subject].contains(node));
        let is_sent = file
            .operators
            .iter()
            .filter(reaches)
            .flat_map(|operator| &operator.commands)
            .any(|sent| sent.name.is(&command.name));
        if !is_sent
            && !selected[to.subject].is_empty()
            && !found.iter().any(|it| it.span == check.span(0, command.site))
        {
            let (command_name, node) = (&command.name, file.subjects[to.subject].name());
            let finding = error(
                Code::UnknownCommand,
                command.site,
                format!("no operator sends {command_name} to `{node}`, so this would never be tested"),
            );
            found.push(finding.help(format!("add `operator sends {command_name} to {node}`")));
        }
    }
}

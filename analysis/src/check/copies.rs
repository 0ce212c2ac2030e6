//! The findings in generated domains. Their classes are copies of types, so the fault lies in the type, or else the
//! domain is older than the type's last change.

use super::missing_types;
use crate::finding::Finding;
use crate::finding::evidence::Evidence;
use crate::model::{ClauseId, Destination, Key, Machine, Name, Response, Use, instructions};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::resting::living;
use crate::source::codes::Code;
use crate::source::declarations::{DeclarationId, machine_at};
use crate::source::inputs::{FileKind, SourceFile, file_name};
use crate::system::catalog::catalog;
use crate::system::generated::generated_domain;
use rustc_hash::FxHashMap;

/// The name of the type that a generated class was made from.
pub fn type_of_copy(check: MachineCheck) -> Option<Name> {
    let FileCheck { db, system, file, .. } = *check.file;
    let generated = (file.kind(db) == FileKind::Domain).then(|| generated_domain(db, system, file))?;
    generated.copies.get(&check.index).cloned().or(check.machine.framework_type().map(Name::new))
}

fn template_of<'a>(check: MachineCheck<'a>) -> Option<(DeclarationId, &'a Machine)> {
    let declaration = catalog(check.file.db, check.file.system).get(&type_of_copy(check)?)?.declaration;
    Some((declaration, machine_at(check.file.db, declaration)?))
}

/// `findings_of` gives the findings of the same rules in a type's file.
pub fn mark<'a>(check: &'a FileCheck<'a>, found: &mut [Finding], findings_of: impl Fn(SourceFile) -> &'a [Finding]) {
    let FileCheck { db, system, file, .. } = *check;
    if found.is_empty() || file.kind(db) != FileKind::Domain {
        return;
    }
    let generated = generated_domain(db, system, file);
    let types: FxHashMap<&str, &Name> =
        generated.copies.iter().filter_map(|(&item, name)| Some((&**check.machine(item)?.name(), name))).collect();
    for finding in found {
        let copy = finding.machine.as_ref().and_then(|_| check.machine_at_offset(finding.span.sml_range().start()));
        let template = copy.and_then(|copy| Some((copy, template_of(copy)?)));
        let is_stale = template.is_some_and(|(copy, (declaration, template))| {
            let is_stale = is_stale(finding, copy, template, findings_of(declaration.file));
            finding.copied_from = (!is_stale).then_some(declaration.file);
            // The domain has classes for all the children, where the folder may lack their types.
            let is_of_resting = matches!(finding.evidence, Evidence::Resting(_));
            is_stale && !(is_of_resting && has_unknown_children(check, declaration))
        });
        if !generated.is_generated() {
            continue;
        }
        finding.fixes.clear();
        for text in [&mut finding.message].into_iter().chain(&mut finding.notes) {
            *text = with_type_names(text, &types);
        }
        let help = match (template, copy.and_then(type_of_copy)) {
            (Some((_, (declaration, template))), _) if is_stale => {
                let state = if finding.code == Code::SyntaxError { "damaged, or older" } else { "older" };
                finding.message =
                    format!("this domain is {state} than its type `{}`: {}", template.name.name, finding.message);
                finding.cause = "outdated domains".into();
                format!(
                    "{} no longer has this fault, but the domain is what runs: import the type if you changed only its file, and generate the FSM again",
                    file_name(db, declaration.file)
                )
            }
            (_, Some(type_name)) => {
                format!("this file is generated: mend the type `{type_name}`, and generate the FSM again")
            }
            (_, None) => "this file is generated: generate the FSM again, and see what fwFSM reports".into(),
        };
        finding.help = Some(help);
        missing_types::reword(check, finding);
    }
}

fn has_unknown_children(check: &FileCheck, declaration: DeclarationId) -> bool {
    let file = FileCheck::new(check.db, check.system, declaration.file);
    file.machine(declaration.item)
        .is_none_or(|it| it.contexts(false).iter().any(|context| living(it, context).is_none()))
}

fn with_type_names(text: &str, types: &FxHashMap<&str, &Name>) -> String {
    let is_border = |letter: char| !letter.is_ascii_alphanumeric() && !"_&:-".contains(letter);
    let mut renamed = String::with_capacity(text.len());
    for part in text.split_inclusive(is_border) {
        let word = part.trim_end_matches(is_border);
        renamed += types.get(word).map_or(word, |name| name);
        renamed += &part[word.len()..];
    }
    renamed
}

/// Whether the copy has a fault that its type has lost.
fn is_stale(finding: &Finding, copy: MachineCheck, template: &Machine, of_its_file: &[Finding]) -> bool {
    let mut of_type = of_its_file.iter().filter(|it| it.machine.as_ref() == Some(&template.name.name));
    let states = |it: &'_ Finding| -> Vec<Key> { it.evidence.cycle().iter().map(|step| step.state.key()).collect() };
    let is_same = |it: &Finding| {
        it.code == finding.code
            && it.state.as_ref().map(Key) == finding.state.as_ref().map(Key)
            && states(it) == states(finding)
    };
    // A type that is half typed is not checked in full, so nothing can be told from what it lacks.
    if template.has_syntax_error
        || template.body.states.is_empty()
        || of_type.any(|it| is_same(it) || it.code == Code::Undecided)
    {
        return false;
    }
    match (finding.code, &finding.evidence) {
        // A clause may be dead in one node and alive in its type.
        (Code::DeadWhen | Code::UnreachableState | Code::OneWayStates | Code::Undecided, _) => false,
        // An error in the type holds these back there.
        (_, Evidence::Resting(_)) => !of_its_file.iter().any(|it| {
            it.machine.as_ref() == Some(&template.name.name) && it.holds_back_checks() && it.code != Code::LocalLoop
        }),
        // So may a name be one that only other nodes' children have.
        (Code::UnknownChildState | Code::UnknownCommand | Code::UnknownArgument, _) => {
            !uses_name(template, &copy.file.outline.text[finding.span.range])
        }
        // The tree of types sees through the borders of domains, so where a loop crosses one its answer is the better.
        (_, Evidence::CommandLoop { clause, tree }) => {
            let crosses_border = tree.iter().flat_map(|line| &line.nodes).any(|node| node.contains("::"));
            !crosses_border || !has_clause(template, copy.machine, clause.id())
        }
        _ => true,
    }
}

fn uses_name(template: &Machine, wanted: &str) -> bool {
    let mut is_used = false;
    template.body.for_each_use(|_, used| match used {
        Use::ChildState { name, .. } => is_used |= name.name.is(wanted),
        Use::Command { name, arguments, .. } => {
            is_used |= name.name.is(wanted) || arguments.iter().any(|it| it.name.name.is(wanted))
        }
        _ => {}
    });
    is_used
}

/// Whether the type still has a clause that tests the same states and runs an action with the same ends.
fn has_clause(template: &Machine, copy: &Machine, clause: ClauseId) -> bool {
    let essence = |machine: &Machine, clause: ClauseId| {
        let (body, when) = (&machine.body, machine.body.when(clause));
        let Response::Do { name, action: Some(action) } = &when.response else { return None };
        let ends = instructions(&body.states[clause.state].actions[*action].block).flat_map(|it| it.op.destinations());
        let ends: Vec<Key> = ends.filter_map(Destination::state).map(|state| machine.state_name(state).key()).collect();
        let tested: Vec<Key> =
            when.condition.tests(body).flat_map(|test| &test.states).map(|word| word.name.key()).collect();
        Some((machine.state_name(clause.state).key(), name.name.key(), ends, tested))
    };
    let Some((state, action, ends, tested)) = essence(copy, clause) else { return false };
    let mut own = template.body.clauses().filter_map(|(clause, _)| essence(template, clause));
    own.any(|it| (&it.0, &it.1, &it.2) == (&state, &action, &ends) && tested.iter().all(|name| it.3.contains(name)))
}

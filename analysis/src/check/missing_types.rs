//! A class that a generated domain uses and does not declare. fwFSM lacked its type, which is what users can mend.

use crate::finding::Finding;
use crate::model::{Name, strip_prefix, strip_suffix};
use crate::query::checks::FileCheck;
use crate::source::codes::Code;
use crate::source::inputs::FileKind;
use crate::system::catalog::catalog;
use crate::system::generated::generated_domain;
use crate::system::scope::Scope;

/// The type whose absence a finding shows.
pub fn missing_type(check: &FileCheck, finding: &Finding) -> Option<Name> {
    let FileCheck { db, system, file, scope: Scope::Plain { domain, .. }, .. } = *check else { return None };
    let is_of_class =
        finding.code == Code::UndeclaredName && finding.machine.is_none() && file.kind(db) == FileKind::Domain;
    let generated = is_of_class.then(|| generated_domain(db, system, file)).filter(|it| it.is_generated())?;
    let class = &check.outline.text[finding.span.range];
    let stem = strip_suffix(class, "_CLASS")?;
    let mut objects = domain.objects.iter().filter(|object| object.class_name.is(class));
    let by_node =
        objects.find_map(|object| generated.type_of(&object.name).filter(|it| strip_suffix(stem, it).is_some()));
    Some(by_node.cloned().unwrap_or_else(|| Name::new(strip_prefix(stem, "ASS_").unwrap_or(stem))))
}

pub fn reword(check: &FileCheck, finding: &mut Finding) {
    let Some(name) = missing_type(check, finding) else { return };
    let class = &check.outline.text[finding.span.range];
    // The state manager's log names the class.
    finding.message =
        format!("the type `{name}` is missing, so this domain will not start: class `{class}` is not declared");
    finding.help = Some(match catalog(check.db, check.system).get(&name) {
        Some(_) => {
            format!("fwFSM did not have `{name}` when it wrote this file: import it, and generate the FSM again")
        }
        None => format!("create or import the type `{name}` in fwFSM, and generate the FSM again"),
    });
}

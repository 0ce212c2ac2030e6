//! The colours of states.

use crate::model::Name;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::database::Db;
use crate::source::declarations::DeclarationId;
use crate::source::inputs::{SourceFile, System};
use crate::system::domain::domain;
use crate::system::generated::type_of_class;

/// The colour names of the JCOP framework, in shades that black text can be read on.
pub const FWFSM_COLOURS: [(&str, &str); 9] = [
    ("FwStateOKPhysics", "#4ade9b"),
    ("FwStateOKNotPhysics", "#7db4ff"),
    ("FwStateAttention1", "#ffe95c"),
    ("FwStateAttention2", "#ffad42"),
    ("FwStateAttention3", "#ff7a70"),
    ("FwStateStandby", "#8fe3e8"),
    ("FwStateShutdown", "#b3a9f5"),
    ("FwDead", "#b0b0b0"),
    ("_3DFace", "#dcdcdc"),
];
const NO_COLOUR: &str = "#f2f2f2";

/// Always `#rrggbb`, whatever the comment holds. WinCC OA also writes colours as `{r,g,b}`.
pub fn colour(written: Option<&str>) -> String {
    let written = written.unwrap_or_default();
    let named = FWFSM_COLOURS.iter().find(|(name, _)| name.eq_ignore_ascii_case(written));
    let parts: Result<Vec<u8>, _> =
        written.trim_matches(['{', '}']).split(',').map(|part| part.trim().parse()).collect();
    match (named, parts.as_deref()) {
        (Some((_, shade)), _) => (*shade).into(),
        // Halfway to white, so that black text can be read on it.
        (None, Ok(parts @ [_, _, _])) => {
            parts.iter().fold("#".into(), |shade, part| format!("{shade}{:02x}", 128 + part / 2))
        }
        _ => NO_COLOUR.into(),
    }
}

/// For each state of an object of a domain. A generated class has no colours, so those of its type count.
pub fn colours_of_object(db: &dyn Db, system: System, file: SourceFile, object: &str) -> Vec<(Name, String)> {
    let domain = domain(db, file);
    let Some(item) = domain.object_id(&Name::new(object)).and_then(|id| domain.objects[id].machine) else {
        return Vec::new();
    };
    let own = DeclarationId { file, item };
    let DeclarationId { file, item } = type_of_class(db, system, own).unwrap_or(own);
    let check = FileCheck::new(db, system, file);
    let of_machine = |it: MachineCheck| {
        it.machine
            .body
            .states
            .iter()
            .filter_map(|state| Some((state.name.name.clone(), colour(Some(it.colour(state)?)))))
            .collect()
    };
    check.machine(item).map(of_machine).unwrap_or_default()
}

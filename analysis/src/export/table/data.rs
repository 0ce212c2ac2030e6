//! What a table holds. docs/table.md describes its JSON.

use super::conditions::Written;
use crate::export::place::Place;
use crate::model::Name;
use crate::semantics::settling::End;
use serde::{Serialize, Serializer};

#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Table {
    pub(super) version: u32,
    pub machine: String,
    /// Where its name stands.
    #[serde(flatten)]
    pub(super) place: Place,
    /// A description of each of the machine's contexts.
    pub(super) contexts: Vec<String>,
    /// The one that is shown.
    pub(super) context: usize,
    /// Those that it can reach.
    pub(super) states: Vec<Name>,
    /// As `#rrggbb`, for each state that has one.
    #[serde(serialize_with = "as_map")]
    pub(super) colours: Vec<(Name, String)>,
    /// Whether it has only what differs from another version.
    pub(super) is_difference: bool,
    /// It tells too many situations apart, so there are no rows.
    pub undecided: bool,
    pub(super) rows: Vec<Row>,
    pub(super) commands: Vec<Command>,
    pub(super) notes: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct Row {
    #[serde(serialize_with = "as_sml")]
    pub(super) when: Written,
    #[serde(serialize_with = "as_rests")]
    pub(super) rests: Vec<(Name, End)>,
    /// The same for the other version.
    #[serde(serialize_with = "as_rests", skip_serializing_if = "Vec::is_empty")]
    pub(super) against: Vec<(Name, End)>,
    /// States that follow the children end in different ones.
    pub(super) past_matters: bool,
    pub(super) spins: bool,
    /// Those that fire.
    pub(super) clauses: Vec<Clause>,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct Clause {
    pub(super) state: Name,
    pub(super) text: String,
    #[serde(flatten)]
    pub(super) place: Place,
}

/// For each state, where a command can end. `None` where it is dropped.
pub(super) type Effects = Vec<(Name, Option<Vec<Name>>)>;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Command {
    pub(super) name: Name,
    #[serde(serialize_with = "as_map")]
    pub(super) ends: Effects,
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub(super) against: Effects,
    #[serde(skip)]
    pub(super) places: Vec<Option<Place>>,
}

fn as_map<S: Serializer, T: Serialize>(pairs: &[(Name, T)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

fn as_rests<S: Serializer>(ends: &[(Name, End)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(ends.iter().map(|(state, end)| (state, if let End::Rests(it) = end { Some(it) } else { None })))
}

fn as_sml<S: Serializer>(condition: &Written, out: S) -> Result<S::Ok, S::Error> {
    condition.sml().serialize(out)
}

pub(super) fn are_same_ends(a: &Option<Vec<Name>>, b: &Option<Vec<Name>>) -> bool {
    let within = |a: &[Name], b: &[Name]| a.iter().all(|own| b.iter().any(|other| other.is(own)));
    a.as_ref().zip(b.as_ref()).map_or(a.is_none() == b.is_none(), |(a, b)| within(a, b) && within(b, a))
}

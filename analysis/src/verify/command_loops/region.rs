//! A few nodes that are solved together, over the shapes of their other children.

use crate::model::{ClauseId, Name, StateId, SubjectId};
use crate::semantics::comparison::Answers;
use crate::system::network::NodeKind;
use crate::system::shapes::ShapeId;

pub struct Region {
    pub members: Vec<Member>,
    pub frontier: Vec<Frontier>,
    /// A clause of the first member that must fire and send a command.
    pub goal: Option<ClauseId>,
}

pub struct Member {
    pub kind: usize,
    pub state: Option<StateId>,
    /// From outside the region.
    pub commands: Commands,
    /// Children that are members too, and what selects them.
    pub inner_children: Vec<(usize, u32)>,
}

/// Children outside the region that no member can tell apart.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Frontier {
    pub shape: ShapeId,
    pub count: usize,
    /// The members above them, and what selects them there.
    pub parents: Vec<(usize, u32)>,
    /// What another parent has already settled.
    pub state: Option<StateId>,
    pub commands: Commands,
}

impl Frontier {
    pub fn free(shape: ShapeId, count: usize, parents: Vec<(usize, u32)>) -> Frontier {
        Frontier { shape, count, parents, state: None, commands: Commands::new() }
    }
}

#[derive(Default)]
pub struct Solution {
    pub states: Vec<StateId>,
    /// For each member, the answers to its comparisons.
    pub answers: Vec<Answers>,
    /// For each part of the frontier, the states that its children occupy.
    pub occupied: Vec<Vec<StateId>>,
    /// What each member, and then each part of the frontier, is sent.
    pub received: Vec<Commands>,
}

/// A child as its parent sees it: an index into the members followed by the frontier.
pub struct Seen<'a> {
    pub index: usize,
    pub kind: &'a NodeKind,
    pub subjects: &'a [SubjectId],
}

impl Seen<'_> {
    pub fn answers_to(&self, subject: SubjectId) -> bool {
        self.subjects.binary_search(&subject).is_ok()
    }
}

/// Names of commands, sorted and without repeats.
pub type Commands = smallvec::SmallVec<[Name; 2]>;

pub fn add_command(commands: &mut Commands, name: &Name) -> bool {
    let is_new = !commands.iter().any(|known| known.is(name));
    if is_new {
        let at = commands.partition_point(|known| known < name);
        commands.insert(at, name.clone());
    }
    is_new
}

//! A context: the children that a machine can see, and the states that each can take.

pub mod busy;
pub mod plain;
pub mod template;

use crate::model::{Colour, Key, Machine, Name, Subject, SubjectId, Vocabulary};
use crate::source::declarations::DeclarationId;
use rustc_hash::FxHashSet;

/// Free of names of objects and of counts that make no difference, so that equal contexts are solved once.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Context {
    pub groups: Vec<Group>,
    /// One for each of the machine's subjects.
    pub roles: Vec<Role>,
}

/// Children that the machine cannot tell apart.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Group {
    /// What selects them, sorted.
    pub subjects: Vec<SubjectId>,
    /// What still selects one that is excluded, if it can be.
    pub when_excluded: Option<Vec<SubjectId>>,
    /// The same for each way in which one can be missing from sets that it is only inserted in.
    pub absences: Vec<Membership>,
    pub states: Vec<Name>,
    /// One for each state, where it is asked where the machine rests and these children count. Otherwise none.
    pub colours: Vec<Option<Colour>>,
    /// They may also be in a state that the machine never names.
    pub has_other_state: bool,
    /// How many there are, or `None` if there are as many as any situation needs.
    pub count: Option<u32>,
    pub may_be_absent: bool,
    /// The one child is the machine's own object, and so always in its current state.
    pub is_self: bool,
    /// One of them may stay busy, so that the clauses that test them are skipped.
    pub may_be_busy: bool,
    pub trust: Trust,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Membership {
    pub subjects: Vec<SubjectId>,
    pub when_excluded: Option<Vec<SubjectId>>,
}

/// At least one child of a group is like this.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Presence {
    pub excluded: bool,
    /// An index into the group's absences; `None` if it is in all its sets.
    pub absence: Option<u8>,
    /// An index into the group's states; `None` is any other state.
    pub state: Option<usize>,
}

impl Presence {
    /// One that is in all its sets.
    pub fn member(state: Option<usize>) -> Presence {
        Presence { excluded: false, absence: None, state }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Trust {
    Known,
    /// Chosen at run time, or named in a way that we cannot follow.
    Assumed,
    /// Stands in for a name that is reported as undeclared.
    Undeclared,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Role {
    /// The groups that the subject selects.
    pub groups: Vec<usize>,
    /// It names a type that the node lacks, so fwFSM deletes whatever mentions it.
    pub deleted: bool,
    /// Members come and go at run time.
    pub changes: bool,
    /// For a set that the machine changes, the other subjects that may change with it, such as its unions.
    pub overlaps: Vec<SubjectId>,
    /// It may name the machine's own object.
    pub may_be_self: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Domain,
    KnownNodes,
    /// A template that no known node with children uses.
    Alone,
}

/// A context, with the names that it leaves out.
#[derive(Debug, Clone)]
pub struct Surroundings {
    pub context: Context,
    /// One for each group.
    pub members: Vec<Members>,
    /// The nodes or objects that are in this context.
    pub nodes: Vec<Name>,
    pub origin: Origin,
}

#[derive(Debug, Clone)]
pub struct Members {
    pub type_name: Name,
    pub class: Option<DeclarationId>,
    /// Their names, where the machine's text or its domain gives them.
    pub objects: Vec<Name>,
    pub count: Option<u32>,
    /// For each of the group's absences, the sets that it is missing from.
    pub absent_from: Vec<Vec<Name>>,
}

impl Members {
    fn unnamed(type_name: Name, class: Option<DeclarationId>, count: Option<u32>) -> Members {
        Members { type_name, class, objects: Vec::new(), count, absent_from: Vec::new() }
    }
}

impl Surroundings {
    fn new(machine: &Machine, origin: Origin, nodes: Vec<Name>) -> Surroundings {
        let context = Context { groups: Vec::new(), roles: vec![Role::default(); machine.subjects.len()] };
        Surroundings { context, members: Vec::new(), nodes, origin }
    }

    fn add(&mut self, mut group: Group, members: Members) {
        let ways = (group.states.len() + usize::from(group.has_other_state)).max(1);
        let ways = ways * group.memberships().count();
        group.count = members.count.filter(|&count| (count as usize) < ways || group.is_self);
        group.subjects.iter().for_each(|&subject| self.context.roles[subject].groups.push(self.members.len()));
        self.context.groups.push(group);
        self.members.push(members);
    }

    /// Adds children about which only the subjects that select them are known.
    fn add_unknown(&mut self, tested: &Tested, subjects: Vec<SubjectId>, name: &Subject, trust: Trust) {
        let plural = name.is_plural();
        let group = Group { may_be_absent: plural, trust, ..Group::of(tested, subjects, None, false) };
        let objects = if plural { Vec::new() } else { vec![name.name().clone()] };
        self.add(group, Members { objects, ..Members::unnamed(name.name().clone(), None, (!plural).then_some(1)) });
    }
}

/// The states that a machine tests each subject for.
pub struct Tested<'a>(Vec<Vec<&'a Name>>);

impl<'a> Tested<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        let mut by_subject = vec![Vec::new(); machine.subjects.len()];
        for test in &machine.body.tests {
            by_subject[test.of.subject].extend(test.states.iter().map(|state| &state.name));
        }
        Tested(by_subject)
    }

    pub fn any(&self, subjects: &[SubjectId]) -> bool {
        subjects.iter().any(|&subject| !self.0[subject].is_empty())
    }

    pub fn states(&self, subjects: &[SubjectId]) -> impl Iterator<Item = &'a Name> {
        subjects.iter().flat_map(|&subject| self.0[subject].iter().copied())
    }
}

impl Group {
    /// Children of a class, or of an unknown one: those take the states that they are tested for, and one other.
    fn of(tested: &Tested, subjects: Vec<SubjectId>, class: Option<&Vocabulary>, may_die: bool) -> Group {
        let mut states = class.map(|class| class.states.clone()).unwrap_or_default();
        if may_die && class.is_some_and(|class| !class.has_state(&Name::DEAD)) {
            states.push(Name::DEAD);
        }
        if !class.is_some_and(Vocabulary::is_complete) {
            let mut seen: FxHashSet<Key> = states.iter().map(Name::key).collect();
            states.extend(tested.states(&subjects).filter(|state| seen.insert(state.key())).cloned());
        }
        Group {
            subjects,
            when_excluded: None,
            absences: Vec::new(),
            states,
            colours: Vec::new(),
            has_other_state: class.is_none_or(|class| class.states.is_empty()),
            count: None,
            may_be_absent: false,
            is_self: false,
            may_be_busy: false,
            trust: Trust::Known,
        }
    }

    pub fn colour(&self, presence: Presence) -> Option<Colour> {
        *self.colours.get(presence.state?)?
    }

    /// Each way in which a child can be in the machine's sets, as a presence with no state. The first is in all.
    pub fn memberships(&self) -> impl Iterator<Item = Presence> {
        let absences = (0..).map(Some).zip(self.absences.iter().map(|it| &it.when_excluded));
        [(None, &self.when_excluded)].into_iter().chain(absences).flat_map(|(absence, when_excluded)| {
            let exclusions = [false].into_iter().chain(when_excluded.as_ref().map(|_| true));
            exclusions.map(move |excluded| Presence { excluded, absence, state: None })
        })
    }

    /// What selects such a child.
    pub fn selecting(&self, presence: Presence) -> &[SubjectId] {
        let absence = presence.absence.and_then(|index| self.absences.get(usize::from(index)));
        let (subjects, when_excluded) =
            absence.map_or((&self.subjects, &self.when_excluded), |it| (&it.subjects, &it.when_excluded));
        when_excluded.as_ref().filter(|_| presence.excluded).unwrap_or(subjects)
    }

    pub fn selects(&self, subject: SubjectId, presence: Presence) -> bool {
        self.selecting(presence).binary_search(&subject).is_ok()
    }

    /// It does, where the child is in all its sets.
    pub fn can_select(&self, subject: SubjectId) -> bool {
        self.subjects.binary_search(&subject).is_ok()
    }
}

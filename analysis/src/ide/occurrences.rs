//! What each name in a declaration refers to. Navigation, rename, hover and colouring all read this.

use crate::model::{
    Action, Argument, Body, Declaration, Enclosure, Key, Machine, Mention, Name, Parameter, Requirements, Response,
    StateId, Subject, SubjectId, Use, Vocabulary, WithIds, Word,
};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::declarations::DeclarationId;
use crate::source::outline::Item;
use crate::system::binding::Top;
use crate::system::lookup::binding_of;
use crate::system::scope::{Scope, Selected};
use smallvec::{SmallVec, smallvec};
use smi_syntax::{TextRange, TextSize};
use std::cell::OnceCell;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SymbolKind {
    /// A class or an fwFSM type.
    Class,
    Object,
    Set,
    State,
    Action,
    Function,
    Parameter,
}

/// Which thing of its kind and name a symbol is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Owner {
    /// The declaration that is it, or that holds it.
    pub declaration: DeclarationId,
    /// For a parameter, its action or function. Actions of one name in several states are one command.
    pub routine: Option<(SymbolKind, Key)>,
}

#[derive(Debug, Clone)]
pub struct Occurrence {
    /// In the file as SML.
    pub range: TextRange,
    pub name: Name,
    pub kind: SymbolKind,
    /// Several where a test or a command reaches children of several classes; none if it is undeclared or unknown.
    pub owners: SmallVec<[Owner; 1]>,
    pub is_declaration: bool,
    /// What the test or command is addressed to.
    pub through: Option<SubjectId>,
    pub state: Option<StateId>,
}

impl Occurrence {
    pub fn means_the_same(&self, other: &Occurrence) -> bool {
        self.kind == other.kind
            && self.name.is(&other.name)
            && self.owners.iter().any(|owner| other.owners.contains(owner))
    }
}

pub fn at<'a>(check: &'a FileCheck<'a>, offset: TextSize) -> Option<(usize, Occurrence)> {
    let item = check.outline.item_at(offset)?;
    let touching = in_item(check, item).into_iter().filter(|it| it.range.contains_inclusive(offset));
    touching.max_by_key(|it| it.range.start()).map(|occurrence| (item, occurrence))
}

pub fn in_item<'a>(check: &'a FileCheck<'a>, index: usize) -> Vec<Occurrence> {
    let item = &check.outline.items[index];
    let mut list = List {
        check,
        item,
        declaration: DeclarationId { file: check.file, item: index },
        state: None,
        found: Vec::new(),
    };
    match &item.lowered.declaration {
        Declaration::Instance(instance) => {
            list.declare(SymbolKind::Object, &instance.name, None);
            instance.class.iter().for_each(|class| list.global(SymbolKind::Class, class));
        }
        Declaration::Set(set) => {
            list.declare(SymbolKind::Set, &set.name, None);
            set.class.iter().for_each(|class| list.global(SymbolKind::Class, class));
            set.members
                .iter()
                .for_each(|it| list.global(if set.is_union { SymbolKind::Set } else { SymbolKind::Object }, it));
        }
        Declaration::Requirements(file) => list.requirements(file),
        _ => check.machine(index).into_iter().for_each(|machine| list.machine(machine)),
    }
    list.found
}

struct List<'a> {
    check: &'a FileCheck<'a>,
    item: &'a Item,
    declaration: DeclarationId,
    state: Option<StateId>,
    found: Vec<Occurrence>,
}

fn routine_id(state: Option<StateId>, routine: &Action) -> Option<(SymbolKind, Key)> {
    Some((if state.is_some() { SymbolKind::Action } else { SymbolKind::Function }, routine.name.name.key()))
}

impl List<'_> {
    fn add(&mut self, kind: SymbolKind, word: &Word, owners: SmallVec<[Owner; 1]>) -> &mut Occurrence {
        let (range, name) = (self.item.range_of(word.site), word.name.clone());
        self.found.push_mut(Occurrence {
            range,
            name,
            kind,
            owners,
            is_declaration: false,
            through: None,
            state: self.state,
        })
    }

    fn declare(&mut self, kind: SymbolKind, word: &Word, routine: Option<(SymbolKind, Key)>) {
        self.add(kind, word, smallvec![Owner { declaration: self.declaration, routine }]).is_declaration = true;
    }

    fn own(&mut self, kind: SymbolKind, word: &Word, is_declared: bool, routine: Option<(SymbolKind, Key)>) {
        self.add(
            kind,
            word,
            is_declared.then_some(Owner { declaration: self.declaration, routine }).into_iter().collect(),
        );
    }

    fn global(&mut self, kind: SymbolKind, word: &Word) {
        let name = &word.name;
        let declaration = match self.check.scope {
            Scope::Template { catalog, .. } => {
                catalog.get(name).filter(|_| kind == SymbolKind::Class).map(|entry| entry.declaration)
            }
            Scope::Plain { file, domain, .. } => match kind {
                SymbolKind::Class => domain.class(name).map(|class| class.item),
                SymbolKind::Set => domain.set_id(name).map(|set| domain.sets[set].item),
                _ => domain.object_id(name).and_then(|object| domain.objects[object].item),
            }
            .map(|item| DeclarationId { file, item }),
        };
        self.add(kind, word, declaration.map(|declaration| Owner { declaration, routine: None }).into_iter().collect());
    }

    fn parameter(&mut self, body: &Body, place: Enclosure, word: &Word) {
        let declares = |parameters: &[Parameter]| parameters.iter().any(|parameter| parameter.name.name.is(&word.name));
        match place.routine.filter(|routine| declares(&routine.parameters)) {
            Some(routine) => self.own(SymbolKind::Parameter, word, true, routine_id(place.state, routine)),
            None => self.own(SymbolKind::Parameter, word, declares(&body.parameters), None),
        }
    }

    fn machine(&mut self, check: MachineCheck) {
        let (machine, body) = (check.machine, &*check.machine.body);
        self.declare(if machine.is_class { SymbolKind::Class } else { SymbolKind::Object }, &machine.name, None);
        body.parameters.iter().for_each(|parameter| self.declare(SymbolKind::Parameter, &parameter.name, None));
        for (id, state) in body.states.iter().with_ids::<StateId>() {
            self.state = Some(id);
            self.declare(SymbolKind::State, &state.name, None);
            for when in &state.whens {
                if let Response::Stay(Some(word)) = &when.response {
                    self.own(SymbolKind::State, word, machine.vocabulary.has_state(&word.name), None);
                }
            }
        }
        for (state, routine) in body.routines() {
            self.state = state;
            self.declare(if state.is_some() { SymbolKind::Action } else { SymbolKind::Function }, &routine.name, None);
            routine
                .parameters
                .iter()
                .for_each(|it| self.declare(SymbolKind::Parameter, &it.name, routine_id(state, routine)));
        }
        let cache: Vec<OnceCell<Selected>> = machine.subjects.iter().map(|_| OnceCell::new()).collect();
        let selected = |mention: Mention| {
            cache[mention.subject]
                .get_or_init(|| check.file.scope.selected(machine, &machine.subjects[mention.subject]))
        };
        body.for_each_use(|place, used| {
            self.state = place.state;
            match used {
                Use::Subject(Mention { subject, site }) => {
                    let word = Word { name: Name::new(check.text(site)), site };
                    match machine.subjects[subject] {
                        Subject::Object(_) => self.global(SymbolKind::Object, &word),
                        Subject::Set(_) => self.global(SymbolKind::Set, &word),
                        Subject::Type(_) | Subject::EachOfType(_) | Subject::Peer(_) => {
                            self.global(SymbolKind::Class, &word)
                        }
                        Subject::ObjectParameter(_) | Subject::SetParameter(_) => {
                            return self.parameter(body, place, &word);
                        }
                    }
                    self.found.last_mut().into_iter().for_each(|it| it.through = Some(subject));
                }
                Use::Parameter(word) => self.parameter(body, place, word),
                Use::Member { owner: None, name } => self.parameter(body, Enclosure { routine: None, ..place }, name),
                Use::Member { owner: Some(of), name } => {
                    self.of_children(SymbolKind::Parameter, name, of, selected(of), None, |it| {
                        it.parameters.iter().any(|it| it.is(&name.name))
                    });
                }
                Use::OwnState { name, state } => self.own(SymbolKind::State, name, state.is_some(), None),
                Use::OwnAction { name, action } => self.own(SymbolKind::Action, name, action.is_some(), None),
                Use::Function { name, function, arguments } => {
                    self.own(SymbolKind::Function, name, function.is_some(), None);
                    let routine = function.and_then(|function| routine_id(None, &body.functions[function]));
                    arguments
                        .iter()
                        .for_each(|it| self.own(SymbolKind::Parameter, &it.name, function.is_some(), routine.clone()));
                }
                Use::Class(word) => self.global(SymbolKind::Class, word),
                Use::ChildState { of, name } => {
                    self.of_children(SymbolKind::State, name, of, selected(of), None, |it| it.has_state(&name.name))
                }
                Use::Command { to, name, arguments } => {
                    self.of_children(SymbolKind::Action, name, to, selected(to), None, |it| {
                        it.command(&name.name).is_some()
                    });
                    for Argument { name: argument, .. } in arguments {
                        let declares = |it: &Vocabulary| {
                            it.command(&name.name)
                                .is_some_and(|it| it.parameters.iter().any(|it| it.is(&argument.name)))
                        };
                        self.of_children(
                            SymbolKind::Parameter,
                            argument,
                            to,
                            selected(to),
                            Some(name.name.key()),
                            declares,
                        );
                    }
                }
            }
        });
    }

    fn requirements(&mut self, file: &Requirements) {
        let Ok(binding) = binding_of(self.check.db, self.check.system, file) else { return };
        let selected: Vec<_> = file.subjects.iter().map(|subject| binding.selected(subject)).collect();
        let owners = |of: Mention, has: &dyn Fn(&Machine) -> bool| {
            let sources = binding.kinds(&selected[of.subject]).into_iter().filter_map(|kind| kind.source.as_ref());
            sources
                .filter(|(_, machine)| has(machine))
                .map(|&(declaration, _)| Owner { declaration, routine: None })
                .collect()
        };
        file.for_each_use(|used| match used {
            Use::Subject(mention) => {
                let word = Word { name: file.subjects[mention.subject].name().clone(), site: mention.site };
                let Top { network, domain, .. } = binding.top;
                let in_domain = |item: Option<usize>| {
                    network
                        .domain
                        .zip(item)
                        .map(|(file, item)| Owner { declaration: DeclarationId { file, item }, routine: None })
                };
                let node =
                    selected[mention.subject].first().copied().filter(|&node| network.nodes[node].name.is(&word.name));
                let (kind, owners) = match (&file.subjects[mention.subject], node) {
                    (Subject::Set(name), _) => (
                        SymbolKind::Set,
                        in_domain(domain.and_then(|it| Some(it.sets[it.set_id(name)?].item))).into_iter().collect(),
                    ),
                    (_, Some(node)) => (
                        SymbolKind::Object,
                        in_domain(domain.and_then(|it| it.objects.get(node.index())?.item)).into_iter().collect(),
                    ),
                    _ => (SymbolKind::Class, owners(mention, &|machine| machine.name.name.is(&word.name))),
                };
                self.add(kind, &word, owners);
            }
            Use::ChildState { of, name } => {
                self.add(SymbolKind::State, name, owners(of, &|it| it.vocabulary.has_state(&name.name))).through =
                    Some(of.subject)
            }
            Use::Command { to, name, .. } => {
                self.add(SymbolKind::Action, name, owners(to, &|it| it.vocabulary.command(&name.name).is_some()))
                    .through = Some(to.subject);
            }
            _ => {}
        });
    }

    fn of_children(
        &mut self,
        kind: SymbolKind,
        word: &Word,
        of: Mention,
        selected: &Selected,
        action: Option<Key>,
        has: impl Fn(&Vocabulary) -> bool,
    ) {
        let routine = action.map(|action| (SymbolKind::Action, action));
        let owners = selected
            .classes
            .iter()
            .filter(|class| has(class.vocabulary))
            .map(|class| Owner { declaration: class.declaration, routine: routine.clone() });
        self.add(kind, word, owners.collect()).through = Some(of.subject);
    }
}

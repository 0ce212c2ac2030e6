//! The file and the machine under check, as the rules and the editor features see them.

use super::database::Db;
use super::problems::Problem;
use crate::model::{Command, Machine, Mention, Name, Site, State, Word, written_colour};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::{SourceFile, System};
use crate::source::outline::{Item, Outline, outline};
use crate::source::parsed::Parsed;
use crate::source::span::Span;
use crate::system::context::Surroundings;
use crate::system::drafts::Drafts;
use crate::system::scope::{Scope, Selected};
use crate::text::edits::{Edit, apply_edits_within};
use crate::verify::machine::loops::Loops;
use crate::verify::machine::reach::Reach;
use crate::verify::machine::resting::Resting;
use smi_syntax::TextSize;
use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use typed_arena::Arena;

/// The file under check.
pub struct FileCheck<'a> {
    pub db: &'a dyn Db,
    pub system: System,
    pub file: SourceFile,
    pub outline: &'a Outline,
    /// The index in the file of the outline's first item. It is not 0 where a machine is checked by itself.
    first_item: usize,
    pub scope: Scope<'a>,
    /// A search for near names is slow, so a text that is all wrong gets only so many.
    suggestions_left: Cell<u32>,
    problems: Arena<Arc<Problem>>,
    loops: Arena<Arc<Loops>>,
    reaches: Arena<Arc<Reach>>,
    restings: Arena<Arc<Resting>>,
}

/// The machine under check.
#[derive(Clone, Copy)]
pub struct MachineCheck<'a> {
    pub file: &'a FileCheck<'a>,
    pub index: usize,
    pub item: &'a Item,
    pub machine: &'a Machine,
}

impl<'a> FileCheck<'a> {
    pub fn new(db: &'a dyn Db, system: System, file: SourceFile) -> Self {
        FileCheck::of_part(db, system, DeclarationId { file, item: 0 }, outline(db, file))
    }

    /// Some declarations of a file, from `first` on, as an outline has them. Positions are those of that outline.
    pub fn of_part(db: &'a dyn Db, system: System, first: DeclarationId, outline: &'a Outline) -> Self {
        let DeclarationId { file, item: first_item } = first;
        FileCheck {
            db,
            system,
            file,
            outline,
            first_item,
            scope: Scope::of(db, system, file),
            suggestions_left: Cell::new(100),
            problems: Arena::new(),
            loops: Arena::new(),
            reaches: Arena::new(),
            restings: Arena::new(),
        }
    }

    /// The same, in a system where some machines are as a fix would leave them.
    pub fn with_drafts(self, drafts: Drafts<'a>) -> Self {
        FileCheck { scope: self.scope.with_drafts(drafts), ..self }
    }

    pub fn machine(&'a self, index: usize) -> Option<MachineCheck<'a>> {
        let item = self.outline.items.get(index.checked_sub(self.first_item)?)?;
        Some(MachineCheck { file: self, index, item, machine: item.machine()? })
    }

    /// Each with its index in the file.
    pub fn items(&self) -> impl Iterator<Item = (usize, &'a Item)> + use<'a> {
        (self.first_item..).zip(&self.outline.items)
    }

    pub fn item(&self, index: usize) -> &'a Item {
        &self.outline.items[index - self.first_item]
    }

    pub fn machines(&'a self) -> impl Iterator<Item = MachineCheck<'a>> {
        (0..self.outline.items.len()).filter_map(|index| self.machine(self.first_item + index))
    }

    pub fn span(&self, item: usize, site: Site) -> Span {
        Span::mapped(self.file, self.outline.export_map.as_deref(), self.item(item).range_of(site))
    }

    /// The problems that were solved. They stay in their pool for the next check as long as they are held.
    pub fn into_problems(self) -> Vec<Arc<Problem>> {
        self.problems.into_vec()
    }

    /// The machine that holds an offset.
    pub fn machine_at_offset(&'a self, offset: TextSize) -> Option<MachineCheck<'a>> {
        self.machine(self.first_item + self.outline.item_at(offset)?)
    }

    pub fn nearest<'n>(&self, typed: &str, candidates: impl IntoIterator<Item = &'n Name>) -> Option<&'n str> {
        self.suggestions_left.set(self.suggestions_left.get().checked_sub(1)?);
        smi_syntax::nearest(typed, candidates.into_iter().map(|name| &**name))
    }
}

impl<'a> MachineCheck<'a> {
    pub fn name(&self) -> &'a Name {
        &self.machine.name.name
    }

    /// Whether some object or known node has this code.
    pub fn is_run(&self) -> bool {
        !self.file.scope.nodes(self.machine, self.index).is_empty()
    }

    pub fn span(&self, site: Site) -> Span {
        self.file.span(self.index, site)
    }

    pub fn text(&self, site: Site) -> &'a str {
        &self.file.outline.text[self.item.range_of(site)]
    }

    /// A state's colour as it is written.
    pub fn colour(&self, state: &State) -> Option<&'a str> {
        written_colour(&self.file.outline.text[self.item.range_of(state.name.site).end().into()..])
    }

    /// This declaration after some edits of the file, for [`MachineCheck::with_outline`].
    pub fn edited(&self, edits: &[Edit]) -> Outline {
        let clipped =
            |edit: &Edit| Some(Edit { range: self.item.range.intersect(edit.range)?, text: edit.text.clone() });
        let inner: Vec<Edit> = edits.iter().filter_map(clipped).collect();
        let text = apply_edits_within(&self.file.outline.text, self.item.range.into(), &inner);
        Outline::of_one_item(Arc::new(Parsed::of_sml(text.into(), self.machine.dialect)))
    }

    /// Its file, as far as this declaration goes, with a text that the database has not seen.
    pub fn with_outline<'b>(&self, outline: &'b Outline) -> FileCheck<'b>
    where
        'a: 'b,
    {
        FileCheck::of_part(self.file.db, self.file.system, self.id(), outline)
    }

    pub fn id(&self) -> DeclarationId {
        DeclarationId { file: self.file.file, item: self.index }
    }

    pub fn contexts(&self, with_exclusions: bool) -> Vec<Surroundings> {
        self.file.scope.contexts(self.machine, self.index, with_exclusions)
    }

    /// Of some contexts, those in which a busy child can make a difference.
    pub fn busy_contexts(&self, contexts: &[Surroundings]) -> Vec<Surroundings> {
        let mut busy = self.file.scope.with_busy_children(self.machine, contexts.to_vec());
        busy.retain(|it| it.context.groups.iter().any(|group| group.may_be_busy));
        busy
    }

    pub fn loops(&self, surroundings: &Surroundings) -> &'a Loops {
        self.file.loops.alloc(self.problem(surroundings).loops(self.file.db, self.file.db))
    }

    pub fn reach(&self, surroundings: &Surroundings) -> &'a Reach {
        self.file.reaches.alloc(self.problem(surroundings).reach(self.file.db, self.file.db))
    }

    /// For a context of [`living`](super::resting::living) children.
    pub fn resting(&self, surroundings: &Surroundings) -> &'a Resting {
        self.file.restings.alloc(self.problem(surroundings).resting(self.file.db, self.file.db))
    }

    fn problem(&self, surroundings: &Surroundings) -> &'a Problem {
        self.file.problems.alloc(Problem::shared(
            &self.file.db.shared().problems,
            &self.machine.body,
            &surroundings.context,
        ))
    }
}

/// What each subject of a machine selects, found when it is first asked for.
pub struct Selections<'a> {
    check: MachineCheck<'a>,
    known: Vec<OnceCell<Selected<'a>>>,
}

impl<'a> Selections<'a> {
    pub fn new(check: MachineCheck<'a>) -> Selections<'a> {
        Selections { check, known: check.machine.subjects.iter().map(|_| OnceCell::new()).collect() }
    }

    pub fn of(&self, mention: Mention) -> &Selected<'a> {
        let MachineCheck { file, machine, .. } = self.check;
        self.known[mention.subject].get_or_init(|| file.scope.selected(machine, &machine.subjects[mention.subject]))
    }

    /// The actions that the state manager itself runs for a command. A device gets its text as it is.
    pub fn logical_receivers(&self, to: Mention, command: &Word) -> impl Iterator<Item = &'a Command> {
        let logical = self.of(to).classes.iter().filter(|class| !class.is_associated);
        logical.filter_map(|class| class.vocabulary.command(&command.name))
    }
}

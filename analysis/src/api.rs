//! Everything that can be asked of the analysis.

use crate::check::cause::version_of_type;
use crate::check::episodes::finding_for;
use crate::check::file::findings;
use crate::check::once::{findings_once_for_all_copies, stamp_of_findings};
use crate::check::replay::replay;
use crate::check::runnable::runnable;
use crate::check::starting::{obstacle_of_run, start_obstacles};
use crate::error::{Error, ScenarioError};
use crate::export::choice::{ContextChoice, choose_machine};
use crate::export::colours::colours_of_object;
use crate::export::extract::{extracted, unextractable_node};
use crate::export::graph::{Graph, graph_of};
use crate::export::models::file::{ExportedFile, ModelLanguage};
use crate::export::models::model_files;
use crate::export::requirements::first_requirements;
use crate::export::table::build::table_of;
use crate::export::table::data::Table;
use crate::export::table::version::MachineText;
use crate::finding::depth::Depth;
use crate::finding::{Finding, Fix};
use crate::fixes::offers::{self, Offer};
use crate::fixes::repair::MOST_OFFERED;
use crate::formats::exported::unstorable::Unstorable;
use crate::formats::write_back::write_back;
use crate::ide::completion::{self, Completion};
use crate::ide::hover::{self, Findings};
use crate::ide::navigation::{self, Reference};
use crate::ide::node_search::{self, FoundNode};
use crate::ide::nodes::{self, Lens, TreeNode};
use crate::ide::rename::rename;
use crate::ide::structure::{self, Outlined, TokenKind};
use crate::ide::{requirement_completion, typing};
use crate::model::Name;
use crate::query::checks::FileCheck;
use crate::query::command_loops::prepare_command_loops;
use crate::query::database::{Database, Db};
use crate::rules::toolchain::generation::revived_lines;
use crate::rules::toolchain::syntax::first_syntax_error;
use crate::run::log::episode::Episode;
use crate::run::log::owner::domain_of_lines;
use crate::run::log::reader::LogReader;
use crate::run::scenario::{Scenario, roots};
use crate::run::session::Session;
use crate::run::trace::DEADLOCK;
use crate::run::verdicts::{Verdict, Verification, claims_in, verdicts_of};
use crate::source::declarations::{declared_machines, machines_in, requirements_in};
use crate::source::digest::digest;
use crate::source::edit;
use crate::source::inputs::{FileKind, Settings, SourceFile, System};
use crate::source::outline::outline;
use crate::source::readers::{exported_types, line_index, table_listing};
use crate::source::span::Span;
use crate::system::catalog::catalog;
use crate::system::exported::is_idle;
use crate::system::generated::{generated_domain, is_generated};
use crate::system::hierarchy::hierarchy;
use crate::system::lookup::{networks, top_of_requirements};
use crate::system::type_uses::{has_nodes, type_uses, undefined_types};
use crate::text::edits::Edit;
use crate::text::lines::LineIndex;
use salsa::{Durability, Setter};
use smi_syntax::{TextRange, TextSize};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// All files, and what is known about them. A clone is a snapshot for another thread: a change cancels the work on
/// every snapshot, and waits until they are dropped.
#[derive(Clone, Default)]
pub struct Analysis {
    db: Database,
}

/// The work was overtaken by a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cancelled;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Census {
    pub types: usize,
    pub nodes: usize,
}

impl Analysis {
    /// One whose searches of configurations take at most so many bytes, and not 1 GiB.
    pub fn with_search_memory(bytes: usize) -> Analysis {
        let analysis = Analysis::default();
        analysis.db.shared().search_memory.get_or_init(|| bytes);
        analysis
    }

    /// `None` stands for a text past [`FileKind::size_limit`], which nobody need read.
    pub fn add_file(&mut self, path: String, kind: FileKind, text: Option<Arc<str>>) -> SourceFile {
        edit::add_file(&self.db, path, kind, text)
    }

    pub fn set_file(&mut self, file: SourceFile, kind: FileKind, text: Option<Arc<str>>) {
        edit::set_file(&mut self.db, file, kind, text);
    }

    /// Makes the edits of this file cheaper: what rests only on other files is no longer looked at. In return, all that
    /// rests on this file is checked again once.
    pub fn expect_edits(&mut self, file: SourceFile) {
        edit::expect_edits(&mut self.db, file);
    }

    /// Cancels the work on every snapshot without changing anything.
    pub fn cancel_snapshots(&mut self) {
        salsa::Database::trigger_cancellation(&mut self.db);
    }

    pub fn add_system(&mut self, files: Vec<SourceFile>, settings: Settings) -> System {
        System::builder(self.sorted(files), settings).durability(Durability::HIGH).new(&self.db)
    }

    pub fn set_system(&mut self, system: System, files: Vec<SourceFile>, settings: Settings) {
        let files = self.sorted(files);
        if system.files(&self.db) != files {
            system.set_files(&mut self.db).to(files);
        }
        if *system.settings(&self.db) != settings {
            system.set_settings(&mut self.db).to(settings);
        }
    }

    /// An analysis of this system alone, as it is now. No change of the original cancels work on it, or waits for that.
    pub fn detached(&self, system: System) -> (Analysis, System) {
        let mut copy = Analysis::with_search_memory(self.db.search_memory());
        let add = |&file: &SourceFile| {
            let text = (!file.is_too_large(&self.db)).then(|| self.text(file).clone());
            copy.add_file(self.path(file).into(), self.kind(file), text)
        };
        let files = self.files(system).iter().map(add).collect();
        let system = copy.add_system(files, system.settings(&self.db).clone());
        (copy, system)
    }

    /// It changes with any file or setting of the system.
    pub fn digest(&self, system: System) -> u64 {
        digest(&self.db, system)
    }

    fn sorted(&self, mut files: Vec<SourceFile>) -> Vec<SourceFile> {
        files.sort_by_key(|file| file.path(&self.db));
        files
    }

    /// Runs work that a change on another thread may cancel.
    pub fn cancellable<T>(&self, work: impl FnOnce(&Self) -> T) -> Result<T, Cancelled> {
        salsa::Cancelled::catch(AssertUnwindSafe(|| work(self))).map_err(|_| Cancelled)
    }

    pub fn path(&self, file: SourceFile) -> &str {
        file.path(&self.db)
    }

    pub fn kind(&self, file: SourceFile) -> FileKind {
        file.kind(&self.db)
    }

    pub fn text(&self, file: SourceFile) -> &Arc<str> {
        file.text(&self.db)
    }

    /// The text that [`Span::sml_range`] refers to.
    pub fn sml(&self, span: Span) -> &str {
        if span.rendered.is_some() { &outline(&self.db, span.file).text } else { self.text(span.file) }
    }

    pub fn lines(&self, file: SourceFile) -> &LineIndex {
        line_index(&self.db, file)
    }

    /// Reads a file ahead of its checks, so that a caller can spread the reading over threads.
    pub fn prepare(&self, file: SourceFile) {
        match self.kind(file) {
            FileKind::Hierarchy => _ = table_listing(&self.db, file),
            _ => _ = declared_machines(&self.db, file),
        }
    }

    /// Does the part of a system's checks that no one file owns.
    pub fn prepare_system(&self, system: System, depth: Depth) {
        type_uses(&self.db, system);
        if depth >= Depth::Full {
            prepare_command_loops(&self.db, system);
        }
    }

    pub fn files(&self, system: System) -> &[SourceFile] {
        system.files(&self.db)
    }

    /// The file in fwFSM's layout, or the first error that keeps it from being formatted.
    pub fn formatted(&self, file: SourceFile) -> Result<String, Box<Finding>> {
        match first_syntax_error(&self.db, file) {
            Some(error) => Err(Box::new(error)),
            None if self.kind(file) == FileKind::Requirements => Ok(self.text(file).to_string()),
            None => Ok(smi_syntax::format(self.text(file)).unwrap_or_else(|| self.text(file).to_string())),
        }
    }

    /// The lines of a template that fwFSM's generator drops today, and would keep in its formatted text.
    pub fn revived_by_formatting(&self, file: SourceFile, formatted: &str) -> Vec<usize> {
        if self.kind(file) == FileKind::Template { revived_lines(self.text(file), formatted) } else { Vec::new() }
    }

    /// The types that exports or tables give to nodes, and that no file of the system defines.
    pub fn undefined_types(&self, system: System) -> Vec<Name> {
        undefined_types(&self.db, system)
    }

    pub fn defines_type(&self, system: System, name: &Name) -> bool {
        catalog(&self.db, system).get(name).is_some()
    }

    /// The file whose version of a type counts.
    pub fn file_of_type(&self, system: System, name: &Name) -> Option<SourceFile> {
        Some(catalog(&self.db, system).get(name)?.declaration.file)
    }

    /// The types of an export, each with its range in the text that [`Span::rendered`] refers to, and that text.
    pub fn exported_types(&self, file: SourceFile) -> impl Iterator<Item = (&Name, TextRange, &str)> {
        let export = (self.kind(file) == FileKind::Export).then(|| outline(&self.db, file));
        export.into_iter().flat_map(|it| {
            it.machines().map(|(_, item, machine)| (&machine.name.name, item.range, &it.text[item.range]))
        })
    }

    /// The edits of an export after which the type at a range of [`Analysis::exported_types`] has this text.
    pub fn write_back(&self, file: SourceFile, range: TextRange, text: &str) -> Result<Vec<Edit>, Unstorable> {
        write_back(self.text(file), exported_types(&self.db, file), range, text)
    }

    /// The types of the exports as templates, and the tree as `hierarchy.csv`.
    pub fn extracted(&self, system: System) -> Vec<ExportedFile> {
        extracted(&self.db, system)
    }

    /// The first node whose row would not read back from that table.
    pub fn unextractable_node(&self, system: System) -> Option<Name> {
        unextractable_node(&self.db, system)
    }

    /// Whether a file is an export with no type, no node of an FSM's tree, and no fault that could hide one.
    pub fn is_idle_export(&self, system: System, file: SourceFile) -> bool {
        self.kind(file) == FileKind::Export && is_idle(&self.db, system, file)
    }

    pub fn census(&self, system: System) -> Census {
        let hierarchy = hierarchy(&self.db, system);
        Census { types: catalog(&self.db, system).names().len(), nodes: hierarchy.nodes.len() + hierarchy.references }
    }

    /// Whether fwFSM writes this file again from other sources, so that an edit of it would be lost.
    pub fn is_generated(&self, system: System, file: SourceFile) -> bool {
        is_generated(&self.db, system, file)
    }

    /// A file's findings, in the order of its text.
    pub fn findings(&self, system: System, file: SourceFile, depth: Depth) -> Vec<Finding> {
        findings(&self.db, system, file, depth).into_iter().map(Finding::with_released_fields).collect()
    }

    /// Like [`Analysis::findings`], but what generated domains have of one cause is there once.
    pub fn findings_once_for_all_copies(&self, system: System, file: SourceFile, depth: Depth) -> Vec<Finding> {
        findings_once_for_all_copies(&self.db, system, file, depth)
    }

    /// While it is the same, so are those findings. It is cheaper to ask for.
    pub fn stamp_of_findings(&self, system: System, file: SourceFile, depth: Depth) -> u64 {
        stamp_of_findings(&self.db, system, file, depth)
    }

    /// Findings of several systems have one cause if this is equal, and their own `cause` is.
    pub fn version_of_type(&self, system: System, finding: &Finding) -> Option<u64> {
        version_of_type(&self.db, system, finding)
    }

    /// Whether some type tests children, and no tree says who they are.
    pub fn lacks_tree(&self, system: System) -> bool {
        let catalog = catalog(&self.db, system);
        let is_logical =
            |name: &Name| catalog.heading(name).is_some_and(|it| it.is_logical_type && !it.subjects.is_empty());
        !has_nodes(&self.db, system) && catalog.names().any(is_logical)
    }

    /// The first of [`Analysis::fixes`], which takes a shorter search.
    pub fn best_fix(&self, system: System, finding: &Finding) -> Option<Fix> {
        Some(self.best_offer(system, finding)?.fix)
    }

    /// Ways to mend a finding, best first. One that an export has no place for can only be described, and has no edits.
    pub fn fixes(&self, system: System, finding: &Finding) -> Vec<Fix> {
        offers::offers(&self.db, system, finding, MOST_OFFERED, false).into_iter().map(|it| it.fix).collect()
    }

    /// The same, each with what else it changes.
    pub fn offers(&self, system: System, finding: &Finding) -> Vec<Offer> {
        offers::offers(&self.db, system, finding, MOST_OFFERED, true)
    }

    /// The first of them, in less time. It tells which other findings go, and not what else the node then does.
    pub fn best_offer(&self, system: System, finding: &Finding) -> Option<Offer> {
        offers::offers(&self.db, system, finding, 1, false).into_iter().next()
    }

    /// Gives fixes of one file different titles.
    pub fn tell_apart(&self, file: SourceFile, fixes: &mut [Fix]) {
        offers::tell_apart(self.lines(file), fixes);
    }

    /// The comment that silences a finding.
    pub fn allow_fix(&self, finding: &Finding) -> Option<Fix> {
        offers::allowing(&self.db, finding)
    }

    /// How often the SAT solver has run.
    pub fn solver_calls(&self) -> u64 {
        self.db.shared().solver_calls.load(Ordering::Relaxed)
    }
}

/// A place in a file.
#[derive(Debug, Clone, Copy)]
pub struct Cursor {
    pub system: System,
    pub file: SourceFile,
    pub offset: TextSize,
}

/// What an editor asks for.
impl Analysis {
    /// `None` for an export, whose offsets are not those of its SML.
    fn open(&self, system: System, file: SourceFile) -> Option<FileCheck<'_>> {
        (file.kind(&self.db) != FileKind::Export).then(|| FileCheck::new(&self.db, system, file))
    }

    /// Markdown, and the range that it is about. Without the solver it says nothing of loops and dead clauses.
    pub fn hover(&self, at: Cursor, with_solver: bool) -> Option<(TextRange, String)> {
        let told = if with_solver { Findings::InFull } else { Findings::Omitted };
        hover::hover(&FileCheck::new(&self.db, at.system, at.file), at.offset, told)
    }

    /// For an editor that shows the messages of findings in the same hover.
    pub fn hover_beyond_messages(&self, at: Cursor) -> Option<(TextRange, String)> {
        hover::hover(&FileCheck::new(&self.db, at.system, at.file), at.offset, Findings::BeyondMessages)
    }

    /// Whether the list of names should open by itself after a blank.
    pub fn expects_name(&self, at: Cursor) -> bool {
        typing::expects_name(self.text(at.file), at.offset)
    }

    /// The indentation of a line whose `state:`, `require ` or the like has just been typed.
    pub fn indented_head(&self, at: Cursor) -> Option<Edit> {
        match self.kind(at.file) {
            FileKind::Domain | FileKind::Template | FileKind::Fragment => {
                typing::indented_head(self.text(at.file), at.offset)
            }
            FileKind::Requirements => typing::indented_statement(self.text(at.file), at.offset),
            FileKind::Export | FileKind::Hierarchy => None,
        }
    }

    /// What may be typed, and the range that it replaces.
    pub fn completions(&self, at: Cursor) -> (TextRange, Vec<Completion>) {
        let complete = if self.kind(at.file) == FileKind::Requirements {
            requirement_completion::complete
        } else {
            completion::complete
        };
        let found = self.open(at.system, at.file).and_then(|check| complete(&check, at.offset));
        found.unwrap_or((TextRange::empty(at.offset), Vec::new()))
    }

    pub fn definitions(&self, at: Cursor) -> Vec<Span> {
        self.open(at.system, at.file).map(|check| navigation::definitions(&check, at.offset)).unwrap_or_default()
    }

    pub fn references(&self, at: Cursor, in_all_files: bool) -> Vec<Reference> {
        self.open(at.system, at.file)
            .map(|check| navigation::references(&check, at.offset, in_all_files))
            .unwrap_or_default()
    }

    /// The name that a rename would change, or why it cannot be renamed.
    pub fn renamed_range(&self, at: Cursor) -> Result<TextRange, Error> {
        Ok(rename(&FileCheck::new(&self.db, at.system, at.file), at.offset, None)?.0)
    }

    pub fn rename_edits(&self, at: Cursor, new_name: &str) -> Result<Vec<(SourceFile, Edit)>, Error> {
        Ok(rename(&FileCheck::new(&self.db, at.system, at.file), at.offset, Some(new_name))?.1)
    }

    pub fn symbols(&self, file: SourceFile) -> Vec<Outlined> {
        structure::symbols(&self.db, file)
    }

    pub fn folds(&self, file: SourceFile) -> Vec<TextRange> {
        structure::folds(&self.db, file)
    }

    /// In order, each on one line, with whether it declares its name.
    pub fn tokens(&self, system: System, file: SourceFile) -> Vec<(TextRange, TokenKind, bool)> {
        self.open(system, file).map(|check| structure::tokens(&check)).unwrap_or_default()
    }

    pub fn lenses(&self, system: System, file: SourceFile) -> Vec<Lens> {
        nodes::lenses(&FileCheck::new(&self.db, system, file))
    }

    /// The children of a node, or the roots.
    pub fn tree_nodes(&self, system: System, parent: Option<&str>) -> Vec<TreeNode> {
        nodes::children(&self.db, system, parent)
    }

    /// The first finding that keeps a control unit's generated domain from starting.
    pub fn start_obstacle(&self, system: System, node: &Name) -> Option<&Finding> {
        start_obstacles(&self.db, system).get(&node.key())
    }

    /// The nodes with behaviour whose name or type has every word of the query.
    pub fn find_nodes(&self, system: System, query: &str) -> Vec<FoundNode> {
        node_search::search(&self.db, system, query)
    }

    /// Every known node and every object of a hand-written domain: its name, its type, and the indexes of its children.
    pub fn all_nodes(&self, system: System) -> Vec<(Name, Name, Vec<usize>)> {
        nodes::all(&self.db, system)
    }
}

/// Graphs, and running systems.
impl Analysis {
    /// The graph of a named machine or object, or of the file's only machine with behaviour.
    pub fn state_graph(
        &self,
        system: System,
        file: SourceFile,
        machine: Option<&str>,
        choice: ContextChoice,
    ) -> Result<Graph, Error> {
        Ok(graph_of(&self.db, system, file, machine, choice)?)
    }

    /// Where that machine rests, and what its commands do. With `against`, only where that version differs.
    pub fn table(
        &self,
        system: System,
        file: SourceFile,
        machine: Option<&str>,
        choice: ContextChoice,
        against: Option<&MachineText>,
    ) -> Result<Table, Error> {
        let file = FileCheck::new(&self.db, system, file);
        Ok(table_of(choose_machine(&file, machine, choice)?, choice, against)?)
    }

    /// The machines of a file whose state SML decides.
    pub fn machines_with_logic(&self, file: SourceFile) -> impl Iterator<Item = Name> {
        machines_in(&self.db, file).filter(|it| it.has_logic()).map(|it| it.name.name.clone())
    }

    pub fn machine_text(
        &self,
        system: System,
        file: SourceFile,
        machine: Option<&str>,
        choice: ContextChoice,
    ) -> Result<MachineText, Error> {
        Ok(MachineText::of(choose_machine(&FileCheck::new(&self.db, system, file), machine, choice)?)?)
    }

    /// A file's version of a machine: the one of its name, or else the only one there.
    pub fn other_version(&self, system: System, file: SourceFile, of: &MachineText) -> Result<MachineText, Error> {
        Ok(of.version_in(&FileCheck::new(&self.db, system, file))?)
    }

    /// The top node of a requirements file, as it is written there.
    pub fn system_of_requirements(&self, file: SourceFile) -> Option<&str> {
        let requirements = requirements_in(&self.db, file)?;
        Some(requirements.subjects[requirements.systems.first()?.subject].name())
    }

    /// The name of each of a requirements file's verdicts, in their order, and where it stands.
    pub fn claims(&self, file: SourceFile) -> Vec<(&str, TextRange)> {
        claims_in(&self.db, file)
    }

    pub fn has_node(&self, system: System, name: &str) -> bool {
        networks(&self.db, system, None).any(|network| network.node_named(name).is_some())
    }

    /// The nodes with behaviour that no other node commands or tests, each with its domain if it is an object.
    pub fn roots(&self, system: System) -> Vec<(Name, Option<SourceFile>)> {
        roots(&self.db, system)
    }

    /// The control unit that fwFSM has generated a domain for.
    pub fn unit_of_domain(&self, system: System, file: SourceFile) -> Option<Name> {
        (file.kind(&self.db) == FileKind::Domain).then(|| generated_domain(&self.db, system, file).top.clone())?
    }

    /// A system that has just started. With requirements, `step` and `run` move devices as they say.
    pub fn start_session(&self, scenario: Scenario) -> Result<Session, Error> {
        Session::start(&self.db, &runnable(&self.db, scenario)?)
    }

    /// A system that is in a finding's witness: at the given node, or else at the first that has it.
    pub fn replay_session(&self, system: System, finding: &Finding, node: Option<&str>) -> Result<Session, Error> {
        replay(&self.db, system, finding, node)
    }

    /// Checks deadlock and the scenario's requirements. `progress` hears now and then how many states there are.
    pub fn verdicts(
        &self,
        scenario: Scenario,
        budget: Option<usize>,
        progress: &dyn Fn(usize),
    ) -> Result<Verification, Error> {
        self.verdicts_as_they_come(scenario, budget, progress, &|_| {})
    }

    /// The same, and `on_verdict` hears of each as soon as it is known.
    pub fn verdicts_as_they_come(
        &self,
        scenario: Scenario,
        budget: Option<usize>,
        progress: &dyn Fn(usize),
        on_verdict: &dyn Fn(&Verdict),
    ) -> Result<Verification, Error> {
        let bound = runnable(&self.db, scenario)?;
        let obstacle = obstacle_of_run(&self.db, scenario.system, &bound.binding).map(|it| (it.span, it.message));
        verdicts_of(&self.db, scenario, (&bound, obstacle), (budget, None), progress, on_verdict)
    }

    /// That of one requirement or of `deadlock`, without waiting for the others. `None` if there is none of that name.
    pub fn verdict(&self, scenario: Scenario, name: &str) -> Result<Option<Verdict>, Error> {
        let bound = runnable(&self.db, scenario)?;
        let claims = bound.requirements.into_iter().flat_map(|file| &file.claims).map(|it| &*it.name.name);
        let Some(index) = [DEADLOCK].into_iter().chain(claims).position(|it| it.eq_ignore_ascii_case(name)) else {
            return Ok(None);
        };
        let obstacle = obstacle_of_run(&self.db, scenario.system, &bound.binding).map(|it| (it.span, it.message));
        let verdicts =
            verdicts_of(&self.db, scenario, (&bound, obstacle), (None, Some(index)), &|_| {}, &|_| {})?.verdicts;
        Ok(verdicts.into_iter().find(|it| it.name.eq_ignore_ascii_case(name)))
    }

    /// The text of a first requirements file for the scenario's node.
    pub fn first_requirements(&self, scenario: Scenario) -> Result<String, Error> {
        let node = scenario.node.ok_or(ScenarioError::NoNode)?;
        let file = top_of_requirements(&self.db, scenario.system, node)?.network.domain;
        first_requirements(&self.db, &runnable(&self.db, Scenario { file, ..scenario })?.binding)
    }

    /// The model first, then any formulas.
    pub fn model_files(&self, scenario: Scenario, language: ModelLanguage) -> Result<Vec<ExportedFile>, Error> {
        model_files(&self.db, &runnable(&self.db, scenario)?, language)
    }
}

/// The state manager's logs.
impl Analysis {
    /// For a log of this domain, or of an unknown one.
    pub fn log_reader(&self, domain: Option<(System, SourceFile)>) -> LogReader {
        LogReader::new(&self.db, domain)
    }

    /// The index of the domain that has most of the objects in some lines of a log, unless another has as many.
    pub fn domain_of_lines(&self, domains: &[SourceFile], lines: &str) -> Option<usize> {
        domain_of_lines(&self.db, domains, lines)
    }

    /// The finding of the log's domain that foresaw a loop, or that explains a death.
    pub fn finding_for(&self, (system, domain): (System, SourceFile), episode: &Episode) -> Option<Finding> {
        finding_for(&self.db, system, domain, episode)
    }

    /// The states of an object that have a colour, each with it as `#rrggbb`.
    pub fn state_colours(&self, (system, domain): (System, SourceFile), object: &str) -> Vec<(Name, String)> {
        colours_of_object(&self.db, system, domain, object)
    }
}

#[cfg(test)]
impl Analysis {
    pub(crate) fn database(&self) -> &Database {
        &self.db
    }
}

//! Hover: findings with their witnesses, a state's ways in and out, what a type is and what a guard selects.

use super::occurrences::{self, Occurrence, SymbolKind};
use super::requirement_words;
use super::resting::{children_that_lead_to, what_parents_do};
use crate::check::file::findings;
use crate::finding::Finding;
use crate::finding::depth::Depth;
use crate::finding::evidence::{Evidence, LoopEvidence};
use crate::finding::witness::{self, while_busy};
use crate::model::{ALL_CHILDREN, Dialect, Machine, Name, Response, StateId};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::declarations::machine_at;
use crate::source::inputs::FileKind;
use crate::source::readers::line_index;
use crate::system::context::Origin;
use crate::system::scope::Scope;
use crate::text::markdown::{code, table, text};
use crate::text::wording::{counted, listed, one_line};
use crate::verify::machine::graph::{Cause, Edge, written_edges};
use smi_syntax::{TextRange, TextSize};

const MOST_LOOPS: usize = 3;
const MOST_OWNERS: usize = 3;

/// How much a hover says of the findings at its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Findings {
    /// Nothing, so it needs no solver.
    Omitted,
    /// The editor shows their messages beside it.
    BeyondMessages,
    InFull,
}

pub fn hover<'a>(check: &'a FileCheck<'a>, offset: TextSize, told: Findings) -> Option<(TextRange, String)> {
    let with_solver = told != Findings::Omitted;
    let mut sections = if with_solver { explanations(check, offset, told) } else { Vec::new() };
    if check.file.kind(check.db) == FileKind::Requirements {
        sections.extend(requirement_words::hover(check, offset));
    }
    if check.file.kind(check.db) != FileKind::Export {
        let machine = check.machine_at_offset(offset);
        let named = occurrences::at(check, offset).map(|(_, it)| it);
        sections.extend(named.and_then(|it| Some((it.range, symbol(check, &it, with_solver)?))));
        sections.extend(machine.and_then(|machine| guard(machine, offset)));
    }
    let range = sections.iter().map(|(range, _)| *range).min_by_key(|range| range.len())?;
    Some((
        range,
        sections.into_iter().map(|(_, section)| section.trim_end().to_owned()).collect::<Vec<_>>().join("\n\n---\n\n"),
    ))
}

/// The findings at an offset, beyond the one line that the editor shows by itself.
fn explanations(check: &FileCheck, offset: TextSize, told: Findings) -> Vec<(TextRange, String)> {
    let touches = |finding: &Finding| {
        let spans = finding.places().filter(|_| finding.help.is_some());
        spans.map(|span| span.range).find(|range| range.contains_inclusive(offset))
    };
    // The search through several nodes can take long, so only a clause that could be its finding waits for it.
    let machine = check.machine_at_offset(offset);
    let is_on_do = machine.is_some_and(|it| {
        let mut whens = it.machine.body.clauses().map(|(_, when)| when);
        whens.any(|when| {
            matches!(when.response, Response::Do { .. }) && it.span(when.site).range.contains_inclusive(offset)
        })
    });
    let all = findings(check.db, check.system, check.file, if is_on_do { Depth::Full } else { Depth::Quick });
    let here = all.iter().filter_map(|finding| Some((touches(finding)?, finding)));
    let (here, others): (Vec<_>, Vec<_>) =
        here.partition(|(_, it)| matches!(it.code, Code::LocalLoop | Code::BusyLoop | Code::CommandLoop));
    let describe = |(range, finding): &(TextRange, &Finding)| {
        let has_message = told == Findings::BeyondMessages && *range == finding.span.range;
        (*range, describe_loop(check, finding, has_message))
    };
    let mut sections: Vec<_> = here.iter().take(MOST_LOOPS).map(describe).collect();
    if here.len() > MOST_LOOPS {
        sections.push((here[0].0, format!("This clause is in {}.", counted(here.len() - MOST_LOOPS, "more loop"))));
    }
    for (range, finding) in others {
        if let Evidence::Resting(_) = finding.evidence {
            sections.push((range, describe_rest(finding, told == Findings::BeyondMessages)));
            continue;
        }
        let sentences: Vec<String> = finding.remarks().iter().chain(&finding.help).map(|note| sentence(note)).collect();
        sections.push((range, format!("**{}:** {}", finding.code.name(), sentences.join(" "))));
    }
    sections
}

fn sentence(note: &str) -> String {
    let mut letters = note.chars();
    text(&format!("{}{}.", letters.next().map(|first| first.to_ascii_uppercase()).unwrap_or(' '), letters.as_str()))
}

fn children_table(rows: &[(String, String)]) -> String {
    table(["Children", "State"], rows.iter().map(|(who, what)| [text(who), text(what.trim_start_matches("in "))]))
}

fn describe_rest(finding: &Finding, has_message: bool) -> String {
    let message = if has_message { String::new() } else { format!(" {}.", text(&finding.message.replace('`', ""))) };
    let mut parts = vec![format!(
        "**{}:**{message}",
        if finding.code == Code::StaleState { "Stale state" } else { "Unseen alarm" }
    )];
    let (long, notes): (Vec<_>, Vec<_>) = finding.notes.iter().partition(|it| it.starts_with(witness::IN_FULL));
    parts[0].extend(notes.into_iter().chain(&finding.help).map(|note| format!(" {}", sentence(note))));
    parts.extend(long.first().map(|_| children_table(&finding.witness_rows())));
    parts.extend(affected(&finding.nodes));
    parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n")
}

/// The witness is said once: in the finding's message, in a sentence, or in a table if it is too long for those.
fn describe_loop(check: &FileCheck, finding: &Finding, has_message: bool) -> String {
    let (mut parts, mut witness_table) = (Vec::new(), None);
    match &finding.evidence {
        Evidence::LocalLoop(LoopEvidence { cycle, witness: entries, busy }) => {
            let states = cycle.iter().chain(cycle.first()).map(|step| text(&step.state));
            let heading = match (states.collect::<Vec<_>>().join(" → "), &busy[..]) {
                (route, []) => format!("**Endless loop:** {route}"),
                (route, busy) => format!("**Loop {}:** {route}", text(&while_busy(busy))),
            };
            let rows = witness::rows(entries);
            match rows.len() {
                1..=witness::MOST_IN_A_SENTENCE if !has_message => {
                    parts.push(format!("{heading}, with {}.", text(&witness::in_words(entries, rows.len()))))
                }
                ..=witness::MOST_IN_A_SENTENCE => parts.push(heading),
                _ => {
                    parts.push(heading);
                    witness_table = Some(children_table(&rows));
                }
            }
            let lines = line_index(check.db, check.file);
            let line = |range: TextRange| (lines.line_of(range.start().into()) + 1).to_string();
            parts.push(table(
                ["In state", "This fires", "Line"],
                cycle.iter().map(|it| [text(&it.state), code(&it.text), line(it.span.range)]),
            ));
        }
        Evidence::CommandLoop { tree, .. } => {
            parts.push("**Repeated command**".into());
            parts.push(
                tree.iter().map(|line| format!("{}- {}\n", "  ".repeat(line.depth), text(&line.in_words()))).collect(),
            );
        }
        _ => {}
    }
    parts.extend(witness_table);
    parts.extend(finding.notes.iter().filter(|it| !it.starts_with(witness::IN_FULL)).map(|note| sentence(note)));
    parts.extend(affected(&finding.nodes));
    parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n")
}

fn affected(nodes: &[Name]) -> Option<String> {
    (!nodes.is_empty()).then(|| format!("{}: {}", counted(nodes.len(), "node"), text(&listed(nodes, 8))))
}

fn symbol(check: &FileCheck, occurrence: &Occurrence, with_solver: bool) -> Option<String> {
    let declaration = occurrence.owners.first()?.declaration;
    let name = text(&occurrence.name);
    let owners: Vec<&Name> = occurrence
        .owners
        .iter()
        .filter_map(|it| machine_at(check.db, it.declaration))
        .map(|it| &it.name.name)
        .collect();
    let of_owners = text(&listed(&owners, 6));
    let declaring = FileCheck::new(check.db, check.system, declaration.file);
    let machine = declaring.machine(declaration.item);
    let of_parents = || {
        occurrence.owners.iter().filter(|_| with_solver).take(MOST_OWNERS).filter_map(|owner| {
            let file = FileCheck::new(check.db, check.system, owner.declaration.file);
            what_parents_do(file.machine(owner.declaration.item)?, &occurrence.name)
        })
    };
    Some(match (occurrence.kind, machine, check.scope) {
        (SymbolKind::State, Some(machine), _) if occurrence.through.is_none() => {
            let id = machine.machine.body.state_named(&occurrence.name)?;
            let has_logic = with_solver && machine.machine.is_verified();
            let children = has_logic.then(|| children_that_lead_to(machine, id)).flatten();
            let parts = [state(machine, id, with_solver)].into_iter().chain(children).chain(of_parents());
            parts.map(|part| part.trim_end().to_owned()).collect::<Vec<_>>().join("\n\n")
        }
        (SymbolKind::State, ..) => [format!("**State {name}** of {of_owners}")]
            .into_iter()
            .chain(of_parents())
            .collect::<Vec<_>>()
            .join("\n\n"),
        (SymbolKind::Action, Some(machine), _) => {
            let states =
                machine.machine.body.states.iter().filter(|state| state.action_named(&occurrence.name).is_some());
            let states: Vec<&Name> = states.map(|state| &state.name.name).collect();
            format!(
                "**Action {name}** of {of_owners}\n\n{} takes it in {}.",
                text(machine.name()),
                text(&listed(&states, 12))
            )
        }
        (SymbolKind::Function, ..) => format!("**Function {name}** of {of_owners}"),
        (SymbolKind::Parameter, ..) => format!("**Parameter {name}** of {of_owners}"),
        (SymbolKind::Class | SymbolKind::Object, Some(machine), _) => summary(machine),
        (SymbolKind::Object, None, Scope::Plain { domain, .. }) => {
            let item = domain.objects[domain.object_id(&occurrence.name)?].machine?;
            format!("**Object {name}**\n\n{}", summary(declaring.machine(item)?))
        }
        (SymbolKind::Set, _, Scope::Plain { domain, .. }) => {
            let members =
                domain.simple_sets(domain.set_id(&occurrence.name)?).flat_map(|part| &domain.sets[part].members);
            let members: Vec<&Name> = members.map(|&member| &domain.objects[member].name).collect();
            format!("**Set {name}**, with {}\n\n{}", counted(members.len(), "member"), text(&listed(&members, 12)))
        }
        _ => return None,
    })
}

fn summary(check: MachineCheck) -> String {
    let Machine { vocabulary, dialect, is_class, .. } = check.machine;
    let what = match (dialect, is_class) {
        (Dialect::Template, _) => "Type",
        (Dialect::Plain, true) => "Class",
        (Dialect::Plain, false) => "Object",
    };
    let mut parts =
        vec![format!("**{what} {}**{}", text(check.name()), if check.machine.is_device() { ", a device" } else { "" })];
    parts.push(format!("States: {}", text(&listed(&vocabulary.states, 20))));
    let commands: Vec<&Name> = vocabulary.commands.iter().map(|command| &command.name).collect();
    if !commands.is_empty() {
        parts.push(format!("Commands: {}", text(&listed(&commands, 20))));
    }
    parts.extend(affected(&check.file.scope.nodes(check.machine, check.index)).filter(|_| *is_class));
    parts.join("\n\n")
}

fn state(check: MachineCheck, state: StateId, with_solver: bool) -> String {
    let body = &check.machine.body;
    let can_happen: Option<Vec<Edge>> = (with_solver && check.machine.is_verified())
        .then(|| check.contexts(false).iter().flat_map(|it| check.reach(it).edges.clone()).collect());
    let row = |edge: &Edge, other: StateId| {
        let how = match edge.cause {
            Cause::Clause(index) => {
                format!("when {}", one_line(check.text(body.states[edge.from].whens[index].condition_site)))
            }
            Cause::Action(index) => format!("action: {}", body.states[edge.from].actions[index].name.name),
        };
        let never =
            if can_happen.as_ref().is_some_and(|edges| !edges.contains(edge)) { " (never happens)" } else { "" };
        [text(check.machine.state_name(other)), code(&how) + never]
    };
    let edges = written_edges(body);
    let ways = |head: &str, none: &str, rows: Vec<[String; 2]>| {
        if rows.is_empty() { format!("{none}\n") } else { table([head, "by"], rows) }
    };
    let start = if state == body.initial { ", where it starts" } else { "" };
    [
        format!("**State {}** of {}{start}\n", text(check.machine.state_name(state)), text(check.name())),
        ways(
            "In from",
            "No move leads here.",
            edges.iter().filter(|it| it.to == state).map(|it| row(it, it.from)).collect(),
        ),
        ways(
            "Out to",
            "No move leads away.",
            edges.iter().filter(|it| it.from == state).map(|it| row(it, it.to)).collect(),
        ),
    ][..if check.machine.is_device() { 1 } else { 3 }]
        .join("\n")
}

/// What a test selects, and where it selects nothing.
fn guard(check: MachineCheck, offset: TextSize) -> Option<(TextRange, String)> {
    let test =
        check.machine.body.tests.iter().find(|test| check.item.range_of(test.site).contains_inclusive(offset))?;
    let subject = &check.machine.subjects[test.of.subject];
    let (mut rows, mut ghost_nodes, mut is_ghost) = (Vec::new(), Vec::new(), false);
    for surroundings in check.contexts(false).into_iter().filter(|_| subject.is_plural()) {
        let members =
            surroundings.context.roles[test.of.subject].groups.iter().map(|&group| &surroundings.members[group]);
        let described = members.map(|members| match members.count {
            _ if !members.objects.is_empty() => listed(&members.objects, 4),
            Some(count) => format!("{count} {}", members.type_name),
            None if &*members.type_name == ALL_CHILDREN => "children of any type".into(),
            None => format!("any number of {}", members.type_name),
        });
        let selected = listed(&described.collect::<Vec<_>>(), 6);
        is_ghost |= selected.is_empty();
        match surroundings.origin {
            _ if selected.is_empty() => ghost_nodes.extend(surroundings.nodes),
            Origin::Alone => rows.push([text(&selected), "no known node".into()]),
            _ => rows.push([text(&selected), text(&listed(&surroundings.nodes, 3))]),
        }
    }
    let mut parts = vec![format!("**Test** {}\n", code(&one_line(check.text(test.site))))];
    if !rows.is_empty() {
        parts.push(table(["It selects", "in"], rows));
    }
    if is_ghost {
        let place =
            if ghost_nodes.is_empty() { String::new() } else { format!(" in {}", text(&listed(&ghost_nodes, 6))) };
        parts.push(format!(
            "It selects no child{place}, so it is GHOST: it drops out of `and` and `or`, and alone it never fires."
        ));
    }
    (parts.len() > 1).then(|| (check.item.range_of(test.site), parts.join("\n")))
}

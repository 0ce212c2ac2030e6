//! `crashes-smi`: text that stops smiTrans without a message, or kills the state manager.

use super::mistranslated::moving;
use crate::finding::{Finding, Fix};
use crate::model::lower::oddities::{LONGEST_WORD, Oddity};
use crate::model::{
    Argument, Condition, Declaration, Instruction, Name, Op, Response, Site, StateId, SubjectId, Term, When, Word,
    instructions, is_built_in,
};
use crate::query::checks::{FileCheck, MachineCheck, Selections};
use crate::semantics::condition::is_deleted;
use crate::source::codes::Code;
use crate::source::inputs::FileKind;
use crate::system::context::{Origin, Surroundings};
use crate::system::scope::Scope;
use crate::text::edits::Edit;
use crate::text::wording::listed;
use smi_syntax::{LONGEST_LINE, TextRange};

const TRANSLATOR: &str = "smiTrans v47r1 was seen to do this";
const ENGINE: &str = "smiSM v47r1 was seen to do this";
const MOST_OPERATORS: usize = 99;

pub fn check_file<'a>(check: &'a FileCheck<'a>, found: &mut Vec<Finding>) {
    if matches!(check.file.kind(check.db), FileKind::Requirements | FileKind::Hierarchy) {
        return;
    }
    let (text, finding) = (&*check.outline.text, |at: TextRange, message: String| {
        check.on_range(Code::CrashesSmi, at, message).fatal_at_start(true)
    });
    for item in check.outline.items.iter().filter(|item| item.lowered.flaws.is_empty()) {
        let start = item.range.start();
        found.extend(item.lowered.oddities.iter().filter_map(|oddity| {
            match *oddity {
                Oddity::LongWord(word) => {
                    let message = format!(
                        "the state manager cannot load a name or string of more than {LONGEST_WORD} characters"
                    );
                    Some(
                        finding(word + start, message).about(format!("length of {}", &text[word + start])).note(ENGINE),
                    )
                }
                Oddity::LongLine(limit) => {
                    let message = format!(
                        "the translator stops at a line of more than {LONGEST_LINE} characters, and writes nothing"
                    );
                    Some(finding(limit + start, message).note(TRANSLATOR).help("break the line"))
                }
                Oddity::EmptyBranch(branch) => Some(
                    finding(branch + start, "the translator crashes on a branch with no instruction".into())
                        .note(TRANSLATOR)
                        .help("remove the branch, turning the condition round if need be"),
                ),
                Oddity::AttributeBeforeClass { attribute, class_end } => Some(
                    finding(
                        attribute + start,
                        "with an attribute before `is_of_class`, the object gets no states, and the state manager dies"
                            .into(),
                    )
                    .note(ENGINE)
                    .fix(moving(
                        text,
                        "Move it after the class",
                        attribute + start,
                        class_end + start,
                        " /associated".into(),
                    )),
                ),
                _ => None,
            }
        }));
    }
}

/// The translator takes any order, but the state manager loads the declarations one by one.
pub fn check_order(check: &FileCheck, found: &mut Vec<Finding>) {
    let Scope::Plain { domain, .. } = check.scope else { return };
    type ItemOf<'a> = &'a dyn Fn(&Name) -> Option<usize>;
    let mut reported = rustc_hash::FxHashSet::default();
    for (index, item) in check.outline.items.iter().enumerate() {
        let (words, item_of): (&[Word], ItemOf) = match &item.lowered.declaration {
            Declaration::Instance(instance) => (instance.class.as_slice(), &|name| Some(domain.class(name)?.item)),
            Declaration::Set(set) if set.is_union => {
                (&set.members, &|name| Some(domain.sets[domain.set_id(name)?].item))
            }
            Declaration::Set(set) => (&set.members, &|name| domain.objects[domain.object_id(name)?].item),
            _ => continue,
        };
        for word in words {
            let Some(later) = item_of(&word.name).filter(|&it| it > index && reported.insert(it)) else { continue };
            let (text, moved) = (&check.outline.text, check.outline.items[later].range);
            let ending = if text[moved].ends_with(['\r', '\n']) { "" } else { smi_syntax::line_ending(text) };
            let edits = vec![
                Edit { range: TextRange::empty(item.range.start()), text: format!("{}{ending}", &text[moved]) },
                Edit { range: moved, text: String::new() },
            ];
            let message = format!(
                "`{}` is declared only further down, and the state manager dies while it loads this",
                word.name
            );
            let fix = Fix { title: format!("Move the declaration of {} up here", word.name), edits, is_safe: false };
            let finding = Finding::new(Code::CrashesSmi, check.span(index, word.site), message);
            found.push(finding.fatal_at_start(true).note(ENGINE).fix(fix));
        }
    }
}

pub fn check_behaviour(check: MachineCheck, selections: &Selections, found: &mut Vec<Finding>) {
    let (machine, body) = (check.machine, &check.machine.body);
    if machine.has_syntax_error {
        return;
    }
    let first = found.len();
    if body.states.is_empty() && matches!(check.file.scope, Scope::Plain { .. }) && check.is_run() {
        let message =
            format!("`{}` has no states, and the state manager dies while it loads such an object", check.name());
        found.push(check.finding(Code::CrashesSmi, machine.name.site, None, message).fatal_at_start(true));
    }
    if let Some(dead) =
        body.state_named(&Name::DEAD).filter(|_| machine.associated && machine.vocabulary.dead_state.is_none())
    {
        let site = body.states[dead].name.site;
        let message = "a device's state DEAD needs `/dead_state`, or the state manager exits at its start".into();
        let fix = Fix::new("Add /dead_state".into(), TextRange::empty(check.item.range_of(site).end()), " /dead_state");
        found.push(check.finding(Code::CrashesSmi, site, Some(dead), message).fatal_at_start(check.is_run()).fix(fix));
    }
    if !machine.associated {
        body.clauses().for_each(|(clause, when)| in_clause(check, clause.state, when, found));
        for (state, routine) in body.routines() {
            instructions(&routine.block)
                .for_each(|instruction| in_instruction(check, selections, state, instruction, found));
        }
    }
    found[first..].iter_mut().for_each(|finding| finding.notes.push(ENGINE.into()));
}

fn operators(condition: &Condition) -> usize {
    match condition {
        Condition::And(parts) | Condition::Or(parts) => parts.len() - 1 + parts.iter().map(operators).sum::<usize>(),
        // On a single test, `not` is folded in.
        Condition::Not(inner) => Some(operators(inner)).filter(|&it| it > 0).map_or(0, |it| it + 1),
        _ => 0,
    }
}

fn too_many_operators(check: MachineCheck, condition: &Condition, at: Site, state: Option<StateId>) -> Option<Finding> {
    let count = Some(operators(condition)).filter(|&count| count > MOST_OPERATORS)?;
    let message =
        format!("this condition has {count} operators, and the state manager dies at more than {MOST_OPERATORS}");
    let finding = check.finding(Code::CrashesSmi, at, state, message).fatal_at_start(check.is_run());
    Some(finding.help("test a set, or split it into several clauses"))
}

fn in_clause(check: MachineCheck, state: StateId, when: &When, found: &mut Vec<Finding>) {
    let body = &check.machine.body;
    found.extend(too_many_operators(check, &when.condition, when.site, Some(state)));
    for leaf in when.condition.leaves() {
        let Condition::Compare(comparison) = leaf else { continue };
        for operand in [&body.comparisons[*comparison].left, &body.comparisons[*comparison].right] {
            if let Term::Parameter(Word { name, site }) = &operand.term
                && !is_built_in(name)
                && body.parameters.iter().any(|it| it.name.name.is(name))
            {
                let message = format!("in a clause, the state manager dies on a bare `{name}`: write `THIS.{name}`");
                let fix =
                    Fix::new(format!("Change to THIS.{name}"), check.item.range_of(*site), format!("THIS.{name}"));
                let finding = check.finding(Code::CrashesSmi, *site, Some(state), message).fix(fix);
                found.push(finding.fatal_at_start(state == body.initial && check.is_run()));
            }
        }
    }
    if let Response::Do { name, action: Some(action) } = &when.response {
        let needed: Vec<&Name> =
            body.needed_parameters(&body.states[state].actions[*action]).map(|it| &it.name.name).collect();
        found.extend(without_values(check, name, &needed, Some(state)));
    }
}

fn in_instruction(
    check: MachineCheck,
    selections: &Selections,
    state: Option<StateId>,
    instruction: &Instruction,
    found: &mut Vec<Finding>,
) {
    found.extend(
        instruction.op.conditions().into_iter().filter_map(|it| too_many_operators(check, it, instruction.site, state)),
    );
    let Op::Do { command, arguments, to } = &instruction.op else { return };
    for Argument { value, .. } in arguments.iter().filter(|it| matches!(it.value.term, Term::Member { .. })) {
        let message = format!("the state manager aborts on `{}` as an argument", check.text(value.site));
        let finding = check.finding(Code::CrashesSmi, value.site, state, message);
        found.push(match &value.term {
            Term::Member { owner: None, name } => finding.fix(Fix {
                is_safe: false,
                ..Fix::new(format!("Change to {}", name.name), check.item.range_of(value.site), &*name.name)
            }),
            _ => finding.help("`set` a parameter of this object to it, and pass that"),
        });
    }
    let mut needed: Vec<&Name> = selections.logical_receivers(*to, command).flat_map(|it| &it.needed).collect();
    needed.retain(|name| !arguments.iter().any(|it| it.name.name.is(name)));
    needed.sort();
    needed.dedup();
    found.extend(without_values(check, command, &needed, state));
}

fn without_values(check: MachineCheck, command: &Word, needed: &[&Name], state: Option<StateId>) -> Option<Finding> {
    let message = format!("`{}` gets no value for {}, which has no default", command.name, listed(needed, 4));
    let finding = (!needed.is_empty()).then(|| check.finding(Code::CrashesSmi, command.site, state, message))?;
    Some(
        finding
            .note("the state manager aborts when the action passes it on")
            .help("give the argument, or give the parameter a default"),
    )
}

/// A branch that has instructions in the template, and none once the generator has deleted the types that a node lacks.
pub fn check_emptied_branches(check: MachineCheck, contexts: &[Surroundings], found: &mut Vec<Finding>) {
    let body = &check.machine.body;
    let lacking: Vec<_> = contexts
        .iter()
        .filter(|it| it.origin == Origin::KnownNodes && it.context.roles.iter().any(|role| role.deleted))
        .collect();
    let goes = |instruction: &Instruction, of: &Surroundings| {
        let deletes = |subject: SubjectId| of.context.roles[subject].deleted;
        match &instruction.op {
            Op::Do { to, .. } => deletes(to.subject),
            Op::Wait(awaited) => awaited.iter().all(|it| deletes(it.subject)),
            Op::If { branches, .. } => {
                branches.first().is_some_and(|(condition, _)| is_deleted(body, condition, deletes))
            }
            _ => false,
        }
    };
    for (state, routine) in body.routines().filter(|_| !lacking.is_empty()) {
        let mut pending: Vec<_> = routine.block.iter().map(|it| (it, lacking.clone())).collect();
        while let Some((instruction, mut kept_by)) = pending.pop() {
            kept_by.retain(|it| !goes(instruction, it));
            for block in instruction.op.blocks().into_iter().filter(|block| !block.is_empty()) {
                pending.extend(block.iter().map(|it| (it, kept_by.clone())));
                let emptied = kept_by.iter().filter(|of| block.iter().all(|it| goes(it, of)));
                let nodes: Vec<Name> = emptied.flat_map(|it| it.nodes.clone()).collect();
                if !nodes.is_empty() {
                    let message = "where a node lacks this type, the generator leaves an empty branch, on which the translator crashes".into();
                    let finding = check.finding(Code::CrashesSmi, block[0].site, state, message).note(TRANSLATOR);
                    found.push(Finding {
                        nodes,
                        is_fatal_at_start: true,
                        ..finding.help("give the branch an instruction that every node keeps")
                    });
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{CELL, PUMPS, TWO_CELLS, assert_faults, check};
    use crate::source::codes::Code;

    #[test]
    fn what_stops_the_translator_or_the_engine() {
        assert_faults(
            Code::CrashesSmi,
            &[
                ("when ( N == 1 ) stay_in_state", Some("when ( THIS.N == 1 ) stay_in_state")),
                (&format!("when {} stay_in_state", ["P1 in_state ON"; 101].join(" or\n")), None),
                (&format!("! {}", "x".repeat(1_021)), None),
                (&format!("set T = \"{}\"", "x".repeat(127)), None),
                ("if ( P1 in_state ON ) then\nmove_to A\nelse\nendif", None),
                ("do START(RPM=P2.RPM) P1", None),
                ("do SET Low", None),
                ("object: Z", None),
                ("object: Z /associated is_of_class Pump", Some("object: Z is_of_class Pump /associated")),
                ("object: Z /associated\nstate: DEAD", Some("object: Z /associated\nstate: DEAD /dead_state")),
                ("objectset: S {Z}\nobject: Z is_of_class Pump", Some("object: Z is_of_class Pump\nobjectset: S {Z}")),
                ("object: Z is_of_class K\nclass: K\nstate: A", Some("class: K\nstate: A\nobject: Z is_of_class K")),
            ],
        );
    }

    #[test]
    fn a_long_name_is_found_in_any_column() {
        for blanks in (0..70).step_by(3) {
            check(&format!(
                "--- a.sml\nobject: A\nstate:{} {} ! <- crashes-smi\n",
                " ".repeat(blanks),
                "N".repeat(129)
            ));
        }
    }

    #[test]
    fn what_is_just_within_the_limits() {
        let (comment, string, tests) = ("x".repeat(1_020), "x".repeat(126), ["P1 in_state ON"; 100].join(" or\n"));
        check(&format!(
            "{PUMPS}! {comment}\nobject: Top\nparameters: T = \"{string}\"\nstate: A\nwhen {tests} stay_in_state\n"
        ));
    }

    #[test]
    fn a_branch_that_the_generator_empties() {
        let rack = "--- Rack.fsm\nclass: Rack\nstate: A\naction: GO\nif ( $ANY$Cell in_state BAD ) then\ndo RESET $ALL$Fan ! <- crashes-smi\nendif\n";
        check(&format!("{rack}{CELL}{TWO_CELLS}"));
    }
}

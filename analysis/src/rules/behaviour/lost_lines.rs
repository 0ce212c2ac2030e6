//! Loops that need a line which fwFSM's generator loses. The running node does not have them, until that line is
//! mended.

use crate::finding::Finding;
use crate::model::{ClauseId, Condition, Name, Response, Site};
use crate::query::checks::MachineCheck;
use crate::query::local_loops::{Merged, merged};
use crate::semantics::scene::Scene;
use crate::source::codes::{Code, Severity};
use crate::source::span::Span;
use crate::text::edits::Edit;
use smi_syntax::TextRange;

/// What a `lost-in-generation` is about.
pub struct Loss {
    pub span: Span,
    /// All the lines of its clause or instruction, in the file as SML.
    pub statement: TextRange,
    /// Empty if every node loses it.
    pub nodes: Vec<Name>,
    /// What they get in its place, if that can be translated.
    pub becomes: Option<Edit>,
}

fn needing(finding: Finding, lost: Span) -> Finding {
    Finding { severity: Severity::Warning, ..finding }.related(lost, "fwFSM's generator loses or changes this").note(
        "it needs a line that is lost in generation, so the running node may have it only once that line is mended",
    )
}

pub fn mark_local_loop(check: MachineCheck, merged: &Merged, losses: &[Loss], finding: Finding) -> Finding {
    if losses.is_empty() {
        return finding;
    }
    let needed: Vec<Site> = merged.found.clauses().into_iter().flat_map(|it| needed_by(check, merged, it)).collect();
    let is_needed = |loss: &&Loss| {
        (loss.nodes.is_empty() || merged.nodes.iter().all(|node| loss.nodes.contains(node)))
            && needed.iter().any(|&site| loss.statement.contains(check.item.range_of(site).start()))
            && !loss.becomes.as_ref().is_some_and(|edit| outlasts(check, merged, edit))
    };
    match losses.iter().find(is_needed) {
        Some(loss) => needing(finding, loss.span),
        None => finding,
    }
}

/// Whether one of the loop's nodes has it with a changed condition too.
fn outlasts(check: MachineCheck, own: &Merged, change: &Edit) -> bool {
    let edited = check.edited(std::slice::from_ref(change));
    let file = check.with_outline(&edited);
    let Some(after) = file.machine(check.index) else { return false };
    let contexts = after.contexts(false);
    let loops = merged(after, &contexts).loops;
    loops.get(&own.found.clauses()).is_some_and(|it| it.nodes.iter().any(|node| own.nodes.contains(node)))
}

/// A clause, and of its action the branches that the witness takes and the `move_to` that ends it.
fn needed_by(check: MachineCheck, Merged { found, surroundings, .. }: &Merged, clause: ClauseId) -> Vec<Site> {
    let body = &check.machine.body;
    let mut sites = vec![body.when(clause).site];
    if let Response::Do { action: Some(action), .. } = body.when(clause).response {
        let outcome = found.witness.scene(body, &surroundings.context, clause.state).run(body, clause.state, action);
        let taken = outcome.branches.iter().filter(|(_, is_taken)| *is_taken).flat_map(|(it, _)| it.leaves());
        sites.extend(taken.filter_map(|leaf| match leaf {
            Condition::Test(test) => Some(body.tests[*test].site),
            Condition::Compare(comparison) => Some(body.comparisons[*comparison].site),
            Condition::Empty { set, .. } => Some(set.site),
            _ => None,
        }));
        sites.extend(outcome.exits.iter().filter(|&&it| it != body.states[clause.state].actions[action].site));
    }
    sites
}

/// A loop through several nodes needs its clause, and one of the lines that send its commands.
pub fn mark_wider_loop(quick: &[Finding], finding: Finding) -> Finding {
    let lost_at = |place: &Span| {
        let mut losses = quick.iter().filter(|it| it.code == Code::LostInGeneration && it.nodes.is_empty());
        let overlaps = |lost: &Span| lost.file == place.file && lost.sml_range().intersect(place.sml_range()).is_some();
        losses.find_map(|it| Some(it.span).filter(overlaps))
    };
    let all_sending = || finding.related.iter().map(|(it, _)| lost_at(it)).collect::<Option<Vec<_>>>()?.pop();
    match lost_at(&finding.span).or_else(all_sending).filter(|_| finding.has_witness()) {
        Some(lost) => needing(finding, lost),
        None => finding,
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{CELL, Fixture, RACK, TWO_CELLS};
    use crate::source::codes::{Code, Severity};

    fn verdict(rack: &str, code: Code) -> (Severity, bool) {
        let finding = Fixture::new(&format!("{rack}{CELL}{TWO_CELLS}")).only(code);
        (finding.severity, finding.notes.iter().any(|it| it.contains("lost in generation")))
    }

    #[test]
    fn a_loop_is_a_warning_only_if_it_needs_the_lost_line() {
        let (needs, spares) = ((Severity::Warning, true), (Severity::Error, false));
        let through = |body: &str| RACK.replace("move_to GOOD", &format!("do GO\naction: GO\n{body}"));
        let (good, dead) = ("( $ANY$Cell in_state GOOD )", "( $ALL$Cell in_state DEAD )");
        for (rack, expected) in [
            (RACK.replacen("when (", "when(", 1), needs),
            (RACK.replacen("when (", "when (\n", 1), needs),
            (RACK.replace("move_to GOOD", "move_to GOOD ! was $ALL$Cell in_state GOOD"), needs),
            (format!("{RACK}WHEN {dead} stay_in_state\n"), spares),
            (through(&format!("if {dead} then\nmove_to BAD\nelse if {good} then\nmove_to GOOD\nendif")), needs),
            (through("move_to GOOD ! costs 5$"), needs),
            (through(&format!("if {dead} then\nmove_to GOOD ! costs 5$\nendif\nmove_to GOOD")), spares),
        ] {
            let found = Fixture::new(&format!("{rack}{CELL}{TWO_CELLS}")).of_code(Code::LocalLoop);
            let own = found.iter().find(|it| it.message.contains("GOOD -> BAD -> GOOD")).unwrap();
            assert_eq!(
                (own.severity, own.notes.iter().any(|it| it.contains("lost in generation"))),
                expected,
                "{rack}"
            );
        }
    }

    #[test]
    fn a_loop_stays_an_error_if_the_changed_condition_has_it_too() {
        let with = |test: &str| {
            let cut = format!("when ( not ( $ANY$Fan in_state ON ) and ( {test} ) )");
            let rack = RACK.replace("when ( $ANY$Cell in_state GOOD )", &cut)
                + "--- Fan.fsm\nclass: Fan/associated\nstate: ON\n";
            verdict(&rack, Code::LocalLoop).0
        };
        assert_eq!(with("$ANY$Cell in_state GOOD"), Severity::Error);
        assert_eq!(with("$ANY$Cell in_state BAD"), Severity::Warning);
    }

    #[test]
    fn a_command_loop_says_so_too() {
        let rack = "--- Rack.fsm\nclass: Rack\nstate: A\nwhen ( $ANY$Cell in_state BAD ) do GO\naction: GO\ndo RESET $ALL$Cell\n";
        assert!(!verdict(rack, Code::CommandLoop).1);
        assert!(verdict(&rack.replace("when (", "when("), Code::CommandLoop).1);
        assert!(verdict(&rack.replace("do RESET", "DO RESET"), Code::CommandLoop).1);
    }
}

//! The edits that might mend a loop. Each touches as little text as it can, so comments and layout stay.

use crate::finding::Fix;
use crate::finding::condition_text::{condition_text, flipped_quantifier};
use crate::model::{
    Body, ClauseId, Condition, Instruction, Name, Response, Site, StateId, StateTest, When, instructions,
};
use crate::query::checks::MachineCheck;
use crate::query::local_loops::Merged;
use crate::semantics::outcome::Step;
use crate::semantics::scene::Scene;
use crate::text::edits::Edit;
use crate::text::indentation::{indentation, line_end};
use crate::text::wording::one_line;
use smi_syntax::TextRange;

/// How far apart two clauses may be to be swapped, or for one to guard the other.
const REACH: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    Quantifier,
    StateName,
    Swap,
    /// A `stay_in_state` clause with the condition of another clause of the loop.
    Guard,
    /// The opposite of that condition, added to a clause.
    AddedCondition,
    /// A `stay_in_state` clause that is true only where the loop's conditions meet.
    NarrowGuard,
    /// The clause stays in its state instead.
    Stay,
}

impl Tier {
    pub const STAGES: [&[Tier]; 4] = [
        &[Tier::Quantifier, Tier::StateName, Tier::Swap],
        &[Tier::Guard, Tier::AddedCondition],
        &[Tier::NarrowGuard],
        &[Tier::Stay],
    ];
}

pub struct Candidate {
    pub tier: Tier,
    pub fix: Fix,
    /// The clause that is edited, or that the new one is put before.
    pub clause: ClauseId,
    swapped_with: Option<usize>,
}

impl Candidate {
    pub fn added_clause(&self) -> Option<ClauseId> {
        matches!(self.tier, Tier::Guard | Tier::NarrowGuard).then_some(self.clause)
    }

    /// Where an old clause stands after the edit.
    pub fn moved(&self, old: ClauseId) -> ClauseId {
        let index = match self.swapped_with {
            _ if old.state != self.clause.state => old.index,
            Some(other) if old.index == other => self.clause.index,
            Some(other) if old == self.clause => other,
            _ => old.index + usize::from(self.added_clause().is_some() && old.index >= self.clause.index),
        };
        ClauseId { index, ..old }
    }

    pub fn moved_step(&self, step: Step) -> Step {
        Step { clause: self.moved(step.clause), ..step }
    }
}

pub fn of_tier(check: MachineCheck, target: &Merged, tier: Tier) -> Vec<Candidate> {
    let steps = &target.found.steps;
    let mut found = Vec::new();
    for (position, step) in steps.iter().enumerate() {
        let mut editor = Editor { check, target, tier, clause: step.clause, found: &mut found };
        // The clause that leads here comes first: it says why the node is in this state.
        let others =
            (1..steps.len().min(REACH)).map(|back| steps[(position + steps.len() - back) % steps.len()].clause);
        let others: Vec<Part> = others.map(|clause| (&check.machine.body.when(clause).condition, false)).collect();
        match tier {
            Tier::Quantifier => editor.quantifiers(),
            Tier::StateName => editor.state_names(step.to),
            Tier::Swap => editor.swaps(),
            Tier::Guard => others.iter().for_each(|&other| editor.guard(&[other])),
            Tier::AddedCondition => {
                let parts = others.into_iter().chain(editor.branches_taken());
                parts.for_each(|(condition, negated)| editor.add_condition((condition, !negated)));
            }
            Tier::NarrowGuard => {
                let own = [vec![(&editor.when().condition, false)], editor.branches_taken()].concat();
                others.iter().for_each(|&other| editor.guard(&[&own[..], &[other]].concat()));
                if others.len() > 1 || own.len() > 1 {
                    editor.guard(&[own, others].concat());
                }
            }
            Tier::Stay => editor.stay(),
        }
    }
    found.dedup_by(|a, b| a.fix.edits == b.fix.edits);
    found
}

/// A condition, and whether it is negated.
type Part<'a> = (&'a Condition, bool);

struct Editor<'a, 'b> {
    check: MachineCheck<'a>,
    target: &'b Merged<'b>,
    tier: Tier,
    clause: ClauseId,
    found: &'b mut Vec<Candidate>,
}

impl<'a> Editor<'a, '_> {
    fn body(&self) -> &'a Body {
        &self.check.machine.body
    }

    fn when(&self) -> &'a When {
        self.body().when(self.clause)
    }

    fn range(&self, site: Site) -> TextRange {
        self.check.item.range_of(site)
    }

    fn offer(&mut self, what: &str, edits: Vec<(TextRange, String)>, swapped_with: Option<usize>) {
        let title = format!("{what} in state {}", self.check.machine.state_name(self.clause.state));
        let edits = edits.into_iter().map(|(range, text)| Edit { range, text }).collect();
        // Giving up a clause altogether is for its author to decide.
        let fix = Fix { title, edits, is_safe: self.tier != Tier::Stay };
        self.found.push(Candidate { tier: self.tier, fix, clause: self.clause, swapped_with });
    }

    fn action(&self) -> &'a [Instruction] {
        match self.when().response {
            Response::Do { action: Some(action), .. } => &self.body().states[self.clause.state].actions[action].block,
            _ => &[],
        }
    }

    /// The tests of the clause and of its action.
    fn tests(&self) -> Vec<&'a StateTest> {
        let of_action = instructions(self.action()).flat_map(|instruction| instruction.op.conditions());
        [&self.when().condition]
            .into_iter()
            .chain(of_action)
            .flat_map(|condition| condition.tests(self.body()))
            .collect()
    }

    /// Tells a test apart from the others, where there are any.
    fn which(&self, test: &StateTest) -> String {
        if self.tests().len() > 1 { format!(" in `{}`", one_line(self.check.text(test.site))) } else { String::new() }
    }

    fn quantifiers(&mut self) {
        for test in self.tests() {
            let Some(site) = test.quantifier_site else { continue };
            let (old, new) = (self.check.text(site), flipped_quantifier(self.check.text(site)));
            self.offer(
                &format!("Change {old} to {new}{}", self.which(test)),
                vec![(self.range(site), new.into())],
                None,
            );
        }
    }

    /// A pasted name belongs to another state's clause, so this state's or the next one's name is tried in its place;
    /// a mistyped one is near a name that the children have.
    fn state_names(&mut self, to: StateId) {
        let context = &self.target.surroundings.context;
        let own_names = [self.clause.state, to].map(|state| self.check.machine.state_name(state));
        for test in self.tests() {
            let groups = context.roles[test.of.subject].groups.iter().map(|&group| &context.groups[group]);
            let unlisted = |name: &&Name| !test.states.iter().any(|listed| listed.name.is(name));
            let mut choices: Vec<&Name> = groups.flat_map(|group| &group.states).filter(unlisted).collect();
            choices.sort();
            choices.dedup();
            // A test for the state that the clause is in, or leads to, says what its author meant.
            for word in test.states.iter().filter(|word| !own_names.iter().any(|own| own.is(&word.name))) {
                let near = smi_syntax::nearest(&word.name, choices.iter().map(|name| &***name));
                let is_pasted = self.body().state_named(&word.name).is_some();
                let is_likely =
                    |name: &&&Name| near == Some(name) || (is_pasted && own_names.iter().any(|own| own.is(name)));
                for name in choices.iter().filter(is_likely) {
                    let what = format!("Change {} to {name}{}", word.name, self.which(test));
                    self.offer(&what, vec![(self.range(word.site), name.to_string())], None);
                }
            }
        }
    }

    /// A clause takes the comment at the end of its line with it.
    fn swaps(&mut self) {
        let text = &self.check.file.outline.text;
        let with_comment = |range: TextRange| TextRange::new(range.start(), line_end(text, range.end()));
        let whens = &self.body().states[self.clause.state].whens;
        let own = with_comment(self.range(self.when().site));
        for (index, later) in whens.iter().enumerate().skip(self.clause.index + 1).take(REACH) {
            let other = with_comment(self.range(later.site));
            let [first, second] = [self.when(), later].map(|when| one_line(self.check.text(when.response_site)));
            let edits = vec![(own, text[other].into()), (other, text[own].into())];
            self.offer(&format!("Swap the clauses `{first}` and `{second}`"), edits, Some(index));
        }
    }

    fn guard(&mut self, parts: &[Part]) {
        let texts: Vec<String> =
            parts.iter().map(|&(condition, negated)| condition_text(self.check, condition, negated)).collect();
        let condition = if let [only] = &texts[..] { only.clone() } else { format!("( {} )", texts.join(" and ")) };
        let clause = format!("when {condition} stay_in_state");
        let text = &self.check.file.outline.text;
        let start = self.range(self.when().site).start();
        let line = format!("{clause}{}{}", smi_syntax::line_ending(text), indentation(text, start));
        let what =
            format!("Add `{}` before `{}`", one_line(&clause), one_line(self.check.text(self.when().response_site)));
        self.offer(&what, vec![(TextRange::empty(start), line)], None);
    }

    fn add_condition(&mut self, (condition, negated): Part) {
        let added = condition_text(self.check, condition, negated);
        let (range, old) = (self.range(self.when().condition_site), self.check.text(self.when().condition_site));
        let (open, close) = if is_one_group(old) { ("( ", "") } else { ("( ( ", " )") };
        let edits = vec![
            (TextRange::empty(range.start()), open.into()),
            (TextRange::empty(range.end()), format!("{close} and {added} )")),
        ];
        let what =
            format!("Add `and {}` to `{}`", one_line(&added), one_line(self.check.text(self.when().response_site)));
        self.offer(&what, edits, None);
    }

    fn stay(&mut self) {
        let site = self.when().response_site;
        let what = format!("Change `{}` to stay_in_state", one_line(self.check.text(site)));
        self.offer(&what, vec![(self.range(site), "stay_in_state".into())], None);
    }

    /// How the `if`s of the clause's action go in the witness.
    fn branches_taken(&self) -> Vec<Part<'a>> {
        let Response::Do { action: Some(action), .. } = self.when().response else { return Vec::new() };
        let scene = self.target.found.witness.scene(self.body(), &self.target.surroundings.context, self.clause.state);
        let tried = scene.run(self.body(), self.clause.state, action).branches;
        let mut taken: Vec<Part> = tried.into_iter().map(|(condition, is_taken)| (condition, !is_taken)).collect();
        // A when clause cannot see an action's parameters.
        let is_portable = |leaf: &Condition| match leaf {
            Condition::Test(test) => !self.check.machine.subjects[self.body().tests[*test].of.subject].is_parameter(),
            Condition::Empty { set, .. } => !self.check.machine.subjects[set.subject].is_parameter(),
            _ => false,
        };
        taken.retain(|(condition, _)| condition.leaves().all(is_portable));
        taken
    }
}

/// Whether one pair of parentheses holds the whole condition.
fn is_one_group(condition: &str) -> bool {
    let mut depth = 0;
    let at_top = |lexeme: &smi_syntax::Lexeme| {
        depth += i32::from(lexeme.text == "(") - i32::from(lexeme.text == ")");
        depth == 0
    };
    smi_syntax::lex(condition).find(at_top).is_some_and(|first| first.end() == condition.len())
}

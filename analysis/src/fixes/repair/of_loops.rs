//! The edits that might mend a loop.

use super::candidate::{Candidate, Editor, Tier};
use crate::finding::condition_text::condition_text;
use crate::fixes::shift::Shift;
use crate::model::{Body, ClauseId, Condition, Instruction, Name, Response, StateId, StateTest, When, instructions};
use crate::query::checks::MachineCheck;
use crate::query::local_loops::Merged;
use crate::semantics::scene::Scene;
use crate::text::wording::one_line;
use smi_syntax::TextRange;

/// How far apart two clauses may be to be swapped, or for one to guard the other.
const REACH: usize = 8;

pub const STAGES: [&[Tier]; 4] = [
    &[Tier::EmptyAction, Tier::Quantifier, Tier::Negation, Tier::StateName, Tier::AddedState, Tier::Swap],
    &[Tier::Guard, Tier::AddedCondition],
    &[Tier::NarrowGuard],
    &[Tier::Stay],
];

pub fn of_tier(check: MachineCheck, target: &Merged, tier: Tier) -> Vec<Candidate> {
    let steps = &target.found.steps;
    let mut editor = Editor { check, tier, found: Vec::new() };
    for (position, step) in steps.iter().enumerate() {
        let mut mender = Mender { check, target, clause: step.clause, editor: &mut editor };
        // The clause that leads here comes first: it says why the node is in this state.
        let others =
            (1..steps.len().min(REACH)).map(|back| steps[(position + steps.len() - back) % steps.len()].clause);
        let others: Vec<Part> = others.map(|clause| (&check.machine.body.when(clause).condition, false)).collect();
        match tier {
            Tier::Quantifier => mender.each_test(Editor::flip_quantifier),
            Tier::Negation => mender.each_test(Editor::negate),
            Tier::AddedState => mender.added_states(),
            Tier::StateName => mender.state_names(step.to),
            Tier::Swap => {
                let later = step.clause.index + 1..check.machine.body.states[step.clause.state].whens.len();
                later.take(REACH).for_each(|later| editor.swap(step.clause, later));
            }
            Tier::Guard => others.iter().for_each(|&other| mender.guard(&[other])),
            Tier::AddedCondition => {
                let parts = others.into_iter().chain(mender.branches_taken());
                parts.for_each(|(condition, negated)| mender.add_condition((condition, !negated)));
            }
            Tier::NarrowGuard => {
                let own = [vec![(&mender.when().condition, false)], mender.branches_taken()].concat();
                others.iter().for_each(|&other| mender.guard(&[&own[..], &[other]].concat()));
                if others.len() > 1 || own.len() > 1 {
                    mender.guard(&[own, others].concat());
                }
            }
            Tier::EmptyAction
                if matches!(mender.when().response, Response::Do { .. }) && mender.action().is_empty() =>
            {
                mender.stay()
            }
            Tier::Stay => mender.stay(),
            Tier::EmptyAction | Tier::Copy | Tier::WayOut => {}
        }
    }
    editor.found
}

/// A condition, and whether it is negated.
type Part<'a> = (&'a Condition, bool);

struct Mender<'a, 'b> {
    check: MachineCheck<'a>,
    target: &'b Merged<'b>,
    clause: ClauseId,
    editor: &'b mut Editor<'a>,
}

impl<'a> Mender<'a, '_> {
    fn body(&self) -> &'a Body {
        &self.check.machine.body
    }

    fn when(&self) -> &'a When {
        self.body().when(self.clause)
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

    fn each_test(&mut self, edit: fn(&mut Editor<'a>, &StateTest, &str)) {
        for test in self.tests() {
            let which = self.which(test);
            edit(self.editor, test, &which);
        }
    }

    /// A state of the witness joins a list if another list has it beside one of those, as `DEAD` often stands beside
    /// `ERROR`.
    fn added_states(&mut self) {
        let (context, witness) = (&self.target.surroundings.context, &self.target.found.witness);
        for test in self.tests() {
            let groups = context.roles[test.of.subject].groups.iter();
            let present = groups.flat_map(|&id| {
                witness.groups[id].iter().filter_map(move |it| Some(&context.groups[id].states[it.state?]))
            });
            for state in present.filter(|state| !test.lists(Some(state))) {
                let joins = |other: &StateTest| {
                    other.lists(Some(state)) && test.states.iter().any(|it| other.lists(Some(&it.name)))
                };
                if self.body().tests.iter().any(joins) {
                    self.editor.add_state_to_test(test, state);
                }
            }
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
                    self.editor.offer(&what, vec![(self.editor.range(word.site), name.to_string())], Shift::None);
                }
            }
        }
    }

    fn guard(&mut self, parts: &[Part]) {
        let texts: Vec<String> =
            parts.iter().map(|&(condition, negated)| condition_text(self.check, condition, negated)).collect();
        let condition = if let [only] = &texts[..] { only.clone() } else { format!("( {} )", texts.join(" and ")) };
        self.editor.insert(self.clause, &format!("when {condition} stay_in_state"));
    }

    fn add_condition(&mut self, (condition, negated): Part) {
        let added = condition_text(self.check, condition, negated);
        let (range, old) = (self.editor.range(self.when().condition_site), self.check.text(self.when().condition_site));
        let (open, close) = if is_one_group(old) { ("( ", "") } else { ("( ( ", " )") };
        let edits = vec![
            (TextRange::empty(range.start()), open.into()),
            (TextRange::empty(range.end()), format!("{close} and {added} )")),
        ];
        let what =
            format!("Add `and {}` to `{}`", one_line(&added), one_line(self.check.text(self.when().response_site)));
        self.editor.offer(&what, edits, Shift::None);
    }

    fn stay(&mut self) {
        let site = self.when().response_site;
        let what = format!("Change `{}` to stay_in_state", one_line(self.check.text(site)));
        self.editor.offer(&what, vec![(self.editor.range(site), "stay_in_state".into())], Shift::None);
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

//! Which lines a picture has. In a real type nearly every state leads to ERROR, say. Such moves would hide the others,
//! so they are folded into a note on the state that they lead to.

use super::{Arrow, Graph, Quoted};
use crate::text::wording::listed;
use std::collections::{BTreeMap, BTreeSet};

/// Fewer lines are no bother.
const FEWEST_FOLDED: usize = 5;

/// The moves from one state to another that clauses make, or those that commands make.
#[derive(Clone)]
pub struct Stroke<'g> {
    pub edge: &'g Arrow,
    pub causes: Vec<&'g Quoted>,
    pub is_command: bool,
    pub is_folded: bool,
    /// The causes of the way back, where it is drawn as the same line.
    pub back: Vec<&'g Quoted>,
}

/// The states that lead to a state by clauses, or by one command.
pub type Folds<'g> = BTreeMap<(usize, Option<&'g str>), BTreeSet<usize>>;

impl Stroke<'_> {
    pub fn in_loop(&self) -> bool {
        self.edge.in_loop && !self.is_command
    }

    pub fn label(&self) -> String {
        commands(self.causes.iter().copied())
    }
}

pub fn commands<'g>(causes: impl Iterator<Item = &'g Quoted>) -> String {
    let names: Vec<&str> = causes.filter_map(|cause| cause.command.as_deref()).collect();
    match &names[..] {
        [first, _, _, ..] => format!("{first} +{}", names.len() - 1),
        few => few.join(", "),
    }
}

impl Graph {
    pub(super) fn folds(&self) -> Folds<'_> {
        let mut folds = Folds::new();
        for Arrow { ends: (from, to), causes, .. } in self.edges.iter().filter(|edge| edge.ends.0 != edge.ends.1) {
            causes.iter().for_each(|it| _ = folds.entry((*to, it.command.as_deref())).or_default().insert(*from));
        }
        let others = self.states.len().saturating_sub(1);
        folds.retain(|_, sources| sources.len() >= FEWEST_FOLDED && 3 * sources.len() >= 2 * others);
        folds
    }

    /// "from any state", or "GO_OFF from all but ERROR".
    pub(super) fn fold_in_words(&self, (to, command): (usize, Option<&str>), sources: &BTreeSet<usize>) -> [String; 2] {
        let left_out = (0..self.states.len()).filter(|it| *it != to && !sources.contains(it));
        let left_out: Vec<&String> = left_out.map(|state| &self.states[state]).collect();
        let lead = command.map_or("from".into(), |command| format!("{command} from"));
        match left_out.len() {
            0 => [(); 2].map(|()| format!("{lead} any state")),
            _ => [format!("{lead} most"), format!("{lead} all but {}", listed(&left_out, 12))],
        }
    }

    pub(super) fn strokes(&self, folds: &Folds) -> Vec<Stroke<'_>> {
        let mut strokes: BTreeMap<(usize, usize, bool, bool), Stroke> = BTreeMap::new();
        for edge @ Arrow { ends: (from, to), .. } in &self.edges {
            for cause in &edge.causes {
                let is_command = cause.command.is_some();
                let is_folded =
                    from != to && folds.contains_key(&(*to, cause.command.as_deref())) && (is_command || !edge.in_loop);
                let stroke = Stroke { edge, causes: Vec::new(), is_command, is_folded, back: Vec::new() };
                strokes.entry((*from, *to, is_command, is_folded)).or_insert(stroke).causes.push(cause);
            }
        }
        strokes.into_values().collect()
    }
}

/// A line with two heads halves the lines of a dense ring, but would not say which way a label belongs to.
pub fn joined<'g>(strokes: &[Stroke<'g>]) -> Vec<Stroke<'g>> {
    let mut left: BTreeMap<_, _> =
        strokes.iter().map(|it| ((it.edge.ends, it.is_command, it.is_folded), it.clone())).collect();
    let can_join = |stroke: &Stroke| !stroke.is_command && !stroke.in_loop();
    let mut drawn = Vec::new();
    while let Some((((from, to), is_command, is_folded), mut stroke)) = left.pop_first() {
        let back = ((to, from), is_command, is_folded);
        if can_join(&stroke) && left.get(&back).is_some_and(can_join) {
            stroke.back = left.remove(&back).map(|it| it.causes).unwrap_or_default();
        }
        drawn.push(stroke);
    }
    drawn
}

/// Each component's states. A sequence of moves stays together; otherwise the order is that of the text.
pub fn in_order_of_moves(components: &[Vec<usize>], strokes: &[Stroke]) -> Vec<Vec<usize>> {
    let mut moves = BTreeSet::new();
    for stroke in strokes.iter().filter(|it| !it.is_folded) {
        let (from, to) = stroke.edge.ends;
        moves.insert((from, to));
        moves.extend((!stroke.back.is_empty()).then_some((to, from)));
    }
    let ordered = |members: &Vec<usize>| {
        let mut left: BTreeSet<usize> = members.iter().copied().collect();
        let mut order: Vec<usize> = Vec::new();
        while let Some(&first) = left.first() {
            let onward = order.last().into_iter().flat_map(|&last| moves.range((last, 0)..(last + 1, 0)));
            let next = onward.map(|&(_, to)| to).find(|to| left.contains(to)).unwrap_or(first);
            left.remove(&next);
            order.push(next);
        }
        order
    };
    components.iter().map(ordered).collect()
}

#[cfg(test)]
mod tests {
    use crate::export::graph::ContextChoice;
    use crate::fixture::Fixture;

    #[test]
    fn moves_that_nearly_every_state_has_are_notes_and_other_commands_are_labelled() {
        let state = |own: usize| {
            let next = (own + 1) % 5;
            format!(
                "state: S{own}\nwhen ( $ANY$Kid in_state BAD ) move_to ERROR\naction: NEXT{own}\nmove_to S{next}\naction: OFF\nmove_to S0\n"
            )
        };
        let text = format!(
            "--- A.fsm\nclass: A\n{}state: ERROR\naction: OFF\nmove_to S0\n",
            (0..5).map(state).collect::<String>()
        );
        let fixture = Fixture::new(&text);
        let graph =
            fixture.analysis.state_graph(fixture.system, fixture.files[0], None, ContextChoice::Telling).unwrap();
        let strokes = graph.strokes(&graph.folds());
        let drawn: Vec<String> = strokes.iter().filter(|it| !it.is_folded).map(|it| it.label()).collect();
        assert_eq!(drawn, ["NEXT0", "NEXT1", "NEXT2", "NEXT3", "NEXT4"]);
        let svg = graph.to_svg();
        assert!(svg.contains(">from any state</text>") && svg.contains(">OFF from any state</text>"), "{svg}");
        assert!(
            graph.to_dot().contains("style=dashed, label=\"NEXT0\"")
                && graph.to_mermaid().contains("s0 -.->|\"NEXT0\"| s1")
        );
    }
}

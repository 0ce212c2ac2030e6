//! Numbers subtrees from the bottom up, so that equal ones get the same number (Aho, Hopcroft and Ullman's test of
//! tree isomorphism). Each user says what counts as equal by the labels that it gives.

use crate::model::Id;
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// A class of equal subtrees.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Form<Label, Edge, Number = usize> {
    pub label: Label,
    /// Sorted: the number of a child, the label of the edge to it, and how many such there are.
    pub children: Vec<(Number, Edge, usize)>,
}

pub struct Numbering<Label, Edge, Number = usize> {
    /// By number, so each comes after those of its children.
    pub forms: Vec<Form<Label, Edge, Number>>,
    numbers: FxHashMap<Form<Label, Edge, Number>, Number>,
}

impl<Label, Edge, Number> Default for Numbering<Label, Edge, Number> {
    fn default() -> Self {
        Numbering { forms: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<Label: Clone + Eq + Hash, Edge: Clone + Ord + Hash, Number: Id> Numbering<Label, Edge, Number> {
    /// The children are given as in [`Form`], but in any order and maybe several times.
    pub fn number(&mut self, label: Label, children: Vec<(Number, Edge, usize)>) -> Number {
        self.number_with_cap(label, children, |_| usize::MAX)
    }

    /// `cap` says, by a child's label, how many equal children are as good as any more.
    pub fn number_with_cap(
        &mut self,
        label: Label,
        mut children: Vec<(Number, Edge, usize)>,
        cap: impl Fn(&Label) -> usize,
    ) -> Number {
        children.sort_unstable();
        children.dedup_by(|next, kept| {
            let is_equal = (next.0, &next.1) == (kept.0, &kept.1);
            kept.2 += if is_equal { next.2 } else { 0 };
            is_equal
        });
        children.iter_mut().for_each(|(child, _, count)| *count = cap(&self.forms[child.index()].label).min(*count));
        *self.numbers.entry(Form { label, children }).or_insert_with_key(|form| {
            self.forms.push(form.clone());
            Number::new(self.forms.len() - 1)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Numbering;

    #[test]
    fn the_order_of_children_never_counts_and_their_number_only_up_to_the_cap() {
        let mut numbering = Numbering::<_, _>::default();
        let [a, b] = ["a", "b"].map(|label| numbering.number(label, Vec::new()));
        let mut parent = |children: &[(usize, u8)]| {
            numbering.number_with_cap("top", children.iter().map(|&(child, edge)| (child, edge, 1)).collect(), |_| 2)
        };
        let first = parent(&[(a, 0), (b, 0), (a, 0)]);
        assert_eq!(parent(&[(b, 0), (a, 0), (a, 0), (a, 0)]), first);
        assert_ne!(parent(&[(a, 0), (b, 0)]), first);
        assert_ne!(parent(&[(a, 0), (b, 1), (a, 0)]), first);
    }
}

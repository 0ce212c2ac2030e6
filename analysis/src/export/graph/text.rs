//! A graph as DOT and as Mermaid. Users' names are only ever labels, never identifiers.

use super::strokes::commands;
use super::{Arrow, Graph};

const LOOP: &str = "#d92d20";
const BETWEEN: &str = "#1f2937";
const WITHIN: &str = "#9ca3af";

impl Arrow {
    fn label(&self) -> String {
        commands(self.causes.iter())
    }

    fn is_by_commands_alone(&self) -> bool {
        self.causes.iter().all(|cause| cause.command.is_some())
    }

    fn stroke(&self) -> (&'static str, u8) {
        match (self.in_loop, self.between_components) {
            (true, _) => (LOOP, 3),
            (_, true) => (BETWEEN, 2),
            _ => (WITHIN, 1),
        }
    }
}

impl Graph {
    /// Each edge, with the one that leads back if it is drawn as the same line. That halves the lines of a dense graph.
    fn lines(&self) -> impl Iterator<Item = (&Arrow, Option<&Arrow>)> {
        self.edges.iter().filter_map(|edge| {
            let (from, to) = edge.ends;
            let back = self.edges.binary_search_by_key(&(to, from), |it| it.ends).ok().map(|index| &self.edges[index]);
            let is_plain = |edge: &Arrow| !edge.in_loop && edge.label().is_empty();
            let back = back.filter(|back| from != to && is_plain(edge) && is_plain(back));
            (back.is_none() || from < to).then_some((edge, back))
        })
    }

    pub fn to_dot(&self) -> String {
        // Graphviz reads entities even in a quoted string.
        let quoted = |text: &str| {
            format!(
                "\"{}\"",
                text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
            )
        };
        let mut dot = format!(
            "digraph {} {{\n  node [shape=box, style=\"rounded,filled\", fontname=\"sans-serif\"];\n",
            quoted(&self.machine)
        );
        for (id, states) in self.components.iter().enumerate() {
            let is_boxed = states.len() > 1;
            dot += &if is_boxed {
                format!("  subgraph cluster_{id} {{\n    style=\"rounded,dashed\"; color=\"{WITHIN}\";\n")
            } else {
                String::new()
            };
            for &state in states {
                let details = &self.details[state];
                let faded = if details.reachable { "\"" } else { "55\", color=\"#9ca3af\", fontcolor=\"#9ca3af\"" };
                let marked = if details.initial { ", peripheries=2" } else { "" };
                dot += &format!(
                    "    s{state} [label={}, fillcolor=\"{}{faded}{marked}];\n",
                    quoted(&self.states[state]),
                    details.colour
                );
            }
            dot += if is_boxed { "  }\n" } else { "" };
        }
        for (edge, back) in self.lines() {
            let ((from, to), (colour, width)) = (edge.ends, edge.stroke());
            let causes: Vec<&str> =
                edge.causes.iter().chain(back.iter().flat_map(|it| &it.causes)).map(|it| it.text.as_str()).collect();
            let both = if back.is_some() { ", dir=both" } else { "" };
            let dashed = if edge.is_by_commands_alone() { ", style=dashed" } else { "" };
            let label = Some(edge.label())
                .filter(|it| !it.is_empty())
                .map(|it| format!(", label={}", quoted(&it)))
                .unwrap_or_default();
            dot += &format!(
                "  s{from} -> s{to} [color=\"{colour}\", penwidth={width}{both}{dashed}{label}, tooltip={}];\n",
                quoted(&causes.join("\n"))
            );
        }
        dot + "}\n"
    }

    pub fn to_mermaid(&self) -> String {
        let escaped = |it: char| {
            if it.is_ascii_alphanumeric() || it == '_' { it.to_string() } else { format!("#{};", u32::from(it)) }
        };
        let mut chart = String::from("flowchart TB\n");
        let mut styles = String::new();
        for (id, states) in self.components.iter().enumerate() {
            let is_boxed = states.len() > 1;
            chart += &if is_boxed { format!("  subgraph c{id} [\" \"]\n") } else { String::new() };
            for &state in states {
                let details = &self.details[state];
                chart +=
                    &format!("    s{state}(\"{}\")\n", self.states[state].chars().map(escaped).collect::<String>());
                let faded = if details.reachable { "" } else { ",opacity:0.35" };
                let marked = if details.initial { ",stroke-width:4px" } else { "" };
                styles +=
                    &format!("  style s{state} fill:{},stroke:{BETWEEN},color:#000{faded}{marked}\n", details.colour);
            }
            chart += if is_boxed { "  end\n" } else { "" };
        }
        for (index, (edge, back)) in self.lines().enumerate() {
            let ((from, to), (colour, width)) = (edge.ends, edge.stroke());
            let arrow = match (back, edge.is_by_commands_alone()) {
                (Some(_), _) => "<-->",
                (None, true) => "-.->",
                (None, false) => "-->",
            };
            let label: String = edge.label().chars().map(escaped).collect();
            let label = if label.is_empty() { label } else { format!("|\"{label}\"|") };
            chart += &format!("  s{from} {arrow}{label} s{to}\n");
            styles += &format!("  linkStyle {index} stroke:{colour},stroke-width:{width}px\n");
        }
        chart + &styles
    }
}

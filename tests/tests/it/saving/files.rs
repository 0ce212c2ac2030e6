//! Writes exports as other programs might, and reads them with nothing of the product's.

use super::model::{Routine, State, Type};
use fastrand::Rng;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Encoding {
    Ascii,
    Latin1,
    Utf8,
    Utf8WithMark,
    Utf16,
}

impl Encoding {
    pub fn has(self, letter: char) -> bool {
        match self {
            Encoding::Ascii => letter.is_ascii(),
            Encoding::Latin1 => u32::from(letter) < 256,
            _ => true,
        }
    }

    fn label(self) -> &'static str {
        ["us-ascii", "ISO-8859-1", "UTF-8", "utf-8", "UTF-16"][self as usize]
    }

    pub fn bytes(self, text: &str) -> Vec<u8> {
        match self {
            Encoding::Ascii | Encoding::Latin1 => text.chars().map(|it| u8::try_from(it).unwrap()).collect(),
            Encoding::Utf8 => text.into(),
            Encoding::Utf8WithMark => format!("\u{feff}{text}").into(),
            Encoding::Utf16 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        }
    }

    pub fn text(self, bytes: &[u8]) -> String {
        let units = || bytes.as_chunks().0.iter().map(|it| u16::from_le_bytes(*it)).collect::<Vec<_>>();
        let text = match self {
            Encoding::Ascii | Encoding::Latin1 => bytes.iter().map(|&it| char::from(it)).collect(),
            Encoding::Utf8 | Encoding::Utf8WithMark => String::from_utf8(bytes.into()).unwrap(),
            Encoding::Utf16 => String::from_utf16(&units()).unwrap(),
        };
        assert!(text.chars().all(|it| self.has(it)));
        let has_mark = matches!(self, Encoding::Utf8WithMark | Encoding::Utf16);
        text.strip_prefix(if has_mark { "\u{feff}" } else { "" }).unwrap().into()
    }
}

fn lines(parameters: &[String]) -> String {
    parameters.iter().map(|it| format!("{it}\n")).collect()
}

/// The rows of the types are mixed, and an empty one may be missing.
pub fn write_dpl(types: &[(&str, &Type)], random: &mut Rng) -> String {
    let (user, time) = if random.bool() { ("UI (1)/0\t", "\t0x101\t01.03.2026 10:00:00.000") } else { ("", "") };
    let mut rows = Vec::new();
    for (name, own) in types {
        let (end, mut lists) = (if random.bool() { "\n" } else { "" }, [const { Vec::new() }; 4]);
        lists[0].push(own.panel.clone());
        for state in &own.states {
            let clauses = state.clauses.iter().map(|it| format!("{it}{end}|")).collect();
            lists[1].extend([state.name.clone(), state.colour.clone(), clauses, String::new(), String::new()]);
        }
        for (state, it) in own.states.iter().rev().flat_map(|state| state.actions.iter().map(move |it| (state, it))) {
            let path = format!("{}/{}", state.name, it.name);
            lists[2].extend([
                path,
                lines(&it.parameters),
                it.visibility.clone(),
                it.body.clone() + end,
                it.timeout.clone(),
            ]);
        }
        for it in &own.functions {
            lists[3].extend([
                it.name.clone(),
                lines(&it.parameters),
                it.body.clone() + end,
                String::new(),
                String::new(),
            ]);
        }
        for (element, list) in ["panel", "states", "actions", "functions"].into_iter().zip(lists) {
            let quoted = list.iter().map(|it| format!("\"{}\"", it.replace('\\', "\\\\").replace('"', "\\\"")));
            let value = quoted.collect::<Vec<_>>().join(", ");
            let row = format!("{user}sys:fwOT_{name}.{element}\t_FwFsmObjectType\t{value}{time}");
            rows.extend((!list.is_empty() || random.bool()).then(|| row.trim_end_matches('\t').to_owned() + "\n"));
        }
    }
    random.shuffle(&mut rows);
    let column = if user.is_empty() { "" } else { "Manager/User\t" };
    format!("# ascii dump, caf\u{e9}\n{column}ElementName\tTypeName\t_original.._value\n{}", rows.concat())
}

fn dpl_strings(text: &str, name: &str, element: &str) -> Vec<String> {
    let Some((_, row)) = text.split_once(&format!("fwOT_{name}.{element}\t_FwFsmObjectType")) else {
        return Vec::new();
    };
    assert!(!row.contains(&format!("fwOT_{name}.{element}\t")));
    let (mut strings, mut rest) = (Vec::new(), row.strip_prefix('\t').unwrap_or(row));
    while let Some(inside) = rest.strip_prefix(if strings.is_empty() { "\"" } else { ", \"" }) {
        let (mut string, mut letters) = (String::new(), inside.chars());
        loop {
            match letters.next().unwrap() {
                '"' => break,
                '\\' => string.push(letters.next().filter(|it| ['"', '\\'].contains(it)).unwrap()),
                letter => string.push(letter),
            }
        }
        strings.push(string.replace("\r\n", "\n"));
        rest = letters.as_str();
    }
    assert!(rest.starts_with(['\t', '\r', '\n']), "{rest}");
    strings
}

fn without_last_newline(text: &str) -> String {
    text.strip_suffix('\n').unwrap_or(text).into()
}

pub fn read_dpl(text: &str, name: &str) -> Type {
    let groups = |element: &str| {
        let strings = dpl_strings(text, name, element);
        assert_eq!(strings.len() % 5, 0);
        strings.as_chunks::<5>().0.to_vec()
    };
    let routine = |name: &str, parameters: &str, body: &str| Routine {
        name: name.into(),
        parameters: parameters.lines().map(String::from).collect(),
        body: without_last_newline(body),
        ..Routine::default()
    };
    let mut actions = groups("actions");
    let state = |[name, colour, clauses, ..]: [String; 5]| {
        assert!(clauses.is_empty() || clauses.ends_with('|'));
        let own = actions.extract_if(.., |it| it[0].starts_with(&format!("{name}/")));
        let action = |[path, parameters, visibility, body, timeout]: [String; 5]| Routine {
            visibility,
            timeout,
            ..routine(&path[name.len() + 1..], &parameters, &body)
        };
        let (actions, clauses) = (own.map(action).collect(), clauses.split_terminator('|').map(without_last_newline));
        State { clauses: clauses.collect(), actions, name, colour }
    };
    let states = groups("states").into_iter().map(state).collect();
    assert_eq!(actions, [[""; 5]; 0]);
    let functions = groups("functions").iter().map(|it| routine(&it[0], &it[1], &it[2])).collect();
    Type { panel: dpl_strings(text, name, "panel").concat(), functions, states }
}

/// Each text is written in another of the ways that XML has.
pub fn write_xml(types: &[(&str, &Type)], encoding: Encoding, random: &mut Rng) -> String {
    let gap = ["", "\n", "\n\t\t"][random.usize(..3)];
    let escaped = |text: &str| -> String {
        let letter = |it: char| {
            if encoding.has(it) && !"&<>\"'".contains(it) { it.into() } else { format!("&#x{:08x};", u32::from(it)) }
        };
        text.chars().map(letter).collect()
    };
    let element = |name: &str, attributes: &[(&str, &str)], inner: String| {
        let stated = attributes.iter().filter(|it| !it.1.is_empty());
        let attributes: String = stated.map(|(name, value)| format!(" {name}='{}'", escaped(value))).collect();
        if inner.is_empty() {
            format!("{gap}<{name}{attributes}/>")
        } else {
            format!("{gap}<{name}{attributes}>{inner}</{name}>")
        }
    };
    let mut written = |text: &str| -> String {
        let part = |part: &str| match random.u8(..12) {
            0 if part.is_ascii() && !part.contains("]]>") => format!("<![CDATA[{part}]]>"),
            1 => format!("<!-- <when> -->{}", escaped(part)),
            2 => format!("{}<?tool a > b?>", escaped(part)),
            3 => escaped(part).replace("$ANY$Cell", "&any;").replace("move_to", "&move;").replace('\n', "&#13;&#10;"),
            _ => escaped(part),
        };
        text.split_inclusive(['n', '\n']).map(part).collect()
    };
    let mut all = String::new();
    for (name, own) in types {
        let mut states = String::new();
        for state in &own.states {
            let mut inner: String = state.clauses.iter().map(|it| element("when", &[], written(it))).collect();
            if inner.is_empty() && state.actions.len() == 1 {
                inner = element("when", &[], String::new());
            }
            for it in &state.actions {
                let attributes = [
                    ("id", &*it.name),
                    ("params", &lines(&it.parameters)),
                    ("visible", &it.visibility),
                    ("time", &it.timeout),
                ];
                inner += &element("action", &attributes, written(&it.body));
            }
            states += &element("state", &[("id", &state.name), ("color", &state.colour)], inner);
        }
        let panel = if own.panel.is_empty() { String::new() } else { element("panel", &[], written(&own.panel)) };
        all +=
            &element("type", &[], element("typeName", &[], written(name)) + &panel + &element("states", &[], states));
    }
    let doctype = "<!DOCTYPE elements [ <!-- it's --> <!ENTITY move 'move_&to;'> <!ENTITY to \"t&#111;\"> <!ENTITY any '$ANY$Cell'> ]>";
    let root = element("elements", &[], element("logicalUnitTypes", &[], all));
    format!("<?xml version=\"1.0\" encoding=\"{}\"?>\n{doctype}{root}\n", encoding.label())
}

/// A clause that is empty is listed too.
pub fn read_xml(text: &str, name: &str) -> Type {
    use roxmltree::{Document, Node, ParsingOptions};
    fn all<'a>(parent: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
        parent.descendants().filter(move |it| it.has_tag_name(name))
    }
    let document =
        Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() }).unwrap();
    let inner = |node: Node| {
        node.children().filter(Node::is_text).flat_map(|it| it.text()).collect::<String>().replace("\r\n", "\n")
    };
    let attribute = |node: Node, name: &str| node.attribute(name).unwrap_or_default().to_owned();
    // A parser gives a blank for each line ending of an attribute, so the lines are found in its text.
    let parameters = |node: Node| {
        let written = node.attribute_node("params").map_or("", |it| &text[it.range_value()]);
        let (value, count) = (attribute(node, "params").trim_end().to_owned(), written.matches('\n').count());
        let found: Vec<String> = value.replace(" int ", "\nint ").lines().map(String::from).collect();
        assert_eq!(found.len(), count);
        found
    };
    let action = |it: Node| Routine {
        name: attribute(it, "id"),
        parameters: parameters(it),
        visibility: attribute(it, "visible"),
        body: inner(it),
        timeout: attribute(it, "time"),
    };
    let own = all(document.root(), "type").find(|it| all(*it, "typeName").map(inner).eq([name])).unwrap();
    let state = |it| State {
        name: attribute(it, "id"),
        colour: attribute(it, "color"),
        clauses: all(it, "when").map(inner).collect(),
        actions: all(it, "action").map(action).collect(),
    };
    Type {
        panel: all(own, "panel").map(inner).collect(),
        functions: Vec::new(),
        states: all(own, "state").map(state).collect(),
    }
}

//! Random edits of a type are saved into its export, and a reader of the test's own finds them there.

mod files;
mod model;

use crate::editor_searches::full_client;
use fastrand::Rng;
use files::{Encoding, read_dpl, read_xml, write_dpl, write_xml};
use model::{Author, Type};
use serde_json::json;
use smi_tests::{Client, Project, uri};

const PLAIN_LETTERS: [&str; 14] =
    ["a", " ", "\t", "\"", "'", "\\", "&", "&amp;", "&#10;", "<", "]]", ">", "<!--", "\u{b0}"];
const FURTHER_LETTERS: [&str; 4] = ["\u{3a9}", "\u{1f525}", "|", "\u{1}"];

struct Export {
    project: Project,
    client: Client,
    name: &'static str,
    encoding: Encoding,
    /// The type that is never edited.
    other: Type,
}

impl Export {
    fn is_xml(&self) -> bool {
        self.name.ends_with("xml")
    }

    fn bytes(&self) -> Vec<u8> {
        std::fs::read(self.project.path(self.name)).unwrap()
    }

    fn read(&self, name: &str) -> Type {
        (if self.is_xml() { read_xml } else { read_dpl })(&self.encoding.text(&self.bytes()), name)
    }

    fn view(&self) -> String {
        uri(&self.project.path(self.name)).replacen("file", "smiexport", 1) + "/Rack.fsm"
    }

    /// The type as it then is, or the refusal. Nothing else may change.
    fn store(&mut self, before: &str, text: &str) -> Result<String, String> {
        let (bytes, params) = (self.bytes(), json!({"uri": self.view(), "before": before, "text": text}));
        let answer = self.client.call(json!({"method": "smi/store", "params": params}));
        assert_eq!(self.read("Other"), self.other);
        assert_eq!(std::fs::read_dir(self.project.path("")).unwrap().count(), 1);
        assert!((answer["result"].is_string() && before != text) || self.bytes() == bytes);
        answer["result"].as_str().map(String::from).ok_or_else(|| answer["error"]["message"].to_string())
    }

    fn cannot_hold(&self, wanted: &Type) -> bool {
        let text = wanted.typed("Rack");
        match self.is_xml() {
            true => text.contains('\u{1}'),
            false => {
                !text.chars().all(|it| self.encoding.has(it))
                    || wanted.states.iter().flat_map(|it| &it.clauses).any(|it| it.contains('|'))
            }
        }
    }
}

/// With each format, encoding and line ending in turn. `edit` gets a type that the export holds.
fn for_random_exports(seed: u64, mut edit: impl FnMut(&mut Export, &mut Author, Type)) {
    let encodings = [Encoding::Ascii, Encoding::Latin1, Encoding::Utf8, Encoding::Utf8WithMark, Encoding::Utf16];
    let forms = encodings.into_iter().flat_map(|it| [("a.xml", it), ("a.dpl", it)]);
    for (index, (name, encoding)) in forms.filter(|it| *it != ("a.dpl", Encoding::Ascii)).enumerate() {
        let project = Project::empty();
        let mut export = Export { client: full_client(&project), project, name, encoding, other: Type::default() };
        let random = Rng::with_seed(seed + index as u64);
        let mut author = Author { random, letters: Vec::new(), has_functions: !export.is_xml(), names: 0 };
        for round in 0..12 {
            author.letters = PLAIN_LETTERS.into();
            let (rack, other) = (author.new_type(), author.new_type());
            let (types, random) = ([("Rack", &rack), ("Other", &other)], &mut author.random);
            let text = if export.is_xml() { write_xml(&types, encoding, random) } else { write_dpl(&types, random) };
            export.project.write(name, encoding.bytes(&text.replace('\n', ["\n", "\r\n"][round % 2])));
            export.other = export.read("Other");
            assert_eq!(export.client.request("smi/text", json!({"uri": export.view()})), rack.typed("Rack"), "{text}");
            author.letters.extend(FURTHER_LETTERS.iter().filter(|_| round % 3 == 0));
            edit(&mut export, &mut author, rack);
        }
        export.client.finish();
    }
}

/// An entry that was empty stays so while its state's clauses are not touched. Only some actions have a timeout to
/// keep.
fn comparable(mut found: Type, wanted: &Type) -> Type {
    for (state, wanted) in found.states.iter_mut().zip(&wanted.states) {
        state.clauses.retain(|it| !it.is_empty() || !wanted.clauses.is_empty());
        for (action, _) in state.actions.iter_mut().zip(&wanted.actions).filter(|(_, it)| it.timeout.is_empty()) {
            action.timeout.clear();
        }
    }
    found
}

#[test]
fn an_edit_is_stored_as_it_was_typed_unless_the_file_cannot_hold_a_letter() {
    let (mut stored, mut refused) = (0, 0);
    for_random_exports(21, |export, author, mut now| {
        for _ in 0..6 {
            let mut wanted = now.clone();
            let count = author.random.usize(..4);
            (0..count).for_each(|_| author.edit(&mut wanted));
            if count > 1
                || export.is_xml()
                    && wanted.states.iter().map(|it| it.actions.len()).ne(now.states.iter().map(|it| it.actions.len()))
            {
                // What was renamed and moved at once cannot be told from what is new. Real XML has no timeouts to move.
                wanted.states.iter_mut().flat_map(|it| &mut it.actions).for_each(|it| it.timeout.clear());
            }
            let (before, typed) = (now.typed("Rack"), wanted.typed("Rack"));
            match export.store(&before, &typed) {
                Ok(text) => {
                    assert_eq!(text, typed);
                    assert_eq!(comparable(export.read("Rack"), &wanted), wanted, "{before}");
                    (now, stored) = (wanted, stored + 1);
                }
                Err(why) => {
                    assert!(export.cannot_hold(&wanted) && why.contains("line "), "{why}\n{before}\n{typed}");
                    refused += 1;
                }
            }
        }
    });
    assert!(stored > 500 && refused > 10, "{stored} stored, {refused} refused");
}

#[test]
fn careless_edits_of_lines_lose_no_word_and_leave_no_half_clause() {
    let (mut stored, mut refused) = (0, 0);
    for_random_exports(210, |export, author, rack| {
        let mut before = rack.typed("Rack");
        for _ in 0..6 {
            let (mut lines, random): (Vec<String>, _) =
                (before.lines().map(String::from).collect(), &mut author.random);
            let [at, other] = [(); 2].map(|()| random.usize(..lines.len()));
            match random.u8(..6) {
                0 => _ = lines.remove(at),
                1 => lines.swap(at, other),
                2 => lines[at] = lines[at].trim_start().into(),
                3 => lines[at].insert_str(0, "! "),
                4 => lines.insert(at + 1, ["", "\t", "  ! a note"][other % 3].into()),
                _ => lines.insert(at + 1, lines[other].clone()),
            }
            let typed = lines.join("\n") + "\n";
            let Ok(text) = export.store(&before, &typed).inspect_err(|_| refused += 1) else { continue };
            let found = export.read("Rack");
            let words =
                |text: &str| text.replace("!panel:", "").split_whitespace().map(String::from).collect::<Vec<_>>();
            assert_eq!(words(&found.typed("Rack")), words(&typed));
            for clauses in found.states.iter().map(|it| &it.clauses) {
                for clause in clauses {
                    let code: String = clause.lines().flat_map(|line| line.split(['!', '#']).next()).collect();
                    let is_whole = code.trim().starts_with("when") && code.matches("move_to").count() == 1;
                    assert!(is_whole || (code.trim().is_empty() && clauses.len() == 1), "{clause}");
                }
            }
            (before, stored) = (text, stored + 1);
        }
    });
    assert!(stored > 200 && refused > 100, "{stored} stored, {refused} refused");
}

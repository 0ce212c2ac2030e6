//! Small systems written in one string: `--- name` starts a file, `‸` is the cursor, and `! <- code` marks a finding.

use smi_analysis::*;

pub struct Fixture {
    pub analysis: Analysis,
    pub system: SystemId,
    pub files: Vec<FileId>,
    cursor: Option<(usize, usize)>,
}

pub fn kind_of(name: &str) -> FileKind {
    match name.rsplit('.').next().unwrap() {
        "fsm" => FileKind::Template,
        "csv" => FileKind::Hierarchy,
        "dpl" | "xml" => FileKind::Export,
        "smireq" => FileKind::Requirements,
        "inc" => FileKind::Fragment,
        _ => FileKind::Domain,
    }
}

impl Fixture {
    pub fn new(text: &str) -> Fixture {
        let files = text.split("--- ").skip(1).map(|file| file.split_once('\n').unwrap());
        Fixture::of(files.map(|(name, text)| (name.to_owned(), text.to_owned())))
    }

    pub fn of(files: impl IntoIterator<Item = (String, String)>) -> Fixture {
        let mut analysis = Analysis::default();
        let mut cursor = None;
        let add = |(index, (name, text)): (usize, (String, String))| {
            cursor = cursor.or(text.find('‸').map(|offset| (index, offset)));
            analysis.add_file(name.clone(), kind_of(&name), Some(text.replace('‸', "").into()))
        };
        let files: Vec<FileId> = files.into_iter().enumerate().map(add).collect();
        let system = analysis.add_system(files.clone(), Settings::default());
        Fixture { analysis, system, files, cursor }
    }

    pub fn with_partitions(mut self) -> Fixture {
        self.analysis.set_system(self.system, self.files.clone(), Settings { partitions: true, ..Settings::default() });
        self
    }

    /// The files of a folder under examples/.
    pub fn example(folder: &str) -> Fixture {
        let entries = std::fs::read_dir(format!("{}/../examples/{folder}", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
            .map(Result::unwrap);
        Fixture::of(
            entries.map(|it| (it.file_name().into_string().unwrap(), std::fs::read_to_string(it.path()).unwrap())),
        )
    }

    /// With its requirements file, or else at the node.
    pub fn scenario<'a>(&self, node: Option<&'a str>) -> Scenario<'a> {
        let file = self.files.iter().copied().find(|&file| self.analysis.kind(file) == FileKind::Requirements);
        Scenario { system: self.system, file, node }
    }

    pub fn verify(&self) -> Verification {
        self.analysis.verify(self.scenario(None), None, &|_| {}).unwrap()
    }

    pub fn cursor(&self) -> Cursor {
        let (file, offset) = self.cursor.unwrap();
        Cursor { system: self.system, file: self.files[file], offset: (offset as u32).into() }
    }

    pub fn file(&self, name: &str) -> FileId {
        *self.files.iter().find(|&&file| self.analysis.path(file) == name).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        self.analysis.text(self.file(name)).to_string()
    }

    /// For the message of a failed test.
    pub fn all_texts(&self) -> String {
        self.files.iter().map(|&it| format!("--- {}\n{}", self.analysis.path(it), self.analysis.text(it))).collect()
    }

    pub fn set(&mut self, name: &str, text: &str) {
        self.analysis.set_file(self.file(name), kind_of(name), Some(text.into()));
    }

    pub fn replace(&mut self, name: &str, old: &str, new: &str) {
        assert!(self.text(name).contains(old), "{old}");
        self.set(name, &self.text(name).replacen(old, new, 1));
    }

    #[track_caller]
    pub fn apply_first_fix(&mut self, finding: &Finding) {
        let (name, fixes) =
            (self.analysis.path(finding.span.file).to_owned(), self.analysis.fixes(self.system, finding));
        let fix = fixes.first().unwrap_or_else(|| panic!("no fix for {}", finding.message));
        self.set(&name, &apply_edits(&self.text(&name), &fix.edits));
    }

    /// As a check of the whole folder reports them.
    pub fn findings_at(&self, depth: Depth) -> Vec<Finding> {
        let all = self.files.iter().flat_map(|&file| self.analysis.findings(self.system, file, depth));
        all.filter(|finding| finding.copied_from.is_none()).collect()
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.findings_at(Depth::Full)
    }

    pub fn of_code(&self, code: Code) -> Vec<Finding> {
        let depth = if code == Code::Oscillation { Depth::Deep } else { Depth::Full };
        self.findings_at(depth).into_iter().filter(|finding| finding.code == code).collect()
    }

    #[track_caller]
    pub fn only(&self, code: Code) -> Finding {
        let found = self.of_code(code);
        assert_eq!(found.len(), 1, "{:#?}", self.described());
        found[0].clone()
    }

    pub fn line(&self, span: Span) -> usize {
        self.analysis.lines(span.file).line_of(span.range.start().into()) + 1
    }

    /// "file:line".
    pub fn place(&self, span: Span) -> String {
        format!("{}:{}", self.analysis.path(span.file), self.line(span))
    }

    pub fn described(&self) -> Vec<String> {
        self.findings()
            .iter()
            .map(|it| format!("{} {}: {}", self.place(it.span), it.code.name(), it.full_text()))
            .collect()
    }

    /// The errors and warnings are those that the text marks, and no others.
    #[track_caller]
    pub fn assert_marked(self) -> Fixture {
        let mut marked = Vec::new();
        for &file in &self.files {
            for (index, line) in self.analysis.text(file).lines().enumerate() {
                let codes = line.split("! <- ").skip(1).map(|code| code.split_whitespace().next().unwrap());
                marked.extend(codes.map(|code| format!("{}:{} {code}", self.analysis.path(file), index + 1)));
            }
        }
        let serious = self.findings().into_iter().filter(|finding| finding.severity != Severity::Info);
        let mut found: Vec<String> = serious.map(|it| format!("{} {}", self.place(it.span), it.code.name())).collect();
        found.sort();
        marked.sort();
        assert_eq!(found, marked, "{:#?}", self.described());
        self
    }
}

#[track_caller]
pub fn check(text: &str) -> Fixture {
    Fixture::new(text).assert_marked()
}

/// A device type, for templates to have as children.
pub const CELL: &str =
    "--- Cell.fsm\nclass: Cell/associated\nstate: GOOD\naction: RESET(int LEVEL = 0)\nstate: BAD\naction: RESET\n";

/// A type that loops when it has a cell in each state.
pub const RACK: &str = "--- Rack.fsm
class: $FWPART_$TOP$Rack_CLASS
    state: GOOD
        when ( $ANY$Cell in_state BAD ) move_to BAD
    state: BAD
        when ( $ANY$Cell in_state GOOD ) move_to GOOD
";

pub const TWO_CELLS: &str = "--- hierarchy.csv\nnode,type,parent\nR,Rack,\nC1,Cell,R\nC2,Cell,R\n";

/// A device class with two objects, and a set of them.
#[allow(dead_code, reason = "only the tests at the foot of the rules use it")]
pub const PUMPS: &str =
    "--- a.sml\nclass: Pump /associated\nparameters: int RPM = 0\nstate: OFF\naction: START(int RPM = 1)\nstate: ON
object: P1 is_of_class Pump\nobject: P2 is_of_class Pump\nobjectset: PUMPS is_of_class Pump {P1, P2}\n";

/// Each declaration, clause or instruction has one finding of the code, and its fix gives the text beside it.
#[allow(dead_code, reason = "only the tests at the foot of the rules use it")]
#[track_caller]
pub fn assert_faults(code: Code, faults: &[(&str, Option<&str>)]) {
    let domain = |part: &str| {
        let (top, clause, body) = match part.split([' ', ':']).next().unwrap() {
            "object" | "objectset" | "class" | "!" => (part, "", ""),
            "when" => ("", part, ""),
            _ => ("", "", part),
        };
        format!("{PUMPS}object: Low\nstate: A\naction: SET(int LEVEL)\ndo START(RPM=LEVEL) P1\nobjectset: BOTH union {{PUMPS}}\n{top}
object: Top\nparameters: int N = 0, float F = 0.5, T = \"\"\nstate: A\n{clause}\naction: GO(int Q = 1)\n{body}\n")
    };
    for &(faulty, mended) in faults {
        let mut fixture = Fixture::new(&domain(faulty));
        let finding = fixture.only(code);
        if let Some(mended) = mended {
            fixture.apply_first_fix(&finding);
            assert_eq!(format!("--- a.sml\n{}", fixture.text("a.sml")), domain(mended));
            assert_eq!(fixture.of_code(code), [], "{mended}");
        }
    }
}

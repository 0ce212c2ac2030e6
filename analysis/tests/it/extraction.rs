//! An export and the files extracted from it have the same findings, before and after each fix.

use crate::fixture::Fixture;
use fastrand::Rng;
use smi_analysis::{Code, Finding, apply_edits};

const STATES: [&str; 3] = ["GOOD", "R&D", "BAD"];

/// A state's clauses, and the body of its one action.
type State = (Vec<String>, String);

fn random_state(random: &mut Rng) -> State {
    let test = |random: &mut Rng| {
        let quantifier = random.choice(["$ANY$", "$ALL$"]).unwrap();
        let of = random.choice(["Cell", "Cell", "Cell", "FwCHILDREN", "FwCHILDREN", "Fan", "cell"]).unwrap();
        format!(
            "( {quantifier}{of} {} {} )",
            random.choice(["in_state", "not_in_state"]).unwrap(),
            random.choice(STATES).unwrap()
        )
    };
    let clause = |random: &mut Rng| {
        let condition = if random.bool() {
            test(random)
        } else {
            format!("( {} {}\n   {} )", test(random), random.choice(["and", "or"]).unwrap(), test(random))
        };
        let response =
            if random.u8(..5) == 0 { "do GO".into() } else { format!("move_to {}", random.choice(STATES).unwrap()) };
        let comment = random.choice(["", "", " ! \"a\" < \\b", " ! smi-lsp: allow dead-when"]).unwrap();
        format!("{}{condition} {response}{comment}", random.choice(["when ", "when ", "when ", "when"]).unwrap())
    };
    let send = format!("do GO(WHY=\"a\\\"b\") $ALL$Cell{}", random.choice(["", " ! p. 3"]).unwrap());
    let body = format!(
        "if {} then\n    {send}\n{}if {} then\n    move_to BAD\nendif\n",
        test(random),
        random.choice(["endif\n", "else "]).unwrap(),
        test(random)
    );
    ((0..random.usize(1..4)).map(|_| clause(random)).collect(), body)
}

const NODES: [[&str; 4]; 5] = [
    ["TOP", "Rack", "FSM", "1"],
    ["LONE", "Rack", "TOP", "0"],
    ["a/1", "Cell", "TOP", "0"],
    ["a/2", "Cell", "TOP", "0"],
    ["&0001b,", "Cell", "TOP", "0"],
];

fn as_dpl(states: &[State], ending: &str) -> String {
    let list = |strings: Vec<String>| {
        strings
            .iter()
            .map(|it| format!("\"{}\"", it.replace('\\', "\\\\").replace('"', "\\\"")))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let row = |element: &str, strings: Vec<String>| format!("fwOT_{element}\t_FwFsmObjectType\t{}\n", list(strings));
    let five = |parts: [&str; 5]| parts.map(String::from);
    let of_type = |name: &str, states: &[State]| {
        let named = || STATES.iter().zip(states);
        row(
            &format!("{name}.states"),
            named().flat_map(|(own, (clauses, _))| five([own, "", &(clauses.join("|") + "|"), "", ""])).collect(),
        ) + &row(
            &format!("{name}.actions"),
            named()
                .flat_map(|(own, (_, body))| five([&format!("{own}/GO"), "string WHY = \"\"\n", "1", body, "0"]))
                .collect(),
        )
    };
    let node = |[name, type_name, parent, cu]: [&str; 4]| {
        let values = [
            ("type", format!("\"{type_name}\"")),
            ("parent", format!("\"fwTN_{parent}\"")),
            ("children", String::new()),
            ("cu", cu.into()),
        ];
        values.map(|(element, value)| format!("fwTN_{name}.{element}\t_FwTreeNode\t{value}\n")).concat()
    };
    let types = of_type("Rack", states)
        + &of_type("Cell", &vec![State::default(); 3])
        + &row("Cell.components", vec!["int status".into()]);
    format!("ElementName\tTypeName\t_original.._value\n{types}{}", NODES.map(node).concat()).replace('\n', ending)
}

fn as_xml(states: &[State], is_cdata: bool) -> String {
    let escaped = |text: &str| {
        if is_cdata {
            format!("<![CDATA[{text}]]>")
        } else {
            text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
        }
    };
    let state = |(own, (clauses, body)): (&&str, &State)| {
        let clauses: String = clauses.iter().map(|it| format!("<when>{}</when>\n", escaped(it))).collect();
        format!(
            "<state id=\"{own}\">{clauses}<action id=\"GO\" params=\"string WHY = &quot;&quot;\n\" visible=\"1\">{}</action></state>\n",
            escaped(body)
        )
    };
    let of_type = |name: &str, states: &[State]| {
        format!(
            "<type><typeName>{name}</typeName><states>{}</states></type>",
            STATES.iter().zip(states).map(state).collect::<String>()
        )
    };
    let node = |[name, type_name, parent, cu]: [&str; 4]| {
        format!(
            "<fsmnode cu=\"{cu}\"><parentNode>{parent}</parentNode><node>{name}</node><type>{type_name}</type></fsmnode>\n"
        )
    };
    let (device, logical) = (of_type("Cell", &vec![State::default(); 3]), of_type("Rack", states));
    format!(
        "<elements><fsmnodes>{}</fsmnodes><deviceTypes>{device}</deviceTypes><logicalUnitTypes>{logical}</logicalUnitTypes></elements>",
        NODES.map(node).concat()
    )
}

fn random_export(random: &mut Rng, round: usize) -> (&'static str, String) {
    let states: Vec<State> = STATES.iter().map(|_| random_state(random)).collect();
    match round % 4 {
        0 | 1 => ("a.dpl", as_dpl(&states, ["\n", "\r\n"][round % 2])),
        _ => ("a.xml", as_xml(&states, round % 2 == 1)),
    }
}

fn extracted(export: &Fixture) -> Fixture {
    Fixture::of(export.analysis.extracted(export.system).into_iter().map(|file| (file.name, file.text)))
}

fn told(fixture: &Fixture) -> Vec<String> {
    let mut told: Vec<String> = fixture
        .findings()
        .iter()
        .map(|it| format!("{:?} {:?} {} {:?} {:?}", it.code, it.severity, it.message, it.state, it.nodes))
        .collect();
    told.sort();
    told
}

fn words(fixture: &Fixture) -> Vec<String> {
    fixture.text("Rack.fsm").split_whitespace().map(String::from).collect()
}

#[test]
fn checking_and_fixing_an_export_is_checking_and_fixing_what_it_holds() {
    let (mut random, mut codes) = (Rng::with_seed(13), Vec::new());
    for round in 0..12 {
        let (name, text) = random_export(&mut random, round);
        let mut export = Fixture::of([(name.into(), text.clone())]);
        let mut files = extracted(&export);
        assert_eq!(told(&export), told(&files), "{text}");
        assert_eq!(export.of_code(Code::SyntaxError), []);
        let template = files.text("Rack.fsm");
        let offers = |fixture: &Fixture| {
            let of = |it: Finding| {
                [fixture.analysis.fixes(fixture.system, &it), Vec::from_iter(fixture.analysis.allow_fix(&it))]
                    .concat()
                    .into_iter()
                    .map(move |fix| (it.code, fix))
            };
            fixture.findings().into_iter().flat_map(of).collect::<Vec<_>>()
        };
        let in_files = offers(&files);
        let in_export = offers(&export);
        // An export has no place for a comment above a state.
        for (code, fix) in in_files.iter().filter(|(code, fix)| {
            !fix.title.starts_with("Allow") || [Code::LocalLoop, Code::LostInGeneration].contains(code)
        }) {
            files.set("Rack.fsm", &apply_edits(&template, &fix.edits));
            let has_same_effect = |(_, same): &(Code, smi_analysis::Fix)| {
                export.set(name, &apply_edits(&text, &same.edits));
                words(&extracted(&export)) == words(&files)
            };
            assert!(
                in_export
                    .iter()
                    .filter(|it| it.1.title.split(" (line").next() == fix.title.split(" (line").next())
                    .any(has_same_effect),
                "{}: {text}",
                fix.title
            );
            assert_eq!(told(&export), told(&files));
            codes.push(*code);
        }
    }
    for code in [Code::LocalLoop, Code::LostInGeneration, Code::UnknownType, Code::MoveToOwnState] {
        assert!(codes.contains(&code), "{code:?} was never fixed");
    }
}

#[test]
fn an_edit_of_a_type_is_written_back_into_its_export_unless_it_changes_a_declaration() {
    let mut random = Rng::with_seed(17);
    for round in 0..400 {
        let (name, text) = random_export(&mut random, round);
        let mut export = Fixture::of([(name.into(), text.clone())]);
        let file = export.files[0];
        let (_, range, before) = export.analysis.exported_types(file).find(|it| it.0.is("Rack")).unwrap();
        let mut lines: Vec<String> = before.lines().map(String::from).collect();
        let is_whole_clause =
            |line: &str| line.trim().starts_with("when") && (line.contains("move_to") || line.contains("do GO"));
        let clauses: Vec<usize> = (0..lines.len()).filter(|&it| is_whole_clause(&lines[it])).collect();
        let commands: Vec<usize> = (0..lines.len()).filter(|&it| lines[it].trim().starts_with("do GO")).collect();
        let (Some(clause), Some(command)) = (random.choice(clauses), random.choice(commands)) else { continue };
        let new_clause = "        when ( $ALL$Cell in_state R&D ) move_to BAD ! <\"new\">".to_owned();
        match random.u8(..7) {
            0 => lines[clause] = lines[clause].replace("state", "state {A,B} or $ANY$Fan in_state"),
            1 => lines.insert(clause, new_clause),
            2 => lines.insert(clause + 1, new_clause),
            3 => _ = lines.remove(clause),
            4 => lines.insert(command + random.usize(..2), "\tsleep 1\n\tdo STOP $ALL$Cell".into()),
            5 => _ = lines.remove(command),
            _ => (lines[clause], lines[command]) = (new_clause, "do STOP $ALL$Cell".into()),
        }
        let wanted = lines.join(["\n", "\r\n"][random.usize(..2)]);
        for refused in
            [wanted.replace("state: BAD", "state: WORSE"), wanted.clone() + "\n    state: NEW", String::new()]
        {
            assert!(export.analysis.write_back(file, range, &refused).is_err(), "{refused}");
        }
        let (_, last, text_of_last) = export.analysis.exported_types(file).last().unwrap();
        assert!(export.analysis.write_back(file, last, &format!("do GO $ALL$Cell\n{text_of_last}")).is_err());
        let edits =
            export.analysis.write_back(file, range, &wanted).unwrap_or_else(|why| panic!("{why}\n{before}\n{wanted}"));
        export.set(name, &apply_edits(&text, &edits));
        assert_eq!(words(&extracted(&export)), wanted.split_whitespace().collect::<Vec<_>>());
    }
}

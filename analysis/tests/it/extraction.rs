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
        let response =
            random.choice(["do PLUG", "move_to NEW"]).filter(|_| random.u8(..16) == 0).map_or(response, String::from);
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
    fixture.text("Rack.fsm").replace("!color:", "").split_whitespace().map(String::from).collect()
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
        // An export has no place for a comment above its first state.
        let first_state = template.find("state:").unwrap();
        for (code, fix) in in_files.iter().filter(|(_, fix)| usize::from(fix.edits[0].range.start()) > first_state) {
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
    for code in [
        Code::LocalLoop,
        Code::LostInGeneration,
        Code::UnknownType,
        Code::MoveToOwnState,
        Code::UndeclaredState,
        Code::UndeclaredAction,
    ] {
        assert!(codes.contains(&code), "{code:?} was never fixed");
    }
}

#[test]
fn what_an_export_has_no_place_for_is_refused_with_its_line() {
    let mut random = Rng::with_seed(17);
    for round in 0..4 {
        let (name, text) = random_export(&mut random, round);
        let export = Fixture::of([(name.into(), text)]);
        let refusal = |type_name: &str, old: &str, new: &str| {
            let mut types = export.analysis.exported_types(export.files[0]);
            let (_, range, before) = types.find(|it| it.0.is(type_name)).unwrap();
            let typed = before.replacen(old, &format!("{new}{old}"), 1);
            export.analysis.write_back(export.files[0], range, &typed).err().map(|it| it.to_string())
        };
        for (type_name, old, new, line, why) in [
            ("Rack", "class", "! mine\n", 1, "must begin with"),
            ("Rack", "Rack_CLASS", "Big", 1, "must begin with"),
            ("Rack", "    state: GOOD", "! mine\n", 3, "only in a state or a function"),
            ("Rack", "\t!color", " ! mine", 3, "a line of its own"),
            ("Rack", "\t!color", " /initial_state", 3, "only a name"),
            ("Rack", "when", "when ( $Cell empty ) and\n", 4, "one whole clause"),
            ("Rack", "    state: GOOD", "state: A\naction: B\nwhen ( $Cell empty ) do B\n", 5, "must stand above"),
            ("Cell", "        action", "! mine\n", 4, "a device type"),
        ] {
            let told = refusal(type_name, old, new).unwrap();
            assert!(told.contains(&format!("at line {line} ")) && told.contains(why), "{new}: {told}");
        }
        assert_eq!(refusal("Rack", "    state: GOOD", "parameters: int N = 0\n").is_some(), name == "a.xml");
        assert_eq!(refusal("Cell", "    state: BAD", "state: NEW\naction: X\n!action: ----------\n"), None);
    }
}

#[test]
fn a_clause_that_is_commented_out_keeps_its_own_entry() {
    let clauses = ["!when ( $Fan empty ) do GO", "when ( $Cell empty ) move_to BAD", "! or so"].map(String::from);
    for text in
        [as_dpl(&[(clauses.to_vec(), String::new())], "\n"), as_xml(&[(clauses.to_vec(), String::new())], false)]
    {
        let export = Fixture::of([("a.dpl".into(), text.clone())]);
        let (_, range, before) = export.analysis.exported_types(export.files[0]).find(|it| it.0.is("Rack")).unwrap();
        let edits =
            export.analysis.write_back(export.files[0], range, &before.replace("move_to BAD", "do GO")).unwrap();
        assert_eq!(apply_edits(&text, &edits), text.replace("move_to BAD", "do GO"));
    }
}

use smi_syntax::{Kind, NodeView, format, lex, lines, nearest, parse, screen, split};

const EVERY_FORM: &str = include_str!("every_form.sml");

/// Each error as "line: message".
fn errors(text: &str) -> Vec<String> {
    let line_of = |at: usize| lines(text).take_while(|(start, _)| *start <= at).count();
    parse(text).errors.iter().map(|e| format!("{}: {}", line_of(e.range.start().into()), e.message)).collect()
}

fn in_state(body: &str) -> Vec<String> {
    errors(&format!("object: O\nstate: S\n{body}\nstate: T\n"))
}

#[test]
fn every_form_parses_with_any_line_ending_and_letter_case() {
    for text in
        [EVERY_FORM.into(), EVERY_FORM.replace('\n', "\r\n"), EVERY_FORM.replace('\n', "\r"), EVERY_FORM.to_uppercase()]
    {
        assert_eq!(errors(&text), [""; 0]);
        assert_eq!(screen(&text), None);
    }
}

#[test]
fn template_forms_parse() {
    let text = "class: $FWPART_$TOP$A_CLASS\nstate:S\nwhen ( ( $ANY$B___&C in_state X ) or ( $B empty ) ) do GO\n\
                action: GO(string RUN = $dp=sys1:run.kind,int N = 1)\ndo ON $ALL$FwCHILDREN\ndo ON $ASS$FwMode\nwait ( $ALL$2D )";
    assert_eq!(errors(text), [""; 0]);
}

#[test]
fn and_binds_tighter_than_or() {
    let root =
        parse("object: O\nstate: S\nwhen A in_state X or not B in_state X and C in_state X stay_in_state").root();
    let condition = root.descendants().find(|node| node.kind() == Kind::When).unwrap().condition().unwrap();
    let shape: Vec<Kind> = condition.descendants().map(|node| node.kind()).filter(|kind| kind.is_condition()).collect();
    assert_eq!(shape, [Kind::Or, Kind::StateTest, Kind::And, Kind::Not, Kind::StateTest, Kind::StateTest]);
}

#[test]
fn an_error_says_what_was_expected_and_stays_in_its_unit() {
    for (body, want) in [
        ("when ( A in_state ) move_to T", "3: expected a state name or a `{...}` list of states, found `)`"),
        ("when ( A in_state X )", "3: expected `move_to`, `do` or `stay_in_state` after `)`"),
        (
            "when ( A in_stat X ) move_to T",
            "3: expected `in_state` or `not_in_state`, found `in_stat`; did you mean `in_state`?",
        ),
        ("when ( A in_state X move_to T", "3: expected `)`, `and` or `or`, found `move_to`"),
        (
            "when ( N != 1 ) move_to T",
            "3: expected `in_state` or `not_in_state` after `N`; `!` starts a comment, so write `<>` for \"not equal\"",
        ),
        (
            "acton: GO\ndo X Y\nmove_to T",
            "3: expected `when`, `action:` or `state:`, found `acton:`; did you mean `action`?",
        ),
        ("action GO\nmove_to T", "3: expected `:` after `action`"),
        ("action: GO\nif ( A in_state X ) then\nmove_to T", "4: this `if` has no `endif`"),
        ("action: GO\nendif", "4: this `endif` has no `if`"),
        ("action: GO\ndo X A do Y B", "4: expected the end of the line, found `do`"),
        (
            "action: GO\nwhen A in_state X move_to T\nwhen A in_state Y move_to T",
            "4: a when clause must stand before the actions of its state",
        ),
        ("action: 2GO", "3: expected an action name, found `2GO` (a name cannot start with a digit)"),
    ] {
        assert_eq!(in_state(body), [want]);
    }
}

#[test]
fn deep_nesting_is_one_error() {
    for opening in ["(", "not "] {
        assert_eq!(
            in_state(&format!("when {}", opening.repeat(100_000))),
            ["3: this is nested more than 200 levels deep"]
        );
    }
    let ifs = in_state(&format!("action: A\n{}", "if A in_state X then\n".repeat(10_000)));
    assert!(ifs.iter().any(|error| error.contains("nested more than")));
}

#[test]
fn foreign_files_get_one_message() {
    let message = |text: &str| screen(text).map(|error| error.message).unwrap_or_default();
    assert!(message("\u{7f}ELF\0\0").contains("binary data"));
    assert!(message("(* sums *)\nfun sum [] = 0\n").contains("Standard ML"));
    for directive in ["#include \"a.h\"", "#define N 3", "include 'a' X=1", "*genlist", ".macro M(a)"] {
        assert!(message(&format!("object: O\n{directive}\n")).contains("not supported"), "{directive}");
    }
    assert_eq!(message("#include the pumps\n#define the states\n#if ( A in_state X ) then\n#endif\nobject: O"), "");
}

#[test]
fn suggestions_are_near() {
    assert_eq!(nearest("redy", ["RAMP", "READY"]), Some("READY"));
    assert_eq!(nearest("OF", ["ON", "OFF"]), Some("OFF"));
    assert_eq!(nearest("HOT", ["RAMP", "READY"]), None);
}

#[test]
fn the_formatter_restores_the_layout() {
    let squashed: String =
        EVERY_FORM.lines().map(|line| format!("  {} \n", line.trim().replace("( ", "(").replace(" )", ")"))).collect();
    assert_eq!(format(&squashed).unwrap(), EVERY_FORM);
    assert_eq!(format(&squashed.replace('\n', "\r\n")).unwrap(), EVERY_FORM.replace('\n', "\r\n"));
    assert_eq!(format("object: O\nstate:"), None);
}

fn mangled(random: &mut fastrand::Rng) -> String {
    let mut pieces: Vec<&str> = lex(EVERY_FORM).map(|lexeme| lexeme.text).collect();
    for _ in 0..random.usize(1..6) {
        let (at, other) = (random.usize(..pieces.len()), pieces[random.usize(..pieces.len())]);
        match random.u8(..4) {
            0 => pieces[at] = "",
            1 => pieces[at] = other,
            2 => {
                pieces.insert(at, random.choice(["\n", "\r", "\"", "$", "é", "🦓", "(", "$ANY$", "\u{feff}"]).unwrap())
            }
            _ => pieces.truncate(at + 1),
        }
    }
    pieces.concat()
}

#[test]
fn any_input_is_kept_whole_and_formats_to_a_fixed_point() {
    let mut random = fastrand::Rng::with_seed(1);
    let words = |text: &str| -> Vec<String> {
        let kept = lex(text).filter(|lexeme| !matches!(lexeme.kind, Kind::Whitespace | Kind::Newline));
        kept.map(|lexeme| lexeme.text.trim_end().to_owned()).collect()
    };
    for round in 0..2000 {
        let text: String =
            if round % 4 == 0 { (0..60).map(|_| random.char('\0'..'\u{100}')).collect() } else { mangled(&mut random) };
        let whole = parse(&text);
        assert_eq!(whole.root().to_string(), text);
        let pieces: Vec<_> = split(&text).into_iter().map(|piece| parse(&text[piece])).collect();
        assert_eq!(pieces.iter().map(|piece| piece.root().to_string()).collect::<String>(), text);
        assert_eq!(pieces.iter().map(|piece| piece.errors.len()).sum::<usize>(), whole.errors.len(), "{text}");
        if let Some(once) = format(&text) {
            assert_eq!(format(&once).as_ref(), Some(&once), "{text}");
            assert_eq!(words(&once), words(&text));
        }
    }
}

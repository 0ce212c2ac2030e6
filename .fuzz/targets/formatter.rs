#![no_main]

/// To the lexer, a byte-order mark and DOS's end-of-file mark are blanks too.
fn without_blanks(text: &str) -> String {
    text.chars().filter(|it| !it.is_whitespace() && !matches!(it, '\u{feff}' | '\u{1a}')).collect()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(formatted) = smi_syntax::format(text) {
        assert_eq!(without_blanks(&formatted), without_blanks(text));
        assert_eq!(smi_syntax::format(&formatted), Some(formatted));
    }
});

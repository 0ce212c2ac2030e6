#![no_main]

fn without_blanks(text: &str) -> String {
    text.chars().filter(|it| !it.is_whitespace()).collect()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(formatted) = smi_syntax::format(text) {
        assert_eq!(without_blanks(&formatted), without_blanks(text));
        assert_eq!(smi_syntax::format(&formatted), Some(formatted));
    }
});

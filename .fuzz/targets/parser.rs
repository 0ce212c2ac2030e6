#![no_main]

use smi_analysis::FileKind;

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert_eq!(smi_syntax::parse(text).root().to_string(), text);
    smi_fuzz::check("a.sml", FileKind::Domain, text);
    smi_fuzz::check("a.fsm", FileKind::Template, text);
    smi_fuzz::check("a.smireq", FileKind::Requirements, text);
});

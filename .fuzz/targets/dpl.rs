#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| smi_fuzz::check("a.dpl", smi_analysis::FileKind::Export, text));

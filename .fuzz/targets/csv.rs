#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| smi_fuzz::check("hierarchy.csv", smi_analysis::FileKind::Hierarchy, text));

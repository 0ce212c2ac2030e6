#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| smi_fuzz::check_and_save("a.xml", text));

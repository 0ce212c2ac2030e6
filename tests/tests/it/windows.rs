//! What differs on Windows. `packaging/test-windows` runs these under Wine.

#[cfg(windows)]
#[test]
fn wildcards_are_expanded() {
    let project = smi_tests::Project::empty().with_example("gas", "gas plant");
    let mut command = project.command(&["check", r"gas plant\*rack.fs?"]);
    smi_tests::Output::of(&mut command).assert_says(1, "gas plant/GasRack.fsm:3:9");
}

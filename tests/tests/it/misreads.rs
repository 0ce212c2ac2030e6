//! Input that could be misread so that a faulty system passes. It is read rightly, or the cause is named.

use crate::check::GAS_LOOP;
use crate::slips::gas_with;
use smi_tests::Project;

#[test]
fn a_table_never_loses_rows_in_silence() {
    for (old, new, message) in [
        ("GasPlant,\n", "GasPlant,,\"the plant\n", "a quote that opens in this row is not closed"),
        ("GasPlant,\n", "GasPlant,\n# 19\" racks,\"both\n", "error[local-loop]"),
        ("GasPlant,\n", "GasPlant,,\"two\nlines\"\n", "1 error, 0 warnings"),
        ("RACK_EAST,GasRack", "\u{201c}RACK_EAST\u{201d},GasRack", "curly quote"),
        (
            "node,type,parent\nGAS,GasPlant,\n",
            "CELL_0,FlowCell,RACK_EAST\nnode,type,parent\nGAS,GasPlant,\n",
            "stands above the header",
        ),
    ] {
        gas_with("hierarchy.csv", old, new).run("check").assert_says(1, message);
    }
    let project = Project::example("gas");
    project.write("hierarchy.csv", project.read("hierarchy.csv").replace('\n', "\n#"));
    project.run("check").assert_says(1, "every row starts with `#`");
}

#[test]
fn an_export_is_read_or_its_first_bad_row_is_named() {
    let export = "# DpValue\nElementName\tTypeName\t_original.._value\n# checked\n\
                  fwOT_Oven.states\t_FwFsmObjectType\t\"HOT\", \"\", \"when ( $ANY$Coil in_state X ) move_to COLD|\", \"\", \"\"\n";
    for (text, message) in [
        (export.into(), "undeclared-state"),
        (export.replace('\t', "    "), "not separated by tabs"),
        (export.replace("\"HOT\"", "\u{201c}HOT\u{201d}"), "straight quotes"),
    ] {
        let project = Project::empty();
        project.write("oven.dpl", text);
        project.run("check").assert_says(1, message);
    }
}

#[test]
fn an_empty_type_file_is_an_error() {
    for text in ["", "! to do\n", "class: $FWPART_$TOP$GasRack_CLASS\n"] {
        let project = Project::example("gas");
        project.write("GasRack.fsm", text);
        project.run("check").assert_says(1, "GasRack.fsm:1:");
    }
}

#[test]
fn a_file_whose_name_is_nearly_ours_is_named() {
    for (name, saved_as) in [
        ("hierarchy.csv", "hierarchy.csv.txt"),
        ("hierarchy.csv", "heirarchy.csv"),
        ("hierarchy.csv", "nodes.csv"),
        ("GasRack.fsm", "GasRack.fsm.txt"),
        ("GasRack.fsm", "GasRack.fms"),
    ] {
        let project = Project::example("gas");
        project.write(saved_as, project.read(name));
        assert!(!project.run("check").stderr.contains("not read"), "{saved_as} is only a copy");
        std::fs::remove_file(project.path(name)).unwrap();
        project
            .run("check --deny-warnings")
            .assert_says(1, &format!("{saved_as}: this file was not read, because of its name: rename it to `{name}`"));
        assert_eq!(project.run("check --format json").json()["unread"][0]["file"], saved_as);
    }
    let project = Project::empty().with_example("gas", "smi");
    project.write("smi_lsp.toml", "partitions = true");
    project.run("check").assert_says(1, "rename it to `smi-lsp.toml`");
}

#[test]
fn settings_are_found_in_any_case_and_say_what_they_replace() {
    let project = Project::example("gas");
    project.write("tables/nodes.csv", project.read("hierarchy.csv"));
    project.write("SMI-LSP.Toml", "hierarchy = 'tables/nodes.csv'\n[severity]\nlocal-loop = 'warning'\n");
    project.run("check").assert_says(0, "hierarchy.csv: this file was not read, since the settings name another");
}

#[test]
fn files_of_other_programs_give_no_finding_unless_they_are_named() {
    let project = Project::example("gas");
    project.write("chemistry/solvents.smi", "CC(=O)C acetone\nc1ccccc1 benzene\n");
    project.write("staff/hierarchy.csv", "employee,manager\n");
    assert_eq!(project.findings(""), [GAS_LOOP]);
    project.run("check chemistry/solvents.smi").assert_says(1, "syntax-error");
    gas_with("hierarchy.csv", "node,", "name,").run("check").assert_says(1, "no header found");
}

#[test]
fn messages_name_the_cause() {
    let deep = format!(
        "object: A\nstate: B\naction: C\n{}{}",
        "if ( A in_state B ) then\n".repeat(300),
        "endif\n".repeat(300)
    );
    for (name, text, status, message) in [
        ("a.sml", &*deep, 1, "nested more than 200 levels"),
        ("a.sml", "object: A\nstate: B\n\0\0\0", 1, "NUL character"),
        ("a.sml", "object: A\nparameters: string S = \u{201c}x\u{201d}\nstate: B\n", 1, "curly quote"),
        ("smi-lsp.toml", "exclude = [\u{201c}old\u{201d}]", 2, "curly quote"),
        (
            "smi-lsp.toml",
            "[severity]\npartitions = true",
            2,
            "smi-lsp.toml:2:14: `partitions` stands under `[severity]`",
        ),
        ("smi-lsp.toml", "[severity]\nhierarchy = 'off'", 2, "`hierarchy` stands under `[severity]`"),
        ("smi-lsp.toml", "dead-when = 'off'", 2, "put a line `[severity]` above it"),
    ] {
        let project = Project::example("lifts/mended");
        project.write(name, text);
        project.run("check").assert_says(status, message);
    }
}

//! `smi-lsp completions`.

use smi_tests::Project;

#[test]
fn each_shell_gets_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        Project::empty().run(&format!("completions {shell}")).assert_says(0, "deny-warnings");
    }
    Project::empty().run("completions cmd").assert_says(2, "possible values: bash");
}

#[cfg(unix)]
#[test]
fn bash_completes_a_format() {
    let ask = "COMP_WORDS=(smi-lsp check --format git); COMP_CWORD=3; $(complete -p smi-lsp | grep -o '_smi[a-z_-]*') \
               smi-lsp git --format; echo \"${COMPREPLY[*]}\"";
    let project = Project::empty();
    project.write("ask.bash", format!("{}\n{ask}", project.run("completions bash").stdout));
    project.shell("bash ask.bash").assert_says(0, "github gitlab");
}

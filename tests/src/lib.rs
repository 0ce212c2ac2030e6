//! What the tests and benchmarks of the built binary share.

mod client;
pub mod extremes;
pub mod families;
pub mod generate;
pub mod night;

pub use client::{Client, position, uri};

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is in the repository")
}

/// Built on first use, since cargo gives a test only the binaries of its own package. `SMI_LSP` names another build.
pub fn binary() -> &'static Path {
    static BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
        if let Some(other) = std::env::var_os("SMI_LSP") {
            return other.into();
        }
        let mut build = Command::new(env!("CARGO"));
        build.args(["build", "--workspace", "--bin", "smi-lsp", "--message-format=json"]).current_dir(repository());
        let output = build.args((!cfg!(debug_assertions)).then_some("--release")).output().expect("cargo runs");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>().flatten();
        messages
            .filter_map(|message| message["executable"].as_str().map(PathBuf::from))
            .last()
            .expect("cargo names the binary")
    });
    &BINARY
}

/// A temporary folder to run the binary in.
pub struct Project(tempfile::TempDir);

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn of(command: &mut Command) -> Output {
        let output = command.output().expect("the command starts");
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Output { status: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    #[track_caller]
    pub fn assert_says(&self, status: i32, part: &str) {
        let text = format!("{}{}", self.stdout, self.stderr);
        assert!(self.status == status && text.contains(part), "status {}, and no `{part}` in {text}", self.status);
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {}{}", self.stdout, self.stderr))
    }
}

impl Project {
    pub fn empty() -> Project {
        Project(tempfile::Builder::new().prefix("smi").tempdir().expect("a temporary folder"))
    }

    /// A copy of a folder under examples/.
    pub fn example(name: &str) -> Project {
        Project::empty().with_example(name, "")
    }

    pub fn with_example(self, name: &str, folder: &str) -> Project {
        self.with_copy(&format!("examples/{name}"), folder)
    }

    /// Adds the files of a folder of the repository.
    pub fn with_copy(mut self, source: &str, folder: &str) -> Project {
        for entry in std::fs::read_dir(repository().join(source)).expect("the example exists").flatten() {
            if entry.path().is_dir() {
                let [source, folder] = [source, folder].map(|it| Path::new(it).join(entry.file_name()));
                self = self.with_copy(&source.to_string_lossy(), &folder.to_string_lossy());
                continue;
            }
            self.write(
                Path::new(folder).join(entry.file_name()),
                std::fs::read(entry.path()).expect("the example is readable"),
            );
        }
        self
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name).components().collect()
    }

    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().expect("a file has a folder")).expect("the folder is made");
        std::fs::write(path, contents).expect("the file is written");
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).expect("the file is text")
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(binary());
        command.args(arguments).current_dir(self.0.path()).stdin(std::process::Stdio::null());
        command
    }

    /// The arguments are separated by blanks.
    pub fn run(&self, arguments: &str) -> Output {
        Output::of(&mut self.command(&arguments.split_whitespace().collect::<Vec<_>>()))
    }

    /// For pipes, redirections and limits. The binary is `smi` there.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Output {
        let script = format!("smi() {{ \"$0\" \"$@\"; }}; {script}");
        Output::of(Command::new("sh").args(["-c", &script]).arg(binary()).current_dir(self.0.path()))
    }

    /// Each finding of `check` as "file:line:column severity code".
    pub fn findings(&self, arguments: &str) -> Vec<String> {
        let report = self.run(&format!("check --format json {arguments}")).json();
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let describe = |it: &Value| {
            format!(
                "{}:{}:{} {} {}",
                text(&it["file"]),
                it["line"],
                it["column"],
                text(&it["severity"]),
                text(&it["code"])
            )
        };
        report["findings"].as_array().into_iter().flatten().map(describe).collect()
    }
}

//! Who may import whom. docs/architecture.md has the same table.

use smi_tests::repository;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Lowest first. Each may import those before it, except as `may_import` says.
const ANALYSIS: &[&str] = &[
    "text",
    "model",
    "formats",
    "source",
    "system",
    "semantics",
    "verify",
    "query",
    "error",
    "run",
    "finding",
    "rules",
    "check",
    "fixes",
    "export",
    "ide",
    "api",
    "released",
];
const SERVER: &[&str] = &["memory", "threads", "workspace", "lsp", "dap", "cli", "supervisor"];
/// The folders of `semantics/engine`, likewise.
const ENGINE: &[&str] = &["program", "state", "step", "build"];
/// Types with methods in several files.
const EXTENDED: &[&str] = &["TransitionSystem", "Environment"];
const WITHOUT_SALSA: &[&str] = &["text", "model", "formats", "semantics", "verify"];
const WITHOUT_QUERIES: &[&str] = &["run", "export", "error"];

type Module = Vec<String>;

/// The code of each module of a crate, without comments and tests.
fn modules(name: &str) -> BTreeMap<Module, String> {
    fn add(path: &Path, module: Module, found: &mut BTreeMap<Module, String>) {
        for entry in std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
            let stem = entry.file_stem().unwrap().to_str().unwrap();
            let is_head = ["mod", "lib", "main"].contains(&stem);
            let own = if is_head { module.clone() } else { [&module[..], &[stem.into()]].concat() };
            if entry.is_dir() {
                add(&entry, own, found);
            } else if entry.extension().is_some_and(|it| it == "rs") && !stem.ends_with("_tests") {
                let text = std::fs::read_to_string(&entry).unwrap();
                let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
                found.insert(own, lines.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n"));
            }
        }
    }
    let mut found = BTreeMap::new();
    add(&repository().join(name).join("src"), Vec::new(), &mut found);
    found
}

/// `a::{b, c::{d, e}}` as `a::b`, `a::c::d` and `a::c::e`.
fn flattened(tree: &str) -> Vec<Module> {
    let (mut paths, mut path, mut forks) = (Vec::new(), Module::new(), Vec::new());
    for token in tree
        .replace("::", " ")
        .replace('{', " { ")
        .replace('}', " , } ")
        .replace(',', " , ")
        .split_whitespace()
        .chain([","])
    {
        match token {
            "{" => forks.push(path.len()),
            "}" => path.truncate(forks.pop().map_or(0, |_| forks.last().copied().unwrap_or(0))),
            "," if path.len() > forks.last().copied().unwrap_or(0) => {
                paths.push(path.clone());
                path.truncate(forks.last().copied().unwrap_or(0));
            }
            "," | "self" => {}
            name => path.push(name.into()),
        }
    }
    paths
}

/// The paths within the crate that a module names, from the crate's root.
fn imports(module: &Module, all: &BTreeMap<Module, String>) -> Vec<Module> {
    let code = &all[module];
    let used = code.split("use ").skip(1).filter_map(|rest| rest.split(';').next()).flat_map(flattened);
    let inline = code
        .split(|it: char| !it.is_alphanumeric() && it != '_' && it != ':')
        .filter(|it| it.contains("::") && !it.ends_with("::"));
    let absolute = |path: Module| match path[0].as_str() {
        "crate" => Some(path[1..].to_vec()),
        "super" => {
            let ups = path.iter().take_while(|it| *it == "super").count();
            Some([&module[..module.len() - ups], &path[ups..]].concat())
        }
        _ => all.contains_key(&[&module[..], &path[..1]].concat()).then(|| [&module[..], &path[..]].concat()),
    };
    used.chain(inline.flat_map(flattened)).filter_map(absolute).collect()
}

fn file_of(path: &[String], all: &BTreeMap<Module, String>) -> Module {
    (0..=path.len()).rev().map(|length| path[..length].to_vec()).find(|it| all.contains_key(it)).unwrap()
}

/// The files that add methods to a type of another file, and whose methods a module calls. No `use` shows these.
fn extensions_called(module: &Module, all: &BTreeMap<Module, String>) -> Vec<Module> {
    let code = &all[module];
    let is_called = |block: &str, extending: &str| {
        let name = block.split(['<', ' ']).next().unwrap();
        let methods = block.split("\n}").next().unwrap().split("pub fn ").skip(1);
        let mut methods = methods.map(|it| it.split(['(', '<']).next().unwrap());
        let receiver = if code.contains(&format!("impl {name} {{")) { "self." } else { "." };
        EXTENDED.contains(&name)
            && code.contains(name)
            && !extending.contains(&format!("struct {name}"))
            && methods.any(|it| code.contains(&format!("{receiver}{it}(")) && !code.contains(&format!("fn {it}(")))
    };
    let extends = |code: &String| code.split("\nimpl ").skip(1).any(|block| is_called(block, code));
    all.iter().filter(|(_, code)| extends(code)).map(|(other, _)| other.clone()).collect()
}

fn may_import(layers: &[&str], from: &str, path: &[String]) -> bool {
    let rank =
        |layer: &str| layers.iter().position(|it| *it == layer).unwrap_or_else(|| panic!("`{layer}` is in no layer"));
    let is_type = path.last().unwrap().starts_with(char::is_uppercase);
    match (from, path[0].as_str()) {
        (from, to) if from == to => true,
        ("model", _) => false,
        ("semantics" | "verify", "system") => is_type,
        ("semantics" | "verify", "text" | "formats" | "source") => false,
        (from, to) => rank(to) < rank(from),
    }
}

#[test]
fn imports_run_down_the_layers() {
    for (name, layers) in [("analysis", ANALYSIS), ("server", SERVER)] {
        let all = modules(name);
        let mut checked = 0;
        for module in all.keys().filter(|module| !module.is_empty()) {
            for path in imports(module, &all) {
                assert!(may_import(layers, &module[0], &path), "{name}: {module:?} imports {path:?}");
                let folder = |path: &[String]| ENGINE.iter().position(|it| path.get(2).is_some_and(|own| own == it));
                if module.starts_with(&["semantics".into(), "engine".into()]) {
                    assert!(folder(&path) <= folder(module), "{module:?} imports {path:?}");
                }
                checked += 1;
            }
        }
        assert!(checked > 100, "{name}: only {checked} imports were read");
    }
}

#[test]
fn salsa_stays_in_its_layers() {
    for (module, code) in modules("analysis") {
        let is_in = |layers: &[&str]| module.first().is_some_and(|layer| layers.contains(&layer.as_str()));
        assert!(!is_in(WITHOUT_SALSA) || !code.contains("salsa"), "{module:?}");
        assert!(!is_in(WITHOUT_QUERIES) || !code.contains("salsa::tracked"), "{module:?}");
        assert!(!code.contains("Instant"), "{module:?} reads the wall clock");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for name in ["syntax", "analysis", "server"] {
        let all = modules(name);
        let files = |module: &Module| {
            let imported = imports(module, &all).into_iter().map(|path| file_of(&path, &all));
            imported.chain(extensions_called(module, &all)).filter(|it| it != module).collect()
        };
        let mut left: BTreeMap<&Module, BTreeSet<Module>> = all.keys().map(|module| (module, files(module))).collect();
        // What imports nothing that is left, or is imported by nothing that is left, lies on no circle.
        while let Some(free) = left.keys().copied().find(|&module| {
            !left[module].iter().any(|it| left.contains_key(it))
                || !left.values().any(|imported| imported.contains(module))
        }) {
            left.remove(free);
        }
        assert!(left.is_empty(), "{name}: {:?}", left.keys());
    }
}

#[test]
fn imports_are_by_name() {
    for (module, code) in ["syntax", "analysis", "server"].into_iter().flat_map(modules) {
        assert!(!code.lines().any(|line| line.starts_with("use ") && line.ends_with("*;")), "{module:?}");
    }
}

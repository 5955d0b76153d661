//! The rules of docs/architecture.md, checked against the source text.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The text of each file under `src`, without its tests, by its module path.
fn texts() -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    add_texts(&in_project("src"), "crate", &mut found);
    found
}

fn add_texts(folder: &Path, folder_module: &str, found: &mut BTreeMap<String, String>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = if name == "mod" { folder_module.to_owned() } else { format!("{folder_module}::{name}") };
        if name == "tests" {
            continue;
        }
        if path.is_dir() {
            add_texts(&path, &module, found);
        } else if !matches!(name, "lib" | "main") {
            let text = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
            let before_tests = text.split("\nmod tests {").next().unwrap();
            found.insert(module, before_tests.to_owned());
        }
    }
}

/// The same without comments.
fn sources() -> BTreeMap<String, String> {
    let mut sources = texts();
    for text in sources.values_mut() {
        let code: Vec<_> = text.lines().filter(|line| !line.trim().starts_with("//")).collect();
        *text = code.join("\n");
    }
    sources
}

/// Every path in the code, with those of a `{}` group spelt out.
fn paths(code: &str) -> Vec<String> {
    let mut found = Vec::new();
    // The prefix of each brace that is open. It is empty unless the brace opens a group of paths.
    let mut prefixes = Vec::<String>::new();
    let mut word = String::new();
    for character in code.chars() {
        if character.is_alphanumeric() || character == '_' || character == ':' {
            word.push(character);
            continue;
        }
        let path = prefixes.last().cloned().unwrap_or_default() + &word;
        match character {
            '{' if word.ends_with("::") => prefixes.push(path.clone()),
            '{' => prefixes.push(String::new()),
            '}' => _ = prefixes.pop(),
            _ => {}
        }
        if !word.is_empty() && path.contains("::") && !path.ends_with("::") {
            found.push(path);
        }
        word.clear();
    }
    found
}

/// The module of the file that holds what `path` names, as seen from `module`.
fn file_of(path: &str, module: &str, sources: &BTreeMap<String, String>) -> Option<String> {
    let mut parts: Vec<_> = if path.starts_with("crate::") { Vec::new() } else { module.split("::").collect() };
    for part in path.split("::") {
        if part == "super" {
            parts.pop();
        } else {
            parts.push(part);
        }
    }
    (1..=parts.len()).rev().map(|count| parts[..count].join("::")).find(|file| sources.contains_key(file))
}

/// The other files that each file names.
fn uses() -> BTreeMap<String, BTreeSet<String>> {
    let sources = sources();
    let mut uses = BTreeMap::new();
    for (module, code) in &sources {
        let mut files: BTreeSet<_> = paths(code).iter().filter_map(|path| file_of(path, module, &sources)).collect();
        files.remove(module);
        uses.insert(module.clone(), files);
    }
    uses
}

/// The top-level module that holds a file.
fn layer(module: &str) -> &str {
    module.split("::").nth(1).unwrap()
}

#[test]
fn a_module_uses_only_those_above_it_in_the_manual() {
    let manual = fs::read_to_string(in_project("docs/architecture.md")).unwrap();
    let layers: Vec<_> = manual.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let rank = |module| layers.iter().position(|name| *name == layer(module)).unwrap_or_else(|| panic!("{module}"));

    let uses = uses();
    for (module, files) in &uses {
        for used in files {
            let is_allowed = match layer(module) {
                "gpu" => matches!(layer(used), "gpu" | "support"),
                "lod" | "render" => !matches!(layer(used), "bake" | "source" | "draft"),
                "draft" => layer(used) != "bake",
                _ => true,
            };
            assert!(is_allowed && rank(used) <= rank(module), "{module} uses {used}");
        }
    }
    assert!(uses["crate::render::scene"].contains("crate::render::shading::variant"));
}

#[test]
fn no_files_use_each_other_in_a_circle() {
    let mut uses = uses();
    // A file that uses nothing that is left, or is used by nothing that is left, is in no circle.
    let free_file = |uses: &BTreeMap<String, BTreeSet<String>>| {
        let is_free = |module: &String| {
            uses[module].iter().all(|used| !uses.contains_key(used)) || uses.values().all(|used| !used.contains(module))
        };
        uses.keys().find(|module| is_free(module)).cloned()
    };
    while let Some(free) = free_file(&uses) {
        uses.remove(&free);
    }
    assert_eq!(uses.keys().collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_decoder_does_not_know_who_is_calling() {
    let mut decoders = texts();
    decoders.retain(|module, _| module.starts_with("crate::source::decode"));
    assert!(decoders.len() > 20);
    for (module, text) in decoders {
        let text = text.to_lowercase();
        assert!(!["draft", "ledger", "shard"].iter().any(|caller| text.contains(caller)), "{module}");
    }
}

#[test]
fn a_line_binds_one_value() {
    for (module, code) in sources() {
        for line in code.lines().map(str::trim) {
            let is_tuple_pattern = line.starts_with("let (") || line.starts_with('(');
            assert!(!(is_tuple_pattern && line.contains(") = (") && line.ends_with(");")), "{module}: {line}");
        }
    }
}

#[test]
fn only_the_command_line_prints_or_names_flags() {
    for (module, code) in sources().iter().filter(|(module, _)| layer(module) != "cli") {
        assert!(!["stdout()", "stderr()", "dbg!"].iter().any(|call| code.contains(call)), "{module} prints");
        let has_flag = code.split("--").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()));
        assert!(!has_flag || layer(module) == "viewer", "{module} names a flag");
    }
}

/// The name of the public type that a line declares, if it declares one.
fn declared_type(line: &str) -> Option<String> {
    let keywords = ["pub struct ", "pub enum ", "pub trait ", "pub type "];
    let rest = keywords.iter().find_map(|keyword| line.strip_prefix(keyword))?;
    Some(rest.chars().take_while(|c| c.is_alphanumeric()).collect())
}

#[test]
fn a_shared_type_name_has_one_meaning() {
    let mut homes = BTreeMap::<String, Vec<String>>::new();
    for (module, code) in sources().into_iter().filter(|(module, _)| layer(module) != "cli") {
        for name in code.lines().filter_map(declared_type) {
            homes.entry(name).or_default().push(module.clone());
        }
    }
    assert!(homes.len() > 100);
    homes.retain(|_, modules| modules.len() > 1);
    assert_eq!(homes, BTreeMap::new());
}

#[test]
fn ground_shaders_place_shared_vertices_alike() {
    for name in ["ground.glsl", "faceted.geom"] {
        let source = fs::read_to_string(in_project("glsl").join(name)).unwrap();
        assert!(source.contains("invariant gl_Position;"), "{name}");
    }
}

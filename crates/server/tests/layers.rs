//! Each of the server's modules imports only from those below it, in the order that `main.rs` draws.

use std::fs;
use std::path::{Path, PathBuf};

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.expect("an entry").path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The top-level modules that the code names, at this many modules below the crate's root.
fn imports(code: &str, depth: usize) -> Vec<&str> {
    let roots = ["crate::".to_owned(), "super::".repeat(depth)];
    let paths = roots.iter().flat_map(|root| code.split(root.as_str()).skip(1));
    let word_end = |c: char| !c.is_alphanumeric() && c != '_';
    paths.filter_map(|path| path.split(word_end).next()).collect()
}

#[test]
fn each_module_imports_only_from_those_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let main = fs::read_to_string(source.join("main.rs")).unwrap();
    let map = main.split("```").nth(1).unwrap().lines().skip(1);
    let layers = Vec::from_iter(map.filter_map(|line| line.split_whitespace().nth(1)));

    let mut faults = Vec::new();
    for file in files(&source) {
        let name = file.strip_prefix(&source).unwrap().with_extension("");
        let modules = Vec::from_iter(name.iter().map(|part| part.to_str().unwrap()));
        if modules == ["main"] || modules.contains(&"tests") {
            continue;
        }
        let text = fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let own = layers.iter().position(|layer| *layer == modules[0]);
        let allowed = &layers[own.unwrap_or_else(|| panic!("{name:?} is not in the map"))..];
        for import in imports(code, modules.iter().filter(|part| **part != "mod").count()) {
            // `crate::{…}` gives an empty name, and is refused since it would hide an import.
            if !allowed.contains(&import) {
                faults.push(format!("{name:?} imports from {import:?}, which is not below it"));
            }
        }
        if modules[0] == "api"
            && ["store::", ".read().await", ".write("].iter().any(|it| code.contains(it))
        {
            faults.push(format!("{name:?} opens the store; call a service"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

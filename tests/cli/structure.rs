//! The structure of the source code.

use crate::support::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Module = Vec<String>;

/// The code of each module under `folder`, without its comments and unit tests.
fn modules(folder: &Path, parent: &[String], found: &mut BTreeMap<Module, String>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = if name == "mod" { parent.to_vec() } else { [parent, &[name.to_owned()]].concat() };
        if path.is_dir() {
            modules(&path, &module, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = read(&path);
            let outside_inner_modules =
                text.lines().take_while(|line| !(line.contains("mod ") && line.ends_with('{')));
            let code = outside_inner_modules.map(|line| line.split("//").next().unwrap());
            found.insert(module, code.collect::<Vec<_>>().join(" "));
        }
    }
}

/// Every path in the code, with each list in braces expanded.
fn paths(code: &str) -> Vec<String> {
    let words = |text: &str| {
        let words = text.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':'));
        words.filter(|word| !word.is_empty()).map(str::to_owned).collect::<Vec<_>>()
    };
    let mut paths = words(code);
    for (start, _) in code.match_indices("::{") {
        let (prefix, list) =
            (code[..start].rsplit(' ').next().unwrap(), code[start + 3..].split('}').next().unwrap());
        paths.extend(words(list).into_iter().map(|name| format!("{prefix}::{name}")));
    }
    paths.retain(|path| path.contains("::") && !path.ends_with("::"));
    paths
}

/// The innermost module that a path names, as seen from the module `from`.
fn resolve(from: &Module, path: &str, modules: &BTreeMap<Module, String>) -> Module {
    let mut module = from.clone();
    for part in path.split("::") {
        match part {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            name => module.push(name.to_owned()),
        }
    }
    while !module.is_empty() && !modules.contains_key(&module) {
        module.pop();
    }
    module
}

#[test]
fn no_source_file_depends_on_itself_through_other_files() {
    let mut code = BTreeMap::new();
    modules(&repository("src"), &[], &mut code);
    let mut imports: BTreeMap<Module, BTreeSet<Module>> = BTreeMap::new();
    for (module, text) in &code {
        let targets = paths(text).into_iter().map(|path| resolve(module, &path, &code));
        imports.insert(module.clone(), targets.filter(|target| target != module).collect());
    }
    assert!(imports[&vec!["api".to_owned()]].contains(&vec!["study".to_owned()]));
    // A file that imports none of the remaining files, or that none of them imports, is in no cycle.
    loop {
        let (remaining, imported): (BTreeSet<_>, BTreeSet<_>) =
            (imports.keys().cloned().collect(), imports.values().flatten().cloned().collect());
        imports.retain(|module, targets| imported.contains(module) && !targets.is_disjoint(&remaining));
        if imports.len() == remaining.len() {
            break;
        }
    }
    assert_eq!(imports.keys().map(|module| module.join("::")).collect::<Vec<_>>(), [""; 0]);
}

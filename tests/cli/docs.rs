//! The schema and the manual against the program.

use crate::support::*;
use serde_json::Value;

#[test]
fn the_shipped_schema_is_current() {
    let printed = Desk::new().mse(&["schema"]).succeeded().stdout;
    assert!(
        printed == read(repository("schemas/scenario.schema.json")),
        "run: cargo run -- schema > schemas/scenario.schema.json"
    );
}

/// Every key and every fixed word in a schema.
fn vocabulary(schema: &Value) -> Vec<String> {
    let keys = schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys().cloned());
    let words = schema["enum"]
        .as_array()
        .into_iter()
        .flatten()
        .chain([&schema["const"]])
        .filter_map(|word| Some(word.as_str()?.to_owned()));
    let children = schema
        .as_object()
        .into_iter()
        .flat_map(|node| node.values())
        .chain(schema.as_array().into_iter().flatten());
    keys.chain(words).chain(children.flat_map(vocabulary)).collect()
}

fn words(page: &str) -> Vec<String> {
    read(repository(page))
        .split(|c: char| !(c.is_ascii_alphanumeric() || c == '_' || c == '-'))
        .map(str::to_owned)
        .collect()
}

#[test]
fn the_scenario_reference_names_every_key_and_word() {
    let schema = serde_json::from_str(&read(repository("schemas/scenario.schema.json"))).unwrap();
    let page = words("docs/scenario.md");
    let missing: Vec<String> = vocabulary(&schema).into_iter().filter(|word| !page.contains(word)).collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
fn every_shipped_scenario_runs_and_the_results_reference_names_all_that_they_write() {
    let (desk, page, mut names) = (Desk::new(), words("docs/results.md"), Vec::new());
    for file in std::fs::read_dir(repository("scenarios"))
        .unwrap()
        .map(|file| file.unwrap().path())
        .filter(|path| path.is_file())
    {
        // Running its scripts needs Python and R, and is a test of its own.
        if read(&file).contains("--allow-commands") {
            desk.mse(&["check", file.to_str().unwrap()]).succeeded();
            continue;
        }
        let command = [("[sweep]", "sweep"), ("[tuning.", "tune")]
            .into_iter()
            .find(|(table, _)| read(&file).contains(table))
            .map_or("run", |own| own.1);
        let small: &[&str] = match read(&file) {
            text if text.contains("[simulation]") || text.contains("extends") => &["simulation.replicates=2"],
            text if text.contains("[uncertainty.blocks]") => &[
                "uncertainty.blocks.replicates=2",
                "uncertainty.fixed_weights.replicates=25",
                "estimators.cod.peels=0",
            ],
            _ => &[],
        };
        let arguments = [command, file.to_str().unwrap(), "--out", "out"]
            .into_iter()
            .chain(small.iter().flat_map(|set| ["--set", set]));
        let run = desk.mse(&arguments.collect::<Vec<_>>());
        // So few replicates may miss a check or a target.
        assert!(matches!(run.status, Some(0 | 1)), "{}", run.stderr);
        run.is_finite();
        crate::library::check_every_table_is_typed(&run.out);
        assert!(run.stdout.lines().all(|line| line.chars().count() <= 100), "{}", run.stdout);
        for table in run.hashes().as_object().unwrap().keys().map(|file| file.trim_end_matches(".csv")) {
            names.extend(
                run.text(&format!("{table}.csv"))
                    .lines()
                    .next()
                    .unwrap()
                    .split(',')
                    .filter(|column| !column.contains('.'))
                    .chain([table])
                    .map(str::to_owned),
            );
            let listed = [
                ("metrics", "declared=false", "metric"),
                ("estimates", "", "quantity"),
                ("diagnostics", "", "statistic"),
                ("risks", "", "metric"),
            ];
            for (_, filter, column) in listed.into_iter().filter(|(own, ..)| *own == table) {
                names.extend(
                    run.rows(table, filter)
                        .iter()
                        .map(|row| row.text(column).split('.').next().unwrap().to_owned()),
                );
            }
        }
    }
    names.sort();
    names.dedup();
    names.retain(|name| !page.contains(name));
    assert_eq!(names, [""; 0]);
}

fn text_of_sources(folder: &std::path::Path) -> String {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| if path.is_dir() { text_of_sources(&path) } else { read(path) }).collect()
}

#[test]
fn every_name_in_the_glossary_exists() {
    let sources = text_of_sources(&repository("src"));
    let code = sources.split(|c: char| !(c.is_ascii_alphanumeric() || c == '_')).map(str::to_owned).collect();
    let by_column_from_the_right: [Vec<String>; 3] =
        [code, words("docs/results.md"), words("docs/scenario.md")];
    let (page, mut checked) = (read(repository("docs/glossary.md")), 0);
    for row in page.lines().filter(|line| line.starts_with('|')) {
        let columns = if row.matches('|').count() == 6 { 3 } else { 1 };
        for (cell, known) in row.rsplit('|').skip(1).zip(&by_column_from_the_right).take(columns) {
            for name in cell.split('`').skip(1).step_by(2).flat_map(|name| name.split("::")) {
                assert!(known.iter().any(|word| word == name), "`{name}` in {row}");
                checked += 1;
            }
        }
    }
    assert!(checked > 150);
}

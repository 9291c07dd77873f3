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
fn the_results_reference_names_every_table_column_and_metric() {
    let (run, page) = (
        Desk::new().run_shipped("scenarios/swordfish.toml", &["simulation.replicates=2"]),
        words("docs/results.md"),
    );
    let mut names: Vec<String> =
        run.rows("metrics", "declared=false").iter().map(|row| row.text("metric").to_owned()).collect();
    for table in run.hashes().as_object().unwrap().keys() {
        names.extend(
            run.text(table)
                .lines()
                .next()
                .unwrap()
                .split(',')
                .chain([table.trim_end_matches(".csv")])
                .map(str::to_owned),
        );
    }
    names.retain(|name| !page.contains(name));
    assert_eq!(names, [""; 0]);
}

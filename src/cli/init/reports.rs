//! Drafts an evaluation with an operating model for each Stock Synthesis report.

use super::draft::{Draft, Usage};
use super::sources::path_in_scenario;
use crate::data::{Index, InputFile};
use crate::error::Result;
use crate::population::stock_synthesis::{REPORT_FILES, is_a_report, records_of};
use crate::problem::Key;
use indexmap::IndexMap;
use minijinja::value::Serde;
use std::path::{Path, PathBuf};

/// The number of levels of folders that are searched for reports.
const DEPTH: usize = 4;
/// An index must have a value in this many last years for the drafted rule to follow it.
const RECENT_YEARS: i32 = 2;

fn reports_in(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let report = REPORT_FILES.iter().map(|name| folder.join(name)).find(|path| path.is_file());
    let mut folders: Vec<PathBuf> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| depth > 0 && path.is_dir())
        .collect();
    folders.sort();
    // The folders inside a run hold its retrospectives and profiles, which are not operating models.
    report.map_or_else(
        || folders.iter().flat_map(|folder| reports_in(folder, depth - 1)).collect(),
        |report| vec![report],
    )
}

/// Returns the reports among the given files, and within the given folders.
pub fn find(paths: &[PathBuf]) -> Vec<PathBuf> {
    let in_path = |path: &PathBuf| match path.is_dir() {
        true => reports_in(path, DEPTH),
        false => {
            Vec::from_iter(InputFile::read(path).is_ok_and(|file| is_a_report(&file)).then(|| path.clone()))
        }
    };
    paths.iter().flat_map(in_path).collect()
}

/// Returns the name of a report's run: that of its folder, unless the file has a name of its own.
pub fn run_name(report: &Path) -> String {
    let whole = std::path::absolute(report).unwrap_or(report.into());
    let named = if REPORT_FILES.iter().any(|name| whole.ends_with(name)) {
        whole.parent().unwrap_or(&whole)
    } else {
        &whole
    };
    let name = named.file_name().map_or("assessment".into(), |name| name.to_string_lossy());
    name.trim_end_matches(".gz").trim_end_matches(".sso").replace(char::is_control, " ")
}

/// Returns the text of the scenario that will be written at `path`, and the draft that describes it.
pub fn draft(reports: &[PathBuf], title: &str, path: &Path) -> Result<(String, Draft)> {
    let mut draft = Draft::default();
    let (mut models, mut shared_indices) = (IndexMap::<String, String>::new(), None::<Vec<Index>>);
    for report in reports {
        let records = records_of(InputFile::given(report)?)?;
        let shared = shared_indices
            .get_or_insert_with(|| records.indices.iter().map(|recorded| recorded.index.clone()).collect());
        shared.retain(|index| {
            let last = records.index(&index.name).and_then(|recorded| recorded.index.records.last());
            last.is_some_and(|last| last.year >= records.next_year() - RECENT_YEARS)
        });
        let names =
            (1..).map(
                |number| {
                    if number == 1 { run_name(report) } else { format!("{}-{number}", run_name(report)) }
                },
            );
        let name = names
            .map(|name| Key::of(&[&name]).to_string())
            .find(|name| !models.contains_key(name) && name != "all")
            .unwrap_or_default();
        let file = path_in_scenario(report, path.parent().unwrap_or(Path::new("")));
        draft.usages.push(Usage {
            file: file.clone(),
            column: String::new(),
            role: format!("operating model {name}"),
        });
        models.insert(name, file);
    }
    let index = shared_indices
        .into_iter()
        .flatten()
        .rev()
        .max_by_key(|index| index.records.len())
        .map(|index| index.name);
    draft.assume(
        "procedures",
        "The procedures and the objectives are examples, and do not come from the reports.",
    );
    if models.len() > 1 {
        draft.assume(
            "weights",
            "The operating models are assumed to be equally plausible. Give each a `weight` if they are not.",
        );
    }
    let variables = minijinja::context! { source => "the reports", models => Serde(&models), index => index };
    Ok((draft.render(include_str!("reports.toml.jinja"), title, path, variables)?, draft))
}

//! The steps from the user's files to a draft.

use super::age_tables::AgeTables;
use super::catch::add_catch;
use super::choices::{Choices, Drafted, Model, Stop, scope};
use super::columns::{STOCK_KEYS, Series};
use super::draft::{Draft, Usage};
use super::indices::add_indices;
use super::names::is_one_of;
use super::production::{self, CmsyStock};
use super::roles::Role;
use super::sources::{Sources, path_in_scenario};
use super::vpa;
use crate::error::{Error, Result};
use crate::units::{Year, slug};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

const SAM_CONFIGURATION: &str = "model.cfg";

/// Drafts a scenario from data files and folders. On a terminal it asks each question that the data raise, and
/// otherwise the first question is an error. `scenario_folder` is where the scenario will be written.
pub fn draft(paths: &[PathBuf], scenario_folder: &Path, mut choices: Choices) -> Result<Draft> {
    loop {
        let question = match attempt(paths, scenario_folder, &choices) {
            Ok(draft) => return Ok(draft),
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::Question(question)) => question,
        };
        let (input, mut output) = (std::io::stdin(), std::io::stderr());
        let answer = (input.is_terminal() && output.is_terminal())
            .then(|| question.ask(&mut input.lock(), &mut output));
        choices.add(answer.flatten().ok_or_else(|| question.into_error())?);
    }
}

fn attempt(paths: &[PathBuf], scenario_folder: &Path, choices: &Choices) -> Drafted<Draft> {
    let mut draft = Draft::new(paths[0].display().to_string(), choices.data_keys()?);
    let selection = draft.data.get("where").and_then(toml::Value::as_table).cloned().unwrap_or_default();
    for (column, value) in selection.into_iter().filter(|(column, _)| !is_one_of(column, STOCK_KEYS)) {
        draft.assume(&format!("where.{}", slug(&column, '_')), format!("Only the rows in which `{column}` is {value} are used. They are assumed to hold the stock's whole catch."));
    }
    let sources = Sources::read(paths, scenario_folder, choices, &mut draft)?;
    CmsyStock::find(&sources).iter().for_each(|stock| stock.select_years(&mut draft));
    let (scope, mut series) = (scope(&draft.data)?, Vec::new());
    for source in &sources.tables {
        let whole = choices.role_of(&source.path, None);
        let columns = source.series(&scope, choices, &mut draft)?.into_iter();
        series.extend(columns.map(|column| Series {
            given: column.given.or(whole.filter(|_| column.takes_the_role_of_its_file())),
            ..column
        }));
    }
    let by_age = match choices.model {
        Some(model) if !model.has_ages() => AgeTables::default(),
        _ => AgeTables::of(&sources, choices, &mut draft)?,
    };
    let has_catch_at_age =
        [Role::CatchAtAge, Role::LandingsAtAge].iter().any(|role| by_age.inputs.contains_key(role));
    draft.model = choices.model.unwrap_or(if has_catch_at_age { Model::Vpa } else { Model::Production });
    let configuration = paths
        .iter()
        .map(|path| path.join(SAM_CONFIGURATION))
        .find(|path| draft.model == Model::Sam && path.is_file());
    if let Some(path) = configuration
        .map(|path| path_in_scenario(&path, scenario_folder))
        .filter(|path| choices.role_of(path, None) != Some(Role::Unused))
    {
        draft.set_estimator("configuration", path);
        draft.record(SAM_CONFIGURATION, "", "SAM's configuration");
    }
    let last_catch = match draft.model.has_ages() {
        true => vpa::add_model(by_age, &sources, &series, choices, &mut draft)?,
        false => add_yearly_data(&sources, &series, &mut draft)?,
    };
    draft.mark_ended(last_catch);
    let unused = if draft.model == Model::Vpa { "not used by this VPA" } else { "not used" };
    series.iter().for_each(|series| {
        series
            .record(if series.values.is_empty() { "not used: it has no values" } else { unused }, &mut draft)
    });
    for source in &sources.tables {
        if draft.usages.iter().all(|usage| usage.file != source.name) {
            draft.record(&source.name, "", "not used by this model");
        }
    }
    draft.usages.sort_by(|a, b| a.file.cmp(&b.file));
    check_roles_were_used(choices, &sources, &draft).map(|()| draft)
}

/// Adds the catch, the indices and a production model. Returns the last year of the catch.
fn add_yearly_data<'a>(sources: &Sources, series: &'a [Series<'a>], draft: &mut Draft) -> Drafted<Year> {
    let catches = add_catch(series, draft)?;
    add_indices(series, &catches, draft)?;
    let refuse = |message: &str, fix: &str| Err(Error::input(message, &draft.place, fix).into());
    match catches.keys().next_back() {
        None => refuse(
            "no column was recognised as the catch",
            "name it with --role COLUMN=catch, or also give the file that contains it",
        ),
        Some(_) if draft.indices.is_empty() => refuse(
            "no column was recognised as an index of abundance with three values or more, and the model needs one",
            "name it with --role COLUMN=index, or also give the file that contains it; mse has no model for catches alone",
        ),
        Some(&last) => {
            production::add_model(sources, &catches, draft);
            Ok(last)
        }
    }
}

fn check_roles_were_used(choices: &Choices, sources: &Sources, draft: &Draft) -> Drafted<()> {
    let path_of = |file: &str| {
        sources
            .tables
            .iter()
            .find(|source| source.name == file)
            .map_or(file.to_owned(), |source| source.path.clone())
    };
    for given in &choices.roles {
        let is_named = |usage: &&Usage| {
            let (path, column) = (path_of(&usage.file), usage.column.split(" where ").next());
            given.names(&path, None)
                || given.names(&path, column)
                || given.target.ends_with(&format!("/{}", usage.file))
        };
        let usages: Vec<&Usage> = draft.usages.iter().filter(is_named).collect();
        let message = match usages.first() {
            None => format!("there is no file or column `{}`", given.target),
            Some(_) if given.role == Role::Unused => continue,
            Some(first) if usages.iter().all(|usage| usage.role.starts_with("not used")) => {
                format!(
                    "`{}` cannot have the role `{}` in this draft: it is {}",
                    given.target, given.role, first.role
                )
            }
            Some(_) => continue,
        };
        return Err(Error::input(message, "--role", "correct this option, or remove it").into());
    }
    Ok(())
}

//! Drafts a starter scenario by guessing the role of each data file and column. The guesses are reported to
//! the user.

use super::files::SCHEMA;
use super::names::{BY_AGE, Role, by_age, mentions, names_a_fleet, role, split_camel_case};
use crate::data::{Age, Contents, Numbers, SLOTS, without_part};
use crate::error::{Error, Result};
use crate::problem::{Checked, Problem, listed, quoted};
use crate::units::{Year, slug};
use indexmap::IndexMap;
use minijinja::value::Serde;
use serde::Serialize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

const TABLE_EXTENSIONS: [&str; 7] = ["csv", "tsv", "txt", "dat", "inp", "xlsx", "prn"];
/// A series has ended if it has no value in this many final years.
const RECENT_YEARS: Year = 3;

#[derive(Default, Serialize)]
pub struct Draft {
    title: String,
    file: Option<String>,
    /// The columns that add up to the catch.
    catch_columns: Vec<String>,
    year_column: Option<String>,
    missing: Vec<f64>,
    indices: Vec<Series>,
    /// The file of each key of `BY_AGE`.
    by_age: IndexMap<&'static str, String>,
    ages: Option<RangeInclusive<Age>>,
    surveys: Vec<Series>,
    unused: Vec<String>,
    #[serde(skip)]
    last_catch: Year,
}

#[derive(Default, Serialize)]
struct Series {
    name: String,
    /// The text-valued keys of the series' table in the scenario.
    keys: IndexMap<&'static str, String>,
    has_ended: bool,
    #[serde(skip)]
    column: String,
    #[serde(skip)]
    last_year: Option<Year>,
}

/// A data file, with the path that the scenario will use for it.
struct Source {
    path: String,
    /// The sheet's name, or else the file's name without its extension, as a lower-case identifier.
    stem: String,
    contents: Contents,
}

/// Returns the data files in a folder, or the path itself if it is not a folder.
fn tables(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = std::fs::read_dir(path) else { return vec![path.to_owned()] };
    let is_a_table = |path: &PathBuf| {
        path.extension()
            .is_some_and(|ending| TABLE_EXTENSIONS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
    };
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(is_a_table).collect();
    paths.sort();
    paths
}

impl Source {
    fn read(path: &Path, scenario_folder: &Path) -> Result<Self> {
        let (file, part) = without_part(path);
        let scenario_path = path
            .strip_prefix(scenario_folder)
            .map(Path::to_owned)
            .or(std::path::absolute(path))
            .unwrap_or(path.into());
        Ok(Self {
            path: scenario_path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"),
            stem: slug(
                &split_camel_case(part.unwrap_or(&file.file_stem().unwrap_or_default().to_string_lossy())),
                '_',
            ),
            contents: Contents::of(path)?,
        })
    }

    fn table_kind(&self) -> TableKind {
        let is_the_catch = |column: &Numbers| role(&column.name) == Role::Catch;
        match &self.contents {
            Contents::Yearly { columns, .. } if columns.iter().any(is_the_catch) => TableKind::Catch,
            _ if role(&self.stem) == Role::Error => TableKind::Errors,
            _ => TableKind::Indices,
        }
    }
}

/// The kind of a table. Tables are processed in the order of these variants.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum TableKind {
    Catch,
    Indices,
    Errors,
}

/// Returns the columns that sum to the catch: the only catch column, or a total, or else the fleets under one
/// heading.
fn catch_columns(columns: &[Numbers]) -> Checked<Vec<String>> {
    let is_a_catch = |column: &&Numbers| role(column.heading.as_ref().unwrap_or(&column.name)) == Role::Catch;
    let catches: Vec<&Numbers> = columns.iter().filter(is_a_catch).collect();
    let names: Vec<String> = catches.iter().map(|column| column.name.clone()).collect();
    let is_total = |name: &str| mentions(name, "total") && [Role::Catch, Role::Unknown].contains(&role(name));
    let named = |is_it: &dyn Fn(&str) -> bool| columns.iter().find(|column| is_it(&column.name));
    let is_a_fleet = |column: &&Numbers| {
        let subheading = column.heading.as_ref().and_then(|heading| column.name.strip_prefix(heading));
        column.heading == catches[0].heading && subheading.is_some_and(names_a_fleet)
    };
    match named(&is_total).or(named(&|name| slug(name, '_') == "catch")) {
        _ if names.len() == 1 => Ok(names),
        Some(total) => Ok(vec![total.name.clone()]),
        None if !names.is_empty() && catches.iter().all(is_a_fleet) => Ok(names),
        None => Err(Problem::new(
            format!("several columns are catches: {}", listed(&names)),
            "add a column `total` that is their sum, or name the right one `catch`",
        )),
    }
}

impl Draft {
    /// Drafts a scenario from data files and folders. `scenario_folder` is where the scenario will be
    /// written.
    pub fn of(paths: &[PathBuf], scenario_folder: &Path, title: &str) -> Result<Self> {
        let (mut draft, mut sources) = (Self { title: title.into(), ..Self::default() }, Vec::new());
        for (given, path) in
            paths.iter().flat_map(|given| tables(given).into_iter().map(move |path| (given, path)))
        {
            match Source::read(&path, scenario_folder) {
                Ok(source) => sources.push(source),
                Err(_) if given.is_dir() => {
                    draft.unused.push(format!("{}, which was not read as a table", path.display()))
                }
                Err(error) => return Err(error),
            }
        }
        sources.sort_by_key(Source::table_kind);
        let named: Vec<String> = sources.iter().map(|source| source.stem.clone()).collect();
        sources.into_iter().try_for_each(|source| draft.add(source, &named))?;
        let has_ages = draft.by_age.contains_key("catch_at_age");
        let (others, model) =
            if has_ages { (&mut draft.indices, "VPA") } else { (&mut draft.surveys, "production model") };
        draft.unused.extend(
            others
                .drain(..)
                .map(|series| format!("the index {}, which this {model} is not fitted to", series.name)),
        );
        if !has_ages {
            draft.unused.extend(draft.by_age.drain(..).map(|(_, file)| file));
        }
        draft.mark_ended();
        let refuse = |message: &str, fix: &str| Err(Error::input(message, paths[0].display(), fix));
        match () {
            () if has_ages => Ok(draft),
            () if draft.file.is_none() => refuse(
                "no column was recognised as the catch",
                "name the column `catch`, or also give the file that contains it",
            ),
            () if draft.indices.is_empty() => refuse(
                "no column was recognised as an index of abundance, and the model needs one",
                "put `cpue`, `index` or `effort` in the column's name, or also give the file that contains it",
            ),
            () => Ok(draft),
        }
    }

    /// Adds one data file to the draft. `stems` holds the stems of all the files.
    fn add(&mut self, source: Source, stems: &[String]) -> Result<()> {
        let (table_kind, Source { path, stem, contents }) = (source.table_kind(), source);
        match contents {
            Contents::Yearly { year_column, columns, others } => {
                let mut names = columns.iter().map(|column| &column.name).chain(&others);
                if let Some(name) =
                    names.find(|name| ["fleet", "gear", "series", "name"].contains(&slug(name, '_').as_str()))
                {
                    let message = format!("the column `{name}` suggests several series, one under another");
                    return Err(Error::input(
                        message,
                        path,
                        "give each series a column of its own, and remove this column",
                    ));
                }
                self.unused.extend(
                    others.iter().map(|name| format!("the column {name}, which is not a series of numbers")),
                );
                self.year_column = self.year_column.take().or(year_column);
                let is_known =
                    |column: &Numbers| self.indices.iter().any(|index| index.column == column.name);
                // JABBA's table of standard errors has the same columns as its table of indices.
                let is_of_errors =
                    columns.iter().all(is_known) && (table_kind == TableKind::Errors || columns.len() > 1);
                match table_kind {
                    TableKind::Catch if self.file.is_none() => self.add_catch(path, columns)?,
                    _ if is_of_errors => {
                        for index in self
                            .indices
                            .iter_mut()
                            .filter(|index| columns.iter().any(|column| column.name == index.column))
                        {
                            index.keys.insert("se_file", path.clone());
                        }
                    }
                    TableKind::Indices => {
                        self.add_indices(Some(&path), &columns, &[Role::Index, Role::Effort, Role::Unknown])
                    }
                    TableKind::Catch | TableKind::Errors => self.unused.push(path),
                }
            }
            Contents::ByAge { code, ages } => {
                // The type codes in Lowestoft files are often wrong, so a code is used only if no file is
                // named for that table.
                let is_named =
                    |key| stems.iter().any(|stem| by_age(stem).is_some_and(|table| table.key == key));
                let by_code =
                    BY_AGE.iter().find(|table| code.unwrap_or(2) == table.code && !is_named(table.key));
                match by_age(&stem).or(by_code).filter(|table| !self.by_age.contains_key(table.key)) {
                    _ if role(&stem) == Role::Index && code.is_none() => {
                        self.add_survey(&stem, [("file", path)], None)
                    }
                    Some(table) => self.add_by_age(table.key, path, Some(ages)),
                    None => self.unused.push(path),
                }
            }
            Contents::Fleets(fleets) => {
                for (fleet, last) in fleets {
                    self.add_survey(&fleet, [("file", path.clone()), ("fleet", fleet.clone())], Some(last));
                }
            }
            Contents::Flr { slots, components, ages } => {
                let has = |slot: &str| slots.iter().any(|name| name == slot);
                // An FLIndex also has a `catch.n` slot, which holds the survey's catches and not the
                // fishery's.
                let is_the_stock =
                    !has("index") && has("catch.n") && ages.is_some() && self.by_age.is_empty();
                let stock = SLOTS.into_iter().filter(|(_, slot)| is_the_stock && has(slot));
                stock.for_each(|(key, _)| self.add_by_age(key, path.clone(), ages.clone()));
                self.unused.extend((!is_the_stock && !has("index")).then(|| path.clone()));
                let files = components.iter().map(|name| (name, format!("{path}#{name}")));
                for (name, file) in
                    files.chain(components.is_empty().then(|| (&stem, path.clone()))).filter(|_| has("index"))
                {
                    self.add_survey(name, [("file", file)], None);
                }
            }
        }
        Ok(())
    }

    fn add_by_age(&mut self, key: &'static str, path: String, ages: Option<RangeInclusive<Age>>) {
        self.by_age.insert(key, path);
        if key == "catch_at_age" {
            self.ages = ages;
        }
    }

    fn add_survey(
        &mut self,
        name: &str,
        keys: impl IntoIterator<Item = (&'static str, String)>,
        last_year: Option<Year>,
    ) {
        self.surveys.push(Series {
            name: self.unused_name(name),
            keys: keys.into_iter().collect(),
            last_year,
            ..Series::default()
        });
    }

    fn add_catch(&mut self, path: String, columns: Vec<Numbers>) -> Result<()> {
        self.catch_columns = catch_columns(&columns).map_err(|problem| problem.into_error(&path))?;
        let (catches, columns): (Vec<Numbers>, Vec<Numbers>) =
            columns.into_iter().partition(|column| self.catch_columns.contains(&column.name));
        self.last_catch =
            catches.iter().flat_map(|catch| &catch.values).map(|&(year, _)| year).max().unwrap_or(0);
        self.file = Some(path);
        self.add_indices(None, &columns, &[Role::Index, Role::Effort]);
        Ok(())
    }

    /// Adds the columns with a wanted role as indices. A column of standard errors or weights is paired with
    /// the index whose name it contains. A bare name such as `se` is paired with the only index.
    fn add_indices(&mut self, file: Option<&str>, columns: &[Numbers], wanted: &[Role]) {
        let has_index = columns.iter().any(|column| role(&column.name) == Role::Index);
        let is_effort = |name: &str| role(name) == Role::Effort;
        let precision = |name: &str| {
            [(Role::Error, "se"), (Role::Weight, "weight")].into_iter().find(|(kind, _)| *kind == role(name))
        };
        let (chosen, mut rest): (Vec<&Numbers>, Vec<_>) = columns.iter().partition(|column| {
            wanted.contains(&role(&column.name)) && !(has_index && is_effort(&column.name))
        });
        for Numbers { name: column, values, .. } in &chosen {
            let name = self.unused_name(if is_effort(column) { "cpue" } else { column });
            let mut keys: IndexMap<_, _> = file.map(|file| ("file", file.to_owned())).into_iter().collect();
            if is_effort(column) || name != column.to_lowercase() {
                keys.insert(if is_effort(column) { "effort" } else { "column" }, column.clone());
            }
            let belongs_to_index = |other: &&Numbers| {
                let is_named =
                    format!("_{}_", slug(&other.name, '_')).contains(&format!("_{}_", slug(column, '_')));
                let is_bare = role(&other.name) == Role::Error && slug(&other.name, '_').len() <= 3;
                precision(&other.name).is_some() && (is_named || (chosen.len() == 1 && is_bare))
            };
            if let Some(other) = rest.iter().position(belongs_to_index).map(|position| rest.remove(position))
            {
                keys.extend(precision(&other.name).map(|(_, key)| (key, other.name.clone())));
            }
            let mut codes: Vec<f64> =
                values.iter().map(|&(_, value)| value).filter(|&value| value < 0.0).collect();
            codes.dedup();
            self.missing
                .extend(codes.first().filter(|&code| codes.len() == 1 && !self.missing.contains(code)));
            let last_year = values.iter().filter(|&&(_, value)| value > 0.0).map(|&(year, _)| year).max();
            self.indices.push(Series { name, keys, column: column.clone(), last_year, has_ended: false });
        }
        self.unused.extend(rest.iter().map(|column| format!("the column {}", column.name)));
    }

    /// Returns a series name based on `wanted` that no other series has.
    fn unused_name(&self, wanted: &str) -> String {
        let stem = Some(slug(wanted, '_'))
            .filter(|stem| stem.starts_with(char::is_alphabetic))
            .unwrap_or("index".into());
        let is_free =
            |name: &String| self.indices.iter().chain(&self.surveys).all(|series| series.name != *name);
        [stem.clone()]
            .into_iter()
            .chain((2..).map(|number| format!("{stem}_{number}")))
            .find(is_free)
            .unwrap_or(stem)
    }

    /// Marks the series that have ended. The most recent series always continues, because the procedures need
    /// an index.
    fn mark_ended(&mut self) {
        for series in [&mut self.indices, &mut self.surveys] {
            let latest = series.iter().filter_map(|series| series.last_year).max().unwrap_or(0);
            let since = latest.min(self.last_catch.max(latest) - RECENT_YEARS + 1);
            series
                .iter_mut()
                .for_each(|series| series.has_ended = series.last_year.is_some_and(|last| last < since));
        }
    }

    /// Returns a sentence for each guess about the data.
    pub fn notes(&self) -> Vec<String> {
        let catch = self.file.iter().map(|file| match &self.catch_columns[..] {
            [only] => format!("The catch: the column {only} of {file}."),
            several => format!("The catch: the sum of the columns {} of {file}.", listed(several)),
        });
        let series = |series: &Series| {
            let keys: String = series.keys.iter().map(|(key, value)| format!(", {key} {value}")).collect();
            format!(
                "An index: {}{keys}{}.",
                series.name,
                if series.has_ended { "; it has ended" } else { "" }
            )
        };
        catch
            .chain(self.by_age.iter().map(|(key, file)| format!("The {}: {file}.", key.replace('_', " "))))
            .chain(self.indices.iter().chain(&self.surveys).map(series))
            .chain(self.missing.iter().map(|code| format!("Taken as a missing value: {code}.")))
            .chain(self.unused.iter().map(|what| format!("Not used: {what}.")))
            .collect()
    }

    pub fn text(&self, path: &Path) -> Result<String> {
        let mut environment = minijinja::Environment::new();
        environment.add_filter("quoted", quoted);
        let name = path.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " ");
        let context = minijinja::context! { draft => Serde(self), schema => SCHEMA, name => name };
        let text = environment.render_str(include_str!("draft.toml.jinja"), context);
        text.map(|text| text + "\n")
            .map_err(|error| Error::failure(format!("cannot write the scenario: {error}")))
    }
}

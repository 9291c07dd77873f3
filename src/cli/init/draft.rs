//! A scenario under construction, with the role of each file and column and the values that are assumed.

use super::choices::Model;
use super::files::SCHEMA;
use crate::error::{Error, Result};
use crate::problem::quoted;
use crate::scenario::inline;
use crate::units::{Year, slug};
use indexmap::IndexMap;
use minijinja::value::Serde;
use serde::Serialize;
use std::path::Path;
use toml::Value;

/// A series has ended if it has no value in this many final years.
const RECENT_YEARS: Year = 3;
/// A production model needs this many values of an index to estimate its catchability and sigma.
const FEWEST_FITTED_VALUES: usize = 3;

#[derive(Default)]
pub struct Draft {
    /// The first path that the user gave, for messages.
    pub place: String,
    /// The keys of `[data]` other than the series. A key may be dotted.
    pub data: toml::Table,
    pub indices: Vec<DraftSeries>,
    pub surveys: Vec<DraftSeries>,
    pub model: Model,
    /// The keys of the estimator. A key may be dotted.
    estimator: toml::Table,
    /// The carrying capacity of an assumed operating model, if the data are too short for an estimator.
    pub assumed_k: Option<f64>,
    /// A description of each assumption, by the key that holds it.
    pub assumptions: IndexMap<String, String>,
    pub usages: Vec<Usage>,
}

/// An index or a survey.
#[derive(Clone, Default, Serialize)]
pub struct DraftSeries {
    pub name: String,
    #[serde(skip)]
    keys: toml::Table,
    pub last_year: Option<Year>,
    /// The number of values in the years of the catch.
    pub fitted_values: usize,
    /// The mean of those values.
    pub level: f64,
    /// Whether the model or the rule can use its value of the year after the last catch.
    pub is_early: bool,
    has_ended: bool,
    pub fixed_q: Option<f64>,
    pub fixed_sigma: Option<f64>,
}

/// The role that a file, or one of its columns, was given.
#[derive(Serialize)]
pub struct Usage {
    pub file: String,
    pub column: String,
    pub role: String,
}

impl DraftSeries {
    pub fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.keys.insert(key.into(), value.into());
    }

    pub fn is_fitted(&self) -> bool {
        self.fitted_values >= FEWEST_FITTED_VALUES
    }
}

impl Draft {
    pub fn new(place: String, data: toml::Table) -> Self {
        Self { place, data, ..Self::default() }
    }

    /// Sets a key under `[data]`.
    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.data.insert(key.into(), value.into());
    }

    pub fn set_estimator(&mut self, key: &str, value: impl Into<Value>) {
        self.estimator.insert(key.into(), value.into());
    }

    pub fn has_configuration(&self) -> bool {
        self.estimator.contains_key("configuration")
    }

    /// Adds a column's wanted values to `data.where`.
    pub fn select(&mut self, column: &str, values: Vec<String>) {
        let selection = self.data.entry("where").or_insert(toml::Table::new().into()).as_table_mut();
        selection
            .into_iter()
            .for_each(|selection| drop(selection.insert(column.into(), values.clone().into())));
    }

    /// Records that a key under `[data]` or in the estimator is assumed.
    pub fn assume(&mut self, key: &str, description: impl Into<String>) {
        self.assumptions.insert(key.into(), description.into());
    }

    /// Adds a negative number to the codes for a missing value, if it is a whole number, as such codes are.
    pub fn assume_missing(&mut self, code: f64) {
        if code.fract() != 0.0 {
            return;
        }
        let Some(codes) = self.data.entry("missing").or_insert(Value::Array(Vec::new())).as_array_mut()
        else {
            return;
        };
        let code = Value::from(code as i64);
        if !codes.contains(&code) {
            codes.push(code);
            let description =
                format!("The values {} are assumed to mark missing values.", inline(&codes.clone().into()));
            self.assume("missing", description);
        }
    }

    pub fn record(&mut self, file: &str, column: &str, role: &str) {
        if !self.has_recorded(file, column) {
            self.usages.push(Usage { file: file.into(), column: column.into(), role: role.into() });
        }
    }

    pub fn has_recorded(&self, file: &str, column: &str) -> bool {
        self.usages.iter().any(|usage| usage.file == file && usage.column == column)
    }

    /// Returns a series name based on `wanted` that no other series has.
    pub fn free_name(&self, wanted: &str) -> String {
        let before_remarks = wanted.split([':', '(']).next().filter(|name| name.len() > 8).unwrap_or(wanted);
        let stem = match slug(before_remarks, '_') {
            stem if stem.starts_with(char::is_alphabetic) && !["catch", "year"].contains(&stem.as_str()) => {
                stem
            }
            stem => format!("index_{stem}").trim_end_matches('_').into(),
        };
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
    pub fn mark_ended(&mut self, last_catch: Year) {
        let is_modelled = self.assumed_k.is_none();
        let usable = |series: &DraftSeries| series.last_year.filter(|_| series.is_fitted() || !is_modelled);
        let latest = self.indices.iter().chain(&self.surveys).filter_map(usable).max().unwrap_or(0);
        let since = latest.min(last_catch - RECENT_YEARS + 1);
        for series in self.indices.iter_mut().chain(&mut self.surveys) {
            series.has_ended = usable(series).is_none_or(|last| last < since);
            series.is_early |= !is_modelled && series.last_year > Some(last_catch);
            if series.has_ended {
                series.set("projected", false);
            }
        }
    }

    pub fn assumptions(&self) -> impl Iterator<Item = &String> {
        self.assumptions.values()
    }

    /// Returns the lines of a table whose keys are under `prefix`. An assumed key is marked.
    fn lines(&self, prefix: &str, keys: &toml::Table) -> String {
        let line = |(key, value): (&String, &Value)| {
            let whole = format!("{prefix}{key}");
            let is_assumed = ["extra_se", "timing"].contains(&key.as_str())
                && self.assumptions.contains_key(&format!("indices.{key}"))
                || [&whole, whole.trim_end_matches(".file")]
                    .iter()
                    .any(|key| self.assumptions.contains_key(*key));
            format!("\n{key} = {}{}", inline(value), if is_assumed { " # ASSUMED" } else { "" })
        };
        keys.iter().map(line).collect()
    }

    pub fn text(&self, title: &str, path: &Path) -> Result<String> {
        let section = |table: &str, series: &DraftSeries| {
            let key = format!("{table}.{}", series.name);
            format!("\n\n[data.{key}]{}", self.lines(&format!("{key}."), &series.keys))
        };
        let sections = self
            .indices
            .iter()
            .map(|index| section("indices", index))
            .chain(self.surveys.iter().map(|survey| section("surveys", survey)));
        let live: Vec<&DraftSeries> =
            self.indices.iter().chain(&self.surveys).filter(|series| !series.has_ended).collect();
        let variables = minijinja::context! {
            source => "your data",
            data => self.lines("", &self.data) + &sections.collect::<String>(),
            estimator_keys => self.lines("", &self.estimator),
            has_ages => self.model.has_ages(),
            model => Serde(self.model),
            assumed_k => self.assumed_k,
            live => Serde(&live),
        };
        self.render(include_str!("draft.toml.jinja"), title, path, variables)
    }

    /// Returns the text of the scenario that will be written at `path`: the header that all drafts share, and
    /// then the template `body` with its `variables`.
    pub fn render(
        &self,
        body: &str,
        title: &str,
        path: &Path,
        variables: minijinja::Value,
    ) -> Result<String> {
        let mut environment = minijinja::Environment::new();
        environment.add_filter("quoted", quoted);
        let context = minijinja::context! {
            schema => SCHEMA,
            name => path.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " "),
            title => title,
            assumptions => Serde(&self.assumptions),
            ..variables
        };
        let text = environment.render_str(&format!("{}\n{body}", include_str!("header.toml.jinja")), context);
        text.map(|text| text + "\n")
            .map_err(|error| Error::failure(format!("cannot write the scenario: {error}")))
    }
}

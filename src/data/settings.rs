//! The `[data]` table of a scenario, and the order in which its sources are read.

use super::catch::CatchColumns;
use super::catch_at_age::{CatchAtAgeSettings, Catches};
use super::efforts::EffortSettings;
use super::history::{CATCH_AT_AGE, Data};
use super::indices::IndexSettings;
use super::lengths::LengthSettings;
use super::observers::ObserverSettings;
use super::reader::Reader;
use super::schedule::{BiologySettings, Coverage};
use super::surveys::SurveySettings;
use super::table::Dialect;
use super::yearly::Gaps;
use crate::error::Result;
use crate::problem::{Problem, Under};
use crate::units::Year;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

/// The recorded history of the fishery.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct DataSettings {
    /// A table with `year`, `catch` and a column for each index: CSV, "book.xlsx#Sheet", an ASPIC input file or an FLR table.
    file: Option<PathBuf>,
    /// The catch column, or a list of columns that are summed. By default "catch".
    catch_column: Option<CatchColumns>,
    #[serde(flatten)]
    pub dialect: Dialect,
    /// The unit of catch and biomass, such as "t", for the report's axes.
    pub unit: Option<String>,
    /// The last year used to fit the estimators and condition the operating models. The closed loop replays any later recorded catches and indices before it sets its first TAC.
    pub conditioning_year: Option<crate::units::CalendarYear>,
    /// The indices of biomass, by name.
    pub indices: IndexMap<String, IndexSettings>,
    /// The numbers caught at each age.
    catch_at_age: Option<CatchAtAgeSettings>,
    /// The life-history parameters for age-structured models that do not give their own.
    biology: BiologySettings,
    /// The indices of numbers at age, by name.
    surveys: IndexMap<String, SurveySettings>,
    /// The series of total effort, by name.
    efforts: IndexMap<String, EffortSettings>,
    /// The observer data sets, by name.
    observers: IndexMap<String, ObserverSettings>,
    /// The length samples, and the ages, length bins and time steps of an age–length model.
    lengths: Option<LengthSettings>,
}

impl DataSettings {
    pub fn has_history(&self) -> bool {
        self.file.is_some()
            || self.catch_at_age.as_ref().is_some_and(CatchAtAgeSettings::has_file)
            || self.lengths.as_ref().is_some_and(|lengths| lengths.landings.is_some())
    }

    /// Returns `[table, name]` for each declared series, such as `["indices", "cpue"]`.
    pub fn names(&self) -> impl Iterator<Item = [&str; 2]> {
        let tables: [(&str, Vec<&String>); 4] = [
            ("indices", self.indices.keys().collect()),
            ("surveys", self.surveys.keys().collect()),
            ("efforts", self.efforts.keys().collect()),
            ("observers", self.observers.keys().collect()),
        ];
        tables
            .into_iter()
            .flat_map(|(table, names)| names.into_iter().map(move |name| [table, name.as_str()]))
    }

    /// Reads all the declared data. `first_year` is used only if there is no catch history.
    pub fn read(&self, reader: &mut Reader, gaps: Gaps, first_year: Year) -> Result<Data> {
        let mut taken = vec!["catch".to_owned(), "year".into(), CATCH_AT_AGE.into()];
        for [table, name] in self.names() {
            if taken.contains(&name.to_lowercase()) {
                return reader.at(
                    &["data", table, name],
                    Err(Problem::new(format!("the name `{name}` is taken"), "give this series another name")),
                );
            }
            taken.push(name.to_lowercase());
        }
        let (mut data, main_file) =
            (Data { first_year, biology: self.biology.clone(), ..Data::default() }, self.file.as_deref());
        match (main_file, self.catch_column.clone()) {
            (Some(file), columns) => columns.unwrap_or_default().read(file, gaps, &mut data, reader)?,
            (None, Some(_)) => {
                return reader.at(&["data"], Err(Problem::no_effect("catch_column", "there is no `file`")));
            }
            (None, None) => {}
        }
        self.lengths.iter().try_for_each(|lengths| lengths.read_landings(&mut data, reader))?;
        let catches = self.catch_at_age.as_ref().map(|settings| settings.read(reader)).transpose()?;
        let by_age = catches.as_ref().filter(|catches| !catches.rows.is_empty());
        reader.last_year = data
            .catch
            .last()
            .map(|_| data.next_year() - 1)
            .or(by_age.map(|catches| catches.first_year + catches.rows.len() as Year - 1));
        data.biology.load(&["data", "biology"], reader)?;
        if let Some((settings, catches)) = self.catch_at_age.as_ref().zip(catches) {
            data.plus_group = settings.plus_group.unwrap_or(true);
            add_catch_at_age(&catches, &mut data, reader)?;
        }
        self.indices.iter().try_for_each(|(name, index)| index.read(name, main_file, &mut data, reader))?;
        self.surveys.iter().try_for_each(|(name, survey)| survey.read(name, &mut data, reader))?;
        self.efforts.iter().try_for_each(|(name, effort)| effort.read(name, main_file, &mut data, reader))?;
        self.observers.iter().try_for_each(|(name, observers)| observers.read(name, &mut data, reader))?;
        self.lengths.iter().try_for_each(|lengths| lengths.read_samples(&mut data, reader))?;
        Ok(data)
    }
}

/// Adds the catch at age to `data`. Its sum of products (numbers times weights) becomes the total catch if no
/// table gives one, and is otherwise checked against that total.
fn add_catch_at_age(catches: &Catches, data: &mut Data, reader: &Reader) -> Result<()> {
    data.ages = Some(catches.ages.clone());
    data.indices.extend(catches.series());
    if catches.rows.is_empty() {
        return Ok(());
    }
    let (key, weights) = match &data.biology.catch_weight_at_age {
        None => ("weight_at_age", &data.biology.weight_at_age),
        given => ("catch_weight_at_age", given),
    };
    let weights = reader.at(
        &["data", "biology"],
        weights
            .as_ref()
            .map(|weights| {
                weights
                    .resolve(Coverage {
                        ages: &catches.ages,
                        first_year: catches.first_year,
                        biology_years: None,
                    })
                    .under(&[key])
            })
            .transpose(),
    )?;
    let total = |(year, row): (Year, &Vec<f64>)| {
        row.iter()
            .enumerate()
            .map(|(i, number)| number * weights.as_ref().map_or(1.0, |weights| weights.in_year(year)[i]))
            .sum()
    };
    let totals: Vec<f64> = (catches.first_year..).zip(&catches.rows).map(total).collect();
    if data.catch.is_empty() {
        (data.first_year, data.catch) = (catches.first_year, totals);
        return Ok(());
    }
    if catches.first_year < data.first_year || catches.first_year + totals.len() as Year != data.next_year() {
        let message = format!(
            "the catch at age must lie within the years of `data.file`, and end with them in {}",
            data.next_year() - 1
        );
        return reader
            .at(&["data", "catch_at_age"], Err(Problem::new(message, "give both the same last year")));
    }
    let mismatched_years = totals
        .iter()
        .rev()
        .zip(data.catch.iter().rev())
        .filter(|&(sum, total)| weights.is_some() && (sum - total).abs() > 0.1 * total)
        .count();
    data.note(
        CATCH_AT_AGE,
        mismatched_years,
        "years in which numbers times weights differ from the total catch by over 10%, which may mean that their units differ",
    );
    Ok(())
}

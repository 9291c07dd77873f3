//! The `[data]` table of a scenario, and the order in which its sources are read.

use super::catch::{CatchColumns, MissingCatch};
use super::catch_at_age::CatchAtAgeSettings;
use super::catch_lengths::{CatchLengthSettings, mean_name};
use super::efforts::EffortSettings;
use super::history::{CATCH_AT_AGE, Data};
use super::indices::IndexSettings;
use super::landings::{PartSettings, divide_catch};
use super::lengths::LengthSettings;
use super::observers::ObserverSettings;
use super::reader::Reader;
use super::schedule::BiologySettings;
use super::scope::Scope;
use super::surveys::SurveySettings;
use super::yearly::Gaps;
use crate::error::Result;
use crate::problem::{Problem, refuse_given};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

/// The recorded history of the fishery.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct DataSettings {
    /// A table with `year`, `catch` and a column for each index: CSV, "book.xlsx#Sheet", or a file of ASPIC, openMSE, FLR or the Lowestoft suite.
    file: Option<PathBuf>,
    /// The catch column, or a list of columns that are summed. By default "catch".
    catch_column: Option<CatchColumns>,
    /// What a missing catch between the first and the last means. By default "unknown", which is an error.
    missing_catch: Option<MissingCatch>,
    #[serde(flatten)]
    pub scope: Scope,
    /// The unit of catch and biomass, such as "t", for the report's axes.
    pub unit: Option<String>,
    /// The last year used to fit the estimators and condition the operating models. The closed loop replays any later recorded catches and indices before it sets its first TAC.
    pub conditioning_year: Option<crate::units::CalendarYear>,
    /// The indices of biomass, by name.
    pub indices: IndexMap<String, IndexSettings>,
    /// The numbers caught at each age.
    catch_at_age: Option<CatchAtAgeSettings>,
    /// The landed part of the catch at age.
    landings: PartSettings,
    /// The discarded part of the catch at age.
    discards: PartSettings,
    /// The life-history parameters for age-structured models that do not give their own.
    biology: BiologySettings,
    /// The indices of numbers at age, by name.
    surveys: IndexMap<String, SurveySettings>,
    /// Whether a survey's numbers at age in the year after the last catch are used. By default they are.
    survey_after_last_catch: Option<bool>,
    /// The series of total effort, by name.
    efforts: IndexMap<String, EffortSettings>,
    /// The observer data sets, by name.
    observers: IndexMap<String, ObserverSettings>,
    /// The length compositions of the landings, by name.
    catch_lengths: IndexMap<String, CatchLengthSettings>,
    /// The length samples, and the ages, length bins and time steps of an age–length model.
    lengths: Option<LengthSettings>,
}

impl DataSettings {
    pub fn has_history(&self) -> bool {
        self.file.is_some()
            || self.landings.has_numbers()
            || self.catch_at_age.as_ref().is_some_and(CatchAtAgeSettings::has_file)
            || self.lengths.as_ref().is_some_and(|lengths| lengths.landings.is_some())
    }

    /// Returns `[table, name]` for each declared series, such as `["indices", "cpue"]`.
    pub fn names(&self) -> impl Iterator<Item = [&str; 2]> {
        let tables: [(&str, Vec<&String>); 5] = [
            ("indices", self.indices.keys().collect()),
            ("surveys", self.surveys.keys().collect()),
            ("efforts", self.efforts.keys().collect()),
            ("observers", self.observers.keys().collect()),
            ("catch_lengths", self.catch_lengths.keys().collect()),
        ];
        tables
            .into_iter()
            .flat_map(|(table, names)| names.into_iter().map(move |name| [table, name.as_str()]))
    }

    /// Reads all the declared data. `start` holds the first year, and any imported catches, for a scenario whose
    /// `[data]` has no catches.
    pub fn read(&self, reader: &mut Reader, gaps: Gaps, start: Data) -> Result<Data> {
        let mut taken = vec!["catch".to_owned(), "year".into(), CATCH_AT_AGE.into()];
        taken.extend(self.catch_lengths.keys().map(|name| mean_name(name).to_lowercase()));
        for [table, name] in self.names() {
            if taken.contains(&name.to_lowercase()) {
                return reader.at(
                    &["data", table, name],
                    Err(Problem::new(format!("the name `{name}` is taken"), "give this series another name")),
                );
            }
            taken.push(name.to_lowercase());
        }
        let (mut data, main_file) = (Data { biology: self.biology.clone(), ..start }, self.file.as_deref());
        let catch_keys = [
            ("catch_column", self.catch_column.is_some()),
            ("missing_catch", self.missing_catch.is_some()),
            ("sum_over", self.scope.sum_over.is_some()),
        ];
        if main_file.is_none() {
            reader.at(&["data"], refuse_given(&catch_keys, "there is no `file`"))?;
        }
        if let Some(file) = main_file {
            let (columns, missing) =
                (self.catch_column.clone().unwrap_or_default(), self.missing_catch.unwrap_or_default());
            columns.read(file, gaps, missing, &mut data, reader)?;
        }
        self.lengths.iter().try_for_each(|lengths| lengths.read_landings(&mut data, reader))?;
        self.read_by_age(&mut data, reader)?;
        let uses_next_year = self.survey_after_last_catch.unwrap_or(true);
        self.indices.iter().try_for_each(|(name, index)| index.read(name, main_file, &mut data, reader))?;
        self.surveys
            .iter()
            .try_for_each(|(name, survey)| survey.read(name, uses_next_year, &mut data, reader))?;
        self.efforts.iter().try_for_each(|(name, effort)| effort.read(name, main_file, &mut data, reader))?;
        self.observers.iter().try_for_each(|(name, observers)| observers.read(name, &mut data, reader))?;
        self.lengths.iter().try_for_each(|lengths| lengths.read_samples(&mut data, reader))?;
        self.catch_lengths.iter().try_for_each(|(name, lengths)| lengths.read(name, &mut data, reader))?;
        Ok(data)
    }

    /// Reads the catch at age, and the biology, landings and discards that go with it.
    fn read_by_age(&self, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let (landings, discards) =
            (self.landings.read("landings", reader)?, self.discards.read("discards", reader)?);
        let is_divided = landings.is_given() || discards.is_given();
        let settings = self.catch_at_age.clone().or(is_divided.then(Default::default));
        let catches =
            settings.as_ref().map(|settings| settings.read([&landings, &discards], reader)).transpose()?;
        let table = catches.as_ref().and_then(|catches| catches.table.as_ref());
        if table.is_none() {
            let keys = [
                ("ages", self.scope.ages.is_some()),
                ("landings", landings.is_given()),
                ("discards", discards.is_given()),
            ];
            reader.at(&["data"], refuse_given(&keys, "there is no table of catch at age"))?;
        }
        reader.last_year =
            data.catch.last().map(|_| data.next_year() - 1).or(table.map(|table| *table.years().end()));
        data.biology.load(&["data", "biology"], reader)?;
        table
            .filter(|_| is_divided)
            .map_or(Ok(()), |table| divide_catch(&landings, &discards, table, data, reader))?;
        let Some((settings, catches)) = settings.zip(catches) else { return Ok(()) };
        (data.ages, data.has_chosen_ages) = (Some(catches.ages.clone()), self.scope.ages.is_some());
        data.plus_group = settings.plus_group.unwrap_or(true);
        settings.add_to(catches, data, reader)
    }
}

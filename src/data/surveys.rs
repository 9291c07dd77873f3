//! Reads survey indices of numbers at age.

use super::by_age::ByAge;
use super::history::{Data, Index, Measure, Record};
use super::ranges::{Age, Ages, Window};
use super::reader::Reader;
use super::table::{Table, labelled};
use super::units::SUBDIVISION;
use crate::error::Result;
use crate::problem::Problem;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

/// An index of the numbers at each age.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SurveySettings {
    /// A wide or long table, or a Lowestoft survey file. Without it, the survey is only simulated.
    file: Option<PathBuf>,
    /// The column that holds the values in a long table.
    column: Option<String>,
    /// The fleet's name in a Lowestoft file.
    fleet: Option<String>,
    /// [first, last] age to use. By default all ages in the file.
    ages: Option<Ages>,
    /// [start, end] of the survey, as fractions of the year. By default the timing in a Lowestoft file, or else [0, 0].
    window: Option<Window>,
    /// Whether the survey continues in projected years. By default it does.
    projected: Option<bool>,
}

impl SurveySettings {
    pub(super) fn read(&self, name: &str, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let key = ["data", "surveys", name];
        let table = match (&self.file, self.column.as_ref().xor(self.fleet.as_ref())) {
            (Some(file), choice) if choice.is_some() || self.column.is_none() => {
                match reader.by_age(&["data", "surveys", name, "file"], file)? {
                    ByAge::Table(table) if self.fleet.is_none() && table.column(SUBDIVISION).is_ok() => {
                        return self.read_by_unit(name, &table, data, reader);
                    }
                    source => Some(source.parse(choice.map(String::as_str), "surveys")?),
                }
            }
            (None, None) if self.column.is_none() => None,
            _ => {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        "`column` or `fleet` has no effect here",
                        "give a `file`, and at most one of `column` and `fleet`",
                    )),
                );
            }
        };
        let wanted = reader.at(&["data", "surveys", name, "ages"], self.ages.map(Ages::range).transpose())?;
        let ages =
            reader.at(&key, data.ages_within_catch(wanted.or(table.as_ref().map(|table| table.ages()))))?;
        let is_catch_plus_group = |age: &Age| {
            data.plus_group && data.ages.as_ref().is_some_and(|catch_ages| catch_ages.end() == age)
        };
        if let Some(age) = table
            .as_ref()
            .and_then(|table| table.plus)
            .filter(|age| ages.contains(age) && !is_catch_plus_group(age))
        {
            return reader.at(
                &key,
                Err(Problem::new(
                    format!("the survey's plus group `{age}+` is not the plus group of the catch"),
                    "set `ages` to leave it out",
                )),
            );
        }
        let window = reader
            .at(&key, Window::checked(self.window))?
            .or(table.as_ref().and_then(|table| table.window))
            .unwrap_or([0.0; 2]);
        let (mut zeros, mut outside, mut used) = (0, 0, 0);
        for age in ages {
            let mut records = Vec::new();
            for (year, value) in table
                .iter()
                .flat_map(|table| table.years().filter_map(move |year| Some((year, table.value(year, age)?))))
            {
                match value {
                    _ if !data.years().contains(&year) => outside += 1,
                    0.0 => zeros += 1,
                    _ => records.push(Record { year, value, weight: 1.0 }),
                }
            }
            used += records.len();
            data.indices.push(Index {
                projected: self.projected.unwrap_or(true),
                ..Index::new(name, Measure::Numbers { age, window }, records)
            });
        }
        if table.is_some() && used == 0 {
            let message = format!(
                "this survey has no value above zero at these ages in the years of the catch, {} to {}",
                data.first_year,
                data.next_year() - 1
            );
            return reader.at(&key, Err(Problem::new(message, "check its years and ages, or remove it")));
        }
        data.note(name, outside, "values outside the years of the catch, which are not used");
        data.note(name, zeros, "values of zero, which count as missing");
        Ok(())
    }

    /// Reads a survey by sampling unit. The index for each year and age is the mean of its rows.
    fn read_by_unit(&self, name: &str, table: &Table, data: &mut Data, reader: &Reader) -> Result<()> {
        let key = ["data", "surveys", name];
        let [year, age, value] =
            reader.at(&key, table.named(["year", "age", self.column.as_deref().unwrap_or(name)]))?;
        let age_of = |row| {
            labelled(table.text(row, age)).filter(|_| !table.text(row, age).ends_with('+')).ok_or_else(|| {
                table.error(row, age, "this is not a whole age", "give a number, and leave out a plus group")
            })
        };
        let ages: Vec<Age> = table.rows.iter().map(age_of).collect::<Result<_>>()?;
        let all = ages.iter().min().zip(ages.iter().max()).map(|(&first, &last)| first..=last);
        let wanted = reader.at(&["data", "surveys", name, "ages"], self.ages.map(Ages::range).transpose())?;
        let window = reader.at(&key, Window::checked(self.window))?.unwrap_or([0.0; 2]);
        for age in reader.at(&key, data.ages_within_catch(wanted.or(all)))? {
            let rows =
                table.rows.iter().zip(&ages).filter(|(_, row_age)| **row_age == age).map(|(row, _)| row);
            let values = data.unit_values(table, rows, [year, value])?;
            let index = data.averaged(name, Measure::Numbers { age, window }, values);
            if index.records.is_empty() {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        format!("the survey has no value above zero at age {age}"),
                        "set `ages` to the ages that the survey observed",
                    )),
                );
            }
            data.indices.push(Index { projected: self.projected.unwrap_or(true), ..index });
        }
        Ok(())
    }
}

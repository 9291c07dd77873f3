//! Reads survey indices of numbers at age.

use super::at_age::AgeTable;
use super::by_age::ByAge;
use super::history::{Data, Index, Measure, Record};
use super::ranges::{Age, Ages, Window};
use super::reader::Reader;
use super::table::{Selection, Table, labelled};
use super::units::SUBDIVISION;
use crate::error::Result;
use crate::problem::Problem;
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;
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
    /// The rows of the table to use, such as { fleet = "LL" }.
    #[serde(default, rename = "where")]
    selection: Selection,
    /// The survey's total numbers in each year, if the file holds proportions at age.
    total: Option<TotalSettings>,
    /// [first, last] age to use. By default the file's ages within those of the catch, with any older fish summed into the plus group.
    ages: Option<Ages>,
    /// [start, end] of the survey, as fractions of the year. By default the timing in a Lowestoft file, or else [0, 0].
    window: Option<Window>,
    /// Whether the survey continues in projected years. By default it does.
    projected: Option<bool>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct TotalSettings {
    /// A table with a row for each year.
    file: PathBuf,
    /// The column that holds the totals.
    column: String,
}

impl TotalSettings {
    /// Returns the numbers at age: the year's total, divided among the ages by `proportions`.
    fn scale(&self, name: &str, proportions: &AgeTable, reader: &mut Reader) -> Result<AgeTable> {
        let key = ["data", "surveys", name, "total", "file"];
        let table = reader.yearly(&key, &self.file, &Selection::default(), &self.column)?;
        let (column, mut factors) = (reader.at(&key[..4], table.column(&self.column))?, BTreeMap::new());
        for year in proportions.years() {
            let (total, sum) = (column.number(year)?.filter(|&total| total > 0.0), proportions.total(year));
            factors.extend(total.filter(|_| sum > 0.0).map(|total| (year, total / sum)));
        }
        Ok(proportions.mapped(|year, _, share| Some(share? * factors.get(&year)?)))
    }
}

impl SurveySettings {
    /// Returns the table at the ages of the catch, unless `ages` asks for ages short of its plus group.
    fn at_catch_ages(&self, name: &str, table: AgeTable, data: &mut Data) -> AgeTable {
        let Some(ages) = data.ages.clone().filter(|ages| table.ages().any(|age| ages.contains(&age))) else {
            return table;
        };
        let wanted_end = self.ages.and_then(|ages| ages.range().ok()).map(|ages| *ages.end());
        let has_older = table.ages().end() > ages.end() && wanted_end.is_none_or(|end| end == *ages.end());
        // A scenario that names its ages keeps their own values, unless `data.ages` sets the plus group.
        let sums = has_older && data.plus_group && (self.ages.is_none() || data.has_chosen_ages);
        let younger = table.ages().filter(|age| age < ages.start() && self.ages.is_none()).count();
        data.note(name, younger, "ages below the first age of the catch, which are not used");
        let older = table.ages().filter(|age| age > ages.end() && (sums || self.ages.is_none())).count();
        let treatment = if sums { "are summed into the plus group" } else { "are not used" };
        data.note(name, older, &format!("ages above the last age of the catch, which {treatment}"));
        if sums { table.summed_into(&ages) } else { table.trimmed(&ages) }
    }

    pub(super) fn read(
        &self,
        name: &str,
        uses_next_year: bool,
        data: &mut Data,
        reader: &mut Reader,
    ) -> Result<()> {
        let key = ["data", "surveys", name];
        let table = match (&self.file, self.column.as_ref().xor(self.fleet.as_ref())) {
            (Some(file), choice) if choice.is_some() || self.column.is_none() => {
                match reader.by_age(&["data", "surveys", name, "file"], file, &self.selection)? {
                    ByAge::Table(table)
                        if self.fleet.is_none()
                            && self.total.is_none()
                            && table.column(SUBDIVISION).is_ok() =>
                    {
                        return self.read_by_unit(name, &table, data, reader);
                    }
                    source => {
                        let table = reader.in_scope(&key, source, choice.map(String::as_str), "index")?;
                        let table = self
                            .total
                            .as_ref()
                            .map_or(Ok(table.clone()), |total| total.scale(name, &table, reader))?;
                        let note = "the values of each year add up to 1. If they are proportions, give the survey's `total`.";
                        data.notes.extend(table.holds_proportions().then(|| (name.into(), note.into())));
                        Some(self.at_catch_ages(name, table, data))
                    }
                }
            }
            (None, None) if self.column.is_none() && self.total.is_none() && self.selection.is_empty() => {
                None
            }
            _ => {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        "`column`, `fleet`, `where` or `total` has no effect here",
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
        let (mut zeros, mut outside, mut recruits, mut used) = (0, 0, 0, 0);
        for age in ages {
            // No earlier catch tells the size of the cohort that recruits in the year after the last catch.
            let is_recruiting =
                !reader.keeps_next_recruits && data.ages.as_ref().is_some_and(|ages| *ages.start() == age);
            let (end, mut records) =
                (data.next_year() + Year::from(uses_next_year && !is_recruiting), Vec::new());
            for (year, value) in table
                .iter()
                .flat_map(|table| table.years().filter_map(move |year| Some((year, table.value(year, age)?))))
            {
                match value {
                    _ if uses_next_year && is_recruiting && year == end => recruits += 1,
                    _ if !(data.first_year..end).contains(&year) => outside += 1,
                    0.0 => zeros += 1,
                    _ => records.push(Record { year, value, weight: 1.0 }),
                }
            }
            used += records.len();
            data.indices.push(Index {
                projected: self.projected.unwrap_or(true),
                ..Index::around(name, Measure::Numbers { age, window }, &records, data.years())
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
        data.note(
            name,
            recruits,
            "values of the youngest age in the year after the last catch, which are not used",
        );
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

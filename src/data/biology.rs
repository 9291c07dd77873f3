//! Reads the tables of mortality, weight, maturity and selectivity by year and age.

use super::at_age::AgeTable;
use super::ranges::Age;
use super::reader::Reader;
use super::schedule::{AtAge, BiologySettings, Coverage, Schedule};
use super::table::Selection;
use crate::error::Result;
use crate::problem::{Checked, Problem};
use crate::units::counted;
use std::ops::RangeInclusive;

fn schedule(table: &AgeTable) -> Result<(RangeInclusive<Age>, Schedule)> {
    Ok((table.ages(), Schedule::from_rows(*table.years().start(), table.complete()?)))
}

/// Returns a table of weights in which each missing weight of an age that was not caught is the mean of that age.
fn with_unobserved_weights(
    table: &AgeTable,
    numbers: &AgeTable,
    key: &[&str],
    reader: &mut Reader,
) -> AgeTable {
    let means = table.means();
    let filled = table
        .mapped(|year, age, weight| weight.or((numbers.value(year, age) == Some(0.0)).then(|| means[&age])));
    let given = |table: &AgeTable| table.cells.values().filter(|cell| cell.value.is_some()).count();
    if let count @ 1.. = given(&filled) - given(table) {
        let note = format!(
            "missing weights of ages that were not caught, which take the mean of their age: {}.",
            counted(count)
        );
        reader.note(key, note);
    }
    filled
}

/// Returns the table at the ages of the catch, if it has those ages.
fn at_catch_ages(table: &AgeTable, key: &[&str], reader: &mut Reader) -> Option<AgeTable> {
    let (ages, numbers) = reader.catch_ages.clone().zip(reader.catch_numbers.clone())?;
    if table.ages().start() > ages.start() || table.ages().end() < ages.end() {
        return None;
    }
    if table.ages().end() > numbers.ages().end() {
        let note = format!(
            "the ages above {} have no catches to weight them by, so they are not used.",
            numbers.ages().end()
        );
        reader.note(key, note);
    }
    let is_a_weight = key.last().is_some_and(|name| name.ends_with("weight_at_age"));
    let table = table.averaged_into(&ages, &numbers);
    Some(if is_a_weight { with_unobserved_weights(&table, &numbers, key, reader) } else { table })
}

impl AtAge {
    /// Returns a schedule that holds a table which was computed, and not read.
    pub(super) fn computed(table: &AgeTable) -> Result<Self> {
        let (file, selection) = (table.file.path.clone(), Selection::default());
        Ok(Self::Table { file, column: None, selection, loaded: vec![schedule(table)?] })
    }

    /// Returns the schedule for the years and ages of `catches`.
    pub(super) fn resolve_for(&self, catches: &AgeTable) -> Checked<Schedule> {
        self.resolve(Coverage {
            ages: &catches.ages(),
            first_year: *catches.years().start(),
            biology_years: None,
        })
    }

    /// Reads the table, if the setting is a file.
    pub(super) fn table(&self, key: &[&str], reader: &mut Reader) -> Result<Option<AgeTable>> {
        let Self::Table { file, column, selection, .. } = self else { return Ok(None) };
        reader.at_age(key, file, column.as_deref(), selection).map(Some)
    }

    /// Reads the schedule's table, if it is given as a file.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let (Some(mut table), Self::Table { loaded, .. }) = (self.table(key, reader)?, self) else {
            return Ok(());
        };
        if let Some(last) = reader.last_year {
            if *table.years().end() < last {
                let message =
                    format!("this table ends in {}, but the catches end in {last}", table.years().end());
                let fix = "extend the table to the last year of the catch, or end earlier with `data.years`";
                return reader.at(key, Err(Problem::new(message, fix)));
            }
            // A later year often has values for only the ages that a survey has seen.
            let gaps = table.cells.range((last + 1, 0)..).filter(|(_, cell)| cell.value.is_none());
            if let Some(incomplete) = gaps.map(|(&(year, _), _)| year).next() {
                table.cells.retain(|&(year, _), _| year < incomplete);
                reader.note(
                    key,
                    format!(
                        "{incomplete} has missing values, so the table is used only up to the year before."
                    ),
                );
            }
        }
        *loaded = match at_catch_ages(&table, key, reader) {
            Some(fitted) => [schedule(&fitted)?].into_iter().chain(schedule(&table).ok()).collect(),
            None => vec![schedule(&table)?],
        };
        reader.has_read_biology_by_year = true;
        Ok(())
    }
}

impl BiologySettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        if self.spawning_time.is_some()
            && self.f_before_spawning.is_some()
            && self.m_before_spawning.is_some()
        {
            return reader.at(
                key,
                Err(Problem::no_effect(
                    "spawning_time",
                    "both shares of mortality before spawning are given",
                )),
            );
        }
        let all = [
            ("natural_mortality", &mut self.natural_mortality),
            ("weight_at_age", &mut self.weight_at_age),
            ("catch_weight_at_age", &mut self.catch_weight_at_age),
            ("maturity", &mut self.maturity),
            ("f_before_spawning", &mut self.f_before_spawning),
            ("m_before_spawning", &mut self.m_before_spawning),
        ];
        all.into_iter().try_for_each(|(name, setting)| {
            setting.as_mut().map_or(Ok(()), |setting| setting.load(&[key, &[name]].concat(), reader))
        })
    }
}

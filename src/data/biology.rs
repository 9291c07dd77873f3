//! Reads the tables of mortality, weight, maturity and selectivity by year and age.

use super::reader::Reader;
use super::schedule::{AtAge, BiologySettings, Schedule};
use crate::error::Result;
use crate::problem::Problem;

impl AtAge {
    /// Reads the schedule's table, if it is given as a file.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let Self::Table { file, column, loaded } = self else { return Ok(()) };
        let table = reader.at_age(&[key, &["file"]].concat(), file, column.as_deref())?;
        if let Some(last) = reader.last_year.filter(|last| table.years().end() < last) {
            return reader.at(
                key,
                Err(Problem::new(
                    format!("this table ends in {}, but the catches end in {last}", table.years().end()),
                    "extend the table to the last year of the catch",
                )),
            );
        }
        *loaded = Some((table.ages(), Schedule::from_rows(*table.years().start(), table.complete()?)));
        reader.has_read_biology_by_year = true;
        Ok(())
    }
}

impl BiologySettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let all = [
            ("natural_mortality", &mut self.natural_mortality),
            ("weight_at_age", &mut self.weight_at_age),
            ("catch_weight_at_age", &mut self.catch_weight_at_age),
            ("maturity", &mut self.maturity),
        ];
        all.into_iter().try_for_each(|(name, setting)| {
            setting.as_mut().map_or(Ok(()), |setting| setting.load(&[key, &[name]].concat(), reader))
        })
    }
}

//! Reads total fishing effort, and each gear's share of it.

use super::history::{Data, Factor, Index, Measure, Record};
use super::reader::Reader;
use super::table::Selection;
use crate::error::Result;
use crate::problem::{Checked, Problem};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// The total fishing effort of each year.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct EffortSettings {
    /// The table that holds the effort, joined on year. By default `data.file`; with neither, the effort is only simulated.
    file: Option<PathBuf>,
    /// The effort column. By default the name of the series.
    column: Option<String>,
    /// The rows of the table to use, such as { fleet = "LL" }.
    #[serde(default, rename = "where")]
    selection: Selection,
    /// For each factor of a link model, the column that holds each level's share of the effort.
    #[serde(default)]
    shares: IndexMap<String, IndexMap<String, String>>,
    /// Whether the series continues in projected years, with its last recorded shares. By default it does.
    projected: Option<bool>,
}

impl EffortSettings {
    pub(super) fn read(
        &self,
        name: &str,
        main_file: Option<&Path>,
        data: &mut Data,
        reader: &mut Reader,
    ) -> Result<()> {
        let key = ["data", "efforts", name];
        let mut index = Index {
            projected: self.projected.unwrap_or(true),
            ..Index::new(name, Measure::Effort, Vec::new())
        };
        reader.at(&key, data.ages_within_catch(None))?;
        let column = self.column.as_deref().unwrap_or(name);
        let table = match (&self.file, main_file) {
            (Some(file), _) => {
                reader.yearly(&["data", "efforts", name, "file"], file, &self.selection, column)?
            }
            (None, Some(file)) => reader.yearly(&["data", "file"], file, &self.selection, column)?,
            (None, None) if self.column.is_none() && self.selection.is_empty() && self.shares.is_empty() => {
                data.indices.push(index);
                return Ok(());
            }
            (None, None) => {
                return reader.at(
                    &key,
                    Err(Problem::new("there is no table to take these columns from", "give `file`")),
                );
            }
        };
        let efforts = reader.at(&key, table.column(column))?;
        for year in table.years() {
            match efforts.number(year)? {
                Some(value) if value < 0.0 || !data.years().contains(&year) => {
                    return Err(efforts.error(
                        year,
                        "the effort is negative, or its year has no catch",
                        "correct it, or empty the cell",
                    ));
                }
                Some(value) if value > 0.0 => index.records.push(Record { year, value, weight: 1.0 }),
                _ => {}
            }
        }
        for (factor, levels) in &self.shares {
            let columns = reader.at(
                &["data", "efforts", name, "shares", factor],
                levels.values().map(|column| table.column(column)).collect::<Checked<Vec<_>>>(),
            )?;
            let mut shares = Vec::new();
            for &Record { year, .. } in &index.records {
                let row: Vec<f64> = columns
                    .iter()
                    .map(|column| Ok(column.number(year)?.unwrap_or(f64::NAN)))
                    .collect::<Result<_>>()?;
                if !(row.iter().all(|&share| share >= 0.0) && (row.iter().sum::<f64>() - 1.0).abs() < 0.011) {
                    return Err(efforts.error(
                        year,
                        &format!("the shares of `{factor}` do not add up to 1"),
                        "give every level its share, from 0 to 1",
                    ));
                }
                shares.push((year, row.iter().map(|share| share / row.iter().sum::<f64>()).collect()));
            }
            index.factors.push(Factor {
                name: factor.clone(),
                levels: levels.keys().cloned().collect(),
                shares,
            });
        }
        if index.records.is_empty() {
            return reader.at(
                &key,
                Err(Problem::new("this effort series has no value above zero", "check its column")),
            );
        }
        data.indices.push(index);
        Ok(())
    }
}

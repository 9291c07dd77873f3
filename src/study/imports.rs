//! Writes the tables that describe the imported operating models.

use crate::error::Result;
use crate::results::TableSet;
use crate::results::tables::{Conditioning, Imported};
use crate::simulation::OperatingModel;

pub(super) fn write(models: &[OperatingModel], tables: &mut TableSet) -> Result<()> {
    for (name, records) in models.iter().filter_map(|model| Some((&model.name, model.records.as_ref()?))) {
        tables.table(records.replay.iter().map(|row| Conditioning {
            operating_model: name.clone(),
            quantity: row.quantity.into(),
            series: row.series.clone(),
            year: row.year,
            source: row.source,
            value: row.value,
        }))?;
        tables.table(records.summary.iter().map(|row| Imported {
            operating_model: name.clone(),
            quantity: row.quantity.into(),
            series: row.series.clone(),
            source: row.source,
            value: row.value,
        }))?;
    }
    Ok(())
}

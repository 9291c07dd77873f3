//! Writes the simulated length and age samples, in the format that an estimator reads.

use super::journal::Journal;
use super::prepare::Prepared;
use crate::error::Result;
use crate::results::tables::{Aged, Measured};
use crate::scenario::Plan;
use crate::simulation::Count;

pub fn write(plan: &Plan, prepared: &Prepared, Journal { tables, .. }: &mut Journal) -> Result<()> {
    let counts = prepared.sampling.as_ref().map_or(Vec::new(), |sampling| sampling.counts(plan.seed));
    let measured = |&Count { fleet, year, step, subdivision, length, examined, count }: &Count| {
        examined.is_none().then(|| Measured { fleet: fleet.into(), year, step, subdivision, length, count })
    };
    let aged = |&Count { fleet, year, step, subdivision, length, examined, count }: &Count| {
        examined.map(|(age, mature)| Aged {
            fleet: fleet.into(),
            year,
            step,
            subdivision,
            length,
            age,
            maturity: mature.into(),
            count,
        })
    };
    tables.table(counts.iter().filter_map(measured))?;
    tables.table(counts.iter().filter_map(aged))
}

//! Writes `fans.csv`, which holds the yearly quantiles for the fan charts.

use super::pool::Pool;
use super::store::Store;
use crate::error::Result;
use crate::metrics::{FAN_BYTES, FAN_REPLICATES, Fan, YearSample};
use crate::results::{Folder, tables};
use crate::scenario::Plan;
use crate::simulation::OperatingModel;
use crate::units::Year;
use rayon::prelude::*;

/// The size of each read. A pooled quantile needs the same year from every operating model, so as many years
/// as fit in this many bytes are read together.
const BYTES_READ_AT_ONCE: usize = 32 << 20;

/// Writes the historical rows of every operating model, and then the projected rows of each operating model
/// and procedure.
pub(super) fn write(
    plan: &Plan,
    models: &[OperatingModel],
    store: &Store,
    folder: &mut Folder,
) -> Result<()> {
    let of_procedure = |procedure| fans_by_pool(plan, models, store, procedure);
    for (pool, fans) in Pool::each(models).zip(of_procedure(None)?) {
        folder.table(fans.iter().map(|fan| row(pool.name, "", fan)))?;
    }
    let futures: Vec<_> = (0..plan.procedures.len()).map(Some).map(of_procedure).collect::<Result<_>>()?;
    for (pool_index, pool) in Pool::each(models).enumerate() {
        for (procedure, by_pool) in plan.procedures.iter().zip(&futures) {
            folder.table(by_pool[pool_index].iter().map(|fan| row(pool.name, &procedure.name, fan)))?;
        }
    }
    Ok(())
}

/// Returns the quantiles of a procedure's projected years, or of the historical years if `procedure` is
/// `None`. They are in the order of `Pool::each`.
fn fans_by_pool(
    plan: &Plan,
    models: &[OperatingModel],
    store: &Store,
    procedure: Option<usize>,
) -> Result<Vec<Vec<Fan>>> {
    let pools: Vec<Pool> = Pool::each(models).collect();
    let spans: Vec<_> = (0..models.len()).map(|model| store.fan_years(model, procedure)).collect();
    let all_years = spans.iter().map(|span| span.start).min().unwrap_or(0)..spans[0].end;
    let bytes_in_a_year = models.len() * plan.horizon.replicates.min(FAN_REPLICATES) * FAN_BYTES;
    let step = (BYTES_READ_AT_ONCE / bytes_in_a_year).clamp(1, all_years.len().max(1));
    let mut fans: Vec<Vec<Fan>> = pools.iter().map(|_| Vec::new()).collect();
    for first in all_years.clone().step_by(step) {
        let end = all_years.end.min(first + step as Year);
        // The history of a fitted operating model can start later than the others.
        let start_of = |model: usize| spans[model].start.max(first);
        let read =
            |model: usize| store.fan_samples(model, procedure, start_of(model)..end.max(start_of(model)));
        let samples: Vec<Vec<YearSample>> =
            (0..models.len()).into_par_iter().map(read).collect::<Result<_>>()?;
        let fans_in = |pool: &Pool, year: Year| {
            let sample = |&(weight, model): &(f64, usize)| {
                Some((weight, &samples[model][usize::try_from(year - start_of(model)).ok()?]))
            };
            pool.members
                .iter()
                .map(sample)
                .collect::<Option<Vec<_>>>()
                .map_or(Vec::new(), |mixture| YearSample::fans(year, &mixture))
        };
        fans.par_iter_mut().zip(&pools).for_each(|(fans, pool)| {
            fans.par_extend((first..end).into_par_iter().flat_map_iter(|year| fans_in(pool, year)));
        });
    }
    fans.iter_mut().for_each(|fans| fans.sort_by_key(|fan| fan.order));
    Ok(fans)
}

fn row(model: &str, procedure: &str, fan: &Fan) -> tables::Fan {
    let [q05, q25, median, q75, q95] = fan.quantiles;
    tables::Fan {
        operating_model: model.into(),
        procedure: procedure.into(),
        variable: fan.variable().into(),
        year: fan.year,
        q05,
        q25,
        median,
        q75,
        q95,
        replicates: fan.replicates,
    }
}

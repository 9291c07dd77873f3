//! Writes `kobe.csv` and `estimation_errors.csv`.

use super::pool::Pool;
use super::store::Store;
use crate::error::Result;
use crate::metrics::{ByYear, QUADRANTS, error_of_share};
use crate::results::{Folder, tables};
use crate::scenario::Plan;
use crate::simulation::OperatingModel;

pub(super) fn write(
    plan: &Plan,
    models: &[OperatingModel],
    store: &Store,
    folder: &mut Folder,
) -> Result<()> {
    for pool in Pool::each(models) {
        for (procedure_index, procedure) in plan.procedures.iter().enumerate() {
            let members: Vec<(f64, &ByYear)> = pool
                .members
                .iter()
                .map(|&(weight, model)| (weight, store.by_year(model, procedure_index)))
                .collect();
            let years = plan.horizon.years.clone().enumerate();
            folder.table(years.clone().flat_map(|(elapsed, year)| {
                let (shares, replicates) = ByYear::quadrants(&members, elapsed);
                QUADRANTS.into_iter().zip(shares).map(move |(quadrant, share)| tables::Quadrant {
                    operating_model: pool.name.into(),
                    procedure: procedure.name.clone(),
                    year,
                    quadrant: quadrant.into(),
                    share,
                    mc_se: error_of_share(share, replicates),
                })
            }))?;
            folder.table(years.flat_map(|(elapsed, year)| {
                ByYear::comparisons(&members, elapsed).into_iter().map(move |comparison| {
                    tables::EstimationError {
                        operating_model: pool.name.into(),
                        procedure: procedure.name.clone(),
                        year,
                        quantity: comparison.quantity.into(),
                        statistic: comparison.statistic.into(),
                        value: comparison.value,
                        mc_se: comparison.standard_error,
                        assessments: comparison.assessments,
                    }
                })
            }))?;
        }
    }
    Ok(())
}

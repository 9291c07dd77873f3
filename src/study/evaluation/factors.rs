//! Writes the performance of each procedure by the levels of each factor.

use super::store::Store;
use crate::error::Result;
use crate::metrics::Performance;
use crate::results::TableSet;
use crate::results::tables::{Factor, FactorPerformance};
use crate::scenario::Plan;
use crate::simulation::{OperatingModel, Role};
use indexmap::IndexMap;

pub(super) fn write(
    plan: &Plan,
    models: &[OperatingModel],
    store: &Store,
    tables: &mut TableSet,
) -> Result<()> {
    // For each factor and level, this holds the positions of the reference operating models.
    let mut factors = IndexMap::<&String, IndexMap<String, Vec<usize>>>::new();
    for (position, model) in models.iter().enumerate() {
        for (factor, level) in &plan.settings.operating_models[&model.name].factors {
            tables.table([Factor {
                operating_model: model.name.clone(),
                factor: factor.clone(),
                level: level.to_string(),
                weight: model.weight,
            }])?;
            if model.role == Role::Reference {
                factors.entry(factor).or_default().entry(level.to_string()).or_default().push(position);
            }
        }
    }
    for (factor, levels) in factors {
        for (level, members) in levels {
            for (number, procedure) in plan.procedures.iter().enumerate() {
                let mut pooled = Performance::pool(&plan.metrics);
                for &member in &members {
                    pooled.include(
                        models[member].weight,
                        Performance::of_model(&plan.metrics, store.scores(member, number)?),
                    );
                }
                tables.table(plan.metrics.iter().zip(pooled.measure()).filter_map(|(metric, found)| {
                    let found = found?;
                    Some(FactorPerformance {
                        factor: factor.clone(),
                        level: level.clone(),
                        procedure: procedure.name.clone(),
                        metric: metric.name.clone(),
                        value: found.value,
                        mc_se: found.standard_error(),
                    })
                }))?;
            }
        }
    }
    Ok(())
}

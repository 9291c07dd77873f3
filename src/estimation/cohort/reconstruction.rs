//! The stock that a cohort model estimates, with its quantities and its catchabilities.

use super::grid::{Catches, Solver};
use super::model::{CohortModel, M_MULTIPLIER};
use super::structure::{Separable, Structure};
use crate::data::{AvailableData, Measure};
use crate::estimation::assessed::{Assessed, Estimates, push_tables};
use crate::estimation::quantity::Quantities;
use crate::math::Lanes;
use crate::math::sparse::Tape;
use crate::population::age::EstimatedHistory;
use crate::population::{Catchability, Population};

/// Returns the catch at age, with the estimated numbers at the start of each year and the F at age in that
/// year.
pub fn solve(model: &CohortModel, available: AvailableData, at: &[Lanes]) -> (Catches, EstimatedHistory) {
    let catches = Catches::new(model, available, at[M_MULTIPLIER].fast_exp());
    let grid = model.solve(&mut Solver {
        model,
        available,
        catches: &catches,
        tape: &mut Tape::default(),
        at,
        places: &[],
    });
    let numbers =
        grid.ln_n.years().map(|year| year.iter().map(|cell| cell.value.fast_exp()).collect()).collect();
    let f = grid.f.years().map(|year| year.iter().map(|cell| cell.value).collect()).collect();
    let estimates = EstimatedHistory { first_year: catches.first_year, numbers, f, next_f: None };
    (catches, estimates)
}

/// Reconstructs the stock at the parameter vector `at`. The data must be sufficient for a fit.
pub fn assessed<'a>(model: &'a CohortModel, available: AvailableData, at: &[Lanes]) -> Assessed<'a> {
    let (catches, history) = solve(model, available, at);
    let caught = catches.numbers.years().map(<[Lanes]>::to_vec).collect();
    let estimates =
        Estimates { history, caught, m_multiplier: at[M_MULTIPLIER].fast_exp(), predictions: Vec::new() };
    Assessed::new(&model.biology, &model.indicators, estimates)
}

pub fn quantities(model: &CohortModel, available: AvailableData, at: &[Lanes]) -> Quantities {
    let mut out = Quantities::default();
    out.push_parameters(&model.parameters, available, at);
    match model.structure {
        Structure::OneCohort(_) => {
            push_tables(&mut out, &model.biology.ages, &solve(model, available, at).1, |cell| {
                model.structure.has(cell)
            })
        }
        _ => assessed(model, available, at).push_quantities(&mut out),
    }
    out
}

pub fn population(model: &CohortModel, available: AvailableData, at: &[Lanes]) -> Population {
    let assessed = assessed(model, available, at);
    let mut catchability = vec![None; available.index_count()];
    for (link, series) in
        model.links.iter().flat_map(|link| link.series.iter().map(move |series| (link, series)))
    {
        let rows = series.rows(available.next_year());
        // An effort's q must give the fully selected F, but the link's q gives F at age, so the
        // selectivity is divided out.
        let ln_selectivity = |age| {
            if series.measure == Measure::Effort {
                assessed.selectivity[(age - model.biology.ages.start()) as usize].max(1e-6).fast_ln()
            } else {
                Lanes::ZERO
            }
        };
        let ln_q = rows
            .iter()
            .map(|row| link.ln_q(&row.entries, at) - row.age.map_or(Lanes::ZERO, ln_selectivity))
            .sum::<Lanes>()
            / rows.len() as f64;
        catchability[series.index] = Some(Catchability {
            power: series.power.map(|slot| at[slot].fast_exp()),
            ..Catchability::constant(ln_q.fast_exp())
        });
    }
    if let Structure::Separable(Separable { effort: Some(index), selectivities, .. }) = &model.structure {
        catchability[*index] = Some(Catchability::constant(
            selectivities.iter().flatten().map(|&slot| at[slot].fast_exp()).fold(Lanes::ZERO, Lanes::max),
        ));
    }
    assessed.population(available, catchability)
}

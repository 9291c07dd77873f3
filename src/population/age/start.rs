//! The initial state of a stock with given parameters: its depletion and its size.

use super::dynamics::AgeDynamics;
use super::equilibrium::Equilibrium;
use super::stock::AgeStock;
use crate::data::Data;
use crate::math::{Lanes, Mask, falling_root};
use crate::population::history::RecordedYear;
use crate::population::per_recruit::PerRecruitModel;
use crate::population::recruitment::Recruitment;
use crate::population::reference_points::ReferencePoints;
use crate::population::stock::Stock;
use crate::problem::{Checked, Problem};
use std::sync::Arc;

/// Returns the F that holds the stock in equilibrium at `depletion`, or zero if no depletion is given.
pub fn equilibrium_f(
    model: &impl PerRecruitModel,
    recruitment: &Recruitment,
    depletion: Option<Lanes>,
) -> Checked<Lanes> {
    let f = depletion.map_or(Lanes::ZERO, |depletion| model.f_depletion(depletion, recruitment));
    let reached =
        model.at_equilibrium(f, recruitment).biomass / model.at_equilibrium(Lanes::ZERO, recruitment).biomass;
    if (reached / depletion.unwrap_or(Lanes::ONE) - 1.0).abs().below(1e-6) == Mask::ALL {
        return Ok(f);
    }
    Err(Problem::new(
        "no constant fishing mortality holds this stock in equilibrium at `initial_depletion`",
        "give a share up to 1, and check the weights, maturity and selectivity",
    ))
}

/// Returns the stock in equilibrium at its initial depletion.
pub fn equilibrium_stock(dynamics: AgeDynamics, data: &Data, depletion: Option<Lanes>) -> Checked<AgeStock> {
    let schedule = dynamics.cycle.schedule(data.first_year);
    let (equilibrium, structure) =
        (Equilibrium::new(dynamics.cycle.model(&schedule)), &dynamics.cycle.structure);
    let f = equilibrium_f(&equilibrium, &dynamics.recruitment, depletion)?;
    let ssb_per_recruit = equilibrium.per_recruit(f).ssb;
    let recruits = dynamics.recruitment.equilibrium(ssb_per_recruit);
    let numbers: Vec<Lanes> = equilibrium.year_at(f).within.numbers[..structure.cells()]
        .iter()
        .map(|&number| number * recruits)
        .collect();
    let pending_ssb = vec![ssb_per_recruit * recruits; structure.ages.start().saturating_sub(1) as usize];
    let mut stock = AgeStock::new(Arc::new(dynamics.clone()), data.first_year, &numbers, pending_ssb);
    stock.provisional_ssb = structure.recruits_depend_on_fishing().then_some(ssb_per_recruit * recruits);
    Ok(stock)
}

/// Rescales `unit_stock`, whose R0 is 1, so that the recorded catches reduce it to `depletion`. This is a
/// deterministic stock reduction analysis, solved by a root search on ln R0.
pub fn conditioned_on_depletion(unit_stock: &AgeStock, data: &Data, depletion: Lanes) -> Checked<AgeStock> {
    let scaled_stock = |ln_size: Lanes| {
        let (mut stock, size) = (unit_stock.clone(), ln_size.exp());
        stock
            .numbers
            .iter_mut()
            .chain(&mut stock.pending_ssb)
            .chain(&mut stock.provisional_ssb)
            .for_each(|value| *value *= size);
        let dynamics = Arc::make_mut(&mut stock.dynamics);
        let ReferencePoints { msy, b_msy, f_msy, b_unfished } = dynamics.points;
        (dynamics.recruitment, dynamics.points) = (
            dynamics.recruitment.rescaled(size),
            ReferencePoints { msy: msy * size, b_msy: b_msy * size, f_msy, b_unfished: b_unfished * size },
        );
        stock
    };
    let final_depletion = |ln_size: Lanes| {
        let (mut stock, mut took_all_catches) = (scaled_stock(ln_size), Mask::ALL);
        for year in data.catch.iter().map(|&catch| RecordedYear::without_error(catch.into())) {
            took_all_catches &=
                stock.advance(&year.catch.into(), &year.conditions()).catch.at_least(year.catch);
        }
        took_all_catches.select(stock.biomass() / stock.dynamics.points.b_unfished, 0.0)
    };
    let centre =
        (data.catch.iter().copied().fold(0.0, f64::max) / unit_stock.dynamics.points.b_unfished).ln();
    let ln_size =
        falling_root(centre - 4.0, centre + 12.0, 28, |ln_size| depletion - final_depletion(ln_size)) + 1e-7;
    match (final_depletion(ln_size) / depletion - 1.0).abs().below(1e-4) == Mask::ALL {
        true => Ok(scaled_stock(ln_size)),
        false => Err(Problem::new(
            "no stock size reaches this `depletion` under the recorded catches",
            "give catches in `data.file`, and a `depletion` below 1 that those catches can produce",
        )),
    }
}

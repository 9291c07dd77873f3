//! The first state of a stock with given parameters: its depletion, and its size.

use super::{AgeStock, Life, Recruitment};
use crate::data::Data;
use crate::math::{Lanes, Mask, bisect};
use crate::population::{LifeCycle, RecordedYear, ReferencePoints, Stock};
use crate::problem::{Checked, Problem};
use std::sync::Arc;

/// The rate that holds a stock at a depletion, and zero without one.
pub fn steady_rate(
    cycle: &impl LifeCycle,
    recruitment: &Recruitment,
    depletion: Option<Lanes>,
) -> Checked<Lanes> {
    let f = depletion.map_or(Lanes::ZERO, |depletion| cycle.f_depletion(depletion, recruitment));
    let reached = cycle.state(f, recruitment)[1] / cycle.state(Lanes::ZERO, recruitment)[1];
    if (reached / depletion.unwrap_or(Lanes::ONE) - 1.0).abs().below(1e-6) == Mask::ALL {
        return Ok(f);
    }
    Err(Problem::new(
        "no steady fishing holds this stock at that depletion",
        "give a share up to 1, and check the weights, maturity and selectivity",
    ))
}

/// A stock in equilibrium at its first depletion.
pub fn settled(life: Life, data: &Data, depletion: Option<Lanes>) -> Checked<AgeStock> {
    let equilibrium = life.equilibrium(data.first_year);
    let f = steady_rate(&equilibrium, &life.recruitment, depletion)?;
    let each = equilibrium.per_recruit(f);
    let recruits = life.recruitment.equilibrium(each.ssb);
    let waiting = vec![each.ssb * recruits; life.biology.ages.start().saturating_sub(1) as usize];
    Ok(AgeStock {
        year: data.first_year,
        numbers: equilibrium.steady(f)[1].iter().map(|&number| number * recruits).collect(),
        waiting,
        past: None,
        life: Arc::new(life),
    })
}

/// The stock of the size that the recorded catches bring to this depletion.
pub fn conditioned(unit: &AgeStock, data: &Data, depletion: Lanes) -> Checked<AgeStock> {
    let sized = |ln_size: Lanes| {
        let (mut stock, size) = (unit.clone(), ln_size.exp());
        stock.numbers.iter_mut().chain(&mut stock.waiting).for_each(|value| *value *= size);
        let life = Arc::make_mut(&mut stock.life);
        let ReferencePoints { msy, b_msy, f_msy, b_unfished } = life.points;
        (life.recruitment, life.points) = (
            life.recruitment.enlarged(size),
            ReferencePoints { msy: msy * size, b_msy: b_msy * size, f_msy, b_unfished: b_unfished * size },
        );
        stock
    };
    let reached = |ln_size: Lanes| {
        let (mut stock, mut bore) = (sized(ln_size), Mask::ALL);
        for year in data.catch.iter().map(|&catch| RecordedYear::without_error(catch.into())) {
            bore &= stock.advance(year.catch, &year.conditions()).catch.at_least(year.catch);
        }
        bore.select(stock.biomass() / stock.life.points.b_unfished, 0.0)
    };
    let centre = (data.catch.iter().copied().fold(0.0, f64::max) / unit.life.points.b_unfished).ln();
    let ln_size = bisect(centre - 4.0, centre + 12.0, 28, |ln_size| reached(ln_size).below(depletion)) + 1e-7;
    match (reached(ln_size) / depletion - 1.0).abs().below(1e-4) == Mask::ALL {
        true => Ok(sized(ln_size)),
        false => Err(Problem::new(
            "no size of stock comes to this depletion under the recorded catches",
            "give catches in `data.file`, and a depletion below 1 that they allow",
        )),
    }
}

//! The quantities, residuals and sums of squares of a fitted production model.

use super::model::{Driver, ErrorModel, Link, Production};
use super::path::Path;
use crate::data::{AvailableData, Observation, Timing};
use crate::estimation::quantity::{Quantities, Quantity};
use crate::estimation::squares::Squares;
use crate::estimation::surplus::push_reference_points;
use crate::math::Lanes;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::{Conditions, Harvest, Trend};
use crate::units::Year;

pub fn quantities(model: &Production, available: AvailableData, at: &[Lanes]) -> Quantities {
    let (path, curve) = (Path::of_biomass(model, available, at), model.curve(at));
    let mut out = Quantities::default();
    out.push("r", curve.r);
    out.push("k", curve.k);
    out.push("p", curve.shape.p());
    out.push("b_initial", path.biomass(0));
    out.push("initial_depletion", path.biomass(0) / curve.k);
    for link in &model.links {
        let catchability = model.catchability(link, at);
        for block in &link.blocks {
            out.push(model.parameters[block.q].quantity.clone(), at[block.q].exp());
        }
        let named = |name| Quantity::named(name).of(&link.name);
        match catchability.trend {
            Trend::Constant => {}
            Trend::Proportional(rate) => out.push(named("q_inc"), rate.exp()),
            Trend::Additive(share) => out.push(named("q_add"), share * catchability.periods[0].q),
        }
        out.push(named("sigma"), at[link.sigma].exp());
    }
    let last_year = available.next_year() - 1;
    let last_q: Vec<(&str, Lanes)> = model
        .links
        .iter()
        .map(|link| (link.name.as_str(), model.catchability(link, at).in_year(last_year)))
        .collect();
    let f_01 = push_reference_points(&mut out, &curve, &last_q, path.biomass(path.years()));
    let biomass: Vec<Lanes> = (0..=path.years()).map(|year| path.biomass(year)).collect();
    let f: Vec<Lanes> = (0..path.years()).map(|year| path.f(year, at)).collect();
    out.push_status(curve.reference_points(), path.first_year, &biomass, &f);
    let rates = || (0..path.years()).map(|year| path.catch(year, at) / path.biomass_at(Timing::Mid, year));
    // In continuous time, catch divided by mean biomass is F itself. Otherwise it is the harvest rate H, and
    // F = −ln(1 − H) (Haddon 2011, equation 11.27).
    let continuous = model.dynamics == Driver::Continuous;
    out.push_years(
        "harvest_rate",
        path.first_year,
        rates().map(|rate| if continuous { -(-rate).exp_m1() } else { rate }),
    );
    out.push_years(
        "instantaneous_f",
        path.first_year,
        rates().map(|rate| if continuous { rate } else { 0.0 - (1.0 - rate).ln() }),
    );
    let mut stock = model.stock(at, path.biomass(path.years()));
    let forecast: Vec<Harvest> = (0..model.forecast_years)
        .map(|_| stock.advance(&stock.catch_by_effort(f_01, Timing::Mid).into(), &Conditions::EXPECTED))
        .collect();
    out.push_years("forecast_tac", last_year + 1, forecast.iter().map(|year| year.catch));
    out.push_years(
        "forecast_index",
        last_year + 1,
        forecast.iter().filter_map(|year| Some(last_q[0].1 * year.mean_biomass()?)),
    );
    out
}

/// Returns an index's observations, each with its expected value.
fn fitted(
    model: &Production,
    link: &Link,
    path: &Path,
    available: AvailableData,
    at: &[Lanes],
) -> Vec<(Observation, Lanes)> {
    let (values, catchability) =
        (available.index(link.index).between(path.first_year, Year::MAX), model.catchability(link, at));
    let expected = |year: Year| {
        catchability.in_year(year) * path.biomass_at(values.timing, (year - path.first_year) as usize)
    };
    values.iter().map(|point| (point, expected(point.year))).collect()
}

pub fn residuals(model: &Production, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
    let path = Path::of_biomass(model, available, at);
    let scale = if model.errors == ErrorModel::Normal { Scale::Additive } else { Scale::Multiplicative };
    let point = |(point, expected): (Observation, Lanes)| FittedPoint {
        year: point.year,
        age: None,
        observed: point.value.first(),
        expected: expected.first(),
        weight: point.weight.first(),
    };
    let of_link = |link: &Link| Residuals {
        index: link.index,
        scale,
        points: fitted(model, link, &path, available, at).into_iter().map(point).collect(),
    };
    model.links.iter().map(of_link).filter(|residuals| !residuals.points.is_empty()).collect()
}

pub fn squares(model: &Production, available: AvailableData, at: &[Lanes]) -> Vec<Squares> {
    let path = Path::of_biomass(model, available, at);
    let square = |&(point, expected): &(Observation, Lanes)| {
        point.weight
            * if model.errors == ErrorModel::Normal {
                point.value - expected
            } else {
                (point.value / expected).fast_ln()
            }
            .squared()
    };
    let of_link = |link| {
        let points = fitted(model, link, &path, available, at);
        Squares {
            sum: points.iter().map(square).sum(),
            count: points.iter().map(|(point, _)| point.weight.above(0.0).count()).sum(),
        }
    };
    model.links.iter().map(of_link).collect()
}

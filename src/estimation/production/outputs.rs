//! What a fitted production model says of the stock.

use super::Production;
use super::path::Path;
use super::settings::{Driver, ErrorModel};
use crate::data::Observation;
use crate::data::{Seen, Timing};
use crate::estimation::Squares;
use crate::estimation::{Quantities, Quantity, Relation};
use crate::math::Lanes;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::production::Curve;
use crate::population::{Conditions, Harvest, Trend};
use crate::units::Year;

pub fn quantities(model: &Production, seen: Seen, at: &[Lanes]) -> Quantities {
    let (path, curve) = (Path::of_biomass(model, seen, at), model.curve(at));
    let mut out = Quantities::default();
    out.push("r", curve.r);
    out.push("k", curve.k);
    out.push("p", curve.shape.p());
    out.push("b_initial", path.biomass(0));
    out.push("initial_depletion", path.biomass(0) / curve.k);
    for link in &model.links {
        let catchability = model.catchability(link, at);
        for stretch in &link.stretches {
            out.push(model.parameters[stretch.q].quantity.clone(), at[stretch.q].exp());
        }
        let named = |name| Quantity::named(name).of(&link.name);
        match catchability.trend {
            Trend::Constant => {}
            Trend::Proportional(rate) => out.push(named("q_inc"), rate.exp()),
            Trend::Additive(share) => out.push(named("q_add"), share * catchability.periods[0].q),
        }
        out.push(named("sigma"), at[link.sigma].exp());
    }
    let last_year = seen.next_year() - 1;
    let last_q: Vec<(&str, Lanes)> = model
        .links
        .iter()
        .map(|link| (link.name.as_str(), model.catchability(link, at).in_year(last_year)))
        .collect();
    let f_01 = push_reference_points(&mut out, &curve, &last_q, path.biomass(path.years()));
    push_status(
        &mut out,
        &curve,
        path.first_year,
        (0..=path.years()).map(|year| path.biomass(year)),
        (0..path.years()).map(|year| path.f(year, at)),
    );
    let rates = || (0..path.years()).map(|year| path.catch(year, at) / path.biomass_seen(Timing::Mid, year));
    // In continuous time the catch over the mean biomass is F itself; otherwise F is Haddon's equation 11.27.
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
        .map(|_| stock.advance(stock.catch_by_effort(f_01, Timing::Mid), &Conditions::EXPECTED))
        .collect();
    out.push_years("forecast_tac", last_year + 1, forecast.iter().map(|year| year.catch));
    out.push_years(
        "forecast_index",
        last_year + 1,
        forecast.iter().map(|year| last_q[0].1 * year.mid_biomass),
    );
    out
}

/// Adds the MSY and F_0.1 points, with their effort and index at each series' `q`, and returns F_0.1.
pub fn push_reference_points(
    out: &mut Quantities,
    curve: &Curve,
    q: &[(&str, Lanes)],
    last_biomass: Lanes,
) -> Lanes {
    let (points, pressure) = (curve.reference_points(), curve.shape.pressure_01());
    let at_msy = (["msy", "b_msy", "f_msy", "e_msy", "index_msy"], points.b_msy, points.f_msy);
    let at_01 = (
        ["yield_01", "b_01", "f_01", "e_01", "index_01"],
        curve.k * curve.shape.equilibrium(pressure),
        curve.r * pressure,
    );
    for ([catch, biomass, rate, effort, index], b, f) in [at_msy, at_01] {
        out.push(catch, f * b);
        out.push(biomass, b);
        out.push(rate, f);
        for &(series, q) in q {
            out.push(Quantity::named(effort).of(series), f / q);
            out.push(Quantity::named(index).of(series), q * b);
        }
    }
    out.push("replacement_yield", curve.surplus(last_biomass).growth);
    at_01.2
}

pub fn push_status(
    out: &mut Quantities,
    curve: &Curve,
    first_year: Year,
    biomass: impl Iterator<Item = Lanes> + Clone,
    f: impl Iterator<Item = Lanes> + Clone,
) {
    let points = curve.reference_points();
    out.push_years("biomass", first_year, biomass.clone());
    out.push_years("b_ratio", first_year, biomass.clone().map(|biomass| biomass / points.b_msy));
    out.push_years("depletion", first_year, biomass.map(|biomass| biomass / curve.k));
    out.push_years("f", first_year, f.clone());
    out.push_years("f_ratio", first_year, f.map(|f| f / points.f_msy));
}

/// The surplus production, beside each year's biomass and catch.
pub fn yield_curve(curve: &Curve, years: impl Iterator<Item = [Lanes; 2]>) -> Vec<Relation> {
    let point = |step: i32| {
        let biomass = curve.k * (f64::from(step) / 60.0).max(1e-9);
        [biomass.first(), curve.surplus(biomass).growth.first()]
    };
    vec![Relation {
        series: String::new(),
        x: "biomass",
        y: "catch",
        curve: (0..=60).map(point).collect(),
        recorded: years.map(|year| year.map(Lanes::first)).collect(),
    }]
}

/// An index's values, each with its expected one.
fn fitted(
    model: &Production,
    link: &super::Link,
    path: &Path,
    seen: Seen,
    at: &[Lanes],
) -> Vec<(Observation, Lanes)> {
    let (values, catchability) =
        (seen.index(link.index).between(path.first_year, Year::MAX), model.catchability(link, at));
    let expected = |year: Year| {
        catchability.in_year(year) * path.biomass_seen(values.timing, (year - path.first_year) as usize)
    };
    values.iter().map(|point| (point, expected(point.year))).collect()
}

pub fn residuals(model: &Production, seen: Seen, at: &[Lanes]) -> Vec<Residuals> {
    let path = Path::of_biomass(model, seen, at);
    let scale = if model.errors == ErrorModel::Normal { Scale::Additive } else { Scale::Multiplicative };
    let point = |(point, expected): (Observation, Lanes)| FittedPoint {
        year: point.year,
        age: None,
        observed: point.value.first(),
        expected: expected.first(),
        weight: point.weight.first(),
    };
    let of_link = |link: &super::Link| Residuals {
        index: link.index,
        scale,
        points: fitted(model, link, &path, seen, at).into_iter().map(point).collect(),
    };
    model.links.iter().map(of_link).filter(|residuals| !residuals.points.is_empty()).collect()
}

pub fn squares(model: &Production, seen: Seen, at: &[Lanes]) -> Vec<Squares> {
    let path = Path::of_biomass(model, seen, at);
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
        let points = fitted(model, link, &path, seen, at);
        Squares {
            sum: points.iter().map(square).sum(),
            count: points.iter().map(|(point, _)| point.weight.above(0.0).count()).sum(),
        }
    };
    model.links.iter().map(of_link).collect()
}

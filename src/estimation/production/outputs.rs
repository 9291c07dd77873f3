//! What a fitted production model says of the stock.

use super::Production;
use super::path::Path;
use super::settings::ErrorModel;
use crate::data::Seen;
use crate::estimation::{Quantities, Quantity};
use crate::math::Lanes;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::Trend;
use crate::units::Year;

pub fn quantities(model: &Production, seen: Seen, at: &[Lanes]) -> Quantities {
    let (path, curve) = (Path::of_biomass(model, seen, at), model.curve(at));
    let points = curve.reference_points();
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
    out.push("msy", points.msy);
    out.push("b_msy", points.b_msy);
    out.push("f_msy", points.f_msy);
    for link in &model.links {
        out.push(
            Quantity::named("e_msy").of(&link.name),
            points.f_msy / model.catchability(link, at).in_year(seen.next_year() - 1),
        );
    }
    let biomass = || (0..=path.years()).map(|year| path.biomass(year));
    let f = || (0..path.years()).map(|year| path.f(year, at));
    out.push_years("biomass", path.first_year, biomass());
    out.push_years("b_ratio", path.first_year, biomass().map(|biomass| biomass / points.b_msy));
    out.push_years("f", path.first_year, f());
    out.push_years("f_ratio", path.first_year, f().map(|f| f / points.f_msy));
    out
}

pub fn residuals(model: &Production, seen: Seen, at: &[Lanes]) -> Vec<Residuals> {
    let path = Path::of_biomass(model, seen, at);
    let scale = if model.errors == ErrorModel::Normal { Scale::Additive } else { Scale::Multiplicative };
    let of_link = |link: &super::Link| {
        let (values, catchability) =
            (seen.index(link.index).between(path.first_year, Year::MAX), model.catchability(link, at));
        let points = values.iter().map(|point| {
            let expected = catchability.in_year(point.year)
                * path.biomass_seen(values.timing, (point.year - path.first_year) as usize);
            FittedPoint {
                year: point.year,
                observed: point.value.first(),
                expected: expected.first(),
                weight: point.weight.first(),
            }
        });
        Residuals { scale, points: points.collect() }
    };
    model.links.iter().map(of_link).collect()
}

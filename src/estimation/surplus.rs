//! The reference points and yield curve of a fitted surplus production function, for any estimator.

use super::outputs::Relation;
use super::quantity::{Quantities, Quantity};
use crate::math::Lanes;
use crate::population::production::Curve;

/// Adds the MSY and F_0.1 reference points, with the effort and index that they imply at each series' `q`,
/// and the replacement yield. Returns F_0.1.
pub fn push_reference_points(
    out: &mut Quantities,
    curve: &Curve,
    q: &[(&str, Lanes)],
    last_biomass: Lanes,
) -> Lanes {
    let (points, f_over_r) = (curve.reference_points(), curve.shape.relative_f_01());
    let at_msy = (["msy", "b_msy", "f_msy", "e_msy", "index_msy"], points.b_msy, points.f_msy);
    let f_01 = curve.r * f_over_r;
    let at_01 =
        (["yield_01", "b_01", "f_01", "e_01", "index_01"], curve.k * curve.shape.equilibrium(f_over_r), f_01);
    for ([catch, biomass, rate, effort, index], b, f) in [at_msy, at_01] {
        out.push(catch, f * b);
        out.push(biomass, b);
        out.push(rate, f);
        for &(series, q) in q {
            out.push(Quantity::named(effort).of(series), f / q);
            out.push(Quantity::named(index).of(series), q * b);
        }
    }
    out.push("replacement_yield", curve.growth(last_biomass));
    f_01
}

/// Returns the surplus production curve, with each year's biomass and catch to plot beside it.
pub fn yield_curve(curve: &Curve, years: impl Iterator<Item = [Lanes; 2]>) -> Vec<Relation> {
    let point = |step: i32| {
        let biomass = curve.k * (f64::from(step) / 60.0).max(1e-9);
        [biomass.first(), curve.growth(biomass).first()]
    };
    vec![Relation {
        series: String::new(),
        x: "biomass",
        y: "catch",
        curve: (0..=60).map(point).collect(),
        recorded: years.map(|year| year.map(Lanes::first)).collect(),
    }]
}

//! The outputs of a cohort model: its tables, indicators and short-term forecast (Lassen and Medley 2001,
//! 10.5.2).

use super::grid::Catches;
use super::model::{CohortModel, Indicators};
use super::reconstruction::{Reconstruction, solve};
use super::structure::Structure;
use crate::data::{AvailableData, CATCH_AT_AGE, Index, Measure};
use crate::estimation::outputs::Relation;
use crate::estimation::quantity::{Quantities, Quantity};
use crate::math::Lanes;
use crate::population::age::{EstimatedHistory, mature_biomass};
use crate::population::{Conditions, Controls, PerRecruitModel, Stock};
use crate::units::Year;

/// The reference fishing mortalities, each with its name on the scale of `f_bar`.
const F_BAR_POINTS: [(&str, &str); 5] = [
    ("f_msy", "f_bar_msy"),
    ("f_01", "f_bar_01"),
    ("f_max", "f_bar_max"),
    ("f_spr", "f_bar_spr"),
    ("f_crash", "f_bar_crash"),
];

pub fn quantities(model: &CohortModel, available: AvailableData, at: &[Lanes]) -> Quantities {
    let mut out = Quantities::default();
    out.push_parameters(&model.parameters, available, at);
    if let Structure::OneCohort(_) = model.structure {
        push_tables(&mut out, model, &solve(model, available, at).1);
        return out;
    }
    let reconstruction = Reconstruction::new(model, available, at);
    push_indicators(&mut out, &reconstruction);
    push_history(&mut out, &reconstruction);
    push_tables(&mut out, model, &reconstruction.estimates);
    push_forecast(&mut out, &reconstruction);
    push_summary(&mut out, &reconstruction);
    out
}

/// Adds the short-term forecast at a multiple of the last year's F.
fn push_forecast(out: &mut Quantities, reconstruction: &Reconstruction) {
    let (indicators, mut stock) = (&reconstruction.model.indicators, reconstruction.stock.clone());
    let (first_year, f) =
        (stock.year, reconstruction.rates().next_back().unwrap_or_default() * indicators.forecast_multiplier);
    let (mut catches, mut biomasses, mut caught) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..indicators.forecast_years {
        let harvest = stock.advance(&Controls::fishing_at(f), &Conditions::EXPECTED);
        let at_age = |age| harvest.expected(&Index::new(CATCH_AT_AGE, Measure::Catch { age }, Vec::new()));
        caught.push(reconstruction.model.biology.ages.clone().map(at_age).collect());
        catches.push(harvest.catch);
        biomasses.push(stock.biomass());
    }
    out.push_years("forecast_catch", first_year, catches);
    out.push_years("forecast_biomass", first_year + 1, biomasses);
    push_catch_parts(out, ["forecast_landings", "forecast_discards"], indicators, first_year, &caught);
}

/// Adds the landed and the discarded weight of the numbers `caught` by year and age, if the data divide the catch.
fn push_catch_parts(
    out: &mut Quantities,
    names: [&'static str; 2],
    indicators: &Indicators,
    first_year: Year,
    caught: &[Vec<Lanes>],
) {
    for (name, weights) in names.into_iter().zip(indicators.catch_parts.iter().flatten()) {
        let total = |(year, numbers): (Year, &Vec<Lanes>)| {
            numbers.iter().zip(weights.in_year(year)).map(|(&number, &weight)| number * weight).sum()
        };
        out.push_years(name, first_year, (first_year..).zip(caught).map(total));
    }
}

/// Adds the quantities of ICES's stock summary that the other outputs lack: the catch and its parts, the spawning
/// biomass at spawning, and the reference points on the scales of `spawning_biomass` and `f_bar`.
fn push_summary(out: &mut Quantities, reconstruction: &Reconstruction) {
    let Reconstruction { model, catches, estimates, selectivity, productivity, .. } = reconstruction;
    let (first_year, years) = (estimates.first_year, 0..catches.years());
    let ssb =
        |year: usize| model.biology.ssb(&catches.classes[year], &estimates.numbers[year], &estimates.f[year]);
    out.push_years("spawning_biomass", first_year, years.map(ssb));
    out.push_years("catch", first_year, catch_weights(catches));
    let caught: Vec<Vec<Lanes>> = catches.numbers.rows().into_iter().map(|row| row.to_vec()).collect();
    push_catch_parts(out, ["landings", "discards"], &model.indicators, first_year, &caught);
    let ssb_per_recruit = reconstruction.equilibrium().per_recruit(productivity.points.f_msy).ssb;
    out.push(
        "spawning_biomass_msy",
        ssb_per_recruit * productivity.recruitment().equilibrium(ssb_per_recruit),
    );
    let Some(ages) = &model.indicators.f_ages else { return };
    let mean_selectivity = selectivity[ages.clone()].iter().copied().sum::<Lanes>() / ages.len() as f64;
    for (name, on_f_bar_scale) in F_BAR_POINTS {
        let f = out.labels.iter().position(|label| label.name == name).map_or(Lanes::NAN, |i| out.values[i]);
        out.push(on_f_bar_scale, f * mean_selectivity);
    }
}

/// Returns each year's sum of products: the numbers caught times their weights.
fn catch_weights(catches: &Catches) -> impl Iterator<Item = Lanes> {
    let years = catches.numbers.rows().into_iter().zip(&catches.classes);
    years.map(|(row, classes)| {
        row.iter().zip(classes).map(|(&number, class)| number * class.catch_weight).sum()
    })
}

fn push_tables(out: &mut Quantities, model: &CohortModel, estimates: &EstimatedHistory) {
    for (name, table) in [("numbers", &estimates.numbers), ("f_at_age", &estimates.f)] {
        for (i, (year, row)) in (estimates.first_year..).zip(table).enumerate() {
            let cells =
                model.biology.ages.clone().zip(row).enumerate().filter(|&(j, _)| model.structure.has([i, j]));
            cells.for_each(|(_, (age, &value))| {
                out.push(Quantity::named(name).in_year(year).at_age(age), value)
            });
        }
    }
}

fn push_indicators(out: &mut Quantities, reconstruction: &Reconstruction) {
    reconstruction.productivity.push_indicators(
        out,
        &reconstruction.equilibrium(),
        reconstruction.rates().next_back().unwrap_or_default(),
    );
    reconstruction
        .model
        .biology
        .ages
        .clone()
        .zip(&reconstruction.selectivity)
        .for_each(|(age, &value)| out.push(Quantity::named("selectivity").at_age(age), value));
}

fn push_history(out: &mut Quantities, reconstruction: &Reconstruction) {
    let (dynamics, estimates, first) =
        (&reconstruction.stock.dynamics, &reconstruction.estimates, reconstruction.estimates.first_year);
    let classes: Vec<_> = (first..)
        .take(estimates.numbers.len())
        .map(|year: Year| reconstruction.model.biology.classes(year, dynamics.cycle.m_multiplier))
        .collect();
    let biomass: Vec<Lanes> = classes
        .iter()
        .zip(&estimates.numbers)
        .map(|(classes, numbers)| mature_biomass(classes, numbers))
        .collect();
    out.push_status(
        reconstruction.productivity.points,
        first,
        &biomass,
        &reconstruction.rates().collect::<Vec<_>>(),
    );
    out.push_years(
        "total_biomass",
        first,
        classes.iter().zip(&estimates.numbers).map(|(classes, numbers)| {
            classes.iter().zip(numbers).map(|(class, &number)| class.weight * number).sum()
        }),
    );
    out.push_years(
        "recruits",
        first,
        estimates.numbers[..estimates.f.len()].iter().map(|numbers| numbers[0]),
    );

    if let Some(ages) = &reconstruction.model.indicators.f_ages {
        out.push_years(
            "f_bar",
            first,
            estimates.f.iter().map(|f| f[ages.clone()].iter().copied().sum::<Lanes>() / ages.len() as f64),
        );
    }
}

pub fn relations(reconstruction: &Reconstruction) -> Vec<Relation> {
    let catches = catch_weights(&reconstruction.catches);
    let history: Vec<[Lanes; 2]> = reconstruction.rates().zip(catches).map(|(f, catch)| [f, catch]).collect();
    let curve = reconstruction
        .model
        .biology
        .ages
        .clone()
        .zip(&reconstruction.selectivity)
        .map(|(age, value)| [age.into(), value.first()])
        .collect();
    let mut relations = reconstruction.productivity.relations(&reconstruction.equilibrium(), &history);
    relations.push(Relation {
        x: "age",
        y: "selectivity",
        series: String::new(),
        curve,
        recorded: Vec::new(),
    });
    relations
}

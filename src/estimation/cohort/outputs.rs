//! The outputs of a cohort model: its tables, indicators and short-term forecast (Lassen and Medley 2001,
//! 10.5.2).

use super::model::CohortModel;
use super::reconstruction::{Reconstruction, solve};
use super::structure::Structure;
use crate::data::AvailableData;
use crate::estimation::outputs::Relation;
use crate::estimation::quantity::{Quantities, Quantity};
use crate::math::Lanes;
use crate::population::age::{EstimatedHistory, mature_biomass};
use crate::population::{Conditions, Controls, Stock};
use crate::units::Year;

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
    let (mut stock, f) = (
        reconstruction.stock.clone(),
        reconstruction.rates().next_back().unwrap_or_default() * model.indicators.forecast_multiplier,
    );
    let mut forecast = Vec::new();
    for _ in 0..model.indicators.forecast_years {
        forecast
            .push([stock.advance(&Controls::fishing_at(f), &Conditions::EXPECTED).catch, stock.biomass()]);
    }
    out.push_years("forecast_catch", available.next_year(), forecast.iter().map(|year| year[0]));
    out.push_years("forecast_biomass", available.next_year() + 1, forecast.iter().map(|year| year[1]));
    out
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
    let dynamics = &reconstruction.stock.dynamics;
    dynamics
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
        .map(|year: Year| dynamics.biology.classes(year, dynamics.m_multiplier))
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
    let catches = reconstruction.catches.numbers.rows().into_iter().zip(&reconstruction.catches.classes).map(
        |(row, classes)| row.iter().zip(classes).map(|(&number, class)| number * class.catch_weight).sum(),
    );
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

//! What a cohort model says of the stock: its tables, indicators and short-term forecast (10.5.2).

use super::reconstruction::{Reconstruction, solve};
use super::{Cohorts, Structure};
use crate::data::AvailableData;
use crate::estimation::{Quantities, Quantity, Relation};
use crate::math::Lanes;
use crate::population::age::{Past, mature_biomass};
use crate::population::{Conditions, Stock};
use crate::units::Year;

pub fn quantities(model: &Cohorts, available: AvailableData, at: &[Lanes]) -> Quantities {
    let mut out = Quantities::default();
    out.push_parameters(&model.parameters, available, at);
    if let Structure::OneCohort(_) = model.structure {
        push_tables(&mut out, model, &solve(model, available, at).1);
        return out;
    }
    let found = Reconstruction::new(model, available, at);
    push_indicators(&mut out, &found);
    push_history(&mut out, &found);
    push_tables(&mut out, model, &found.past);
    let (mut stock, f) = (
        found.stock.clone(),
        found.rates().next_back().unwrap_or_default() * model.indicators.forecast_multiplier,
    );
    let mut forecast = Vec::new();
    for _ in 0..model.indicators.forecast_years {
        forecast.push([stock.advance(stock.catch_at(f), &Conditions::EXPECTED).catch, stock.biomass()]);
    }
    out.push_years("forecast_catch", available.next_year(), forecast.iter().map(|year| year[0]));
    out.push_years("forecast_biomass", available.next_year() + 1, forecast.iter().map(|year| year[1]));
    out
}

fn push_tables(out: &mut Quantities, model: &Cohorts, past: &Past) {
    for (name, table) in [("numbers", &past.numbers), ("f_at_age", &past.f)] {
        for (i, (year, row)) in (past.first_year..).zip(table).enumerate() {
            let cells =
                model.biology.ages.clone().zip(row).enumerate().filter(|&(j, _)| model.structure.has([i, j]));
            cells.for_each(|(_, (age, &value))| {
                out.push(Quantity::named(name).in_year(year).at_age(age), value)
            });
        }
    }
}

fn push_indicators(out: &mut Quantities, found: &Reconstruction) {
    found.productivity.push_indicators(
        out,
        &found.equilibrium(),
        found.rates().next_back().unwrap_or_default(),
    );
    let life = &found.stock.life;
    life.biology
        .ages
        .clone()
        .zip(&found.selectivity)
        .for_each(|(age, &value)| out.push(Quantity::named("selectivity").at_age(age), value));
}

fn push_history(out: &mut Quantities, found: &Reconstruction) {
    let (life, past, first) = (&found.stock.life, &found.past, found.past.first_year);
    let classes: Vec<_> = (first..)
        .take(past.numbers.len())
        .map(|year: Year| life.biology.classes(year, life.mortality))
        .collect();
    let biomass: Vec<Lanes> = classes
        .iter()
        .zip(&past.numbers)
        .map(|(classes, numbers)| mature_biomass(classes, numbers))
        .collect();
    out.push_status(found.productivity.points, first, &biomass, &found.rates().collect::<Vec<_>>());
    out.push_years(
        "total_biomass",
        first,
        classes.iter().zip(&past.numbers).map(|(classes, numbers)| {
            classes.iter().zip(numbers).map(|(class, &number)| class.weight * number).sum()
        }),
    );
    out.push_years("recruits", first, past.numbers[..past.f.len()].iter().map(|numbers| numbers[0]));

    if let Some(ages) = &found.model.indicators.f_ages {
        out.push_years(
            "f_bar",
            first,
            past.f.iter().map(|f| f[ages.clone()].iter().copied().sum::<Lanes>() / ages.len() as f64),
        );
    }
}

pub fn relations(found: &Reconstruction) -> Vec<Relation> {
    let catches =
        found.catches.numbers.rows().into_iter().zip(&found.catches.classes).map(|(row, classes)| {
            row.iter().zip(classes).map(|(&number, class)| number * class.catch_weight).sum()
        });
    let history: Vec<[Lanes; 2]> = found.rates().zip(catches).map(|(f, catch)| [f, catch]).collect();
    let curve = found
        .model
        .biology
        .ages
        .clone()
        .zip(&found.selectivity)
        .map(|(age, value)| [age.into(), value.first()])
        .collect();
    let mut relations = found.productivity.relations(&found.equilibrium(), &history);
    relations.push(Relation {
        x: "age",
        y: "selectivity",
        series: String::new(),
        curve,
        recorded: Vec::new(),
    });
    relations
}

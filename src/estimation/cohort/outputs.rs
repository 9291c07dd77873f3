//! What a cohort model says of the stock: its tables, indicators and short-term forecast (10.5.2).

use super::reconstruction::{Reconstruction, solve};
use super::{Cohorts, Structure};
use crate::data::Seen;
use crate::estimation::{Quantities, Quantity, Relation};
use crate::math::Lanes;
use crate::population::age::{HIGHEST_RATE, Kind, Past, mature_biomass};
use crate::population::{Conditions, Stock};
use crate::units::{Year, rounded};

pub fn quantities(model: &Cohorts, seen: Seen, at: &[Lanes]) -> Quantities {
    let mut out = Quantities::default();
    for (parameter, at) in model
        .parameters
        .iter()
        .zip(at)
        .filter(|(parameter, _)| parameter.is_fitted() && parameter.is_active(seen))
    {
        out.push(parameter.quantity.clone(), at.fast_exp());
    }
    if let Structure::OneCohort(_) = model.structure {
        push_tables(&mut out, model, &solve(model, seen, at).1);
        return out;
    }
    let found = Reconstruction::new(model, seen, at);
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
    out.push_years("forecast_catch", seen.next_year(), forecast.iter().map(|year| year[0]));
    out.push_years("forecast_biomass", seen.next_year() + 1, forecast.iter().map(|year| year[1]));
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
    let (life, indicators) = (&found.stock.life, &found.model.indicators);
    let (equilibrium, points) = (life.equilibrium(life.reference_year), life.points);
    let (unfished, now) = (
        equilibrium.unfished_spawners(),
        equilibrium.per_recruit(found.rates().next_back().unwrap_or_default()),
    );
    let r0 = life.recruitment.equilibrium(unfished);
    out.push("r0", r0);
    if indicators.recruitment != Kind::Mean && indicators.compensation.is_none() {
        out.push("steepness", life.recruitment.recruits(0.2 * r0 * unfished) / r0);
    }
    let values = [
        ("msy", points.msy),
        ("b_msy", points.b_msy),
        ("f_msy", points.f_msy),
        ("b_unfished", points.b_unfished),
        ("f_01", equilibrium.f_01()),
        ("f_max", equilibrium.f_max()),
        ("f_spr", equilibrium.f_spr(indicators.spr)),
        ("yield_per_recruit", now.catch),
        ("spawners_per_recruit", now.spawners),
        ("spr", now.spawners / unfished),
    ];
    values.into_iter().for_each(|(name, value)| out.push(name, value));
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
    let biomass =
        || classes.iter().zip(&past.numbers).map(|(classes, numbers)| mature_biomass(classes, numbers));
    out.push_years("biomass", first, biomass());
    out.push_years("b_ratio", first, biomass().map(|biomass| biomass / life.points.b_msy));
    out.push_years("depletion", first, biomass().map(|biomass| biomass / life.points.b_unfished));
    out.push_years(
        "total_biomass",
        first,
        classes.iter().zip(&past.numbers).map(|(classes, numbers)| {
            classes.iter().zip(numbers).map(|(class, &number)| class.weight * number).sum()
        }),
    );
    out.push_years("recruits", first, past.numbers[..past.f.len()].iter().map(|numbers| numbers[0]));
    out.push_years("f", first, found.rates());
    out.push_years("f_ratio", first, found.rates().map(|f| f / life.points.f_msy));
    if let Some(ages) = &found.model.indicators.f_ages {
        out.push_years(
            "f_bar",
            first,
            past.f.iter().map(|f| f[ages.clone()].iter().copied().sum::<Lanes>() / ages.len() as f64),
        );
    }
}

pub fn relations(found: &Reconstruction) -> Vec<Relation> {
    let life = &found.stock.life;
    let equilibrium = life.equilibrium(life.reference_year);
    let first = |point: [Lanes; 2]| point.map(Lanes::first);
    let along = |most: Lanes, value: &dyn Fn(Lanes) -> Lanes| {
        (0..=48).map(|step| most * (f64::from(step) / 48.0)).map(|x| first([x, value(x)])).collect()
    };
    let most_f = found.rates().fold(2.0 * life.points.f_msy, Lanes::max).min(HIGHEST_RATE);
    let most_spawners = found.pairs.iter().fold(Lanes::ZERO, |most, pair| most.max(1.2 * pair[0]));
    let catches =
        found.catches.numbers.rows().into_iter().zip(&found.catches.classes).map(|(row, classes)| {
            row.iter().zip(classes).map(|(&number, class)| number * class.catch_weight).sum()
        });
    let by_age = |values: &[Lanes]| {
        life.biology.ages.clone().zip(values).map(|(age, value)| [age.into(), value.first()]).collect()
    };
    vec![
        Relation {
            x: "f",
            y: "catch",
            curve: along(most_f, &|f| equilibrium.state(f, &life.recruitment)[0]),
            recorded: found.rates().zip(catches).map(|(f, catch)| first([f, catch])).collect(),
        },
        Relation {
            x: "f",
            y: "yield_per_recruit",
            curve: along(most_f, &|f| equilibrium.per_recruit(f).catch),
            recorded: Vec::new(),
        },
        Relation {
            x: "f",
            y: "spawners_per_recruit",
            curve: along(most_f, &|f| equilibrium.per_recruit(f).spawners),
            recorded: Vec::new(),
        },
        Relation {
            x: "spawners",
            y: "recruits",
            curve: along(most_spawners, &|spawners| life.recruitment.recruits(spawners)),
            recorded: found.pairs.iter().copied().map(first).collect(),
        },
        Relation { x: "age", y: "selectivity", curve: by_age(&found.selectivity), recorded: Vec::new() },
    ]
}

pub fn caveats(found: &Reconstruction) -> Vec<String> {
    let (life, indicators) = (&found.stock.life, &found.model.indicators);
    let equilibrium = life.equilibrium(life.reference_year);
    let loose =
        indicators.compensation.is_none() && life.recruitment.at_limit(equilibrium.unfished_spawners()).any();
    let (most, unfished) = (
        found.pairs.iter().fold(0.0_f64, |most, pair| most.max(pair[0].first())),
        life.points.b_unfished.first(),
    );
    let caveats = [
        (loose, "the recruits do not tell the shape of their curve, which ended on a limit, so the MSY points are arbitrary. Give a `steepness`, or a `proxy`.".to_owned()),
        (life.points.f_msy.first() > 0.999 * HIGHEST_RATE, "the yield never peaks, so f_msy is only the highest rate tried. Give a `proxy`.".into()),
        (unfished > 10.0 * most, format!("the unfished biomass is {} times the largest seen, so it and b_msy are far extrapolations.", rounded(unfished / most, 2))),
    ];
    caveats.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat)).collect()
}

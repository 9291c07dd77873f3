//! Builds a SAM model from its settings, with SAM's defaults for those that are left out.

use super::configuration::Source;
use super::model::{Correlation, CurveSlots, FCorrelation, Fleet, MeanRecruitment, Sam, Series, Slot};
use super::settings::{
    ErrorCorrelation, FleetOptions, Key, Options, Predicts, Settings, StepCorrelation, StockRecruit,
};
use crate::data::{Age, BiologyYears, CATCH_AT_AGE, Data, Index, Measure, Part, Timing, check_unique};
use crate::estimation::parameter::Parameter;
use crate::estimation::quantity::Quantity;
use crate::math::{Lanes, ln};
use crate::population::age::{Biology, Prediction};
use crate::problem::{Checked, Problem, Under};
use crate::units::Year;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

const SIGMA_BOUNDS: [f64; 2] = [1e-3, 20.0];
const WIDE_BOUNDS: [f64; 2] = [1e-30, 1e30];
/// The most ages. The time of a fit grows with their cube.
const MAX_AGES: usize = 40;

/// The parameters so far, and the key of each one that has a key.
#[derive(Default)]
struct Parameters {
    list: Vec<Parameter>,
    keyed: Vec<(SharedKey, Slot)>,
}

/// A key with its scope: the kind of parameter, and the fleet unless the key is a name.
#[derive(PartialEq)]
struct SharedKey {
    quantity: &'static str,
    fleet: Option<String>,
    key: Key,
}

impl Parameters {
    fn add(&mut self, parameter: Parameter) -> Slot {
        self.list.push(parameter);
        self.list.len() - 1
    }

    /// Returns the parameter of a key, and adds `parameter` if the key is new. The key −1 has none.
    fn of(&mut self, key: &Key, parameter: Parameter) -> Option<Slot> {
        let fleet = match key {
            Key::Number(..0) => return None,
            Key::Number(_) => parameter.quantity.series.clone(),
            Key::Name(_) => None,
        };
        let shared = SharedKey { quantity: parameter.quantity.name, fleet, key: key.clone() };
        let known = self.keyed.iter().find(|(other, _)| *other == shared).map(|&(_, slot)| slot);
        let slot = known.unwrap_or_else(|| self.add(parameter));
        self.keyed.push((shared, slot));
        Some(slot)
    }

    fn required(&mut self, name: &str, key: &Key, parameter: Parameter) -> Checked<Slot> {
        let message = format!("`{}` has the key -1, but the model needs this parameter", parameter.quantity);
        self.of(key, parameter).ok_or_else(|| Problem::new(message, "give it a key of 0 or more").at(name))
    }
}

/// Returns the given keys after checking their number, or else the default key of each position.
fn keys(
    name: &str,
    given: &Option<Vec<Key>>,
    count: usize,
    default: impl Fn(usize) -> i32,
) -> Checked<Vec<Key>> {
    match given {
        None => Ok((0..count).map(|position| Key::Number(default(position))).collect()),
        Some(keys) if keys.len() == count => Ok(keys.clone()),
        Some(keys) => Err(Problem::new(
            format!("`{name}` has {} keys, and needs {count}", keys.len()),
            format!("give {count} keys"),
        )
        .at(name)),
    }
}

/// Returns the catch and the sources to fit, with the surveys before the aggregate indices by default.
fn sources<'a>(chosen: Option<&'a [String]>, data: &'a Data, first_age: Age) -> Checked<Vec<Source<'a>>> {
    let named = |is_wanted: fn(&Index) -> bool| {
        data.names()
            .into_iter()
            .filter(move |name| data.indices.iter().any(|index| index.name == *name && is_wanted(index)))
    };
    let usable: Vec<&str> = named(|index| matches!(index.measure, Measure::Numbers { .. }))
        .chain(named(Index::is_biomass))
        .collect();
    let names: Vec<&str> = chosen.map_or(usable.clone(), |names| names.iter().map(String::as_str).collect());
    check_unique(chosen.unwrap_or_default()).under(&["indices"])?;
    if let Some(name) = names.iter().find(|name| !usable.contains(name)) {
        return Err(Problem::unknown("survey or index", name, &usable).at("indices"));
    }
    if names.is_empty() {
        return Err(Problem::new(
            "SAM needs a survey or an index",
            "declare one under `data.surveys` or `data.indices`",
        ));
    }
    let source = |name: &'a str| {
        let ages: Vec<usize> = data
            .source(name)?
            .into_iter()
            .filter_map(|index| Some((data.indices[index].age()? - first_age) as usize))
            .collect();
        if !ages.windows(2).all(|pair| pair[0] + 1 == pair[1]) {
            return Err(Problem::new(
                format!("`{name}` has several series for an age"),
                "leave it out of `indices`",
            ));
        }
        Ok(Source { name, ages: ages.first().map(|&first| first..first + ages.len()) })
    };
    [CATCH_AT_AGE].into_iter().chain(names).map(source).collect()
}

/// Returns SAM's default ages of the mean F, which leave out a quarter of a score of the catches at each end.
fn default_f_ages(catches: &[&Index], biology: &Biology) -> RangeInclusive<Age> {
    let score = |(age, index): (usize, &&Index)| {
        let weights: f64 = index
            .records
            .iter()
            .map(|record| biology.classes(record.year, Lanes::ONE)[age].catch_weight)
            .sum();
        weights
            * index
                .records
                .iter()
                .filter(|record| record.value > 0.0)
                .map(|record| ln(record.value))
                .sum::<f64>()
    };
    let scores: Vec<f64> = catches.iter().enumerate().map(score).collect();
    let (quarter, last) = (0.25 * scores.iter().sum::<f64>(), scores.len() - 1);
    let first = (0..last).find(|&age| scores[..=age].iter().sum::<f64>() >= quarter).unwrap_or(last);
    let end = (first..=last).rfind(|&age| scores[age..].iter().sum::<f64>() >= quarter).unwrap_or(first);
    biology.ages.start() + first as Age..=biology.ages.start() + end as Age
}

fn f_states(options: &Options, catches: &[&Index]) -> Checked<Vec<Option<usize>>> {
    let Some(given) = &options.f_states else {
        let is_fished = |index: &&&Index| {
            index.records.is_empty() || index.records.iter().any(|record| record.value > 0.0)
        };
        let last = catches.iter().filter(is_fished).count().saturating_sub(2);
        let state = |age: usize| {
            is_fished(&&catches[age]).then(|| catches[..age].iter().filter(is_fished).count().min(last))
        };
        return Ok((0..catches.len()).map(state).collect());
    };
    let highest = given.iter().copied().max().unwrap_or(-1);
    if given.len() != catches.len() || highest < 0 || !(0..highest).all(|state| given.contains(&state)) {
        let fix = format!("give {} numbers, which count up from 0 without a gap", catches.len());
        return Err(Problem::new("these are not the states of F for each age", fix).at("f_states"));
    }
    Ok(given.iter().map(|&state| usize::try_from(state).ok()).collect())
}

/// Returns what a survey or an index measures.
fn prediction(options: &FleetOptions, series: &[&Index], biology: &Biology) -> Checked<Prediction> {
    let last = series[series.len() - 1];
    if let Measure::Numbers { age, window: [start, end] } = last.measure {
        let is_oldest = age == *biology.ages.end();
        if is_oldest && options.plus_group.is_some_and(|flag| flag != biology.plus_group) {
            return Err(Problem::new(
                "a survey that reaches the oldest age must have the same plus group as the catch",
                "change one of them",
            )
            .at("plus_group"));
        }
        return Ok(Prediction::AtAge {
            time: 0.5 * (start + end),
            pooled_from: options.plus_group.filter(|&flag| flag).map(|_| age),
        });
    }
    let time = || match (options.time, options.predicts) {
        (Some(time), _) => Ok(time.0),
        (None, None) => Ok(if last.timing == Timing::Start { 0.0 } else { 0.5 }),
        (None, Some(_)) => Err(Problem::new(
            "the key `time` is missing",
            "add the time of the year of this index, from 0 to 1",
        )),
    };
    let default = if last.measure == Measure::Biomass(Part::Total) {
        Predicts::TotalBiomass
    } else {
        Predicts::SpawningBiomass
    };
    Ok(match options.predicts.unwrap_or(default) {
        Predicts::SpawningBiomass => Prediction::SpawningBiomass,
        Predicts::Catch => Prediction::Catch,
        Predicts::SelectedBiomass => Prediction::SelectedBiomass,
        Predicts::TotalBiomass => Prediction::Biomass { time: time()? },
        Predicts::TotalNumbers => Prediction::Numbers { time: time()? },
        Predicts::MeanF => Prediction::MeanF,
    })
}

/// Refuses each key that this kind of fleet cannot use.
fn check_keys(options: &FleetOptions, prediction: Option<Prediction>, count: usize) -> Checked<()> {
    let is_a_survey = matches!(prediction, Some(Prediction::AtAge { .. }));
    let has_power =
        is_a_survey || matches!(prediction, Some(Prediction::SpawningBiomass | Prediction::SelectedBiomass));
    let has_time = matches!(prediction, Some(Prediction::Biomass { .. } | Prediction::Numbers { .. }));
    let is_aggregate = prediction.is_some() && !is_a_survey;
    let unused = [
        (
            "catchabilities",
            options.catchabilities.is_some() && prediction.is_none(),
            "the catch has no catchability",
        ),
        ("powers", options.powers.is_some() && !has_power, "this fleet's prediction has no power"),
        ("correlation", options.correlation.is_some() && count == 1, "this fleet has only one series"),
        (
            "distances",
            options.distances.is_some() && options.correlation != Some(ErrorCorrelation::Autoregressive),
            "the `correlation` is not \"autoregressive\"",
        ),
        ("plus_group", options.plus_group.is_some() && !is_a_survey, "this is not a survey by age"),
        ("predicts", options.predicts.is_some() && !is_aggregate, "this fleet has ages"),
        ("time", options.time.is_some() && !has_time, "this fleet's prediction has its own time"),
        (
            "weights",
            options.weights.is_some() && is_aggregate,
            "an index takes its weights from `data.indices`",
        ),
    ];
    if options.weights_are_variances.is_some() && options.weights.is_none() {
        return Err(Problem::new(
            "the weights are variances (`$fixVarToWeight`), but there are no weights",
            "give the table in `weights`",
        ));
    }
    unused
        .into_iter()
        .find(|&(_, is_unused, _)| is_unused)
        .map_or(Ok(()), |(key, _, reason)| Err(Problem::no_effect(key, reason)))
}

fn fleet(
    name: &str,
    options: &FleetOptions,
    data: &Data,
    biology: &Biology,
    f_states: &[Option<usize>],
    parameters: &mut Parameters,
) -> Checked<Fleet> {
    let positions = data.source(name)?;
    let (indices, count): (Vec<&Index>, _) =
        (positions.iter().map(|&position| &data.indices[position]).collect(), positions.len());
    let prediction = (name != CATCH_AT_AGE).then(|| prediction(options, &indices, biology)).transpose()?;
    check_keys(options, prediction, count)?;
    let label = |quantity, i: usize| Quantity { age: indices[i].age(), ..Quantity::named(quantity).of(name) };
    let catchabilities = keys("catchabilities", &options.catchabilities, count, |i| {
        prediction.map_or(-1, |_| i.min(count.saturating_sub(2)) as i32)
    })?;
    let (powers, mut sigmas) =
        (keys("powers", &options.powers, count, |_| -1)?, keys("sigmas", &options.sigmas, count, |_| 0)?);
    // The catch of an age that is not fished is never fitted, so it needs no sigma of its own.
    if let Some(fished) = f_states.iter().position(Option::is_some).filter(|_| prediction.is_none()) {
        (0..count)
            .filter(|&age| f_states[age].is_none())
            .for_each(|age| sigmas[age] = sigmas[fished].clone());
    }
    let series = |i: usize| {
        Ok(Series {
            index: positions[i],
            age: indices[i].age().map_or(0, |age| (age - biology.ages.start()) as usize),
            catchability: parameters.of(&catchabilities[i], Parameter::new(label("q", i), WIDE_BOUNDS)),
            power: parameters.of(&powers[i], Parameter::new(label("power", i), [0.05, 20.0])),
            sigma: parameters.required(
                "sigmas",
                &sigmas[i],
                Parameter::new(label("sigma", i), SIGMA_BOUNDS),
            )?,
        })
    };
    let series = (0..count).map(series).collect::<Checked<_>>()?;
    let correlation = match options.correlation {
        None | Some(ErrorCorrelation::Independent) => Correlation::Independent,
        Some(ErrorCorrelation::Autoregressive) => {
            let distance = |(i, key): (usize, &Key)| {
                parameters.required("distances", key, Parameter::new(label("age_distance", i), [1e-4, 30.0]))
            };
            Correlation::Autoregressive(
                keys("distances", &options.distances, count - 1, |_| 0)?
                    .iter()
                    .enumerate()
                    .map(distance)
                    .collect::<Checked<_>>()?,
            )
        }
        Some(ErrorCorrelation::Unstructured) => {
            let entry = |(i, j): (usize, usize)| {
                parameters.add(Parameter::linear(
                    label("cholesky", i).of(&indices[j].label()),
                    1.0,
                    [-10.0, 10.0],
                ))
            };
            Correlation::Unstructured(
                (0..count).flat_map(|i| (0..i).map(move |j| (i, j))).map(entry).collect(),
            )
        }
    };
    let weights = options.weights.as_ref().map_or(BTreeMap::new(), |table| table.values.clone());
    let is_weighted = |index: &&Index| {
        index
            .all_records()
            .any(|record| index.age().is_some_and(|age| weights.contains_key(&(record.year, age))))
    };
    if options.weights.is_some() && !indices.iter().any(is_weighted) {
        return Err(Problem::no_effect("weights", "the table has no year and age of this fleet"));
    }
    Ok(Fleet {
        name: name.into(),
        prediction,
        series,
        correlation,
        weights,
        weights_are_variances: options.weights_are_variances == Some(true),
    })
}

fn multipliers(
    options: &Options,
    biology: &Biology,
    years: RangeInclusive<Year>,
    parameters: &mut Parameters,
) -> Checked<BTreeMap<Year, Vec<Option<Slot>>>> {
    let mut by_year = BTreeMap::new();
    for (name, given) in options.catch_multipliers.iter().flatten() {
        let year = name.parse().ok().filter(|year| years.contains(year));
        let year = year.ok_or_else(|| {
            Problem::new(format!("{name} is not a year of the catch"), "remove its catch multiplier").at(name)
        })?;
        by_year.insert(year, keys(name, &Some(given.clone()), biology.count(), |_| -1)?);
    }
    let of_year = |(year, keys): (Year, Vec<Key>)| {
        let parameter = |age| {
            Parameter::new(Quantity::named("catch_multiplier").in_year(year).at_age(age), [1e-3, 1e3])
                .counting_from(year)
        };
        (year, biology.ages.clone().zip(&keys).map(|(age, key)| parameters.of(key, parameter(age))).collect())
    };
    Ok(by_year.into_iter().map(of_year).collect())
}

pub fn model(settings: &Settings, data: &Data) -> Checked<Sam> {
    let ages = data.ages_within_catch(None)?;
    let catches: Vec<&Index> =
        data.source(CATCH_AT_AGE)?.into_iter().map(|index| &data.indices[index]).collect();
    if catches.len() > MAX_AGES {
        return Err(Problem::new(
            format!("SAM is limited to {MAX_AGES} ages"),
            "choose a younger plus group with `data.ages`",
        ));
    }
    let first_year = catches[0].records.first().map_or(data.first_year, |record| record.year);
    let biology =
        Biology::new(&settings.biology.or(&data.biology), ages.clone(), data.plus_group, first_year)?;
    if settings.biology.biology_years.is_some() && !biology.varies_by_year() {
        return Err(BiologyYears::no_effect());
    }
    let sources = sources(settings.indices.as_deref(), data, *ages.start())?;
    let names = || sources.iter().map(|source| source.name);
    if let Some(name) = settings.options.fleets.keys().find(|name| !names().any(|known| known == *name)) {
        return Err(Problem::unknown("fleet", name, names()).under(&["fleets", name]));
    }
    let of_file =
        settings.file.as_ref().map(|file| file.options(&ages, data.plus_group, &sources)).transpose()?;
    let (options, mut parameters) =
        (settings.options.clone().or(of_file.unwrap_or_default()), Parameters::default());

    let f_states = f_states(&options, &catches)?;
    let sigma = |name, age: usize| {
        Parameter::new(Quantity::named(name).at_age(ages.start() + age as Age), SIGMA_BOUNDS)
    };
    let f_keys = keys("f_sigmas", &options.f_sigmas, catches.len(), |_| 0)?;
    let youngest_ages = (0..).map_while(|state| f_states.iter().position(|&own| own == Some(state)));
    let f_sigmas: Vec<Slot> = youngest_ages
        .map(|age| parameters.required("f_sigmas", &f_keys[age], sigma("f_sigma", age)))
        .collect::<Checked<_>>()?;
    let n_keys = keys("n_sigmas", &options.n_sigmas, catches.len(), |age| i32::from(age > 0))?;
    let n_sigmas = n_keys
        .iter()
        .enumerate()
        .map(|(age, key)| parameters.required("n_sigmas", key, sigma("n_sigma", age)))
        .collect::<Checked<_>>()?;
    let mut rho =
        || parameters.add(Parameter::linear(Quantity::named("atanh_f_correlation"), 1.0, [-5.0, 5.0]));
    let f_correlation = match options.f_correlation.unwrap_or(StepCorrelation::Autoregressive) {
        _ if f_sigmas.len() < 2 => FCorrelation::Independent,
        StepCorrelation::Independent => FCorrelation::Independent,
        StepCorrelation::Equal => FCorrelation::Equal(rho()),
        StepCorrelation::Autoregressive => FCorrelation::Autoregressive(rho()),
    };
    let mut curve = || CurveSlots {
        slope: parameters.add(Parameter::new("recruitment_slope", WIDE_BOUNDS)),
        density_dependence: parameters.add(Parameter::new("density_dependence", [1e-6, 1e4]).relative()),
    };
    let recruitment = match options.stock_recruit.unwrap_or(StockRecruit::RandomWalk) {
        StockRecruit::RandomWalk => MeanRecruitment::RandomWalk,
        StockRecruit::Ricker => MeanRecruitment::Ricker(curve()),
        StockRecruit::BevertonHolt => MeanRecruitment::BevertonHolt(curve()),
    };
    let of_name = |name| {
        let own = options.fleets.get(name).cloned().unwrap_or_default();
        fleet(name, &own, data, &biology, &f_states, &mut parameters).under(&["fleets", name])
    };
    let fleets = names().map(of_name).collect::<Checked<_>>()?;
    let multipliers = multipliers(&options, &biology, first_year..=Year::MAX, &mut parameters)
        .under(&["catch_multipliers"])?;

    let f_ages = settings
        .file
        .as_ref()
        .map(|file| file.f_ages(&ages))
        .transpose()?
        .flatten()
        .unwrap_or_else(|| default_f_ages(&catches, &biology));
    let mut indicators = settings.indicators.build(data, first_year, settings.biology.biology_years)?;
    indicators
        .f_ages
        .get_or_insert((f_ages.start() - ages.start()) as usize..(f_ages.end() + 1 - ages.start()) as usize);
    let notes = biology.has_mature_fish_of_age_0().then(|| "fish of age 0 are taken as immature, although their maturity is above zero. SAM itself counts them in the spawning biomass.".into());
    Ok(Sam {
        parameters: parameters.list,
        biology: Arc::new(biology),
        indicators: Arc::new(indicators),
        notes: Vec::from_iter(notes),
        first_year,
        recorded_until: data.next_year(),
        f_states,
        f_sigmas,
        f_correlation,
        n_sigmas,
        recruitment,
        fleets,
        multipliers,
    })
}

//! Builds the observation model of the catch, of a survey or of an index.

use super::keys::{Parameters, SIGMA_BOUNDS, WIDE_BOUNDS, keys};
use super::model::{Correlation, Fleet, Series};
use super::options::{ErrorCorrelation, FleetOptions, Key, Predicts};
use crate::data::{CATCH_AT_AGE, Data, Index, Measure, Part};
use crate::estimation::parameter::{Parameter, Role};
use crate::estimation::quantity::Quantity;
use crate::math::{ln, mean};
use crate::population::age::{Biology, Prediction};
use crate::problem::{Checked, Problem};
use crate::units::rounded;
use std::collections::BTreeMap;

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
        (None, None) => Ok(last.timing.share()),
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
    unused
        .into_iter()
        .find(|&(_, is_unused, _)| is_unused)
        .map_or(Ok(()), |(key, _, reason)| Err(Problem::no_effect(key, reason)))
}

pub fn fleet(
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

/// Fixes each sigma whose recorded observations all have a given variance, at the root of their mean. The
/// likelihood does not depend on such a sigma, but simulated years use it.
pub fn fix_unused_sigmas(fleets: &[Fleet], data: &Data, parameters: &mut [Parameter]) {
    let mut by_slot = BTreeMap::<usize, Vec<Option<f64>>>::new();
    for (fleet, series) in
        fleets.iter().flat_map(|fleet| fleet.series.iter().map(move |series| (fleet, series)))
    {
        let index = &data.indices[series.index];
        let variance =
            |year| fleet.weights.get(&(year, index.age()?)).copied().filter(|_| fleet.weights_are_variances);
        by_slot.entry(series.sigma).or_default().extend(
            index.all_records().filter(|record| record.value > 0.0).map(|record| variance(record.year)),
        );
    }
    for (slot, variances) in by_slot {
        if let Some(variances) =
            variances.into_iter().collect::<Option<Vec<f64>>>().filter(|all| !all.is_empty())
        {
            parameters[slot].role = Role::Fixed(0.5 * ln(mean(&variances)));
        }
    }
}

/// Warns if a fleet's relative weights are far from 1, which is the weight of every simulated year.
pub fn weight_warning(fleet: &Fleet) -> Option<String> {
    let typical = mean(&fleet.weights.values().copied().collect::<Vec<_>>());
    (!fleet.weights.is_empty() && !fleet.weights_are_variances && !(0.67..1.5).contains(&typical)).then(|| {
        format!("the weights of `{}` average {}, but simulated years have a weight of 1. Scale them to a mean of 1 before a closed loop.", fleet.name, rounded(typical, 2))
    })
}

//! Builds a SAM model from its settings, with SAM's defaults for those that are left out.

use super::configuration::{Configuration, Source};
use super::fleets::{fix_unused_sigmas, fleet, weight_warning};
use super::keys::{Parameters, SIGMA_BOUNDS, WIDE_BOUNDS, keys};
use super::model::{CurveSlots, FCorrelation, Fleet, MeanRecruitment, Sam, Slot};
use super::options::{FleetOptions, Key, Options, StepCorrelation, StockRecruit};
use super::settings::Settings;
use crate::data::{Age, BiologyYears, CATCH_AT_AGE, Data, Index, Measure, Reader, check_unique};
use crate::error::Result;
use crate::estimation::estimator::{Estimator, ModelSettings};
use crate::estimation::parameter::Parameter;
use crate::estimation::quantity::Quantity;
use crate::math::{Lanes, ln};
use crate::population::age::Biology;
use crate::problem::{Checked, Problem, Under};
use crate::units::Year;
use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// The most ages. The time of a fit grows with their cube.
const MAX_AGES: usize = 40;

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

/// Returns the positions of SAM's default ages of the mean F. Each age has a score, its summed catch weights times its
/// summed log catches, and the range leaves out up to a quarter of the total score at each end.
fn default_f_ages(catches: &[&Index], biology: &Biology) -> Range<usize> {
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
    let (total, last) = (scores.iter().sum::<f64>(), scores.len() - 1);
    let first = (0..last).find(|&age| scores[..=age].iter().sum::<f64>() / total >= 0.25).unwrap_or(last);
    let end = (first..=last).rfind(|&age| scores[age..].iter().sum::<f64>() / total >= 0.25).unwrap_or(first);
    first..end + 1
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
        return Err(Problem::new(
            format!("these {} numbers are not a state of F for each age", given.len()),
            fix,
        )
        .at("f_states"));
    }
    Ok(given.iter().map(|&state| usize::try_from(state).ok()).collect())
}

/// Refuses different keys for ages that share a state of F, since only the key of its youngest age is used.
fn check_f_sigmas(keys: &[Key], f_states: &[Option<usize>], first_age: Age) -> Checked<()> {
    for (older, state) in f_states.iter().enumerate().filter(|(_, state)| state.is_some()) {
        if let Some(younger) = (0..older).find(|&age| f_states[age] == *state && keys[age] != keys[older]) {
            let [younger, older] = [younger, older].map(|age| first_age + age as Age);
            let message =
                format!("the ages {younger} and {older} share a state of F, which has only one sigma");
            return Err(
                Problem::new(message, "give them the same key, or separate `f_states`").at("f_sigmas")
            );
        }
    }
    Ok(())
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

/// Returns a warning for each part of the data or the settings that the model does not use.
fn notes(
    options: &Options,
    catches: &[&Index],
    f_states: &[Option<usize>],
    biology: &Biology,
    next_year: Year,
) -> Vec<String> {
    let mut notes = Vec::from_iter(biology.has_mature_fish_of_age_0().then(|| {
        "fish of age 0 are taken as immature, although their maturity is above zero. SAM itself counts them in the spawning biomass.".to_owned()
    }));
    let unfished = catches
        .iter()
        .zip(f_states)
        .filter(|(index, state)| state.is_none() && index.records.iter().any(|record| record.value > 0.0));
    notes.extend(
        unfished
            .filter_map(|(index, _)| index.age())
            .map(|age| format!("age {age} has no state of F, so its recorded catches are not fitted.")),
    );
    let late = options
        .catch_multipliers
        .iter()
        .flatten()
        .filter(|(year, _)| year.parse().is_ok_and(|year: Year| year >= next_year));
    notes.extend(
        late.map(|(year, _)| {
            format!("there is no catch in {year}, so its catch multiplier is not estimated.")
        }),
    );
    let uncorrelated = options.fleets.iter().filter(|(_, fleet)| fleet.lacks_distances);
    notes.extend(uncorrelated.map(|(name, _)| format!("`{name}` is \"AR\" in the configuration, but it has no `$keyCorObs`, so its errors are independent.")));
    notes
}

fn model(settings: &Settings, data: &Data) -> Checked<Sam> {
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
    let lacks_weights = |(_, fleet): &(&String, &FleetOptions)| {
        fleet.weights_are_variances.is_some() && fleet.weights.is_none()
    };
    if let Some((name, _)) = settings.options.fleets.iter().find(lacks_weights) {
        return Err(
            Problem::no_effect("weights_are_variances", "there are no `weights`").under(&["fleets", name])
        );
    }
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
    // A `model.cfg` is not checked, because it must give the fit that SAM itself gives.
    if settings.options.f_sigmas.is_some() {
        check_f_sigmas(&f_keys, &f_states, *ages.start())?;
    }
    let youngest_ages = (0..).map_while(|state| f_states.iter().position(|&used| used == Some(state)));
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
        let given = options.fleets.get(name).cloned().unwrap_or_default();
        fleet(name, &given, data, &biology, &f_states, &mut parameters).under(&["fleets", name])
    };
    let fleets: Vec<Fleet> = names().map(of_name).collect::<Checked<_>>()?;
    if fleets.iter().any(|fleet| fleet.weights_are_variances)
        && fleets.iter().all(|fleet| fleet.weights.is_empty())
    {
        let message = "the weights are variances (`$fixVarToWeight`), but no fleet has any weights";
        return Err(Problem::new(message, "give each table in `fleets.NAME.weights`"));
    }
    fix_unused_sigmas(&fleets, data, &mut parameters.list);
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
    let f_ages = indicators.f_ages.get_or_insert(f_ages);
    if f_states[f_ages.clone()].iter().all(Option::is_none) {
        return Err(Problem::new("none of the ages of the mean F is fished", "choose other `f_ages`"));
    }
    let mut notes = notes(&options, &catches, &f_states, &biology, data.next_year());
    notes.extend(fleets.iter().filter_map(weight_warning));
    Ok(Sam {
        parameters: parameters.list,
        biology: Arc::new(biology),
        indicators: Arc::new(indicators),
        notes,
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

impl ModelSettings for Settings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        if let Some(path) = &self.configuration {
            self.file = Some(Configuration::parse(&reader.open(&[key, &["configuration"]].concat(), path)?)?);
        }
        for (name, table) in
            self.options.fleets.iter_mut().filter_map(|(name, fleet)| Some((name, fleet.weights.as_mut()?)))
        {
            let key = [key, &["fleets", name, "weights"]].concat();
            table.values = reader.positive_values(&key, &table.file, table.column.as_deref())?;
        }
        self.biology.load(key, reader)
    }

    fn estimator(&self, data: &Data, _: Year) -> Checked<Box<dyn Estimator>> {
        Ok(Box::new(model(self, data)?))
    }
}

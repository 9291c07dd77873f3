//! The scenario settings of the age–length estimator, and the construction of the model from them.

use super::model::{AgeLength, Composition, GroupIndex, View};
use crate::data::{Age, Data, Fish, Lengths, Measure, Reader, Tally};
use crate::error::Result;
use crate::estimation::estimator::{Estimator, ModelSettings};
use crate::estimation::parameter::{Constraints, Parameter, Prior, Role};
use crate::estimation::productivity::ProductivitySettings;
use crate::estimation::quantity::Quantity;
use crate::math::{Lanes, ln};
use crate::population::length::{StructureSettings, max_jump_error};
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

const MAX_SEARCHED_PARAMETERS: usize = 150;
/// The default prior on the initial F, about which only the first few years' lengths carry information.
const INITIAL_F_PRIOR: Prior = Prior::Lognormal { median: Positive(0.3), sigma: Positive(1.0) };

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    structure: StructureSettings,
    #[serde(flatten)]
    productivity: ProductivitySettings,
    /// The compositions to fit from each fleet's samples. By default "lengths", "age-lengths" and "maturity".
    #[schemars(length(min = 1))]
    compositions: Option<Vec<View>>,
    /// The indices whose power (the exponent of abundance) is estimated. The other indices have a power of 1.
    #[serde(default)]
    powers: Vec<String>,
    /// The youngest age in `older_biomass`. By default 4.
    biomass_age: Option<Age>,
    /// Priors on parameters.
    #[serde(default)]
    priors: IndexMap<String, Named<Prior>>,
    /// The [lower, upper] bounds on parameters.
    #[serde(default)]
    bounds: IndexMap<String, Named<[f64; 2]>>,
    /// Parameters that are fixed at a given value.
    #[serde(default)]
    fixed: IndexMap<String, Named<f64>>,
    /// A starting point for the fit to the recorded data, tried in addition to the automatic starting points.
    #[serde(default)]
    start: IndexMap<String, Named<f64>>,
}

/// A setting for one parameter, or a table of settings by fleet, index, year or age.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Named<T> {
    One(T),
    Each(IndexMap<String, T>),
}

/// Returns a table's settings keyed by full parameter name, or an error if a name is not a fitted parameter.
fn by_name<T: Copy>(
    table: &IndexMap<String, Named<T>>,
    parameters: &[Parameter],
) -> Checked<IndexMap<String, T>> {
    let known: Vec<String> = parameters
        .iter()
        .filter(|parameter| parameter.is_fitted())
        .map(|parameter| parameter.quantity.to_string())
        .collect();
    let mut all = IndexMap::new();
    for (key, entry) in table {
        let entries = match entry {
            Named::One(value) => vec![(key.clone(), *value)],
            Named::Each(values) => {
                values.iter().map(|(part, &value)| (format!("{key}.{part}"), value)).collect()
            }
        };
        if let Some((unknown_name, _)) = entries.iter().find(|(name, _)| !known.contains(name)) {
            return Err(Problem::unknown("parameter", unknown_name, &known).at(key));
        }
        all.extend(entries);
    }
    Ok(all)
}

/// Returns the mean of a property over the sampled fish for which it is recorded.
fn mean_of(lengths: &Lengths, property: impl Fn(&Tally) -> Option<f64>) -> Option<f64> {
    let fish = || lengths.tallies.iter().filter_map(|tally| Some((property(tally)?, tally.count)));
    Some(
        fish().map(|(value, count)| value * count).sum::<f64>() / fish().map(|(_, count)| count).sum::<f64>(),
    )
    .filter(|mean| mean.is_finite())
}

/// Returns the leading parameters in the order of `slots`, each with a starting value derived from the
/// samples.
fn leading_parameters(lengths: &Lengths) -> Vec<(Parameter, f64)> {
    let frame = &lengths.frame;
    let (longest, length) = (frame.middle(frame.bins), |tally: &Tally| frame.middle(tally.bin));
    let age = |tally: &Tally| {
        if let Fish::Examined { age: Some(age), .. } = tally.kind { Some(age as f64) } else { None }
    };
    let recruit_length =
        mean_of(lengths, |tally| (age(tally)? == 0.0).then(|| length(tally))).unwrap_or(frame.middle(1));
    let growth = mean_of(lengths, |tally| age(tally).map(|_| length(tally))).zip(mean_of(lengths, age));
    let rate = growth
        .map(|(length, years)| ln((1.1 * longest - recruit_length) / (1.1 * longest - length)) / years)
        .filter(|rate| (0.01..5.0).contains(rate));
    let mean_mature_length = mean_of(lengths, |tally| {
        matches!(tally.kind, Fish::Examined { mature: Some(true), .. }).then(|| length(tally))
    });
    let (length_bounds, slope_bounds, span) =
        ([0.01 * longest, 2.0 * longest], [0.5 / longest, 20.0 / frame.width], longest - frame.shortest);
    let mut parameters = vec![
        (Parameter::new("l_inf", [0.2 * longest, 10.0 * longest]), 1.1 * longest),
        (Parameter::new("growth_rate", [0.002, 10.0]), rate.unwrap_or(1.5 / frame.age_count() as f64)),
        (Parameter::new("beta", [0.05, 1e4]), 10.0),
        (Parameter::new("recruit_length", length_bounds), recruit_length),
        (Parameter::new("recruit_sd", [0.2 * frame.width, span]), frame.width.max(0.15 * recruit_length)),
        (
            Parameter::new("maturation_l50", length_bounds),
            mean_mature_length.map_or(0.5 * longest, |mean| 0.85 * mean),
        ),
        (Parameter::new("maturation_slope", slope_bounds), 15.0 / span),
        (Parameter::multiplier("natural_mortality_multiplier"), 1.0),
        (Parameter::new("initial_f", [1e-6, 5.0]), 0.3),
    ];
    for (fleet, name) in lengths.fleets.iter().enumerate() {
        let mean_length = mean_of(lengths, |tally| (tally.occasion.fleet == fleet).then(|| length(tally)))
            .unwrap_or(0.5 * longest);
        parameters.push((Parameter::new(Quantity::named("l50").of(name), length_bounds), 0.75 * mean_length));
        parameters.push((Parameter::new(Quantity::named("slope").of(name), slope_bounds), 15.0 / span));
    }
    parameters
}

impl ModelSettings for Settings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        self.structure.load(key, reader)
    }

    fn estimator(&self, data: &Data, until: Year) -> Checked<Box<dyn Estimator>> {
        Ok(Box::new(self.build(data, until)?))
    }
}

impl Settings {
    /// Builds the model, with a recruitment for every year before `until`.
    pub fn build(&self, data: &Data, until: Year) -> Checked<AgeLength> {
        let structure = self.structure.build(data)?;
        let lengths = data.lengths.as_ref().filter(|lengths| !lengths.tallies.is_empty());
        let lengths = lengths.ok_or_else(|| {
            Problem::new(
                "this model has no samples to fit",
                "give `data.lengths.measured`, and `data.lengths.aged`",
            )
        })?;
        let (frame, (mut parameters, starting_values)): (_, (Vec<_>, Vec<_>)) =
            (&structure.frame, leading_parameters(lengths).into_iter().unzip());
        let numbers = |quantity: Quantity| Parameter::new(quantity, [1e-9, 1e5]).relative();
        let initial_numbers = parameters.len();
        parameters.extend(
            frame.ages.clone().skip(1).map(|age| numbers(Quantity::named("initial_numbers").at_age(age))),
        );
        let compositions = self.compositions(lengths, &mut parameters)?;
        let indices = self.indices(data, &mut parameters)?;
        let recruits = parameters.len();
        parameters.extend(
            (data.first_year..until)
                .map(|year| numbers(Quantity::named("recruits").in_year(year)).counting_from(year)),
        );
        let biomass_age = self.biomass_age.unwrap_or(4.clamp(*frame.ages.start(), *frame.ages.end()));
        if !frame.ages.contains(&biomass_age) {
            return Err(Problem::unknown(
                "age",
                &biomass_age.to_string(),
                frame.ages.clone().map(|age| age.to_string()),
            )
            .at("biomass_age"));
        }
        let parameters = self.constrained(parameters)?;
        let model = AgeLength {
            starting_values: starting_values.into_iter().map(ln).collect(),
            assumptions: self
                .productivity
                .build(data, data.first_year + *structure.frame.ages.start() as i32)?,
            structure,
            parameters,
            compositions,
            indices,
            initial_numbers,
            recruits,
            biomass_age,
        };
        model.check().map(|()| model)
    }

    /// Returns the requested compositions for each fleet that has samples for them, and adds a sigma
    /// parameter for each.
    fn compositions(&self, lengths: &Lengths, parameters: &mut Vec<Parameter>) -> Checked<Vec<Composition>> {
        let (samples, mut compositions) = (lengths.samples(&|_| Lanes::ONE), Vec::<Composition>::new());
        for &view in
            self.compositions.as_deref().unwrap_or(&[View::Lengths, View::AgeLengths, View::Maturity])
        {
            let has_fish = |fleet: usize| {
                samples.iter().filter(|sample| sample.occasion.fleet == fleet).any(|sample| {
                    view.observed(&lengths.frame, sample).iter().any(|value| value.first() > 0.0)
                })
            };
            let fleets: Vec<usize> = (0..lengths.fleets.len()).filter(|&fleet| has_fish(fleet)).collect();
            if compositions.iter().any(|composition| composition.view == view)
                || (fleets.is_empty() && self.compositions.is_some())
            {
                return Err(Problem::new(
                    format!(
                        "`{}` {}",
                        view.name(),
                        if fleets.is_empty() { "is in no sample" } else { "is named twice" }
                    ),
                    "remove it",
                )
                .at("compositions"));
            }
            for fleet in fleets {
                compositions.push(Composition { fleet, view, sigma: parameters.len() });
                parameters.push(Parameter::sigma(&format!("{}-{}", lengths.fleets[fleet], view.name())));
            }
        }
        Ok(compositions)
    }

    fn indices(&self, data: &Data, parameters: &mut Vec<Parameter>) -> Checked<Vec<GroupIndex>> {
        let mut indices = Vec::new();
        for (place, index) in data.indices.iter().enumerate() {
            let Measure::Lengths { fleet, step, bins } = index.measure else { continue };
            if index.records.len() < 3 {
                return Err(Problem::new(
                    format!("the index `{}` has fewer than three values", index.name),
                    "merge its length group with another",
                ));
            }
            let (q, power) =
                (parameters.len(), Parameter::new(Quantity::named("power").of(&index.name), [0.05, 20.0]));
            parameters.push(Parameter::new(Quantity::named("q").of(&index.name), [1e-250, 1e100]));
            parameters.push(if self.powers.contains(&index.name) {
                power
            } else {
                power.with_role(Role::Fixed(0.0))
            });
            parameters.push(Parameter::sigma(&index.name));
            indices.push(GroupIndex { place, fleet, step, bins, q, power: q + 1, sigma: q + 2 });
        }
        let names: Vec<&String> = indices.iter().map(|index| &data.indices[index.place].name).collect();
        match self.powers.iter().find(|name| !names.contains(name)) {
            Some(unknown_name) => Err(Problem::unknown("index", unknown_name, names).at("powers")),
            None => Ok(indices),
        }
    }

    fn constrained(&self, parameters: Vec<Parameter>) -> Checked<Vec<Parameter>> {
        let (priors, bounds) = (
            by_name(&self.priors, &parameters).under(&["priors"])?,
            by_name(&self.bounds, &parameters).under(&["bounds"])?,
        );
        let (fixed, start) = (
            by_name(&self.fixed, &parameters).under(&["fixed"])?,
            by_name(&self.start, &parameters).under(&["start"])?,
        );
        let constrain = |parameter: Parameter| {
            let name = parameter.quantity.to_string();
            parameter.constrained(Constraints {
                fixed: fixed.get(&name).copied(),
                bounds: bounds.get(&name).copied(),
                prior: priors
                    .get(&name)
                    .copied()
                    .or((name == "initial_f" && !fixed.contains_key(&name)).then_some(INITIAL_F_PRIOR)),
                start: start.get(&name).copied(),
            })
        };
        parameters.into_iter().map(constrain).collect()
    }
}

impl AgeLength {
    /// Returns an error if the samples cannot identify a parameter, the model is too large, or the growth
    /// exceeds `max_jump`.
    fn check(&self) -> Checked<()> {
        let free = |name: &str, series: Option<&String>| {
            self.parameters.iter().any(|parameter| {
                parameter.quantity.name == name
                    && parameter.quantity.series.as_ref() == series
                    && parameter.is_fitted()
                    && parameter.prior.is_none()
            })
        };
        if (free("maturation_l50", None) || free("maturation_slope", None))
            && self.compositions.iter().all(|composition| composition.view != View::Maturity)
        {
            return Err(Problem::new(
                "no maturity data are fitted, so the spawning biomass cannot be estimated",
                "give `fixed.maturation_l50` and `fixed.maturation_slope`",
            ));
        }
        for (fleet, name) in self.structure.fleets.iter().enumerate() {
            if (free("l50", Some(name)) || free("slope", Some(name)))
                && self.compositions.iter().all(|composition| composition.fleet != fleet)
            {
                return Err(Problem::new(
                    format!(
                        "the suitability of `{name}` cannot be estimated, because no sample from that fleet is fitted"
                    ),
                    format!("give `fixed.l50.{name}` and `fixed.slope.{name}`"),
                ));
            }
        }
        if self.parameters.iter().filter(|parameter| parameter.role == Role::Searched).count()
            > MAX_SEARCHED_PARAMETERS
        {
            return Err(Problem::new(
                format!(
                    "this model has more than {MAX_SEARCHED_PARAMETERS} parameters to estimate numerically"
                ),
                "use fewer years or ages",
            ));
        }
        let value = |(parameter, &guess): (&Parameter, &f64)| {
            if let Role::Fixed(value) = parameter.role { value.into() } else { guess.into() }
        };
        let dynamics = self.length_dynamics(
            &self.parameters.iter().zip(&self.starting_values).map(value).collect::<Vec<Lanes>>(),
        );
        if dynamics.growth_is_feasible().any() { Ok(()) } else { Err(max_jump_error(&dynamics)) }
    }
}

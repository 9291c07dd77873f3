//! What a scenario says of a model by age and length, and the model that follows from it.

use super::AgeLength;
use super::components::{Composition, GroupIndex, View};
use crate::data::{Age, Data, Fish, Lengths, Measure, Tally};
use crate::estimation::parameter::{Constraints, Prior, Role};
use crate::estimation::productivity::ProductivitySettings;
use crate::estimation::{Parameter, Quantity};
use crate::math::{Lanes, ln};
use crate::population::length::{StructureSettings, too_fast};
use crate::problem::{Checked, Problem, Under};
use crate::units::Positive;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

const MOST_SEARCHED: usize = 150;
/// Only the lengths of the first few years tell it.
const INITIAL_F_PRIOR: Prior = Prior::Lognormal { median: Positive(0.3), sigma: Positive(1.0) };

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    pub structure: StructureSettings,
    #[serde(flatten)]
    productivity: ProductivitySettings,
    /// What is fitted of each fleet's samples. By default "lengths", "age-lengths" and "maturity".
    #[schemars(length(min = 1))]
    compositions: Option<Vec<View>>,
    /// The indices whose power is estimated. The others have a power of 1.
    #[serde(default)]
    powers: Vec<String>,
    /// The youngest age in `older_biomass`. By default 4.
    biomass_age: Option<Age>,
    /// Priors on parameters.
    #[serde(default)]
    priors: IndexMap<String, Named<Prior>>,
    /// [lower, upper] for parameters.
    #[serde(default)]
    bounds: IndexMap<String, Named<[f64; 2]>>,
    /// Parameters that are held at a value.
    #[serde(default)]
    fixed: IndexMap<String, Named<f64>>,
    /// A starting point, tried beside the automatic ones on the recorded data.
    #[serde(default)]
    start: IndexMap<String, Named<f64>>,
}

/// The setting of one parameter, or of each fleet's, index's, year's or age's.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Named<T> {
    One(T),
    Each(IndexMap<String, T>),
}

/// A table's settings by the whole name of each parameter, which must be one of the model's.
fn by_name<T: Copy>(
    table: &IndexMap<String, Named<T>>,
    parameters: &[Parameter],
) -> Checked<IndexMap<String, T>> {
    let known: Vec<String> =
        parameters.iter().filter(|own| own.is_fitted()).map(|own| own.quantity.to_string()).collect();
    let mut all = IndexMap::new();
    for (key, entry) in table {
        let entries = match entry {
            Named::One(value) => vec![(key.clone(), *value)],
            Named::Each(values) => {
                values.iter().map(|(part, &value)| (format!("{key}.{part}"), value)).collect()
            }
        };
        if let Some((stray, _)) = entries.iter().find(|(name, _)| !known.contains(name)) {
            return Err(Problem::unknown("parameter", stray, &known).at(key));
        }
        all.extend(entries);
    }
    Ok(all)
}

/// The mean of some property of the fish that have it.
fn mean_of(lengths: &Lengths, property: impl Fn(&Tally) -> Option<f64>) -> Option<f64> {
    let fish = || lengths.tallies.iter().filter_map(|tally| Some((property(tally)?, tally.count)));
    Some(
        fish().map(|(value, count)| value * count).sum::<f64>() / fish().map(|(_, count)| count).sum::<f64>(),
    )
    .filter(|mean| mean.is_finite())
}

/// The traits, in the order of `AgeLength::life`, each with a rough value from the samples.
fn traits(lengths: &Lengths) -> Vec<(Parameter, f64)> {
    let frame = &lengths.frame;
    let (longest, length) = (frame.middle(frame.bins), |tally: &Tally| frame.middle(tally.bin));
    let age = |tally: &Tally| {
        if let Fish::Examined { age: Some(age), .. } = tally.kind { Some(age as f64) } else { None }
    };
    let youngest =
        mean_of(lengths, |tally| (age(tally)? == 0.0).then(|| length(tally))).unwrap_or(frame.middle(1));
    let growth = mean_of(lengths, |tally| age(tally).map(|_| length(tally))).zip(mean_of(lengths, age));
    let rate = growth
        .map(|(length, years)| ln((1.1 * longest - youngest) / (1.1 * longest - length)) / years)
        .filter(|rate| (0.01..5.0).contains(rate));
    let mature = mean_of(lengths, |tally| {
        matches!(tally.kind, Fish::Examined { mature: Some(true), .. }).then(|| length(tally))
    });
    let (sizes, slopes, span) =
        ([0.01 * longest, 2.0 * longest], [0.5 / longest, 20.0 / frame.width], longest - frame.shortest);
    let mut all = vec![
        (Parameter::new("l_inf", [0.2 * longest, 10.0 * longest]), 1.1 * longest),
        (Parameter::new("growth_rate", [0.002, 10.0]), rate.unwrap_or(1.5 / frame.age_count() as f64)),
        (Parameter::new("beta", [0.05, 1e4]), 10.0),
        (Parameter::new("recruit_length", sizes), youngest),
        (Parameter::new("recruit_sd", [0.2 * frame.width, span]), frame.width.max(0.15 * youngest)),
        (Parameter::new("maturation_l50", sizes), mature.map_or(0.5 * longest, |mean| 0.85 * mean)),
        (Parameter::new("maturation_slope", slopes), 15.0 / span),
        (Parameter::multiplier("natural_mortality_multiplier"), 1.0),
        (Parameter::new("initial_f", [1e-6, 5.0]), 0.3),
    ];
    for (fleet, name) in lengths.fleets.iter().enumerate() {
        let caught = mean_of(lengths, |tally| (tally.occasion.fleet == fleet).then(|| length(tally)))
            .unwrap_or(0.5 * longest);
        all.push((Parameter::new(Quantity::named("l50").of(name), sizes), 0.75 * caught));
        all.push((Parameter::new(Quantity::named("slope").of(name), slopes), 15.0 / span));
    }
    all
}

impl Settings {
    pub fn build(&self, data: &Data) -> Checked<AgeLength> {
        let structure = self.structure.build(data)?;
        let lengths = data.lengths.as_ref().filter(|lengths| !lengths.tallies.is_empty());
        let lengths = lengths.ok_or_else(|| {
            Problem::new("this model has no samples to fit", "give `data.lengths.measured`, and `aged`")
        })?;
        let (frame, (mut parameters, rough)): (_, (Vec<_>, Vec<_>)) =
            (&structure.frame, traits(lengths).into_iter().unzip());
        let numbers = |quantity: Quantity| Parameter::new(quantity, [1e-9, 1e5]).relative();
        let initial = parameters.len();
        parameters.extend(
            frame.ages.clone().skip(1).map(|age| numbers(Quantity::named("initial_numbers").at_age(age))),
        );
        let compositions = self.compositions(lengths, &mut parameters)?;
        let indices = self.indices(data, &mut parameters)?;
        let recruits = parameters.len();
        parameters.extend(
            data.years().map(|year| numbers(Quantity::named("recruits").in_year(year)).counting_from(year)),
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
            rough: rough.into_iter().map(ln).collect(),
            assumptions: self.productivity.build()?,
            structure,
            parameters,
            compositions,
            indices,
            initial,
            recruits,
            biomass_age,
        };
        model.check().map(|()| model)
    }

    /// Those that each fleet's samples allow.
    fn compositions(&self, lengths: &Lengths, parameters: &mut Vec<Parameter>) -> Checked<Vec<Composition>> {
        let (samples, mut compositions) = (lengths.samples(&|_| Lanes::ONE), Vec::<Composition>::new());
        for &view in
            self.compositions.as_deref().unwrap_or(&[View::Lengths, View::AgeLengths, View::Maturity])
        {
            let has_fish = |fleet: usize| {
                samples
                    .iter()
                    .filter(|own| own.occasion.fleet == fleet)
                    .any(|own| view.observed(&lengths.frame, own).iter().any(|value| value.first() > 0.0))
            };
            let fleets: Vec<usize> = (0..lengths.fleets.len()).filter(|&fleet| has_fish(fleet)).collect();
            if compositions.iter().any(|own| own.view == view)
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
                    format!("the index `{}` has under three values", index.name),
                    "join its length group to another",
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
            Some(stray) => Err(Problem::unknown("index", stray, names).at("powers")),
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
    /// Refuses what the samples cannot tell, and growth that the bins cannot hold.
    fn check(&self) -> Checked<()> {
        let free = |name: &str, series: Option<&String>| {
            self.parameters.iter().any(|own| {
                own.quantity.name == name
                    && own.quantity.series.as_ref() == series
                    && own.is_fitted()
                    && own.prior.is_none()
            })
        };
        if (free("maturation_l50", None) || free("maturation_slope", None))
            && self.compositions.iter().all(|own| own.view != View::Maturity)
        {
            return Err(Problem::new(
                "no maturities are fitted, so nothing tells the spawning biomass",
                "give `fixed.maturation_l50` and `fixed.maturation_slope`",
            ));
        }
        for (fleet, name) in self.structure.fleets.iter().enumerate() {
            if (free("l50", Some(name)) || free("slope", Some(name)))
                && self.compositions.iter().all(|own| own.fleet != fleet)
            {
                return Err(Problem::new(
                    format!("no sample tells the suitability of `{name}`"),
                    format!("give `fixed.l50.{name}` and `fixed.slope.{name}`"),
                ));
            }
        }
        if self.parameters.iter().filter(|own| own.role == Role::Searched).count() > MOST_SEARCHED {
            return Err(Problem::new(
                format!("this model has over {MOST_SEARCHED} parameters to search"),
                "use fewer years or ages",
            ));
        }
        let value = |(parameter, &rough): (&Parameter, &f64)| {
            if let Role::Fixed(value) = parameter.role { value.into() } else { rough.into() }
        };
        let life = self.life(&self.parameters.iter().zip(&self.rough).map(value).collect::<Vec<Lanes>>());
        if life.is_possible().any() { Ok(()) } else { Err(too_fast(&life)) }
    }
}

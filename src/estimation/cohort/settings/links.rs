//! The scenario settings of the tuning sources and their link models, and the construction of the links.

use crate::data::{Age, Ages, Data, Index, Measure, Part};
use crate::estimation::cohort::design::{AGE, Design, Entries, combinations};
use crate::estimation::cohort::links::{Link, Row, TuningSeries};
use crate::estimation::parameter::{Parameter, Role};
use crate::estimation::quantity::Quantity;
use crate::math::ln;
use crate::problem::{Checked, Problem, Under, listed};
use crate::units::{GivenOrEstimated, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;

/// How one source is fitted.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct TuningSettings {
    /// The distribution of the source's errors: "lognormal" (the default) or "normal".
    #[serde(default)]
    likelihood: Errors,
    /// The multiplier on the source's sum of squares. By default 1.
    weight: Option<Positive>,
    /// The lag-1 autocorrelation of the source's errors. The weight is multiplied by (1 − rho)/(1 + rho).
    #[schemars(extend("minimum" = 0, "exclusiveMaximum" = 1))]
    rho: Option<f64>,
    /// The exponent b in index = q × abundance^b, or "estimate". By default 1.
    power: Option<GivenOrEstimated<Positive>>,
    /// The [first, last] age to fit. By default all ages.
    ages: Option<Ages>,
}

impl TuningSettings {
    /// Returns the first key given that affects the source's weight, if any.
    pub fn weighting(&self) -> Option<&'static str> {
        self.weight.map(|_| "weight").or(self.rho.map(|_| "rho"))
    }

    pub fn fits(&self, age: Age) -> bool {
        self.ages.is_none_or(|ages| ages.range().is_ok_and(|ages| ages.contains(&age)))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Errors {
    #[default]
    Lognormal,
    Normal,
}

/// A linear model of ln catchability, which one or more sources share.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct LinkSettings {
    /// The names of the sources.
    #[schemars(length(min = 1))]
    pub sources: Vec<String>,
    /// The terms of the linear model, such as ["age:fleet", "gps"]. An empty list gives a single catchability.
    pub terms: Vec<String>,
    /// Simpler lists of terms to test against `terms` in an analysis of variance.
    #[serde(default)]
    pub compare: Vec<Vec<String>>,
    /// How to model an effort that is divided among gears by shares. By default "mean".
    pooling: Option<Pooling>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Pooling {
    /// The effort's ln catchability is the mean over its gears, weighted by their shares.
    Mean,
    /// Each combination of gears is fitted to the same F, as in Lassen and Medley (2001). This shrinks the gear effects.
    EachCombination,
}

/// Builds a model's links, and appends their parameters and warnings to the model's lists.
pub struct LinkBuilder<'a> {
    pub data: &'a Data,
    pub tuning: &'a IndexMap<String, TuningSettings>,
    /// Whether the model has this age in this year.
    pub covers: &'a dyn Fn(Year, Age) -> bool,
    pub parameters: &'a mut Vec<Parameter>,
    pub notes: &'a mut Vec<String>,
}

/// A series in a link, with the ages at which it is fitted.
struct Member<'a> {
    place: usize,
    index: &'a Index,
    ages: Vec<Option<Age>>,
    tuning: TuningSettings,
}

impl LinkBuilder<'_> {
    /// Returns the declared links, followed by a default link for each source that none of them names.
    pub fn link_all(
        &mut self,
        sources: &[String],
        declared: &IndexMap<String, LinkSettings>,
    ) -> Checked<Vec<Link>> {
        if let Some(unknown_name) = self.tuning.keys().find(|name| !sources.contains(name)) {
            return Err(
                Problem::unknown("fitted source", unknown_name, sources).under(&["tuning", unknown_name])
            );
        }
        let (mut links, mut unlinked) = (Vec::new(), sources.to_vec());
        for (name, settings) in declared {
            for source in &settings.sources {
                let place = unlinked.iter().position(|candidate| candidate == source).ok_or_else(|| {
                    Problem::unknown("source without a link", source, &unlinked)
                        .under(&["links", name, "sources"])
                })?;
                unlinked.remove(place);
            }
            links.push(self.link(name, settings).map_err(|problem| {
                if problem.key.0.first().is_some_and(|key| key == "tuning") {
                    problem
                } else {
                    problem.under(&["links", name])
                }
            })?);
        }
        for source in unlinked {
            let index = &self.data.indices[self.data.source(&source)?[0]];
            let terms = (!index.is_biomass())
                .then(|| AGE.to_owned())
                .into_iter()
                .chain(index.factors.iter().map(|factor| factor.name.clone()));
            links.push(self.link(
                &source,
                &LinkSettings {
                    sources: vec![source.clone()],
                    terms: terms.collect(),
                    compare: Vec::new(),
                    pooling: None,
                },
            )?);
        }
        let normal = self
            .tuning
            .iter()
            .find(|(_, tuning)| tuning.likelihood == Errors::Normal && tuning.weight.is_none());
        match normal.filter(|_| sources.len() > 1) {
            Some((name, _)) => Err(Problem::new(
                "normal residuals are in the unit of the index, so they need a weight relative to the other sources",
                "set `weight` to the variance of the other sources divided by the variance of this source",
            )
            .under(&["tuning", name])),
            None => Ok(links),
        }
    }

    fn members<'d>(&self, data: &'d Data, source: &str) -> Checked<Vec<Member<'d>>> {
        let tuning = self.tuning.get(source).cloned().unwrap_or_default();
        let ages: RangeInclusive<Age> =
            data.ages_within_catch(tuning.ages.map(Ages::range).transpose().under(&["ages"])?)?;
        let member = |place: usize| {
            let index = &data.indices[place];
            let ages: Vec<Option<Age>> = match index.measure {
                Measure::Biomass(Part::Exploitable) => {
                    return Err(Problem::new(
                        format!(
                            "a cohort model cannot be tuned to `{source}`, an index of exploitable biomass"
                        ),
                        "give it `measures = \"total\"` or \"spawning\", or use its effort",
                    ));
                }
                Measure::Lengths { .. } | Measure::LengthClass { .. } | Measure::MeanLength { .. } => {
                    return Err(Problem::new(
                        format!("a cohort model has no lengths to fit `{source}` with"),
                        "leave it out of `indices`",
                    ));
                }
                Measure::Biomass(_) if tuning.ages.is_some() => {
                    return Err(Problem::no_effect("ages", "a biomass index covers all ages"));
                }
                Measure::Effort if tuning.power.is_some() || tuning.likelihood == Errors::Normal => {
                    return Err(Problem::new(
                        "an effort series is fitted to F on the log scale, so it cannot take `power` or a normal `likelihood`",
                        "remove `power` and `likelihood`",
                    ));
                }
                Measure::Biomass(_) => vec![None],
                Measure::Effort => ages.clone().map(Some).collect(),
                Measure::Numbers { age, .. } | Measure::Catch { age } => {
                    ages.contains(&age).then_some(Some(age)).into_iter().collect()
                }
            };
            let is_observed = |age: &Option<Age>| {
                age.is_none_or(|age| {
                    index.records.is_empty()
                        || index.records.iter().any(|record| (self.covers)(record.year, age))
                })
            };
            Ok(Member {
                place,
                index,
                ages: ages.into_iter().filter(is_observed).collect(),
                tuning: tuning.clone(),
            })
        };
        let mut members: Vec<Member> =
            data.source(source)?.into_iter().map(member).collect::<Checked<_>>()?;
        members.retain(|member| !member.ages.is_empty());
        if members.is_empty() {
            Err(Problem::new(
                format!("`{source}` has no value at the ages and years of this model"),
                "check `ages`, or leave it out of `indices`",
            ))
        } else {
            Ok(members)
        }
    }

    fn link(&mut self, name: &str, settings: &LinkSettings) -> Checked<Link> {
        let mut members = Vec::new();
        for source in &settings.sources {
            members.extend(self.members(self.data, source).under(&["tuning", source])?);
        }
        let factors = shared_factors(&members);
        let mut design = Design::new(&settings.terms, &factors).under(&["terms"])?;
        if settings.pooling.is_some()
            && !members
                .iter()
                .any(|member| member.index.measure == Measure::Effort && !member.index.factors.is_empty())
        {
            return Err(Problem::no_effect("pooling", "no source is an effort with shares"));
        }
        let spread = settings.pooling == Some(Pooling::EachCombination);
        let rows: Vec<Entries> = members
            .iter()
            .flat_map(|member| member.periods(&design, false))
            .flat_map(|(_, rows)| rows)
            .map(|row| row.entries)
            .collect();
        let aliased: Vec<String> =
            design.remove_aliased(&rows).iter().map(|column| column.quantity(name).to_string()).collect();
        if !aliased.is_empty() {
            self.notes.push(format!("the data cannot distinguish these terms of the link `{name}` from earlier terms, so they are aliased and left out: {}.", listed(&aliased)));
        }
        let role = if members.iter().any(|member| member.tuning.likelihood == Errors::Normal) {
            Role::Searched
        } else {
            Role::ClosedForm
        };
        let slots = design
            .0
            .iter()
            .map(|column| self.add(Parameter::new(column.quantity(name), [1e-300, 1e300]).with_role(role)))
            .collect();
        let mut series = Vec::new();
        for source in members.chunk_by(|a, b| a.index.name == b.index.name) {
            let power = Parameter::new(Quantity::named("power").of(&source[0].index.name), [0.05, 100.0]);
            let power = source[0].tuning.power.map(|setting| {
                self.add(if let GivenOrEstimated::Given(value) = setting {
                    power.with_role(Role::Fixed(ln(value.0)))
                } else {
                    power
                })
            });
            let sigma_quantity = Quantity::named("sigma").of(&source[0].index.name);
            let sigma = self
                .parameters
                .iter()
                .position(|parameter| parameter.quantity == sigma_quantity)
                .unwrap_or_default();
            series.extend(source.iter().map(|member| member.tuning_series(&design, power, sigma, spread)));
        }
        Ok(Link { slots, series })
    }

    fn add(&mut self, parameter: Parameter) -> usize {
        self.parameters.push(parameter);
        self.parameters.len() - 1
    }
}

/// Returns the factors that every member has, each with its levels in sorted order.
fn shared_factors(members: &[Member]) -> Vec<(String, Vec<String>)> {
    let levels = |member: &Member, name: &str| match name {
        AGE => member.ages.iter().map(|age| age.map(|age| age.to_string())).collect::<Option<Vec<_>>>(),
        _ => {
            member.index.factors.iter().find(|factor| factor.name == name).map(|factor| factor.levels.clone())
        }
    };
    let factor = |name: &str| {
        let mut all = members.iter().map(|member| levels(member, name)).collect::<Option<Vec<_>>>()?.concat();
        all.sort_by_key(|level| (level.parse::<u64>().ok(), level.clone()));
        all.dedup();
        Some((name.to_owned(), all))
    };
    [AGE]
        .into_iter()
        .chain(members[0].index.factors.iter().map(|factor| factor.name.as_str()))
        .filter_map(factor)
        .collect()
}

impl Member<'_> {
    fn tuning_series(
        &self,
        design: &Design,
        power: Option<usize>,
        sigma: usize,
        spread: bool,
    ) -> TuningSeries {
        let rho = self.tuning.rho.unwrap_or(0.0);
        TuningSeries {
            index: self.place,
            measure: self.index.measure,
            window: if let Measure::Numbers { window, .. } = self.index.measure {
                window
            } else {
                self.index.timing.window()
            },
            weight: self.tuning.weight.map_or(1.0, |weight| weight.0) * (1.0 - rho) / (1.0 + rho),
            is_normal: self.tuning.likelihood == Errors::Normal,
            power,
            sigma,
            periods: self.periods(design, spread),
        }
    }

    fn periods(&self, design: &Design, spread: bool) -> Vec<(Year, Vec<Row>)> {
        let factors = &self.index.factors;
        let years: Vec<Year> =
            factors.first().map_or(vec![0], |factor| factor.shares.iter().map(|&(year, _)| year).collect());
        let gear_combinations = if spread {
            combinations(
                &factors
                    .iter()
                    .map(|factor| (factor.name.clone(), factor.levels.clone()))
                    .collect::<Vec<_>>(),
            )
        } else {
            Vec::new()
        };
        let row = |period: usize, age: Option<Age>| {
            let share = |name: &str, level: &str| match factors.iter().find(|factor| factor.name == name) {
                Some(factor) => factor
                    .levels
                    .iter()
                    .position(|candidate| candidate == level)
                    .map_or(0.0, |i| factor.shares[period].1[i]),
                None => f64::from(age == level.parse().ok()),
            };
            let entries = design.row(share);
            let deviation_from_mean = |combination: &Vec<(String, String)>| {
                let combination_row = design.row(|name, level| {
                    combination
                        .iter()
                        .find(|(factor, _)| factor == name)
                        .map_or_else(|| share(name, level), |(_, chosen)| f64::from(chosen == level))
                });
                (
                    combination.iter().map(|(factor, level)| share(factor, level)).product(),
                    combination_row
                        .into_iter()
                        .chain(entries.iter().map(|&(column, entry)| (column, -entry)))
                        .collect(),
                )
            };
            Row {
                age,
                spread: gear_combinations
                    .iter()
                    .filter(|_| gear_combinations.len() > 1)
                    .map(deviation_from_mean)
                    .collect(),
                entries: entries.clone(),
            }
        };
        years
            .into_iter()
            .enumerate()
            .map(|(period, year)| (year, self.ages.iter().map(|&age| row(period, age)).collect()))
            .collect()
    }
}

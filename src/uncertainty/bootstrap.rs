//! The conditional bootstrap: each index is made again from its fitted values and an error
//! structure, and the model is refitted (Haddon 2011, 11.6.2).

use super::{Draws, Method, Outcome, Request, Subject, intervals};
use crate::data::Observations;
use crate::estimation::{Disturbances, Freedom, Quantity, Status, search};
use crate::math::{Batch, Lanes};
use crate::noise::{Centre, Distribution, ErrorSettings, Noise, Residuals, Target};
use crate::problem::{Checked, Problem, Under, listed};
use crate::units::{counted, percent};
use indexmap::IndexMap;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The number of refits. By default 1000.
    #[schemars(range(min = 1, max = 200_000))]
    replicates: Option<usize>,
    /// One error structure for every index, or one for each by name. By default the Pearson residuals, which are the plain ones where weights are equal.
    errors: Option<Errors>,
    /// Distributions from which each refit draws what the estimator holds fixed, such as `natural_mortality_multiplier`.
    #[serde(default)]
    inputs: IndexMap<String, Distribution>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Errors {
    Shared(ErrorSettings),
    ByIndex(IndexMap<String, ErrorSettings>),
}

pub struct Bootstrap {
    replicates: usize,
    /// For each of the fit's series that gets an error, its place among the fit's residuals.
    noises: Vec<(usize, Noise)>,
    /// The slots of the fixed parameters that are drawn.
    inputs: Vec<(usize, String, Distribution)>,
}

impl Settings {
    pub fn build(&self, subject: Subject) -> Checked<Bootstrap> {
        let (noises, parameters) = (self.noises(subject)?, subject.fit.estimator.parameters());
        // The shape is fixed by its own key, and not through its slot.
        let fixed: Vec<(usize, String)> = parameters
            .iter()
            .enumerate()
            .filter(|(_, own)| own.is_fixed() && own.quantity.name != "p" && own.quantity.is_positive())
            .map(|(slot, own)| (slot, own.quantity.to_string()))
            .collect();
        let input = |(name, distribution): (&String, &Distribution)| {
            let unknown =
                || Problem::unknown("fixed input", name, fixed.iter().map(|(_, name)| name)).at(name);
            distribution.draw(name, None)?;
            Ok((
                fixed.iter().find(|(_, own)| own == name).ok_or_else(unknown)?.0,
                name.clone(),
                *distribution,
            ))
        };
        let inputs: Vec<_> = self.inputs.iter().map(input).collect::<Checked<_>>().under(&["inputs"])?;
        if inputs.is_empty() && noises.iter().all(|(_, noise)| noise.is_silent()) {
            return Err(Problem::new(
                "nothing here varies, so every refit would be the same",
                "give the errors a `sigma` above zero, or draw some `inputs`",
            )
            .at("errors"));
        }
        Ok(Bootstrap { replicates: self.replicates.unwrap_or(1000), noises, inputs })
    }

    fn noises(&self, Subject { fit, data, .. }: Subject) -> Checked<Vec<(usize, Noise)>> {
        let (sources, errors) =
            (fit.sources(data), self.errors.clone().unwrap_or(Errors::Shared(ErrorSettings::pearson())));
        if let Errors::ByIndex(by_index) = &errors
            && let Some(stray) = by_index.keys().find(|&name| sources.iter().all(|(own, _)| own != name))
        {
            return Err(Problem::unknown("fitted source", stray, sources.iter().map(|(name, _)| name))
                .under(&["errors", stray]));
        }
        if sources.is_empty() && self.errors.is_some() {
            return Err(Problem::no_effect("errors", "this estimator fits no series"));
        }
        let noise = |(place, residuals): (usize, &Residuals)| {
            let name = data.indices[residuals.index].name.as_str();
            let (settings, key) = match &errors {
                Errors::Shared(settings) => (settings, vec!["errors"]),
                Errors::ByIndex(by_index) => {
                    let missing = || {
                        Problem::new(
                            format!("`{name}` is fitted, but has no error structure here"),
                            format!("add `errors.{name}`"),
                        )
                        .at("errors")
                    };
                    (by_index.get(name).ok_or_else(missing)?, vec!["errors", name])
                }
            };
            if settings.bias.is_some() {
                return Err(Problem::no_effect("bias", "it would only rescale q").under(&key));
            }
            let (weights, pooled) = (
                residuals.by_year(|point| point.weight),
                sources.iter().find(|(own, _)| *own == name).map(|(_, pooled)| pooled),
            );
            let target = Target {
                first_year: residuals.first_year(),
                weights: &weights,
                residuals: Some(residuals),
                pooled,
                default_centre: Centre::Median,
            };
            Ok((place, settings.build(&target).under(&key)?))
        };
        fit.residuals.iter().enumerate().map(noise).collect()
    }
}

struct Refit {
    status: Status,
    at: Vec<f64>,
    /// The requested quantities.
    values: Vec<f64>,
    /// The simulated index values that were zero or less.
    lost: usize,
}

/// One quantity's value in each refit, and NaN in those that failed.
pub struct Sample {
    pub quantity: Quantity,
    pub values: Vec<f64>,
}

impl Bootstrap {
    fn simulate(&self, Subject { fit, data, recorded, .. }: Subject, batch: Batch) -> Observations {
        let draw = |(place, noise): &(usize, Noise)| {
            let residuals = &fit.residuals[*place];
            (
                residuals.index,
                residuals.first_year(),
                noise.draw(batch.streams(&data.purpose("bootstrap", residuals.index))),
            )
        };
        let inputs = self.inputs.iter().filter_map(|(slot, name, distribution)| {
            Some((*slot, distribution.draw(name, Some(batch)).ok()?.ln()))
        });
        Observations {
            inputs: inputs.collect(),
            ..fit.estimator.simulate(
                recorded.all(),
                &fit.solution.at,
                &Disturbances(self.noises.iter().map(draw).collect()),
            )
        }
    }

    fn refit(&self, subject: Subject, request: &Request, batch: Batch) -> Vec<Refit> {
        let (estimator, simulated) = (&*subject.fit.estimator, self.simulate(subject, batch));
        let solution =
            search::refit(estimator, simulated.all(), Some(&subject.fit.solution), search::Care::Thorough);
        let quantities = estimator.quantities(simulated.all(), &solution.at).values;
        let count = |data: &Observations| {
            estimator.indices().into_iter().map(|index| data.all().index(index).count()).sum::<Lanes>()
        };
        let lost = count(subject.recorded) - count(&simulated);
        let refit = |lane: usize| Refit {
            status: Status::of(solution.found, solution.at_bound, lane),
            at: solution.at.iter().map(|at| at[lane]).collect(),
            values: request.quantities.iter().map(|&i| quantities[i][lane]).collect(),
            lost: lost[lane] as usize,
        };
        (0..batch.size).map(refit).collect()
    }
}

impl Method for Bootstrap {
    fn work(&self) -> usize {
        self.replicates
    }

    fn describe(&self) -> String {
        format!("a bootstrap of {} refits", counted(self.replicates))
    }

    fn run(&self, subject: Subject, request: &Request, done: &(dyn Fn(usize) + Sync)) -> Outcome {
        let refit_batch = |batch: Batch| {
            let refits = self.refit(subject, request, batch);
            done(batch.size);
            refits
        };
        let refits: Vec<Refit> =
            Batch::cover(subject.seed, self.replicates).into_par_iter().flat_map_iter(refit_batch).collect();
        let (lost, stuck) = (refits.iter().map(|refit| refit.lost).sum(), stuck(subject, &refits));
        let estimates = &subject.fit.estimates;
        // Refits on a bound stay in: they are the far tail, and leaving them out would narrow the intervals.
        let summarise = |(i, &quantity): (usize, &usize)| {
            let found = refits.iter().filter(|refit| refit.status != Status::Failed);
            intervals::from_sample(
                &estimates[quantity],
                found.map(|refit| (refit.values[i], refit.status)).collect(),
                request.level,
            )
        };
        let sample = |(i, &quantity): (usize, &usize)| {
            let values = refits
                .iter()
                .map(|refit| if refit.status == Status::Failed { f64::NAN } else { refit.values[i] });
            let quantity = &estimates[quantity].0;
            quantity
                .is_leading(estimates.iter().map(|(other, _)| other))
                .then(|| Sample { quantity: quantity.clone(), values: values.collect() })
        };
        let intervals = request.quantities.par_iter().enumerate().flat_map_iter(summarise).collect();
        let samples: Vec<Sample> = request.quantities.iter().enumerate().filter_map(sample).collect();
        let strayed = strayed(&samples, estimates);
        let draws = Draws::new(
            refits
                .into_iter()
                .map(|refit| (refit.status, Some(refit.at).filter(|_| refit.status != Status::Failed))),
        );
        Outcome {
            intervals,
            samples,
            warnings: warnings(&draws, lost, request.level).into_iter().chain(stuck).chain(strayed).collect(),
            draws: Some(draws),
            ..Outcome::default()
        }
    }
}

/// A parameter that refits leave where they start looks precise, when it is only undetermined.
fn stuck(Subject { fit, recorded, .. }: Subject, refits: &[Refit]) -> Option<String> {
    let likelihood = fit.estimator.likelihood(recorded.all(), Freedom::Searched);
    let stays = |slot: usize| {
        refits.iter().filter(|refit| (refit.at[slot] - fit.solution.at[slot].first()).abs() < 1e-7).count()
    };
    let idle = likelihood
        .free()
        .iter()
        .filter(|free| !free.at_bound(&fit.solution.at).any() && 2 * stays(free.slot) > refits.len());
    let names: Vec<String> =
        idle.map(|free| fit.estimator.parameters()[free.slot].quantity.to_string()).collect();
    (!names.is_empty()).then(|| format!("most refits never leave their starting value of {}, so intervals that depend on that are falsely narrow.", listed(&names)))
}

/// A few refits that run off can be most of a mean.
fn strayed(samples: &[Sample], estimates: &[(Quantity, f64)]) -> Option<String> {
    let sample = samples.iter().find(|sample| sample.quantity.name == "biomass")?;
    let estimate = estimates.iter().find(|(quantity, _)| *quantity == sample.quantity)?.1;
    let count = sample.values.iter().filter(|&&value| value > 100.0 * estimate).count();
    (count > 0).then(|| format!("{} of {} refits put the biomass at over 100 times its estimate, so means and CVs say little. Read the percentiles.", counted(count), counted(sample.values.len())))
}

fn warnings(draws: &Draws, lost: usize, level: f64) -> Vec<String> {
    let (total, at_bound, failed) =
        (draws.total(), draws.count(Status::AtBound), draws.count(Status::Failed));
    let share = |count: usize| {
        format!("{} of {} refits ({})", counted(count), counted(total), percent(count as f64 / total as f64))
    };
    let beyond = 0.5 * (1.0 - level) * total as f64;
    let effect = if at_bound as f64 >= beyond {
        "so the bounds and not the data set the ends of some intervals: use a prior"
    } else {
        "too few to set their ends"
    };
    let warnings = [
        (failed > 0, format!("{} failed, and are not in the intervals.", share(failed))),
        (at_bound > 0, format!("{} ended on a bound. They are in the intervals, {effect}.", share(at_bound))),
        (
            lost > 0,
            format!(
                "{} simulated index values were zero or less, and were left out of their refits. A lognormal error avoids this.",
                counted(lost)
            ),
        ),
        (
            beyond < 4.99,
            format!(
                "{} refits are too few for {} intervals: use {} or more.",
                counted(total),
                percent(level),
                counted((10.0 / (1.0 - level)).round() as usize)
            ),
        ),
    ];
    warnings.into_iter().filter_map(|(applies, message)| applies.then_some(message)).collect()
}

//! The conditional bootstrap: each index is made again from its fitted values and an error
//! structure, and the model is refitted (Haddon 2011, 11.6.2).

use super::{Draws, Method, Outcome, Request, Subject, intervals};
use crate::data::Observations;
use crate::estimation::{Disturbances, Quantity, Status, search};
use crate::math::{Batch, Lanes};
use crate::noise::{Centre, ErrorSettings, Noise, Residuals, Target};
use crate::problem::{Checked, Problem, Under};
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
    /// For each of the estimator's indices.
    noises: Vec<Noise>,
}

impl Settings {
    pub fn build(&self, Subject { fit, data, .. }: Subject) -> Checked<Bootstrap> {
        let names: Vec<&String> =
            fit.estimator.indices().into_iter().map(|index| &data.indices[index].name).collect();
        let errors = self.errors.clone().unwrap_or(Errors::Shared(ErrorSettings::pearson()));
        if let Errors::ByIndex(by_index) = &errors
            && let Some(stray) = by_index.keys().find(|name| !names.contains(name))
        {
            return Err(Problem::unknown("fitted index", stray, &names).under(&["errors", stray]));
        }
        let mut noises = Vec::new();
        for (&name, residuals) in names.iter().zip(&fit.residuals) {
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
            let weights = residuals.by_year(|point| point.weight);
            let target = Target {
                first_year: residuals.first_year(),
                weights: &weights,
                residuals: Some(residuals),
                default_centre: Centre::Median,
            };
            noises.push(settings.build(&target).under(&key)?);
        }
        if noises.iter().all(Noise::is_silent) {
            return Err(Problem::new(
                "these errors have no spread, so every refit would be the same",
                "give a `sigma` above zero",
            )
            .at("errors"));
        }
        Ok(Bootstrap { replicates: self.replicates.unwrap_or(1000), noises })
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
        let draw = |((index, residuals), noise): ((usize, &Residuals), &Noise)| {
            (
                residuals.first_year(),
                noise.draw(batch.streams(&format!("bootstrap {}", data.indices[index].name))),
            )
        };
        let errors = fit.estimator.indices().into_iter().zip(&fit.residuals).zip(&self.noises).map(draw);
        fit.estimator.simulate(recorded.all(), &fit.solution.at, &Disturbances(errors.collect()))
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
        let lost = refits.iter().map(|refit| refit.lost).sum();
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
        let samples = request.quantities.iter().enumerate().filter_map(sample).collect();
        let draws = Draws::new(
            refits
                .into_iter()
                .map(|refit| (refit.status, Some(refit.at).filter(|_| refit.status != Status::Failed))),
        );
        Outcome {
            intervals,
            samples,
            warnings: warnings(&draws, lost, request.level),
            draws: Some(draws),
            ..Outcome::default()
        }
    }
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

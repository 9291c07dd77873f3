//! The part that all bootstraps share: refitting the model to resampled data, and summarising the refits.

use super::draws::Draws;
use super::outcome::{Outcome, Sample};
use super::request::{FitContext, Request};
use super::{intervals, stability};
use crate::data::Observations;
use crate::estimation::{Freedom, LastStart, Quantity, RestartPolicy, Status, is_consistent};
use crate::math::{Batch, Lanes};
use crate::noise::Distribution;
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
    /// Distributions for parameters that the estimator holds fixed, such as `natural_mortality_multiplier`.
    /// Each refit draws its own values.
    #[serde(default)]
    pub inputs: IndexMap<String, Distribution>,
}

/// A method of generating bootstrap data sets.
pub trait Resampler: Send + Sync {
    fn describe(&self, refits: usize) -> String;

    fn resample(&self, subject: FitContext, batch: Batch) -> Resampled;

    /// Returns the start of the reweighting's last fit, if each refit repeats the iterative reweighting.
    fn reweights(&self) -> Option<LastStart> {
        None
    }

    /// Returns the method's warnings. `lost` is the total number of values and samples that were missing
    /// from the refits.
    fn warnings(&self, lost: usize) -> Vec<String>;
}

pub struct Resampled {
    pub observations: Observations,
    pub lost_samples: Lanes,
}

pub struct Refits {
    resampler: Box<dyn Resampler>,
    pub(super) replicates: usize,
    /// The slots of the fixed parameters that are drawn.
    inputs: Vec<(usize, String, Distribution)>,
}

impl Settings {
    pub fn build(&self, subject: FitContext, resampler: impl Resampler + 'static) -> Checked<Refits> {
        let parameters = subject.fit.estimator.parameters();
        // The production shape `p` cannot be drawn, because it is set by the `shape` key and not through its
        // slot.
        let fixed: Vec<(usize, String)> = parameters
            .iter()
            .enumerate()
            .filter(|(_, parameter)| {
                parameter.is_fixed() && parameter.quantity.name != "p" && parameter.quantity.is_positive()
            })
            .map(|(slot, parameter)| (slot, parameter.quantity.to_string()))
            .collect();
        let input = |(name, distribution): (&String, &Distribution)| {
            let unknown =
                || Problem::unknown("fixed input", name, fixed.iter().map(|(_, name)| name)).at(name);
            distribution.draw(name, None)?;
            Ok((
                fixed.iter().find(|(_, fixed_name)| fixed_name == name).ok_or_else(unknown)?.0,
                name.clone(),
                *distribution,
            ))
        };
        let inputs: Vec<_> = self.inputs.iter().map(input).collect::<Checked<_>>().under(&["inputs"])?;
        Ok(Refits { resampler: Box::new(resampler), replicates: self.replicates.unwrap_or(1000), inputs })
    }
}

#[derive(serde::Serialize, Deserialize)]
pub struct Refit {
    status: Status,
    at: Vec<f64>,
    /// The requested quantities.
    values: Vec<f64>,
    /// The number of values and samples that were missing from this refit's data.
    lost: usize,
}

impl Refits {
    pub(super) fn refit(&self, subject: FitContext, request: &Request, batch: Batch) -> Vec<Refit> {
        let (estimator, Resampled { observations: mut simulated, lost_samples }) =
            (&*subject.fit.estimator, self.resampler.resample(subject, batch));
        simulated.hold(self.inputs.iter().filter_map(|(slot, name, distribution)| {
            Some((*slot, distribution.draw(name, Some(batch)).ok()?.ln()))
        }));
        let reweighted = subject.reweighting.zip(self.resampler.reweights()).zip(estimator.components()).map(
            |((reweighting, last_start), model)| {
                reweighting.repeat(model, &mut simulated, &subject.fit.solution, last_start)
            },
        );
        let warm_start = reweighted.as_ref().unwrap_or(&subject.fit.solution);
        let solution = estimator.fit(simulated.all(), Some(warm_start), RestartPolicy::Always);
        let found = solution.found & is_consistent(estimator, simulated.all(), &solution.at);
        let quantities = estimator.quantities(simulated.all(), &solution.at).values;
        let count = |data: &Observations| {
            estimator.indices().into_iter().map(|index| data.all().index(index).count()).sum::<Lanes>()
        };
        let lost = count(subject.recorded) - count(&simulated) + lost_samples;
        let refit = |lane: usize| Refit {
            status: Status::of(found, solution.at_bound, lane),
            at: solution.at.iter().map(|at| at[lane]).collect(),
            values: request.quantities.iter().map(|&i| quantities[i][lane]).collect(),
            lost: lost[lane] as usize,
        };
        (0..batch.size).map(refit).collect()
    }

    pub(super) fn describe(&self) -> String {
        self.resampler.describe(self.replicates)
    }

    pub(super) fn summarise(&self, subject: FitContext, request: &Request, refits: Vec<Refit>) -> Outcome {
        let (lost, unmoved) =
            (refits.iter().map(|refit| refit.lost).sum(), unmoved_parameter_warning(subject, &refits));
        let estimates = &subject.fit.estimates;
        // Refits on a bound are kept: they are the far tail, and leaving them out would narrow the
        // intervals.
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
        let outliers = outlier_warning(&samples, estimates);
        let followed: Vec<usize> = (0..request.quantities.len())
            .filter(|&i| {
                let quantity = &estimates[request.quantities[i]].0;
                samples.iter().any(|sample| sample.quantity == *quantity)
                    || subject
                        .fit
                        .estimator
                        .parameters()
                        .iter()
                        .any(|parameter| parameter.quantity == *quantity)
            })
            .collect();
        let found = refits.iter().filter(|refit| refit.status != Status::Failed);
        let stability = stability::of(
            &followed.iter().map(|&i| estimates[request.quantities[i]].0.clone()).collect::<Vec<_>>(),
            &found.map(|refit| followed.iter().map(|&i| refit.values[i]).collect()).collect::<Vec<_>>(),
            subject.seed,
        );
        let draws = Draws::new(
            refits
                .into_iter()
                .map(|refit| (refit.status, Some(refit.at).filter(|_| refit.status != Status::Failed))),
        );
        Outcome {
            intervals,
            samples,
            stability,
            warnings: warnings(&draws, request.level)
                .into_iter()
                .chain(self.resampler.warnings(lost))
                .chain(unmoved)
                .chain(outliers)
                .collect(),
            draws: Some(draws),
            ..Outcome::default()
        }
    }
}

/// Returns a warning if most refits leave a parameter at its starting value. Such a parameter looks precise,
/// but the data do not determine it.
fn unmoved_parameter_warning(
    FitContext { fit, recorded, .. }: FitContext,
    refits: &[Refit],
) -> Option<String> {
    let likelihood = fit.likelihood(recorded.all(), Freedom::Searched).ok()?;
    let stays = |slot: usize| {
        refits.iter().filter(|refit| (refit.at[slot] - fit.solution.at[slot].first()).abs() < 1e-7).count()
    };
    let unmoved = likelihood
        .searched()
        .free
        .iter()
        .filter(|free| !free.at_bound(&fit.solution.at).any() && 2 * stays(free.slot) > refits.len());
    let names: Vec<String> =
        unmoved.map(|free| fit.estimator.parameters()[free.slot].quantity.to_string()).collect();
    (!names.is_empty()).then(|| format!("most refits never leave their starting value of {}, so intervals that depend on it are too narrow.", listed(&names)))
}

/// Returns a warning if any refit's biomass is over 100 times the estimate, because a few such refits can
/// dominate the mean.
fn outlier_warning(samples: &[Sample], estimates: &[(Quantity, f64)]) -> Option<String> {
    let sample = samples.iter().find(|sample| sample.quantity.name == "biomass")?;
    let estimate = estimates.iter().find(|(quantity, _)| *quantity == sample.quantity)?.1;
    let count = sample.values.iter().filter(|&&value| value > 100.0 * estimate).count();
    (count > 0).then(|| format!("{} of {} refits put the biomass at over 100 times its estimate, so the means and CVs are unreliable. Use the percentiles.", counted(count), counted(sample.values.len())))
}

fn warnings(draws: &Draws, level: f64) -> Vec<String> {
    let (total, at_bound, failed) =
        (draws.total(), draws.count(Status::AtBound), draws.count(Status::Failed));
    let share = |count: usize| {
        format!("{} of {} refits ({})", counted(count), counted(total), percent(count as f64 / total as f64))
    };
    let beyond = 0.5 * (1.0 - level) * total as f64;
    let effect = if at_bound as f64 >= beyond {
        "so the bounds and not the data set the ends of some intervals: use a prior"
    } else {
        "but are too few to set their ends"
    };
    let warnings = [
        (failed > 0, format!("{} failed, and are not in the intervals.", share(failed))),
        (at_bound > 0, format!("{} ended on a bound. They are in the intervals, {effect}.", share(at_bound))),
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

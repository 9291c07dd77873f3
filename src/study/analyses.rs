//! Runs the analyses of uncertainty, and hands out their draws.

use super::{Journal, Prepared};
use crate::error::{Error, Result};
use crate::estimation::{Quantity, Status};
use crate::math::quantile;
use crate::problem::Problem;
use crate::results::tables::{self, Warning};
use crate::scenario::{Detail, Plan};
use crate::uncertainty::{Draws, Interval, Outcome, Sample, Stability};
use crate::units::{counted, percent};
use indexmap::IndexMap;

const BINS: usize = 30;

/// Returns the draws of each analysis that has them.
pub fn run(plan: &Plan, prepared: &Prepared, journal: &mut Journal) -> Result<IndexMap<String, Draws>> {
    let mut outcomes = IndexMap::new();
    for (name, settings) in &plan.settings.uncertainty {
        let (analysis, observer) = (&prepared.analyses[name], journal.observer);
        let subject = prepared.subject(plan, &settings.estimator).map_err(|problem| plan.locate(problem))?;
        observer.stage(name, analysis.work());
        let mut outcome = analysis.run(subject, &|work| observer.done(work));
        outcome
            .warnings
            .drain(..)
            .for_each(|message| journal.warn(Warning::new("uncertainty", name, message)));
        outcomes.insert(name.clone(), outcome);
    }
    write(plan, &outcomes, journal)?;
    Ok(outcomes.into_iter().filter_map(|(name, outcome)| Some((name, outcome.draws?))).collect())
}

fn write(
    plan: &Plan,
    outcomes: &IndexMap<String, Outcome>,
    Journal { folder, .. }: &mut Journal,
) -> Result<()> {
    let each = || outcomes.iter();
    folder.table(each().flat_map(|(name, outcome)| {
        outcome.intervals.iter().map(|interval| interval_row(plan, name, interval))
    }))?;
    folder.table(each().flat_map(|(name, outcome)| {
        outcome.stability.iter().map(|&Stability { ref quantity, replicates, cv_of_mean, cv_of_sd }| {
            tables::Stability {
                uncertainty: name.clone(),
                quantity: quantity.to_string(),
                replicates,
                cv_of_mean,
                cv_of_sd,
            }
        })
    }))?;
    folder.table(each().filter_map(|(name, outcome)| {
        let [converged, at_bound, failed] = [Status::Converged, Status::AtBound, Status::Failed]
            .map(|status| outcome.draws.as_ref().map(|draws| draws.count(status)));
        Some(tables::Refits {
            uncertainty: name.clone(),
            estimator: plan.settings.uncertainty[name].estimator.clone(),
            converged: converged?,
            at_bound: at_bound?,
            failed: failed?,
        })
    }))?;
    folder.table(
        each().flat_map(|(name, outcome)| outcome.samples.iter().flat_map(|sample| bin_rows(name, sample))),
    )?;
    folder.table(
        each()
            .filter(|_| plan.settings.output.detail == Detail::Full)
            .flat_map(|(name, outcome)| draw_rows(name, outcome)),
    )?;
    folder.table(each().flat_map(|(name, outcome)| {
        outcome.covariances.iter().map(|entry| tables::Covariance {
            uncertainty: name.clone(),
            parameter: entry.pair[0].to_string(),
            other: entry.pair[1].to_string(),
            covariance: entry.covariance,
            correlation: entry.correlation,
        })
    }))?;
    folder.table(
        each().flat_map(|(name, outcome)| outcome.profiles.iter().map(move |curve| (name, curve))).flat_map(
            |(name, curve)| {
                curve.points.iter().map(|&[value, below_top]| tables::ProfilePoint {
                    uncertainty: name.clone(),
                    quantity: curve.quantity.to_string(),
                    value,
                    below_top,
                })
            },
        ),
    )?;
    folder.table(each().filter_map(|(name, outcome)| Some((name, outcome.region.as_ref()?))).flat_map(
        |(name, region)| {
            region.slices.iter().map(|slice| tables::Slice {
                uncertainty: name.clone(),
                quantity: region.pair[0].to_string(),
                value: slice.value,
                other: region.pair[1].to_string(),
                lower: slice.ends[0],
                upper: slice.ends[1],
            })
        },
    ))
}

fn interval_row(plan: &Plan, name: &str, interval: &Interval) -> tables::Interval {
    let Interval { kind, level, estimate, mean, sd, .. } = *interval;
    let (Quantity { name: quantity, series, year, age }, [lower, upper]) =
        (interval.quantity.clone(), interval.values());
    tables::Interval {
        uncertainty: name.into(),
        interval: kind.into(),
        quantity: quantity.into(),
        series: series.unwrap_or_default(),
        year,
        age,
        level,
        estimate,
        lower,
        upper,
        mean,
        sd,
        cv: sd.map(|sd| sd / estimate.abs()).filter(|cv| cv.is_finite()),
        bias: mean.map(|mean| mean - estimate),
        open: interval.open().map(str::to_owned),
        estimator: plan.settings.uncertainty[name].estimator.clone(),
    }
}

fn draw_rows(name: &str, outcome: &Outcome) -> impl Iterator<Item = tables::Draw> {
    let labels: Vec<String> = outcome.samples.iter().map(|sample| sample.quantity.to_string()).collect();
    outcome.draws.iter().flat_map(|draws| draws.statuses.iter().enumerate()).flat_map(move |(i, status)| {
        let row = |(sample, label): (&Sample, &String)| tables::Draw {
            uncertainty: name.into(),
            replicate: i + 1,
            status: status.name().into(),
            quantity: label.clone(),
            value: Some(sample.values[i]).filter(|value| value.is_finite()),
        };
        outcome.samples.iter().zip(&labels).map(row).collect::<Vec<_>>()
    })
}

/// A histogram of the middle 99% of a sample.
fn bin_rows(name: &str, sample: &Sample) -> Vec<tables::Bin> {
    let mut values: Vec<f64> = sample.values.iter().copied().filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    let Some([low, high]) = (!values.is_empty())
        .then(|| [0.005, 0.995].map(|share| quantile(&values, share)))
        .filter(|[low, high]| high - low > 1e-9 * high.abs())
    else {
        return Vec::new();
    };
    let edge = |i: usize| low + (high - low) * i as f64 / BINS as f64;
    let below = |i: usize| values.partition_point(|&value| value < edge(i) || (i == BINS && value <= high));
    let bin = |i| tables::Bin {
        uncertainty: name.into(),
        quantity: sample.quantity.to_string(),
        from: edge(i),
        to: edge(i + 1),
        share: (below(i + 1) - below(i)) as f64 / values.len() as f64,
    };
    (0..BINS).map(bin).collect()
}

/// Checks the draws that an entry of `table` is given, and warns of those that it goes without.
pub fn hand_over(
    plan: &Plan,
    [table, name]: [&str; 2],
    analysis: &str,
    draws: &Draws,
    replicates: Option<usize>,
    journal: &mut Journal,
) -> Result<()> {
    let (usable, left_out) = (draws.usable(), draws.total() - draws.usable());
    if usable == 0 {
        let problem = Problem::new(
            format!("no draw of `{analysis}` converged, so there is nothing to start from"),
            "give the estimator a prior, or simplify it",
        );
        return Err(Error::Failure(plan.locate(problem.under(&[table, name, "from"])).to_string()));
    }
    let share = left_out as f64 / draws.total() as f64;
    if left_out > 0 {
        let verdict = if share > 0.05 {
            " The rest understate the uncertainty: give the estimator a prior."
        } else {
            ""
        };
        let message = format!(
            "{} of the {} draws of `{analysis}` ({}) failed or met a bound, and are left out.{verdict}",
            counted(left_out),
            counted(draws.total()),
            percent(share)
        );
        journal.warn(Warning::new(table, name, message));
    }
    if let Some(replicates) = replicates.filter(|&replicates| usable < replicates) {
        let message = format!(
            "{} replicates share {} draws, so the Monte Carlo errors are too small. Raise `uncertainty.{analysis}.replicates`.",
            counted(replicates),
            counted(usable)
        );
        journal.warn(Warning::new(table, name, message));
    }
    Ok(())
}

/// Gives each operating model that is taken from an analysis its converged draws.
pub fn condition_models(
    plan: &Plan,
    prepared: &mut Prepared,
    draws: &IndexMap<String, Draws>,
    journal: &mut Journal,
) -> Result<()> {
    for model in &mut prepared.models {
        let Some(origin) = plan.model_origins.get(&model.name) else { continue };
        let Some(analysis) = &origin.analysis else { continue };
        let converged = draws[analysis].converged();
        hand_over(
            plan,
            ["operating_models", &model.name],
            analysis,
            &converged,
            Some(plan.horizon.replicates),
            journal,
        )?;
        model.draw_from(prepared.fits[&origin.estimator].estimator.clone(), converged);
    }
    Ok(())
}

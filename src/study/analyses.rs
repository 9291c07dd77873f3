//! Runs the uncertainty analyses, and passes their draws to the operating models and the projections.

use super::journal::{Journal, batches_by_chunk};
use super::prepare::Prepared;
use crate::error::Result;
use crate::estimation::{Quantity, Status};
use crate::math::{Batch, quantile};
use crate::problem::Problem;
use crate::results::tables::{self, Warning};
use crate::results::{Chunks, Shard, TableSet};
use crate::scenario::{Detail, Plan};
use crate::uncertainty::{Draws, Interval, Outcome, Refit, Sample, Stability};
use crate::units::{counted, percent};
use indexmap::IndexMap;
use rayon::prelude::*;

const BINS: usize = 30;

/// Runs each analysis, and returns the draws that an operating model or a projection uses. A shard makes only
/// its share of a bootstrap's refits, and the merge summarises them. The exception is a bootstrap that
/// conditions an operating model: the closed loop takes the converged draws in order, so every shard needs
/// all the draws. A shard reads them from the folder that `--common` names, or else repeats the bootstrap.
pub fn run(
    plan: &Plan,
    prepared: &Prepared,
    shard: Option<Shard>,
    journal: &mut Journal,
) -> Result<IndexMap<String, Draws>> {
    let mut draws = IndexMap::new();
    for (name, settings) in &plan.settings.uncertainty {
        let (analysis, observer) = (&prepared.analyses[name], journal.observer);
        let subject = prepared.subject(plan, &settings.estimator).map_err(|problem| plan.locate(problem))?;
        let (fingerprint, chunks) = (fingerprint(plan, name), batches_by_chunk(analysis.refits()));
        let chunk_name = |number: usize| format!("refits-{fingerprint}-{number}");
        let refits = |share: Shard, store: &Chunks| -> Result<Vec<Vec<Refit>>> {
            let refit = |number| {
                observer.check_cancelled()?;
                Ok(analysis.refit(subject, Batch::nth(plan.seed, analysis.refits(), number)))
            };
            let chunk = |number: usize| {
                let refits: Vec<Refit> = store.get_or_make(&chunk_name(number), || {
                    let batches: Vec<_> =
                        chunks[number].clone().into_par_iter().map(refit).collect::<Result<_>>()?;
                    Ok(batches.into_iter().flatten().collect())
                })?;
                observer.done(refits.len());
                Ok(refits)
            };
            observer.stage(name, share.share(analysis.work()).len());
            share.share(chunks.len()).into_par_iter().map(chunk).collect()
        };
        if let Some(shard) = shard.filter(|_| !plan.conditions_on(name)) {
            refits(shard, journal.chunks)?;
            continue;
        }
        let analysis_draws = journal.stage(&format!("analysis-{fingerprint}"), |journal| {
            let refits = refits(Shard::WHOLE, journal.chunks)?.into_iter().flatten().collect();
            let mut outcome = analysis.conclude(subject, refits, &|work| observer.done(work));
            outcome
                .warnings
                .drain(..)
                .for_each(|message| journal.warn(Warning::new("uncertainty", name, message)));
            write(plan, name, &outcome, &mut journal.tables).map(|()| outcome.draws)
        })?;
        (0..chunks.len()).for_each(|number| journal.chunks.discard(&chunk_name(number)));
        let used = analysis_draws.filter(|_| plan.draws_from(name));
        draws.extend(used.map(|used| (name.clone(), used.with_reference_points(subject))));
    }
    Ok(draws)
}

/// Returns a hash of everything that an analysis depends on.
pub fn fingerprint(plan: &Plan, name: &str) -> String {
    let fit = plan.fingerprint_of_fit(&plan.settings.uncertainty[name].estimator);
    plan.fingerprints
        .of(&[&["uncertainty", name]], (fit, plan.seed, plan.draws_from(name), plan.settings.output.detail))
}

fn write(plan: &Plan, name: &str, outcome: &Outcome, tables: &mut TableSet) -> Result<()> {
    tables.table(outcome.intervals.iter().map(|interval| interval_row(plan, name, interval)))?;
    if let Some(summary) = &outcome.posterior {
        super::posterior::write(name, &plan.settings.uncertainty[name].estimator, summary, tables)?;
    }
    tables.table(outcome.stability.iter().map(
        |&Stability { ref quantity, replicates, cv_of_mean, cv_of_sd }| tables::Stability {
            uncertainty: name.into(),
            quantity: quantity.to_string(),
            replicates,
            cv_of_mean,
            cv_of_sd,
        },
    ))?;
    tables.table(outcome.draws.iter().map(|draws| tables::Refits {
        uncertainty: name.into(),
        estimator: plan.settings.uncertainty[name].estimator.clone(),
        converged: draws.count(Status::Converged),
        at_bound: draws.count(Status::AtBound),
        failed: draws.count(Status::Failed),
    }))?;
    tables.table(outcome.samples.iter().flat_map(|sample| bin_rows(name, sample)))?;
    if plan.settings.output.detail == Detail::Full {
        tables.table(draw_rows(name, outcome))?;
    }
    tables.table(outcome.covariances.iter().map(|entry| tables::Covariance {
        uncertainty: name.into(),
        parameter: entry.pair[0].to_string(),
        other: entry.pair[1].to_string(),
        covariance: entry.covariance,
        correlation: entry.correlation,
    }))?;
    tables.table(outcome.profiles.iter().flat_map(|curve| {
        curve.points.iter().map(|&[value, below_top]| tables::ProfilePoint {
            uncertainty: name.into(),
            quantity: curve.quantity.to_string(),
            value,
            below_top,
        })
    }))?;
    tables.table(outcome.region.iter().flat_map(|region| {
        region.slices.iter().map(|slice| tables::Slice {
            uncertainty: name.into(),
            quantity: region.pair[0].to_string(),
            value: slice.value,
            other: region.pair[1].to_string(),
            lower: slice.ends[0],
            upper: slice.ends[1],
        })
    }))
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

/// Returns a histogram of the central 99% of a sample.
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

/// Checks the draws that an operating model or a projection will use. It fails if none is usable, and warns
/// if some are left out or there are fewer draws than replicates.
pub fn check_draws(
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
            format!("no draw of `{analysis}` converged, so there is no stock to project"),
            "give the estimator a prior, or simplify it",
        );
        return Err(plan.locate(problem.under(&[table, name, "from"]).into_failure()));
    }
    let share = left_out as f64 / draws.total() as f64;
    if left_out > 0 {
        let advice = if share > 0.05 {
            " The remaining draws understate the uncertainty: give the estimator a prior."
        } else {
            ""
        };
        let message = format!(
            "{} of the {} draws of `{analysis}` ({}) failed, ended on a bound or have no reference points, and are left out.{advice}",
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

/// Conditions each operating model that comes from an uncertainty analysis on that analysis's converged
/// draws.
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
        check_draws(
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

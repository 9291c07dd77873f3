//! Runs the projections, and writes their tables.

use super::analyses::check_draws;
use super::journal::Journal;
use super::prepare::Prepared;
use crate::error::Result;
use crate::projection::{Choice, Ensemble};
use crate::results::tables::{self, Warning};
use crate::scenario::Plan;
use crate::uncertainty::Draws;
use crate::units::percent;
use indexmap::IndexMap;
use rayon::prelude::*;

pub fn run(
    plan: &Plan,
    prepared: &Prepared,
    draws: &IndexMap<String, Draws>,
    observer: &dyn super::observer::Observer,
    journal: &mut Journal,
) -> Result<()> {
    let (mut summaries, mut risks, mut quantiles, mut profiles, mut rebuilding) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (name, projection) in &prepared.projections {
        let origin = &plan.projection_origins[name];
        let subject = prepared.subject(plan, &origin.estimator).map_err(|problem| plan.locate(problem))?;
        let best = Draws::best(subject.fit);
        if let Some(analysis) = &origin.analysis {
            check_draws(
                plan,
                ["projections", name],
                analysis,
                &draws[analysis],
                projection.replicates,
                journal,
            )?;
        }
        let Some(ensemble) =
            projection.ensemble(subject, origin.analysis.as_ref().map_or(&best, |analysis| &draws[analysis]))
        else {
            continue;
        };
        observer.stage(name, projection.choices.len());
        for (option_risks, option_quantiles) in projection
            .choices
            .par_iter()
            .map(|choice| observer.check_cancelled().map(|()| choice_rows(name, &ensemble, choice)))
            .inspect(|_| observer.done(1))
            .collect::<Result<Vec<_>>>()?
        {
            risks.extend(option_risks);
            quantiles.extend(option_quantiles);
        }
        profiles.extend(ensemble.catch_profile().into_iter().map(|(year, probability, catch)| {
            tables::CatchProfile { projection: name.clone(), year, probability, catch }
        }));
        if let Some(found) = ensemble.rebuilding() {
            if found.catch.is_none() {
                let message = format!(
                    "no catch rebuilds the stock by {} with a probability of {}: even a closure gives only {}.",
                    found.year,
                    percent(found.probability),
                    percent(found.achieved)
                );
                journal.warn(Warning::new("projections", name, message));
            }
            rebuilding.push(tables::Rebuilding {
                projection: name.clone(),
                year: found.year,
                probability: found.probability,
                catch: found.catch,
                achieved: found.achieved,
            });
        }
        let from = plan.settings.projections[name].from.clone();
        summaries.push(tables::Projection {
            projection: name.clone(),
            from,
            replicates: ensemble.replicates,
            reference_year: projection.reference_year,
            collapse: projection.collapse,
        });
    }
    journal.tables.table(summaries)?;
    journal.tables.table(risks)?;
    journal.tables.table(quantiles)?;
    journal.tables.table(profiles)?;
    journal.tables.table(rebuilding)
}

fn choice_rows(
    name: &str,
    ensemble: &Ensemble,
    choice: &Choice,
) -> (Vec<tables::Risk>, Vec<tables::Projected>) {
    let (control, creep) = (choice.control.name(), choice.creep);
    let option = choice.option();
    let (mut risks, mut quantiles) = (Vec::new(), Vec::new());
    for outlook in ensemble.outlooks(choice) {
        let year = outlook.year;
        risks.extend(outlook.chances.into_iter().map(|chance| tables::Risk {
            projection: name.into(),
            control: control.into(),
            option: option.clone(),
            catchability_creep: creep,
            year,
            metric: chance.name.into(),
            value: chance.share,
            mc_se: chance.standard_error,
        }));
        quantiles.extend(outlook.quantiles.into_iter().map(|(variable, [q05, q25, median, q75, q95])| {
            tables::Projected {
                projection: name.into(),
                control: control.into(),
                option: option.clone(),
                catchability_creep: creep,
                year,
                variable: variable.into(),
                q05,
                q25,
                median,
                q75,
                q95,
            }
        }));
    }
    (risks, quantiles)
}

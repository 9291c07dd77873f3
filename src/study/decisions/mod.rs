//! Single decisions, shown step by step: on today's real data, or in one replicate of a result.

mod advice;
mod circumstances;
mod replay;

pub use advice::{AdviceRequest, advise};
pub use replay::{ReplaySelection, replay};

use super::{Journal, Observer};
use crate::data::{AvailableData, Data};
use crate::error::{Error, Result};
use crate::estimation::Status;
use crate::management::{Decision, Procedure};
use crate::problem::{Key, Problem};
use crate::results::tables::{Step, Tuned};
use crate::results::{Command, Folder, Manifest, Results};
use crate::scenario::{Package, Plan, Scenario};
use std::path::Path;

/// The key and the value that each tuning of a result found.
pub fn tuned_values(results: &Results) -> Result<Vec<(Key, f64)>> {
    Ok(results
        .rows::<Tuned>()?
        .into_iter()
        .filter_map(|row| Some((crate::scenario::dotted_key(&row.key)?, row.setting)))
        .collect())
}

/// The scenario that gave a result's tables by replicate, which for a tuning is the tuned one.
fn as_evaluated(results: &Results) -> Result<Scenario> {
    Ok(Package::read(results)?.scenario().with_tuned_values(tuned_values(results)?))
}

fn refusal(problem: Problem, option: &str) -> Error {
    problem.into_error(option)
}

/// `None` where the procedure neither fits nor fails.
fn status(decision: &Decision) -> Option<String> {
    let has_estimate = decision.assessment.is_some_and(|found| found.is_known().holds(0));
    (has_estimate || decision.failed.holds(0))
        .then(|| Status::of(!decision.failed, decision.at_bound, 0).name().into())
}

/// Every step of the decision in lane 0, from the data that were `seen`.
fn steps(
    model: &str,
    procedure: &Procedure,
    data: &Data,
    seen: Option<AvailableData>,
    decision: &Decision,
) -> Vec<Step> {
    let (outcome, is_sound) = (decision.outcome, !decision.failed.holds(0));
    let mut steps: Vec<(String, f64)> = vec![("last year of data".into(), decision.last_data_year.into())];
    for (seen, index) in seen
        .iter()
        .flat_map(|seen| procedure.indices().into_iter().map(move |index| (seen, index)))
        .filter(|&(_, index)| data.indices[index].age().is_none())
    {
        let last = seen.index(index).iter().rfind(|point| point.weight.first() > 0.0);
        steps.extend(last.map(|point| {
            (format!("last value of {}, in {}", data.indices[index].name, point.year), point.value.first())
        }));
    }
    if let Some(found) = decision.assessment.filter(|_| is_sound) {
        let estimates = [
            ("estimated biomass", found.biomass),
            ("estimated b_ratio", found.b_ratio),
            ("estimated f_ratio", found.f_ratio),
        ];
        steps.extend(
            estimates
                .map(|(name, value)| (name.to_owned(), value.first()))
                .into_iter()
                .filter(|(_, value)| value.is_finite()),
        );
    }
    let shown = decision.steps.iter().filter(|step| is_sound || !step.name.starts_with("estimated"));
    steps.extend(shown.map(|step| (step.name.clone(), step.value.first())));
    steps.push(("last TAC".into(), decision.last_tac.first()));
    steps.push((
        if is_sound { "the rule's advice" } else { "no answer, so on_failure gives" }.into(),
        outcome.advice.first(),
    ));
    let limits = [
        ("after the largest change", outcome.advice, outcome.stepped),
        ("after min_change", outcome.stepped, outcome.held),
        ("after the floor or cap", outcome.held, outcome.tac),
    ];
    steps.extend(
        limits
            .into_iter()
            .filter(|(_, before, after)| before.first() != after.first())
            .map(|(name, _, after)| (name.into(), after.first())),
    );
    steps.push(("TAC".into(), outcome.tac.first()));
    let row = |(step, value): (String, f64)| Step {
        operating_model: model.into(),
        procedure: procedure.name.clone(),
        year: decision.last_data_year + procedure.data_lag,
        step,
        value: value.is_finite().then_some(value),
    };
    steps.into_iter().map(row).collect()
}

/// Writes a folder with the scenario, its inputs, the tables that `fill` makes, and their report.
fn record(
    plan: &Plan,
    command: Command,
    out: &Path,
    observer: &dyn Observer,
    fill: impl FnOnce(&mut Folder, &mut Journal) -> Result<()>,
) -> Result<Results> {
    if Results::open_part(out).is_ok_and(|there| there.manifest.command != command) {
        return Err(Error::input(
            "this folder holds the result of another command, which would be lost",
            out.display(),
            "choose another folder with --out",
        ));
    }
    let (package, mut manifest) =
        (Package::new(plan, command, &[]), Manifest::new(command, &plan.title, plan.seed));
    manifest.unit = plan.settings.data.unit.clone();
    package.describe(&mut manifest);
    let mut folder = Folder::create(out, manifest, false)?;
    package.write(&mut folder)?;
    let chunks = folder.chunks(&[]);
    let mut journal = Journal::new(&chunks, observer);
    fill(&mut folder, &mut journal)?;
    super::finish(folder, journal, true)
}

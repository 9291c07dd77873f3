//! What advice and replays share: the scenario that was evaluated, the steps of a decision, and the result
//! folder.

use crate::data::{AvailableData, Data};
use crate::error::{Error, Result};
use crate::estimation::Status;
use crate::management::{Decision, Procedure};
use crate::problem::{Key, Problem};
use crate::results::tables::{Step, Tuned};
use crate::results::{Command, Folder, Manifest, Results};
use crate::scenario::{Package, Plan, Scenario};
use crate::study::journal::Journal;
use crate::study::observer::Observer;
use std::path::Path;

/// Returns the key and the tuned value of each tuning in a result.
pub fn tuned_values(results: &Results) -> Result<Vec<(Key, f64)>> {
    Ok(results
        .rows::<Tuned>()?
        .into_iter()
        .filter_map(|row| Some((crate::scenario::dotted_key(&row.key)?, row.setting)))
        .collect())
}

/// Returns the scenario that produced a result's tables by replicate. For a tuning, this is the tuned
/// scenario.
pub(super) fn evaluated_scenario(results: &Results) -> Result<Scenario> {
    Ok(Package::read(results)?.scenario().with_tuned_values(tuned_values(results)?))
}

pub(super) fn option_error(problem: Problem, option: &str) -> Error {
    problem.into_error(option)
}

/// Returns the status of a decision's assessment, or `None` if the procedure made no estimate and did not
/// fail.
pub(super) fn status(decision: &Decision) -> Option<String> {
    let has_estimate = decision.assessment.is_some_and(|found| found.is_known().holds(0));
    (has_estimate || decision.failed.holds(0))
        .then(|| Status::of(!decision.failed, decision.at_bound, 0).name().into())
}

/// Returns a row for each step of the decision in the first lane. If `available` is given, the rows include
/// the last value of each index that the procedure reads.
pub(super) fn steps(
    model: &str,
    procedure: &Procedure,
    data: &Data,
    available: Option<AvailableData>,
    decision: &Decision,
) -> Vec<Step> {
    let (outcome, succeeded) = (decision.outcome, !decision.failed.holds(0));
    let mut steps: Vec<(String, f64)> = vec![("last year of data".into(), decision.last_data_year.into())];
    for (available, index) in available
        .iter()
        .flat_map(|available| procedure.indices().into_iter().map(move |index| (available, index)))
        .filter(|&(_, index)| data.indices[index].age().is_none() && data.indices[index].length().is_none())
    {
        let last = available.whole_index(index).iter().rfind(|point| point.weight.first() > 0.0);
        steps.extend(last.map(|point| {
            (format!("last value of {}, in {}", data.indices[index].name, point.year), point.value.first())
        }));
    }
    if let Some(found) = decision.assessment.filter(|_| succeeded) {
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
    if let Some(points) = decision.reference_points.as_ref().filter(|_| succeeded) {
        let estimates = [
            ("estimated msy", points.msy),
            ("estimated b_msy", points.b_msy),
            ("estimated f_msy", points.f_msy),
        ];
        steps.extend(estimates.map(|(name, value)| (name.to_owned(), value.first())));
    }
    steps.extend(decision.steps.iter().map(|step| (step.name.clone(), step.value.first())));
    steps.push(("last TAC".into(), decision.last_tac.first()));
    steps.push((
        if succeeded { "the rule's advice" } else { "no answer, so on_failure gives" }.into(),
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
    steps.retain(|(_, value)| procedure.sets_tac() || value.is_finite());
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
pub(super) fn record(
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
    crate::study::single_run::finish(folder, journal, &crate::scenario::Output::default())
}

//! Applies a management procedure to the real data, with the same code that the closed loop uses.

use super::circumstances;
use super::record::{evaluated_scenario, option_error, record, status, steps};
use super::request::AdviceRequest;
use crate::data::AvailableData;
use crate::error::{Error, Result};
use crate::estimation::Fit;
use crate::estimation::diagnostics::Retrospective;
use crate::management::{Commands, Decision, EstimationMethod, Manager, Past, Procedure};
use crate::math::Batch;
use crate::problem::{Key, Problem};
use crate::results::tables::{Advised, CatchOption, Warning};
use crate::results::{Command, Results};
use crate::scenario::{Plan, Scenario, Setup};
use crate::study::journal::Journal;
use crate::study::observer::Observer;
use crate::study::request::Options;
use crate::study::weights::weighted_plan;
use crate::study::{acceptance, diagnostics};
use crate::uncertainty::FitContext;
use crate::units::{Year, trimmed};
use std::collections::BTreeMap;
use std::path::Path;

pub fn advise(
    scenario: &Scenario,
    request: &AdviceRequest,
    out: &Path,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Results> {
    let evaluated = request.evaluation.map(|results| match results.manifest.command {
        Command::Run | Command::Tune => evaluated_scenario(results)
            .and_then(|evaluated| Plan::new(&evaluated, &Setup::new(scenario, Commands::Idle))),
        _ => Err(Error::input(
            "this is not the result of a run or a tuning",
            results.folder().display(),
            "name the evaluation that tested the procedure",
        )),
    });
    let (tested, is_untuned) = (evaluated.transpose()?, scenario.is_untuned()?);
    // The estimator is built on the evaluation's conditioning years, so each fit matches what a replicate
    // would make from the same data.
    let scenario =
        scenario.for_advice(request.procedure, tested.as_ref().map(|tested| tested.past.start - 1))?;
    let plan = weighted_plan(&scenario, &Setup::new(&scenario, options.commands()))?;
    let mut procedure = plan.procedures[0].clone();
    if matches!(procedure.estimation_method, EstimationMethod::Perfect | EstimationMethod::Shortcut(_)) {
        let problem = Problem::new(
            "this procedure uses the true stock, which is unknown for a real fishery",
            "choose a procedure with a fitted estimator, or with none",
        );
        return Err(plan.locate(problem.under(&["procedures", &procedure.name, "estimator"])));
    }
    let year = year(&plan, request, tested.as_ref())?;
    let mut past = Past {
        start: plan
            .past
            .start
            .min(year - procedure.interval)
            .min(plan.past.agreed.keys().next().copied().unwrap_or(year)),
        first_decision: year,
        ..plan.past.clone()
    };
    let mut warnings = Vec::from_iter(is_untuned.then(|| "the scenario has a `[tuning]`, but this advice uses the untuned value. Name the result of `mse tune`, or its tuned.toml.".to_owned()));
    warnings.extend(
        past.agreed
            .get(&year)
            .map(|tac| format!("a TAC of {} is agreed for {year} already.", trimmed(*tac, 7))),
    );
    if let Some(tested) = &tested {
        let unknown = || {
            option_error(
                Problem::unknown(
                    "evaluated procedure",
                    &procedure.name,
                    tested.procedures.iter().map(|other| &other.name),
                ),
                "--results",
            )
        };
        procedure.initial_tac = tested
            .procedures
            .iter()
            .find(|other| other.name == procedure.name)
            .ok_or_else(unknown)?
            .initial_tac;
        if plan.settings.procedures[0].initial_tac.is_some() {
            procedure.initial_tac = plan.procedures[0].initial_tac;
        }
        check_first_capture(&plan, tested)?;
        past.agreed = tested.past.agreed.clone().into_iter().chain(past.agreed).collect();
        (past.start, past.first_decision) = (past.start.min(tested.past.start), tested.past.first_decision);
        past.known_until = tested.past.known_until;
        warnings.extend(differences_from_evaluation(&plan, tested, year));
    }
    // The last TAC has been in force since the last decision, which is less than an interval ago if none is due now.
    let last_decision = match year - past.first_decision {
        ..=0 => year - procedure.interval,
        elapsed => year - 1 - (elapsed - 1) % procedure.interval,
    };
    past.agreed.extend(
        request.last_tac.into_iter().flat_map(|tac| (last_decision..year).map(move |year| (year, tac))),
    );
    let (decision, tacs) = decide(&plan, &procedure, &past, year)?;
    warnings.extend(decision_warnings(&plan, &procedure, &past, &decision, &tacs));
    record(&plan, Command::Advise, out, observer, |_, journal| {
        plan.warnings.iter().chain(&plan.notes).for_each(|warning| journal.warn(warning.clone()));
        warnings
            .into_iter()
            .for_each(|message| journal.warn(Warning::new("procedures", &procedure.name, message)));
        let is_assumed = !past.agreed.contains_key(&(year - 1));
        let known: BTreeMap<Year, f64> = tacs
            .into_iter()
            .filter(|(year, _)| {
                past.agreed.contains_key(year) || (is_assumed && *year >= past.first_decision)
            })
            .collect();
        circumstances::check(
            &plan,
            &procedure,
            request,
            tested.as_ref().map(|tested| tested.past.start),
            year,
            &known,
            journal,
        )?;
        write(&plan, &procedure, year, &decision, journal)
    })
}

/// Checks that new data have not moved a length at first capture, which is fixed when a rule is first used.
fn check_first_capture(plan: &Plan, tested: &Plan) -> Result<()> {
    for new in &plan.data.catch_lengths {
        let old = tested.data.catch_lengths.iter().find(|old| old.name == new.name);
        let is_read = plan.procedures[0].indices().contains(new.series().end());
        if let Some(old) = old.filter(|old| is_read && old.first_capture != new.first_capture) {
            let problem = Problem::new(
                format!(
                    "the length at first capture is now {}, but the procedure was tested with {}",
                    new.first_capture, old.first_capture
                ),
                format!("set `first_capture = {}`", old.first_capture),
            );
            return Err(plan.locate(problem.under(&["data", "catch_lengths", &new.name])));
        }
    }
    Ok(())
}

/// Returns the year of the TAC, after checking that the procedure can set a TAC for that year.
fn year(plan: &Plan, request: &AdviceRequest, tested: Option<&Plan>) -> Result<Year> {
    let (last, lag) = (plan.past.recorded.all().next_year() - 1, plan.procedures[0].data_lag);
    let (earliest, year) =
        (tested.map_or(last + 1, |tested| tested.past.first_decision), request.year.unwrap_or(last + lag));
    let refuse = |message: String, fix: &str| Err(option_error(Problem::new(message, fix), "--year"));
    match () {
        () if plan.data.catch.is_empty() => Err(plan.locate(
            Problem::new(
                "there are no real data to advise on",
                "give `data.file`, with all the years of catch and not only the new ones",
            )
            .at("data"),
        )),
        () if !plan.procedures[0].sets_tac() => Err(plan.locate(
            Problem::new(
                "this procedure sets no TAC, and `mse advise` checks and reports a TAC",
                "use `mse replay` to see the controls that it sets",
            )
            .under(&["procedures", &plan.procedures[0].name, "rule"]),
        )),
        () if year - lag > last => refuse(
            format!("the TAC for {year} needs data through {}, and the catches end in {last}", year - lag),
            "add the years that are missing, or lengthen `data_lag`",
        ),
        () if year < earliest => refuse(
            format!("the first year for which this procedure can set a TAC is {earliest}"),
            "ask for a later year, or remove the later data to get advice for a past year",
        ),
        () => Ok(year),
    }
}

/// Returns the decision for `year` and the TAC in force in each earlier year. The earlier decisions are
/// repeated first, because each fit is warm-started from the previous one and a script may keep state.
fn decide(
    plan: &Plan,
    procedure: &Procedure,
    past: &Past,
    year: Year,
) -> Result<(Decision, BTreeMap<Year, f64>)> {
    let (mut manager, mut tacs) = (
        Manager::new(procedure, past, Batch::nth(plan.seed, 1, 0), procedure.first_fit(past)),
        BTreeMap::new(),
    );
    let decide = |manager: &mut Manager, year| {
        manager
            .decide(procedure.available_data(&past.recorded, year), None)
            .map_err(|problem| plan.locate(problem))
    };
    for earlier in past.start..year {
        let decision = manager.is_due().then(|| decide(&mut manager, earlier)).transpose()?;
        tacs.insert(earlier, manager.end_year(decision.as_ref()).0.first());
    }
    manager.explains = true;
    Ok((decide(&mut manager, year)?, tacs))
}

/// Returns a warning for each way in which this request differs from what the evaluation tested.
fn differences_from_evaluation(plan: &Plan, tested: &Plan, year: Year) -> Vec<String> {
    let (name, procedure) = (&plan.procedures[0].name, &plan.procedures[0]);
    let mut keys = vec![Key::of(&["procedures", name])];
    keys.extend(
        plan.settings.procedures[0].estimator.iter().map(|estimator| Key::of(&["estimators", estimator])),
    );
    let hash = |plan: &Plan, key: &Key| {
        plan.fingerprints.of(&[&key.0.iter().map(String::as_str).collect::<Vec<_>>()], ())
    };
    let mut messages: Vec<String> = keys
        .iter()
        .filter(|key| hash(plan, key) != hash(tested, key))
        .map(|key| {
            format!("`{key}` has changed since the evaluation, so this is not the procedure that was tested.")
        })
        .collect();
    if plan.data_settings() != tested.data_settings() {
        messages.push("`[data]` has changed since the evaluation in more than its files, so this may not be the procedure that was tested.".into());
    }
    let (old, new) =
        (tested.past.recorded.all(), plan.past.recorded.through(tested.past.recorded.all().next_year() - 1));
    let is_revised = |&index: &usize| {
        let values = |available: AvailableData, index| {
            available.index(index).iter().map(|point| (point.year, point.value.first())).collect::<Vec<_>>()
        };
        let label = plan.data.indices[index].label();
        tested
            .data
            .indices
            .iter()
            .position(|series| series.label() == label)
            .is_none_or(|tested_index| values(old, tested_index) != values(new, index))
    };
    if old.catch() != new.catch() || procedure.indices().iter().any(is_revised) {
        messages.push("catches or index values that the evaluation used have since been revised. If an index was rescaled, it cannot be compared with its simulated range.".into());
    }
    if (year - tested.past.first_decision) % procedure.interval != 0 {
        messages.push(format!(
            "no TAC is due in {year}: the procedure was tested with a TAC every {} years from {}.",
            procedure.interval, tested.past.first_decision
        ));
    }
    messages
}

/// Returns warnings about a failed decision, about TACs that had to be assumed, and about the fit.
fn decision_warnings(
    plan: &Plan,
    procedure: &Procedure,
    past: &Past,
    decision: &Decision,
    tacs: &BTreeMap<Year, f64>,
) -> Vec<String> {
    let (year, mut messages) = (decision.last_data_year + procedure.data_lag, Vec::new());
    messages.extend(procedure.unit_warning(&plan.data).into_iter().chain(decision.warning.map(String::from)));
    if decision.failed.holds(0) {
        messages.push("THE PROCEDURE GAVE NO ANSWER: its fit failed, or its rule lacks data. This TAC comes from `on_failure`.".into());
    }
    if !past.agreed.contains_key(&(year - 1)) {
        let source = match plan.settings.procedures[0].initial_tac {
            _ if year > past.first_decision => "what the procedure would have set",
            Some(_) => "its `initial_tac`",
            None => "the last catch",
        };
        messages.push(format!(
            "the TAC in force is taken to be {source}, {}. If it was different, give --last-tac.",
            trimmed(decision.last_tac.first(), 7)
        ));
    }
    let projects_stock = matches!(procedure.estimation_method, EstimationMethod::Model(_));
    let is_assumed = |tac_year: Year| {
        projects_stock && !past.agreed.contains_key(&tac_year) && past.catch_in(tac_year).is_none()
    };
    messages.extend(tacs.range(..year - 1).filter(|&(&tac_year, _)| is_assumed(tac_year)).map(|(tac_year, tac)| {
        format!(
            "the TAC of {tac_year} is taken to be {}. If it was different, give it in `simulation.agreed_tacs`.",
            trimmed(*tac, 7)
        )
    }));
    if let EstimationMethod::Model(estimator) = &procedure.estimation_method {
        let available = procedure.available_data(&past.recorded, year);
        for fit in Fit::new(estimator, available).iter() {
            messages.extend(fit.warnings(&plan.data, available));
            messages.extend(acceptance_warning(plan, fit, available));
        }
    }
    messages
}

/// Returns a warning if the fit behind the advice is a SPiCT fit that misses ICES's criteria.
fn acceptance_warning(plan: &Plan, fit: &Fit, available: AvailableData) -> Option<String> {
    let name = plan.settings.procedures[0]
        .estimator
        .as_ref()
        .filter(|_| fit.estimator.continuous_time().is_some())?;
    let recorded = &available.to_owned();
    let subject = FitContext { fit, reweighting: None, data: &plan.data, recorded, seed: plan.seed };
    acceptance::warning(&acceptance::criteria(
        name,
        subject,
        &Retrospective::new(fit, recorded, diagnostics::peels(plan, name, fit)),
    ))
}

fn write(
    plan: &Plan,
    procedure: &Procedure,
    year: Year,
    decision: &Decision,
    journal: &mut Journal,
) -> Result<()> {
    journal.tables.table(steps(
        "",
        procedure,
        &plan.data,
        Some(procedure.available_data(&plan.past.recorded, year)),
        decision,
    ))?;
    journal.tables.table(decision.options.iter().filter(|_| !decision.failed.holds(0)).map(|option| {
        CatchOption {
            basis: option.basis.into(),
            year,
            catch: option.catch,
            f_bar: option.f_bar,
            spawning_biomass: option.spawning_biomass,
            next_spawning_biomass: option.next_spawning_biomass,
            tac_change: Some(option.catch / decision.last_tac.first() - 1.0)
                .filter(|change| change.is_finite()),
        }
    }))?;
    journal.tables.table([Advised {
        procedure: procedure.name.clone(),
        year,
        last_data_year: decision.last_data_year,
        status: status(decision),
        last_tac: decision.last_tac.first(),
        advice: decision.outcome.advice.first(),
        limit: decision.outcome.limit(0).map(str::to_owned),
        tac: decision.outcome.tac.first(),
    }])
}

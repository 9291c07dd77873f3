//! Reruns one replicate of a result, and records its true state, assessments and decisions year by year.

use super::record::{evaluated_scenario, option_error, record, status, steps};
use crate::error::{Error, Result};
use crate::math::Batch;
use crate::problem::Problem;
use crate::results::replicates::{Formatter, TABLES, text_of_batch};
use crate::results::tables::{Replayed, Warning};
use crate::results::{Command, Results, VERSION, unguarded};
use crate::scenario::{Plan, Scenario, Setup};
use crate::simulation::{ClosedLoop, YearRecord};
use crate::study::journal::Journal;
use crate::study::observer::Observer;
use crate::study::prepare::Prepared;
use crate::study::request::Options;
use crate::study::weights::weighted_plan;
use crate::study::{analyses, sweep};
use csv::StringRecord;
use std::path::Path;

pub struct ReplaySelection<'a> {
    /// The replicate's number, counted from 1.
    pub replicate: usize,
    /// The procedure to replay. By default all are replayed.
    pub procedure: Option<&'a str>,
    pub operating_model: Option<&'a str>,
    /// The case to replay, if the result is a sweep.
    pub case: Option<&'a str>,
}

fn scenario(results: &Results, case: Option<&str>, setup: &Setup) -> Result<Scenario> {
    let scenario = evaluated_scenario(results)?;
    match (results.manifest.command, case) {
        (Command::Run | Command::Tune, None) => Ok(scenario),
        (Command::Sweep, Some(name)) => {
            let cases = sweep::cases(&Plan::new(&scenario, setup)?)?.cases;
            let unknown = || {
                option_error(
                    Problem::new(format!("the sweep has no case `{name}`"), "take a name from cases.csv"),
                    "--case",
                )
            };
            Ok(cases.iter().find(|case| case.name == name).ok_or_else(unknown)?.of(&scenario))
        }
        (Command::Sweep, None) => {
            Err(option_error(Problem::new("a sweep has several cases", "name one from cases.csv"), "--case"))
        }
        (Command::Run | Command::Tune, Some(_)) => {
            Err(option_error(Problem::new("only a sweep has cases", "leave out --case"), "--case"))
        }
        _ => Err(Error::input(
            "this result has no replicates",
            results.folder().display(),
            "name the result of a run, a sweep or a tuning",
        )),
    }
}

/// Keeps only the item named `wanted`, or every item if no name is given.
fn retain_named<T>(
    all: &mut Vec<T>,
    name: impl Fn(&T) -> &str,
    wanted: Option<&str>,
    kind: &str,
) -> Result<()> {
    let Some(wanted) = wanted else { return Ok(()) };
    let unknown = option_error(
        Problem::unknown(kind, wanted, all.iter().map(&name)),
        &format!("--{}", kind.replace(' ', "-")),
    );
    all.retain(|item| name(item) == wanted);
    if all.is_empty() { Err(unknown) } else { Ok(()) }
}

pub fn replay(
    results: &Results,
    selection: &ReplaySelection,
    out: &Path,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Results> {
    let setup = Setup::new(&evaluated_scenario(results)?, options.commands());
    let mut plan = weighted_plan(&scenario(results, selection.case, &setup)?, &setup)?;
    if plan.procedures.is_empty() || !(1..=plan.horizon.replicates).contains(&selection.replicate) {
        let count = if plan.procedures.is_empty() { 0 } else { plan.horizon.replicates };
        return Err(option_error(
            Problem::new(
                format!("the result's closed loop has {count} replicates"),
                "name one of them, counted from 1",
            ),
            "--replicate",
        ));
    }
    retain_named(&mut plan.procedures, |procedure| &procedure.name, selection.procedure, "procedure")?;
    let mut prepared = Prepared::new(&plan, &setup)?;
    retain_named(&mut prepared.models, |model| &model.name, selection.operating_model, "operating model")?;
    let drawn: Vec<String> = prepared
        .models
        .iter()
        .filter_map(|model| plan.model_origins.get(&model.name)?.analysis.clone())
        .collect();
    plan.settings.uncertainty.retain(|name, _| drawn.contains(name));
    record(&plan, Command::Replay, out, observer, |folder, journal| {
        let mut scratch_journal = Journal::new(journal.chunks, &crate::study::observer::Silent);
        let draws = analyses::run(&plan, &prepared, None, &mut scratch_journal)?;
        analyses::condition_models(&plan, &mut prepared, &draws, &mut scratch_journal)?;
        let mut closed_loop = ClosedLoop::new(plan.context(), &prepared.models, &prepared.shortcuts);
        closed_loop.explains = true;
        let (batch, formatter) = (
            Batch { seed: plan.seed, first: selection.replicate - 1, size: 1 },
            Formatter::new(&closed_loop, selection.replicate),
        );
        let mut rows = Vec::new();
        for number in 0..closed_loop.tasks_in_a_batch() {
            let record =
                closed_loop.run(closed_loop.task(batch, number)).map_err(|problem| plan.locate(problem))?;
            rows.push(formatter.rows(&record));
            let model = &prepared.models[record.task.model];
            for (procedure, future) in plan.procedures[record.task.procedures].iter().zip(&record.futures) {
                journal.tables.table(
                    future.iter().map(|year| row([&model.name, &procedure.name], selection.replicate, year)),
                )?;
                journal.tables.table(
                    future
                        .iter()
                        .flat_map(|year| &year.decision)
                        .flat_map(|decision| steps(&model.name, procedure, &plan.data, None, decision)),
                )?;
            }
        }
        for (table, (name, header)) in TABLES.into_iter().enumerate() {
            let text: Vec<u8> = text_of_batch(&rows, table).flatten().collect();
            compare(results, name, header, &text, selection, journal)?;
            folder.append(name, header, &text)?;
        }
        Ok(())
    })
}

fn row(
    [model, procedure]: [&String; 2],
    replicate: usize,
    YearRecord { stock, tac, decision, .. }: &YearRecord,
) -> Replayed {
    let decision = decision.as_ref();
    let found =
        decision.filter(|decision| !decision.failed.holds(0)).and_then(|decision| decision.assessment);
    Replayed {
        operating_model: model.clone(),
        procedure: procedure.clone(),
        replicate,
        year: stock.year,
        biomass: stock.biomass.first(),
        b_ratio: stock.b_ratio.first(),
        f_ratio: stock.f_ratio.first(),
        last_data_year: decision.map(|decision| decision.last_data_year),
        status: decision.and_then(status),
        estimated_biomass: found
            .map(|assessment| assessment.biomass.first())
            .filter(|value| value.is_finite()),
        estimated_b_ratio: found
            .map(|assessment| assessment.b_ratio.first())
            .filter(|value| value.is_finite()),
        advice: decision.map(|decision| decision.outcome.advice.first()).filter(|advice| advice.is_finite()),
        limit: decision.and_then(|decision| decision.outcome.limit(0)).map(str::to_owned),
        tac: Some(tac.first()).filter(|tac| tac.is_finite()),
        catch: stock.catch.first(),
    }
}

/// Checks that the replayed rows match the stored rows, so that the replay explains the replicate that was
/// really run. A mismatch is only a warning if another version made the result.
fn compare(
    results: &Results,
    table: &str,
    header: &str,
    rows: &[u8],
    selection: &ReplaySelection,
    journal: &mut Journal,
) -> Result<()> {
    let is_left_out =
        results.manifest.written_replicates.is_some_and(|written| selection.replicate > written);
    if is_left_out || !results.file_of_table(table).is_some_and(|file| results.has(file)) {
        return Ok(());
    }
    let column_index = |name: &str| header.split(',').position(|column| column == name);
    let cell_matches = |row: &StringRecord, name: &str, wanted: Option<&str>| {
        wanted
            .zip(column_index(name).and_then(|i| row.get(i)))
            .is_none_or(|(wanted, cell)| unguarded(cell) == wanted)
    };
    let number = |row: &StringRecord| {
        column_index("replicate").and_then(|i| row.get(i)?.parse::<usize>().ok()).unwrap_or(0)
    };
    let stored = csv::Reader::from_reader(results.table_text(table)?)
        .into_records()
        .map_while(std::result::Result::ok)
        .take_while(|row| number(row) <= selection.replicate)
        .filter(|row| {
            number(row) == selection.replicate
                && cell_matches(row, "procedure", selection.procedure)
                && cell_matches(row, "operating_model", selection.operating_model)
        });
    if stored.eq(csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(rows)
        .into_records()
        .map_while(std::result::Result::ok))
    {
        return Ok(());
    }
    let message = format!("the replay does not reproduce the stored rows of {table}");
    if results.manifest.version == VERSION {
        return Err(Error::missed(format!("{message}. `mse verify` shows where they differ.")));
    }
    journal.warn(Warning::new(
        "output",
        "replay",
        format!(
            "{message} to the last digit: mse {} made them, and this is {VERSION}.",
            results.manifest.version
        ),
    ));
    Ok(())
}

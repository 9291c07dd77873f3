//! Runs one replicate of a result again, and shows all that happened in it.

use super::{as_evaluated, record, refusal, status, steps};
use crate::error::{Error, Result};
use crate::math::Batch;
use crate::problem::Problem;
use crate::results::replicates::{Formatter, TABLES, text_of_batch};
use crate::results::tables::{Replayed, Warning};
use crate::results::{Command, Results, VERSION, unguarded};
use crate::scenario::{Plan, Scenario, Setup};
use crate::simulation::{ClosedLoop, YearRecord};
use crate::study::{Journal, Observer, Options, Prepared, analyses, sweep};
use csv::StringRecord;
use std::path::Path;

pub struct ReplaySelection<'a> {
    /// Counted from 1.
    pub replicate: usize,
    /// By default every one.
    pub procedure: Option<&'a str>,
    pub operating_model: Option<&'a str>,
    /// Of a sweep.
    pub case: Option<&'a str>,
}

fn scenario(results: &Results, case: Option<&str>, setup: &Setup) -> Result<Scenario> {
    let scenario = as_evaluated(results)?;
    match (results.manifest.command, case) {
        (Command::Run | Command::Tune, None) => Ok(scenario),
        (Command::Sweep, Some(name)) => {
            let cases = sweep::cases(&Plan::new(&scenario, setup)?)?.cases;
            let unknown = || {
                refusal(
                    Problem::new(format!("the sweep has no case `{name}`"), "take a name from cases.csv"),
                    "--case",
                )
            };
            Ok(cases.iter().find(|case| case.name == name).ok_or_else(unknown)?.of(&scenario))
        }
        (Command::Sweep, None) => {
            Err(refusal(Problem::new("a sweep has several cases", "name one from cases.csv"), "--case"))
        }
        (Command::Run | Command::Tune, Some(_)) => {
            Err(refusal(Problem::new("only a sweep has cases", "leave it out"), "--case"))
        }
        _ => Err(Error::input(
            "this result has no replicates",
            results.folder().display(),
            "name that of a run, a sweep or a tuning",
        )),
    }
}

/// Keeps the one that is named, or all.
fn keep<T>(all: &mut Vec<T>, name: impl Fn(&T) -> &str, wanted: Option<&str>, kind: &str) -> Result<()> {
    let Some(wanted) = wanted else { return Ok(()) };
    let unknown = refusal(
        Problem::unknown(kind, wanted, all.iter().map(&name)),
        &format!("--{}", kind.replace(' ', "-")),
    );
    all.retain(|own| name(own) == wanted);
    if all.is_empty() { Err(unknown) } else { Ok(()) }
}

pub fn replay(
    results: &Results,
    choice: &ReplaySelection,
    out: &Path,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Results> {
    let setup = Setup::new(&as_evaluated(results)?, options.commands());
    let mut plan = Plan::new(&scenario(results, choice.case, &setup)?, &setup)?;
    if plan.procedures.is_empty() || !(1..=plan.horizon.replicates).contains(&choice.replicate) {
        let count = if plan.procedures.is_empty() { 0 } else { plan.horizon.replicates };
        return Err(refusal(
            Problem::new(
                format!("the result's closed loop has {count} replicates"),
                "name one of them, counted from 1",
            ),
            "--replicate",
        ));
    }
    keep(&mut plan.procedures, |own| &own.name, choice.procedure, "procedure")?;
    let mut prepared = Prepared::new(&plan, &setup)?;
    keep(&mut prepared.models, |own| &own.name, choice.operating_model, "operating model")?;
    let drawn: Vec<String> = prepared
        .models
        .iter()
        .filter_map(|model| plan.model_origins.get(&model.name)?.analysis.clone())
        .collect();
    plan.settings.uncertainty.retain(|name, _| drawn.contains(name));
    record(&plan, Command::Replay, out, observer, |folder, journal| {
        let mut aside = Journal::new(journal.chunks, &crate::study::Silent);
        let draws = analyses::run(&plan, &prepared, None, &mut aside)?;
        analyses::condition_models(&plan, &mut prepared, &draws, &mut aside)?;
        let mut closed_loop = ClosedLoop::new(plan.context(), &prepared.models, &prepared.shortcuts);
        closed_loop.explains = true;
        let (batch, formatter) = (
            Batch { seed: plan.seed, first: choice.replicate - 1, size: 1 },
            Formatter::new(&closed_loop, choice.replicate),
        );
        let mut rows = Vec::new();
        for number in 0..closed_loop.tasks_in_a_batch() {
            let record =
                closed_loop.run(closed_loop.task(batch, number)).map_err(|problem| plan.locate(problem))?;
            rows.push(formatter.rows(&record));
            let model = &prepared.models[record.task.model];
            for (procedure, future) in plan.procedures[record.task.procedures].iter().zip(&record.futures) {
                journal.tables.table(
                    future.iter().map(|year| row([&model.name, &procedure.name], choice.replicate, year)),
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
            compare(results, name, header, &text, choice, journal)?;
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
    let found = decision.filter(|own| !own.failed.holds(0)).and_then(|own| own.assessment);
    Replayed {
        operating_model: model.clone(),
        procedure: procedure.clone(),
        replicate,
        year: stock.year,
        biomass: stock.biomass.first(),
        b_ratio: stock.b_ratio.first(),
        f_ratio: stock.f_ratio.first(),
        last_data_year: decision.map(|own| own.last_data_year),
        status: decision.and_then(status),
        estimated_biomass: found.map(|own| own.biomass.first()).filter(|value| value.is_finite()),
        estimated_b_ratio: found.map(|own| own.b_ratio.first()).filter(|value| value.is_finite()),
        advice: decision.map(|own| own.outcome.advice.first()),
        limit: decision.and_then(|own| own.outcome.limit(0)).map(str::to_owned),
        tac: tac.first(),
        catch: stock.catch.first(),
    }
}

/// A replay that is not the stored replicate would explain something that never happened.
fn compare(
    results: &Results,
    table: &str,
    header: &str,
    rows: &[u8],
    choice: &ReplaySelection,
    journal: &mut Journal,
) -> Result<()> {
    let is_left_out = results.manifest.written_replicates.is_some_and(|written| choice.replicate > written);
    if is_left_out || !results.manifest.tables.contains_key(table) || !results.has(table) {
        return Ok(());
    }
    let place = |name: &str| header.split(',').position(|own| own == name);
    let is = |row: &StringRecord, name: &str, wanted: Option<&str>| {
        wanted
            .zip(place(name).and_then(|i| row.get(i)))
            .is_none_or(|(wanted, cell)| unguarded(cell) == wanted)
    };
    let number =
        |row: &StringRecord| place("replicate").and_then(|i| row.get(i)?.parse::<usize>().ok()).unwrap_or(0);
    let stored = csv::Reader::from_reader(results.file(table)?)
        .into_records()
        .map_while(std::result::Result::ok)
        .take_while(|row| number(row) <= choice.replicate)
        .filter(|row| {
            number(row) == choice.replicate
                && is(row, "procedure", choice.procedure)
                && is(row, "operating_model", choice.operating_model)
        });
    if stored.eq(csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(rows)
        .into_records()
        .map_while(std::result::Result::ok))
    {
        return Ok(());
    }
    let message = format!("the replay does not give the stored rows of {table}");
    if results.manifest.version == VERSION {
        return Err(Error::Missed(format!("{message}. `mse verify` shows where they differ.")));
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

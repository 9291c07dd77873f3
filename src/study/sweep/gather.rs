//! The tables of a sweep, from those of its cases.

use super::Outcome;
use crate::error::{Error, Result};
use crate::metrics::{Better, HEADLINE};
use crate::results::tables::{BY_CASE, Difference, Ending, Metric, Reversal, Warning};
use crate::results::{Folder, TableSet, guarded};
use crate::scenario::{Case, Plan, Sweep};
use crate::study::{Journal, judge};
use crate::units::counted;
use indexmap::IndexMap;
use std::collections::HashMap;

pub fn write(
    base: &Plan,
    sweep: &Sweep,
    outcome: &dyn Fn(usize) -> Result<Outcome>,
    folder: &mut Folder,
    journal: &mut Journal,
) -> Result<()> {
    let cells = |case: &Case| sweep.keys.iter().map(|key| case.cell(key, &base.merged)).collect::<Vec<_>>();
    let (unchanged, mut reference) = (cells(&Case::unchanged()), None);
    // The case that is the scenario as written, or else the first that finished.
    for number in
        sweep.cases.iter().position(|case| cells(case) == unchanged).into_iter().chain(0..sweep.cases.len())
    {
        if let Ok(tables) = outcome(number)? {
            journal.tables.table(tables.rows::<Metric>()?)?;
            reference = Some((number, Ranking::of(&tables)?));
            break;
        }
    }
    let heads: Vec<String> = ["case".into()]
        .into_iter()
        .chain(sweep.keys.iter().map(|key| guarded(&key.to_string()).into()))
        .collect();
    let mut digest = Digest::default();
    for (number, case) in sweep.cases.iter().enumerate() {
        let outcome = outcome(number)?;
        let is_reference = reference.as_ref().is_some_and(|(own, _)| *own == number);
        let ending = Ending {
            finished: outcome.is_ok(),
            is_reference,
            message: outcome.as_ref().err().cloned().unwrap_or_default(),
        };
        let mut tables = outcome.unwrap_or_default();
        if let Some((_, ranking)) = &reference {
            tables.table(ranking.reversals(tables.rows()?))?;
        }
        tables.table([ending])?;
        digest.add(case, tables.rows()?);
        folder.add(&judge(base, case, &base.merged, &tables)?)?;
        let labels: Vec<String> = [guarded(&case.name).into()].into_iter().chain(cells(case)).collect();
        for (own, gathered) in BY_CASE.into_iter().filter(|(own, _)| !tables.text(own).is_empty()) {
            let [header, rows] = labelled(tables.text(own), &heads, &labels)
                .map_err(|error| Error::Failure(format!("cannot make {gathered}: {error}")))?;
            folder.append(gathered, &String::from_utf8_lossy(&header), &rows)?;
        }
    }
    digest.warnings(sweep.cases.len()).for_each(|warning| journal.warn(warning));
    Ok(())
}

/// A table's header and rows, with further columns before its own.
fn labelled(table: &str, heads: &[String], labels: &[String]) -> csv::Result<[Vec<u8>; 2]> {
    let (mut header, mut rows) = (Vec::new(), Vec::new());
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    csv::Writer::from_writer(&mut header)
        .write_record(heads.iter().map(String::as_str).chain(reader.headers()?))?;
    let mut writer = csv::Writer::from_writer(&mut rows);
    reader
        .records()
        .try_for_each(|record| writer.write_record(labels.iter().map(String::as_str).chain(&record?)))?;
    drop(writer);
    Ok([header, rows])
}

/// How the reference case orders each pair of procedures, on the leading metrics that have a better side.
struct Ranking(HashMap<[String; 4], (Better, Difference)>);

fn pair(row: &Difference) -> [String; 4] {
    [&row.operating_model, &row.metric, &row.procedure, &row.minus].map(String::clone)
}

impl Ranking {
    fn of(tables: &TableSet) -> Result<Self> {
        let metrics: Vec<Metric> = tables.rows()?;
        let ranked = |row: Difference| {
            let metric = metrics.iter().find(|own| {
                own.metric == row.metric && (own.declared || HEADLINE.contains(&own.metric.as_str()))
            })?;
            Some((pair(&row), (metric.better?, row)))
        };
        Ok(Self(tables.rows()?.into_iter().filter_map(ranked).collect()))
    }

    fn reversals(&self, differences: Vec<Difference>) -> Vec<Reversal> {
        let is_clear = |row: &Difference| row.value.abs() > 2.0 * row.mc_se.unwrap_or(0.0) + 1e-12;
        let reversal = |now: Difference| {
            let (better, then) = self.0.get(&pair(&now)).filter(|(_, then)| then.value * now.value < 0.0)?;
            let is_clear = is_clear(&now) && is_clear(then);
            let (ahead, behind) = if (now.value > 0.0) == (*better == Better::Higher) {
                (now.procedure, now.minus)
            } else {
                (now.minus, now.procedure)
            };
            Some(Reversal {
                operating_model: now.operating_model,
                metric: now.metric,
                ahead,
                behind,
                lead: now.value.abs(),
                mc_se: now.mc_se,
                is_clear,
            })
        };
        differences.into_iter().filter_map(reversal).collect()
    }
}

/// The cases' warnings, with those that differ only in their numbers taken as one.
#[derive(Default)]
struct Digest(IndexMap<String, Recurring>);

struct Recurring {
    first: Warning,
    case: String,
    count: usize,
}

impl Digest {
    fn add(&mut self, case: &Case, warnings: Vec<Warning>) {
        for first in warnings {
            // A procedure's mishaps are one list, of which the longest says most.
            let is_a_list = first.subject.starts_with("procedures.") && first.message.contains('%');
            let words =
                first.subject.clone() + &first.message.replace(|c: char| is_a_list || !c.is_alphabetic(), "");
            let known = self.0.entry(words).or_insert(Recurring {
                first: first.clone(),
                case: case.name.clone(),
                count: 0,
            });
            known.count += 1;
            if is_a_list && first.message.len() > known.first.message.len() {
                (known.first, known.case) = (first, case.name.clone());
            }
        }
    }

    fn warnings(self, cases: usize) -> impl Iterator<Item = Warning> {
        self.0.into_values().map(move |Recurring { first, case, count }| Warning {
            message: format!(
                "in {} of {} cases, as in case {case}: {}",
                counted(count.min(cases)),
                counted(cases),
                first.message
            ),
            ..first
        })
    }
}

//! Combines the tables of a sweep's cases.

use crate::error::Result;
use crate::metrics::{Better, HEADLINE};
use crate::results::tables::{Difference, Ending, Metric, Reversal, Warning};
use crate::results::{CaseColumns, Folder, TableSet, guarded};
use crate::scenario::{Case, Plan, Sweep};
use crate::study::journal::Journal;
use crate::study::single_run::judge;
use crate::study::stages::Summary;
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
    // The reference case is the scenario as written, or else the first case that finished.
    for number in
        sweep.cases.iter().position(|case| cells(case) == unchanged).into_iter().chain(0..sweep.cases.len())
    {
        if let Ok(Summary { tables, .. }) = outcome(number)? {
            journal.tables.table(tables.rows::<Metric>().to_vec())?;
            reference = Some((number, Ranking::of(&tables)));
            break;
        }
    }
    let headers: Vec<String> = ["case".into()]
        .into_iter()
        .chain(sweep.keys.iter().map(|key| guarded(&key.to_string()).into()))
        .collect();
    let mut warning_groups = WarningGroups::default();
    for (number, case) in sweep.cases.iter().enumerate() {
        let outcome = outcome(number)?;
        let is_reference =
            reference.as_ref().is_some_and(|(reference_number, _)| *reference_number == number);
        let ending = Ending {
            finished: outcome.is_ok(),
            is_reference,
            message: outcome.as_ref().err().cloned().unwrap_or_default(),
        };
        let Summary { mut tables, event_warnings } = outcome.unwrap_or_default();
        if let Some((_, ranking)) = &reference {
            tables.table(ranking.reversals(tables.rows()))?;
        }
        tables.table([ending])?;
        warning_groups.add(case, tables.rows(), &event_warnings);
        folder.add(judge(base, case, &base.merged, &tables)?)?;
        let labels: Vec<String> = [guarded(&case.name).into()].into_iter().chain(cells(case)).collect();
        folder.add_case(&CaseColumns { headers: &headers, values: &labels }, &tables)?;
    }
    warning_groups.warnings(sweep.cases.len()).for_each(|warning| journal.warn(warning));
    Ok(())
}

/// The reference case's ranking of each pair of procedures, on each headline or declared metric for which
/// higher or lower is better.
struct Ranking(HashMap<[String; 4], (Better, Difference)>);

fn pair(row: &Difference) -> [String; 4] {
    [&row.operating_model, &row.metric, &row.procedure, &row.minus].map(String::clone)
}

impl Ranking {
    fn of(tables: &TableSet) -> Self {
        let metrics: &[Metric] = tables.rows();
        let ranked = |row: &Difference| {
            let metric = metrics.iter().find(|metric| {
                metric.metric == row.metric && (metric.declared || HEADLINE.contains(&metric.metric.as_str()))
            })?;
            Some((pair(row), (metric.better?, row.clone())))
        };
        Self(tables.rows().iter().filter_map(ranked).collect())
    }

    /// Returns the pairs of procedures that a case ranks in the opposite order to the reference case. A
    /// reversal is clear if both differences exceed twice their Monte Carlo standard errors.
    fn reversals(&self, differences: &[Difference]) -> Vec<Reversal> {
        let is_clear = |row: &Difference| row.value.abs() > 2.0 * row.mc_se.unwrap_or(0.0) + 1e-12;
        let reversal = |current: Difference| {
            let (better, reference) =
                self.0.get(&pair(&current)).filter(|(_, reference)| reference.value * current.value < 0.0)?;
            let is_clear = is_clear(&current) && is_clear(reference);
            let (ahead, behind) = if (current.value > 0.0) == (*better == Better::Higher) {
                (current.procedure, current.minus)
            } else {
                (current.minus, current.procedure)
            };
            Some(Reversal {
                operating_model: current.operating_model,
                metric: current.metric,
                ahead,
                behind,
                lead: current.value.abs(),
                mc_se: current.mc_se,
                is_clear,
            })
        };
        differences.iter().cloned().filter_map(reversal).collect()
    }
}

/// The warnings of all cases. Warnings that differ only in their numbers are grouped.
#[derive(Default)]
struct WarningGroups(IndexMap<String, WarningGroup>);

struct WarningGroup {
    first: Warning,
    case: String,
    count: usize,
}

impl WarningGroups {
    fn add(&mut self, case: &Case, warnings: &[Warning], event_warnings: &[usize]) {
        for (row, first) in warnings.iter().enumerate() {
            // A procedure's event warnings form one group, and the longest is kept because it lists the most.
            let lists_events = event_warnings.contains(&row);
            let group_key = first.subject.clone()
                + &first.message.replace(|c: char| lists_events || !c.is_alphabetic(), "");
            let group = self.0.entry(group_key).or_insert(WarningGroup {
                first: first.clone(),
                case: case.name.clone(),
                count: 0,
            });
            group.count += 1;
            if lists_events && first.message.len() > group.first.message.len() {
                (group.first, group.case) = (first.clone(), case.name.clone());
            }
        }
    }

    fn warnings(self, cases: usize) -> impl Iterator<Item = Warning> {
        self.0.into_values().map(move |WarningGroup { first, case, count }| Warning {
            message: format!(
                "in {} of {} cases, for example case {case}: {}",
                counted(count.min(cases)),
                counted(cases),
                first.message
            ),
            ..first
        })
    }
}

/// A case's tables, or why it failed.
pub(super) type Outcome = std::result::Result<Summary, String>;

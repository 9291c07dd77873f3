//! Decides whether a result met all the checks and tuning targets of its scenario.

use super::stored::Results;
use super::tables::{CASES, Check, Ending, Table, Tuned, TuningStatus};
use crate::error::{Error, Result};
use crate::units::{limits, plural, rounded};

/// The maximum number of failures of each kind that a message lists.
const MAX_LISTED: usize = 10;

fn listing(
    heading: &str,
    failures: impl Iterator<Item = Result<Option<String>>>,
    noun: &str,
    table: &str,
) -> Result<Option<String>> {
    let (mut count, mut lines) = (0, String::new());
    for failure in failures.filter_map(Result::transpose) {
        count += 1;
        if count <= MAX_LISTED {
            lines += &format!("\n  {}", failure?.replace('\n', "\n  "));
        }
    }
    Ok((count > 0).then(|| format!("{} {heading} (see {table}):{lines}", plural(count, noun))))
}

impl Results {
    /// Returns an error if a case of a sweep failed, a check was missed, or a tuning target was not met.
    pub(crate) fn check_targets(&self) -> Result<()> {
        let names = self.stream::<super::tables::CaseName>(CASES)?;
        let cases = self.stream::<Ending>(CASES)?.zip(names).map(|(ending, name)| {
            let (ending, name) = (ending?, name?);
            Ok((!ending.finished).then(|| format!("case {}: {}", name.case, ending.message)))
        });
        let checks = self
            .stream::<Check>(Check::FILE)?
            .map(|row| row.map(|row| (!row.passed).then(|| format!("{}: {}", row.check, row.sentence()))));
        let tuned: Vec<Tuned> = self.rows()?;
        let tunings = tuned.chunk_by(|a, b| a.tuning == b.tuning).map(|rows| Ok(tuning_failure(rows)));
        let failed = listing("failed", cases, "case", CASES)?;
        let missed = [
            listing("missed a check", checks, "value", Check::FILE)?,
            listing("missed its target", tunings, "tuning", Tuned::FILE)?,
        ];
        let message = [&failed].into_iter().chain(&missed).flatten().cloned().collect::<Vec<_>>().join("\n");
        match failed {
            Some(_) => Err(Error::failure(message)),
            None if message.is_empty() => Ok(()),
            None => Err(Error::missed(message)),
        }
    }
}

fn tuning_failure(rows: &[Tuned]) -> Option<String> {
    let (Tuned { tuning, status, .. }, settings) = (&rows[0], Tuned::settings(rows));
    let (opening, value): (_, fn(&Tuned) -> Option<f64>) = match status {
        TuningStatus::Met => return None,
        TuningStatus::Unreachable => {
            ("the metric does not cross its target anywhere in the range. The nearest value is", |row| {
                row.value
            })
        }
        TuningStatus::Unconfirmed => {
            ("the target is not met on fresh replicates; use more replicates. The search found", |row| {
                row.fresh_value
            })
        }
    };
    let outcome = |row: &Tuned| {
        let (target, value) = (
            limits(row.at_least, row.at_most, 4),
            value(row).map_or("no value".into(), |value| rounded(value, 4)),
        );
        (!target.is_empty()).then(|| format!("{} {value} (target: {target})", row.metric))
    };
    Some(format!(
        "{tuning}: {opening} {settings}, which gives {}",
        Tuned::by_metric(rows).filter_map(outcome).collect::<Vec<_>>().join(", ")
    ))
}

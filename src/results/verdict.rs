//! Whether a result met all that its scenario asked.

use super::Results;
use super::tables::{CASES, Check, Ending, Table, Tuned, TuningStatus};
use crate::error::{Error, Result};
use crate::units::{limits, plural, rounded};

/// The most faults that a message lists.
const LISTED: usize = 10;

fn listing(
    heading: &str,
    faults: impl Iterator<Item = Result<Option<String>>>,
    noun: &str,
    table: &str,
) -> Result<Option<String>> {
    let (mut count, mut lines) = (0, String::new());
    for fault in faults.filter_map(Result::transpose) {
        count += 1;
        if count <= LISTED {
            lines += &format!("\n  {}", fault?.replace('\n', "\n  "));
        }
    }
    Ok((count > 0).then(|| format!("{} {heading} (see {table}):{lines}", plural(count, noun))))
}

impl Results {
    /// An error if a case of a sweep failed, a check was missed, or a tuning target was not met.
    pub fn verdict(&self) -> Result<()> {
        let names = self.stream::<super::tables::CaseName>(CASES)?;
        let cases = self.stream::<Ending>(CASES)?.zip(names).map(|(ending, name)| {
            let (ending, name) = (ending?, name?);
            Ok((!ending.finished).then(|| format!("case {}: {}", name.case, ending.message)))
        });
        let checks = self
            .stream::<Check>(Check::FILE)?
            .map(|row| row.map(|row| (!row.passed).then(|| format!("{}: {}", row.check, row.sentence()))));
        let tuned: Vec<Tuned> = self.rows()?;
        let tunings = tuned.chunk_by(|a, b| a.tuning == b.tuning).map(|rows| Ok(tuning_fault(rows)));
        let failed = listing("failed", cases, "case", CASES)?;
        let missed = [
            listing("missed a check", checks, "value", Check::FILE)?,
            listing("missed its target", tunings, "tuning", Tuned::FILE)?,
        ];
        let message = [&failed].into_iter().chain(&missed).flatten().cloned().collect::<Vec<_>>().join("\n");
        match failed {
            Some(_) => Err(Error::Failure(message)),
            None if message.is_empty() => Ok(()),
            None => Err(Error::Missed(message)),
        }
    }
}

fn tuning_fault(rows: &[Tuned]) -> Option<String> {
    let Tuned { tuning, key, setting, status, .. } = &rows[0];
    let (opening, value): (_, fn(&Tuned) -> Option<f64>) = match status {
        TuningStatus::Met => return None,
        TuningStatus::Unreachable => {
            ("the outcome does not cross its target anywhere in the range. The nearest is", |row| row.value)
        }
        TuningStatus::Unconfirmed => {
            ("it does not hold on fresh replicates; use more replicates. It found", |row| row.fresh_value)
        }
    };
    let outcome = |row: &Tuned| {
        let (asked, value) = (
            limits(row.at_least, row.at_most, 4),
            value(row).map_or("no value".into(), |value| rounded(value, 4)),
        );
        (!asked.is_empty()).then(|| format!("{} {value} (asked: {asked})", row.metric))
    };
    Some(format!(
        "{tuning}: {opening} {key} = {setting}, which gives {}",
        rows.iter().filter_map(outcome).collect::<Vec<_>>().join(", ")
    ))
}

//! The names and labels that several parts of the report share.

use crate::error::Result;
use crate::results::Results;
use crate::results::tables::Candidate;

/// How many quantities a table lists.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Brief,
    Full,
}

/// Returns the distinct values, in order of first appearance.
pub(super) fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut unique = Vec::new();
    for value in values {
        if !unique.contains(&value) {
            unique.push(value);
        }
    }
    unique
}

/// Returns the names of the procedures that were tested, in order.
pub(super) fn procedures(results: &Results) -> Result<Vec<String>> {
    Ok(results.rows::<Candidate>()?.into_iter().map(|row| row.procedure).collect())
}

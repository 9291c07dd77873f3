//! Advances an operating model through its historical years.

use super::true_state::{FishingYear, TrueState};
use crate::population::RecordedYear;
use std::sync::{Arc, OnceLock};

/// A state, and the years that led to it.
pub type Replayed = (TrueState, Vec<Arc<FishingYear>>);

/// The history of a model that is the same in every replicate, which is computed once for all batches. It leaves
/// out the last year, because that year can have a process error.
#[derive(Default)]
pub struct SharedHistory(OnceLock<Replayed>);

fn advance((mut state, mut years): Replayed, history: &[RecordedYear]) -> Replayed {
    years.extend(history.iter().map(|year| Arc::new(state.advance(&year.catch.into(), &year.conditions()))));
    (state, years)
}

/// Returns the state after `history`, and the outcome of each of its years.
pub fn replay(start: TrueState, history: &[RecordedYear], shared: Option<&SharedHistory>) -> Replayed {
    let (earlier, last) = history.split_at(history.len().saturating_sub(1));
    let before_last = match shared.filter(|_| start.years_kept == 0) {
        Some(shared) => shared.0.get_or_init(|| advance((start, Vec::new()), earlier)).clone(),
        None => advance((start, Vec::new()), earlier),
    };
    let (mut state, years) = advance(before_last, last);
    years.last().iter().for_each(|year| state.record_effort(year));
    (state, years)
}

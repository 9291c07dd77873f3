//! Advances an operating model through its historical years.

use super::true_state::{FishingYear, TrueState};
use crate::population::RecordedYear;
use std::sync::{Arc, OnceLock};

/// An operating model's state after some historical years, and the outcome of each of those years.
#[derive(Clone)]
pub struct PastYears {
    pub true_state: TrueState,
    pub fishing_years: Vec<Arc<FishingYear>>,
}

/// The history of a model that is the same in every replicate, which is computed once for all batches. It leaves
/// out the last year, because that year can have a process error.
#[derive(Default)]
pub struct SharedHistory(OnceLock<PastYears>);

impl PastYears {
    /// Advances the state `start` through `history`.
    pub fn replay(start: TrueState, history: &[RecordedYear], shared: Option<&SharedHistory>) -> Self {
        let (earlier, last) = history.split_at(history.len().saturating_sub(1));
        let shared = shared.filter(|_| start.years_kept == 0);
        let start = Self { true_state: start, fishing_years: Vec::new() };
        let before_last = match shared {
            Some(shared) => shared.0.get_or_init(|| start.advanced(earlier)).clone(),
            None => start.advanced(earlier),
        };
        let mut past = before_last.advanced(last);
        if let Some(last_year) = past.fishing_years.last() {
            past.true_state.record_effort(last_year);
        }
        past
    }

    fn advanced(mut self, history: &[RecordedYear]) -> Self {
        let advance = |year: &RecordedYear| self.true_state.advance(&year.catch.into(), &year.conditions());
        self.fishing_years.extend(history.iter().map(advance).map(Arc::new));
        self
    }
}

//! The result of a fit in each lane.

use crate::math::{Lanes, Mask};
use std::cmp::Ordering;

#[derive(Clone, Debug)]
pub struct Solution {
    /// The parameters, in the order of `Estimator::parameters` and on their transformed scales.
    pub at: Vec<Lanes>,
    /// The negative log-likelihood, including the priors. It is NaN for a model without a likelihood.
    pub nll: Lanes,
    /// The lanes that converged, whether or not at a bound.
    pub found: Mask,
    pub at_bound: Mask,
    /// Any unobserved states that the model solves for beside its parameters, such as the final biomass of a
    /// production model. Only the model reads them.
    pub states: Vec<Lanes>,
    /// What the optimiser has learnt about the Hessian, which warm-starts the next year's fit. Only the
    /// optimiser reads it, and zeros or an empty list mean that nothing is known.
    pub curvature: Vec<Lanes>,
    /// The negative log-likelihood per observation, or NaN if it is unknown. The next fit uses it to detect
    /// new data that fit unexpectedly badly.
    pub mean_nll: Lanes,
}

impl Solution {
    /// Returns a solution at these parameters, which counts as found wherever `nll` is finite.
    pub fn new(at: Vec<Lanes>, nll: Lanes) -> Self {
        Self {
            at,
            nll,
            found: nll.is_finite(),
            at_bound: Mask::NONE,
            states: Vec::new(),
            curvature: Vec::new(),
            mean_nll: Lanes::NAN,
        }
    }

    /// Returns a solution of this many parameters that has failed in every lane.
    pub fn failed(parameters: usize) -> Self {
        Self::new(vec![Lanes::ZERO; parameters], Lanes::NAN)
    }

    /// Returns the solution as a starting point, whether or not it converged.
    pub fn into_start(self) -> Self {
        Self { states: self.states, ..Self::new(self.at, self.nll) }
    }

    /// Returns the solution of one lane in every lane, without its curvature.
    pub fn lane(&self, lane: usize) -> Self {
        let spread = |values: &[Lanes]| values.iter().map(|value| value[lane].into()).collect();
        let everywhere = |mask: Mask| if mask.holds(lane) { Mask::ALL } else { Mask::NONE };
        Self {
            found: everywhere(self.found),
            at_bound: everywhere(self.at_bound),
            states: spread(&self.states),
            ..Self::new(spread(&self.at), self.nll[lane].into())
        }
    }

    /// Orders solutions that are the same in every lane, with the lower negative log-likelihood first.
    pub fn compare_nll(&self, other: &Self) -> Ordering {
        self.nll.first().total_cmp(&other.nll.first())
    }

    /// Copies `other` into the given lanes.
    pub fn adopt(&mut self, other: &Self, lanes: Mask) {
        lanes.assign_all(&mut self.at, &other.at);
        lanes.assign(&mut self.nll, other.nll);
        self.found = (self.found & !lanes) | (other.found & lanes);
        self.at_bound = (self.at_bound & !lanes) | (other.at_bound & lanes);
        assign_growing(lanes, &mut self.states, &other.states);
        assign_growing(lanes, &mut self.curvature, &other.curvature);
    }

    /// Returns the starting point of the next fit. A lane whose fit failed keeps the `previous` parameters and
    /// states, and forgets its curvature.
    pub fn or_previous(mut self, previous: &Self) -> Self {
        let failed = !self.found;
        if failed.any() {
            failed.assign_all(&mut self.at, &previous.at);
            assign_growing(failed, &mut self.states, &previous.states);
            self.curvature.iter_mut().for_each(|entry| failed.assign(entry, 0.0));
            self.found |= previous.found;
        }
        self
    }
}

fn assign_growing(lanes: Mask, targets: &mut Vec<Lanes>, values: &[Lanes]) {
    targets.resize(targets.len().max(values.len()), Lanes::ZERO);
    lanes.assign_all(targets, values);
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Status {
    Converged,
    AtBound,
    Failed,
}

impl Status {
    pub fn of(found: Mask, at_bound: Mask, lane: usize) -> Self {
        match (found.holds(lane), at_bound.holds(lane)) {
            (false, _) => Self::Failed,
            (true, true) => Self::AtBound,
            (true, false) => Self::Converged,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::AtBound => "at-bound",
            Self::Failed => "failed",
        }
    }
}

//! Finding the optimum of a likelihood, by a warm start from an earlier solution or by multi-start.

use super::likelihood::{FRESH_STARTS, Likelihood, Start};
use super::solution::Solution;
use crate::math::{Goal, LANES, Lanes, Mask};

/// The number of restarts that check for a better optimum under `RestartPolicy::Always`.
const CHECKING_STARTS: usize = 3;

/// If the negative log-likelihood exceeds the value expected from the earlier fit by more than this, the new
/// data may favour another optimum.
const POOR_FIT_THRESHOLD: f64 = 4.0;
/// The number of restarts after such an unexpectedly poor fit.
const POOR_FIT_STARTS: usize = 2;

/// A search has reached an optimum if its negative log-likelihood ends within this distance of it.
pub(super) const OPTIMUM_TOLERANCE: f64 = 0.01;
/// Optima whose negative log-likelihoods differ by less than this count as the same optimum.
const SAME_OPTIMUM: f64 = 1e-6;

/// Returns one coordinate of the `index`th point of a Halton (1960) sequence, shifted so that point 0 is the
/// centre of the unit cube. The bases repeat every six dimensions.
pub fn halton(index: usize, dimension: usize) -> f64 {
    let base = [2, 3, 5, 7, 11, 13][dimension % 6];
    let (mut rest, mut digit, mut place) = (index, 1.0, 0.5);
    while rest > 0 {
        digit /= base as f64;
        place += digit * (rest % base) as f64;
        rest /= base;
    }
    place.fract()
}

/// When a refit restarts from new starting points after its warm start.
#[derive(Clone, Copy, PartialEq)]
pub enum RestartPolicy {
    /// Restart only if the warm start's result is doubtful. This suits data that have grown by a few years.
    WhenDoubtful,
    /// Always restart. This suits data that are new throughout.
    Always,
}

/// Fits each lane's data, with a warm start from `earlier` where possible.
///
/// A lane restarts from new starting points if its warm start fails, ends with r or K at a bound, or fits the
/// new data unexpectedly badly, because a better optimum may then lie elsewhere.
pub fn refit(
    likelihood: &mut dyn Likelihood,
    earlier: Option<&Solution>,
    restarts: RestartPolicy,
) -> Solution {
    likelihood.loosen_tolerances();
    let can_fit = likelihood.can_fit();
    let warm = earlier.map_or(Mask::NONE, |earlier| earlier.found & can_fit);
    let (mut doubtful, mut fits_poorly) = (can_fit, Mask::NONE);
    let mut best = match earlier.filter(|_| warm.any()) {
        Some(earlier) => {
            let solution = likelihood.minimise(Start::Warm(earlier), Goal::of(warm));
            if restarts == RestartPolicy::WhenDoubtful {
                doubtful &= !solution.found | is_on_a_ridge(likelihood, &solution);
                fits_poorly = !doubtful & is_poor_fit(likelihood, &solution, earlier);
                doubtful |= fits_poorly;
            }
            solution
        }
        None => Solution::failed(likelihood.searched().parameters.len()),
    };
    let max_restarts = match restarts {
        RestartPolicy::Always => likelihood.fresh_starts().min(CHECKING_STARTS),
        RestartPolicy::WhenDoubtful => likelihood.fresh_starts(),
    };
    for start in 0..FRESH_STARTS {
        // A lane that has already converged needs fewer restarts.
        if start >= max_restarts {
            doubtful &= !best.found;
        }
        if start >= POOR_FIT_STARTS {
            doubtful &= !fits_poorly;
        }
        if !doubtful.any() {
            break;
        }
        let goal = Goal::of(doubtful).against(best.found.select(best.nll, f64::INFINITY));
        let other = likelihood.minimise(Start::Guess(&|dimension| halton(start, dimension).into()), goal);
        best.adopt(&other, other.found & (!best.found | other.nll.below(best.nll - SAME_OPTIMUM)));
    }
    if let Some(test) = likelihood.poor_fit_test(&best) {
        best.mean_nll = (best.found & warm).select(best.nll / test.observations, f64::NAN);
    }
    best
}

/// Returns the lanes in which a parameter has reached a bound that suggests a missed optimum.
fn is_on_a_ridge(likelihood: &dyn Likelihood, solution: &Solution) -> Mask {
    if !solution.at_bound.any() {
        return Mask::NONE;
    }
    let searched = likelihood.searched();
    let prone =
        searched.free.iter().filter(|free| searched.parameters[free.slot].bound_suggests_missed_optimum());
    prone.fold(Mask::NONE, |lanes, free| lanes | free.at_bound(&solution.at))
}

/// Returns the lanes that fit much worse than the earlier fit predicts.
fn is_poor_fit(likelihood: &dyn Likelihood, solution: &Solution, earlier: &Solution) -> Mask {
    likelihood.poor_fit_test(solution).map_or(Mask::NONE, |test| {
        let excess = solution.nll - test.observations * earlier.mean_nll;
        solution.found & test.lanes & excess.above(POOR_FIT_THRESHOLD)
    })
}

/// Minimises from many quasi-random starting points, on data that are the same in every lane. Returns the
/// result of each starting point, in every lane.
pub(super) fn multi_start(likelihood: &mut dyn Likelihood) -> Vec<Solution> {
    let mut optima = Vec::new();
    for first in (0..LANES * likelihood.fresh_starts().clamp(1, 4)).step_by(LANES) {
        let spread = |dimension| Lanes::from_fn(|lane| halton(first + lane, dimension));
        let batch = likelihood.minimise(Start::Guess(&spread), Goal::of(likelihood.can_fit()));
        optima.extend((0..LANES).map(|lane| batch.lane(lane)));
    }
    optima
}

/// Returns the converged solution with the lowest negative log-likelihood. Each solution must be the same in
/// every lane.
pub(super) fn best_optimum(optima: &[Solution]) -> Option<&Solution> {
    optima.iter().filter(|optimum| optimum.found.any()).min_by(|a, b| a.compare_nll(b))
}

/// Returns the best optimum, refined. The estimates of a state-space model are computed from its parameters alone, so an
/// optimum is passed over if the search for the states reaches a worse mode from their usual starting values.
pub(super) fn refined_best(likelihood: &mut dyn Likelihood, optima: &[Solution]) -> Option<Solution> {
    let mut found: Vec<&Solution> = optima.iter().filter(|optimum| optimum.found.any()).collect();
    found.sort_by(|a, b| a.compare_nll(b));
    let is_repeatable = |optimum: &&Solution| {
        !likelihood.is_costly()
            || likelihood.evaluate(Start::At(&optimum.at)).nll.first()
                < optimum.nll.first() + OPTIMUM_TOLERANCE
    };
    let best = found.into_iter().find(is_repeatable)?;
    Some(refine(likelihood, best))
}

/// Returns the optimum refined to the tightest tolerance, or unchanged if the likelihood is not smooth.
fn refine(likelihood: &mut dyn Likelihood, optimum: &Solution) -> Solution {
    if likelihood.check_smooth().is_err() {
        return optimum.clone();
    }
    let refined = likelihood.minimise(Start::At(&optimum.at), Goal::EXACT).into_start();
    Solution { at_bound: likelihood.searched().at_bound(&refined.at), ..refined }
}

//! Finding the optimum of a likelihood, by a warm start from an earlier solution or by multi-start.

use super::{Capabilities, Estimator, Freedom, Likelihood, Solution};
use crate::data::AvailableData;
use crate::math::least_squares::{Free, Goal, Point};
use crate::math::{LANES, Lanes, Mask};

/// The number of starting points for a refit that has no reliable earlier solution.
pub(super) const FRESH_STARTS: usize = 6;
/// The number of restarts that check for a better optimum under `RestartPolicy::Always`.
const CHECKING_STARTS: usize = 3;

/// If the negative log-likelihood exceeds the value expected from the earlier fit by more than this, the new
/// data may favour another optimum.
const POOR_FIT_THRESHOLD: f64 = 4.0;
/// The number of restarts after such an unexpectedly poor fit.
const POOR_FIT_STARTS: usize = 2;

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

fn at_bound(free: &[Free], at: &[Lanes]) -> Mask {
    free.iter().fold(Mask::NONE, |lanes, free| lanes | free.at_bound(at))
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
    estimator: &dyn Estimator,
    available: AvailableData,
    earlier: Option<&Solution>,
    restarts: RestartPolicy,
) -> Solution {
    let mut likelihood = estimator.likelihood(available, Freedom::Searched);
    if restarts == RestartPolicy::WhenDoubtful {
        likelihood.prepare_for_collapse();
    }
    let can_fit = likelihood.can_fit();
    let mut best = Point::new(vec![Lanes::ZERO; estimator.parameters().len()], likelihood.free().len());
    let (mut found, mut doubtful, mut fits_poorly) = (Mask::NONE, can_fit, Mask::NONE);
    let count =
        estimator.indices().into_iter().map(|index| available.index(index).years.len()).sum::<usize>() as f64;
    if let Some(earlier) = earlier.filter(|earlier| (earlier.found & can_fit).any()) {
        best = likelihood.resume(earlier, can_fit & earlier.found);
        // The secant correction is reused only for a model with a pivot. That excludes cohort models, whose
        // parameters change their meaning from year to year.
        if restarts == RestartPolicy::WhenDoubtful
            && best.pivot.is_some()
            && earlier.correction.len() == best.hessian.len()
        {
            best.correction.clone_from(&earlier.correction);
        }
        found = likelihood.minimise(&mut best, Goal::of(can_fit & earlier.found));
        let prone_to_ridges = likelihood
            .free()
            .iter()
            .filter(|free| estimator.parameters()[free.slot].bound_suggests_missed_optimum());
        if restarts == RestartPolicy::WhenDoubtful {
            doubtful &=
                !found | prone_to_ridges.fold(Mask::NONE, |lanes, free| lanes | free.at_bound(&best.at));
            fits_poorly =
                found & !doubtful & (best.value - count * earlier.mean_nll).above(POOR_FIT_THRESHOLD);
            // An index that has fallen by orders of magnitude cannot favour an optimum with a large stock.
            fits_poorly &= !likelihood.has_collapsed(&best);
            doubtful |= fits_poorly;
        }
    }
    let max_restarts = estimator.capabilities().fresh_starts.min(if restarts == RestartPolicy::Always {
        CHECKING_STARTS
    } else {
        FRESH_STARTS
    });
    for start in 0..FRESH_STARTS {
        // A lane that has already converged needs fewer restarts.
        if start >= max_restarts {
            doubtful &= !found;
        }
        if start >= POOR_FIT_STARTS {
            doubtful &= !fits_poorly;
        }
        if !doubtful.any() {
            break;
        }
        let mut point = likelihood.guess(&|dimension| halton(start, dimension).into(), doubtful);
        let reached = likelihood
            .minimise(&mut point, Goal::of(doubtful).against(found.select(best.value, f64::INFINITY)));
        let better = reached & (!found | point.value.below(best.value - SAME_OPTIMUM));
        best.adopt(&point, better);
        found |= better;
    }
    Solution {
        at_bound: found & at_bound(likelihood.free(), &best.at),
        at: best.at,
        guide: best.guide,
        correction: best.correction,
        // Only likelihoods with a pivot, and so with a curved valley, are known to have second optima.
        mean_nll: if best.pivot.is_some() { found.select(best.value / count, f64::NAN) } else { Lanes::NAN },
        found,
    }
}

/// The result of a search from one starting point.
#[derive(Clone, Debug)]
pub struct Optimum {
    /// The end point, which is the same in every lane.
    pub solution: Solution,
    /// The negative log-likelihood, including the priors.
    pub nll: f64,
}

impl Optimum {
    pub fn reached(&self) -> bool {
        self.solution.found.any()
    }
}

/// Minimises from `point`, whose lanes hold different starting points for the same data, and returns the
/// result of each lane.
pub(super) fn optima_from(likelihood: &mut dyn Likelihood, mut point: Point) -> Vec<Optimum> {
    let found = likelihood.minimise(&mut point, Goal::of(likelihood.can_fit()));
    let bound = found & at_bound(likelihood.free(), &point.at);
    let optimum = |lane: usize| {
        let everywhere = |mask: Mask| Mask::from_fn(|_| mask.holds(lane));
        Optimum {
            solution: Solution {
                found: everywhere(found),
                at_bound: everywhere(bound),
                ..point.lane(lane).into()
            },
            nll: point.value[lane],
        }
    };
    (0..LANES).map(optimum).collect()
}

/// Minimises from many quasi-random starting points, on data that are the same in every lane.
pub(super) fn multi_start(likelihood: &mut dyn Likelihood, capabilities: &Capabilities) -> Vec<Optimum> {
    let from_batch = |first: usize| {
        let point =
            likelihood.guess(&|dimension| Lanes::from_fn(|lane| halton(first + lane, dimension)), Mask::ALL);
        optima_from(likelihood, point)
    };
    (0..LANES * capabilities.fresh_starts.clamp(1, 4)).step_by(LANES).flat_map(from_batch).collect()
}

/// Returns the converged optimum with the lowest negative log-likelihood.
pub(super) fn best_optimum(optima: &[Optimum]) -> Option<&Optimum> {
    optima.iter().filter(|optimum| optimum.reached()).min_by(|a, b| a.nll.total_cmp(&b.nll))
}

/// Returns the optimum refined to the tightest tolerance, or unchanged if the likelihood is not smooth.
pub(super) fn refine(estimator: &dyn Estimator, available: AvailableData, optimum: &Optimum) -> Optimum {
    if !estimator.capabilities().smooth {
        return optimum.clone();
    }
    let mut likelihood = estimator.likelihood(available, Freedom::Searched);
    let mut point = likelihood.resume(&optimum.solution, Mask::NONE);
    likelihood.minimise(&mut point, Goal::EXACT);
    Optimum {
        nll: point.value.first(),
        solution: Solution { at_bound: at_bound(likelihood.free(), &point.at), ..point.into() },
    }
}

//! Finding the top of a likelihood, from an earlier solution or from many starts.

use super::{Capabilities, Estimator, Freedom, Likelihood, Solution};
use crate::data::AvailableData;
use crate::math::least_squares::{Free, Goal, Point};
use crate::math::{LANES, Lanes, Mask};

/// The starts of a search that has no earlier solution to trust.
pub(super) const FRESH_STARTS: usize = 6;
/// The starts that check a top for a higher one.
const CHECKING_STARTS: usize = 3;

/// New data that cost this much more log-likelihood than the old did may favour another top.
const SURPRISE: f64 = 4.0;
/// The starts that look for it.
const SURPRISED_STARTS: usize = 2;

/// Tops that differ by less than this are one top.
const SAME_HEIGHT: f64 = 1e-6;

/// The `index`th point of a Halton sequence, shifted so that the first is the centre.
pub fn scattered(index: usize, dimension: usize) -> f64 {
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

/// How far a refit trusts the top that it finds near an earlier one.
#[derive(Clone, Copy, PartialEq)]
pub enum RestartPolicy {
    /// The data have only grown by a few years, so it does.
    WhenDoubtful,
    /// The data are new throughout, so it always searches afresh as well.
    Always,
}

/// Fits each lane's data. A lane sets out from `earlier` if it can, and searches afresh if that
/// fails, ends on a bound or is surprised by the new data, where a better top may lie elsewhere.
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
    let able = likelihood.can_fit();
    let mut best = Point::new(vec![Lanes::ZERO; estimator.parameters().len()], likelihood.free().len());
    let (mut found, mut doubtful, mut surprised) = (Mask::NONE, able, Mask::NONE);
    let count =
        estimator.indices().into_iter().map(|index| available.index(index).years.len()).sum::<usize>() as f64;
    if let Some(earlier) = earlier.filter(|earlier| (earlier.found & able).any()) {
        best = likelihood.resume(earlier, able & earlier.found);
        // A cohort model's parameters change their meaning from year to year, and it has no pivot.
        if restarts == RestartPolicy::WhenDoubtful
            && best.pivot.is_some()
            && earlier.correction.len() == best.curvature.len()
        {
            best.correction.clone_from(&earlier.correction);
        }
        found = likelihood.minimise(&mut best, Goal::of(able & earlier.found));
        let trapped =
            likelihood.free().iter().filter(|free| estimator.parameters()[free.slot].is_a_trap_at_bounds());
        if restarts == RestartPolicy::WhenDoubtful {
            doubtful &= !found | trapped.fold(Mask::NONE, |lanes, free| lanes | free.at_bound(&best.at));
            surprised = found & !doubtful & (best.value - count * earlier.mean_nll).above(SURPRISE);
            // An index that has fallen by orders of magnitude cannot favour an optimum with a large stock.
            surprised &= !likelihood.has_collapsed(&best);
            doubtful |= surprised;
        }
    }
    let enough = estimator.capabilities().fresh_starts.min(if restarts == RestartPolicy::Always {
        CHECKING_STARTS
    } else {
        FRESH_STARTS
    });
    for start in 0..FRESH_STARTS {
        // A lane that has a top already needs fewer.
        if start >= enough {
            doubtful &= !found;
        }
        if start >= SURPRISED_STARTS {
            doubtful &= !surprised;
        }
        if !doubtful.any() {
            break;
        }

        let mut point = likelihood.guess(&|dimension| scattered(start, dimension).into(), doubtful);
        let reached = likelihood
            .minimise(&mut point, Goal::of(doubtful).against(found.select(best.value, f64::INFINITY)));
        let better = reached & (!found | point.value.below(best.value - SAME_HEIGHT));
        best.adopt(&point, better);
        found |= better;
    }
    Solution {
        at_bound: found & at_bound(likelihood.free(), &best.at),
        at: best.at,
        guide: best.guide,
        correction: best.correction,
        // Only a likelihood with a valley is known to have second tops.
        mean_nll: if best.pivot.is_some() { found.select(best.value / count, f64::NAN) } else { Lanes::NAN },
        found,
    }
}

/// Where one start ended.
#[derive(Clone, Debug)]
pub struct Optimum {
    /// The same in every lane.
    pub solution: Solution,
    /// The negative log-likelihood, with the priors.
    pub nll: f64,
}

impl Optimum {
    pub fn reached(&self) -> bool {
        self.solution.found.any()
    }
}

/// Descends from `point`, where the lanes hold different starts on the same data.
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

/// The ends of many scattered starts, on data that are the same in every lane.
pub(super) fn survey(likelihood: &mut dyn Likelihood, capabilities: &Capabilities) -> Vec<Optimum> {
    let from_batch = |first: usize| {
        let point = likelihood
            .guess(&|dimension| Lanes::from_fn(|lane| scattered(first + lane, dimension)), Mask::ALL);
        optima_from(likelihood, point)
    };
    (0..LANES * capabilities.fresh_starts.clamp(1, 4)).step_by(LANES).flat_map(from_batch).collect()
}

/// The highest top that was reached.
pub(super) fn highest(optima: &[Optimum]) -> Option<&Optimum> {
    optima.iter().filter(|optimum| optimum.reached()).min_by(|a, b| a.nll.total_cmp(&b.nll))
}

/// The same top, placed as finely as the model allows.
pub(super) fn polished(estimator: &dyn Estimator, available: AvailableData, optimum: &Optimum) -> Optimum {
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

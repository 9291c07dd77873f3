//! Finding the top of a likelihood, from an earlier solution or from many starts.

use super::{Estimator, Freedom, Likelihood, Nature, Solution};
use crate::data::Seen;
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
pub enum Care {
    /// The data have only grown by a few years, so it does.
    Trusting,
    /// The data are new throughout, so it always searches afresh as well.
    Thorough,
}

/// Fits each lane's data. A lane sets out from `earlier` if it can, and searches afresh if that
/// fails, ends on a bound or is surprised by the new data, where a better top may lie elsewhere.
pub fn refit(estimator: &dyn Estimator, seen: Seen, earlier: Option<&Solution>, care: Care) -> Solution {
    let mut likelihood = estimator.likelihood(seen, Freedom::Searched);
    if care == Care::Trusting {
        likelihood.prepare_for_collapse();
    }
    let able = likelihood.can_fit();
    let mut best = Point::new(vec![Lanes::ZERO; estimator.parameters().len()], likelihood.free().len());
    let (mut found, mut doubtful, mut surprised) = (Mask::NONE, able, Mask::NONE);
    let count =
        estimator.indices().into_iter().map(|index| seen.index(index).years.len()).sum::<usize>() as f64;
    if let Some(earlier) = earlier.filter(|earlier| (earlier.found & able).any()) {
        best = likelihood.resume(earlier, able & earlier.found);
        // A cohort model's parameters change their meaning from year to year, and it has no pivot.
        if care == Care::Trusting && best.pivot.is_some() && earlier.correction.len() == best.curvature.len()
        {
            best.correction.clone_from(&earlier.correction);
        }
        found = likelihood.descend(&mut best, Goal::of(able & earlier.found));
        let trapped =
            likelihood.free().iter().filter(|free| estimator.parameters()[free.slot].is_a_trap_at_bounds());
        if care == Care::Trusting {
            doubtful &= !found | trapped.fold(Mask::NONE, |lanes, free| lanes | free.at_bound(&best.at));
            surprised = found & !doubtful & (best.value - count * earlier.mean_depth).above(SURPRISE);
            // An index that has fallen by orders of magnitude cannot favour an optimum with a large stock.
            surprised &= !likelihood.has_collapsed(&best);
            doubtful |= surprised;
        }
    }
    let enough = estimator.nature().fresh_starts.min(if care == Care::Thorough {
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
            .descend(&mut point, Goal::of(doubtful).against(found.select(best.value, f64::INFINITY)));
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
        mean_depth: if best.pivot.is_some() {
            found.select(best.value / count, f64::NAN)
        } else {
            Lanes::NAN
        },
        found,
    }
}

/// Where one start ended.
#[derive(Clone, Debug)]
pub struct Top {
    /// The same in every lane.
    pub solution: Solution,
    /// The negative log-likelihood, with the priors.
    pub depth: f64,
}

impl Top {
    pub fn reached(&self) -> bool {
        self.solution.found.any()
    }
}

/// Descends from `point`, where the lanes hold different starts on the same data.
pub(super) fn tops_from(likelihood: &mut dyn Likelihood, mut point: Point) -> Vec<Top> {
    let found = likelihood.descend(&mut point, Goal::of(likelihood.can_fit()));
    let bound = found & at_bound(likelihood.free(), &point.at);
    let top = |lane: usize| {
        let everywhere = |mask: Mask| Mask::from_fn(|_| mask.holds(lane));
        Top {
            solution: Solution {
                found: everywhere(found),
                at_bound: everywhere(bound),
                ..point.lane(lane).into()
            },
            depth: point.value[lane],
        }
    };
    (0..LANES).map(top).collect()
}

/// The ends of many scattered starts, on data that are the same in every lane.
pub(super) fn survey(likelihood: &mut dyn Likelihood, nature: &Nature) -> Vec<Top> {
    let from_batch = |first: usize| {
        let point = likelihood
            .guess(&|dimension| Lanes::from_fn(|lane| scattered(first + lane, dimension)), Mask::ALL);
        tops_from(likelihood, point)
    };
    (0..LANES * nature.fresh_starts.clamp(1, 4)).step_by(LANES).flat_map(from_batch).collect()
}

/// The highest top that was reached.
pub(super) fn highest(tops: &[Top]) -> Option<&Top> {
    tops.iter().filter(|top| top.reached()).min_by(|a, b| a.depth.total_cmp(&b.depth))
}

/// The same top, placed as finely as the model allows.
pub(super) fn polished(estimator: &dyn Estimator, seen: Seen, top: &Top) -> Top {
    if !estimator.nature().smooth {
        return top.clone();
    }
    let mut likelihood = estimator.likelihood(seen, Freedom::Searched);
    let mut point = likelihood.resume(&top.solution, Mask::NONE);
    likelihood.descend(&mut point, Goal::EXACT);
    Top {
        depth: point.value.first(),
        solution: Solution { at_bound: at_bound(likelihood.free(), &point.at), ..point.into() },
    }
}

//! Steps outward along a profile likelihood until it crosses the threshold. Each step starts from the
//! previous solution, because a new search often ends at a worse local optimum.

use super::constraint::{Constrained, ProfilePoint};
use crate::math::optimise::root;

const MAX_STEPS: usize = 400;
/// An interval is open if the profile has not crossed the threshold within this distance of its start, on
/// the log scale.
const MAX_DISTANCE: f64 = 14.0;
/// The distance past the threshold, in units of log-likelihood, to which the profile is continued for
/// plotting.
const OVERSHOOT: f64 = 1.0;
/// The distances beyond a confidence limit, on the log scale, at which other branches of the profile are
/// tried.
const PROBES: [f64; 6] = [0.0, 0.1, 0.3, 0.7, 1.5, 3.0];

/// One side of a profile.
pub struct Walk {
    pub points: Vec<ProfilePoint>,
    /// The confidence limit, where the profile crosses the threshold, or `None` if this side is open.
    pub end: Option<ProfilePoint>,
}

/// Returns one side of the profile, continued from the outermost local optimum within the threshold. The
/// limit is checked from new starting points, in case a branch with a higher likelihood lies there.
pub fn find_limit(constrained: &mut Constrained, direction: f64, threshold: f64) -> Walk {
    let optima = constrained.optima();
    let mut walk = step_outward(constrained, &optima[0], direction, threshold);
    for _ in 0..5 {
        let Some(end) = walk.end.clone() else { break };
        let beyond = optima
            .iter()
            .find(|optimum| {
                optimum.delta_nll < threshold
                    && direction * (optimum.scaled_value() - end.scaled_value()) > 0.0
            })
            .cloned();
        let Some(start) = beyond.or_else(|| better_branch(constrained, &optima, &end, direction, threshold))
        else {
            break;
        };
        let further = step_outward(constrained, &start, direction, threshold);
        walk.points.retain(|point| direction * (point.scaled_value() - start.scaled_value()) < -1e-5);
        walk = Walk { points: [walk.points, further.points].concat(), end: further.end };
    }
    walk
}

/// Searches other branches for a point that is within the threshold, and at or beyond the limit `end`.
fn better_branch(
    constrained: &mut Constrained,
    optima: &[ProfilePoint],
    end: &ProfilePoint,
    direction: f64,
    threshold: f64,
) -> Option<ProfilePoint> {
    let is_better = |point: &ProfilePoint| {
        point.delta_nll < threshold - 0.02 && direction * (point.scaled_value() - end.scaled_value()) > -1e-5
    };
    let starts = [constrained.starting_points(), optima.to_vec()].concat();
    let mut branches: Vec<ProfilePoint> =
        starts.iter().filter_map(|start| constrained.minimise_toward(start, end.target())).collect();
    branches.sort_by(|a, b| a.delta_nll.total_cmp(&b.delta_nll));
    branches.dedup_by(|a, b| a.delta_nll - b.delta_nll < 0.01);
    // A branch that is outside the threshold here may come within it farther out.
    let mut follow = |mut current: ProfilePoint| {
        for offset in PROBES {
            current = constrained
                .minimise_at(&current, end.scaled_value() + direction * offset)
                .filter(|point| point.delta_nll < threshold + 8.0)?;
            if is_better(&current) {
                return Some(current);
            }
        }
        None
    };
    branches.into_iter().take(4).find_map(&mut follow)
}

/// Steps along the profile from `start`. The step size adapts to the change in the likelihood root, sqrt(2
/// Δnll).
pub fn step_outward(
    constrained: &mut Constrained,
    start: &ProfilePoint,
    direction: f64,
    threshold: f64,
) -> Walk {
    let (mut walk, mut last, mut step, mut crossed) =
        (Walk { points: vec![start.clone()], end: None }, start.clone(), 0.01, start.delta_nll >= threshold);
    walk.end = crossed.then(|| start.clone());
    let likelihood_root = |point: &ProfilePoint| (2.0 * point.delta_nll.max(0.0)).sqrt();
    for _ in 0..MAX_STEPS {
        let next = constrained.minimise_toward(&last, last.target() + direction * step);
        let root_change =
            next.as_ref().map_or(f64::INFINITY, |next| likelihood_root(next) - likelihood_root(&last));
        if root_change > 0.45 && step > 1e-5 {
            step /= 3.0;
            continue;
        }
        let Some(next) = next else { break };
        if !crossed && next.delta_nll >= threshold {
            let end = crossing(constrained, &last, &next, threshold);
            walk.points.push(end.clone());
            // If a wider parameter bound would move the limit, the data do not determine it, so this side is
            // open.
            (walk.end, crossed) =
                (Some(end).filter(|end| constrained.gain_from_wider_bounds(end) < 0.1), true);
        }
        // Once a bound stops the quantity, its distance from the target grows with every step.
        let violation = (next.target() - next.scaled_value()).abs();
        walk.points.push(next.clone());
        if next.delta_nll > threshold + OVERSHOOT
            || violation > 30.0
            || (next.scaled_value() - start.scaled_value()).abs() > MAX_DISTANCE
        {
            break;
        }
        step = (step * if root_change < 0.15 { 1.8 } else { 1.0 }).min(0.2 + violation);
        last = next;
    }
    walk
}

/// Returns the point between `inside` and `outside` at which the profile crosses the threshold.
fn crossing(
    constrained: &mut Constrained,
    inside: &ProfilePoint,
    outside: &ProfilePoint,
    threshold: f64,
) -> ProfilePoint {
    let excess = |target: f64| {
        constrained.minimise_toward(inside, target).map_or(1e6, |point| point.delta_nll - threshold)
    };
    root(excess, inside.target(), outside.target(), 1e-8)
        .and_then(|target| constrained.minimise_toward(inside, target))
        .unwrap_or_else(|| outside.clone())
}

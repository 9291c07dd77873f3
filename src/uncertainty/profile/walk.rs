//! Following a profile outward until it has fallen far enough. Each step starts from the last, since
//! a fresh search often ends on a lower branch.

use super::constraint::{Constrained, Spot};
use crate::math::optimise::root;

const MOST_STEPS: usize = 400;
/// An interval that is still going at e to this power times the estimate is open.
const FARTHEST: f64 = 14.0;
/// How far past the threshold the curve is drawn.
const OVERSHOOT: f64 = 1.0;
/// How far past an end other branches are tried, on the log scale.
const PROBES: [f64; 6] = [0.0, 0.1, 0.3, 0.7, 1.5, 3.0];

pub struct Walk {
    pub trail: Vec<Spot>,
    /// Where the profile falls through the threshold, unless it is open.
    pub end: Option<Spot>,
}

/// The walk from the outermost top within the threshold. Its end is checked from fresh starts,
/// in case a higher branch lies there.
pub fn to_the_end(tethered: &mut Constrained, direction: f64, threshold: f64) -> Walk {
    let optima = tethered.optima();
    let mut walk = from(tethered, &optima[0], direction, threshold);
    for _ in 0..5 {
        let Some(end) = walk.end.clone() else { break };
        let beyond = optima
            .iter()
            .find(|optimum| optimum.drop < threshold && direction * (optimum.level() - end.level()) > 0.0)
            .cloned();
        let Some(start) = beyond.or_else(|| higher_branch(tethered, &optima, &end, direction, threshold))
        else {
            break;
        };
        let further = from(tethered, &start, direction, threshold);
        walk.trail.retain(|spot| direction * (spot.level() - start.level()) < -1e-5);
        walk = Walk { trail: [walk.trail, further.trail].concat(), end: further.end };
    }
    walk
}

/// A spot within the threshold, at or beyond the end of a walk.
fn higher_branch(
    tethered: &mut Constrained,
    optima: &[Spot],
    end: &Spot,
    direction: f64,
    threshold: f64,
) -> Option<Spot> {
    let is_higher =
        |spot: &Spot| spot.drop < threshold - 0.02 && direction * (spot.level() - end.level()) > -1e-5;
    let starts = [tethered.fresh_starts(), optima.to_vec()].concat();
    let mut branches: Vec<Spot> =
        starts.iter().filter_map(|start| tethered.pull(start, end.anchor())).collect();
    branches.sort_by(|a, b| a.drop.total_cmp(&b.drop));
    branches.dedup_by(|a, b| a.drop - b.drop < 0.01);
    // A branch that is too low here may rise farther out.
    let mut follow = |mut spot: Spot| {
        for offset in PROBES {
            spot = tethered
                .hold(&spot, end.level() + direction * offset)
                .filter(|spot| spot.drop < threshold + 8.0)?;
            if is_higher(&spot) {
                return Some(spot);
            }
        }
        None
    };
    branches.into_iter().take(4).find_map(&mut follow)
}

pub fn from(tethered: &mut Constrained, start: &Spot, direction: f64, threshold: f64) -> Walk {
    let (mut walk, mut last, mut step, mut crossed) =
        (Walk { trail: vec![start.clone()], end: None }, start.clone(), 0.01, start.drop >= threshold);
    walk.end = crossed.then(|| start.clone());
    let height = |spot: &Spot| (2.0 * spot.drop.max(0.0)).sqrt();
    for _ in 0..MOST_STEPS {
        let next = tethered.pull(&last, last.anchor() + direction * step);
        let fall = next.as_ref().map_or(f64::INFINITY, |next| height(next) - height(&last));
        if fall > 0.45 && step > 1e-5 {
            step /= 3.0;
            continue;
        }
        let Some(next) = next else { break };
        if !crossed && next.drop >= threshold {
            let end = crossing(tethered, &last, &next, threshold);
            walk.trail.push(end.clone());
            // An end that a wider bound would move is the bound's, and not the data's.
            (walk.end, crossed) = (Some(end).filter(|end| tethered.gain_from_wider_bounds(end) < 0.1), true);
        }
        // The spring stretches without end once a bound stops the quantity.
        let stretch = (next.anchor() - next.level()).abs();
        walk.trail.push(next.clone());
        if next.drop > threshold + OVERSHOOT
            || stretch > 30.0
            || (next.level() - start.level()).abs() > FARTHEST
        {
            break;
        }
        step = (step * if fall < 0.15 { 1.8 } else { 1.0 }).min(0.2 + stretch);
        last = next;
    }
    walk
}

fn crossing(tethered: &mut Constrained, inside: &Spot, outside: &Spot, threshold: f64) -> Spot {
    let excess = |anchor: f64| tethered.pull(inside, anchor).map_or(1e6, |spot| spot.drop - threshold);
    root(excess, inside.anchor(), outside.anchor(), 1e-8)
        .and_then(|anchor| tethered.pull(inside, anchor))
        .unwrap_or_else(|| outside.clone())
}

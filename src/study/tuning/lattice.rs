//! The best combination of the listed values of several parameters.

use super::search::Response;
use crate::error::Result;
use crate::scenario::{TunedAxis, TuningMethod};
use std::collections::BTreeMap;

/// The number of intervals along each parameter in the first, coarse grid of a search.
const COARSE_INTERVALS: usize = 4;

/// A position in the list of each parameter's values.
type Point = Vec<usize>;

/// Returns every combination of the given positions.
fn combinations(choices: impl Iterator<Item = Vec<usize>>) -> Vec<Point> {
    let extended = |points: Vec<Point>, choice: Vec<usize>| {
        points
            .iter()
            .flat_map(|point| choice.iter().map(|&position| [&point[..], &[position]].concat()))
            .collect()
    };
    choices.fold(vec![Vec::new()], extended)
}

fn values(axes: &[TunedAxis], point: &Point) -> Vec<f64> {
    axes.iter().zip(point).map(|(axis, &position)| axis.values[position]).collect()
}

/// Returns the combinations of each parameter's first, second and last value. They show a value that a procedure refuses.
pub fn extremes(axes: &[TunedAxis]) -> Vec<Vec<f64>> {
    combinations(axes.iter().map(|axis| vec![0, 1, axis.values.len() - 1]))
        .iter()
        .map(|point| values(axes, point))
        .collect()
}

fn last(axis: &TunedAxis) -> usize {
    axis.values.len() - 1
}

fn first_strides(axes: &[TunedAxis], method: TuningMethod) -> Vec<usize> {
    let stride = |axis| if method == TuningMethod::Grid { 1 } else { last(axis).div_ceil(COARSE_INTERVALS) };
    axes.iter().map(stride).collect()
}

fn grid(axes: &[TunedAxis], strides: &[usize]) -> Vec<Point> {
    let positions = |(axis, &stride)| (0..last(axis)).step_by(stride).chain([last(axis)]).collect();
    combinations(axes.iter().zip(strides).map(positions))
}

/// Returns the combinations that `search` tries whatever their results: a whole grid, or a search's coarse grid.
pub fn first_combinations(axes: &[TunedAxis], method: TuningMethod) -> Vec<Vec<f64>> {
    grid(axes, &first_strides(axes, method)).iter().map(|point| values(axes, point)).collect()
}

/// Returns the combination with the highest objective among those that meet the targets, or else the one that misses
/// them least. A search is a pattern search (Hooke and Jeeves 1961), so it can end at a local maximum.
pub fn search(
    axes: &[TunedAxis],
    method: TuningMethod,
    mut respond: impl FnMut(&[f64]) -> Result<Response>,
) -> Result<(Vec<f64>, Response)> {
    let score = |response: &Response| {
        (response.is_feasible(), if response.is_feasible() { response.objective } else { response.slack })
    };
    let mut strides = first_strides(axes, method);
    let mut candidates = grid(axes, &strides);
    let (mut tried, mut best) = (BTreeMap::<Point, Response>::new(), candidates[0].clone());
    loop {
        let centre = best.clone();
        for point in candidates {
            if !tried.contains_key(&point) {
                tried.insert(point.clone(), respond(&values(axes, &point))?);
            }
            if score(&tried[&point]) > score(&tried[&best]) {
                best = point;
            }
        }
        if best == centre && strides.iter().all(|&stride| stride == 1) {
            return Ok((values(axes, &best), tried[&best]));
        }
        if best == centre {
            strides.iter_mut().for_each(|stride| *stride = stride.div_ceil(2));
        }
        // Two steps in each direction let the search follow a boundary that runs across the axes.
        let near = |((axis, &stride), &position): ((&TunedAxis, &usize), &usize)| {
            (0..=4)
                .map(|step| (position + step * stride).saturating_sub(2 * stride).min(last(axis)))
                .collect()
        };
        candidates = combinations(axes.iter().zip(&strides).zip(&best).map(near));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Key;

    #[test]
    fn the_grid_and_the_search_find_a_constrained_maximum_and_the_search_tries_fewer() {
        let axes = ["x", "y"]
            .map(|name| TunedAxis { key: Key::of(&[name]), values: (0..=40).map(f64::from).collect() });
        let [grid, pattern] = [TuningMethod::Grid, TuningMethod::Search].map(|method| {
            let mut count = 0;
            let respond = |at: &[f64]| {
                count += 1;
                Ok(Response {
                    slack: 46.0 - at[0] - at[1],
                    objective: -(at[0] - 33.0) * (at[0] - 33.0) - (at[1] - 21.0) * (at[1] - 21.0),
                })
            };
            assert_eq!(search(&axes, method, respond).unwrap().0, [29.0, 17.0]);
            count
        });
        assert!(grid == 41 * 41 && pattern < 150, "{pattern}");
    }
}

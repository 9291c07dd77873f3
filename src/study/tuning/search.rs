//! A one-dimensional search for a tuning parameter. The response may be a step function.

use crate::error::Result;
use crate::math::optimise::{lowest, root};
use crate::units::shortened;

/// The number of equal intervals in the initial grid search.
const GRID_INTERVALS: usize = 8;
/// The tolerances for a boundary of the feasible region and for a maximum, as fractions of the range.
const BOUNDARY_TOLERANCE: f64 = 1e-4;
const MAXIMUM_TOLERANCE: f64 = 2e-3;

#[derive(Clone, Copy)]
pub struct Response {
    /// The smallest margin by which a target is met. It is negative if any target is missed.
    pub slack: f64,
    /// The value to maximise.
    pub objective: f64,
}

impl Response {
    pub fn is_feasible(self) -> bool {
        self.slack >= 0.0
    }
}

pub struct SearchResult {
    pub setting: f64,
    pub is_reached: bool,
    /// The number of boundaries that were found between feasible and infeasible values.
    pub boundaries: usize,
}

struct Search<F> {
    respond: F,
    width: f64,
    /// The values tried so far and their responses, sorted by value.
    tried: Vec<(f64, Response)>,
    first_error: Option<crate::error::Error>,
}

impl<F: FnMut(f64) -> Result<Response>> Search<F> {
    /// Returns the response at a parameter value, which is rounded and cached. An error cannot interrupt
    /// argmin's solvers, so the first error is saved until the search ends.
    fn at(&mut self, setting: f64) -> Response {
        let setting =
            shortened(setting, 6 + libm::log10(setting.abs() / self.width).clamp(0.0, 11.0) as usize);
        match self.tried.binary_search_by(|(tried, _)| tried.total_cmp(&setting)) {
            Ok(index) => return self.tried[index].1,
            Err(index) if self.first_error.is_none() => match (self.respond)(setting) {
                Ok(response) => {
                    self.tried.insert(index, (setting, response));
                    return response;
                }
                Err(error) => self.first_error = Some(error),
            },
            Err(_) => {}
        }
        Response { slack: 0.0, objective: 0.0 }
    }

    /// Returns the index of the trial with the highest score.
    fn best_trial(&self, score: impl Fn(Response) -> f64) -> usize {
        (0..self.tried.len())
            .max_by(|&a, &b| score(self.tried[a].1).total_cmp(&score(self.tried[b].1)))
            .unwrap_or(0)
    }

    /// Refines the maximum of `score` between the two neighbours of the best trial so far.
    fn refine_maximum(&mut self, score: impl Fn(Response) -> f64 + Copy) {
        let best = self.best_trial(score);
        if let Some([(low, _), _, (high, _)]) =
            self.tried.get(best.wrapping_sub(1)..best + 2).and_then(|near| <[_; 3]>::try_from(near).ok())
        {
            let tolerance = MAXIMUM_TOLERANCE * self.width;
            lowest(|setting| -score(self.at(setting)), low, high, tolerance);
        }
    }

    /// Returns each pair of adjacent trials in which exactly one is feasible, with the feasible trial first.
    fn boundaries(&self) -> Vec<[(f64, Response); 2]> {
        let pairs = self.tried.windows(2).filter(|pair| pair[0].1.is_feasible() != pair[1].1.is_feasible());
        pairs
            .map(|pair| if pair[0].1.is_feasible() { [pair[0], pair[1]] } else { [pair[1], pair[0]] })
            .collect()
    }
}

/// Finds the value at which the targets are just met or, if `maximises` is true, the value that maximises the
/// objective subject to the targets.
pub fn search(
    [low, high]: [f64; 2],
    maximises: bool,
    respond: impl FnMut(f64) -> Result<Response>,
) -> Result<SearchResult> {
    let mut search = Search { respond, width: high - low, tried: Vec::new(), first_error: None };
    (0..=GRID_INTERVALS)
        .for_each(|step| _ = search.at(low + (high - low) * step as f64 / GRID_INTERVALS as f64));
    if !search.tried.iter().any(|(_, response)| response.is_feasible()) {
        search.refine_maximum(|response| response.slack);
    }
    let boundaries = search.boundaries();
    for [(inside, _), (outside, _)] in &boundaries {
        // A limit can be met exactly over a whole interval, as a risk of zero is. The offset stops such a
        // point from being taken as the root.
        root(
            |setting| Some(search.at(setting).slack).map_or(0.0, |slack| slack + 1e-9f64.copysign(slack)),
            *inside,
            *outside,
            BOUNDARY_TOLERANCE * (high - low),
        );
    }
    let objective = |response: Response| if response.is_feasible() { response.objective } else { -1e50 };
    let is_feasible = search.tried.iter().any(|(_, response)| response.is_feasible());
    if maximises && is_feasible {
        search.refine_maximum(objective);
    }
    if let Some(error) = search.first_error {
        return Err(error);
    }
    let best_on_boundary = search
        .boundaries()
        .into_iter()
        .map(|[inside, _]| inside)
        .max_by(|a, b| a.1.objective.total_cmp(&b.1.objective));
    let (setting, is_reached) = match best_on_boundary {
        _ if maximises && is_feasible => (search.tried[search.best_trial(objective)].0, true),
        Some((setting, _)) => (setting, true),
        None => (search.tried[search.best_trial(|response| -response.slack.abs())].0, false),
    };
    Ok(SearchResult { setting, is_reached, boundaries: boundaries.len() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(maximises: bool, slack: fn(f64) -> f64, objective: fn(f64) -> f64) -> SearchResult {
        search([0.0, 2.0], maximises, |x| Ok(Response { slack: slack(x), objective: objective(x) })).unwrap()
    }

    #[test]
    fn a_step_is_approached_from_its_feasible_side() {
        for slack in [|x: f64| if x < 0.77 { 0.3 } else { -0.01 }, |x: f64| if x < 0.77 { 0.0 } else { -0.2 }]
        {
            let found = found(false, slack, |x| x);
            assert!(found.is_reached && (0.769..0.77).contains(&found.setting), "{}", found.setting);
        }
        assert!((0.77..0.771).contains(&found(false, |x| (100.0 * x).floor() - 77.0, |x| x).setting));
    }

    #[test]
    fn the_optimum_is_interior_or_on_a_boundary() {
        assert!((found(true, |x| 1.5 - x, |x| -(x - 0.9) * (x - 0.9)).setting - 0.9).abs() < 0.01);
        assert!((0.599..=0.6).contains(&found(true, |x| 0.6 - x, |x| -(x - 0.9) * (x - 0.9)).setting));
        assert!((0.849..=0.85).contains(&found(true, |x| 0.02 - (x - 0.83).abs(), |x| x).setting));
    }

    #[test]
    fn a_target_that_is_never_crossed_gives_the_nearest_value() {
        for (found, nearest) in
            [(found(false, |x| x - 3.0, |x| x), 2.0), (found(false, |x| x + 1.0, |x| x), 0.0)]
        {
            assert_eq!((found.is_reached, found.setting), (false, nearest));
        }
    }
}

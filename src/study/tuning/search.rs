//! The search of one range, on a response that may move in steps.

use crate::error::Result;
use crate::math::optimise::{lowest, root};
use crate::units::shortened;

/// The equal steps in which the range is first tried.
const STEPS: usize = 8;
/// How closely an edge and a peak are found, as shares of the range.
const EDGE: f64 = 1e-4;
const PEAK: f64 = 2e-3;

#[derive(Clone, Copy)]
pub struct Response {
    /// How far inside its nearest limit the outcome is, and negative if any target is missed.
    pub slack: f64,
    /// What is wanted high.
    pub gain: f64,
}

impl Response {
    fn is_feasible(self) -> bool {
        self.slack >= 0.0
    }
}

pub struct Found {
    pub setting: f64,
    pub is_reached: bool,
    /// How many times the range passes between meeting the targets and missing them.
    pub edges: usize,
}

struct Search<F> {
    respond: F,
    width: f64,
    /// In order of setting.
    tried: Vec<(f64, Response)>,
    fault: Option<crate::error::Error>,
}

impl<F: FnMut(f64) -> Result<Response>> Search<F> {
    /// argmin's searches cannot stop for an error of ours, so it is kept until they end.
    fn at(&mut self, setting: f64) -> Response {
        let setting =
            shortened(setting, 6 + libm::log10(setting.abs() / self.width).clamp(0.0, 11.0) as usize);
        match self.tried.binary_search_by(|(own, _)| own.total_cmp(&setting)) {
            Ok(place) => return self.tried[place].1,
            Err(place) if self.fault.is_none() => match (self.respond)(setting) {
                Ok(response) => {
                    self.tried.insert(place, (setting, response));
                    return response;
                }
                Err(error) => self.fault = Some(error),
            },
            Err(_) => {}
        }
        Response { slack: 0.0, gain: 0.0 }
    }

    fn highest(&self, height: impl Fn(Response) -> f64) -> usize {
        (0..self.tried.len())
            .max_by(|&a, &b| height(self.tried[a].1).total_cmp(&height(self.tried[b].1)))
            .unwrap_or(0)
    }

    /// Looks for a higher point between the neighbours of the highest so far.
    fn climb(&mut self, height: impl Fn(Response) -> f64 + Copy) {
        let top = self.highest(height);
        if let Some([(low, _), _, (high, _)]) =
            self.tried.get(top.wrapping_sub(1)..top + 2).and_then(|near| <[_; 3]>::try_from(near).ok())
        {
            let tolerance = PEAK * self.width;
            lowest(|setting| -height(self.at(setting)), low, high, tolerance);
        }
    }

    /// Each pair of neighbours of which one is feasible, that one first.
    fn edges(&self) -> Vec<[(f64, Response); 2]> {
        let pairs = self.tried.windows(2).filter(|pair| pair[0].1.is_feasible() != pair[1].1.is_feasible());
        pairs
            .map(|pair| if pair[0].1.is_feasible() { [pair[0], pair[1]] } else { [pair[1], pair[0]] })
            .collect()
    }
}

/// Without `maximises`, finds where the targets are just met. With it, finds the highest gain that they allow.
pub fn search(
    [low, high]: [f64; 2],
    maximises: bool,
    respond: impl FnMut(f64) -> Result<Response>,
) -> Result<Found> {
    let mut search = Search { respond, width: high - low, tried: Vec::new(), fault: None };
    (0..=STEPS).for_each(|step| _ = search.at(low + (high - low) * step as f64 / STEPS as f64));
    if !search.tried.iter().any(|(_, response)| response.is_feasible()) {
        search.climb(|response| response.slack);
    }
    let edges = search.edges();
    for [(inside, _), (outside, _)] in &edges {
        // A limit that is met exactly, as a risk of zero is, must not pass for the root.
        root(
            |setting| Some(search.at(setting).slack).map_or(0.0, |slack| slack + 1e-9f64.copysign(slack)),
            *inside,
            *outside,
            EDGE * (high - low),
        );
    }
    let gain = |response: Response| if response.is_feasible() { response.gain } else { -1e50 };
    let is_feasible = search.tried.iter().any(|(_, response)| response.is_feasible());
    if maximises && is_feasible {
        search.climb(gain);
    }
    if let Some(error) = search.fault {
        return Err(error);
    }
    let at_an_edge =
        search.edges().into_iter().map(|[inside, _]| inside).max_by(|a, b| a.1.gain.total_cmp(&b.1.gain));
    let (setting, is_reached) = match at_an_edge {
        _ if maximises && is_feasible => (search.tried[search.highest(gain)].0, true),
        Some((setting, _)) => (setting, true),
        None => (search.tried[search.highest(|response| -response.slack.abs())].0, false),
    };
    Ok(Found { setting, is_reached, edges: edges.len() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(maximises: bool, slack: fn(f64) -> f64, gain: fn(f64) -> f64) -> Found {
        search([0.0, 2.0], maximises, |x| Ok(Response { slack: slack(x), gain: gain(x) })).unwrap()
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
    fn the_best_gain_is_a_peak_or_an_edge() {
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

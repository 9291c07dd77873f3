//! What follows from SPiCT's parameters and states: the stock, the quantities, the residuals and the forecast.

use super::density::{Density, Future};
use super::model::{K, MSY, PROCESS_SIGMA, SHAPE, STATES_AT_A_POINT, Spict};
use crate::data::AvailableData;
use crate::estimation::biomass_history::BiomassHistory;
use crate::estimation::catch_forecast::CatchForecast;
use crate::estimation::estimator::StateSpace;
use crate::estimation::observed::Predictions;
use crate::estimation::quantity::Quantities;
use crate::estimation::solution::Solution;
use crate::math::Lanes;
use crate::math::laplace::{Laplace, NodeId, ParameterHessian, Recorder};
use crate::population::Stock;
use crate::population::euler::EulerStock;
use crate::population::production::{Curve, Shape};
use crate::units::Year;

/// The starting value of K, as a multiple of the largest catch.
pub const STARTING_K: f64 = 4.0;
/// The Newton decrement at which the states of a forecast have converged.
const FORECAST_DECREMENT: f64 = 1e-10;

/// The density at the mode of the states, with the first lane's observations.
pub struct Evaluated {
    pub laplace: Laplace,
    pub indices: Predictions,
    pub catches: Predictions,
    pub priors: NodeId,
}

impl Spict {
    fn recorder(&self, end_year: Year) -> Recorder {
        Recorder::new(self.grid.states_until(end_year), self.parameters.len())
    }

    /// Returns starting values for the states: half of the starting K, and the F that then takes each year's catch.
    pub(super) fn rough_states(&self, available: AvailableData) -> Vec<Lanes> {
        let biomass = 0.5 * STARTING_K * available.ln_largest_catch().fast_exp();
        let at_point = |point: usize| {
            let elapsed = (self.grid.year_of(point as i32) - available.first_year()).max(0) as usize;
            let catch =
                available.catch().get(elapsed).or(available.catch().last()).copied().unwrap_or_default();
            [biomass.fast_ln(), (catch / biomass).max(1e-3).fast_ln()]
        };
        (0..self.grid.states_until(self.end_year(available)) / STATES_AT_A_POINT).flat_map(at_point).collect()
    }

    /// Returns the joint density of these data, whose search for the mode starts from `states`.
    pub(super) fn laplace_from(&self, available: AvailableData, states: Vec<Lanes>) -> Laplace {
        let recorder = self.recorder(self.end_year(available));
        Density::new(self, &recorder).record(available, None);
        Laplace::new(recorder.finish(), states)
    }

    pub(super) fn evaluated(&self, available: AvailableData, at: &[Lanes]) -> Evaluated {
        let recorder = self.recorder(self.end_year(available));
        let terms = Density::new(self, &recorder).record(available, None);
        let indices = Predictions::new(&terms.indices, self.links.iter().map(|link| (link.index, None)));
        let (catches, priors) = (Predictions::new(&terms.catches, [(0, None)]), terms.priors.node());
        let mut laplace = Laplace::new(recorder.finish(), self.rough_states(available));
        laplace.find_mode(&at[..self.parameters.len()]);
        Evaluated { laplace, indices, catches, priors }
    }

    /// Returns the stock at K.
    pub(super) fn stock(&self, at: &[Lanes]) -> EulerStock {
        let (p, k) = (at[SHAPE].fast_exp() - 1.0, at[K].fast_exp());
        // r = m n^(n/(n − 1)) / K.
        let r = (at[MSY] + at[SHAPE] * (p + 1.0) / p - at[K]).fast_exp();
        EulerStock {
            curve: Curve::new(r, k, Shape::power(p)),
            biomass: k,
            steps: self.grid.steps as usize,
            variance: self.has_stochastic_reference_points.then(|| (2.0 * at[PROCESS_SIGMA]).fast_exp()),
        }
    }

    /// Returns B and F at each point, from the states that follow the parameters in `at`, or else from their mode.
    fn path(&self, available: AvailableData, at: &[Lanes]) -> Vec<Point> {
        let states = self.states(available, at);
        let point = |(point, states): (i32, &[Lanes])| {
            let year = self.grid.year_of(point);
            let is_caught = (available.first_year()..available.next_year()).contains(&year);
            let closure_multiplier =
                if is_caught { self.closure_multiplier(year, available.catch_in(year)) } else { Lanes::ONE };
            Point { biomass: states[0].fast_exp(), f: states[1].fast_exp() * closure_multiplier }
        };
        (0..).zip(states.chunks(STATES_AT_A_POINT)).map(point).collect()
    }

    fn history_of(&self, available: AvailableData, at: &[Lanes], path: &[Point]) -> BiomassHistory {
        let (stock, first_year) = (self.stock(at), self.grid.year_from(0).max(available.first_year()));
        let [first, last] =
            [first_year, available.next_year()].map(|year| self.grid.point(year, 0.0) as usize);
        let means = |value: fn(&Point) -> Lanes| {
            path[first..last]
                .chunks(stock.steps)
                .map(|year| year.iter().map(value).sum::<Lanes>() / year.len() as f64)
                .collect()
        };
        BiomassHistory {
            first_year,
            biomass: path[first..=last].iter().step_by(stock.steps).map(|point| point.biomass).collect(),
            catch: means(|point| point.f * point.biomass),
            f: means(|point| point.f),
            curve: stock.curve,
            stock: Box::new(move |biomass| Box::new(EulerStock { biomass, ..stock.clone() })),
        }
    }

    pub(super) fn history(&self, available: AvailableData, at: &[Lanes]) -> BiomassHistory {
        self.history_of(available, at, &self.path(available, at))
    }

    pub(super) fn all_quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        let (path, stock, mut out) = (self.path(available, at), self.stock(at), Quantities::default());
        out.push("r", stock.curve.r);
        for (parameter, at) in self.parameters.iter().zip(at) {
            out.push(parameter.quantity.clone(), at.fast_exp());
        }
        out.push("initial_depletion", path[0].biomass / stock.curve.k);
        let (deterministic, points) = (stock.curve.reference_points(), stock.reference_points());
        out.push("deterministic_b_msy", deterministic.b_msy);
        out.push("deterministic_f_msy", deterministic.f_msy);
        // SPiCT's final state is at the last point of the last year of catch, or at the last index value if that is later.
        let last = (self.grid.point(available.next_year(), 0.0) - 1)
            .max(self.last_index_point(available).unwrap_or(0));
        let Point { biomass, f } = path[last as usize];
        out.push("final_biomass", biomass);
        out.push("final_f", f);
        out.push("final_b_ratio", biomass / points.b_msy);
        out.push("final_f_ratio", f / points.f_msy);
        self.history_of(available, at, &path).push_quantities(&mut out);
        out
    }

    fn estimated_slots(&self) -> Vec<usize> {
        (0..self.parameters.len()).filter(|&slot| self.parameters[slot].is_fitted()).collect()
    }

    /// Returns a solution's states up to the start of `year`, repeating the last ones as far as is needed.
    fn states_until(&self, solution: &Solution, year: Year) -> Vec<Lanes> {
        let last_point = solution.states[solution.states.len() - STATES_AT_A_POINT..].iter().cycle();
        solution.states.iter().chain(last_point).take(self.grid.states_until(year)).copied().collect()
    }

    pub(super) fn add_hessian(&self, available: AvailableData, solution: Solution) -> Solution {
        if !solution.found.any() {
            return solution;
        }
        let laplace = self.laplace_from(available, self.states_until(&solution, self.end_year(available)));
        let curvature = laplace.parameter_hessian(&found_parameters(&solution), &self.estimated_slots());
        let found = solution.found & ParameterHessian::new(self.estimated_slots(), &curvature).is_definite;
        Solution { found, curvature, ..solution }
    }

    pub(super) fn catch_forecast(
        &self,
        available: AvailableData,
        solution: &Solution,
        future: Future,
    ) -> CatchForecast {
        let recorder = self.recorder(future.management_year + 1);
        let density = Density::new(self, &recorder);
        density.record(available, Some(future));
        let nodes = density.forecast_nodes(future.management_year);
        let mut laplace =
            Laplace::new(recorder.finish(), self.states_until(solution, future.management_year + 1));
        laplace.tolerance = FORECAST_DECREMENT;
        CatchForecast::new(
            laplace,
            found_parameters(solution),
            ParameterHessian::new(self.estimated_slots(), &solution.curvature),
            nodes,
        )
    }
}

/// Returns the parameters, with NaN where the fit failed, so that no search for the states runs there.
fn found_parameters(solution: &Solution) -> Vec<Lanes> {
    solution.at.iter().map(|&at| solution.found.select(at, f64::NAN)).collect()
}

#[derive(Clone, Copy)]
struct Point {
    biomass: Lanes,
    f: Lanes,
}

//! The uncertainty of a state-space model's states at fixed parameters (Kass and Steffey 1989).

use super::request::FitContext;
use crate::math::laplace::CovarianceFactor;
use crate::math::{CentralDifferences, Lanes, Streams};
use ndarray::Array2;

/// The step of the central differences, in standard deviations.
const STEP: f64 = 1e-3;

/// The distribution of the states at the estimated parameters, if the model has any.
pub struct States(Option<Conditional>);

struct Conditional {
    mode: Vec<Lanes>,
    factor: CovarianceFactor,
}

impl States {
    pub fn of(FitContext { fit, recorded, .. }: FitContext) -> Self {
        let laplace =
            fit.estimator.state_space().map(|model| model.conditional(recorded.all(), &fit.solution.at));
        Self(laplace.map(|laplace| Conditional {
            mode: laplace.states().to_vec(),
            factor: laplace.covariance_factor(),
        }))
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(0, |states| states.mode.len())
    }

    /// Returns ∇gᵀ H⁻¹ ∇g for each quantity g, where the derivatives are with respect to the states. It is the sum of
    /// the squared derivatives along the columns of a square root of H⁻¹.
    pub fn variances(&self, FitContext { fit, recorded, .. }: FitContext) -> Vec<f64> {
        let mut variances = vec![0.0; fit.estimates.len()];
        let Some(Conditional { mode, factor }) = &self.0 else { return variances };
        for differences in CentralDifferences::cover(self.count(), STEP) {
            let deviations =
                factor.deviations((0..self.count()).map(|state| differences.shift(state)).collect());
            let states = mode.iter().zip(deviations).map(|(&mode, deviation)| mode + deviation);
            let at: Vec<Lanes> = fit.solution.at.iter().copied().chain(states).collect();
            for (variance, values) in
                variances.iter_mut().zip(fit.estimator.quantities(recorded.all(), &at).values)
            {
                *variance += differences.derivatives(values).map(|(_, slope)| slope * slope).sum::<f64>();
            }
        }
        variances
    }

    /// Draws the states, given the standard normal values that drew the parameters. `loadings` holds the change in
    /// each state's mode for a unit of each of those values.
    pub fn draw(&self, loadings: &Array2<f64>, normals: &[Lanes], streams: &mut Streams) -> Vec<Lanes> {
        let Some(Conditional { mode, factor }) = &self.0 else { return Vec::new() };
        let mut states = factor.deviations((0..self.count()).map(|_| streams.normal()).collect());
        for ((state, &mode), row) in states.iter_mut().zip(mode).zip(loadings.rows()) {
            *state +=
                mode + row.iter().zip(normals).map(|(&loading, &normal)| loading * normal).sum::<Lanes>();
        }
        states
    }
}

//! A quadratic penalty that holds quantities of a fit near their targets, as a profile likelihood needs.
//!
//! ```text
//! penalty(θ) = Σ ((g(θ) − target) / sd)² / 2
//! ```

use crate::math::{CentralDifferences, Free, Lanes};

/// The step of the central differences.
const STEP: f64 = 1e-6;

/// Returns the value of each penalised quantity g at the given parameters.
pub type Penalised<'a> = &'a dyn Fn(&[Lanes]) -> Vec<Lanes>;

/// Returns the change in the `i`th free parameter that a step in the optimiser's coordinates makes.
pub type Movement<'a> = &'a dyn Fn(usize, &[Lanes]) -> Lanes;

pub struct Penalty<'a> {
    pub quantities: Penalised<'a>,
    pub targets: &'a [f64],
    pub sd: f64,
}

/// One quantity's residual (g − target) / sd, and the gradient of that residual.
pub struct Residual {
    pub value: f64,
    pub gradient: Vec<f64>,
}

impl Penalty<'_> {
    /// Returns the residual of each quantity at a point that is the same in every lane.
    pub fn residuals(&self, at: &[Lanes], free: &[Free], movement: Movement) -> Vec<Residual> {
        let residual = |((value, target), gradient): ((Lanes, &f64), Vec<f64>)| {
            // The optimiser cannot continue from a point without a finite gradient.
            let is_usable = gradient.iter().all(|slope| slope.is_finite());
            Residual {
                value: if is_usable { (value.first() - target) / self.sd } else { f64::NAN },
                gradient: gradient.iter().map(|slope| slope / self.sd).collect(),
            }
        };
        let gradients = gradients(self.quantities, self.targets.len(), at, free, movement);
        (self.quantities)(at).into_iter().zip(self.targets).zip(gradients).map(residual).collect()
    }
}

/// Returns the gradient of each of `count` quantities, by central differences in pairs of lanes.
pub fn gradients(
    quantities: Penalised,
    count: usize,
    centre: &[Lanes],
    free: &[Free],
    movement: Movement,
) -> Vec<Vec<f64>> {
    let mut gradients = vec![Vec::new(); count];
    for differences in CentralDifferences::cover(free.len(), STEP) {
        let steps: Vec<Lanes> = (0..free.len()).map(|i| differences.shift(i)).collect();
        let mut at = centre.to_vec();
        for (i, free) in free.iter().enumerate() {
            at[free.slot] += movement(i, &steps);
        }
        for (gradient, values) in gradients.iter_mut().zip(quantities(&at)) {
            gradient.extend(differences.derivatives(values).map(|(_, derivative)| derivative));
        }
    }
    gradients
}

//! The Pella–Tomlinson model in continuous time, solved in Euler steps on the log scale as in SPiCT (Pedersen and Berg
//! 2017).
//!
//! ```text
//! ln B(t + h) = ln B(t) + h (g(B(t)) / B(t) − F)
//! C = h Σ F B(t)
//! ```

use super::cap::Cap;
use super::control::Controls;
use super::harvest::Harvest;
use super::per_recruit::HIGHEST_RATE;
use super::production::{Curve, FLOOR};
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use super::stock::{Conditions, Stock};
use crate::math::{Lanes, Mask, ln, vectorised};
use std::ops::{Add, Div, Mul, Sub};

const MAX_NEWTON_STEPS: usize = 50;

/// The stochastic reference points as multiples of the deterministic ones.
pub struct StochasticFactors<T> {
    pub msy: T,
    pub b_msy: T,
    pub f_msy: T,
}

impl<T> StochasticFactors<T>
where
    T: Copy
        + Add<f64, Output = T>
        + Mul<f64, Output = T>
        + Sub<T, Output = T>
        + Mul<T, Output = T>
        + Div<T, Output = T>,
{
    /// Returns the approximations of Bordet and Rivest (2014), for the deterministic F_MSY `f`, the shape `n` and the
    /// `variance` of the process error:
    ///
    /// ```text
    /// MSY:    1 − σ² (n/2) / (1 − (1 − f)²)
    /// B_MSY:  1 − σ² (1 + f (n − 2)/2) / (f (2 − f)²)
    /// F_MSY:  1 − σ² (n − 1) (1 − f) / (f (2 − f)²)
    /// ```
    pub fn new(f: T, n: T, variance: T) -> Self {
        let one_minus = |x: T| x * -1.0 + 1.0;
        let two_minus_f = one_minus(f) + 1.0;
        let scale = variance / (f * two_minus_f * two_minus_f);
        Self {
            msy: one_minus(scale * two_minus_f * n * 0.5),
            b_msy: one_minus(scale * (f * (n + -2.0) * 0.5 + 1.0)),
            f_msy: one_minus(scale * (n + -1.0) * one_minus(f)),
        }
    }
}

/// A stock whose f is the instantaneous fishing mortality F, which is constant within each year.
#[derive(Clone)]
pub struct EulerStock {
    pub curve: Curve,
    pub biomass: Lanes,
    /// The number of steps in a year.
    pub steps: usize,
    /// The variance of the process error that the reference points allow for, or `None` for deterministic ones.
    pub variance: Option<Lanes>,
}

struct FishedYear {
    mean_biomass: Lanes,
    next_biomass: Lanes,
    /// The derivative of the catch with respect to F.
    catch_by_f: Lanes,
}

impl EulerStock {
    fn fish(&self, f: Lanes) -> FishedYear {
        let h = 1.0 / self.steps as f64;
        vectorised(
            #[inline(always)]
            || {
                let (mut biomass, mut ln_biomass_by_f) = (self.biomass, Lanes::ZERO);
                let (mut mean_biomass, mut mean_by_f) = (Lanes::ZERO, Lanes::ZERO);
                for _ in 0..self.steps {
                    mean_biomass += h * biomass;
                    mean_by_f += h * biomass * ln_biomass_by_f;
                    let surplus = self.curve.surplus(biomass);
                    let growth_rate = surplus.growth / biomass;
                    ln_biomass_by_f += h * ((surplus.by_biomass - growth_rate) * ln_biomass_by_f - 1.0);
                    biomass *= (h * (growth_rate - f)).exp();
                }
                FishedYear { mean_biomass, next_biomass: biomass, catch_by_f: mean_biomass + f * mean_by_f }
            },
        )
    }

    /// Returns the F that takes `catch`, or `highest` if that takes less. The catch is concave in F, so Newton's method
    /// converges from below.
    fn f_for(&self, catch: Lanes, highest: f64) -> Lanes {
        let (mut f, mut running) = (Lanes::ZERO, Mask::ALL);
        for _ in 0..MAX_NEWTON_STEPS {
            let year = self.fish(f);
            let next = (f + (catch - f * year.mean_biomass) / year.catch_by_f).clamp(0.0, highest);
            let has_moved = (next - f).abs().above(1e-7 * next);
            running.assign(&mut f, next);
            running &= has_moved;
            if !running.any() {
                break;
            }
        }
        f
    }
}

impl Stock for EulerStock {
    fn biomass(&self) -> Lanes {
        self.biomass
    }

    /// A stochastic reference point is NaN where its approximation is not positive.
    fn reference_points(&self) -> ReferencePoints {
        let points = self.curve.reference_points();
        let Some(variance) = self.variance else { return points };
        let factors = StochasticFactors::new(points.f_msy, self.curve.shape.p() + 1.0, variance);
        let exist = factors.msy.min(factors.b_msy).min(factors.f_msy).above(0.0);
        ReferencePoints {
            msy: exist.select(points.msy * factors.msy, f64::NAN),
            b_msy: exist.select(points.b_msy * factors.b_msy, f64::NAN),
            f_msy: exist.select(points.f_msy * factors.f_msy, f64::NAN),
            ..points
        }
    }

    fn f_01(&self) -> Lanes {
        self.curve.f_01()
    }

    /// The stock grows while it is fished, so a year's catch can exceed its starting biomass. The cap on the harvest
    /// rate H therefore limits F to −ln(1 − H).
    fn highest_f(&self, cap: Cap) -> f64 {
        (-ln(1.0 - cap.harvest_rate)).min(HIGHEST_RATE)
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        f * self.fish(f).mean_biomass
    }

    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let (highest, process) = match *conditions {
            Conditions::Recorded { process } => (HIGHEST_RATE, process),
            Conditions::Projected { cap, process } => (self.highest_f(cap), process),
        };
        let (start, allowed) = (self.biomass, self.allowed_catch(controls));
        let f = self.f_for(allowed, highest);
        let year = self.fish(f);
        self.biomass = process.apply(year.next_biomass).max(FLOOR * self.curve.k);
        // Half of the year's process error has acted by the middle of the year.
        let mean_biomass = year.mean_biomass * (self.biomass / year.next_biomass).sqrt();
        Harvest::of_biomass(
            f.below(highest).select(allowed, f * year.mean_biomass),
            f,
            start,
            mean_biomass,
            self.biomass,
        )
    }

    fn scale(&mut self, factor: Lanes) {
        self.biomass = (self.biomass * factor).max(FLOOR * self.curve.k);
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        self.curve = self.curve.changed(change);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::population::continuous::ContinuousStock;
    use crate::population::production::Shape;

    #[test]
    fn short_steps_approach_the_exact_logistic_solution() {
        let (curve, biomass) = (Curve::new(0.5.into(), 1000.0.into(), Shape::Schaefer), 700.0.into());
        let catch = Controls::from(Lanes::from_fn(|lane| 30.0 * lane as f64));
        let (mut exact, mut euler) =
            (ContinuousStock { curve, biomass }, EulerStock { curve, biomass, steps: 4000, variance: None });
        let (expected, found) =
            (exact.advance(&catch, &Conditions::EXPECTED), euler.advance(&catch, &Conditions::EXPECTED));
        assert_eq!((found.f - expected.f).abs().below(5e-4), Mask::ALL);
        assert_eq!((euler.biomass / exact.biomass - 1.0).abs().below(5e-4), Mask::ALL);
    }
}

//! The logistic (Schaefer) production model in continuous time (Prager 1994): dB/dt = (r − F) B − (r/K) B².

use super::control::Controls;
use super::harvest::Harvest;
use super::production::{Curve, FLOOR};
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use super::stock::{Conditions, Stock};
use crate::math::{Lanes, Mask, vectorised};

/// A catch that needs an F above this limit is treated as impossible.
const HIGHEST_F: f64 = 10.0;

/// The exact solution of the logistic model over one year at a constant F (Prager 1994).
///
/// With α = r − F and the density-dependence term z = (r/K) B (e^α − 1)/α, the next biomass is
/// B e^α / (1 + z), the mean biomass is (K/r) ln(1 + z), and the catch is F times the mean biomass.
pub struct FishedYear {
    pub f: Lanes,
    /// The mean biomass over the year.
    pub mean: Lanes,
    /// The biomass at the start of the next year.
    pub next: Lanes,
    r: Lanes,
    /// The derivative of ln z with respect to α.
    z_by_alpha: Lanes,
    /// The derivative of ln(1 + z) with respect to ln z.
    next_by_z: Lanes,
    /// The derivative of ln ln(1 + z) with respect to ln z.
    mean_by_z: Lanes,
}

/// The relative changes in a year's mean biomass and in the next year's starting biomass.
pub struct Response {
    pub mean: Lanes,
    pub next: Lanes,
}

impl FishedYear {
    #[inline(always)]
    fn at(curve: &Curve, biomass: Lanes, f: Lanes) -> Self {
        let alpha = curve.r - f;
        let exp_m1_alpha = alpha.exp_m1();
        let alpha_is_small = alpha.abs().below(1e-5);
        let mean_exponential =
            alpha_is_small.select(1.0 + alpha * (0.5 + alpha * (1.0 / 6.0)), exp_m1_alpha / alpha);
        let z = curve.r / curve.k * biomass * mean_exponential;
        let logarithm = z.below(1e-5).select(z * (1.0 - z * (0.5 - z * (1.0 / 3.0))), (1.0 + z).ln());
        let next_by_z = z / (1.0 + z);
        Self {
            f,
            mean: logarithm * curve.k / curve.r,
            next: biomass * (1.0 + exp_m1_alpha) / (1.0 + z),
            r: curve.r,
            z_by_alpha: alpha_is_small
                .select(0.5 + alpha * (1.0 / 12.0), (1.0 + exp_m1_alpha) / exp_m1_alpha - 1.0 / alpha),
            next_by_z,
            mean_by_z: next_by_z / logarithm,
        }
    }

    /// Solves the catch equation for the F that takes `catch`. The result is NaN in lanes with no solution.
    #[inline(always)]
    pub fn with_catch(curve: &Curve, biomass: Lanes, catch: Lanes) -> Self {
        // Yield is concave in F, so Newton's method converges to the root from below.
        let (mut f, mut running) = (Lanes::ZERO, Mask::ALL);
        loop {
            let year = Self::at(curve, biomass, f);
            let step = (catch - f * year.mean) / (year.mean * year.yield_elasticity());
            running &= step.above(1e-14 * f + 1e-300) | year.yield_elasticity().at_most(0.0);
            if !running.any() {
                return year;
            }
            let possible = year.yield_elasticity().above(0.0) & (f + step).below(HIGHEST_F);
            f = running.select(possible.select(f + step, f64::NAN), f);
        }
    }

    /// Returns the derivative of ln catch with respect to ln F.
    #[inline(always)]
    fn yield_elasticity(&self) -> Lanes {
        1.0 - self.mean_by_z * self.z_by_alpha * self.f
    }

    /// Returns the first-order effect of relative changes in the starting biomass, r and K, at a fixed catch.
    #[inline(always)]
    pub fn response(&self, biomass: Lanes, r: f64, k: f64) -> Response {
        let direct = biomass + (r - k) + self.z_by_alpha * self.r * r;
        let mean = (self.mean_by_z * direct - (r - k)) / self.yield_elasticity();
        let z = direct + self.z_by_alpha * self.f * mean;
        Response { mean, next: biomass + self.r * r + self.f * mean - self.next_by_z * z }
    }
}

/// A continuous-time logistic stock, whose f is the instantaneous fishing mortality F.
#[derive(Clone)]
pub struct ContinuousStock {
    pub curve: Curve,
    pub biomass: Lanes,
}

impl Stock for ContinuousStock {
    fn biomass(&self) -> Lanes {
        self.biomass
    }

    fn reference_points(&self) -> ReferencePoints {
        self.curve.reference_points()
    }

    fn f_01(&self) -> Lanes {
        self.curve.f_01()
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        f * FishedYear::at(&self.curve, self.biomass, f).mean
    }

    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let catch = self.allowed_catch(controls);
        let start = self.biomass;
        let catch = match conditions {
            Conditions::Recorded { .. } => catch,
            Conditions::Projected { cap, .. } => {
                catch.min(start * cap.harvest_rate).min(self.catch_at((0.5 * HIGHEST_F).into()))
            }
        };
        let year = vectorised(
            #[inline(always)]
            || FishedYear::with_catch(&self.curve, start, catch),
        );
        self.biomass = match conditions {
            Conditions::Recorded { process } => process.apply(year.next),
            Conditions::Projected { process, .. } => process.apply(year.next).max(FLOOR * self.curve.k),
        };
        Harvest::of_biomass(catch, year.f, start, year.mean, self.biomass)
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
    use crate::population::production::Shape;

    #[test]
    fn a_year_matches_the_integrated_differential_equation() {
        let curve = Curve::new(0.5.into(), 1000.0.into(), Shape::Schaefer);
        for f in [0.0, 0.1, 0.5, 2.0] {
            let (mut biomass, mut catch, dt) = (700.0, 0.0, 1e-4);
            let rate = |b: f64| 0.5 * b * (1.0 - b / 1000.0) - f * b;
            for _ in 0..10_000 {
                let middle = biomass + 0.5 * dt * rate(biomass);
                biomass += dt * rate(middle);
                catch += dt * f * middle;
            }
            let year = FishedYear::with_catch(&curve, 700.0.into(), catch.into());
            assert!((year.f.first() - f).abs() < 1e-6, "F = {f}");
            assert!((year.next.first() / biomass - 1.0).abs() < 1e-6, "F = {f}");
        }
        assert!(FishedYear::with_catch(&curve, 700.0.into(), 900.0.into()).next.first().is_nan());
    }
}

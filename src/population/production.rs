//! The surplus production model of Pella and Tomlinson (1969), in the form of Polacheck et al. (1993).

use super::control::Controls;
use super::harvest::Harvest;
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use super::settings::PopulationSettings;
use super::stock::{Conditions, Stock};
use crate::data::{Data, Timing};
use crate::math::{Batch, Lanes, Mask, bisect, vectorised};
use crate::noise::{DrawnParameter, Uncertain};
use crate::problem::Checked;
use schemars::JsonSchema;
use serde::Deserialize;

/// The minimum biomass of a projected stock, as a share of K.
pub(super) const FLOOR: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum NamedShape {
    Schaefer,
    Fox,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum ShapeSetting {
    Named(NamedShape),
    #[schemars(extend("exclusiveMinimum" = -1, "maximum" = 100))]
    Power(f64),
}

impl Default for ShapeSetting {
    fn default() -> Self {
        Self::Named(NamedShape::Schaefer)
    }
}

impl From<ShapeSetting> for Shape {
    fn from(setting: ShapeSetting) -> Self {
        match setting {
            // The Pella–Tomlinson curve is the Schaefer curve at p = 1, and tends to the Fox curve as p → 0.
            ShapeSetting::Named(NamedShape::Schaefer) | ShapeSetting::Power(1.0) => Self::Schaefer,
            ShapeSetting::Power(p) if p.abs() > 1e-100 => Self::power(p.into()),
            _ => Self::Fox,
        }
    }
}

/// A production model with given parameters.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct ProductionSettings {
    /// The shape of the production curve: "schaefer" (the default), "fox", or the Pella-Tomlinson exponent p.
    #[serde(default)]
    shape: ShapeSetting,
    /// The intrinsic growth rate.
    r: Uncertain,
    /// The carrying capacity, in the unit of catch.
    k: Uncertain,
    /// The biomass in the first year, as a share of K. By default 1.
    initial_depletion: Option<Uncertain>,
}

impl PopulationSettings for ProductionSettings {
    fn stock(&self, _: &Data, batch: Option<Batch>) -> Checked<Box<dyn Stock>> {
        let curve = Curve::new(self.r.draw("r", batch)?, self.k.draw("k", batch)?, self.shape.into());
        let depletion = Uncertain::draw_if_given(self.initial_depletion, "initial_depletion", batch)?;
        Ok(Box::new(ProductionStock { curve, biomass: curve.k * depletion.unwrap_or(Lanes::ONE) }))
    }

    fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        DrawnParameter::among([
            ("r", Some(self.r)),
            ("k", Some(self.k)),
            ("initial_depletion", self.initial_depletion),
        ])
    }
}

#[derive(Clone, Copy, Debug)]
#[allow(clippy::large_enum_variant, reason = "a box would take the kernel's values out of registers")]
pub enum Shape {
    /// g(B) = r B (1 − B/K) (Schaefer 1954).
    Schaefer,
    /// g(B) = r B ln(K/B) (Fox 1970).
    Fox,
    /// g(B) = (r/p) B (1 − (B/K)^p) (Pella and Tomlinson 1969, in the form of
    /// Polacheck et al. 1993). `inverse` is 1/p.
    Power { p: Lanes, inverse: Lanes },
}

impl Shape {
    #[inline(always)]
    pub fn power(p: Lanes) -> Self {
        Self::Power { p, inverse: 1.0 / p }
    }

    #[inline(always)]
    pub fn p(self) -> Lanes {
        match self {
            Self::Schaefer => Lanes::ONE,
            Self::Fox => Lanes::ZERO,
            Self::Power { p, .. } => p,
        }
    }

    /// Returns B_MSY / K = (p + 1)^(−1/p).
    #[inline(always)]
    fn relative_b_msy(self) -> Lanes {
        match self {
            Self::Schaefer => Lanes::splat(0.5),
            Self::Fox => Lanes::splat(1.0 / std::f64::consts::E),
            // For small p, a Taylor series avoids the rounding error in p + 1.
            Self::Power { p, inverse } => {
                p.abs().below(1e-6).select(0.5 * p - 1.0, -(p + 1.0).ln() * inverse).exp()
            }
        }
    }

    /// Returns the equilibrium depletion B/K = (1 − p f/r)^(1/p), where `relative_f` is the harvest rate f/r.
    #[inline(always)]
    pub fn equilibrium(self, relative_f: Lanes) -> Lanes {
        match self {
            Self::Schaefer => 1.0 - relative_f,
            Self::Fox => (-relative_f).exp(),
            Self::Power { p, inverse } => {
                let p_times_f = p * relative_f;
                let logarithm = p_times_f
                    .abs()
                    .below(1e-6)
                    .select(-p_times_f * (1.0 + 0.5 * p_times_f), (1.0 - p_times_f).ln());
                p_times_f.below(1.0).select((logarithm * inverse).exp(), 0.0)
            }
        }
    }

    /// Returns F_0.1 / r. At F_0.1 the slope of the equilibrium yield curve is a tenth of its slope at the
    /// origin (Gulland and Boerema 1973).
    pub fn relative_f_01(self) -> Lanes {
        if let Self::Schaefer = self {
            return Lanes::splat(0.45);
        }
        // The relative slope falls from 1 at f = 0 to 0 at F_MSY.
        let p = self.p();
        let slope = |relative_f: Lanes| {
            vectorised(
                #[inline(always)]
                || self.equilibrium(relative_f) * (1.0 - relative_f / (1.0 - p * relative_f)),
            )
        };
        bisect(0.0, 1.0 / (p + 1.0), 52, |relative_f| slope(relative_f).above(0.1))
    }
}

/// Surplus production as a function of biomass.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub r: Lanes,
    pub k: Lanes,
    pub shape: Shape,
    inverse_k: Lanes,
}

/// A year's surplus production g, and its partial derivatives. The derivative with respect to ln r is g
/// itself.
pub struct Surplus {
    pub growth: Lanes,
    pub by_biomass: Lanes,
    pub by_ln_k: Lanes,
    /// The derivative with respect to ln(1 + p).
    pub by_shape: Lanes,
}

impl Curve {
    #[inline(always)]
    pub fn new(r: Lanes, k: Lanes, shape: Shape) -> Self {
        Self { r, k, shape, inverse_k: 1.0 / k }
    }

    /// Returns the Pella–Tomlinson surplus production g(B) = (r/p) B (1 − (B/K)^p), with its derivatives.
    #[inline(always)]
    pub fn surplus(&self, biomass: Lanes) -> Surplus {
        let depletion = biomass * self.inverse_k;
        let (density_factor, depletion_to_p, factor_by_shape) = match self.shape {
            Shape::Schaefer => (1.0 - depletion, depletion, Lanes::ZERO),
            Shape::Fox => (-depletion.fused_ln(), Lanes::ONE, Lanes::ZERO),
            Shape::Power { p, inverse } => {
                let ln_depletion = depletion.fused_ln();
                let power_minus_one = (p * ln_depletion).fused_exp_m1();
                let (density_factor, depletion_to_p) = (-power_minus_one * inverse, 1.0 + power_minus_one);
                (
                    density_factor,
                    depletion_to_p,
                    (-depletion_to_p * ln_depletion - density_factor) * (1.0 + inverse),
                )
            }
        };
        let r_times_biomass = self.r * biomass;
        Surplus {
            growth: r_times_biomass * density_factor,
            by_biomass: self.r * (density_factor - depletion_to_p),
            by_ln_k: r_times_biomass * depletion_to_p,
            by_shape: r_times_biomass * factor_by_shape,
        }
    }

    /// Returns the surplus production g(B) without its derivatives. Unlike `surplus`, it is also fast when it is called
    /// from outside `vectorised`.
    pub fn growth(&self, biomass: Lanes) -> Lanes {
        vectorised(
            #[inline(always)]
            || self.surplus(biomass).growth,
        )
    }

    /// Solves B + g(B) = `grown` for B in `lanes`, which must have a low biomass. Returns NaN where no
    /// solution is found.
    #[inline(always)]
    pub fn biomass_before_growth(&self, grown: Lanes, mut lanes: Mask) -> Lanes {
        if let Shape::Schaefer = self.shape {
            let rate = 1.0 + self.r;
            return 2.0 * grown / (rate + (rate.squared() - 4.0 * self.r * self.inverse_k * grown).sqrt());
        }
        let mut biomass = grown.squared() / (grown + self.surplus(grown).growth);
        for _ in 0..10 {
            let surplus = self.surplus(biomass);
            let step = (biomass + surplus.growth - grown) / (1.0 + surplus.by_biomass);
            biomass -= lanes.select(step, 0.0);
            lanes &= step.abs().above(1e-7 * biomass);
            if !lanes.any() {
                break;
            }
        }
        lanes.select(f64::NAN, biomass)
    }

    pub fn changed(&self, change: &ProductivityChange) -> Self {
        Self::new(self.r * change.r_factor(), self.k * change.k_factor(), self.shape)
    }

    pub fn f_01(&self) -> Lanes {
        self.r * self.shape.relative_f_01()
    }

    /// Returns F_MSY = r/(p + 1), B_MSY = K (p + 1)^(−1/p) and MSY = F_MSY B_MSY.
    #[inline(always)]
    pub fn reference_points(&self) -> ReferencePoints {
        let (f_msy, b_msy) = (self.r / (self.shape.p() + 1.0), self.k * self.shape.relative_b_msy());
        ReferencePoints { msy: f_msy * b_msy, b_msy, f_msy, b_unfished: self.k }
    }
}

/// A stock with discrete-time biomass dynamics: B(t + 1) = B(t) + g(B(t)) − C(t), with process error.
#[derive(Clone, Debug)]
pub struct ProductionStock {
    pub curve: Curve,
    pub biomass: Lanes,
}

impl Stock for ProductionStock {
    fn biomass(&self) -> Lanes {
        self.biomass
    }

    fn reference_points(&self) -> ReferencePoints {
        vectorised(
            #[inline(always)]
            || self.curve.reference_points(),
        )
    }

    fn f_01(&self) -> Lanes {
        self.curve.f_01()
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        f * self.biomass
    }

    fn catch_by_effort(&self, rate: Lanes, timing: Timing) -> Lanes {
        match timing {
            Timing::Start => rate * self.biomass,
            Timing::At(share) => (rate * (self.biomass + share * self.curve.growth(self.biomass))
                / (1.0 + share * rate))
                .max(0.0),
            Timing::Mid => {
                (rate * (2.0 * self.biomass + self.curve.growth(self.biomass)) / (2.0 + rate)).max(0.0)
            }
        }
    }

    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let catch = self.allowed_catch(controls);
        vectorised(
            #[inline(always)]
            || {
                let start = self.biomass;
                let grown = start + self.curve.surplus(start).growth;
                let (catch, next) = match conditions {
                    Conditions::Recorded { process } => (catch, process.apply(grown - catch)),
                    Conditions::Projected { cap, process } => {
                        let catch = catch.min(start * cap.harvest_rate);
                        (catch, process.apply(grown - catch).max(FLOOR * self.curve.k))
                    }
                };
                self.biomass = next;
                Harvest::of_biomass(catch, catch / start, start, 0.5 * (start + next), next)
            },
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
    use num_dual::{Dual64, DualNum};

    fn curve(p: f64) -> Curve {
        Curve::new(0.4.into(), 1000.0.into(), ShapeSetting::Power(p).into())
    }

    #[test]
    fn the_derivatives_match_dual_numbers() {
        let g = |[b, ln_k, shape]: [Dual64; 3]| {
            let p = shape.exp() - 1.0;
            (-(b / ln_k.exp()).powd(p) + 1.0) * b * 0.4 / p
        };
        for (p, b) in [(0.3, 200.0), (2.5, 900.0), (1.2, 1400.0)] {
            let surplus = curve(p).surplus(b.into());
            for (i, ours) in [surplus.by_biomass, surplus.by_ln_k, surplus.by_shape].into_iter().enumerate() {
                let mut at = [b, libm::log(1000.0), libm::log1p(p)].map(Dual64::from);
                at[i].eps = 1.0;
                assert!((ours.first() / g(at).eps - 1.0).abs() < 1e-11);
                assert!((surplus.growth.first() / g(at).re - 1.0).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn production_peaks_at_b_msy_for_every_shape() {
        for p in [-0.5, 0.0, 1e-12, 0.2, 1.0, 3.0] {
            let points = curve(p).reference_points();
            let peak = curve(p).surplus(points.b_msy);
            assert!(peak.by_biomass.first().abs() < 1e-12, "p = {p}");
            assert!((peak.growth / points.msy - 1.0).first().abs() < 1e-12, "p = {p}");
        }
    }
}

//! A production model whose surplus production falls faster below a limit, as in JABBA (Winker et al. 2018).

use super::control::Controls;
use super::harvest::Harvest;
use super::production::{Curve, ProductionStock};
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use super::stock::{Conditions, Stock};
use crate::data::Timing;
use crate::math::Lanes;

/// A stock whose surplus production is multiplied by min(1, (B/K) / `limit`).
#[derive(Clone)]
pub struct DepensatoryStock {
    pub stock: ProductionStock,
    pub limit: f64,
}

impl DepensatoryStock {
    /// Returns the ordinary stock that has the same surplus production in this year.
    fn this_year(&self) -> ProductionStock {
        let ProductionStock { curve, biomass } = self.stock;
        let share = (biomass / (self.limit * curve.k)).min(1.0);
        ProductionStock { curve: Curve::new(curve.r * share, curve.k, curve.shape), biomass }
    }
}

impl Stock for DepensatoryStock {
    fn biomass(&self) -> Lanes {
        self.stock.biomass
    }

    /// If the limit is above the ordinary B_MSY / K, as it can be for an estimated shape, the largest surplus production
    /// is at the limit or at the maximum of B g(B), whichever is lower. That maximum is at B/K = (1 + p/2)^(−1/p).
    fn reference_points(&self) -> ReferencePoints {
        let (curve, ordinary) = (self.stock.curve, self.stock.reference_points());
        let is_shifted = ordinary.b_msy.below(self.limit * curve.k);
        if !is_shifted.any() {
            return ordinary;
        }
        let depletion = curve.shape.equilibrium(1.0 / (2.0 + curve.shape.p())).min(self.limit);
        let b_msy = depletion * curve.k;
        let msy = curve.growth(b_msy) * depletion / self.limit;
        ReferencePoints {
            msy: is_shifted.select(msy, ordinary.msy),
            b_msy: is_shifted.select(b_msy, ordinary.b_msy),
            f_msy: is_shifted.select(msy / b_msy, ordinary.f_msy),
            ..ordinary
        }
    }

    /// The limit leaves F_0.1 unchanged if the equilibrium at F_0.1 is above it. In any other lane, which
    /// needs an estimated shape, the result is NaN, so that a rule that uses it fails.
    fn f_01(&self) -> Lanes {
        let Curve { r, shape, .. } = self.stock.curve;
        let relative_f = shape.relative_f_01();
        shape.equilibrium(relative_f).below(self.limit).select(f64::NAN, r * relative_f)
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        self.stock.catch_at(f)
    }

    fn catch_by_effort(&self, rate: Lanes, timing: Timing) -> Lanes {
        self.this_year().catch_by_effort(rate, timing)
    }

    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let mut stock = self.this_year();
        let harvest = stock.advance(controls, conditions);
        self.stock.biomass = stock.biomass;
        harvest
    }

    fn scale(&mut self, factor: Lanes) {
        self.stock.scale(factor);
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        self.stock.change_productivity(change);
    }
}

#[cfg(test)]
mod tests {
    use super::super::production::Shape;
    use super::*;

    #[test]
    fn f_01_is_missing_if_its_equilibrium_is_below_the_limit() {
        // A Schaefer stock has F_0.1 = 0.45 r, which holds it at 0.55 K.
        let curve = Curve::new(0.4.into(), 1000.0.into(), Shape::Schaefer);
        let stock = |limit| DepensatoryStock { stock: ProductionStock { curve, biomass: curve.k }, limit };
        assert!((stock(0.54).f_01().first() - 0.18).abs() < 1e-12);
        assert!(stock(0.56).f_01().first().is_nan());
    }

    #[test]
    fn msy_is_the_largest_surplus_production_on_either_side_of_the_limit() {
        let shape = Shape::power(Lanes::from_fn(|lane| -0.9 + 0.13 * lane as f64));
        let curve = Curve::new(0.4.into(), 1000.0.into(), shape);
        let at = |biomass: f64| DepensatoryStock {
            stock: ProductionStock { curve, biomass: biomass.into() },
            limit: 0.45,
        };
        let (mut msy, mut b_msy) = (Lanes::ZERO, Lanes::ZERO);
        for biomass in (1..10_000).map(|step| 0.1 * f64::from(step)) {
            let growth = at(biomass).this_year().curve.growth(biomass.into());
            growth.above(msy).assign(&mut b_msy, biomass);
            msy = msy.max(growth);
        }
        let points = at(500.0).reference_points();
        assert_eq!((points.msy / msy - 1.0).abs().below(1e-6).first_exception(), None);
        assert_eq!((points.b_msy - b_msy).abs().below(0.1).first_exception(), None);
    }
}

//! A production model whose surplus production falls faster below a limit, as in JABBA (Winker et al. 2018).

use super::control::Controls;
use super::harvest::Harvest;
use super::production::{Curve, ProductionStock};
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use super::stock::{Conditions, Stock};
use crate::data::Timing;
use crate::math::Lanes;

/// A stock whose surplus production is multiplied by min(1, (B/K) / `limit`). The limit must be below B_MSY / K.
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

    fn reference_points(&self) -> ReferencePoints {
        self.stock.reference_points()
    }

    fn f_01(&self) -> Lanes {
        self.stock.f_01()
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

    fn boxed(&self) -> Box<dyn Stock> {
        Box::new(self.clone())
    }
}

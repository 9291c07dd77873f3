//! The true state of an operating model in one batch of replicates.

use super::record::{IndexRecord, StockYear};
use crate::data::Observations;
use crate::estimation::Estimate;
use crate::math::{Lanes, Mask};
use crate::noise::Deviation;
use crate::population::{Conditions, Controls, Harvest, Stock};
use crate::units::Year;
use std::collections::VecDeque;

/// The part of the operating model's state that depends on the procedure's decisions.
#[derive(Clone)]
pub struct TrueState {
    pub(super) year: Year,
    pub(super) stock: Box<dyn Stock>,
    /// The stock at the start of each of the last `years_kept` years, the latest first.
    pub(super) earlier_stocks: VecDeque<Box<dyn Stock>>,
    pub(super) years_kept: usize,
    /// The true f/f_msy of each year so far.
    pub(super) f_ratios: Vec<Lanes>,
    /// The f of the last year with a recorded catch, against which effort is measured.
    pub(super) recorded_f: Lanes,
    pub observations: Observations,
}

/// The outcome of one year of fishing.
pub struct FishingYear {
    pub stock: StockYear,
    pub shortfall: Mask,
    pub(super) harvest: Harvest,
}

impl TrueState {
    pub(super) fn new(
        year: Year,
        stock: Box<dyn Stock>,
        years_kept: usize,
        observations: Observations,
    ) -> Self {
        Self {
            year,
            stock,
            earlier_stocks: VecDeque::new(),
            years_kept,
            f_ratios: Vec::new(),
            recorded_f: Lanes::NAN,
            observations,
        }
    }

    pub(super) fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> FishingYear {
        if self.years_kept > 0 {
            self.earlier_stocks.truncate(self.years_kept - 1);
            self.earlier_stocks.push_front(self.stock.clone());
        }
        let points = self.stock.reference_points();
        let harvest = self.stock.advance(controls, conditions);
        let biomass = harvest.start_biomass;
        let stock = StockYear {
            year: self.year,
            biomass,
            b_ratio: biomass / points.b_msy,
            depletion: biomass / points.b_unfished,
            f: harvest.f,
            f_ratio: harvest.f / points.f_msy,
            catch: harvest.catch,
        };
        self.f_ratios.push(stock.f_ratio);
        self.year += 1;
        FishingYear {
            stock,
            shortfall: harvest.catch.below(controls.tac) & controls.tac.is_finite(),
            harvest,
        }
    }

    /// Makes this year's effort the unit of later limits on effort.
    pub(super) fn record_effort(&mut self, year: &FishingYear) {
        self.recorded_f = year.stock.f;
        self.stock.record_efforts(&year.harvest);
    }

    /// Adds a year's simulated values to the observations.
    pub(super) fn record(&mut self, year: Year, records: &[IndexRecord]) {
        records.iter().for_each(|record| {
            self.observations.indices[record.index].push(year, record.observed, record.weight)
        });
    }

    /// Returns the true f/f_msy of `years_ago` years ago, or NaN if that is before the stock's first year.
    pub fn f_ratio(&self, years_ago: Year) -> Lanes {
        self.f_ratios.iter().rev().nth(years_ago as usize - 1).copied().unwrap_or(f64::NAN.into())
    }

    /// Returns the estimate under perfect information: the true stock at the start of this year.
    pub fn perfect(&self, data_lag: Year) -> Estimate {
        Estimate {
            history: None,
            has_high_f: Mask::NONE,
            year: self.year,
            stock: self.stock.clone(),
            last_f_ratio: self.f_ratio(data_lag),
        }
    }

    /// Returns a shortcut estimate: the true stock at the end of the last year of data, with assessment
    /// error in its biomass. The estimate of f/f_msy has the inverse error.
    pub fn shortcut(&self, data_lag: Year, error: &Deviation) -> Estimate {
        let years_ago = (data_lag as usize - 1).min(self.earlier_stocks.len());
        let mut stock = years_ago.checked_sub(1).map_or(&self.stock, |i| &self.earlier_stocks[i]).clone();
        let truth = stock.biomass();
        stock.scale(error.apply(truth) / truth);
        Estimate {
            history: None,
            has_high_f: Mask::NONE,
            year: self.year - years_ago as Year,
            last_f_ratio: self.f_ratio(data_lag) * truth / stock.biomass(),
            stock,
        }
    }
}

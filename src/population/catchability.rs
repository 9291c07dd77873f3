//! How an index or an effort relates to the stock.

use crate::data::{Index, Measure};
use crate::math::{Lanes, pow};
use crate::units::Year;

/// The ratio of an index to what it measures, or of f to an effort, by year.
#[derive(Clone)]
pub struct Catchability {
    /// Never empty, and in order of year. The first also covers all earlier years.
    pub periods: Vec<Period>,
    pub trend: Trend,
    /// The power of the stock that the index follows, if it is not 1.
    pub power: Option<Lanes>,
}

#[derive(Clone, Copy)]
pub struct Period {
    pub from: Year,
    /// The catchability in the year `from`.
    pub q: Lanes,
}

#[derive(Clone, Copy)]
pub enum Trend {
    Constant,
    /// The logarithm of the yearly multiplier.
    Proportional(Lanes),
    /// The yearly increase, as a share of the first value.
    Additive(Lanes),
}

impl Trend {
    /// Catchability so many years on, as a multiple of its first value.
    #[inline(always)]
    pub fn after(self, years: f64) -> Lanes {
        match self {
            Self::Constant => Lanes::ONE,
            Self::Proportional(rate) => (rate * years).exp(),
            Self::Additive(share) => 1.0 + share * years,
        }
    }
}

impl Catchability {
    /// In a year after `last_year`, a yearly `creep` takes the place of the fitted trend.
    pub fn with_creep(&self, year: Year, last_year: Year, creep: Option<f64>) -> Lanes {
        match creep {
            Some(creep) if year > last_year => {
                self.in_year(last_year) * pow(1.0 + creep, f64::from(year - last_year))
            }
            _ => self.in_year(year),
        }
    }

    /// The expected value of a series that measures `level`, at the catchability `q`.
    pub fn expect(&self, index: &Index, q: Lanes, level: Lanes) -> Lanes {
        match index.measure {
            Measure::Effort => level / q,
            _ => q * self.power.map_or(level, |power| (power * level.fast_ln()).fast_exp()),
        }
    }

    pub fn constant(q: Lanes) -> Self {
        Self { periods: vec![Period { from: 0, q }], trend: Trend::Constant, power: None }
    }

    pub fn in_year(&self, year: Year) -> Lanes {
        let period = self.periods.iter().rfind(|period| period.from <= year).unwrap_or(&self.periods[0]);
        period.q * self.trend.after(f64::from(year - period.from))
    }
}

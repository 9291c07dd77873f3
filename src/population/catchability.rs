//! Catchability, which relates an index to abundance, or fishing effort to fishing mortality.

use crate::data::{Index, Measure};
use crate::math::{Lanes, pow};
use crate::units::Year;

/// The catchability q by year: I = q B^b for an index I of the abundance B, and f = q E for an effort E.
#[derive(Clone)]
pub struct Catchability {
    /// At least one period, in order of year. The first period also covers all earlier years.
    pub periods: Vec<Period>,
    pub trend: Trend,
    /// The exponent b of a nonlinear index (hyperstability or hyperdepletion). `None` means 1.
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
    /// q(t) = q exp(rate × t). The value is the rate, the logarithm of the yearly multiplier.
    Proportional(Lanes),
    /// q(t) = q (1 + share × t). The value is the yearly increase as a share of the initial q.
    Additive(Lanes),
}

impl Trend {
    /// Returns the catchability after `years` years, as a multiple of its initial value.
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
    /// Returns the catchability in `year`. After `last_year`, a yearly `creep` replaces the fitted trend.
    pub fn with_creep(&self, year: Year, last_year: Year, creep: Option<f64>) -> Lanes {
        match creep {
            Some(creep) if year > last_year => {
                self.in_year(last_year) * pow(1.0 + creep, f64::from(year - last_year))
            }
            _ => self.in_year(year),
        }
    }

    /// Returns the expected value of a series at the catchability `q`, where `level` is the abundance that an
    /// index measures, or the f that an effort produces.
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

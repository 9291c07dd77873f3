//! Link models, which relate each tuning series to the stock through a linear model of ln catchability.

use super::design::Entries;
use crate::data::{Age, Measure, Part};
use crate::math::Lanes;
use crate::population::age::Biology;
use crate::units::Year;

pub struct Link {
    /// The parameter slot for each column of the design matrix.
    pub slots: Vec<usize>,
    pub series: Vec<TuningSeries>,
}

/// One tuning series within a link model.
pub struct TuningSeries {
    pub index: usize,
    pub measure: Measure,
    pub window: [f64; 2],
    pub weight: f64,
    pub is_normal: bool,
    /// The slot of the relative ln sigma of the series' source.
    pub sigma: usize,
    /// The slot of the logarithm of the power b in I = q N^b, if the series has one.
    pub power: Option<usize>,
    /// The first year of each period, with a row of the design matrix for each age that the series covers.
    pub periods: Vec<(Year, Vec<Row>)>,
}

pub struct Row {
    pub age: Option<Age>,
    pub entries: Entries,
    /// Under `Pooling::EachCombination`, each gear combination's share and its row minus the mean row.
    pub spread: Vec<(f64, Entries)>,
}

impl TuningSeries {
    /// Returns whether a value in the year after the last catch is fitted. It is, unless it depends much on that
    /// year's recruits or fishing, which no catch determines.
    pub fn fits_next_year(&self, biology: &Biology) -> bool {
        match self.measure {
            Measure::Numbers { age, .. } => age > *biology.ages.start(),
            Measure::Biomass(part) => matches!(part, Part::Spawning | Part::AtSpawning),
            _ => false,
        }
    }

    pub fn rows(&self, year: Year) -> &[Row] {
        &self.periods.iter().rfind(|&&(from, _)| from <= year).unwrap_or(&self.periods[0]).1
    }
}

impl Link {
    pub fn ln_q(&self, entries: &Entries, at: &[Lanes]) -> Lanes {
        entries.iter().map(|&(column, entry)| entry * at[self.slots[column]]).sum()
    }
}

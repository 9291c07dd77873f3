//! Natural mortality, weight and maturity at age.

use crate::data::{Age, AtAge, BiologySettings, Coverage, LONG_TERM, Schedule};
use crate::math::buffer::pooled;
use crate::math::{Buffer, Lanes, vectorised};
use crate::problem::Checked;
use crate::units::{NonNegative, Year};
use std::ops::RangeInclusive;

#[derive(Debug)]
pub struct Biology {
    pub ages: RangeInclusive<Age>,
    pub plus_group: bool,
    f_before_spawning: Schedule,
    m_before_spawning: Schedule,
    /// Whether any mortality acts before spawning.
    pub spawns_later: bool,
    mortality: Schedule,
    weight: Schedule,
    catch_weight: Schedule,
    maturity: Schedule,
}

/// The biology of one age in one year.
#[derive(Clone, Copy)]
pub struct AgeClass {
    pub m: Lanes,
    pub weight: f64,
    pub catch_weight: f64,
    pub maturity: f64,
    pub f_before_spawning: f64,
    pub m_before_spawning: f64,
}

pooled!(AgeClass);

impl AgeClass {
    /// Returns the mortality before spawning, p_F F + p_M M, where p_F and p_M are the shares of each that act
    /// by then. It is computed as p_M Z + (p_F − p_M) F, which is exactly p Z if the shares are equal.
    #[inline(always)]
    pub fn mortality_before_spawning(&self, f: Lanes) -> Lanes {
        self.m_before_spawning * (self.m + f) + (self.f_before_spawning - self.m_before_spawning) * f
    }

    #[inline(always)]
    pub fn survival_to_spawning(&self, f: Lanes) -> Lanes {
        if self.f_before_spawning + self.m_before_spawning > 0.0 {
            (-self.mortality_before_spawning(f)).exp()
        } else {
            Lanes::ONE
        }
    }
}

impl Biology {
    pub fn new(
        settings: &BiologySettings,
        ages: RangeInclusive<Age>,
        plus_group: bool,
        first_year: Year,
    ) -> Checked<Self> {
        let coverage = Coverage { ages: &ages, first_year, biology_years: settings.biology_years };
        let read = |key: &str, setting: Option<&AtAge>, holds: &dyn Fn(&[f64]) -> bool, rule: &str| {
            Schedule::required(key, setting, coverage, holds, rule)
        };
        let any_positive = |row: &[f64]| row.iter().any(|&value| value > 0.0);
        let at_spawning_time = AtAge::Even(NonNegative(settings.spawning_time.unwrap_or(0.0)));
        let before_spawning = |key: &str, setting: &Option<AtAge>| {
            let are_shares = |row: &[f64]| row.iter().all(|&share| share <= 1.0);
            read(key, setting.as_ref().or(Some(&at_spawning_time)), &are_shares, "a share from 0 to 1")
        };
        let f_before_spawning = before_spawning("f_before_spawning", &settings.f_before_spawning)?;
        let m_before_spawning = before_spawning("m_before_spawning", &settings.m_before_spawning)?;
        Ok(Self {
            spawns_later: !(f_before_spawning.is_zero() && m_before_spawning.is_zero()),
            f_before_spawning,
            m_before_spawning,
            mortality: Schedule::mortality(settings.natural_mortality.as_ref(), coverage)?,
            weight: read(
                "weight_at_age",
                settings.weight_at_age.as_ref(),
                &any_positive,
                "above zero at some age",
            )?,
            catch_weight: read(
                "catch_weight_at_age",
                settings.catch_weight_at_age.as_ref().or(settings.weight_at_age.as_ref()),
                &any_positive,
                "above zero at some age",
            )?,
            maturity: read(
                "maturity",
                settings.maturity.as_ref(),
                &|row| any_positive(row) && row.iter().all(|&share| share <= 1.0),
                "a share from 0 to 1, and above 0 at some age",
            )?,
            ages,
            plus_group,
        })
    }

    fn schedules(&self) -> [&Schedule; 6] {
        [
            &self.mortality,
            &self.weight,
            &self.catch_weight,
            &self.maturity,
            &self.f_before_spawning,
            &self.m_before_spawning,
        ]
    }

    pub fn varies_by_year(&self) -> bool {
        self.schedules().into_iter().any(Schedule::varies_by_year)
    }

    /// Returns the first year from which the biology no longer changes.
    pub fn constant_from(&self) -> Year {
        self.schedules().into_iter().map(Schedule::constant_from).fold(Year::MIN, Year::max)
    }

    pub fn has_mature_fish_of_age_0(&self) -> bool {
        *self.ages.start() == 0 && self.maturity.in_year(LONG_TERM)[0] > 0.0
    }

    pub fn count(&self) -> usize {
        self.ages.clone().count()
    }

    /// Returns the biology of each age in `year`, with M multiplied by `m_multiplier`. Fish of age 0 are the
    /// offspring of this year's spawning, so their maturity is always zero.
    pub fn classes(&self, year: Year, m_multiplier: Lanes) -> Buffer<AgeClass> {
        let [m, weight, catch_weight, maturity, f_before_spawning, m_before_spawning] =
            self.schedules().map(|schedule| schedule.in_year(year));
        let class = |(i, age): (usize, Age)| AgeClass {
            m: m_multiplier * m[i],
            weight: weight[i],
            catch_weight: catch_weight[i],
            maturity: if age == 0 { 0.0 } else { maturity[i] },
            f_before_spawning: f_before_spawning[i],
            m_before_spawning: m_before_spawning[i],
        };
        self.ages.clone().enumerate().map(class).collect()
    }

    /// Returns the spawning biomass, SSB = Σ N exp(−p_F F − p_M M) × weight × maturity, where N is the numbers
    /// at the start of the year.
    pub fn ssb(&self, classes: &[AgeClass], numbers: &[Lanes], f: &[Lanes]) -> Lanes {
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for ((class, &number), &f) in classes.iter().zip(numbers).zip(f) {
                    total += number * class.survival_to_spawning(f) * (class.weight * class.maturity);
                }
                total
            },
        )
    }
}

/// Returns Σ N × weight × maturity.
pub fn mature_biomass(classes: &[AgeClass], numbers: &[Lanes]) -> Lanes {
    classes.iter().zip(numbers).map(|(class, &number)| number * (class.weight * class.maturity)).sum()
}

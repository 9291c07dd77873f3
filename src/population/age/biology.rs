//! Natural mortality, weight and maturity at age, and the combined selectivity of several fleets.

use super::baranov::mean_survival;
use crate::data::{Age, AtAge, BiologySettings, Coverage, Schedule};
use crate::math::buffer::pooled;
use crate::math::{Buffer, Lanes, Mask, vectorised};
use crate::problem::Checked;
use crate::units::{NonNegative, Year};
use std::borrow::Cow;
use std::ops::RangeInclusive;

/// The iteration limit for the fleets' shares of F, which normally converge much sooner.
const MAX_ITERATIONS: usize = 100;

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

/// A fleet in one year.
#[derive(Clone)]
pub struct Fleet {
    pub selectivity: Buffer,
    /// The fleet's share of the catch.
    pub share: f64,
}

/// Fleets that fish together. Effort is divided so that each fleet takes its share of the catch.
pub struct FleetMix<'a> {
    fleets: &'a [Fleet],
    classes: &'a [AgeClass],
    /// Each fleet's share of the effort in the last solution, which is the starting point for the next. It is
    /// empty for a single fleet.
    efforts: Buffer,
}

impl<'a> FleetMix<'a> {
    pub fn new(fleets: &'a [Fleet], classes: &'a [AgeClass]) -> Self {
        Self {
            fleets,
            classes,
            efforts: Buffer::filled(
                (1.0 / fleets.len() as f64).into(),
                if fleets.len() > 1 { fleets.len() } else { 0 },
            ),
        }
    }

    #[inline(always)]
    fn combined_selectivity(&self, age: usize) -> Lanes {
        let mut total = Lanes::ZERO;
        for (fleet, &effort) in self.fleets.iter().zip(&self.efforts) {
            total += fleet.selectivity[age] * effort;
        }
        total
    }

    /// Returns the combined selectivity at age at the fishing mortality `f`, found by fixed-point iteration
    /// on the effort shares. `numbers` must fill its second argument with the numbers at age, given the F at
    /// age.
    pub fn selectivity(&mut self, f: Lanes, numbers: impl Fn(&[Lanes], &mut [Lanes])) -> Cow<'a, Buffer> {
        let [_, _, ..] = self.fleets else { return Cow::Borrowed(&self.fleets[0].selectivity) };
        let (mut pattern, mut running) = (Buffer::zeros(self.classes.len()), Mask::ALL);
        let (mut available, mut new_efforts) = (pattern.clone(), self.efforts.clone());
        vectorised(
            #[inline(always)]
            || {
                for _ in 0..MAX_ITERATIONS {
                    for (age, value) in pattern.iter_mut().enumerate() {
                        *value = self.combined_selectivity(age) * f;
                    }
                    numbers(&pattern, &mut available);
                    for ((number, class), &f) in available.iter_mut().zip(self.classes).zip(&pattern) {
                        *number *= mean_survival(class.m + f, [0.0, 1.0]) * class.catch_weight;
                    }
                    let (mut total, mut moved) = (Lanes::ZERO, Mask::NONE);
                    for (new_effort, fleet) in new_efforts.iter_mut().zip(self.fleets) {
                        let mut biomass = Lanes::ZERO;
                        for (&selectivity, &available) in fleet.selectivity.iter().zip(&available) {
                            biomass += selectivity * available;
                        }
                        *new_effort = fleet.share / biomass.max(1e-200);
                        total += *new_effort;
                    }
                    for (effort, &new_effort) in self.efforts.iter_mut().zip(&new_efforts) {
                        moved |= (new_effort / total - *effort).abs().above(1e-14);
                        running.assign(effort, new_effort / total);
                    }
                    running &= moved;
                    if !running.any() {
                        break;
                    }
                }
                for (age, value) in pattern.iter_mut().enumerate() {
                    *value = self.combined_selectivity(age);
                }
            },
        );
        Cow::Owned(pattern)
    }
}

/// Returns the catch in weight from the Baranov (1918) catch equation:
/// Σ (F/Z) N (1 − exp(−Z)) × catch weight, where Z = F + M.
pub fn catch_biomass(classes: &[AgeClass], numbers: &[Lanes], f: &[Lanes]) -> Lanes {
    vectorised(
        #[inline(always)]
        || {
            let mut total = Lanes::ZERO;
            for ((class, &number), &f) in classes.iter().zip(numbers).zip(f) {
                total += number * f * mean_survival(class.m + f, [0.0, 1.0]) * class.catch_weight;
            }
            total
        },
    )
}

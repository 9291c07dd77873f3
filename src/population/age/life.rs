//! A stock's mortality, weight and maturity, and what a recruit yields in its life.

use super::baranov::presence;
use crate::data::{Age, AtAge, BiologySettings, Coverage, Schedule};
use crate::math::{Lanes, Mask, vectorised};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::ops::RangeInclusive;

/// The fleets' shares of F settle long before this.
const MOST_ROUNDS: usize = 100;

#[derive(Debug)]
pub struct Biology {
    pub ages: RangeInclusive<Age>,
    pub plus_group: bool,
    pub spawning_time: f64,
    mortality: Schedule,
    weight: Schedule,
    catch_weight: Schedule,
    maturity: Schedule,
}

/// One age in one year.
#[derive(Clone, Copy)]
pub struct Class {
    pub m: Lanes,
    pub weight: f64,
    pub catch_weight: f64,
    pub maturity: f64,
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
        let some = |row: &[f64]| row.iter().any(|&value| value > 0.0);
        let biology = Self {
            mortality: Schedule::mortality(settings.natural_mortality.as_ref(), coverage)?,
            weight: read("weight_at_age", settings.weight_at_age.as_ref(), &some, "above zero at some age")?,
            catch_weight: read(
                "catch_weight_at_age",
                settings.catch_weight_at_age.as_ref().or(settings.weight_at_age.as_ref()),
                &some,
                "above zero at some age",
            )?,
            maturity: read(
                "maturity",
                settings.maturity.as_ref(),
                &|row| some(row) && row.iter().all(|&share| share <= 1.0),
                "a share from 0 to 1, and above 0 at some age",
            )?,
            spawning_time: settings.spawning_time.unwrap_or(0.0),
            ages,
            plus_group,
        };
        if *biology.ages.start() == 0 && biology.spawning_time > 0.0 {
            return Err(Problem::new(
                "recruits of age 0 enter at the start of the year, before this spawning",
                "start the ages at 1, or remove it",
            )
            .at("spawning_time"));
        }
        Ok(biology)
    }

    pub fn varies_by_year(&self) -> bool {
        [&self.mortality, &self.weight, &self.catch_weight, &self.maturity]
            .into_iter()
            .any(Schedule::varies_by_year)
    }

    pub fn count(&self) -> usize {
        self.ages.clone().count()
    }

    /// `mortality` multiplies M. Fish of age 0 never count as spawners, since they are this year's young.
    pub fn classes(&self, year: Year, mortality: Lanes) -> Vec<Class> {
        let [m, weight, catch_weight, maturity] =
            [&self.mortality, &self.weight, &self.catch_weight, &self.maturity]
                .map(|schedule| schedule.in_year(year));
        let class = |(i, age): (usize, Age)| Class {
            m: mortality * m[i],
            weight: weight[i],
            catch_weight: catch_weight[i],
            maturity: if age == 0 { 0.0 } else { maturity[i] },
        };
        self.ages.clone().enumerate().map(class).collect()
    }

    /// The biomass that spawns, of these numbers at the start of the year under these F.
    pub fn ssb(&self, classes: &[Class], numbers: &[Lanes], f: &[Lanes]) -> Lanes {
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for ((class, &number), &f) in classes.iter().zip(numbers).zip(f) {
                    total += number
                        * presence(class.m + f, [self.spawning_time; 2])
                        * (class.weight * class.maturity);
                }
                total
            },
        )
    }
}

pub fn mature_biomass(classes: &[Class], numbers: &[Lanes]) -> Lanes {
    classes.iter().zip(numbers).map(|(class, &number)| number * (class.weight * class.maturity)).sum()
}

/// A fleet in one year.
#[derive(Clone)]
pub struct Gear {
    pub selectivity: Vec<Lanes>,
    /// Its share of the catch.
    pub share: f64,
}

/// Fleets that fish together, with the share of the effort that gives each its share of the catch.
pub struct Mix<'a> {
    fleets: &'a [Gear],
    classes: &'a [Class],
    /// As last found, which is where the next search starts.
    efforts: Vec<Lanes>,
}

impl<'a> Mix<'a> {
    pub fn new(fleets: &'a [Gear], classes: &'a [Class]) -> Self {
        Self { fleets, classes, efforts: fleets.iter().map(|_| Lanes::ONE / fleets.len() as f64).collect() }
    }

    #[inline(always)]
    fn blended(&self, age: usize) -> Lanes {
        let mut total = Lanes::ZERO;
        for (fleet, &effort) in self.fleets.iter().zip(&self.efforts) {
            total += fleet.selectivity[age] * effort;
        }
        total
    }

    /// The selectivity of them all at the rate `f`. `numbers` sets the stock under a pattern of F.
    pub fn selectivity(&mut self, f: Lanes, numbers: impl Fn(&[Lanes], &mut [Lanes])) -> Vec<Lanes> {
        let [_, _, ..] = self.fleets else { return self.fleets[0].selectivity.clone() };
        let (mut pattern, mut running) = (vec![Lanes::ZERO; self.classes.len()], Mask::ALL);
        let (mut available, mut wanted) = (pattern.clone(), self.efforts.clone());
        vectorised(
            #[inline(always)]
            || {
                for _ in 0..MOST_ROUNDS {
                    for (age, own) in pattern.iter_mut().enumerate() {
                        *own = self.blended(age) * f;
                    }
                    numbers(&pattern, &mut available);
                    for ((number, class), &f) in available.iter_mut().zip(self.classes).zip(&pattern) {
                        *number *= presence(class.m + f, [0.0, 1.0]) * class.catch_weight;
                    }
                    let (mut total, mut moved) = (Lanes::ZERO, Mask::NONE);
                    for (wanted, fleet) in wanted.iter_mut().zip(self.fleets) {
                        let mut biomass = Lanes::ZERO;
                        for (&own, &available) in fleet.selectivity.iter().zip(&available) {
                            biomass += own * available;
                        }
                        *wanted = fleet.share / biomass.max(1e-200);
                        total += *wanted;
                    }
                    for (effort, &wanted) in self.efforts.iter_mut().zip(&wanted) {
                        moved |= (wanted / total - *effort).abs().above(1e-14);
                        running.assign(effort, wanted / total);
                    }
                    running &= moved;
                    if !running.any() {
                        break;
                    }
                }
                for (age, own) in pattern.iter_mut().enumerate() {
                    *own = self.blended(age);
                }
            },
        );
        pattern
    }
}

/// The weight that these F take from these numbers.
pub fn landings(classes: &[Class], numbers: &[Lanes], f: &[Lanes]) -> Lanes {
    vectorised(
        #[inline(always)]
        || {
            let mut total = Lanes::ZERO;
            for ((class, &number), &f) in classes.iter().zip(numbers).zip(f) {
                total += number * f * presence(class.m + f, [0.0, 1.0]) * class.catch_weight;
            }
            total
        },
    )
}

//! The schedules of a stock whose biology and fleets are given in the scenario.

use super::biology::{AgeClass, Biology};
use super::length_key::{LandedLengths, LengthKey};
use super::schedule::{FleetSchedule, Movement, Schedules, SeasonSchedule, Spawner, YearSchedule};
use super::selected::Selected;
use crate::data::Schedule;
use crate::math::Lanes;
use crate::math::distributions::normal_cdf;
use crate::units::Year;
use std::sync::Arc;

/// The number of bins in the age–length key. They reach four standard deviations beyond the longest mean length.
const LENGTH_BINS: usize = 100;

pub struct DeclaredSchedules {
    /// The biology of the females and then of the males, or of both together.
    pub sexes: Vec<Biology>,
    pub fleets: Vec<DeclaredFleet>,
    pub seasons: usize,
    /// The share of the spawning season that passes before spawning, if there are several seasons.
    pub spawning_in_season: Option<f64>,
    pub movements: Vec<DeclaredMovement>,
    pub recruit_shares: Vec<f64>,
    pub key: Option<Arc<LengthKey>>,
}

pub struct DeclaredFleet {
    /// The selectivity for each sex.
    pub selectivity: Vec<Schedule>,
    pub catch_weight: Option<Schedule>,
    pub retention: Option<Schedule>,
    pub discard_mortality: f64,
}

pub struct DeclaredMovement {
    /// The area that the fish leave, and the area that they enter.
    pub route: [usize; 2],
    pub shares: Schedule,
}

/// Returns the key in which length at age is normal with a constant CV, and weight is proportional to the cube of
/// length. `means` holds the mean length at each age, for each sex.
pub fn normal_key(means: &[Vec<f64>], cv: f64) -> LengthKey {
    let longest = means.iter().flatten().copied().fold(0.0, f64::max) * (1.0 + 4.0 * cv);
    let edges: Vec<f64> = (0..=LENGTH_BINS).map(|edge| longest * edge as f64 / LENGTH_BINS as f64).collect();
    let probabilities = |&mean: &f64| {
        let below = |edge: usize| match edge {
            0 => 0.0,
            LENGTH_BINS => 1.0,
            _ => normal_cdf((edges[edge] - mean) / (cv * mean).max(1e-9 * longest)),
        };
        (0..LENGTH_BINS).map(|bin| below(bin + 1) - below(bin)).collect()
    };
    let cubes = edges.windows(2).map(|bin| 0.5 * (bin[0] + bin[1])).map(|length| length * length * length);
    LengthKey {
        probabilities: means.iter().flatten().map(probabilities).collect(),
        weights: vec![cubes.collect(); means.len()],
        edges,
    }
}

impl DeclaredFleet {
    /// Returns the fleet's selectivity for one sex. With the selectivity s, the retention r and the discard
    /// mortality m, it lands s r and kills s (r + (1 − r) m).
    fn selected<'a>(
        &'a self,
        year: Year,
        sex: usize,
        classes: &'a [AgeClass],
    ) -> impl Iterator<Item = Selected> + 'a {
        classes.iter().enumerate().map(move |(age, class)| {
            let at_age = |schedule: &Schedule| schedule.in_year(year)[age];
            let (selectivity, retention) =
                (at_age(&self.selectivity[sex]), self.retention.as_ref().map_or(1.0, at_age));
            let weight = self.catch_weight.as_ref().map_or(class.catch_weight, at_age);
            let (dead, landed) = (
                selectivity * (retention + (1.0 - retention) * self.discard_mortality),
                selectivity * retention,
            );
            Selected::from(&Selected {
                dead,
                dead_weight: dead * weight,
                landed,
                landed_weight: landed * weight,
            })
        })
    }
}

impl Schedules for DeclaredSchedules {
    fn in_year(&self, year: Year) -> YearSchedule {
        let sexes: Vec<_> = self.sexes.iter().map(|biology| biology.classes(year, Lanes::ONE)).collect();
        let classes = || sexes.iter().flat_map(|classes| classes.iter());
        let lengths = self.key.clone().map(|key| LandedLengths {
            selectivity: Arc::new(vec![vec![1.0; LENGTH_BINS]; sexes.len()]),
            key,
            minimum: Lanes::ZERO,
        });
        let fleet = |fleet: &DeclaredFleet| FleetSchedule {
            classes: sexes
                .iter()
                .enumerate()
                .flat_map(|(sex, classes)| fleet.selected(year, sex, classes))
                .collect(),
            lengths: lengths.clone(),
        };
        let season = |season: usize| SeasonSchedule {
            m: classes().map(|class| class.m).collect(),
            weight: classes().map(|class| class.weight.into()).collect(),
            fleets: self.fleets.iter().map(fleet).collect(),
            movements: self
                .movements
                .iter()
                .map(|movement| {
                    Movement::new(
                        movement.route,
                        movement.shares.in_year(year),
                        sexes.len(),
                        season + 1 == self.seasons,
                    )
                })
                .collect(),
        };
        let spawner = |(position, class): (usize, &AgeClass)| {
            let spawner = Spawner::from(class);
            Spawner {
                fecundity: if position < sexes[0].len() { spawner.fecundity } else { Lanes::ZERO },
                f_before_spawning: self.spawning_in_season.unwrap_or(spawner.f_before_spawning),
                m_before_spawning: self.spawning_in_season.unwrap_or(spawner.m_before_spawning),
            }
        };
        YearSchedule {
            seasons: (0..self.seasons).map(season).collect(),
            spawners: classes().enumerate().map(spawner).collect(),
            recruit_shares: self.recruit_shares.clone(),
            surveys: None,
        }
    }

    fn constant_from(&self) -> Year {
        let of_fleets = self
            .fleets
            .iter()
            .flat_map(|fleet| fleet.selectivity.iter().chain(&fleet.catch_weight).chain(&fleet.retention));
        let schedules = of_fleets.chain(self.movements.iter().map(|movement| &movement.shares));
        schedules
            .map(Schedule::constant_from)
            .chain(self.sexes.iter().map(Biology::constant_from))
            .fold(Year::MIN, Year::max)
    }
}

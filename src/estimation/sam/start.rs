//! Starting values, from a cohort analysis of the catches.

use super::model::{MeanRecruitment, Sam};
use crate::data::AvailableData;
use crate::estimation::likelihood::Spread;
use crate::math::Lanes;
use crate::population::age::{Prediction, mature_biomass};

/// The F that the cohort analysis first assumes for each cohort's last catch.
const TERMINAL_F: f64 = 0.3;
const PASSES: usize = 3;
/// The years before the last whose F at age gives the next pass its terminal F.
const EARLIER_YEARS: usize = 3;

/// Rough numbers and F by year and age.
pub struct Rough {
    numbers: Vec<Vec<Lanes>>,
    f: Vec<Vec<Lanes>>,
}

impl Rough {
    /// Runs Pope's (1972) cohort analysis. A missing catch is replaced by the geometric mean of its age.
    pub fn new(model: &Sam, available: AvailableData) -> Self {
        let (years, ages) = (model.years(available), model.n_sigmas.len());
        let catches = |age: usize| available.index(model.fleets[0].series[age].index);
        let typical: Vec<Lanes> = (0..ages)
            .map(|age| {
                mean(catches(age).iter().map(|point| (point.value.fast_ln(), point.weight))).fast_exp()
            })
            .collect();
        let catch = |year, age: usize| {
            let point = catches(age).between(year, year + 1).iter().next();
            point.map_or(typical[age], |point| point.weight.above(0.0).select(point.value, typical[age]))
        };
        let mut rough = Self {
            numbers: vec![vec![Lanes::ZERO; ages]; years.len()],
            f: vec![vec![TERMINAL_F.into(); ages]; years.len()],
        };
        for _ in 0..PASSES {
            for (y, year) in years.clone().enumerate().rev() {
                for (age, class) in model.biology.classes(year, Lanes::ONE).iter().enumerate() {
                    let (caught, half) = (catch(year, age), (0.5 * class.m).fast_exp());
                    let later = rough.numbers.get(y + 1).filter(|_| age + 2 < ages).map(|next| next[age + 1]);
                    if let Some(survivors) = later {
                        rough.numbers[y][age] = (survivors * half + caught) * half;
                        rough.f[y][age] = (1.0 + caught / (survivors * half)).fast_ln().clamp(1e-5, 3.0);
                    } else {
                        let f = match (age + 2 < ages, y) {
                            (true, 1..) => mean(
                                (y.saturating_sub(EARLIER_YEARS)..y).map(|y| (rough.f[y][age], Lanes::ONE)),
                            ),
                            _ => {
                                rough.f[y][age.saturating_sub(1).min(ages.saturating_sub(3))].clamp(0.1, 1.0)
                            }
                        };
                        (rough.numbers[y][age], rough.f[y][age]) =
                            (caught * half / (1.0 - (-f).fast_exp()), f);
                    }
                }
            }
        }
        rough
    }

    pub fn states(&self, model: &Sam) -> Vec<Lanes> {
        let mut states = Vec::with_capacity(self.f.len() * model.states_in_a_year());
        for (numbers, f) in self.numbers.iter().zip(&self.f) {
            states.extend(numbers.iter().map(|number| number.fast_ln()));
            let of_state = |state: usize| {
                let ages = model.f_states.iter().zip(f).filter(|(used, _)| **used == Some(state));
                mean(ages.map(|(_, &f)| (f, Lanes::ONE))).fast_ln()
            };
            states.extend((0..model.f_sigmas.len()).map(of_state));
        }
        states
    }

    fn ssb(&self, model: &Sam, year: usize) -> Lanes {
        mature_biomass(
            &model.biology.classes(model.first_year + year as i32, Lanes::ONE),
            &self.numbers[year],
        )
    }

    /// Returns the mean logarithm of the spawning biomass.
    pub fn ln_ssb(&self, model: &Sam) -> Lanes {
        mean((0..self.f.len()).map(|year| (self.ssb(model, year).fast_ln(), Lanes::ONE)))
    }

    /// Returns starting values for the parameters. A stock–recruit curve starts with its density dependence at the scale
    /// of the stock. From a slope and a density dependence of 1, a Ricker fit can stall on a plateau.
    pub fn parameters(&self, model: &Sam, available: AvailableData, spread: Spread) -> Vec<Lanes> {
        let mut at = vec![Lanes::ZERO; model.parameters.len()];
        let sigmas = [
            (&model.f_sigmas, -1.4),
            (&model.n_sigmas, -1.0),
            (&model.all_series().map(|series| series.sigma).collect(), -0.7),
        ];
        for (dimension, (slots, centre)) in sigmas.into_iter().enumerate() {
            slots.iter().for_each(|&slot| at[slot] = centre + spread(dimension) - 0.5);
        }
        for fleet in &model.fleets {
            for (series, slot) in
                fleet.series.iter().filter_map(|series| Some((series, series.catchability?)))
            {
                let values =
                    available.whole_index(series.index).between(model.first_year, model.years(available).end);
                let level = |year: usize| match fleet.prediction {
                    Some(Prediction::AtAge { .. }) => self.numbers[year][series.age],
                    Some(Prediction::Numbers { .. }) => self.numbers[year].iter().copied().sum(),
                    Some(Prediction::MeanF) => TERMINAL_F.into(),
                    _ => self.ssb(model, year),
                };
                at[slot] = mean(values.iter().map(|point| {
                    ((point.value / level((point.year - model.first_year) as usize)).fast_ln(), point.weight)
                }));
            }
        }
        if let MeanRecruitment::Ricker(slots) | MeanRecruitment::BevertonHolt(slots) = model.recruitment {
            let ln_recruits = mean(self.numbers.iter().map(|numbers| (numbers[0].fast_ln(), Lanes::ONE)));
            (at[slots.slope], at[slots.density_dependence]) =
                (ln_recruits - self.ln_ssb(model) + 0.8, -self.ln_ssb(model));
        }
        at
    }
}

/// Returns the mean of the values whose weight is above zero, or zero if there are none.
fn mean(weighted: impl Iterator<Item = (Lanes, Lanes)>) -> Lanes {
    let (mut sum, mut count) = (Lanes::ZERO, Lanes::ZERO);
    for (value, weight) in weighted {
        (sum, count) = (sum + weight.above(0.0).select(value, 0.0), count + weight.above(0.0).count());
    }
    sum / count.max(1.0)
}

//! An age-structured fishery with a known truth, simulated here without the library.

use crate::support::Desk;
use libm::{exp, pow, sin};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

pub const YEARS: usize = 20;
pub const FIRST_YEAR: usize = 2001;
pub const GPS: f64 = 1.2;
pub const MONOFILAMENT: f64 = 1.4;
pub const POWER: f64 = 0.7;
pub const M: [f64; 8] = [0.6, 0.35, 0.25, 0.2, 0.2, 0.2, 0.2, 0.2];
pub const WEIGHT: [f64; 8] = [0.3, 0.8, 1.6, 2.7, 3.9, 5.1, 6.3, 8.0];
const MATURITY: [f64; 8] = [0.0, 0.1, 0.4, 0.8, 1.0, 1.0, 1.0, 1.0];
const SELECTIVITY: [f64; 8] = [0.2, 0.5, 0.8, 1.0, 1.0, 1.0, 1.0, 1.0];

pub struct Truth {
    pub numbers: Vec<[f64; 8]>,
    /// Of the fully selected ages.
    pub f: Vec<f64>,
    /// In the year after the catches.
    pub spawners: f64,
}

/// The `[data]` of the files that `simulate` writes.
pub fn data() -> String {
    format!(
        "[data]
catch_at_age.file = 'catch.csv'
biology = {{ natural_mortality = {M:?}, weight_at_age = {WEIGHT:?}, maturity = {MATURITY:?} }}
surveys.survey = {{ file = 'survey.csv', window = [0.5, 0.75] }}
indices.acoustic = {{ file = 'years.csv', measures = 'total', timing = 'start' }}
efforts.standard.file = 'years.csv'
efforts.nominal = {{ file = 'years.csv', shares.gps = {{ no = 'no_gps', yes = 'gps' }}, shares.gear = {{ braided = 'braided', mono = 'mono' }} }}
observers.observers = {{ file = 'observers.csv', factors = ['gps', 'gear'], added_catch = 0 }}
"
    )
}

/// Writes the data. `sigma` is the error of the survey, the acoustic index and the observers' catches.
pub fn simulate(desk: &Desk, seed: u64, sigma: f64) -> Truth {
    simulate_with_closures(desk, seed, sigma, &[])
}

pub fn simulate_with_closures(desk: &Desk, seed: u64, sigma: f64, closures: &[usize]) -> Truth {
    let mut random = rand_pcg::Pcg64Dxsm::seed_from_u64(seed);
    let mut error = |sigma: f64| exp(sigma * random.sample::<f64, _>(StandardNormal));
    let [mut catch, mut survey, mut years, mut observers] = [
        "year,age,catch\n",
        "year,age,index\n",
        "year,acoustic,standard,nominal,gps,no_gps,mono,braided\n",
        "year,age,gps,gear,effort,catch\n",
    ]
    .map(String::from);
    let mut truth = Truth { numbers: Vec::new(), f: Vec::new(), spawners: 0.0 };
    let mut numbers: [f64; 8] = std::array::from_fn(|age| 1e6 * exp(-0.5 * age as f64) * error(0.3));
    for (i, year) in (FIRST_YEAR..FIRST_YEAR + YEARS).enumerate() {
        let (effort, gps) = (2000.0 + 700.0 * sin(i as f64 / 2.0), i as f64 / YEARS as f64);
        let mono = if i < 8 { 0.1 } else { 0.7 };
        let f =
            f64::from(!closures.contains(&year)) * 1.5e-4 * effort * pow(GPS, gps) * pow(MONOFILAMENT, mono);
        let acoustic = pow(numbers.iter().zip(WEIGHT).map(|(n, w)| n * w).sum(), POWER) * error(sigma);
        years += &format!("{year},{acoustic},{f},{effort},{gps},{},{mono},{}\n", 1.0 - gps, 1.0 - mono);
        let mut next = [0.0; 8];
        for (a, age) in (1..=8).enumerate() {
            let z = M[a] + f * SELECTIVITY[a];
            let mean = numbers[a] * (1.0 - exp(-z)) / z;
            catch += &format!("{year},{age},{}\n", f * SELECTIVITY[a] * mean);
            let seen = numbers[a] * (exp(-0.5 * z) - exp(-0.75 * z)) / (0.25 * z);
            survey += &format!("{year},{age},{}\n", 1e-3 * seen * error(sigma));
            for (gear, effect) in
                [("no,braided", 1.0), ("yes,braided", GPS), ("yes,mono", GPS * MONOFILAMENT)]
            {
                let caught = 50.0 * 1.5e-4 * SELECTIVITY[a] * effect * mean * error(sigma);
                if i + 3 >= YEARS {
                    observers += &format!("{year},{age},{gear},50,{caught}\n");
                }
            }
            next[age.min(7)] += numbers[a] * exp(-z);
        }
        next[0] = 1e6 * error(0.5);
        truth.numbers.push(std::mem::replace(&mut numbers, next));
        truth.f.push(f);
    }
    truth.spawners = (0..8).map(|a| numbers[a] * WEIGHT[a] * MATURITY[a]).sum();
    for (name, text) in [("catch", catch), ("survey", survey), ("years", years), ("observers", observers)] {
        desk.write(&format!("{name}.csv"), text);
    }
    truth
}

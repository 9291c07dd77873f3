//! A simulated stock, written as a Stock Synthesis report. Its equations are coded here separately, in plain numbers.
//!
//! It has two sexes, two areas with a fleet each, and two seasons. It spawns in the middle of the first season, and its
//! recruits settle in the second.

use libm::exp;
use std::fmt::Write;

pub const FIRST_YEAR: i32 = 2001;
pub const YEARS: i32 = 12;
const AGES: usize = 7;
const R0: f64 = 5000.0;
const RECRUIT_SHARES: [f64; 2] = [0.7, 0.3];
/// The benchmark F by season and fleet.
const BENCHMARK: [[f64; 2]; 2] = [[0.3, 0.1], [0.1, 0.2]];

/// Numbers by area, sex and age.
type Numbers = [[[f64; AGES]; 2]; 2];

fn m(sex: usize, age: usize) -> f64 {
    0.2 + 0.1 * sex as f64 + 0.3 / (1.0 + age as f64)
}

fn weight(sex: usize, age: usize) -> f64 {
    (0.2 + age as f64) * (1.0 - 0.2 * sex as f64)
}

fn fecundity(age: usize) -> f64 {
    weight(0, age) * (age as f64 / 4.0).min(1.0)
}

/// Fleet 2 is the survey.
fn selectivity(fleet: usize, age: usize) -> f64 {
    [
        [0.1, 0.8, 0.6, 0.4, 0.2, 0.1, 0.1],
        [0.0, 0.1, 0.5, 1.0, 1.0, 1.0, 1.0],
        [0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0],
    ][fleet][age]
}

/// The share that leaves an area at the end of the year, by its new age.
fn movement(area: usize, age: usize) -> f64 {
    [0.05 * age as f64, 0.02][area]
}

#[derive(Default)]
struct Year {
    numbers: [Numbers; 2],
    ssb: [f64; 2],
    catch: [[f64; 2]; 2],
    survey: f64,
}

/// Advances the numbers by a year. `recruits` receives the spawning biomass.
fn advance(numbers: &mut Numbers, f: [[f64; 2]; 2], recruits: impl Fn(f64) -> f64) -> Year {
    let mut year = Year::default();
    for (season, f) in f.into_iter().enumerate() {
        if season == 1 {
            let total = recruits(year.ssb.iter().sum());
            (0..4).for_each(|i| numbers[i / 2][i % 2][0] = total * 0.5 * RECRUIT_SHARES[i / 2]);
        }
        year.numbers[season] = *numbers;
        for (area, sex, age) in (0..4 * AGES).map(|i| (i / (2 * AGES), i / AGES % 2, i % AGES)) {
            let (number, fishing) = (&mut numbers[area][sex][age], f[area] * selectivity(area, age));
            let z = fishing + m(sex, age);
            if (season, sex) == (0, 0) {
                year.ssb[area] += *number * exp(-0.25 * z) * fecundity(age);
            }
            if (season, area) == (1, 1) {
                year.survey += *number * exp(-0.25 * z) * selectivity(2, age) * weight(sex, age);
            }
            year.catch[season][area] += *number * fishing / z * (1.0 - exp(-0.5 * z)) * weight(sex, age);
            *number *= exp(-0.5 * z);
        }
    }
    for cohorts in numbers.iter_mut().flatten() {
        cohorts.rotate_right(1);
        cohorts[AGES - 1] += std::mem::take(&mut cohorts[0]);
    }
    let before = *numbers;
    for (area, sex, age) in (0..4 * AGES).map(|i| (i / (2 * AGES), i / AGES % 2, i % AGES)) {
        numbers[area][sex][age] += before[1 - area][sex][age] * movement(1 - area, age)
            - before[area][sex][age] * movement(area, age);
    }
    year
}

/// Returns the numbers, the spawning biomass and the catch after many years at a multiple of the benchmark F.
fn settled(multiplier: f64, recruits: impl Fn(f64) -> f64) -> (Numbers, f64, f64) {
    let (mut numbers, f) = ([[[100.0; AGES]; 2]; 2], BENCHMARK.map(|season| season.map(|f| f * multiplier)));
    let year = (0..400).map(|_| advance(&mut numbers, f, &recruits)).last().unwrap();
    (numbers, year.ssb.iter().sum(), year.catch.iter().flatten().sum())
}

fn by_age(value: impl Fn(usize) -> f64) -> String {
    (0..AGES).map(|age| format!("{:.5e}", value(age))).collect::<Vec<_>>().join(" ")
}

pub struct Simulated {
    pub text: String,
    pub msy: f64,
    pub ssb_msy: f64,
    pub ssb_unfished: f64,
    pub last_catch: f64,
}

/// The recruitment deviation, and the index's log residual, of a year counted from 0.
pub fn deviation(year: i32) -> f64 {
    0.3 * libm::sin(f64::from(year))
}

pub fn residual(year: i32) -> f64 {
    if year % 2 == 0 { 0.2 } else { -0.2 }
}

pub fn simulate(steepness: f64) -> Simulated {
    let (mut numbers, s0, _) = settled(0.0, |_| R0);
    let curve =
        |ssb: f64| 4.0 * steepness * R0 * ssb / (s0 * (1.0 - steepness) + ssb * (5.0 * steepness - 1.0));
    let (mut low, mut high) = (0.0, 4.0);
    for _ in 0..45 {
        let [left, right] = [1.0, 2.0].map(|part| low + (high - low) * part / 3.0);
        if settled(left, curve).2 < settled(right, curve).2 { low = left } else { high = right }
    }
    let (_, ssb_msy, msy) = settled(low, curve);

    let [mut series, mut at_age, mut recruitment, mut index, mut selex] = [(); 5].map(|()| String::new());
    let rates =
        |elapsed: i32| [[0.03, 0.02], [0.01, 0.03]].map(|season| season.map(|f| f * f64::from(elapsed + 1)));
    let history: Vec<Year> =
        (0..YEARS).map(|i| advance(&mut numbers, rates(i), |ssb| curve(ssb) * exp(deviation(i)))).collect();
    for area in 0..2 {
        for (i, year) in (0..).zip(&history) {
            for season in 0..2 {
                let ssb = if season == 0 { format!("{:.5e}", year.ssb[area]) } else { "_".into() };
                let own = format!(
                    "{0:.5e} {0:.5e} {0:.5e} {1:.5e}",
                    year.catch[season][area],
                    rates(i)[season][area]
                );
                let [first, second] = if area == 0 { [&own, "0 0 0 0"] } else { ["0 0 0 0", &own] };
                writeln!(
                    series,
                    "{} {} TIME {} {ssb} {first} {second}",
                    area + 1,
                    FIRST_YEAR + i,
                    season + 1
                )
                .unwrap();
                for sex in 1..=2 {
                    let values = by_age(|age| year.numbers[season][area][sex - 1][age]);
                    writeln!(
                        at_age,
                        "{} 1 {sex} 2 1 {sex} {} {} B TIME {values}",
                        area + 1,
                        FIRST_YEAR + i,
                        season + 1
                    )
                    .unwrap();
                }
            }
        }
    }
    for (i, year) in (0..).zip(&history) {
        writeln!(recruitment, "{} 1 1 1 {:.5e} Main", FIRST_YEAR + i, deviation(i)).unwrap();
        let (fitted, observed) = (0.01 * year.survey, 0.01 * year.survey * exp(residual(i)));
        writeln!(
            index,
            "3 survey 2 {} 2 2 10 {:.5e} {observed:.5e} {fitted:.5e} 0.01 0.01 0.3 1",
            FIRST_YEAR + i,
            year.survey
        )
        .unwrap();
    }
    for year in [FIRST_YEAR - 3].into_iter().chain(FIRST_YEAR..FIRST_YEAR + YEARS) {
        writeln!(selex, "Fecund NA {year} 1 1 1 label {}", by_age(fecundity)).unwrap();
        for (fleet, season, sex) in (0..12).map(|i| (i / 4, i / 2 % 2, i % 2)) {
            let place = format!("{} {year} {} {2} {2} label", fleet + 1, season + 1, sex + 1);
            writeln!(selex, "Asel2 {place} {}", by_age(|age| selectivity(fleet, age))).unwrap();
            writeln!(selex, "bodywt {place} {}", by_age(|age| weight(sex, age))).unwrap();
            if year < FIRST_YEAR && fleet < 2 {
                writeln!(
                    selex,
                    "F {place} {}",
                    by_age(|age| BENCHMARK[season][fleet] * selectivity(fleet, age))
                )
                .unwrap();
            }
        }
    }
    let mortality: String = (0..4)
        .map(|i| format!("1 {} 1 {} {}\n", i / 2 + 1, i % 2 + 1, by_age(|age| m(i / 2, age))))
        .collect();
    let (ages, outward, inward) =
        ("0 1 2 3 4 5 6", by_age(|age| movement(0, age)), by_age(|age| movement(1, age)));
    let settlements =
        "Settle# Area Settle_Month Seas Age Time_w/in_seas Frac/sex\n1 1 7 2 0 0 0.35\n2 2 7 2 0 0 0.15";
    let text = format!(
        "#V3.30.19.00;_simulated

DEFINITIONS report:1
N_sub_seasons: 2
Season_Durations:  0.5 0.5
Spawn_timing_in_season: 0.25
Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name
1 1 -1 1 1 0 1 0 inshore
2 1 -1 2 1 0 1 0 offshore
3 3 1 2 1 0 1 0 survey

PARAMETERS report:5
Num Label Value
1 NatM_p_1_Fem_GP_1 0.2
2 SR_BH_steep {steepness}
3 SR_sigmaR 0.5

DERIVED_QUANTITIES report:6
SSB_Virgin {s0:.5e}
Recr_Virgin {R0}
SSB_unfished {s0:.5e}
SSB_MSY {ssb_msy:.5e}
Dead_Catch_MSY {msy:.5e}

RECRUITMENT_DIST report:10
{settlements}
#
RECRUITMENT_DIST_Bmark
{settlements}

MOVEMENT report:13
Seas GP Source_area Dest_area minage maxage {ages}
2 1 1 2 0 6 {outward}
2 1 2 1 0 6 {inward}

TIME_SERIES report:16 Continuous_F
Area Yr Era Seas SpawnBio sel(B):_1 dead(B):_1 retain(B):_1 F:_1 sel(B):_2 dead(B):_2 retain(B):_2 F:_2
{series}
SPAWN_RECRUIT report:19 Function: 3
Yr exp_recr with_regime pred_recr dev era
{recruitment}
INDEX_2 report:22
Fleet Fleet_name Area Yr Seas Subseas Month Vuln_bio Obs Exp Calc_Q Eff_Q SE Use
{index}
AGE_SELEX report:32
Factor Fleet Yr Seas Sex Morph Label {ages}
{selex}
NUMBERS_AT_AGE report:35
Area Bio_Pattern Sex BirthSeas Platoon Morph Yr Seas Beg/Mid Era {ages}
{at_age}
Natural_Mortality report:43
Bio_Pattern Sex Settlement Seas {ages}
{mortality}"
    );
    Simulated {
        text,
        msy,
        ssb_msy,
        ssb_unfished: s0,
        last_catch: history[history.len() - 1].catch.iter().flatten().sum(),
    }
}

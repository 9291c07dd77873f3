//! Tests of the production kernel against finite differences, simulated data, and a reference fit by argmin.

use super::Settings;
use super::likelihood::IndexLikelihood;
use super::model::{K, R};
use crate::data::{Data, Index, Measure, Observations, Part, Record, Series, Timing};
use crate::estimation::gauss_newton::LeastSquares;
use crate::estimation::{Estimator, Fit, Freedom, RestartPolicy, Status};
use crate::math::least_squares::Point;
use crate::math::optimise::simplex;
use crate::math::{LANES, Lanes, exp, ln, pow};
use crate::units::Year;
use ndarray::array;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Dxsm;
use std::sync::Arc;

const YEARS: usize = 36;

/// A stock that is fished down and then left to recover in part.
struct Simulated {
    r: f64,
    k: f64,
    catch: Vec<f64>,
    index: Vec<f64>,
}

fn growth(b: f64, r: f64, k: f64, p: f64) -> f64 {
    if p == 0.0 { r * b * ln(k / b) } else { r / p * b * (1.0 - pow(b / k, p)) }
}

fn simulate(random: &mut Pcg64Dxsm, p: f64, sigma: f64) -> Simulated {
    let (r, k) = (random.random_range(0.15..0.8), exp(random.random_range(3.0..14.0)));
    let (peak, last) = (random.random_range(1.0..2.0), random.random_range(0.3..1.6));
    let (mut b, mut catch, mut index) = (k, Vec::new(), Vec::new());
    for year in 0..YEARS {
        let f_ratio = if year < 20 { peak * (year + 1) as f64 / 20.0 } else { last };
        let taken = b * (f_ratio * r / (p + 1.0)).min(0.6);
        let next = b + growth(b, r, k, p) - taken;
        index.push(0.002 * (b + next) / 2.0 * exp(sigma * random.sample::<f64, _>(StandardNormal)));
        catch.push(taken);
        b = next;
    }
    Simulated { r, k, catch, index }
}

fn data(stock: &Simulated) -> Data {
    let index = |name: &str, timing, step: usize, factor: f64| {
        let record = |i: usize| Record {
            year: 1971 + i as Year,
            value: stock.index[i] * factor,
            weight: if step == 1 { 1.0 } else { 1.0 + (i % 3) as f64 },
        };
        Index {
            timing,
            ..Index::new(
                name,
                Measure::Biomass(Part::Exploitable),
                (0..YEARS).step_by(step).map(record).collect(),
            )
        }
    };
    Data {
        first_year: 1971,
        catch: stock.catch.clone(),
        indices: vec![index("cpue", Timing::Mid, 1, 1.0), index("survey", Timing::Start, 2, 40.0)],
        ..Data::default()
    }
}

fn estimator(settings: &str, data: &Data) -> Arc<dyn Estimator> {
    Arc::new(toml::from_str::<Settings>(settings).unwrap().build(data).unwrap())
}

const VARIANTS: [&str; 13] = [
    "",
    "shape = 'fox'\ninitial_depletion = 'estimate'",
    "shape = 'estimate'\npriors.p = { kind = 'normal', mean = 1, sigma = 0.5 }",
    "shape = 2.0\ninitial_depletion = 'first-index'",
    "initial_depletion = 'estimate'\nbounds.b_initial = [1, 1e9]",
    "likelihood = 'normal'\ncatchability.survey = 'proportional'",
    "likelihood = 'least-absolute'",
    "catchability = { cpue = 'additive', survey = { breaks = [1990] } }",
    "catchability.cpue = 'additive'\npriors.q_add.cpue = { kind = 'normal', mean = 0, sigma = 1e-4 }",
    "priors.q.cpue = { kind = 'lognormal', median = 0.002, sigma = 0.3 }\npriors.sigma.survey = { kind = 'lognormal', median = 0.2, sigma = 0.3 }",
    "fixed.sigma.cpue = 0.2\nfixed.r = 0.4",
    "dynamics = 'continuous'\ninitial_depletion = 'estimate'",
    "dynamics = 'effort-driven'\nindices = ['cpue']\nshape = 'estimate'",
];

#[test]
fn the_analytic_gradient_matches_finite_differences_in_every_variant() {
    let data = data(&simulate(&mut Pcg64Dxsm::seed_from_u64(4), 1.0, 0.1));
    let recorded = Observations::recorded(&data);
    for (settings, freedom) in
        VARIANTS.into_iter().flat_map(|settings| [(settings, Freedom::Searched), (settings, Freedom::All)])
    {
        let estimator = estimator(settings, &data);
        let mut at = Fit::new(&estimator, recorded.all()).expect(settings).solution.at;
        at[K] += 0.1;
        let model = toml::from_str::<Settings>(settings).unwrap().build(&data).unwrap();
        let mut likelihood = IndexLikelihood::new(&model, recorded.all(), freedom);
        let free = likelihood.searched().free.clone();
        for (i, free_one) in free.iter().enumerate() {
            let mut point = Point::new(at.clone(), free.len());
            likelihood.evaluate(&mut point);
            let mut step = vec![Lanes::ZERO; free.len()];
            step[i] = Lanes::from_fn(|lane| [0.0, 1e-7, -1e-7][lane % 3]);
            for (j, free) in free.iter().enumerate() {
                let movement = point.movement(j, &step);
                point.at[free.slot] += movement;
            }
            likelihood.evaluate(&mut point);
            let (analytic, numeric) = (point.gradient[i][0], (point.value[1] - point.value[2]) / 2e-7);
            assert!(
                (analytic - numeric).abs() < 1e-5 * (1.0 + analytic.abs()),
                "{settings}: slot {}: {analytic} against {numeric}",
                free_one.slot
            );
        }
    }
}

#[test]
fn no_variant_depends_on_the_unit_of_catch_or_index() {
    let stock = simulate(&mut Pcg64Dxsm::seed_from_u64(4), 1.0, 0.1);
    let scaled = Simulated {
        catch: stock.catch.iter().map(|catch| catch * 1e6).collect(),
        index: stock.index.iter().map(|index| index * 1e-9).collect(),
        ..stock
    };
    for settings in VARIANTS
        .into_iter()
        .filter(|settings| !settings.contains("b_initial") && !settings.contains("priors.q"))
    {
        let [plain, scaled] = [&stock, &scaled].map(|stock| {
            let data = data(stock);
            Fit::new(&estimator(settings, &data), Observations::recorded(&data).all()).unwrap()
        });
        for (name, factor) in [("r", 1.0), ("k", 1e6), ("msy", 1e6)] {
            assert!(
                (scaled.value(name).unwrap() / plain.value(name).unwrap() / factor - 1.0).abs() < 1e-4,
                "{settings}: {name}"
            );
        }
    }
}

#[test]
fn noise_free_data_give_back_the_truth() {
    let mut random = Pcg64Dxsm::seed_from_u64(9);
    for (p, settings) in [
        (1.0, ""),
        (0.0, "shape = 'fox'"),
        (2.5, "shape = 'estimate'"),
        (1.0, "initial_depletion = 'estimate'"),
        (1.0, "likelihood = 'normal'"),
        (1.0, "initial_depletion = 'first-index'"),
    ] {
        for _ in 0..5 {
            let stock = simulate(&mut random, p, 0.0);
            let data = data(&stock);
            let fit = Fit::new(
                &estimator(&format!("indices = ['cpue']\n{settings}"), &data),
                Observations::recorded(&data).all(),
            )
            .unwrap();
            assert_eq!(fit.status(), Status::Converged);
            for (name, truth) in [("r", stock.r), ("k", stock.k), ("q", 0.002), ("p", p)] {
                assert!((fit.value(name).unwrap() - truth).abs() <= 1e-6 * truth, "{settings}: {name}");
            }
        }
    }
}

/// Returns the negative log-likelihood from a simple, independent implementation.
fn reference_nll(stock: &Simulated, r: f64, k: f64, p: f64) -> f64 {
    let largest = stock.catch.iter().copied().fold(0.0, f64::max);
    if !(0.001..=2.0).contains(&r) || k > 1e4 * largest {
        return f64::INFINITY;
    }
    let (mut b, mut sum, mut squares) = (k, 0.0, 0.0);
    for (catch, index) in stock.catch.iter().zip(&stock.index) {
        let next = b + if p == 1.0 { r * b * (1.0 - b / k) } else { growth(b, r, k, p) } - catch;
        if next <= 0.0 {
            return f64::INFINITY;
        }
        let residual = ln(index / (0.001 * (b + next)));
        (b, sum, squares) = (next, sum + residual, squares + residual * residual);
    }
    let n = YEARS as f64;
    n / 2.0 * (ln(std::f64::consts::TAU) + ln((squares - sum * sum / n) / n) + 1.0)
}

#[test]
fn the_kernel_agrees_with_an_argmin_multi_start_on_a_thousand_data_sets() {
    let mut random = Pcg64Dxsm::seed_from_u64(2);
    let (mut agreed, mut kernel_better, mut total) = (0, 0, 0);
    for batch in 0..64 {
        let (p, shape) = if batch % 4 == 0 { (0.0, "'fox'") } else { (1.0, "'schaefer'") };
        let stocks: Vec<Simulated> =
            (0..LANES).map(|lane| simulate(&mut random, p, 0.1 + 0.02 * lane as f64)).collect();
        let estimator = estimator(&format!("indices = ['cpue']\nshape = {shape}"), &data(&stocks[0]));
        let mut series = Series::new(Timing::Mid);
        (0..YEARS).for_each(|year| {
            series.push(1971 + year as Year, Lanes::from_fn(|lane| stocks[lane].index[year]), 1.0)
        });
        let catch = (0..YEARS).map(|year| Lanes::from_fn(|lane| stocks[lane].catch[year])).collect();
        let observations = Observations {
            first_year: 1971,
            catch,
            indices: vec![series],
            samples: Default::default(),
            inputs: Vec::new(),
        };
        let solution = estimator.fit(observations.all(), None, RestartPolicy::WhenDoubtful);
        for (lane, stock) in stocks.iter().enumerate() {
            let kernel = reference_nll(
                stock,
                exp(solution.at[R][lane]).clamp(0.001, 2.0),
                exp(solution.at[K][lane]) * (1.0 - 1e-15),
                p,
            );
            let starts = [[stock.r, stock.k], [0.05, 20.0 * stock.k], [0.3, 3.0 * stock.k], [1.5, stock.k]];
            let search = |start: [f64; 2]| {
                simplex(
                    |at| reference_nll(stock, exp(at[0]), exp(at[1]), p),
                    array![ln(start[0]), ln(start[1])],
                    0.2,
                )
            };
            let reference =
                starts.into_iter().filter_map(search).map(|best| best.value).fold(f64::INFINITY, f64::min);
            total += 1;
            let agrees = solution.found.holds(lane) && (kernel - reference).abs() < 1e-4;
            agreed += usize::from(agrees);
            kernel_better += usize::from(solution.found.holds(lane) && kernel <= reference - 1e-4);
        }
    }
    println!("of {total}: {agreed} agree, and the kernel is better in {kernel_better}");
    assert!(100 * agreed >= 99 * total);
    assert_eq!(agreed + kernel_better, total, "the rest must be where the kernel found a better optimum");
}

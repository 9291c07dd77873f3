//! MCMC, against numerical integration and simulation-based calibration.

use crate::support::*;
use libm::{exp, log};
use rand::{Rng, SeedableRng};
use rand_distr::{Gamma, StandardNormal};
use rayon::prelude::*;

fn square(x: f64) -> f64 {
    x * x
}

const SCHAEFER: &str = "data = { file = 'swordfish.csv', indices.cpue.timing = 'start' }
    uncertainty.posterior = { estimator = 'schaefer', method = 'mcmc', replicates = 16000 }
    [estimators.schaefer]
    model = 'production'
    peels = 0
    fixed.sigma.cpue = 0.4
    priors.r = { kind = 'normal', mean = 0.4, sigma = 0.15 }
    priors.k = { kind = 'lognormal', median = 150000, sigma = 0.3 }
    bounds.r = [0.2, 0.5]
    ";

/// The sampler's coordinates replace K by the final biomass and transform the bounds away, and a normal prior is not a
/// density of ln r. A grid over r and ln K needs none of those Jacobians.
#[test]
fn the_posterior_of_a_production_model_is_that_of_a_grid() {
    let desk = Desk::new();
    let years = table_at(&desk.path("swordfish.csv"));
    let years: Vec<(f64, Option<f64>)> =
        years.iter().map(|row| (row.number("catch"), row.text("cpue").parse().ok())).collect();
    let density = |r: f64, k: f64| {
        let (mut biomass, mut residuals) = (k, Vec::new());
        for &(catch, index) in &years {
            residuals.extend(index.map(|index| log(index / biomass)));
            biomass += r * biomass * (1.0 - biomass / k) - catch;
            if biomass <= 0.0 {
                return [0.0; 2];
            }
        }
        // Integrating out ln q leaves the squares about the mean residual.
        let squares = (residuals.len() - 1) as f64 * square(sd(&residuals)) / 0.16;
        [exp(-0.5 * (squares + square((r - 0.4) / 0.15) + square(log(k / 150_000.0) / 0.3))), biomass]
    };
    let mut sums = [0.0; 4];
    for (i, j) in (0..100).flat_map(|i| (0..2500).map(move |j| (f64::from(i), f64::from(j)))) {
        let (r, k) = (0.2 + 0.003 * (i + 0.5), 100_000.0 * exp(5e-4 * j));
        let [weight, biomass] = density(r, k);
        sums.iter_mut().zip([1.0, r, k, biomass]).for_each(|(sum, value)| *sum += weight * value);
    }
    let run = desk.run(SCHAEFER, &[]);
    for (quantity, sum) in ["r", "k", "biomass year=1999"].into_iter().zip(&sums[1..]) {
        close(
            run.row("intervals", &format!("interval=credible quantity={quantity}")).number("mean"),
            sum / sums[0],
            0.012,
        );
    }
    assert_eq!(
        run.hashes(),
        Desk::new().command("run", SCHAEFER, &["--threads", "1", "--simd", "baseline"]).succeeded().hashes()
    );
    let report = run.text("report.html");
    assert!(
        ["the Kobe plot", "priors and posteriors", "traces", "R-hat"]
            .iter()
            .all(|title| report.contains(title))
    );
}

#[test]
fn a_poor_sample_and_missing_priors_get_warnings() {
    let scenario = "data = { file = 'swordfish.csv', indices.cpue = {} }
        estimators.schaefer = { model = 'production', peels = 0 }
        uncertainty.posterior = { estimator = 'schaefer', method = 'mcmc', replicates = 128, warmup = 40, trajectory_length = 0.1 }";
    Desk::new().run(scenario, &[]).says(&["R-hat of", "effective sample size of", "no prior on `r` or `k`"]);
}

const CALIBRATED: [&str; 7] =
    ["r", "k", "initial_depletion", "process_sigma", "extra_sigma.index", "q.index", "b_ratio.2020"];
const RANKS: usize = 10;

/// Draws JABBA's parameters from their priors and its data from them, and returns the share of the posterior draws
/// below each true value.
#[allow(clippy::disallowed_methods, reason = "the last bits of a simulated truth do not matter here")]
fn ranks(seed: u64) -> [f64; 7] {
    let mut random = rand_pcg::Pcg64Dxsm::seed_from_u64(seed);
    let [process_sigma, extra_sigma] = [(8.0, 0.04), (6.0, 0.1)]
        .map(|(shape, rate)| 1.0 / f64::sqrt(random.sample(Gamma::new(shape, 1.0 / rate).unwrap())));
    let mut lognormal =
        |median: f64, sigma: f64| median * exp(sigma * random.sample::<f64, _>(StandardNormal));
    let [r, k, initial, q] = [(0.4, 0.2), (1000.0, 0.15), (0.8, 0.15), (0.01, 0.3)]
        .map(|(median, sigma)| lognormal(median, sigma));
    let (mut depletion, mut table) = (lognormal(initial, process_sigma), "year,catch,index\n".to_owned());
    for year in 2000..2020 {
        let (catch, index) = (
            if year < 2010 { 70.0 } else { 30.0 },
            lognormal(q * k * depletion, libm::hypot(0.1, extra_sigma)),
        );
        table += &format!("{year},{catch},{}\n", if year < 2004 { String::new() } else { index.to_string() });
        let expected = depletion + r * depletion * (1.0 - depletion) - lognormal(catch, 0.1) / k;
        depletion = lognormal(expected.max(0.001), process_sigma);
    }
    let desk = Desk::new();
    desk.write("simulated.csv", table);
    let scenario = format!(
        "seed = {seed}
        output.report = false
        data = {{ file = 'simulated.csv', indices.index.timing = 'start' }}
        uncertainty.posterior = {{ estimator = 'jabba', method = 'mcmc', replicates = 640, warmup = 100, quantities = {CALIBRATED:?} }}
        [estimators.jabba]
        model = 'jabba'
        peels = 0
        soft_bounds = 'off'
        [estimators.jabba.priors]
        r = {{ median = 0.4, sigma = 0.2 }}
        k = {{ median = 1000, sigma = 0.15 }}
        initial_depletion = {{ median = 0.8, sigma = 0.15 }}
        q.index = {{ median = 0.01, sigma = 0.3 }}
        process_precision = {{ shape = 8, rate = 0.04 }}
        extra_precision = {{ shape = 6, rate = 0.1 }}"
    );
    let (draws, truth) = (
        desk.run(&scenario, &[]).rows("draws", ""),
        [r, k, initial, process_sigma, extra_sigma, q, 2.0 * depletion],
    );
    std::array::from_fn(|i| {
        let own = draws.iter().filter(|row| row.text("quantity") == CALIBRATED[i]);
        mean(&own.map(|row| f64::from(row.number("value") < truth[i])).collect::<Vec<_>>())
    })
}

/// Simulation-based calibration (Talts et al. 2018). `CALIBRATION_RUNS` sets the number of simulated data sets.
#[test]
fn the_ranks_of_simulated_truths_in_their_posteriors_are_uniform() {
    let runs: u64 = std::env::var("CALIBRATION_RUNS").map_or(100, |runs| runs.parse().unwrap());
    let (ranks, expected): (Vec<[f64; 7]>, _) =
        ((0..runs).into_par_iter().map(ranks).collect(), runs as f64 / RANKS as f64);
    for (i, quantity) in CALIBRATED.iter().enumerate() {
        let mut counts = [0.0; RANKS];
        ranks.iter().for_each(|shares| counts[((shares[i] * RANKS as f64) as usize).min(RANKS - 1)] += 1.0);
        let chi_squared: f64 = counts.iter().map(|count| square(count - expected) / expected).sum();
        println!("{quantity}: chi-squared is {chi_squared:.1} for {counts:?}");
        // This is the 99.9% quantile for nine degrees of freedom.
        assert!(chi_squared < 27.9);
    }
}

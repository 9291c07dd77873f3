//! How often each kind of 95% interval holds the truth. docs/validation.md has the table that this prints.

use crate::support::*;
use libm::exp;
use mse::{Options, Scenario};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

const STOCKS: usize = 400;
const KINDS: [&str; 4] = ["normal", "profile", "percentile", "bias-corrected"];
const QUANTITIES: [&str; 4] = ["r", "k", "msy", "b_ratio"];

const SCENARIO: &str = "
data = { file = 'stock.csv', indices.cpue = {} }
output = { detail = 'summary', report = false }
estimators.fit = { model = 'production', peels = 0 }
[uncertainty]
hessian = { estimator = 'fit', method = 'hessian', quantities = ['r', 'k', 'msy', 'b_ratio.2001'] }
profile = { estimator = 'fit', method = 'profile', quantities = ['r', 'k', 'msy', 'b_ratio.2001'] }
bootstrap = { estimator = 'fit', method = 'bootstrap', quantities = ['r', 'k', 'msy', 'b_ratio.2001'], replicates = 600 }
";

/// Forty years in which a Schaefer stock is fished hard and then rebuilt: its table, and its true `QUANTITIES`.
fn simulate(random: &mut impl Rng) -> (String, [f64; 4]) {
    let (r, k, sigma) =
        (random.random_range(0.2..0.6), exp(random.random_range(7.0..13.0)), random.random_range(0.1..0.3));
    let (peak, last) = (random.random_range(1.6..2.2), random.random_range(0.3..0.7));
    let (mut biomass, mut table) = (k, "year,catch,cpue\n".to_owned());
    for year in 1..=40 {
        let catch =
            biomass * r / 2.0 * if year <= 22 { peak * (f64::from(year) / 15.0).min(1.0) } else { last };
        let next = biomass + r * biomass * (1.0 - biomass / k) - catch;
        table += &format!(
            "{},{catch},{}\n",
            1960 + year,
            (biomass + next) * exp(sigma * random.sample::<f64, _>(StandardNormal))
        );
        biomass = next;
    }
    (table, [r, k, r * k / 4.0, 2.0 * biomass / k])
}

#[test]
fn intervals_cover_the_truth_of_stocks_with_good_contrast() {
    let (desk, mut random) = (Desk::new(), rand_pcg::Pcg64Dxsm::seed_from_u64(300));
    let (mut covered, mut open) = ([[0; 4]; 4], [[0; 4]; 4]);
    for stock in 0..STOCKS {
        let (table, truths) = simulate(&mut random);
        desk.write("stock.csv", table);
        let scenario = Scenario::from_toml(SCENARIO, desk.path("")).set(&format!("seed={stock}")).unwrap();
        for row in scenario.run(desk.path("out"), &Options::default()).unwrap().intervals().unwrap() {
            let (kind, quantity) = (
                KINDS.iter().position(|&kind| kind == row.interval).unwrap(),
                QUANTITIES.iter().position(|&name| name == row.quantity).unwrap(),
            );
            // An open interval holds the truth too easily, so it does not count as covering.
            let ends = row.lower.zip(row.upper).filter(|_| row.open.is_none());
            let holds = ends.is_some_and(|(lower, upper)| (lower..=upper).contains(&truths[quantity]));
            covered[kind][quantity] += usize::from(holds);
            open[kind][quantity] += usize::from(ends.is_none());
        }
    }
    for ((kind, counts), open) in KINDS.into_iter().zip(covered).zip(open) {
        let shares = counts.map(|count| count as f64 / STOCKS as f64);
        println!("{kind}: {shares:?}, with {open:?} open intervals");
        assert!(shares.iter().all(|share| (0.88..0.985).contains(share)), "{kind}: {shares:?}");
    }
}

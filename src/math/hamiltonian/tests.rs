use super::*;
use crate::math::{Batch, LANES, Lanes, mean, standard_deviation};

/// x is standard normal, and y is normal about 100 x + 5 x², with a standard deviation of 10.
struct CurvedRidge;

impl Target for CurvedRidge {
    fn centre(&self) -> Vec<f64> {
        vec![0.0; 2]
    }

    fn evaluate(&mut self, point: &mut Point) {
        let (x, y) = (point.position[0], point.position[1]);
        let z = (y - 100.0 * x - 5.0 * x * x) / 10.0;
        point.value = 0.5 * (x * x + z * z);
        point.gradient = vec![x - z * (10.0 + x), z / 10.0];
        point.draw = vec![x, z];
    }
}

#[test]
fn the_draws_from_a_curved_ridge_have_its_moments() {
    let tuning = Tuning {
        warmup: 300,
        iterations: 2000,
        target_acceptance: 0.85,
        trajectory_length: 2.0,
        max_steps: 100,
    };
    let chains = sample(&mut CurvedRidge, tuning, Batch::nth(1, LANES, 0).streams("test"), &|| ()).unwrap();
    for i in 0..2 {
        let values: Vec<f64> = chains.draws.iter().flat_map(|draw| draw[i].0).collect();
        assert!(mean(&values).abs() < 0.03 && (standard_deviation(&values).unwrap() - 1.0).abs() < 0.03);
    }
    assert!((chains.acceptance - 0.85).abs() < 0.07);
}

#[test]
fn an_autoregression_has_its_textbook_effective_size_and_a_shifted_chain_raises_r_hat() {
    let (mut streams, mut state, length) = (Batch::nth(1, LANES, 0).streams("test"), Lanes::ZERO, 4000);
    let mut next = |_| {
        state = 0.6 * state + 0.8 * streams.normal();
        state
    };
    let (draws, scores): (Vec<Lanes>, _) =
        ((0..length).map(&mut next).collect(), NormalScores::new(length * LANES));
    let found = Convergence::of(&draws, &scores).unwrap();
    assert!(
        (found.bulk_size / (length * LANES) as f64 / (0.4 / 1.6) - 1.0).abs() < 0.08 && found.r_hat < 1.003
    );

    // One chain in 16 that is a standard deviation away adds a variance of about 1/16 between the chains.
    let shifted: Vec<Lanes> =
        draws.iter().map(|&draw| draw + Lanes::from_fn(|lane| f64::from(lane == 0))).collect();
    assert!((Convergence::of(&shifted, &scores).unwrap().r_hat - 1.03).abs() < 0.006);
    // A chain with the same centre and a wider spread shows only in the distances from the median.
    let widened: Vec<Lanes> =
        draws.iter().map(|&draw| draw * Lanes::from_fn(|lane| if lane == 0 { 3.0 } else { 1.0 })).collect();
    assert!(Convergence::of(&widened, &scores).unwrap().r_hat > 1.02);
}

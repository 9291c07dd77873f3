use super::*;
use crate::math::{Lanes, Mask, exp, inverse, ln};
use ndarray::Array2;
use std::f64::consts::TAU;

const OBSERVED: [f64; 6] = [0.3, 1.1, 0.7, 1.9, 1.2, 2.4];

/// A random walk that is observed with error, and whose first state is normal. Returns the observations' terms too.
fn random_walk() -> (Laplace, Vec<NodeId>) {
    let recorder = Recorder::new(OBSERVED.len(), 2);
    let normal = |residual: Expr, slot: usize| {
        recorder.add(recorder.parameter(slot) + 0.5 * ln(TAU));
        recorder.add_standardised(residual * (-recorder.parameter(slot)).exp())
    };
    let observe = |(t, &y): (usize, &f64)| {
        normal(recorder.state(t) - t.checked_sub(1).map_or(recorder.number(0.0), |t| recorder.state(t)), 0);
        normal(recorder.data(y.into()) - recorder.state(t), 1)
    };
    let terms = OBSERVED.iter().enumerate().map(observe).collect();
    (Laplace::new(recorder.finish(), vec![Lanes::ZERO; OBSERVED.len()]), terms)
}

/// A model that uses every function, a product of states, and a covariance matrix that depends on the parameters.
fn nonlinear() -> Laplace {
    let recorder = Recorder::new(2 * OBSERVED.len(), 4);
    let [sigma, rho, power, level] = [0, 1, 2, 3].map(|slot| recorder.parameter(slot));
    let root = recorder.covariance_root(2, |i, j| {
        (sigma * 2.0).exp() * if i == j { recorder.number(1.0) } else { rho.tanh() }
    });
    for (t, &y) in OBSERVED.iter().enumerate() {
        let [a, b] = [0, 1].map(|i| recorder.state(2 * t + i));
        let [last_a, last_b] = [0, 1].map(|i| if t > 0 { recorder.state(2 * t - 2 + i) } else { level });
        recorder.add_correlated(&[a - last_a + (last_b.exp() + 1.0).reciprocal(), b - last_b * level], &root);
        let predicted = (a.exp() + (b * power).exp()).ln() + (b.exp() + 2.0).sqrt() + a * b * 0.1;
        recorder.add_standardised((recorder.data(y.into()) - predicted + 2.0) / (power + 0.2));
    }
    Laplace::new(recorder.finish(), vec![Lanes::ZERO; 2 * OBSERVED.len()])
}

const AT: [f64; 4] = [-0.6, 0.4, 0.5, 0.3];

#[test]
fn a_linear_model_has_the_likelihood_and_the_residuals_of_the_kalman_filter() {
    let ((mut laplace, terms), at) = (random_walk(), [-0.5, -0.9]);
    let nll = laplace.nll(&at.map(Lanes::splat), &mut [Lanes::ZERO; 2]).first();
    let residuals = laplace.one_step_ahead(0, 1.0);
    let (mut mean, mut variance, mut expected) = (0.0, 0.0, 0.0);
    for (y, term) in OBSERVED.into_iter().zip(terms) {
        variance += exp(2.0 * at[0]);
        let (innovation, total) = (y - mean, variance + exp(2.0 * at[1]));
        expected += 0.5 * (ln(TAU * total) + innovation * innovation / total);
        assert!((residuals[&term] - innovation / total.sqrt()).abs() < 1e-10);
        (mean, variance) = (mean + variance / total * innovation, variance - variance * variance / total);
    }
    assert!((nll - expected).abs() < 1e-12, "{nll} against {expected}");
}

#[test]
fn the_gradient_matches_central_differences() {
    let mut gradient = [Lanes::ZERO; 4];
    nonlinear().nll(&AT.map(Lanes::splat), &mut gradient);
    let shift =
        |slot: usize| Lanes::from_fn(|lane| if lane / 2 == slot { [1e-5, -1e-5][lane % 2] } else { 0.0 });
    let values = nonlinear().nll(&[0, 1, 2, 3].map(|slot| shift(slot) + AT[slot]), &mut [Lanes::ZERO; 4]);
    for (slot, slope) in gradient.iter().enumerate() {
        let difference = (values[2 * slot] - values[2 * slot + 1]) / 2e-5;
        assert!(
            (slope.first() - difference).abs() < 1e-7 && difference.abs() > 0.01,
            "{} against {difference}",
            slope.first()
        );
    }
}

#[test]
fn the_mode_and_its_covariance_match_differences_of_the_joint_density() {
    let (mut laplace, at, step) = (nonlinear(), AT.map(Lanes::splat), 1e-4);
    assert_eq!(laplace.find_mode(&at), Mask::ALL);
    let (mode, count, mut tape) = (laplace.states().to_vec(), laplace.states().len(), nonlinear().tape);
    let hessian = Array2::from_shape_fn((count, count), |(i, j)| {
        let mut states = mode.clone();
        states[i] += Lanes::from_fn(|lane| [step, -step][lane % 2]);
        states[j] += Lanes::from_fn(|lane| [step, -step][lane / 2 % 2]);
        let g = tape.evaluate(&states, &at);
        assert!((g[0] - g[3]).abs() < 1e-9, "the gradient is not zero at the mode");
        (g[0] - g[1] - g[2] + g[3]) / (4.0 * step * step)
    });
    let expected = inverse(&hessian).unwrap();
    let root = laplace
        .covariance_factor()
        .deviations((0..count).map(|i| Lanes::from_fn(|lane| f64::from(lane == i))).collect());
    for ((i, j), expected) in expected.indexed_iter() {
        assert!(((root[i] * root[j]).0.iter().sum::<f64>() - expected).abs() < 1e-5);
    }
}

#[test]
fn giving_nodes_their_own_rows_changes_neither_the_likelihood_nor_its_gradient() {
    let [filled, bordered] = [usize::MAX, 3].map(|wide| {
        let (mut laplace, mut gradient) = (nonlinear(), [Lanes::ZERO; 4]);
        laplace.hessian = hessian::Hessian::new(&laplace.tape, wide);
        let nll = laplace.nll(&AT.map(Lanes::splat), &mut gradient);
        gradient.into_iter().chain([nll]).map(Lanes::first).collect::<Vec<_>>()
    });
    assert!(
        filled.iter().zip(&bordered).all(|(a, b)| (a - b).abs() < 1e-7),
        "{filled:?} against {bordered:?}"
    );
}

#[test]
fn a_lane_does_not_depend_on_the_other_lanes() {
    let nll = |others: f64| {
        let mut laplace = nonlinear();
        let at = |round: f64| {
            AT.map(|value| Lanes::from_fn(|lane| if lane == 3 { value } else { value + others * round }))
        };
        [1.0, 2.0, 3.0].map(|round| laplace.nll(&at(round), &mut [Lanes::ZERO; 4])[3])
    };
    assert_eq!(nll(0.0), nll(0.4));
    assert_eq!(nll(0.0), nll(f64::NAN));
}

//! Root finding within a bracket, separately in each lane.

use super::lanes::{Lanes, Mask};

/// Returns the highest value between `low` and `high` at which `holds` is true, to within 2^−`halvings` of
/// the range. `holds` must be true below some value and false above it.
pub fn bisect(
    low: impl Into<Lanes>,
    high: impl Into<Lanes>,
    halvings: usize,
    mut holds: impl FnMut(Lanes) -> Mask,
) -> Lanes {
    let (mut low, mut high) = (low.into(), high.into());
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        let below = holds(middle);
        below.assign(&mut low, middle);
        (!below).assign(&mut high, middle);
    }
    low
}

/// A value of the argument, with the function's value there.
#[derive(Clone, Copy)]
struct Sample {
    x: Lanes,
    y: Lanes,
}

impl Sample {
    fn either(lanes: Mask, yes: Self, no: Self) -> Self {
        Self { x: lanes.select(yes.x, no.x), y: lanes.select(yes.y, no.y) }
    }
}

/// Returns what `bisect` returns for the condition that `function` is positive. For a smooth function it needs about a
/// quarter of the evaluations, by Chandrupatla's (1997) mixture of bisection and inverse quadratic interpolation.
pub fn falling_root(
    low: impl Into<Lanes>,
    high: impl Into<Lanes>,
    halvings: usize,
    mut function: impl FnMut(Lanes) -> Lanes,
) -> Lanes {
    // The root lies between `newest` and `other`. The function is never evaluated at the first two ends.
    let [mut newest, mut other] = [low.into(), high.into()].map(|x| Sample { x, y: Lanes::NAN });
    let tolerance = (other.x - newest.x) * libm::exp2(-(halvings as f64));
    let (mut share, mut is_positive, mut running) = (Lanes::splat(0.5), Mask::ALL, Mask::ALL);
    for step in 0..2 * halvings {
        let x = newest.x + share * (other.x - newest.x);
        let next = Sample { x, y: function(x) };
        let crossed = running & !next.y.above(0.0).count().equals(is_positive.count());
        let dropped = Sample::either(crossed, other, newest);
        other = Sample::either(crossed, newest, other);
        newest = Sample::either(running, next, newest);
        is_positive = newest.y.above(0.0);
        let width = (other.x - newest.x).abs();
        running &= width.above(tolerance);
        if !running.any() {
            break;
        }
        // The later steps only bisect, so that even an irregular function reaches the tolerance.
        let interpolated = if step + 1 < halvings { interpolate(newest, other, dropped) } else { 0.5.into() };
        let least = (0.5 * tolerance / width).min(0.5);
        share = interpolated.clamp(least, 1.0 - least);
    }
    newest.x.min(other.x)
}

/// Returns the share of the way from `a` to `b` at which the inverse quadratic through the three samples is zero, or
/// a half if that curve is not monotonic.
fn interpolate(a: Sample, b: Sample, c: Sample) -> Lanes {
    let (xi, phi) = ((a.x - b.x) / (c.x - b.x), (a.y - b.y) / (c.y - b.y));
    let is_monotonic = phi.squared().below(xi) & (1.0 - phi).squared().below(1.0 - xi);
    let share = a.y / (b.y - a.y) * c.y / (b.y - c.y)
        + (c.x - a.x) / (b.x - a.x) * a.y / (c.y - a.y) * b.y / (c.y - b.y);
    (is_monotonic & share.is_finite()).select(share, 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolation_finds_the_root_that_bisection_finds() {
        // The first and the last roots lie outside the bracket.
        let root = Lanes::from_fn(|lane| 0.71 * lane as f64 - 0.3);
        let functions: [&dyn Fn(Lanes) -> Lanes; 4] = [
            &|x| (root - x).exp_m1(),
            &|x| (root - x).max(0.0),
            &|x| x.below(root).select(1.0, x - 20.0),
            &|x| x.below(root).select(root - x, f64::NAN),
        ];
        for function in functions {
            let error =
                falling_root(0.0, 10.0, 40, function) - bisect(0.0, 10.0, 40, |x| function(x).above(0.0));
            assert_eq!(error.abs().below(1e-11), Mask::ALL);
        }
    }

    #[test]
    fn a_smooth_function_needs_few_evaluations() {
        let (square, mut evaluations) = (Lanes::from_fn(|lane| 1.0 + lane as f64), 0);
        let root = falling_root(0.0, 5.0, 50, |x| {
            evaluations += 1;
            square - x.squared()
        });
        assert_eq!((root - square.sqrt()).abs().below(1e-14), Mask::ALL);
        assert!(evaluations <= 14, "{evaluations}");
    }
}

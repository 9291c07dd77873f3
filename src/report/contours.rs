//! Contour lines of values on a grid.

use super::axis::Xy;

/// Returns the line segments of the contour at `level`, found by marching squares. `value(i, j)` is the value
/// at `xs[i]`, `ys[j]`.
pub fn contour(xs: &[f64], ys: &[f64], value: impl Fn(usize, usize) -> f64, level: f64) -> Vec<[Xy; 2]> {
    let crossing = |(a, b): ((usize, usize), (usize, usize))| {
        let (from, to) = (value(a.0, a.1), value(b.0, b.1));
        let share = (level - from) / (to - from);
        ((from < level) != (to < level))
            .then(|| [xs[a.0] + share * (xs[b.0] - xs[a.0]), ys[a.1] + share * (ys[b.1] - ys[a.1])])
    };
    let in_cell = |(i, j): (usize, usize)| {
        let corners = [(i - 1, j - 1), (i, j - 1), (i, j), (i - 1, j)];
        let crossings: Vec<Xy> =
            (0..4).map(|side| (corners[side], corners[(side + 1) % 4])).filter_map(crossing).collect();
        crossings.as_chunks::<2>().0.to_vec()
    };
    (1..xs.len()).flat_map(|i| (1..ys.len()).map(move |j| (i, j))).flat_map(in_cell).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_plane_has_a_straight_contour() {
        let grid = [0.0, 1.0, 3.0];
        let segments = super::contour(&grid, &grid, |i, j| grid[i] + 2.0 * grid[j], 2.5);
        assert_eq!(segments.len(), 3);
        assert!(segments.iter().flatten().all(|[x, y]| (x + 2.0 * y - 2.5).abs() < 1e-12));
    }
}

//! Places labels in a plot so that they cover neither each other nor the points. All lengths are in pixels.

use super::axis::Xy;
use std::f64::consts::TAU;

/// The space that is kept clear around the centre of a point.
const POINT_RADIUS: f64 = 6.0;
/// The distances from a point at which its label is tried.
const DISTANCES: [f64; 11] = [12.0, 18.0, 26.0, 35.0, 45.0, 57.0, 70.0, 85.0, 105.0, 130.0, 160.0];
const DIRECTIONS: u32 = 24;
/// The costs of the faults that make it unclear which point a label names, each as the extra distance that is
/// accepted to avoid it.
const LEADER_THROUGH_LABEL: f64 = 150.0;
const LEADER_THROUGH_POINT: f64 = 45.0;
const CROSSED_LEADERS: f64 = 30.0;
const LABEL_BESIDE_OTHER_POINT: f64 = 20.0;
const LEADER_ALONG_ERROR_BAR: f64 = 20.0;

#[derive(Clone, Copy)]
pub struct Rectangle {
    pub centre: Xy,
    pub size: Xy,
}

impl Rectangle {
    fn overlaps(&self, other: &Self) -> bool {
        (0..2).all(|i| (self.centre[i] - other.centre[i]).abs() < 0.5 * (self.size[i] + other.size[i]))
    }

    /// Returns whether a line segment passes through the rectangle, by Liang and Barsky's method.
    fn is_crossed_by(&self, [from, to]: [Xy; 2]) -> bool {
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        for i in 0..2 {
            let [a, b] =
                [-0.5, 0.5].map(|side| (self.centre[i] + side * self.size[i] - from[i]) / (to[i] - from[i]));
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        enters < leaves
    }
}

/// Returns whether two line segments cross, which they do if each has its ends on opposite sides of the other.
fn intersect(a: [Xy; 2], b: [Xy; 2]) -> bool {
    let side = |[from, to]: [Xy; 2], [x, y]: Xy| {
        (to[0] - from[0]) * (y - from[1]) - (to[1] - from[1]) * (x - from[0])
    };
    side(a, b[0]) * side(a, b[1]) < 0.0 && side(b, a[0]) * side(b, a[1]) < 0.0
}

/// What has been placed in a plot so far.
pub struct Placement {
    plot_size: Xy,
    points: Vec<Rectangle>,
    labels: Vec<Rectangle>,
    leaders: Vec<[Xy; 2]>,
}

impl Placement {
    pub fn new(plot_size: Xy, points: impl Iterator<Item = Xy>) -> Self {
        let points = points.map(|centre| Rectangle { centre, size: [2.0 * POINT_RADIUS; 2] }).collect();
        Self { plot_size, points, labels: Vec::new(), leaders: Vec::new() }
    }

    fn is_free(&self, label: &Rectangle) -> bool {
        let is_inside = |i: usize| {
            (0.5 * label.size[i]..self.plot_size[i] - 0.5 * label.size[i]).contains(&label.centre[i])
        };
        is_inside(0)
            && is_inside(1)
            && !self.points.iter().chain(&self.labels).any(|other| other.overlaps(label))
    }

    /// Places a label at the first of the `centres` that is free, and returns that centre.
    pub fn first_free(&mut self, centres: impl Iterator<Item = Xy>, size: Xy) -> Option<Xy> {
        let label = centres.map(|centre| Rectangle { centre, size }).find(|label| self.is_free(label))?;
        self.labels.push(label);
        Some(label.centre)
    }

    /// Places a label as near to a point as it can. Returns the label's centre and the leader line from the point
    /// to it, or `None` if there is no room.
    pub fn beside(&mut self, point: Xy, size: Xy) -> Option<(Xy, [Xy; 2])> {
        let mut best: Option<(f64, Rectangle, [Xy; 2])> = None;
        for (distance, turn) in
            DISTANCES.into_iter().flat_map(|at| (0..DIRECTIONS).map(move |turn| (at, turn)))
        {
            if best.is_some_and(|(cost, ..)| cost <= distance) {
                break;
            }
            let angle = TAU * f64::from(turn) / f64::from(DIRECTIONS);
            let direction = [libm::cos(angle), -libm::sin(angle)];
            let leader = [4.0, distance].map(|length| [0, 1].map(|i| point[i] + length * direction[i]));
            // The leader ends on the label's edge: at its side, unless the leader is nearly vertical.
            let side = if direction[0].abs() > 0.2 { 0 } else { 1 };
            let mut centre = leader[1];
            centre[side] += 0.5 * size[side] * direction[side].signum();
            let label = Rectangle { centre, size };
            if self.is_free(&label) {
                let cost = distance + self.ambiguity(point, &label, leader);
                if best.is_none_or(|(lowest, ..)| cost < lowest) {
                    best = Some((cost, label, leader));
                }
            }
        }
        let (_, label, leader) = best?;
        self.labels.push(label);
        self.leaders.push(leader);
        Some((label.centre, leader))
    }

    /// Returns the total cost of the faults of a label and its leader line.
    fn ambiguity(&self, point: Xy, label: &Rectangle, leader: [Xy; 2]) -> f64 {
        let labels = self.labels.iter().filter(|other| other.is_crossed_by(leader)).count()
            + self.leaders.iter().filter(|&&other| label.is_crossed_by(other)).count();
        let others = || self.points.iter().filter(|other| other.centre != point);
        let surroundings = Rectangle { size: label.size.map(|length| length + 8.0), ..*label };
        let is_along_an_axis = (0..2).any(|i| (leader[1][i] - leader[0][i]).abs() < 0.1);
        LEADER_THROUGH_LABEL * labels as f64
            + LEADER_THROUGH_POINT * others().filter(|other| other.is_crossed_by(leader)).count() as f64
            + CROSSED_LEADERS * self.leaders.iter().filter(|&&other| intersect(other, leader)).count() as f64
            + LABEL_BESIDE_OTHER_POINT * f64::from(others().any(|other| other.overlaps(&surroundings)))
            + LEADER_ALONG_ERROR_BAR * f64::from(is_along_an_axis)
    }
}

//! The joint region of two quantities, traced as slices at values of the first.

use super::constraint::{Constrained, Spot};
use super::{Sides, walk};
use crate::estimation::Quantity;
use crate::uncertainty::Subject;
use rayon::prelude::*;

pub(super) const SLICES: usize = 40;
/// The places along a slice that are tried, to find a part that is cut off from the rest.
const PROBES: usize = 24;

pub struct Region {
    pub pair: [Quantity; 2],
    /// In order. A region with two lobes has two at one value.
    pub slices: Vec<Slice>,
}

pub struct Slice {
    pub value: f64,
    /// Of the second quantity, and `None` where it is open.
    pub ends: [Option<f64>; 2],
}

struct Tracer<'a> {
    subject: Subject<'a>,
    pair: [usize; 2],
    threshold: f64,
    /// The lowest and the highest level of the second quantity in the region.
    extent: [f64; 2],
}

impl Region {
    pub(super) fn trace(
        subject: Subject,
        pair: [usize; 2],
        threshold: f64,
        done: &(dyn Fn(usize) + Sync),
    ) -> Option<Self> {
        let [across, along] =
            [Sides::new(subject, pair[0], threshold)?, Sides::new(subject, pair[1], threshold)?];
        let mut both = Constrained::new(subject, &pair)?;
        let tips: Vec<Spot> = across
            .extremes(threshold)
            .chain(along.extremes(threshold))
            .map(|spot| both.rest_at(spot))
            .collect();
        let [left, right, bottom, optimum] = &tips[..] else { return None };
        let tracer = Tracer { subject, pair, threshold, extent: [bottom.level(), optimum.level()] };
        let slice = |i: usize| {
            // Closer together near the tips, where the outline turns.
            let share =
                0.5 * (1.0 - libm::cos(std::f64::consts::PI * (i as f64 + 1.0) / (SLICES as f64 + 1.0)));
            let slices = tracer.slices(&across, left.levels[0] + share * (right.levels[0] - left.levels[0]));
            done(1);
            slices
        };
        let mut slices: Vec<Slice> = (0..SLICES).into_par_iter().filter_map(slice).flatten().collect();
        // The tips are slices too, which makes the table's extremes exact.
        let closed = across.ends().into_iter().zip([left, right]).filter(|(end, _)| end.is_some());
        slices.extend(closed.map(|(_, tip)| Slice { value: tip.values[0], ends: [Some(tip.value()); 2] }));
        slices.extend(
            [bottom, optimum].into_iter().filter_map(|tip| tracer.slices(&across, tip.levels[0])).flatten(),
        );
        slices.sort_by(|a, b| {
            [a.value, a.ends[0].unwrap_or(0.0)]
                .partial_cmp(&[b.value, b.ends[0].unwrap_or(0.0)])
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        Some(Self { pair: pair.map(|i| subject.fit.estimates[i].0.clone()), slices })
    }
}

impl Tracer<'_> {
    /// The parts of the region at one level of the first quantity, whose profile is `across`.
    fn slices(&self, across: &Sides, level: f64) -> Option<Vec<Slice>> {
        let distance = |spot: &&Spot| (spot.level() - level).abs();
        let nearest = across.spots().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let ridge = Constrained::new(self.subject, &self.pair[..1])?
            .hold(nearest, level)
            .filter(|ridge| ridge.drop < self.threshold)?;
        let mut both = Constrained::new(self.subject, &self.pair)?;
        let start = both.rest_at(&ridge);
        let mut parts = vec![self.ends(&mut both, &start)];
        let probes: Vec<f64> = (0..PROBES)
            .map(|i| self.extent[0] + (self.extent[1] - self.extent[0]) * (i as f64 + 0.5) / PROBES as f64)
            .collect();
        let (below, above) = probes.split_at(probes.partition_point(|&probe| probe < start.level()));
        for outward in [below.iter().rev().collect::<Vec<_>>(), above.iter().collect()] {
            let mut last = start.clone();
            for &probe in outward {
                let Some(spot) = both.pull(&last, probe) else { break };
                let holds = |[lower, upper]: &[Option<f64>; 2]| {
                    lower.is_none_or(|lower| lower <= spot.value())
                        && upper.is_none_or(|upper| spot.value() <= upper)
                };
                if spot.drop < self.threshold && !parts.iter().any(holds) {
                    parts.push(self.ends(&mut both, &spot));
                }
                last = spot;
            }
        }
        Some(parts.into_iter().map(|ends| Slice { value: start.values[0], ends }).collect())
    }

    fn ends(&self, both: &mut Constrained, inside: &Spot) -> [Option<f64>; 2] {
        [-1.0, 1.0].map(|direction| {
            walk::from(both, inside, direction, self.threshold).end.as_ref().map(Spot::value)
        })
    }
}

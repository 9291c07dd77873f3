//! The joint profile likelihood region of two quantities, calculated as slices at fixed values of the first.

use super::constraint::{Constrained, ProfilePoint};
use super::quantity::QuantityProfile;
use super::walk;
use crate::uncertainty::outcome::{Region, Slice};
use crate::uncertainty::request::FitContext;
use rayon::prelude::*;

pub(super) const SLICES: usize = 40;
/// The number of points that are tried along a slice, to find any disconnected part of the region.
const PROBES: usize = 24;

struct Tracer<'a> {
    subject: FitContext<'a>,
    pair: [usize; 2],
    threshold: f64,
    /// The lowest and highest scaled values of the second quantity in the region.
    extent: [f64; 2],
}

impl Region {
    pub(super) fn trace(
        subject: FitContext,
        pair: [usize; 2],
        threshold: f64,
        done: &(dyn Fn(usize) + Sync),
    ) -> Option<Self> {
        let [first_profile, second_profile] = [
            QuantityProfile::new(subject, pair[0], threshold)?,
            QuantityProfile::new(subject, pair[1], threshold)?,
        ];
        let mut both = Constrained::new(subject, &pair)?;
        let extremes: Vec<ProfilePoint> = first_profile
            .extremes(threshold)
            .chain(second_profile.extremes(threshold))
            .map(|point| both.reevaluate(point))
            .collect();
        let [left, right, lowest, highest] = &extremes[..] else { return None };
        let tracer =
            Tracer { subject, pair, threshold, extent: [lowest.scaled_value(), highest.scaled_value()] };
        let slice = |i: usize| {
            // Cosine spacing puts the slices closer together near the extremes, where the outline curves
            // most.
            let share =
                0.5 * (1.0 - libm::cos(std::f64::consts::PI * (i as f64 + 1.0) / (SLICES as f64 + 1.0)));
            let slices = tracer.slices(
                &first_profile,
                left.scaled_values[0] + share * (right.scaled_values[0] - left.scaled_values[0]),
            );
            done(1);
            slices
        };
        let mut slices: Vec<Slice> = (0..SLICES).into_par_iter().filter_map(slice).flatten().collect();
        // The extreme points are added as slices, so that the table's extremes are exact.
        let closed = first_profile.ends().into_iter().zip([left, right]).filter(|(end, _)| end.is_some());
        slices.extend(
            closed.map(|(_, extreme)| Slice { value: extreme.values[0], ends: [Some(extreme.value()); 2] }),
        );
        slices.extend(
            [lowest, highest]
                .into_iter()
                .filter_map(|extreme| tracer.slices(&first_profile, extreme.scaled_values[0]))
                .flatten(),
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
    /// Returns the parts of the region at one scaled value of the first quantity. `first_profile` is that
    /// quantity's profile.
    fn slices(&self, first_profile: &QuantityProfile, scaled_value: f64) -> Option<Vec<Slice>> {
        let distance = |point: &&ProfilePoint| (point.scaled_value() - scaled_value).abs();
        let nearest = first_profile.profile_points().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let ridge = Constrained::new(self.subject, &self.pair[..1])?
            .minimise_at(nearest, scaled_value)
            .filter(|ridge| ridge.delta_nll < self.threshold)?;
        let mut both = Constrained::new(self.subject, &self.pair)?;
        let start = both.reevaluate(&ridge);
        let mut parts = vec![self.ends(&mut both, &start)];
        let probes: Vec<f64> = (0..PROBES)
            .map(|i| self.extent[0] + (self.extent[1] - self.extent[0]) * (i as f64 + 0.5) / PROBES as f64)
            .collect();
        let (below, above) = probes.split_at(probes.partition_point(|&probe| probe < start.scaled_value()));
        for outward in [below.iter().rev().collect::<Vec<_>>(), above.iter().collect()] {
            let mut last = start.clone();
            for &probe in outward {
                let Some(current) = both.minimise_toward(&last, probe) else { break };
                let holds = |[lower, upper]: &[Option<f64>; 2]| {
                    lower.is_none_or(|lower| lower <= current.value())
                        && upper.is_none_or(|upper| current.value() <= upper)
                };
                if current.delta_nll < self.threshold && !parts.iter().any(holds) {
                    parts.push(self.ends(&mut both, &current));
                }
                last = current;
            }
        }
        Some(parts.into_iter().map(|ends| Slice { value: start.values[0], ends }).collect())
    }

    fn ends(&self, both: &mut Constrained, inside: &ProfilePoint) -> [Option<f64>; 2] {
        [-1.0, 1.0].map(|direction| {
            walk::step_outward(both, inside, direction, self.threshold).end.as_ref().map(ProfilePoint::value)
        })
    }
}

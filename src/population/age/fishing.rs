//! The effort of each fleet in a year: at a given `f`, or under a TAC and other controls.

use super::structure::Division;
use super::year::{WithinYear, YearModel};
use crate::math::{Buffer, Lanes, Mask, dot, keep_lanes, vectorised};

/// The iteration limit for the efforts. A single fleet needs about five iterations, and several fleets with quotas
/// need many more only at an extreme F.
const MAX_ITERATIONS: usize = 400;
const TOLERANCE: f64 = 1e-12;

/// The fleets of one year, with the seasons in which they can fish.
pub struct Fishery<'a> {
    pub year: YearModel<'a>,
    /// The F of each season and fleet for each unit of the fleet's effort. It is zero in a closure.
    pub pattern: Buffer,
}

/// What management allows one fleet.
#[derive(Clone, Copy)]
pub struct FleetLimit {
    /// The fleet's own quota, or NaN if it shares the rest of the TAC with the other fleets.
    pub quota: Lanes,
    pub effort: Lanes,
}

/// The solution for a year's fishing.
pub struct Fished {
    pub within: WithinYear,
    /// The dead catch in weight.
    pub catch: Lanes,
    pub f: Lanes,
    /// The effort of each fleet for each unit of `f`.
    pub mix: Buffer,
}

impl<'a> Fishery<'a> {
    /// Returns the fishery without closures.
    pub fn open(year: YearModel<'a>) -> Self {
        let fleets = &year.structure.fleets;
        let rate = |position: usize| {
            fleets[position % fleets.len()].seasonal_pattern[position / fleets.len()].into()
        };
        Self { year, pattern: (0..fleets.len() * year.structure.seasons.len()).map(rate).collect() }
    }

    fn fleets(&self) -> usize {
        self.year.structure.fleets.len()
    }

    /// Fills `rates` with the F of each season and fleet at the given efforts.
    #[inline(always)]
    fn set_rates(&self, efforts: &[Lanes], rates: &mut [Lanes]) {
        for (position, (rate, &pattern)) in rates.iter_mut().zip(&self.pattern).enumerate() {
            keep_lanes();
            *rate = pattern * efforts[position % efforts.len()];
        }
    }

    /// Converts values for each unit of F, by season and fleet, to annual values for each unit of effort.
    #[inline(always)]
    fn per_effort(&self, per_rate: &[Lanes], by_fleet: &mut [Lanes]) {
        by_fleet.fill(Lanes::ZERO);
        for (position, (&value, &pattern)) in per_rate.iter().zip(&self.pattern).enumerate() {
            keep_lanes();
            by_fleet[position % self.fleets()] += value * pattern;
        }
    }

    /// Rescales efforts so that `f` is 1.
    fn normalised(&self, mut efforts: Buffer) -> Buffer {
        let mut rates = self.pattern.clone();
        self.set_rates(&efforts, &mut rates);
        let f = self.year.f(&rates);
        efforts.iter_mut().for_each(|effort| *effort = f.above(0.0).select(*effort / f, 0.0));
        efforts
    }

    /// Returns the efforts for each unit of `f`, if they are in proportion to the fleets' shares.
    pub fn mix_by_effort(&self) -> Buffer {
        self.normalised(self.year.structure.fleets.iter().map(|fleet| fleet.share.into()).collect())
    }

    /// Returns the efforts for each unit of `f`, at which the catches are in proportion to the fleets' shares.
    /// `takes_part` is 1 for the fleets that share the catch, and 0 for the others.
    fn mix_by_catch(&self, catch_per_effort: &[Lanes], takes_part: impl Fn(usize) -> Lanes) -> Buffer {
        let effort = |(number, &catch): (usize, &Lanes)| {
            let share = takes_part(number) * self.year.structure.fleets[number].share;
            catch.above(0.0).select(share / catch.max(1e-200), 0.0)
        };
        self.normalised(catch_per_effort.iter().enumerate().map(effort).collect())
    }

    pub fn divides_catch(&self) -> bool {
        self.year.structure.division == Division::Catch && self.fleets() > 1
    }

    /// Fishes at `f`, starting from the efforts of `mix`. `set_numbers` must set the numbers of every season once the
    /// mortality is known. Fixed shares of the catch are met by fixed-point iteration on the efforts.
    pub fn at_f(
        &self,
        f: Lanes,
        mut mix: Buffer,
        mut within: WithinYear,
        set_numbers: impl Fn(&mut WithinYear),
    ) -> Fished {
        let (mut efforts, mut catch_per_effort) = (mix.clone(), mix.clone());
        let (mut running, mut catch) = (Mask::ALL, Lanes::ZERO);
        for iteration in 1..=MAX_ITERATIONS {
            vectorised(
                #[inline(always)]
                || {
                    efforts.iter_mut().zip(&mix).for_each(
                        #[inline(always)]
                        |(effort, &share)| *effort = share * f,
                    );
                    self.set_rates(&efforts, &mut within.rates);
                },
            );
            self.year.fish(&mut within);
            set_numbers(&mut within);
            let catch_per_rate = self.year.dead_catch_per_rate(&within);
            catch = vectorised(
                #[inline(always)]
                || {
                    self.per_effort(&catch_per_rate, &mut catch_per_effort);
                    dot(&efforts, &catch_per_effort)
                },
            );
            if !self.divides_catch() || iteration == MAX_ITERATIONS {
                break;
            }
            let next = self.mix_by_catch(&catch_per_effort, |_| Lanes::ONE);
            running &= differ(&mix, &next);
            if !running.any() {
                break;
            }
            running.assign_all(&mut mix, &next);
        }
        Fished { within, catch, f, mix }
    }

    /// Fishes at `f` from the given numbers.
    pub fn fish_at_f(&self, f: Lanes, numbers: &[Lanes]) -> Fished {
        self.at_f(f, self.mix_by_effort(), self.year.start(numbers), |within| self.year.survive(within))
    }

    /// Solves for the efforts that take the catch that is allowed.
    ///
    /// A fleet with a quota fishes until it has taken it. The other fleets take `shared_catch` between them, with
    /// one multiplier on their efforts, which Newton's method finds. Catch is concave in effort, so the method
    /// converges from zero without overshooting. No fleet exceeds its limit on effort, and `f` does not exceed
    /// `cap`. `limits` is empty if no fleet has any.
    pub fn take(&self, shared_catch: Lanes, limits: &[FleetLimit], cap: f64, numbers: &[Lanes]) -> Fished {
        let (mut within, mut mix) = (self.year.start(numbers), self.mix_by_effort());
        let shares_catch =
            |fleet: usize| limits.get(fleet).map_or(Lanes::ONE, |limit| (!limit.quota.at_least(0.0)).count());
        let mut efforts = Buffer::zeros(self.fleets());
        let [mut next, mut catch_per_effort, mut slopes] = [(); 3].map(|()| efforts.clone());
        let (mut direction, mut multiplier, mut running) = (self.pattern.clone(), Lanes::ZERO, Mask::ALL);
        vectorised(
            #[inline(always)]
            || {
                for iteration in 1..=MAX_ITERATIONS {
                    self.set_rates(&efforts, &mut within.rates);
                    self.year.fish(&mut within);
                    self.year.survive(&mut within);
                    self.per_effort(&self.year.dead_catch_per_rate(&within), &mut catch_per_effort);
                    // With fixed relative efforts and no limits, the catch alone shows convergence.
                    if limits.is_empty() && !self.divides_catch() {
                        running &= (dot(&efforts, &catch_per_effort) - shared_catch)
                            .abs()
                            .above(TOLERANCE * shared_catch)
                            | !shared_catch.is_finite();
                        if !running.any() {
                            break;
                        }
                    }
                    if self.divides_catch() {
                        let by_catch = self.mix_by_catch(&catch_per_effort, shares_catch);
                        running.assign_all(&mut mix, &by_catch);
                    }

                    // `next` first holds the derivative of each effort with respect to the multiplier.
                    let (mut catch, mut slope) = (Lanes::ZERO, Lanes::ZERO);
                    for fleet in 0..self.fleets() {
                        let (share, limit) = (
                            mix[fleet] * shares_catch(fleet),
                            limits.get(fleet).map_or(f64::INFINITY.into(), |limit| limit.effort),
                        );
                        next[fleet] = (multiplier * share).below(limit).select(share, 0.0);
                        catch += (multiplier * share).min(limit) * catch_per_effort[fleet];
                    }
                    // In the first iteration the efforts are zero, so these slopes have no effect.
                    if iteration > 1 {
                        self.set_rates(&next, &mut direction);
                        self.per_effort(&self.year.catch_per_rate_slope(&within, &direction), &mut slopes);
                    }
                    for fleet in 0..self.fleets() {
                        slope += next[fleet] * catch_per_effort[fleet]
                            + shares_catch(fleet) * efforts[fleet] * slopes[fleet];
                    }
                    // Under limits, `f` is not the multiplier, so every effort may grow by the factor that takes `f` to the cap.
                    let room = if limits.is_empty() { Lanes::NAN } else { cap / self.year.f(&within.rates) };
                    let highest = |current: Lanes| {
                        (current.above(0.0) & room.is_finite()).select(current * room, cap).min(1e6 * cap)
                    };
                    let without_slope = shared_catch.above(catch).select(
                        highest(multiplier),
                        catch.above(shared_catch).select(0.5 * multiplier, multiplier),
                    );
                    let stepped = slope
                        .above(0.0)
                        .select(multiplier + (shared_catch - catch) / slope, without_slope)
                        .clamp(0.0, highest(multiplier));

                    for fleet in 0..self.fleets() {
                        next[fleet] = stepped * mix[fleet];
                        if let Some(&FleetLimit { quota, effort }) = limits.get(fleet) {
                            let for_quota =
                                (quota / catch_per_effort[fleet].max(1e-200)).min(highest(efforts[fleet]));
                            next[fleet] = quota.at_least(0.0).select(for_quota, next[fleet]).min(effort);
                        }
                    }
                    running &= differ(&efforts, &next);
                    if !running.any() || iteration == MAX_ITERATIONS {
                        break;
                    }
                    running.assign(&mut multiplier, stepped);
                    running.assign_all(&mut efforts, &next);
                }
            },
        );
        let f = if limits.is_empty() { multiplier } else { self.year.f(&within.rates) };
        Fished { catch: dot(&efforts, &catch_per_effort), f, within, mix }
    }
}

/// Returns the lanes in which any effort changes by more than the tolerance.
#[inline(always)]
fn differ(efforts: &[Lanes], next: &[Lanes]) -> Mask {
    let mut changed = Mask::NONE;
    for (&effort, &next) in efforts.iter().zip(next) {
        keep_lanes();
        changed |= (next - effort).abs().above(TOLERANCE * effort);
    }
    changed
}

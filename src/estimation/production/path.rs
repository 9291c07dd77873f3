//! The biomass trajectory, with its analytic derivatives.

use super::model::{Driver, INITIAL, K, Production, R, SHAPE};
use crate::data::{AvailableData, Timing};
use crate::math::{Buffer, Lanes, Mask, Scratch, vectorised};
use crate::population::continuous::FishedYear;
use crate::population::production::Curve;
use crate::units::Year;
use std::borrow::Cow;

/// A biomass followed by its derivatives with respect to ln r, ln K, the `INITIAL` slot and ln(1 + p),
/// truncated to `W` entries. In the effort-driven model the third derivative is with respect to ln q, which
/// sets the initial biomass.
pub type State<const W: usize> = [Lanes; W];

/// The position of the biomass in a `State`. The derivative with respect to a slot is at `1 + slot`.
pub const BIOMASS: usize = 0;

pub struct Path<'a> {
    model: &'a Production,
    /// The number of entries, `W`, in each state.
    pub width: usize,
    pub first_year: Year,
    /// The catch of each year, or its effort in the effort-driven model.
    drivers: Cow<'a, [Lanes]>,
    /// The index value from which the effort-driven model starts.
    pub first_index: Lanes,
    /// The state at the start of each year, and at the end of the last year.
    starts: Scratch,
    /// The mean state within each year, in continuous time.
    means: Buffer,
    /// The lanes whose biomass stayed above zero.
    pub is_positive: Mask,
}

impl<'a> Path<'a> {
    /// Allocates a path with the derivatives that a fit needs.
    pub fn for_fit(model: &'a Production, available: AvailableData<'a>) -> Self {
        let fitted = |slot: usize| model.parameters[slot].is_fitted();
        let width = match () {
            () if fitted(SHAPE) => 5,
            () if fitted(INITIAL) || model.dynamics == Driver::EffortDriven => 4,
            () => 3,
        };
        Self::new(model, available, width)
    }

    pub fn of_biomass(model: &'a Production, available: AvailableData<'a>, at: &[Lanes]) -> Self {
        let mut path = Self::new(model, available, 1);
        path.trace(at);
        path
    }

    fn new(model: &'a Production, available: AvailableData<'a>, width: usize) -> Self {
        let (mut first_year, mut drivers, mut first_index) =
            (available.first_year(), Cow::from(available.catch()), Lanes::splat(f64::NAN));
        if model.dynamics == Driver::EffortDriven {
            // Kizner's model starts in the second year, at the mean of the first two index values.
            let index: Vec<Lanes> = available
                .index(model.links[0].index)
                .iter()
                .map(|point| point.weight.above(0.0).select(point.value, f64::NAN))
                .collect();
            first_year += 1;
            drivers =
                available.catch().iter().zip(&index).skip(1).map(|(&catch, &index)| catch / index).collect();
            if let [first, second, ..] = index[..] {
                first_index = 0.5 * (first + second);
            }
        }
        let means =
            Buffer::zeros(if model.dynamics == Driver::Continuous { drivers.len() * width } else { 0 });
        Self {
            model,
            width,
            first_year,
            starts: Scratch::new((drivers.len() + 1) * width),
            means,
            drivers,
            first_index,
            is_positive: Mask::NONE,
        }
    }

    /// Returns whether the catches can drive the biomass below zero.
    pub fn can_go_negative(&self) -> bool {
        self.model.dynamics != Driver::EffortDriven
    }

    pub fn years(&self) -> usize {
        self.drivers.len()
    }

    /// Returns the biomass at the start of a year, counted from the first year.
    #[inline(always)]
    pub fn biomass(&self, year: usize) -> Lanes {
        self.starts[year * self.width]
    }

    #[inline(always)]
    pub fn curve(&self, at: &[Lanes]) -> Curve {
        self.model.curve(at)
    }

    /// Returns the catch of a year, or its effort in the effort-driven model.
    #[inline(always)]
    pub fn driver(&self, year: usize) -> Lanes {
        self.drivers[year]
    }

    /// Returns the state at the start of a year, counted from the first year.
    #[inline(always)]
    pub fn state(&self, year: usize) -> &[Lanes] {
        &self.starts[year * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn state_mut(&mut self, year: usize) -> &mut [Lanes] {
        &mut self.starts[year * self.width..][..self.width]
    }

    pub fn last(&self) -> &[Lanes] {
        &self.starts[self.years() * self.width..]
    }

    /// Reparameterises the derivatives in the given lanes, so that ln(final biomass) replaces the parameter
    /// in `column`.
    #[inline(always)]
    pub fn reparameterise(&mut self, column: usize, lanes: Mask) {
        let mut last = [Lanes::ZERO; 5];
        last[..self.width].copy_from_slice(self.last());
        let scale = last[BIOMASS] / last[column];
        for state in self.starts.chunks_exact_mut(self.width).chain(self.means.chunks_exact_mut(self.width)) {
            let by_substitute = state[column] * scale;
            for j in 1..self.width {
                let rebased = if j == column {
                    by_substitute
                } else {
                    state[j] - by_substitute * (last[j] / last[BIOMASS])
                };
                lanes.assign(&mut state[j], rebased);
            }
        }
    }

    /// Returns two sequences of states whose mean, year by year, is the state that an index with this timing
    /// measures.
    #[inline(always)]
    pub fn states_at(&self, timing: Timing) -> [&[Lanes]; 2] {
        match timing {
            Timing::Start => [&self.starts, &self.starts],
            _ if self.model.dynamics == Driver::Continuous => [&self.means, &self.means],
            _ => [&self.starts, &self.starts[self.width..]],
        }
    }

    #[inline(always)]
    pub fn biomass_at(&self, timing: Timing, year: usize) -> Lanes {
        let [a, b] = self.states_at(timing);
        0.5 * (a[year * self.width] + b[year * self.width])
    }

    /// Returns the catch that the model takes in a year.
    #[inline(always)]
    pub fn catch(&self, year: usize, at: &[Lanes]) -> Lanes {
        match self.model.dynamics {
            Driver::EffortDriven => self.q(at) * self.drivers[year] * self.biomass_at(Timing::Mid, year),
            _ => self.drivers[year],
        }
    }

    pub fn f(&self, year: usize, at: &[Lanes]) -> Lanes {
        let timing = if self.model.dynamics == Driver::Continuous { Timing::Mid } else { Timing::Start };
        self.catch(year, at) / self.biomass_at(timing, year)
    }

    /// Returns the lanes in which some year's catch is more than this share of the biomass at the start of
    /// the year.
    pub fn exceeds(&self, share: f64, at: &[Lanes]) -> Mask {
        vectorised(
            #[inline(always)]
            || {
                let mut excess = Lanes::ZERO;
                for year in 0..self.years() {
                    excess = excess.max(self.catch(year, at) - share * self.biomass(year));
                }
                excess.above(0.0)
            },
        )
    }

    #[inline(always)]
    fn q(&self, at: &[Lanes]) -> Lanes {
        at[self.model.links[0].blocks[0].q].exp()
    }

    /// Calculates the trajectory at the parameters `at`.
    pub fn trace(&mut self, at: &[Lanes]) {
        match self.width {
            1 => self.trace_states::<1>(at),
            3 => self.trace_states::<3>(at),
            4 => self.trace_states::<4>(at),
            _ => self.trace_states::<5>(at),
        }
    }

    #[allow(clippy::redundant_closure, reason = "only a closure can be marked to inline")]
    fn trace_states<const W: usize>(&mut self, at: &[Lanes]) {
        match self.model.dynamics {
            Driver::Discrete => self.project::<W>(
                at,
                #[inline(always)]
                |curve, state, catch, _| take_catch(curve, state, catch),
            ),
            Driver::Continuous => self.project::<W>(
                at,
                #[inline(always)]
                |curve, state, catch, mean| fish_continuously(curve, state, catch, mean),
            ),
            Driver::EffortDriven => {
                let q = self.q(at);
                self.project::<W>(
                    at,
                    #[inline(always)]
                    |curve, state, effort, _| apply_effort(curve, state, q * effort),
                );
            }
        }
    }

    fn project<const W: usize>(
        &mut self,
        at: &[Lanes],
        step: impl Fn(&Curve, &State<W>, Lanes, Option<&mut State<W>>) -> State<W>,
    ) {
        vectorised(
            #[inline(always)]
            || {
                let curve = self.model.curve(at);
                let mut state = self.first_state::<W>(&curve, at);
                let (starts, means) = (self.starts.as_chunks_mut::<W>().0, self.means.as_chunks_mut::<W>().0);
                let mut lowest = state[BIOMASS];
                starts[0] = state;
                for (year, (next, &driver)) in starts[1..].iter_mut().zip(&*self.drivers).enumerate() {
                    state = step(&curve, &state, driver, means.get_mut(year));
                    *next = state;
                    lowest = lowest.min(state[BIOMASS]);
                }
                self.is_positive = lowest.above(0.0) & state[BIOMASS].is_finite();
            },
        );
    }

    #[inline(always)]
    fn first_state<const W: usize>(&self, curve: &Curve, at: &[Lanes]) -> State<W> {
        let none = Lanes::ZERO;
        if self.model.dynamics == Driver::EffortDriven {
            let biomass = self.first_index / self.q(at);
            return truncate([biomass, none, none, -biomass, none]);
        }
        let initial = at[INITIAL].exp();
        let biomass = if self.model.initial_is_share { initial * curve.k } else { initial };
        truncate([biomass, none, if self.model.initial_is_share { biomass } else { none }, biomass, none])
    }
}

/// Returns the first `W` entries. The compiler removes the calculation of the others.
#[inline(always)]
fn truncate<const W: usize>(full: State<5>) -> State<W> {
    let mut state = [Lanes::ZERO; W];
    state.copy_from_slice(&full[..W]);
    state
}

/// Returns the next year's state: next B = B + g(B) − catch. The surplus production is g(B) = (r/p) B (1 −
/// (B/K)^p) (Pella and Tomlinson 1969).
#[inline(always)]
fn take_catch<const W: usize>(curve: &Curve, state: &State<W>, catch: Lanes) -> State<W> {
    let surplus = curve.surplus(state[BIOMASS]);
    let mut next = truncate([
        state[BIOMASS] - catch + surplus.growth,
        surplus.growth,
        surplus.by_ln_k,
        Lanes::ZERO,
        surplus.by_shape,
    ]);
    for j in 1..W {
        next[j] = (1.0 + surplus.by_biomass).mul_add(state[j], next[j]);
    }
    next
}

/// Returns the next year's state when the catch is `rate` × (B + next B)/2, where `rate` is q × effort
/// (Kizner's equation 3).
#[inline(always)]
fn apply_effort<const W: usize>(curve: &Curve, state: &State<W>, rate: Lanes) -> State<W> {
    let mut next = take_catch(curve, state, Lanes::ZERO);
    let half = 0.5 * rate;
    for j in 0..W {
        next[j] = (next[j] - half * state[j]) / (1.0 + half);
    }
    let by_ln_q = half * (state[BIOMASS] + next[BIOMASS]) / (1.0 + half);
    if let Some(derivative) = next.get_mut(1 + INITIAL) {
        *derivative -= by_ln_q;
    }
    next
}

/// Returns the next year's state under the continuous-time Schaefer model, dB/dt = r B (1 − B/K) − F B, with
/// the F that takes `catch` (Prager 1994). Writes the year's mean state to `mean`.
#[inline(always)]
fn fish_continuously<const W: usize>(
    curve: &Curve,
    state: &State<W>,
    catch: Lanes,
    mean: Option<&mut State<W>>,
) -> State<W> {
    let year = FishedYear::with_catch(curve, state[BIOMASS], catch);
    let (mut next, mut within) = ([year.next; W], [year.mean; W]);
    for j in 1..W {
        let response = year.response(state[j] / state[BIOMASS], f64::from(j == 1 + R), f64::from(j == 1 + K));
        next[j] *= response.next;
        within[j] *= response.mean;
    }
    if let Some(mean) = mean {
        *mean = within;
    }
    next
}

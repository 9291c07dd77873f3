//! The squares of each link and of the catches, and the outright solution of a link.

use super::design::{Design, Entries};
use super::grid::{Catches, Cell, Grid, Work};
use super::links::{Feed, Link};
use super::{Cohorts, Structure};
use crate::data::{AvailableData, Measure, Part};
use crate::estimation::squares::precision;
use crate::math::least_squares::Point;
use crate::math::sparse::{Tape, Traced};
use crate::math::{LANES, Lanes, Mask, inverse_root, keep_lanes, vectorised};
use crate::population::age::baranov::ln_presence;
use crate::units::Year;

static NO_ENTRIES: Entries = Vec::new();

pub struct Block<'a> {
    pub link: Option<&'a Link>,
    pub terms: Vec<Term<'a>>,
    /// The entries of R, with Rᵀ R the pseudo-inverse of Xᵀ W X, that are not zero.
    root: Vec<([usize; 2], Lanes)>,
}

/// One square in the sum.
pub struct Term<'a> {
    pub of: Subject<'a>,
    pub cell: Cell,
    pub observed: Lanes,
    ln_observed: Lanes,
    pub weight: Lanes,
    pub entries: &'a Entries,
    /// −1 for an effort, which a higher catchability makes smaller.
    pub sign: f64,
    /// The slot of its source's own ln sigma.
    pub sigma: usize,
}

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Feed(&'a Feed),
    Catch,
    /// No observation, but the spread of the gears' catchabilities about their mean.
    Spread,
}

impl Cohorts {
    /// What a reweighting multiplies a source's weight by.
    pub fn precision(&self, slot: usize, available: AvailableData) -> Lanes {
        precision(self.parameters[slot].held(slot, available))
    }
}

impl<'a> Block<'a> {
    pub fn of_link(model: &Cohorts, link: &'a Link, available: AvailableData, catches: &Catches) -> Self {
        let mut terms = Vec::new();
        for feed in &link.feeds {
            let (sigma, precision) = (feed.sigma, model.precision(feed.sigma, available));
            for point in available.index(feed.index).between(catches.first_year, Year::MAX).iter() {
                let (ln_observed, sign) =
                    (point.value.fast_ln(), if feed.measure == Measure::Effort { -1.0 } else { 1.0 });
                for row in feed.rows(point.year) {
                    let cell = [
                        (point.year - catches.first_year) as usize,
                        row.age.map_or(0, |age| (age - model.biology.ages.start()) as usize),
                    ];
                    if cell[0] >= catches.years() || !model.structure.has(cell) {
                        continue;
                    }
                    // Where nothing was caught there is no ln F for an effort to follow.
                    let weight = point.weight
                        * feed.weight
                        * precision
                        * if sign < 0.0 { catches.numbers[cell].above(0.0).count() } else { Lanes::ONE };
                    terms.push(Term {
                        of: Subject::Feed(feed),
                        cell,
                        observed: point.value,
                        ln_observed,
                        weight,
                        entries: &row.entries,
                        sign,
                        sigma,
                    });
                    terms.extend(row.spread.iter().map(|(share, entries)| Term {
                        of: Subject::Spread,
                        cell,
                        observed: Lanes::ONE,
                        ln_observed: Lanes::ZERO,
                        weight: weight * *share,
                        entries,
                        sign,
                        sigma,
                    }));
                }
            }
        }
        Self { root: decompose(link.slots.len(), &terms), link: Some(link), terms }
    }

    pub fn of_catches(model: &Cohorts, available: AvailableData, catches: &Catches, weight: f64) -> Self {
        let sigma = model.sigmas.end - 1;
        let weight = weight * model.precision(sigma, available);
        let term = |((year, age), &observed): ((usize, usize), &Lanes)| {
            let caught = observed.above(0.0);
            let observed = caught.select(observed, 1.0);
            // A zero is not fitted. A correction to it changes nothing, and is only held at rest.
            let weight =
                if let Structure::Separable(_) = model.structure { weight * caught.count() } else { weight };
            Term {
                of: Subject::Catch,
                cell: [year, age],
                observed,
                ln_observed: observed.fast_ln(),
                weight,
                entries: &NO_ENTRIES,
                sign: 1.0,
                sigma,
            }
        };
        Self {
            link: None,
            terms: catches
                .numbers
                .indexed_iter()
                .map(term)
                .filter(|term| model.structure.has(term.cell))
                .collect(),
            root: Vec::new(),
        }
    }

    /// The link's parameters that best fit what the stock leaves unexplained.
    pub fn solve(&self, link: &Link, offsets: &[Traced], at: &mut [Lanes]) {
        let (mut pulls, mut rotated) =
            (vec![Lanes::ZERO; link.slots.len()], vec![Lanes::ZERO; link.slots.len()]);
        link.slots.iter().for_each(|&slot| at[slot] = Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (term, offset) in self.terms.iter().zip(offsets) {
                    let pull = term.weight * (term.ln_observed - offset.value);
                    for &(column, entry) in term.entries {
                        pulls[column] += pull * (term.sign * entry);
                    }
                }
                for &([i, j], root) in &self.root {
                    rotated[i] += root * pulls[j];
                }
                for &([i, j], root) in &self.root {
                    at[link.slots[j]] += root * rotated[i];
                }
            },
        );
    }

    /// Adds Σ w e J and Σ w J Jᵀ to a point, and returns Σ w e². Where the link is solved outright,
    /// what it can absorb is taken off the curvature.
    pub fn add_to(
        &self,
        point: &mut Point,
        tape: &Tape,
        offsets: &[Traced],
        places: &[Option<usize>],
        is_solved: bool,
    ) -> Lanes {
        let (size, slots) = (point.gradient.len(), self.link.map_or(&[][..], |link| &link.slots));
        let mut cross = vec![Lanes::ZERO; if is_solved { slots.len() * size } else { 0 }];
        // The terms of one cohort share a list of derivatives, so their sums are gathered first.
        let (mut squares, mut sums) = (Lanes::ZERO, vec![None; tape.lists()]);
        vectorised(
            #[inline(always)]
            || {
                for (term, offset) in self.terms.iter().zip(offsets) {
                    let (residual, stretch) = term.residual(offset, slots, &point.at);
                    let (pull, bend) = (term.weight * stretch * residual, term.weight * stretch.squared());
                    squares += term.weight * residual.squared();
                    let [pulls, bends] = sums[offset.list].get_or_insert([Lanes::ZERO; 2]);
                    *pulls += pull * offset.scale;
                    *bends += bend * offset.scale.squared();
                    for &(column, entry) in term.entries {
                        let (entry, place) = (term.sign * entry, places[slots[column]]);
                        let shared = bend * offset.scale * entry;
                        for (j, &slope) in tape.list(offset.list) {
                            keep_lanes();
                            match place {
                                Some(i) => point.curvature[i.max(j) * size + i.min(j)] += shared * slope,
                                None => cross[column * size + j] += shared * slope,
                            }
                        }
                        let Some(i) = place else { continue };
                        point.gradient[i] -= pull * entry;
                        for &(other, second) in term.entries {
                            if let Some(j) = places[slots[other]].filter(|&j| j <= i) {
                                point.curvature[i * size + j] += bend * (entry * term.sign * second);
                            }
                        }
                    }
                }
                for (list, sums) in sums.iter().enumerate() {
                    let Some([pull, bend]) = *sums else { continue };
                    for (earlier, (i, &slope)) in tape.list(list).enumerate() {
                        point.gradient[i] -= pull * slope;
                        for (j, &other) in tape.list(list).take(earlier + 1) {
                            keep_lanes();
                            point.curvature[i.max(j) * size + i.min(j)] += bend * slope * other;
                        }
                    }
                }
                let mut absorbed = vec![Lanes::ZERO; cross.len()];
                for &([i, column], root) in if is_solved { &self.root[..] } else { &[] } {
                    for j in 0..size {
                        keep_lanes();
                        absorbed[i * size + j] += root * cross[column * size + j];
                    }
                }
                for along in absorbed.chunks(size.max(1)) {
                    for j in 0..size {
                        for k in 0..=j {
                            keep_lanes();
                            point.curvature[j * size + k] -= along[j] * along[k];
                        }
                    }
                }
            },
        );
        squares
    }
}

/// Lanes nearly always have the same weights, and then share one decomposition.
fn decompose(columns: usize, terms: &[Term]) -> Vec<([usize; 2], Lanes)> {
    let (mut root, mut done) = (ndarray::Array2::<Lanes>::default((columns, columns)), Mask::NONE);
    while let Some(lane) = (0..LANES).find(|&lane| !done.holds(lane)) {
        let alike = terms.iter().fold(Mask::ALL, |alike, term| alike & term.weight.equals(term.weight[lane]));
        let own = inverse_root(&Design::information(
            columns,
            terms.iter().map(|term| (term.weight[lane], term.entries)),
        ));
        root.zip_mut_with(&own, |root, &own| alike.assign(root, own));
        done |= alike;
    }
    root.indexed_iter()
        .filter(|(_, root)| root.abs().above(0.0).any())
        .map(|((i, j), &root)| ([i, j], root))
        .collect()
}

impl Term<'_> {
    /// The residual, and how fast it falls with the logarithm of the expected value.
    #[inline(always)]
    pub fn residual(&self, offset: &Traced, slots: &[usize], at: &[Lanes]) -> (Lanes, Lanes) {
        let mut ln_expected = offset.value;
        for &(column, entry) in self.entries {
            keep_lanes();
            ln_expected += at[slots[column]] * (self.sign * entry);
        }
        if self.is_normal() {
            (self.observed - ln_expected.exp(), ln_expected.exp())
        } else {
            (self.ln_observed - ln_expected, Lanes::ONE)
        }
    }

    pub fn is_normal(&self) -> bool {
        matches!(self.of, Subject::Feed(Feed { is_normal: true, .. }))
    }

    /// The logarithm of the expected value, but for the catchability.
    pub fn offset(&self, work: &mut Work, grid: &Grid) -> Traced {
        let (cell, f) = (self.cell, &grid.f[self.cell]);
        match (self.of, &work.model.structure) {
            (Subject::Spread, _) => Traced::default(),
            (Subject::Catch, Structure::Separable(_)) => {
                let caught = work.model.equation.ln_caught(f.value, work.catches.m(cell));
                work.tape.derive(
                    grid.ln_n[cell].value + caught.value,
                    &[(Lanes::ONE, &grid.ln_n[cell]), (caught.slope, f)],
                )
            }
            (Subject::Catch, _) => {
                let correction = work.correction(cell);
                work.tape.derive(self.ln_observed + correction.value, &[(Lanes::ONE, &correction)])
            }
            (Subject::Feed(feed), _) => {
                let level = match feed.measure {
                    Measure::Effort => {
                        work.tape.derive(f.value.max(1e-100).fast_ln(), &[(1.0 / f.value.max(1e-100), f)])
                    }
                    Measure::Biomass(part) => {
                        let classes = &work.catches.classes[cell[0]];
                        let weight = |age: usize| {
                            classes[age].weight
                                * if part == Part::Spawning { classes[age].maturity } else { 1.0 }
                        };
                        let terms: Vec<_> = (0..classes.len())
                            .map(|age| {
                                (weight(age).into(), ln_mean_numbers(work, grid, [cell[0], age], feed.window))
                            })
                            .collect();
                        work.tape.ln_sum(&terms)
                    }
                    _ => ln_mean_numbers(work, grid, cell, feed.window),
                };
                let Some(ln_power) = feed.power.map(|slot| work.parameter(slot)) else { return level };
                let power = ln_power.value.fast_exp();
                work.tape.derive(power * level.value, &[(power, &level), (power * level.value, &ln_power)])
            }
        }
    }
}

fn ln_mean_numbers(work: &mut Work, grid: &Grid, cell @ [year, age]: Cell, window: [f64; 2]) -> Traced {
    // The chapter times a single cohort's last survey by the F of the age before.
    let is_last = matches!(&work.model.structure, Structure::OneCohort(cohort) if age + 1 == cohort.ages);
    let f = &grid.f[if is_last { [year - 1, age - 1] } else { cell }];
    let presence = ln_presence(f.value + work.catches.m(cell), window);
    work.tape.derive(
        grid.ln_n[cell].value + presence.value,
        &[(Lanes::ONE, &grid.ln_n[cell]), (presence.slope, f)],
    )
}

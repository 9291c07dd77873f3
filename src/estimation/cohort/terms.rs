//! The terms of the sum of squares, and the closed-form weighted least-squares solution of a link model.

use super::design::{Design, Entries};
use super::grid::{Catches, Grid, Solver};
use super::links::{Link, TuningSeries};
use super::model::CohortModel;
use super::structure::{Cell, Structure};
use crate::data::{AvailableData, Measure, Part};
use crate::estimation::squares::precision;
use crate::math::least_squares::Point;
use crate::math::sparse::{Tape, Traced};
use crate::math::{Buffer, LANES, Lanes, Mask, inverse_root, keep_lanes, vectorised};
use crate::population::age::AgeClass;
use crate::population::age::baranov::ln_mean_survival;
use crate::units::Year;

static NO_ENTRIES: Entries = Vec::new();

/// The terms of one link model, or of the catches.
pub struct Block<'a> {
    pub link: Option<&'a Link>,
    pub terms: Vec<Term<'a>>,
    /// The nonzero entries of a matrix R such that Rᵀ R is the pseudo-inverse of Xᵀ W X.
    root: Vec<([usize; 2], Lanes)>,
}

/// One weighted squared residual in the sum of squares.
pub struct Term<'a> {
    pub kind: TermKind<'a>,
    pub cell: Cell,
    pub observed: Lanes,
    ln_observed: Lanes,
    pub weight: Lanes,
    pub entries: &'a Entries,
    /// The sign of ln q in the expected value: −1 for an effort, since E = F/q, and otherwise 1.
    pub sign: f64,
    /// The slot of the relative ln sigma of the term's source.
    pub sigma: usize,
}

#[derive(Clone, Copy)]
pub enum TermKind<'a> {
    TuningSeries(&'a TuningSeries),
    Catch,
    /// A penalty on the deviation of a gear combination's ln catchability from the mean. It is not an
    /// observation.
    Spread,
}

impl CohortModel {
    /// Returns the multiplier on a source's weight that iterative reweighting has set.
    pub fn precision(&self, slot: usize, available: AvailableData) -> Lanes {
        precision(self.parameters[slot].held(slot, available))
    }
}

impl<'a> Block<'a> {
    pub fn of_link(model: &CohortModel, link: &'a Link, available: AvailableData, catches: &Catches) -> Self {
        let mut terms = Vec::with_capacity(link.series.len() * (catches.years() + 1));
        for series in &link.series {
            let (sigma, precision) = (series.sigma, model.precision(series.sigma, available));
            let end = catches.first_year
                + catches.years() as Year
                + Year::from(series.fits_next_year(&model.biology));
            let values = available.whole_index(series.index).between(catches.first_year, end);
            let sign = if series.measure == Measure::Effort { -1.0 } else { 1.0 };
            for (point, &ln_observed) in values.iter().zip(values.logarithms) {
                for row in series.rows(point.year) {
                    let cell = [
                        (point.year - catches.first_year) as usize,
                        row.age.map_or(0, |age| (age - model.biology.ages.start()) as usize),
                    ];
                    if catches.years() == 0 || !model.structure.has(cell) {
                        continue;
                    }
                    // Where the catch is zero, ln F is undefined, so the effort gets no weight.
                    let weight = point.weight
                        * series.weight
                        * precision
                        * if sign < 0.0 { catches.numbers[cell].above(0.0).count() } else { Lanes::ONE };
                    terms.push(Term {
                        kind: TermKind::TuningSeries(series),
                        cell,
                        observed: point.value,
                        ln_observed,
                        weight,
                        entries: &row.entries,
                        sign,
                        sigma,
                    });
                    terms.extend(row.spread.iter().map(|(share, entries)| Term {
                        kind: TermKind::Spread,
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

    pub fn of_catches(model: &CohortModel, available: AvailableData, catches: &Catches, weight: f64) -> Self {
        let sigma = model.sigmas.end - 1;
        let weight = weight * model.precision(sigma, available);
        let term = |(cell, &observed): (Cell, &Lanes)| {
            let caught = observed.above(0.0);
            let observed = caught.select(observed, 1.0);
            // A separable model does not fit a zero catch. In a VPA, a correction to a zero catch has no
            // effect, and its term only keeps the log correction at zero.
            let weight =
                if let Structure::Separable(_) = model.structure { weight * caught.count() } else { weight };
            Term {
                kind: TermKind::Catch,
                cell,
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
            terms: catches.numbers.cells().map(term).filter(|term| model.structure.has(term.cell)).collect(),
            root: Vec::new(),
        }
    }

    /// Returns the offset of each term.
    pub fn offsets(&self, solver: &mut Solver, grid: &Grid) -> Buffer<Traced> {
        let mut offsets = Buffer::with_capacity(self.terms.len());
        vectorised(
            #[inline(always)]
            || {
                for term in &self.terms {
                    offsets.push(term.offset(solver, grid));
                }
            },
        );
        offsets
    }

    /// Sets the link's parameters in `at` to their weighted least-squares estimates, (Xᵀ W X)⁺ Xᵀ W y, where
    /// y is the log observations minus the `offsets`.
    pub fn solve(&self, link: &Link, offsets: &[Traced], at: &mut [Lanes]) {
        let (mut right_hand_side, mut rotated) =
            (vec![Lanes::ZERO; link.slots.len()], vec![Lanes::ZERO; link.slots.len()]);
        link.slots.iter().for_each(|&slot| at[slot] = Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (term, offset) in self.terms.iter().zip(offsets) {
                    let weighted_residual = term.weight * (term.ln_observed - offset.value);
                    for &(column, entry) in term.entries {
                        right_hand_side[column] += weighted_residual * (term.sign * entry);
                    }
                }
                for &([i, j], root) in &self.root {
                    rotated[i] += root * right_hand_side[j];
                }
                for &([i, j], root) in &self.root {
                    at[link.slots[j]] += root * rotated[i];
                }
            },
        );
    }

    /// Adds the gradient −Σ w e J and the Gauss–Newton Hessian Σ w J Jᵀ to `point`, and returns Σ w e². If
    /// the link is solved in closed form, its parameters are profiled out of the Hessian by a Schur
    /// complement.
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
        // The terms of one cohort share a list of derivatives, so their weights are summed first.
        let (mut squares, mut sums) = (Lanes::ZERO, vec![None; tape.lists()]);
        vectorised(
            #[inline(always)]
            || {
                for (term, offset) in self.terms.iter().zip(offsets) {
                    let (residual, derivative) = term.residual(offset, slots, &point.at);
                    let (gradient_weight, hessian_weight) =
                        (term.weight * derivative * residual, term.weight * derivative.squared());
                    squares += term.weight * residual.squared();
                    let [gradient_sum, hessian_sum] = sums[offset.list].get_or_insert([Lanes::ZERO; 2]);
                    *gradient_sum += gradient_weight * offset.scale;
                    *hessian_sum += hessian_weight * offset.scale.squared();
                    for &(column, entry) in term.entries {
                        let (entry, place) = (term.sign * entry, places[slots[column]]);
                        let shared = hessian_weight * offset.scale * entry;
                        for (j, &slope) in tape.list(offset.list) {
                            keep_lanes();
                            match place {
                                Some(i) => point.hessian[i.max(j) * size + i.min(j)] += shared * slope,
                                None => cross[column * size + j] += shared * slope,
                            }
                        }
                        let Some(i) = place else { continue };
                        point.gradient[i] -= gradient_weight * entry;
                        for &(other, second) in term.entries {
                            if let Some(j) = places[slots[other]].filter(|&j| j <= i) {
                                point.hessian[i * size + j] += hessian_weight * (entry * term.sign * second);
                            }
                        }
                    }
                }
                for (list, sums) in sums.iter().enumerate() {
                    let Some([gradient_weight, hessian_weight]) = *sums else { continue };
                    for (earlier, (i, &slope)) in tape.list(list).enumerate() {
                        point.gradient[i] -= gradient_weight * slope;
                        for (j, &other) in tape.list(list).take(earlier + 1) {
                            keep_lanes();
                            point.hessian[i.max(j) * size + i.min(j)] += hessian_weight * slope * other;
                        }
                    }
                }
                let mut projected = vec![Lanes::ZERO; cross.len()];
                for &([i, column], root) in if is_solved { &self.root[..] } else { &[] } {
                    for j in 0..size {
                        keep_lanes();
                        projected[i * size + j] += root * cross[column * size + j];
                    }
                }
                for row in projected.chunks(size.max(1)) {
                    for j in 0..size {
                        for k in 0..=j {
                            keep_lanes();
                            point.hessian[j * size + k] -= row[j] * row[k];
                        }
                    }
                }
            },
        );
        squares
    }
}

/// Returns the nonzero entries of R for `Block::root`. Lanes with equal weights, which is the usual case,
/// share one decomposition.
fn decompose(columns: usize, terms: &[Term]) -> Vec<([usize; 2], Lanes)> {
    let (mut root, mut done) = (ndarray::Array2::<Lanes>::default((columns, columns)), Mask::NONE);
    while let Some(lane) = (0..LANES).find(|&lane| !done.holds(lane)) {
        let alike = terms.iter().fold(Mask::ALL, |alike, term| alike & term.weight.equals(term.weight[lane]));
        let lane_root = inverse_root(&Design::information(
            columns,
            terms.iter().map(|term| (term.weight[lane], term.entries)),
        ));
        root.zip_mut_with(&lane_root, |root, &entry| alike.assign(root, entry));
        done |= alike;
    }
    root.indexed_iter()
        .filter(|(_, root)| root.abs().above(0.0).any())
        .map(|((i, j), &root)| ([i, j], root))
        .collect()
}

impl Term<'_> {
    /// Returns the residual, and minus its derivative with respect to the logarithm of the expected value.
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
        matches!(self.kind, TermKind::TuningSeries(TuningSeries { is_normal: true, .. }))
    }

    /// Returns the offset of the linear model: the logarithm of the expected value without the catchability.
    #[inline(always)]
    fn offset(&self, solver: &mut Solver, grid: &Grid) -> Traced {
        let (cell, f) = (self.cell, f_of(grid, self.cell));
        match (self.kind, &solver.model.structure) {
            (TermKind::Spread, _) => Traced::default(),
            (TermKind::Catch, Structure::Separable(_)) => {
                let caught = solver.model.equation.ln_catch_fraction(f.value, solver.catches.m(cell));
                solver.tape.derive(
                    grid.ln_n[cell].value + caught.value,
                    &[(Lanes::ONE, &grid.ln_n[cell]), (caught.slope, f)],
                )
            }
            (TermKind::Catch, _) => {
                let correction = solver.correction(cell);
                solver.tape.derive(self.ln_observed + correction.value, &[(Lanes::ONE, &correction)])
            }
            (TermKind::TuningSeries(series), _) => {
                let level = match series.measure {
                    Measure::Effort => {
                        solver.tape.derive(f.value.max(1e-100).fast_ln(), &[(1.0 / f.value.max(1e-100), f)])
                    }
                    Measure::Biomass(part) => {
                        let catches = solver.catches;
                        let term = |(age, class): (usize, &AgeClass)| {
                            let ln_numbers = match part {
                                Part::AtSpawning => ln_spawners(solver, grid, [cell[0], age], class),
                                _ => ln_mean_numbers(solver, grid, [cell[0], age], series.window),
                            };
                            (
                                (class.weight * if part == Part::Total { 1.0 } else { class.maturity })
                                    .into(),
                                ln_numbers,
                            )
                        };
                        let terms: Vec<_> = catches.classes[cell[0]].iter().enumerate().map(term).collect();
                        solver.tape.ln_sum(&terms)
                    }
                    _ => ln_mean_numbers(solver, grid, cell, series.window),
                };
                let Some(ln_power) = series.power.map(|slot| solver.parameter(slot)) else { return level };
                let power = ln_power.value.fast_exp();
                solver.tape.derive(power * level.value, &[(power, &level), (power * level.value, &ln_power)])
            }
        }
    }
}

/// Returns the logarithm of a cell's mean numbers over the part of the year in `window`.
#[inline(always)]
fn ln_mean_numbers(solver: &mut Solver, grid: &Grid, cell @ [year, age]: Cell, window: [f64; 2]) -> Traced {
    // Lassen and Medley (2001) adjust a single cohort's last survey for its timing with the F of the previous
    // age.
    let is_last = matches!(&solver.model.structure, Structure::OneCohort(cohort) if age + 1 == cohort.ages);
    let (ln_n, f) =
        (ln_numbers(solver, grid, cell), f_of(grid, if is_last { [year - 1, age - 1] } else { cell }));
    let survival = ln_mean_survival(f.value + solver.catches.m(cell), window);
    solver.tape.derive(ln_n.value + survival.value, &[(Lanes::ONE, &ln_n), (survival.slope, f)])
}

/// Returns the logarithm of a cell's numbers at the time of spawning.
fn ln_spawners(solver: &mut Solver, grid: &Grid, cell: Cell, class: &AgeClass) -> Traced {
    let (ln_n, f) = (ln_numbers(solver, grid, cell), f_of(grid, cell));
    let value = ln_n.value - class.mortality_before_spawning(f.value);
    solver.tape.derive(value, &[(Lanes::ONE, &ln_n), ((-class.f_before_spawning).into(), f)])
}

/// Returns the logarithm of a cell's numbers at the start of the year. In the year after the last catch they are
/// the survivors, and the recruits repeat those of the year before.
#[inline(always)]
fn ln_numbers(solver: &mut Solver, grid: &Grid, cell @ [year, age]: Cell) -> Traced {
    match age {
        _ if year < solver.catches.years() => grid.ln_n[cell],
        0 => grid.ln_n[[year - 1, 0]],
        _ if age > solver.oldest() => solver.plus_group(grid, year),
        _ => solver.survivors(grid, [year - 1, age - 1]),
    }
}

/// Returns a cell's F. The year after the last catch repeats the F of the year before.
#[inline(always)]
fn f_of(grid: &Grid, [year, age]: Cell) -> &Traced {
    &grid.f[[year.min(grid.f.dim().0 - 1), age]]
}

//! The negative log-likelihood of a cohort model, n (ln σ + ½ ln 2π) + Σ w e² / (2σ²), for the residuals e
//! and weights w of all sources, with one common σ.
//!
//! The optimiser searches over the stock's parameters. At each point, every link model with lognormal errors
//! is solved in closed form, from a decomposition that is computed once.

use super::grid::{Catches, Solver};
use super::links::TuningSeries;
use super::model::{CohortModel, M_MULTIPLIER, SIGMA};
use super::structure::Structure;
use super::terms::{Block, Term, TermKind};
use crate::data::{AvailableData, Measure};
use crate::estimation::gauss_newton::{LeastSquares, levenberg_marquardt};
use crate::estimation::likelihood::Spread;
use crate::estimation::parameter::{Freedom, Parameter, Searched};
use crate::estimation::squares::{Squares, ln_sigma, precision};
use crate::math::least_squares::Point;
use crate::math::sparse::{Tape, Traced};
use crate::math::{Buffer, Free, Goal, Lanes, Mask, ln};
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::units::Year;

/// The dimensions of the multi-start design: the level of F, and its trend with age.
const LEVEL_DIMENSION: usize = 0;
const TREND_DIMENSION: usize = 1;

pub struct SumOfSquares<'a> {
    model: &'a CohortModel,
    available: AvailableData<'a>,
    searched: Searched<'a>,
    catches: Catches,
    /// One block for each link, followed by one for the catches if they are fitted.
    blocks: Vec<Block<'a>>,
    pub count: Lanes,
    /// The weighted sum of squares at the last point evaluated.
    pub squares: Lanes,
    tape: Tape,
}

impl<'a> SumOfSquares<'a> {
    pub fn new(model: &'a CohortModel, available: AvailableData<'a>, freedom: Freedom) -> Self {
        let m_multiplier = model.parameters[M_MULTIPLIER].held(M_MULTIPLIER, available).fast_exp();
        let catches = Catches::new(model, available, m_multiplier);
        let links = model.links.iter().map(|link| Block::of_link(model, link, available, &catches));
        let blocks: Vec<Block> = links
            .chain(model.catch_weight.map(|weight| Block::of_catches(model, available, &catches, weight)))
            .collect();
        let observations = blocks
            .iter()
            .flat_map(|block| &block.terms)
            .filter(|term| !matches!(term.kind, TermKind::Spread));
        Self {
            count: observations.map(|term| term.weight.above(0.0).count()).sum(),
            searched: Searched::new(&model.parameters, freedom, available, catches.largest.fast_ln()),
            squares: Lanes::ZERO,
            tape: Tape::default(),
            model,
            available,
            catches,
            blocks,
        }
    }

    /// Returns the number of fitted parameters other than sigma.
    pub fn parameter_count(&self) -> usize {
        self.model.parameters[SIGMA + 1..]
            .iter()
            .filter(|parameter| parameter.is_fitted() && parameter.is_active(self.available))
            .count()
    }

    /// Solves for the stock at `at`, and returns the offset of each term, by block.
    fn offsets(&mut self, at: &[Lanes]) -> Vec<Buffer<Traced>> {
        self.tape.clear();
        let mut solver = Solver {
            model: self.model,
            available: self.available,
            catches: &self.catches,
            tape: &mut self.tape,
            at,
            places: &self.searched.place,
        };
        let grid = self.model.solve(&mut solver);
        // A forward solution can fail in a cell that no series observes. Multiplying by zero carries its NaN
        // into the sum of squares.
        self.squares = 0.0 * grid.f.years().flatten().map(|f| f.value).sum::<Lanes>();
        self.blocks.iter().map(|block| block.offsets(&mut solver, &grid)).collect()
    }

    /// Returns each source's sum of squares, without the multiplier from iterative reweighting.
    pub fn by_source(mut self, at: &[Lanes]) -> Vec<Squares> {
        let (offsets, sigmas) = (self.offsets(at), &self.model.sigmas);
        let mut by_source = vec![Squares::ZERO; sigmas.len()];
        for (block, offsets) in self.blocks.iter().zip(&offsets) {
            for (term, offset) in block.terms.iter().zip(offsets) {
                let (residual, _) = term.residual(offset, block.link.map_or(&[], |link| &link.slots), at);
                let squares = &mut by_source[term.sigma - sigmas.start];
                squares.sum += term.weight * residual.squared();
                squares.count += if matches!(term.kind, TermKind::Spread) {
                    Lanes::ZERO
                } else {
                    term.weight.above(0.0).count()
                };
            }
        }
        by_source
            .iter_mut()
            .zip(sigmas.clone())
            .for_each(|(squares, slot)| squares.sum /= self.model.precision(slot, self.available));
        by_source
    }

    /// Returns the residuals of each series in the first lane. An effort has one residual a year, the mean
    /// over its ages.
    pub fn residuals(mut self, at: &[Lanes]) -> Vec<Residuals> {
        let (offsets, mut residuals) = (self.offsets(at), Vec::<Residuals>::new());
        for (block, offsets) in self.blocks.iter().zip(offsets) {
            let mut fitted: Vec<(usize, &Term, f64)> = Vec::new();
            for (term, offset) in
                block.terms.iter().zip(&offsets).filter(|(term, _)| term.weight.first() > 0.0)
            {
                let ln_expected = (offset.value
                    + block.link.map_or(Lanes::ZERO, |link| term.sign * link.ln_q(term.entries, at)))
                .first();
                match term.kind {
                    TermKind::TuningSeries(series) => fitted.push((series.index, term, ln_expected)),
                    TermKind::Catch if self.catches.numbers[term.cell].first() > 0.0 => {
                        fitted.push((self.model.catches[term.cell[1]], term, ln_expected))
                    }
                    _ => {}
                }
            }
            fitted.sort_by_key(|&(index, term, _)| (index, term.cell));
            for series in fitted.chunk_by(|a, b| a.0 == b.0) {
                let point = |year: &[(usize, &Term, f64)]| {
                    let term = year[0].1;
                    let has_age = !matches!(
                        term.kind,
                        TermKind::TuningSeries(TuningSeries {
                            measure: Measure::Effort | Measure::Biomass(_),
                            ..
                        })
                    );
                    FittedPoint {
                        year: self.catches.first_year + term.cell[0] as Year,
                        age: has_age.then(|| self.model.biology.ages.start() + term.cell[1] as u32),
                        observed: term.observed.first(),
                        expected: crate::math::exp(
                            year.iter().map(|&(_, _, ln_expected)| ln_expected).sum::<f64>()
                                / year.len() as f64,
                        ),
                        weight: term.weight.first(),
                    }
                };
                let scale = if series[0].1.is_normal() { Scale::Additive } else { Scale::Multiplicative };
                residuals.push(Residuals {
                    index: series[0].0,
                    scale,
                    points: series.chunk_by(|a, b| a.1.cell[0] == b.1.cell[0]).map(point).collect(),
                });
            }
        }
        residuals
    }
}

impl LeastSquares for SumOfSquares<'_> {
    fn searched(&self) -> &Searched<'_> {
        &self.searched
    }

    fn free_mut(&mut self) -> &mut [Free] {
        &mut self.searched.free
    }

    fn evaluate(&mut self, point: &mut Point) {
        let offsets = self.offsets(&point.at);
        self.searched.start_from_priors(point);
        for (block, offsets) in self.blocks.iter().zip(&offsets) {
            let solved =
                block.link.filter(|link| link.slots.iter().all(|&slot| self.searched.is_closed_form(slot)));
            solved.into_iter().for_each(|link| block.solve(link, offsets, &mut point.at));
            self.squares += block.add_to(point, &self.tape, offsets, &self.searched.place, solved.is_some());
        }
        let squares = Squares { sum: self.squares, count: self.count };
        if self.searched.is_closed_form(SIGMA) {
            point.at[SIGMA] = ln_sigma(squares.sum / squares.count);
        }
        let precision = precision(point.at[SIGMA]);
        point.gradient.iter_mut().chain(point.hessian.iter_mut()).for_each(|entry| *entry *= precision);
        point.value = squares.normaliser(point.at[SIGMA]) + 0.5 * squares.sum * precision;
        squares.add_sigma_derivatives(point, self.searched.place[SIGMA], precision);
    }

    fn can_fit(&self) -> Mask {
        let enough =
            if self.blocks.is_empty() { Mask::ALL } else { self.count.above(self.parameter_count() as f64) };
        if self.catches.years() >= self.model.fewest_years() {
            enough & self.catches.largest.above(0.0)
        } else {
            Mask::NONE
        }
    }

    /// Returns a starting point. Starting points differ in the level of F and in its trend with age.
    fn guess(&mut self, spread: Spread, _: Mask) -> Point {
        let (model, last) = (self.model, self.catches.years() - 1);
        let ln_f = |age: usize| {
            ln(0.05) + ln(30.0) * spread(LEVEL_DIMENSION)
                - 2.0 * spread(TREND_DIMENSION) * (1.0 - age as f64 / model.catches.len() as f64)
        };
        let ln_effort = match &model.structure {
            Structure::Separable(separable) => separable.effort.map(|index| {
                self.available
                    .index(index)
                    .iter()
                    .fold(Lanes::ZERO, |most, point| most.max(point.or_zero()))
                    .fast_ln()
            }),
            _ => None,
        };
        let start = |parameter: &Parameter| {
            let age = parameter
                .quantity
                .age
                .map_or(model.catches.len(), |age| (age - model.biology.ages.start()) as usize);
            match parameter.quantity.name {
                "survivors" => {
                    let cell = if let Structure::OneCohort(cohort) = &model.structure {
                        [cohort.year + age, age]
                    } else {
                        [last, age]
                    };
                    let (f, m) = (ln_f(age).fast_exp(), self.catches.m(cell));
                    self.catches.positive_catch(cell).fast_ln()
                        - model.equation.ln_catch_fraction(f, m).value
                        - f
                        - m
                }
                "oldest_f" | "f_level" => ln_f(age),
                "f_factor" => ln_f(age) - ln_effort.unwrap_or(ln_f(model.catches.len())),
                _ => Lanes::ZERO,
            }
        };
        let mut at: Vec<Lanes> = model.parameters.iter().map(start).collect();
        self.searched.confine(&mut at);
        let offsets = self.offsets(&at);
        self.blocks.iter().zip(&offsets).for_each(|(block, offsets)| {
            block.link.into_iter().for_each(|link| block.solve(link, offsets, &mut at))
        });
        self.start_at(at)
    }

    /// A cohort model seldom has a second optimum.
    fn fresh_starts(&self) -> usize {
        2
    }

    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask {
        // Each iteration is expensive, and this tolerance leaves the parameters within a hundredth of a
        // standard error of the optimum.
        levenberg_marquardt(self, point, goal.coarser(1e4))
    }
}

//! The negative log-likelihood of the indices, given the biomass trajectory.
//!
//! With residuals e and weights w, an index of n values adds n (ln sigma + ½ ln 2π) + Σ w e²/(2 sigma²) for
//! lognormal or normal errors. For least absolute deviations it adds the Laplace negative log-likelihood, n
//! (ln sigma + ½ ln 2) + √2 Σ √w |e|/sigma.

use super::collapse::{LowYears, is_collapsed};
use super::log_biomass::LogBiomass;
use super::model::{Creep, Driver, ErrorModel, INITIAL, K, Link, MIN_VALUES, Production, R, SHAPE};
use super::path::Path;
use super::sums::{COLUMNS, Expectation, LN_Q, RATE, Sums};
use super::valley;
use crate::data::{AvailableData, Values};
use crate::estimation::gauss_newton::{LeastSquares, levenberg_marquardt, substitute};
use crate::estimation::likelihood::{PoorFitTest, Spread};
use crate::estimation::parameter::{Freedom, Role, Searched};
use crate::estimation::solution::Solution;
use crate::estimation::squares::{LEAST_SIGMA, LN_TAU};
use crate::math::least_squares::{Point, SubstituteTarget};
use crate::math::{Buffer, Free, Goal, Lanes, Mask, ln, vectorised};
use crate::population::Trend;
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::f64::consts::{LN_2, SQRT_2};

/// A fit by least absolute deviations replaces |e| with √(e² + s²), for each of these values of s in turn.
const SMOOTHINGS: [f64; 6] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6];
const DEFAULT_SMOOTHING: f64 = SMOOTHINGS[2];

/// The dimensions of the multi-start design.
const R_DIMENSION: usize = 0;
const FINAL_BIOMASS_DIMENSION: usize = 1;
const INITIAL_DIMENSION: usize = 2;
const SHAPE_DIMENSION: usize = 3;

pub struct IndexLikelihood<'a> {
    model: &'a Production,
    searched: Searched<'a>,
    path: Path<'a>,
    series: Vec<Series<'a>>,
    log_biomasses: Vec<LogBiomass>,
    ln_largest_catch: Lanes,
    can_fit: Mask,
    smoothing: f64,
    /// True while a starting point is being built, when every estimated q and sigma takes its closed form.
    starting: bool,
    /// The workspace for a collapsed stock, if its last years are calculated backwards.
    low_years: Option<LowYears>,
}

struct Series<'a> {
    link: &'a Link,
    blocks: Vec<Block<'a>>,
    /// The sums of each block at the last evaluation.
    sums: Buffer<Sums>,
    /// The columns of the Jacobian that are in use.
    columns: Vec<usize>,
    /// The number of values, or 0 in a lane with too few.
    count: Lanes,
    least_variance: Lanes,
}

struct Block<'a> {
    values: Values<'a>,
    from: Year,
    q: usize,
}

impl<'a> IndexLikelihood<'a> {
    pub fn new(model: &'a Production, available: AvailableData<'a>, freedom: Freedom) -> Self {
        let path = Path::for_fit(model, available);
        let series: Vec<Series> =
            model.links.iter().map(|link| Series::new(model, link, available, &path)).collect();
        let ln_largest_catch = available.ln_largest_catch();
        // Each estimated parameter other than a sigma uses one degree of freedom, and at least one must
        // remain.
        let mut degrees_of_freedom = Lanes::splat(
            -(model.parameters[..=SHAPE].iter().filter(|parameter| parameter.is_fitted()).count() as f64),
        );
        for series in &series {
            let taken = series.blocks.len() + usize::from(series.link.creep != Creep::None);
            degrees_of_freedom += (series.count - taken as f64).max(0.0);
        }
        let plain = series.iter().filter(|series| series.is_plain(model)).flat_map(|series| &series.blocks);
        Self {
            model,
            log_biomasses: LogBiomass::for_each_timing(plain.map(|block| block.values), path.width),
            searched: Searched::new(&model.parameters, freedom, available, ln_largest_catch),
            can_fit: degrees_of_freedom.above(0.0) & ln_largest_catch.is_finite(),
            path,
            series,
            ln_largest_catch,
            smoothing: DEFAULT_SMOOTHING,
            starting: false,
            low_years: None,
        }
    }

    /// Switches on the calculation that keeps a collapsed stock precise. The solution must then be read with
    /// `assess_refit`.
    pub fn prepare_for_collapse(&mut self) {
        self.low_years = self.model.traces_collapse_backwards().then(LowYears::default);
    }
}

impl LeastSquares for IndexLikelihood<'_> {
    fn searched(&self) -> &Searched<'_> {
        &self.searched
    }

    fn free_mut(&mut self) -> &mut [Free] {
        &mut self.searched.free
    }

    fn evaluate(&mut self, point: &mut Point) {
        self.evaluate_towards(point, SubstituteTarget::NONE);
    }

    fn evaluate_towards(&mut self, point: &mut Point, target: SubstituteTarget) {
        valley::trace(&mut self.path, &self.searched.free, point, target, self.low_years.as_mut());
        self.log_biomasses.iter_mut().for_each(|log_biomass| log_biomass.update(&self.path));
        let context = Context {
            log_biomasses: &self.log_biomasses,
            model: self.model,
            searched: &self.searched,
            path: &self.path,
            smoothing: self.smoothing,
            starting: self.starting,
        };
        vectorised(
            #[inline(always)]
            || {
                context.searched.start_from_priors(point);
                for series in &mut self.series {
                    series.gather(&context, &mut point.at);
                    series.add_to(&context, point);
                }
                point.value = context.path.is_positive.select(point.value, f64::INFINITY);
            },
        );
    }

    fn can_fit(&self) -> Mask {
        self.can_fit
    }

    /// Spreads the starting points over r and the final biomass. Unlike a choice of r and K, this always
    /// gives a positive biomass.
    fn guess(&mut self, spread: Spread, lanes: Mask) -> Point {
        let between = |dimension, low: f64, high: f64| ln(low) + spread(dimension) * ln(high / low);
        let ln_final_biomass = self.ln_largest_catch + between(FINAL_BIOMASS_DIMENSION, 0.7, 50.0);
        let mut at = vec![Lanes::ZERO; self.model.parameters.len()];
        at[R] = between(R_DIMENSION, 0.04, 1.6);
        at[K] = ln_final_biomass + 1.0;
        at[INITIAL] = between(INITIAL_DIMENSION, 0.4, 1.8)
            + if self.model.initial_is_share { Lanes::ZERO } else { at[K] };
        at[SHAPE] = (1.0 + between(SHAPE_DIMENSION, 0.2, 3.0).exp()).ln();
        if self.model.dynamics == Driver::EffortDriven {
            at[self.model.links[0].blocks[0].q] = self.path.first_index.ln() - at[K] - at[INITIAL];
        }
        self.starting = true;
        let mut start = self.searched.point(at);
        let target = SubstituteTarget { lanes, substitute: ln_final_biomass, tolerance: 0.1.into() };
        self.evaluate_towards(&mut start, target);
        self.starting = false;
        self.start_at(start.at)
    }

    fn check_smooth(&self) -> Checked<()> {
        match self.model.errors {
            ErrorModel::LeastAbsolute => Err(Problem::new(
                "a least-absolute-values fit is not differentiable at its optimum, so it has no Hessian",
                "use a profile or a bootstrap",
            )),
            ErrorModel::Lognormal | ErrorModel::Normal => Ok(()),
        }
    }

    /// Only a likelihood with a curved valley is known to have second optima.
    fn poor_fit_test(&self, solution: &Solution) -> Option<PoorFitTest> {
        valley::replaced_parameter(&self.path, &self.searched.free)?;
        // An index that has fallen by orders of magnitude cannot favour an optimum with a large stock.
        let collapsed = if self.low_years.is_some() {
            is_collapsed(substitute(solution), &solution.at)
        } else {
            Mask::NONE
        };
        let observations =
            self.series.iter().flat_map(|series| &series.blocks).map(|block| block.values.years.len());
        Some(PoorFitTest { observations: observations.sum::<usize>() as f64, lanes: !collapsed })
    }

    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask {
        if self.model.errors != ErrorModel::LeastAbsolute {
            return levenberg_marquardt(self, point, goal);
        }
        let (default_smoothing, mut converged) = (self.smoothing, Mask::NONE);
        for smoothing in SMOOTHINGS {
            self.smoothing = smoothing;
            self.evaluate(point);
            let reached = levenberg_marquardt(self, point, Goal::of(goal.lanes));
            // Convergence is judged at the default smoothing. The smaller values only refine the result.
            if smoothing == default_smoothing {
                converged = reached;
            }
        }
        self.smoothing = default_smoothing;
        converged
    }
}

/// The inputs that all series share in one evaluation of the likelihood.
struct Context<'a> {
    model: &'a Production,
    searched: &'a Searched<'a>,
    path: &'a Path<'a>,
    log_biomasses: &'a [LogBiomass],
    smoothing: f64,
    starting: bool,
}

impl Context<'_> {
    #[inline(always)]
    fn takes_closed_form(&self, slot: usize) -> bool {
        self.searched.is_closed_form(slot) || (self.starting && self.model.parameters[slot].is_fitted())
    }
}

impl<'a> Series<'a> {
    fn new(model: &Production, link: &'a Link, available: AvailableData<'a>, path: &Path) -> Self {
        let all = available.index(link.index).between(path.first_year, Year::MAX);
        let ends = link.blocks.iter().skip(1).map(|block| block.from).chain([Year::MAX]);
        let starts = [Year::MIN].into_iter().chain(ends.clone());
        let blocks = link.blocks.iter().zip(starts.zip(ends)).map(|(block, (start, end))| Block {
            values: all.between(start, end),
            from: block.from,
            q: block.q,
        });
        let blocks: Vec<Block> = blocks.filter(|block| !block.values.years.is_empty()).collect();
        let count = vectorised(
            #[inline(always)]
            || all.count(),
        );
        let typical = all.iter().next().map_or(Lanes::ONE, |point| {
            point.weight.max(1e-30)
                * if model.errors == ErrorModel::Normal { point.value.squared() } else { Lanes::ONE }
        });
        Self {
            link,
            sums: Buffer::filled(Sums::ZERO, blocks.len()),
            blocks,
            columns: (0..path.width).chain((link.creep != Creep::None).then_some(RATE)).collect(),
            count: count.at_least(MIN_VALUES as f64).select(count, 0.0),
            least_variance: typical * (LEAST_SIGMA * LEAST_SIGMA),
        }
    }

    /// Returns whether the index has a constant q and lognormal errors.
    fn is_plain(&self, model: &Production) -> bool {
        model.errors == ErrorModel::Lognormal && self.link.creep == Creep::None
    }

    /// Accumulates the sums of each catchability block, and sets each q that follows from the other
    /// parameters.
    #[inline(always)]
    fn gather(&mut self, context: &Context, at: &mut [Lanes]) {
        let (model, path) = (context.model, context.path);
        let effort_driven = model.dynamics == Driver::EffortDriven;
        let is_plain = self.is_plain(model);
        for (block, sums) in self.blocks.iter().zip(self.sums.iter_mut()) {
            let trend = model.trend(self.link, at);
            let tied = model.parameters[block.q].role == Role::Tied;
            let closed_form = !effort_driven && context.takes_closed_form(block.q);
            let errors = if context.starting { ErrorModel::Lognormal } else { model.errors };
            let q = match () {
                () if closed_form && errors == ErrorModel::Normal => block.least_squares_q(path, trend),
                // A provisional q from the first value keeps the sums small, whatever the units.
                () if closed_form || tied => block.values.get(0).value / block.relative_index(path, trend, 0),
                () => at[block.q].exp(),
            };
            let shared =
                context.log_biomasses.iter().find(|known| is_plain && known.timing == block.values.timing);
            let (ln_q, from, smoothing) = (q.ln(), block.from, context.smoothing);
            match shared {
                Some(log_biomass) => sums.gather_logarithms(log_biomass, path.width, block.values, ln_q),
                None => sums.gather(path, block.values, &Expectation { q, trend, from, errors, smoothing }),
            }
            if closed_form {
                at[block.q] = ln_q + sums.concentrate(&self.columns);
            } else if tied {
                at[block.q] = ln_q;
                let first = (block.values.years[0] - path.first_year) as usize * path.width;
                let [a, b] = path.states_at(block.values.timing);
                for j in 1..path.width {
                    sums.couple(
                        j,
                        LN_Q,
                        -(a[first + j] + b[first + j]) / (a[first] + b[first]),
                        &self.columns,
                    );
                }
            } else if effort_driven {
                sums.couple(LN_Q, 1 + INITIAL, Lanes::ONE, &self.columns);
            } else if let (Creep::Additive(slot), Trend::Additive(share)) = (self.link.creep, trend) {
                sums.couple(LN_Q, RATE, -share, &self.columns);
                sums.rescale(RATE, model.parameters[slot].transform.to_natural(Lanes::ONE) / q);
            }
        }
    }

    /// Adds this series' negative log-likelihood and its derivatives.
    #[inline(always)]
    fn add_to(&self, context: &Context, point: &mut Point) {
        let (is_used, slot) = (self.count.above(0.0), self.link.sigma);
        let mut loss = Lanes::ZERO;
        for sums in &self.sums {
            loss += sums.loss;
        }
        // Least absolute deviations correspond to a Laplace distribution, whose standard deviation is √2
        // times the mean absolute deviation.
        let absolute = context.model.errors == ErrorModel::LeastAbsolute && !context.starting;
        let (power, constant) = if absolute { (1.0, 0.5 * LN_2) } else { (2.0, 0.5 * LN_TAU) };
        if context.takes_closed_form(slot) {
            let mean = loss / self.count.max(1.0);
            let variance = if absolute { 2.0 * mean.squared() } else { mean };
            point.at[slot] = 0.5 * variance.max(self.least_variance).ln();
        }
        let precision =
            is_used.select((-power * point.at[slot]).exp() * if absolute { SQRT_2 } else { 1.0 }, 0.0);
        let misfit = is_used.select(loss * precision, 0.0);
        point.value += is_used.select(self.count * (point.at[slot] + constant) + misfit / power, 0.0);
        let size = point.gradient.len();
        if let Some(i) = context.searched.place[slot] {
            point.gradient[i] += self.count - misfit;
            point.hessian[i * size + i] += 0.5 * power * (self.count + misfit);
        }
        for (block, sums) in self.blocks.iter().zip(&self.sums) {
            let places = self.places(block, context.searched);
            for &j in &self.columns {
                let Some(row) = places[j] else { continue };
                point.gradient[row] -= precision * sums.score[j];
                for &k in &self.columns {
                    if let Some(column) = places[k].filter(|&column| column <= row) {
                        point.hessian[row * size + column] += precision * sums.product(j, k);
                    }
                }
            }
        }
    }

    /// Returns the position among the free parameters of each column of the Jacobian.
    #[inline(always)]
    fn places(&self, block: &Block, searched: &Searched) -> [Option<usize>; COLUMNS] {
        let place = &searched.place;
        let rate = match self.link.creep {
            Creep::None => None,
            Creep::Proportional(slot) | Creep::AdditiveShare(slot) | Creep::Additive(slot) => place[slot],
        };
        [place[block.q], place[R], place[K], place[INITIAL], place[SHAPE], rate]
    }
}

impl Block<'_> {
    /// Returns the expected value of the `i`th observation at q = 1.
    #[inline(always)]
    fn relative_index(&self, path: &Path, trend: Trend, i: usize) -> Lanes {
        let year = self.values.years[i];
        path.biomass_at(self.values.timing, (year - path.first_year) as usize)
            * trend.after(f64::from(year - self.from))
    }

    #[inline(always)]
    fn least_squares_q(&self, path: &Path, trend: Trend) -> Lanes {
        let (mut cross, mut square) = (Lanes::ZERO, Lanes::ZERO);
        for i in 0..self.values.years.len() {
            let (point, relative) = (self.values.get(i), self.relative_index(path, trend, i));
            cross += point.weight * relative * point.value;
            square += point.weight * relative.squared();
        }
        square.above(0.0).select(cross / square, 1.0)
    }
}

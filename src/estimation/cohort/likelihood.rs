//! The weighted sum of squares of all sources, with one sigma. The search moves only the stock's
//! parameters: at each point every link model is solved outright, from a decomposition made once.

use super::design::{Design, Entries};
use super::grid::{Catches, Cell, Grid, Work};
use super::links::{Feed, Link};
use super::{Cohorts, MORTALITY, SIGMA, Structure};
use crate::data::{Measure, Part, Seen};
use crate::estimation::parameter::Searched;
use crate::estimation::{Freedom, LEAST_SIGMA, LN_TAU, Likelihood, Solution, Squares};
use crate::math::least_squares::{Aim, Free, Goal, Objective, Point, minimise};
use crate::math::sparse::{Tape, Traced};
use crate::math::{LANES, Lanes, Mask, inverse_root, keep_lanes, ln, vectorised};
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::age::baranov::ln_presence;
use crate::units::Year;

static NO_ENTRIES: Entries = Vec::new();

pub struct SumOfSquares<'a> {
    model: &'a Cohorts,
    seen: Seen<'a>,
    searched: Searched<'a>,
    catches: Catches,
    /// One for each link, and then one for the catches if they are fitted.
    blocks: Vec<Block<'a>>,
    pub count: Lanes,
    /// The weighted sum of squares at the last point evaluated.
    pub squares: Lanes,
    tape: Tape,
}

struct Block<'a> {
    link: Option<&'a Link>,
    terms: Vec<Term<'a>>,
    /// The entries of R, with Rᵀ R the pseudo-inverse of Xᵀ W X, that are not zero.
    root: Vec<([usize; 2], Lanes)>,
}

/// One square in the sum.
struct Term<'a> {
    of: Subject<'a>,
    cell: Cell,
    observed: Lanes,
    ln_observed: Lanes,
    weight: Lanes,
    entries: &'a Entries,
    /// −1 for an effort, which a higher catchability makes smaller.
    sign: f64,
    /// The slot of its source's own ln sigma.
    sigma: usize,
}

#[derive(Clone, Copy)]
enum Subject<'a> {
    Feed(&'a Feed),
    Catch,
    /// No observation, but the spread of the gears' catchabilities about their mean.
    Spread,
}

impl Cohorts {
    /// What a reweighting multiplies a source's weight by.
    fn precision(&self, slot: usize, seen: Seen) -> Lanes {
        (-2.0 * self.parameters[slot].held(slot, seen)).fast_exp()
    }
}

impl<'a> Block<'a> {
    fn of_link(model: &Cohorts, link: &'a Link, seen: Seen, catches: &Catches) -> Self {
        let mut terms = Vec::new();
        for feed in &link.feeds {
            let (sigma, precision) = (feed.sigma, model.precision(feed.sigma, seen));
            for point in seen.index(feed.index).between(catches.first_year, Year::MAX).iter() {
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

    fn of_catches(model: &Cohorts, seen: Seen, catches: &Catches, weight: f64) -> Self {
        let sigma = model.sigmas.end - 1;
        let weight = weight * model.precision(sigma, seen);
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
    fn solve(&self, link: &Link, offsets: &[Traced], at: &mut [Lanes]) {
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
    fn add_to(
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
    fn residual(&self, offset: &Traced, slots: &[usize], at: &[Lanes]) -> (Lanes, Lanes) {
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

    fn is_normal(&self) -> bool {
        matches!(self.of, Subject::Feed(Feed { is_normal: true, .. }))
    }

    /// The logarithm of the expected value, but for the catchability.
    fn offset(&self, work: &mut Work, grid: &Grid) -> Traced {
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

impl<'a> SumOfSquares<'a> {
    pub fn new(model: &'a Cohorts, seen: Seen<'a>, freedom: Freedom) -> Self {
        let mortality = model.parameters[MORTALITY].held(MORTALITY, seen).fast_exp();
        let catches = Catches::new(model, seen, mortality);
        let links = model.links.iter().map(|link| Block::of_link(model, link, seen, &catches));
        let blocks: Vec<Block> = links
            .chain(model.catch_weight.map(|weight| Block::of_catches(model, seen, &catches, weight)))
            .collect();
        let observations =
            blocks.iter().flat_map(|block| &block.terms).filter(|term| !matches!(term.of, Subject::Spread));
        Self {
            count: observations.map(|term| term.weight.above(0.0).count()).sum(),
            searched: Searched::new(&model.parameters, freedom, seen, catches.largest.fast_ln()),
            squares: Lanes::ZERO,
            tape: Tape::default(),
            model,
            seen,
            catches,
            blocks,
        }
    }

    /// The fitted parameters other than sigma.
    pub fn parameters(&self) -> usize {
        self.model.parameters[SIGMA + 1..]
            .iter()
            .filter(|parameter| parameter.is_fitted() && parameter.is_active(self.seen))
            .count()
    }

    /// Those of each block's terms.
    fn offsets(&mut self, at: &[Lanes]) -> Vec<Vec<Traced>> {
        self.tape.clear();
        let mut work = Work {
            model: self.model,
            seen: self.seen,
            catches: &self.catches,
            tape: &mut self.tape,
            at,
            places: &self.searched.place,
        };
        let grid = self.model.solve(&mut work);
        // A forward solution can run out of fish in a cell that nothing observes.
        self.squares = 0.0 * grid.f.iter().map(|f| f.value).sum::<Lanes>();
        self.blocks
            .iter()
            .map(|block| block.terms.iter().map(|term| term.offset(&mut work, &grid)).collect())
            .collect()
    }

    fn start_at(&mut self, at: Vec<Lanes>) -> Point {
        let mut point = Point::new(at, self.searched.free.len());
        self.searched.confine(&mut point.at);
        self.evaluate(&mut point, Aim::NONE);
        point
    }

    pub fn by_source(mut self, at: &[Lanes]) -> Vec<Squares> {
        let (offsets, sigmas) = (self.offsets(at), &self.model.sigmas);
        let mut all = vec![Squares { sum: Lanes::ZERO, count: Lanes::ZERO }; sigmas.len()];
        for (block, offsets) in self.blocks.iter().zip(&offsets) {
            for (term, offset) in block.terms.iter().zip(offsets) {
                let (residual, _) = term.residual(offset, block.link.map_or(&[], |link| &link.slots), at);
                let own = &mut all[term.sigma - sigmas.start];
                own.sum += term.weight * residual.squared();
                own.count += if matches!(term.of, Subject::Spread) {
                    Lanes::ZERO
                } else {
                    term.weight.above(0.0).count()
                };
            }
        }
        all.iter_mut()
            .zip(sigmas.clone())
            .for_each(|(own, slot)| own.sum /= self.model.precision(slot, self.seen));
        all
    }

    /// An effort has one residual a year: the mean of those of its ages.
    pub fn residuals(mut self, at: &[Lanes]) -> Vec<Residuals> {
        let (offsets, mut all) = (self.offsets(at), Vec::<Residuals>::new());
        for (block, offsets) in self.blocks.iter().zip(offsets) {
            let mut fitted: Vec<(usize, &Term, f64)> = Vec::new();
            for (term, offset) in
                block.terms.iter().zip(offsets).filter(|(term, _)| term.weight.first() > 0.0)
            {
                let ln_expected = (offset.value
                    + block.link.map_or(Lanes::ZERO, |link| term.sign * link.ln_q(term.entries, at)))
                .first();
                match term.of {
                    Subject::Feed(feed) => fitted.push((feed.index, term, ln_expected)),
                    Subject::Catch if self.catches.numbers[term.cell].first() > 0.0 => {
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
                        term.of,
                        Subject::Feed(Feed { measure: Measure::Effort | Measure::Biomass(_), .. })
                    );
                    FittedPoint {
                        year: self.catches.first_year + term.cell[0] as Year,
                        age: has_age.then(|| self.model.biology.ages.start() + term.cell[1] as u32),
                        observed: term.observed.first(),
                        expected: crate::math::exp(
                            year.iter().map(|own| own.2).sum::<f64>() / year.len() as f64,
                        ),
                        weight: term.weight.first(),
                    }
                };
                let scale = if series[0].1.is_normal() { Scale::Additive } else { Scale::Multiplicative };
                all.push(Residuals {
                    index: series[0].0,
                    scale,
                    points: series.chunk_by(|a, b| a.1.cell[0] == b.1.cell[0]).map(point).collect(),
                });
            }
        }
        all
    }
}

impl Objective for SumOfSquares<'_> {
    fn free(&self) -> &[Free] {
        &self.searched.free
    }

    fn free_mut(&mut self) -> &mut [Free] {
        &mut self.searched.free
    }

    fn evaluate(&mut self, point: &mut Point, _: Aim) {
        let offsets = self.offsets(&point.at);
        self.searched.start_from_priors(point);
        for (block, offsets) in self.blocks.iter().zip(&offsets) {
            let solved =
                block.link.filter(|link| link.slots.iter().all(|&slot| self.searched.is_closed_form(slot)));
            solved.into_iter().for_each(|link| block.solve(link, offsets, &mut point.at));
            self.squares += block.add_to(point, &self.tape, offsets, &self.searched.place, solved.is_some());
        }
        if self.searched.is_closed_form(SIGMA) {
            point.at[SIGMA] = 0.5 * (self.squares / self.count).max(LEAST_SIGMA * LEAST_SIGMA).fast_ln();
        }
        let precision = (-2.0 * point.at[SIGMA]).fast_exp();
        point.gradient.iter_mut().chain(&mut point.curvature).for_each(|entry| *entry *= precision);
        point.value = self.count * (point.at[SIGMA] + 0.5 * LN_TAU) + 0.5 * self.squares * precision;
        if let Some(i) = self.searched.place[SIGMA] {
            point.gradient[i] = self.count - self.squares * precision;
            point.curvature[i * (point.gradient.len() + 1)] = self.count + self.squares * precision;
        }
    }
}

impl Likelihood for SumOfSquares<'_> {
    fn can_fit(&self) -> Mask {
        let enough =
            if self.blocks.is_empty() { Mask::ALL } else { self.count.above(self.parameters() as f64) };
        if self.catches.years() >= self.model.fewest_years() {
            enough & self.catches.largest.above(0.0)
        } else {
            Mask::NONE
        }
    }

    /// Starts are spread over the level of F and its slope with age.
    fn guess(&mut self, spread: &dyn Fn(usize) -> Lanes, _: Mask) -> Point {
        let (model, last) = (self.model, self.catches.years() - 1);
        let ln_f = |age: usize| {
            ln(0.05) + ln(30.0) * spread(0)
                - 2.0 * spread(1) * (1.0 - age as f64 / model.catches.len() as f64)
        };
        let ln_effort = match &model.structure {
            Structure::Separable(separable) => separable.effort.map(|index| {
                self.seen
                    .index(index)
                    .iter()
                    .fold(Lanes::ZERO, |most, point| most.max(point.or_zero()))
                    .fast_ln()
            }),
            _ => None,
        };
        let start = |parameter: &crate::estimation::Parameter| {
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
                    self.catches.or_least(cell).fast_ln() - model.equation.ln_caught(f, m).value - f - m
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

    fn resume(&mut self, earlier: &Solution, _: Mask) -> Point {
        self.start_at(earlier.at.clone())
    }

    fn descend(&mut self, point: &mut Point, goal: Goal) -> Mask {
        // Each step is dear, and this leaves the parameters within a hundredth of their sd.
        minimise(self, point, goal.coarser(1e4))
    }
}

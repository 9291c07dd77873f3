//! The outputs of an age–length fit: the estimated stock, its quantities and the residuals.

use super::components::observed;
use super::model::{AgeLength, View};
use super::state::ModelState;
use crate::data::{AvailableData, LONG_TERM};
use crate::estimation::estimator::{Estimate, HIGH_INSTANT_F};
use crate::estimation::outputs::{FittedShare, Relation};
use crate::estimation::productivity::Productivity;
use crate::estimation::quantity::{Quantities, Quantity};
use crate::estimation::stock_recruit::Pair;
use crate::math::Lanes;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::length::{Equilibrium, LengthDynamics, LengthStock};
use crate::population::{Catchability, Population, RecordedYear};
use crate::units::{percent, rounded};
use std::sync::Arc;

pub struct Reconstruction<'a> {
    model: &'a AgeLength,
    available: AvailableData<'a>,
    at: &'a [Lanes],
    dynamics: Arc<LengthDynamics>,
    /// The numbers at the start of each year, up to the year after the last catch.
    numbers: Vec<Vec<Lanes>>,
    ssb: Vec<Lanes>,
    f: Vec<Lanes>,
    shortfall: Lanes,
    pub productivity: Productivity,
}

impl<'a> Reconstruction<'a> {
    pub fn new(model: &'a AgeLength, available: AvailableData<'a>, at: &'a [Lanes]) -> Self {
        let (mut numbers, mut f, mut shortfall) =
            (Vec::new(), vec![Lanes::ZERO; available.catch().len()], Lanes::ZERO);
        let mut end = model.run_forward(available, at, |time, state, step_catch| {
            numbers.extend((time.step == 0).then(|| state.numbers.clone()));
            f[numbers.len() - 1] += step_catch.f;
            shortfall += step_catch.shortfall;
        });
        let (dynamics, recruitment_age) =
            (Arc::new(LengthDynamics::clone(&end.dynamics)), *model.structure.frame.ages.start() as usize);
        let ssb: Vec<Lanes> =
            numbers.iter().chain([&end.numbers]).map(|numbers| dynamics.ssb(numbers)).collect();
        let recruits = at[model.recruits..][..f.len()].iter().skip(recruitment_age);
        let pairs = ssb
            .iter()
            .zip(recruits)
            .map(|(&ssb, recruits)| Pair { ssb, recruits: recruits.fast_exp() })
            .collect();
        let productivity = Productivity::new(
            model.assumptions,
            available.first_year() + recruitment_age as i32,
            pairs,
            &Equilibrium(&dynamics, LONG_TERM),
        );
        dynamics
            .recruit(&mut end.numbers, productivity.recruitment().recruits(ssb[f.len() - recruitment_age]));
        numbers.push(end.numbers);
        Self { model, available, at, dynamics, numbers, ssb, f, shortfall, productivity }
    }

    fn equilibrium(&self) -> Equilibrium<'_> {
        Equilibrium(&self.dynamics, LONG_TERM)
    }

    /// Returns the stock at the start of `year`, which counts from 0 in the first year.
    fn stock(&self, year: usize) -> LengthStock {
        let recruitment_age = *self.dynamics.frame().ages.start() as usize;
        LengthStock {
            dynamics: self.dynamics.clone(),
            year: self.available.first_year() + year as i32,
            numbers: self.numbers[year].clone(),
            recruitment: self.productivity.recruitment(),
            msy_basis: self.model.assumptions.msy_basis,
            points: self.productivity.points,
            pending_ssb: (1..recruitment_age).rev().map(|ago| self.ssb[year.saturating_sub(ago)]).collect(),
            recruits: Arc::new(
                self.at[self.model.recruits..][..self.f.len()].iter().map(|at| at.fast_exp()).collect(),
            ),
        }
    }

    pub fn estimate(self) -> Estimate {
        Estimate::new(self.available.next_year(), Box::new(self.stock(self.f.len())), &self.f, HIGH_INSTANT_F)
    }

    pub fn population(self) -> Population {
        let mut catchability = vec![None; self.available.index_count()];
        for index in &self.model.indices {
            catchability[index.place] = Some(Catchability {
                power: Some(self.at[index.power].fast_exp()),
                ..Catchability::constant(self.at[index.q].fast_exp())
            });
        }
        let history = self.available.catch().iter().copied().map(RecordedYear::without_error).collect();
        Population {
            first_year: self.available.first_year(),
            stock: Box::new(self.stock(0)),
            history,
            catchability,
        }
    }

    pub fn quantities(&self) -> Quantities {
        let (mut out, first, dynamics) = (Quantities::default(), self.available.first_year(), &self.dynamics);
        out.push_parameters(&self.model.parameters, self.available, self.at);
        self.productivity.push_indicators(&mut out, &self.equilibrium(), self.f[self.f.len() - 1]);
        out.push_status(self.productivity.points, first, &self.ssb, &self.f);
        let younger =
            (self.model.biomass_age - dynamics.frame().ages.start()) as usize * dynamics.cohort_size();
        out.push_years(
            "older_biomass",
            first,
            self.numbers.iter().map(|numbers| dynamics.biomass(&numbers[younger..])),
        );
        out.push_years("total_biomass", first, self.numbers.iter().map(|numbers| dynamics.biomass(numbers)));
        for (year, numbers) in (first..).zip(&self.numbers) {
            for (age, cohort) in dynamics.frame().ages.clone().zip(numbers.chunks(dynamics.cohort_size())) {
                out.push(Quantity::named("numbers").in_year(year).at_age(age), cohort.iter().copied().sum());
            }
        }
        out
    }

    pub fn relations(&self) -> Vec<Relation> {
        let (frame, history) =
            (self.dynamics.frame(), self.f.iter().zip(self.available.catch()).map(|(&f, &catch)| [f, catch]));
        let mut relations = self.productivity.relations(&self.equilibrium(), &history.collect::<Vec<_>>());
        for (series, shares) in self.model.structure.fleets.iter().cloned().zip(&self.dynamics.suitability) {
            let curve =
                shares.iter().enumerate().map(|(bin, share)| [frame.middle(bin), share.first()]).collect();
            relations.push(Relation { x: "length", y: "suitability", series, curve, recorded: Vec::new() });
        }
        let mean_length = |cohort: &[Lanes]| {
            let lengths =
                cohort.iter().enumerate().map(|(cell, &number)| number * frame.middle(cell % frame.bins));
            (lengths.sum::<Lanes>() / cohort.iter().copied().sum::<Lanes>()).first()
        };
        let cohorts = frame.ages.clone().zip(self.numbers[self.f.len()].chunks(self.dynamics.cohort_size()));
        let curve = cohorts.map(|(age, cohort)| [age.into(), mean_length(cohort)]).collect();
        relations.push(Relation {
            x: "age",
            y: "mean_length",
            series: String::new(),
            curve,
            recorded: Vec::new(),
        });
        relations
    }

    pub fn caveats(&self) -> Vec<String> {
        let (max_mean_jump, max_jump) = (self.dynamics.max_mean_jump.first(), self.model.structure.max_jump);
        let shortfall_share =
            (self.shortfall / self.available.catch().iter().copied().sum::<Lanes>()).first();
        let checks = [
            (
                max_mean_jump > 0.8 * max_jump as f64,
                format!(
                    "the shortest fish grow {} bins in a step on average, which is near the limit of {max_jump}. Raise `max_jump`.",
                    rounded(max_mean_jump, 2)
                ),
            ),
            (
                shortfall_share > 0.0,
                format!(
                    "the fitted stock is too small to supply the landings: {} of them are not taken. Check the units of the landings and of `weight_at_length`.",
                    percent(shortfall_share)
                ),
            ),
        ];
        checks
            .into_iter()
            .filter_map(|(applies, caveat)| applies.then_some(caveat))
            .chain(self.productivity.caveats(&self.equilibrium()))
            .collect()
    }
}

pub fn residuals(model: &AgeLength, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
    let mut residuals: Vec<Residuals> = model
        .indices
        .iter()
        .map(|index| Residuals { index: index.place, scale: Scale::Multiplicative, points: Vec::new() })
        .collect();
    model.run_forward(available, at, |time, state, _| {
        for (index, series) in
            model.indices.iter().zip(&mut residuals).filter(|(index, _)| index.step == time.step)
        {
            let expected = index.ln_expected(at, index.ln_numbers(state)).fast_exp().first();
            let points = available.index(index.place).between(time.year, time.year + 1).iter();
            series.points.extend(points.map(|point| FittedPoint {
                year: point.year,
                age: None,
                observed: point.value.first(),
                expected,
                weight: 1.0,
            }));
        }
    });
    residuals.retain(|series| !series.points.is_empty());
    residuals
}

/// Returns the observed and expected compositions in the first lane. A cell with no observed fish is omitted
/// if its expected proportion is negligible, or if it is a mean length.
pub fn compositions(model: &AgeLength, available: AvailableData, at: &[Lanes]) -> Vec<FittedShare> {
    let (frame, mut shares, mut expected) = (&model.structure.frame, Vec::new(), Vec::new());
    let samples = observed(&model.compositions, frame, available);
    model.run_forward(available, at, |time, state: &ModelState, _| {
        for sample in samples.iter().filter(|sample| sample.time == time) {
            let composition = &model.compositions[sample.composition];
            composition.expect(state, &mut expected);
            for (i, (observed, expected)) in
                sample.values.iter().zip(&expected).map(|(a, b)| (a.first(), b.first())).enumerate()
            {
                let ((age, length, mature), view) = (composition.view.label(frame, i), composition.view);
                if observed > 0.0 || (expected > 1e-6 && view != View::MeanLengths) {
                    let fleet = model.structure.fleets[composition.fleet].clone();
                    shares.push(FittedShare {
                        fleet,
                        view: view.name(),
                        year: time.year,
                        step: time.step + 1,
                        age,
                        length,
                        mature,
                        observed,
                        expected,
                    });
                }
            }
        }
    });
    shares
}

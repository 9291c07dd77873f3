//! What a fit by age and length says of the stock and of its data.

use super::AgeLength;
use super::components::{FittedShare, View, observed};
use super::run::Run;
use crate::data::{AvailableData, LONG_TERM};
use crate::estimation::productivity::Productivity;
use crate::estimation::stock_recruit::Pair;
use crate::estimation::{Estimate, HIGH_INSTANT_F, Quantities, Quantity, Relation};
use crate::math::Lanes;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::length::{Equilibrium, LengthStock, Life};
use crate::population::{Catchability, Population, RecordedYear};
use crate::units::{percent, rounded};
use std::sync::Arc;

pub struct Reconstruction<'a> {
    model: &'a AgeLength,
    available: AvailableData<'a>,
    at: &'a [Lanes],
    life: Arc<Life>,
    /// At the start of each year, to the one after the catches.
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
        let mut end = model.follow(available, at, |moment, run, haul| {
            numbers.extend((moment.step == 0).then(|| run.numbers.clone()));
            f[numbers.len() - 1] += haul.f;
            shortfall += haul.shortfall;
        });
        let (life, delay) = (Arc::new(Life::clone(&end.life)), *model.structure.frame.ages.start() as usize);
        let ssb: Vec<Lanes> = numbers.iter().chain([&end.numbers]).map(|numbers| life.ssb(numbers)).collect();
        let recruits = at[model.recruits..][..f.len()].iter().skip(delay);
        let pairs = ssb
            .iter()
            .zip(recruits)
            .map(|(&ssb, recruits)| Pair { ssb, recruits: recruits.fast_exp() })
            .collect();
        let productivity = Productivity::new(model.assumptions, pairs, &Equilibrium(&life, LONG_TERM));
        life.recruit(&mut end.numbers, productivity.recruitment().recruits(ssb[f.len() - delay]));
        numbers.push(end.numbers);
        Self { model, available, at, life, numbers, ssb, f, shortfall, productivity }
    }

    fn steady(&self) -> Equilibrium<'_> {
        Equilibrium(&self.life, LONG_TERM)
    }

    /// The stock at the start of a year, counted from the first.
    fn stock(&self, year: usize) -> LengthStock {
        let delay = *self.life.frame().ages.start() as usize;
        LengthStock {
            life: self.life.clone(),
            year: self.available.first_year() + year as i32,
            numbers: self.numbers[year].clone(),
            recruitment: self.productivity.recruitment(),
            msy_basis: self.model.assumptions.msy_basis,
            points: self.productivity.points,
            waiting: (1..delay).rev().map(|ago| self.ssb[year.saturating_sub(ago)]).collect(),
            recruits: Arc::new(
                self.at[self.model.recruits..][..self.f.len()].iter().map(|at| at.fast_exp()).collect(),
            ),
        }
    }

    pub fn estimate(self) -> Estimate {
        Estimate {
            year: self.available.next_year(),
            stock: Box::new(self.stock(self.f.len())),
            last_f_ratio: self.f[self.f.len() - 1] / self.productivity.points.f_msy,
            has_high_f: self.f.iter().copied().fold(Lanes::ZERO, Lanes::max).above(HIGH_INSTANT_F),
        }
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
        let (mut out, first, life) = (Quantities::default(), self.available.first_year(), &self.life);
        out.push_parameters(&self.model.parameters, self.available, self.at);
        self.productivity.push_indicators(&mut out, &self.steady(), self.f[self.f.len() - 1]);
        out.push_status(self.productivity.points, first, &self.ssb, &self.f);
        let younger = (self.model.biomass_age - life.frame().ages.start()) as usize * life.cohort_size();
        out.push_years(
            "older_biomass",
            first,
            self.numbers.iter().map(|numbers| life.biomass(&numbers[younger..])),
        );
        out.push_years("total_biomass", first, self.numbers.iter().map(|numbers| life.biomass(numbers)));
        for (year, numbers) in (first..).zip(&self.numbers) {
            for (age, cohort) in life.frame().ages.clone().zip(numbers.chunks(life.cohort_size())) {
                out.push(Quantity::named("numbers").in_year(year).at_age(age), cohort.iter().copied().sum());
            }
        }
        out
    }

    pub fn relations(&self) -> Vec<Relation> {
        let (frame, history) =
            (self.life.frame(), self.f.iter().zip(self.available.catch()).map(|(&f, &catch)| [f, catch]));
        let mut relations = self.productivity.relations(&self.steady(), &history.collect::<Vec<_>>());
        for (series, shares) in self.model.structure.fleets.iter().cloned().zip(&self.life.suitability) {
            let curve =
                shares.iter().enumerate().map(|(bin, share)| [frame.middle(bin), share.first()]).collect();
            relations.push(Relation { x: "length", y: "suitability", series, curve, recorded: Vec::new() });
        }
        let mean_length = |cohort: &[Lanes]| {
            let lengths =
                cohort.iter().enumerate().map(|(cell, &number)| number * frame.middle(cell % frame.bins));
            (lengths.sum::<Lanes>() / cohort.iter().copied().sum::<Lanes>()).first()
        };
        let cohorts = frame.ages.clone().zip(self.numbers[self.f.len()].chunks(self.life.cohort_size()));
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
        let (fastest, most) = (self.life.fastest.first(), self.model.structure.max_jump);
        let missed = (self.shortfall / self.available.catch().iter().copied().sum::<Lanes>()).first();
        let own = [
            (
                fastest > 0.8 * most as f64,
                format!(
                    "the shortest fish grow {} bins in a step on average, near the most that they can, {most}. Raise `max_jump`.",
                    rounded(fastest, 2)
                ),
            ),
            (
                missed > 0.0,
                format!(
                    "the fitted stock cannot bear the landings: {} of them are not taken. Check their unit, and the weights.",
                    percent(missed)
                ),
            ),
        ];
        own.into_iter()
            .filter_map(|(applies, caveat)| applies.then_some(caveat))
            .chain(self.productivity.caveats(&self.steady()))
            .collect()
    }
}

pub fn residuals(model: &AgeLength, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
    let mut all: Vec<Residuals> = model
        .indices
        .iter()
        .map(|index| Residuals { index: index.place, scale: Scale::Multiplicative, points: Vec::new() })
        .collect();
    model.follow(available, at, |moment, run, _| {
        for (index, own) in model.indices.iter().zip(&mut all).filter(|(index, _)| index.step == moment.step)
        {
            let expected = index.ln_expected(at, index.ln_numbers(run)).fast_exp().first();
            let points = available.index(index.place).between(moment.year, moment.year + 1).iter();
            own.points.extend(points.map(|point| FittedPoint {
                year: point.year,
                age: None,
                observed: point.value.first(),
                expected,
                weight: 1.0,
            }));
        }
    });
    all.retain(|own| !own.points.is_empty());
    all
}

/// Cells that hold nothing, observed or expected, are left out.
pub fn compositions(model: &AgeLength, available: AvailableData, at: &[Lanes]) -> Vec<FittedShare> {
    let (frame, mut shares, mut expected) = (&model.structure.frame, Vec::new(), Vec::new());
    let samples = observed(&model.compositions, frame, available);
    model.follow(available, at, |moment, run: &Run, _| {
        for sample in samples.iter().filter(|own| own.moment == moment) {
            let composition = &model.compositions[sample.composition];
            composition.expect(run, &mut expected);
            for (i, (observed, expected)) in
                sample.values.iter().zip(&expected).map(|(a, b)| (a.first(), b.first())).enumerate()
            {
                let ((age, length, mature), view) = (composition.view.label(frame, i), composition.view);
                if observed > 0.0 || (expected > 1e-6 && view != View::MeanLengths) {
                    let fleet = model.structure.fleets[composition.fleet].clone();
                    shares.push(FittedShare {
                        fleet,
                        view: view.name(),
                        year: moment.year,
                        step: moment.step + 1,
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

//! The numbers at age of a stock, and their change from one year to the next.

use super::controlled::{self, Regulations};
use super::dynamics::AgeDynamics;
use super::estimated::{KnownFishing, KnownHistory, fully_selected_f};
use super::fishing::{Fished, Fishery};
use super::observable::AgeYear;
use super::schedule::YearSchedule;
use super::structure::Convention;
use super::year::{WithinYear, YearModel};
use crate::data::Age;
use crate::math::{Buffer, Lanes};
use crate::noise::Deviation;
use crate::population::control::{Control, Controls};
use crate::population::fitted_errors::YearVariation;
use crate::population::harvest::Harvest;
use crate::population::per_recruit::PerRecruitModel;
use crate::population::productivity::ProductivityChange;
use crate::population::reference_points::ReferencePoints;
use crate::population::stock::{Conditions, Stock};
use crate::problem::Checked;
use crate::units::Year;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Recruits of age 0 are a small part of any catch, so a few iterations settle them.
const RECRUITMENT_ITERATIONS: usize = 4;

/// A catch within this share of the TAC has reached it, apart from rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone)]
pub struct AgeStock {
    pub dynamics: Arc<AgeDynamics>,
    pub year: Year,
    pub(super) schedule: Arc<YearSchedule>,
    /// The numbers in each cell. They include all of this year's recruits.
    pub numbers: Buffer,
    /// The spawning biomass of each recent year whose offspring have not yet recruited, earliest first.
    pub pending_ssb: Vec<Lanes>,
    /// The spawning biomass from which this year's recruits of age 0 were computed, if it must be revised once
    /// the F before spawning is known.
    pub provisional_ssb: Option<Lanes>,
    pub history: Option<Arc<dyn KnownHistory>>,
    /// The effort of each fleet in the last recorded year so far.
    recorded_efforts: Buffer,
}

impl AgeStock {
    pub fn new(dynamics: Arc<AgeDynamics>, year: Year, numbers: &[Lanes], pending_ssb: Vec<Lanes>) -> Self {
        Self {
            schedule: dynamics.cycle.schedule(year),
            numbers: Buffer::copy_of(numbers),
            provisional_ssb: None,
            history: None,
            recorded_efforts: Buffer::zeros(0),
            dynamics,
            year,
            pending_ssb,
        }
    }

    /// Returns the stock at the start of a known history, whose first `numbers` are given.
    pub fn following(
        dynamics: Arc<AgeDynamics>,
        year: Year,
        numbers: &[Lanes],
        history: Arc<dyn KnownHistory>,
    ) -> Self {
        let mut stock = Self { history: Some(history), ..Self::new(dynamics, year, numbers, Vec::new()) };
        stock.pending_ssb =
            vec![stock.biomass(); stock.model().structure.ages.start().saturating_sub(1) as usize];
        stock
    }

    pub(super) fn model(&self) -> YearModel<'_> {
        self.dynamics.cycle.model(&self.schedule)
    }

    /// Returns the course of this year at the given F of each season and cell.
    pub fn year_at(&self, f: impl Iterator<Item = Lanes>) -> WithinYear {
        let (model, mut within) = (self.model(), self.model().start(&self.numbers));
        model.fish_at(&mut within, f);
        model.survive(&mut within);
        within
    }

    /// Returns the efforts for each unit of `f` that a very small catch would have.
    fn mix(&self) -> Buffer {
        self.mix_at(Lanes::ZERO)
    }

    /// Returns the efforts for each unit of `f` that the fleets would have at this `f` without controls.
    fn mix_at(&self, f: Lanes) -> Buffer {
        let fishery = Fishery::open(self.model());
        if fishery.divides_catch() {
            fishery.fish_at_f(f, &self.numbers).mix
        } else {
            fishery.mix_by_effort()
        }
    }

    fn follow(&self, known: KnownFishing, recorded_catch: Lanes) -> Fished {
        let model = self.model();
        match known {
            KnownFishing::ByFleet(rates) => {
                let mut within = WithinYear { rates, ..model.start(&self.numbers) };
                model.fish(&mut within);
                model.survive(&mut within);
                let catch = model
                    .dead_catch_per_rate(&within)
                    .iter()
                    .zip(&within.rates)
                    .map(|(&catch, &rate)| catch * rate)
                    .sum();
                Fished { catch, f: model.f(&within.rates), within, mix: self.mix() }
            }
            KnownFishing::ByAge(f_at_age) => {
                let selectivity: Buffer =
                    self.schedule.seasons[0].fleets[0].classes.iter().map(|class| class.dead).collect();
                let (f, mut within) =
                    (fully_selected_f(&f_at_age, &selectivity), self.year_at(f_at_age.iter().copied()));
                within.rates[0] = f;
                Fished { catch: recorded_catch, f, within, mix: self.mix() }
            }
        }
    }

    /// Fishes under the controls. If the recruits of age 0 depend on the spawning biomass that this fishing
    /// leaves, F and recruitment are solved together by fixed-point iteration.
    fn fish(&mut self, tac: Lanes, controls: &[Control], cap: f64) -> Fished {
        let fish = |stock: &Self| {
            Regulations { tac, controls, recorded_efforts: &stock.recorded_efforts }.fish(
                stock.model(),
                cap,
                &stock.numbers,
            )
        };
        let mut fished = fish(self);
        if let Some(mut assumed) = self.provisional_ssb {
            for _ in 0..RECRUITMENT_ITERATIONS {
                let (ssb, recruitment) = (self.model().ssb(&fished.within), &self.dynamics.recruitment);
                let (factor, ages) = (
                    recruitment.recruits(ssb) / recruitment.recruits(assumed),
                    self.model().structure.age_count(),
                );
                self.numbers
                    .iter_mut()
                    .step_by(ages)
                    .for_each(|recruits| *recruits *= factor.is_finite().select(factor, 1.0));
                (fished, assumed) = (fish(self), ssb);
            }
        }
        // The relative efforts define the exploitable biomass that an index measures, so the controls must not change them.
        if !controls.is_empty() {
            fished.mix = self.mix_at(fished.f);
        }
        fished.catch = fished.catch.above(tac * (1.0 - ROUNDING)).select(tac, fished.catch);
        fished
    }

    /// Advances to the next year. Every survivor ages by one year, and the oldest stay in the plus group if there
    /// is one. The recruits at the first age come from the spawning biomass of that many years before.
    pub fn grow(&mut self, within: &WithinYear, process: Option<&Deviation>) {
        self.pending_ssb.push(self.model().ssb(within));
        let (dynamics, structure) = (&*self.dynamics, &*self.dynamics.cycle.structure);
        let (ages, earliest) = (structure.age_count(), self.pending_ssb.remove(0));
        for (numbers, survivors) in
            self.numbers.chunks_mut(ages).zip(within.numbers[within.mortality.len()..].chunks(ages))
        {
            numbers[1..].copy_from_slice(&survivors[..ages - 1]);
            if structure.plus_group {
                numbers[ages - 1] += survivors[ages - 1];
            }
        }
        self.year += 1;
        self.schedule = dynamics.cycle.schedule(self.year);
        if let Some(numbers) = self.history.as_ref().and_then(|history| history.numbers(self.year)) {
            self.numbers = numbers;
        }
        // Fish of age 0 do not spawn, so the recruits that are not yet set do not affect the spawning biomass.
        if structure.recruits_depend_on_fishing() {
            self.provisional_ssb =
                Some(self.model().ssb(&self.year_at(within.mortality.iter().map(|cell| cell.f))));
        }
        if self.history.as_ref().is_some_and(|history| history.has_recruits(self.year)) {
            self.provisional_ssb =
                self.provisional_ssb.filter(|_| structure.convention == Convention::Imported);
            return;
        }
        let ssb = match *structure.ages.start() {
            0 => self.provisional_ssb.unwrap_or_else(|| self.model().mature_biomass(&self.numbers)),
            _ => earliest,
        };
        let expected = dynamics.recruitment.recruits(ssb);
        let recruits = process.map_or(expected, |process| {
            dynamics.recruitment.realised(expected, process, dynamics.points.b_unfished)
        });
        for (cell, &share) in self.numbers.iter_mut().step_by(ages).zip(&self.schedule.recruit_shares) {
            *cell = recruits * share;
        }
    }
}

/// Multiplies the numbers and the spawning biomass of future recruits by `factor`, which is at least 1e-6.
pub fn scale_abundance(numbers: &mut [Lanes], pending_ssb: &mut [Lanes], factor: Lanes) {
    numbers.iter_mut().chain(pending_ssb).for_each(|value| *value *= factor.max(1e-6));
}

impl Stock for AgeStock {
    /// An imported stock that spawns later in the year assumes last year's F until then.
    fn biomass(&self) -> Lanes {
        let at_spawning =
            self.provisional_ssb.filter(|_| self.model().structure.convention == Convention::Imported);
        at_spawning.unwrap_or_else(|| self.model().mature_biomass(&self.numbers))
    }

    fn exploitable(&self) -> Lanes {
        let (structure, mix) = (self.model().structure, self.mix());
        let of_fleet = |fleet: usize| {
            let numbers = &self.numbers[structure.cells_in(0, structure.fleets[fleet].area)];
            let selected = numbers.iter().zip(&self.schedule.seasons[0].fleets[fleet].classes);
            mix[fleet] * selected.map(|(&number, selected)| number * selected.dead_weight).sum::<Lanes>()
        };
        (0..mix.len()).map(of_fleet).sum()
    }

    fn ages(&self) -> Option<RangeInclusive<Age>> {
        Some(self.model().structure.ages.clone())
    }

    fn reference_points(&self) -> ReferencePoints {
        self.dynamics.points
    }

    fn f_01(&self) -> Lanes {
        self.dynamics.cycle.equilibrium().f_01()
    }

    fn f_crash(&self) -> Lanes {
        self.dynamics.cycle.equilibrium().f_crash(&self.dynamics.recruitment)
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        Fishery::open(self.model()).fish_at_f(f, &self.numbers).catch
    }

    fn check_control(&self, control: &Control) -> Checked<()> {
        controlled::check(control, self.model())
    }

    fn has_fleets(&self) -> bool {
        true
    }

    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let (tac, (cap, process)) = (self.allowed_catch(controls), conditions.highest_f_and_process());
        if let Some(schedule) = controlled::with_minimum_lengths(self.model(), &controls.others) {
            self.schedule = Arc::new(schedule);
        }
        let Fished { within, catch, f, mix } =
            match self.history.as_ref().and_then(|history| history.fishing(self.year)) {
                Some(known) => self.follow(known, tac),
                None => self.fish(tac, &controls.others, cap),
            };
        let year = AgeYear { dynamics: self.dynamics.clone(), schedule: self.schedule.clone(), within, mix };
        let structure = year.model().structure;
        self.grow(&year.within, Some(process));
        let (fleets, biomass) = (
            if structure.reports_fleets { year.fleets() } else { Vec::new() },
            year.model().biomass(&year.within),
        );
        let spawning_biomass = if structure.spawns_later { year.model().ssb(&year.within) } else { biomass };
        let f_bar =
            structure.f_ages.clone().map_or(Lanes::NAN, |ages| year.model().f_bar(&year.within, ages));
        Harvest { fleets, spawning_biomass, f_bar, ..Harvest::of_structured(catch, f, biomass, year) }
    }

    fn vary(&mut self, variation: &YearVariation) {
        let before = self.biomass();
        self.numbers[1..].iter_mut().zip(&variation.survival).for_each(|(number, &factor)| *number *= factor);
        variation.resampled.iter().for_each(|years| self.schedule = Arc::new(self.resampled_schedule(years)));
        // Recruits of age 0 that are not estimated come from this year's spawning biomass, which has just changed.
        if *self.model().structure.ages.start() == 0
            && self.provisional_ssb.is_none()
            && !variation.survival.is_empty()
        {
            let factor = self.dynamics.recruitment.recruits(self.biomass())
                / self.dynamics.recruitment.recruits(before);
            self.numbers[0] *= factor;
        }
    }

    fn record_efforts(&mut self, harvest: &Harvest) {
        let year = harvest.structure_as::<AgeYear>();
        self.recorded_efforts = year.iter().flat_map(|year| year.fleets()).map(|fleet| fleet.f).collect();
    }

    fn scale(&mut self, factor: Lanes) {
        scale_abundance(&mut self.numbers, &mut self.pending_ssb, factor);
        self.provisional_ssb = self.provisional_ssb.map(|ssb| ssb * factor.max(1e-6));
        self.history = None;
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        let AgeDynamics { mut cycle, mut recruitment, msy_basis, .. } = (*self.dynamics).clone();
        change.apply_to_age_structured(&mut recruitment, &mut cycle.m_multiplier);
        self.dynamics = Arc::new(AgeDynamics::new(cycle, recruitment, msy_basis));
    }
}

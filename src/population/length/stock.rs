//! The numbers at age and length of a stock, and their change from one year to the next.

use super::dynamics::LengthDynamics;
use super::equilibrium::Equilibrium;
use super::fishing::{Fishing, StepCatch};
use super::seasons::Seasons;
use crate::data::{Age, LONG_TERM};
use crate::math::Lanes;
use crate::population::age::baranov::{ValueAndSlope, solve_for_f};
use crate::population::age::scale_abundance;
use crate::population::control::Controls;
use crate::population::harvest::Harvest;
use crate::population::per_recruit::{MsyBasis, PerRecruitModel};
use crate::population::productivity::ProductivityChange;
use crate::population::recruitment::Recruitment;
use crate::population::reference_points::ReferencePoints;
use crate::population::stock::{Conditions, Stock};
use crate::units::Year;
use std::ops::RangeInclusive;
use std::sync::Arc;

#[derive(Clone)]
pub struct LengthStock {
    pub dynamics: Arc<LengthDynamics>,
    pub year: Year,
    pub numbers: Vec<Lanes>,
    pub recruitment: Recruitment,
    pub msy_basis: MsyBasis,
    pub points: ReferencePoints,
    /// The spawning biomass of each recent year whose offspring have not yet recruited, earliest first.
    pub pending_ssb: Vec<Lanes>,
    /// The recruitment in each year from the first, for as long as it is known.
    pub recruits: Arc<Vec<Lanes>>,
}

impl LengthStock {
    /// Returns the numbers at the end of the year. `visit` is called with the numbers at the start of each
    /// time step and that step's catch.
    fn run_year(&self, fishing: Fishing, mut visit: impl FnMut(&[Lanes], &StepCatch)) -> Vec<Lanes> {
        let (dynamics, mut numbers, survival) =
            (&self.dynamics, self.numbers.clone(), self.dynamics.survival(self.year));
        for step in 0..dynamics.frame().steps {
            let step_catch = dynamics.step_catch(&numbers, fishing, step);
            visit(&numbers, &step_catch);
            dynamics.step_all_cohorts(&mut numbers, &step_catch.harvest_rates, &survival);
        }
        numbers
    }

    /// Returns the equilibrium model with the long-term biology, on which the reference points are based.
    fn equilibrium(&self) -> Equilibrium<'_> {
        Equilibrium(&self.dynamics, LONG_TERM)
    }

    /// Returns the numbers at the end of the year, and the outcome of the year's fishing.
    fn fish(&self, fishing: Fishing) -> (Vec<Lanes>, Harvest) {
        let mut seasons = Seasons {
            dynamics: self.dynamics.clone(),
            numbers: Vec::new(),
            harvest_rates: Vec::new(),
            catches: Vec::new(),
        };
        let [mut catch, mut shortfall, mut f] = [Lanes::ZERO; 3];
        let numbers = self.run_year(fishing, |numbers, step_catch| {
            seasons.numbers.push(numbers.to_vec());
            seasons.catches.push(step_catch.catch);
            seasons.harvest_rates.push(step_catch.harvest_rates.clone());
            (catch, shortfall, f) =
                (catch + step_catch.catch, shortfall + step_catch.shortfall, f + step_catch.f);
        });
        match fishing {
            Fishing::Landings(target, _) => catch = target - shortfall,
            Fishing::Rate(rate) => f = rate,
        }
        (numbers, Harvest::of_structured(catch, f, self.biomass(), seasons))
    }

    /// Returns the constant F that takes `catch`, up to `cap`.
    fn f_for_catch(&self, catch: Lanes, cap: f64) -> Lanes {
        solve_for_f(catch, cap, |f| {
            let value = self.catch_at(f);
            ValueAndSlope { value, slope: (self.catch_at(f + 1e-7) - value) * 1e7 }
        })
    }
}

impl Stock for LengthStock {
    fn biomass(&self) -> Lanes {
        self.dynamics.ssb(&self.numbers)
    }

    fn exploitable(&self) -> Lanes {
        self.dynamics.selected_biomass(&self.numbers, &self.dynamics.suitability[0])
    }

    fn ages(&self) -> Option<RangeInclusive<Age>> {
        Some(self.dynamics.frame().ages.clone())
    }

    fn has_lengths(&self) -> bool {
        true
    }

    fn reference_points(&self) -> ReferencePoints {
        self.points
    }

    fn f_01(&self) -> Lanes {
        self.equilibrium().f_01()
    }

    fn f_crash(&self) -> Lanes {
        self.equilibrium().f_crash(&self.recruitment)
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        let mut catch = Lanes::ZERO;
        self.run_year(Fishing::Rate(f), |_, step_catch| catch += step_catch.catch);
        catch
    }

    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let catch = self.allowed_catch(controls);
        let structure = self.dynamics.structure.clone();
        let (cap, process) = conditions.highest_f_and_process();
        let elapsed = (self.year - structure.first_year) as usize;
        let fishing = structure.seasons.get(elapsed).map_or_else(
            || Fishing::Rate(self.f_for_catch(catch, cap)),
            |shares| Fishing::Landings(catch, shares),
        );
        let (mut numbers, mut harvest) = self.fish(fishing);
        if let Fishing::Rate(f) = fishing {
            harvest.catch = f.at_least(cap).select(harvest.catch.min(catch), catch);
        }
        self.pending_ssb.push(harvest.start_biomass);
        let expected = self.recruitment.recruits(self.pending_ssb.remove(0));
        let recruits = self.recruitment.realised(expected, process, self.points.b_unfished);
        self.dynamics.age(&mut numbers);
        self.dynamics.recruit(&mut numbers, self.recruits.get(elapsed + 1).copied().unwrap_or(recruits));
        (self.numbers, self.year) = (numbers, self.year + 1);
        harvest
    }

    fn scale(&mut self, factor: Lanes) {
        scale_abundance(&mut self.numbers, &mut self.pending_ssb, factor);
        self.recruits = Arc::default();
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        change.apply_to_age_structured(
            &mut self.recruitment,
            &mut Arc::make_mut(&mut self.dynamics).m_multiplier,
        );
        self.points = self.equilibrium().reference_points(self.msy_basis, &self.recruitment);
    }
}

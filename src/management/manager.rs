//! A procedure at work over the years. It is handed data already cut at its lag, and never the truth.

use super::limits::Limited;
use super::rules::Situation;
use super::{Knowledge, Procedure};
use crate::data::{Data, Seen};
use crate::estimation::{Estimate, Solution, search};
use crate::math::{Lanes, Mask};
use crate::population::Conditions;
use crate::units::Year;

pub struct Manager<'a> {
    procedure: &'a Procedure,
    data: &'a Data,
    /// The TAC in force in each projected year so far.
    tacs: Vec<Lanes>,
    /// Each lane's last good fit, from which its next one starts.
    earlier: Option<Solution>,
}

/// How one TAC came about.
#[derive(Clone, Copy)]
pub struct Decision {
    pub last_data_year: Year,
    pub assessment: Option<Assessment>,
    pub failed: Mask,
    pub at_bound: Mask,
    /// The lanes whose fit has a year that takes nearly all of the stock.
    pub strained: Mask,
    pub last_tac: Lanes,
    pub outcome: Limited,
}

/// The stock at the start of the TAC's year, and the fishing in the last year of data.
#[derive(Clone, Copy)]
pub struct Assessment {
    pub biomass: Lanes,
    pub b_ratio: Lanes,
    pub f_ratio: Lanes,
}

impl<'a> Manager<'a> {
    pub fn new(procedure: &'a Procedure, data: &'a Data, first_fit: Option<Solution>) -> Self {
        Self { procedure, data, tacs: Vec::new(), earlier: first_fit }
    }

    fn year(&self) -> Year {
        self.data.next_year() + self.tacs.len() as Year
    }

    pub fn is_due(&self) -> bool {
        self.tacs.len().is_multiple_of(self.procedure.interval as usize)
    }

    /// Ends the year, and returns the TAC that was in force in it.
    pub fn tac(&mut self, decision: Option<&Decision>) -> Lanes {
        let tac = decision.map_or(self.last_tac(), |decision| decision.outcome.tac);
        self.tacs.push(tac);
        tac
    }

    fn last_tac(&self) -> Lanes {
        self.tacs.last().copied().unwrap_or(self.procedure.initial_tac.into())
    }

    /// Sets this year's TAC. `told` is the one door to the truth, for "perfect" and shortcut estimators.
    pub fn decide(&mut self, seen: Seen, told: Option<Estimate>) -> Decision {
        let (mut estimate, mut failed, mut at_bound) = (told, Mask::NONE, Mask::NONE);
        if let Knowledge::Model(estimator) = &self.procedure.knowledge {
            let solution = search::refit(&**estimator, seen, self.earlier.as_ref(), search::Care::Trusting);
            (estimate, failed, at_bound) = (
                estimator
                    .dynamics()
                    .filter(|_| solution.found.any())
                    .map(|dynamics| dynamics.assess(seen, &solution.at)),
                !solution.found,
                solution.at_bound,
            );
            self.remember(solution);
        }
        let unknown =
            Assessment { biomass: f64::NAN.into(), b_ratio: f64::NAN.into(), f_ratio: f64::NAN.into() };
        let assessment = estimate
            .as_mut()
            .map(|estimate| self.carry_forward(estimate))
            .or(failed.any().then_some(unknown));
        let situation = Situation {
            seen,
            stock: estimate.as_ref().map(|estimate| &*estimate.stock),
            last_tac: self.last_tac(),
        };
        let advice = self.procedure.rule.advise(&situation);
        failed |= !advice.is_finite() | assessment.map_or(Mask::NONE, |found| !found.b_ratio.is_finite());
        Decision {
            last_data_year: self.year() - self.procedure.data_lag,
            assessment,
            failed,
            at_bound: at_bound & !failed,
            strained: estimate.as_ref().map_or(Mask::NONE, |estimate| estimate.strained & !failed),
            last_tac: situation.last_tac,
            outcome: self.procedure.limits.apply(advice, failed, situation.last_tac),
        }
    }

    fn remember(&mut self, mut solution: Solution) {
        if let Some(earlier) = &self.earlier {
            (!solution.found).assign_all(&mut solution.at, &earlier.at);
            (!solution.found).assign(&mut solution.guide, earlier.guide);
            solution.found |= earlier.found;
        }
        self.earlier = Some(solution);
    }

    /// Brings an estimate to the start of this year, by the recorded catches and then the TACs.
    fn carry_forward(&self, estimate: &mut Estimate) -> Assessment {
        for year in estimate.year..self.year() {
            let catch = match usize::try_from(year - self.data.next_year()) {
                Ok(projected) => self.tacs[projected],
                Err(_) => self.data.catch[(year - self.data.first_year) as usize].into(),
            };
            estimate.stock.advance(catch, &Conditions::EXPECTED);
        }
        let biomass = estimate.stock.biomass();
        Assessment {
            biomass,
            b_ratio: biomass / estimate.stock.reference_points().b_msy,
            f_ratio: estimate.last_f_ratio,
        }
    }
}

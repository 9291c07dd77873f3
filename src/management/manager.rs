//! A procedure at work over the years. It is handed data already cut at its lag, and never the truth.

use super::limits::Limited;
use super::situation::{Assessment, Situation, Step};
use super::{Knowledge, Past, Procedure};
use crate::data::AvailableData;
use crate::estimation::{Estimate, Fit, Solution, search};
use crate::math::{Batch, Lanes, Mask};
use crate::population::Conditions;
use crate::problem::{Checked, Under};
use crate::units::Year;
use std::cell::RefCell;

pub struct Manager<'a> {
    procedure: &'a Procedure,
    past: &'a Past,
    batch: Batch,
    /// The TAC in force in each projected year so far.
    tacs: Vec<Lanes>,
    last_tac: Lanes,
    /// Each lane's last good fit, from which its next one starts.
    earlier: Option<Solution>,
    memory: RefCell<Vec<Vec<f64>>>,
    /// Whether each decision comes with its steps.
    pub explains: bool,
}

/// How one TAC came about.
pub struct Decision {
    pub last_data_year: Year,
    pub assessment: Option<Assessment>,
    pub failed: Mask,
    pub at_bound: Mask,
    /// The lanes whose fit has a year that takes nearly all of the stock.
    pub has_high_f: Mask,
    pub last_tac: Lanes,
    pub outcome: Limited,
    pub steps: Vec<Step>,
}

/// The one door to the truth, for "perfect" and shortcut estimators.
pub struct PerfectInformation {
    pub estimate: Estimate,
    /// That of the series which the rule names.
    pub catchability: Lanes,
}

impl Procedure {
    /// The fit for the first TAC, which is the same in every replicate that sees the real history.
    pub fn first_fit(&self, past: &Past) -> Option<Solution> {
        let Knowledge::Model(estimator) = &self.knowledge else { return None };
        Fit::new(estimator, self.sees(&past.recorded, past.first_decision)).map(|fit| fit.solution)
    }
}

impl<'a> Manager<'a> {
    pub fn new(procedure: &'a Procedure, past: &'a Past, batch: Batch, first_fit: Option<Solution>) -> Self {
        let last_tac = procedure.initial_tac.into();
        Self {
            procedure,
            past,
            batch,
            tacs: Vec::new(),
            last_tac,
            earlier: first_fit,
            memory: RefCell::default(),
            explains: false,
        }
    }

    fn year(&self) -> Year {
        self.past.start + self.tacs.len() as Year
    }

    pub fn is_due(&self) -> bool {
        let elapsed = self.year() - self.past.first_decision;
        elapsed >= 0 && elapsed % self.procedure.interval == 0
    }

    /// Ends the year, and returns the TAC that was in force in it. An agreed one overrides any decision.
    /// Before the first, a year whose catch is on record and whose TAC is not has that catch for its TAC.
    pub fn tac(&mut self, decision: Option<&Decision>) -> Lanes {
        let agreed = self.past.agreed.get(&self.year()).map(|&tac| tac.into());
        self.last_tac = agreed.or(decision.map(|decision| decision.outcome.tac)).unwrap_or(self.last_tac);
        let tac = agreed.or(self.recorded_catch(self.year())).unwrap_or(self.last_tac);
        self.tacs.push(tac);
        tac
    }

    /// Of later years, a procedure knows only the TACs.
    fn recorded_catch(&self, year: Year) -> Option<Lanes> {
        self.past.catch_in(year).filter(|_| year < self.past.known_until).map(Lanes::from)
    }

    /// Sets this year's TAC.
    pub fn decide(
        &mut self,
        available: AvailableData,
        perfect_information: Option<PerfectInformation>,
    ) -> Checked<Decision> {
        let (mut failed, mut at_bound) = (Mask::NONE, Mask::NONE);
        let (mut estimate, mut catchability) = perfect_information
            .map_or((None, Lanes::NAN), |perfect_information| {
                (Some(perfect_information.estimate), perfect_information.catchability)
            });
        if let Knowledge::Model(estimator) = &self.procedure.knowledge {
            let solution = search::refit(
                &**estimator,
                available,
                self.earlier.as_ref(),
                search::RestartPolicy::WhenDoubtful,
            );
            if let Some(dynamics) = estimator.dynamics().filter(|_| solution.found.any()) {
                estimate = Some(dynamics.assess_refit(available, &solution));
                let of_series = |index: usize| {
                    Some(
                        dynamics.population(available, &solution.at).catchability[index]
                            .as_ref()?
                            .in_year(self.year()),
                    )
                };
                catchability =
                    self.procedure.capabilities.catchability.and_then(of_series).unwrap_or(Lanes::NAN);
            }
            (failed, at_bound) = (!solution.found, solution.at_bound);
            self.remember(solution);
        }
        let assessment = estimate
            .as_mut()
            .map(|estimate| self.carry_forward(estimate))
            .or(failed.any().then_some(Assessment::UNKNOWN));
        failed |= assessment.map_or(Mask::NONE, |found| !found.b_ratio.is_finite());
        let steps = RefCell::default();
        let situation = Situation {
            year: self.year(),
            available,
            stock: estimate.as_ref().map(|estimate| &*estimate.stock),
            assessment,
            failed,
            catchability,
            last_tac: self.last_tac,
            batch: self.batch,
            memory: &self.memory,
            steps: self.explains.then_some(&steps),
        };
        if let Some(points) = situation.stock.filter(|_| self.explains).map(|stock| stock.reference_points())
        {
            [
                ("estimated msy", points.msy),
                ("estimated b_msy", points.b_msy),
                ("estimated f_msy", points.f_msy),
            ]
            .into_iter()
            .for_each(|(name, value)| _ = situation.show(name, value));
        }
        let advice =
            self.procedure.rule.advise(&situation).under(&["procedures", &self.procedure.name, "rule"])?;
        failed |= !advice.tac.is_finite();
        Ok(Decision {
            last_data_year: self.year() - self.procedure.data_lag,
            outcome: self.procedure.limits.apply(&advice, assessment.as_ref(), failed, self.last_tac),
            assessment: assessment.or(advice.assessment.map(|own| *own)),
            failed,
            at_bound: at_bound & !failed,
            has_high_f: estimate.as_ref().map_or(Mask::NONE, |estimate| estimate.has_high_f & !failed),
            last_tac: self.last_tac,
            steps: steps.into_inner(),
        })
    }

    fn remember(&mut self, mut solution: Solution) {
        if let Some(earlier) = &self.earlier {
            (!solution.found).assign_all(&mut solution.at, &earlier.at);
            (!solution.found).assign(&mut solution.guide, earlier.guide);
            solution.correction.iter_mut().for_each(|entry| (!solution.found).assign(entry, 0.0));
            solution.found |= earlier.found;
        }
        self.earlier = Some(solution);
    }

    /// Brings an estimate to the start of this year, by the recorded catches and then the TACs.
    fn carry_forward(&self, estimate: &mut Estimate) -> Assessment {
        for year in estimate.year..self.year() {
            let catch =
                self.recorded_catch(year).unwrap_or_else(|| self.tacs[(year - self.past.start) as usize]);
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

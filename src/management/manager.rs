//! Applies a management procedure year by year. It receives only the data up to its data lag, and never the
//! operating model's true state.

use super::limits::Limited;
use super::past::Past;
use super::procedure::{EstimationMethod, Procedure};
use super::situation::{Assessment, Situation, Step};
use crate::data::AvailableData;
use crate::estimation::{Estimate, Fit, RestartPolicy, Solution};
use crate::math::{Batch, Lanes, Mask};
use crate::population::{Conditions, Control, Controls, ReferencePoints};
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
    /// The controls in force other than the TAC.
    other_controls: Vec<Control>,
    /// Each lane's last successful fit, which is the starting point of its next fit.
    previous_fit: Option<Solution>,
    memory: RefCell<Vec<Vec<f64>>>,
    /// If true, each decision records the intermediate values of the harvest control rule.
    pub explains: bool,
}

/// The assessment, advice and limits behind one TAC.
pub struct Decision {
    pub last_data_year: Year,
    pub assessment: Option<Assessment>,
    pub failed: Mask,
    pub at_bound: Mask,
    /// The lanes in which some year's fitted catch takes nearly all of the stock.
    pub has_high_f: Mask,
    pub last_tac: Lanes,
    pub outcome: Limited,
    /// The estimated reference points, if an explanation was requested.
    pub reference_points: Option<Box<ReferencePoints>>,
    pub steps: Vec<Step>,
}

/// The information that "perfect" and shortcut estimators take from the operating model. It is a procedure's
/// only access to the true state.
pub struct PerfectInformation {
    pub estimate: Estimate,
    /// The true catchability of the series that the rule names.
    pub catchability: Lanes,
}

impl Procedure {
    /// Returns the fit for the first TAC, which is the same in every replicate that uses the recorded
    /// history.
    pub fn first_fit(&self, past: &Past) -> Option<Solution> {
        let EstimationMethod::Model(estimator) = &self.estimation_method else { return None };
        Fit::new(estimator, self.available_data(&past.recorded, past.first_decision)).map(|fit| fit.solution)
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
            other_controls: procedure.controls().to_vec(),
            previous_fit: first_fit,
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

    /// Ends the year, and returns the controls that were in force in it.
    ///
    /// An agreed TAC overrides any decision. Before the first decision, a year with a recorded catch and no
    /// agreed TAC takes that catch as its TAC.
    pub fn end_year(&mut self, decision: Option<&Decision>) -> Controls {
        let agreed = self.past.agreed.get(&self.year()).map(|&tac| tac.into());
        self.last_tac = agreed.or(decision.map(|decision| decision.outcome.tac)).unwrap_or(self.last_tac);
        let tac = agreed.or(self.recorded_catch(self.year())).unwrap_or(self.last_tac);
        self.tacs.push(tac);
        Controls { tac, others: self.other_controls.clone() }
    }

    /// Returns the catch of `year` if it was on record before the first decision. For later years, a
    /// procedure knows only the TACs.
    fn recorded_catch(&self, year: Year) -> Option<Lanes> {
        self.past.catch_in(year).filter(|_| year < self.past.known_until).map(Lanes::from)
    }

    /// Sets this year's TAC: runs the assessment, projects its estimate to the start of the year, applies
    /// the harvest control rule, and then applies the TAC limits. A lane whose fit or rule fails keeps its
    /// other controls unchanged.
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
        if let EstimationMethod::Model(estimator) = &self.procedure.estimation_method {
            let solution = estimator.fit(available, self.previous_fit.as_ref(), RestartPolicy::WhenDoubtful);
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
            self.previous_fit = Some(match &self.previous_fit {
                Some(previous) => solution.or_previous(previous),
                None => solution,
            });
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
        let advice =
            self.procedure.rule.advise(&situation).under(&["procedures", &self.procedure.name, "rule"])?;
        for value in [advice.tac].iter().chain(&advice.other_controls) {
            failed |= !value.is_finite();
        }
        for (control, &value) in self.other_controls.iter_mut().zip(&advice.other_controls) {
            (!failed).assign(&mut control.value, value);
        }
        Ok(Decision {
            last_data_year: self.year() - self.procedure.data_lag,
            outcome: self.procedure.limits.apply(&advice, assessment.as_ref(), failed, self.last_tac),
            assessment: assessment.or(advice.assessment.map(|boxed| *boxed)),
            failed,
            at_bound: at_bound & !failed,
            has_high_f: estimate.as_ref().map_or(Mask::NONE, |estimate| estimate.has_high_f & !failed),
            last_tac: self.last_tac,
            reference_points: situation
                .stock
                .filter(|_| self.explains)
                .map(|stock| Box::new(stock.reference_points())),
            steps: steps.into_inner(),
        })
    }

    /// Projects an estimate through the intermediate years to the start of this year, with the recorded
    /// catches where they are known and the TACs otherwise.
    fn carry_forward(&self, estimate: &mut Estimate) -> Assessment {
        for year in estimate.year..self.year() {
            let catch =
                self.recorded_catch(year).unwrap_or_else(|| self.tacs[(year - self.past.start) as usize]);
            estimate.stock.advance(&catch.into(), &Conditions::EXPECTED);
        }
        let biomass = estimate.stock.biomass();
        Assessment {
            biomass,
            b_ratio: biomass / estimate.stock.reference_points().b_msy,
            f_ratio: estimate.last_f_ratio,
        }
    }
}

//! Applies a management procedure year by year. It receives only the data up to its data lag, and never the
//! operating model's true state.

use super::controls::{self, Effect};
use super::limits::Limited;
use super::past::Past;
use super::procedure::{EstimationMethod, Procedure};
use super::situation::{Assessment, CatchOption, Fitted, Situation, Step, Unprojected};
use crate::data::AvailableData;
use crate::estimation::{Estimate, Estimator, Fit, RestartPolicy, Solution};
use crate::math::{Batch, Lanes, Mask};
use crate::population::{Conditions, Controls, ReferencePoints};
use crate::problem::{Checked, Under};
use crate::units::Year;
use std::cell::RefCell;

pub struct Manager<'a> {
    procedure: &'a Procedure,
    past: &'a Past,
    batch: Batch,
    /// The catch that was allowed in each projected year so far, or NaN in a year without a TAC.
    tacs: Vec<Lanes>,
    last_tac: Lanes,
    /// The value of each of the procedure's controls.
    control_values: Vec<Lanes>,
    /// The catch that was banked last year, which is negative if it was borrowed.
    banked: Lanes,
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
    pub options: Vec<CatchOption>,
    pub warning: Option<&'static str>,
}

/// The information that "perfect" and shortcut estimators take from the operating model. It is a procedure's
/// only access to the true state.
pub struct PerfectInformation {
    pub estimate: Estimate,
    /// The true catchability of the series that the rule names.
    pub catchability: Lanes,
}

/// What a year's estimation step gives the harvest control rule.
struct Estimation {
    /// The stock at the end of the data, if the procedure has an estimator and any lane has a fit.
    estimate: Option<Estimate>,
    /// The catchability of the series that the rule names.
    catchability: Lanes,
    failed: Mask,
    at_bound: Mask,
    /// The fit with its exact Hessian, if the rule needs SPiCT's forecast.
    solution: Option<Solution>,
}

impl Estimation {
    const NONE: Self = Self {
        estimate: None,
        catchability: Lanes::NAN,
        failed: Mask::NONE,
        at_bound: Mask::NONE,
        solution: None,
    };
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
            control_values: procedure.measures.iter().map(|measure| measure.initial.into()).collect(),
            banked: Lanes::ZERO,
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

    /// Ends the year, and returns its TAC and the controls that were in force in it. The TAC is NaN if there is none.
    ///
    /// An agreed TAC overrides any decision. Before the first decision, a year with a recorded catch and no
    /// agreed TAC takes that catch as its TAC, and no other control applies.
    pub fn end_year(&mut self, decision: Option<&Decision>) -> (Lanes, Controls) {
        let agreed = self.past.agreed.get(&self.year()).map(|&tac| tac.into());
        self.last_tac = agreed.or(decision.map(|decision| decision.outcome.tac)).unwrap_or(self.last_tac);
        let tac = agreed.or(self.recorded_catch(self.year())).unwrap_or(self.last_tac);
        let mut controls = Controls::from(tac);
        for (measure, &value) in self
            .procedure
            .measures
            .iter()
            .zip(&self.control_values)
            .filter(|_| self.year() >= self.past.first_decision)
        {
            controls.others.extend(measure.control(value));
        }
        if let Some(share) = self.banked_share() {
            // A debt that exceeds this year's TAC is carried on to the next year.
            let allowed = tac * (1.0 - share) + self.banked;
            (controls.tac, self.banked) = (allowed.max(0.0), tac * share + allowed.min(0.0));
        }
        self.tacs.push(controls.tac);
        if !self.procedure.sets_tac() {
            controls.tac = tac.is_finite().select(tac, f64::INFINITY);
        }
        (tac, controls)
    }

    /// Returns the share of this year's TAC that is saved for the next year, if the procedure banks or borrows.
    fn banked_share(&self) -> Option<Lanes> {
        let elapsed = u32::try_from(self.year() - self.past.first_decision).ok()?;
        self.procedure.measures.iter().zip(&self.control_values).find_map(|(measure, &value)| {
            match measure.effect {
                Effect::Banking { alternate } => {
                    Some(if alternate && elapsed % 2 == 1 { -value } else { value })
                }
                Effect::OnFishery(..) => None,
            }
        })
    }

    /// Returns the value of each control in the year that has just ended, or nothing before the first decision.
    pub fn control_values(&self) -> &[Lanes] {
        if self.year() > self.past.first_decision { &self.control_values } else { &[] }
    }

    /// Makes the first TAC start from this catch, unless the scenario gives the TAC before it.
    pub fn start_from(&mut self, last_catch: Lanes) {
        if self.procedure.starts_from_last_catch {
            self.last_tac = last_catch;
        }
    }

    /// Returns the catch of `year` if it was on record before the first decision. For later years, a
    /// procedure knows only the TACs.
    fn recorded_catch(&self, year: Year) -> Option<Lanes> {
        self.past.catch_in(year).filter(|_| year < self.past.known_until)
    }

    /// Sets this year's TAC: runs the assessment, projects its estimate to the start of the year, applies
    /// the harvest control rule, and then applies the TAC limits. A control keeps its value in a lane where the fit
    /// or its own formula fails.
    pub fn decide(
        &mut self,
        available: AvailableData,
        perfect_information: Option<PerfectInformation>,
    ) -> Checked<Decision> {
        let model = self.procedure.model();
        let Estimation { mut estimate, catchability, mut failed, at_bound, solution } =
            match (model, perfect_information) {
                (Some(model), _) => self.fit(model, available),
                (None, Some(PerfectInformation { estimate, catchability })) => {
                    Estimation { estimate: Some(estimate), catchability, ..Estimation::NONE }
                }
                (None, None) => Estimation::NONE,
            };
        let unprojected = estimate.as_ref().filter(|_| self.procedure.capabilities.makes_forecast);
        let unprojected = unprojected.map(|estimate| Unprojected {
            catches: self.intermediate_catches(estimate, available).collect(),
            estimate: estimate.clone(),
        });
        // The estimate is carried forward even for a rule that makes its own forecast. The formulas of the
        // controls read the resulting stock, and a lane in which it has no B/B_MSY counts as a failed fit.
        let assessment = estimate
            .as_mut()
            .map(|estimate| self.carry_forward(estimate, available))
            .or(failed.any().then_some(Assessment::UNKNOWN));
        failed |= assessment.map_or(Mask::NONE, |found| !found.b_ratio.is_finite());
        let steps = RefCell::default();
        let situation = Situation {
            year: self.year(),
            years_since_first: self.year() - self.past.first_decision,
            available,
            stock: estimate.as_ref().map(|estimate| &*estimate.stock),
            unprojected,
            fitted: model.zip(solution.as_ref()).map(|(estimator, solution)| Fitted { estimator, solution }),
            assessment,
            failed,
            catchability,
            last_tac: self.last_tac,
            batch: self.batch,
            memory: &self.memory,
            steps: self.explains.then_some(&steps),
        };
        let rule_key = ["procedures", &self.procedure.name, "rule"];
        let advice = self.procedure.rule.advise(&situation).under(&rule_key)?;
        let controls = controls::decide(&self.procedure.measures, &self.control_values, &advice, &situation)
            .under(&rule_key)?;
        // A rule that makes its own forecast reports the estimate that it used.
        let forecast =
            advice.assessment.as_deref().copied().filter(|_| self.procedure.capabilities.makes_forecast);
        let assessment = forecast.or(assessment);
        for (current, &value) in self.control_values.iter_mut().zip(&controls) {
            (value.is_finite() & !failed).assign(current, value);
        }
        for value in controls.iter().chain(self.procedure.sets_tac().then_some(&advice.tac)) {
            failed |= !value.is_finite();
        }
        Ok(Decision {
            last_data_year: self.year() - self.procedure.data_lag,
            outcome: match self.procedure.sets_tac() {
                true => self.procedure.limits.apply(&advice, assessment.as_ref(), failed, self.last_tac),
                false => Limited::NONE,
            },
            assessment: assessment.or(advice.assessment.map(|boxed| *boxed)),
            failed,
            at_bound: at_bound & !failed,
            has_high_f: estimate.as_ref().map_or(Mask::NONE, |estimate| estimate.has_high_f & !failed),
            last_tac: self.last_tac,
            reference_points: situation
                .stock
                .filter(|_| self.explains)
                .map(|stock| Box::new(stock.reference_points())),
            options: advice.options,
            warning: advice.warning,
            steps: steps.into_inner(),
        })
    }

    /// Fits the estimation model to the available data, starting from each lane's last successful fit.
    fn fit(&mut self, model: &dyn Estimator, available: AvailableData) -> Estimation {
        let (capabilities, mut estimation) = (&self.procedure.capabilities, Estimation::NONE);
        let mut solution = model.fit(available, self.previous_fit.as_ref(), RestartPolicy::WhenDoubtful);
        if let Some(model) = model.continuous_time().filter(|_| capabilities.needs_continuous_time) {
            solution = model.with_exact_hessian(available, solution);
            estimation.solution = Some(solution.clone());
        }
        if let Some(dynamics) = model.dynamics().filter(|_| solution.found.any()) {
            estimation.estimate = Some(dynamics.assess_refit(available, &solution));
            if let Some(index) = capabilities.catchability
                && let Some(catchability) = &dynamics.population(available, &solution.at).catchability[index]
            {
                estimation.catchability = catchability.in_year(self.year());
            }
        }
        (estimation.failed, estimation.at_bound) = (!solution.found, solution.at_bound);
        self.previous_fit = Some(match &self.previous_fit {
            Some(previous) => solution.or_previous(previous),
            None => solution,
        });
        estimation
    }

    /// Returns the catch of each year between an estimate and this year: the recorded catch where it is known, and the
    /// TAC otherwise. A year without a TAC repeats the last catch.
    fn intermediate_catches(
        &self,
        estimate: &Estimate,
        available: AvailableData,
    ) -> impl Iterator<Item = Lanes> + use<'_, 'a> {
        let last_catch = available.catch().last().copied().unwrap_or_default();
        (estimate.year..self.year()).map(move |year| {
            let catch =
                self.recorded_catch(year).unwrap_or_else(|| self.tacs[(year - self.past.start) as usize]);
            catch.is_finite().select(catch, last_catch)
        })
    }

    /// Projects an estimate through the intermediate years to the start of this year.
    fn carry_forward(&self, estimate: &mut Estimate, available: AvailableData) -> Assessment {
        for catch in self.intermediate_catches(estimate, available) {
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

//! The closed loop of a management strategy evaluation.
//!
//! In each projected year, the management procedure assesses the stock and applies its harvest control rule
//! if a TAC is due. The operating model then takes the catch, with implementation error, and advances the
//! stock, with process error. Last, it simulates the year's data, with observation error, for later
//! assessments.

use super::context::Context;
use super::draws::RandomDraws;
use super::operating_model::OperatingModel;
use super::record::{ModelRecord, YearRecord};
use super::settings::History;
use super::task::{Task, YEARS_IN_A_TASK};
use super::true_state::TrueState;
use crate::estimation::Solution;
use crate::management::{EstimationMethod, Manager, PerfectInformation, Procedure};
use crate::math::{Batch, Lanes};
use crate::noise::{Deviation, Noise};
use crate::problem::Checked;
use indexmap::IndexMap;

/// The closed loop simulation of every management procedure against every operating model.
pub struct ClosedLoop<'a> {
    pub context: Context<'a>,
    pub models: &'a [OperatingModel],
    /// The assessment error of each shortcut estimator, by name.
    shortcuts: &'a IndexMap<String, Noise>,
    /// Each procedure's first fit, which is the same in every replicate that uses the recorded history.
    first_fits: Vec<Option<Solution>>,
    /// If true, each decision records the intermediate values of its harvest control rule.
    pub explains: bool,
}

impl<'a> ClosedLoop<'a> {
    pub fn new(
        context: Context<'a>,
        models: &'a [OperatingModel],
        shortcuts: &'a IndexMap<String, Noise>,
    ) -> Self {
        let first_fits =
            context.procedures.iter().map(|procedure| procedure.first_fit(context.past)).collect();
        Self { context, models, shortcuts, first_fits, explains: false }
    }

    fn procedures_in_a_task(&self) -> usize {
        (YEARS_IN_A_TASK / self.context.horizon.years.len()).max(1)
    }

    fn tasks_of_a_model(&self) -> usize {
        self.context.procedures.len().div_ceil(self.procedures_in_a_task()).max(1)
    }

    pub fn tasks_in_a_batch(&self) -> usize {
        self.models.len() * self.tasks_of_a_model()
    }

    /// Returns task `number` of a batch. Tasks are numbered by operating model, and then by procedure.
    pub fn task(&self, batch: Batch, number: usize) -> Task {
        let (model, group) = (number / self.tasks_of_a_model(), number % self.tasks_of_a_model());
        let first = group * self.procedures_in_a_task();
        let end = self.context.procedures.len().min(first + self.procedures_in_a_task());
        Task { batch, model, procedures: first..end }
    }

    /// Runs the closed loop for each of the task's procedures, from the same initial state and with the same
    /// random draws.
    pub fn run(&self, task: Task) -> Checked<ModelRecord> {
        let (batch, model) = (task.batch, &self.models[task.model]);
        let procedures = &self.context.procedures[task.procedures.clone()];
        let shortcuts = procedures
            .iter()
            .filter(|procedure| matches!(procedure.estimation_method, EstimationMethod::Shortcut(_)));
        let years_kept = shortcuts.map(|procedure| procedure.data_lag as usize - 1).max().unwrap_or(0);
        let population = model.population(model.context(self.context), batch)?;
        let imported_past = model.imported_past(self.context.past, &population);
        let context = imported_past.as_ref().map_or(self.context, |past| Context {
            past,
            recorded: &past.recorded,
            ..model.context(self.context)
        });
        let (random_draws, true_state, history) =
            RandomDraws::initialise(model, population, context, batch, years_kept);
        let future = |(procedure, first_fit): (&Procedure, &Option<Solution>)| {
            let first_fit = first_fit.clone().filter(|_| model.history == History::Recorded);
            let mut manager = Manager::new(procedure, context.past, batch, first_fit);
            imported_past
                .iter()
                .filter_map(|past| past.recorded.catch.last())
                .for_each(|&catch| manager.start_from(catch));
            self.project(&random_draws, true_state.clone(), procedure, manager, batch)
        };
        Ok(ModelRecord {
            reference_points: true_state.stock.reference_points(),
            changed: random_draws.changed_reference_points(&true_state),
            fleets: model.fleets.clone(),
            history,
            futures: procedures
                .iter()
                .zip(&self.first_fits[task.procedures.clone()])
                .map(future)
                .collect::<Checked<_>>()?,
            task,
        })
    }

    /// Runs the closed loop for one procedure, and returns a record of each projected year.
    fn project(
        &self,
        random_draws: &RandomDraws,
        mut true_state: TrueState,
        procedure: &Procedure,
        mut manager: Manager,
        batch: Batch,
    ) -> Checked<Vec<YearRecord>> {
        manager.explains = self.explains;
        let (lag, errors) = (procedure.data_lag, self.assessment_errors(procedure, batch));
        let mut future = Vec::with_capacity(self.context.horizon.years.len());
        for (elapsed, year) in self.context.horizon.years.clone().enumerate() {
            random_draws.start_year(&mut true_state);
            let decision = manager
                .is_due()
                .then(|| {
                    let perfect_information = match procedure.estimation_method {
                        EstimationMethod::Perfect => Some(true_state.perfect(lag)),
                        EstimationMethod::Shortcut(_) => Some(true_state.shortcut(lag, &errors[elapsed])),
                        EstimationMethod::Model(_) | EstimationMethod::None => None,
                    };
                    let perfect_information = perfect_information.map(|estimate| PerfectInformation {
                        estimate,
                        catchability: random_draws.catchability(procedure.catchability(), year),
                    });
                    manager
                        .decide(procedure.available_data(&true_state.observations, year), perfect_information)
                })
                .transpose()?;
            let (assessed_f_ratio, assessed_biomass) = (
                true_state.f_ratio(lag),
                decision.as_ref().map_or(Lanes::NAN, |_| procedure.estimand(&*true_state.stock)),
            );
            let (tac, controls) = manager.end_year(decision.as_ref());
            let fishing_year = random_draws.fish(&mut true_state, controls);
            let reported_catch = random_draws.report_catch(&mut true_state, &fishing_year);
            let indices = random_draws.observe(&mut true_state, &fishing_year, reported_catch);
            future.push(YearRecord {
                stock: fishing_year.stock,
                spawning_biomass: fishing_year.harvest.spawning_biomass,
                f_bar: fishing_year.harvest.f_bar,
                tac,
                shortfall: fishing_year.shortfall,
                fleets: fishing_year.harvest.fleets,
                controls: manager.control_values().to_vec(),
                reported_catch,
                indices,
                decision,
                assessed_f_ratio,
                assessed_biomass,
            });
        }
        Ok(future)
    }

    /// Draws a shortcut estimator's error for each projected year. The list is empty for any other
    /// estimator.
    fn assessment_errors(&self, procedure: &Procedure, batch: Batch) -> Vec<Deviation> {
        match &procedure.estimation_method {
            EstimationMethod::Shortcut(name) => self.shortcuts[name].draw(batch.streams("assessment")),
            _ => Vec::new(),
        }
    }
}

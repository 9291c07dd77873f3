//! Observe, estimate, decide, implement, grow.

use super::operating_model::{Context, OperatingModel};
use super::record::{ModelRecord, YearRecord};
use super::settings::History;
use super::world::{Fate, World};
use crate::estimation::Solution;
use crate::management::{Knowledge, Manager, Procedure, Told};
use crate::math::Batch;
use crate::noise::{Deviation, Noise};
use crate::problem::Checked;
use crate::units::Year;
use indexmap::IndexMap;
use std::ops::Range;

pub struct ClosedLoop<'a> {
    pub context: Context<'a>,
    pub models: &'a [OperatingModel],
    /// The error of each shortcut estimator.
    shortcuts: &'a IndexMap<String, Noise>,
    /// Each procedure's first fit, which is the same in every replicate that sees the real history.
    first_fits: Vec<Option<Solution>>,
    /// Whether each decision comes with its steps.
    pub explains: bool,
}

/// A task holds the records of about this many procedure-years, which take a few kilobytes each.
pub const YEARS_IN_A_TASK: usize = 1000;

/// A unit of work: one batch of replicates of one operating model, under some consecutive procedures.
#[derive(Clone, Debug)]
pub struct Task {
    pub batch: Batch,
    pub model: usize,
    pub procedures: Range<usize>,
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

    /// The tasks of a batch are numbered by operating model, and then by procedure.
    pub fn task(&self, batch: Batch, number: usize) -> Task {
        let (model, group) = (number / self.tasks_of_a_model(), number % self.tasks_of_a_model());
        let first = group * self.procedures_in_a_task();
        let end = self.context.procedures.len().min(first + self.procedures_in_a_task());
        Task { batch, model, procedures: first..end }
    }

    pub fn run(&self, task: Task) -> Checked<ModelRecord> {
        let (batch, model) = (task.batch, &self.models[task.model]);
        let procedures = &self.context.procedures[task.procedures.clone()];
        let shortcuts =
            procedures.iter().filter(|procedure| matches!(procedure.knowledge, Knowledge::Shortcut(_)));
        let memory = shortcuts.map(|procedure| procedure.data_lag as usize - 1).max().unwrap_or(0);
        let (fate, world, history) = Fate::begin(model, self.context, batch, memory)?;
        let future = |(procedure, first_fit): (&Procedure, &Option<Solution>)| {
            let first_fit = first_fit.clone().filter(|_| model.history == History::Recorded);
            self.project(&fate, world.clone(), procedure, first_fit, batch)
        };
        Ok(ModelRecord {
            reference_points: world.reference_points(),
            changed: fate.changed(&world),
            history,
            futures: procedures
                .iter()
                .zip(&self.first_fits[task.procedures.clone()])
                .map(future)
                .collect::<Checked<_>>()?,
            task,
        })
    }

    fn project(
        &self,
        fate: &Fate,
        mut world: World,
        procedure: &Procedure,
        first_fit: Option<Solution>,
        batch: Batch,
    ) -> Checked<Vec<YearRecord>> {
        let mut manager = Manager::new(procedure, self.context.past, batch, first_fit);
        manager.explains = self.explains;
        let (lag, errors) = (procedure.data_lag, self.assessment_errors(procedure, batch));
        let mut live_through = |(elapsed, year): (usize, Year)| {
            fate.start_year(&mut world);
            let decision = manager
                .is_due()
                .then(|| {
                    let told = match procedure.knowledge {
                        Knowledge::Perfect => Some(world.perfect(lag)),
                        Knowledge::Shortcut(_) => Some(world.shortcut(lag, &errors[elapsed])),
                        Knowledge::Model(_) | Knowledge::None => None,
                    };
                    let told = told.map(|estimate| Told {
                        estimate,
                        catchability: fate.catchability(procedure.catchability(), year),
                    });
                    manager.decide(procedure.sees(&world.observations, year), told)
                })
                .transpose()?;
            let (assessed_f_ratio, assessed_biomass) =
                (world.f_ratio(lag), world.biomass(decision.is_some() && procedure.sees_exploitable()));
            let tac = manager.tac(decision.as_ref());
            let season = fate.fish(&mut world, tac);
            let reported_catch = fate.report_catch(&mut world, &season);
            let indices = fate.observe(&mut world, &season, reported_catch);
            Ok(YearRecord {
                stock: season.stock,
                tac,
                shortfall: season.shortfall,
                reported_catch,
                indices,
                decision,
                assessed_f_ratio,
                assessed_biomass,
            })
        };
        let mut future = Vec::with_capacity(self.context.horizon.years.len());
        for year in self.context.horizon.years.clone().enumerate() {
            future.push(live_through(year)?);
        }
        Ok(future)
    }

    fn assessment_errors(&self, procedure: &Procedure, batch: Batch) -> Vec<Deviation> {
        match &procedure.knowledge {
            Knowledge::Shortcut(name) => self.shortcuts[name].draw(batch.streams("assessment")),
            _ => Vec::new(),
        }
    }
}

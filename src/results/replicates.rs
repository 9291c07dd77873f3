//! The tables by replicate. They can have millions of rows, so each batch formats its rows separately. Rows
//! are ordered by replicate first, so extra replicates only add rows at the end.

use super::cells::{Cell, Name, row};
use super::tables::{Assessment, ControlValue, FleetCatch, Observed, Table, Trajectory, TrueReferencePoints};
use crate::estimation::Status;
use crate::population::ReferencePoints;
use crate::simulation::{ClosedLoop, ModelRecord, Task, YearRecord};

/// Each table's file and header. The tables after the first `ALWAYS_WRITTEN` are written only if they have rows.
pub const TABLES: [(&str, &str); 6] = [
    (
        TrueReferencePoints::FILE,
        "operating_model,replicate,msy,b_msy,f_msy,b_unfished,change_year,msy_after,b_msy_after,f_msy_after,b_unfished_after\n",
    ),
    (Trajectory::FILE, "operating_model,procedure,replicate,year,biomass,b_ratio,f,f_ratio,catch,tac\n"),
    (Observed::FILE, "operating_model,procedure,replicate,series,year,age,expected,observed,length\n"),
    (
        Assessment::FILE,
        "operating_model,procedure,replicate,year,last_data_year,status,true_biomass,estimated_biomass,true_b_ratio,estimated_b_ratio,true_f_ratio,estimated_f_ratio,advice,limit\n",
    ),
    (FleetCatch::FILE, "operating_model,procedure,replicate,year,fleet,catch,landings,f\n"),
    (ControlValue::FILE, "operating_model,procedure,replicate,year,control,value\n"),
];

const ALWAYS_WRITTEN: usize = 4;

pub struct Formatter {
    /// The number of replicates that are written, counted from the first.
    replicates: usize,
    models: Vec<Name>,
    misreporting: Vec<bool>,
    /// The names of each operating model's fleets.
    fleets: Vec<Vec<Name>>,
    procedures: Vec<Name>,
    /// The names of each procedure's controls.
    controls: Vec<Vec<Name>>,
    indices: Vec<SeriesLabel>,
}

struct SeriesLabel {
    name: Name,
    age: Option<i32>,
    length: Option<f64>,
}

/// The operating model, procedure and replicate whose rows are being written.
#[derive(Clone, Copy)]
struct Run<'a> {
    model: &'a Name,
    procedure: &'a Name,
    replicate: i32,
    lane: usize,
}

impl Formatter {
    pub fn new(closed_loop: &ClosedLoop, replicates: usize) -> Self {
        let ClosedLoop { context, models, .. } = closed_loop;
        Self {
            replicates,
            models: models.iter().map(|model| Name::new(&model.name)).collect(),
            misreporting: models.iter().map(|model| model.misreports_catch()).collect(),
            fleets: models
                .iter()
                .map(|model| model.fleets.iter().map(|name| Name::new(name)).collect())
                .collect(),
            controls: context
                .procedures
                .iter()
                .map(|procedure| procedure.control_names().map(Name::new).collect())
                .collect(),
            procedures: context.procedures.iter().map(|procedure| Name::new(&procedure.name)).collect(),
            indices: context
                .data
                .indices
                .iter()
                .map(|index| SeriesLabel {
                    name: Name::new(&index.name),
                    age: index.age().map(|age| age as i32),
                    length: index.length(),
                })
                .collect(),
        }
    }

    /// Formats a task's rows for the replicates that are written.
    pub fn rows(&self, record: &ModelRecord) -> Rows {
        let Task { batch, model, procedures } = &record.task;
        let (name, misreports) = (&self.models[*model], self.misreporting[*model]);
        let years: usize = record.futures.iter().map(Vec::len).sum();
        let of_lane = |lane: usize| {
            let mut tables = [0, 160, 80, 80, 0, 0].map(|bytes| Vec::with_capacity(bytes * years));
            let [references, trajectories, observations, assessments, fleets, controls] = &mut tables;
            let replicate = batch.replicate(lane) as i32 + 1;
            if procedures.start == 0 {
                reference_row(references, name, replicate, record, lane);
            }
            for (future, procedure) in record.futures.iter().zip(procedures.clone()) {
                let run = Run { model: name, procedure: &self.procedures[procedure], replicate, lane };
                for year in future {
                    run.trajectory_row(trajectories, year);
                    run.observation_rows(observations, year, &self.indices, misreports);
                    run.assessment_row(assessments, year);
                    run.fleet_rows(fleets, year, &self.fleets[*model]);
                    run.control_rows(controls, year, &self.controls[procedure]);
                }
            }
            // A large study holds the rows of thousands of tasks until their batch ends.
            tables.iter_mut().for_each(Vec::shrink_to_fit);
            tables
        };
        Rows((0..batch.size.min(self.replicates.saturating_sub(batch.first))).map(of_lane).collect())
    }
}

/// The rows of one task: for each replicate, its text in each of `TABLES`.
pub struct Rows(Vec<[Vec<u8>; TABLES.len()]>);

/// Returns the text that a batch adds to one of `TABLES`, in pieces of about a megabyte. `tasks` must be in
/// order.
pub fn text_of_batch(tasks: &[Rows], table: usize) -> impl Iterator<Item = Vec<u8>> {
    let replicates = tasks.first().map_or(0, |rows| rows.0.len());
    let mut parts = (0..replicates)
        .flat_map(move |lane| tasks.iter().map(move |rows| &rows.0[lane][table]))
        .filter(move |part| table < ALWAYS_WRITTEN || !part.is_empty());
    std::iter::from_fn(move || {
        let mut piece = parts.next()?.clone();
        while let Some(part) = (piece.len() < 1 << 20).then(|| parts.next()).flatten() {
            piece.extend_from_slice(part);
        }
        Some(piece)
    })
}

fn reference_row(table: &mut Vec<u8>, name: &Name, replicate: i32, model: &ModelRecord, lane: usize) {
    let values = |points: &ReferencePoints| {
        [points.msy[lane], points.b_msy[lane], points.f_msy[lane], points.b_unfished[lane]]
    };
    let [msy, b_msy, f_msy, b_unfished] = values(&model.reference_points);
    let after = model.changed.as_ref().map_or([f64::NAN; 4], |(_, points)| values(points));
    let year = model.changed.as_ref().map(|&(year, _)| year);
    row!(table, name, replicate, msy, b_msy, f_msy, b_unfished, year, after[0], after[1], after[2], after[3]);
}

impl Run<'_> {
    fn trajectory_row(self, table: &mut Vec<u8>, YearRecord { stock, tac, .. }: &YearRecord) {
        let Self { model, procedure, replicate, lane } = self;
        row!(
            table,
            model,
            procedure,
            replicate,
            stock.year,
            stock.biomass[lane],
            stock.b_ratio[lane],
            stock.f[lane],
            stock.f_ratio[lane],
            stock.catch[lane],
            tac[lane]
        );
    }

    fn fleet_rows(self, table: &mut Vec<u8>, year: &YearRecord, names: &[Name]) {
        let Self { model, procedure, replicate, lane } = self;
        for (fleet, name) in year.fleets.iter().zip(names) {
            row!(
                table,
                model,
                procedure,
                replicate,
                year.stock.year,
                name,
                fleet.catch[lane],
                fleet.landings[lane],
                fleet.f[lane]
            );
        }
    }

    fn control_rows(self, table: &mut Vec<u8>, year: &YearRecord, names: &[Name]) {
        let Self { model, procedure, replicate, lane } = self;
        for (value, name) in year.controls.iter().zip(names).filter(|(value, _)| value[lane].is_finite()) {
            row!(table, model, procedure, replicate, year.stock.year, name, value[lane]);
        }
    }

    fn observation_rows(
        self,
        table: &mut Vec<u8>,
        year: &YearRecord,
        names: &[SeriesLabel],
        misreports: bool,
    ) {
        let Self { model, procedure, replicate, lane } = self;
        for index in year.indices.iter().filter(|index| !index.observed[lane].is_nan()) {
            row!(
                table,
                model,
                procedure,
                replicate,
                names[index.index].name,
                year.stock.year,
                names[index.index].age,
                index.expected[lane],
                index.observed[lane],
                names[index.index].length
            );
        }
        if misreports {
            row!(
                table,
                model,
                procedure,
                replicate,
                "catch",
                year.stock.year,
                "",
                year.stock.catch[lane],
                year.reported_catch[lane],
                ""
            );
        }
    }

    fn assessment_row(self, table: &mut Vec<u8>, year: &YearRecord) {
        let Self { model, procedure, replicate, lane } = self;
        let Some(decision) = &year.decision else { return };
        let Some(estimate) = &decision.assessment else { return };
        if !(estimate.is_known() | decision.failed).holds(lane) {
            return;
        }
        let status = Status::of(!decision.failed, decision.at_bound, lane);
        let estimated = |value: f64| (status != Status::Failed).then_some(value);
        row!(
            table,
            model,
            procedure,
            replicate,
            year.stock.year,
            decision.last_data_year,
            status.name(),
            year.assessed_biomass[lane],
            estimated(estimate.biomass[lane]),
            year.stock.b_ratio[lane],
            estimated(estimate.b_ratio[lane]),
            year.assessed_f_ratio[lane],
            estimated(estimate.f_ratio[lane]),
            decision.outcome.advice[lane],
            decision.outcome.limit(lane),
        );
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_header_names_the_fields_of_its_row_type() {
        for (file, header) in super::TABLES {
            let names: Vec<String> =
                crate::results::tables::columns(file).into_iter().map(|column| column.name).collect();
            assert_eq!(names.join(",") + "\n", header);
        }
    }
}

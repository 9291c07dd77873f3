//! Estimates of a run's peak memory and disk use, from the sizes that its scenario declares.
//!
//! The sizes of rows and records are typical values, rounded up. `docs/performance.md` compares the estimates
//! with measurements.

use super::capacity::{free_disk_space, memory_limit};
use super::journal::batches_by_chunk;
use super::prepare::Prepared;
use crate::error::Result;
use crate::management::EstimationMethod;
use crate::math::{LANES, Lanes};
use crate::metrics::{FAN_BYTES, FAN_REPLICATES, Metric};
use crate::problem::Problem;
use crate::scenario::{Detail, Differences, Plan};
use crate::simulation::YEARS_IN_A_TASK;
use crate::units::in_bytes;
use std::path::Path;

const LANE_BYTES: f64 = size_of::<Lanes>() as f64;
/// The memory of the program with a small scenario.
const BASE_MEMORY: f64 = 25e6;
/// The bytes of one number in a table, including its separator.
const NUMBER_BYTES: f64 = 19.0;
/// The bytes of the tables and figures of one fit.
const FIT_BYTES: f64 = 200e3;
/// The size of a Parquet table, as a share of its size as CSV.
const PARQUET_SHARE: f64 = 0.3;

/// The bytes that one part of a run needs, and advice on how to reduce them.
struct Need {
    bytes: f64,
    purpose: &'static str,
    key: Vec<String>,
    fix: &'static str,
}

impl Need {
    fn new(bytes: f64, purpose: &'static str, key: &[&str], fix: &'static str) -> Self {
        Self { bytes, purpose, key: key.iter().map(|&part| part.into()).collect(), fix }
    }
}

#[derive(Default)]
pub struct Footprint {
    memory: Vec<Need>,
    /// The files that stay in the result folder.
    result: Vec<Need>,
    /// The chunks, which are deleted when the run ends.
    temporary: Vec<Need>,
}

fn total<'a>(needs: impl IntoIterator<Item = &'a Need>) -> f64 {
    needs.into_iter().map(|need| need.bytes).sum()
}

fn mean_length<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> f64 {
    let count = names.len().max(1) as f64;
    names.map(String::len).sum::<usize>() as f64 / count
}

/// The sizes of the closed loop. A cell is one operating model under one procedure.
struct LoopSize {
    models: f64,
    procedures: f64,
    cells: f64,
    /// The number of cells, including those of the pooled operating models.
    reported_cells: f64,
    years: f64,
    replicates: f64,
    chunks: f64,
    /// The length of the two names that start a row.
    names: f64,
    /// The mean number of series that an operating model observes each year.
    series: f64,
}

impl LoopSize {
    fn of(plan: &Plan, prepared: &Prepared) -> Self {
        let (models, procedures) = (prepared.models.len() as f64, plan.procedures.len() as f64);
        let series: usize = prepared.models.iter().map(|model| model.projected_series()).sum();
        Self {
            models,
            procedures,
            cells: models * procedures,
            reported_cells: (models + f64::from(models > 1.0)) * procedures,
            years: plan.horizon.years.len() as f64,
            replicates: plan.horizon.replicates as f64,
            chunks: batches_by_chunk(plan.horizon.replicates).len() as f64,
            names: mean_length(plan.settings.operating_models.keys())
                + mean_length(plan.settings.procedures.keys())
                + 2.0,
            series: series as f64 / models,
        }
    }
}

impl Footprint {
    /// Estimates the memory and disk use of a run. `threads` is the number of tasks that run at once.
    pub fn of(plan: &Plan, prepared: &Prepared, threads: usize) -> Self {
        let mut footprint = Self::default();
        let fits = FIT_BYTES * prepared.fits.len() as f64;
        footprint.result.push(Need::new(
            fits,
            "the fits and their figures",
            &["estimators"],
            "use fewer estimators",
        ));
        footprint.add_analyses(plan, prepared);
        footprint.add_projections(plan, prepared, threads as f64);
        if let Some(sampling) = &prepared.sampling {
            let (rows, fix) =
                (sampling.expected_rows(), "use fewer `subdivisions` or `steps`, or Poisson counts");
            footprint.memory.push(Need::new(rows * 200.0, "the simulated samples", &["sampling"], fix));
            footprint.result.push(Need::new(rows * 30.0, "the simulated samples", &["sampling"], fix));
        }
        if !prepared.models.is_empty() {
            let loop_size = LoopSize::of(plan, prepared);
            footprint.add_closed_loop(plan, &loop_size, threads as f64);
            footprint.add_tables(plan, &loop_size);
        }
        footprint
    }

    fn add_analyses(&mut self, plan: &Plan, prepared: &Prepared) {
        for (name, analysis) in &prepared.analyses {
            let fit = &prepared.fits[&plan.settings.uncertainty[name].estimator];
            let (refits, parameters) = (analysis.refits() as f64, fit.estimator.parameters().len() as f64);
            let stored = refits * 8.0 * (3.0 * parameters + analysis.quantities() as f64);
            let rows = if plan.settings.output.detail == Detail::Full {
                analysis.leading_quantities(fit)
            } else {
                0
            };
            let draws = refits * rows as f64 * (name.len() as f64 + 45.0);
            let (key, fix) =
                (["uncertainty", name, "replicates"], "use fewer `replicates`, or list fewer `quantities`");
            // The table of draws is copied as its stage is stored.
            self.memory.push(Need::new(stored + 5.0 * draws, "a bootstrap's refits", &key, fix));
            self.temporary.push(Need::new(stored + draws, "a bootstrap's refits", &key, fix));
            self.result.push(Need::new(
                draws + 400.0 * analysis.quantities() as f64,
                "a bootstrap's draws",
                &key,
                fix,
            ));
        }
    }

    fn add_projections(&mut self, plan: &Plan, prepared: &Prepared, threads: f64) {
        for (name, projection) in &prepared.projections {
            let origin = &plan.projection_origins[name];
            let batches = projection
                .size(origin.analysis.as_ref().map(|name| prepared.analyses[name].draws()))
                .div_ceil(LANES) as f64;
            let (years, options) = (projection.years.len() as f64, projection.choices.len() as f64);
            let stock = prepared.fits[&origin.estimator].all("numbers").count() as f64 * 2.0 + 30.0;
            let replicates = batches * LANE_BYTES * (stock + years * (4.0 + 6.0 * threads.min(options)));
            let (key, fix) = (["projections", name], "use fewer `replicates`, `years` or options");
            self.memory.push(Need::new(replicates + options * years * 6000.0, "a projection", &key, fix));
            self.result.push(Need::new(options * years * 1000.0, "a projection's tables", &key, fix));
        }
    }

    fn add_closed_loop(&mut self, plan: &Plan, loop_size: &LoopSize, threads: f64) {
        let &LoopSize { models, procedures, cells, years, replicates, chunks, series, .. } = loop_size;
        let window = |metric: &Metric| metric.window() as f64;
        let sums: f64 = plan.metrics.iter().map(|metric| metric.sums() as f64).sum();
        let split = "split the operating models or the procedures among several scenarios";
        let in_a_task = (procedures * years).min(years.max(YEARS_IN_A_TASK as f64));
        let recorded = plan.data.catch.len() as f64;
        let task =
            in_a_task * (4e3 + 600.0 * series) + (recorded + years) * LANE_BYTES * (20.0 + 12.0 * series);
        self.memory.push(Need::new(
            threads * task,
            "the threads of the closed loop",
            &["simulation", "years"],
            "use fewer --threads, or fewer years",
        ));
        let per_cell = years * 3e3 + sums * 500.0;
        self.memory.push(Need::new(
            cells * per_cell,
            "the sums of each operating model and procedure",
            &["procedures"],
            split,
        ));
        let groups = chunks * replicates.min(LANES as f64);
        let compared =
            if plan.settings.differences() == Differences::All { plan.metrics.len() as f64 } else { 0.0 };
        let errors = procedures * groups * 8.0 * (compared + if models > 1.0 { sums } else { 0.0 });
        self.memory.push(Need::new(errors, "the Monte Carlo errors", &["procedures"], split));
        let history = models * recorded.max(years) * replicates.min(FAN_REPLICATES as f64) * FAN_BYTES as f64;
        self.memory.push(Need::new(
            history.min(40e6) + models * recorded * 1500.0,
            "the fan charts",
            &["operating_models"],
            split,
        ));
        for metric in plan.metrics.iter().filter(|metric| metric.is_a_quantile()) {
            let (values, key) = (8.0 * window(metric) * replicates, ["metrics", &metric.name]);
            let fix = "shorten its `years`, use a mean or a threshold, or use fewer replicates";
            let kept = if models > 1.0 { cells + 2.0 * models } else { 3.0 };
            self.memory.push(Need::new(
                kept * values + 3.0 * cells * values / chunks,
                "the values of a quantile",
                &key,
                fix,
            ));
            self.temporary.push(Need::new(cells * values, "the values of a quantile", &key, fix));
        }
        let fans =
            (cells * years + models * recorded) * replicates.min(FAN_REPLICATES as f64) * FAN_BYTES as f64;
        let chunk = cells * (years * 352.0 + sums * 70.0);
        self.temporary.push(Need::new(
            fans + chunks * chunk,
            "the closed loop's chunks",
            &["procedures"],
            split,
        ));
    }

    /// Adds a table, given its size as CSV. A Parquet table is converted from a temporary CSV file.
    fn add_table_by_replicate(&mut self, plan: &Plan, csv: Need) {
        if plan.settings.output.is_parquet() {
            self.result.push(Need { bytes: PARQUET_SHARE * csv.bytes, key: csv.key.clone(), ..csv });
            self.temporary.push(csv);
        } else {
            self.result.push(csv);
        }
    }

    fn add_tables(&mut self, plan: &Plan, loop_size: &LoopSize) {
        let &LoopSize { models, procedures, cells, reported_cells, years, replicates, names, series, .. } =
            loop_size;
        let estimating = plan
            .procedures
            .iter()
            .filter(|procedure| !matches!(procedure.estimation_method, EstimationMethod::None));
        let assessments: f64 =
            estimating.map(|procedure| (years / f64::from(procedure.interval)).ceil()).sum();
        let label = names + replicates.to_string().len() as f64 + 6.0;
        let per_replicate =
            cells * years * (label + 5.5 * NUMBER_BYTES + series * (label + 8.0 + 2.0 * NUMBER_BYTES))
                + models * (assessments * (label + 20.0 + 7.0 * NUMBER_BYTES) + label + 4.0 * NUMBER_BYTES);
        let (written, key) = (plan.written_replicates() as f64, ["simulation", "replicates"]);
        let fix = "keep only the first replicates with `output.replicates = 100`, or none with `output.detail = \"summary\"`";
        self.add_table_by_replicate(
            plan,
            Need::new(written * per_replicate, "the tables by replicate", &key, fix),
        );
        let in_a_batch = written.min(LANES as f64) * per_replicate;
        self.memory.push(Need::new(
            2.0 * in_a_batch,
            "the rows of 16 replicates",
            &["output"],
            "set `output.replicates` below 16, or `output.detail = \"summary\"`",
        ));
        let metrics = plan.metrics.len() as f64;
        let others =
            if plan.settings.differences() == Differences::All { 0.5 * (procedures - 1.0) } else { 1.0 };
        let differences = reported_cells * others * metrics * (1.5 * names + 15.0 + 1.5 * NUMBER_BYTES);
        let fix = "set `output.differences = \"first\"`";
        self.result.push(Need::new(differences, "the differences between procedures", &["procedures"], fix));
        self.memory.push(Need::new(
            3.0 * differences,
            "the differences between procedures",
            &["procedures"],
            fix,
        ));
        let yearly = reported_cells * years * (8.0 * names + 640.0)
            + (models + 1.0)
                * (assessments * 10.0 * (names + 70.0)
                    + plan.data.catch.len() as f64 * 4.0 * (names + 110.0));
        let summaries = reported_cells * metrics * (names + 50.0);
        let has_report = plan.settings.output.report.unwrap_or(true);
        let report = if has_report { reported_cells.min(440.0) * (15e3 + 1e3 * years) } else { 0.0 };
        let split = "split the operating models or the procedures among several scenarios";
        self.result.push(Need::new(
            yearly + summaries + report,
            "the summary tables and the report",
            &["procedures"],
            split,
        ));
        self.memory.push(Need::new(
            8.0 * (summaries + report),
            "the summary tables and the report",
            &["procedures"],
            split,
        ));
    }

    /// Returns the estimated peak memory in bytes. The stages run one after another, but freed memory is not
    /// always returned to the system, so their needs are summed.
    pub fn peak_memory(&self) -> f64 {
        BASE_MEMORY + total(&self.memory)
    }

    pub fn result_size(&self) -> f64 {
        total(&self.result)
    }

    pub fn peak_disk(&self) -> f64 {
        total(self.result.iter().chain(&self.temporary))
    }

    /// Returns a problem if the estimated peak memory is above this machine's limit.
    pub fn memory_shortage(&self) -> Option<Problem> {
        let limit = memory_limit().filter(|limit| self.peak_memory() > limit.bytes as f64)?;
        let message = format!(
            "this run needs about {} of memory, but {} is {}",
            in_bytes(self.peak_memory()),
            limit.source,
            in_bytes(limit.bytes as f64)
        );
        shortage(message, &self.memory)
    }

    /// Returns a problem if the run would not fit on the disk that holds `out`. The run writes `share` times
    /// the whole result.
    pub fn disk_shortage(&self, out: &Path, share: f64) -> Option<Problem> {
        let free = free_disk_space(out).filter(|&free| share * self.peak_disk() > free as f64)?;
        let message = format!(
            "this run would write about {} to {}, but that disk has only {} free",
            in_bytes(share * self.peak_disk()),
            out.display(),
            in_bytes(free as f64)
        );
        shortage(message, self.result.iter().chain(&self.temporary))
    }

    pub fn check(&self, plan: &Plan, out: Option<&Path>, share: f64) -> Result<()> {
        let problem = out.and_then(|out| self.disk_shortage(out, share)).or_else(|| self.memory_shortage());
        problem.map_or(Ok(()), |problem| Err(plan.locate(problem)))
    }
}

/// Returns a problem that points at the scenario key of the largest need.
fn shortage<'a>(message: String, needs: impl IntoIterator<Item = &'a Need>) -> Option<Problem> {
    let Need { purpose, key, fix, .. } = needs.into_iter().max_by(|a, b| a.bytes.total_cmp(&b.bytes))?;
    let problem = Problem::new(format!("{message}. The largest part is for {purpose}"), *fix);
    Some(Problem { key: crate::problem::Key(key.clone()), ..problem })
}

//! `mse check`.

use super::options::{Input, Machine, Voice};
use super::terminal::wrapped;
use crate::error::Result;
use crate::management::EstimationMethod;
use crate::results::tables::Warning;
use crate::study::{CpuTime, Footprint, Observer, Study, cpu_time};
use crate::units::{counted, in_bytes, in_seconds, plural};
use serde_json::json;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    voice: Voice,
}

pub fn check(Arguments { input, machine, voice }: &Arguments) -> Result<()> {
    let (progress, scenario) = (voice.reporter(), input.load()?);
    let (study, cost) = machine.options().on_threads(|| {
        let study = Study::checked(&scenario, &progress)?;
        Cost::of(&study).map(|cost| (study, cost))
    })?;
    let (title, steps, mut warnings) = (&study.plan.title, steps(&study), study.prepared.warnings.clone());
    // The run may be meant for another machine, so a lack of memory or disk space is only a warning here.
    let shortages =
        [cost.footprint.disk_shortage(&input.default_out(&scenario), 1.0), cost.footprint.memory_shortage()];
    warnings.extend(shortages.into_iter().flatten().map(|problem| Warning {
        subject: problem.key.to_string(),
        message: format!("{}. `mse run` would refuse it here: {}.", problem.message, problem.fix),
    }));
    warnings.iter().for_each(|warning| progress.warn(warning));
    let lines: String = steps.iter().map(|step| wrapped(&format!("- {step}"))).collect();
    voice.print_summary(
        || {
            Ok(wrapped(&format!("{title}: the scenario is valid. A run would:"))
                + &lines
                + &cost.text(&study))
        },
        || Ok(json!({ "title": title, "steps": steps, "warnings": warnings, "estimates": cost.json() })),
    )
}

/// The estimated time, memory and disk use of one plain run.
struct Cost {
    footprint: Footprint,
    time: CpuTime,
    threads: usize,
}

impl Cost {
    fn of(Study { plan, prepared, .. }: &Study) -> Result<Self> {
        let threads = rayon::current_num_threads();
        let footprint = Footprint::of(plan, prepared, threads);
        Ok(Self { time: cpu_time(plan, prepared, footprint.peak_disk())?, footprint, threads })
    }

    fn text(&self, study: &Study) -> String {
        let Self { footprint, time, threads } = self;
        let mut lines = vec![
            format!(
                "- time: about {} on {}{}",
                in_seconds(time.seconds / *threads as f64),
                plural(*threads, "thread"),
                if time.not_timed.is_empty() {
                    String::new()
                } else {
                    format!(", not counting {}", time.not_timed.join(" or "))
                }
            ),
            format!("- peak memory: about {}", in_bytes(footprint.peak_memory())),
            format!(
                "- disk: about {} for the result, and {} while it runs",
                in_bytes(footprint.result_size()),
                in_bytes(footprint.peak_disk())
            ),
        ];
        if study.cases > 0 {
            let sweep = in_seconds(time.seconds * study.cases as f64 / *threads as f64);
            lines.push(format!("- under `mse sweep`: about {sweep}, if each case costs as much as this run"));
        }
        wrapped("Estimates for this machine:") + &lines.iter().map(|line| wrapped(line)).collect::<String>()
    }

    fn json(&self) -> serde_json::Value {
        json!({
            "cpu_seconds": self.time.seconds,
            "seconds": self.time.seconds / self.threads as f64,
            "threads": self.threads,
            "not_timed": self.time.not_timed,
            "peak_memory_bytes": self.footprint.peak_memory() as u64,
            "result_bytes": self.footprint.result_size() as u64,
            "peak_disk_bytes": self.footprint.peak_disk() as u64,
        })
    }
}

/// Returns a description of each step that a run would take.
fn steps(Study { plan, prepared, cases, .. }: &Study) -> Vec<String> {
    let (data, horizon) = (&plan.data, &plan.horizon);
    let mut steps = Vec::new();
    if !data.catch.is_empty() {
        let indices: String = data
            .indices
            .chunk_by(|a, b| a.name == b.name)
            .map(|source| {
                format!(
                    ", {} values of {}",
                    source.iter().map(|index| index.records.len()).sum::<usize>(),
                    source[0].name
                )
            })
            .collect();
        steps.push(format!("read the catches of {} to {}{indices}", data.first_year, data.next_year() - 1));
    }
    steps.extend(
        prepared.fits.iter().map(|(name, fit)| format!("fit {name} ({} parameters)", fit.fitted_parameters)),
    );
    steps.extend(
        prepared.analyses.iter().map(|(name, analysis)| format!("run {name}: {}", analysis.describe())),
    );
    steps.extend(prepared.projections.iter().map(|(name, projection)| {
        format!("project {name}: {} options to {}", projection.choices.len(), projection.years.end - 1)
    }));
    steps.extend(
        plan.settings
            .sampling
            .iter()
            .map(|sampling| format!("simulate samples of {}", sampling.operating_model)),
    );
    if !plan.procedures.is_empty() {
        let names = |names: Vec<&str>| names.join(", ");
        let runs = prepared.models.len() * horizon.replicates;
        let fitted = plan
            .procedures
            .iter()
            .filter(|procedure| matches!(procedure.estimation_method, EstimationMethod::Model(_)));
        let fits: usize = fitted
            .map(|procedure| {
                (plan.past.first_decision..horizon.years.end).len().div_ceil(procedure.interval as usize)
            })
            .sum();
        steps.push(format!(
            "test the procedures {}",
            names(plan.procedures.iter().map(|procedure| &*procedure.name).collect())
        ));
        steps.push(format!(
            "on the operating models {}",
            names(prepared.models.iter().map(|model| &*model.name).collect())
        ));
        steps.push(format!(
            "with {} replicates of {} to {}, and {} fits in the loop",
            counted(horizon.replicates),
            horizon.years.start,
            horizon.years.end - 1,
            counted(fits * runs)
        ));
        if plan.written_replicates() > 0 {
            steps.push(format!(
                "write {} rows of trajectories, for {}",
                counted(
                    prepared.models.len()
                        * plan.written_replicates()
                        * plan.procedures.len()
                        * horizon.years.len()
                ),
                plural(plan.written_replicates(), "replicate")
            ));
        }
    } else if !prepared.models.is_empty() {
        steps.push("take the operating models through the history, with no procedure to test".into());
    }
    steps.extend(prepared.reference_points.iter().map(|(name, eqsim)| {
        format!("simulate the reference points `{name}`, with {} replicates", counted(eqsim.replicates))
    }));
    steps.extend((!plan.checks.is_empty()).then(|| format!("apply {}", plural(plan.checks.len(), "check"))));
    steps.extend(
        (*cases > 0).then(|| format!("under `mse sweep`, do all this for {}", plural(*cases, "case"))),
    );
    steps.extend(
        plan.tunings
            .iter()
            .map(|tuning| format!("under `mse tune`, search for {}", tuning.keys().join(" and "))),
    );
    steps
}

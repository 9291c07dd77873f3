//! `mse check`.

use super::options::{Input, Voice};
use super::progress::Progress;
use super::summary::wrapped;
use crate::error::Result;
use crate::management::Knowledge;
use crate::scenario::Detail;
use crate::study::{Observer, Study};
use crate::units::{counted, plural};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    voice: Voice,
}

pub fn check(Arguments { input, voice }: &Arguments) -> Result<()> {
    let progress = Progress::new(true);
    let study = Study::checked(&input.load()?, &progress)?;
    let (title, warnings, steps) = (&study.plan.title, &study.prepared.warnings, steps(&study));
    warnings.iter().for_each(|warning| progress.warn(warning));
    let lines: String = steps.iter().map(|step| wrapped(&format!("- {step}"))).collect();
    voice.say(
        || Ok(wrapped(&format!("{title}: the scenario is valid. A run would:")) + &lines),
        || Ok(serde_json::json!({ "title": title, "steps": steps, "warnings": warnings })),
    )
}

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
        plan.settings.sampling.iter().map(|own| format!("simulate samples of {}", own.operating_model)),
    );
    if !plan.procedures.is_empty() {
        let names = |names: Vec<&str>| names.join(", ");
        let runs = prepared.models.len() * horizon.replicates;
        let fitted =
            plan.procedures.iter().filter(|procedure| matches!(procedure.knowledge, Knowledge::Model(_)));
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
        if plan.settings.output.detail == Detail::Full {
            steps.push(format!(
                "write {} rows of trajectories",
                counted(runs * plan.procedures.len() * horizon.years.len())
            ));
        }
    } else if !prepared.models.is_empty() {
        steps.push("take the operating models through the history, with no procedure to test".into());
    }
    steps.extend((!plan.checks.is_empty()).then(|| format!("apply {}", plural(plan.checks.len(), "check"))));
    steps.extend(
        (*cases > 0).then(|| format!("under `mse sweep`, do all this for {}", plural(*cases, "case"))),
    );
    steps.extend(plan.tunings.iter().map(|tuning| format!("under `mse tune`, search for {}", tuning.key)));
    steps
}

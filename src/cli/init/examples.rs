//! The example scenarios and their files, which are embedded in the program.

use super::files::{NewFile, SCHEMA};
use clap::builder::PossibleValuesParser;
use std::path::Path;

macro_rules! shipped {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../../scenarios/", $name)))),*]
    };
}

const CREDITS: &str = "data/README.md";
const SHIPPED: &[(&str, &str)] = shipped![
    "cod-block-bootstrap.toml",
    "cod-simulation.toml",
    "data/README.md",
    "data/cod-simulated-aged.csv",
    "data/cod-simulated-landings.csv",
    "data/cod-simulated-measured.csv",
    "data/groundfish-catch-at-age.csv",
    "data/groundfish-cohort-index.csv",
    "data/groundfish-effort.csv",
    "data/hake-simulated.csv",
    "data/links-simulated-catch.csv",
    "data/links-simulated-observers.csv",
    "data/links-simulated-survey.csv",
    "data/links-simulated-years.csv",
    "data/sam-simulated-autumn.csv",
    "data/sam-simulated-catch.csv",
    "data/sam-simulated-winter.csv",
    "data/swordfish-sweep-stored.csv",
    "data/swordfish.csv",
    "data/tiger-prawn.csv",
    "data/two-areas-simulated.csv",
    "data/yellowfin.csv",
    "groundfish-cohort.toml",
    "groundfish-links.toml",
    "groundfish.toml",
    "hake-effort.toml",
    "sam-tuning.toml",
    "sam.toml",
    "scripts/index_slope.R",
    "scripts/index_slope.py",
    "swordfish-age.toml",
    "swordfish-assessment.toml",
    "swordfish-procedures.toml",
    "swordfish-scripts.toml",
    "swordfish-state-space.toml",
    "swordfish-sweep.toml",
    "swordfish-tuning.toml",
    "swordfish.toml",
    "tiger-prawn.toml",
    "two-areas.toml",
    "yellowfin.toml",
];

pub fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(SHIPPED.iter().filter_map(|(name, _)| name.strip_suffix(".toml")))
}

/// Returns the files of an example: the scenario at `path` and, beside it, every file that it names and the
/// data credits.
pub fn files(name: &str, path: &Path) -> Vec<NewFile> {
    let mut wanted: Vec<_> =
        SHIPPED.iter().filter(|(file_name, _)| file_name.strip_suffix(".toml") == Some(name)).collect();
    let is_named = |file_name: &str, by: &[&(&str, &str)]| {
        file_name == CREDITS
            || by
                .iter()
                .any(|(file, text)| file.ends_with(".toml") && text.contains(&format!("\"{file_name}\"")))
    };
    while let Some(next) = SHIPPED.iter().find(|file| !wanted.contains(file) && is_named(file.0, &wanted)) {
        wanted.push(next);
    }
    let new_file = |(position, &(file_name, text)): (usize, &(&str, &str))| NewFile {
        path: if position == 0 { path.to_owned() } else { path.with_file_name(file_name) },
        text: text.replace(&format!("../schemas/{SCHEMA}"), SCHEMA).replace(" scenarios/", " "),
    };
    wanted.into_iter().enumerate().map(new_file).collect()
}

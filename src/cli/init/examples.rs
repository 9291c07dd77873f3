//! The shipped scenarios and their files, which the program carries with it.

use super::{Fresh, SCHEMA};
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
    "data/swordfish-sweep-stored.csv",
    "data/swordfish.csv",
    "data/tiger-prawn.csv",
    "data/yellowfin.csv",
    "groundfish-cohort.toml",
    "groundfish-links.toml",
    "groundfish.toml",
    "hake-effort.toml",
    "scripts/index_slope.R",
    "scripts/index_slope.py",
    "swordfish-age.toml",
    "swordfish-assessment.toml",
    "swordfish-procedures.toml",
    "swordfish-scripts.toml",
    "swordfish-sweep.toml",
    "swordfish-tuning.toml",
    "swordfish.toml",
    "tiger-prawn.toml",
    "yellowfin.toml",
];

pub fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(SHIPPED.iter().filter_map(|(name, _)| name.strip_suffix(".toml")))
}

/// A scenario as the file `path`, and beside it all that it names, with the credits of the data.
pub fn files(name: &str, path: &Path) -> Vec<Fresh> {
    let mut wanted: Vec<_> =
        SHIPPED.iter().filter(|(own, _)| own.strip_suffix(".toml") == Some(name)).collect();
    let is_named = |own: &str, by: &[&(&str, &str)]| {
        own == CREDITS
            || by.iter().any(|(file, text)| file.ends_with(".toml") && text.contains(&format!("\"{own}\"")))
    };
    while let Some(next) = SHIPPED.iter().find(|file| !wanted.contains(file) && is_named(file.0, &wanted)) {
        wanted.push(next);
    }
    let fresh = |(place, &(own, text)): (usize, &(&str, &str))| Fresh {
        path: if place == 0 { path.to_owned() } else { path.with_file_name(own) },
        text: text.replace(&format!("../schemas/{SCHEMA}"), SCHEMA).replace(" scenarios/", " "),
    };
    wanted.into_iter().enumerate().map(fresh).collect()
}

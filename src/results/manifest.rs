//! `manifest.json`, which records how a result was produced and the hash of each of its files.

use super::contained::hex;
use crate::error::{Error, Result};
use crate::metrics::POOLED;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;

pub const FILE: &str = "manifest.json";
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
const PROGRAM: &str = "mse";
const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    format: u32,
    program: String,
    pub version: String,
    /// For a rerun of a result from an earlier version, the version whose behaviour it restores.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub conventions: Option<String>,
    pub command: Command,
    /// A hash of everything that the tables depend on.
    pub fingerprint: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
    pub title: String,
    pub unit: Option<String>,
    pub seed: u64,
    /// The number of replicates in the closed-loop simulation.
    pub replicates: Option<usize>,
    /// The number of replicates in the tables by replicate, if they do not hold all replicates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub written_replicates: Option<usize>,
    /// The weight of each operating model in the pool.
    pub weights: IndexMap<String, f64>,
    /// The operating models that are robustness tests. They are not pooled, so their weight is zero.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub robustness: Vec<String>,
    /// The settings that were overridden by environment variables or on the command line.
    pub overrides: Vec<String>,
    /// The SHA-256 of each file that was read.
    pub inputs: IndexMap<String, String>,
    /// The SHA-256 of each table.
    pub tables: IndexMap<String, String>,
    /// The SHA-256 of each other file.
    pub files: IndexMap<String, String>,
}

/// The command that wrote a result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Command {
    Run,
    Sweep,
    Tune,
    Advise,
    Replay,
}

impl Command {
    pub fn name(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Sweep => "sweep",
            Self::Tune => "tune",
            Self::Advise => "advise",
            Self::Replay => "replay",
        }
    }
}

/// One of several equal parts of the work, counted from 1, or else the work that all those parts need.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    pub number: usize,
    pub of: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, of: 1 };
    /// The work that every other shard would otherwise repeat. It has no share of the rest.
    pub const COMMON: Self = Self { number: 0, of: 1 };
    pub const MOST: usize = 100_000;

    /// Returns the range of work items that this shard runs, out of a total of `pieces`.
    pub fn share(self, pieces: usize) -> Range<usize> {
        pieces * self.number.saturating_sub(1) / self.of..pieces * self.number / self.of
    }

    fn is_valid(&self) -> bool {
        *self == Self::COMMON || ((1..=self.of).contains(&self.number) && self.of <= Self::MOST)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text == "common" {
            return Ok(Self::COMMON);
        }
        text.split_once('/')
            .and_then(|(number, of)| Some(Self { number: number.parse().ok()?, of: of.parse().ok()? }))
            .filter(|shard| shard.number > 0 && shard.is_valid())
            .ok_or(format!(
                "write I/N, such as 1/3, with I from 1 to N, and N at most {}, or write `common`",
                Self::MOST
            ))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::COMMON => f.write_str("the common shard"),
            Self { number, of } => write!(f, "shard {number} of {of}"),
        }
    }
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex(&Sha256::digest(bytes))
}

impl Manifest {
    pub fn new(command: Command, title: &str, seed: u64) -> Self {
        Self {
            format: FORMAT,
            program: PROGRAM.into(),
            version: VERSION.into(),
            conventions: None,
            command,
            fingerprint: String::new(),
            shard: None,
            title: title.into(),
            unit: None,
            seed,
            replicates: None,
            written_replicates: None,
            weights: IndexMap::new(),
            robustness: Vec::new(),
            overrides: Vec::new(),
            inputs: IndexMap::new(),
            tables: IndexMap::new(),
            files: IndexMap::new(),
        }
    }

    pub(super) fn read(folder: &Path) -> Result<Self> {
        let refuse = |cause: &dyn fmt::Display, fix: &str| {
            Error::input(format!("cannot open the result: {cause}"), folder.join(FILE).display(), fix)
        };
        let fix = "name a folder that mse finished, or its archive";
        let text = super::contained::read(folder, FILE).map_err(|error| refuse(&error, fix))?;
        let json: serde_json::Value = serde_json::from_slice(&text).map_err(|error| refuse(&error, fix))?;
        match (json["program"].as_str(), json["format"].as_u64()) {
            (Some(PROGRAM), Some(format)) if format != u64::from(FORMAT) => {
                Err(refuse(&format!("it has format {format}"), "open it with a newer mse"))
            }
            (Some(PROGRAM), _) => match Self::deserialize(json).map_err(|error| refuse(&error, fix))? {
                manifest if manifest.shard.iter().all(Shard::is_valid) => Ok(manifest),
                _ => Err(refuse(&"its manifest has an invalid shard number", fix)),
            },
            _ => Err(refuse(&"another program wrote it", fix)),
        }
    }

    /// Returns the operating model under which the tables summarise the study: the pool, or the only model.
    pub fn leading_model(&self) -> Option<&str> {
        if self.weights.len() > 1 { Some(POOLED) } else { self.weights.keys().next().map(String::as_str) }
    }

    /// Returns the operating models of the reference set.
    pub fn reference_set(&self) -> impl Iterator<Item = &str> {
        self.weights.iter().filter(|&(_, &weight)| weight > 0.0).map(|(name, _)| name.as_str())
    }

    pub(super) fn text(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// Returns the name and hash of every file of the result except the manifest.
    pub fn hashes(&self) -> impl Iterator<Item = (&String, &String)> {
        self.inputs.iter().chain(&self.tables).chain(&self.files)
    }

    /// Returns the name of every file of the result, with the manifest last.
    pub(super) fn all_files(&self) -> Vec<String> {
        self.hashes().map(|(name, _)| name.clone()).chain([FILE.into()]).collect()
    }
}

//! Decides how shards can divide a study, and runs the common shard.
//!
//! The common shard holds the uncertainty analyses that every numbered shard needs, so that they are run only once.

use super::journal::{Journal, batches_by_chunk};
use super::request::RunRequest;
use super::validated::Study;
use super::{analyses, sweep, tuning};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::results::{Command, Results, Shard};
use std::path::Path;

impl Study {
    /// Returns the largest number of shards for which every shard has some work.
    pub fn max_shards(&self) -> usize {
        let replicates =
            self.prepared.analyses.values().map(|analysis| analysis.refits()).chain(self.manifest.replicates);
        match self.manifest.command {
            Command::Sweep => self.cases,
            Command::Tune => tuning::independent_trials(&self.plan).len(),
            _ => batches_by_chunk(replicates.max().unwrap_or(0)).len().max(1),
        }
    }

    /// Returns true if the study has an uncertainty analysis that every shard needs in full.
    pub fn has_common_work(&self) -> bool {
        let is_divided =
            |name: &String| self.manifest.command == Command::Run && !self.plan.conditions_on(name);
        !self.plan.settings.uncertainty.keys().all(is_divided)
    }

    /// Runs the uncertainty analyses that every shard needs. A sweep runs those of its first case. Its other cases reuse
    /// them, unless they change the data, the estimator, the analysis or the seed.
    pub(super) fn make_common_work(&self, journal: &mut Journal) -> Result<()> {
        match self.manifest.command {
            Command::Sweep => match sweep::first_case(self) {
                Ok((plan, prepared)) => analyses::run(&plan, &prepared, None, journal).map(drop),
                // The shard that holds the case reports its failure.
                Err(_) => Ok(()),
            },
            Command::Tune => analyses::run(&self.plan, &self.prepared, None, journal).map(drop),
            _ => analyses::run(&self.plan, &self.prepared, Some(Shard::COMMON), journal).map(drop),
        }
    }

    /// Refuses a request to divide work that cannot be divided, or to use the common shard of other work.
    pub(super) fn check_division(&self, request: &RunRequest) -> Result<()> {
        if request.shard.is_some() {
            self.check_divisible()?;
        }
        let Some(common) = request.common else { return Ok(()) };
        if request.shard == Some(Shard::COMMON) {
            return Err(Error::input("the common shard cannot read another one", "--common", "leave it out"));
        }
        check_is_kept(common, request.out)?;
        let (found, wanted) = (&common.manifest, &self.manifest);
        if found.shard != Some(Shard::COMMON)
            || (&found.version, &found.fingerprint) != (&wanted.version, &wanted.fingerprint)
        {
            return Err(Error::input(
                "this folder is not the common shard of this run: either `--shard common` did not write it, or it has another command, scenario, data or version",
                common.folder().display(),
                "make it with the same settings and `--shard common`",
            ));
        }
        common.check_intact()
    }

    /// Refuses a tuning that has no trials for shards to divide.
    pub fn check_divisible(&self) -> Result<()> {
        if self.max_shards() > 0 {
            return Ok(());
        }
        let problem = Problem::new(
            "each trial of this tuning depends on the trials before it, so shards cannot divide them",
            "run `mse tune` without shards, or give `parameters` with a `step`",
        );
        Err(self.plan.locate(problem.at("tuning")))
    }
}

/// Refuses to write a result over a shard that it reads.
pub(super) fn check_is_kept(shard: &Results, out: &Path) -> Result<()> {
    if out.canonicalize().is_ok_and(|out| shard.folder().canonicalize().is_ok_and(|folder| folder == out)) {
        let fix = "choose another folder with --out";
        return Err(Error::input("the result would replace this shard", shard.folder().display(), fix));
    }
    Ok(())
}

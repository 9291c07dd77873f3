//! Warnings about settings that would make an operating model's results misleading.

use super::context::Context;
use super::lengths::is_read;
use super::operating_model::OperatingModel;
use super::process_error::OMITTED_PROCESS_ERROR;
use super::series::{SimulatedSeries, mean_ratio};
use super::settings::History;
use crate::data::{CATCH_AT_AGE, Index};
use crate::noise::Noise;
use crate::population::{HIGHEST_RATE, Harvest, crash_warning};
use crate::units::{percent, rounded};

impl OperatingModel {
    fn reference_point_warnings(&self) -> Vec<String> {
        let stock = &self.base.stock;
        let (f_msy, has_ages) = (stock.reference_points().f_msy, stock.ages().is_some());
        let (cap_key, cap) =
            if has_ages { ("max_f", self.cap.f) } else { ("max_harvest_rate", self.cap.harvest_rate) };
        let unreachable = if has_ages && f_msy.first() > 0.999 * HIGHEST_RATE {
            Some("the yield curve has no maximum, so f_msy is only the highest rate tried, and ratios to the MSY reference points mean little. Set a `proxy`.".to_owned())
        } else {
            (f_msy.first() > stock.highest_f(self.cap)).then(|| {
                format!(
                    "its f_msy ({}) is above `{cap_key}` ({cap}), so no procedure can overfish the stock.",
                    rounded(f_msy.first(), 3)
                )
            })
        };
        // The estimator of a fitted stock has already given the warning about the crash rate.
        let near_crash = crash_warning(f_msy, stock.f_crash()).filter(|_| !self.is_fitted);
        unreachable.into_iter().chain(near_crash).collect()
    }

    fn process_error_warnings(&self, Context { horizon, procedures, .. }: Context) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.records.is_some()
            && horizon.replicates > 1
            && !procedures.is_empty()
            && self.process.is_absent()
        {
            warnings.push("recruitment has no process error, so the risks will look smaller than they are. Add `errors.process`, or for a report set `errors = \"fitted\"`.".into());
        }
        if self.omits_fitted_process_error() && !procedures.is_empty() {
            warnings.push(OMITTED_PROCESS_ERROR.into());
        }
        warnings.extend(self.process.warning());
        warnings
    }

    /// Warns of each set of length data that a procedure reads and that has no sampling error.
    fn length_warnings(&self, Context { horizon, procedures, .. }: Context) -> Vec<String> {
        let mut keys: Vec<String> = self
            .simulated_lengths
            .iter()
            .filter(|simulated| !simulated.has_error() && is_read(&simulated.lengths, procedures))
            .map(|simulated| format!("lengths.{}", simulated.lengths.name))
            .collect();
        if self.simulated_samples.as_ref().is_some_and(|samples| samples.sample.is_none()) {
            keys.push("length_samples".into());
        }
        let warning = |key: &String| {
            format!(
                "the length data have no sampling error, so procedures that read them will look better than they are. Add `errors.{key}`."
            )
        };
        keys.iter().filter(|_| horizon.replicates > 1).map(warning).collect()
    }

    /// Returns the ratio of a series' recorded values to those that the model expects, if it is far from 1.
    /// An effort series that is split by factors such as gear is skipped, because its catchability applies
    /// only to the shares of its last year.
    fn jump_ratio(&self, simulated: &SimulatedSeries, index: &Index, history: &[Harvest]) -> Option<f64> {
        if self.history == History::Simulated || !index.factors.is_empty() || index.is_imported {
            return None;
        }
        mean_ratio(index, &self.base, history, self.base.catchability[simulated.index].as_ref()?)
            .filter(|ratio| !(0.75..1.33).contains(ratio))
    }

    /// Warns of each index that has no observation error, or that jumps where the simulation starts.
    fn index_warnings(&self, Context { data, horizon, procedures, .. }: Context) -> Vec<String> {
        let (history, mut warnings) = (self.base.clone().replay(), Vec::new());
        for source in
            self.simulated_series.chunk_by(|a, b| data.indices[a.index].name == data.indices[b.index].name)
        {
            let first = &source[0];
            if procedures.is_empty() || first.weights.iter().all(Option::is_none) {
                continue;
            }
            let index @ Index { name, .. } = &data.indices[first.index];
            let needs_error = (index.is_biomass() && !index.is_imported)
                || procedures.iter().any(|procedure| procedure.indices().contains(&first.index));
            let is_exact =
                !first.has_fitted_error && first.noise.as_ref().is_none_or(Noise::is_deterministic);
            if horizon.replicates > 1 && name != CATCH_AT_AGE && index.projected && needs_error && is_exact {
                warnings.push(format!("the index `{name}` has no observation error, so procedures that read it will look better than they are. Add `errors.observation.{name}`."));
            }
            if let Some(ratio) = source
                .iter()
                .find_map(|simulated| self.jump_ratio(simulated, &data.indices[simulated.index], &history))
            {
                warnings.push(format!("the recorded `{name}` averages {} of what this model expects, so it will jump where the simulation starts. Change the model or its `q`, or set `history = \"simulated\"`.", percent(ratio)));
            }
        }
        warnings
    }

    pub fn warnings(&self, context: Context) -> Vec<String> {
        let context = self.context(context);
        [
            self.reference_point_warnings(),
            self.records.as_ref().map_or(Vec::new(), |records| records.warnings.clone()),
            self.process_error_warnings(context),
            self.length_warnings(context),
            self.index_warnings(context),
        ]
        .concat()
    }
}

//! Warnings about settings that would make an operating model's results misleading.

use super::context::Context;
use super::lengths::LengthSurvey;
use super::operating_model::OperatingModel;
use super::process_error::OMITTED_PROCESS_ERROR;
use super::settings::History;
use super::survey::{Survey, mean_ratio};
use crate::data::CATCH_AT_AGE;
use crate::noise::Noise;
use crate::population::{HIGHEST_RATE, crash_warning};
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

    pub fn warnings(&self, context: Context) -> Vec<String> {
        let Context { data, horizon, procedures, .. } = self.context(context);
        let mut warnings = self.reference_point_warnings();
        warnings.extend(self.records.iter().flat_map(|records| records.warnings.clone()));
        if self.records.is_some()
            && horizon.replicates > 1
            && !procedures.is_empty()
            && self.process.is_absent()
        {
            warnings.push("recruitment has no process error, so the risks will look smaller than they are. Add `errors.process`, or for a report set `errors = \"fitted\"`.".into());
        }
        warnings.extend(
            (self.omits_fitted_process_error() && !procedures.is_empty())
                .then(|| OMITTED_PROCESS_ERROR.to_owned()),
        );
        warnings.extend(self.process.warning());
        let is_read = |survey: &&LengthSurvey| {
            procedures.iter().any(|procedure| {
                procedure.indices().iter().any(|index| survey.lengths.series().contains(index))
            })
        };
        let exact = self
            .length_surveys
            .iter()
            .filter(is_read)
            .filter(|survey| !survey.has_error())
            .map(|survey| format!("lengths.{}", survey.lengths.name));
        let exact = exact.chain(
            self.resampling
                .iter()
                .filter(|resampling| resampling.sample.is_none())
                .map(|_| "length_samples".into()),
        );
        warnings.extend(exact.filter(|_| horizon.replicates > 1).map(|key| {
            format!("the length data have no sampling error, so procedures that read them will look better than they are. Add `errors.{key}`.")
        }));
        let (history, series) = (self.base.clone().replay(), |survey: &Survey| &data.indices[survey.index]);
        for source in self
            .surveys
            .chunk_by(|a, b| series(a).name == series(b).name)
            .filter(|source| !procedures.is_empty() && source[0].weights.iter().any(Option::is_some))
        {
            let name = &series(&source[0]).name;
            if horizon.replicates > 1
                && name != CATCH_AT_AGE
                && series(&source[0]).projected
                && ((series(&source[0]).is_biomass() && !series(&source[0]).is_imported)
                    || procedures.iter().any(|procedure| procedure.indices().contains(&source[0].index)))
                && !source[0].has_fitted_error
                && source[0].noise.as_ref().is_none_or(Noise::is_deterministic)
            {
                warnings.push(format!("the index `{name}` has no observation error, so procedures that read it will look better than they are. Add `errors.observation.{name}`."));
            }
            // An effort series that is split by factors such as gear is skipped, because its catchability
            // applies only to the shares of its last year.
            let ratio = |survey: &Survey| {
                mean_ratio(
                    series(survey),
                    &self.base,
                    &history,
                    self.base.catchability[survey.index].as_ref()?,
                )
                .filter(|_| series(survey).factors.is_empty() && !series(survey).is_imported)
            };
            if let Some(ratio) = source
                .iter()
                .filter_map(ratio)
                .find(|ratio| self.history == History::Recorded && !(0.75..1.33).contains(ratio))
            {
                warnings.push(format!("the recorded `{name}` averages {} of what this model expects, so it will jump where the simulation starts. Change the model or its `q`, or set `history = \"simulated\"`.", percent(ratio)));
            }
        }
        warnings
    }
}

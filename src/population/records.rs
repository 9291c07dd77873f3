//! The history that an imported operating model brings with it.

use super::catchability::Catchability;
use crate::data::{Data, Index};
use crate::noise::Residuals;
use crate::problem::Problem;
use crate::units::Year;

#[derive(Default)]
pub struct Records {
    pub first_year: Year,
    /// The catch of each year. If it differs between replicates, this is the catch of the first.
    pub catch: Vec<f64>,
    pub indices: Vec<RecordedIndex>,
    /// The variability of recruitment, if the source gives it.
    pub recruitment: Option<Variability>,
    /// The source's biomass and catches, beside the values from replaying its history.
    pub replay: Vec<Replayed>,
    /// The reference points and the parameters of the errors.
    pub summary: Vec<Summarised>,
    pub warnings: Vec<String>,
}

impl std::fmt::Debug for Records {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Records").finish_non_exhaustive()
    }
}

/// Returns the problem for an imported model that is used before its files are read.
pub fn not_loaded() -> Problem {
    Problem::new("the files of this operating model have not been read", "report this as a fault in mse")
        .into_failure()
}

pub struct RecordedIndex {
    pub index: Index,
    pub catchability: Catchability,
    pub error: Variability,
}

/// The lognormal error of a series, as an assessment gives it.
pub struct Variability {
    pub sigma: f64,
    /// The residuals, which give the autocorrelation. Recruitment residuals are dated by the year before the recruits
    /// enter, as the process error is.
    pub residuals: Option<Residuals>,
}

pub struct Replayed {
    pub quantity: &'static str,
    /// The name of a fleet, or an empty string for the whole stock.
    pub series: String,
    pub year: Year,
    pub source: f64,
    pub value: f64,
}

/// A value that the operating model uses, with the source's own value if it has one.
pub struct Summarised {
    pub quantity: &'static str,
    pub series: String,
    pub source: Option<f64>,
    pub value: f64,
}

impl Replayed {
    pub fn relative_difference(&self) -> f64 {
        if self.value == self.source {
            0.0
        } else if !self.value.is_finite() {
            f64::INFINITY
        } else {
            (self.value - self.source).abs() / self.source.abs().max(self.value.abs())
        }
    }
}

impl Records {
    /// Returns the year after the last catch.
    pub fn next_year(&self) -> Year {
        self.first_year + self.catch.len() as Year
    }

    pub fn index(&self, name: &str) -> Option<&RecordedIndex> {
        self.indices.iter().find(|recorded| recorded.index.name == name)
    }

    /// Adds the parameters of the recruitment and observation errors to the summary.
    pub fn summarise_errors(&mut self) {
        let row = |quantity, series: &str, value| Summarised {
            quantity,
            series: series.into(),
            source: None,
            value,
        };
        let rho = |error: &Variability| error.residuals.as_ref().map_or(0.0, Residuals::unweighted_rho);
        if let Some(error) = &self.recruitment {
            self.summary
                .extend([row("recruitment_sigma", "", error.sigma), row("recruitment_rho", "", rho(error))]);
            self.summary.extend(
                error
                    .residuals
                    .iter()
                    .map(|residuals| row("recruitment_deviations_sd", "", residuals.unweighted_sigma())),
            );
        }
        for RecordedIndex { index, error, .. } in &self.indices {
            self.summary
                .extend([row("sigma", &index.name, error.sigma), row("rho", &index.name, rho(error))]);
        }
    }

    fn series_in(&self, recorded: &RecordedIndex, data: &Data) -> Index {
        let Index { name, measure, records, timing, fishery_dependent, .. } = &recorded.index;
        Index {
            timing: *timing,
            has_stated_timing: true,
            fishery_dependent: *fishery_dependent,
            is_imported: true,
            ..Index::around(name, *measure, records, data.years())
        }
    }

    /// Adds the indices for which the data have no values yet. An index that the scenario declares without values
    /// keeps its `projected` and `fishery_dependent`.
    pub fn add_indices_to(&self, data: &mut Data) {
        for recorded in &self.indices {
            let series = self.series_in(recorded, data);
            match data.indices.iter_mut().find(|index| index.name == series.name) {
                Some(declared) if declared.records.is_empty() => {
                    *declared = Index {
                        projected: declared.projected,
                        fishery_dependent: declared.fishery_dependent.or(series.fishery_dependent),
                        ..series
                    }
                }
                Some(_) => {}
                None => data.indices.push(series),
            }
        }
    }

    /// Returns the data with each imported series replaced by this model's own, since the reports of a grid can
    /// differ in their catches and indices. A year before this model's first has no catch.
    pub fn substituted_into(&self, shared: &Data) -> Data {
        let mut data = shared.clone();
        if shared.has_imported_catch {
            let catch_in = |year: Year| {
                usize::try_from(year - self.first_year)
                    .ok()
                    .and_then(|elapsed| self.catch.get(elapsed))
                    .copied()
            };
            data.catch = shared.years().map(|year| catch_in(year).unwrap_or(0.0)).collect();
        }
        for index in data.indices.iter_mut().filter(|index| index.is_imported) {
            if let Some(recorded) = self.index(&index.name) {
                *index = Index {
                    projected: index.projected,
                    fishery_dependent: index.fishery_dependent,
                    timing: index.timing,
                    ..self.series_in(recorded, shared)
                };
            }
        }
        data
    }
}

//! What the files of other tools state about their series, besides the numbers.

use crate::data::ranges::Timing;

#[derive(Clone)]
pub enum Origin {
    Plain,
    Aspic(AspicSettings),
    OpenMse(OpenMseSettings),
}

/// The settings in an ASPIC input file that decide what is fitted.
#[derive(Clone)]
pub struct AspicSettings {
    /// The shape of the production curve, such as `LOGISTIC`.
    pub shape: String,
    /// The objective function, such as `SSE` or `LAV`.
    pub objective: String,
    /// B1/K, if the file fixes it.
    pub fixed_depletion: Option<f64>,
    pub k_bounds: Option<[f64; 2]>,
    pub series: Vec<AspicSeries>,
}

#[derive(Clone)]
pub struct AspicSeries {
    pub column: String,
    pub timing: Timing,
    /// The statistical weight of the whole series.
    pub weight: f64,
    /// Whether the series is an estimate of absolute biomass, with a catchability of 1.
    pub is_absolute: bool,
    /// The column of yearly weights, if the file has them.
    pub weight_column: Option<String>,
}

#[derive(Clone)]
pub struct OpenMseSettings {
    pub natural_mortality: Option<f64>,
    pub unit: Option<String>,
}

impl Origin {
    pub fn aspic_series(&self, column: &str) -> Option<&AspicSeries> {
        let Self::Aspic(settings) = self else { return None };
        settings.series.iter().find(|series| series.column.eq_ignore_ascii_case(column))
    }
}

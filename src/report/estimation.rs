//! Estimation error: the true stock compared with the simulated assessments of it.

use super::axis::Axis;
use super::block::Block;
use super::by_model::ByModel;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::palette::{Palette, Style};
use super::selection::Selection;
use crate::error::Result;
use crate::metrics::POOLED;
use crate::results::Results;
use crate::results::tables::{Assessment, EstimationError};

/// The approximate number of assessments that each scatter plot shows.
const POINTS: usize = 240;
/// The scatter plots read the first 24 replicates, or fewer if the total over all operating models and
/// procedures would exceed this number.
const REPLICATES_READ: usize = 10_000;

pub struct Estimation {
    errors: ByModel<EstimationError>,
    assessments: ByModel<Assessment>,
    /// The assessments of the reference set, in the order of the table.
    pooled: Vec<Assessment>,
}

impl Estimation {
    pub fn read(results: &Results, selection: &Selection) -> Result<Self> {
        let pairs = results.manifest.weights.len() * selection.procedures.len();
        let replicates = (REPLICATES_READ / pairs.max(1)).clamp(1, 24);
        let errors = results
            .rows_where(|row: &EstimationError| selection.has(&row.operating_model, &row.procedure))?;
        let assessments = results.rows_while(|row: &Assessment| row.replicate <= replicates)?;
        let is_pooled = |row: &&Assessment| !results.manifest.robustness.contains(&row.operating_model);
        Ok(Self {
            errors: ByModel::new(errors, |row| &row.operating_model),
            pooled: assessments.iter().filter(is_pooled).cloned().collect(),
            assessments: ByModel::new(assessments, |row| &row.operating_model),
        })
    }

    pub fn blocks(&self, model: &str, procedures: &[&str]) -> Vec<Block> {
        let rows = self.errors.of(model);
        let mut with_errors = Palette::Procedures.named(procedures);
        with_errors.retain(|(name, _)| rows.iter().any(|row| row.procedure == *name && row.value != 0.0));
        // Overlapping bands would hide the lines, so they are paler when there are more of them.
        let band_opacity = 0.01 * (40 / with_errors.len().max(2)).max(1) as f64;
        let panel = |(quantity, statistic, title, label): (&str, &str, &str, &str)| {
            let panel_rows: Vec<_> =
                rows.iter().filter(|row| row.quantity == quantity && row.statistic == statistic).collect();
            let lower_limit = if ["rmse", "wrong"].contains(&statistic) { 0.0 } else { -1.0 };
            let interval = |row: &EstimationError| {
                [-2.0, 2.0].map(|times| (row.value + times * row.mc_se.unwrap_or(0.0)).max(lower_limit))
            };
            let y = Axis::from_zero(
                label,
                panel_rows.iter().flat_map(|row| interval(row)).map(|value| value.min(3.0)),
            );
            let mut chart = Chart::new(title, Axis::years(rows.iter().map(|row| row.year)), y);
            chart.reference_line(0.0);
            for &(name, style) in &with_errors {
                let procedure_rows = || panel_rows.iter().filter(|row| row.procedure == name);
                chart.band(
                    &procedure_rows()
                        .map(|row| [row.year.into(), interval(row)[0], interval(row)[1]])
                        .collect::<Vec<_>>(),
                    style.colour,
                    band_opacity,
                );
                chart.line(procedure_rows().map(|row| [row.year.into(), row.value]), style, 1.8);
            }
            (!with_errors.is_empty() && !panel_rows.is_empty()).then_some(chart)
        };
        let panels = [
            ("biomass", "bias", "Bias in biomass", "Mean error relative to the true value"),
            ("b_ratio", "bias", "Bias in B / B_MSY", "Mean error relative to the true value"),
            ("f_ratio", "bias", "Bias in F / F_MSY", "Mean error relative to the true value"),
            ("biomass", "rmse", "RMSE of biomass", "RMSE relative to the true value"),
            (
                "biomass",
                "autocorrelation",
                "Persistence of the error in biomass",
                "Correlation of successive errors",
            ),
            ("quadrant", "wrong", "Wrong Kobe quadrant", "Share of assessments"),
        ];
        let caption = "These panels show how far the simulated assessments are from the true stock. A \
                       relative error is estimated / true − 1, so a bias of 0.1 means an estimate that is \
                       10% too high on average. The root mean square error (RMSE) is the typical size of an \
                       error in either direction. Persistence is the correlation between the errors of \
                       successive assessments. Bands extend two Monte Carlo standard errors on each side. \
                       Failed fits give no estimate and are counted separately, and procedures with perfect \
                       information are left out.";
        let errors =
            Figure::new("The assessments' errors, by year", caption, panels.into_iter().filter_map(panel))
                .with_legend(Symbol::Line, with_errors.clone());
        let caption = "Each point is one simulated assessment, taken from the first few replicates. A point \
                       on the dashed line is an exact estimate. Above the line the assessment overestimated \
                       B / B_MSY, and below the line it underestimated it.";
        vec![
            errors.into(),
            Figure::new(
                "Estimated against true status",
                caption,
                with_errors.iter().filter_map(|&entry| self.scatter(model, entry)),
            )
            .into(),
        ]
    }

    fn scatter(&self, model: &str, (name, style): (&str, Style)) -> Option<Chart> {
        let assessments = if model == POOLED { &self.pooled } else { self.assessments.of(model) };
        let procedure_rows = assessments.iter().filter(|row| row.procedure == name);
        let points: Vec<[f64; 2]> =
            procedure_rows.filter_map(|row| Some([row.true_b_ratio, row.estimated_b_ratio?])).collect();
        let axis = |label| Axis::from_zero(label, points.iter().flatten().copied()).up_to(5.0);
        let mut chart = Chart::new(
            name,
            axis("True biomass relative to B_MSY"),
            axis("Estimated biomass relative to B_MSY"),
        );
        chart.dashed_line([0.0, 0.0], [5.0, 5.0]);
        // A prime step is unlikely to divide the number of assessments in a replicate, so the points cover
        // all years.
        let step = [1, 2, 3, 7, 13, 29, 61]
            .into_iter()
            .find(|step| points.len() / step <= POINTS)
            .unwrap_or(points.len() / POINTS);
        chart.dots(points.iter().copied().step_by(step), style.colour, 3.5, 0.6);
        (!points.is_empty()).then_some(chart)
    }
}

//! The true stock against what the assessments made of it.

use super::axis::Axis;
use super::by_model::ByModel;
use super::chart::Chart;
use super::palette::Palette;
use super::{Block, Figure, Selection};
use crate::error::Result;
use crate::metrics::POOLED;
use crate::results::Results;
use crate::results::tables::{Assessment, EstimationError};

/// About how many assessments each scatter plot shows.
const POINTS: usize = 240;
/// The scatter plots read the first 24 replicates, or fewer where the study would then pass this many in all.
const REPLICATES_READ: usize = 10_000;

pub struct Estimation {
    errors: ByModel<EstimationError>,
    assessments: ByModel<Assessment>,
    /// The assessments of the reference set, in the order of the table.
    pooled: Vec<Assessment>,
}

impl Estimation {
    pub fn read(results: &Results, selection: &Selection) -> Result<Self> {
        let cells = results.manifest.weights.len() * selection.procedures.len();
        let replicates = (REPLICATES_READ / cells.max(1)).clamp(1, 24);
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
        let mut erring = Palette::Procedures.named(procedures);
        erring.retain(|(name, _)| rows.iter().any(|row| row.procedure == *name && row.value != 0.0));
        let panel = |(quantity, statistic, title, label): (&str, &str, &str, &str)| {
            let own: Vec<_> =
                rows.iter().filter(|row| row.quantity == quantity && row.statistic == statistic).collect();
            let least = if ["rmse", "wrong"].contains(&statistic) { 0.0 } else { -1.0 };
            let reach = |row: &EstimationError| {
                [-2.0, 2.0].map(|times| (row.value + times * row.mc_se.unwrap_or(0.0)).max(least))
            };
            let y = Axis::from_zero(label, own.iter().flat_map(|row| reach(row)).map(|value| value.min(3.0)));
            let mut chart = Chart::new(title, Axis::years(rows.iter().map(|row| row.year)), y);
            chart.reference_line(0.0);
            for &(name, colour) in &erring {
                let own = || own.iter().filter(|row| row.procedure == name);
                chart.band(
                    &own().map(|row| [row.year.into(), reach(row)[0], reach(row)[1]]).collect::<Vec<_>>(),
                    colour,
                    0.2,
                );
                chart.line(own().map(|row| [row.year.into(), row.value]), colour, 1.8);
            }
            (!erring.is_empty() && !own.is_empty()).then_some(chart)
        };
        let panels = [
            ("biomass", "bias", "Bias in biomass", "Mean relative error"),
            ("b_ratio", "bias", "Bias in B / B_MSY", "Mean relative error"),
            ("f_ratio", "bias", "Bias in F / F_MSY", "Mean relative error"),
            ("biomass", "rmse", "RMSE of biomass", "Root mean square relative error"),
            ("biomass", "autocorrelation", "Persistence of the error in biomass", "Lag-1 correlation"),
            ("quadrant", "wrong", "Wrong Kobe quadrant", "Share of assessments"),
        ];
        let caption = "A relative error is estimated / true − 1. Bands are two Monte Carlo standard errors. Failed fits have no estimate, and are counted apart; procedures that see the truth are left out.";
        let errors =
            Figure::new("The assessments' errors, by year", caption, panels.into_iter().filter_map(panel))
                .with_legend(erring.clone());
        let caption = "Each point is an assessment in one of the first replicates. Above the dashed line, it took the stock to be better off than it was.";
        vec![
            errors.into(),
            Figure::new(
                "Estimated against true status",
                caption,
                erring.iter().filter_map(|&entry| self.scatter(model, entry)),
            )
            .into(),
        ]
    }

    fn scatter(&self, model: &str, (name, colour): (&str, &str)) -> Option<Chart> {
        let assessments = if model == POOLED { &self.pooled } else { self.assessments.of(model) };
        let own = assessments.iter().filter(|row| row.procedure == name);
        let points: Vec<[f64; 2]> =
            own.filter_map(|row| Some([row.true_b_ratio, row.estimated_b_ratio?])).collect();
        let axis = |label| Axis::from_zero(label, points.iter().flatten().copied()).up_to(5.0);
        let mut chart = Chart::new(name, axis("True B / B_MSY"), axis("Estimated B / B_MSY"));
        chart.dashed_line([0.0, 0.0], [5.0, 5.0]);
        // A prime step does not fall in with the number of assessments in a replicate.
        let step = [1, 2, 3, 7, 13, 29, 61]
            .into_iter()
            .find(|step| points.len() / step <= POINTS)
            .unwrap_or(points.len() / POINTS);
        chart.dots(points.iter().copied().step_by(step), colour, 3.5, 0.6);
        (!points.is_empty()).then_some(chart)
    }
}

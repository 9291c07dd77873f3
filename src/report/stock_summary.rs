//! ICES's standard summary of an age-structured assessment: catch, recruitment, F and spawning biomass.

use super::axis::Axis;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::labels::distinct;
use super::palette::{Palette, colour};
use super::quantities;
use crate::results::Results;
use crate::results::tables::Estimate;

const CAPTION: &str = "These four panels are the standard summary of a stock. The catch is the sum of the numbers \
                       caught times their weights. F is the mean over the ages in the setting f_ages if it is given, and \
                       otherwise the fully selected rate. Spawning biomass is measured at the time of spawning. \
                       Dashed lines mark F_MSY on the same scale, and the spawning biomass that it leads to.";

/// The estimates of one estimator.
struct Summary<'a> {
    results: &'a Results,
    rows: Vec<&'a Estimate>,
}

/// Returns a figure for each estimator that has ages.
pub(super) fn figures(results: &Results, estimates: &[Estimate]) -> Vec<Figure> {
    let with_ages = estimates.iter().filter(|row| row.quantity == "spawning_biomass");
    let figure = |name: &str| {
        let summary =
            Summary { results, rows: estimates.iter().filter(|row| row.estimator == name).collect() };
        let figure = Figure::new(format!("Stock summary: {name}"), CAPTION, summary.panels());
        let has_discards = !summary.series("discards").is_empty();
        figure.with_legend(
            Symbol::Area,
            Palette::Others.named(if has_discards { &["landings", "discards"] } else { &[] }),
        )
    };
    distinct(with_ages.map(|row| row.estimator.as_str())).into_iter().map(figure).collect()
}

impl Summary<'_> {
    fn series(&self, quantity: &str) -> Vec<[f64; 2]> {
        let rows = self.rows.iter().filter(|row| row.quantity == quantity);
        rows.filter_map(|row| Some([row.year?.into(), row.value])).collect()
    }

    fn chart(title: &str, label: &str, points: &[[f64; 2]], other_value: Option<f64>) -> Chart {
        let years = points.iter().flat_map(|&[year, _]| [year as i32 - 1, year as i32 + 1]);
        let values = points.iter().map(|&[_, value]| value).chain(other_value);
        Chart::new(title, Axis::years(years), Axis::from_zero(label, values))
    }

    /// Returns a bar chart in which `upper` is stacked on `lower`.
    fn bars(title: &str, label: &str, lower: &[[f64; 2]], upper: &[[f64; 2]]) -> Chart {
        let top = |(i, &[year, value]): (usize, &[f64; 2])| {
            [year, value + upper.get(i).map_or(0.0, |point| point[1])]
        };
        let tops: Vec<[f64; 2]> = lower.iter().enumerate().map(top).collect();
        let mut chart = Self::chart(title, label, &tops, None);
        for (&[year, value], &[_, top]) in lower.iter().zip(&tops) {
            chart.area([year - 0.4, 0.0], [year + 0.4, value], colour(0), 1.0);
            if top > value {
                chart.area([year - 0.4, value], [year + 0.4, top], colour(1), 1.0);
            }
        }
        chart
    }

    fn line(&self, title: &str, label: &str, quantity: &str, reference: &str) -> Chart {
        let points = self.series(quantity);
        let highest = points.iter().fold(0.0, |highest, point| point[1].max(highest));
        // A reference point far above the history would flatten it.
        let reference = self
            .rows
            .iter()
            .find(|row| row.quantity == reference)
            .map(|row| row.value)
            .filter(|&value| value < 3.0 * highest);
        let mut chart = Self::chart(title, label, &points, reference);
        reference.into_iter().for_each(|value| chart.reference_line(value));
        chart.line(points, colour(0), 1.8);
        chart
    }

    fn panels(&self) -> [Chart; 4] {
        let discards = self.series("discards");
        let kept = self.series(if discards.is_empty() { "catch" } else { "landings" });
        let [label, f, f_msy] = match self.series("f_bar").is_empty() {
            true => ["Fully selected F (per year)", "f", "f_msy"],
            false => ["Mean F (per year)", "f_bar", "f_bar_msy"],
        };
        [
            Self::bars("Catch", &quantities::label(self.results, "catch"), &kept, &discards),
            Self::bars(
                "Recruitment",
                &quantities::label(self.results, "recruits"),
                &self.series("recruits"),
                &[],
            ),
            self.line("Fishing mortality", label, f, f_msy),
            self.line(
                "Spawning biomass",
                &quantities::label(self.results, "spawning_biomass"),
                "spawning_biomass",
                "spawning_biomass_msy",
            ),
        ]
    }
}

//! The imported operating models: their replayed history, reference points and errors.

use super::axis::Axis;
use super::block::Block;
use super::by_model::ByModel;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{INK, colour};
use super::quantities::in_catch_unit;
use super::selection::Selection;
use crate::error::Result;
use crate::metrics::POOLED;
use crate::results::Results;
use crate::results::tables::{Conditioning, Imported};
use crate::units::rounded;
use std::collections::BTreeMap;

/// The most operating models that the summary table lists.
const MODELS_TABULATED: usize = 200;

pub struct Imports<'a> {
    results: &'a Results,
    replay: ByModel<Conditioning>,
    summary: ByModel<Imported>,
    names: Vec<String>,
}

/// Returns each year with the total over fleets of the source's values and of the replayed ones.
fn totals(rows: &[Conditioning], quantity: &str) -> Vec<[f64; 3]> {
    let mut totals = BTreeMap::new();
    for row in rows.iter().filter(|row| row.quantity == quantity) {
        let [_, source, value] = totals.entry(row.year).or_insert([row.year.into(), 0.0, 0.0]);
        (*source, *value) = (*source + row.source, *value + row.value);
    }
    totals.into_values().collect()
}

impl<'a> Imports<'a> {
    pub fn read(results: &'a Results) -> Result<Self> {
        let summary: Vec<Imported> = results.rows()?;
        Ok(Self {
            results,
            names: distinct(summary.iter().map(|row| row.operating_model.as_str()))
                .into_iter()
                .map(str::to_owned)
                .collect(),
            replay: ByModel::new(results.rows()?, |row| &row.operating_model),
            summary: ByModel::new(summary, |row| &row.operating_model),
        })
    }

    pub fn blocks(&self, selection: &Selection) -> Vec<Block> {
        let of_model = |model: &String| {
            let blocks = match model.as_str() {
                POOLED => vec![self.history(&self.names[..self.names.len().min(MODELS_TABULATED)]).into()],
                _ => vec![self.history(std::slice::from_ref(model)).into(), self.errors(model).into()],
            };
            blocks.into_iter().map(move |block: Block| block.of_model(model)).collect::<Vec<_>>()
        };
        [self.table().into()].into_iter().chain(selection.models.iter().flat_map(of_model)).collect()
    }

    fn table(&self) -> Grid {
        let row = |name: &String| {
            let find = |quantity: &str| self.summary.of(name).iter().find(|row| row.quantity == quantity);
            let points = ["msy", "b_msy"].into_iter().flat_map(|quantity| {
                [find(quantity).map(|row| row.value), find(quantity).and_then(|row| row.source)]
            });
            let recruitment =
                ["recruitment_sigma", "recruitment_rho"].map(|quantity| find(quantity).map(|row| row.value));
            let difference =
                |row: &Conditioning| (row.value - row.source).abs() / row.source.max(f64::MIN_POSITIVE);
            let largest = self.replay.of(name).iter().map(difference).reduce(f64::max);
            Row::new(
                name,
                points
                    .chain(recruitment)
                    .map(Cell::number)
                    .chain([Cell::text(largest.map_or(String::new(), |largest| rounded(largest, 2)))]),
            )
        };
        Grid {
            title: "The imported operating models".into(),
            caption: "Each row gives the reference points that the operating model uses, beside those of its source, and the \
                      standard deviation and lag-1 autocorrelation of its recruitment under fitted errors. The last column is \
                      the largest relative difference between the replayed and the printed biomass or catch."
                .into(),
            corner: "operating model".into(),
            columns: ["MSY", "source's MSY", "B_MSY", "source's B_MSY", "sigma", "rho", "replay error"].map(Column::plain).into(),
            rows: self.names.iter().take(MODELS_TABULATED).map(row).collect(),
        }
    }

    fn errors(&self, model: &str) -> Grid {
        let of = |quantity: &'static str| {
            self.summary.of(model).iter().filter(move |row| row.quantity == quantity)
        };
        Grid {
            title: format!("The indices of {model}"),
            caption: "These are the standard deviation and the lag-1 autocorrelation of each index's log residuals in the \
                      assessment. Fitted errors use them."
                .into(),
            corner: "index".into(),
            columns: ["sigma", "rho"].map(Column::plain).into(),
            rows: of("sigma").zip(of("rho")).map(|(sigma, rho)| Row::new(&sigma.series, [sigma, rho].map(|row| Cell::measured(Some(row.value), None, true)))).collect(),
        }
    }

    fn history(&self, models: &[String]) -> Figure {
        let panel = |(quantity, title, label): (&str, &str, String)| {
            let lines: Vec<Vec<[f64; 3]>> =
                models.iter().map(|model| totals(self.replay.of(model), quantity)).collect();
            let points = || lines.iter().flatten();
            points().next()?;
            let y = Axis::from_zero(&label, points().map(|point| point[1]));
            let mut chart = Chart::new(title, Axis::years(points().map(|point| point[0] as i32)), y);
            lines.iter().for_each(|line| {
                chart.line(line.iter().map(|&[year, _, value]| [year, value]), colour(0), 1.4)
            });
            if lines.len() == 1 {
                chart.dots(points().map(|&[year, source, _]| [year, source]), INK, 3.0, 0.8);
            }
            Some(chart)
        };
        let caption = match models {
            [_] => {
                "The dots are the values in the assessment's report. The line is the history that mse replays from the report's initial numbers at age, recruitment and fishing mortality."
            }
            _ => "Each line is the replayed history of one imported operating model.",
        };
        Figure::new(
            "The replayed history",
            caption,
            [
                (
                    "biomass",
                    "Spawning biomass or output",
                    "Spawning output (Stock Synthesis report's unit)".into(),
                ),
                ("catch", "Catch, with dead discards", in_catch_unit(self.results, "Catch")),
            ]
            .into_iter()
            .filter_map(panel),
        )
        .with_legend(Symbol::Line, [("replayed by mse", colour(0))])
        .with_legend(Symbol::Point, (models.len() == 1).then_some(("Stock Synthesis report", INK)))
    }
}

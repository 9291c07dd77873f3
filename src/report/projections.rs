//! Projections under fixed management options: risk tables, fan charts, contours and the catch at F_MSY.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::contours::contour;
use super::figure::{Figure, Symbol};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{Palette, colour, shade, style};
use super::quantities;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{CatchProfile, Projected, Projection, Rebuilding, Risk};
use crate::units::{Year, counted, percent, rounded, with_decimals};

const MAX_YEARS: usize = 11;
const MAX_ROWS: usize = 48;
const MAX_LINES: usize = 8;

pub struct Projections<'a> {
    results: &'a Results,
    projections: Vec<Projection>,
    risks: Vec<Risk>,
    quantiles: Vec<Projected>,
    profiles: Vec<CatchProfile>,
    rebuilding: Vec<Rebuilding>,
}

/// Returns the label of a management option, such as "catch 12,000".
fn label(control: &str, option: &str, creep: Option<f64>) -> String {
    let level = |text: &str| {
        text.parse()
            .ok()
            .filter(|level: &f64| level.fract() == 0.0)
            .map_or(text.to_owned(), |level| with_decimals(level, 0))
    };
    let levels = option.split(' ').map(level).collect::<Vec<_>>().join(" > ");
    let creep = creep.map_or(String::new(), |creep| format!(", creep {}", percent(creep)));
    if control == "f" { format!("{levels} F_MSY") } else { format!("{control} {levels}{creep}") }
}

fn option(row: &Risk) -> String {
    label(&row.control, &row.option, row.catchability_creep)
}

/// Returns at most `max_count` evenly spaced items, including the first and the last.
fn thinned<T: Clone>(items: Vec<T>, max_count: usize) -> Vec<T> {
    if items.len() <= max_count {
        items
    } else {
        (0..max_count)
            .map(|i| items[(i * (items.len() - 1) + max_count / 2) / (max_count - 1)].clone())
            .collect()
    }
}

impl<'a> Projections<'a> {
    pub fn read(results: &'a Results) -> Result<Self> {
        Ok(Self {
            results,
            projections: results.rows()?,
            risks: results.rows()?,
            quantiles: results.rows()?,
            profiles: results.rows()?,
            rebuilding: results.rows()?,
        })
    }

    pub fn leading(&self) -> Vec<Grid> {
        let grids = self
            .projections
            .iter()
            .map(|projection| self.matrix(projection, "p_green", "the Kobe green quadrant"));
        grids.chain([self.rebuilding()]).collect()
    }

    pub fn blocks(&self) -> Vec<Block> {
        let mut blocks = Vec::new();
        for projection in &self.projections {
            let events = [
                ("p_green", "the Kobe green quadrant".to_owned()),
                ("p_no_overfishing", "no overfishing".into()),
                ("p_not_overfished", "biomass at or above B_MSY".into()),
                ("p_above_reference", format!("more biomass than in {}", projection.reference_year)),
                ("p_collapse", format!("having fallen below {} B_MSY", projection.collapse)),
            ];
            blocks.extend([self.paths(projection).into(), self.contours(projection).into()]);
            blocks.extend(events.iter().map(|(metric, event)| self.matrix(projection, metric, event).into()));
        }
        blocks.extend([self.catch_profiles().into(), self.rebuilding().into()]);
        blocks
    }

    /// Returns the rows of one risk metric, as a series of years for each option.
    fn risks(&self, projection: &Projection, metric: &str) -> Vec<Vec<&Risk>> {
        let rows: Vec<&Risk> = self
            .risks
            .iter()
            .filter(|row| row.projection == projection.projection && row.metric == metric)
            .collect();
        rows.chunk_by(|a, b| a.year < b.year).map(<[_]>::to_vec).collect()
    }

    /// Returns the chance of an event by option and year, laid out as a Kobe II strategy matrix.
    fn matrix(&self, projection: &Projection, metric: &str, event: &str) -> Grid {
        let options = self.risks(projection, metric);
        let years: Vec<Year> = thinned(
            options.first().map_or(Vec::new(), |rows| rows.iter().map(|row| row.year).collect()),
            MAX_YEARS,
        );
        let cell = |row: &&Risk| {
            let text = match 100.0 * row.value {
                share if share > 0.0 && share < 0.5 => "<1".into(),
                share if (99.5..100.0).contains(&share) => ">99".into(),
                share => with_decimals(share, 0),
            };
            Cell { shade: Some(shade(row.value, metric != "p_collapse")), ..Cell::text(text) }
        };
        let row = |rows: Vec<&Risk>| {
            Row::new(option(rows[0]), rows.iter().filter(|row| years.contains(&row.year)).map(cell))
        };
        let error = 50.0 / (projection.replicates as f64).sqrt();
        let basis = match projection.replicates {
            1 => format!(
                "Each row is a management option and each column is a year. The projection uses {} alone, \
                 with no uncertainty, so each cell is either 100 (yes) or 0 (no).",
                projection.from
            ),
            count => format!(
                "Each row is a management option and each column is a year. A cell is the percentage of {} \
                 replicates of {} in which the event in the heading holds, and darker shading marks a \
                 higher chance. The Monte Carlo standard error is at most {} percentage points.",
                counted(count),
                projection.from,
                rounded(error, 2)
            ),
        };
        let shown = if options.len() > MAX_ROWS {
            format!(" The table shows {MAX_ROWS} of the {} options in risks.csv.", options.len())
        } else {
            String::new()
        };
        Grid {
            title: format!("{}: the chance (%) of {event}", projection.projection),
            caption: basis + &shown,
            corner: "option".into(),
            columns: years.iter().map(|year| Column::plain(&year.to_string())).collect(),
            rows: thinned(options, MAX_ROWS).into_iter().map(row).collect(),
        }
    }

    fn paths(&self, projection: &Projection) -> Figure {
        let options = thinned(self.risks(projection, "p_above_reference"), MAX_LINES);
        let names: Vec<String> = options.iter().map(|rows| option(rows[0])).collect();
        let years = Axis::years(options.iter().flatten().map(|row| row.year));
        let fan = |variable: &str| {
            let rows: Vec<&Projected> = self
                .quantiles
                .iter()
                .filter(|row| row.projection == projection.projection && row.variable == variable)
                .collect();
            let lines: Vec<&[&Projected]> =
                thinned(rows.chunk_by(|a, b| a.year < b.year).collect(), MAX_LINES);
            let is_ratio = variable != "catch";
            let values = lines
                .iter()
                .copied()
                .flatten()
                .map(|row| if lines.len() <= 3 { row.q95 } else { row.median });
            let mut chart = Chart::new(
                &quantities::title(variable),
                years.clone(),
                Axis::from_zero(
                    &quantities::label(self.results, variable),
                    values.chain(is_ratio.then_some(1.0)),
                )
                .up_to(if is_ratio { 4.0 } else { f64::MAX }),
            );
            for (i, rows) in lines.iter().enumerate() {
                if lines.len() <= 3 {
                    chart.band(
                        &rows.iter().map(|row| [row.year.into(), row.q05, row.q95]).collect::<Vec<_>>(),
                        colour(i),
                        0.15,
                    );
                }
                chart.line(rows.iter().map(|row| [row.year.into(), row.median]), style(i), 1.8);
            }
            if is_ratio {
                chart.reference_line(1.0);
            }
            chart
        };
        let mut growth = Chart::new(
            &format!("More biomass than in {}", projection.reference_year),
            years.clone(),
            Axis::exact("Share of replicates", -0.02, 1.02).in_percent(true),
        );
        growth.reference_line(0.5);
        for (i, rows) in options.iter().enumerate() {
            growth.line(rows.iter().map(|row| [row.year.into(), row.value]), style(i), 1.8);
        }
        let fans = ["b_ratio", "f_ratio", "catch"].map(fan);
        let caption = if options.len() <= 3 {
            "Each line is a management option. In the first three panels, lines are the medians of the \
             replicates and bands hold the middle 90%. The last panel shows the chance that biomass is \
             higher than in the reference year."
        } else {
            "Each line is a management option. In the first three panels, lines are the medians of the \
             replicates, and the file projected.csv gives the spread around them. The last panel shows the \
             chance that biomass is higher than in the reference year."
        };
        let figure = Figure::new(
            format!("{}: the projected stock", projection.projection),
            caption,
            fans.into_iter().chain([growth]).filter(|_| !options.is_empty()),
        );
        figure.with_legend(
            Symbol::Line,
            Palette::Others.named(&names.iter().map(String::as_str).collect::<Vec<_>>()),
        )
    }

    /// Returns contours of the chance of stock growth against effort and catchability creep, halfway through
    /// the projection and at its end. The layout follows Haddon's figure 11.10.
    fn contours(&self, projection: &Projection) -> Figure {
        let levels = [("10%", 0.1), ("25%", 0.25), ("50%", 0.5), ("75%", 0.75), ("90%", 0.9)];
        let options = self.risks(projection, "p_above_reference");
        let grid_points: Vec<(f64, f64, &Vec<&Risk>)> = options
            .iter()
            .filter_map(|rows| {
                Some((rows[0].option.parse().ok()?, 100.0 * rows[0].catchability_creep?, rows))
            })
            .collect();
        let [efforts, creeps] = [0, 1].map(|axis| {
            let mut values = distinct(grid_points.iter().map(|point| [point.0, point.1][axis]));
            values.sort_by(f64::total_cmp);
            values
        });
        let panel = |elapsed: usize| {
            let value = |i: usize, j: usize| {
                grid_points
                    .iter()
                    .find(|point| (point.0, point.1) == (efforts[i], creeps[j]))
                    .map_or(f64::NAN, |point| point.2[elapsed].value)
            };
            let title = format!(
                "More biomass in {} than in {}",
                grid_points[0].2[elapsed].year, projection.reference_year
            );
            let mut chart = Chart::new(
                &title,
                Axis::exact(
                    &quantities::label(self.results, "effort"),
                    efforts[0],
                    efforts[efforts.len() - 1],
                ),
                Axis::exact("Catchability creep (% per year)", creeps[0], creeps[creeps.len() - 1]),
            );
            for (i, (_, level)) in levels.into_iter().enumerate() {
                contour(&efforts, &creeps, value, level)
                    .into_iter()
                    .for_each(|segment| chart.line(segment, colour(i), if level == 0.5 { 2.6 } else { 1.4 }));
            }
            chart
        };
        let years = if efforts.len() > 1 && creeps.len() > 1 { grid_points[0].2.len() } else { 0 };
        let caption = "Creep is the yearly increase in catchability, that is, in the share of the stock \
                       that one unit of effort catches. Each line joins the combinations of effort and \
                       creep that give the same chance that biomass is higher than in the reference year. \
                       The thick line marks a chance of 50%.";
        let shown = distinct([years / 2, years.saturating_sub(1)]).into_iter().filter(|_| years > 0);
        Figure::new(format!("{}: effort against creep", projection.projection), caption, shown.map(panel))
            .with_legend(Symbol::Line, Palette::Others.named(&levels.map(|(name, _)| name)))
    }

    fn catch_profiles(&self) -> Figure {
        let panel = |rows: &[CatchProfile]| {
            let x = Axis::around(&quantities::label(self.results, "catch"), rows.iter().map(|row| row.catch));
            let mut chart = Chart::new(
                &rows[0].projection,
                x,
                Axis::exact("Probability of overfishing", 0.0, 1.0).in_percent(true),
            );
            for (i, year) in rows.chunk_by(|a, b| a.year == b.year).enumerate() {
                chart.line(year.iter().map(|row| [row.catch, row.probability]), colour(i), 1.8);
            }
            chart
        };
        let caption = "The catch that corresponds to fishing at F_MSY is uncertain, and each curve is its \
                       cumulative distribution. Choose a catch on the horizontal axis, and the curve gives \
                       the chance that taking it would be overfishing. The curve for the last year assumes \
                       that the stock is fished at F_MSY until then.";
        let panels = self.profiles.chunk_by(|a, b| a.projection == b.projection).map(panel);
        Figure::new("The catch at F_MSY", caption, panels).with_legend(
            Symbol::Line,
            Palette::Others.named(&["first projected year", "last projected year"]),
        )
    }

    fn rebuilding(&self) -> Grid {
        let row = |row: &Rebuilding| {
            let catch = row.catch.map_or(Cell::text("none"), |catch| Cell::number(Some(catch)));
            Row::new(
                &row.projection,
                [
                    Cell::text(row.year.to_string()),
                    Cell::text(percent(row.probability)),
                    catch,
                    Cell::text(percent(row.achieved)),
                ],
            )
        };
        Grid {
            title: "The largest constant catch that rebuilds the stock to B_MSY".into(),
            caption: "Each row gives the largest constant catch that rebuilds the stock to B_MSY by the \
                      target year with the required chance. If the catch is \"none\", even closing the \
                      fishery is not enough, and the last column is the chance of rebuilding under a \
                      closure."
                .into(),
            corner: "projection".into(),
            columns: ["target year", "chance required", "catch", "chance achieved"].map(Column::plain).into(),
            rows: self.rebuilding.iter().map(row).collect(),
        }
    }
}

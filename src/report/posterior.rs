//! The figures and the table of an MCMC analysis: the Kobe plot, priors against posteriors, and convergence.

use super::axis::{Axis, Xy};
use super::block::Block;
use super::chart::Chart;
use super::credible_region::Density;
use super::figure::{Figure, Symbol};
use super::futures::{QUADRANT_MEANINGS, kobe_chart};
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, KOBE, Palette, colour};
use super::quantities::{B_RATIO, F_RATIO, label, title};
use crate::error::Result;
use crate::math::quantile;
use crate::results::Results;
use crate::results::tables::{Bin, Convergence, PriorPoint, Sampler, StatusDraw, TracePoint};
use crate::units::{counted, percent, with_decimals};

/// The shares of the posterior within the outlines of the Kobe plot, each with the width of its line.
const REGIONS: [(f64, f64); 3] = [(0.5, 1.8), (0.8, 1.2), (0.95, 0.7)];
const DRAWN_POINTS: usize = 400;
const MAX_PANELS: usize = 12;

pub struct Posteriors<'a> {
    results: &'a Results,
    samplers: Vec<Sampler>,
    convergence: Vec<Convergence>,
    traces: Vec<TracePoint>,
    priors: Vec<PriorPoint>,
    bins: Vec<Bin>,
    status: Vec<StatusDraw>,
}

impl<'a> Posteriors<'a> {
    pub fn read(results: &'a Results) -> Result<Self> {
        Ok(Self {
            results,
            samplers: results.rows()?,
            convergence: results.rows()?,
            traces: results.rows()?,
            priors: results.rows()?,
            bins: results.rows()?,
            status: results.rows()?,
        })
    }

    /// Returns the blocks of one analysis, which are none unless its method is MCMC.
    pub fn blocks(&self, analysis: &str) -> Vec<Block> {
        let Some(sampler) = self.samplers.iter().find(|row| row.uncertainty == analysis) else {
            return Vec::new();
        };
        vec![
            self.kobe(sampler).into(),
            self.priors(analysis).into(),
            self.traces(analysis).into(),
            self.convergence(sampler).into(),
        ]
    }

    fn kobe(&self, sampler: &Sampler) -> Figure {
        let rows = self.status.iter().filter(|row| row.uncertainty == sampler.uncertainty);
        let points: Vec<Xy> = rows.map(|row| [row.b_ratio, row.f_ratio]).collect();
        let panel = |year: i32| {
            let quantiles = |probability: f64| {
                [0, 1].map(|axis| {
                    let mut values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
                    values.sort_by(f64::total_cmp);
                    quantile(&values, probability)
                })
            };
            let [x, y] = quantiles(0.99).map(|high| [1.15 * high, 1.5]);
            let mut chart = kobe_chart(
                &format!("Stock status in {year}"),
                Axis::from_zero(B_RATIO, x),
                Axis::from_zero(F_RATIO, y),
            );
            chart.dots(points.iter().copied().step_by(points.len().div_ceil(DRAWN_POINTS)), INK, 1.8, 0.5);
            for (density, (share, width)) in
                Density::of(&points).iter().flat_map(|density| REGIONS.map(|region| (density, region)))
            {
                chart.outlined_segments(&density.outline(share), width);
            }
            chart.marker(quantiles(0.5), INK, "median");
            chart
        };
        let shares = [sampler.p_green, sampler.p_overfishing_only, sampler.p_overfished_only, sampler.p_red];
        let legend =
            [0, 1, 2, 3].map(|i| format!("{}: {}", QUADRANT_MEANINGS[i], percent(shares[i].unwrap_or(0.0))));
        let caption = "The small points are posterior draws of the biomass at the start of the last year of catch, and of \
                       the fishing rate in that year. The large point is their median. The outlines enclose the most \
                       probable 50%, 80% and 95% of the draws. The legend gives the probability of each quadrant.";
        Figure::new(
            format!("{}: the Kobe plot", sampler.uncertainty),
            caption,
            sampler.year.filter(|_| !points.is_empty()).map(panel),
        )
        .with_legend(Symbol::Area, legend.iter().map(String::as_str).zip(KOBE))
    }

    fn priors(&self, analysis: &str) -> Figure {
        let points: Vec<&PriorPoint> = self.priors.iter().filter(|row| row.uncertainty == analysis).collect();
        let panel = |prior: &[&PriorPoint]| {
            let quantity = &prior[0].quantity;
            let bins =
                self.bins.iter().filter(|bin| bin.uncertainty == analysis && bin.quantity == *quantity);
            let steps: Vec<[f64; 3]> = bins
                .flat_map(|bin| [bin.from, bin.to].map(|edge| [edge, 0.0, bin.share / (bin.to - bin.from)]))
                .collect();
            let peak = steps.iter().map(|step| step[2]).reduce(f64::max)?;
            let x = Axis::exact(&label(self.results, quantity), prior[0].value, prior[prior.len() - 1].value);
            let heights = prior.iter().map(|point| (point.density / peak).min(2.0)).chain([1.0]);
            let mut chart = Chart::new(
                &title(quantity),
                x,
                Axis::from_zero("Density relative to the posterior's peak", heights),
            );
            chart.band(
                &steps.iter().map(|&[x, low, high]| [x, low, high / peak]).collect::<Vec<_>>(),
                colour(0),
                0.5,
            );
            chart.line(prior.iter().map(|point| [point.value, point.density / peak]), INK, 2.0);
            Some(chart)
        };
        let caption = "The line is the prior, and the histogram is the middle 99% of the posterior. Both are relative to the \
                       posterior's peak. Where the two look alike, the data say little, and the estimate comes mostly from the prior.";
        Figure::new(
            format!("{analysis}: priors and posteriors"),
            caption,
            points.chunk_by(|a, b| a.quantity == b.quantity).filter_map(panel).take(MAX_PANELS),
        )
        .with_legend(Symbol::Line, [("prior", INK)])
        .with_legend(Symbol::Area, [("posterior", colour(0))])
    }

    fn traces(&self, analysis: &str) -> Figure {
        let points: Vec<&TracePoint> = self.traces.iter().filter(|row| row.uncertainty == analysis).collect();
        let panel = |rows: &[&TracePoint]| {
            let x = Axis::whole("Iteration after the warm-up", rows.iter().map(|row| row.iteration as i32));
            let y = Axis::around(&label(self.results, &rows[0].quantity), rows.iter().map(|row| row.value));
            let mut chart = Chart::new(&title(&rows[0].quantity), x, y);
            for (i, chain) in rows.chunk_by(|a, b| a.chain == b.chain).enumerate() {
                chart.line(chain.iter().map(|row| [row.iteration as f64, row.value]), colour(i), 0.7);
            }
            chart
        };
        let caption = "Each line is one of the first four chains. Chains that have converged overlap, and show no trend and no \
                       long flat stretch. The last panel is the quantity with the highest R-hat.";
        Figure::new(
            format!("{analysis}: traces"),
            caption,
            points.chunk_by(|a, b| a.quantity == b.quantity).map(panel),
        )
        .with_legend(Symbol::Line, Palette::Others.named(&["chain 1", "chain 2", "chain 3", "chain 4"]))
    }

    fn convergence(&self, sampler: &Sampler) -> Grid {
        let row = |row: &Convergence| {
            Row::new(
                &row.quantity,
                [with_decimals(row.r_hat, 3), with_decimals(row.ess_bulk, 0), with_decimals(row.ess_tail, 0)]
                    .map(Cell::text),
            )
        };
        Grid {
            title: format!("{}: convergence of {} draws from {} chains, with {} divergences", sampler.uncertainty, counted(sampler.draws), sampler.chains, counted(sampler.divergences)),
            caption: "R-hat compares the spread between the chains with that within them, and should be at most 1.01. An \
                      effective sample size is the number of independent draws that would be as precise, for the centre or \
                      for the tails, and should be at least 400. A divergence is a trajectory that the sampler could not \
                      follow, so there should be none."
                .into(),
            corner: "quantity".into(),
            columns: ["R-hat", "effective size, centre", "effective size, tails"].map(Column::plain).into(),
            rows: self.convergence.iter().filter(|row| row.uncertainty == sampler.uncertainty).map(row).collect(),
        }
    }
}

//! The stock–recruit curve of a report, the variability around it, and the division of its recruits.

use super::dimensions::{Dimensions, YEAR};
use super::history::PrintedHistory;
use super::report::{Report, Row, Table, UNCHANGED};
use crate::error::Result;
use crate::math::exp;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::records::Variability;
use crate::population::recruitment::Curve;

/// The fewest residuals from which a standard deviation or an autocorrelation is estimated.
pub const FEWEST_RESIDUALS: usize = 3;

pub struct StockRecruit {
    pub curve: Curve,
    pub r0: f64,
    /// The virgin spawning biomass, if the curve keeps it when biology changes.
    pub fixed_s0: Option<f64>,
    pub variability: Variability,
    /// The multiplier that a regime or an environmental link puts on the last year's recruitment.
    pub last_regime: f64,
}

pub fn parameter(parameters: &Table, labels: &[&str]) -> Option<f64> {
    parameters.rows.iter().find(|row| labels.contains(&row.text(1)))?.value(2)
}

fn curve(report: &Report, parameters: &Table) -> Result<Curve> {
    let number_in = |row: &Row| {
        if row.position(&["SR_Function"]).is_some() { row.value(0) } else { row.value_after("Function:") }
    };
    let found = report.from("SPAWN_RECRUIT").take(2).find_map(|row| Some((number_in(&row)?, row)));
    let (number, row) =
        found.ok_or_else(|| report.missing("the number of the stock-recruit curve in SPAWN_RECRUIT"))?;
    if number != 3.0 && number != 6.0 {
        return Err(row.unsupported(&format!(
            "stock-recruit curve {number} (only the Beverton-Holt curves 3 and 6 are read)"
        )));
    }
    let row = parameters
        .rows
        .iter()
        .find(|row| ["SR_BH_steep", "SR_BH_flat_steep"].contains(&row.text(1)))
        .ok_or_else(|| parameters.lacks("`SR_BH_steep`"))?;
    let out_of_range = || {
        row.error(
            "a Beverton-Holt steepness must be above 0.2 and at most 1",
            "correct the bounds of this parameter, and rerun the assessment",
        )
    };
    let steepness = row.value(2).filter(|h| *h > 0.2 && *h <= 1.0).ok_or_else(out_of_range)?.into();
    Ok(if number == 3.0 { Curve::BevertonHolt { steepness } } else { Curve::FlatTopped { steepness } })
}

impl StockRecruit {
    pub fn read(report: &Report, parameters: &Table, dimensions: &Dimensions) -> Result<Self> {
        let curve = curve(report, parameters)?;
        let positive = |labels: &[&str]| {
            report
                .value(labels)
                .filter(|&value| value > 0.0)
                .ok_or_else(|| report.missing(&format!("`{}` in DERIVED_QUANTITIES", labels[0])))
        };
        let (r0, s0) = (positive(&["Recr_Virgin"])?, positive(&["SSB_Virgin", "SPB_Virgin"])?);
        let keeps_s0 = report
            .from("SPAWN_RECRUIT")
            .take(40)
            .any(|row| row.position(&["timevary_bio_4SRR"]).is_some() && row.value(0) == Some(1.0));
        let table = report.table("SPAWN_RECRUIT", &["exp_recr"])?;
        let [year, expected, deviation, era] = [
            table.column(&YEAR)?,
            table.column(&["exp_recr"])?,
            table.column(&["dev"])?,
            table.column(&["era"])?,
        ];
        let main = table.rows.iter().filter(|row| {
            row.text(era) == "Main" && row.year(year).is_ok_and(|year| dimensions.years.contains(&year))
        });
        let point = |row: &Row| match row.value(deviation).filter(|deviation| deviation.abs() < 100.0) {
            Some(deviation) => Ok(FittedPoint {
                year: row.year(year)? - 1,
                age: None,
                observed: exp(deviation),
                expected: 1.0,
                weight: 1.0,
            }),
            None => Err(row.error("this year has no recruitment deviation", UNCHANGED)),
        };
        let mut points: Vec<FittedPoint> = main.map(point).collect::<Result<_>>()?;
        points.sort_by_key(|point| point.year);
        let is_estimated =
            points.len() >= FEWEST_RESIDUALS && points.iter().any(|point| point.observed != 1.0);
        let last = table.rows.iter().find(|row| row.year(year).ok() == Some(dimensions.last_year()));
        Ok(Self {
            curve,
            r0,
            fixed_s0: keeps_s0.then_some(s0),
            variability: Variability {
                sigma: parameter(parameters, &["SR_sigmaR"])
                    .filter(|sigma| (0.0..10.0).contains(sigma))
                    .ok_or_else(|| parameters.lacks("`SR_sigmaR` with a value from 0 to 10"))?,
                residuals: is_estimated.then_some(Residuals {
                    index: 0,
                    scale: Scale::Multiplicative,
                    points,
                }),
            },
            last_regime: last
                .and_then(|row| Some(row.value(expected + 1)? / row.value(expected)?))
                .unwrap_or(1.0),
        })
    }
}

/// Returns the benchmark share of the recruits for each area and morph. The sex ratio is that of the last year, and so are
/// the other shares if the report has no table of them.
pub fn recruit_shares(
    report: &Report,
    dimensions: &Dimensions,
    history: &PrintedHistory,
) -> Result<Vec<f64>> {
    let mut shares: Vec<f64> = history.last().numbers.iter().copied().step_by(dimensions.ages).collect();
    let morph_of = |cohort: usize| dimensions.morphs[cohort % dimensions.morphs.len()];
    let of_sex = [0, 1].map(|sex| {
        (0..shares.len())
            .filter(|&cohort| morph_of(cohort).sex == sex)
            .map(|cohort| shares[cohort])
            .sum::<f64>()
    });
    let titles = ["RECRUITMENT_DIST_Bmark", "RECRUITMENT_DIST_BENCHMARK_from_years:"];
    if let Some(table) = titles.into_iter().find_map(|title| report.optional_table(title, &["Area"])) {
        let [area, season, value] = [
            table.column(&["Area"])?,
            table.column(&["Seas"])?,
            table.column(&["Frac/sex", "recr_dist_F", "Value"])?,
        ];
        let share = |cohort: usize| {
            let place = [cohort / dimensions.morphs.len(), morph_of(cohort).birth_season]
                .map(|ordinal| Some(ordinal as f64 + 1.0));
            let rows = table.rows.iter().filter(|row| [row.value(area), row.value(season)] == place);
            Ok(rows.map(|row| row.amount(value)).sum::<Result<f64>>()? * of_sex[morph_of(cohort).sex])
        };
        let benchmark: Vec<f64> = (0..shares.len()).map(share).collect::<Result<_>>()?;
        if benchmark.iter().any(|&share| share > 0.0) {
            shares = benchmark;
        }
    }
    let total: f64 = shares.iter().sum();
    if total == 0.0 {
        return Err(report.missing("any recruits in its last year"));
    }
    Ok(shares.into_iter().map(|share| share / total).collect())
}

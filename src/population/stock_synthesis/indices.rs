//! The indices of a report: their values, timing, selectivity, catchability and error.

use super::dimensions::{Dimensions, FleetDefinition};
use super::recruitment::FEWEST_RESIDUALS;
use super::report::{Report, Row, Table};
use super::schedules::{PrintedSchedules, Sources};
use super::selectivity::{When, expectations};
use crate::data::{Index, Measure, Part, Record, Timing};
use crate::error::Result;
use crate::math::{Lanes, ln, mean, pow};
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::age::SurveySchedule;
use crate::population::catchability::{Catchability, Period};
use crate::population::harvest::Harvest;
use crate::population::records::{RecordedIndex, Variability};
use crate::problem::listed;
use crate::units::{Year, percent};
use std::collections::BTreeMap;

/// A replayed index that differs from the report's by more than this share gets a warning.
const TOLERANCE: f64 = 1e-3;

/// An index that differs by more than this share measures something else, such as spawning output in version 3.24.
const LARGEST_ERROR: f64 = 0.2;

/// The values of one fleet in one season.
pub struct PrintedIndex<'a> {
    name: String,
    fleet: &'a FleetDefinition,
    season: usize,
    points: BTreeMap<Year, Point>,
}

#[derive(Clone, Copy)]
struct Point {
    /// The years from the start of the season.
    time: f64,
    sub_season: usize,
    abundance: f64,
    observed: f64,
    expected: f64,
    se: f64,
    /// The exponent of abundance.
    power: f64,
}

fn season_start(dimensions: &Dimensions, season: usize) -> f64 {
    dimensions.seasons[..season].iter().sum()
}

/// Reads one row of INDEX_2, or returns `None` if the assessment did not fit it.
fn point(
    table: &Table,
    row: &Row,
    year: Year,
    season: usize,
    dimensions: &Dimensions,
) -> Result<Option<Point>> {
    table.check_whole()?;
    let observed = table.column(&["Obs"])?;
    if row.value(observed).is_none() && row.text(observed) != "NA" {
        row.amount(observed)?;
    }
    let value =
        |names: &[&str]| table.column(names).map(|column| row.value(column).filter(|&value| value > 0.0));
    let (Some(abundance), Some(observed), Some(expected), Some(se), Some(_)) = (
        value(&["Vuln_bio"])?,
        value(&["Obs"])?,
        value(&["Exp"])?,
        value(&["SE"])?,
        value(&["Use"]).unwrap_or(Some(1.0)),
    ) else {
        return Ok(None);
    };
    let in_year = match table.column(&["Month"]) {
        Ok(month) => (row.amount(month)? - 1.0) / 12.0,
        Err(_) => row.amount(table.column(&["Yr.S", "Yr.frac"])?)? - f64::from(year),
    };
    let sub_season = table
        .column(&["Subseas"])
        .map_or(Ok(dimensions.middle_sub_season()), |column| row.ordinal(column, dimensions.sub_seasons))?;
    // `Eff_Q` is `Calc_Q` times the abundance to the power of the exponent minus one.
    let ratio = value(&["Eff_Q"])?.zip(value(&["Calc_Q"])?).map_or(1.0, |(effective, base)| effective / base);
    let power = Some(1.0 + ln(ratio) / ln(abundance))
        .filter(|power| (ratio - 1.0).abs() > 1e-4 && power.abs() < 20.0);
    let time = (in_year - season_start(dimensions, season)).clamp(0.0, dimensions.seasons[season]);
    Ok(Some(Point { time, sub_season, abundance, observed, expected, se, power: power.unwrap_or(1.0) }))
}

/// Reads the indices of numbers and biomass. A fleet with values in several seasons gives an index for each season.
pub fn read<'a>(
    report: &Report,
    dimensions: &'a Dimensions,
    warnings: &mut Vec<String>,
) -> Result<Vec<PrintedIndex<'a>>> {
    let Some(table) = report.optional_table("INDEX_2", &["Vuln_bio"]) else { return Ok(Vec::new()) };
    let [year, season] = table.columns(["Yr", "Seas"])?;
    let (mut series, mut repeated) = (BTreeMap::<[usize; 2], BTreeMap<Year, Point>>::new(), 0);
    for row in &table.rows {
        let (fleet, year, season) = (
            row.ordinal(0, dimensions.fleets.len())?,
            row.year(year)?,
            row.ordinal(season, dimensions.seasons.len())?,
        );
        if let Some(point) =
            point(&table, row, year, season, dimensions)?.filter(|_| dimensions.years.contains(&year))
        {
            repeated += usize::from(series.entry([fleet, season]).or_default().insert(year, point).is_some());
        }
    }
    warnings.extend((repeated > 0).then(|| {
        format!("{repeated} index values share their year and season with a later one, and are left out.")
    }));
    let index = |(&[fleet, season], points): (&[usize; 2], &BTreeMap<Year, Point>)| {
        let (is_seasonal, fleet) =
            (series.keys().filter(|key| key[0] == fleet).count() > 1, &dimensions.fleets[fleet]);
        let name = if is_seasonal { format!("{}_s{}", fleet.name, season + 1) } else { fleet.name.clone() };
        PrintedIndex { name, fleet, season, points: points.clone() }
    };
    let (kept, others): (Vec<_>, Vec<_>) =
        series.iter().map(index).partition(|index| index.fleet.index_units <= 1.0);
    if !others.is_empty() {
        let names: Vec<&String> = others.iter().map(|index| &index.name).collect();
        warnings.push(format!("these indices measure something other than numbers or biomass, such as effort or recruitment, and are not imported: {}.", listed(&names)));
    }
    Ok(kept)
}

impl PrintedIndex<'_> {
    /// Returns the point of a year, or the last point if that year has none.
    fn point_in(&self, year: Year) -> Option<&Point> {
        self.points.get(&year).or(self.points.values().next_back())
    }

    /// Returns the contribution of one fish of each class. In the middle of a season, AGE_SELEX has it. At other times
    /// it follows from the selectivity at age and at length, and from the key of that time.
    fn vulnerability(
        &self,
        year: Year,
        sub_season: usize,
        sources: &Sources,
        schedules: &PrintedSchedules,
    ) -> Result<Vec<f64>> {
        let Sources { dimensions, selectivities, keys, .. } = *sources;
        let (when, number, in_weight) =
            (When { year, season: self.season }, self.fleet.number, self.fleet.index_units == 1.0);
        if let Some(position) = dimensions.fishing_fleets().position(|fleet| fleet.number == number) {
            let fleet = &schedules.years[(year - dimensions.years.start) as usize].seasons[self.season]
                .fleets[position];
            return Ok(fleet
                .classes
                .iter()
                .map(|class| if in_weight { class.landed_weight } else { class.landed })
                .collect());
        }
        let printed = selectivities.selected(number, when, None);
        let is_printed = printed.is_ok()
            && (sub_season == dimensions.middle_sub_season() || dimensions.has_empirical_weights);
        let key = keys.at(self.season, sub_season).filter(|_| !is_printed);
        let Some((key, at_length)) = key.zip(selectivities.by_length("Lsel", number, when).ok().flatten())
        else {
            return Ok(printed?
                .iter()
                .map(|class| if in_weight { class.dead_weight } else { class.dead })
                .collect());
        };
        let at_age = selectivities.by_class("Asel", number, when)?;
        Ok(at_age
            .iter()
            .enumerate()
            .map(|(class, selectivity)| {
                selectivity * expectations(key, class, &at_length)[usize::from(in_weight)]
            })
            .collect())
    }

    fn survey(&self, year: Year, sources: &Sources, schedules: &PrintedSchedules) -> Result<SurveySchedule> {
        let dimensions = sources.dimensions;
        let (time, sub_season) = self.point_in(year).map_or((0.0, 0), |point| (point.time, point.sub_season));
        let mut vulnerability = self.vulnerability(year, sub_season, sources, schedules)?;
        dimensions.unsettled(self.season).for_each(|class| vulnerability[class] = 0.0);
        let window = if self.fleet.spans_season { [0.0, dimensions.seasons[self.season]] } else { [time; 2] };
        Ok(SurveySchedule {
            name: self.name.clone(),
            area: self.fleet.area,
            season: self.season,
            window,
            vulnerability,
        })
    }

    /// Returns the index with its catchability and error. The catchability of each year makes the replayed stock give the
    /// report's expected value, and the last one continues in the projection.
    pub fn recorded(
        &self,
        dimensions: &Dimensions,
        replayed: &[Harvest],
        warnings: &mut Vec<String>,
    ) -> Option<RecordedIndex> {
        let records = self.points.iter().map(|(&year, point)| Record {
            year,
            value: point.observed,
            weight: 1.0 / (point.se * point.se),
        });
        let (last, mut index) = (
            self.points.values().next_back()?,
            Index::new(&self.name, Measure::Biomass(Part::Exploitable), records.collect()),
        );
        let is_early = !self.fleet.spans_season && season_start(dimensions, self.season) + last.time < 0.25;
        index.timing = if is_early { Timing::Start } else { Timing::Mid };
        index.fishery_dependent = self.fleet.is_fishing.then_some(true);
        let abundance =
            |year: Year| replayed[(year - dimensions.years.start) as usize].expected(&index).first();
        let error = self
            .points
            .iter()
            .map(|(&year, point)| (abundance(year) / point.abundance - 1.0).abs())
            .fold(0.0, f64::max);
        let periods: Vec<Period> = self
            .points
            .iter()
            .map(|(&from, point)| Period {
                from,
                q: (point.expected / pow(abundance(from), last.power)).into(),
            })
            .collect();
        if error > LARGEST_ERROR || !periods.iter().all(|period| period.q.first().is_normal()) {
            warnings.push(format!(
                "the index `{}` does not measure the selected numbers or biomass of the replayed stock, so it is not imported.",
                self.name
            ));
            return None;
        }
        warnings.extend((error > TOLERANCE).then(|| {
            format!("the abundance that `{}` measures differs from the report's by up to {}. Its catchability is adjusted, so that it still matches the report's fitted values.", self.name, percent(error))
        }));
        let fitted = self.points.iter().map(|(&year, point)| FittedPoint {
            year,
            age: None,
            observed: point.observed,
            expected: point.expected,
            weight: 1.0 / (point.se * point.se),
        });
        let residuals = (self.points.len() >= FEWEST_RESIDUALS).then(|| Residuals {
            index: 0,
            scale: Scale::Multiplicative,
            points: fitted.collect(),
        });
        let mean_se = || mean(&self.points.values().map(|point| point.se).collect::<Vec<f64>>());
        Some(RecordedIndex {
            catchability: Catchability {
                periods,
                power: (last.power != 1.0).then_some(last.power.into()),
                ..Catchability::constant(Lanes::ONE)
            },
            error: Variability {
                sigma: residuals.as_ref().map_or_else(mean_se, Residuals::unweighted_sigma),
                residuals,
            },
            index,
        })
    }
}

/// Adds each index's selectivity and timing to every year. Projected years keep those of the last historical year.
pub fn add_surveys(
    indices: &[PrintedIndex],
    sources: &Sources,
    schedules: &mut PrintedSchedules,
) -> Result<()> {
    for (position, year) in
        sources.dimensions.years.clone().chain([sources.dimensions.last_year()]).enumerate()
    {
        let surveys =
            indices.iter().map(|index| index.survey(year, sources, schedules)).collect::<Result<_>>()?;
        schedules.years[position].surveys = Some(surveys);
    }
    Ok(())
}

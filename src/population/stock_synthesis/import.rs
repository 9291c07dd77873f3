//! Builds a stock from a report, and checks it against the report's own results.

use super::biology::Keys;
use super::dimensions::{Dimensions, FleetDefinition, MainTables};
use super::history::{ByPlace, Place, PrintedHistory, in_every_lane};
use super::recruitment::{StockRecruit, parameter, recruit_shares};
use super::replay::{compare, numbers_warning, replay};
use super::report::{Report, decompressed};
use super::schedules::{PrintedSchedules, Sources};
use super::selectivity::{Selectivities, Selex};
use super::{indices, unsupported};
use crate::data::{InputFile, LONG_TERM};
use crate::error::Result;
use crate::math::Lanes;
use crate::population::age::{AgeDynamics, AgeStock, Convention, Fleet, LifeCycle, Structure};
use crate::population::per_recruit::MsyBasis;
use crate::population::records::{Records, Replayed, Summarised};
use crate::population::recruitment::Recruitment;
use crate::population::reference_points::ReferencePoints;
use crate::units::{percent, rounded};
use std::sync::Arc;

/// The relative difference from the report within which a replay counts as exact. The report has six digits.
pub const TOLERANCE: f64 = 1e-4;
/// A reference point that differs from the printed one by more than this share gets a warning.
const REFERENCE_TOLERANCE: f64 = 1e-3;

/// The contents of a report, before the scenario's settings are applied.
pub struct Imported {
    pub structure: Structure,
    schedules: Arc<PrintedSchedules>,
    history: Arc<PrintedHistory>,
    stock_recruit: StockRecruit,
    /// The printed MSY, SSB at MSY and unfished SSB.
    printed: [Option<f64>; 3],
    pub records: Records,
}

/// Returns the F of each season and fishing fleet that the projection scales.
fn relative_rates(
    selectivities: &Selectivities,
    history: &PrintedHistory,
    warnings: &mut Vec<String>,
) -> Vec<f64> {
    let dimensions = selectivities.dimensions;
    let in_season = |season: usize| {
        let duration = dimensions.printed_f_period(season);
        dimensions
            .fishing_fleets()
            .map(move |fleet| selectivities.benchmark_rate(fleet.number, season).map(|rate| rate / duration))
    };
    let benchmark = (0..dimensions.seasons.len()).flat_map(in_season).collect::<Result<Vec<f64>>>().ok();
    let is_fished = |rates: &Vec<f64>| rates.iter().any(|&rate| rate > 0.0);
    benchmark.filter(is_fished).unwrap_or_else(|| {
        let last = dimensions.years.clone().zip(&history.years).rfind(|(_, year)| is_fished(&year.rates));
        if let Some((year, _)) = last.filter(|(_, year)| year.rates.len() > 1) {
            warnings.push(format!("the report does not print the benchmark F of each fleet and season, so their proportions in {year} are assumed."));
        }
        last.map_or(vec![1.0; history.last().rates.len()], |(_, year)| year.rates.clone())
    })
}

fn structure(dimensions: &Dimensions, rates: &[f64], last_rates: &[f64]) -> Structure {
    let count = dimensions.fishing_fleets().count();
    let fleet = |(position, definition): (usize, &FleetDefinition)| {
        let of_fleet =
            |rates: &[f64]| -> Vec<f64> { rates[position..].iter().step_by(count).copied().collect() };
        let effort = |rates: &[f64]| {
            rates.iter().zip(&dimensions.seasons).map(|(rate, duration)| rate * duration).sum::<f64>()
        };
        // A fleet without a benchmark F still needs seasons, in case it is given an allocation.
        let seasonal = [of_fleet(rates), of_fleet(last_rates)]
            .into_iter()
            .find(|rates| effort(rates) > 0.0)
            .unwrap_or(vec![1.0; dimensions.seasons.len()]);
        Fleet {
            name: definition.name.as_str().into(),
            area: definition.area,
            seasonal_pattern: seasonal.iter().map(|rate| rate / effort(&seasonal)).collect(),
            share: effort(&of_fleet(rates)),
            discard_mortality: None,
        }
    };
    Structure {
        morphs: dimensions.morphs.len(),
        areas: (1..=dimensions.areas).map(|area| area.to_string().into()).collect(),
        seasons: dimensions.seasons.clone(),
        spawning_season: dimensions.spawning_season,
        spawns_later: dimensions.spawning_season > 0 || dimensions.spawning_delay > 0.0,
        fleets: dimensions.fishing_fleets().enumerate().map(fleet).collect(),
        equation: dimensions.equation,
        convention: Convention::Imported,
        reports_fleets: true,
        ..Structure::simple(0..=dimensions.ages as u32 - 1, true)
    }
}

/// Returns the spawning output of the fish of age 0 that the report counts in its first year: those of the initial
/// equilibrium, in the year before.
fn first_output_of_age_0(Sources { dimensions, numbers, .. }: &Sources, fecundity: &[f64]) -> f64 {
    let output = |(position, area): (usize, usize)| {
        let place = Place {
            area,
            morph: dimensions.morphs[position].number,
            year: dimensions.years.start - 1,
            season: 0,
        };
        numbers.at(place).map_or(0.0, |numbers| numbers[0] * fecundity[position * dimensions.ages])
    };
    (0..dimensions.morphs.len())
        .flat_map(|morph| (0..dimensions.areas).map(move |area| (morph, area)))
        .map(output)
        .sum()
}

/// Returns the catches and indices of a report, without checking its replay.
pub fn records_of(file: InputFile) -> Result<Records> {
    Imported::read(&decompressed(file)?).map(|imported| imported.records)
}

impl Imported {
    pub fn read(file: &InputFile) -> Result<Self> {
        let report = &Report::new(file)?;
        let parameters = report.table("PARAMETERS", &["Label"])?;
        unsupported::check(report, &parameters)?;
        let tables = MainTables {
            time_series: report.table("TIME_SERIES", &["SpawnBio"])?,
            numbers: report.table("NUMBERS_AT_AGE", &["Beg/Mid"])?,
        };
        let dimensions = &Dimensions::read(report, &tables)?;
        let stock_recruit = StockRecruit::read(report, &parameters, dimensions)?;
        let numbers = &ByPlace::new(&tables.numbers, dimensions)?;
        let history = Arc::new(PrintedHistory::read(&tables, numbers, dimensions)?);
        let selectivities = &Selectivities {
            dimensions,
            at_age: Selex::at_age(report, dimensions)?,
            at_length: Selex::at_length(report, dimensions)?,
        };
        let sources = Sources {
            report,
            dimensions,
            selectivities,
            keys: &Keys::read(report, dimensions)?,
            numbers,
            history: &history,
        };

        let mut warnings = Vec::new();
        let has_benchmark = selectivities
            .fecundity(dimensions.benchmark_year())
            .is_ok_and(|values| values.iter().any(|&value| value > 0.0));
        warnings.extend((!has_benchmark).then(|| {
            "the report has no benchmark biology, so the projection uses that of its last year.".to_owned()
        }));
        let projected = if has_benchmark { dimensions.benchmark_year() } else { dimensions.last_year() };
        let mut schedules = sources.schedules(projected, recruit_shares(report, dimensions, &history)?)?;
        let indices = indices::read(report, dimensions, &mut warnings)?;
        indices::add_surveys(&indices, &sources, &mut schedules)?;
        if (stock_recruit.last_regime - 1.0).abs() > REFERENCE_TOLERANCE {
            warnings.push(format!("a regime multiplies the last year's recruitment by {}, but the projection returns to the curve without it. To keep it, set `productivity_change`.", rounded(stock_recruit.last_regime, 3)));
        }
        let mut imported = Self {
            structure: structure(
                dimensions,
                &relative_rates(selectivities, &history, &mut warnings),
                &history.last().rates,
            ),
            schedules: Arc::new(schedules),
            history: history.clone(),
            stock_recruit,
            printed: [
                &["Dead_Catch_MSY", "TotYield_MSY"][..],
                &["SSB_MSY"],
                &["SSB_unfished", "SSB_Unfished"],
            ]
            .map(|labels| report.value(labels).filter(|&value| value > 0.0)),
            records: Records { first_year: dimensions.years.start, warnings, ..Records::default() },
        };
        imported.replay(&sources, &indices, parameter(&parameters, &["FracFemale_GP_1"]));
        Ok(imported)
    }

    /// Replays the history into the records. Two conventions that the report does not state are recognised from it.
    fn replay(&mut self, sources: &Sources, indices: &[indices::PrintedIndex], female_share: Option<f64>) {
        let (dimensions, last) = (sources.dimensions, sources.dimensions.years.len() - 1);
        let run = |imported: &Self| {
            let (cycle, recruitment) = imported.life_cycle();
            let dynamics = AgeDynamics {
                cycle,
                recruitment,
                msy_basis: MsyBasis::MaximumYield,
                points: ReferencePoints::default(),
            };
            let harvests = replay(dynamics, &imported.history, dimensions);
            let mut rows = compare(&harvests, &imported.history, dimensions);
            rows[0].value += first_output_of_age_0(sources, &imported.schedules.years[0].fecundity);
            (harvests, rows)
        };
        let (mut harvests, mut rows) = run(self);
        let misses = |row: &Replayed| row.relative_difference() > TOLERANCE;

        // A model with one sex may count only the female share as spawning biomass.
        if let Some(share) = female_share.filter(|share| {
            misses(&rows[0]) && (rows[0].source / rows[0].value / share - 1.0).abs() < TOLERANCE
        }) {
            Arc::make_mut(&mut self.schedules)
                .years
                .iter_mut()
                .flat_map(|year| &mut year.fecundity)
                .for_each(|fecundity| *fecundity *= share);
            (harvests, rows) = run(self);
        }
        // If growth varies, the forecast can overwrite the last historical row of fecundity.
        if last > 0 && misses(&rows[last]) && !misses(&rows[last - 1]) {
            let printed = self.schedules.clone();
            Arc::make_mut(&mut self.schedules).years[last].fecundity =
                printed.years[last - 1].fecundity.clone();
            match run(self) {
                (_, corrected) if misses(&corrected[last]) => self.schedules = printed,
                corrected => {
                    (harvests, rows) = corrected;
                    let year = dimensions.last_year();
                    self.records.warnings.push(format!("the fecundity that the report prints for {year} does not give its own spawning biomass. That of {} does, and is used instead.", year - 1));
                }
            }
        }
        self.records.indices = indices
            .iter()
            .filter_map(|index| index.recorded(dimensions, &harvests, &mut self.records.warnings))
            .collect();
        self.records.warnings.extend(numbers_warning(&harvests, &self.history, dimensions));
        self.records.catch = harvests.iter().map(|harvest| harvest.catch.first()).collect();
        self.records.replay = rows;
    }

    fn life_cycle(&self) -> (LifeCycle, Recruitment) {
        let StockRecruit { curve, r0, fixed_s0, .. } = self.stock_recruit;
        let cycle = LifeCycle::new(Arc::new(self.structure.clone()), self.schedules.clone(), Lanes::ONE);
        let unfished_spr =
            fixed_s0.map_or_else(|| cycle.unfished_ssb_per_recruit(LONG_TERM), |s0| (s0 / r0).into());
        (cycle, Recruitment::new(curve, r0.into(), unfished_spr))
    }

    /// Returns the stock at the start of its history, and its records with the reference points added.
    pub fn finish(self, msy_basis: MsyBasis) -> (AgeStock, Records) {
        let (cycle, recruitment) = self.life_cycle();
        let (dynamics, mut records) = (AgeDynamics::new(cycle, recruitment, msy_basis), self.records);
        let ReferencePoints { msy, b_msy, b_unfished, .. } = dynamics.points;
        let points =
            [("msy", msy), ("b_msy", b_msy), ("b_unfished", b_unfished)].into_iter().zip(self.printed);
        records.summary = points
            .map(|((quantity, value), source)| Summarised {
                quantity,
                series: String::new(),
                source,
                value: value.first(),
            })
            .collect();
        let difference = |row: &Summarised| {
            let source =
                row.source.filter(|source| (row.value / source - 1.0).abs() > REFERENCE_TOLERANCE)?;
            Some(format!(
                "{} is {} here and {} in the report ({} apart)",
                row.quantity,
                rounded(row.value, 6),
                rounded(source, 6),
                percent((row.value / source - 1.0).abs())
            ))
        };
        let differences: Vec<String> = records.summary.iter().filter_map(difference).collect();
        records.warnings.extend((!differences.is_empty()).then(|| {
            format!("the reference points are recomputed from the projected dynamics, and {}. The report may use a `proxy` for MSY, or other proportions among the fleets.", differences.join("; "))
        }));
        records.recruitment = Some(self.stock_recruit.variability);
        records.summarise_errors();
        let first_numbers = in_every_lane(&self.history.years[0].numbers);
        (AgeStock::following(Arc::new(dynamics), records.first_year, &first_numbers, self.history), records)
    }
}

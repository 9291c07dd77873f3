//! The `[data.lengths]` table of a scenario, and the readers of its landings and samples.

use super::by_unit::unit_columns;
use super::history::{Data, Measure};
use super::ranges::Ages;
use super::reader::Reader;
use super::samples::{Fish, Frame, Lengths, Occasion, Tally};
use super::table::{Column, Row, Selection, Table, labelled};
use super::units::{SUBDIVISION, UnitValue};
use crate::error::Result;
use crate::problem::{Checked, Problem, Under, listed};
use crate::units::{NonNegative, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

const KEY: [&str; 2] = ["data", "lengths"];
const MAX_CELLS: usize = 3000;

/// The data for an age–length model, with its ages, length bins and time steps.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct LengthSettings {
    /// [first, last] age. The last is a plus group.
    ages: Ages,
    /// The length bins. The last holds all longer fish.
    bins: Bins,
    /// The number of time steps in a year. By default 4.
    #[schemars(range(min = 1, max = 12))]
    steps: Option<usize>,
    /// The name of the fleet that takes the landings.
    fishery: String,
    /// The surveys, by name.
    #[serde(default)]
    surveys: IndexMap<String, LengthSurvey>,
    /// A table of `year`, `step` and `catch`. Without it, each year's catch is spread evenly.
    pub landings: Option<PathBuf>,
    /// The length frequencies: a table of `fleet`, `year`, `step`, `subdivision`, `length` and `count`.
    measured: Option<PathBuf>,
    /// The age and maturity samples: a table with the columns of `measured`, and `age`, `maturity` or both.
    aged: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Bins {
    /// The lower edge of the first bin.
    from: NonNegative,
    /// The upper edge of the last bin.
    to: Positive,
    /// The width of each bin.
    step: Positive,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct LengthSurvey {
    /// The edges of the length groups that each give an index of abundance.
    #[serde(default)]
    groups: Vec<NonNegative>,
}

/// Returns the number of bins in a length interval, or `None` if that is not a whole number.
fn whole_bins(interval: f64, width: f64) -> Option<usize> {
    let bins = (interval / width).round();
    (bins >= 0.0 && (interval / width - bins).abs() < 1e-6).then_some(bins as usize)
}

/// Reads a time step, which tables count from 1, and returns it counted from 0.
fn step_of(table: &Table, row: &Row, column: Column, steps: usize) -> Result<usize> {
    let step =
        labelled(table.text(row, column)).map(|step| step as usize).filter(|step| (1..=steps).contains(step));
    step.map(|step| step - 1).ok_or_else(|| {
        table.error(
            row,
            column,
            &format!("this is not a step from 1 to {steps}"),
            "correct the step, or change `data.lengths.steps`",
        )
    })
}

impl LengthSettings {
    fn frame(&self) -> Checked<Frame> {
        let (Bins { from, to, step }, ages) = (self.bins, self.ages.range().under(&["ages"])?);
        let uneven = || {
            Problem::new(
                "the length range does not divide into 4 or more whole bins",
                "make `to` − `from` a multiple of `step`",
            )
            .at("bins")
        };
        let bins = whole_bins(to.0 - from.0, step.0).filter(|&bins| bins >= 4).ok_or_else(uneven)?;
        let frame = Frame { ages, shortest: from.0, width: step.0, bins, steps: self.steps.unwrap_or(4) };
        match () {
            () if *frame.ages.start() == 0 || frame.age_count() < 3 => Err(Problem::new(
                "an age–length model needs three ages or more, starting at age 1 or older",
                "change `ages`",
            )
            .at("ages")),
            () if bins.saturating_mul(frame.age_count()) > MAX_CELLS => {
                Err(Problem::new(format!("ages × bins is over {MAX_CELLS}"), "use wider bins").at("bins"))
            }
            () if self.surveys.contains_key(&self.fishery) => {
                Err(Problem::new("a survey has the name of the fishery", "give each fleet its own name")
                    .at("fishery"))
            }
            () => Ok(frame),
        }
    }

    /// Reads each time step's share of the yearly landings. The landings also give the yearly catches, unless
    /// `data.file` does.
    pub(super) fn read_landings(&self, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let frame = reader.at(&KEY, self.frame())?;
        let (even_shares, key) =
            (vec![1.0 / frame.steps as f64; frame.steps], ["data", "lengths", "landings"]);
        let mut seasons = Vec::new();
        if let Some(file) = &self.landings {
            let table = reader.table(&key, file, &Selection::default())?;
            let [year, step, catch] = reader.at(&key, table.named(["year", "step", "catch"]))?;
            let mut years: BTreeMap<Year, Vec<Option<f64>>> = BTreeMap::new();
            for row in &table.rows {
                let cell = &mut years.entry(table.year(row, year)?).or_insert(vec![None; frame.steps])
                    [step_of(&table, row, step, frame.steps)?];
                if cell.replace(table.non_negative(row, catch)?).is_some() {
                    return Err(table.error(row, step, "this year and step are repeated", "give each once"));
                }
            }
            let first = years.keys().next().copied().unwrap_or_default();
            let complete_year = |year: Year| {
                let missing = || {
                    table.header_error(
                        &format!("a step of {year} has no landings"),
                        "give every step of every year, and 0 for no fishing",
                    )
                };
                years
                    .get(&year)
                    .and_then(|steps| steps.iter().copied().collect::<Option<Vec<f64>>>())
                    .ok_or_else(missing)
            };
            let landings: Vec<Vec<f64>> =
                (first..).take(years.len()).map(complete_year).collect::<Result<_>>()?;
            let totals: Vec<f64> = landings.iter().map(|year| year.iter().sum()).collect();
            seasons = landings
                .iter()
                .zip(&totals)
                .map(|(year, &total)| {
                    if total > 0.0 {
                        year.iter().map(|landed| landed / total).collect()
                    } else {
                        even_shares.clone()
                    }
                })
                .collect();
            let agrees = data.first_year == first
                && data.catch.len() == totals.len()
                && data.catch.iter().zip(&totals).all(|(a, b)| (a - b).abs() <= 0.01 * a);
            if data.catch.is_empty() {
                (data.first_year, data.catch) = (first, totals);
            } else if !agrees {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        "the landings do not add up to the catches of `data.file`",
                        "give both the same years and totals",
                    )),
                );
            }
        }
        let fleets = [&self.fishery].into_iter().chain(self.surveys.keys()).cloned().collect();
        data.lengths = Some(Lengths { frame, fleets, seasons, tallies: Vec::new() });
        Ok(())
    }

    pub(super) fn read_samples(&self, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let Some(mut lengths) = data.lengths.take() else { return Ok(()) };
        for (key, file) in [("measured", &self.measured), ("aged", &self.aged)] {
            file.iter().try_for_each(|file| read_tallies(key, file, &mut lengths, data, reader))?;
        }
        lengths.seasons.resize(data.catch.len(), vec![1.0 / lengths.frame.steps as f64; lengths.frame.steps]);
        lengths.tallies.sort_by_key(|tally| tally.occasion);
        for (fleet, (name, survey)) in (1..).zip(&self.surveys) {
            reader.at(
                &["data", "lengths", "surveys", name, "groups"],
                survey.add_indices(fleet, &lengths, data),
            )?;
        }
        data.lengths = Some(lengths);
        Ok(())
    }
}

fn read_tallies(
    key: &str,
    file: &Path,
    lengths: &mut Lengths,
    data: &mut Data,
    reader: &mut Reader,
) -> Result<()> {
    let (path, frame) = (["data", "lengths", key], &lengths.frame);
    let table = reader.table(&path, file, &Selection::default())?;
    let [fleet, year, step, _, length, count] =
        reader.at(&path, table.named(["fleet", "year", "step", SUBDIVISION, "length", "count"]))?;
    let ([age_column, maturity], unit_name_columns) =
        (["age", "maturity"].map(|name| table.column(name).ok()), unit_columns(&table));
    if key == "aged" && age_column.or(maturity).is_none() {
        return Err(table.header_error("the table has no column `age` or `maturity`", "add one of them"));
    }
    let (mut below_range, mut repeats, mut above_last_bin, mut seen) = (0, 0, 0, HashSet::new());
    for row in &table.rows {
        let unknown = || {
            table.error(
                row,
                fleet,
                "this fleet is not declared",
                &format!("use one of {}, or add it to `data.lengths.surveys`", listed(&lengths.fleets)),
            )
        };
        let fleet =
            lengths.fleets.iter().position(|name| name == table.text(row, fleet)).ok_or_else(unknown)?;
        let occasion = Occasion {
            year: data.year_of(&table, row, year)?,
            step: step_of(&table, row, step, frame.steps)?,
            fleet,
        };
        let given = |column: Option<Column>| column.filter(|&column| table.given(row, column).is_some());
        let age = |column| {
            labelled(table.text(row, column)).filter(|&age| age <= 3 * frame.ages.end() + 10).ok_or_else(
                || {
                    table.error(
                        row,
                        column,
                        "this is not a whole age, or is far above the last age",
                        "correct it, or leave it empty",
                    )
                },
            )
        };
        let mature = |column| match table.text(row, column).to_lowercase().as_str() {
            "0" | "immature" => Ok(false),
            "1" | "mature" => Ok(true),
            _ => Err(table.error(
                row,
                column,
                "this is not a maturity stage",
                "give 0 or `immature`, 1 or `mature`, or leave it empty",
            )),
        };
        let (bin, mut count) = (
            (table.non_negative(row, length)? - frame.shortest) / frame.width + 1e-9,
            table.non_negative(row, count)?,
        );
        let (row_age, mature) = match key {
            "aged" => (given(age_column).map(age).transpose()?, given(maturity).map(mature).transpose()?),
            _ => (None, None),
        };
        if bin * frame.width + frame.shortest > 2.0 * frame.middle(frame.bins) {
            return Err(table.error(
                row,
                length,
                "this length is over twice the upper edge of the last bin",
                "check its unit, or `data.lengths.bins`",
            ));
        }
        let unit = data.unit_of(&table, row, unit_name_columns)?;
        repeats += usize::from(key == "measured" && !seen.insert((occasion, unit, bin.to_bits())));
        above_last_bin += usize::from(bin >= frame.bins as f64 && count > 0.0);
        // The row is kept with a count of zero, because it shows that its unit was sampled.
        if bin < 0.0 || row_age.is_some_and(|age| age < *frame.ages.start()) {
            below_range += usize::from(std::mem::take(&mut count) > 0.0);
        }
        let age = row_age
            .map(|age| (age.clamp(*frame.ages.start(), *frame.ages.end()) - frame.ages.start()) as usize);
        let kind = if key == "aged" { Fish::Examined { age, mature } } else { Fish::Measured };
        lengths.tallies.push(Tally { occasion, unit, bin: (bin as usize).min(frame.bins - 1), kind, count });
    }
    data.note("lengths", repeats, "rows of `measured` that repeat a fleet, time, unit and length, and are added up, which raises that unit's share of an index");
    data.note(
        "lengths",
        if above_last_bin * 50 > table.rows.len() { above_last_bin } else { 0 },
        &format!(
            "rows of `{key}` past the last bin, which are weighed as if they were in it unless the bins are extended"
        ),
    );
    data.note(
        "lengths",
        below_range,
        &format!("rows of `{key}` below the first bin or age, which are not used"),
    );
    Ok(())
}

impl LengthSurvey {
    /// Adds an abundance index for each length group: the mean count over the sampled units.
    fn add_indices(&self, fleet: usize, lengths: &Lengths, data: &mut Data) -> Checked<()> {
        let frame = &lengths.frame;
        let edge = |edge: &NonNegative| {
            whole_bins(edge.0 - frame.shortest, frame.width).filter(|&bin| bin <= frame.bins)
        };
        let edges: Option<Vec<usize>> = self.groups.iter().map(edge).collect();
        let edges =
            edges.filter(|edges| edges.len() != 1 && edges.is_sorted_by(|a, b| a < b)).ok_or_else(|| {
                Problem::new(
                    "`groups` must be two or more edges of the bins, in increasing order",
                    "correct `groups`",
                )
            })?;
        let measured: Vec<&Tally> = lengths
            .tallies
            .iter()
            .filter(|tally| tally.occasion.fleet == fleet && matches!(tally.kind, Fish::Measured))
            .collect();
        for (bins, group) in edges.windows(2).zip(self.groups.windows(2)) {
            let step = measured
                .first()
                .map(|tally| tally.occasion.step)
                .filter(|&step| measured.iter().all(|tally| tally.occasion.step == step));
            let step = step.ok_or_else(|| {
                Problem::new(
                    "an index needs measured fish, from the same step of every year",
                    "give `measured`, and declare each season's survey under its own name",
                )
            })?;
            let mut counts: BTreeMap<(Year, usize), f64> = BTreeMap::new();
            for tally in &measured {
                *counts.entry((tally.occasion.year, tally.unit)).or_default() +=
                    if (bins[0]..bins[1]).contains(&tally.bin) { tally.count } else { 0.0 };
            }
            let name = format!("{}-{}-{}", lengths.fleets[fleet], group[0].0, group[1].0);
            if data.source(&name).is_ok() {
                return Err(Problem::new(
                    format!("the name `{name}` is taken"),
                    "give the other series another name",
                ));
            }
            let values =
                counts.into_iter().map(|((year, unit), value)| UnitValue { year, unit, value }).collect();
            let index =
                data.averaged(&name, Measure::Lengths { fleet, step, bins: [bins[0], bins[1]] }, values);
            data.indices.push(index);
        }
        Ok(())
    }
}

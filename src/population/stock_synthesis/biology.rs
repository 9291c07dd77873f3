//! The natural mortality, movement and age–length keys of a report.

use super::dimensions::{Dimensions, MAX_COUNT, Morph, SEX};
use super::history::{ByPlace, Place};
use super::report::{Report, Row, Table, UNCHANGED, parse_number};
use crate::error::Result;
use crate::population::age::{LengthKey, Movement};
use crate::units::Year;
use std::collections::HashMap;
use std::sync::Arc;

/// Natural mortality by year, and then by season and class. The benchmark year comes last.
pub fn natural_mortality(report: &Report, dimensions: &Dimensions) -> Result<Vec<Vec<Vec<f64>>>> {
    let table = report.table("Natural_Mortality", &["Bio_Pattern"])?;
    let seasons = || 0..dimensions.seasons.len();
    if table.column(&["Yr"]).is_ok() {
        let rows = ByPlace::new(&table, dimensions)?;
        let in_year = |year: Year| -> Result<Vec<Vec<f64>>> {
            seasons()
                .map(|season| {
                    dimensions.by_class(|morph| rows.at(Place { area: 0, morph: morph.number, year, season }))
                })
                .collect()
        };
        let benchmark = in_year(dimensions.benchmark_year()).or_else(|_| in_year(dimensions.last_year()));
        return dimensions.years.clone().map(in_year).chain([benchmark]).collect();
    }
    // Older versions have one table, with the morphs in order within each season.
    let (season, sex, first_age) = (table.column(&["Seas"])?, table.column(&SEX)?, table.column(&["0"])?);
    let in_season = |wanted: usize| {
        let rows: Vec<&Row> =
            table.rows.iter().filter(|row| row.value(season) == Some(wanted as f64 + 1.0)).collect();
        dimensions.by_class(|morph| {
            let earlier = dimensions
                .morphs
                .iter()
                .filter(|other| other.sex == morph.sex && other.number < morph.number)
                .count();
            let row = rows.iter().filter(|row| row.value(sex) == Some(morph.sex as f64 + 1.0)).nth(earlier);
            row.ok_or_else(|| table.lacks(&format!("morph {} in season {}", morph.number + 1, wanted + 1)))?
                .amounts(first_age, dimensions.ages)
        })
    };
    Ok(vec![seasons().map(in_season).collect::<Result<_>>()?; dimensions.years.len() + 1])
}

/// Returns the movements at the end of each season.
pub fn movements(report: &Report, dimensions: &Dimensions) -> Result<Vec<Vec<Movement>>> {
    let mut seasons = vec![Vec::new(); dimensions.seasons.len()];
    let Some(table) = report.optional_table("MOVEMENT", &["Source_area"]).filter(|_| dimensions.areas > 1)
    else {
        return Ok(seasons);
    };
    let [season, from, to, first_age] = table.columns(["Seas", "Source_area", "Dest_area", "0"])?;
    for row in &table.rows {
        let (season, route) = (
            row.ordinal(season, seasons.len())?,
            [row.ordinal(from, dimensions.areas)?, row.ordinal(to, dimensions.areas)?],
        );
        let movement = Movement::new(
            route,
            &row.amounts(first_age, dimensions.ages)?,
            dimensions.morphs.len(),
            season + 1 == seasons.len(),
        );
        let mut shares = movement.shares.to_vec();
        dimensions.unsettled(season).for_each(|class| shares[class] = 0.0);
        seasons[season]
            .extend((route[0] != route[1]).then(|| Movement { shares: shares.into(), ..movement }));
    }
    Ok(seasons)
}

/// The age–length key of each season and sub-season.
#[derive(Default)]
pub struct Keys(HashMap<[usize; 2], Arc<LengthKey>>);

/// Returns the lower edge of each length bin, and the weight at length of each morph.
fn weights_at_length(table: &Table, dimensions: &Dimensions) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
    let column = |names: &[&str]| {
        table
            .column(names)
            .and_then(|column| table.rows.iter().map(|row| row.amount(column)).collect::<Result<Vec<f64>>>())
    };
    let of_morph = |morph: &Morph| {
        column(if morph.sex == 0 { &["Wt_F", "Wt_len_F", "Wt_len"] } else { &["Wt_M", "Wt_len_M"] })
    };
    let lower_edges = column(&["Len_lo", "Low"])?;
    if lower_edges.len() < 2 || !lower_edges.is_sorted_by(|a, b| a < b) {
        return Err(table.header.error("the length bins of BIOLOGY are not in rising order", UNCHANGED));
    }
    Ok((lower_edges, dimensions.morphs.iter().map(of_morph).collect::<Result<_>>()?))
}

impl Keys {
    /// Reads the keys. There are none if their tables are switched off.
    pub fn read(report: &Report, dimensions: &Dimensions) -> Result<Self> {
        let (Some(biology), Some(title)) =
            (report.optional_table("BIOLOGY", &["Bin"]), report.line(&["AGE_LENGTH_KEY"]))
        else {
            return Ok(Self::default());
        };
        let (mut edges, weights) = weights_at_length(&biology, dimensions)?;
        let bins = edges.len();
        edges.push(2.0 * edges[bins - 1] - edges[bins - 2]);
        let is_in_table = |row: &Row| {
            !row.text(0).starts_with(|c: char| c.is_ascii_uppercase())
                || ["Seas:", "Age:"].contains(&row.text(0))
        };
        let lines: Vec<Row> = report.from("AGE_LENGTH_KEY").skip(1).take_while(is_in_table).collect();
        let mut blocks = HashMap::new();
        for (position, heading) in lines.iter().enumerate().filter(|(_, row)| row.text(0) == "Seas:") {
            let ordinal = |label: &str, count: usize| {
                heading.position(&[label]).map(|column| heading.ordinal(column + 1, count)).transpose()
            };
            let sub_season = ordinal("Sub_Seas:", MAX_COUNT)?.unwrap_or(dimensions.middle_sub_season());
            // The longest bin is printed first.
            let rows =
                lines[position + 1..].iter().skip(1).take_while(|row| parse_number(row.text(0)).is_some());
            let rows: Vec<Vec<f64>> =
                rows.map(|row| row.amounts(1, dimensions.ages)).collect::<Result<_>>()?;
            if rows.len() != bins {
                return Err(heading.error(
                    &format!("this age-length key has {} of the {bins} length bins", rows.len()),
                    UNCHANGED,
                ));
            }
            let by_age: Vec<Vec<f64>> =
                (0..dimensions.ages).map(|age| rows.iter().rev().map(|row| row[age]).collect()).collect();
            blocks.insert(
                (
                    [heading.ordinal(1, dimensions.seasons.len())?, sub_season],
                    ordinal("Morph:", MAX_COUNT)?.unwrap_or(0),
                ),
                by_age,
            );
        }
        let mut times: Vec<[usize; 2]> = blocks.keys().map(|&(time, _)| time).collect();
        times.sort_unstable();
        times.dedup();
        let key = |time: [usize; 2]| {
            let lacks = |morph: Morph| {
                title.error(
                    &format!("AGE_LENGTH_KEY lacks morph {} in season {}", morph.number + 1, time[0] + 1),
                    UNCHANGED,
                )
            };
            let probabilities = dimensions
                .by_class(|morph| blocks.get(&(time, morph.number)).cloned().ok_or_else(|| lacks(morph)))?;
            Ok((time, Arc::new(LengthKey { edges: edges.clone(), probabilities, weights: weights.clone() })))
        };
        times.into_iter().map(key).collect::<Result<_>>().map(Self)
    }

    pub fn at(&self, season: usize, sub_season: usize) -> Option<&Arc<LengthKey>> {
        self.0.get(&[season, sub_season])
    }
}

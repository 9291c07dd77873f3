//! Adds the surveys of a VPA to a draft.

use super::age_tables::Found;
use super::choices::{Choices, Model};
use super::columns::Series;
use super::draft::{Draft, DraftSeries};
use super::names::{Meaning, words};
use super::roles::Role;
use super::sources::Sources;
use crate::data::{Age, AgeTable, Contents};
use crate::units::Year;
use std::ops::RangeInclusive;

/// A survey needs this many values in the model's years and ages.
const FEWEST_VALUES: usize = 3;

/// The years and ages of the catch that the draft uses.
pub struct Extent {
    pub years: RangeInclusive<Year>,
    pub ages: RangeInclusive<Age>,
}

/// Returns a survey's entry, or `None` if it has too few values within the extent.
fn survey(
    name: &str,
    table: &AgeTable,
    is_biomass: bool,
    extent: &Extent,
    draft: &Draft,
) -> Option<DraftSeries> {
    // A survey's own plus group is left out unless the catch has the same one.
    let last_age =
        table.plus.filter(|age| age < extent.ages.end()).map_or(Age::MAX, |plus| plus.saturating_sub(1));
    let is_used = |age: Age| is_biomass || (*extent.ages.start()..=last_age).contains(&age);
    let observed = || {
        table
            .cells
            .iter()
            .filter(|&(&(_, age), cell)| is_used(age) && cell.value.is_some_and(|value| value > 0.0))
            .map(|(&cell, _)| cell)
    };
    let mut entry = DraftSeries::new(draft.free_name(name));
    entry.fitted_values = observed().filter(|(year, _)| extent.years.contains(year)).count();
    entry.last_year = observed().map(|(year, _)| year).next_back();
    entry.is_early = observed().any(|(year, age)| {
        year == extent.years.end() + 1
            && (is_biomass || draft.model == Model::Sam || age > *extent.ages.start())
    });
    if last_age < Age::MAX {
        entry.set("ages", vec![*table.ages().start().max(extent.ages.start()), last_age]);
    }
    (entry.fitted_values >= FEWEST_VALUES && (is_biomass || table.ages().start() <= extent.ages.end()))
        .then_some(entry)
}

pub fn add_fleets(sources: &Sources, choices: &Choices, extent: &Extent, draft: &mut Draft) {
    for source in &sources.tables {
        let Contents::Fleets(fleets) = &source.contents else { continue };
        for fleet in fleets {
            let is_wanted = choices.role_of(&source.path, Some(&fleet.name)) != Some(Role::Unused);
            let Some(mut entry) =
                survey(&fleet.name, &fleet.table, fleet.is_biomass, extent, draft).filter(|_| is_wanted)
            else {
                draft.record(
                    &source.name,
                    &fleet.name,
                    if is_wanted {
                        "not used: it has too few values in the model's years and ages"
                    } else {
                        "not used, as --role says"
                    },
                );
                continue;
            };
            entry.set("file", source.path.as_str());
            entry.set(if fleet.is_biomass { "column" } else { "fleet" }, fleet.name.as_str());
            draft.record(
                &source.name,
                &fleet.name,
                &format!("the {} `{}`", if fleet.is_biomass { "index" } else { "survey" }, entry.name),
            );
            if fleet.is_biomass {
                entry.set("measures", "at-spawning");
                draft.assume(
                    &format!("indices.{}.measures", entry.name),
                    format!(
                        "The fleet `{}` has no ages, and is assumed to measure the spawning biomass.",
                        fleet.name
                    ),
                );
            }
            if fleet.is_biomass { &mut draft.indices } else { &mut draft.surveys }.push(entry);
        }
    }
}

pub fn add_survey_table(
    found: &Found,
    sources: &Sources,
    series: &[Series],
    extent: &Extent,
    draft: &mut Draft,
) {
    let stem = found.path.rsplit_once('#').map_or(found.source.stem.as_str(), |(_, part)| part);
    let Some(mut entry) = survey(stem.trim_end_matches("_catage"), &found.table, false, extent, draft) else {
        return found.record("not used: it has too few values in the model's years and ages", draft);
    };
    entry.set("file", found.path.as_str());
    found
        .quantity
        .iter()
        .filter(|_| found.names_its_column)
        .for_each(|column| entry.set("column", column.as_str()));
    let shares_its_name = |total: &&Series| {
        total.meaning == Meaning::Index
            && words(&total.source.stem).split_last().map(|(_, rest)| rest.to_vec())
                == words(stem).split_last().map(|(_, rest)| rest.to_vec())
    };
    if found.table.holds_proportions() {
        let Some(total) = series.iter().find(shares_its_name) else {
            return found.record("not used: it holds proportions, and no table gives their totals", draft);
        };
        entry.set(
            "total",
            toml::Table::from_iter(
                [("file", &total.path), ("column", &total.column)]
                    .map(|(key, text)| (key.into(), text.as_str().into())),
            ),
        );
        total.record(&format!("the total numbers of `{}`", entry.name), draft);
        draft.assume(
            &format!("surveys.{}.total", entry.name),
            format!("The total of `{}` is assumed to be in numbers, and not in weight.", entry.name),
        );
    }
    let times = sources
        .survey_times
        .iter()
        .flat_map(|times| [stem, stem.trim_start_matches("survey_")].map(|name| times.column(name)));
    match times
        .filter_map(|times| times.iter().map(|time| time.parse().ok()).collect::<Option<Vec<f64>>>())
        .find(|window| window.len() == 2)
    {
        Some(window) => entry.set("window", window),
        None => {
            let seasons =
                [("spring q2", [0.25, 0.5]), ("summer q3", [0.5, 0.75]), ("fall autumn q4", [0.75, 1.0])];
            let names =
                |keywords: &str| keywords.split(' ').any(|keyword| stem.to_lowercase().contains(keyword));
            let window = seasons
                .into_iter()
                .find(|(keywords, _)| names(keywords))
                .map_or([0.0, 0.0], |(_, window)| window);
            let when =
                if window[1] == 0.0 { "the start of the year" } else { "the quarter that its name suggests" };
            entry.set("window", window.to_vec());
            draft.assume(
                &format!("surveys.{}.window", entry.name),
                format!("No file gives the time of year of `{}`. It is assumed to be {when}.", entry.name),
            );
        }
    }
    found.record(&format!("the survey `{}`", entry.name), draft);
    draft.surveys.push(entry);
}

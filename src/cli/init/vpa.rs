//! Drafts the data and the settings of a VPA or of SAM.

use super::age_tables::{AgeTables, Found};
use super::catch::add_catch;
use super::choices::{Choices, Drafted, Model, scope};
use super::columns::Series;
use super::draft::Draft;
use super::roles::{AGE_INPUTS, Role};
use super::sources::Sources;
use super::surveys::{Extent, add_fleets, add_survey_table};
use crate::data::{Age, AgeTable};
use crate::error::Error;
use crate::units::Year;

/// The fewest years that a draft keeps when it leaves out a gap in the data without being asked.
const FEWEST_YEARS: usize = 10;

/// Gives the landings and the discards the roles that the other tables leave them.
fn settle_catch_parts(tables: &mut AgeTables, draft: &mut Draft) {
    let inputs = &mut tables.inputs;
    // Some SAM folders hold the landed numbers in `lf.dat`.
    let holds_numbers =
        |found: &Found| found.table.cells.values().any(|cell| cell.value.is_some_and(|share| share > 1.5));
    if inputs.get(&Role::LandedShare).is_some_and(holds_numbers) && !inputs.contains_key(&Role::LandingsAtAge)
    {
        inputs
            .shift_remove(&Role::LandedShare)
            .into_iter()
            .for_each(|found| drop(inputs.insert(Role::LandingsAtAge, found)));
    }
    if let [Some(catch), Some(landed), Some(_)] =
        [Role::CatchAtAge, Role::LandingsAtAge, Role::DiscardsAtAge].map(|role| inputs.get(&role))
        && landed.evidence > catch.evidence
        && (landed.table.years(), landed.table.ages()) != (catch.table.years(), catch.table.ages())
    {
        catch.record(
            &format!("not used: its years and ages differ from those of the catch in {}", landed.source.name),
            draft,
        );
        inputs.shift_remove(&Role::CatchAtAge);
    }
    for role in [Role::LandingsAtAge, Role::DiscardsAtAge, Role::LandedShare] {
        if let Some((catch, part)) = inputs.get(&Role::CatchAtAge).zip(inputs.get(&role))
            && catch
                .table
                .cells
                .iter()
                .any(|(&(year, age), cell)| cell.value > Some(0.0) && part.table.value(year, age).is_none())
        {
            part.record("not used: it lacks some years or ages of the catch", draft);
            inputs.shift_remove(&role);
        }
    }
    if !inputs.contains_key(&Role::CatchAtAge)
        && !inputs.contains_key(&Role::DiscardsAtAge)
        && let Some(landings) = inputs.shift_remove(&Role::LandingsAtAge)
    {
        draft.assume("catch_at_age", "The landings are assumed to be the whole catch, with no discards.");
        inputs.insert(Role::CatchAtAge, Found { names_its_column: landings.quantity.is_some(), ..landings });
        if let Some(weights) = inputs.shift_remove(&Role::LandingsWeightAtAge) {
            inputs
                .entry(Role::CatchWeightAtAge)
                .or_insert(Found { names_its_column: weights.quantity.is_some(), ..weights });
        }
    }
    let has = |role| inputs.contains_key(&role);
    let is_divided = has(Role::LandingsAtAge) || has(Role::LandedShare) || has(Role::DiscardsAtAge);
    let redundant = [
        (Role::LandedShare, has(Role::LandingsAtAge), "the landings at age give it"),
        (Role::LandingsWeightAtAge, !is_divided, "no table divides the catch"),
        (Role::DiscardWeightAtAge, !is_divided, "no table divides the catch"),
    ];
    for (role, _, reason) in redundant.into_iter().filter(|&(_, is_redundant, _)| is_redundant) {
        inputs
            .shift_remove(&role)
            .into_iter()
            .for_each(|found| found.record(&format!("not used: {reason}"), draft));
    }
}

/// Returns the last run of years with a complete catch at age and biology, and selects it if it is not all.
fn choose_extent(tables: &AgeTables, catches: &Found, draft: &mut Draft) -> Drafted<Extent> {
    let (scope, all) = (scope(&draft.data)?, catches.table.ages());
    let ages = scope.ages.and_then(|ages| ages.range().ok()).unwrap_or(all.clone());
    let biology = [Role::NaturalMortality, Role::WeightAtAge, Role::CatchWeightAtAge, Role::Maturity]
        .map(|role| tables.inputs.get(&role));
    let discards = tables.inputs.get(&Role::DiscardsAtAge);
    let is_complete = |&year: &Year| {
        let has_catch = |age| {
            catches.table.value(year, age).is_some()
                && discards.is_none_or(|found| found.table.value(year, age).is_some())
        };
        let has_biology = |found: &&Found| {
            let is_known =
                |age| found.table.value(year, age).is_some() || catches.table.value(year, age) == Some(0.0);
            found.table.years().contains(&year)
                && ages.clone().filter(|age| found.table.ages().contains(age)).all(is_known)
        };
        (draft.model == Model::Sam || (*ages.start()..=*all.end()).all(has_catch))
            && biology.iter().flatten().all(has_biology)
    };
    let years: Vec<Year> = catches.table.years().filter(|&year| scope.has_year(year)).collect();
    let run: Vec<Year> =
        years.iter().copied().rev().skip_while(|year| !is_complete(year)).take_while(is_complete).collect();
    let (Some(&last), Some(&first)) = (run.first(), run.last()) else {
        let message = "no year has a catch at every age and all its biology";
        return Err(Error::input(message, &catches.path, "choose the data with --years or --ages").into());
    };
    if run.len() < years.len() && scope.years.is_none() {
        if run.len() < FEWEST_YEARS {
            let gap = years.iter().rev().find(|&&year| year < first).unwrap_or(&(last + 1)).to_owned();
            let message = format!(
                "the catch at age or the biology has a gap in {gap}, which leaves only {first} to {last}"
            );
            return Err(Error::input(
                message,
                &draft.place,
                "fill the gap, or leave it out with --ages or --years",
            )
            .into());
        }
        // The selection reaches one year further, to keep any survey of that year.
        draft.set("years", vec![first, last + Year::from(last == *catches.table.years().end())]);
        draft.assume("years", format!("Only {first} to {last} are used, because the catch at age or the biology has a gap outside those years."));
    }
    Ok(Extent { years: first..=last, ages })
}

/// Returns the ages of `f_bar`: the true ages with at least half the catch weight of the most caught age.
fn f_ages(catches: &AgeTable, weights: Option<&Found>, extent: &Extent) -> Vec<Age> {
    let weight = |year: Year, age: Age| weights.map_or(Some(1.0), |found| found.table.value(year, age));
    let caught = |age: Age| {
        extent
            .years
            .clone()
            .filter_map(|year| Some(catches.value(year, age)? * weight(year, age)?))
            .sum::<f64>()
    };
    let true_ages = *extent.ages.start()..*extent.ages.end();
    let most = true_ages.clone().map(caught).fold(0.0, f64::max);
    let main_ages = || true_ages.clone().filter(|&age| caught(age) >= 0.5 * most);
    [main_ages().min(), main_ages().max()].map(|age| age.unwrap_or(true_ages.start)).to_vec()
}

fn add_biology(tables: &AgeTables, extent: &Extent, draft: &mut Draft) {
    for input in AGE_INPUTS.iter().rev() {
        let Some(found) = tables.inputs.get(&input.role) else { continue };
        draft.set(&format!("{}.file", input.key), found.path.as_str());
        found
            .quantity
            .iter()
            .filter(|_| found.names_its_column)
            .for_each(|column| draft.set(&format!("{}.column", input.key), column.as_str()));
        found.record(&input.role.to_string().replace('-', " "), draft);
    }
    let has = |role| tables.inputs.contains_key(&role);
    if !has(Role::NaturalMortality) {
        draft.set("biology.natural_mortality", 0.2);
        draft.assume(
            "biology.natural_mortality",
            "No file gives the natural mortality, so it is assumed to be 0.2.",
        );
    }
    match [Role::CatchWeightAtAge, Role::LandingsWeightAtAge].iter().find_map(|role| tables.inputs.get(role))
    {
        _ if has(Role::WeightAtAge) => {}
        Some(found) => {
            draft.set("biology.weight_at_age.file", found.path.as_str());
            found
                .quantity
                .iter()
                .for_each(|column| draft.set("biology.weight_at_age.column", column.as_str()));
            draft.assume("biology.weight_at_age", "No file gives the weights in the stock, so they are assumed to be those in the catch or the landings.");
        }
        None => {
            draft.set("biology.weight_at_age", 1);
            draft.assume(
                "biology.weight_at_age",
                "No file gives the weights, so each fish is assumed to weigh 1, and biomass is in numbers.",
            );
        }
    }
    if !has(Role::Maturity) {
        let [a50, a95] = [2, 4].map(|later| extent.ages.start() + later);
        draft.set(
            "biology.maturity",
            toml::Table::from_iter([
                ("kind".into(), "logistic".into()),
                ("a50".into(), a50.into()),
                ("a95".into(), a95.into()),
            ]),
        );
        draft.assume(
            "biology.maturity",
            format!("No file gives the maturity, so half the fish are assumed to be mature at age {a50}."),
        );
    }
    if !has(Role::FBeforeSpawning) || !has(Role::MBeforeSpawning) {
        draft.set("biology.spawning_time", 0.0);
        draft.assume("biology.spawning_time", "Where no file gives the share of mortality before spawning, spawning is assumed to be at the start of the year.");
    }
}

/// Adds the tables by age to the draft, with the settings of a VPA. Returns the last year of the catch.
pub fn add_model<'a>(
    mut tables: AgeTables,
    sources: &Sources,
    series: &'a [Series<'a>],
    choices: &Choices,
    draft: &mut Draft,
) -> Drafted<Year> {
    settle_catch_parts(&mut tables, draft);
    let Some(catches) = tables.inputs.get(&Role::CatchAtAge).or(tables.inputs.get(&Role::LandingsAtAge))
    else {
        let fix = "also give the file that holds it, or name that file with --role FILE=catch-at-age";
        return Err(Error::input("no table was recognised as the catch at age", &draft.place, fix).into());
    };
    let extent = choose_extent(&tables, catches, draft)?;
    if catches.table.holds_proportions() {
        if add_catch(series, draft)?.is_empty() {
            let message = "the catch at age is in proportions, and no table gives the total catch";
            return Err(Error::input(message, &catches.path, "also give the file of total catch").into());
        }
        draft.set("catch_at_age.proportions", true);
    }
    if catches.table.plus.is_none() && !draft.data.contains_key("ages") {
        draft.assume(
            "catch_at_age.plus_group",
            format!("The last age, {}, is assumed to be a plus group.", extent.ages.end()),
        );
    }
    add_biology(&tables, &extent, draft);
    add_fleets(sources, choices, &extent, draft);
    tables.surveys.iter().for_each(|found| add_survey_table(found, sources, series, &extent, draft));
    sources.survey_times.iter().for_each(|times| draft.record(&times.name, "", "the surveys' times of year"));
    let weights = [Role::CatchWeightAtAge, Role::LandingsWeightAtAge, Role::WeightAtAge]
        .iter()
        .find_map(|role| tables.inputs.get(role));
    if !draft.has_configuration() {
        draft.set_estimator("f_ages", f_ages(&catches.table, weights, &extent));
        draft.assume("f_ages", "The ages of the mean F are assumed to be those that give most of the catch.");
    }
    draft.set_estimator("recruitment.kind", "hockey-stick");
    draft.assume("recruitment.kind", "The stock–recruit curve is assumed to be a hockey stick.");
    let is_untuned = draft.surveys.is_empty() && draft.indices.is_empty();
    if draft.model == Model::Sam && is_untuned {
        return Err(Error::input(
            "SAM needs a survey, and no table was recognised as one",
            &draft.place,
            "also give its file, or use --model vpa",
        )
        .into());
    }
    if draft.model == Model::Sam {
        if !draft.has_configuration() {
            draft
                .assume("configuration", "There is no model.cfg, so SAM's default configuration is assumed.");
        }
    } else if is_untuned {
        draft.set_estimator("terminal_f", 0.4);
        draft.assume("terminal_f", "There is no survey, so F in the last year is assumed to be 0.4. This value alone sets the recent estimates.");
    } else {
        draft.set_estimator("unobserved_f", "recent-mean");
    }
    Ok(*extent.years.end())
}

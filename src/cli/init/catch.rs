//! Chooses the columns that add up to the total catch.

use super::choices::{Answer, Drafted, RowFilter, ask};
use super::columns::Series;
use super::draft::Draft;
use super::names::{Meaning, is_one_of, mentions, names_a_fleet, subject, words};
use super::roles::Role;
use crate::data::names_a_total;
use crate::error::Error;
use crate::problem::listed;
use crate::units::Year;
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeMap;

pub type Catches = BTreeMap<Year, f64>;

/// One column of catches, with its series if the table has one for each fleet.
type CatchColumn<'a> = Vec<&'a Series<'a>>;

fn totals<'a>(series: impl IntoIterator<Item = &'a &'a Series<'a>>) -> Catches {
    let mut totals = Catches::new();
    series
        .into_iter()
        .flat_map(|series| &series.values)
        .for_each(|(&year, catch)| *totals.entry(year).or_default() += catch);
    totals
}

/// Returns whether `total` equals the sum of at least two `parts`, within rounding.
fn is_the_sum(total: &CatchColumn, parts: &[&CatchColumn]) -> bool {
    let (total, sums) = (totals(total), totals(parts.iter().copied().flatten()));
    parts.len() > 1
        && sums
            .iter()
            .all(|(year, sum)| total.get(year).is_none_or(|total| (total - sum).abs() <= 0.01 * total + 1.0))
}

/// Returns whether two columns are equal in several years but differ in others, as versions of one catch are.
fn has_versions(columns: &[CatchColumn]) -> bool {
    let all: Vec<Catches> = columns.iter().map(totals).collect();
    let are_versions = |a: &Catches, b: &Catches| {
        let equal = a.iter().filter(|&(year, &catch)| catch > 0.0 && b.get(year) == Some(&catch)).count();
        a != b && equal >= 3.max(a.len() / 4)
    };
    (0..all.len()).any(|i| all[..i].iter().any(|other| are_versions(&all[i], other)))
}

fn may_be_catch(series: &Series) -> bool {
    let is_in_a_catch_file = series.file_meaning() == Meaning::Catch;
    match series.meaning {
        _ if series.given.is_some() || series.values.is_empty() => false,
        Meaning::Catch | Meaning::Landings | Meaning::Discards | Meaning::Total => {
            series.file_meaning() != Meaning::Error
                && (series.meaning != Meaning::Total || series.file_meaning() != Meaning::Index)
        }
        Meaning::Value | Meaning::Unknown | Meaning::Weight => is_in_a_catch_file,
        Meaning::Ancillary => {
            is_in_a_catch_file
                && !mentions(&series.column, "catch catches landings")
                && subject(&series.column).len() > 1
        }
        _ => false,
    }
}

/// Returns the columns of one table that make up the catch. `all` has the series of every table.
fn choose_columns<'a>(candidates: &[&'a Series<'a>], all: &'a [Series<'a>]) -> Drafted<Vec<CatchColumn<'a>>> {
    let by_column = |series: &[&'a Series<'a>]| {
        let mut columns = IndexMap::<&str, CatchColumn>::new();
        series.iter().for_each(|series| columns.entry(&series.column).or_default().push(series));
        columns.into_values().collect::<Vec<_>>()
    };
    let columns = by_column(candidates);
    let unnamed = by_column(
        &all.iter()
            .filter(|other| other.path == candidates[0].path && other.meaning == Meaning::Unknown)
            .collect::<Vec<_>>(),
    );
    let sums_the_others = |column: &&CatchColumn| {
        let others: Vec<&CatchColumn> =
            columns.iter().filter(|other| other[0].column != column[0].column).collect();
        is_the_sum(column, &others) || is_the_sum(column, &unnamed.iter().collect::<Vec<_>>())
    };
    let having = |wanted: &[Meaning]| {
        columns.iter().filter(|column| wanted.contains(&column[0].meaning)).collect::<Vec<_>>()
    };
    let (catches, landings, discards) =
        (having(&[Meaning::Catch]), having(&[Meaning::Landings]), having(&[Meaning::Discards]));
    let is_a_fleet =
        |column: &CatchColumn| names_a_fleet(&column[0].column) && column[0].meaning != Meaning::Total;
    let is_a_total = |column: &&&CatchColumn| {
        mentions(&column[0].column, "total")
            && columns.iter().filter(|other| is_a_fleet(other)).count() + 1 == columns.len()
    };
    let total = columns.iter().find(sums_the_others).or(catches.iter().find(is_a_total).copied());
    match (&columns[..], &catches[..]) {
        ([only], _)
            if only[0].meaning != Meaning::Discards
                && (only[0].meaning != Meaning::Total || only[0].file_meaning() == Meaning::Catch) =>
        {
            Ok(columns)
        }
        _ if total.is_some() => Ok(total.into_iter().cloned().collect()),
        (_, &[catch])
            if !landings.is_empty()
                && 1 + landings.len() + discards.len() == columns.len()
                && !is_a_fleet(catch) =>
        {
            Ok(vec![catch.clone()])
        }
        ([_, _], []) if landings.len() == 1 && discards.len() == 1 => Ok(columns),
        ([_, _, ..], _) if columns.iter().all(is_a_fleet) && !has_versions(&columns) => Ok(columns),
        _ => {
            let names: Vec<&str> = columns.iter().map(|column| column[0].column.as_str()).collect();
            let message = match names[..] {
                [name] => format!("it is not clear whether the column `{name}` is the total catch"),
                _ => format!(
                    "it is not clear which of these columns is the total catch: {}. Columns that are given this role are summed",
                    listed(&names)
                ),
            };
            ask(&candidates[0].path, message, columns.iter().map(|column| column[0].answer(Role::Catch)))
        }
    }
}

/// Returns the candidates of the one table that holds the catch. Tables with the same catches count as one.
fn choose_table<'a>(candidates: Vec<&'a Series<'a>>) -> Drafted<Vec<&'a Series<'a>>> {
    let paths: IndexSet<&str> = candidates.iter().map(|series| series.path.as_str()).collect();
    let mut tables: Vec<Vec<&Series>> = paths
        .iter()
        .map(|path| candidates.iter().copied().filter(|series| series.path == *path).collect())
        .collect();
    if tables.iter().any(|table| table[0].file_meaning() != Meaning::Index) {
        tables.retain(|table| table[0].file_meaning() != Meaning::Index);
    }
    if tables.iter().any(|table| totals(table) != totals(&tables[0])) {
        let names: Vec<&str> = tables.iter().map(|table| table[0].source.name.as_str()).collect();
        let message = format!("several tables have catches: {}", listed(&names));
        return ask(&tables[0][0].path, message, names.iter().map(|name| Answer::role(name, Role::Unused)));
    }
    Ok(tables.into_iter().next().unwrap_or_default())
}

/// Returns the series that make up the catch in a table that has a row for each year and value of `column`: their
/// total if the table has it, and otherwise all of them.
fn choose_rows<'a>(
    mut chosen: Vec<&'a Series<'a>>,
    column: &str,
    all: &[Series],
    draft: &mut Draft,
) -> Drafted<Vec<&'a Series<'a>>> {
    let level = |series: &Series| series.rows.as_ref().map_or(String::new(), |rows| rows.value.clone());
    let is_whole =
        |series: &&Series| names_a_total(&level(series)) || is_one_of(&level(series), "catch catches");
    if chosen.iter().any(is_whole) {
        chosen.retain(is_whole);
    }
    let (first, levels): (_, IndexSet<String>) =
        (chosen[0], chosen.iter().map(|series| level(series)).collect());
    if all.iter().any(|other| other.path == first.path && !levels.contains(&level(other))) {
        draft.select(column, levels.iter().cloned().collect());
    }
    if let Some(((units, _), key)) = first
        .table
        .columns()
        .find(|(_, name)| is_one_of(name, "unit units"))
        .zip(first.table.column(column).ok())
    {
        let rows = first.table.rows.iter().filter(|row| levels.contains(first.table.text(row, key)));
        if let units @ [_, _, ..] =
            &Vec::from_iter(rows.map(|row| first.table.text(row, units)).collect::<IndexSet<_>>())[..]
        {
            return Err(Error::input(
                format!("the catches are in several units: {}", listed(units)),
                &first.path,
                "convert them to one unit",
            )
            .into());
        }
    }
    if levels.len() > 1 {
        draft.set("sum_over", column);
        draft.assume(
            "sum_over",
            format!("The total catch is assumed to be the sum over the values of `{column}`."),
        );
    }
    Ok(chosen)
}

/// Adds the total catch to the draft, and returns it. It is empty if no column is evidently a catch.
pub fn add_catch<'a>(all: &'a [Series<'a>], draft: &mut Draft) -> Drafted<Catches> {
    let given: Vec<&Series> = all.iter().filter(|series| series.given == Some(Role::Catch)).collect();
    let mut chosen = choose_table(if given.is_empty() {
        all.iter().filter(|series| may_be_catch(series)).collect()
    } else {
        given.clone()
    })?;
    if given.is_empty() && !chosen.is_empty() {
        chosen = choose_columns(&chosen, all)?.concat();
    }
    let Some(&first) = chosen.first() else { return Ok(Catches::new()) };
    let columns: IndexSet<&str> = chosen.iter().map(|series| series.column.as_str()).collect();
    draft.set("file", first.path.as_str());
    match Vec::from_iter(columns.iter().copied())[..] {
        [only] if only.eq_ignore_ascii_case("catch") => {}
        [only] => draft.set("catch_column", only),
        ref several => {
            draft.set("catch_column", several.to_vec());
            draft.assume(
                "catch_column",
                format!("The total catch is assumed to be the sum of {}.", listed(several)),
            );
        }
    }
    if let Some(RowFilter { column, .. }) = &first.rows {
        chosen = choose_rows(chosen, column, all, draft)?;
    }
    let is_plain =
        |word: &String| is_one_of(word, "catch catches landings total ct obs t tonnes mt kg value data");
    if given.is_empty()
        && columns.len() == 1
        && !words(first.column.split('(').next().unwrap_or_default()).iter().all(is_plain)
    {
        draft.assume(
            "catch_column",
            format!("The column `{}` is assumed to be the total catch.", first.column),
        );
    }
    if chosen.iter().all(|series| series.meaning == Meaning::Landings) {
        draft.assume("catch_column", "The landings are assumed to be the whole catch, with no discards.");
    }
    let catches = totals(&chosen);
    let has_blanks = |series: &&Series| {
        series.rows.is_none() && catches.keys().any(|year| !series.values.contains_key(year))
    };
    if chosen.iter().any(has_blanks) && !draft.data.contains_key("missing_catch") {
        draft.set("missing_catch", "zero");
        draft.assume(
            "missing_catch",
            "An empty cell in one of the columns of the catch is assumed to mean that nothing was caught.",
        );
    }
    chosen.iter().for_each(|series| {
        series.record(if chosen.len() > 1 { "part of the catch" } else { "the catch" }, draft)
    });
    Ok(catches)
}

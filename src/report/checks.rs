//! The checks: a table for people, and JUnit XML for a CI service.

use super::chart::escaped;
use super::grid::{Cell, Column, Grid, Row};
use super::palette::shade;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{CASES, CaseName, Check, Ending, Table, Tuned, TuningStatus};
use crate::units::{counted, limits};
use indexmap::IndexMap;

/// The most misses that are spelled out for one test.
const SPELLED: usize = 5;

/// One check on some values.
#[derive(Default)]
struct Tally {
    asks: String,
    values: usize,
    missed: usize,
    misses: Vec<String>,
}

fn tallies<K: std::hash::Hash + Eq>(
    results: &Results,
    group: impl Fn(&Check) -> K,
) -> Result<IndexMap<K, Tally>> {
    let mut tallies: IndexMap<K, Tally> = IndexMap::new();
    for row in results.stream::<Check>(Check::FILE)? {
        let row = row?;
        let tally = tallies.entry(group(&row)).or_insert_with(|| {
            let limits = limits(row.at_least, row.at_most, 6);
            let asks = if row.stored.is_some() || limits.is_empty() {
                "no drift from the stored result".into()
            } else {
                format!("{} {limits}", row.quantity)
            };
            Tally { asks, ..Tally::default() }
        });
        tally.values += 1;
        tally.missed += usize::from(!row.passed);
        tally.misses.extend((!row.passed && tally.missed <= SPELLED).then(|| row.sentence()));
    }
    Ok(tallies)
}

pub fn grid(results: &Results) -> Result<Grid> {
    let row = |(name, Tally { asks, values, missed, .. }): (String, Tally)| {
        let verdict = Cell {
            shade: Some(shade(0.5, missed == 0)),
            marked: missed > 0,
            ..Cell::text(if missed == 0 { "passed" } else { "MISSED" })
        };
        Row::new(
            name,
            [
                verdict,
                Cell::text(format!("{} of {}", counted(values - missed), counted(values))),
                Cell::prose(asks),
            ],
        )
    };
    Ok(Grid {
        title: "Checks".into(),
        caption: format!("{} has each value, with its limits and its Monte Carlo error.", Check::FILE),
        corner: "check".into(),
        columns: ["verdict", "values that pass", "asks"].map(Column::plain).into(),
        rows: tallies(results, |row| row.check.clone())?.into_iter().map(row).collect(),
    })
}

/// A test for each check and subject, for each case of a sweep, and for each tuning.
pub fn junit(results: &Results) -> Result<String> {
    let (mut body, mut counts) = (String::new(), [0; 3]);
    let mut test = |class: &str, name: &str, fault: Option<(&str, String)>| {
        let is = |kind| usize::from(fault.as_ref().is_some_and(|fault| fault.0 == kind));
        counts = [counts[0] + 1, counts[1] + is("failure"), counts[2] + is("error")];
        let inner = fault.map_or(String::new(), |(kind, text)| {
            format!(r#"<{kind} message="{0}">{0}</{kind}>"#, escaped(&text))
        });
        body += &format!(
            "    <testcase classname=\"{}\" name=\"{}\">{inner}</testcase>\n",
            escaped(class),
            escaped(name)
        );
    };
    for ((check, subject), tally) in tallies(results, |row| (row.check.clone(), row.subject()))? {
        test(
            &format!("checks.{check}"),
            &subject,
            (tally.missed > 0).then(|| ("failure", tally.misses.join("; "))),
        );
    }
    for (name, ending) in results.stream::<CaseName>(CASES)?.zip(results.rows::<Ending>()?) {
        test(
            "sweep",
            &format!("case {}", name?.case),
            (!ending.finished).then_some(("error", ending.message)),
        );
    }
    for rows in results.rows::<Tuned>()?.chunk_by(|a, b| a.tuning == b.tuning) {
        test(
            "tuning",
            &rows[0].tuning,
            (rows[0].status != TuningStatus::Met).then(|| ("failure", rows[0].status.name().into())),
        );
    }
    let [tests, failures, errors] = counts;
    let head = format!(
        r#"name="{}" tests="{tests}" failures="{failures}" errors="{errors}""#,
        escaped(&results.manifest.title)
    );
    Ok(format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {head}>\n  <testsuite {head}>\n{body}  </testsuite>\n</testsuites>\n"
    ))
}

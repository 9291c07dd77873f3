//! The outcome of the checks, as a table for readers and as JUnit XML for a CI service.

use super::grid::{Cell, Column, Grid, Row};

use super::text::escaped;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{CASES, CaseName, Check, Ending, Table, Tuned, TuningStatus};
use crate::units::{counted, limits};
use indexmap::IndexMap;

/// The maximum number of missed values that one JUnit test describes.
const MAX_LISTED_MISSES: usize = 5;

/// The outcome of one check over a group of values.
#[derive(Default)]
struct Tally {
    requirement: String,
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
            let requirement = if row.stored.is_some() || limits.is_empty() {
                "no drift from the stored result".into()
            } else {
                format!("{} {limits}", row.quantity)
            };
            Tally { requirement, ..Tally::default() }
        });
        tally.values += 1;
        tally.missed += usize::from(!row.passed);
        tally.misses.extend((!row.passed && tally.missed <= MAX_LISTED_MISSES).then(|| row.sentence()));
    }
    Ok(tallies)
}

pub fn grid(results: &Results) -> Result<Grid> {
    let row = |(name, Tally { requirement, values, missed, .. }): (String, Tally)| {
        Row::new(
            name,
            [
                Cell::verdict(missed == 0),
                Cell::text(format!("{} of {}", counted(values - missed), counted(values))),
                Cell::prose(requirement),
            ],
        )
    };
    Ok(Grid {
        title: "Checks".into(),
        caption: format!(
            "A check passes only if every value that it covers meets the requirement. The file {} lists \
             each value, with its limits and its Monte Carlo standard error.",
            Check::FILE
        ),
        corner: "check".into(),
        columns: ["verdict", "values that pass", "requirement"].map(Column::plain).into(),
        rows: tallies(results, |row| row.check.clone())?.into_iter().map(row).collect(),
    })
}

/// Returns JUnit XML with one test for each check and subject, each case of a sweep, and each tuning.
pub fn junit(results: &Results) -> Result<String> {
    let (mut body, mut counts) = (String::new(), [0; 3]);
    let mut test = |class: &str, name: &str, problem: Option<(&str, String)>| {
        let is = |kind| usize::from(problem.as_ref().is_some_and(|problem| problem.0 == kind));
        counts = [counts[0] + 1, counts[1] + is("failure"), counts[2] + is("error")];
        let inner = problem.map_or(String::new(), |(kind, text)| {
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
    let attributes = format!(
        r#"name="{}" tests="{tests}" failures="{failures}" errors="{errors}""#,
        escaped(&results.manifest.title)
    );
    Ok(format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {attributes}>\n  <testsuite {attributes}>\n{body}  </testsuite>\n</testsuites>\n"
    ))
}

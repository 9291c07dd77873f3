//! Checks for exceptional circumstances: signs that the real fishery is outside the conditions under which
//! the procedure was tested.

use super::request::AdviceRequest;
use crate::data::Data;
use crate::error::{Error, Result};
use crate::management::Procedure;
use crate::math::weighted_quantile;
use crate::results::Results;
use crate::results::tables::{Circumstance, CircumstanceKind as Kind, Observed, Table, Warning, dotted};
use crate::scenario::Plan;
use crate::study::journal::Journal;
use crate::units::{Year, percent, trimmed};
use std::collections::{BTreeMap, HashMap};

/// The lower and upper limits of the simulated range of each series in each year.
type Ranges = HashMap<(String, Year), [f64; 2]>;

/// Returns the central `level` range of the simulated observations before `until`, with the operating models
/// pooled by weight.
fn simulated_ranges(results: &Results, procedure: &str, until: Year, level: f64) -> Result<Ranges> {
    let Some(file) = results.file_of_table(Observed::FILE) else {
        let fix = "run the evaluation with `output.detail = \"full\"`";
        return Err(Error::input(
            format!("the evaluation has no {}, and so no simulated range", Observed::FILE),
            results.folder().display(),
            fix,
        ));
    };
    results.check_file(file)?;
    let (weights, mut values) = (&results.manifest.weights, HashMap::<_, Vec<Vec<f64>>>::new());
    for row in results.stream::<Observed>(Observed::FILE)? {
        let row = row?;
        if let Some((model, value)) = weights
            .get_index_of(&row.operating_model)
            .zip(row.observed)
            .filter(|_| row.procedure == procedure && row.year < until)
            .filter(|&(model, _)| weights[model] > 0.0)
        {
            values
                .entry((dotted(&row.series, "", None, row.age), row.year))
                .or_insert_with(|| vec![Vec::new(); weights.len()])[model]
                .push(value);
        }
    }
    let range = |mut by_model: Vec<Vec<f64>>| {
        by_model.iter_mut().for_each(|values| values.sort_unstable_by(f64::total_cmp));
        let samples: Vec<(f64, &[f64])> = weights
            .values()
            .zip(&by_model)
            .filter(|(_, values)| !values.is_empty())
            .map(|(&weight, values)| (weight, &values[..]))
            .collect();
        [0.5 - 0.5 * level, 0.5 + 0.5 * level].map(|share| weighted_quantile(&samples, share))
    };
    Ok(values.into_iter().map(|(key, by_model)| (key, range(by_model))).collect())
}

/// Checks for index values outside their simulated range, missing index values, and catches above the TAC.
/// `start` is the evaluation's first projected year, and `tacs` holds the TACs that are known to have been in
/// force.
pub fn check(
    plan: &Plan,
    procedure: &Procedure,
    request: &AdviceRequest,
    start: Option<Year>,
    year: Year,
    tacs: &BTreeMap<Year, f64>,
    journal: &mut Journal,
) -> Result<()> {
    let (all, available, used_indices) =
        (plan.past.recorded.all(), procedure.available_data(&plan.past.recorded, year), procedure.indices());
    let ranges = request
        .evaluation
        .map(|results| simulated_ranges(results, &procedure.name, all.next_year(), request.level))
        .transpose()?
        .unwrap_or_default();
    let (mut rows, mut is_untested) = (Vec::new(), false);
    for (position, index) in plan
        .data
        .indices
        .iter()
        .enumerate()
        .filter(|(_, index)| index.projected && index.skips_zeros() && index.factors.is_empty())
    {
        let (series, end) = (index.label(), available.end_of(position));
        for data_year in start.unwrap_or(end - procedure.interval).max(all.first_year())..all.next_year() {
            let value = all.index(position).between(data_year, data_year + 1).mean().first();
            let row = |kind, [lower, upper]: [Option<f64>; 2], is_exceptional| Circumstance {
                kind,
                series: series.clone(),
                year: data_year,
                value: value.is_finite().then_some(value),
                lower,
                upper,
                is_exceptional,
            };
            match ranges.get(&(series.clone(), data_year)) {
                _ if value.is_nan() => rows.extend(
                    (used_indices.contains(&position) && data_year < end)
                        .then(|| row(Kind::MissingData, [None; 2], true)),
                ),
                Some(&[lower, upper]) => rows.push(row(
                    Kind::IndexRange,
                    [Some(lower), Some(upper)],
                    !(lower..=upper).contains(&value),
                )),
                None => is_untested |= start.is_some() && used_indices.contains(&position),
            }
        }
    }
    rows.extend(tacs.iter().filter_map(|(&year, &tac)| {
        let catch = plan.past.catch_in(year)?.first();
        Some(Circumstance {
            kind: Kind::CatchOverTac,
            series: "catch".into(),
            year,
            value: Some(catch),
            lower: None,
            upper: Some(tac),
            is_exceptional: catch > tac * (1.0 + 1e-6),
        })
    }));
    let mut warn = |message: String| journal.warn(Warning::new("procedures", &procedure.name, message));
    if let Some(written) = request.evaluation.and_then(|results| results.manifest.written_replicates) {
        warn(format!(
            "the simulated ranges are based on only the first {written} replicates, which the evaluation's `output.replicates` \
             kept. Raise that key for more precise ranges."
        ));
    }
    if is_untested {
        warn("some new values have no simulated range to be compared with: the evaluation ends before them, or did not simulate them.".into());
    }
    for series_rows in rows.chunk_by(|a, b| source(a, &plan.data) == source(b, &plan.data)) {
        for kind in [Kind::IndexRange, Kind::CatchOverTac, Kind::MissingData] {
            let found: Vec<&Circumstance> =
                series_rows.iter().filter(|row| row.kind == kind && row.is_exceptional).collect();
            if let Some(last) = found.last() {
                warn(warning_message(source(last, &plan.data), last, &found, request.level));
            }
        }
    }
    journal.tables.table(rows)
}

/// Returns the name of the data source that a row's series belongs to. A survey has one series for each age.
fn source<'a>(row: &'a Circumstance, data: &'a Data) -> &'a str {
    data.indices.iter().find(|index| index.label() == row.series).map_or(&row.series, |index| &index.name)
}

fn warning_message(series: &str, last: &Circumstance, all: &[&Circumstance], level: f64) -> String {
    let years =
        Vec::from_iter(all.iter().map(|row| row.year.to_string()).collect::<std::collections::BTreeSet<_>>())
            .join(", ");
    let [value, lower, upper] =
        [last.value, last.lower, last.upper].map(|number| trimmed(number.unwrap_or(0.0), 5));
    let what = match last.kind {
        Kind::IndexRange => format!(
            "`{series}` is outside the central {} of its simulated values in {years} (last {value}, against {lower} to {upper})",
            percent(level)
        ),
        Kind::CatchOverTac => {
            format!("the catch was over the TAC in {years} (last {value}, against {upper})")
        }
        Kind::MissingData => format!("`{series}` has no value in {years}"),
    };
    format!("exceptional circumstances: {what}.")
}

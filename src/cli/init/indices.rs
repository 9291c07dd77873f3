//! Chooses the indices of abundance, and pairs each with its standard errors.

use super::catch::Catches;
use super::choices::{Drafted, Model, ask};
use super::columns::Series;
use super::draft::{Draft, DraftSeries};
use super::names::{Meaning, is_one_of, meaning, mentions, series_name, subject};
use super::roles::Role;
use crate::data::Origin;
use crate::math::mean;
use crate::problem::listed;
use crate::units::{rounded, shortened, slug};
use std::ops::RangeInclusive;

/// An index needs this many values to say anything about the trend.
const FEWEST_VALUES: usize = 3;
/// The range of a plausible standard error on the log scale.
const PLAUSIBLE_ERRORS: RangeInclusive<f64> = 0.005..=1.5;
/// The observation error, on the log scale, of an ASPIC series with a weight of 1.
const ASPIC_SIGMA: f64 = 0.2;

fn is_free(series: &Series, draft: &Draft) -> bool {
    !draft.has_recorded(&series.source.name, &series.label())
}

/// Returns whether a series is evidently an index, or asks if the evidence is mixed.
fn is_an_index(series: &Series, all: &[Series]) -> Drafted<bool> {
    let beside = || all.iter().filter(|other| other.is_beside(series) && other.column != series.column);
    let is_about_another = || {
        let subject = subject(&series.column);
        subject.is_empty()
            || meaning(&subject) == Meaning::Index
            || beside().any(|other| slug(&other.column, '_') == subject)
    };
    let has_errors =
        || all.iter().any(|other| other.file_meaning() == Meaning::Error && other.column == series.column);
    Ok(match (series.given, series.meaning, series.file_meaning()) {
        (Some(role), ..) => matches!(role, Role::Index | Role::Effort),
        (_, _, Meaning::Error) => false,
        (_, Meaning::Index, _) => true,
        (_, Meaning::Effort, _) => {
            !all.iter().any(|other| other.meaning == Meaning::Index || other.file_meaning() == Meaning::Index)
                && series.rows.is_none()
        }
        (_, Meaning::Ancillary, Meaning::Index) if is_about_another() => false,
        (_, Meaning::Value | Meaning::Unknown | Meaning::Ancillary, Meaning::Index) => {
            if beside().any(|other| {
                other.meaning == Meaning::Index
                    && other.given.is_none()
                    && is_one_of(&other.column, "index cpue")
            }) && !has_errors()
            {
                let message =
                    format!("the column `{}` may be another index, or something else", series.column);
                return ask(
                    &series.path,
                    message,
                    [Role::Index, Role::Unused].map(|role| series.answer(role)),
                );
            }
            true
        }
        _ => false,
    })
}

/// Returns the column of errors or weights that belongs to `index`.
fn precision_of<'a>(index: &Series, indices: &[&Series], all: &'a [Series<'a>]) -> Option<&'a Series<'a>> {
    let is_a_precision = |series: &&Series| match series.given {
        Some(role) => {
            matches!(role, Role::SeLog | Role::SeNatural | Role::Cv | Role::CvPercent | Role::Weight)
        }
        None => {
            series.meaning == Meaning::Error
                || (series.meaning == Meaning::Weight && !subject(&series.column).is_empty())
        }
    };
    let is_named = |series: &&Series| {
        !subject(&series.column).is_empty() && series_name(&series.column) == series_name(&index.column)
    };
    let beside: Vec<&Series> = all.iter().filter(|series| series.is_beside(index)).collect();
    let named = beside.iter().copied().filter(is_a_precision).find(is_named);
    // A bare name such as `se` belongs to the index on its left, if no other index is left without one.
    let is_bare = |series: &&Series| {
        is_a_precision(series) && (series.given.is_some() || subject(&series.column).is_empty())
    };
    let neighbours: Vec<&&Series> = indices.iter().filter(|other| other.is_beside(index)).collect();
    let after = beside.iter().copied().skip_while(|series| series.column != index.column).skip(1);
    let bare = match neighbours.len() {
        1 => after.chain(beside.iter().copied().filter(|series| series.given.is_some())).find(is_bare),
        count => after
            .take_while(|series| neighbours.iter().all(|other| other.column != series.column))
            .find(is_bare)
            .filter(|found| found.given.is_some() || beside.iter().copied().filter(is_bare).count() == count),
    };
    // JABBA's table of errors has the columns of its table of indices, in the same order.
    let in_files: Vec<&Series> = all
        .iter()
        .filter(|series| series.file_meaning() == Meaning::Error && series.given != Some(Role::Unused))
        .collect();
    let same_name = in_files
        .iter()
        .copied()
        .find(|series| series.column.eq_ignore_ascii_case(&index.column))
        .or(in_files.iter().copied().find(is_named));
    let position = beside
        .iter()
        .position(|series| series.column == index.column)
        .filter(|_| beside.len() == in_files.len());
    let is_unclaimed = |series: &&Series| {
        beside.iter().all(|other| series_name(&other.column) != series_name(&series.column))
    };
    named.or(bare).or(same_name).or(position.map(|position| in_files[position]).filter(is_unclaimed))
}

/// Returns the scale of a column of errors, or asks if its name and its size allow two.
fn scale_of(errors: &Series, index: &Series) -> Drafted<Role> {
    let pairs = || {
        errors
            .values
            .iter()
            .filter_map(|(year, &error)| Some([error, *index.values.get(year)?]))
            .filter(|pair| pair[0] > 0.0 && pair[1] > 0.0)
    };
    let is_plausible =
        |size: fn([f64; 2]) -> f64| PLAUSIBLE_ERRORS.contains(&mean(&pairs().map(size).collect::<Vec<_>>()));
    let (as_log, as_natural) =
        (is_plausible(|[error, _]| error), is_plausible(|[error, index]| error / index));
    let is_in_its_own_file = errors.file_meaning() == Meaning::Error;
    let as_log = as_log || (is_in_its_own_file && pairs().all(|[error, _]| error <= *PLAUSIBLE_ERRORS.end()));
    Ok(match errors.given {
        Some(role) => role,
        None if errors.meaning == Meaning::Weight && !is_in_its_own_file => Role::Weight,
        None if mentions(&errors.column, "cv") && errors.column.contains('%') => Role::CvPercent,
        None if as_log
            && (mentions(&errors.column, "cv")
                || (is_in_its_own_file && mentions(&errors.source.stem, "cv"))) =>
        {
            Role::Cv
        }
        None if as_log && (!as_natural || is_in_its_own_file || mentions(&errors.column, "log ln sigma")) => {
            Role::SeLog
        }
        None if as_natural && !as_log && !mentions(&errors.column, "cv log ln") => Role::SeNatural,
        None => {
            let message = format!(
                "the scale of `{}` is not clear: it may be the standard error of `{}`, or of its logarithm",
                errors.column, index.column
            );
            return ask(
                &errors.path,
                message,
                [Role::SeLog, Role::SeNatural, Role::Cv, Role::CvPercent, Role::Unused]
                    .map(|role| errors.answer(role)),
            );
        }
    })
}

fn add_precision(entry: &mut DraftSeries, errors: &Series, index: &Series, draft: &mut Draft) -> Drafted<()> {
    let observed = || {
        index
            .values
            .iter()
            .filter(|&(_, &value)| value > 0.0)
            .map(|(year, _)| errors.values.get(year).filter(|&&error| error >= 0.0))
    };
    let given: Vec<f64> = observed().flatten().copied().collect();
    if given.iter().all(|&error| error == 0.0) {
        errors.record("not used: it has no values in the years of its index", draft);
        return Ok(());
    }
    let scale = scale_of(errors, index)?;
    let key = format!("indices.{}", entry.name);
    let description = match scale {
        Role::Weight => "weights",
        Role::Cv | Role::CvPercent => "coefficients of variation",
        Role::SeNatural => "standard errors in the unit",
        _ => "standard errors of the logarithm",
    };
    errors.record(&format!("{description} of `{}`", entry.name), draft);
    errors.values.values().filter(|&&error| error < 0.0).for_each(|&code| draft.assume_missing(code));
    if scale == Role::Weight {
        entry.set("weight", errors.column.as_str());
        return Ok(());
    }
    if errors.path != index.path {
        entry.set("se_file", errors.path.as_str());
    }
    if errors.path == index.path || errors.column != index.column {
        entry.set("se", errors.column.as_str());
    }
    if errors.path != index.path && series_name(&errors.column) != series_name(&index.column) {
        draft.assume(&format!("{key}.se"), format!("`{}` is assumed to hold the errors of `{}`, because they have the same position in their files.", errors.column, index.column));
    }
    if scale != Role::SeLog {
        entry.set(
            "se_scale",
            match scale {
                Role::Cv => "cv",
                Role::CvPercent => "percent",
                _ => "natural",
            },
        );
    }
    if given.len() < observed().count() {
        let largest = if matches!(scale, Role::SeNatural | Role::CvPercent) {
            0.3
        } else {
            shortened(given.iter().copied().fold(0.0, f64::max), 3)
        };
        entry.set("missing_se", largest);
        draft.assume(
            &format!("{key}.missing_se"),
            format!(
                "A value of `{}` without a standard error is assumed to have one of {}.",
                entry.name,
                rounded(largest, 3)
            ),
        );
    }
    // JABBA estimates the additional variance.
    if draft.model == Model::Jabba {
        return Ok(());
    }
    entry.set("extra_se", 0.2);
    draft.assume(
        "indices.extra_se",
        "An observation error of 0.2 is assumed in addition to each index's standard errors.",
    );
    Ok(())
}

fn name_of(index: &Series, indices: &[&Series]) -> String {
    let is_shared = indices.iter().any(|other| other.column == index.column && other.path != index.path);
    match (&index.rows, index.path.rsplit_once('#')) {
        (Some(rows), _) if rows.value.starts_with(char::is_alphabetic) && index.meaning == Meaning::Value => {
            rows.value.clone()
        }
        (Some(rows), _) if index.meaning == Meaning::Value => format!("{}_{}", rows.column, rows.value),
        (Some(rows), _) if meaning(&index.column) == Meaning::Value => rows.value.clone(),
        (Some(rows), _) => format!("{}_{}", index.column, rows.value),
        _ if index.meaning == Meaning::Effort => "cpue".into(),
        (_, Some((_, component))) if is_shared => component.into(),
        _ if is_shared || index.meaning == Meaning::Value => index.source.stem.clone(),
        _ => index.column.clone(),
    }
}

/// Returns the reason why an index is left out, if there is one.
fn objection(index: &Series, chosen: &[&Series]) -> Option<String> {
    let aspic = index.table.origin.aspic_series(&index.column);
    match chosen.iter().find(|other| other.values == index.values) {
        _ if aspic.is_some_and(|series| series.weight == 0.0) => {
            Some("its weight in the ASPIC file is 0".into())
        }
        _ if index.values.values().filter(|&&value| value > 0.0).count() < FEWEST_VALUES => {
            Some(format!("it has fewer than {FEWEST_VALUES} values"))
        }
        twin => twin.map(|other| format!("it repeats `{}` of {}", other.column, other.source.name)),
    }
}

/// Adds the indices to the draft.
pub fn add_indices<'a>(all: &'a [Series<'a>], catches: &Catches, draft: &mut Draft) -> Drafted<()> {
    let mut indices: Vec<&Series> = Vec::new();
    for series in all {
        if is_free(series, draft) && !series.values.is_empty() && is_an_index(series, all)? {
            match objection(series, &indices) {
                Some(reason) => {
                    series.record(&format!("not used: {reason}"), draft);
                    if series.rows.is_some() {
                        // A mistyped label separates a row from its series.
                        draft.assume("unused_rows", format!("Some rows of an index are assumed to be a series of their own, and are not used: {}. Check their label.", series.label()));
                    }
                }
                None => indices.push(series),
            }
        }
    }
    for &index in &indices {
        let mut entry = DraftSeries::new(draft.free_name(&name_of(index, &indices)));
        let is_effort = index.given.map_or(index.meaning == Meaning::Effort, |role| role == Role::Effort);
        if draft.data.get("file").and_then(|file| file.as_str()) != Some(&index.path) {
            entry.set("file", index.path.as_str());
        }
        if is_effort || entry.name != index.column.to_lowercase() {
            entry.set(if is_effort { "effort" } else { "column" }, index.column.as_str());
        }
        index.rows.iter().for_each(|rows| {
            entry.set("where", toml::Table::from_iter([(rows.column.clone(), rows.value.as_str().into())]))
        });
        index.values.values().filter(|&&value| value < 0.0).for_each(|&code| draft.assume_missing(code));
        if !is_effort && index.values.values().any(|&value| value == 0.0) {
            entry.set("skip_zeros", true);
            draft.assume(
                &format!("indices.{}.skip_zeros", entry.name),
                format!(
                    "A zero in `{}` is assumed to be missing, because a lognormal index cannot be zero.",
                    entry.name
                ),
            );
        }
        if let Some(aspic) = index.table.origin.aspic_series(&index.column) {
            aspic.weight_column.iter().for_each(|column| {
                draft.record(&index.source.name, column, &format!("weights of `{}`", entry.name))
            });
            entry.fixed_q = aspic.is_absolute.then_some(1.0);
            entry.fixed_sigma = (indices.len() > 1).then(|| shortened(ASPIC_SIGMA / aspic.weight.sqrt(), 6));
        } else if let Some(errors) = precision_of(index, &indices, all).filter(|_| !is_effort) {
            add_precision(&mut entry, errors, index, draft)?;
        }
        let observed = || index.values.iter().filter(|&(_, &value)| value > 0.0);
        let within: Vec<f64> =
            observed().filter(|(year, _)| catches.contains_key(year)).map(|(_, &value)| value).collect();
        entry.last_year = observed().map(|(&year, _)| year).next_back();
        entry.fitted_values = within.len();
        entry.level = shortened(
            if within.is_empty() {
                mean(&observed().map(|(_, &value)| value).collect::<Vec<_>>())
            } else {
                mean(&within)
            },
            4,
        );
        let role = if is_effort { "effort, which gives the index" } else { "the index" };
        index.record(&format!("{role} `{}`", entry.name), draft);
        draft.indices.push(entry);
    }
    let is_unplaced = |series: &&Series| {
        let is_unnamed =
            matches!(series.meaning, Meaning::Unknown | Meaning::Value) && series.given.is_none();
        is_unnamed
            && is_free(series, draft)
            && !series.values.is_empty()
            && matches!(series.table.origin, Origin::Plain)
    };
    let unplaced: Vec<&Series> = all.iter().filter(is_unplaced).collect();
    let (what, role) =
        if catches.is_empty() { ("the catch", Role::Catch) } else { ("an index of abundance", Role::Index) };
    match &unplaced[..] {
        [first, ..] if catches.is_empty() || indices.is_empty() => {
            let names: Vec<&str> = unplaced.iter().map(|series| series.column.as_str()).collect();
            let message =
                format!("no name shows that a column is {what}, but it may be among {}", listed(&names));
            ask(&first.path, message, unplaced.iter().map(|series| series.answer(role)))
        }
        _ => Ok(()),
    }
}

//! The abundance index of an empirical harvest control rule: one index, or a weighted mean of several.

use crate::data::Values;
use crate::management::rule::{Capabilities, RuleContext, TargetLevel};
use crate::management::situation::Situation;
use crate::math::Lanes;
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SignalSettings {
    /// The index that the rule uses. It may be left out if there is only one.
    index: Option<String>,
    /// The weights of several indices, in place of `index`, as in { longline = 2, survey = 1 }.
    indices: Option<IndexMap<String, Positive>>,
    /// The [first, last] year of a reference period. Each index is divided by its mean over this period, so
    /// index levels are relative.
    relative_to: Option<[CalendarYear; 2]>,
}

pub struct Signal {
    members: Vec<Member>,
    reference: Option<Range<Year>>,
}

struct Member {
    name: String,
    index: usize,
    share: f64,
}

/// Checks that a fixed range of years is available for the first TAC and, if the range is historical, that
/// the series has a value in it.
pub fn check_window(context: RuleContext, index: usize, years: &Range<Year>) -> Checked<()> {
    let (series, last) = (&context.data.indices[index], context.last_year_of(index));
    let is_past = years.end <= context.data.next_year() && !series.records.is_empty();
    match () {
        () if years.is_empty() => {
            Err(Problem::new("the window ends before it starts", "give the first year, and then the last"))
        }
        () if years.end - 1 > last => Err(Problem::new(
            format!(
                "the first TAC has `{}` only through {last}, and this reaches {}",
                series.name,
                years.end - 1
            ),
            "end the window earlier, or shorten the lag",
        )),
        () if is_past && !series.all_records().any(|record| years.contains(&record.year)) => {
            Err(Problem::new(
                format!("`{}` has no value from {} to {}", series.name, years.start, years.end - 1),
                "choose years in which the series has values",
            ))
        }
        () => Ok(()),
    }
}

impl SignalSettings {
    /// Builds the combined index. `uses_level` is true if the rule uses the level of the index, and not only
    /// its relative changes.
    pub fn build(&self, context: RuleContext, uses_level: bool) -> Checked<Signal> {
        let weighted: Vec<(usize, f64)> = match &self.indices {
            Some(_) if self.index.is_some() => {
                return Err(Problem::no_effect("index", "`indices` names the indices"));
            }
            Some(weights) if weights.is_empty() => {
                return Err(Problem::new(
                    "this names no index",
                    "give each index a weight, as in { cpue = 1 }",
                )
                .at("indices"));
            }
            Some(weights) => weights
                .iter()
                .map(|(name, weight)| Ok((context.data.index(name).under(&["indices", name])?, weight.0)))
                .collect::<Checked<_>>()?,
            None => vec![(context.data.one_index(self.index.as_deref())?, 1.0)],
        };
        let reference = self.relative_to.map(|[first, last]| first.0..last.0 + 1);
        match (&reference, uses_level) {
            (Some(_), false) => {
                return Err(Problem::no_effect("relative_to", "this rule reads only how an index changes"));
            }
            (None, true) if weighted.len() > 1 => {
                return Err(Problem::new(
                    "indices in different units cannot be averaged",
                    "add `relative_to = [first, last]`, the years over which each index is scaled to a mean of 1",
                )
                .at("indices"));
            }
            _ => {}
        }
        let total: f64 = weighted.iter().map(|(_, weight)| weight).sum();
        let member = |(index, weight): (usize, f64)| {
            let series = &context.data.indices[index];
            if !series.projected {
                return Err(Problem::new(
                    format!("the rule follows `{}`, which is not projected", series.name),
                    "choose an index that is projected",
                )
                .at("index"));
            }
            reference
                .iter()
                .try_for_each(|years| check_window(context, index, years))
                .under(&["relative_to"])?;
            Ok(Member { name: series.name.clone(), index, share: weight / total })
        };
        Ok(Signal { members: weighted.into_iter().map(member).collect::<Checked<_>>()?, reference })
    }
}

impl Signal {
    pub fn capabilities(&self) -> Capabilities {
        Capabilities {
            indices: self.members.iter().map(|member| member.index).collect(),
            ..Capabilities::default()
        }
    }

    /// Returns the capabilities of a rule that compares the index with this target.
    pub fn capabilities_with_target(&self, target: Option<f64>) -> Capabilities {
        let index_target = target.map(|level| TargetLevel { level, is_relative: self.reference.is_some() });
        Capabilities { index_target, ..self.capabilities() }
    }

    /// Returns the weighted mean of a statistic over the indices, or NaN if it is undefined for any of them.
    /// `statistic` receives an index's name, its values, and the year after its last available year.
    fn combined(
        &self,
        situation: &Situation,
        name: &str,
        statistic: impl Fn(&str, Values, Year) -> Lanes,
    ) -> Lanes {
        let part = |member: &Member| {
            member.share
                * statistic(
                    &member.name,
                    situation.available.whole_index(member.index),
                    situation.available.end_of(member.index),
                )
        };
        situation.record(name, self.members.iter().map(part).sum())
    }

    /// Returns the mean index over the last `years` years, relative to any reference period.
    pub fn level(&self, situation: &Situation, years: Year) -> Lanes {
        self.combined(situation, "index level", |name, values, end| {
            let mean = |years: &Range<Year>| mean(situation, name, values, years.clone());
            mean(&(end - years..end)) / self.reference.as_ref().map_or(Lanes::ONE, mean)
        })
    }

    /// Returns the index of one year, relative to any reference period, or NaN if that year has no value.
    pub fn level_in(&self, situation: &Situation, year: Year) -> Lanes {
        let part = |member: &Member| {
            let mean = |years: &Range<Year>| {
                situation.available.whole_index(member.index).between(years.start, years.end).mean()
            };
            member.share * mean(&(year..year + 1)) / self.reference.as_ref().map_or(Lanes::ONE, mean)
        };
        self.members.iter().map(part).sum()
    }

    /// Returns the lowest index among the years that were available for the first TAC, or NaN if they have none.
    pub fn lowest(&self, situation: &Situation) -> Lanes {
        let index = self.members[0].index;
        let end = situation.available.end_of(index) - situation.years_since_first;
        let years = situation.available.whole_index(index).between(Year::MIN, end).years;
        let lowest = years
            .iter()
            .map(|&year| self.level_in(situation, year))
            .fold(Lanes::splat(f64::INFINITY), Lanes::min);
        lowest.is_finite().select(lowest, f64::NAN)
    }

    /// Returns the least-squares slope of ln(index) over the last `years` years.
    pub fn slope(&self, situation: &Situation, years: Year) -> Lanes {
        self.combined(situation, "index slope", |name, values, end| {
            situation.record(
                format_args!("slope of ln {name}, {} to {}", end - years, end - 1),
                values.between(end - years, end).log_slope(end),
            )
        })
    }

    /// Returns the mean index of the last `recent` years divided by the mean of the `earlier` years before
    /// them.
    pub fn ratio(&self, situation: &Situation, recent: Year, earlier: Year) -> Lanes {
        self.combined(situation, "index ratio", |name, values, end| {
            mean(situation, name, values, end - recent..end)
                / mean(situation, name, values, end - recent - earlier..end - recent)
        })
    }
}

fn mean(situation: &Situation, name: &str, values: Values, years: Range<Year>) -> Lanes {
    situation.record(
        format_args!("mean of {name}, {} to {}", years.start, years.end - 1),
        values.between(years.start, years.end).mean(),
    )
}

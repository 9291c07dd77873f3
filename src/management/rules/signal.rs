//! The index that a rule follows: one, or several with weights.

use super::{Capabilities, RuleContext, Situation};
use crate::data::Values;
use crate::math::Lanes;
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SignalSettings {
    /// The index to follow. It may be left out if there is only one.
    index: Option<String>,
    /// In its place, the weight of each of several, as in { longline = 2, survey = 1 }.
    indices: Option<IndexMap<String, Positive>>,
    /// [first, last] year. Each index is divided by its mean over these, so that levels of it are relative.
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

/// Refuses fixed years in which a series has nothing yet for the first TAC.
pub fn check_window(context: RuleContext, index: usize, years: &Range<Year>) -> Checked<()> {
    let (own, last) = (&context.data.indices[index], context.last_year_of(index));
    let is_past = years.end <= context.data.next_year() && !own.records.is_empty();
    match () {
        () if years.is_empty() => {
            Err(Problem::new("the window ends before it starts", "give the first year, and then the last"))
        }
        () if years.end - 1 > last => Err(Problem::new(
            format!(
                "the first TAC has `{}` only through {last}, and this reaches {}",
                own.name,
                years.end - 1
            ),
            "end the window earlier, or shorten the lag",
        )),
        () if is_past && !own.records.iter().any(|record| years.contains(&record.year)) => Err(Problem::new(
            format!("`{}` has no value from {} to {}", own.name, years.start, years.end - 1),
            "choose years that it has",
        )),
        () => Ok(()),
    }
}

impl SignalSettings {
    /// `uses_level` says that the rule reads the index's size, and not only its changes.
    pub fn build(&self, context: RuleContext, uses_level: bool) -> Checked<Signal> {
        let weighted: Vec<(usize, f64)> = match &self.indices {
            Some(_) if self.index.is_some() => {
                return Err(Problem::no_effect("index", "`indices` names the indices"));
            }
            Some(weights) if weights.is_empty() => {
                return Err(Problem::new("this names no index", "give each its weight, as in { cpue = 1 }")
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
                    "add `relative_to = [first, last]`, the years in which each is 1",
                )
                .at("indices"));
            }
            _ => {}
        }
        let total: f64 = weighted.iter().map(|(_, weight)| weight).sum();
        let member = |(index, weight): (usize, f64)| {
            let own = &context.data.indices[index];
            if !own.projected {
                return Err(Problem::new(
                    format!("the rule follows `{}`, which is not projected", own.name),
                    "choose one that goes on",
                )
                .at("index"));
            }
            reference
                .iter()
                .try_for_each(|years| check_window(context, index, years))
                .under(&["relative_to"])?;
            Ok(Member { name: own.name.clone(), index, share: weight / total })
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

    /// The weighted mean of a statistic of each index, which is given the year after that index's last. It is NaN if any has none.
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
                    situation.available.index(member.index),
                    situation.available.end_of(member.index),
                )
        };
        situation.show(name, self.members.iter().map(part).sum())
    }

    /// The mean of the last so many years.
    pub fn level(&self, situation: &Situation, years: Year) -> Lanes {
        self.combined(situation, "index level", |name, values, end| {
            let mean = |years: &Range<Year>| mean(situation, name, values, years.clone());
            mean(&(end - years..end)) / self.reference.as_ref().map_or(Lanes::ONE, mean)
        })
    }

    /// The slope of ln(index) over the last so many years.
    pub fn slope(&self, situation: &Situation, years: Year) -> Lanes {
        self.combined(situation, "index slope", |name, values, end| {
            situation.show(
                format_args!("slope of ln {name}, {} to {}", end - years, end - 1),
                values.between(end - years, end).log_slope(end),
            )
        })
    }

    /// The mean of the last so many years, over that of so many before them.
    pub fn ratio(&self, situation: &Situation, recent: Year, earlier: Year) -> Lanes {
        self.combined(situation, "index ratio", |name, values, end| {
            mean(situation, name, values, end - recent..end)
                / mean(situation, name, values, end - recent - earlier..end - recent)
        })
    }
}

fn mean(situation: &Situation, name: &str, values: Values, years: Range<Year>) -> Lanes {
    situation.show(
        format_args!("mean of {name}, {} to {}", years.start, years.end - 1),
        values.between(years.start, years.end).mean(),
    )
}

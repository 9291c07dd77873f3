//! A performance metric: a variable, a window of years, perhaps a threshold, and a statistic.

use super::expression::{Input, Moment, Truth};
use super::variable::Variable;
use crate::formula::Formula;
use crate::math::{Batch, Lanes};
use crate::problem::{Checked, Problem, Under};
use crate::simulation::{Horizon, ModelRecord, YearRecord};
use crate::units::{CalendarYear, Probability, Year, rounded};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// A performance metric.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct MetricSettings {
    /// What is measured.
    variable: Option<Variable>,
    /// In its place, a formula of the variables, such as "catch / msy". A comparison is an event.
    expression: Option<String>,
    /// The numbers that the formula names.
    #[serde(default)]
    parameters: indexmap::IndexMap<String, f64>,
    /// [first, last] calendar year. By default all projected years.
    years: Option<[CalendarYear; 2]>,
    /// Measures whether the variable is below this, and not the variable itself.
    below: Option<f64>,
    /// Measures whether the variable is above this, and not the variable itself.
    above: Option<f64>,
    /// How years and replicates are summarised. By default the "mean".
    #[serde(default)]
    statistic: Statistic,
    /// The quantile's probability.
    probability: Option<Probability>,
    /// Whether "higher" or "lower" is better, for the report.
    better: Option<Better>,
    /// The metric's description in the report. By default it is made from the other keys.
    caption: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Statistic {
    /// The mean over all replicate-years. Of an event it is the share, as in ICES Prob1.
    #[default]
    Mean,
    /// The median over all replicate-years.
    Median,
    /// A quantile over all replicate-years.
    Quantile,
    /// The root of the mean square over all replicate-years.
    RootMeanSquare,
    /// Each replicate's lowest value, averaged.
    Minimum,
    /// Each replicate's highest value, averaged.
    Maximum,
    /// Each replicate's sum, averaged.
    Total,
    /// The share of replicates in which an event ever happens, as in ICES Prob2.
    Ever,
    /// The share of replicates in which an event happens every year.
    Always,
    /// An event's share of replicates in the year in which that is highest, as in ICES Prob3.
    PeakYear,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Better {
    Higher,
    Lower,
}

#[derive(Clone, Debug)]
pub struct Metric {
    pub name: String,
    pub caption: String,
    pub better: Option<Better>,
    pub(super) subject: Subject,
    pub(super) years: RangeInclusive<Year>,
    pub(super) below: Option<f64>,
    pub(super) above: Option<f64>,
    pub(super) statistic: Statistic,
    pub(super) probability: f64,
}

/// What a metric measures in each year.
#[derive(Clone, Debug)]
pub enum Subject {
    Variable(Variable),
    Formula(Formula<Input>),
    /// Σ |new TAC − old TAC| / Σ new TAC, over the years of a replicate in which a TAC is set.
    TacVariability,
}

impl Subject {
    fn is_an_event(&self) -> bool {
        match self {
            Self::Variable(variable) => variable.is_an_event(),
            Self::Formula(formula) => formula.is_a_condition(),
            Self::TacVariability => false,
        }
    }
}

impl MetricSettings {
    fn subject(&self) -> Checked<Subject> {
        match (self.variable, &self.expression) {
            (Some(_), Some(_)) => {
                Err(Problem::no_effect("variable", "the `expression` says what is measured"))
            }
            (Some(_), None) if !self.parameters.is_empty() => {
                Err(Problem::no_effect("parameters", "there is no `expression`"))
            }
            (Some(variable), None) => Ok(Subject::Variable(variable)),
            (None, Some(text)) => {
                Formula::compile(text, "expression", &self.parameters, &mut Truth).map(Subject::Formula)
            }
            (None, None) => Err(Problem::new(
                "this does not say what it measures",
                "add `variable`, such as \"catch\", or an `expression`",
            )),
        }
    }

    pub fn build(&self, name: &str, horizon: &Horizon) -> Checked<Metric> {
        let [first, last] =
            self.years.map_or([horizon.years.start, horizon.years.end - 1], |years| years.map(|year| year.0));
        for year in [first, last] {
            horizon.check_year(year).under(&["years"])?;
        }
        if first > last {
            return Err(Problem::new("the window ends before it starts", "give [first, last]").at("years"));
        }
        let subject = self.subject()?;
        let is_an_event = subject.is_an_event() || self.below.is_some() || self.above.is_some();
        self.check_statistic(is_an_event)?;
        Ok(Metric {
            name: name.to_owned(),
            caption: self.caption.clone().unwrap_or_else(|| self.describe(is_an_event, first, last)),
            better: self.better,
            subject,
            years: first..=last,
            below: self.below,
            above: self.above,
            statistic: self.statistic,
            probability: self.probability.map_or(0.5, |probability| probability.0),
        })
    }

    fn check_statistic(&self, is_an_event: bool) -> Checked<()> {
        use Statistic::*;
        if self.below.zip(self.above).is_some_and(|(below, above)| below <= above) {
            return Err(Problem::new(
                "no value is both below `below` and above `above`",
                "give one of them, or a range with `above` the smaller",
            )
            .at("below"));
        }
        match (self.statistic, is_an_event, self.probability) {
            (Ever | Always | PeakYear, false, _) => Err(Problem::new(
                "this statistic counts an event, and there is none",
                "add `below` or `above`",
            )
            .at("statistic")),
            (Median | Quantile | RootMeanSquare | Minimum | Maximum, true, _) => Err(Problem::new(
                "this statistic needs values, but the metric counts an event",
                "use \"mean\", \"ever\", \"always\", \"peak-year\" or \"total\"",
            )
            .at("statistic")),
            (Quantile, _, None) => {
                Err(Problem::new("a quantile needs a `probability`", "add one, such as `probability = 0.05`")
                    .at("statistic"))
            }
            (Quantile, ..) | (.., None) => Ok(()),
            _ => Err(Problem::no_effect("probability", "the statistic is not \"quantile\"")),
        }
    }

    fn describe(&self, is_an_event: bool, first: Year, last: Year) -> String {
        let limits = [("above", self.above), ("below", self.below)]
            .into_iter()
            .filter_map(|(side, limit)| Some(format!(" {side} {}", limit?)));
        let subject = format!(
            "{}{}",
            self.variable.map_or(self.expression.as_deref().unwrap_or_default(), |own| own.phrase()),
            limits.collect::<Vec<_>>().join(" and")
        );
        let summary = match (self.statistic, is_an_event) {
            (Statistic::Mean, true) => "Share of replicate-years with".into(),
            (Statistic::Mean, false) => "Mean".into(),
            (Statistic::Median, _) => "Median".into(),
            (Statistic::Quantile, _) => {
                format!("{}% quantile of", rounded(100.0 * self.probability.map_or(0.5, |p| p.0), 2))
            }
            (Statistic::RootMeanSquare, _) => "Root mean square of".into(),
            (Statistic::Minimum, _) => "Mean of each replicate's lowest".into(),
            (Statistic::Maximum, _) => "Mean of each replicate's highest".into(),
            (Statistic::Total, true) => "Mean number of years with".into(),
            (Statistic::Total, false) => "Mean of each replicate's total".into(),
            (Statistic::Ever, _) => "Share of replicates ever with".into(),
            (Statistic::Always, _) => "Share of replicates always with".into(),
            (Statistic::PeakYear, _) => String::from("Highest yearly share of replicates with"),
        };
        if first == last {
            format!("{summary} {subject}, {first}")
        } else {
            format!("{summary} {subject}, {first} to {last}")
        }
    }
}

impl Metric {
    /// The values of its formula, if it has one. An average that passed over a division by zero would mislead.
    pub(super) fn evaluate(
        &self,
        model: &ModelRecord,
        future: &[YearRecord],
        batch: Batch,
    ) -> Checked<Vec<Lanes>> {
        let Subject::Formula(formula) = &self.subject else { return Ok(Vec::new()) };
        let value = |(i, year): (usize, &YearRecord)| {
            let moment = Moment { model, before: future[..i].last(), year };
            let found = formula.evaluate(|input, _| moment.read(input));
            let is_undefined = !found.value.is_finite() & !found.is_missing;
            let Some(lane) = (0..batch.size).find(|&lane| is_undefined.holds(lane)) else {
                return Ok(found.value);
            };
            let message = format!(
                "the formula divides by zero, or has no value, in {} of replicate {}",
                year.stock.year,
                batch.replicate(lane) + 1
            );
            Err(Problem::new(
                message,
                "guard it, as in `if(tac > 0, catch / tac, missing)`, which leaves such years out",
            )
            .under(&["metrics", &self.name, "expression"]))
        };
        future
            .iter()
            .enumerate()
            .filter(|(_, year)| self.years.contains(&year.stock.year))
            .map(value)
            .collect()
    }

    /// A year's value, which becomes 1 or 0 under a threshold. It is NaN where there is none.
    #[inline(always)]
    pub(super) fn judged(&self, value: Lanes) -> Lanes {
        if self.below.is_none() && self.above.is_none() {
            return value;
        }
        // A value within rounding of a limit is on it, and so neither below nor above.
        let below = self.below.map_or(f64::INFINITY, |limit| limit - 1e-9 * limit.abs());
        let above = self.above.map_or(f64::NEG_INFINITY, |limit| limit + 1e-9 * limit.abs());
        value.is_finite().select((value.below(below) & value.above(above)).count(), f64::NAN)
    }

    /// Whether it must keep every value in its window.
    pub fn is_a_quantile(&self) -> bool {
        matches!(self.statistic, Statistic::Median | Statistic::Quantile)
    }

    /// The number of years that it measures.
    pub fn window(&self) -> usize {
        self.years.clone().count()
    }

    /// The number of sums that it keeps for each group of replicates.
    pub fn sums(&self) -> usize {
        if self.statistic == Statistic::PeakYear { self.window() } else { 1 }
    }

    /// Whether its value is a share, from 0 to 1.
    pub fn is_a_share(&self) -> bool {
        (self.subject.is_an_event() || self.below.is_some() || self.above.is_some())
            && self.statistic != Statistic::Total
    }
}

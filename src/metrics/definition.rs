//! The definition of a performance metric: a variable, a range of years, an optional threshold, and a
//! statistic.

use super::expression::{Input, MetricScope, YearContext};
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
    /// The variable to measure.
    variable: Option<Variable>,
    /// A formula to measure instead of `variable`, such as "catch / msy". A comparison defines an event.
    expression: Option<String>,
    /// Named constants that `expression` can use.
    #[serde(default)]
    parameters: indexmap::IndexMap<String, f64>,
    /// The fleet to measure, for the variables "catch", "landings" and "f". By default the whole fishery is measured.
    fleet: Option<String>,
    /// The first and last calendar years to measure, as [first, last]. By default all projected years are
    /// measured.
    years: Option<[CalendarYear; 2]>,
    /// A threshold. If given, the metric counts the event that the variable is below this value.
    below: Option<f64>,
    /// A threshold. If given, the metric counts the event that the variable is above this value.
    above: Option<f64>,
    /// How the values are summarised over years and replicates. The default is "mean".
    #[serde(default)]
    statistic: Statistic,
    /// The probability of the quantile, if `statistic` is "quantile".
    probability: Option<Probability>,
    /// Whether "higher" or "lower" values are better. The report uses this to rank the procedures.
    better: Option<Better>,
    /// The metric's description in the report. By default it is generated from the other keys.
    caption: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Statistic {
    /// The mean over all replicate-years. For an event, this is the share of replicate-years in which it
    /// happens, as in ICES Prob1.
    #[default]
    Mean,
    /// The median over all replicate-years.
    Median,
    /// A quantile over all replicate-years.
    Quantile,
    /// The root mean square over all replicate-years.
    RootMeanSquare,
    /// The lowest value in each replicate, averaged over replicates.
    Minimum,
    /// The highest value in each replicate, averaged over replicates.
    Maximum,
    /// The sum over the years of each replicate, averaged over replicates.
    Total,
    /// The share of replicates in which an event ever happens, as in ICES Prob2.
    Ever,
    /// The share of replicates in which an event happens every year.
    Always,
    /// The highest share, in any one year, of replicates in which an event happens, as in ICES Prob3.
    PeakYear,
}

/// The direction in which a metric improves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
#[non_exhaustive]
pub enum Better {
    /// A higher value is better.
    Higher,
    /// A lower value is better.
    Lower,
}

/// The kind of quantity that gives a metric its unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Dimension {
    /// A weight of catch.
    Catch,
    /// A biomass, in the operating model's unit.
    Biomass,
    /// A fishing rate, per year.
    Rate,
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
    /// The catch, the landings or the f of the named fleet.
    Fleet(Variable, String),
    Formula(Formula<Input>),
    /// The average annual variation (AAV) of the TAC: Σ |new TAC − old TAC| / Σ new TAC, over the years of a
    /// replicate in which a TAC is set.
    TacVariability,
}

impl Subject {
    fn is_an_event(&self) -> bool {
        match self {
            Self::Variable(variable) => variable.is_an_event(),
            Self::Formula(formula) => formula.is_a_condition(),
            Self::Fleet(..) | Self::TacVariability => false,
        }
    }
}

impl MetricSettings {
    fn subject(&self, fleets: &[String]) -> Checked<Subject> {
        match (self.whole_subject()?, &self.fleet) {
            (subject, None) => Ok(subject),
            (_, Some(name)) if !fleets.contains(name) => {
                Err(Problem::unknown("fleet", name, fleets).at("fleet"))
            }
            (
                Subject::Variable(variable @ (Variable::Catch | Variable::Landings | Variable::F)),
                Some(name),
            ) => Ok(Subject::Fleet(variable, name.clone())),
            _ => Err(Problem::no_effect(
                "fleet",
                "only the variables \"catch\", \"landings\" and \"f\" are measured by fleet",
            )),
        }
    }

    fn whole_subject(&self) -> Checked<Subject> {
        match (self.variable, &self.expression) {
            (Some(_), Some(_)) => {
                Err(Problem::no_effect("variable", "the `expression` says what is measured"))
            }
            (Some(_), None) if !self.parameters.is_empty() => {
                Err(Problem::no_effect("parameters", "there is no `expression`"))
            }
            (Some(variable), None) => Ok(Subject::Variable(variable)),
            (None, Some(text)) => {
                Formula::compile(text, "expression", &self.parameters, &mut MetricScope).map(Subject::Formula)
            }
            (None, None) => Err(Problem::new(
                "the metric does not say what to measure",
                "add `variable`, such as \"catch\", or an `expression`",
            )),
        }
    }

    pub fn build(&self, name: &str, horizon: &Horizon, fleets: &[String]) -> Checked<Metric> {
        let [first, last] =
            self.years.map_or([horizon.years.start, horizon.years.end - 1], |years| years.map(|year| year.0));
        for year in [first, last] {
            horizon.check_year(year).under(&["years"])?;
        }
        if first > last {
            return Err(Problem::new("the last year of `years` is before the first", "give [first, last]")
                .at("years"));
        }
        let subject = self.subject(fleets)?;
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
                "this statistic counts an event, but the metric defines none",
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
            "{}{}{}",
            self.variable
                .map_or(self.expression.as_deref().unwrap_or_default(), |variable| variable.phrase()),
            self.fleet.as_ref().map_or(String::new(), |fleet| format!(" of {fleet}")),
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
    /// Returns `None` for a share or a ratio, and for a formula, whose unit is not known.
    pub fn dimension(&self) -> Option<Dimension> {
        let (Subject::Variable(variable) | Subject::Fleet(variable, _)) = &self.subject else { return None };
        match variable {
            _ if self.is_a_share() => None,
            Variable::Catch | Variable::Landings | Variable::Tac => Some(Dimension::Catch),
            Variable::Biomass | Variable::SpawningBiomass => Some(Dimension::Biomass),
            Variable::F | Variable::FBar => Some(Dimension::Rate),
            _ => None,
        }
    }

    /// Returns the value of a formula or of a fleet in each measured year, or an empty vector for any other metric.
    ///
    /// An undefined value, such as a division by zero, is an error, because an average that skipped it would
    /// mislead.
    pub(super) fn evaluate(
        &self,
        model: &ModelRecord,
        future: &[YearRecord],
        batch: Batch,
    ) -> Checked<Vec<Lanes>> {
        if let Subject::Fleet(variable, name) = &self.subject {
            let position = model.fleets.iter().position(|fleet| fleet == name);
            let value = |year: &YearRecord| {
                position.map_or(Lanes::NAN, |fleet| variable.read_fleet(&year.fleets[fleet]))
            };
            return Ok(future
                .iter()
                .filter(|year| self.years.contains(&year.stock.year))
                .map(value)
                .collect());
        }
        let Subject::Formula(formula) = &self.subject else { return Ok(Vec::new()) };
        let value = |(i, year): (usize, &YearRecord)| {
            let context = YearContext { model, before: future[..i].last(), year };
            let evaluated = formula.evaluate(|input, _| context.read(input));
            let is_undefined = !evaluated.value.is_finite() & !evaluated.is_missing;
            let Some(lane) = (0..batch.size).find(|&lane| is_undefined.holds(lane)) else {
                return Ok(evaluated.value);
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

    /// Returns 1 or 0 for whether the value is within the thresholds, or the value itself if the metric has
    /// none. A missing value stays NaN.
    #[inline(always)]
    pub(super) fn apply_threshold(&self, value: Lanes) -> Lanes {
        if self.below.is_none() && self.above.is_none() {
            return value;
        }
        // A value within rounding error of a threshold counts as equal to it, and so is neither below nor
        // above.
        let below = self.below.map_or(f64::INFINITY, |limit| limit - 1e-9 * limit.abs());
        let above = self.above.map_or(f64::NEG_INFINITY, |limit| limit + 1e-9 * limit.abs());
        value.is_finite().select((value.below(below) & value.above(above)).count(), f64::NAN)
    }

    /// Returns whether the statistic is a median or a quantile, which needs every value to be kept.
    pub fn is_a_quantile(&self) -> bool {
        matches!(self.statistic, Statistic::Median | Statistic::Quantile)
    }

    /// Returns the number of years that the metric covers.
    pub fn window(&self) -> usize {
        self.years.clone().count()
    }

    /// Returns the number of sums that the metric keeps for each group of replicates.
    pub fn sums(&self) -> usize {
        if self.statistic == Statistic::PeakYear { self.window() } else { 1 }
    }

    /// Returns whether the metric is a share, between 0 and 1.
    pub fn is_a_share(&self) -> bool {
        (self.subject.is_an_event() || self.below.is_some() || self.above.is_some())
            && self.statistic != Statistic::Total
    }
}

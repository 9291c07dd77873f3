//! A harvest control rule that the user writes as a formula.

use super::signal::check_window;
use crate::data::{Series, Timing};
use crate::formula::{Formula, Scope};
use crate::management::rule::{Capabilities, Rule, RuleContext};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::Year;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The formula for the TAC, such as "catch_at(rate * f_msy * min(1, b_ratio))".
    tac: String,
    /// The parameters that the formula names, which a sweep or a tuning can change.
    #[serde(default)]
    parameters: IndexMap<String, f64>,
}

pub struct Expression(Formula<Input>);

type Reading = fn(&Situation) -> Lanes;

const ESTIMATES: [(&str, Reading); 9] = [
    ("biomass", |situation| situation.assessment.map_or(Lanes::NAN, |assessed| assessed.biomass)),
    ("b_ratio", |situation| situation.assessment.map_or(Lanes::NAN, |assessed| assessed.b_ratio)),
    ("f_ratio", |situation| situation.assessment.map_or(Lanes::NAN, |assessed| assessed.f_ratio)),
    ("f_msy", |situation| situation.f_msy()),
    ("b_msy", |situation| situation.of_stock(|stock| stock.reference_points().b_msy)),
    ("msy", |situation| situation.of_stock(|stock| stock.reference_points().msy)),
    ("b_unfished", |situation| situation.of_stock(|stock| stock.reference_points().b_unfished)),
    ("depletion", |situation| situation.depletion()),
    ("f_01", |situation| situation.of_stock(|stock| stock.f_01())),
];

pub enum Input {
    Estimate(Reading),
    CatchAt,
    LastTac,
    Year,
    /// The last year of data: the TAC's year minus this lag.
    LastDataYear(Year),
    Window(Window),
}

/// The mean of a series, or the slope of its logarithm, over a range of years.
pub struct Window {
    is_a_slope: bool,
    name: String,
    /// The position of the series in the data, or `None` for the catch.
    index: Option<usize>,
    /// Either one formula, for the number of most recent years, or two, for the first and last year.
    years: Vec<Formula<Input>>,
}

impl Input {
    /// Returns the input's value for the TAC of `year`, if it is known before any replicate runs.
    fn in_year(&self, year: Year) -> Option<f64> {
        match self {
            Self::Year => Some(year.into()),
            Self::LastDataYear(lag) => Some((year - lag).into()),
            _ => None,
        }
    }
}

impl Window {
    /// Returns the window's years for the TAC of `year`, or `None` if its formulas do not give whole
    /// numbers. `end` is the year after the series' last available year.
    fn span(&self, year: Year, end: Year) -> Option<Range<Year>> {
        let whole = |i: usize| {
            let value = self.years[i]
                .evaluate(|input, _| input.in_year(year).unwrap_or(f64::NAN).into())
                .value
                .first();
            (value.fract() == 0.0 && value.abs() < 1e5).then_some(value as Year)
        };
        Some(if self.years.len() == 1 { end - whole(0)?..end } else { whole(0)?..whole(1)? + 1 })
    }

    fn read(&self, situation: &Situation) -> Lanes {
        let available = situation.available;
        let end = self.index.map_or(available.next_year(), |index| available.end_of(index));
        let Some(years) = self.span(situation.year, end).filter(|years| years.end <= end) else {
            return Lanes::NAN;
        };
        let mut catches = Series::new(Timing::Mid);
        let values = match self.index {
            Some(index) => available.whole_index(index).between(years.start, years.end),
            None => {
                (years.start.max(available.first_year())..years.end)
                    .for_each(|year| catches.push(year, available.catch_in(year), 1.0));
                catches.values()
            }
        };
        // Only an index of zero is a missing value: a catch or an effort of zero is real.
        let (statistic, value) = match self.is_a_slope {
            true => ("slope of ln", values.log_slope(years.end)),
            false if self.index.is_none() => (
                "mean of",
                values.iter().map(|point| point.or_zero()).sum::<Lanes>() / values.years.len() as f64,
            ),
            false => ("mean of", values.mean()),
        };
        situation
            .record(format_args!("{statistic} {}, {} to {}", self.name, years.start, years.end - 1), value)
    }
}

impl Scope for RuleContext<'_> {
    type Input = Input;
    const FUNCTIONS: &'static [&'static str] = &["catch_at"];
    const WINDOWS: &'static [&'static str] = &["mean", "slope"];

    fn variables(&self) -> Vec<String> {
        ESTIMATES
            .map(|(name, _)| name)
            .into_iter()
            .chain(["year", "last_data_year", "last_tac"])
            .map(str::to_owned)
            .collect()
    }

    fn input(&mut self, name: &str) -> Checked<Input> {
        Ok(match name {
            "year" => Input::Year,
            "last_data_year" => Input::LastDataYear(self.data_lag),
            "last_tac" => Input::LastTac,
            _ => ESTIMATES
                .into_iter()
                .find(|&(variable, _)| variable == name)
                .map_or(Input::CatchAt, |(_, read)| Input::Estimate(read)),
        })
    }

    fn window(&mut self, function: &str, series: &str, years: Vec<Formula<Input>>) -> Checked<Input> {
        let labels: Vec<String> = self.data.indices.iter().map(|index| index.label()).collect();
        let index = labels.iter().position(|label| label == series);
        if index.is_none() && series != "catch" {
            return Err(Problem::unknown(
                "series",
                series,
                labels.iter().map(String::as_str).chain(["catch"]),
            ));
        }
        if index.is_some_and(|index| !self.data.indices[index].skips_zeros()) {
            return Err(Problem::new(
                "a formula reads only the catch, indices and surveys",
                "use one of those, or write the rule as a script",
            ));
        }
        let is_fixed = years.len() <= 2
            && years.iter().flat_map(Formula::inputs).all(|input| input.in_year(0).is_some());
        let window = Window { is_a_slope: function == "slope", name: series.into(), index, years };
        let end = index.map_or(self.last_data_year, |index| self.last_year_of(index)) + 1;
        let fix = "give a number of years, or the first and the last, from numbers, parameters, `year` and `last_data_year`";
        match is_fixed.then(|| window.span(self.last_data_year + self.data_lag, end)).flatten() {
            None => Err(Problem::new(
                "the window's years are not one or two whole numbers that are the same in every replicate",
                fix,
            )),
            Some(years) if years.len() <= usize::from(window.is_a_slope) => {
                Err(Problem::new(format!("the window is too short for a {function}"), fix))
            }
            Some(years) if years.len() > 1000 => Err(Problem::new(
                "the window is over 1,000 years long",
                "for one calendar year, give it twice: `mean(cpue, 2017, 2017)`",
            )),
            Some(years) if years.end > end => Err(Problem::new(
                format!(
                    "the first TAC has `{series}` only through {}, and this reaches {}",
                    end - 1,
                    years.end - 1
                ),
                "end the window earlier, or shorten the lag",
            )),
            Some(years)
                if window.years.len() == 2
                    && window.years.iter().flat_map(Formula::inputs).next().is_none() =>
            {
                index
                    .into_iter()
                    .try_for_each(|index| check_window(*self, index, &years))
                    .map(|()| Input::Window(window))
            }
            Some(_) => Ok(Input::Window(window)),
        }
    }
}

impl Settings {
    pub fn build(&self, context: RuleContext) -> Checked<Expression> {
        Expression::compile(&self.tac, "tac", &self.parameters, context)
    }
}

impl Expression {
    /// Compiles the formula `text`, which is the value of `key`.
    pub fn compile(
        text: &str,
        key: &str,
        parameters: &IndexMap<String, f64>,
        mut context: RuleContext,
    ) -> Checked<Self> {
        Formula::compile(text, key, parameters, &mut context).map(Self)
    }

    pub fn evaluate(&self, situation: &Situation) -> Lanes {
        let read = |input: &Input, argument: Lanes| match input {
            Input::Estimate(read) => read(situation),
            Input::CatchAt => situation.catch_at(argument.max(0.0)),
            Input::LastTac => situation.last_tac,
            Input::Window(window) => window.read(situation),
            Input::Year | Input::LastDataYear(_) => input.in_year(situation.year).unwrap_or(f64::NAN).into(),
        };
        self.0.evaluate(read).value
    }
}

impl Rule for Expression {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            needs_estimate: self.0.inputs().any(|input| matches!(input, Input::Estimate(_) | Input::CatchAt)),
            indices: self
                .0
                .inputs()
                .filter_map(|input| if let Input::Window(window) = input { window.index } else { None })
                .collect(),
            is_user_defined: true,
            ..Capabilities::default()
        }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        Ok(self.evaluate(situation).into())
    }
}

//! The `[reference_points.NAME]` table of a scenario.

use super::table::read_table;
use crate::data::{Ages, Reader, Selection, Years};
use crate::error::Result;
use crate::estimation::{AgeInYear, AssessmentTable, Pair, age_positions};
use crate::population::recruitment::Kind;
use crate::problem::{Checked, Problem, Under};
use crate::units::{NonNegative, Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;
use std::path::PathBuf;

const DEFAULT_YEARS: usize = 10;
/// The fewest stock–recruit pairs that are worth resampling.
const FEWEST_PAIRS: usize = 8;

/// Reference points from a stochastic simulation.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ReferencePointSettings {
    /// The method.
    method: Method,
    /// The name of a SAM or cohort estimator.
    pub estimator: Option<String>,
    /// A long table of an assessment's results by `year` and `age`, in place of `estimator`.
    file: Option<PathBuf>,
    /// The rows of the table to use.
    #[serde(default, rename = "where")]
    selection: Selection,
    #[serde(skip)]
    table: Option<AssessmentTable>,
    /// The [first, last] age of the mean F. By default the estimator's `f_ages`.
    f_ages: Option<Ages>,
    /// The limit on the spawning biomass.
    b_lim: Positive,
    /// The spawning biomass below which the advice rule reduces F, for `f_p05`. By default there is none.
    b_trigger: Option<Positive>,
    /// The stock-recruit curves that compete for each resample. By default all three.
    #[schemars(length(min = 1, max = 3))]
    curves: Option<Vec<CurveKind>>,
    /// The [first, last] year of the recruits that the curves are fitted to. By default all.
    recruitment_years: Option<Years>,
    /// Whether the recruitment deviations are autocorrelated, as the residuals are. By default they are.
    autocorrelation: Option<bool>,
    /// The [first, last] year from which weights, maturity and natural mortality are drawn. By default the last ten.
    biology_years: Option<Years>,
    /// The [first, last] year from which the selectivity and the landed share are drawn. By default the last ten.
    selectivity_years: Option<Years>,
    /// Whether the biology and the selectivity are drawn each year. If false, their means are used. By default true.
    resample: Option<bool>,
    /// The standard deviation of the yearly innovations in the advice error of ln F. By default 0.212.
    #[schemars(range(max = 2))]
    f_cv: Option<NonNegative>,
    /// The autocorrelation of the advice error. By default 0.423.
    #[schemars(range(max = 0.99))]
    f_phi: Option<NonNegative>,
    /// Whether the yield is the whole catch, with its discards. By default it is the landings.
    #[serde(default)]
    includes_discards: bool,
    /// The highest mean F that is simulated. By default 1.2.
    #[schemars(range(max = 5))]
    highest_f: Option<Positive>,
    /// The number of resamples of the stock-recruit pairs, each with its own simulation. By default 1000.
    #[schemars(range(min = 20, max = 20_000))]
    replicates: Option<usize>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Method {
    /// The method of ICES's EqSim.
    Eqsim,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum CurveKind {
    /// Recruitment peaks, and falls again at high spawning biomass.
    Ricker,
    /// Recruitment approaches an asymptote.
    BevertonHolt,
    /// A segmented regression, which is constant above a breakpoint.
    HockeyStick,
}

/// An analysis, checked and ready to run.
pub struct Eqsim {
    pub(super) recruitment_age: usize,
    pub(super) plus_group: bool,
    pub(super) pairs: Vec<Pair>,
    pub(super) kinds: Vec<Kind>,
    pub(super) is_autocorrelated: bool,
    /// The years that the biology is drawn from, by age.
    pub(super) biology: Vec<Vec<AgeInYear>>,
    /// The years that the fishery is drawn from, by age.
    pub(super) fishery: Vec<Vec<Exploitation>>,
    pub(super) f_cv: f64,
    pub(super) f_phi: f64,
    pub(super) highest_f: f64,
    pub replicates: usize,
    pub(super) b_lim: f64,
    pub(super) b_trigger: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Exploitation {
    /// The F for each unit of the mean F.
    pub selectivity: f64,
    /// The share of the catch weight that counts as yield.
    pub yield_share: f64,
}

/// Returns the positions of the chosen years in the table, which by default are the last `default` years.
fn positions(
    key: &str,
    years: Option<Years>,
    table: &AssessmentTable,
    default: usize,
) -> Checked<Range<usize>> {
    let (first, count) = (table.first_year, table.years.len());
    let Some(years) = years.map(Years::range) else { return Ok(count.saturating_sub(default)..count) };
    if years.is_empty() || *years.start() < first || *years.end() >= first + count as Year {
        let fix = format!("give [first, last] from {first} to {}", first + count as Year - 1);
        return Err(Problem::new("these are not years of the assessment", fix).at(key));
    }
    Ok((years.start() - first) as usize..(years.end() + 1 - first) as usize)
}

/// Returns the mean of one value over the years, for an age.
fn mean<T>(years: &[Vec<T>], age: usize, value: fn(&T) -> f64) -> f64 {
    years.iter().map(|year| value(&year[age])).sum::<f64>() / years.len() as f64
}

fn mean_biology(years: &[Vec<AgeInYear>]) -> Vec<AgeInYear> {
    let of_age = |age: usize| AgeInYear {
        m: mean(years, age, |cell| cell.m),
        fecundity: mean(years, age, |cell| cell.fecundity),
        catch_weight: mean(years, age, |cell| cell.catch_weight),
        f_before_spawning: mean(years, age, |cell| cell.f_before_spawning),
        m_before_spawning: mean(years, age, |cell| cell.m_before_spawning),
        ..years[0][age]
    };
    (0..years[0].len()).map(of_age).collect()
}

impl ReferencePointSettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let problem = match (&self.file, &self.estimator) {
            (Some(file), None) => {
                return read_table(key, file, &self.selection, reader).map(|table| self.table = Some(table));
            }
            (None, Some(_)) if self.selection.is_empty() => return Ok(()),
            (None, Some(_)) => Problem::no_effect("where", "there is no `file`"),
            _ => Problem::new("reference points need one assessment", "give either `estimator` or `file`"),
        };
        reader.at(key, Err(problem))
    }

    fn f_ages(&self, table: &AssessmentTable) -> Checked<Range<usize>> {
        match self.f_ages.map(Ages::range).transpose().under(&["f_ages"])? {
            None => table.f_ages.clone().ok_or_else(|| {
                Problem::new("the key `f_ages` is missing", "add the first and the last age of the mean F")
            }),
            Some(ages) => age_positions(ages, &table.ages).ok_or_else(|| {
                let (first, last) = table.ages.clone().into_inner();
                let message = format!("the assessment has only the ages {first} to {last}");
                Problem::new(message, "choose ages within them").at("f_ages")
            }),
        }
    }

    fn fishery(&self, table: &AssessmentTable) -> Checked<Vec<Vec<Exploitation>>> {
        let (ages, years) = (
            self.f_ages(table)?,
            positions("selectivity_years", self.selectivity_years, table, DEFAULT_YEARS)?,
        );
        let of_year = |year: &Vec<AgeInYear>| {
            let f_bar = year[ages.clone()].iter().map(|cell| cell.f).sum::<f64>() / ages.len() as f64;
            let share = |cell: &AgeInYear| {
                if self.includes_discards || cell.catch_weight == 0.0 {
                    1.0
                } else {
                    cell.landed_weight / cell.catch_weight
                }
            };
            (f_bar > 1e-6).then(|| {
                year.iter()
                    .map(|cell| Exploitation { selectivity: cell.f / f_bar, yield_share: share(cell) })
                    .collect()
            })
        };
        let years: Option<Vec<Vec<Exploitation>>> = table.years[years].iter().map(of_year).collect();
        years.ok_or_else(|| {
            Problem::new(
                "one of the years of the selectivity has no fishing",
                "choose other `selectivity_years`",
            )
        })
    }

    /// `fitted` holds the results of the estimator, if it has them by age.
    pub fn build(&self, fitted: Option<AssessmentTable>) -> Checked<Eqsim> {
        let Method::Eqsim = self.method;
        let no_ages = || {
            Problem::new("this estimator has no numbers and F by age", "name a SAM or cohort estimator")
                .at("estimator")
        };
        let table = self.table.as_ref().or(fitted.as_ref()).ok_or_else(no_ages)?;
        let (recruitment_age, ssb) = (*table.ages.start() as usize, |year: usize| {
            table.years[year].iter().map(AgeInYear::spawning_biomass).sum::<f64>()
        });
        let recruit_years = positions("recruitment_years", self.recruitment_years, table, usize::MAX)?
            .filter(|&year| year >= recruitment_age);
        let pairs: Vec<Pair> = recruit_years
            .map(|year| Pair {
                ssb: ssb(year - recruitment_age).into(),
                recruits: table.years[year][0].numbers.into(),
            })
            .collect();
        if pairs.len() < FEWEST_PAIRS || pairs.iter().any(|pair| pair.ssb.min(pair.recruits).first() <= 0.0) {
            let message = format!(
                "the curves need {FEWEST_PAIRS} years of recruits and spawning biomass, all above zero"
            );
            return Err(Problem::new(message, "give more years, or choose them with `recruitment_years`"));
        }
        let highest_ssb = (0..table.years.len()).map(ssb).fold(0.0, f64::max);
        if !(1e-3 * highest_ssb..10.0 * highest_ssb).contains(&self.b_lim.0) {
            let message = format!(
                "`b_lim` is far from the assessment's spawning biomass, which reaches {highest_ssb:.0}"
            );
            return Err(Problem::new(message, "give it in the same unit").at("b_lim"));
        }
        if self.b_trigger.is_some_and(|trigger| trigger.0 < self.b_lim.0) {
            return Err(Problem::new("`b_lim` is above `b_trigger`", "lower `b_lim`, or raise `b_trigger`")
                .at("b_lim"));
        }
        let mut biology =
            table.years[positions("biology_years", self.biology_years, table, DEFAULT_YEARS)?].to_vec();
        let mut fishery = self.fishery(table)?;
        if self.resample == Some(false) {
            let of_age = |age| Exploitation {
                selectivity: mean(&fishery, age, |cell| cell.selectivity),
                yield_share: mean(&fishery, age, |cell| cell.yield_share),
            };
            (biology, fishery) =
                (vec![mean_biology(&biology)], vec![(0..biology[0].len()).map(of_age).collect()]);
        }
        let kind = |curve: &CurveKind| match curve {
            CurveKind::Ricker => Kind::Ricker,
            CurveKind::BevertonHolt => Kind::BevertonHolt,
            CurveKind::HockeyStick => Kind::HockeyStick,
        };
        Ok(Eqsim {
            kinds: self
                .curves
                .as_deref()
                .unwrap_or(&[CurveKind::Ricker, CurveKind::HockeyStick, CurveKind::BevertonHolt])
                .iter()
                .map(kind)
                .collect(),
            is_autocorrelated: self.autocorrelation.unwrap_or(true),
            f_cv: self.f_cv.map_or(0.212, |cv| cv.0),
            f_phi: self.f_phi.map_or(0.423, |phi| phi.0),
            highest_f: self.highest_f.map_or(1.2, |f| f.0),
            replicates: self.replicates.unwrap_or(1000),
            b_lim: self.b_lim.0,
            b_trigger: self.b_trigger.map(|trigger| trigger.0),
            plus_group: table.plus_group,
            recruitment_age,
            pairs,
            biology,
            fishery,
        })
    }
}

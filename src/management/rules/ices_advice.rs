//! ICES's advice for a stock with an assessment by age: a short-term forecast and a rule for the mean F (ICES 2019).

use crate::data::Ages;
use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Assessment, CatchOption, Situation, Unprojected};
use crate::math::{Lanes, bisect};
use crate::population::age::AgeStock;
use crate::population::{Conditions, Controls, Stock};
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, NonNegative, Positive};
use schemars::JsonSchema;
use serde::Deserialize;
use std::any::Any;
use std::ops::Range;

/// The share of `f_target` that the variants B and C use below `b_lim`.
const LOW_SHARE: f64 = 0.25;
/// The F and the spawning biomass that it leaves are solved together in this many iterations.
const SPAWNING_ITERATIONS: usize = 12;
const BISECTIONS: usize = 36;
/// The highest mean F that a catch option can have.
const HIGHEST_F_BAR: f64 = 2.0;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The mean F at and above `b_trigger`.
    #[schemars(range(max = HIGHEST_F_BAR))]
    f_target: NonNegative,
    /// The spawning biomass below which the F is reduced.
    b_trigger: Positive,
    /// The limit on the spawning biomass, which every `variant` but "a" needs.
    b_lim: Option<Positive>,
    /// What happens near `b_lim`. By default "a".
    #[serde(default)]
    variant: Variant,
    /// The [first, last] age of the mean F. By default the estimator's `f_ages`.
    f_ages: Option<Ages>,
    /// The fishing that is assumed between the last catch and the advice. By default the "tac".
    #[serde(default)]
    intermediate_year: Intermediate,
    /// Recruits that are not estimated are the geometric mean of the estimates from this year on. By default they follow the stock-recruit curve.
    recruits_since: Option<CalendarYear>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Variant {
    /// F falls in a line from `b_trigger` to zero.
    #[default]
    A,
    /// As "a", but F is a quarter of `f_target` below `b_lim`.
    B,
    /// As "a", but F is at least a quarter of `f_target` below `b_lim`.
    C,
    /// As "a", but F is lowered, to zero if need be, until next year's spawning biomass reaches `b_lim`.
    Msy,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Intermediate {
    /// The catch is the TAC, or the recorded catch if there is one.
    #[default]
    Tac,
    /// F stays at that of the last year of catch.
    LastF,
    /// F is what SAM estimates from the year's surveys. Without such an estimate it is the last F.
    EstimatedF,
}

/// The estimated stock at the start of the year of the advice.
struct Forecast {
    stock: AgeStock,
    f_bar_per_f: Lanes,
    last_f: Lanes,
    /// Whether the first lane's stock could not yield the catch of an intermediate year.
    falls_short: bool,
}

impl Settings {
    pub fn build(self) -> Checked<Self> {
        self.f_ages.map(Ages::range).transpose().under(&["f_ages"])?;
        match (self.variant, self.b_lim) {
            (Variant::A, None) => Ok(self),
            (_, None) => Err(Problem::new("the key `b_lim` is missing", "add it, or remove `variant`")),
            (_, Some(limit)) if limit.0 > self.b_trigger.0 => {
                Err(Problem::new("`b_lim` is above `b_trigger`", "lower `b_lim`, or raise `b_trigger`")
                    .at("b_lim"))
            }
            _ => Ok(self),
        }
    }

    /// Returns the positions of the ages of the mean F.
    fn f_ages(&self, stock: &AgeStock) -> Checked<Range<usize>> {
        let structure = &stock.dynamics.cycle.structure;
        let Some(ages) = self.f_ages.map(Ages::range).transpose()? else {
            return structure.f_ages.clone().ok_or_else(|| {
                Problem::new(
                    "the key `f_ages` is missing",
                    "add the ages of the mean F, here or in the estimator",
                )
            });
        };
        let (first, last) = (*structure.ages.start(), *structure.ages.end());
        if *ages.start() < first || *ages.end() > last {
            return Err(Problem::new(
                format!("the stock has only the ages {first} to {last}"),
                "choose ages within them",
            )
            .at("f_ages"));
        }
        Ok((ages.start() - first) as usize..(ages.end() + 1 - first) as usize)
    }

    fn forecast(
        &self,
        Unprojected { estimate, catches }: &Unprojected,
        situation: &Situation,
    ) -> Checked<Forecast> {
        let no_ages = || {
            Problem::new(
                "this rule needs a stock by age",
                "use SAM or a cohort model as the estimator, or an operating model by age",
            )
        };
        let mut stock =
            (&*estimate.stock as &dyn Any).downcast_ref::<AgeStock>().ok_or_else(no_ages)?.clone();
        let next_f = estimate.history.as_ref().and_then(|history| history.next_f.as_ref());
        if let Some(since) = self.recruits_since {
            let estimates =
                estimate.history.iter().flat_map(|history| (history.first_year..).zip(history.recruits()));
            let logarithms: Vec<Lanes> = estimates
                .filter(|&(year, _)| year >= since.0)
                .map(|(_, recruits)| recruits.fast_ln())
                .collect();
            if logarithms.is_empty() {
                let fix = "give an earlier year, or remove it if the estimator is not fitted";
                return Err(Problem::new(
                    format!("there is no estimate of recruitment from {} on", since.0),
                    fix,
                )
                .at("recruits_since"));
            }
            let mean = (logarithms.iter().copied().sum::<Lanes>() / logarithms.len() as f64).fast_exp();
            stock.assume_recruits(situation.record("assumed recruits", mean), next_f.is_none());
        }
        let (ages, last_f) = (self.f_ages(&stock)?, estimate.last_f_ratio * stock.reference_points().f_msy);
        let mut falls_short = false;
        for (elapsed, &catch) in catches.iter().enumerate() {
            let year = stock.year;
            if let (Intermediate::EstimatedF, 0, Some(f)) = (self.intermediate_year, elapsed, next_f) {
                situation.record(
                    format_args!("mean F in {year}"),
                    f[ages.clone()].iter().copied().sum::<Lanes>() / ages.len() as f64,
                );
                stock.grow(&stock.year_at(f.iter().copied()), None);
                continue;
            }
            let controls = if matches!(self.intermediate_year, Intermediate::Tac) {
                catch.into()
            } else {
                Controls::fishing_at(last_f)
            };
            let (per_f, harvest) =
                (stock.f_bar_per_f(ages.clone()), stock.advance(&controls, &Conditions::EXPECTED));
            falls_short |= controls.others.is_empty() && harvest.catch.first() < 0.999 * catch.first();
            situation.record(format_args!("catch in {year}"), harvest.catch);
            situation.record(format_args!("mean F in {year}"), harvest.f * per_f);
        }
        Ok(Forecast { f_bar_per_f: stock.f_bar_per_f(ages), stock, last_f, falls_short })
    }

    /// Returns the mean F of the sloping line at a spawning biomass.
    fn sloped_f_bar(&self, ssb: Lanes) -> Lanes {
        self.f_target.0 * (ssb / self.b_trigger.0).min(1.0)
    }

    fn options(&self, forecast: &Forecast, advised: Lanes, situation: &Situation) -> Vec<CatchOption> {
        let reaching = |ssb: Positive| {
            Some(forecast.f_bar_leaving(ssb.0))
                .filter(|f_bar| (1e-8..HIGHEST_F_BAR - 1e-8).contains(&f_bar.first()))
        };
        let unchanged =
            bisect(0.0, HIGHEST_F_BAR, BISECTIONS, |f_bar| forecast.catch(f_bar).below(situation.last_tac));
        let options = [
            ("the rule", Some(advised)),
            ("F = 0", Some(Lanes::ZERO)),
            ("F = f_target", Some(self.f_target.0.into())),
            ("F = last F", Some(forecast.last_f * forecast.f_bar_per_f)),
            ("TAC unchanged", Some(unchanged).filter(|f_bar| f_bar.first() < HIGHEST_F_BAR - 1e-8)),
            ("next SSB = b_lim", self.b_lim.and_then(reaching)),
            ("next SSB = b_trigger", reaching(self.b_trigger)),
        ];
        let option = |(basis, f_bar): (&'static str, Option<Lanes>)| {
            let f_bar = f_bar.filter(|f_bar| f_bar.first().is_finite())?;
            Some(CatchOption {
                basis,
                f_bar: f_bar.first(),
                catch: forecast.catch(f_bar).first(),
                spawning_biomass: forecast.ssb(f_bar).first(),
                next_spawning_biomass: forecast.next_ssb(f_bar).first(),
            })
        };
        options.into_iter().filter_map(option).collect()
    }
}

impl Forecast {
    fn catch(&self, f_bar: Lanes) -> Lanes {
        self.stock.catch_at(f_bar / self.f_bar_per_f)
    }

    fn ssb(&self, f_bar: Lanes) -> Lanes {
        self.stock.spawning_biomass_at(f_bar / self.f_bar_per_f)
    }

    /// Returns the spawning biomass of the year after the advice, if the F continues until spawning.
    fn next_ssb(&self, f_bar: Lanes) -> Lanes {
        let (mut stock, f) = (self.stock.clone(), f_bar / self.f_bar_per_f);
        stock.advance(&Controls::fishing_at(f), &Conditions::EXPECTED);
        stock.spawning_biomass_at(f)
    }

    /// Returns the mean F that leaves a spawning biomass in the year after the advice, or zero if no F does.
    fn f_bar_leaving(&self, ssb: f64) -> Lanes {
        let f_bar = bisect(0.0, HIGHEST_F_BAR, BISECTIONS, |f_bar| self.next_ssb(f_bar).above(ssb));
        self.next_ssb(Lanes::ZERO).at_most(ssb).select(0.0, f_bar)
    }
}

impl Rule for Settings {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            has_trigger: true,
            makes_forecast: true,
            trigger_biomass: Some(self.b_trigger.0),
            ..Capabilities::on_estimate()
        }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let Some(unprojected) = &situation.unprojected else { return Ok(Lanes::NAN.into()) };
        let forecast = self.forecast(unprojected, situation)?;
        let iterations =
            if forecast.stock.dynamics.cycle.structure.spawns_later { SPAWNING_ITERATIONS } else { 1 };
        let (mut ssb, mut f_bar) = (Lanes::NAN, self.f_target.0.into());
        for _ in 0..iterations {
            ssb = forecast.ssb(f_bar);
            f_bar = self.sloped_f_bar(ssb);
        }
        situation.record(format_args!("spawning biomass in {}", situation.year), ssb);
        let (limit, low) = (self.b_lim.map_or(0.0, |limit| limit.0), LOW_SHARE * self.f_target.0);
        let f_bar = match self.variant {
            Variant::A => f_bar,
            Variant::B => ssb.below(limit).select(low, f_bar),
            Variant::C => ssb.below(limit).select(f_bar.max(low), f_bar),
            Variant::Msy => f_bar.min(forecast.f_bar_leaving(limit)),
        };
        situation.record(format_args!("mean F in {}", situation.year), f_bar);
        let biomass = forecast.stock.biomass();
        Ok(Advice {
            assessment: Some(Box::new(Assessment { biomass, b_ratio: biomass / forecast.stock.reference_points().b_msy, f_ratio: unprojected.estimate.last_f_ratio })),
            warning: forecast.falls_short.then_some("the estimated stock cannot yield the catch of the intermediate year, so the forecast assumes the highest F. Check the last TAC."),
            is_above_trigger: ssb.at_least(self.b_trigger.0),
            options: if situation.steps.is_some() {
                self.options(&forecast, f_bar, situation)
            } else {
                Vec::new()
            },
            ..forecast.catch(f_bar).into()
        })
    }
}

//! The stock–recruit curve and reference points that follow from a fit's spawning biomass and recruitment.

use super::outputs::{Contradiction, Relation};
use super::quantity::Quantities;
use super::stock_recruit::{Pair, StockRecruitFit, least_compensation};
use crate::data::{Data, Years};
use crate::math::Lanes;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::recruitment::{Curve, CurveSettings, Kind, Recruitment};
use crate::population::{
    HIGHEST_RATE, MsyBasis, PerRecruitModel, ProxySettings, ReferencePoints, crash_warning,
};
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, Year, percent, rounded};
use schemars::JsonSchema;
use serde::Deserialize;

/// With independent residuals, a final run this long on one side of the curve has a probability of 1 in 64.
const SHORTEST_UNUSUAL_RUN: usize = 7;

/// The minimum number of stock–recruit pairs for fitting a curve.
pub const FEWEST_PAIRS: usize = 3;

/// A curve whose shape is estimated from fewer stock–recruit pairs than this gets a warning.
const FEWEST_PAIRS_FOR_A_SHAPE: usize = 8;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct ProductivitySettings {
    /// The stock-recruit curve that is fitted to the estimated spawning biomass and recruitment. Its `steepness` or `breakpoint` is fixed if given, and otherwise estimated. By default Beverton-Holt.
    recruitment: Option<FittedCurveSettings>,
    #[serde(flatten)]
    proxy: ProxySettings,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct FittedCurveSettings {
    #[serde(flatten)]
    curve: CurveSettings<Positive>,
    /// The [first, last] year of the recruits that the curve is fitted to. By default all.
    years: Option<Years>,
}

/// The assumptions behind the reference points.
#[derive(Clone, Copy)]
pub struct Assumptions {
    kind: Kind,
    /// The curve, if its shape is fixed.
    fixed_curve: Option<Curve>,
    /// The years of the recruits that the curve is fitted to.
    years: Option<Years>,
    pub msy_basis: MsyBasis,
    /// The spawning potential ratio of `f_spr`.
    spr: f64,
}

impl Assumptions {
    pub fn fixes_the_shape(&self) -> bool {
        self.fixed_curve.is_some()
    }
}

impl ProductivitySettings {
    /// Returns the first of these settings' keys that the scenario gives.
    pub fn given(&self) -> Option<&'static str> {
        self.recruitment.map(|_| "recruitment").or(self.proxy.given())
    }

    /// `first_recruits` is the first year whose recruits have a spawning biomass.
    pub fn build(&self, data: &Data, first_recruits: Year) -> Checked<Assumptions> {
        let settings =
            self.recruitment.map_or(CurveSettings::BevertonHolt { steepness: None }, |given| given.curve);
        let years = self.recruitment.and_then(|given| given.years);
        if years.is_some_and(|years| {
            (first_recruits..data.next_year()).filter(|year| years.range().contains(year)).count()
                < FEWEST_PAIRS
        }) {
            let fix = format!(
                "give [first, last], with at least {FEWEST_PAIRS} years from {first_recruits} to {}",
                data.next_year() - 1
            );
            return Err(Problem::new("these years have too few recruits for a curve", fix)
                .under(&["recruitment", "years"]));
        }
        let (kind, fixed_curve) =
            (settings.kind(), settings.curve(|_, given| Ok(given.0.into())).under(&["recruitment"])?);
        Ok(Assumptions { kind, fixed_curve, years, msy_basis: self.proxy.basis(), spr: self.proxy.spr() })
    }
}

pub struct Productivity {
    assumptions: Assumptions,
    unfished_spr: Lanes,
    /// The year of the first recruits that the curve is fitted to.
    first_year: Year,
    pub stock_recruit: StockRecruitFit,
    pub points: ReferencePoints,
}

impl Productivity {
    /// `first_year` is the year of the first pair's recruits. If the data end too early for the chosen years, as they
    /// can in a retrospective analysis, the curve is fitted to the last pairs that there are.
    pub fn new(
        assumptions: Assumptions,
        mut first_year: Year,
        mut pairs: Vec<Pair>,
        cycle: &impl PerRecruitModel,
    ) -> Self {
        let Assumptions { kind, fixed_curve, msy_basis, years, .. } = assumptions;
        if let Some(years) = years.map(Years::range) {
            pairs.truncate((years.end() + 1 - first_year).max(0) as usize);
            let earlier =
                ((years.start() - first_year).max(0) as usize).min(pairs.len().saturating_sub(FEWEST_PAIRS));
            (first_year, pairs) = (first_year + earlier as Year, pairs.split_off(earlier));
        }
        let unfished_spr = cycle.unfished_ssb_per_recruit();
        let stock_recruit = match fixed_curve {
            Some(curve) => StockRecruitFit::with_fixed_shape(curve, pairs, unfished_spr),
            None => StockRecruitFit::with_free_shape(kind, pairs, unfished_spr),
        };
        Self {
            points: cycle.reference_points(msy_basis, &stock_recruit.mean),
            assumptions,
            unfished_spr,
            first_year,
            stock_recruit,
        }
    }

    /// Returns the curve of mean recruitment.
    pub fn recruitment(&self) -> Recruitment {
        self.stock_recruit.mean
    }

    /// Reports the lanes in which a curve of the fixed shape cannot pass through the mean recruitment.
    pub fn contradiction(&self) -> Option<Contradiction> {
        let (fixed_curve, least) =
            (self.assumptions.fixed_curve?, least_compensation(&self.stock_recruit.pairs, self.unfished_spr));
        let (key, side, limit) = match self.assumptions.kind.with_compensation(least) {
            Curve::BevertonHolt { steepness }
            | Curve::FlatTopped { steepness }
            | Curve::Ricker { steepness } => ("steepness", "above", steepness),
            Curve::HockeyStick { breakpoint } => ("breakpoint", "below", breakpoint),
            Curve::Mean => return None,
        };
        let problem = Problem::new(
            format!(
                "a curve with this {key} cannot fit the estimated recruits: on average they lie above its slope at the origin"
            ),
            format!(
                "give a `{key}` well {side} {}, or remove it so that it is estimated",
                rounded(limit.first(), 3)
            ),
        );
        Some(Contradiction {
            lanes: least.at_least(fixed_curve.compensation()),
            problem: problem.under(&["recruitment", key]),
        })
    }

    /// Adds the stock–recruit parameters, the reference points, and the per-recruit quantities at `f`, the
    /// fishing mortality of the last year.
    pub fn push_indicators(&self, out: &mut Quantities, cycle: &impl PerRecruitModel, f: Lanes) {
        let (unfished, now, points) = (self.unfished_spr, cycle.per_recruit(f), self.points);
        let r0 = self.recruitment().equilibrium(unfished);
        out.push("r0", r0);
        if self.assumptions.kind != Kind::Mean && self.assumptions.fixed_curve.is_none() {
            out.push("steepness", self.recruitment().recruits(0.2 * r0 * unfished) / r0);
        }
        let values = [
            ("msy", points.msy),
            ("b_msy", points.b_msy),
            ("f_msy", points.f_msy),
            ("b_unfished", points.b_unfished),
            ("f_01", cycle.f_01()),
            ("f_max", cycle.f_max()),
            ("f_spr", cycle.f_spr(self.assumptions.spr)),
            ("f_crash", cycle.f_crash(&self.recruitment())),
            ("yield_per_recruit", now.catch),
            ("spawners_per_recruit", now.ssb),
            ("spr", now.ssb / unfished),
        ];
        values.into_iter().for_each(|(name, value)| out.push(name, value));
    }

    /// Returns the yield, per-recruit and stock–recruit curves. `history` has the f and the catch of each
    /// year.
    pub fn relations(&self, cycle: &impl PerRecruitModel, history: &[[Lanes; 2]]) -> Vec<Relation> {
        let first = |point: &[Lanes; 2]| point.map(Lanes::first);
        let relation = |[x, y]: [&'static str; 2],
                        largest: Lanes,
                        value: &dyn Fn(Lanes) -> Lanes,
                        recorded: &[[Lanes; 2]]| Relation {
            x,
            y,
            series: String::new(),
            curve: (0..=48)
                .map(|step| largest * (f64::from(step) / 48.0))
                .map(|x| first(&[x, value(x)]))
                .collect(),
            recorded: recorded.iter().map(first).collect(),
        };
        let largest_f = history
            .iter()
            .fold(2.0 * self.points.f_msy, |largest, year| largest.max(year[0]))
            .min(HIGHEST_RATE);
        vec![
            relation(
                ["f", "catch"],
                largest_f,
                &|f| cycle.at_equilibrium(f, &self.recruitment()).catch,
                history,
            ),
            relation(["f", "yield_per_recruit"], largest_f, &|f| cycle.per_recruit(f).catch, &[]),
            relation(["f", "spawners_per_recruit"], largest_f, &|f| cycle.per_recruit(f).ssb, &[]),
            relation(
                ["spawners", "recruits"],
                1.2 * self.largest_ssb(),
                &|ssb| self.recruitment().recruits(ssb),
                &self.stock_recruit.pairs.iter().map(|pair| [pair.ssb, pair.recruits]).collect::<Vec<_>>(),
            ),
        ]
    }

    fn largest_ssb(&self) -> Lanes {
        self.stock_recruit.pairs.iter().fold(Lanes::ZERO, |largest, pair| largest.max(pair.ssb))
    }

    pub fn caveats(&self, cycle: &impl PerRecruitModel) -> Vec<String> {
        let at_bound = self.stock_recruit.at_bound.any();
        let extrapolation = (self.points.b_unfished / self.largest_ssb()).first();
        let pairs = self.stock_recruit.pairs.len();
        let estimates_shape = !self.assumptions.fixes_the_shape() && self.assumptions.kind != Kind::Mean;
        let caveats = [
            (estimates_shape && !at_bound && pairs < FEWEST_PAIRS_FOR_A_SHAPE, format!("the shape of the stock–recruit curve is estimated from only {pairs} years, so the MSY reference points are unreliable. Give a `steepness`, or a `proxy`.")),
            (at_bound, "the estimated recruits do not determine the shape of the stock–recruit curve, which ended on a bound, so the MSY reference points are arbitrary. Give a `steepness`, or a `proxy`.".to_owned()),
            (self.points.f_msy.first() > 0.999 * HIGHEST_RATE, format!("f_msy is only the highest rate tried, since {}.", if self.assumptions.msy_basis != MsyBasis::MaximumYield { "no rate reaches the `proxy`. Change the `proxy`" } else { "the yield never peaks. Give a `proxy`" })),
            (self.points.b_msy.first() <= 0.0, "under the fitted curve the stock dies out at f_msy, so it has no b_msy and no b_ratio. Use a lower `proxy`, or another curve.".into()),
            (extrapolation > 10.0, format!("the unfished biomass is {} times the largest estimated spawning biomass, so it and b_msy are extrapolated far beyond the data.", rounded(extrapolation, 2))),
        ];
        let near_crash = crash_warning(self.points.f_msy, cycle.f_crash(&self.recruitment()));
        caveats
            .into_iter()
            .filter_map(|(applies, caveat)| applies.then_some(caveat))
            .chain(near_crash)
            .chain(self.recent_recruitment_warning())
            .collect()
    }

    /// Warns if the last recruitments all lie on one side of the curve, since projections return to the curve at once.
    fn recent_recruitment_warning(&self) -> Option<String> {
        let median = self.stock_recruit.median();
        let pairs = self.stock_recruit.pairs.iter().rev();
        let is_below = |pair: &Pair| pair.recruits.first() < median.recruits(pair.ssb).first();
        let is_poor = is_below(self.stock_recruit.pairs.last()?);
        let run: Vec<&Pair> = pairs.take_while(|pair| is_below(pair) == is_poor).collect();
        let ratio = |pair: &&Pair| (pair.recruits / self.stock_recruit.mean.recruits(pair.ssb)).first();
        let mean_ratio = run.iter().map(ratio).sum::<f64>() / run.len() as f64;
        (run.len() >= SHORTEST_UNUSUAL_RUN && !(0.75..1.33).contains(&mean_ratio)).then(|| {
            format!(
                "the last {} recruitments are all {} the stock–recruit curve, and average {} of it. Projections and \
                 reference points assume a return to the curve. Test a lasting change with an operating model's \
                 `productivity_change.recruitment_multiplier`.",
                run.len(),
                if is_poor { "below" } else { "above" },
                percent(mean_ratio)
            )
        })
    }

    /// Returns the recruitment residuals of the first lane.
    /// Each residual is dated a year before its recruits, because a year's process error acts on the next
    /// year's recruitment.
    pub fn residuals(&self) -> Residuals {
        let median = self.stock_recruit.median();
        let point = |(year, &Pair { ssb, recruits }): (Year, &Pair)| FittedPoint {
            year,
            age: None,
            observed: recruits.first(),
            expected: median.recruits(ssb).first(),
            weight: 1.0,
        };
        Residuals {
            index: 0,
            scale: Scale::Multiplicative,
            points: (self.first_year - 1..).zip(&self.stock_recruit.pairs).map(point).collect(),
        }
    }
}

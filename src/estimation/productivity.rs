//! From a fit's spawners and recruits to its stock–recruit curve and reference points.

use super::{Quantities, Relation};
use crate::math::Lanes;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::age::{Kind, Recruitment};
use crate::population::{HIGHEST_RATE, LifeCycle, ReferencePoints};
use crate::problem::{Checked, Under};
use crate::units::{Positive, Probability, Year, rounded};
use schemars::JsonSchema;
use serde::Deserialize;

/// A stock–recruit curve needs this many pairs.
pub const FEWEST_PAIRS: usize = 3;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct ProductivitySettings {
    /// The stock-recruit curve that is fitted to its results. By default Beverton-Holt, with its steepness fitted too.
    recruitment: Option<CurveSettings>,
    /// A rate that stands in for f_msy.
    proxy: Option<Proxy>,
    /// The share of unfished spawners per recruit that `f_spr` leaves. By default 0.4.
    spr: Option<Probability>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
struct CurveSettings {
    /// The curve.
    kind: Kind,
    /// Holds a Beverton-Holt or Ricker curve at this steepness.
    steepness: Option<Positive>,
    /// Holds a hockey stick's breakpoint at this share of the unfished spawners.
    breakpoint: Option<Positive>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
enum Proxy {
    /// F_0.1.
    #[serde(rename = "f-01")]
    F01,
    /// The F that leaves the share `spr` of the spawners per recruit.
    #[serde(rename = "f-spr")]
    Spr,
}

/// What is assumed in finding the reference points.
#[derive(Clone, Copy)]
pub struct Assumptions {
    kind: Kind,
    compensation: Option<Lanes>,
    proxy: Option<Proxy>,
    spr: f64,
}

impl ProductivitySettings {
    /// The first of its keys that is given.
    pub fn given(&self) -> Option<&'static str> {
        [
            ("recruitment", self.recruitment.is_some()),
            ("proxy", self.proxy.is_some()),
            ("spr", self.spr.is_some()),
        ]
        .into_iter()
        .find_map(|(key, given)| given.then_some(key))
    }

    pub fn build(&self) -> Checked<Assumptions> {
        let CurveSettings { kind, steepness, breakpoint } = self.recruitment.unwrap_or_default();
        let compensation = kind
            .shape(steepness.map(|given| given.0.into()), breakpoint.map(|given| given.0.into()))
            .under(&["recruitment"])?;
        Ok(Assumptions { kind, compensation, proxy: self.proxy, spr: self.spr.map_or(0.4, |share| share.0) })
    }
}

pub struct Productivity {
    assumptions: Assumptions,
    /// The spawners and the recruits that they gave.
    pairs: Vec<[Lanes; 2]>,
    /// The curve through the middle of the pairs.
    median: Recruitment,
    /// That through their mean.
    pub recruitment: Recruitment,
    pub points: ReferencePoints,
}

impl Productivity {
    pub fn new(assumptions: Assumptions, pairs: Vec<[Lanes; 2]>, cycle: &impl LifeCycle) -> Self {
        let Assumptions { kind, compensation, proxy, spr } = assumptions;
        let unfished = cycle.unfished_spawners();
        let fit =
            |lift: Lanes| Recruitment::fit(kind, &pairs, unfished, compensation.map(|held| held / lift));
        let lift_of = |median: &Recruitment| {
            pairs.iter().map(|&[spawners, recruits]| recruits / median.recruits(spawners)).sum::<Lanes>()
                / pairs.len() as f64
        };
        let mut median = fit(Lanes::ONE);
        let mut lift = lift_of(&median);
        // A shape that is held is that of the mean curve, so the median one is fitted below it.
        if compensation.is_some() {
            lift = lift_of(&fit(lift));
            median = fit(lift);
        }
        let recruitment = median.times(lift);
        let f_msy = match proxy {
            None => cycle.f_msy(&recruitment),
            Some(Proxy::F01) => cycle.f_01(),
            Some(Proxy::Spr) => cycle.f_spr(spr),
        };
        Self { points: cycle.points(f_msy, &recruitment), assumptions, pairs, median, recruitment }
    }

    /// `f` is that of the last year.
    pub fn push_indicators(&self, out: &mut Quantities, cycle: &impl LifeCycle, f: Lanes) {
        let (unfished, now, points) = (cycle.unfished_spawners(), cycle.per_recruit(f), self.points);
        let r0 = self.recruitment.equilibrium(unfished);
        out.push("r0", r0);
        if self.assumptions.kind != Kind::Mean && self.assumptions.compensation.is_none() {
            out.push("steepness", self.recruitment.recruits(0.2 * r0 * unfished) / r0);
        }
        let values = [
            ("msy", points.msy),
            ("b_msy", points.b_msy),
            ("f_msy", points.f_msy),
            ("b_unfished", points.b_unfished),
            ("f_01", cycle.f_01()),
            ("f_max", cycle.f_max()),
            ("f_spr", cycle.f_spr(self.assumptions.spr)),
            ("yield_per_recruit", now.catch),
            ("spawners_per_recruit", now.spawners),
            ("spr", now.spawners / unfished),
        ];
        values.into_iter().for_each(|(name, value)| out.push(name, value));
    }

    /// `history` has the f and the catch of each year.
    pub fn relations(&self, cycle: &impl LifeCycle, history: &[[Lanes; 2]]) -> Vec<Relation> {
        let first = |point: &[Lanes; 2]| point.map(Lanes::first);
        let relation = |[x, y]: [&'static str; 2],
                        most: Lanes,
                        value: &dyn Fn(Lanes) -> Lanes,
                        recorded: &[[Lanes; 2]]| Relation {
            x,
            y,
            series: String::new(),
            curve: (0..=48)
                .map(|step| most * (f64::from(step) / 48.0))
                .map(|x| first(&[x, value(x)]))
                .collect(),
            recorded: recorded.iter().map(first).collect(),
        };
        let most_f =
            history.iter().fold(2.0 * self.points.f_msy, |most, year| most.max(year[0])).min(HIGHEST_RATE);
        vec![
            relation(["f", "catch"], most_f, &|f| cycle.state(f, &self.recruitment)[0], history),
            relation(["f", "yield_per_recruit"], most_f, &|f| cycle.per_recruit(f).catch, &[]),
            relation(["f", "spawners_per_recruit"], most_f, &|f| cycle.per_recruit(f).spawners, &[]),
            relation(
                ["spawners", "recruits"],
                1.2 * self.most_spawners(),
                &|spawners| self.recruitment.recruits(spawners),
                &self.pairs,
            ),
        ]
    }

    fn most_spawners(&self) -> Lanes {
        self.pairs.iter().fold(Lanes::ZERO, |most, pair| most.max(pair[0]))
    }

    pub fn caveats(&self, cycle: &impl LifeCycle) -> Vec<String> {
        let loose =
            self.assumptions.compensation.is_none() && self.median.at_limit(cycle.unfished_spawners()).any();
        let reach = (self.points.b_unfished / self.most_spawners()).first();
        let caveats = [
            (loose, "the recruits do not tell the shape of their curve, which ended on a limit, so the MSY points are arbitrary. Give a `steepness`, or a `proxy`.".to_owned()),
            (self.points.f_msy.first() > 0.999 * HIGHEST_RATE, format!("f_msy is only the highest rate tried, since {}.", if self.assumptions.proxy.is_some() { "no rate reaches the `proxy`. Change it" } else { "the yield never peaks. Give a `proxy`" })),
            (self.points.b_msy.first() <= 0.0, "under the fitted curve the stock dies out at f_msy, so it has no b_msy and no b_ratio. Use a lower `proxy`, or another curve.".into()),
            (reach > 10.0, format!("the unfished biomass is {} times the largest seen, so it and b_msy are far extrapolations.", rounded(reach, 2))),
        ];
        caveats.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat)).collect()
    }

    /// Those of lane 0, from the year of the first recruits. A year's process error is in the recruits of the year after.
    pub fn residuals(&self, first_year: Year) -> Residuals {
        let point = |(year, &[spawners, recruits]): (Year, &[Lanes; 2])| FittedPoint {
            year,
            age: None,
            observed: recruits.first(),
            expected: self.median.recruits(spawners).first(),
            weight: 1.0,
        };
        Residuals {
            index: 0,
            scale: Scale::Multiplicative,
            points: (first_year - 1..).zip(&self.pairs).map(point).collect(),
        }
    }
}

//! The spatial block bootstrap: whole subdivisions are drawn again, each with all its data
//! (Elvarsson et al. 2014).

use super::Subject;
use super::refits::{Resampled, Resampler};
use crate::data::{CATCH_AT_AGE, Observations, SUBDIVISION, Sample};
use crate::math::{Batch, Lanes};
use crate::problem::{Checked, Problem, listed};
use crate::units::{counted, percent};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};

/// With fewer units in an area, the bootstrap's spread is over 5% too small.
const ENOUGH_UNITS: usize = 10;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    pub refits: super::refits::Settings,
    /// For an estimator with `reweighting`: whether that is "repeated" in every refit, as by default, or the weights are "fixed".
    weights: Option<Weights>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Weights {
    Repeated,
    Fixed,
}

pub struct Blocks {
    /// The places of each area's units, in order of name.
    areas: Vec<Vec<usize>>,
    reweighs: bool,
    notes: Vec<String>,
}

impl Settings {
    pub fn build(&self, Subject { fit, data, reweighting, .. }: Subject) -> Checked<Blocks> {
        if self.weights.is_some() && reweighting.is_none() {
            return Err(Problem::no_effect("weights", "the estimator has no `reweighting`"));
        }
        let series = fit.estimator.indices().into_iter().map(|place| &data.indices[place]);
        let tallies = data
            .lengths
            .iter()
            .filter(|_| fit.estimator.capabilities().reads_samples)
            .flat_map(|lengths| &lengths.tallies);
        let used = series
            .clone()
            .flat_map(|index| &index.by_unit)
            .map(|value| value.unit)
            .chain(tallies.map(|tally| tally.unit));
        let mut areas: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
        for place in used {
            areas.entry(&data.units[place].area).or_default().insert(&data.units[place].name, place);
        }
        if areas.values().all(|units| units.len() < 2) {
            let fix = format!(
                "give its tables a column `{SUBDIVISION}`, with several in each area; or use `method = \"bootstrap\"`"
            );
            return Err(Problem::new(
                "the estimator's data have no area with two or more units to draw from",
                fix,
            )
            .at("method"));
        }
        let few = areas.iter().filter(|(_, units)| units.len() < ENOUGH_UNITS).map(|(area, units)| {
            let (name, count) = (area.as_ref().map_or("the data have".into(), |area| format!("the area `{area}` has")), units.len() as f64);
            format!("{name} only {count} of the {ENOUGH_UNITS} or more units that a block bootstrap needs, so its share of the spread is rough, and about {} too small.", percent(1.0 - (1.0 - 1.0 / count).sqrt()))
        });
        let mut sources: BTreeMap<&str, BTreeSet<usize>> = BTreeMap::new();
        series.clone().for_each(|index| {
            sources.entry(&index.name).or_default().extend(index.by_unit.iter().map(|value| value.unit))
        });
        let all = areas.values().map(BTreeMap::len).sum::<usize>();
        let thin = sources.iter().filter(|(_, units)| (1..ENOUGH_UNITS.min(all)).contains(&units.len())).map(|(name, units)| format!("`{name}` is in only {} of the {all} units, so some draws lose it whole. If those are its own, give them an `area` of their own.", units.len()));
        let mut held: Vec<&str> = series
            .filter(|index| index.by_unit.is_empty() && index.name != CATCH_AT_AGE)
            .map(|index| index.name.as_str())
            .collect();
        held.dedup();
        let unsampled = (!held.is_empty()).then(|| format!("no units are named for {}, which every refit takes as recorded, so the intervals leave out that error.", listed(&held)));
        Ok(Blocks {
            notes: few.chain(thin).chain(unsampled).collect(),
            areas: areas.into_values().map(|units| units.into_values().collect()).collect(),
            reweighs: reweighting.is_some() && self.weights != Some(Weights::Fixed),
        })
    }
}

impl Blocks {
    /// How many times each unit is drawn. Every data set of a replicate gets the same list.
    fn draw(&self, units: usize, batch: Batch) -> Vec<Lanes> {
        let (mut times, mut streams) = (vec![Lanes::ZERO; units], batch.streams("subdivisions"));
        for lane in 0..crate::math::LANES {
            for area in &self.areas {
                area.iter().for_each(|_| times[area[streams.pick(lane, area.len())]].0[lane] += 1.0);
            }
        }
        times
    }
}

impl Resampler for Blocks {
    fn describe(&self, refits: usize) -> String {
        let (units, weights) =
            (self.areas.iter().map(Vec::len).sum(), if self.reweighs { ", each reweighted" } else { "" });
        format!(
            "a block bootstrap of {} subdivisions, with {} refits{weights}",
            counted(units),
            counted(refits)
        )
    }

    fn resample(&self, Subject { fit, data, recorded, .. }: Subject, batch: Batch) -> Resampled {
        let times = self.draw(data.units.len(), batch);
        let observations = Observations::of_units(data, &|unit| times[unit]);
        let filled = |sample: &Sample| {
            [&sample.measured, &sample.aged]
                .map(|counts| counts.iter().copied().sum::<Lanes>().above(0.0).count())
                .into_iter()
                .sum::<Lanes>()
        };
        let count = |data: &Observations| {
            data.all()
                .samples()
                .iter()
                .filter(|_| fit.estimator.capabilities().reads_samples)
                .map(filled)
                .sum::<Lanes>()
        };
        Resampled { lost_samples: count(recorded) - count(&observations), observations }
    }

    fn reweighs(&self) -> bool {
        self.reweighs
    }

    fn warnings(&self, lost: usize) -> Vec<String> {
        let emptied = (lost > 0).then(|| format!("{} yearly values or samples were emptied by a draw of units, and count as missing in that refit.", counted(lost)));
        self.notes.iter().cloned().chain(emptied).collect()
    }
}

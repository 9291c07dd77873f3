//! The spatial block bootstrap, which resamples whole subdivisions with replacement, each with all of its
//! data (Elvarsson et al. 2014).

use super::refits::{Resampled, Resampler};
use super::request::FitContext;
use crate::data::{CATCH_AT_AGE, Observations, SUBDIVISION, Sample};
use crate::estimation::LastStart;
use crate::math::{Batch, Lanes};
use crate::problem::{Checked, Problem, listed};
use crate::units::{counted, percent};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};

/// With fewer units than this in an area, the bootstrap underestimates the standard deviation by over 5%.
/// For n units the factor is sqrt(1 − 1/n).
const ENOUGH_UNITS: usize = 10;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    pub refits: super::refits::Settings,
    /// For an estimator with `reweighting`: whether the reweighting is "repeated" in every refit, or the
    /// weights are "fixed". By default "repeated".
    weights: Option<Weights>,
    /// Where the last fit of a repeated reweighting starts. By default "fit" for an age-length model, and otherwise "groups".
    last_start: Option<LastStart>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Weights {
    Repeated,
    Fixed,
}

pub struct Blocks {
    /// For each area, the positions of its units in the data, in order of name.
    areas: Vec<Vec<usize>>,
    /// This is `None` unless each refit repeats the reweighting.
    last_start: Option<LastStart>,
    notes: Vec<String>,
}

impl Settings {
    pub fn build(&self, FitContext { fit, data, reweighting, .. }: FitContext) -> Checked<Blocks> {
        if self.weights.is_some() && reweighting.is_none() {
            return Err(Problem::no_effect("weights", "the estimator has no `reweighting`"));
        }
        let reweights = reweighting.is_some() && self.weights != Some(Weights::Fixed);
        if self.last_start.is_some() && !reweights {
            return Err(Problem::no_effect("last_start", "the refits repeat no reweighting"));
        }
        let is_expensive = fit.estimator.components().is_some_and(|model| model.is_expensive());
        let usual_start = if is_expensive { LastStart::Fit } else { LastStart::Groups };
        let series = fit.estimator.indices().into_iter().map(|position| &data.indices[position]);
        let tallies = data
            .lengths
            .iter()
            .filter(|_| fit.estimator.length_samples().is_some())
            .flat_map(|lengths| &lengths.tallies);
        let used = series
            .clone()
            .flat_map(|index| &index.by_unit)
            .map(|value| value.unit)
            .chain(tallies.map(|tally| tally.unit));
        let mut areas: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
        for position in used {
            areas.entry(&data.units[position].area).or_default().insert(&data.units[position].name, position);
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
            format!("{name} only {count} of the {ENOUGH_UNITS} or more units that a block bootstrap needs, so the standard deviation that comes from them is imprecise, and about {} too small.", percent(1.0 - (1.0 - 1.0 / count).sqrt()))
        });
        let mut sources: BTreeMap<&str, BTreeSet<usize>> = BTreeMap::new();
        series.clone().for_each(|index| {
            sources.entry(&index.name).or_default().extend(index.by_unit.iter().map(|value| value.unit))
        });
        let all = areas.values().map(BTreeMap::len).sum::<usize>();
        let sparse = sources.iter().filter(|(_, units)| (1..ENOUGH_UNITS.min(all)).contains(&units.len())).map(|(name, units)| format!("`{name}` is in only {} of the {all} units, so some resamples omit it entirely. If those units belong to this series alone, put them in a separate `area`.", units.len()));
        let mut held: Vec<&str> = series
            .filter(|index| index.by_unit.is_empty() && index.name != CATCH_AT_AGE)
            .map(|index| index.name.as_str())
            .collect();
        held.dedup();
        let unsampled = (!held.is_empty()).then(|| format!("no units are named for {}, so every refit uses the recorded values, and the intervals leave out their sampling error.", listed(&held)));
        Ok(Blocks {
            notes: few.chain(sparse).chain(unsampled).collect(),
            areas: areas.into_values().map(|units| units.into_values().collect()).collect(),
            last_start: reweights.then(|| self.last_start.unwrap_or(usual_start)),
        })
    }
}

impl Blocks {
    /// Returns the number of times that each unit is drawn. Units are resampled within areas, and all data
    /// sets of a replicate share the same draw.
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
        let (units, weights) = (
            self.areas.iter().map(Vec::len).sum(),
            if self.last_start.is_some() { ", each reweighted" } else { "" },
        );
        format!(
            "a block bootstrap of {} subdivisions, with {} refits{weights}",
            counted(units),
            counted(refits)
        )
    }

    fn resample(&self, FitContext { fit, data, recorded, .. }: FitContext, batch: Batch) -> Resampled {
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
                .filter(|_| fit.estimator.length_samples().is_some())
                .map(filled)
                .sum::<Lanes>()
        };
        Resampled { lost_samples: count(recorded) - count(&observations), observations }
    }

    fn reweights(&self) -> Option<LastStart> {
        self.last_start
    }

    fn warnings(&self, lost: usize) -> Vec<String> {
        let emptied = (lost > 0).then(|| format!("{} yearly values or samples had no data in the resampled units, and count as missing in those refits.", counted(lost)));
        self.notes.iter().cloned().chain(emptied).collect()
    }
}

//! Reads the landings and the discards, which divide the catch at age.

use super::at_age::AgeTable;
use super::history::{Data, LandedWeights};
use super::ranges::Age;
use super::reader::Reader;
use super::schedule::AtAge;
use crate::error::Result;
use crate::problem::Problem;
use crate::units::{Year, counted};
use schemars::JsonSchema;
use serde::Deserialize;

/// The landed or the discarded part of the catch at age.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct PartSettings {
    /// The numbers at age, as a table by year and age.
    numbers: Option<AtAge>,
    /// This part's share of the numbers caught at each age, in place of `numbers`.
    share: Option<AtAge>,
    /// The mean weight at age in this part. By default this part has what the other leaves of the weight in the catch.
    weight_at_age: Option<AtAge>,
}

/// One part of the catch, with its numbers at all the ages of its file.
pub struct CatchPart<'a> {
    name: &'static str,
    settings: &'a PartSettings,
    pub numbers: Option<AgeTable>,
}

impl PartSettings {
    pub fn has_numbers(&self) -> bool {
        self.numbers.is_some()
    }

    pub(super) fn read(&self, name: &'static str, reader: &mut Reader) -> Result<CatchPart<'_>> {
        let numbers = self
            .numbers
            .as_ref()
            .map(|numbers| numbers.table(&["data", name, "numbers"], reader))
            .transpose()?;
        let problem = match numbers {
            Some(None) => Problem::new("the numbers must be a table by year and age", "give `numbers.file`")
                .at("numbers"),
            Some(_) if self.share.is_some() => Problem::no_effect("share", "`numbers` gives it"),
            _ => return Ok(CatchPart { name, settings: self, numbers: numbers.flatten() }),
        };
        reader.at(&["data", name], Err(problem))
    }
}

impl CatchPart<'_> {
    pub(super) fn is_given(&self) -> bool {
        self.numbers.is_some() || self.settings.share.is_some() || self.settings.weight_at_age.is_some()
    }

    /// Returns a setting's value in each cell of `catches`. `weighting` has the numbers by which older ages are
    /// averaged into the plus group.
    fn values(
        &self,
        key: &str,
        setting: &AtAge,
        weighting: Option<&AgeTable>,
        catches: &AgeTable,
        reader: &mut Reader,
    ) -> Result<AgeTable> {
        let (key, ages) = (["data", self.name, key], catches.ages());
        let Some(table) = setting.table(&key, reader)? else {
            return constant(&key, setting, catches, reader);
        };
        let table =
            table.averaged_into(&ages, weighting.or(reader.catch_numbers.as_ref()).unwrap_or(catches));
        Ok(AgeTable { file: table.file.clone(), ..catches.mapped(|year, age, _| table.value(year, age)) })
    }

    /// Returns this part's share of the numbers caught, if the scenario gives it. Where nothing was caught, the
    /// share is `of_nothing`.
    fn share(&self, catches: &AgeTable, of_nothing: f64, reader: &mut Reader) -> Result<Option<AgeTable>> {
        let (key, shares) = match (&self.numbers, &self.settings.share) {
            (Some(numbers), _) => {
                let part = numbers.summed_into(&catches.ages());
                ("numbers", catches.mapped(|year, age, caught| Some(part.value(year, age)? / caught?)))
            }
            (None, Some(share)) => ("share", self.values("share", share, None, catches, reader)?),
            (None, None) => return Ok(None),
        };
        let is_caught = |year: Year, age: Age| catches.value(year, age).is_some_and(|caught| caught > 0.0);
        let shares = shares.mapped(|year, age, share| {
            share.filter(|share| share.is_finite()).or((!is_caught(year, age)).then_some(of_nothing))
        });
        // Rounding can put a part slightly above the whole.
        match shares
            .cells
            .iter()
            .find(|&(&(year, age), cell)| is_caught(year, age) && cell.value.is_none_or(|share| share > 1.05))
        {
            Some((&(year, age), _)) => {
                let message =
                    format!("the {} of age {age} in {year} are missing, or more than the catch", self.name);
                reader.at(
                    &["data", self.name, key],
                    Err(Problem::new(message, "check the table's years, ages and unit")),
                )
            }
            None => Ok(Some(shares.mapped(|_, _, share| share.map(|share| share.min(1.0))))),
        }
    }

    /// Returns this part's numbers at the ages of its own table, if a table gives them or their share.
    fn numbers_by_age(&self, all: &AgeTable, reader: &mut Reader) -> Result<Option<AgeTable>> {
        let shares = self
            .settings
            .share
            .as_ref()
            .map(|share| share.table(&["data", self.name, "share"], reader))
            .transpose()?;
        let of_shares = |shares: AgeTable| {
            all.summed_into(&shares.ages())
                .mapped(|year, age, caught| Some(caught? * shares.value(year, age)?))
        };
        Ok(self.numbers.clone().or(shares.flatten().map(of_shares)))
    }

    /// Returns the weight of this part for each fish that is caught, if the part has its own weights: its share
    /// times its mean weight. `numbers` are the part's own, by which older ages are averaged.
    fn weight_per_fish(
        &self,
        shares: &AgeTable,
        numbers: Option<&AgeTable>,
        catches: &AgeTable,
        reader: &mut Reader,
    ) -> Result<Option<AgeTable>> {
        let Some(setting) = &self.settings.weight_at_age else { return Ok(None) };
        let weights = self.values("weight_at_age", setting, numbers, catches, reader)?;
        let is_needed = |&(year, age): &(Year, Age)| {
            shares.value(year, age) > Some(0.0) && catches.value(year, age) > Some(0.0)
        };
        let missing: Vec<_> = weights
            .cells
            .iter()
            .filter(|&(cell, weight)| weight.value.is_none() && is_needed(cell))
            .map(|(&cell, _)| cell)
            .collect();
        let (means, key) = (weights.means(), ["data", self.name, "weight_at_age"]);
        if let Some((_, age)) = missing.iter().find(|(_, age)| means[age] == 0.0) {
            return reader.at(
                &key,
                Err(Problem::new(
                    format!("there is no weight for age {age} in any year"),
                    "give every age a weight",
                )),
            );
        }
        if !missing.is_empty() {
            reader.note(
                &key,
                format!("missing weights, which take the mean of their age: {}.", counted(missing.len())),
            );
        }
        Ok(Some(
            weights
                .mapped(|year, age, weight| Some(shares.value(year, age)? * weight.unwrap_or(means[&age]))),
        ))
    }
}

/// Returns the value of a setting that is already loaded in each cell of `catches`.
fn constant(key: &[&str], setting: &AtAge, catches: &AgeTable, reader: &Reader) -> Result<AgeTable> {
    let ages = catches.ages();
    let schedule = reader.at(key, setting.resolve_for(catches))?;
    Ok(catches.mapped(|year, age, _| Some(schedule.in_year(year)[(age - ages.start()) as usize])))
}

/// Returns the landed and the discarded weight per fish, where one or both have no weights of their own. Such a
/// part has what the other leaves of the catch weight, or else its share of the catch or stock weight.
fn complete_weights(
    parts: [Option<AgeTable>; 2],
    landed_share: &AgeTable,
    catches: &AgeTable,
    data: &Data,
    reader: &Reader,
) -> Result<[AgeTable; 2]> {
    let Some(setting) = data.biology.catch_weight_at_age.as_ref().or(data.biology.weight_at_age.as_ref())
    else {
        let problem = Problem::new(
            "the landings or the discards have no weights",
            "add `weight_at_age` to both, or under `[data.biology]`",
        );
        return reader.at(&["data"], Err(problem));
    };
    let whole = constant(&["data", "biology"], setting, catches, reader)?;
    let remainder =
        |part: &AgeTable| whole.mapped(|year, age, weight| Some((weight? - part.value(year, age)?).max(0.0)));
    let landed_part = whole.mapped(|year, age, weight| Some(weight? * landed_share.value(year, age)?));
    Ok(match (parts, data.biology.catch_weight_at_age.is_some()) {
        ([Some(landed), None], true) => [landed.clone(), remainder(&landed)],
        ([None, Some(discarded)], true) => [remainder(&discarded), discarded],
        ([landed, discarded], _) => {
            [landed.unwrap_or(landed_part.clone()), discarded.unwrap_or(remainder(&landed_part))]
        }
    })
}

/// Adds the landed and discarded weight per fish to `data`. Their sum is the weight in the catch, unless
/// `[data.biology]` gives that.
pub(super) fn divide_catch(
    landings: &CatchPart,
    discards: &CatchPart,
    catches: &AgeTable,
    data: &mut Data,
    reader: &mut Reader,
) -> Result<()> {
    let rest = |shares: &AgeTable| shares.mapped(|_, _, share| share.map(|share| 1.0 - share));
    let landed_share = match (landings.share(catches, 1.0, reader)?, discards.share(catches, 0.0, reader)?) {
        (Some(_), Some(_)) if discards.numbers.is_none() => {
            return reader
                .at(&["data", "discards"], Err(Problem::no_effect("share", "the landings give it")));
        }
        (Some(landed), discarded) => {
            let differs = |&&(year, age): &&(Year, Age)| {
                let sum = discarded
                    .as_ref()
                    .and_then(|discarded| Some(discarded.value(year, age)? + landed.value(year, age)?));
                sum.is_some_and(|sum| (sum - 1.0).abs() > 0.05)
            };
            let count = landed.cells.keys().filter(differs).count();
            data.note("discards", count, "cells in which landings and discards do not add up to the catch, so that the discards are taken as the catch less the landings");
            landed
        }
        (None, Some(discarded)) => rest(&discarded),
        (None, None) => {
            let name = if landings.is_given() { landings.name } else { discards.name };
            let problem = Problem::new(
                "nothing divides the catch into landings and discards",
                "add `numbers` or `share`",
            );
            return reader.at(&["data", name], Err(problem));
        }
    };
    let all = reader.catch_numbers.clone().unwrap_or(catches.clone());
    let (landed, discarded) =
        (landings.numbers_by_age(&all, reader)?, discards.numbers_by_age(&all, reader)?);
    let others = |part: &AgeTable| {
        all.summed_into(&part.ages()).mapped(|year, age, caught| Some(caught? - part.value(year, age)?))
    };
    let (landed, discarded) =
        (landed.clone().or(discarded.as_ref().map(others)), discarded.or(landed.as_ref().map(others)));
    let landed = landings.weight_per_fish(&landed_share, landed.as_ref(), catches, reader)?;
    let discarded = discards.weight_per_fish(&rest(&landed_share), discarded.as_ref(), catches, reader)?;
    let [landed, discarded] = match (landed, discarded) {
        (Some(landed), Some(discarded)) => [landed, discarded],
        (landed, discarded) => complete_weights([landed, discarded], &landed_share, catches, data, reader)?,
    };
    data.landings =
        Some(LandedWeights { landed: AtAge::computed(&landed)?, discarded: AtAge::computed(&discarded)? });
    if data.biology.catch_weight_at_age.is_none() {
        let sum = landed.mapped(|year, age, weight| Some(weight? + discarded.value(year, age)?));
        data.biology.catch_weight_at_age = Some(AtAge::computed(&sum)?);
    }
    Ok(())
}

//! The scenario's keys for the fleets, areas, seasons, sexes and lengths of an age-structured stock.

use super::biology::Biology;
use super::declared::{DeclaredFleet, DeclaredMovement, DeclaredSchedules, normal_key};
use super::fleet_settings::{FleetSettings, load_all, missing, resolve};
use super::length_key::LengthKey;
use super::structure::{Division, Fleet, IndexScope, ONLY_FLEET, Structure};
use crate::data::{AtAge, BiologySettings, Coverage, Data, LONG_TERM, Measure, Reader};
use crate::error::Result;
use crate::problem::{Checked, Problem, Under};
use crate::units::{NonNegative, Positive, Probability, Share};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct PartSettings {
    /// The selectivity at age, for a fishery with a single fleet.
    selectivity: Option<AtAge>,
    /// The fleets by name, for a fishery with several.
    #[serde(default)]
    fleets: IndexMap<String, FleetSettings>,
    /// The share of the discarded fish that die, in every fleet that does not give its own.
    discard_mortality: Option<Share>,
    /// The areas by name. By default there is one.
    #[serde(default)]
    areas: IndexMap<String, AreaSettings>,
    /// The number of seasons of equal length in a year. By default 1.
    #[schemars(range(min = 1, max = 12))]
    seasons: Option<usize>,
    /// The males, for a stock with two sexes. The other keys then describe the females, who alone count as spawning biomass.
    males: Option<MaleSettings>,
    /// The mean length at age, which minimum lengths and length compositions need.
    length_at_age: Option<AtAge>,
    /// The coefficient of variation of length at age. By default 0.1.
    #[schemars(range(max = 0.5))]
    length_cv: Option<Positive>,
    /// The area or the fleet that an index covers, by the name of the index. By default an index covers the whole stock.
    #[serde(default)]
    indices: IndexMap<String, IndexScopeSettings>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct AreaSettings {
    /// The area's share of the recruits, relative to the shares of the other areas.
    recruitment_share: NonNegative,
    /// The share of the fish at each age that moves to each other area at the end of every season, as in { south = 0.2 }.
    #[serde(default)]
    movement: IndexMap<String, AtAge>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct MaleSettings {
    /// The share of the recruits that are male. By default 0.5.
    share: Option<Probability>,
    /// The natural mortality of males. By default that of females.
    natural_mortality: Option<AtAge>,
    /// The weight at age of males in the stock. By default that of females.
    weight_at_age: Option<AtAge>,
    /// The weight at age of males in the catch. By default their `weight_at_age` if it is given, and otherwise the catch weight of females.
    catch_weight_at_age: Option<AtAge>,
    /// The mean length at age of males. By default that of females.
    length_at_age: Option<AtAge>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct IndexScopeSettings {
    /// The only area that the index covers.
    area: Option<String>,
    /// The fleet whose area and selectivity the index has.
    fleet: Option<String>,
}

impl PartSettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        load_all(
            key,
            [("selectivity", self.selectivity.as_mut()), ("length_at_age", self.length_at_age.as_mut())],
            reader,
        )?;
        for (name, fleet) in &mut self.fleets {
            let settings = [
                ("selectivity", fleet.selectivity.as_mut()),
                ("male_selectivity", fleet.male_selectivity.as_mut()),
                ("catch_weight_at_age", fleet.catch_weight_at_age.as_mut()),
                ("retention", fleet.retention.as_mut()),
            ];
            load_all(&[key, &["fleets", name]].concat(), settings, reader)?;
        }
        for (name, area) in &mut self.areas {
            let settings = area.movement.iter_mut().map(|(to, shares)| (to.as_str(), Some(shares)));
            load_all(&[key, &["areas", name, "movement"]].concat(), settings, reader)?;
        }
        let Some(males) = &mut self.males else { return Ok(()) };
        let settings = [
            ("natural_mortality", males.natural_mortality.as_mut()),
            ("weight_at_age", males.weight_at_age.as_mut()),
            ("catch_weight_at_age", males.catch_weight_at_age.as_mut()),
            ("length_at_age", males.length_at_age.as_mut()),
        ];
        load_all(&[key, &["males"]].concat(), settings, reader)
    }

    /// Returns the names of the fleets whose catches are reported.
    pub fn fleet_names(&self) -> Vec<String> {
        match self.fleets.is_empty() {
            true => Vec::from_iter(self.discard_mortality.map(|_| ONLY_FLEET.to_owned())),
            false => self.fleets.keys().cloned().collect(),
        }
    }

    fn area(&self, name: &str) -> Checked<usize> {
        self.areas.get_index_of(name).ok_or_else(|| Problem::unknown("area", name, self.areas.keys()))
    }

    fn division(&self) -> Division {
        if self.fleets.values().next().is_some_and(|fleet| fleet.share.is_some()) {
            Division::Catch
        } else {
            Division::Effort
        }
    }

    fn fleet(
        &self,
        name: &str,
        settings: &FleetSettings,
        coverage: Coverage,
    ) -> Checked<(Fleet, DeclaredFleet)> {
        let discard_mortality = settings.discard_mortality.or(self.discard_mortality).map(|share| share.0);
        let fleet = Fleet {
            name: name.into(),
            area: match &settings.area {
                Some(area) => self.area(area).under(&["area"])?,
                None if self.areas.len() > 1 => {
                    return Err(missing(
                        "area",
                        "declare `fleets`, and name the area in which each one fishes",
                    ));
                }
                None => 0,
            },
            seasonal_pattern: settings.seasonal_pattern(self.seasons.unwrap_or(1))?,
            share: match (self.division(), settings.share, settings.effort) {
                (Division::Catch, Some(value), None) | (Division::Effort, None, Some(value)) => value.0,
                (_, None, None) => {
                    return Err(missing(
                        "share",
                        "add the fleet's `share` of the catch, or its relative `effort`",
                    ));
                }
                _ => {
                    return Err(Problem::new(
                        "the fleets mix `share` and `effort`",
                        "give every fleet a `share`, or every fleet an `effort`",
                    ));
                }
            },
            discard_mortality,
        };
        Ok((fleet, settings.schedules(1 + usize::from(self.males.is_some()), discard_mortality, coverage)?))
    }

    fn fleets(&self, coverage: Coverage) -> Checked<Vec<(Fleet, DeclaredFleet)>> {
        if self.fleets.is_empty() {
            let only = FleetSettings {
                selectivity: self.selectivity.clone(),
                effort: Some(Positive(1.0)),
                ..Default::default()
            };
            return Ok(vec![self.fleet(ONLY_FLEET, &only, coverage)?]);
        }
        if self.selectivity.is_some() {
            return Err(Problem::no_effect("selectivity", "each of the `fleets` has its own selectivity"));
        }
        self.fleets
            .iter()
            .map(|(name, fleet)| self.fleet(name, fleet, coverage).under(&["fleets", name]))
            .collect()
    }

    fn movements(&self, coverage: Coverage) -> Checked<Vec<DeclaredMovement>> {
        let mut movements = Vec::new();
        for (from, (name, area)) in self.areas.iter().enumerate() {
            let movement = |(to, shares): (&String, &AtAge)| match self.area(to).under(&[to])? {
                same if same == from => {
                    Err(Problem::no_effect(to, "the fish that do not move stay in the area"))
                }
                other => Ok(DeclaredMovement {
                    route: [from, other],
                    shares: shares.resolve(coverage).under(&[to])?,
                }),
            };
            let leaving: Vec<DeclaredMovement> = area
                .movement
                .iter()
                .map(movement)
                .collect::<Checked<_>>()
                .under(&["areas", name, "movement"])?;
            let last_year = leaving
                .iter()
                .map(|movement| movement.shares.constant_from())
                .fold(coverage.first_year, i32::max);
            let total = |year, age: usize| {
                leaving.iter().map(|movement| movement.shares.in_year(year)[age]).sum::<f64>()
            };
            if (coverage.first_year..=last_year)
                .any(|year| (0..coverage.ages.clone().count()).any(|age| total(year, age) > 1.0 + 1e-12))
            {
                return Err(Problem::new(
                    "more than all the fish of some age leave this area",
                    "give shares that add up to at most 1",
                )
                .under(&["areas", name, "movement"]));
            }
            movements.extend(leaving);
        }
        Ok(movements)
    }

    fn recruit_shares(&self) -> Checked<Vec<f64>> {
        let by_area: Vec<f64> = self
            .areas
            .values()
            .map(|area| area.recruitment_share.0)
            .chain(self.areas.is_empty().then_some(1.0))
            .collect();
        let (total, males) = (
            by_area.iter().sum::<f64>(),
            self.males.as_ref().map(|males| males.share.map_or(0.5, |share| share.0)),
        );
        if total == 0.0 {
            return Err(Problem::new(
                "no area has any recruits",
                "give an area a `recruitment_share` above zero",
            )
            .at("areas"));
        }
        let by_sex = [1.0 - males.unwrap_or(0.0)].into_iter().chain(males);
        Ok(by_area.iter().flat_map(|area| by_sex.clone().map(move |sex| sex * area / total)).collect())
    }

    fn length_key(&self, coverage: Coverage) -> Checked<Option<Arc<LengthKey>>> {
        let of_males = self.males.as_ref().map(|males| males.length_at_age.as_ref());
        let Some(of_females) = &self.length_at_age else {
            return match (self.length_cv, of_males.flatten()) {
                (None, None) => Ok(None),
                _ => Err(missing("length_at_age", "add the mean length at age")),
            };
        };
        let means = |setting: &AtAge| match resolve(
            "length_at_age",
            setting,
            coverage,
            f64::MAX,
            "above zero at some age",
        )? {
            schedule if schedule.varies_by_year() => {
                Err(Problem::new("length at age cannot vary by year", "give a list or a curve")
                    .at("length_at_age"))
            }
            schedule => Ok(schedule.in_year(LONG_TERM).to_vec()),
        };
        let mut sexes = vec![means(of_females)?];
        sexes.extend(
            of_males.map(|setting| means(setting.unwrap_or(of_females))).transpose().under(&["males"])?,
        );
        Ok(Some(Arc::new(normal_key(&sexes, self.length_cv.map_or(0.1, |cv| cv.0)))))
    }

    fn index_scope(
        &self,
        name: &str,
        settings: &IndexScopeSettings,
        fleets: &[Fleet],
        data: &Data,
    ) -> Checked<IndexScope> {
        let index = &data.indices[data.source(name)?[0]];
        if !matches!(index.measure, Measure::Biomass(_) | Measure::Numbers { .. }) {
            return Err(Problem::new(
                "only an index of biomass or a survey can have an area or a fleet here",
                "remove it",
            ));
        }
        let measures_exploitable = index.is_exploitable();
        let (area, fleet) = match (&settings.area, &settings.fleet) {
            (Some(area), None) => (self.area(area).under(&["area"])?, None),
            (None, Some(fleet)) if measures_exploitable => {
                let unknown = || Problem::unknown("fleet", fleet, self.fleets.keys()).at("fleet");
                self.fleets
                    .get_index_of(fleet)
                    .map(|fleet| (fleets[fleet].area, Some(fleet)))
                    .ok_or_else(unknown)?
            }
            (None, Some(_)) => {
                return Err(Problem::new(
                    "only an index of exploitable biomass has the selectivity of a fleet",
                    "give its `area` instead",
                )
                .at("fleet"));
            }
            _ => {
                return Err(Problem::new(
                    "an index covers either an area or a fleet",
                    "give `area` or `fleet`",
                ));
            }
        };
        Ok(IndexScope { name: name.into(), area: Some(area), fleet })
    }

    /// Returns the structure and the schedules of the stock. `biology` describes the females, or both sexes.
    pub fn build(
        &self,
        biology: &BiologySettings,
        coverage: Coverage,
        data: &Data,
    ) -> Checked<(Structure, DeclaredSchedules)> {
        let of_sex =
            |settings: &BiologySettings| Biology::new(settings, coverage.ages.clone(), true, data.first_year);
        let mut sexes = vec![of_sex(biology)?];
        if let Some(males) = &self.males {
            let settings = BiologySettings {
                natural_mortality: males.natural_mortality.clone(),
                weight_at_age: males.weight_at_age.clone(),
                catch_weight_at_age: males.catch_weight_at_age.clone().or(males.weight_at_age.clone()),
                ..BiologySettings::default()
            };
            sexes.push(of_sex(&settings.or(biology)).under(&["males"])?);
        }
        let seasons = self.seasons.unwrap_or(1);
        if seasons > 1 && (biology.f_before_spawning.is_some() || biology.m_before_spawning.is_some()) {
            return Err(Problem::new(
                "a stock with seasons cannot use the shares of mortality before spawning",
                "give `spawning_time` instead",
            )
            .at("seasons"));
        }
        let spawning = biology.spawning_time.unwrap_or(0.0) * seasons as f64;
        let (fleets, declared): (Vec<Fleet>, _) = self.fleets(coverage)?.into_iter().unzip();
        let scope = |(name, settings): (&String, _)| {
            self.index_scope(name, settings, &fleets, data).under(&["indices", name])
        };
        let simple = Structure::of(&sexes[0]);
        let structure = Structure {
            morphs: sexes.len(),
            areas: if self.areas.is_empty() {
                simple.areas.clone()
            } else {
                self.areas.keys().map(|name| name.as_str().into()).collect()
            },
            seasons: vec![1.0 / seasons as f64; seasons],
            spawning_season: spawning as usize,
            division: self.division(),
            reports_fleets: !self.fleet_names().is_empty(),
            index_scopes: self.indices.iter().map(scope).collect::<Checked<_>>()?,
            fleets,
            ..simple
        };
        let schedules = DeclaredSchedules {
            fleets: declared,
            spawning_in_season: (seasons > 1).then_some(spawning.fract()),
            movements: self.movements(coverage)?,
            recruit_shares: self.recruit_shares()?,
            key: self.length_key(coverage)?,
            sexes,
            seasons,
        };
        Ok((structure, schedules))
    }
}

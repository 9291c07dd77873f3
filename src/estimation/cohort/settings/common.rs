//! The scenario settings shared by VPA and separable VPA, and the construction of the model from them.

use super::layout::{Layout, closures};
use super::links::{LinkBuilder, LinkSettings, TuningSettings};
use crate::data::{
    Age, AtAge, BiologySettings, BiologyYears, CATCH_AT_AGE, Data, Measure, Part, check_unique,
};
use crate::estimation::assessed::IndicatorSettings;
use crate::estimation::cohort::model::{Alternative, CohortModel, SIGMA, TERMINAL_F};
use crate::estimation::cohort::structure::Structure;
use crate::estimation::parameter::{Parameter, Role};
use crate::estimation::quantity::Quantity;
use crate::population::age::Biology;
use crate::population::age::baranov::CatchEquation;
use crate::problem::{Checked, Problem, Under};
use crate::units::{NonNegative, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

pub const MAX_SEARCHED_PARAMETERS: usize = 500;

/// The settings shared by VPA and separable VPA.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct Common {
    #[serde(flatten)]
    pub biology: BiologySettings,
    /// The sources to tune to: surveys, efforts, observers' records and indices. By default all that the model can use.
    pub indices: Option<Vec<String>>,
    /// How each source is fitted, by name.
    #[serde(default)]
    pub tuning: IndexMap<String, TuningSettings>,
    /// Linear models of catchability, by name. A source without one has a catchability for each age.
    #[serde(default)]
    pub links: IndexMap<String, LinkSettings>,
    /// The weight of the log catches relative to the other sources. A VPA treats the catches as exact unless this is given.
    pub catch_weight: Option<Positive>,
    #[serde(flatten)]
    pub indicators: IndicatorSettings,
}

pub fn undetermined(what: &str) -> Problem {
    Problem::new(
        format!(
            "the data do not determine {what}: catch at age alone fits any terminal F about equally well"
        ),
        "give `terminal_f`, or tune the model to a survey or an effort",
    )
}

impl Common {
    /// Returns the names of the sources to tune to, without `excluded`, which the model uses in another way.
    pub fn sources(&self, data: &Data, excluded: Option<&str>) -> Checked<Vec<String>> {
        let usable = |name: &&str| {
            let measure = data.source(name).map(|places| data.indices[places[0]].measure);
            Some(*name) != excluded
                && !matches!(
                    measure,
                    Ok(Measure::Catch { .. }
                        | Measure::Lengths { .. }
                        | Measure::LengthClass { .. }
                        | Measure::MeanLength { .. }
                        | Measure::Biomass(Part::Exploitable))
                )
        };
        let Some(names) = &self.indices else {
            return Ok(data.names().into_iter().filter(usable).map(str::to_owned).collect());
        };
        check_unique(names).under(&["indices"])?;
        let known: Vec<&str> =
            data.names().into_iter().filter(|&name| name != CATCH_AT_AGE && Some(name) != excluded).collect();
        match names.iter().find(|name| !known.contains(&name.as_str())) {
            Some(unknown_name) => Err(Problem::unknown("source", unknown_name, known).at("indices")),
            None => Ok(names.clone()),
        }
    }

    /// Returns the ages at which some source is fitted age by age. A biomass index does not count.
    pub fn fitted_ages(&self, data: &Data, sources: &[String]) -> Vec<Age> {
        let is_fitted = |age: &Age| {
            data.indices.iter().filter(|index| sources.contains(&index.name)).any(|index| {
                (index.age() == Some(*age) || index.measure == Measure::Effort)
                    && self.tuning.get(&index.name).is_none_or(|tuning| tuning.fits(*age))
            })
        };
        data.ages.clone().into_iter().flatten().filter(is_fitted).collect()
    }

    /// Returns whether any source observes the cohort that has this `age` in the last year.
    pub fn observes(&self, data: &Data, sources: &[String], age: Age) -> bool {
        let series = data.indices.iter().filter(|index| sources.contains(&index.name));
        series.into_iter().any(|index| {
            let fitted =
                |cohort_age: Age| self.tuning.get(&index.name).is_none_or(|tuning| tuning.fits(cohort_age));
            let has_year = |year: Year| {
                index.records.is_empty() || index.records.iter().any(|record| record.year == year)
            };
            (*data.ages.clone().unwrap_or(0..=0).start()..=age).any(|cohort_age| {
                index.age().is_none_or(|index_age| index_age == cohort_age)
                    && fitted(cohort_age)
                    && has_year(data.next_year() - 1 - (age - cohort_age) as Year)
            })
        })
    }

    /// Returns the first series that observes the cohort of this last-year `age` in the year after the last catch.
    pub fn observer_next_year(&self, data: &Data, sources: &[String], age: Age) -> Option<usize> {
        data.indices.iter().position(|index| {
            let is_fitted = sources.contains(&index.name)
                && self.tuning.get(&index.name).is_none_or(|tuning| tuning.fits(age + 1));
            is_fitted && index.age() == Some(age + 1) && index.next_year.is_some()
        })
    }

    /// Builds the model, and an alternative model for each list of terms in a link's `compare`.
    pub fn with_alternatives(
        &self,
        build: impl Fn(&IndexMap<String, LinkSettings>) -> Checked<CohortModel>,
    ) -> Checked<CohortModel> {
        let mut model = build(&self.links)?;
        for (name, link) in self.links.iter().filter(|(_, link)| !link.compare.is_empty()) {
            for terms in &link.compare {
                let mut links = self.links.clone();
                links[name].terms.clone_from(terms);
                let alternative = build(&links).map_err(|problem| {
                    Problem::new(problem.message, problem.fix).under(&["links", name, "compare"])
                })?;
                model.alternatives.push(Alternative {
                    link: name.clone(),
                    terms: terms.clone(),
                    model: Some(alternative),
                });
            }
            model.alternatives.push(Alternative {
                link: name.clone(),
                terms: link.terms.clone(),
                model: None,
            });
        }
        Ok(model)
    }

    pub fn finish(
        &self,
        layout: Layout,
        structure: Structure,
        equation: CatchEquation,
        sources: &[String],
        links: &IndexMap<String, LinkSettings>,
        catch_weight: Option<f64>,
    ) -> Checked<CohortModel> {
        if sources.is_empty() && self.catch_weight.is_some() {
            return Err(Problem::no_effect(
                "catch_weight",
                "there is no other source to weigh the catches against",
            ));
        }
        let Layout { data, years, ages, mut parameters, needed_next_year, notes, .. } = layout;
        let (mut biology, mut notes) = (self.biology.or(&data.biology), notes);
        if let Structure::OneCohort(_) = structure {
            // A single cohort gives only numbers and F, so weight and maturity are placeholders.
            let one = Some(AtAge::Even(NonNegative(1.0)));
            biology = biology.or(&BiologySettings {
                weight_at_age: one.clone(),
                maturity: one,
                ..BiologySettings::default()
            });
        }
        let closures = closures(data);
        if closures.contains(&(data.next_year() - 1)) && parameters[TERMINAL_F].is_fixed() {
            return Err(Problem::new(
                "nothing was caught in the last year, so `terminal_f` cannot determine the numbers",
                "remove `terminal_f`, and tune the model to a survey",
            )
            .at("terminal_f"));
        }
        notes.extend(closures.first().map(|year| format!("nothing was caught in {year}{}. A cohort that ends in a closure is computed from its last catch. If the last year is closed, a separable model repeats the previous year's recruitment.", if closures.len() > 1 { format!(" and {} more", closures.len() - 1) } else { String::new() })));
        if let ([only], None) = (sources, catch_weight)
            && let Some(key) = self.tuning.get(only).and_then(TuningSettings::weighting)
        {
            return Err(Problem::no_effect(key, "it sets the weight of this source relative to the others, but this is the only source. For correlated errors, give the bootstrap a `rho`").under(&["tuning", only]));
        }
        let covers = |year: Year, age: Age| {
            year >= years.start && structure.has([(year - years.start) as usize, (age - ages[0]) as usize])
        };
        let first_sigma = parameters.len();
        let names = sources.iter().map(String::as_str).chain(catch_weight.map(|_| CATCH_AT_AGE));
        parameters.extend(
            names.map(|name| {
                Parameter::new(Quantity::named("sigma").of(name), [1.0; 2]).with_role(Role::Tied)
            }),
        );
        let sigmas = first_sigma..parameters.len();
        let links = LinkBuilder {
            data,
            tuning: &self.tuning,
            covers: &covers,
            parameters: &mut parameters,
            notes: &mut notes,
        }
        .link_all(sources, links)?;
        if links.is_empty() && catch_weight.is_none() {
            parameters[SIGMA].role = Role::Tied;
            notes.push(
                "this VPA is not tuned, so its estimates for recent years only reflect the assumed terminal F.".into(),
            );
        }
        if parameters.iter().filter(|parameter| parameter.role == Role::Searched).count()
            > MAX_SEARCHED_PARAMETERS
        {
            return Err(Problem::new(
                format!(
                    "this model has more than {MAX_SEARCHED_PARAMETERS} parameters to estimate numerically"
                ),
                "use fewer years or ages, or treat the catches as exact",
            ));
        }
        let biology = Biology::new(&biology, data.ages_within_catch(None)?, data.plus_group, years.start)?;
        if self.biology.biology_years.is_some() && !biology.varies_by_year() {
            return Err(BiologyYears::no_effect());
        }
        Ok(CohortModel {
            biology: Arc::new(biology),
            catches: data.source(CATCH_AT_AGE)?,
            indicators: Arc::new(self.indicators.build(data, years.start, self.biology.biology_years)?),
            needed_next_year,
            alternatives: Vec::new(),
            parameters,
            equation,
            structure,
            catch_weight,
            links,
            sigmas,
            notes,
        })
    }
}

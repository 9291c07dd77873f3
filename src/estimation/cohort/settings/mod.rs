//! What a scenario says of either cohort model, and the model that follows from it.

mod links;
mod separable;
mod vpa;

pub use separable::SeparableSettings;
pub use vpa::VpaSettings;

use crate::data::{
    Age, Ages, AtAge, BiologySettings, BiologyYears, CATCH_AT_AGE, Data, Measure, Part, check_once,
};
use crate::estimation::cohort::anova::Rival;
use crate::estimation::cohort::vpa::End;
use crate::estimation::cohort::{Cohorts, SIGMA, Structure, TERMINAL_F};
use crate::estimation::parameter::{Role, UNBOUNDED};
use crate::estimation::productivity::{Assumptions, ProductivitySettings};
use crate::estimation::{Parameter, Quantity};
use crate::population::age::Biology;
use crate::population::age::baranov::Equation;
use crate::problem::{Checked, Problem, Under};
use crate::units::{NonNegative, Positive, Year};
use indexmap::IndexMap;
use links::{LinkSettings, Linker, TuningSettings};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;
use std::sync::Arc;

const MOST_SEARCHED: usize = 500;
const F_BOUNDS: [f64; 2] = [1e-4, 10.0];

/// What both kinds of cohort model take.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct Common {
    #[serde(flatten)]
    pub biology: BiologySettings,
    /// The surveys, efforts, observers' records and indices to tune to. By default all that it can use.
    indices: Option<Vec<String>>,
    /// How each of them is fitted.
    #[serde(default)]
    tuning: IndexMap<String, TuningSettings>,
    /// Linear models of catchability, by name. A source without one has a catchability for each age.
    #[serde(default)]
    links: IndexMap<String, LinkSettings>,
    /// The weight of the log catches against the other sources. For a VPA, giving it makes the catches uncertain.
    catch_weight: Option<Positive>,
    #[serde(flatten)]
    productivity: ProductivitySettings,
    /// [first, last] age of the mean F, `f_bar`.
    f_ages: Option<Ages>,
    /// The years of the short-term forecast. By default 2.
    #[schemars(range(min = 1, max = 5))]
    forecast_years: Option<Year>,
    /// The forecast's f as a multiple of the last year's. By default 1.
    forecast_multiplier: Option<NonNegative>,
}

pub(super) struct Indicators {
    pub assumptions: Assumptions,
    pub f_ages: Option<Range<usize>>,
    pub forecast_years: Year,
    pub forecast_multiplier: f64,
}

/// A model whose structure is being laid out.
struct Layout<'a> {
    data: &'a Data,
    /// From the first year of catch at age to the last that the model may meet.
    years: Range<Year>,
    ages: Vec<Age>,
    /// The place of the oldest age that is no plus group.
    oldest: usize,
    parameters: Vec<Parameter>,
}

impl<'a> Layout<'a> {
    fn new(data: &'a Data, until: Year) -> Checked<Self> {
        let ages: Vec<Age> = data.overlapping(None)?.collect();
        let first_year = data.indices[data.source(CATCH_AT_AGE)?[0]]
            .records
            .first()
            .map_or(data.first_year, |record| record.year);
        let parameters = vec![
            Parameter::new("sigma", UNBOUNDED).with_role(Role::ClosedForm),
            Parameter::multiplier("natural_mortality_multiplier"),
            Parameter::multiplier("terminal_f_multiplier"),
        ];
        Ok(Self {
            data,
            years: first_year..until,
            oldest: ages.len() - 1 - usize::from(data.plus_group),
            ages,
            parameters,
        })
    }

    /// Adds parameters, and returns the slot of the first.
    fn add(&mut self, parameters: impl IntoIterator<Item = Parameter>) -> usize {
        let first = self.parameters.len();
        self.parameters.extend(parameters);
        first
    }

    fn survivors(&mut self, age: Age) -> End {
        End::Survivors(
            self.add([Parameter::new(Quantity::named("survivors").at_age(age), [1e-9, 1e4]).relative()]),
        )
    }

    /// A parameter for each year, which counts once the data reach `wait` years past it.
    fn yearly(&mut self, name: &'static str, wait: Year) -> usize {
        let closures = closures(self.data);
        self.add(self.years.clone().map(|year| {
            let parameter =
                Parameter::new(Quantity::named(name).in_year(year), F_BOUNDS).counting_from(year + wait);
            if closures.contains(&year) { parameter.with_role(Role::Tied) } else { parameter }
        }))
    }
}

/// The recorded years in which nothing of any age was caught.
fn closures(data: &Data) -> Vec<Year> {
    let records =
        || data.indices.iter().filter(|index| index.name == CATCH_AT_AGE).flat_map(|index| &index.records);
    let is_closed = |&year: &Year| {
        records().filter(|record| record.year == year).map(|record| record.value).reduce(f64::max)
            == Some(0.0)
    };
    data.years().filter(is_closed).collect()
}

fn correction(year: Year, age: Age) -> Parameter {
    Parameter::new(Quantity::named("catch_correction").in_year(year).at_age(age), [1e-3, 1e3])
        .counting_from(year)
}

fn undetermined(what: &str) -> Problem {
    Problem::new(
        format!("nothing fixes {what}: catch at age alone fits any terminal F about as well"),
        "give `terminal_f`, or tune the model to a survey or an effort",
    )
}

impl Common {
    /// The names of the sources to tune to. `taken` is used in another way.
    fn sources(&self, data: &Data, taken: Option<&str>) -> Checked<Vec<String>> {
        let usable = |name: &&str| {
            let measure = data.source(name).map(|places| data.indices[places[0]].measure);
            Some(*name) != taken
                && !matches!(
                    measure,
                    Ok(Measure::Catch { .. } | Measure::Lengths { .. } | Measure::Biomass(Part::Exploitable))
                )
        };
        let Some(names) = &self.indices else {
            return Ok(data.names().into_iter().filter(usable).map(str::to_owned).collect());
        };
        check_once(names).under(&["indices"])?;
        let known: Vec<&str> =
            data.names().into_iter().filter(|&name| name != CATCH_AT_AGE && Some(name) != taken).collect();
        match names.iter().find(|name| !known.contains(&name.as_str())) {
            Some(stray) => Err(Problem::unknown("source", stray, known).at("indices")),
            None => Ok(names.clone()),
        }
    }

    /// The ages at which some source is fitted age by age. An index of biomass is not such a source.
    fn fitted_ages(&self, data: &Data, sources: &[String]) -> Vec<Age> {
        let is_fitted = |age: &Age| {
            data.indices.iter().filter(|index| sources.contains(&index.name)).any(|index| {
                (index.age() == Some(*age) || index.measure == Measure::Effort)
                    && self.tuning.get(&index.name).is_none_or(|tuning| tuning.fits(*age))
            })
        };
        data.ages.clone().into_iter().flatten().filter(is_fitted).collect()
    }

    /// Whether any source says something of the cohort that is of this age in the last year.
    fn observes(&self, data: &Data, sources: &[String], age: Age) -> bool {
        let series = data.indices.iter().filter(|index| sources.contains(&index.name));
        series.into_iter().any(|index| {
            let fitted = |own: Age| self.tuning.get(&index.name).is_none_or(|tuning| tuning.fits(own));
            let has = |year: Year| {
                index.records.is_empty() || index.records.iter().any(|record| record.year == year)
            };
            (*data.ages.clone().unwrap_or(0..=0).start()..=age).any(|own| {
                index.age().is_none_or(|its| its == own)
                    && fitted(own)
                    && has(data.next_year() - 1 - (age - own) as Year)
            })
        })
    }

    /// The model, with a rival for each list of terms that a link is compared with.
    fn with_rivals(
        &self,
        build: impl Fn(&IndexMap<String, LinkSettings>) -> Checked<Cohorts>,
    ) -> Checked<Cohorts> {
        let mut model = build(&self.links)?;
        for (name, link) in self.links.iter().filter(|(_, link)| !link.compare.is_empty()) {
            for terms in &link.compare {
                let mut links = self.links.clone();
                links[name].terms.clone_from(terms);
                let rival = build(&links).map_err(|problem| {
                    Problem::new(problem.message, problem.fix).under(&["links", name, "compare"])
                })?;
                model.rivals.push(Rival { link: name.clone(), terms: terms.clone(), model: Some(rival) });
            }
            model.rivals.push(Rival { link: name.clone(), terms: link.terms.clone(), model: None });
        }
        Ok(model)
    }

    fn finish(
        &self,
        layout: Layout,
        structure: Structure,
        equation: Equation,
        sources: &[String],
        links: &IndexMap<String, LinkSettings>,
        catch_weight: Option<f64>,
    ) -> Checked<Cohorts> {
        if sources.is_empty() && self.catch_weight.is_some() {
            return Err(Problem::no_effect(
                "catch_weight",
                "there is no other source to weigh the catches against",
            ));
        }
        let Layout { data, years, ages, mut parameters, .. } = layout;
        let (mut biology, mut notes) = (self.biology.or(&data.biology), Vec::new());
        if let Structure::OneCohort(_) = structure {
            // It gives only numbers and F, which need no weights.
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
                "nothing was caught in the last year, so its F fixes no numbers",
                "remove it, and tune the model to a survey",
            )
            .at("terminal_f"));
        }
        notes.extend(closures.first().map(|year| format!("nothing was caught in {year}{}. A cohort that ends in a closure is found from its last catch, and a separable model's recruits in a last closed year repeat those before.", if closures.len() > 1 { format!(" and {} more", closures.len() - 1) } else { String::new() })));
        if let ([only], None) = (sources, catch_weight)
            && let Some(key) = self.tuning.get(only).and_then(TuningSettings::weighting)
        {
            return Err(Problem::no_effect(key, "it weighs this source against others, and there are none. For correlated errors, give the bootstrap a `rho`").under(&["tuning", only]));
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
        let links = Linker {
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
                "this VPA is not tuned, so its recent years only repeat what was assumed of them.".into(),
            );
        }
        if parameters.iter().filter(|parameter| parameter.role == Role::Searched).count() > MOST_SEARCHED {
            return Err(Problem::new(
                format!("this model has over {MOST_SEARCHED} parameters to search"),
                "use fewer years or ages, or take the catches as known",
            ));
        }
        let biology = Biology::new(&biology, data.overlapping(None)?, data.plus_group, years.start)?;
        if self.biology.biology_years.is_some() && !biology.varies_by_year() {
            return Err(BiologyYears::no_effect());
        }
        Ok(Cohorts {
            biology: Arc::new(biology),
            catches: data.source(CATCH_AT_AGE)?,
            indicators: self.indicators(data, ages[0])?,
            rivals: Vec::new(),
            parameters,
            equation,
            structure,
            catch_weight,
            links,
            sigmas,
            notes,
        })
    }

    fn indicators(&self, data: &Data, first_age: Age) -> Checked<Indicators> {
        let f_ages = self
            .f_ages
            .map(|ages| data.overlapping(Some(ages.range()?)))
            .transpose()
            .map_err(|problem| Problem::new(problem.message, "use ages of the catch").at("f_ages"))?;
        Ok(Indicators {
            assumptions: self.productivity.build()?,
            f_ages: f_ages
                .map(|ages| (ages.start() - first_age) as usize..(ages.end() + 1 - first_age) as usize),
            forecast_years: self.forecast_years.unwrap_or(2),
            forecast_multiplier: self.forecast_multiplier.map_or(1.0, |multiplier| multiplier.0),
        })
    }
}

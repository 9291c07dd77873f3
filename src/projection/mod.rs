//! Projections of a fit's draws under fixed catches, fishing rates or efforts, with no feedback
//! (Restrepo and Kell 2002, section 5; Haddon 2011, 11.7).

mod outcomes;
mod settings;

pub use settings::{Choice, Projection, ProjectionSettings};

use crate::data::Timing;
use crate::math::{Batch, Lanes, Mask};
use crate::noise::Deviation;
use crate::population::{Catchability, Conditions, Stock};
use crate::uncertainty::{Draws, FitContext};
use crate::units::Year;
use rayon::prelude::*;
use settings::Control;

/// The names of a projection's probabilities.
pub const RISKS: [&str; 6] =
    ["p_green", "p_no_overfishing", "p_not_overfished", "p_above_reference", "p_collapse", "p_shortfall"];

/// A projection with each replicate's starting stock and errors, which every option shares.
pub struct Ensemble<'a> {
    projection: &'a Projection,
    starts: Vec<Start>,
    pub replicates: usize,
}

struct Start {
    stock: Box<dyn Stock>,
    catchability: Option<(Catchability, Timing)>,
    reference_biomass: Lanes,
    /// The process error by projected year. This list and `implementation` are empty if there is no such
    /// error.
    process: Vec<Deviation>,
    implementation: Vec<Deviation>,
}

/// The stock at the start of a projected year, and the fishing during that year.
struct ProjectedYear {
    biomass: Lanes,
    b_ratio: Lanes,
    f_ratio: Lanes,
    catch: Lanes,
    above_reference: Mask,
    shortfall: Mask,
}

impl Projection {
    /// Returns the number of replicates. `draws` is the number of parameter draws, or `None` for the best
    /// fit.
    pub fn size(&self, draws: Option<usize>) -> usize {
        self.replicates.or(draws).unwrap_or(1)
    }

    /// Builds each replicate's starting stock and errors, or returns `None` if the estimator has no
    /// population dynamics. There must be at least one draw.
    pub fn ensemble<'a>(&'a self, subject: FitContext, draws: &Draws) -> Option<Ensemble<'a>> {
        self.ensemble_of(subject, draws, self.size(Some(draws.usable())))
    }

    /// Builds the ensemble as `ensemble` does, but with the given number of replicates.
    pub fn ensemble_of<'a>(
        &'a self,
        subject: FitContext,
        draws: &Draws,
        replicates: usize,
    ) -> Option<Ensemble<'a>> {
        let dynamics = subject.fit.estimator.dynamics()?;
        let start = |batch: Batch| {
            let (recorded, at) = (subject.recorded.all(), draws.for_batch(batch));
            let mut population = dynamics.population(recorded, &at);
            let errors =
                self.process.needs_fitted_errors().then(|| dynamics.fitted_errors(recorded, &at)).flatten();
            let process = self.process.draw(batch, &mut population, errors.as_ref());
            let history = population.replay();
            let reference = history.get((self.reference_year - population.first_year) as usize);
            let implementation =
                self.implementation.as_ref().map(|noise| noise.draw(batch.streams("implementation")));
            Start {
                reference_biomass: reference.map_or(population.stock.biomass(), |year| year.start_biomass),
                catchability: self.index.and_then(|index| {
                    Some((population.catchability[index].take()?, subject.data.indices[index].timing))
                }),
                stock: population.stock,
                process,
                implementation: implementation.unwrap_or_default(),
            }
        };
        Some(Ensemble {
            projection: self,
            starts: Batch::cover(subject.seed, replicates).into_par_iter().map(start).collect(),
            replicates,
        })
    }

    /// Projects one batch under one option. `level` gives the catch, multiple of f_msy or effort of each
    /// year, counted from 0.
    fn project(
        &self,
        start: &Start,
        control: Control,
        creep: Option<f64>,
        level: impl Fn(usize) -> Lanes,
    ) -> Vec<ProjectedYear> {
        let (mut stock, points) = (start.stock.clone(), start.stock.reference_points());
        let fish = |(elapsed, year): (usize, Year)| {
            let planned = match (control, &start.catchability) {
                (Control::Effort, Some((q, timing))) => stock.catch_by_effort(
                    q.with_creep(year, self.years.start - 1, creep) * level(elapsed),
                    *timing,
                ),
                (Control::F, _) => stock.catch_at(level(elapsed) * points.f_msy),
                _ => level(elapsed),
            };
            let [process, implementation] = [&start.process, &start.implementation]
                .map(|errors| errors.get(elapsed).unwrap_or(&Deviation::NONE));
            let (biomass, target_catch) = (stock.biomass(), implementation.apply_to_catch(planned));
            let harvest =
                stock.advance(&target_catch.into(), &Conditions::Projected { cap: self.cap, process });
            ProjectedYear {
                biomass,
                b_ratio: biomass / points.b_msy,
                f_ratio: harvest.f / points.f_msy,
                catch: harvest.catch,
                above_reference: biomass.above(start.reference_biomass),
                shortfall: harvest.catch.below(target_catch),
            }
        };
        self.years.clone().enumerate().map(fish).collect()
    }
}

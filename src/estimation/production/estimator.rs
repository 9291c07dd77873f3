//! The production model as an `Estimator`.

use super::likelihood::IndexLikelihood;
use super::model::{Driver, ErrorModel, Link, MIN_VALUES, Production};
use super::path::Path;
use super::{collapse, outputs};
use crate::data::{AvailableData, Data, Observations};
use crate::estimation::estimator::{
    Components, Diagnostics, Dynamics, Estimate, Estimator, FittedValues, HIGH_F, Simulator, implements,
    lack_of_catches,
};
use crate::estimation::gauss_newton::{GaussNewton, substitute};
use crate::estimation::likelihood::{Likelihood, LikelihoodModel};
use crate::estimation::outputs::Relation;
use crate::estimation::parameter::{Freedom, Parameter, Role};
use crate::estimation::quantity::Quantities;
use crate::estimation::resample::{SimulatedErrors, keep_effort};
use crate::estimation::search::{RestartPolicy, refit};
use crate::estimation::solution::Solution;
use crate::estimation::squares::Squares;
use crate::estimation::surplus::yield_curve;
use crate::math::Lanes;
use crate::noise::Residuals;
use crate::population::{Population, RecordedYear, Stock};
use crate::problem::Problem;
use crate::units::Year;

impl Estimator for Production {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        self.links.iter().map(|link| link.index).collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        let skipped = usize::from(self.dynamics == Driver::EffortDriven);
        let count = |link: &Link| data.indices[link.index].records.len().saturating_sub(skipped);
        if let Some(problem) = lack_of_catches(data) {
            return Some(problem);
        }
        if let Some(link) = self.links.iter().find(|link| count(link) < MIN_VALUES) {
            let message = format!(
                "the index `{}` has {} values, but needs at least {MIN_VALUES}",
                link.name,
                count(link)
            );
            return Some(Problem::new(message, "add values, or name the other indices in `indices`"));
        }
        let values: usize = self.links.iter().map(count).sum();
        let parameters = self
            .parameters
            .iter()
            .filter(|parameter| parameter.is_fitted() && parameter.quantity.name != "sigma")
            .count();
        (values <= parameters).then(|| {
            Problem::new(
                format!("{values} index values are too few for {parameters} parameters"),
                "add values, or fix parameters",
            )
        })
    }

    fn fit(
        &self,
        available: AvailableData,
        warm_start: Option<&Solution>,
        restarts: RestartPolicy,
    ) -> Solution {
        let mut likelihood = IndexLikelihood::new(self, available, Freedom::Searched);
        // Only the closed loop reads its solutions with `assess_refit`.
        if restarts == RestartPolicy::WhenDoubtful {
            likelihood.prepare_for_collapse();
        }
        refit(&mut GaussNewton(likelihood), warm_start, restarts)
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        outputs::quantities(self, available, at)
    }

    implements! {
        dynamics: Dynamics,
        likelihood_model: LikelihoodModel,
        fitted_values: FittedValues,
        simulator: Simulator,
        diagnostics: Diagnostics,
    }

    fn components(&self) -> Option<&dyn Components> {
        if self.errors == ErrorModel::LeastAbsolute { None } else { Some(self) }
    }

    fn components_mut(&mut self) -> Option<&mut dyn Components> {
        if self.errors == ErrorModel::LeastAbsolute { None } else { Some(self) }
    }
}

impl LikelihoodModel for Production {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        Box::new(GaussNewton(IndexLikelihood::new(self, available, freedom)))
    }

    fn family(&self) -> Option<String> {
        let anchored = self.parameters.iter().any(|parameter| parameter.role == Role::Tied);
        Some(format!("{:?} {:?} {anchored}", self.dynamics, self.errors))
    }
}

impl Components for Production {
    fn squares(&self, available: AvailableData, at: &[Lanes]) -> Vec<Squares> {
        outputs::squares(self, available, at)
    }

    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut self.parameters
    }
}

impl FittedValues for Production {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        outputs::residuals(self, available, at)
    }
}

impl Simulator for Production {
    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations {
        let simulated = errors.refill(available, self.residuals(available, at));
        if self.dynamics == Driver::EffortDriven {
            keep_effort(available, simulated, self.links[0].index)
        } else {
            simulated
        }
    }
}

impl Diagnostics for Production {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        let path = Path::of_biomass(self, available, at);
        yield_curve(
            &self.curve(at),
            (0..path.years())
                .map(|year| [path.biomass(year), available.catch_in(path.first_year + year as Year)]),
        )
    }
}

impl Dynamics for Production {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        self.estimate(&Path::of_biomass(self, available, at), available, at)
    }

    fn assess_refit(&self, available: AvailableData, solution: &Solution) -> Estimate {
        let mut path = Path::of_biomass(self, available, &solution.at);
        if self.traces_collapse_backwards() {
            collapse::restore_low_years(&mut path, &solution.at, substitute(solution));
        }
        self.estimate(&path, available, &solution.at)
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        let path = Path::of_biomass(self, available, at);
        let mut catchability = vec![None; available.index_count()];
        for link in &self.links {
            catchability[link.index] = Some(self.catchability(link, at));
        }
        Population {
            first_year: path.first_year,
            stock: self.stock(at, path.biomass(0)),
            history: (0..path.years())
                .map(|year| RecordedYear::without_error(path.catch(year, at)))
                .collect(),
            catchability,
        }
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.exploitable()
    }

    fn high_f(&self) -> f64 {
        HIGH_F
    }

    /// The effort-driven model needs its index in every year, because the index gives the effort.
    fn accepts_delays(&self, _: &Data, _: &[Year]) -> bool {
        self.dynamics != Driver::EffortDriven
    }
}

impl Production {
    fn estimate(&self, path: &Path, available: AvailableData, at: &[Lanes]) -> Estimate {
        let last = path.years().saturating_sub(1);
        let last_f = match path.years() {
            0 => Lanes::splat(f64::NAN),
            _ => path.f(last, at),
        };
        let stock = self.stock(at, path.biomass(path.years()));
        Estimate {
            history: None,
            has_high_f: path.exceeds(HIGH_F, at),
            year: available.next_year(),
            last_f_ratio: last_f / stock.reference_points().f_msy,
            stock,
        }
    }
}

//! Iterative reweighting of a likelihood's components, following Elvarsson et al. (2014).
//!
//! A component's weight is 1/sigma². Each group of components is emphasised in turn, so that it is fitted
//! almost alone. The residual variance of a component in its group's fit becomes its sigma².

use super::estimator::{Components, Estimator};
use super::likelihood::Start;
use super::parameter::{Freedom, Parameter, Role};
use super::search;
use super::solution::Solution;
use super::squares::{LEAST_SIGMA, Squares};
use crate::data::{CATCH_AT_AGE, Data, Measure, Observations, check_unique};
use crate::math::{Goal, LANES, Lanes, Mask, ln};
use crate::problem::{Checked, Problem, Under};
use crate::units::Positive;
use schemars::JsonSchema;
use serde::Deserialize;

/// The factor by which a group's weights are multiplied when it is emphasised.
const EMPHASIS: f64 = 1e4;
/// The step limit for an emphasised fit. Later steps only move slowly along directions that the group hardly
/// informs.
const MAX_STEPS: usize = 40;

/// Estimates the weight of each likelihood component from the data.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ReweightingSettings {
    /// Groups of components that are emphasised together, because each could be fitted perfectly alone. By default the indices of length groups form one group.
    groups: Option<Vec<Vec<String>>>,
    /// The minimum sigma of every index.
    least_sigma: Option<Positive>,
}

#[derive(Clone)]
struct Component {
    name: String,
    /// The slot of the component's ln sigma.
    slot: usize,
    group: usize,
    least_sigma: f64,
}

#[derive(Clone)]
pub struct Reweighting {
    components: Vec<Component>,
    groups: usize,
    /// Whether an index of a length group has no floor on its sigma.
    lacks_sigma_floor: bool,
    /// The conflicts between components in the recorded data.
    pub conflicts: Vec<Conflict>,
}

/// How well one component is fitted when a group is emphasised.
#[derive(Clone)]
pub struct Conflict {
    /// The names of the components in the emphasised group. It is empty for the final fit.
    pub emphasised: Vec<String>,
    pub component: String,
    pub squares: f64,
    /// Whether the component belongs to the emphasised group.
    pub is_own: bool,
    /// The component's sum of squares, divided by its sum of squares when its own group is emphasised.
    pub ratio: f64,
    pub count: f64,
    /// The component's sigma in the final fit.
    pub sigma: f64,
}

/// Returns the slot of each component's sigma and the component's name, in the order of `Components::squares`.
fn sigmas(parameters: &[Parameter]) -> impl Iterator<Item = (usize, &String)> {
    parameters
        .iter()
        .enumerate()
        .filter(|(_, parameter)| parameter.quantity.name == "sigma")
        .filter_map(|(slot, parameter)| Some((slot, parameter.quantity.series.as_ref()?)))
}

fn too_few_components() -> Problem {
    Problem::new(
        "reweighting needs two or more components of the likelihood that are sums of squares",
        "fit more data sources, or remove `reweighting`",
    )
}

impl ReweightingSettings {
    /// Validates the settings against the estimator, without fitting it.
    pub(super) fn build(&self, estimator: &dyn Estimator, data: &Data) -> Checked<Reweighting> {
        let names: Vec<&String> = sigmas(estimator.parameters()).map(|(_, name)| name).collect();
        if names.len() < 2 || estimator.components().is_none() {
            return Err(too_few_components());
        }
        if let Some((_, name)) =
            sigmas(estimator.parameters()).find(|&(slot, _)| estimator.parameters()[slot].is_constrained())
        {
            return Err(Problem::new(
                format!("the scenario already sets the sigma of `{name}`"),
                "remove the constraint on that sigma, or remove `reweighting`",
            ));
        }
        let measure = |name: &str| data.source(name).ok().map(|places| data.indices[places[0]].measure);
        let by_length = names.iter().filter(|name| matches!(measure(name), Some(Measure::Lengths { .. })));
        let lacks_sigma_floor = self.least_sigma.is_none() && by_length.clone().next().is_some();
        let mut groups =
            self.groups.clone().unwrap_or_else(|| vec![by_length.map(|&name| name.clone()).collect()]);
        check_unique(&groups.concat()).under(&["groups"])?;
        if let Some(unknown) = groups.iter().flatten().find(|name| !names.contains(name)) {
            return Err(Problem::unknown("component", unknown, &names).at("groups"));
        }
        groups.retain(|group| !group.is_empty());
        let mut new_component = |(slot, name): (usize, &String)| {
            let group = groups.iter().position(|group| group.contains(name)).unwrap_or(groups.len());
            groups.extend((group == groups.len()).then(|| vec![name.clone()]));
            let floor = self.least_sigma.filter(|_| measure(name).is_some() && name != CATCH_AT_AGE);
            Component {
                name: name.clone(),
                slot,
                group,
                least_sigma: floor.map_or(LEAST_SIGMA, |floor| floor.0),
            }
        };
        let components = sigmas(estimator.parameters()).map(&mut new_component).collect();
        if groups.len() > LANES {
            return Err(Problem::new(
                format!("reweighting allows at most {LANES} groups of components"),
                "combine more components in `groups`",
            ));
        }
        if let Some(cause) = estimator.shortage(data) {
            return Err(Problem::new(
                format!("the weights come from the recorded data, but {}", cause.message),
                cause.fix,
            ));
        }
        Ok(Reweighting { components, groups: groups.len(), lacks_sigma_floor, conflicts: Vec::new() })
    }

    /// Runs the reweighting on the recorded data, and fixes the estimator's sigmas at the results.
    pub fn apply(&self, estimator: &mut dyn Estimator, data: &Data) -> Checked<Reweighting> {
        let mut reweighting = self.build(estimator, data)?;
        let mut recorded = Observations::recorded(data);
        let estimator = estimator.components_mut().ok_or_else(too_few_components)?;
        let optima = search::multi_start(&mut *estimator.likelihood(recorded.all(), Freedom::Searched));
        let feasible = optima.iter().filter(|optimum| optimum.nll.first().is_finite());
        let lowest = || feasible.min_by(|a, b| a.compare_nll(b));
        let failed = || {
            Problem::new(
                "the reweighting found no fit to start from",
                "check that the model fits without `reweighting`",
            )
        };
        let start = search::best_optimum(&optima).or_else(lowest).ok_or_else(failed)?.clone();
        reweighting
            .components
            .iter()
            .for_each(|component| estimator.parameters_mut()[component.slot].role = Role::Fixed(0.0));
        let Outcome { solution, emphasised } =
            reweighting.run(estimator, &mut recorded, &start, Layout::OverLanes, LastStart::Groups);
        if !solution.at.iter().all(|at| at.is_finite().any()) {
            return Err(failed());
        }
        reweighting.conflicts =
            reweighting.conflicts(emphasised, estimator.squares(recorded.all(), &solution.at), &solution);
        // An expensive model gets few starting points, so this optimum is kept as one of them.
        let is_expensive = estimator.is_expensive();
        for (parameter, at) in
            estimator.parameters_mut().iter_mut().zip(&solution.at).filter(|_| is_expensive)
        {
            parameter.start = parameter.start.or((parameter.role == Role::Searched).then(|| at.first()));
        }
        reweighting.components.iter().for_each(|component| {
            estimator.parameters_mut()[component.slot].role = Role::Fixed(solution.at[component.slot].first())
        });
        Ok(reweighting)
    }
}

/// The start of a reweighting's last fit, which has the estimated weights.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum LastStart {
    /// The result of each group's emphasised fit. The best of the optima is kept.
    Groups,
    /// The fit to the recorded data, which needs far fewer iterations. The groups' results are used only if it fails.
    Fit,
}

/// How the fits of the groups are assigned to lanes.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// The lanes hold different data, so the groups are fitted one after another.
    InTurn,
    /// The lanes hold the same data, so each lane fits one group.
    OverLanes,
}

struct Outcome {
    solution: Solution,
    /// The sum of squares of every component, in each group's emphasised fit.
    emphasised: Vec<Vec<Squares>>,
}

impl Reweighting {
    /// Estimates each lane's sigmas, stores them in the inputs of `observations`, and returns the best fit
    /// with those sigmas.
    pub fn repeat(
        &self,
        estimator: &dyn Components,
        observations: &mut Observations,
        start: &Solution,
        last_start: LastStart,
    ) -> Solution {
        self.run(estimator, observations, start, Layout::InTurn, last_start).solution
    }

    fn run(
        &self,
        estimator: &dyn Components,
        observations: &mut Observations,
        start: &Solution,
        layout: Layout,
        last_start: LastStart,
    ) -> Outcome {
        // Every component starts with a weighted sum of squares of 1.
        let first = estimator.squares(observations.all(), &start.at);
        let emphasis =
            |component: &Component, group: Lanes| group.equals(component.group as f64).count() * ln(EMPHASIS);
        let starting = |group: Lanes| {
            self.components
                .iter()
                .zip(&first)
                .map(|(component, squares)| {
                    0.5 * (squares.sum.max(1e-20).fast_ln() - emphasis(component, group))
                })
                .collect()
        };
        let tolerance = if estimator.is_expensive() { 1e-4 * EMPHASIS } else { 1e-4 };
        let group_fits = self.fit_groups(
            estimator,
            observations,
            &starting,
            &vec![start.clone(); self.groups],
            layout,
            Goal::ALL.no_finer_than(tolerance).within_steps(MAX_STEPS),
        );
        let emphasised: Vec<Vec<Squares>> =
            group_fits.iter().map(|fit| estimator.squares(observations.all(), &fit.at)).collect();
        let sigma = |(i, component): (usize, &Component)| {
            let Squares { sum, count } = emphasised[component.group][i];
            count
                .above(0.0)
                .select(0.5 * (sum / count).max(component.least_sigma * component.least_sigma).fast_ln(), 0.0)
        };
        let mut fit_from = |starts: &[Solution]| {
            let sigmas = |_| self.components.iter().enumerate().map(sigma).collect();
            self.fit_groups(estimator, observations, &sigmas, starts, layout, Goal::ALL.no_finer_than(0.01))
        };
        // After a start from the fit to the recorded data, the groups' results are needed only in the lanes that failed.
        let direct = (last_start == LastStart::Fit).then(|| fit_from(std::slice::from_ref(start)).remove(0));
        if let Some(solution) = direct.as_ref().filter(|solution| solution.found == Mask::ALL) {
            return Outcome { solution: solution.clone(), emphasised };
        }
        let mut finals = fit_from(&group_fits);
        let mut best = finals.remove(0);
        finals.iter().for_each(|other| best.adopt(other, other.found & !best.nll.at_most(other.nll)));
        direct.iter().for_each(|solution| best.adopt(solution, solution.found));
        Outcome { solution: best, emphasised }
    }

    /// Returns an approximate fit for each group, from the group's entry in `starts` and with the ln sigmas
    /// that `sigmas` gives for the group.
    fn fit_groups(
        &self,
        estimator: &dyn Components,
        observations: &mut Observations,
        sigmas: &dyn Fn(Lanes) -> Vec<Lanes>,
        starts: &[Solution],
        layout: Layout,
        goal: Goal,
    ) -> Vec<Solution> {
        let mut fit = |group: Lanes, start: &Solution| {
            observations.hold(self.components.iter().map(|component| component.slot).zip(sigmas(group)));
            estimator
                .likelihood(observations.all(), Freedom::Searched)
                .minimise(Start::Warm(start), goal)
                .into_start()
        };
        if layout == Layout::InTurn {
            return starts
                .iter()
                .enumerate()
                .map(|(group, start)| fit((group as f64).into(), start))
                .collect();
        }
        let group_of = |lane: usize| lane.min(self.groups - 1);
        let gather =
            |of: &dyn Fn(&Solution) -> Lanes| Lanes::from_fn(|lane| of(&starts[group_of(lane)]).first());
        let at = (0..starts[0].at.len()).map(|slot| gather(&|solution| solution.at[slot])).collect();
        let states = (0..starts[0].states.len()).map(|i| gather(&|solution| solution.states[i])).collect();
        let start = Solution { at, states, ..starts[0].clone() };
        let solution = fit(Lanes::from_fn(|lane| group_of(lane) as f64), &start);
        (0..self.groups).map(|lane| solution.lane(lane)).collect()
    }

    fn conflicts(
        &self,
        emphasised: Vec<Vec<Squares>>,
        last: Vec<Squares>,
        solution: &Solution,
    ) -> Vec<Conflict> {
        let mut conflicts = Vec::new();
        for (group, all) in emphasised.iter().chain([&last]).enumerate() {
            let names: Vec<String> = self
                .components
                .iter()
                .filter(|component| component.group == group)
                .map(|component| component.name.clone())
                .collect();
            conflicts.extend(self.components.iter().zip(all).enumerate().map(|(i, (component, squares))| {
                Conflict {
                    emphasised: names.clone(),
                    component: component.name.clone(),
                    is_own: component.group == group,
                    squares: squares.sum.first(),
                    ratio: (squares.sum / emphasised[component.group][i].sum.max(1e-300)).first(),
                    count: squares.count.first(),
                    sigma: solution.at[component.slot].exp().first(),
                }
            }));
        }
        conflicts
    }

    /// Warns of components that may be fitted almost perfectly alone, since their weight then dominates the
    /// rest.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let is_overfitted = |component: &&Component| {
            let mut others = self
                .conflicts
                .iter()
                .filter(|fit| fit.component == component.name && !fit.emphasised.is_empty() && !fit.is_own);
            self.groups > 1 && others.all(|fit| fit.squares > 100.0 * fit.count * fit.sigma * fit.sigma)
        };
        let no_floor = self.lacks_sigma_floor.then(|| "the estimated recruitment can match the index of the smallest fish almost exactly, so that index gets too much weight. Set `reweighting.least_sigma`.".to_owned());
        self.components.iter().filter(is_overfitted).map(|component| format!("`{}` is fitted over 100 times better when it is emphasised than when any other group is, so it conflicts with the other components or is overfitted. Check its data, put it in one of the `groups`, or set `least_sigma`.", component.name)).chain(no_floor)
    }
}

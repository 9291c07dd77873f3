//! The outputs of an assessment by age: its tables, indicators and short-term forecast (Lassen and Medley 2001,
//! 10.5.2).

use super::stock::Assessed;
use crate::data::{Age, CATCH_AT_AGE, Index, Measure};
use crate::estimation::assessment_table::{AgeInYear, AssessmentTable};
use crate::estimation::outputs::Relation;
use crate::estimation::quantity::{Quantities, Quantity};
use crate::math::Lanes;
use crate::population::age::{EstimatedHistory, mature_biomass};
use crate::population::{Conditions, Controls, PerRecruitModel, Stock};
use crate::units::Year;
use std::ops::RangeInclusive;

/// The reference fishing mortalities, each with its name on the scale of `f_bar`.
const F_BAR_POINTS: [(&str, &str); 5] = [
    ("f_msy", "f_bar_msy"),
    ("f_01", "f_bar_01"),
    ("f_max", "f_bar_max"),
    ("f_spr", "f_bar_spr"),
    ("f_crash", "f_bar_crash"),
];

/// Adds the numbers and the F of each year and age that `has` accepts. It receives their positions.
pub fn push_tables(
    out: &mut Quantities,
    ages: &RangeInclusive<Age>,
    history: &EstimatedHistory,
    has: impl Fn([usize; 2]) -> bool,
) {
    for (name, table) in
        [("numbers", history.numbers.iter().collect::<Vec<_>>()), ("f_at_age", history.all_f().collect())]
    {
        for (i, (year, row)) in (history.first_year..).zip(table).enumerate() {
            let cells = ages.clone().zip(row).enumerate().filter(|&(j, _)| has([i, j]));
            cells.for_each(|(_, (age, &value))| {
                out.push(Quantity::named(name).in_year(year).at_age(age), value)
            });
        }
    }
}

impl Assessed<'_> {
    pub fn push_quantities(&self, out: &mut Quantities) {
        self.productivity.push_indicators(
            out,
            &self.equilibrium(),
            self.rates().next_back().unwrap_or_default(),
        );
        for (age, &value) in self.biology.ages.clone().zip(&self.selectivity) {
            out.push(Quantity::named("selectivity").at_age(age), value);
        }
        self.push_history(out);
        push_tables(out, &self.biology.ages, &self.history, |_| true);
        self.push_forecast(out);
        self.push_summary(out);
    }

    fn push_history(&self, out: &mut Quantities) {
        let (first, years) = (self.history.first_year, || self.classes.iter().zip(&self.history.numbers));
        let biomass: Vec<Lanes> =
            years().map(|(classes, numbers)| mature_biomass(classes, numbers)).collect();
        out.push_status(self.productivity.points, first, &biomass, &self.rates().collect::<Vec<_>>());
        let totals = years().map(|(classes, numbers)| {
            classes.iter().zip(numbers).map(|(class, &number)| class.weight * number).sum()
        });
        out.push_years("total_biomass", first, totals);
        out.push_years("recruits", first, self.history.recruits());
        if let Some(ages) = &self.indicators.f_ages {
            out.push_years(
                "f_bar",
                first,
                self.history
                    .all_f()
                    .map(|f| f[ages.clone()].iter().copied().sum::<Lanes>() / ages.len() as f64),
            );
        }
    }

    /// Adds the short-term forecast at a multiple of the last year's F.
    fn push_forecast(&self, out: &mut Quantities) {
        let mut stock = self.stock.clone();
        let (first_year, f) =
            (stock.year, self.rates().next_back().unwrap_or_default() * self.indicators.forecast_multiplier);
        let (mut catches, mut biomasses, mut caught) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..self.indicators.forecast_years {
            let harvest = stock.advance(&Controls::fishing_at(f), &Conditions::EXPECTED);
            let at_age =
                |age| harvest.expected(&Index::new(CATCH_AT_AGE, Measure::Catch { age }, Vec::new()));
            caught.push(self.biology.ages.clone().map(at_age).collect());
            catches.push(harvest.catch);
            biomasses.push(stock.biomass());
        }
        out.push_years("forecast_catch", first_year, catches);
        out.push_years("forecast_biomass", first_year + 1, biomasses);
        self.push_catch_parts(out, ["forecast_landings", "forecast_discards"], first_year, &caught);
    }

    /// Adds the landed and the discarded weight of the numbers `caught` by year and age, if the data divide the catch.
    fn push_catch_parts(
        &self,
        out: &mut Quantities,
        names: [&'static str; 2],
        first_year: Year,
        caught: &[Vec<Lanes>],
    ) {
        for (name, weights) in names.into_iter().zip(self.indicators.catch_parts.iter().flatten()) {
            let total = |(year, numbers): (Year, &Vec<Lanes>)| {
                numbers.iter().zip(weights.in_year(year)).map(|(&number, &weight)| number * weight).sum()
            };
            out.push_years(name, first_year, (first_year..).zip(caught).map(total));
        }
    }

    /// Adds the quantities of ICES's stock summary that the other outputs lack: the catch and its parts, the spawning
    /// biomass at spawning, and the reference points on the scales of `spawning_biomass` and `f_bar`.
    fn push_summary(&self, out: &mut Quantities) {
        let (first_year, productivity) = (self.history.first_year, &self.productivity);
        out.push_years("spawning_biomass", first_year, self.ssb.iter().copied());
        out.push_years("catch", first_year, self.catch_weights());
        self.push_catch_parts(out, ["landings", "discards"], first_year, &self.caught);
        let ssb_per_recruit = self.equilibrium().per_recruit(productivity.points.f_msy).ssb;
        out.push(
            "spawning_biomass_msy",
            ssb_per_recruit * productivity.recruitment().equilibrium(ssb_per_recruit),
        );
        let Some(ages) = &self.indicators.f_ages else { return };
        let mean_selectivity =
            self.selectivity[ages.clone()].iter().copied().sum::<Lanes>() / ages.len() as f64;
        for (name, on_f_bar_scale) in F_BAR_POINTS {
            let f =
                out.labels.iter().position(|label| label.name == name).map_or(Lanes::NAN, |i| out.values[i]);
            out.push(on_f_bar_scale, f * mean_selectivity);
        }
    }

    /// Returns each year's sum of products: the numbers caught times their weights.
    fn catch_weights(&self) -> impl Iterator<Item = Lanes> {
        let years = self.caught.iter().zip(&self.classes);
        years.map(|(row, classes)| {
            row.iter().zip(classes).map(|(&number, class)| number * class.catch_weight).sum()
        })
    }

    pub fn relations(&self) -> Vec<Relation> {
        let history: Vec<[Lanes; 2]> =
            self.rates().zip(self.catch_weights()).map(|(f, catch)| [f, catch]).collect();
        let curve = self
            .biology
            .ages
            .clone()
            .zip(&self.selectivity)
            .map(|(age, value)| [age.into(), value.first()])
            .collect();
        let mut relations = self.productivity.relations(&self.equilibrium(), &history);
        relations.push(Relation {
            x: "age",
            y: "selectivity",
            series: String::new(),
            curve,
            recorded: Vec::new(),
        });
        relations
    }
}

impl Assessed<'_> {
    /// Returns the results of the first lane.
    pub fn table(&self) -> AssessmentTable {
        let history = &self.history;
        let of_year = |y: usize| {
            let landed = self
                .indicators
                .catch_parts
                .as_ref()
                .map(|[landed, _]| landed.in_year(history.first_year + y as Year));
            let classes = self.classes[y].iter().enumerate();
            let cells = classes.map(|(age, class)| AgeInYear {
                numbers: history.numbers[y][age].first(),
                f: history.f[y][age].first(),
                m: class.m.first(),
                fecundity: class.weight * class.maturity,
                catch_weight: class.catch_weight,
                landed_weight: landed.map_or(class.catch_weight, |weights| weights[age]),
                f_before_spawning: class.f_before_spawning,
                m_before_spawning: class.m_before_spawning,
            });
            cells.collect()
        };
        AssessmentTable {
            first_year: history.first_year,
            ages: self.biology.ages.clone(),
            plus_group: self.biology.plus_group,
            f_ages: self.indicators.f_ages.clone(),
            years: (0..history.f.len()).map(of_year).collect(),
        }
    }
}

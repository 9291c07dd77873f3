//! The block bootstrap and iterative reweighting, on models without lengths.

use crate::groundfish;
use crate::support::*;
use libm::{exp, sin};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

const YEARS: usize = 150;
const STOCK: &str = "[estimators.fit]\nmodel = 'production'\npeels = 0\n";
const BLOCKS: &str = "[uncertainty.blocks]\nestimator = 'fit'\nmethod = 'block-bootstrap'\n";

/// Writes the catches of a Schaefer stock with r = 0.4 and K = 1000, and returns its biomass.
fn schaefer(desk: &Desk) -> Vec<f64> {
    let (mut biomass, mut table) = (vec![1000.0], "year,catch\n".to_owned());
    for year in 0..YEARS {
        let (now, f) = (biomass[year], 0.2 + 0.17 * sin(year as f64 / 5.0));
        table += &format!("{year},{}\n", f * now);
        biomass.push(now + 0.4 * now * (1.0 - now / 1000.0) - f * now);
    }
    desk.write("catch.csv", table);
    biomass
}

/// A CPUE in which each unit of an area has its own lasting density.
fn by_unit(desk: &Desk, areas: &[&[f64]], is_sampled: impl Fn(usize, usize) -> bool) -> String {
    let mut table = "year,area,subdivision,cpue\n".to_owned();
    for (year, biomass) in schaefer(desk)[..YEARS].iter().enumerate() {
        let units = areas
            .iter()
            .enumerate()
            .flat_map(|(area, densities)| densities.iter().map(move |density| (area, density)));
        for (unit, (area, density)) in units.enumerate().filter(|&(unit, _)| is_sampled(year, unit)) {
            table += &format!("{year},a{area},u{unit},{}\n", density * biomass);
        }
    }
    desk.write("units.csv", table);
    format!(
        "data = {{ file = 'catch.csv', indices.cpue = {{ file = 'units.csv', timing = 'start' }} }}\n{STOCK}fixed.sigma.cpue = 0.1\n{BLOCKS}"
    )
}

#[test]
fn units_are_drawn_within_areas_and_keep_all_their_years() {
    let (north, south): (Vec<f64>, Vec<f64>) =
        (1..=12).map(|i| (1.0 + 0.1 * f64::from(i), 9.0 + 0.2 * f64::from(i))).unzip();
    let desk = Desk::new();
    let run =
        desk.run(&by_unit(&desk, &[&north, &south], |_, _| true), &["uncertainty.blocks.replicates=3000"]);
    close(run.estimate("q"), (mean(&north) + mean(&south)) / 2.0, 1e-6);
    // The variance of a stratified mean, with nothing from the gap between the areas.
    let variance = |area: &[f64]| sd(area) * sd(area) * 11.0 / 12.0 / 12.0;
    let spread = |quantity: &str| {
        run.row("intervals", &format!("interval=percentile quantity={quantity}")).number("sd")
    };
    close(spread("q"), (variance(&north) + variance(&south)).sqrt() / 2.0, 0.04);
    assert!(spread("r") < 1e-5);
    close(run.row("stability", "quantity=q.cpue replicates=100").number("cv_of_sd"), 0.07, 0.3);
}

#[test]
fn few_units_and_emptied_years_are_reported() {
    let desk = Desk::new();
    let scenario = by_unit(&desk, &[&[1.0, 1.1, 1.2]], |year, unit| year != 7 || unit == 0);
    let run = desk.run(&scenario, &["uncertainty.blocks.replicates=900"]);
    run.says(&["`a0` has only 3", "18% too small"]);
    let emptied =
        run.rows("warnings", "").into_iter().find(|row| row.text("message").contains("had no data")).unwrap();
    close(emptied.text("message").split(' ').next().unwrap().parse().unwrap(), 900.0 * 8.0 / 27.0, 0.15);
    desk.try_run(&scenario, &["uncertainty.blocks.weights=fixed"]).refused(&["weights", "no `reweighting`"]);
    desk.edit("units.csv", "9,a0,u1", "9,a1,u1");
    desk.try_run(&scenario, &[]).refused(&["units.csv:", "`u1` is also in the area `a0`"]);
    desk.try_run(&by_unit(&desk, &[&[1.0], &[2.0]], |_, _| true), &[]).refused(&["two or more units"]);
    desk.try_run(&format!("{FIT}{BLOCKS}"), &[]).refused(&["subdivision"]);
}

#[test]
fn reweighting_recovers_known_variances_and_shows_a_conflict() {
    let (desk, mut random) = (Desk::new(), rand_pcg::Pcg64Dxsm::seed_from_u64(5));
    let mut table = "year,fine,fair,poor,drifting\n".to_owned();
    for (year, biomass) in schaefer(&desk)[..YEARS].iter().enumerate() {
        let mut seen = |sigma: f64| biomass * exp(sigma * random.sample::<f64, _>(StandardNormal));
        table +=
            &format!("{year},{},{},{},{}\n", seen(0.05), seen(0.2), seen(0.6), seen(0.05) / biomass.sqrt());
    }
    desk.write("indices.csv", table);
    let indices = ["fine", "fair", "poor", "drifting"]
        .map(|name| format!("indices.{name} = {{ file = 'indices.csv', timing = 'start' }}\n"));
    let scenario = format!("[data]\nfile = 'catch.csv'\n{}{STOCK}reweighting = {{}}", indices.concat());
    let run = desk.run(&scenario, &[]);
    for (name, sigma) in [("fine", 0.05), ("fair", 0.2), ("poor", 0.6)] {
        close(run.estimate(&format!("sigma series={name}")), sigma, 0.15);
    }
    let ratio = |emphasised: &str| {
        run.row("conflicts", &format!("component=fine emphasised={emphasised}")).number("ratio")
    };
    assert!(ratio("fine") == 1.0 && ratio("fair") < 2.0 && ratio("drifting") > 5.0);
    close(
        desk.run(&scenario, &["estimators.fit.reweighting.least_sigma=0.1"]).estimate("sigma series=fine"),
        0.1,
        1e-12,
    );
    desk.try_run(&scenario, &["estimators.fit.reweighting.groups=[['fin']]"]).refused(&["`fine`"]);
    desk.try_run(&scenario, &["estimators.fit.indices=['fine']"]).refused(&["two or more components"]);
}

#[test]
fn a_vpa_is_reweighted_and_bootstrapped_by_unit() {
    let (desk, mut random) = (Desk::new(), rand_pcg::Pcg64Dxsm::seed_from_u64(6));
    let truth = groundfish::simulate(&desk, 1, 0.0);
    let mut table = "year,age,subdivision,fine,poor\n".to_owned();
    for row in table_at(&desk.path("survey.csv")) {
        for unit in 0..16 {
            let [fine, poor] = [0.1, 0.4]
                .map(|sigma| row.number("index") * exp(sigma * random.sample::<f64, _>(StandardNormal)));
            table += &format!("{},{},{unit},{fine},{poor}\n", row.text("year"), row.text("age"));
        }
    }
    desk.write("units.csv", table);
    let surveys = ["fine", "poor"]
        .map(|name| format!("surveys.{name} = {{ file = 'units.csv', window = [0.5, 0.75] }}\n"))
        .concat();
    let vpa = "[estimators.fit]\nmodel = 'vpa'\nindices = ['fine', 'poor']\nreweighting = {}\nrecruitment.kind = 'mean'\n";
    let run = desk.run(&format!("{}{surveys}{vpa}{BLOCKS}replicates = 200", groundfish::data()), &[]);
    for (name, sigma) in [("fine", 0.1), ("poor", 0.4)] {
        close(
            run.row("conflicts", &format!("component={name} is_own=true")).number("sigma"),
            sigma / 4.0,
            0.2,
        );
    }
    // The last fit reaches the same optimum from either start.
    let text = format!("{}{surveys}{vpa}{BLOCKS}replicates = 200\nlast_start = 'fit'", groundfish::data());
    let [usual, direct] =
        [&run, &desk.run(&text, &[])].map(|run| run.column("draws", "quantity=biomass.2021", "value"));
    all_close(&direct, &usual, 1e-3);
    assert_ne!(direct, usual);
    desk.try_run(&text, &["uncertainty.blocks.weights=fixed"]).refused(&["last_start", "no effect"]);
    // An emphasised source is fitted as well as it is alone.
    let alone = desk.run(
        &format!("{}{surveys}{}", groundfish::data(), vpa.replace("reweighting = {}", "")),
        &["estimators.fit.indices=['poor']"],
    );
    close(
        run.row("conflicts", "component=poor is_own=true").number("sum_of_squares"),
        alone.value("diagnostics", "statistic=sum_of_squares"),
        1e-4,
    );
    let last = run.row("intervals", "interval=percentile quantity=biomass year=2021");
    assert!(
        (last.number("estimate") - truth.spawners).abs() < 3.0 * last.number("sd")
            && last.number("cv") < 0.03
    );
}

#[test]
fn a_procedure_uses_the_weights_that_the_reweighting_found() {
    let desk = Desk::new();
    let second = "data.indices.early={ column = 'cpue', timing = 'start' }";
    let run = |more: &str| desk.run(BASE, &[second, "simulation={ replicates = 1, years = 1 }", more]);
    let first_assessment = |run: &Run| run.row("assessments", "").number("estimated_biomass");
    let (plain, weighted) = (run("seed=1"), run("estimators.schaefer.reweighting.least_sigma=2"));
    close(first_assessment(&weighted), weighted.estimate("biomass year=1999"), 1e-4);
    assert!((first_assessment(&weighted) / first_assessment(&plain) - 1.0).abs() > 1e-3);
}

//! Every axis says what it shows, with its unit or what it is relative to.

use super::between;
use crate::support::*;
use std::collections::BTreeSet;

fn axis_titles(run: &Run) -> BTreeSet<String> {
    let page = run.text("report.html");
    let axes = between(&page, ". Horizontal axis: ", "\"").flat_map(|both| both.split(". Vertical axis: "));
    axes.map(str::to_owned).collect()
}

fn check(run: &Run, expected: &[&str]) {
    let titles = axis_titles(run);
    let is_a_count_or_a_category = |title: &str| {
        ["Year", "Procedure", "Iteration", "Number of", "Level of", "Setting or case", "Value of the setting"]
            .iter()
            .any(|start| title.starts_with(start))
    };
    for title in titles.iter().filter(|title| !is_a_count_or_a_category(title)) {
        let is_relative = ["relative", "Share of", "share of", "Probability", "Correlation"]
            .iter()
            .any(|word| title.contains(word));
        assert!(title.ends_with(')') || is_relative, "{title} has no unit");
        assert!(title.starts_with(char::is_uppercase), "{title} is a name from a table");
    }
    for title in expected {
        assert!(titles.contains(*title), "{title} is not in {titles:?}");
    }
}

#[test]
fn the_axes_of_a_posterior_have_the_fields_words_with_or_without_a_unit_of_catch() {
    let scenario = "data = { file = 'swordfish.csv', indices.cpue.timing = 'start' }
        estimators.jabba = { model = 'jabba', peels = 1 }
        uncertainty.posterior = { estimator = 'jabba', method = 'mcmc', replicates = 800 }";
    let desk = Desk::new();
    let run = desk.run(scenario, &["data.unit=kt"]);
    check(
        &run,
        &[
            "Carrying capacity K (kt)",
            "Intrinsic growth rate r (per year)",
            "Catchability q (index per unit of stock)",
        ],
    );
    assert!(run.text("report.html").contains(">Catchability q, cpue<"));
    check(&desk.run(scenario, &[]), &["Carrying capacity K (unit of the catch data)"]);
}

#[test]
fn the_axes_of_the_shipped_scenarios_have_units() {
    for (name, expected) in [
        ("groundfish", "Fully selected F (per year)"),
        ("groundfish-cohort", "Spawning biomass (kg)"),
        ("hake-effort", "Forecast TAC (1000 t)"),
        ("tiger-prawn", "Effort (catch / index)"),
        ("two-areas", "Mean yearly catch (t)"),
    ] {
        let path = format!("scenarios/{name}.toml");
        let sets: &[&str] =
            if read(repository(&path)).contains("[simulation]") { &["simulation.replicates=8"] } else { &[] };
        check(&Desk::new().run_shipped(&path, sets), &[expected]);
    }
}

#[test]
fn a_metrics_unit_follows_its_variable_and_not_its_name() {
    let more = "[metrics]
        low_catch = { variable = 'catch', below = 9000 }
        yield = { variable = 'catch', statistic = 'quantile', probability = 0.25 }
        rate = { variable = 'f', statistic = 'maximum' }
        [sweep]
        'procedures.hockey.rule.f_target' = [0.4, 1.2]";
    let run = Desk::new().command("sweep", &format!("{BASE}{more}"), &["--set", "data.unit=t"]).succeeded();
    let expected = [
        "Share of years with catch below 9000, 1999 to 2010",
        "25% quantile of catch, 1999 to 2010 (t)",
        "Mean of each replicate's highest F, 1999 to 2010 (per year)",
    ];
    assert!(expected.iter().all(|title| axis_titles(&run).contains(*title)), "{:?}", axis_titles(&run));
}

#[test]
fn a_replay_draws_no_length_composition_as_a_yearly_series() {
    let desk = Desk::new();
    let run = desk.run_shipped("scenarios/two-areas.toml", &["simulation.replicates=2"]);
    let replay =
        ["replay", run.out.to_str().unwrap(), "--replicate", "1", "--procedure", "rfb", "--out", "replay"];
    desk.mse(&replay).succeeded();
    let page = read(desk.path("replay/report.html"));
    assert!(page.contains("observed landings_mean.") && !page.contains("observed landings."));
}

#[test]
fn a_metric_has_the_unit_of_its_variable_whatever_its_caption() {
    let metrics = "[metrics]
ratio = { variable = 'b_ratio', caption = 'Mean biomass, relative to B_MSY' }
stock = { variable = 'biomass', caption = 'The stock' }
given = { variable = 'catch', caption = 'Yield (tonnes)' }
";
    let limits = ["ratio", "stock", "given", "p_green", "p_collapse", "p_closed", "p_limit_ever"]
        .map(|metric| format!("objectives.{metric}={{ metric = '{metric}', at_least = 0 }}"));
    let sets: Vec<&str> = limits.iter().map(String::as_str).chain(["data.unit=t"]).collect();
    let steady = "[procedures.steady]\nrule = { kind = 'constant-catch', catch = 9000 }\n";
    let run = Desk::new().run(&format!("{BASE}{steady}{metrics}"), &sets);
    let titles = axis_titles(&run);
    for title in ["Mean biomass, relative to B_MSY", "The stock (t)", "Yield (tonnes)"] {
        assert!(titles.contains(title), "{title} is not in {titles:?}");
    }
    assert!(run.text("report.html").contains("no room for a panel of p_limit_ever"));
}

//! Drafts and runs published data sets. `README.md` in this folder says where each is published.

#[path = "../cli/reader.rs"]
mod reader;
#[allow(dead_code, reason = "these tests use only a part of it")]
#[path = "../cli/support.rs"]
mod support;

mod ices;
mod imports;
mod manual;
mod state_space;

use support::*;

const NEEDS_DATA: &str = "link or copy the published files to tests/public/data";

fn data(path: &str) -> String {
    let path = repository("tests/public/data").join(path);
    assert!(path.exists(), "{}: {NEEDS_DATA}", path.display());
    path.to_str().unwrap().to_owned()
}

/// Drafts a scenario from untouched files, and runs it to a report with few replicates.
#[track_caller]
fn report(path: &str, options: &[&str]) -> Run {
    let desk = Desk::new();
    desk.mse(&[&["init", &data(path), "--out", "stock.toml"], options].concat()).succeeded();
    let run =
        desk.try_file("stock.toml".as_ref(), &few_replicates(&read(desk.path("stock.toml")))).succeeded();
    assert!(run.text("report.html").contains("<svg"));
    run.is_finite();
    run
}

fn assumes(run: &Run, key: &str) -> bool {
    !run.rows("warnings", &format!("subject=assumptions.{key}")).is_empty()
}

#[test]
#[ignore = "needs the published files"]
fn every_table_of_catch_and_indices_reaches_a_report() {
    let with_errors =
        ["jabba-bigeye", "jabba-swoss3", "south-atlantic-swordfish", "openmse-data/Data_ORH7A.csv"];
    for path in with_errors {
        assert!(assumes(&report(path, &[]), "indices_extra_se"), "{path}");
    }
    let others = [
        "jabba-swoiotc",
        "openmse-data/GulfMenhaden_Data.csv",
        "taf-rjm",
        "ices-category-3/plaice_2024.csv",
        "spict-fits/lobster/data.csv",
        "spict-fits/albacore-two-indices/data.csv",
    ];
    others.into_iter().for_each(|path| drop(report(path, &[])));
    Desk::new().mse(&["init", &data("cmsy")]).refused(&["--where Stock="]);
    assert!(report("cmsy", &["--where", "Stock=ple-nsea"]).estimate("msy") > 0.0);
}

#[test]
#[ignore = "needs the published files"]
fn the_abalone_draft_is_near_haddons_fit() {
    close(report("abalone", &[]).estimate("msy"), 888.9, 0.05);
}

#[test]
#[ignore = "needs the published files"]
fn the_aspic_draft_finds_the_optimum_of_aspics_own_objective() {
    close(report("bigeye-aspic", &[]).estimate("msy"), 70_940.0, 1e-3);
}

#[test]
#[ignore = "needs the published files"]
fn no_stock_with_ages_loses_its_biology() {
    let stocks = [
        "north-sea-cod",
        "sam-bluewhiting",
        "sam-mack",
        "sam-neahad",
        "sam-nsher",
        "taf-cod347d",
        "flr-her-irlw",
        "wham-taf",
    ];
    for path in stocks {
        let run = report(path, &[]);
        for key in ["natural_mortality", "weight_at_age", "maturity"] {
            assert!(!assumes(&run, &format!("biology_{key}")), "{path}: {key}");
        }
        assert_eq!(assumes(&run, "biology_spawning_time"), path == "wham-taf", "{path}");
    }
    assert!(!report("flr-ple4", &[]).rows("estimates", "quantity=discards year=2008").is_empty());
}

#[test]
#[ignore = "needs the published files"]
fn the_landings_and_discards_of_cod_are_those_that_ices_computed() {
    let (run, published) = (report("taf-cod347d", &[]), table_at(data("taf-cod347d/catch_sop.csv").as_ref()));
    // The catch has its own table of weights, which is rounded, while ICES adds up the two parts.
    for (quantity, column, tolerance) in
        [("landings", "Landings", 1e-6), ("discards", "Discards", 1e-6), ("catch", "Catch", 2e-3)]
    {
        let expected: Vec<f64> = published.iter().map(|row| row.number(column)).collect();
        all_close(&run.column("estimates", &format!("quantity={quantity}"), "value"), &expected, tolerance);
    }
}

#[test]
#[ignore = "needs the published files"]
fn pooling_the_full_tables_of_cod_gives_the_pooled_tables_of_ices() {
    let folder = data("taf-cod347d");
    let fit = |suffix: &str, sets: &[&str]| {
        let scenario = format!(
            "[data]
            catch_at_age.file = '{folder}/catage{suffix}.csv'
            biology.weight_at_age.file = '{folder}/wstock{suffix}.csv'
            biology.catch_weight_at_age.file = '{folder}/wcatch{suffix}.csv'
            biology.maturity.file = '{folder}/maturity{suffix}.csv'
            biology.natural_mortality.file = '{folder}/natmort.csv'
            [estimators.vpa]
            model = 'vpa'
            terminal_f = 0.4"
        );
        Desk::new().run(&scenario, sets).column("estimates", "quantity=spawning_biomass", "value")
    };
    all_close(&fit("_full", &["data.ages=[1, 6]"]), &fit("", &[]), 1e-6);
}

#[test]
#[ignore = "needs the published files"]
fn the_spawning_biomass_of_cod_and_herring_is_near_that_of_sam() {
    for (path, fit) in [("north-sea-cod", "nscod-published"), ("sam-nsher", "nsher-published")] {
        let (run, sam) = (report(path, &[]), table_at(data(&format!("sam-fits/{fit}/summary.csv")).as_ref()));
        let ratio = |row: &Row| {
            let ours = run.column(
                "estimates",
                &format!("quantity=spawning_biomass year={}", row.text("year")),
                "value",
            );
            ours.first().map(|ours| ours / row.number("SSB"))
        };
        // A VPA takes the catches as exact and SAM does not, so single years differ by more than the median.
        let mut ratios: Vec<f64> = sam.iter().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        close(ratios[ratios.len() / 2], 1.0, 0.15);
    }
}

//! Fleets, areas, seasons and sexes that a scenario declares, and the controls on them.

use crate::support::*;

const STOCK: &str = "data.file = 'catches.csv'
simulation = { replicates = 1, years = 6 }
output.report = false
procedures.p.rule = { kind = 'constant-catch', catch = 300 }
[operating_models.stock]
model = 'age'
ages = [1, 6]
natural_mortality = 0.3
weight_at_age = [1, 2, 3, 4, 5, 6]
maturity = [0, 0.5, 1, 1, 1, 1]
recruitment = { kind = 'beverton-holt', r0 = 1000, steepness = 0.7 }
";

const ONE_FLEET: &str = "selectivity = [0.2, 0.6, 1, 1, 1, 1]\n";

const TWO_AREAS: &str = "seasons = 2
discard_mortality = 0.25
length_at_age = [20, 30, 38, 44, 48, 50]
areas.north = { recruitment_share = 3, movement.south = 0.2 }
areas.south = { recruitment_share = 1, movement.north = 0.05 }
fleets.net = { area = 'north', effort = 2, seasons = [3, 1], selectivity = [1, 1, 0.5, 0.2, 0.1, 0.1] }
fleets.line = { area = 'south', effort = 1, selectivity = [0, 0.3, 1, 1, 1, 1], retention = [0, 0.5, 1, 1, 1, 1] }
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("catches.csv", "year,catch\n2000,200\n2001,250\n");
    desk
}

fn run(parts: &str, sets: &[&str]) -> Run {
    desk().run(&format!("{STOCK}{parts}"), sets)
}

fn controlled(control: &str, sets: &[&str]) -> Run {
    run(TWO_AREAS, &[&[&*format!("procedures.p.controls.c={{{control}}}")], sets].concat())
}

fn of_fleet(run: &Run, fleet: &str, column: &str) -> Vec<f64> {
    run.column("fleets", &format!("fleet={fleet}"), column)
}

#[test]
fn identical_parts_add_up_to_the_simple_stock() {
    let simple = run(ONE_FLEET, &[]);
    let fleet = |name: &str, area: &str, division: &str| {
        format!("fleets.{name} = {{ area = '{area}', {division} = 1, {} }}\n", ONE_FLEET.trim())
    };
    let areas = "areas.a = { recruitment_share = 1, movement.b = 0.3 }\nareas.b = { recruitment_share = 1, movement.a = 0.3 }\n";
    let cases = [
        (format!("{ONE_FLEET}seasons = 4"), 1.0, 1.0),
        (format!("{ONE_FLEET}males = {{ share = 0.4 }}"), 0.6, 1.0),
        (format!("{areas}{}{}", fleet("x", "a", "effort"), fleet("y", "b", "effort")), 1.0, 2.0),
        (format!("seasons = 3\n{areas}{}{}", fleet("x", "a", "share"), fleet("y", "b", "share")), 1.0, 2.0),
    ];
    for (parts, biomass, f) in cases {
        let divided = run(&parts, &[]);
        for (column, factor) in [("biomass", biomass), ("f", f), ("b_ratio", 1.0), ("f_ratio", 1.0)] {
            let expected: Vec<f64> =
                simple.column("trajectories", "", column).iter().map(|value| value * factor).collect();
            all_close(&divided.column("trajectories", "", column), &expected, 1e-7);
        }
    }
}

#[test]
fn fishing_at_f_msy_settles_at_msy() {
    let sets = [
        "procedures.p={estimator='perfect', rule={kind='constant-f', f=1}}",
        "simulation.years=200",
        "operating_models.stock.spawning_time=0.7",
        "operating_models.stock.males.natural_mortality=0.4",
    ];
    for (parts, ages) in [(TWO_AREAS.to_owned(), "[1, 6]"), (TWO_AREAS.replace("effort", "share"), "[0, 5]")]
    {
        let run = run(&parts, &[&sets[..], &[&*format!("operating_models.stock.ages={ages}")]].concat());
        let last = run.row("trajectories", "year=2201");
        close(last.number("b_ratio"), 1.0, 1e-7);
        close(last.number("catch"), run.row("reference_points", "").number("msy"), 1e-7);
    }
}

#[test]
fn an_allocation_holds_however_hard_the_stock_is_fished() {
    for tac in [10.0, 300.0, 1500.0] {
        let run = controlled(
            "kind='allocation', fleet='line', value=0.7",
            &[&format!("procedures.p.rule.catch={tac}"), "simulation.years=2"],
        );
        all_close(&of_fleet(&run, "line", "catch"), &[0.7 * tac; 2], 1e-9);
        all_close(&of_fleet(&run, "net", "catch"), &[0.3 * tac; 2], 1e-9);
        close(run.value("performance", "metric=mean_catch.net"), 0.3 * tac, 1e-9);
    }
    let run = controlled("kind='allocation', fleet='net', value=1", &["procedures.p.rule.catch=1e5"]);
    assert_eq!((of_fleet(&run, "net", "f")[0], of_fleet(&run, "line", "f")[0]), (3.0, 0.0));
}

#[test]
fn a_closure_moves_the_catch_to_what_is_open() {
    let closed = controlled("kind='closure', area='north', value='year >= 2004'", &[]);
    assert_eq!(closed.column("controls", "control=c", "value"), [0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
    assert_eq!(of_fleet(&closed, "net", "catch")[2..], [0.0; 4]);
    all_close(&of_fleet(&closed, "line", "catch")[2..], &[300.0; 4], 1e-9);
    // The net fleet has three quarters of its effort in the first season.
    let seasonal = controlled("kind='closure', fleet='net', season=1", &[]);
    close(of_fleet(&seasonal, "net", "f")[0] / of_fleet(&seasonal, "line", "f")[0], 2.0 * 0.25, 1e-9);
    assert_eq!(controlled("kind='closure'", &[]).column("trajectories", "", "catch"), [0.0; 6]);
}

#[test]
fn effort_is_a_multiple_of_that_in_the_last_recorded_year() {
    let production = "data.file = 'catches.csv'\nsimulation = { replicates = 1, years = 3 }\noperating_models.stock = { model = 'production', r = 0.4, k = 2000 }";
    let sets = ["procedures.p.rule={kind='no-tac'}", "procedures.p.controls.c={kind='effort', value=0.5}"];
    let pooled = desk().run(production, &sets);
    all_close(&pooled.column("trajectories", "", "f"), &[0.5 * 250.0 / 1800.0; 3], 1e-12);
    assert_eq!(pooled.row("trajectories", "year=2002").text("tac"), "");

    desk().try_run(production, &sets[..1]).refused(&["nothing limits the fishery"]);
    // This run takes the last recorded catch as its first TAC, and so has that year's effort.
    let shorter = desk();
    shorter.write("catches.csv", "year,catch\n2000,200\n");
    let last = shorter.run(&format!("{STOCK}{TWO_AREAS}"), &["procedures.p.rule.catch=250"]);
    let [net, line] = ["net", "line"].map(|fleet| of_fleet(&last, fleet, "f")[0]);
    let limited = controlled("kind='effort', fleet='net', value=0.5", &sets[..1]);
    all_close(&of_fleet(&limited, "net", "f"), &[0.5 * net; 6], 1e-9);
    all_close(&of_fleet(&limited, "line", "f"), &[line; 6], 1e-9);
    let with_tac = controlled("kind='effort', fleet='net', value=0.5", &[]);
    all_close(&of_fleet(&with_tac, "net", "f"), &[0.5 * net; 6], 1e-9);
    all_close(&with_tac.column("trajectories", "", "catch"), &[300.0; 6], 1e-9);
}

#[test]
fn a_minimum_length_acts_as_the_retention_that_it_implies() {
    let parts = format!(
        "{ONE_FLEET}discard_mortality = 0.25\nlength_at_age = [20, 30, 40, 50, 60, 70]\nlength_cv = 0.01\n"
    );
    let no_history =
        STOCK.replace("data.file = 'catches.csv'\n", "").replace("years = 6", "years = 6, first_year = 2000");
    let limited = desk()
        .run(&format!("{no_history}{parts}"), &["procedures.p.controls.c={kind='minimum-length', value=35}"]);
    let fleet = format!(
        "fleets.fishery = {{ effort = 1, retention = [0, 0, 1, 1, 1, 1], discard_mortality = 0.25, {} }}",
        ONE_FLEET.trim()
    );
    let retaining = desk().run(&format!("{no_history}{fleet}"), &[]);
    for column in ["landings", "f"] {
        all_close(&of_fleet(&limited, "fishery", column), &of_fleet(&retaining, "fishery", column), 1e-9);
    }
    assert!(of_fleet(&limited, "fishery", "landings")[0] < 299.0);
}

#[test]
fn banking_and_borrowing_settle_in_the_next_year() {
    let catches = |control| controlled(control, &[]).column("trajectories", "", "catch");
    all_close(
        &catches("kind='banking', value=0.1, alternate=true"),
        &[270.0, 360.0, 240.0, 360.0, 240.0, 360.0],
        1e-9,
    );
    all_close(
        &catches("kind='banking', value='if(year == 2003, -0.2, 0)'"),
        &[300.0, 360.0, 240.0, 300.0, 300.0, 300.0],
        1e-9,
    );
}

#[test]
fn a_library_rule_sets_a_control_by_its_name() {
    let desk = desk();
    let rule = "kind = 'library', name = 'mine' }\nprocedures.p.controls.share = { kind = 'allocation', fleet = 'net', value = 0.5";
    desk.write(
        "scenario.toml",
        format!("{STOCK}{TWO_AREAS}").replace("kind = 'constant-catch', catch = 300", rule),
    );
    let run = |name: &'static str| {
        let rule = move |request: &mse::Request| {
            let mut answer = mse::Answer::from(300.0);
            answer.controls.extend((request.year == 2004).then(|| (name.to_owned(), 0.2)));
            Ok(answer)
        };
        mse::Scenario::load(desk.path("scenario.toml"))
            .unwrap()
            .with_rule("mine", rule)
            .run(desk.path("out"), &Default::default())
    };
    run("share").unwrap();
    let rows = table_at(&desk.path("out/fleets.csv"));
    let catches: Vec<f64> =
        rows.iter().filter(|row| row.text("fleet") == "net").map(|row| row.number("catch")).collect();
    all_close(&catches, &[150.0, 150.0, 60.0, 60.0, 60.0, 60.0], 1e-9);
    assert!(run("shear").err().unwrap().to_string().contains("unknown control `shear`"));
}

#[test]
fn a_control_or_a_part_that_cannot_apply_is_refused() {
    let cases = [
        (TWO_AREAS, "procedures.p.controls.c={kind='closure', area='nort'}", "did you mean `north`"),
        (TWO_AREAS, "procedures.p.controls.c={kind='closure', season=3}", "no season 3"),
        (
            TWO_AREAS,
            "procedures.p.controls.c={kind='closure', area='north', fleet='line'}",
            "no such fleet fishes",
        ),
        (
            TWO_AREAS,
            "procedures.p.controls={a={kind='allocation', fleet='net', value=0.6}, b={kind='allocation', fleet='line', value=0.6}}",
            "more than the TAC",
        ),
        (ONE_FLEET, "procedures.p.controls.c={kind='minimum-length', value=30}", "`length_at_age`"),
        (TWO_AREAS, "operating_models.stock.areas.north.movement.south=1.2", "more than all the fish"),
        (TWO_AREAS, "operating_models.stock.fleets.line.share=1", "mix `share` and `effort`"),
        (TWO_AREAS, "metrics.m={variable='biomass', fleet='net'}", "measured by fleet"),
    ];
    for (parts, set, cause) in cases {
        desk().try_run(&format!("{STOCK}{parts}"), &[set]).refused(&[cause]);
    }
}

#[test]
fn the_example_has_the_same_bytes_on_any_threads_shards_and_vector_width() {
    let (desk, scenario) = (Desk::new(), repository("scenarios/two-areas.toml"));
    let run = |replicates: &str, options: &[&str]| {
        desk.mse(
            &[
                &["run", scenario.to_str().unwrap(), "--set", "simulation.years=8", "--set", replicates],
                options,
            ]
            .concat(),
        )
        .succeeded()
    };
    let (forty, few) = ("simulation.replicates=40", "simulation.replicates=3");
    let first = run(forty, &["--out", "a", "--threads", "1"]);
    assert!(run(forty, &["--out", "b", "--threads", "3", "--simd", "baseline"]).files() == first.files());
    run(forty, &["--out", "s1", "--shard", "1/2", "--simd", "avx2"]);
    run(forty, &["--out", "s2", "--shard", "2/2"]);
    assert!(desk.mse(&["merge", "s1", "s2", "--out", "merged"]).succeeded().files() == first.files());
    // A replicate's results do not depend on the others in its batch.
    let fewer = run(few, &["--out", "c"]);
    for table in ["trajectories.csv", "fleets.csv", "controls.csv", "observations.csv"] {
        assert!(first.text(table).starts_with(&fewer.text(table)), "{table}");
    }
    desk.mse(&["replay", "a", "--replicate", "20", "--procedure", "effort_limit", "--out", "replayed"])
        .succeeded()
        .is_finite();
}

#[test]
fn under_limits_the_cap_applies_to_the_whole_fishery() {
    let large = ["procedures.p.rule.catch=1e6"];
    for control in ["kind='allocation', fleet='line', value=0.5", "kind='effort', fleet='net', value=1"] {
        close(controlled(control, &large).row("trajectories", "year=2002").number("f"), 3.0, 1e-6);
    }
    let small_line = ["operating_models.stock.fleets.line.effort=0.001"];
    let [limited, closed] = ["kind='effort', fleet='net', value=0", "kind='closure', fleet='net'"]
        .map(|control| controlled(control, &small_line));
    all_close(&of_fleet(&limited, "line", "catch"), &of_fleet(&closed, "line", "catch"), 1e-8);
}

#[test]
fn a_control_without_effect_leaves_the_index_unchanged() {
    let parts = TWO_AREAS.replace("effort =", "share =") + "q.index = 1\n";
    let index = |control: &[&str]| {
        run(&parts, &[&["data.indices.index.recorded=false"], control].concat()).column(
            "observations",
            "series=index",
            "expected",
        )
    };
    all_close(&index(&["procedures.p.controls.c={kind='closure', fleet='net', value=0}"]), &index(&[]), 1e-8);
}

#[test]
fn effort_is_refused_after_a_year_without_catch() {
    let desk = desk();
    desk.write("catches.csv", "year,catch\n2000,200\n2001,250\n2002,0\n");
    let (scenario, control) =
        (format!("{STOCK}{ONE_FLEET}"), "procedures.p.controls.e={kind='effort', value=1}");
    for sets in [&[control][..], &[control, "data.conditioning_year=2001"]] {
        desk.try_run(&scenario, sets).refused(&["an effort limit", "nothing was caught"]);
    }
    desk.run(&scenario, &[control, "data.years=[2000, 2001]"]);
}

#[test]
fn effort_refers_to_the_last_catch_and_a_partial_closure_loses_its_share() {
    let sets = [
        "data.conditioning_year=2000",
        "procedures.p={rule={kind='no-tac'}, controls={e={kind='effort', value=1}, c={kind='closure', value=0.75}}}",
    ];
    let production =
        STOCK[..STOCK.find("model =").unwrap()].to_owned() + "model = 'production'\nr = 0.4\nk = 4000\n";
    for scenario in [format!("{STOCK}{ONE_FLEET}"), production] {
        let f = desk().run(&scenario, &sets).column("trajectories", "", "f");
        close(f[1], 0.25 * f[0], 1e-8);
    }
}

#[test]
fn a_minimum_length_in_the_wrong_unit_is_refused() {
    let control = ["procedures.p.controls.c={kind='minimum-length', value=420}"];
    desk().try_run(&format!("{STOCK}{TWO_AREAS}"), &control).refused(&["longest fish"]);
}

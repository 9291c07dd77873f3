//! From a user's files to a scenario that runs.

use crate::files::{aspic, flstock};
use crate::support::*;

const SMALL: [&str; 2] = ["simulation.replicates=16", "uncertainty.bootstrap.replicates=32"];

fn drafted(desk: &Desk, files: &[&str]) -> toml::Table {
    desk.mse(&[&["init", "--out", "stock.toml"], files].concat()).succeeded();
    let text = read(desk.path("stock.toml"));
    assert!(text.starts_with("#:schema scenario.schema.json\n") && text.lines().count() < 90, "{text}");
    assert!(read(desk.path("scenario.schema.json")) == read(repository("schemas/scenario.schema.json")));
    text.parse::<toml::Table>().unwrap()["data"].as_table().unwrap().clone()
}

fn has_a_report(desk: &Desk, sets: &[&str]) {
    assert!(desk.try_file("stock.toml".as_ref(), sets).succeeded().text("report.html").contains("<svg"));
}

#[test]
fn each_kind_of_file_gets_a_scenario_that_runs() {
    for (file, sets) in [
        ("swordfish.csv", &SMALL[..]),
        ("yellowfin.csv", &SMALL),
        ("tiger-prawn.csv", &SMALL),
        ("aspic.inp", &SMALL),
        ("groundfish-catch-at-age.csv", &[]),
        ("flr.csv", &[]),
    ] {
        let desk = Desk::new();
        desk.write("aspic.inp", aspic());
        desk.write("flr.csv", flstock());
        drafted(&desk, &[file]);
        has_a_report(&desk, sets);
    }
}

#[test]
fn columns_are_known_by_their_names_and_the_rest_are_not_used() {
    let desk = Desk::new();
    let rows = table_at(&desk.path("swordfish.csv"));
    let line = |row: &Row| {
        let cpue = if row.text("cpue").is_empty() { "-99" } else { row.text("cpue") };
        format!("{};{};{};0,2;18,5\n", row.text("year"), row.text("catch"), cpue.replace('.', ","))
    };
    desk.write(
        "my \"stock\".csv",
        format!("Año;Total catch (t);=CPUE <kg>;SE;SST\n{}", rows.iter().map(line).collect::<String>()),
    );
    let expected = "file = 'my \"stock\".csv'\ncatch_column = 'Total catch (t)'\nmissing = [-99]\n\
                    indices.cpue_kg = { column = '=CPUE <kg>', se = 'SE', extra_se = 0.2 }";
    assert_eq!(drafted(&desk, &["my \"stock\".csv"]), expected.parse().unwrap());
    let roles = desk.mse(&["init", "my \"stock\".csv", "--out", "stock.toml"]).succeeded().stdout;
    assert!(roles.lines().any(|line| line.contains("SST") && line.ends_with("not used")), "{roles}");
    has_a_report(&desk, &SMALL);
}

#[test]
fn separate_files_of_catch_indices_and_errors_are_joined_on_year() {
    let desk = Desk::new();
    let rows = table_at(&desk.path("swordfish.csv"));
    let table = |header: &str, cells: &dyn Fn(&Row) -> String| {
        format!(
            "Year,{header}\n{}",
            rows.iter().rev().map(|row| format!("{},{}\n", row.text("year"), cells(row))).collect::<String>()
        )
    };
    desk.write("in/se.csv", table("Old,New", &|_| "0.3,0.2".into()));
    desk.write("in/total.csv", table("Catch", &|row| row.text("catch").into()));
    let split = |row: &Row| {
        if row.number("year") < 1985.0 {
            format!("{},", row.text("cpue"))
        } else {
            format!(",{}", row.text("cpue"))
        }
    };
    desk.write("in/cpue.csv", table("Old,New", &split));
    let expected = "file = 'in/total.csv'\n\
                    indices.old = { file = 'in/cpue.csv', se_file = 'in/se.csv', extra_se = 0.2, projected = false }\n\
                    indices.new = { file = 'in/cpue.csv', se_file = 'in/se.csv', extra_se = 0.2 }";
    assert_eq!(drafted(&desk, &["in"]), expected.parse().unwrap());
    has_a_report(&desk, &SMALL);
}

#[test]
fn the_catches_of_an_index_from_flr_are_not_the_stocks() {
    let desk = Desk::new();
    desk.write("stock.csv", flstock());
    desk.write("trawl.csv", flstock().replace("\"stock.wt\"", "\"index\""));
    let data = drafted(&desk, &["stock.csv", "trawl.csv"]);
    assert_eq!(
        [&data["catch_at_age"]["file"], &data["surveys"]["trawl"]["file"]].map(|file| file.as_str()),
        [Some("stock.csv"), Some("trawl.csv")]
    );
}

#[test]
fn nothing_is_replaced_and_a_table_that_will_not_do_says_why() {
    let desk = Desk::new();
    desk.write("swordfish.toml", "# mine");
    desk.mse(&["init", "swordfish.csv"]).refused(&["swordfish.toml", "already there"]);
    desk.mse(&["init", "--example", "swordfish"]).refused(&["already there"]);
    assert_eq!(read(desk.path("swordfish.toml")), "# mine");
    for (table, cause) in [
        ("year,catch\n2000,5\n2001,6", "index of abundance"),
        ("Year,Catch,,Yr,CPUE\n2000,5,,2001,1\n2001,6,,2002,2\n2002,6,,2003,2", "two different years"),
        ("year,gear,unit,catch\n2000,A,t,5\n2000,B,kg,6", "several units"),
    ] {
        let desk = Desk::new();
        desk.write("table.csv", table);
        desk.mse(&["init", "table.csv"]).refused(&[cause]);
    }
    desk.edit("yellowfin.csv", "1935,", "1934,");
    desk.mse(&["init", "yellowfin.csv"]).refused(&["yellowfin.toml is written", "1934 is repeated"]);
}

#[test]
fn every_shipped_scenario_is_an_example_with_all_its_files() {
    for file in std::fs::read_dir(repository("scenarios"))
        .unwrap()
        .map(|file| file.unwrap().path())
        .filter(|path| path.is_file())
    {
        let (desk, name) = (Desk::new(), file.file_stem().unwrap().to_str().unwrap());
        desk.mse(&["init", "--example", name, "--out", "empty"]).succeeded();
        let written = desk.path(&format!("empty/{name}.toml"));
        assert_eq!(read(&written).parse::<toml::Table>(), read(&file).parse());
        desk.mse(&["check", written.to_str().unwrap()]).succeeded();
    }
}

#[test]
fn every_command_has_an_example_in_its_help_and_is_completed() {
    let desk = Desk::new();
    let (help, script) =
        (desk.mse(&["--help"]).stdout, desk.mse(&["completions", "bash"]).succeeded().stdout);
    let commands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = commands.filter(|&command| command != "help").collect();
    assert!(commands.contains(&"init"));
    for command in commands {
        assert!(
            desk.mse(&[command, "--help"])
                .stdout
                .split("Example")
                .nth(1)
                .unwrap()
                .contains(&format!("mse {command}"))
        );
        assert!(script.contains(&format!("mse,{command})")));
    }
}

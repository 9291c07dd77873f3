//! `mse init` on tables by year: each layout gives the result of the plain table, or a question.

use crate::files::workbook;
use crate::simulated::draft_and_run;
use crate::support::*;

struct Year {
    year: u32,
    catch: f64,
    cpue: f64,
}

/// A simulated Schaefer stock with r = 0.4 and K = 10,000, whose catches are multiples of 4.
fn history() -> Vec<Year> {
    let mut biomass = 10_000.0;
    let year = |i: u32| {
        let (catch, start) = (f64::from(if i < 14 { 100 + 120 * i } else { 600 }), biomass);
        biomass += 0.4 * biomass * (1.0 - biomass / 10_000.0) - catch;
        Year {
            year: 1995 + i,
            catch,
            cpue: ((start + biomass) * (1.0 + 0.05 * libm::sin(f64::from(3 * i)))).round(),
        }
    };
    (0..25).map(year).collect()
}

fn table(header: &str, row: impl Fn(&Year) -> String) -> String {
    history().iter().fold(format!("{header}\n"), |text, year| text + &row(year) + "\n")
}

fn plain() -> String {
    with_years(|year| year.to_string())
}

fn with_years(label: impl Fn(u32) -> String) -> String {
    table("year,catch,cpue", |y| format!("{},{},{}", label(y.year), y.catch, y.cpue))
}

fn with_columns(names: &str, cells: impl Fn(&Year) -> String) -> String {
    table(&format!("year,{names},cpue"), |y| format!("{},{},{}", y.year, cells(y), y.cpue))
}

fn catch_file() -> (&'static str, String) {
    ("catch.csv", table("Year,Catch", |y| format!("{},{}", y.year, y.catch)))
}

fn folder(files: &[(&str, String)]) -> Desk {
    let desk = Desk::new();
    files.iter().for_each(|(name, text)| desk.write(&format!("in/{name}"), text));
    desk
}

fn msy(desk: &Desk, options: &[&str]) -> f64 {
    draft_and_run(desk, &[&["in"], options].concat()).estimate("msy")
}

fn plain_msy() -> f64 {
    let msy = msy(&folder(&[("stock.csv", plain())]), &[]);
    close(msy, 1000.0, 0.03);
    msy
}

fn indices(desk: &Desk) -> toml::Table {
    read(desk.path("stock.toml")).parse::<toml::Table>().unwrap()["data"]["indices"]
        .as_table()
        .unwrap()
        .clone()
}

fn across(name: &str, value: fn(&Year) -> f64) -> String {
    history().iter().fold(name.to_owned(), |text, year| format!("{text},{}", value(year))) + "\n"
}

#[test]
fn every_layout_with_one_meaning_gives_the_result_of_the_plain_table() {
    let rows_across = |index: &str| {
        across("Year", |y| y.year.into()) + &across("Catch", |y| y.catch) + &across(index, |y| y.cpue)
    };
    let layouts = [
        with_years(|year| format!("{year}/{:02}", (year + 1) % 100)),
        with_years(|year| format!("{year}-01-01")),
        with_years(|year| format!("\"{},{:03}\"", year / 1000, year % 1000)),
        plain().replace("2019,", "2019 (prelim.),"),
        plain().replace("2019,", "2019*,") + "* provisional\n",
        plain() + "Total,20000,\n",
        plain() + "2020,,\n2021,,\n",
        plain() + "2020,,8000\n",
        plain().replace("year,", "Yr,"),
        table("time,catch,index", |y| format!("{0},{1},\n{0}.5,,{2}", y.year, y.catch, y.cpue)),
        table("year,quarter,catch,cpue", |y| {
            format!("{0},1,{1},{2}\n{0},2,{1},", y.year, y.catch / 2.0, y.cpue)
        }),
        table("year,gear,catch,cpue", |y| {
            format!("{0},a,{1},\n{0},b,{1},\n{0},All gears,{2},{3}", y.year, y.catch / 2.0, y.catch, y.cpue)
        }),
        rows_across("cpue").replacen(",1995,1996,", ",X1995,X1996,", 1),
        rows_across("cpue"),
        format!("Name,Simulated\nUnits,t\n{}", rows_across("Abundance index")),
        with_columns("catch_trawl,catch_longline", |y| format!("{},{}", y.catch / 4.0, y.catch * 0.75)),
        with_columns("trawl,longline,total", |y| format!("{},{},{}", y.catch / 4.0, y.catch * 0.75, y.catch)),
        with_columns("Total landings,Discards,Catch", |y| {
            format!("{},{},{}", y.catch * 0.75, y.catch / 4.0, y.catch)
        }),
        with_columns("landings,discards,total", |y| {
            format!("{},{},{}", y.catch * 0.75, y.catch / 4.0, y.catch)
        }),
        with_columns("catch,price per kg,harvest rate", |y| {
            format!("{},{},{}", y.catch, y.year % 7 + 1, y.catch / y.cpue)
        }),
        with_columns("catch,se", |y| format!("{},{}", y.catch, y.cpue / 5.0)),
        table("year,fleet,catch,cpue", |y| {
            format!("{0},trawl,{1},{2}\n{0},line,{1},", y.year, y.catch / 2.0, y.cpue)
        }),
        table("year,variable,value", |y| format!("{0},catch,{1}\n{0},cpue,{2}", y.year, y.catch, y.cpue)),
        table("age,year,unit,season,area,iter,data,qname", |y| {
            format!("all,{0},u,all,u,1,{1},catch\nall,{0},u,all,u,1,{2},index", y.year, y.catch, y.cpue)
        }),
    ];
    let expected = plain_msy();
    for layout in layouts {
        let found = msy(&folder(&[("stock.csv", layout.clone())]), &[]);
        assert!((found / expected - 1.0).abs() < 1e-5, "{found} from {layout}");
    }
}

#[test]
fn an_ambiguous_table_is_refused_with_the_option_that_settles_it() {
    let two_stocks =
        table("Stock,yr,ct,bt", |y| format!("A,{0},{1},{2}\nB,{0},5,NA", y.year, y.catch, y.cpue));
    let cases = [
        (two_stocks, "--where Stock=A", ["--where", "Stock=A"]),
        (
            with_columns("catch_reported,catch_estimated", |y| format!("5,{}", y.catch)),
            "--role stock.csv:catch_estimated=catch",
            ["--role", "catch_estimated=catch"],
        ),
        (
            with_columns("catch_a,catch_b", |y| format!("{},{}", y.catch.min(900.0), y.catch)),
            "--role stock.csv:catch_b=catch",
            ["--role", "catch_b=catch"],
        ),
        (plain().replace("cpue", "LL"), "--role stock.csv:LL=index", ["--role", "stock.csv:LL=index"]),
        (
            plain().replace("year,catch,cpue\n", ""),
            "data.header",
            ["--set", "data.header=['year','catch','cpue']"],
        ),
        (
            plain().replace("1995,100,", "1995,<101,"),
            "data.substitutes",
            ["--set", "data.substitutes={'<101'=100}"],
        ),
        (
            table("year,catch,cpue,se", |y| format!("{},{},{},0.2", y.year, y.catch, y.cpue / 1e4)),
            "--role stock.csv:se=se-natural",
            ["--role", "se=se-log"],
        ),
    ];
    let expected = plain_msy();
    for (text, fix, option) in cases {
        let desk = folder(&[("stock.csv", text)]);
        desk.mse(&["init", "in/stock.csv", "--out", "refused.toml"]).refused(&[fix]);
        close(msy(&desk, &option), expected, 1e-5);
    }
    folder(&[("stock.csv", plain())])
        .mse(&["init", "in", "--role", "nothing=index"])
        .refused(&["no file or column `nothing`"]);
}

#[test]
fn each_survey_keeps_its_own_errors() {
    let survey = |scale: f64| table("Year,Index,Sigma", |y| format!("{},{},0.15", y.year, y.cpue * scale));
    let desk =
        folder(&[catch_file(), ("survey_autumn.csv", survey(1e-4)), ("survey_spring.csv", survey(2e-4))]);
    close(msy(&desk, &[]), 1000.0, 0.03);
    let entry = |name: &str| {
        format!(
            "survey_{name} = {{ file = 'in/survey_{name}.csv', column = 'Index', se = 'Sigma', extra_se = 0.2 }}\n"
        )
    };
    assert_eq!(indices(&desk), (entry("autumn") + &entry("spring")).parse().unwrap());
}

#[test]
fn stacked_indices_are_told_apart_by_their_names_or_codes() {
    for (header, [early, late], names) in [
        ("year,seas,index,value", ["early", "late"], ["early", "late"]),
        ("year,seas,index,obs", ["1", "2"], ["index_1", "index_2"]),
    ] {
        let row = |y: &Year| {
            if y.year < 2007 {
                format!("{},7,{early},{}", y.year, y.cpue)
            } else {
                format!("{},7,{late},{}", y.year, y.cpue / 100.0)
            }
        };
        let desk = folder(&[catch_file(), ("cpue.csv", table(header, row))]);
        let run = draft_and_run(&desk, &["in"]);
        assert_eq!(indices(&desk).keys().collect::<Vec<_>>(), names);
        let [early_q, late_q] = names.map(|name| run.estimate(&format!("q series={name}")));
        close(early_q / late_q, 100.0, 0.1);
    }
}

#[test]
fn jabbas_files_are_matched_by_position() {
    let expected = plain_msy();
    let catches = [
        table("Yr,Total", |y| format!("{},{}", y.year, y.catch)),
        table("Year,LL,PS", |y| format!("{},{1},{1}", y.year, y.catch / 2.0)),
    ];
    for catch in catches {
        let cpue = table("Year,LL", |y| format!("{},{}", y.year, y.cpue));
        let desk = folder(&[
            ("catchSWO.csv", catch),
            ("cpueSWO.csv", cpue),
            ("seSWO.csv", table("Year,Joint", |y| format!("{},0.3", y.year))),
        ]);
        close(msy(&desk, &[]), expected, 1e-5);
        assert_eq!(indices(&desk)["ll"]["se"].as_str(), Some("Joint"));
    }
}

#[test]
fn a_zero_in_an_index_is_left_out_only_with_its_key() {
    let zero = plain().replace(&format!(",{}\n", history()[3].cpue), ",0\n");
    let desk = folder(&[("stock.csv", zero)]);
    desk.try_run(FIT, &["data.file=in/stock.csv"]).refused(&["skip_zeros"]);
    assert_eq!(draft_and_run(&desk, &["in"]).rows("residuals", "").len(), 24);
}

#[test]
fn every_sheet_that_holds_a_table_is_read() {
    let cells = |text: String| {
        text.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect::<Vec<Vec<String>>>()
    };
    let cpue = cells(table("year,cpue", |y| format!("{},{}", y.year, y.cpue)));
    let desk = Desk::new();
    desk.write(
        "in/stock.xlsx",
        workbook(&[
            ("Notes", &cells("Simulated data".into())),
            ("Catch", &cells(catch_file().1)),
            ("Index", &cpue),
        ]),
    );
    close(msy(&desk, &[]), plain_msy(), 1e-9);
}

#[test]
fn xls_and_ods_workbooks_give_the_result_of_the_csv_file() {
    let (desk, fit) =
        (Desk::new(), |desk: &Desk, file: &str| desk.try_run(FIT, &[&format!("data.file={file}")]));
    let expected = fit(&desk, "swordfish.csv").succeeded().text("estimates.csv");
    for file in ["swordfish.xls", "swordfish.ods", "swordfish-dates.xlsx"] {
        assert_eq!(fit(&desk, file).succeeded().text("estimates.csv"), expected);
        let bytes = std::fs::read(desk.path(file)).unwrap();
        for position in (0..bytes.len()).step_by(bytes.len() / 40) {
            let mut damaged = bytes.clone();
            damaged[position] ^= 0xa5;
            desk.write(file, damaged);
            let run = fit(&desk, file);
            assert!(
                [Some(0), Some(2)].contains(&run.status) && !run.stderr.contains("panicked"),
                "{}",
                run.stderr
            );
        }
    }
}

fn aspic_rows(ending: &str, index: fn(&Year) -> f64, catch: fn(&Year) -> f64) -> String {
    table("\"Series\"\nCC", |y| format!("{} {} {}{ending}", y.year, index(y), catch(y)))
}

fn aspic_5(objective: &str, weights: &str, series: &str) -> String {
    let count = weights.split(' ').count();
    format!(
        "FIT\n\"Simulated\"\nLOGISTIC YLD {objective}\n2\n0\n0\n1d-8\n3d-8\n1d-4\n8\n0\n{count}\n{weights}\n1\n900\n9000\n1\n0 1 1 1\n100 9000\n1000 90000\n1\n25\n{series}"
    )
}

#[test]
fn aspic_files_of_both_versions_give_one_result_and_keep_their_weights() {
    let good = |ending: &str| aspic_rows(ending, |y| y.cpue, |y| y.catch);
    let bad = aspic_rows("", |y| (y.year - 1990).into(), |_| 0.0);
    let version_7 = "ASPIC-V7\n# A comment\n\"Simulated\"\nFIT 102\nLOGISTIC YLD SSE\n25 1\n0 30000\n1e-8 3e-8 1e-4\n8 6 24\n1\n\
                     B1K 1 0 0.1 2 penalty 0\nMSY 900 1 100 9000\nFmsy 0.2 1 0.01 2\nq 1 1 1 0.1 10\nDATA\n";
    let fit = |text: String| msy(&folder(&[("stock.inp", text)]), &[]);
    let expected = fit(aspic_5("SSE", "1", &good("")));
    close(expected, 1000.0, 0.05);
    close(fit(aspic_5("SSE", "1", &good("  a comment"))), expected, 1e-9);
    close(fit(aspic_5("WTDSSE", "1", &good(" 2.0"))), expected, 1e-5);
    close(fit(version_7.to_owned() + &good("")), expected, 1e-5);
    close(fit(aspic_5("SSE", "1 0", &(good("") + &bad))), expected, 1e-9);
    close(fit(aspic_5("SSE", "1 1e-7", &(good("") + &bad))), expected, 1e-4);
    assert!((fit(aspic_5("SSE", "1 0.1", &(good("") + &bad))) / expected - 1.0).abs() > 1e-3);
}

#[test]
fn a_rule_reads_an_index_from_before_the_first_catch() {
    let survey: String =
        (2010..=2020).map(|year| format!("{year},{}\n", if year < 2019 { 10 } else { 11 })).collect();
    let desk = folder(&[
        ("catch.csv", "Year,Catch\n2018,90\n2019,100\n".into()),
        ("survey.csv", format!("Year,IBTS\n{survey}")),
    ]);
    assert!(
        draft_and_run(&desk, &["in"]).text("report.html").contains("The whole operating model is assumed")
    );
    let advice =
        desk.mse(&["advise", "stock.toml", "--procedure", "two_over_three", "--out", "advice"]).succeeded();
    close(advice.row("advice", "").number("tac"), 110.0, 1e-9);
}

#[test]
fn the_draft_of_a_stock_that_was_already_fished_estimates_its_depletion() {
    let run = draft_and_run(&folder(&[("stock.csv", plain())]), &["in", "--years", "2004-2019"]);
    close(run.estimate("msy"), 1000.0, 0.1);
    assert!(run.estimate("initial_depletion") < 0.9);
}

#[test]
fn summing_rows_refuses_a_total_and_warns_of_absent_rows() {
    let rows = table("year,gear,catch,cpue", |y| {
        format!("{0},a,{1},\n{0},b,{1},{2}", y.year, y.catch / 2.0, y.cpue)
    });
    let fit = |text: String| {
        folder(&[("stock.csv", text)]).try_run(FIT, &["data.file=in/stock.csv", "data.sum_over=gear"])
    };
    fit(rows.replace(",b,", ",Total,")).refused(&["`Total` would be added"]);
    fit(rows.replace("1996,a,110,\n", "")).succeeded().says(&["absent between"]);
}

#[test]
fn errors_go_to_the_index_that_their_name_gives() {
    let cpue = table("Year,JPN,USA", |y| format!("{},{},{}", y.year, y.cpue, 2.0 * y.cpue));
    let desk = folder(&[
        catch_file(),
        ("cpue.csv", cpue),
        ("se.csv", table("Year,se_USA,se_JPN", |y| format!("{},0.1,0.3", y.year))),
    ]);
    draft_and_run(&desk, &["in"]);
    assert_eq!(indices(&desk)["jpn"]["se"].as_str(), Some("se_JPN"));
}

#[test]
fn the_scales_of_errors_give_the_same_weights() {
    let cv = |y: &Year| 0.1 + f64::from(y.year % 4) / 10.0;
    let row = |y: &Year| {
        format!(
            "{},{},{},{},{}",
            y.catch,
            libm::log(1.0 + cv(y) * cv(y)).sqrt(),
            cv(y),
            100.0 * cv(y),
            cv(y) * y.cpue
        )
    };
    let desk = folder(&[("stock.csv", with_columns("catch,log,cv,percent,natural", row))]);
    let fit = |column: &str, scale: &str| {
        desk.try_run(
            FIT,
            &[
                "data.file=in/stock.csv",
                &format!("data.indices.cpue={{ se = '{column}', se_scale = '{scale}' }}"),
            ],
        )
    };
    let fits =
        ["log", "cv", "percent", "natural"].map(|scale| fit(scale, scale).succeeded().estimate("sigma"));
    all_close(&fits, &[fits[0]; 4], 1e-7);
    fit("percent", "cv").refused(&["percentages"]);
}

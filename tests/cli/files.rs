//! Files as people and other programs save them.

use crate::support::*;
use std::io::Write;

fn swordfish() -> Vec<Vec<String>> {
    read(repository("tests/data/swordfish.csv"))
        .lines()
        .map(|line| line.split(',').map(str::to_owned).collect())
        .collect()
}

fn joined(rows: &[Vec<String>], separator: &str, cell: impl Fn(&str) -> String) -> String {
    rows.iter()
        .map(|row| row.iter().map(|own| cell(own)).collect::<Vec<_>>().join(separator) + "\r\n")
        .collect()
}

fn or(cell: &str, missing: &str) -> String {
    if cell.is_empty() { missing } else { cell }.into()
}

fn estimates(bytes: impl AsRef<[u8]>, sets: &[&str]) -> String {
    let desk = Desk::new();
    desk.write("swordfish.csv", bytes);
    desk.run(FIT, sets).text("estimates.csv")
}

fn clean() -> String {
    Desk::new().run(FIT, &[]).text("estimates.csv")
}

#[test]
fn every_way_to_save_a_table_gives_the_same_result() {
    let (rows, clean) = (swordfish(), clean());
    let plain = joined(&rows, ",", str::to_owned);
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let grouped = |cell: &str| match cell.parse::<u32>() {
        Ok(number @ 2100..) => format!("{}.{:03}", number / 1000, number % 1000),
        _ => cell.replace('.', ","),
    };
    let named = |corner: &str, separator: &str| {
        let lines = joined(&rows, separator, |cell| or(cell, "NA"));
        let name = |place| if place == 0 { corner.to_owned() } else { format!("\"{place}\"{separator}") };
        lines.lines().enumerate().map(|(place, line)| format!("{}{line}\n", name(place))).collect::<String>()
    };
    let backward: Vec<_> = rows[..1].iter().chain(rows[1..].iter().rev()).cloned().collect();
    let variants: [(Vec<u8>, &[&str]); 14] = [
        (format!("\u{feff}{plain}").into(), &[]),
        (utf16(&format!("\u{feff}{}", joined(&rows, "\t", str::to_owned))), &[]),
        (utf16(&plain), &[]),
        (
            [b"Espad\xf3n, by year,\r\n,,\r\n", plain.as_bytes(), b",,\r\nSource: ICCAT 2002,,\r\n"].concat(),
            &[],
        ),
        (joined(&rows, ";", grouped).into(), &[]),
        (joined(&rows, "", |cell| format!("{cell:>10}")).into(), &[]),
        (joined(&rows, " ", |cell| or(cell, ".")).into(), &[]),
        (joined(&backward, " , ", |cell| or(&cell.to_uppercase(), "-")).into(), &[]),
        (named("\"\",", ",").into(), &[]),
        (named("", " ").into(), &[]),
        (plain.replacen("\r\n", "\r\nyear,t,kg/hook\r\n", 1).into(), &[]),
        (joined(&rows, ",", |cell| or(cell, "-99.0")).into(), &["data.missing=[-99]"]),
        (joined(&rows, ",", |cell| or(cell, "no data")).into(), &["data.missing=['No data']"]),
        (
            plain.replace("year,catch", "Año,Captura (t)").into(),
            &["data.year_column=año", "data.catch_column=captura (t)"],
        ),
    ];
    for (place, (bytes, sets)) in variants.iter().enumerate() {
        assert!(estimates(bytes, sets) == clean, "variant {place}");
    }
}

#[test]
fn an_ambiguous_number_names_its_cell_and_the_setting_that_settles_it() {
    let desk = Desk::new();
    let table = read(desk.path("swordfish.csv"));
    let rows = table.lines().skip(1).filter_map(|line| line.split(',').nth(1)?.parse::<u32>().ok());
    let text: String = (1950..)
        .zip(rows)
        .map(|(year, catch)| format!("{year};{}.{:03};{}\n", catch / 1000, catch % 1000, 2050 - year))
        .collect();
    desk.write("swordfish.csv", format!("year;catch;cpue\n{text}"));
    desk.try_run(FIT, &[]).refused(&["swordfish.csv:2", "column `catch`", "`decimal = \"comma\"`"]);
    let [point, comma] =
        ["data.decimal=point", "data.decimal=comma"].map(|set| desk.run(FIT, &[set]).estimate("msy"));
    close(comma, 1000.0 * point, 1e-3);
    desk.try_run(FIT, &["data.decimal=point", "data.year_column=yr"])
        .refused(&["no table has a column `yr`"]);
}

#[test]
fn an_undeclared_code_for_a_missing_value_is_refused_or_warned_of() {
    let desk = Desk::new();
    desk.edit("swordfish.csv", "501.05", "-99");
    desk.try_run(FIT, &[]).refused(&["swordfish.csv:16", "data.missing"]);
    desk.edit("swordfish.csv", "-99", "9999");
    desk.run(FIT, &[]).says(&["such as 999", "data.missing"]);
}

/// A workbook of these sheets, whose tables start at B3. Numbers are stored as such, and an empty cell as a formula that gives no text.
pub fn workbook(sheets: &[(&str, &[Vec<String>])]) -> Vec<u8> {
    workbook_with(sheets, "", "")
}

/// `in_sheet` and `in_workbook` are further XML elements. A cell such as `=0` is a formula with that saved value.
fn workbook_with(sheets: &[(&str, &[Vec<String>])], in_sheet: &str, in_workbook: &str) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let mut add = |name: &str, text: String| {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut listed, mut links) = (String::new(), String::new());
    for (number, (name, rows)) in (1..).zip(sheets) {
        listed += &format!(r#"<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>"#);
        links += &format!(
            r#"<Relationship Id="r{number}" Type="{kind}/worksheet" Target="worksheets/s{number}.xml"/>"#
        );
        let row = |(line, cells): (usize, &Vec<String>)| {
            let cell = |(column, text): (char, &String)| match text.parse::<f64>() {
                Ok(_) => format!(r#"<c r="{column}{line}"><v>{text}</v></c>"#),
                Err(_) if text.strip_prefix('=').is_some_and(|saved| saved.parse::<f64>().is_ok()) => {
                    format!(r#"<c r="{column}{line}"><f>A1</f><v>{}</v></c>"#, &text[1..])
                }
                Err(_) if text.starts_with('=') => format!(r#"<c r="{column}{line}"><f>1+1</f><v/></c>"#),
                Err(_) if text.is_empty() => format!(r#"<c r="{column}{line}" t="str"><f>""</f><v></v></c>"#),
                Err(_) => format!(r#"<c r="{column}{line}" t="inlineStr"><is><t>{text}</t></is></c>"#),
            };
            format!(r#"<row r="{line}">{}</row>"#, ('B'..).zip(cells).map(cell).collect::<String>())
        };
        let rows: String = (3..).zip(*rows).map(row).collect();
        add(
            &format!("xl/worksheets/s{number}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData>{in_sheet}</worksheet>"),
        );
    }
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{kind}"><sheets>{listed}</sheets>{in_workbook}</workbook>"#),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    add(
        "_rels/.rels",
        format!(
            r#"<Relationships><Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
        ),
    );
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_gives_the_same_result_and_its_sheets_go_into_the_archive() {
    let (desk, mut rows) = (Desk::new(), swordfish());
    let part =
        |column: usize| rows.iter().map(|row| vec![row[0].clone(), row[column].clone()]).collect::<Vec<_>>();
    desk.write("two.xlsx", workbook(&[("Catch", &part(1)), ("The index", &part(2))]));
    desk.try_run(FIT, &["data.file=two.xlsx"]).refused(&["several sheets", "\"two.xlsx#Catch\""]);
    desk.try_run(FIT, &["data.file=two.xlsx#Cacth"]).refused(&["did you mean `Catch`"]);
    let run = desk.run(FIT, &["data.file=two.xlsx#Catch", "data.indices.cpue.file=two.xlsx#the index"]);
    assert!(run.text("estimates.csv") == clean());
    std::fs::remove_file(desk.path("two.xlsx")).unwrap();
    desk.mse(&["verify", run.out.to_str().unwrap()]).succeeded();
    rows[5][1] = "3 t".into();
    desk.write("one.xlsx", workbook(&[("Empty", &[]), ("Data", &rows)]));
    desk.try_run(FIT, &["data.file=one.xlsx"]).refused(&["one.xlsx#Data:8", "column `catch`", "`3 t`"]);
    rows[40][2] = "=1+1".into();
    desk.write("one.xlsx", workbook(&[("Data", &rows)]));
    desk.try_run(FIT, &["data.file=one.xlsx"]).refused(&["no saved value", "row 43, column 4"]);
    desk.write("cut.xlsx", &workbook(&[("Data", &rows)])[..900]);
    desk.try_run(FIT, &["data.file=cut.xlsx"]).refused(&["cut.xlsx", "workbook"]);
}

#[test]
fn a_scenario_saved_on_windows_runs() {
    let desk = Desk::new();
    desk.write("data/swo.csv", read(desk.path("swordfish.csv")));
    let text = FIT.replace("swordfish.csv", "data\\swo.csv").replace('\n', "\r\n");
    desk.write("ansi.toml", [b"title = 'Espad\xf3n'\r\n", text.as_bytes()].concat());
    desk.write(
        "wide.toml",
        format!("\u{feff}title = 'Espadón'\r\n{text}")
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect::<Vec<_>>(),
    );
    for name in ["ansi.toml", "wide.toml"] {
        let run = desk.try_file(name.as_ref(), &[]).succeeded();
        assert!(run.text("estimates.csv") == clean() && run.stdout.starts_with("Espadón"));
    }
    desk.try_run(&text.replace('\'', "\""), &[]).refused(&["scenario.toml:1", "with `/`"]);
}

/// Swordfish as ASPIC 5 takes it: half the catch with its CPUE, half with no effort, and the CPUE again as an index.
pub fn aspic() -> String {
    let rows = &swordfish()[1..];
    let series = |code: &str, cells: &dyn Fn(f64, String) -> String| {
        let line = |row: &Vec<String>| {
            format!("  {}  {}\n", row[0], cells(row[1].parse::<f64>().unwrap() / 2.0, or(&row[2], "-1.0D0")))
        };
        format!("\"A series\"\n{code}\n{}", rows.iter().map(line).collect::<String>())
    };
    format!(
        "FIT ## mode\n\"A run\"\nLOGISTIC YLD SSE\n{}3 ## series\n{}{} ## years\n",
        "0\n".repeat(8),
        "0\n".repeat(9),
        rows.len()
    ) + &series("CC", &|catch, cpue| format!("{cpue} {catch:E}"))
        + &series("CE", &|catch, _| format!("-1 {catch}"))
        + &series("I0", &|_, cpue| cpue)
}

#[test]
fn an_aspic_file_gives_its_total_catch_and_its_indices_with_their_timing() {
    assert!(estimates(aspic(), &["data.indices.cpue.column=index_1"]) == clean());
    let at_the_start = Desk::new().run(FIT, &["data.indices.cpue.timing=start"]).text("estimates.csv");
    assert!(estimates(aspic(), &["data.indices.cpue.column=index_3"]) == at_the_start);
    let first_year = |kind: &str| {
        let desk = Desk::new();
        desk.write("swordfish.csv", aspic().replace("I0", kind));
        desk.run(FIT, &["data.indices.cpue.column=index_3"]).column("residuals", "", "year")[0]
    };
    assert_eq!(first_year("I2"), first_year("I0") + 1.0);
    for (from, to, cause) in [
        ("3 ## series", "2", "more years or series"),
        ("49 ## years", "50", "should be a year"),
        ("I0", "I3", "the type of a series"),
    ] {
        let desk = Desk::new();
        desk.write("swordfish.csv", aspic().replace(from, to));
        desk.try_run(FIT, &["data.indices.cpue.column=index_1"]).refused(&[cause]);
    }
}

/// The groundfish as R writes an FLStock, with M of 0.2 and a weight of a tenth of the age.
pub fn flstock() -> String {
    let mut text =
        String::from("\"\",\"slot\",\"age\",\"year\",\"unit\",\"season\",\"area\",\"iter\",\"data\"\n");
    let mut add = |slot: &str, age: &str, year: u32, value: &str| {
        text += &format!(
            "\"{}\",\"{slot}\",\"{age}\",{year},\"unique\",\"all\",\"unique\",\"1\",{value}\n",
            text.len()
        );
    };
    for row in table_at(&repository("tests/data/groundfish-catch-at-age.csv")) {
        let (age, number) = (row.text("age"), row.text("age").trim_end_matches('+').parse::<f64>().unwrap());
        for year in 1984..=1994 {
            let values = [
                ("catch.n", row.number(&year.to_string())),
                ("m", 0.2),
                ("stock.wt", number / 10.0),
                ("mat", 1.0),
            ];
            values.iter().for_each(|(slot, value)| add(slot, age, year, &value.to_string()));
        }
    }
    add("catch", "all", 1984, "NA");
    text
}

#[test]
fn a_stock_from_flr_gives_each_key_its_slot() {
    let desk = Desk::new();
    let vpa = "[estimators.vpa]\nmodel = 'vpa'\nterminal_f = 0.3\n[data]\n";
    let plain = "catch_at_age.file = 'groundfish-catch-at-age.csv'\nbiology = { natural_mortality = 0.2, maturity = 1, \
                 weight_at_age = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1] }";
    let flr = ["catch_at_age", "biology.natural_mortality", "biology.maturity", "biology.weight_at_age"]
        .map(|key| format!("{key}.file = 'flr.csv'\n"))
        .concat();
    desk.write("flr.csv", flstock());
    let biomass = |data: &str| desk.run(&format!("{vpa}{data}"), &[]).estimate("biomass year=1990");
    close(biomass(&flr), biomass(plain), 1e-12);
    desk.edit("flr.csv", "\"unique\",\"1\"", "\"unique\",\"2\"");
    desk.try_run(&format!("{vpa}{flr}"), &[]).refused(&["more than one `iter`"]);
}

#[test]
fn series_by_year_from_flr_are_named_by_their_slots() {
    let rows = &swordfish()[1..];
    let long = |name: &str, column: usize| {
        rows.iter()
            .map(|row| format!("all,{},{},{name}\n", row[0], or(&row[column], "NA")))
            .collect::<String>()
    };
    assert!(
        estimates(format!("quant,year,data,qname\n{}{}", long("catch", 1), long("cpue", 2)), &[]) == clean()
    );
}

fn cells(csv: &str) -> Vec<Vec<String>> {
    csv.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

#[test]
fn a_formula_that_was_never_calculated_is_refused_where_it_is_used() {
    let desk = Desk::new();
    let attempt = |csv: &str, in_workbook: &str| {
        desk.write("b.xlsx", workbook_with(&[("Data", &cells(csv))], "", in_workbook));
        let scenario =
            "data.file = 'b.xlsx'\noperating_models.m = { model = 'production', r = 0.4, k = 1000 }";
        desk.try_run(scenario, &["simulation.replicates=1"])
    };
    let catches = |run: Run| run.succeeded().column("fans", "variable=catch", "median");
    let uncalculated = r#"<calcPr fullCalcOnLoad="1"/>"#;
    let one_zero = "year,catch\n2001,=5\n2002,=0\n2003,7";
    attempt(one_zero, uncalculated).refused(&["b.xlsx#Data:5", "never been calculated", "recalculate"]);
    assert_eq!(catches(attempt(one_zero, "")), [5.0, 0.0, 7.0]);
    attempt("year,catch\n2001,=0\n2002,=0\n2003,=0\n2004,7", "").refused(&["never been calculated"]);
    assert_eq!(catches(attempt("year,catch,unused\n2001,5,=0\n2002,0,=0", uncalculated)), [5.0, 0.0]);
}

#[test]
fn the_fleets_under_one_heading_are_summed() {
    let desk = Desk::new();
    let split = |row: &Row| {
        let catch = row.number("catch");
        format!("{},{},{},{}\n", row.text("year"), 0.25 * catch, 0.75 * catch, row.text("cpue"))
    };
    let rows: String = table_at(&desk.path("swordfish.csv")).iter().map(split).collect();
    let table = |subheadings: &str| format!("Year,Catch,,CPUE\n{subheadings}{rows}");
    let merged = r#"<mergeCells><mergeCell ref="C3:D3"/></mergeCells>"#;
    desk.write("a.csv", table(",Trawl,Longline,\n"));
    desk.write("b.csv", table(",4a,4b,kg/day\n"));
    desk.write("c.xlsx", workbook_with(&[("Data", &cells(&table(",Trawl,Longline,\n")))], merged, ""));
    let msy = |file: &str| {
        desk.mse(&["init", file, "--out", &format!("{file}.toml")]).succeeded();
        desk.try_file(std::path::Path::new(&format!("{file}.toml")), &["simulation.replicates=1"])
            .succeeded()
            .estimate("msy")
    };
    let expected = msy("swordfish.csv");
    for file in ["a.csv", "b.csv", "c.xlsx"] {
        close(msy(file), expected, 1e-9);
    }
    desk.try_run(FIT, &["data.file=c.xlsx"])
        .refused(&[r#"catch_column = ["Catch Trawl", "Catch Longline"]"#]);
    desk.write("d.xlsx", workbook_with(&[("Data", &cells(&table("")))], merged, ""));
    desk.try_run(FIT, &["data.file=d.xlsx"]).refused(&["`Catch 1`, `Catch 2`"]);
    for (file, subheadings) in
        [("units.csv", ",tonnes,numbers,\n"), ("sources.csv", ",reported,estimated,\n")]
    {
        desk.write(file, table(subheadings));
        desk.mse(&["init", file]).refused(&["which of these columns is the total catch"]);
    }
    desk.try_run(FIT, &["data.catch_column=['catch', 'Catch']"]).refused(&["named twice"]);
}

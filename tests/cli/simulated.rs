//! A simulated stock of six ages, observed without error, and its data in the formats of ICES.

use crate::support::*;

pub const FIRST_YEAR: usize = 2001;
pub const YEARS: usize = 15;
pub const M: [f64; 6] = [0.8, 0.4, 0.25, 0.2, 0.2, 0.2];
pub const WEIGHT: [f64; 6] = [0.2, 0.6, 1.2, 2.0, 3.0, 4.2];
pub const MATURITY: [f64; 6] = [0.0, 0.3, 0.8, 1.0, 1.0, 1.0];
/// The last five ages share one F, as the VPA assumes of its oldest ages.
const SELECTIVITY: [f64; 6] = [0.3, 1.0, 1.0, 1.0, 1.0, 1.0];

pub type Rows = Vec<Vec<f64>>;

pub fn f(year: usize, age: usize) -> f64 {
    SELECTIVITY[age] * (0.4 + 0.15 * libm::sin(year as f64))
}

/// The numbers by year and age, up to the year after the last catch. The last age is a plus group.
pub fn numbers() -> Rows {
    let mut rows = vec![vec![9000.0, 4000.0, 2000.0, 1000.0, 500.0, 400.0]];
    for year in 0..YEARS {
        let survivors = |age: usize| rows[year][age] * libm::exp(-f(year, age) - M[age]);
        let mut next = vec![9000.0 + 3000.0 * libm::cos(2.0 * year as f64)];
        next.extend((0..5).map(survivors));
        next[5] += survivors(5);
        rows.push(next);
    }
    rows
}

pub fn by_cell(years: usize, value: impl Fn(usize, usize) -> f64) -> Rows {
    (0..years).map(|year| (0..6).map(|age| value(year, age)).collect()).collect()
}

pub fn catches() -> Rows {
    let numbers = numbers();
    by_cell(YEARS, |year, age| {
        let z = f(year, age) + M[age];
        numbers[year][age] * f(year, age) / z * (1.0 - libm::exp(-z))
    })
}

/// A survey at the start of the year, with a little error so that its variance can be estimated.
pub fn survey(years: usize) -> Rows {
    let numbers = numbers();
    by_cell(years, |year, age| 0.01 * numbers[year][age] * (1.0 + 1e-5 * libm::sin((7 * year + age) as f64)))
}

pub fn constant(values: [f64; 6]) -> Rows {
    by_cell(YEARS, |_, age| values[age])
}

pub fn spawning_biomass(year: usize, f_share: f64, m_share: f64) -> f64 {
    let numbers = numbers();
    (0..6)
        .map(|age| {
            numbers[year][age]
                * libm::exp(-f_share * f(year, age) - m_share * M[age])
                * WEIGHT[age]
                * MATURITY[age]
        })
        .sum()
}

fn line(values: &[f64], separator: &str) -> String {
    values.iter().map(f64::to_string).collect::<Vec<_>>().join(separator) + "\n"
}

pub fn lowestoft(code: u32, rows: &Rows) -> String {
    let lines: String = rows.iter().map(|row| line(row, " ")).collect();
    format!("Simulated\n1 {code}\n{FIRST_YEAR} {}\n1 6\n1\n{lines}", FIRST_YEAR + rows.len() - 1)
}

/// A fleet of a Lowestoft survey file, from `first_age` to age 5.
pub fn fleet(name: &str, first_age: usize, rows: &Rows) -> String {
    let lines: String = rows.iter().map(|row| format!("1 {}", line(&row[first_age - 1..5], " "))).collect();
    format!("{name}\n{FIRST_YEAR} {}\n1 1 0 0\n{first_age} 5\n{lines}", FIRST_YEAR + rows.len() - 1)
}

pub fn wide(rows: &Rows) -> String {
    let lines: String =
        (FIRST_YEAR..).zip(rows).map(|(year, row)| format!("{year},{}", line(row, ","))).collect();
    format!("Year,1,2,3,4,5,6\n{lines}")
}

/// Returns a folder whose subfolder `stock` holds the Lowestoft files of a SAM assessment.
pub fn lowestoft_folder() -> Desk {
    let desk = Desk::new();
    for (name, rows) in
        [("cn", catches()), ("nm", constant(M)), ("sw", constant(WEIGHT)), ("mo", constant(MATURITY))]
    {
        desk.write(&format!("stock/{name}.dat"), lowestoft(2, &rows));
    }
    desk.write("stock/survey.dat", format!("Surveys\n101\n{}", fleet("Q1", 1, &survey(YEARS))));
    desk
}

/// Drafts `stock.toml`, and runs it with few replicates.
#[track_caller]
pub fn draft_and_run(desk: &Desk, arguments: &[&str]) -> Run {
    let _ = std::fs::remove_file(desk.path("stock.toml"));
    desk.mse(&[&["init", "--out", "stock.toml"], arguments].concat()).succeeded();
    desk.try_file("stock.toml".as_ref(), &few_replicates(&read(desk.path("stock.toml")))).succeeded()
}

/// Checks the spawning biomass against the simulated truth, from the year at position `from`.
#[track_caller]
pub fn finds_the_truth(run: &Run, from: usize, f_share: f64, m_share: f64) {
    let expected: Vec<f64> = (from..YEARS).map(|year| spawning_biomass(year, f_share, m_share)).collect();
    all_close(&run.column("estimates", "quantity=spawning_biomass", "value"), &expected, 1e-3);
}

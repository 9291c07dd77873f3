//! The report's colours, as readers with protanopia, deuteranopia or tritanopia see them.

use super::{between, with_constant_catches};
use crate::support::*;

type Matrix = [[f64; 3]; 3];

/// Normal vision, and the matrices of Machado, Oliveira and Fernandes (2009) at a severity of 1, for linear RGB.
const VISIONS: [(&str, Matrix); 4] = [
    ("normal vision", [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]),
    (
        "protanopia",
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    ),
    (
        "deuteranopia",
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    ),
    (
        "tritanopia",
        [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
    ),
];
/// The two steps from linear RGB to the Oklab colour space (Ottosson 2020).
const TO_CONES: Matrix =
    [[0.412221, 0.536333, 0.051446], [0.211903, 0.680700, 0.107397], [0.088302, 0.281719, 0.629979]];
const TO_OKLAB: Matrix =
    [[0.210454, 0.793618, -0.004072], [1.977998, -2.428592, 0.450594], [0.025904, 0.782772, -0.808676]];
/// The least distance in Oklab that counts as clear. Black and white are 1 apart, and 0.02 is just noticeable.
const CLEAR: f64 = 0.1;

fn times(matrix: &Matrix, vector: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum())
}

/// Returns the Oklab coordinates of six hexadecimal digits, of which the first coordinate is the lightness.
fn seen(colour: &str, vision: &Matrix) -> [f64; 3] {
    let linear =
        [0, 2, 4].map(|at| match f64::from(u8::from_str_radix(&colour[at..at + 2], 16).unwrap()) / 255.0 {
            value if value <= 0.04045 => value / 12.92,
            value => libm::pow((value + 0.055) / 1.055, 2.4),
        });
    times(
        &TO_OKLAB,
        times(&TO_CONES, times(vision, linear).map(|value| value.clamp(0.0, 1.0))).map(libm::cbrt),
    )
}

/// Returns the kinds of vision for which two colours do not differ clearly.
fn confused_by(a: &str, b: &str) -> Vec<&'static str> {
    let is_confused = |vision: &Matrix| {
        seen(a, vision).iter().zip(seen(b, vision)).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
            < CLEAR * CLEAR
    };
    VISIONS.iter().filter(|(_, vision)| is_confused(vision)).map(|&(name, _)| name).collect()
}

#[test]
fn the_simulation_confuses_the_colours_that_colour_blind_readers_confuse() {
    all_close(&seen("ff0000", &VISIONS[0].1), &[0.62796, 0.22486, 0.12585], 1e-3);
    assert_eq!(confused_by("d62728", "2ca02c"), ["deuteranopia"]);
}

/// Checks every pair of entries in every legend, and returns the length of the longest legend.
fn check_legends(page: &str) -> usize {
    let check = |legend: &str| {
        let symbols: Vec<&str> = between(legend, "<svg", "</svg>").collect();
        let colour = |symbol: &str| symbol.split_once('#').unwrap().1[..6].to_owned();
        for (a, b) in symbols.iter().enumerate().flat_map(|(i, a)| symbols[..i].iter().map(move |b| (a, b))) {
            if a.replace(&colour(a), "") == b.replace(&colour(b), "") {
                assert_eq!(confused_by(&colour(a), &colour(b)), [""; 0], "{a} and {b}");
            }
        }
        symbols.len()
    };
    between(page, r#"<div class="legend">"#, "</div>").map(check).max().unwrap()
}

#[test]
fn the_series_of_a_figure_differ_clearly_in_colour_or_else_in_dash_or_marker() {
    let desk = Desk::new();
    let page =
        desk.run(&with_constant_catches("catch_", 47, 100), &["simulation.replicates=4"]).text("report.html");
    assert!(page.contains("overfished and overfishing"));
    assert_eq!(check_legends(&page), 48);
    let estimator =
        |i| format!("[estimators.fit_{i}]\nmodel = 'production'\nfixed.r = 0.{}\npeels = 0\n", 20 + i);
    let page =
        desk.run(&format!("{BASE}{}", (0..13).map(estimator).collect::<String>()), &[]).text("report.html");
    assert!(check_legends(&page) >= 14);
}

#[test]
fn cells_that_pass_and_fail_differ_in_colour_and_in_sign() {
    let scenario = with_constant_catches("catch_", 2, 500)
        + "[objectives]\nyield = { metric = 'mean_catch', at_most = 8750 }";
    let page = Desk::new().run(&scenario, &["simulation.years=2"]).text("report.html");
    let cells: Vec<&str> = between(&page, r#"<td style="background:#"#, "<").collect();
    let [met, missed] = ['✓', '✗'].map(|sign| *cells.iter().find(|cell| cell.contains(sign)).unwrap());
    assert_eq!(confused_by(met, missed), [""; 0]);
}

#[test]
fn a_heat_map_darkens_as_its_value_rises_for_every_reader() {
    let scenario = with_constant_catches("catch_", 1, 0)
        + "[sweep]\n'procedures.catch_1.rule.catch' = [1000, 4000, 7000, 10000]";
    let page = Desk::new()
        .command("sweep", &scenario, &["--set", "simulation.years=2"])
        .succeeded()
        .text("report.html");
    let table = between(&page, "Heat map of mean_catch", "</table>").next().unwrap();
    let rows = between(table, "<tr>", "</tr>").filter_map(|row| between(row, "background:#", "\"").last());
    let colours: Vec<&str> = rows.collect();
    assert_eq!(colours.len(), 4);
    for (name, vision) in &VISIONS {
        assert!(
            colours.windows(2).all(|pair| seen(pair[0], vision)[0] > seen(pair[1], vision)[0] + 0.05),
            "{name}: {colours:?}"
        );
    }
}

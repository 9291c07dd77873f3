//! The trade-off plots and the single replicates, which a manager should be able to read without help.

use super::{between, with_constant_catches};
use crate::support::*;

const OBJECTIVES: &str = "[objectives]
    safety = { metric = 'p_limit_ever', at_most = 0.15 }
    yield = { metric = 'mean_catch', at_least = 8500 }";
const FIGURE: &str = "figures/trade-offs-what-more-catch-costs-base.svg";

/// Returns the text, the x and the y of each label within the plot area of the first panel.
fn labels(figure: &str) -> Vec<(&str, f64, f64)> {
    let plot = between(figure, r#"stroke-linejoin="round">"#, "</svg>").next().unwrap();
    let number = |element: &str, start: &str| between(element, start, "\"").next().unwrap().parse().unwrap();
    between(plot, "<text", "</text>")
        .map(|element| {
            (element.split_once('>').unwrap().1, number(element, " x=\""), number(element, " y=\""))
        })
        .collect()
}

#[test]
fn every_point_has_its_own_label_even_if_the_points_coincide() {
    let long = "An industry proposal for a constant catch, number ";
    for (prefix, count, step) in [("catch_", 1, 500), ("catch_", 7, 0), (long, 11, 500), ("catch_", 19, 0)] {
        let figure =
            Desk::new().run(&(with_constant_catches(prefix, count, step) + OBJECTIVES), &[]).text(FIGURE);
        let labels = labels(&figure);
        let has = |text: &str| labels.iter().any(|label| label.0 == text);
        assert!(has("safety: at most 15%") && has("yield: at least 8,500"));
        assert!(figure.contains("Lower and further right is better"));
        for i in 1..=count {
            let is_numbered =
                has(&(i + 1).to_string()) && figure.contains(&format!(">{}: {prefix}{i}<", i + 1));
            assert!(if count < 8 { has(&format!("{prefix}{i}")) } else { is_numbered }, "{prefix}{i}");
        }
        for (a, b) in labels.iter().enumerate().flat_map(|(i, a)| labels[..i].iter().map(move |b| (a, b))) {
            // The labels are centred, 10 pixels high, and about 5 pixels wide for each character.
            let half_widths = 2.5 * (a.0.len() + b.0.len()) as f64;
            assert!((a.1 - b.1).abs() >= half_widths || (a.2 - b.2).abs() >= 10.0, "{a:?} and {b:?}");
        }
    }
}

#[test]
fn each_procedure_shows_the_same_replicates_under_its_full_name() {
    let prefix = "An industry proposal for a constant catch, number ";
    let figure =
        Desk::new().run(&with_constant_catches(prefix, 2, 0), &[]).text("figures/futures-biomass-base.svg");
    let replicates = |panel: &str| -> Vec<String> {
        between(panel, "<path", "/>")
            .filter(|path| path.contains(r##"stroke="#222222""##))
            .map(str::to_owned)
            .collect()
    };
    let panels: Vec<Vec<String>> = figure.split(r#"role="img""#).skip(1).map(replicates).collect();
    // The last two procedures take the same catch, so the same replicates give the same lines.
    assert!(panels[1].len() == 3 && panels[1] == panels[2] && panels[0] != panels[1]);
    assert!(figure.contains("number 1</text>") && figure.contains("number 2</text>"));
}

//! Tornado plots and heat maps.

use super::cases::{Cases, Level};
use super::response::{MAX_ROWS, Response, extent};
use crate::math::mean;
use crate::report::axis::Axis;
use crate::report::block::Block;
use crate::report::chart::Chart;
use crate::report::figure::Figure;
use crate::report::grid::{Cell, Column, Grid, Row};
use crate::report::palette::heat;

const MAX_BARS: usize = 7;
const MAX_CELLS: usize = 9;

/// One bar of a tornado plot: the lowest and highest outcomes as one key varies, each with its level.
struct Swing {
    key: Option<usize>,
    label: String,
    ends: [(f64, String); 2],
}

impl Swing {
    fn of(key: Option<usize>, label: String, outcomes: impl Iterator<Item = (f64, String)>) -> Option<Self> {
        let mut outcomes: Vec<(f64, String)> = outcomes.collect();
        outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(Self { key, label, ends: [outcomes.first()?.clone(), outcomes.last()?.clone()] })
    }

    fn size(&self) -> f64 {
        self.ends[1].0 - self.ends[0].0
    }
}

fn mean_over(values: &[Option<f64>], cases: impl IntoIterator<Item = usize>) -> Option<f64> {
    let present: Vec<f64> = cases.into_iter().filter_map(|case| values[case]).collect();
    (!present.is_empty()).then(|| mean(&present))
}

/// Returns the swing of each key and each named case, largest first. Swings of zero are left out.
fn swings(cases: &Cases, values: &[Option<f64>]) -> Vec<Swing> {
    let is_named = |case: &usize| {
        cases.has_base()
            && *case > 0
            && cases.all.get_index(*case).is_some_and(|(name, _)| name.parse::<usize>().is_err())
    };
    let of_key = |key: usize| {
        let is_included = |case: &usize| {
            !cases.has_base()
                || (!is_named(case) && cases.changed(*case).iter().all(|&changed| changed == key))
        };
        let outcome = |level: Level| {
            Some((mean_over(values, level.cases.into_iter().filter(is_included))?, level.label))
        };
        Swing::of(Some(key), cases.short(key), cases.levels(key).into_iter().filter_map(outcome))
    };
    let of_case = |case: usize| {
        Swing::of(
            None,
            cases.label(case),
            [values[0]?, values[case]?].map(|value| (value, String::new())).into_iter(),
        )
    };
    let mut swings: Vec<Swing> = (0..cases.keys.len())
        .filter_map(of_key)
        .chain((0..values.len()).filter(is_named).filter_map(of_case))
        .collect();
    swings.retain(|swing| swing.size() > 1e-12 * swing.ends[1].0.abs());
    swings.sort_by(|a, b| b.size().total_cmp(&a.size()));
    swings
}

pub fn tornado(cases: &Cases, response: &Response) -> Figure {
    let panel = |(index, (subject, values)): (usize, (&String, &Vec<Option<f64>>))| {
        let centre = if cases.has_base() { values[0] } else { mean_over(values, 0..values.len()) }?;
        let swings: Vec<Swing> = swings(cases, values).into_iter().take(MAX_BARS).collect();
        let x = Axis::around(
            &response.label,
            swings.iter().flat_map(|swing| [swing.ends[0].0, swing.ends[1].0]).chain([centre]),
        );
        let (rows, left) = (swings.len().max(4) as f64, x.low + 0.01 * (x.high - x.low));
        let mut chart = Chart::new(subject, x, Axis::without_ticks("Setting or case varied", 0.0, rows));
        chart.dashed_line([centre, 0.0], [centre, rows]);
        for (Swing { key, label, ends: [low, high] }, row) in swings.iter().zip(0..) {
            let top = rows - f64::from(row);
            chart.area([low.0, top - 0.92], [high.0, top - 0.56], response.palette.colour(index), 0.85);
            let text = key.map_or(label.clone(), |_| format!("{label}: {} → {}", low.1, high.1));
            chart.text([left, top - 0.46], &text);
        }
        (!swings.is_empty()).then_some(chart)
    };
    let caption = match cases.has_base() {
        true => {
            "Each bar spans the outcomes when one setting is varied, or runs from the base case to a named \
             case. The dashed line is the base case."
        }
        false => {
            "Each bar spans the outcomes when one setting is varied, averaged over all values of the other \
             settings. The dashed line is the mean of all cases."
        }
    };
    let caption = format!(
        "{caption} A longer bar means that the result is more sensitive to that setting. The label above a \
         bar gives the setting's values at its left and right ends. The panels have different scales."
    );
    Figure::new(
        format!("Sensitivity of {}", response.name),
        caption,
        response.values.iter().enumerate().filter_map(panel),
    )
    .with_file_name(format!("What moves {}", response.name))
}

pub fn heat_map(cases: &Cases, response: &Response) -> Block {
    let all: Vec<Option<f64>> = response.values.values().flatten().copied().collect();
    let Some([low, high]) = extent(&all).filter(|[low, high]| low < high) else { return Block::default() };
    let intensity = |value: f64| (value - low) / (high - low);
    if cases.has_base() || cases.keys.len() < 2 {
        return by_case(cases, response, intensity).into();
    }
    let panel = |(subject, values): (&String, &Vec<Option<f64>>)| {
        let strongest: Vec<usize> = swings(cases, values).iter().filter_map(|swing| swing.key).collect();
        let first = *strongest.first()?;
        let second = strongest.get(1).copied().unwrap_or(usize::from(first == 0));
        let keys = [first.min(second), first.max(second)];
        let [x_levels, y_levels] =
            keys.map(|key| cases.levels(key).into_iter().take(MAX_CELLS).collect::<Vec<_>>());
        let axis = |key: usize, levels: &[Level]| {
            Axis::named(
                &format!("Value of the setting {}", cases.short(key)),
                levels.iter().map(|level| level.label.clone()).collect(),
            )
        };
        let mut chart = Chart::new(subject, axis(keys[0], &x_levels), axis(keys[1], &y_levels));
        for (row, y) in y_levels.iter().zip((0..).map(f64::from)) {
            let in_row: std::collections::HashSet<usize> = row.cases.iter().copied().collect();
            for (column, x) in x_levels.iter().zip((0..).map(f64::from)) {
                let Some(value) =
                    mean_over(values, column.cases.iter().copied().filter(|case| in_row.contains(case)))
                else {
                    continue;
                };
                chart.area([x, y], [x + 1.0, y + 1.0], &heat(intensity(value)), 1.0);
                chart.cell_text([x + 0.5, y + 0.5], &response.show(value));
            }
        }
        Some(chart)
    };
    let caption = "Each panel shows the result for each combination of the two settings that affect it \
                   most, averaged over any other settings. Darker cells have higher values, and all panels \
                   use the same colour scale.";
    Figure::new(format!("Heat map of {}", response.name), caption, response.values.iter().filter_map(panel))
        .with_guide(format!("Each cell shows: {}.", response.label))
        .into()
}

fn by_case(cases: &Cases, response: &Response, intensity: impl Fn(f64) -> f64) -> Grid {
    let rows: Vec<Level> = match cases.has_base() {
        true => {
            (0..cases.all.len()).map(|case| Level { label: cases.label(case), cases: vec![case] }).collect()
        }
        false => cases.levels(0),
    };
    let cell = |level: &Level, values: &[Option<f64>]| {
        mean_over(values, level.cases.iter().copied()).map_or(Cell::number(None), |value| Cell {
            shade: Some(heat(intensity(value))),
            ..Cell::text(response.show(value))
        })
    };
    Grid {
        title: format!("Heat map of {}", response.name),
        caption: if rows.len() > MAX_ROWS {
            format!(
                "Each row is a case of the sweep, and darker cells have higher values. Only the first \
                 {MAX_ROWS} cases are shown."
            )
        } else {
            "Each row is a case of the sweep, and darker cells have higher values.".into()
        },
        corner: if cases.has_base() { "case".into() } else { cases.short(0) },
        columns: response.values.keys().map(|subject| Column::plain(subject)).collect(),
        rows: rows
            .iter()
            .take(MAX_ROWS)
            .map(|level| Row::new(&level.label, response.values.values().map(|values| cell(level, values))))
            .collect(),
    }
}

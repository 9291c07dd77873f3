//! A chart's axis: its range and its tick marks.

use super::text::truncated;
use crate::units::with_decimals;

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    /// Whether the values are years or ages, which are whole numbers and have no thousands separator.
    is_whole: bool,
    /// For a categorical axis, the name of each category. Each category is one unit long.
    names: Option<Vec<String>>,
}

impl Axis {
    /// Returns an axis that runs exactly from `low` to `high`.
    pub fn exact(label: &str, low: f64, high: f64) -> Self {
        Self { label: label.into(), low, high, is_whole: false, names: None }
    }

    /// Returns an axis that covers the values, with a margin.
    pub fn around(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let margin = if high - low > 1e-9 * high.abs() {
            0.07 * (high - low)
        } else if high == 0.0 {
            1.0
        } else {
            0.1 * high.abs()
        };
        Self::exact(label, if low >= 0.0 { (low - margin).max(0.0) } else { low - margin }, high + margin)
    }

    pub fn from_zero(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self::around(label, values.into_iter().chain([0.0]))
    }

    pub fn years(years: impl IntoIterator<Item = i32>) -> Self {
        Self::whole("Year", years)
    }

    pub fn whole(label: &str, values: impl IntoIterator<Item = i32>) -> Self {
        let (low, high) = extent(values.into_iter().map(f64::from));
        Self { label: label.into(), low: low - 0.5, high: high + 0.5, is_whole: true, names: None }
    }

    pub fn named(label: &str, names: Vec<String>) -> Self {
        let axis = Self::exact(label, 0.0, names.len() as f64);
        Self { names: Some(names), ..axis }
    }

    pub fn with_high(self, high: f64) -> Self {
        Self { high, ..self }
    }

    /// Caps the axis at `limit`, so that a few extreme values do not flatten the rest.
    pub fn up_to(self, limit: f64) -> Self {
        Self { high: self.high.min(limit), ..self }
    }

    /// Returns the position of a value along the axis, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// Returns the value and the label of each tick mark.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        if let Some(names) = &self.names {
            return (0..)
                .map(|i| f64::from(i) + 0.5)
                .zip(names.iter().map(|name| truncated(name, 7)))
                .collect();
        }
        let rough = (self.high - self.low) / 5.0;
        let power = libm::exp10(libm::log10(rough).floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * power)
            .find(|&step| step >= 0.9 * rough)
            .unwrap_or(10.0 * power);
        let step = if self.is_whole { step.max(1.0) } else { step };
        let largest = self.high.abs().max(self.low.abs());
        let (unit, suffix) = match largest {
            _ if self.is_whole => (1.0, String::new()),
            1e9.. | ..3e-3 => {
                (libm::exp10(libm::log10(largest).floor()), format!("e{}", libm::log10(largest).floor()))
            }
            1e6.. => (1e6, "M".into()),
            1e4.. => (1e3, "k".into()),
            _ => (1.0, String::new()),
        };
        let decimals = (-libm::log10(step / unit) - 1e-9).ceil().clamp(0.0, 9.0) as usize;
        let label = |value: f64| match () {
            () if self.is_whole || value == 0.0 => format!("{:.0}", value.abs()),
            () => with_decimals(value / unit, decimals) + &suffix,
        };
        let first = (self.low / step - 1e-9).ceil();
        (0..12)
            .map(|i| (first + f64::from(i)) * step)
            .take_while(|&value| value <= self.high + 1e-9 * step)
            .map(|value| (value, label(value)))
            .collect()
    }
}

/// Returns the lowest and highest finite values, or (0, 1) if there are none.
fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite
        .map(|value| (value, value))
        .reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
        .unwrap_or((0.0, 1.0))
}

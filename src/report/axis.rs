//! A chart's axis: its range and its tick marks.

use crate::units::with_decimals;

/// A point or a size, as its horizontal and vertical parts.
pub type Xy = [f64; 2];

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    /// Whether the values are years or ages, which are whole numbers and have no thousands separator.
    is_whole: bool,
    /// Whether the values are shares that are shown as percentages.
    is_percentage: bool,
    /// For a categorical axis, the name of each category. Each category is one unit long.
    names: Option<Vec<String>>,
}

impl Axis {
    /// Returns an axis that runs exactly from `low` to `high`.
    pub fn exact(label: &str, low: f64, high: f64) -> Self {
        Self { label: label.into(), low, high, is_whole: false, is_percentage: false, names: None }
    }

    /// Returns an axis that covers the values, with a margin on each side that is a share of their range.
    pub fn with_margin(label: &str, values: impl IntoIterator<Item = f64>, share: f64) -> Self {
        let (low, high) = extent(values);
        let margin = if high - low > 1e-9 * high.abs() {
            share * (high - low)
        } else if high == 0.0 {
            1.0
        } else {
            0.1 * high.abs()
        };
        Self::exact(label, low - margin, high + margin)
    }

    /// Returns an axis that covers the values, with a margin. It goes below zero only if the values do.
    pub fn around(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let axis = Self::with_margin(label, [low, high], 0.07);
        Self { low: if low >= 0.0 { axis.low.max(0.0) } else { axis.low }, ..axis }
    }

    pub fn from_zero(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self::around(label, values.into_iter().chain([0.0]))
    }

    pub fn years(years: impl IntoIterator<Item = i32>) -> Self {
        Self::whole("Year", years)
    }

    pub fn whole(label: &str, values: impl IntoIterator<Item = i32>) -> Self {
        let (low, high) = extent(values.into_iter().map(f64::from));
        Self { is_whole: true, ..Self::exact(label, low - 0.5, high + 0.5) }
    }

    pub fn named(label: &str, names: Vec<String>) -> Self {
        let axis = Self::exact(label, 0.0, names.len() as f64);
        Self { names: Some(names), ..axis }
    }

    /// Returns an axis without tick marks, such as one whose bars carry their own labels.
    pub fn without_ticks(label: &str, low: f64, high: f64) -> Self {
        Self { names: Some(Vec::new()), ..Self::exact(label, low, high) }
    }

    pub fn in_percent(self, is_percentage: bool) -> Self {
        Self { is_percentage, ..self }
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
            return (0..).map(|i| f64::from(i) + 0.5).zip(names.iter().cloned()).collect();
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
            _ if self.is_percentage => (0.01, "%".into()),
            1e9.. | ..3e-3 => {
                (libm::exp10(libm::log10(largest).floor()), format!("e{}", libm::log10(largest).floor()))
            }
            1e6.. => (1e6, "M".into()),
            1e5.. => (1e3, "k".into()),
            _ => (1.0, String::new()),
        };
        let decimals = (-libm::log10(step / unit) - 1e-9).ceil().clamp(0.0, 9.0) as usize;
        let label = |value: f64| match () {
            () if self.is_whole || (value == 0.0 && !self.is_percentage) => format!("{:.0}", value.abs()),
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

//! The observations in each lane, either recorded or simulated.

use super::history::{Data, Index};
use super::ranges::Timing;
use super::samples::Sample;
use super::units::yearly_means;
use crate::math::{Lanes, vectorised};
use crate::units::Year;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Observations {
    pub first_year: Year,
    /// The reported catch of each year.
    pub catch: Vec<Lanes>,
    /// The indices, in the order of `Data::indices`.
    pub indices: Vec<Series>,
    /// The length samples, in time order.
    pub samples: Arc<Vec<Sample>>,
    /// Values drawn for parameters that an estimator holds fixed, as (parameter slot, value on the
    /// optimiser's scale).
    pub inputs: Vec<(usize, Lanes)>,
}

#[derive(Clone, Debug)]
pub struct Series {
    pub timing: Timing,
    years: Vec<Year>,
    values: Vec<Lanes>,
    /// The logarithm of each value, which every later fit needs.
    logarithms: Vec<Lanes>,
    weights: Vec<Lanes>,
}

/// One year's value of an index. In a lane where it is missing, the weight is 0 and the value is 1.
#[derive(Clone, Copy)]
pub struct Observation {
    pub year: Year,
    pub value: Lanes,
    pub weight: Lanes,
}

impl Observation {
    /// Returns the value, or zero in a lane where it is missing.
    #[inline(always)]
    pub fn or_zero(self) -> Lanes {
        self.weight.above(0.0).select(self.value, 0.0)
    }
}

impl Series {
    pub fn new(timing: Timing) -> Self {
        Self { timing, years: Vec::new(), values: Vec::new(), logarithms: Vec::new(), weights: Vec::new() }
    }

    pub fn values(&self) -> Values<'_> {
        Values {
            timing: self.timing,
            years: &self.years,
            values: &self.values,
            logarithms: &self.logarithms,
            weights: &self.weights,
        }
    }

    /// Returns the last value, if it is of this year.
    pub fn last_in(&self, year: Year) -> Option<Lanes> {
        self.values.last().copied().filter(|_| self.years.last() == Some(&year))
    }

    /// Appends the value for a later year. An additive error can make an index zero or negative, which counts
    /// as missing. A year that already has a recorded value keeps it.
    pub fn push(&mut self, year: Year, value: Lanes, weight: impl Into<Lanes>) {
        if self.years.last() == Some(&year) {
            return;
        }
        let weight = weight.into();
        self.years.push(year);
        vectorised(
            #[inline(always)]
            || {
                let usable = value.above(1e-150) & value.below(1e150);
                self.values.push(usable.select(value, 1.0));
                self.logarithms.push(usable.select(value.ln(), 0.0));
                self.weights.push(usable.select(weight, 0.0));
            },
        );
    }
}

impl Observations {
    /// Returns the recorded data, identical in every lane.
    pub fn recorded(data: &Data) -> Self {
        Self::of_units(data, &|_| Lanes::ONE)
    }

    /// Returns the data with each sampling unit counted `multiplicity(unit)` times, as in a bootstrap
    /// resample.
    pub fn of_units(data: &Data, multiplicity: &dyn Fn(usize) -> Lanes) -> Self {
        let series = |index: &Index| {
            let mut series = Series::new(index.timing);
            yearly_means(&index.by_unit, multiplicity).for_each(|(year, mean)| series.push(year, mean, 1.0));
            for record in index.all_records().filter(|_| index.by_unit.is_empty()) {
                series.push(record.year, record.value.into(), record.weight);
            }
            series
        };
        Self {
            first_year: data.first_year,
            catch: data.catch.iter().map(|&catch| catch.into()).collect(),
            indices: data.indices.iter().map(series).collect(),
            samples: Arc::new(
                data.lengths.as_ref().map_or(Vec::new(), |lengths| lengths.samples(multiplicity)),
            ),
            inputs: Vec::new(),
        }
    }

    /// Returns the catches and the series of one lane, in every lane.
    pub fn of_lane(&self, lane: usize) -> Self {
        let spread = |values: &[Lanes]| values.iter().map(|value| value[lane].into()).collect();
        let series = |series: &Series| Series {
            values: spread(&series.values),
            logarithms: spread(&series.logarithms),
            weights: spread(&series.weights),
            ..series.clone()
        };
        Self {
            catch: spread(&self.catch),
            indices: self.indices.iter().map(series).collect(),
            ..self.clone()
        }
    }

    /// Sets the values of the given fixed parameters, and leaves the other inputs unchanged.
    pub fn hold(&mut self, inputs: impl Iterator<Item = (usize, Lanes)>) {
        for (slot, value) in inputs {
            self.inputs.retain(|&(held_slot, _)| held_slot != slot);
            self.inputs.push((slot, value));
        }
    }

    /// Returns a view of the observations up to and including `last_year`. All truncation by year goes
    /// through this function.
    pub fn through(&self, last_year: Year) -> AvailableData<'_> {
        let years = (last_year - self.first_year + 1).clamp(0, self.catch.len() as Year);
        AvailableData {
            all: self,
            years: years as usize,
            end: last_year.min(self.first_year + years - 1) + 1,
            delays: &[],
            keeps_next_year: false,
        }
    }

    pub fn all(&self) -> AvailableData<'_> {
        self.peeled(Year::MAX / 2)
    }

    /// Returns the data as they stood when `last_year` had the last catch. A series that runs a year past the
    /// catch still does.
    pub fn peeled(&self, last_year: Year) -> AvailableData<'_> {
        AvailableData { keeps_next_year: true, ..self.through(last_year) }
    }
}

/// A view of the observations up to some year, which gives no access to later years.
#[derive(Clone, Copy)]
pub struct AvailableData<'a> {
    all: &'a Observations,
    years: usize,
    /// The year after the last available year. With a long data lag it can precede the first year.
    end: Year,
    /// The number of years by which each series ends before `end`, which is negative for a series that ends
    /// later. Empty if no series is delayed.
    delays: &'a [Year],
    /// Whether a series that runs a year past all the catches also runs a year past `end`.
    keeps_next_year: bool,
}

impl<'a> AvailableData<'a> {
    pub fn first_year(self) -> Year {
        self.all.first_year
    }

    /// Returns the year after the last available catch.
    pub fn next_year(self) -> Year {
        self.all.first_year + self.years as Year
    }

    pub fn catch(self) -> &'a [Lanes] {
        &self.all.catch[..self.years]
    }

    /// Returns the available values of a series in the years of the catch.
    pub fn index(self, index: usize) -> Values<'a> {
        self.all.indices[index].values().between(self.first_year(), self.end_of(index).min(self.end))
    }

    /// Returns all the available values of a series, including any before the first catch or after the last.
    pub fn whole_index(self, index: usize) -> Values<'a> {
        self.all.indices[index].values().between(Year::MIN, self.end_of(index))
    }

    /// Returns the year after the last available year of a series.
    pub fn end_of(self, index: usize) -> Year {
        let after_all_catches = self.first_year() + self.all.catch.len() as Year;
        let runs_past =
            self.keeps_next_year && self.all.indices[index].years.last() == Some(&after_all_catches);
        self.end - self.delays.get(index).unwrap_or(&0) + Year::from(runs_past)
    }

    pub fn delayed(self, delays: &'a [Year]) -> Self {
        Self { delays, keeps_next_year: false, ..self }
    }

    /// Returns the log of the largest catch, or NaN if there is no catch. Bounds and starting points are
    /// scaled by it, so that they do not depend on the unit of catch.
    pub fn ln_largest_catch(self) -> Lanes {
        vectorised(
            #[inline(always)]
            || {
                let mut largest = Lanes::ZERO;
                for &catch in self.catch() {
                    largest = largest.max(catch);
                }
                largest.ln()
            },
        )
    }

    pub fn catch_in(self, year: Year) -> Lanes {
        self.catch()[(year - self.first_year()) as usize]
    }

    pub fn to_owned(self) -> Observations {
        let series = |index| {
            let Values { timing, years, values, logarithms, weights } = self.whole_index(index);
            Series {
                timing,
                years: years.to_vec(),
                values: values.to_vec(),
                logarithms: logarithms.to_vec(),
                weights: weights.to_vec(),
            }
        };
        Observations {
            first_year: self.first_year(),
            catch: self.catch().to_vec(),
            indices: (0..self.index_count()).map(series).collect(),
            samples: self.all.samples.clone(),
            inputs: self.all.inputs.clone(),
        }
    }

    pub fn samples(self) -> &'a [Sample] {
        &self.all.samples
            [..self.all.samples.partition_point(|sample| sample.occasion.year < self.next_year())]
    }

    pub fn inputs(self) -> &'a [(usize, Lanes)] {
        &self.all.inputs
    }

    pub fn index_count(self) -> usize {
        self.all.indices.len()
    }
}

/// The values of one index over a range of years.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub timing: Timing,
    pub years: &'a [Year],
    values: &'a [Lanes],
    pub logarithms: &'a [Lanes],
    pub weights: &'a [Lanes],
}

impl<'a> Values<'a> {
    /// Returns the values for the years `from..until`.
    pub fn between(self, from: Year, until: Year) -> Self {
        let position = |limit: Year| self.years.partition_point(|&year| year < limit);
        let range = position(from)..position(until.max(from));
        Self {
            timing: self.timing,
            years: &self.years[range.clone()],
            values: &self.values[range.clone()],
            logarithms: &self.logarithms[range.clone()],
            weights: &self.weights[range],
        }
    }

    #[inline(always)]
    pub fn get(self, i: usize) -> Observation {
        Observation { year: self.years[i], value: self.values[i], weight: self.weights[i] }
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Observation> + 'a {
        (0..self.years.len()).map(move |i| self.get(i))
    }

    /// Returns the unweighted mean of each lane's non-missing values, or NaN if there are none.
    pub fn mean(self) -> Lanes {
        self.iter().map(Observation::or_zero).sum::<Lanes>() / self.count()
    }

    /// Returns the ordinary least-squares slope of y = ln(value) on x = year − `origin`: (n Σxy − Σx Σy) / (n
    /// Σx² − (Σx)²). The slope is NaN with fewer than two values. `origin` may be any year near the data.
    pub fn log_slope(self, origin: Year) -> Lanes {
        vectorised(
            #[inline(always)]
            || {
                let [mut n, mut x, mut y, mut xx, mut xy] = [Lanes::ZERO; 5];
                for i in 0..self.years.len() {
                    let point = self.get(i);
                    let (present, year, logarithm) =
                        (point.weight.above(0.0).count(), f64::from(point.year - origin), self.logarithms[i]);
                    n += present;
                    x += present * year;
                    y += present * logarithm;
                    xx += present * (year * year);
                    xy += present * logarithm * year;
                }
                n.at_least(2.0).select((n * xy - x * y) / (n * xx - x * x), f64::NAN)
            },
        )
    }

    /// Returns the number of non-missing values in each lane.
    #[inline(always)]
    pub fn count(self) -> Lanes {
        let mut count = Lanes::ZERO;
        for weight in self.weights {
            count += weight.above(0.0).count();
        }
        count
    }
}

use super::{Needs, Rule, Situation};
use crate::data::{Data, Values};
use crate::math::{Lanes, vectorised};
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Year};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The index to follow. It may be left out if there is only one.
    index: Option<String>,
    /// How many years the slope of ln(index) is taken over, up to the last year of data. By default 5.
    #[schemars(range(min = 2, max = 1000))]
    years: Option<Year>,
    /// The TAC is multiplied by 1 + gain × slope. By default 1.
    gain: Option<NonNegative>,
}

pub struct IndexSlope {
    index: usize,
    years: Year,
    gain: f64,
}

impl Settings {
    pub fn build(&self, data: &Data) -> Checked<IndexSlope> {
        let index = data.one_index(self.index.as_deref())?;
        if !data.indices[index].projected {
            return Err(Problem::new(
                "the rule follows an index that is not projected",
                "choose one that goes on",
            )
            .at("index"));
        }
        Ok(IndexSlope { index, years: self.years.unwrap_or(5), gain: self.gain.map_or(1.0, |gain| gain.0) })
    }
}

impl Rule for IndexSlope {
    fn needs(&self) -> Needs {
        Needs { last_tac: true, indices: vec![self.index], ..Needs::default() }
    }

    fn advise(&self, situation: &Situation) -> Lanes {
        let until = situation.seen.next_year();
        let recent = situation.seen.index(self.index).between(until - self.years, until);
        situation.last_tac * (1.0 + self.gain * log_slope(recent, until))
    }
}

/// The least-squares slope of ln(index) on year, and NaN with fewer than two values.
fn log_slope(values: Values, origin: Year) -> Lanes {
    vectorised(
        #[inline(always)]
        || {
            let [mut n, mut x, mut y, mut xx, mut xy] = [Lanes::ZERO; 5];
            for i in 0..values.years.len() {
                let point = values.get(i);
                let (present, year, logarithm) =
                    (point.weight.above(0.0).count(), f64::from(point.year - origin), point.value.ln());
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

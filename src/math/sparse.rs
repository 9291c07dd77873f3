//! Values that carry their derivatives by the few parameters that they depend on.
//!
//! A model gives each step's own partial derivatives, and the tape applies the chain rule.

use super::{Lanes, vectorised};

#[derive(Clone, Copy, Default)]
pub struct Traced {
    pub value: Lanes,
    /// Where its derivatives lie on the tape.
    start: usize,
    end: usize,
}

impl From<Lanes> for Traced {
    fn from(value: Lanes) -> Self {
        Self { value, start: 0, end: 0 }
    }
}

#[derive(Default)]
pub struct Tape {
    parameters: Vec<usize>,
    slopes: Vec<Lanes>,
}

impl Tape {
    pub fn clear(&mut self) {
        self.parameters.clear();
        self.slopes.clear();
    }

    /// A parameter, at its place among the free ones if it is free.
    pub fn parameter(&mut self, value: Lanes, place: Option<usize>) -> Traced {
        let start = self.slopes.len();
        self.parameters.extend(place);
        self.slopes.extend(place.map(|_| Lanes::ONE));
        Traced { value, start, end: self.slopes.len() }
    }

    /// A value, given its partial derivative by each of the values that it comes from.
    pub fn derive(&mut self, value: Lanes, partials: &[(Lanes, &Traced)]) -> Traced {
        let start = self.slopes.len();
        vectorised(
            #[inline(always)]
            || {
                for (partial, source) in partials {
                    for i in source.start..source.end {
                        let (parameter, slope) = (self.parameters[i], *partial * self.slopes[i]);
                        match self.parameters[start..].iter().position(|&known| known == parameter) {
                            Some(known) => self.slopes[start + known] += slope,
                            None => {
                                self.parameters.push(parameter);
                                self.slopes.push(slope);
                            }
                        }
                    }
                }
            },
        );
        Traced { value, start, end: self.slopes.len() }
    }

    /// The parameters that a value depends on, and its derivative by each.
    #[inline(always)]
    pub fn slopes(&self, of: &Traced) -> (&[usize], &[Lanes]) {
        (&self.parameters[of.start..of.end], &self.slopes[of.start..of.end])
    }

    /// The logarithm of a sum of positive terms, each a factor times e to a value.
    pub fn ln_sum(&mut self, terms: &[(Lanes, Traced)]) -> Traced {
        let sizes: Vec<Lanes> =
            terms.iter().map(|(factor, exponent)| *factor * exponent.value.fast_exp()).collect();
        let total: Lanes = sizes.iter().copied().sum();
        self.derive(
            total.fast_ln(),
            &sizes
                .iter()
                .zip(terms)
                .map(|(&size, (_, exponent))| (size / total, exponent))
                .collect::<Vec<_>>(),
        )
    }
}

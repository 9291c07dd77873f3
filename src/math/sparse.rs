//! Values that carry their derivatives by the few parameters that they depend on.
//!
//! A model gives each step's own partial derivatives, and the tape applies the chain rule. Values that
//! follow from one source, as a cohort's do, share its list of derivatives and differ only in scale.

use super::{Lanes, vectorised};
use std::ops::Range;

#[derive(Clone, Copy, Default)]
pub struct Traced {
    pub value: Lanes,
    /// Its derivatives are this times those of its list.
    pub scale: Lanes,
    /// Its place among the tape's lists. The first is empty.
    pub list: usize,
}

impl From<Lanes> for Traced {
    fn from(value: Lanes) -> Self {
        Self { value, scale: Lanes::ZERO, list: 0 }
    }
}

pub struct Tape {
    lists: Vec<Range<usize>>,
    parameters: Vec<usize>,
    slopes: Vec<Lanes>,
}

impl Default for Tape {
    fn default() -> Self {
        Self { lists: Vec::from([Range::default()]), parameters: Vec::new(), slopes: Vec::new() }
    }
}

impl Tape {
    pub fn clear(&mut self) {
        self.lists.truncate(1);
        self.parameters.clear();
        self.slopes.clear();
    }

    /// A value whose derivatives are those added since `start`.
    fn close(&mut self, value: Lanes, start: usize) -> Traced {
        self.lists.push(start..self.slopes.len());
        Traced { value, scale: Lanes::ONE, list: self.lists.len() - 1 }
    }

    /// A parameter, at its place among the free ones if it is free.
    pub fn parameter(&mut self, value: Lanes, place: Option<usize>) -> Traced {
        let Some(place) = place else { return value.into() };
        self.parameters.push(place);
        self.slopes.push(Lanes::ONE);
        self.close(value, self.slopes.len() - 1)
    }

    /// A value, given its partial derivative by each of the values that it comes from.
    #[inline(always)]
    pub fn derive(&mut self, value: Lanes, partials: &[(Lanes, &Traced)]) -> Traced {
        let mut derived = Traced::from(value);
        for (partial, source) in partials.iter().filter(|(_, source)| source.list > 0) {
            if derived.list > 0 && derived.list != source.list {
                return self.merge(value, partials);
            }
            derived.scale += *partial * source.scale;
            derived.list = source.list;
        }
        derived
    }

    fn merge(&mut self, value: Lanes, partials: &[(Lanes, &Traced)]) -> Traced {
        let start = self.slopes.len();
        vectorised(
            #[inline(always)]
            || {
                for (partial, source) in partials {
                    for i in self.lists[source.list].clone() {
                        let (parameter, slope) =
                            (self.parameters[i], *partial * source.scale * self.slopes[i]);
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
        self.close(value, start)
    }

    pub fn lists(&self) -> usize {
        self.lists.len()
    }

    /// The parameters of a list, and the derivative by each.
    #[inline(always)]
    pub fn list(&self, list: usize) -> impl Iterator<Item = (usize, &Lanes)> {
        let range = &self.lists[list];
        self.parameters[range.clone()].iter().copied().zip(&self.slopes[range.clone()])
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

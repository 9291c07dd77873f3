//! Sparse forward-mode differentiation: each value carries its derivatives with respect to the few parameters
//! that it depends on.
//!
//! A model supplies the partial derivatives of each step, and the tape applies the chain rule. Values that
//! depend on a single source, as the numbers along a cohort do, share the source's list of derivatives and
//! differ only in scale.

use super::buffer::pooled;
use super::lanes::Lanes;
use super::vector::vectorised;
use std::ops::Range;

#[derive(Clone, Copy, Default)]
pub struct Traced {
    pub value: Lanes,
    /// The value's derivatives are those in its list, multiplied by this factor.
    pub scale: Lanes,
    /// The index of the value's list of derivatives on the tape. List 0 is empty, and marks a constant.
    pub list: usize,
}

pooled!(Traced);

impl Traced {
    /// Returns a function of this value alone, given the function's value and its derivative.
    #[inline(always)]
    pub fn then(&self, value: Lanes, derivative: Lanes) -> Self {
        Self { value, scale: derivative * self.scale, list: self.list }
    }
}

impl From<Lanes> for Traced {
    #[inline(always)]
    fn from(value: Lanes) -> Self {
        Self { value, scale: Lanes::ZERO, list: 0 }
    }
}

pub struct Tape {
    lists: Vec<Range<usize>>,
    parameters: Vec<usize>,
    derivatives: Vec<Lanes>,
}

impl Default for Tape {
    fn default() -> Self {
        Self { lists: Vec::from([Range::default()]), parameters: Vec::new(), derivatives: Vec::new() }
    }
}

impl Tape {
    pub fn clear(&mut self) {
        self.lists.truncate(1);
        self.parameters.clear();
        self.derivatives.clear();
    }

    /// Returns a new list of the derivatives that were pushed since `start`.
    fn close(&mut self, start: usize) -> usize {
        self.lists.push(start..self.derivatives.len());
        self.lists.len() - 1
    }

    /// Returns a parameter as a traced value. `place` is its position among the free parameters, or `None` if
    /// it is constant.
    #[inline(always)]
    pub fn parameter(&mut self, value: Lanes, place: Option<usize>) -> Traced {
        let Some(place) = place else { return value.into() };
        self.parameters.push(place);
        self.derivatives.push(Lanes::ONE);
        Traced { value, scale: Lanes::ONE, list: self.close(self.derivatives.len() - 1) }
    }

    /// Applies the chain rule, given the partial derivative of `value` with respect to each of its inputs.
    #[inline(always)]
    pub fn derive(&mut self, value: Lanes, partials: &[(Lanes, &Traced)]) -> Traced {
        let (mut scale, mut list) = (Lanes::ZERO, 0);
        for (partial, source) in partials.iter().filter(|(_, source)| source.list > 0) {
            if list > 0 && list != source.list {
                (scale, list) = (Lanes::ONE, self.merge(partials));
                break;
            }
            (scale, list) = (scale + *partial * source.scale, source.list);
        }
        Traced { value, scale, list }
    }

    /// Returns a new list, which combines the lists of the inputs.
    fn merge(&mut self, partials: &[(Lanes, &Traced)]) -> usize {
        let start = self.derivatives.len();
        vectorised(
            #[inline(always)]
            || {
                for (partial, source) in partials {
                    for i in self.lists[source.list].clone() {
                        let (parameter, derivative) =
                            (self.parameters[i], *partial * source.scale * self.derivatives[i]);
                        match self.parameters[start..].iter().position(|&known| known == parameter) {
                            Some(known) => self.derivatives[start + known] += derivative,
                            None => {
                                self.parameters.push(parameter);
                                self.derivatives.push(derivative);
                            }
                        }
                    }
                }
            },
        );
        self.close(start)
    }

    pub fn lists(&self) -> usize {
        self.lists.len()
    }

    /// Returns the parameters in a list, each with its derivative.
    #[inline(always)]
    pub fn list(&self, list: usize) -> impl Iterator<Item = (usize, &Lanes)> {
        let range = &self.lists[list];
        self.parameters[range.clone()].iter().copied().zip(&self.derivatives[range.clone()])
    }

    /// Returns ln Σ factor × exp(exponent), for positive terms given as (factor, exponent).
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

//! The design matrix of a linear model of ln catchability (Lassen and Medley 2001, 10.4 and 10.5).

use crate::data::Age;
use crate::estimation::quantity::Quantity;
use crate::math::cholesky;
use crate::problem::{Checked, Problem};
use ndarray::Array2;

pub const AGE: &str = "age";
const MAX_COLUMNS: usize = 400;

/// The nonzero entries of a row, as (column, value).
pub type Entries = Vec<(usize, f64)>;
/// A combination of factor levels, as (factor, level).
pub type Levels = Vec<(String, String)>;

#[derive(Clone)]
pub struct Column {
    /// The column is 1 for an observation that has all of these levels.
    levels: Levels,
    /// Whether the column belongs to the first term. If so, its parameter is a catchability, and otherwise a
    /// multiplicative effect on catchability.
    is_base: bool,
}

pub struct Design(pub Vec<Column>);

/// Returns every combination of one level from each factor.
pub fn combinations(factors: &[(String, Vec<String>)]) -> Vec<Levels> {
    factors.iter().fold(vec![Vec::new()], |partial: Vec<Levels>, (factor, levels)| {
        partial
            .iter()
            .flat_map(|earlier| {
                levels.iter().map(|level| [earlier.clone(), vec![(factor.clone(), level.clone())]].concat())
            })
            .collect()
    })
}

impl Design {
    /// Builds the columns with treatment contrasts, as R does. The first term has a column for each
    /// combination of levels. In a later term, a factor omits its first level if the term without that factor
    /// is already in the model.
    pub fn new(terms: &[String], factors: &[(String, Vec<String>)]) -> Checked<Self> {
        let terms: Vec<Vec<&str>> =
            terms.iter().map(|term| term.split(':').map(str::trim).collect()).collect();
        let mut columns =
            if terms.is_empty() { vec![Column { levels: Vec::new(), is_base: true }] } else { Vec::new() };
        for (i, term) in terms.iter().enumerate() {
            let levels = |name: &&str| {
                let unknown = || Problem::unknown("factor", name, factors.iter().map(|(name, _)| name));
                let (factor, levels) =
                    factors.iter().find(|(factor, _)| factor == name).ok_or_else(unknown)?;
                let spanned = terms[..i]
                    .iter()
                    .any(|earlier| term.iter().all(|other| other == name || earlier.contains(other)));
                Ok((factor.clone(), levels[usize::from(spanned)..].to_vec()))
            };
            let levels: Vec<_> = term.iter().map(levels).collect::<Checked<_>>()?;
            if columns.len() as f64 + levels.iter().map(|(_, levels)| levels.len() as f64).product::<f64>()
                > MAX_COLUMNS as f64
            {
                return Err(Problem::new(
                    format!("these terms have more than {MAX_COLUMNS} parameters"),
                    "use fewer interactions, or factors with fewer levels",
                ));
            }
            columns
                .extend(combinations(&levels).into_iter().map(|levels| Column { levels, is_base: i == 0 }));
        }
        Ok(Self(columns))
    }

    /// Returns the row for a series, where `share` gives the series' share in each level of each factor.
    pub fn row(&self, share: impl Fn(&str, &str) -> f64) -> Entries {
        let entry =
            |column: &Column| column.levels.iter().map(|(factor, level)| share(factor, level)).product();
        self.0.iter().map(entry).enumerate().filter(|&(_, entry)| entry != 0.0).collect()
    }

    /// Returns the information matrix Xᵀ W X of these weighted rows.
    pub fn information<'a>(columns: usize, rows: impl Iterator<Item = (f64, &'a Entries)>) -> Array2<f64> {
        let mut matrix = Array2::zeros((columns, columns));
        for (weight, row) in rows {
            for (&(i, x), &(j, y)) in row.iter().flat_map(|a| row.iter().map(move |b| (a, b))) {
                matrix[[i, j]] += weight * x * y;
            }
        }
        matrix
    }

    /// Removes and returns the aliased columns: those that are linear combinations of earlier columns in
    /// these rows.
    pub fn remove_aliased(&mut self, rows: &[Entries]) -> Vec<Column> {
        let mut matrix = Self::information(self.0.len(), rows.iter().map(|row| (1.0, row)));
        let sizes = matrix.diag().to_owned();
        // A small ridge keeps rounding error from being mistaken for a nonzero pivot.
        matrix.diag_mut().mapv_inplace(|size| size * (1.0 + 1e-13));
        let pivots = cholesky(&matrix);
        let (kept, aliased): (Vec<_>, Vec<_>) = self
            .0
            .drain(..)
            .enumerate()
            .partition(|&(i, _)| pivots[[i, i]] * pivots[[i, i]] > 1e-9 * sizes[i]);
        self.0 = kept.into_iter().map(|(_, column)| column).collect();
        aliased.into_iter().map(|(_, column)| column).collect()
    }
}

impl Column {
    /// Returns the quantity that names the column's parameter, such as `effect` with the series
    /// `gear gps=yes`.
    pub fn quantity(&self, link: &str) -> Quantity {
        let others: String = self
            .levels
            .iter()
            .filter(|(factor, _)| factor != AGE)
            .map(|(factor, level)| format!(" {factor}={level}"))
            .collect();
        let age: Option<Age> =
            self.levels.iter().find(|(factor, _)| factor == AGE).and_then(|(_, age)| age.parse().ok());
        Quantity {
            age,
            ..Quantity::named(if self.is_base { "q" } else { "effect" }).of(&format!("{link}{others}"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Table 10.14 of Lassen and Medley (2001), from the fourteen vessels that it implies.
    #[test]
    fn the_observer_survey_has_its_printed_information_matrix() {
        let named =
            |name: &str, levels: Vec<u32>| (name.to_owned(), levels.iter().map(u32::to_string).collect());
        let factors = [
            named(AGE, (1..=11).collect()),
            named("fleet", vec![1, 2]),
            named("gps", vec![0, 1]),
            named("gear", vec![0, 1]),
        ];
        let mut design = Design::new(&["fleet:age".into(), "gps".into(), "gear".into()], &factors).unwrap();
        let vessels = [[1, 1, 1], [1, 1, 0], [1, 0, 0], [2, 1, 1], [2, 1, 0], [2, 0, 1], [2, 0, 0]].repeat(2);
        let row = |[fleet, gps, gear]: [u32; 3], age: u32| {
            let levels = [(AGE, age), ("fleet", fleet), ("gps", gps), ("gear", gear)];
            design.row(|factor, level| f64::from(levels.contains(&(factor, level.parse().unwrap()))))
        };
        let rows: Vec<Entries> =
            vessels.iter().flat_map(|&vessel| (1..=11).map(move |age| row(vessel, age))).collect();
        let matrix = Design::information(24, rows.iter().map(|row| (1.0, row)));
        assert_eq!([matrix[[22, 22]], matrix[[22, 23]], matrix[[23, 23]]], [88.0, 44.0, 66.0]);
        for cell in 0..22 {
            let printed = if cell < 11 { [4.0, 2.0, 6.0] } else { [4.0, 4.0, 8.0] };
            assert_eq!([matrix[[cell, 22]], matrix[[cell, 23]], matrix[[cell, cell]]], printed);
            assert_eq!(matrix.row(cell).sum(), printed.iter().sum::<f64>());
        }
        assert!(design.remove_aliased(&rows).is_empty());
    }
}

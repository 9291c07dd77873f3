//! The design matrix of a linear model of ln catchability (10.4 and 10.5).

use crate::data::Age;
use crate::estimation::Quantity;
use crate::math::cholesky;
use crate::problem::{Checked, Problem};
use ndarray::Array2;

pub const AGE: &str = "age";
const MOST_COLUMNS: usize = 400;

/// The entries of a row that are not zero, by column.
pub type Entries = Vec<(usize, f64)>;
/// A level of each of some factors.
pub type Levels = Vec<(String, String)>;

#[derive(Clone)]
pub struct Column {
    /// It is 1 where all of these hold.
    levels: Levels,
    /// Whether it is of the first term, and so a catchability and not an effect on one.
    is_base: bool,
}

pub struct Design(pub Vec<Column>);

/// Every way of taking one level of each factor.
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
    /// The first term has a column for each of its cells. In a later one, as in R, a factor leaves
    /// out its first level if the term without that factor is already in the model.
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
                    .any(|earlier| term.iter().all(|own| own == name || earlier.contains(own)));
                Ok((factor.clone(), levels[usize::from(spanned)..].to_vec()))
            };
            let levels: Vec<_> = term.iter().map(levels).collect::<Checked<_>>()?;
            if columns.len() as f64 + levels.iter().map(|(_, levels)| levels.len() as f64).product::<f64>()
                > MOST_COLUMNS as f64
            {
                return Err(Problem::new(
                    format!("these terms have over {MOST_COLUMNS} parameters"),
                    "use fewer interactions, or factors with fewer levels",
                ));
            }
            columns
                .extend(combinations(&levels).into_iter().map(|levels| Column { levels, is_base: i == 0 }));
        }
        Ok(Self(columns))
    }

    /// The row of a series in which each level of each factor has this share.
    pub fn row(&self, share: impl Fn(&str, &str) -> f64) -> Entries {
        let entry =
            |column: &Column| column.levels.iter().map(|(factor, level)| share(factor, level)).product();
        self.0.iter().map(entry).enumerate().filter(|&(_, entry)| entry != 0.0).collect()
    }

    /// Xᵀ W X.
    pub fn information<'a>(columns: usize, rows: impl Iterator<Item = (f64, &'a Entries)>) -> Array2<f64> {
        let mut matrix = Array2::zeros((columns, columns));
        for (weight, row) in rows {
            for (&(i, x), &(j, y)) in row.iter().flat_map(|a| row.iter().map(move |b| (a, b))) {
                matrix[[i, j]] += weight * x * y;
            }
        }
        matrix
    }

    /// Takes out, and returns, each column that the ones before it already account for in these rows.
    pub fn remove_aliased(&mut self, rows: &[Entries]) -> Vec<Column> {
        let mut matrix = Self::information(self.0.len(), rows.iter().map(|row| (1.0, row)));
        let sizes = matrix.diag().to_owned();
        // The ridge keeps rounding from passing for a pivot.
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
    /// Its multiplier, such as `effect` of the series `gear gps=yes`.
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

    /// The chapter's Table 10.14, from the fourteen vessels that it implies.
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
            let own = [(AGE, age), ("fleet", fleet), ("gps", gps), ("gear", gear)];
            design.row(|factor, level| f64::from(own.contains(&(factor, level.parse().unwrap()))))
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

//! The rows of a table, grouped by operating model, so that drawing one model does not scan the rows of the
//! others.

use std::collections::HashMap;

pub struct ByModel<T>(HashMap<String, Vec<T>>);

impl<T> ByModel<T> {
    /// Groups the rows by the operating model that `model` returns. Each group keeps the order of its rows.
    pub fn new(rows: Vec<T>, model: fn(&T) -> &str) -> Self {
        let mut groups: HashMap<String, Vec<T>> = HashMap::new();
        for row in rows {
            match groups.get_mut(model(&row)) {
                Some(group) => group.push(row),
                None => drop(groups.insert(model(&row).to_owned(), vec![row])),
            }
        }
        Self(groups)
    }

    pub fn of(&self, model: &str) -> &[T] {
        self.0.get(model).map_or(&[], Vec::as_slice)
    }
}

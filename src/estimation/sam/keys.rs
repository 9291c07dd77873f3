//! The parameters that SAM's keys stand for.

use super::model::Slot;
use super::options::Key;
use crate::estimation::parameter::Parameter;
use crate::problem::{Checked, Problem};

pub const SIGMA_BOUNDS: [f64; 2] = [1e-3, 20.0];
pub const WIDE_BOUNDS: [f64; 2] = [1e-30, 1e30];

/// The parameters so far, and the key of each one that has a key.
#[derive(Default)]
pub struct Parameters {
    pub list: Vec<Parameter>,
    keyed: Vec<(SharedKey, Slot)>,
}

/// A key with its scope: the kind of parameter, and the fleet unless the key is a name.
#[derive(PartialEq)]
struct SharedKey {
    quantity: &'static str,
    fleet: Option<String>,
    key: Key,
}

impl Parameters {
    pub fn add(&mut self, parameter: Parameter) -> Slot {
        self.list.push(parameter);
        self.list.len() - 1
    }

    /// Returns the parameter of a key, and adds `parameter` if the key is new. The key −1 has none.
    pub fn of(&mut self, key: &Key, parameter: Parameter) -> Option<Slot> {
        let fleet = match key {
            Key::Number(..0) => return None,
            Key::Number(_) => parameter.quantity.series.clone(),
            Key::Name(_) => None,
        };
        let shared = SharedKey { quantity: parameter.quantity.name, fleet, key: key.clone() };
        let known = self.keyed.iter().find(|(other, _)| *other == shared).map(|&(_, slot)| slot);
        let slot = known.unwrap_or_else(|| self.add(parameter));
        self.keyed.push((shared, slot));
        Some(slot)
    }

    pub fn required(&mut self, name: &str, key: &Key, parameter: Parameter) -> Checked<Slot> {
        let message = format!("`{}` has the key -1, but the model needs this parameter", parameter.quantity);
        self.of(key, parameter).ok_or_else(|| Problem::new(message, "give it a key of 0 or more").at(name))
    }
}

/// Returns the given keys after checking their number, or else the default key of each position.
pub fn keys(
    name: &str,
    given: &Option<Vec<Key>>,
    count: usize,
    default: impl Fn(usize) -> i32,
) -> Checked<Vec<Key>> {
    match given {
        None => Ok((0..count).map(|position| Key::Number(default(position))).collect()),
        Some(keys) if keys.len() == count => Ok(keys.clone()),
        Some(keys) => Err(Problem::new(
            format!("`{name}` has {} keys, and needs {count}", keys.len()),
            format!("give {count} keys"),
        )
        .at(name)),
    }
}

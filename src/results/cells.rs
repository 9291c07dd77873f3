//! Formats values as CSV cells.

use std::borrow::Cow;

/// A spreadsheet may run text that starts with one of these characters as a formula. The apostrophe is
/// included so that the escaping can be reversed.
const FORMULA_PREFIXES: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

/// Returns the text, with a leading apostrophe if a spreadsheet would otherwise run it as a formula.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if text.starts_with(FORMULA_PREFIXES) { format!("'{text}").into() } else { text.into() }
}

/// Removes the apostrophe that `guarded` added, if any.
pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}

/// Applies `guarded` and `unguarded` to a column of user text, through `#[serde(with)]`.
pub mod text {
    use super::{guarded, unguarded};
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&guarded(text))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
        Ok(unguarded(&String::deserialize(deserializer)?).to_owned())
    }
}

/// User text that is escaped and quoted once, so that it can be written many times.
pub struct Name(String);

impl Name {
    pub fn new(text: &str) -> Self {
        let text = guarded(text);
        Self(if text.contains([',', '"', '\n', '\r']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text.into_owned()
        })
    }
}

pub trait Cell {
    fn write(&self, line: &mut Vec<u8>);
}

impl Cell for Name {
    fn write(&self, line: &mut Vec<u8>) {
        line.extend_from_slice(self.0.as_bytes());
    }
}

/// Writes a fixed word of the program, which needs no escaping.
impl Cell for &'static str {
    fn write(&self, line: &mut Vec<u8>) {
        line.extend_from_slice(self.as_bytes());
    }
}

/// Writes the shortest digits that read back exactly. A value that is not finite gives an empty cell.
impl Cell for f64 {
    fn write(&self, line: &mut Vec<u8>) {
        if self.is_finite() {
            line.extend_from_slice(zmij::Buffer::new().format_finite(*self).as_bytes());
        }
    }
}

impl Cell for i32 {
    fn write(&self, line: &mut Vec<u8>) {
        line.extend_from_slice(itoa::Buffer::new().format(*self).as_bytes());
    }
}

impl<T: Cell> Cell for Option<T> {
    fn write(&self, line: &mut Vec<u8>) {
        self.iter().for_each(|cell| cell.write(line));
    }
}

/// Appends a row of cells to a buffer.
macro_rules! row {
    ($buffer:expr, $first:expr $(, $cell:expr)* $(,)?) => {{
        $first.write($buffer);
        $(
            $buffer.push(b',');
            $cell.write($buffer);
        )*
        $buffer.push(b'\n');
    }};
}
pub(super) use row;

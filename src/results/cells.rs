//! How values become CSV cells.

use std::borrow::Cow;

/// A spreadsheet runs text that starts with one of these as a formula.
const RISKY: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

/// Text with an apostrophe before it, if a spreadsheet would otherwise run it.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if text.starts_with(RISKY) { format!("'{text}").into() } else { text.into() }
}

pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}

/// For `#[serde(with)]` on a column of users' text.
pub mod text {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::guarded(text))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
        Ok(super::unguarded(&String::deserialize(deserializer)?).to_owned())
    }
}

/// Users' text, made safe once so that it can be written many times.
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

/// One of the program's own words.
impl Cell for &'static str {
    fn write(&self, line: &mut Vec<u8>) {
        line.extend_from_slice(self.as_bytes());
    }
}

/// The shortest digits that read back exactly. NaN stands for a value that does not apply.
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

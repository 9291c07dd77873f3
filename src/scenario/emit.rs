//! Writes settings as TOML text. The order of names is kept, because it sets the row order of the result
//! tables.

use crate::problem::Key;
use toml::{Table, Value};

/// The tables whose entries are tables that the user names.
pub const TABLES_OF_NAMED_ENTRIES: [&str; 9] = [
    "estimators",
    "uncertainty",
    "projections",
    "operating_models",
    "procedures",
    "metrics",
    "objectives",
    "checks",
    "tuning",
];

/// Formats a value as inline TOML.
pub fn inline(value: &Value) -> String {
    match value {
        Value::Table(table) if table.is_empty() => "{}".into(),
        Value::Table(table) => {
            let entries: Vec<String> = table
                .iter()
                .map(|(name, value)| format!("{} = {}", Key::of(&[name]), inline(value)))
                .collect();
            format!("{{ {} }}", entries.join(", "))
        }
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Float(number) if number.is_finite() => format!("{number:?}"),
        other => other.to_string(),
    }
}

fn lines(table: &Table, under: &Key) -> String {
    let line = |(name, value): (&String, &Value)| match value {
        Value::Table(inner) if inner.values().any(Value::is_table) => lines(inner, &under.join(name)),
        _ => format!("{} = {}\n", under.join(name), inline(value)),
    };
    table.iter().map(line).collect()
}

/// Formats the settings as a TOML document, with a section for each table or named entry.
pub fn document(settings: &Value) -> String {
    let (mut plain, mut sections) = (Table::new(), String::new());
    let mut section =
        |key: Key, table: &Table| sections += &format!("\n[{key}]\n{}", lines(table, &Key::default()));
    for (name, value) in settings.as_table().into_iter().flatten() {
        match value {
            Value::Table(entries) if TABLES_OF_NAMED_ENTRIES.contains(&name.as_str()) => {
                entries.iter().for_each(|(entry_name, entry)| {
                    entry
                        .as_table()
                        .into_iter()
                        .for_each(|entry| section(Key::of(&[name, entry_name]), entry))
                })
            }
            Value::Table(table) => section(Key::of(&[name]), table),
            _ => drop(plain.insert(name.clone(), value.clone())),
        }
    }
    lines(&plain, &Key::default()) + &sections
}

/// Formats a value as a CSV cell for a sweep's tables.
pub fn cell(value: &Value) -> String {
    match value {
        Value::String(text) => crate::results::guarded(text).into(),
        Value::Float(number) => number.to_string(),
        other => inline(other),
    }
}

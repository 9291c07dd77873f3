//! The JSON Schema of a scenario, made from the settings types. Editors complete from it, and
//! `validate` checks against it, so the two cannot disagree.

use super::settings::Settings;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

pub const CHOICE_KEYWORDS: [&str; 2] = ["oneOf", "anyOf"];

/// The prefix of the definitions that apply to a file without `extends`.
const COMPLETE: &str = "Complete";

/// Returns the schema of a scenario whose layers have been merged.
pub fn schema() -> &'static Value {
    static SCHEMA: std::sync::LazyLock<Value> = std::sync::LazyLock::new(|| {
        let mut schema =
            SchemaSettings::draft07().into_generator().into_root_schema_for::<Settings>().to_value();
        visit(&mut schema, &tighten);
        schema
    });
    &SCHEMA
}

/// Returns the schema for editors. A file with `extends` holds only changes to its base, so no key is
/// required in it. Any other file must also satisfy the complete schema.
pub fn published_schema() -> Value {
    let (mut published, mut complete) = (schema().clone(), schema().clone());
    visit(&mut published, &|node| {
        node.shift_remove("required");
        // Without its required keys, a table can match several forms.
        if let Some(forms) = node.shift_remove("oneOf") {
            node.insert("anyOf".into(), forms);
        }
    });
    visit(&mut complete, &|node| {
        node.shift_remove("description");
        if let Some(Value::String(target)) = node.get_mut("$ref") {
            *target = target.replace("#/definitions/", &format!("#/definitions/{COMPLETE}"));
        }
    });
    for (name, definition) in complete["definitions"].as_object().into_iter().flatten() {
        published["definitions"][format!("{COMPLETE}{name}")] = definition.clone();
    }
    published["if"] = json!({ "required": ["extends"] });
    published["else"] = json!({ "properties": complete["properties"] });
    published
}

/// Applies `change` to a schema, and then to each schema within it.
fn visit(schema: &mut Value, change: &impl Fn(&mut Map<String, Value>)) {
    let Some(node) = schema.as_object_mut() else { return };
    change(node);
    for (keyword, child) in node {
        match (keyword.as_str(), child) {
            ("properties" | "definitions", Value::Object(children)) => {
                children.values_mut().for_each(|child| visit(child, change))
            }
            ("oneOf" | "anyOf" | "allOf", Value::Array(children)) => {
                children.iter_mut().for_each(|child| visit(child, change))
            }
            ("items" | "additionalProperties", child) => visit(child, change),
            _ => {}
        }
    }
}

/// Removes defaults, formats and null (which TOML lacks) from a schema node, and forbids unknown keys.
fn tighten(node: &mut Map<String, Value>) {
    for keyword in ["default", "format"] {
        node.shift_remove(keyword);
    }
    for keyword in ["type", "enum", "anyOf"] {
        if let Some(Value::Array(options)) = node.get_mut(keyword) {
            options.retain(|option| !(option.is_null() || option == "null" || option["type"] == "null"));
        }
    }
    if let Some([only]) = node.get("type").and_then(Value::as_array).map(Vec::as_slice) {
        node["type"] = only.clone();
    }
    share_properties(node);
    if node.contains_key("properties") {
        node.entry("additionalProperties").or_insert(false.into());
    }
}

/// Copies the keys that a table's alternative forms share into each form, so that each form is complete.
fn share_properties(node: &mut Map<String, Value>) {
    let Some(choice) = CHOICE_KEYWORDS.into_iter().find(|&choice| node.contains_key(choice)) else { return };
    let Some(Value::Object(shared)) = node.shift_remove("properties") else { return };
    let required =
        node.shift_remove("required").and_then(|names| names.as_array().cloned()).unwrap_or_default();
    for form in node[choice].as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut) {
        if let Value::Object(properties) = form.entry("properties").or_insert(json!({})) {
            properties.extend(shared.clone());
        }
        if let Value::Array(form_required) = form.entry("required").or_insert(json!([])) {
            form_required.extend(required.clone());
        }
    }
}

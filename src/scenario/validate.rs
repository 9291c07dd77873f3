//! Validates the merged settings against the schema, key by key, so that each error names the key at fault.

use super::origins::Origins;
use super::schema::CHOICE_KEYWORDS;
use crate::problem::{Checked, Key, Problem, listed, nearest};
use serde_json::Value as Schema;
use toml::{Table, Value};

pub struct Validator<'a> {
    pub root: &'a Schema,
    pub origins: &'a Origins,
}

fn error_at<T>(key: &Key, problem: Problem) -> Checked<T> {
    Err(Problem { key: key.clone(), ..problem })
}

impl<'a> Validator<'a> {
    /// Validates a value against a schema. It also converts whole-valued floats where an integer is expected,
    /// and drops inherited keys that belong to a `kind` or `model` that a later layer replaced.
    pub fn check(&self, schema: &'a Schema, value: &mut Value, key: &Key) -> Checked<()> {
        let forms = self.forms(schema);
        if forms.iter().all(|form| form["type"].is_null()) {
            return Ok(());
        }
        let forms_of_type = |kind: &str| -> Vec<&Schema> {
            forms.iter().copied().filter(|form| form["type"] == kind).collect()
        };
        if let Value::Float(number) = *value
            && number.fract() == 0.0
            && number.abs() < 1e15
            && !forms_of_type("integer").is_empty()
        {
            *value = Value::Integer(number as i64);
        }
        let numbers = [forms_of_type("number"), forms_of_type("integer")].concat();
        match (value, &forms_of_type("array")[..]) {
            (Value::Table(table), _) if !forms_of_type("object").is_empty() => {
                self.check_table(&forms_of_type("object"), table, key)
            }
            (Value::Array(items), [form, ..]) => self.check_list(form, items, key),
            (Value::String(word), _) if !forms_of_type("string").is_empty() => check_word(&forms, word, key),
            (Value::Boolean(_), _) if !forms_of_type("boolean").is_empty() => Ok(()),
            (&mut Value::Integer(number), _) if !numbers.is_empty() => {
                check_range(numbers[0], number as f64, key)
            }
            (&mut Value::Float(number), _) if !forms_of_type("number").is_empty() => {
                check_range(numbers[0], number, key)
            }
            (value, _) => error_at(
                key,
                Problem::new(
                    format!("`{}` cannot be {}", last(key), shown(value)),
                    format!("give {}", expected(&forms)),
                ),
            ),
        }
    }

    /// Returns the alternative forms that a schema allows, with references resolved and nested choices
    /// flattened.
    fn forms(&self, schema: &'a Schema) -> Vec<&'a Schema> {
        if let Some(target) =
            schema["$ref"].as_str().and_then(|path| self.root.pointer(path.trim_start_matches('#')))
        {
            return self.forms(target);
        }
        match CHOICE_KEYWORDS.into_iter().chain(["allOf"]).find_map(|choice| schema[choice].as_array()) {
            Some(options) => options.iter().flat_map(|option| self.forms(option)).collect(),
            None => vec![schema],
        }
    }

    fn check_list(&self, form: &'a Schema, items: &mut [Value], key: &Key) -> Checked<()> {
        let (min_items, max_items) =
            (form["minItems"].as_u64().unwrap_or(0), form["maxItems"].as_u64().unwrap_or(u64::MAX));
        if !(min_items..=max_items).contains(&(items.len() as u64)) {
            let count = match items.len() as u64 {
                _ if min_items == max_items => format!("exactly {min_items}"),
                length if length < min_items => format!("at least {min_items}"),
                _ => format!("at most {max_items}"),
            };
            return error_at(
                key,
                Problem::new(format!("`{}` has {} values", last(key), items.len()), format!("give {count}")),
            );
        }
        items.iter_mut().try_for_each(|item| self.check(&form["items"], item, key))
    }

    fn check_table(&self, forms: &[&'a Schema], table: &mut Table, key: &Key) -> Checked<()> {
        let form = self.choose(forms, table, key)?;
        self.check_entries_are_named(form, table, key)?;
        let is_in_other_form = |name: &str| {
            !form["properties"][name].is_object()
                && forms.iter().any(|other| other["properties"][name].is_object())
        };
        if let Some(selector) =
            required(form).into_iter().find(|&name| tag(form).is_none_or(|(tag, _)| tag == name))
        {
            let chosen_in = self.origins.layer(&key.join(selector));
            table.retain(|name, _| {
                !(is_in_other_form(name) && self.origins.layer(&key.join(name)) < chosen_in)
            });
        }
        for (name, value) in table.iter_mut() {
            match [&form["properties"][name], &form["additionalProperties"]]
                .into_iter()
                .find(|schema| schema.is_object())
            {
                Some(_) if name.trim().is_empty() => {
                    return error_at(
                        &key.join(name),
                        Problem::new("a name cannot be blank", "give it a name"),
                    );
                }
                Some(schema) => self.check(schema, value, &key.join(name))?,
                None if is_in_other_form(name) => {
                    return error_at(
                        &key.join(name),
                        Problem::no_effect(name, &format!("it does not apply with {}", selection(form))),
                    );
                }
                None => return error_at(&key.join(name), Problem::unknown("key", name, properties(form))),
            }
        }
        match required(form).into_iter().find(|&name| !table.contains_key(name)) {
            Some(name) => {
                let schema = &form["properties"][name];
                let about = schema["description"].as_str().unwrap_or_default();
                error_at(
                    key,
                    Problem::new(
                        format!("the key `{name}` is missing"),
                        format!("add it, as {}. {about}", expected(&self.forms(schema))),
                    ),
                )
            }
            None => Ok(()),
        }
    }

    /// Refuses settings that stand directly in a table of named entries, as in `priors.q = { kind = … }`.
    fn check_entries_are_named(&self, form: &'a Schema, table: &Table, key: &Key) -> Checked<()> {
        let entry_forms = self.forms(&form["additionalProperties"]);
        let is_a_setting = |name: &&str| table.get(*name).is_some_and(Value::is_str);
        if !entry_forms.into_iter().filter_map(tag).map(|(name, _)| name).any(|name| is_a_setting(&name)) {
            return Ok(());
        }
        // The top-level tables hold entries that the user names. The deeper ones hold an entry for each index.
        let (subject, example) =
            if key.0.len() > 1 { ("an index", self.origins.first_index()) } else { ("a name", None) };
        let short = Key(key.0[key.0.len().saturating_sub(2)..].to_vec());
        let problem = Problem::new(
            format!("`{short}` needs {subject}, because it holds one entry for each"),
            format!("move these settings to `{}`", short.join(example.unwrap_or("NAME"))),
        );
        error_at(key, problem)
    }

    /// Returns the form that applies to a table: the form selected by its `kind`, `model` or `method`, or
    /// else the form whose required keys it has.
    fn choose(&self, forms: &[&'a Schema], table: &Table, key: &Key) -> Checked<&'a Schema> {
        let tagged: Vec<(&str, &str, &Schema)> =
            forms.iter().filter_map(|&form| tag(form).map(|(name, word)| (name, word, form))).collect();
        let mut untagged = forms.iter().copied().filter(|form| tag(form).is_none());
        let Some(&(name, ..)) = tagged.first() else {
            return Ok(untagged
                .clone()
                .find(|form| required(form).iter().all(|&name| table.contains_key(name)))
                .unwrap_or(forms[0]));
        };
        let outranks_tag = |selector: &str| {
            table.contains_key(selector)
                && (!table.contains_key(name)
                    || self.origins.layer(&key.join(selector)) >= self.origins.layer(&key.join(name)))
        };
        let fits = |form: &&Schema| match required(form).first() {
            Some(selector) => outranks_tag(selector),
            None => !table.is_empty() && table.values().all(Value::is_table),
        };
        if let Some(form) = untagged.clone().find(fits) {
            return Ok(form);
        }
        let words: Vec<&str> = tagged.iter().map(|&(_, word, _)| word).collect();
        let Some(given) = table.get(name) else {
            let others: Vec<&str> = untagged.by_ref().flat_map(required).collect();
            let selectors: Vec<String> =
                [name].into_iter().chain(others.iter().copied()).map(str::to_owned).collect();
            let known = |candidate: &&String| {
                forms.iter().any(|form| form["properties"][candidate.as_str()].is_object())
            };
            if let Some(misspelt) =
                table.keys().find(|candidate| !known(candidate) && nearest(candidate, &selectors).is_some())
            {
                return error_at(&key.join(misspelt), Problem::unknown("key", misspelt, &selectors));
            }
            let or = others.iter().map(|other| format!(", or add `{other}`")).collect::<String>();
            return error_at(
                key,
                Problem::new(
                    format!("the key `{name}` is missing"),
                    format!("add it, as one of {}{or}", listed(&words)),
                ),
            );
        };
        match tagged.iter().find(|&&(_, word, _)| given.as_str() == Some(word)) {
            Some(&(.., form)) => Ok(form),
            None => error_at(
                &key.join(name),
                Problem::unknown(name, &given.as_str().map_or(given.to_string(), str::to_owned), words),
            ),
        }
    }
}

fn last(key: &Key) -> &str {
    key.0.last().map_or("", String::as_str)
}

fn properties(form: &Schema) -> impl Iterator<Item = &String> {
    form["properties"].as_object().into_iter().flat_map(|properties| properties.keys())
}

fn required(form: &Schema) -> Vec<&str> {
    form["required"].as_array().into_iter().flatten().filter_map(Schema::as_str).collect()
}

/// Returns the key that selects this form, and the value that the key must have.
fn tag(form: &Schema) -> Option<(&str, &str)> {
    required(form).into_iter().find_map(|name| Some((name, form["properties"][name]["const"].as_str()?)))
}

fn selection(form: &Schema) -> String {
    tag(form).map_or_else(|| listed(&required(form)), |(name, word)| format!("`{name} = \"{word}\"`"))
}

/// Returns the strings that a form allows. The list is empty if the form allows any string.
fn words(form: &Schema) -> Vec<&str> {
    form["enum"].as_array().into_iter().flatten().chain([&form["const"]]).filter_map(Schema::as_str).collect()
}

fn check_word(forms: &[&Schema], word: &str, key: &Key) -> Checked<()> {
    let known: Vec<String> = forms.iter().flat_map(|form| words(form)).map(str::to_owned).collect();
    if known.iter().any(|known| known == word)
        || forms.iter().any(|form| form["type"] == "string" && words(form).is_empty())
    {
        return Ok(());
    }
    let fix = nearest(word, &known)
        .map_or_else(|| format!("give {}", expected(forms)), |near| format!("did you mean `{near}`?"));
    error_at(key, Problem::new(format!("`{}` cannot be \"{word}\"", last(key)), fix))
}

fn check_range(form: &Schema, number: f64, key: &Key) -> Checked<()> {
    let limits = [
        ("minimum", "at least"),
        ("exclusiveMinimum", "above"),
        ("maximum", "at most"),
        ("exclusiveMaximum", "below"),
    ];
    let limits: Vec<(&str, f64)> =
        limits.into_iter().filter_map(|(keyword, phrase)| Some((phrase, form[keyword].as_f64()?))).collect();
    let holds = |&(phrase, limit): &(&str, f64)| match phrase {
        "at least" => number >= limit,
        "above" => number > limit,
        "at most" => number <= limit,
        _ => number < limit,
    };
    // Products of numbers within these sizes stay finite.
    let fix = if !(number == 0.0 || (1e-30..=1e30).contains(&number.abs())) {
        "give zero, or a finite number with a magnitude between 1e-30 and 1e30".into()
    } else if !limits.iter().all(holds) {
        format!(
            "give a value that is {}",
            limits
                .iter()
                .map(|(phrase, limit)| format!("{phrase} {limit}"))
                .collect::<Vec<_>>()
                .join(" and ")
        )
    } else {
        return Ok(());
    };
    let shown = if (1e-6..1e15).contains(&number.abs()) || number == 0.0 {
        number.to_string()
    } else {
        format!("{number:e}")
    };
    error_at(key, Problem::new(format!("`{}` cannot be {shown}", last(key)), fix))
}

fn shown(value: &Value) -> String {
    match value {
        Value::Table(_) => "a table".into(),
        Value::Array(_) => "a list".into(),
        Value::String(text) => format!("the text {text:?}"),
        other => other.to_string(),
    }
}

/// Describes the values that these forms accept, for an error message.
fn expected(forms: &[&Schema]) -> String {
    let describe = |form: &Schema| match (form["type"].as_str().unwrap_or_default(), tag(form)) {
        ("string", _) if words(form).is_empty() => vec!["text in quotes".to_owned()],
        ("string", _) => words(form).iter().map(|word| format!("{word:?}")).collect(),
        ("integer", _) => vec!["a whole number".into()],
        ("number", _) => vec!["a number".into()],
        ("boolean", _) => vec!["true".into(), "false".into()],
        ("array", _) => vec!["a list in square brackets".into()],
        (_, Some((name, _))) => vec![format!("a table such as {{ {name} = \"…\" }}")],
        _ if properties(form).next().is_none() => vec!["a table with an entry for each name".into()],
        _ => vec![format!("a table with the keys {}", listed(&properties(form).collect::<Vec<_>>()))],
    };
    let mut options: Vec<String> = forms.iter().flat_map(|form| describe(form)).collect();
    options.dedup();
    options.join(" or ")
}

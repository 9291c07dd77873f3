//! Checks merged settings against the schema, key by key, so that every fault has its own key.

use super::origins::Origins;
use super::schema::CHOICES;
use crate::problem::{Checked, Key, Problem, listed, nearest};
use serde_json::Value as Schema;
use toml::{Table, Value};

pub struct Validator<'a> {
    pub root: &'a Schema,
    pub origins: &'a Origins,
}

fn fault<T>(key: &Key, problem: Problem) -> Checked<T> {
    Err(Problem { key: key.clone(), ..problem })
}

impl<'a> Validator<'a> {
    /// Also makes whole floats into integers where those are wanted, and drops inherited keys that
    /// belong to a `kind` or `model` which a later layer replaced.
    pub fn check(&self, schema: &'a Schema, value: &mut Value, key: &Key) -> Checked<()> {
        let forms = self.forms(schema);
        if forms.iter().all(|form| form["type"].is_null()) {
            return Ok(());
        }
        let takes = |kind: &str| -> Vec<&Schema> {
            forms.iter().copied().filter(|form| form["type"] == kind).collect()
        };
        if let Value::Float(number) = *value
            && number.fract() == 0.0
            && number.abs() < 1e15
            && !takes("integer").is_empty()
        {
            *value = Value::Integer(number as i64);
        }
        let numbers = [takes("number"), takes("integer")].concat();
        match (value, &takes("array")[..]) {
            (Value::Table(table), _) if !takes("object").is_empty() => {
                self.check_table(&takes("object"), table, key)
            }
            (Value::Array(items), [form, ..]) => self.check_list(form, items, key),
            (Value::String(word), _) if !takes("string").is_empty() => check_word(&forms, word, key),
            (Value::Boolean(_), _) if !takes("boolean").is_empty() => Ok(()),
            (&mut Value::Integer(number), _) if !numbers.is_empty() => {
                check_range(numbers[0], number as f64, key)
            }
            (&mut Value::Float(number), _) if !takes("number").is_empty() => {
                check_range(numbers[0], number, key)
            }
            (value, _) => fault(
                key,
                Problem::new(
                    format!("`{}` cannot be {}", last(key), shown(value)),
                    format!("give {}", expected(&forms)),
                ),
            ),
        }
    }

    /// The plain forms that a schema allows, with references and choices opened out.
    fn forms(&self, schema: &'a Schema) -> Vec<&'a Schema> {
        if let Some(target) =
            schema["$ref"].as_str().and_then(|path| self.root.pointer(path.trim_start_matches('#')))
        {
            return self.forms(target);
        }
        match CHOICES.into_iter().chain(["allOf"]).find_map(|choice| schema[choice].as_array()) {
            Some(options) => options.iter().flat_map(|option| self.forms(option)).collect(),
            None => vec![schema],
        }
    }

    fn check_list(&self, form: &'a Schema, items: &mut [Value], key: &Key) -> Checked<()> {
        let (least, most) =
            (form["minItems"].as_u64().unwrap_or(0), form["maxItems"].as_u64().unwrap_or(u64::MAX));
        if !(least..=most).contains(&(items.len() as u64)) {
            let count = match items.len() as u64 {
                _ if least == most => format!("exactly {least}"),
                length if length < least => format!("at least {least}"),
                _ => format!("at most {most}"),
            };
            return fault(
                key,
                Problem::new(format!("`{}` has {} values", last(key), items.len()), format!("give {count}")),
            );
        }
        items.iter_mut().try_for_each(|item| self.check(&form["items"], item, key))
    }

    fn check_table(&self, forms: &[&'a Schema], table: &mut Table, key: &Key) -> Checked<()> {
        let form = self.choose(forms, table, key)?;
        self.check_entries_are_named(form, table, key)?;
        let elsewhere = |name: &str| {
            !form["properties"][name].is_object()
                && forms.iter().any(|other| other["properties"][name].is_object())
        };
        if let Some(selector) =
            required(form).into_iter().find(|&name| tag(form).is_none_or(|(tag, _)| tag == name))
        {
            let chosen_in = self.origins.layer(&key.join(selector));
            table.retain(|name, _| !(elsewhere(name) && self.origins.layer(&key.join(name)) < chosen_in));
        }
        for (name, value) in table.iter_mut() {
            match [&form["properties"][name], &form["additionalProperties"]]
                .into_iter()
                .find(|schema| schema.is_object())
            {
                Some(_) if name.trim().is_empty() => {
                    return fault(&key.join(name), Problem::new("a name cannot be blank", "give it a name"));
                }
                Some(schema) => self.check(schema, value, &key.join(name))?,
                None if elsewhere(name) => {
                    return fault(
                        &key.join(name),
                        Problem::no_effect(name, &format!("it does not go with {}", selection(form))),
                    );
                }
                None => return fault(&key.join(name), Problem::unknown("key", name, properties(form))),
            }
        }
        match required(form).into_iter().find(|&name| !table.contains_key(name)) {
            Some(name) => {
                let schema = &form["properties"][name];
                let about = schema["description"].as_str().unwrap_or_default();
                fault(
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
        fault(key, problem)
    }

    /// The form that a table has: that of its `kind`, `model` or `method`, or the one whose keys it has.
    fn choose(&self, forms: &[&'a Schema], table: &Table, key: &Key) -> Checked<&'a Schema> {
        let tagged: Vec<(&str, &str, &Schema)> =
            forms.iter().filter_map(|&form| tag(form).map(|(name, word)| (name, word, form))).collect();
        let mut plain = forms.iter().copied().filter(|form| tag(form).is_none());
        let Some(&(name, ..)) = tagged.first() else {
            return Ok(plain
                .clone()
                .find(|form| required(form).iter().all(|&name| table.contains_key(name)))
                .unwrap_or(forms[0]));
        };
        let outranks_tag = |own: &str| {
            table.contains_key(own)
                && (!table.contains_key(name)
                    || self.origins.layer(&key.join(own)) >= self.origins.layer(&key.join(name)))
        };
        let fits = |form: &&Schema| match required(form).first() {
            Some(own) => outranks_tag(own),
            None => !table.is_empty() && table.values().all(Value::is_table),
        };
        if let Some(form) = plain.clone().find(fits) {
            return Ok(form);
        }
        let words: Vec<&str> = tagged.iter().map(|&(_, word, _)| word).collect();
        let Some(given) = table.get(name) else {
            let others: Vec<&str> = plain.by_ref().flat_map(required).collect();
            let selectors: Vec<String> =
                [name].into_iter().chain(others.iter().copied()).map(str::to_owned).collect();
            let known = |own: &&String| forms.iter().any(|form| form["properties"][own.as_str()].is_object());
            if let Some(slip) = table.keys().find(|own| !known(own) && nearest(own, &selectors).is_some()) {
                return fault(&key.join(slip), Problem::unknown("key", slip, &selectors));
            }
            let or = others.iter().map(|other| format!(", or add `{other}`")).collect::<String>();
            return fault(
                key,
                Problem::new(
                    format!("the key `{name}` is missing"),
                    format!("add it, as one of {}{or}", listed(&words)),
                ),
            );
        };
        match tagged.iter().find(|&&(_, word, _)| given.as_str() == Some(word)) {
            Some(&(.., form)) => Ok(form),
            None => fault(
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

/// The key that selects this form, and the word that it must have.
fn tag(form: &Schema) -> Option<(&str, &str)> {
    required(form).into_iter().find_map(|name| Some((name, form["properties"][name]["const"].as_str()?)))
}

fn selection(form: &Schema) -> String {
    tag(form).map_or_else(|| listed(&required(form)), |(name, word)| format!("`{name} = \"{word}\"`"))
}

/// The words that a form allows, and none if it allows any.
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
    fault(key, Problem::new(format!("`{}` cannot be \"{word}\"", last(key)), fix))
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
        "give a finite number that is not past 1e30 or 1e-30 in size".into()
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
    fault(key, Problem::new(format!("`{}` cannot be {shown}", last(key)), fix))
}

fn shown(value: &Value) -> String {
    match value {
        Value::Table(_) => "a table".into(),
        Value::Array(_) => "a list".into(),
        Value::String(text) => format!("the text {text:?}"),
        other => other.to_string(),
    }
}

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

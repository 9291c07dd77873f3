use super::*;
use proptest::prelude::*;

/// A test scope in which `x` is 3, `gone` is missing, `twice` doubles its argument, and any window function
/// gives 7.
struct TestScope;

impl Scope for TestScope {
    type Input = String;
    const FUNCTIONS: &[&str] = &["twice"];
    const WINDOWS: &[&str] = &["mean"];

    fn variables(&self) -> Vec<String> {
        vec!["x".into(), "gone".into()]
    }

    fn input(&mut self, name: &str) -> Checked<String> {
        Ok(name.into())
    }

    fn window(&mut self, function: &str, _: &str, _: Vec<Formula<String>>) -> Checked<String> {
        Ok(function.into())
    }
}

fn run(text: &str) -> Checked<Value> {
    let read = |name: &String, argument: Lanes| match name.as_str() {
        "x" => 3.0.into(),
        "twice" => 2.0 * argument,
        "mean" => 7.0.into(),
        _ => f64::NAN.into(),
    };
    Ok(Formula::compile(text, "tac", &IndexMap::new(), &mut TestScope)?.evaluate(read))
}

#[test]
fn precedence_is_that_of_r_and_python() {
    for (text, value) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1 * 4", 2.0),
        ("(-2)^3", -8.0),
        ("8 / 4 / 2 - 1 - 1", -1.0),
        ("1 + 2 * -x", -5.0),
        ("1e-1 * 1.5E+1 # a comment\n + .5", 2.0),
        ("not 1 > 2 and x == 3", 1.0),
        ("1 or 0 and 0", 1.0),
        ("min(5, x, 4) + max(1, 2) + clamp(9, 0, x)", 8.0),
        ("if(x >= 3, twice(x), 1 / 0) + mean('a-b', x + 1)", 13.0),
        ("x < 0 and ln(-x) > 1", 0.0),
        ("sqrt(abs(-4)) * exp(ln(1))", 2.0),
    ] {
        assert!((run(text).unwrap().value.first() - value).abs() < 1e-15, "{text}");
    }
}

#[test]
fn nothing_hides_a_failure_or_a_missing_value() {
    for (text, is_missing) in [
        ("min(1, 1 / 0)", false),
        ("max(1, gone)", true),
        ("if(gone > 1, 1, 2)", true),
        ("ln(0) < 1", false),
        ("gone^0", true),
        ("if(x, ln(-1), gone)", false),
        ("exp(800)", false),
    ] {
        let found = run(text).unwrap();
        assert!(found.value.first().is_nan() && found.is_missing.holds(0) == is_missing, "{text}");
    }
}

#[test]
fn an_error_points_into_the_formula() {
    assert_eq!(
        run("2 * (é + xx)").err().unwrap().message,
        "unknown name `é`\n      2 * (é + xx)\n           ^"
    );
    for (text, part) in [
        ("1 < x < 3", "chained"),
        ("(1", "`)` is needed"),
        ("2 x", "not expected"),
        ("2x", "not a number"),
        ("clamp(1, 2)", "takes"),
        ("min(1)", "two values"),
        ("", "missing"),
        ("mean(1, 2)", "a series"),
    ] {
        assert!(run(text).err().unwrap().message.contains(part), "{text}");
    }
    for opening in ["(", "-", "2^", "abs(", "not "] {
        assert!(run(&opening.repeat(4000)).err().unwrap().message.contains("nested"));
    }
    assert_eq!(run(&["1"; 9000].join("+")).unwrap().value.first(), 9000.0);
}

/// Generates a fully bracketed formula, with its value.
fn tree() -> impl Strategy<Value = (String, f64)> {
    (1..9_i32).prop_map(|n| (n.to_string(), f64::from(n))).prop_recursive(5, 40, 2, |inner| {
        (inner.clone(), 0..5, inner).prop_map(|((a, x), operator, (b, y))| match operator {
            0 => (format!("({a} + {b})"), x + y),
            1 => (format!("({a} - {b})"), x - y),
            2 => (format!("({a} * {b})"), x * y),
            3 => (format!("max({a}, -{b})"), x.max(-y)),
            _ => (format!("if({a} < {b}, {b}, 1)"), if x < y { y } else { 1.0 }),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_text_makes_the_parser_panic(text in r##"(x|gone|min\(|if\(|mean\(|twice\(|not |and|[-+*/^(),<>=!&|'"#.eE \n]|[0-9]|\PC){0,24}"##) {
        if let Ok(found) = run(&text) {
            prop_assert!(!found.value.first().is_infinite());
        }
    }

    #[test]
    fn a_formula_has_the_value_of_its_tree((text, value) in tree()) {
        prop_assert_eq!(run(&text).unwrap().value.first(), value);
    }
}

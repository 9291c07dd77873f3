use super::*;
use crate::data::lowestoft;
use crate::error::Error;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn config() -> Config {
    Config { cases: 3000, rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..Config::default() }
}

/// Returns the numbers in the column called `name`, or the error message.
fn column(text: &str, name: &str) -> Result<Vec<Option<f64>>, String> {
    let read = || {
        let table = Table::parse(InputFile::from_text("t.csv".into(), text), None, &Dialect::default())?;
        let column = table.column(name).map_err(|problem| Error::usage(problem.message))?;
        table.rows.iter().map(|row| table.number(row, column)).collect::<Result<_>>()
    };
    read().map_err(|error| error.to_string())
}

#[test]
fn the_decimal_mark_is_taken_from_the_table() {
    for (text, expected) in [
        ("year;catch;cpue\n1;1.234;0,5", 1234.0),
        ("year;catch;cpue\n1;1.234;0.5", 1.234),
        ("year;catch;cpue\n1;1,234;0,5", 1.234),
        ("year,catch,cpue\n1,\"1,234\",0.5", 1234.0),
        ("year,catch,cpue\n1,1.234,5", 1.234),
        ("year\tcatch\n1\t1 234,5", 1234.5),
        ("year;catch\n1;1’234’567.5", 1_234_567.5),
        ("year;catch\n1;−1,5E+03", -1500.0),
    ] {
        assert_eq!(column(text, "catch"), Ok(vec![Some(expected)]), "{text}");
    }
}

#[test]
fn only_comments_are_skipped() {
    assert_eq!(column("year,catch\n1950,5\n#1951,6\n# a note\n", "catch"), Ok(vec![Some(5.0)]));
    for text in ["vessel,year,catch\nA,1950,5\n#2,1951,6", "year,catch\n1950,5\n#REF!,6"] {
        assert_eq!(column(text, "catch"), Ok(vec![Some(5.0), Some(6.0)]));
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    for (text, cause) in [
        ("year;catch\n1;1.234\n2;950", "may be 1.234 or 1234"),
        ("year,catch,cpue\n1,1.234,0.5\n2,950,0.5", "may be 1.234 or 1234"),
        ("year;catch;cpue\n1;1,234;0,5\n2;950;0,5", "may be 1234 or 1.234"),
        ("year,catch\n1,\"1,234\"", "may be 1234 or 1.234"),
        ("year;catch\n1;0,5\n2;0,7\n3;0.9", "different decimal mark"),
        ("year,catch\n1950,3,828\n1951,4,100", "3 cells"),
        ("year,catch,\n1950,3,828\n1951,400,", "no name"),
        ("year catch cpue\n1950 3646 1.2\n1951 1.25", "2 cells"),
        ("year,catch,note\n1950,5,\"open\n1951,6,\n1952,7,", "quote"),
        ("1950,5\nyear,catch\n1951,6", "above the header"),
        ("year,catch\n1950,12 34", "not a number"),
    ] {
        assert!(
            column(text, "catch").is_err_and(|message| message.contains(cause)),
            "{text}: {:?}",
            column(text, "catch")
        );
    }
}

#[derive(Clone, Debug)]
struct Style {
    separator: &'static str,
    has_comma: bool,
    is_grouped: bool,
    missing: &'static str,
    title: &'static str,
    has_row_names: bool,
}

fn styles() -> impl Strategy<Value = Style> {
    let pick = |options: &[&'static str]| prop::sample::select(options.to_vec());
    let titles =
        pick(&["", "Catch by year and area, 1950; in t\n\n", "# year of the data: 2020\n", "sep=;\n"]);
    (pick(&[",", ";", "\t", "|", "  "]), any::<[bool; 3]>(), pick(&["", "NA", ".", "-"]), titles).prop_map(
        |(separator, [has_comma, is_grouped, has_row_names], missing, title)| Style {
            separator,
            has_comma,
            is_grouped,
            missing,
            title,
            has_row_names,
        },
    )
}

impl Style {
    fn number(&self, thousandths: u32) -> String {
        let text = crate::units::with_decimals(f64::from(thousandths) / 1000.0, 3);
        let text = text
            .trim_end_matches('0')
            .trim_end_matches('.')
            .replace(',', if self.is_grouped { "_" } else { "" });
        let text =
            if self.has_comma { text.replace('.', ",").replace('_', ".") } else { text.replace('_', ",") };
        if text.contains(self.separator) { format!("\"{text}\"") } else { text }
    }

    fn line(&self, name: &str, cells: [&str; 3]) -> String {
        let cells = self.has_row_names.then_some(name).into_iter().chain(cells);
        let width = if self.separator == "  " { 16 } else { 0 };
        cells.map(|cell| format!("{cell:>width$}")).collect::<Vec<_>>().join(self.separator) + "\n"
    }
}

const SEEDS: [&str; 9] = [
    "Surveys\n102\nEggs\n2000 2001\n1 1 0 0\n-1 -1\n1 5\n1 6 # note\nQ1\n2000 2000\n1 1 0 0.25\n1 2\n2,4,6\n",
    "ASPIC-V7\nt\nFIT 2\nLOGISTIC YLD MLE\n2 1\nB1K 1 0\nq 1 1 1\nDATA\ns\nI2\n1950 1 0.2\n1951 3 0.3\n",
    "Name,A\nM,0.2\nYear,1950,1951,1952\nCatch,1,2,3\nIndex 1,NA,2,3\nCV Index 1,0.2,,\n",
    "series;1950/51;1951/52;1952/53*\ncatch;1;2;3\n* provisional\n",
    "Yr,catch\n1950-01-01,5\n1951-01-01,6\nTotal,11\n",
    "Title\nyear;catch;cpue\n1950;3.746,5;\"a\nb\"\n1951;2;-\n",
    "  year  catch  cpue\n1 1950     12    0.5\n2 1951          0.7\n",
    "Numbers\n1 2\n2000 2001\n1 3\n1\n1 2 3\n4 5 6\n",
    "FIT\nt\nLOGISTIC\n4\n5\n6\n7\n8\n9\n10\n11\n1\n13\n14\n15\n16\n17\n18\n19\n20\n21\n2\ns\nCE\n1950 1 2\n1951 3 4\n",
];

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_style_gives_the_numbers_or_asks_for_the_mark(
        style in styles(),
        values in prop::collection::vec((1..3_000_000u32, prop::bool::ANY, prop::option::of(1..9000u32)), 2..6),
    ) {
        let values: Vec<_> = values.into_iter().map(|(catch, is_whole, cpue)| (if is_whole { catch * 1000 } else { catch }, cpue)).collect();
        let mut text = style.title.to_owned() + &style.line("\"\"", ["Year", " CATCH ", "cpue"]);
        for (position, &(catch, cpue)) in values.iter().enumerate() {
            let cpue = cpue.map_or(style.missing.into(), |cpue| style.number(cpue));
            text += &style.line(&(position + 1).to_string(), [&(1950 + position).to_string(), &style.number(catch), &cpue]);
        }
        let size = |thousandths: u32| f64::from(thousandths) / 1000.0;
        let expected: [Vec<_>; 2] =
            [values.iter().map(|pair| Some(size(pair.0))).collect(), values.iter().map(|pair| pair.1.map(size)).collect()];
        // Between commas, a point alone is a decimal point.
        prop_assume!(!(style.separator == "," && style.has_comma && style.is_grouped));
        for (name, expected) in ["catch", "cpue"].into_iter().zip(expected) {
            match column(&text, name) {
                Ok(found) => prop_assert_eq!(found, expected, "{}", text),
                Err(message) => prop_assert!(message.contains("nothing in the table says which"), "{}\n{}", text, message),
            }
        }
    }

    #[test]
    fn a_damaged_file_gives_finite_numbers_or_a_message(
        seed in prop::sample::select(&SEEDS[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "([ \t\n,;|\"#.e+é−0-9-]|year|age|1e999|\u{0}){0,4}"), 1..6),
    ) {
        let mut bytes = seed.as_bytes().to_vec();
        for (position, length, text) in edits {
            let start = position.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + length), text.bytes());
        }
        let file = InputFile::from_bytes("t.csv".as_ref(), &bytes);
        drop(crate::data::Contents::of(&file, None, &Default::default()));
        drop(lowestoft::yearly(file.clone(), &Dialect::default()));
        let (lowestoft, table) = (lowestoft::parse(file.clone(), None, &Dialect::default()), Table::parse(file, None, &Dialect::default()));
        for error in lowestoft.as_ref().err().into_iter().chain(table.as_ref().err()) {
            prop_assert!(error.to_string().contains("fix: "));
        }
        for (table, (column, _)) in table.iter().flat_map(|table| table.columns().map(move |column| (table, column))) {
            prop_assert!(table.rows.iter().filter_map(|row| table.number(row, column).ok()?).all(f64::is_finite));
        }
    }
}

//! Which procedures meet the objectives on the reference set, and where they fail on the robustness set.

use super::grid::{Cell, Column, Grid, Row};
use super::palette::{Palette, shade};
use super::selection::PROCEDURES_TABULATED;
use crate::error::Result;
use crate::metrics::POOLED;
use crate::results::Results;
use crate::results::tables::{Metric, Objective};
use crate::simulation::Role;
use crate::units::{counted, limits};
use indexmap::IndexMap;

/// The maximum number of distinct robustness outcomes that the opening sentences describe. The table shows
/// every procedure.
const MOST_DESCRIBED: usize = 4;

pub struct Objectives {
    /// The rows of each procedure, by objective and then by operating model.
    by_procedure: IndexMap<String, Vec<Objective>>,
    metrics: Vec<Metric>,
}

/// Whether a procedure meets a set of objectives.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Meets,
    /// No objective is clearly missed, but at least one is within Monte Carlo error of its limit.
    TooClose,
    /// The number of objectives that are clearly missed.
    Misses(usize),
}

fn with_role(rows: &[Objective], role: Role) -> impl Iterator<Item = &Objective> {
    rows.iter().filter(move |row| row.role == role)
}

fn is_clearly_missed(row: &&Objective) -> bool {
    row.is_clear && !row.is_met
}

fn verdict_on(rows: &[Objective], role: Role) -> Verdict {
    match with_role(rows, role).filter(is_clearly_missed).count() {
        0 if with_role(rows, role).all(|row| row.is_clear) => Verdict::Meets,
        0 => Verdict::TooClose,
        count => Verdict::Misses(count),
    }
}

/// Joins words as in "a, b and c".
fn join_with_and(words: &[&str]) -> String {
    match words {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => words.concat(),
    }
}

impl Objectives {
    pub fn read(results: &Results) -> Result<Self> {
        let mut by_procedure = IndexMap::<_, Vec<_>>::new();
        for row in results.rows::<Objective>()? {
            by_procedure.entry(row.procedure.clone()).or_default().push(row);
        }
        Ok(Self { by_procedure, metrics: results.rows()? })
    }

    /// Returns the rows of the first procedure, which define the columns of a table.
    fn columns(&self, role: Role) -> impl Iterator<Item = &Objective> {
        self.by_procedure.values().take(1).flat_map(move |rows| with_role(rows, role))
    }

    fn has_robustness_set(&self) -> bool {
        self.columns(Role::Robustness).next().is_some()
    }

    fn procedures_that(&self, wanted: Verdict) -> Vec<&str> {
        let found = self.by_procedure.iter().filter(|(_, rows)| verdict_on(rows, Role::Reference) == wanted);
        found.map(|(name, _)| name.as_str()).collect()
    }

    /// Returns the sentences that name the procedures that meet every objective on the reference set.
    pub fn finding(&self) -> String {
        if self.by_procedure.is_empty() {
            return "The scenario declares no [objectives], so no procedure is judged to pass or fail."
                .into();
        }
        let meets =
            match (self.procedures_that(Verdict::Meets).join(", ").as_str(), self.has_robustness_set()) {
                ("", false) => "No procedure clearly meets every objective.".into(),
                ("", true) => "On the reference set, no procedure clearly meets every objective.".into(),
                (names, false) => format!("Every objective is met by: {names}."),
                (names, true) => format!("On the reference set, every objective is met by: {names}."),
            };
        match self.procedures_that(Verdict::TooClose).join(", ").as_str() {
            "" => meets,
            names => format!("{meets} Too close to call with this many replicates: {names}."),
        }
    }

    /// Returns a sentence on the robustness tests failed by the procedures that pass, or nearly pass, on the
    /// reference set.
    pub fn robustness_finding(&self) -> Option<String> {
        let passing = [Verdict::Meets, Verdict::TooClose].map(|wanted| self.procedures_that(wanted)).concat();
        // Procedures that fail in the same way share a clause.
        let mut by_outcome = IndexMap::<String, Vec<&str>>::new();
        for name in passing.into_iter().filter(|_| self.has_robustness_set()) {
            by_outcome.entry(robustness_outcome(&self.by_procedure[name])).or_default().push(name);
        }
        let clause = |(outcome, names): (&String, &Vec<&str>)| {
            format!("{} {} {outcome}", join_with_and(names), if names.len() == 1 { "misses" } else { "miss" })
        };
        let clauses: Vec<String> = by_outcome.iter().take(MOST_DESCRIBED).map(clause).collect();
        let rest = if by_outcome.len() > MOST_DESCRIBED { " The table below has the others." } else { "" };
        (!clauses.is_empty()).then(|| format!("On the robustness set, {}.{rest}", clauses.join("; ")))
    }

    fn metric(&self, row: &Objective) -> Option<&Metric> {
        self.metrics.iter().find(|metric| metric.metric == row.metric)
    }

    fn cell(&self, row: &Objective) -> Cell {
        let cell =
            Cell::measured(row.value, row.mc_se, self.metric(row).is_some_and(|metric| metric.is_a_share));
        let sign = match (row.is_clear, row.is_met) {
            (false, _) => "?",
            (true, true) => "✓",
            (true, false) => "✗",
        };
        Cell {
            text: format!("{sign} {}", cell.text),
            shade: row.is_clear.then(|| shade(1.0, row.is_met)),
            ..cell
        }
    }

    /// Returns a table with a row for each procedure: its verdict, and then its value for each objective with
    /// this role.
    fn grid(&self, role: Role, column: impl Fn(&Objective) -> Column) -> Grid {
        let row = |(index, (name, rows)): (usize, (&String, &Vec<Objective>))| {
            let verdict = match verdict_on(rows, role) {
                Verdict::Meets => Cell { marked: true, ..Cell::prose("meets all") },
                Verdict::TooClose => Cell::prose("too close to call"),
                Verdict::Misses(count) => Cell::prose(format!("misses {}", counted(count))),
            };
            let cells = [verdict].into_iter().chain(with_role(rows, role).map(|row| self.cell(row)));
            Row { colour: Some(Palette::Procedures.colour(index)), ..Row::new(name, cells) }
        };
        Grid {
            corner: "procedure".into(),
            columns: [Column::plain("verdict")].into_iter().chain(self.columns(role).map(column)).collect(),
            rows: self.by_procedure.iter().take(PROCEDURES_TABULATED).enumerate().map(row).collect(),
            ..Grid::default()
        }
    }

    /// Returns the table for the reference set, and the table for the robustness set if there is one.
    pub fn grids(&self) -> Vec<Grid> {
        let has_tests = self.has_robustness_set();
        let described = |row: &Objective| {
            let model = match row.operating_model.as_str() {
                POOLED if has_tests => String::new(),
                POOLED => ", on the pool of operating models".into(),
                name => format!(", on {name}"),
            };
            let caption = self.metric(row).map_or("", |metric| &metric.caption);
            let note =
                format!("{caption} ({}): {}{model}.", row.metric, limits(row.at_least, row.at_most, 6));
            Column { note, ..Column::plain(&row.objective) }
        };
        let reference = Grid {
            title: format!(
                "The objectives{} (± Monte Carlo standard error)",
                if has_tests { " on the reference set" } else { "" }
            ),
            caption: "✓ means that the objective is met and ✗ that it is missed, in each case by at least \
                      two Monte Carlo standard errors. ? means that the value is too close to its limit to \
                      tell with this many replicates."
                .into(),
            ..self.grid(Role::Reference, described)
        };
        let by_model =
            |row: &Objective| Column { group: row.objective.clone(), ..Column::plain(&row.operating_model) };
        let robustness = has_tests.then(|| Grid {
            title: "The same objectives on the robustness set".into(),
            caption: "Each objective is repeated on each robustness test. These operating models are not \
                      pooled with the reference set, and they do not affect the verdicts in the table \
                      above."
                .into(),
            ..self.grid(Role::Robustness, by_model)
        });
        [reference].into_iter().chain(robustness).collect()
    }
}

/// Describes in words the objectives that a procedure misses on each robustness test.
fn robustness_outcome(rows: &[Objective]) -> String {
    let mut missed = IndexMap::<&str, Vec<&str>>::new();
    for row in with_role(rows, Role::Robustness).filter(is_clearly_missed) {
        missed.entry(&row.operating_model).or_default().push(&row.objective);
    }
    let parts: Vec<String> =
        missed.iter().map(|(model, names)| format!("{} under {model}", join_with_and(names))).collect();
    match verdict_on(rows, Role::Robustness) {
        Verdict::Meets => "no objective".into(),
        Verdict::TooClose => "no objective by a clear margin".into(),
        Verdict::Misses(_) => parts.join(", and "),
    }
}

//! The report, as a manager reads it.

mod axes;
mod colours;
mod trade_offs;

use crate::support::*;
use std::process::Command;

/// Returns each piece of the text that lies between `start` and the next `end`.
fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

/// Returns `BASE` with more procedures, named `{prefix}1` and so on, whose constant catches rise in steps.
fn with_constant_catches(prefix: &str, count: usize, step: usize) -> String {
    let procedure =
        |i| format!("'{prefix}{i}'.rule = {{ kind = 'constant-catch', catch = {} }}\n", 8000 + step * i);
    format!("{BASE}[procedures]\n{}", (1..=count).map(procedure).collect::<String>())
}

#[test]
fn the_report_opens_with_which_procedures_meet_the_objectives() {
    let desk = Desk::new();
    let catch = desk.run(BASE, &[]).value("performance", "procedure=hockey metric=mean_catch");
    let more = format!(
        "[procedures]\nlow.rule = {{ kind = 'constant-catch', catch = 1000 }}\nshut.rule = {{ kind = 'constant-catch', catch = 0 }}\n\
         [objectives]\nyield = {{ metric = 'mean_catch', at_least = 500, at_most = {} }}",
        catch + 1.0
    );
    let scenario = format!("{BASE}{more}");
    let run = desk.run(&scenario, &[]);
    let verdicts: Vec<String> = run
        .rows("objectives", "")
        .iter()
        .map(|row| format!("{} {}", row.text("is_met"), row.text("is_clear")))
        .collect();
    assert_eq!(verdicts, ["true false", "true true", "false true"]);
    let report = run.text("report.html");
    let lead = report
        .find("Every objective is met by: low. Too close to call with this many replicates: hockey.")
        .unwrap();
    assert!(lead < report.find("<table").unwrap() && report.contains("3 procedures on 1 operating model"));
    assert_eq!(run.row("procedures", "procedure=low").text("settings"), "catch = 1000");
    let sweep = desk
        .command("sweep", &format!("{scenario}\n[sweep]\n'procedures.low.rule.catch' = [100, 1000]"), &[])
        .succeeded();
    assert_eq!(sweep.rows("sweep_objectives", "procedure=low is_met=true").len(), 1);
    desk.try_run(&scenario, &["objectives.yield.metric=p_green"]).refused(&["objectives.yield", "0.6"]);
    desk.try_run(FIT, &["objectives.a={metric='p_green', at_least=0.6}"]).refused(&["no procedure to judge"]);
}

#[test]
fn each_figure_is_also_a_file_and_a_rerun_leaves_none_behind() {
    let desk = Desk::new();
    let figures = |scenario: &str| {
        let run = desk.command("run", scenario, &["--out", "out"]).succeeded();
        let count = run.files().keys().filter(|name| name.starts_with("figures")).count();
        assert_eq!(count, run.text("report.html").matches("<figure>").count());
        count
    };
    assert!(figures(BASE) > figures(FIT));
}

/// Twelve procedures on twenty operating models, with markup in their names.
fn crowded(desk: &Desk) -> Run {
    let model = |i| {
        format!(
            "[operating_models.'<b>model & {i}']\nfrom = 'estimators.schaefer'\nerrors.process = {{ kind = 'lognormal', sigma = 0.1 }}\n\
             errors.observation.cpue = {{ kind = 'lognormal', sigma = 0.{i} }}\n"
        )
    };
    let procedure = |i| {
        format!(
            "[procedures.'<b>rule {i}']\nestimator = 'schaefer'\nrule = {{ kind = 'constant-f', f = 0.{} }}\n",
            7 * i % 90 + 10
        )
    };
    let more: String = (11..30).map(model).chain((1..12).map(procedure)).collect();
    desk.run(&format!("{BASE}{more}"), &["simulation.years=50", "simulation.replicates=16"])
}

#[test]
fn a_report_of_twelve_procedures_on_twenty_operating_models_is_under_5_mb() {
    let size = crowded(&Desk::new()).text("report.html").len();
    assert!(size < 5_000_000, "{size}");
}

/// Uses the page as a reader would, and leaves what it finds in the title.
const READER: &str = r#"<script>(async () => {
  const seen = query => [...document.querySelectorAll(query)].filter(found => found.checkVisibility());
  const select = document.getElementById("model"), panels = seen(".panels > svg").length;
  select.selectedIndex = 7;
  select.dispatchEvent(new Event("change"));
  while (seen(".panels").some(own => !own.children.length)) await new Promise(go => setTimeout(go, 5));
  const table = seen("[data-model] table")[0], heading = [...table.tHead.rows[0].cells].find(own => own.textContent == "mean_catch");
  const column = () => [...table.tBodies[0].rows].map(row => parseFloat(row.cells[heading.cellIndex].textContent.replace(",", "")));
  const rises = values => values.every((value, i) => !i || value >= values[i - 1]);
  const sorted = [rises(column())];
  heading.click(); sorted.push(rises(column()));
  heading.click(); sorted.push(rises(column().reverse()));
  const size = text => parseFloat(getComputedStyle(text).fontSize) * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b);
  const within = (...pair) => {
    const [inner, outer] = pair.map(element => element.getBoundingClientRect());
    return inner.left > outer.left - 2 && inner.right < outer.right + 2 && inner.top > outer.top - 2 && inner.bottom < outer.bottom + 2;
  };
  document.title = JSON.stringify({
    sorted,
    same_panels: seen(".panels > svg").length == panels && panels > 80,
    one_model: seen("[data-model]").every(block => block.dataset.model == select.value),
    markup: document.querySelectorAll("table b, svg b, h3 b").length,
    fits: document.documentElement.scrollWidth <= innerWidth,
    legible: seen("svg text").every(text => size(text) >= 8),
    clipped: seen(".panels > svg text").filter(text => !within(text, text.closest(".panels > svg"))).length,
    broken_files: FILES.filter(text => new DOMParser().parseFromString(text, "image/svg+xml").querySelector("parsererror")).length,
  });
})()</script>"#;

#[test]
#[ignore = "needs Chromium"]
fn in_chromium_tables_sort_models_switch_and_the_page_prints() {
    let desk = Desk::new();
    let run = crowded(&desk);
    let files: Vec<String> = run
        .files()
        .into_iter()
        .filter(|(name, _)| name.starts_with("figures"))
        .map(|(_, bytes)| String::from_utf8(bytes).unwrap())
        .collect();
    let files = serde_json::json!(files).to_string().replace('<', "\\u003c");
    desk.write("page.html", run.text("report.html").replace("</body>", &READER.replace("FILES", &files)));
    let chromium = |option: &str| {
        let profile = format!("--user-data-dir={}", desk.path("profile").display());
        let options = [
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-background-networking",
            "--window-size=1200,900",
            "--virtual-time-budget=600000",
        ];
        let output = Command::new("chromium")
            .args(options)
            .args([&profile, option])
            .arg(desk.path("page.html"))
            .current_dir(desk.path(""))
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let page = chromium("--dump-dom");
    let expected = r#"{"sorted":[false,true,true],"same_panels":true,"one_model":true,"markup":0,"fits":true,"legible":true,"clipped":0,"broken_files":0}"#;
    assert_eq!(page.split("title>").nth(1).unwrap().trim_end_matches("</"), expected);
    chromium("--print-to-pdf=page.pdf");
    let pages = String::from_utf8_lossy(&std::fs::read(desk.path("page.pdf")).unwrap())
        .matches("/Type /Page\n")
        .count();
    assert!((5..30).contains(&pages), "{pages}");
}

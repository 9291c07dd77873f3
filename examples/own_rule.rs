//! Tests a harvest rule that is written in Rust: `cargo run --example own_rule`.

use mse::{Answer, Options, Request, Scenario};

/// A fixed share of the mean of the last three index values.
fn share_of_index(request: &Request) -> Result<Answer, String> {
    let index = request.indices.get("cpue").ok_or("there is no index `cpue`")?;
    // The default answer has no TAC, which leaves the decision to the procedure's `on_failure`.
    let Some(recent) = index.values.last_chunk::<3>() else { return Ok(Answer::default()) };
    Ok((request.parameters["share"] * recent.iter().sum::<f64>() / 3.0).into())
}

fn main() -> Result<(), mse::Error> {
    let results = Scenario::load("scenarios/swordfish.toml")?
        .with_rule("share_of_index", share_of_index)
        .set("procedures.mine.rule = { kind = 'library', name = 'share_of_index', parameters.share = 50 }")?
        .set("simulation.replicates = 200")?
        .run("results/own_rule", &Options::default())?;
    for row in results.performance()? {
        if row.operating_model == "all" && row.metric == "p_green" {
            println!("{:20} {:.3}", row.procedure, row.value.unwrap_or_default());
        }
    }
    Ok(())
}

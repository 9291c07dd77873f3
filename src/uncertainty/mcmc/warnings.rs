//! Warnings that a posterior sample is unreliable. The limits are those of Vehtari et al. (2021).

use crate::estimation::{Fit, Status};
use crate::uncertainty::draws::Draws;
use crate::uncertainty::outcome::PosteriorSummary;
use crate::units::{counted, percent};

const HIGHEST_R_HAT: f64 = 1.01;
const SMALLEST_EFFECTIVE_SIZE: f64 = 400.0;

/// `undefined_share` is the share of the draws that have no reference points.
pub fn of(fit: &Fit, summary: &PosteriorSummary, draws: &Draws, undefined_share: f64) -> Vec<String> {
    let diagnostics = || summary.convergence.iter();
    let unmixed = diagnostics()
        .max_by(|a, b| a.1.r_hat.total_cmp(&b.1.r_hat))
        .filter(|(_, found)| found.r_hat > HIGHEST_R_HAT);
    let sizes = diagnostics().map(|(quantity, found)| (quantity, found.bulk_size.min(found.tail_size)));
    let imprecise =
        sizes.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, size)| size < SMALLEST_EFFECTIVE_SIZE);
    let failed = draws.count(Status::Failed);
    let warnings = [
        unmixed.map(|(quantity, found)| {
            format!("the chains have not converged: R-hat of `{quantity}` is {:.3}, above {HIGHEST_R_HAT}. Raise `replicates` and `warmup`, or use more informative priors.", found.r_hat)
        }),
        imprecise.map(|(quantity, size)| {
            format!("the effective sample size of `{quantity}` is only {size:.0}, below {SMALLEST_EFFECTIVE_SIZE}, so its interval is imprecise. Raise `replicates` or `trajectory_length`.")
        }),
        (summary.divergences > 0).then(|| {
            format!("{} of {} trajectories diverged, so the chains may miss a part of the posterior. Raise `target_acceptance`, or use more informative priors.", counted(summary.divergences), counted(summary.draws))
        }),
        (failed > 0).then(|| format!("{} draws have no mode of the states, and are left out.", counted(failed))),
        (undefined_share > 0.0).then(|| {
            format!("{} of the draws have no reference points. They are left out of the intervals that need them, and those intervals are omitted if the share exceeds a tail.", percent(undefined_share))
        }),
        flat_priors(fit),
    ];
    warnings.into_iter().flatten().collect()
}

/// Warns of a production model in which only the bounds limit r or K.
fn flat_priors(fit: &Fit) -> Option<String> {
    let parameters = fit.estimator.parameters().iter().filter(|_| fit.estimator.joint_priors().is_none());
    let flat = parameters.filter(|parameter| {
        parameter.is_fitted() && parameter.prior.is_none() && parameter.bound_suggests_missed_optimum()
    });
    let names: Vec<String> = flat.map(|parameter| format!("`{}`", parameter.quantity)).collect();
    (!names.is_empty()).then(|| {
        format!("there is no prior on {}, so the logarithm is taken to be uniform between its bounds. Unless the data rule out a very large stock, the posterior depends on those bounds.", names.join(" or "))
    })
}

//! The metrics that every evaluation reports.

use super::definition::{Better, Metric, Statistic, Subject};
use super::variable::Variable;
use crate::simulation::Horizon;

/// The limit reference point, and the level that counts as collapse, as multiples of b_msy.
const LIMIT: f64 = 0.4;
const COLLAPSE: f64 = 0.1;

/// The metrics that every summary shows first.
pub const HEADLINE: [&str; 6] =
    ["p_green", "p_limit_ever", "mean_catch", TAC_VARIABILITY, "tac_change", "failed_fits"];

/// The name of the standard metric of TAC variability. Older scenarios may declare a metric with this name,
/// so a declared metric replaces the standard one.
pub const TAC_VARIABILITY: &str = "tac_variability";

/// An adverse event whose count is reported. Each event has a standard metric that counts it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    FailedFit,
    AtBoundFit,
    HighFFit,
    Collapse,
    Shortfall,
    Closure,
    LostIndex,
}

impl Event {
    pub const ALL: [Self; 7] = [
        Self::FailedFit,
        Self::AtBoundFit,
        Self::HighFFit,
        Self::Collapse,
        Self::Shortfall,
        Self::Closure,
        Self::LostIndex,
    ];

    pub fn metric(self) -> &'static str {
        match self {
            Self::FailedFit => "failed_fits",
            Self::AtBoundFit => "at_bound_fits",
            Self::HighFFit => "high_f_fits",
            Self::Collapse => "p_collapse",
            Self::Shortfall => "p_shortfall",
            Self::Closure => "p_closed",
            Self::LostIndex => "p_lost_index",
        }
    }

    /// Returns a description of the event for a warning, and the unit in which it is counted.
    pub fn phrase(self) -> [&'static str; 2] {
        match self {
            Self::FailedFit => ["the fit or the rule failed, and `on_failure` set the TAC,", "decisions"],
            Self::AtBoundFit => ["the fit ended on a bound", "decisions"],
            Self::HighFFit => ["the fit had a harvest rate above 0.9 in at least one year", "decisions"],
            Self::Collapse => ["the stock collapsed below 0.1 B_MSY", "replicates"],
            Self::Shortfall => ["the catch sought could not be taken", "replicate-years"],
            Self::Closure => ["the fishery was closed", "replicate-years"],
            Self::LostIndex => ["an index was zero or less, and counted as missing,", "replicate-years"],
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::FailedFit => "failed-fit",
            Self::AtBoundFit => "at-bound-fit",
            Self::HighFFit => "high-f-fit",
            Self::Collapse => "collapse",
            Self::Shortfall => "shortfall",
            Self::Closure => "closure",
            Self::LostIndex => "lost-index",
        }
    }
}

impl Metric {
    /// Returns the mean of a variable over all projected years, for which a lower value is better.
    fn mean_of(variable: Variable, name: &str, caption: &str, horizon: &Horizon) -> Self {
        Self {
            name: name.into(),
            caption: caption.into(),
            better: Some(Better::Lower),
            subject: Subject::Variable(variable),
            years: horizon.years.start..=horizon.years.end - 1,
            below: None,
            above: None,
            statistic: Statistic::Mean,
            probability: 0.5,
        }
    }
}

pub fn standard_metrics(horizon: &Horizon) -> Vec<Metric> {
    use {Statistic::*, Variable::*};
    let mean = |name, variable, caption| Metric::mean_of(variable, name, caption, horizon);
    let higher_is_better = |metric| Metric { better: Some(Better::Higher), ..metric };
    let risk = |name, statistic, limit, caption| Metric {
        below: Some(limit),
        statistic,
        ..mean(name, BRatio, caption)
    };
    vec![
        higher_is_better(mean(
            "p_green",
            Green,
            "Share of replicate-years with B at or above B_MSY and F at or below F_MSY",
        )),
        risk("p_limit_ever", Ever, LIMIT, "Share of replicates ever below 0.4 B_MSY"),
        higher_is_better(mean("mean_catch", Catch, "Mean yearly catch")),
        Metric {
            subject: Subject::TacVariability,
            ..mean(TAC_VARIABILITY, Tac, "Sum of the absolute changes in TAC over the sum of the TACs")
        },
        mean("tac_change", TacChange, "Mean relative change from one TAC to the next"),
        mean("failed_fits", Failed, "Share of TACs for which the fit failed or the rule lacked data"),
        risk("prob1", Mean, LIMIT, "ICES Prob1: mean yearly share of replicates below 0.4 B_MSY"),
        risk("prob2", Ever, LIMIT, "ICES Prob2: share of replicates ever below 0.4 B_MSY"),
        risk("prob3", PeakYear, LIMIT, "ICES Prob3: highest yearly share of replicates below 0.4 B_MSY"),
        risk("p_collapse", Ever, COLLAPSE, "Share of replicates ever below 0.1 B_MSY"),
        mean(
            "p_shortfall",
            Shortfall,
            "Share of replicate-years in which the stock could not give the catch sought",
        ),
        Metric {
            below: Some(f64::MIN_POSITIVE),
            ..mean("p_closed", Tac, "Share of replicate-years with a TAC of zero")
        },
        mean(
            "p_lost_index",
            LostIndex,
            "Share of replicate-years in which an index came out at zero or less",
        ),
        mean("at_bound_fits", AtBound, "Share of TACs whose fit ended on a bound"),
        mean("high_f_fits", HighF, "Share of TACs whose fit has a year with a harvest rate above 0.9"),
        Metric {
            better: None, ..mean("biomass_bias", BiomassError, "Mean of estimated / true biomass − 1")
        },
        Metric {
            statistic: RootMeanSquare,
            ..mean("biomass_rmse", BiomassError, "Root mean square of estimated / true biomass − 1")
        },
        mean(
            "wrong_quadrant",
            WrongQuadrant,
            "Share of assessments that put the stock in the wrong Kobe quadrant",
        ),
    ]
}

/// The start of the name of each fleet's mean catch, which the fleet's name completes.
pub const FLEET_CATCH: &str = "mean_catch.";

/// Returns the metric of one fleet's mean catch.
pub fn fleet_catch(fleet: &str, horizon: &Horizon) -> Metric {
    let (name, caption) = (format!("{FLEET_CATCH}{fleet}"), format!("Mean yearly catch of {fleet}"));
    Metric {
        better: Some(Better::Higher),
        subject: Subject::Fleet(Variable::Catch, fleet.into()),
        ..Metric::mean_of(Variable::Catch, &name, &caption, horizon)
    }
}

//! The options of `mse advise`.

use crate::results::Results;
use crate::units::Year;

pub struct AdviceRequest<'a> {
    /// The procedure to apply. It may be left out if the scenario has only one.
    pub procedure: Option<&'a str>,
    /// The year of the TAC. By default the first year whose TAC can use the last year of data.
    pub year: Option<Year>,
    /// The TAC in force in the previous management cycle.
    pub last_tac: Option<f64>,
    /// The results of the evaluation that tested the procedure.
    pub evaluation: Option<&'a Results>,
    /// The central fraction of the simulated values that defines their range.
    pub level: f64,
}

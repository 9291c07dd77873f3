//! The controls that management places on a year's fishing.

use crate::math::Lanes;
use std::fmt;
use std::sync::Arc;

/// Everything that limits the fishing of one year. The fishery takes as much as all the controls allow.
#[derive(Clone)]
pub struct Controls {
    /// The limit on the total catch, which is infinite if there is none.
    pub tac: Lanes,
    pub others: Vec<Control>,
}

/// One limit on a part of the fishery.
#[derive(Clone)]
pub struct Control {
    pub scope: Scope,
    pub quantity: Controlled,
    pub value: Lanes,
}

/// The part of the fishery that a control applies to. A field of `None` means all fleets, areas or seasons.
///
/// Fleets and areas have names and not positions, because one rule serves several operating models.
#[derive(Clone, Default, PartialEq)]
pub struct Scope {
    pub fleet: Option<Arc<str>>,
    pub area: Option<Arc<str>>,
    /// The season, counted from 1.
    pub season: Option<usize>,
}

/// The meaning of a control's value.
#[derive(Clone, Copy, PartialEq)]
pub enum Controlled {
    /// The share of the TAC that is allocated to a fleet, or NaN if none is.
    Share,
    /// The highest fishing rate, on the scale of the stock's `f`.
    F,
    /// The highest effort, as a multiple of the effort in the last recorded year.
    Effort,
    /// The length below which fish are not retained.
    MinimumLength,
    /// The share of the fishing that is closed: 1 in a closure, and 0 otherwise.
    Closed,
}

impl From<Lanes> for Controls {
    #[inline]
    fn from(tac: Lanes) -> Self {
        Self { tac, others: Vec::new() }
    }
}

impl Controls {
    /// Returns the controls that limit only the fishing rate of the whole fishery.
    pub fn fishing_at(f: Lanes) -> Self {
        let control = Control { scope: Scope::default(), quantity: Controlled::F, value: f };
        Self { tac: f64::INFINITY.into(), others: vec![control] }
    }
}

impl Scope {
    /// Returns whether the scope includes a season, counted from 1.
    pub fn has_season(&self, season: usize) -> bool {
        self.season.is_none_or(|only| only == season)
    }
}

impl Control {
    /// Returns whether the control limits only the total catch, so that it needs no fleets, areas, seasons or
    /// lengths.
    pub fn limits_total_catch(&self) -> bool {
        self.scope == Scope::default() && matches!(self.quantity, Controlled::F | Controlled::Closed)
    }
}

/// Describes the control without its value, as in "a closure in the area `north`".
impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.quantity {
            Controlled::Share => "an allocation",
            Controlled::F => "a limit on the fishing rate",
            Controlled::Effort => "an effort limit",
            Controlled::MinimumLength => "a minimum length",
            Controlled::Closed => "a closure",
        })?;
        self.scope.fleet.iter().try_for_each(|fleet| write!(f, " for the fleet `{fleet}`"))?;
        self.scope.area.iter().try_for_each(|area| write!(f, " in the area `{area}`"))?;
        self.scope.season.iter().try_for_each(|season| write!(f, " in season {season}"))
    }
}

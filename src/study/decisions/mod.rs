//! Shows TAC decisions step by step, either on the real data or in one replicate of a result.

mod advice;
mod circumstances;
mod record;
mod replay;
mod request;

pub use advice::advise;
pub use record::tuned_values;
pub use replay::{ReplaySelection, replay};
pub use request::AdviceRequest;

//! The defect correction of a costly model.

/// The error that a solve may leave in G: as a fraction of the change that the move has made, as a fraction of the
/// tolerance, and where an avalanche has been put back.
pub const ACCURACY: f64 = 0.01;
pub const FINAL_ACCURACY: f64 = 0.1;
pub const FIRST_ACCURACY: f64 = 0.01;
/// While an avalanche strains at the leash, the error may be this fraction of the change or of the force, if that is less.
pub const RUNNING_ACCURACY: f64 = 0.05;
/// A relaxation on the estimate may stall. It is cut short when it has looked at this many fronts, about two to a step.
pub const MOST_LOOKS: u32 = 24;
/// The estimate is left once a point has moved this far, or by this fraction of the front's size.
pub const LEASH: f64 = 0.3;
pub const LEASH_OF_SIZE: f64 = 0.125;
/// A move may change G by this many times the residual that drives it, or be `GROWTH` times the move before.
pub const AMPLIFICATION: f64 = 8.0;
pub const GROWTH: f64 = 4.0;
/// The share of the unbalanced force that is held back at first.
pub const HELD_BACK: f64 = 0.25;
/// Letting go of it may move the front by `STEADY` times its move so far, within these bounds. More is an avalanche.
pub const STEADY: f64 = 0.6;
pub const STEADY_BOUNDS: [f64; 2] = [1e-3, 0.05];
/// The estimate's residual falls by these factors: with that share held back, without, and in the flow.
pub const CAUTIOUS_GOAL: f64 = 0.2;
pub const GOAL: f64 = 0.06;
pub const FLOW_GOAL: f64 = 0.4;
/// It goes no lower than this fraction of the tolerance.
pub const LEAST_GOAL: f64 = 0.3;
/// As a preconditioner, the likeness of the Hessian is solved until its squared residual has fallen by this factor.
pub const LIKENESS_SOLVED: f64 = 1e-4;
pub const LIKENESS_ITERATIONS: usize = 60;

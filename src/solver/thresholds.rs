//! The numbers that tune the solver. Lengths are fractions of [`Front::length`](super::Front::length): the size of the
//! field's features, or of the front if that is smaller.

/// The relaxation.
pub mod relaxation {
    /// No point moves more than this fraction of the front's size in one step, which keeps the elastic energy near its
    /// quadratic model.
    pub const STEP_OF_SIZE: f64 = 0.25;
    /// It has stalled if, in this many steps, the residual has not halved and the front has not moved.
    pub const PATIENCE: u32 = 200;
    /// A study that asks for a Griffith residual below this, a run's usual tolerance, may stall at it. That
    /// happens where the residual meets the rounding of the elastic model, and right beside a fold.
    pub const CLOSE_ENOUGH: f64 = 1e-6;
    /// A step that raises the energy is multiplied by `BACKTRACK`, up to `MOST_BACKTRACKS` times.
    pub const BACKTRACK: f64 = 0.25;
    pub const MOST_BACKTRACKS: u32 = 8;
}

/// The conjugate gradients on one majorant.
pub mod majorant {
    /// After a move δ the next majorant's minimum will be about `NONLINEARITY` δ² away, or `ROUGHLY` δ if that is less.
    /// So the search ends when an iteration moves no point that far.
    pub const NONLINEARITY: f64 = 3.0;
    pub const ROUGHLY: f64 = 0.2;
    /// The next three keep a point from overshooting its equilibrium. The last iteration moves no point by over
    /// `LARGEST_ERROR`. A search that meets the step bound takes `FEWEST_ITERATIONS` at least. And the margin on R″/2 is
    /// `MARGIN` times the preconditioner's uniform stiffness.
    pub const LARGEST_ERROR: f64 = 0.02;
    pub const FEWEST_ITERATIONS: usize = 4;
    pub const MARGIN: f64 = 0.5;
    /// It also ends when the force has fallen by the factor `CLOSELY`, or to `AIM` times the tolerance.
    pub const CLOSELY: f64 = 0.002;
    pub const AIM: f64 = 0.8;
}

/// The windows on which avalanches run. Forces are given by how far they would stretch the preconditioner's stiffness.
/// These numbers set the speed only: no window can overtake the first equilibrium.
pub mod window {
    /// An avalanche may be where the last step moved a point by `RUNNING`, and left a force of `PUSHED`, or of
    /// `LEADING` times the front's largest. The second finds a front that creeps through a bottleneck.
    pub const RUNNING: f64 = 0.01;
    pub const PUSHED: f64 = 0.03;
    pub const LEADING: f64 = 0.3;
    /// It spans the neighbours that went this fraction of its way.
    pub const TAKES_PART: f64 = 0.3;
    /// Its window is `ROOM` times as wide at least, and has `FEWEST_GROUPS` of eight points at least.
    pub const ROOM: usize = 3;
    pub const FEWEST_GROUPS: usize = 16;
    /// An avalanche within one in this many of a window's points from its end gets a window of its own.
    pub const MARGIN: usize = 8;
    /// No window is opened if one would span over one in `WIDEST` of the front's points, or all one in `MOST_COVERED`.
    pub const WIDEST: usize = 8;
    pub const MOST_COVERED: usize = 2;
    /// A window is closed when a step moves no point by `CALM`, or no force is over `SPENT`, or after `MOST_STEPS`. The
    /// first of each pair is a length. The second is a fraction of the way that the window has come, and the less counts.
    pub const CALM: [f64; 2] = [0.03, 0.15];
    pub const SPENT: [f64; 2] = [0.02, 0.03];
    pub const MOST_STEPS: u64 = 100;
}

/// The overdamped flow.
pub mod flow {
    /// The farthest that a point moves in one substep.
    pub const SUBSTEP: f64 = 0.02;
    /// On a front whose size is over `LARGE` lengths, the elastic forces are all but linear over this many substeps.
    pub const LINEAR_SUBSTEPS: usize = 16;
    pub const LARGE: f64 = 10.0;
    pub const MOST_SUBSTEPS: u64 = 1_000_000;
    /// The substeps in which it must finish what a stalled relaxation left.
    pub const RESCUE_SUBSTEPS: u64 = 50_000;
}

/// BNTR's last steps.
pub mod newton {
    /// How far a point may go from where the relaxation left it. Farther, an instability has begun, and TAO's trust
    /// region would not hold it behind the next barrier.
    pub const LARGEST_DRIFT: f64 = 0.02;
    /// The last Newton step must be this short. Near an instability the residual is small well before the front has
    /// settled, or when there is no equilibrium at all.
    pub const SETTLED: f64 = 2e-4;
}

/// One step of the control.
pub mod step {
    /// The relaxation hands over to BNTR at this many times the tolerance.
    pub const HANDOVER: f64 = 3.0;
    /// When BNTR strays or stalls, the next hand-over is this many times tighter, down to `TIGHTEST_HANDOVER`.
    pub const TIGHTENING: f64 = 30.0;
    pub const TIGHTEST_HANDOVER: f64 = 1e-11;
    /// How many times BNTR may hand a step back to the relaxation.
    pub const MOST_ROUNDS: u32 = 40;
    /// How many times over a failed increment is halved.
    pub const MOST_HALVINGS: u32 = 6;
}

/// Races between avalanches.
pub mod race {
    /// An arc that advanced this far may hold an avalanche.
    pub const AVALANCHE: f64 = 0.4;
    /// An avalanche has run once a point has advanced `UNDER_WAY`, or `MOST_OF_THE_WAY` as a fraction of its whole
    /// advance, and none lags by more than `LAG`.
    pub const UNDER_WAY: f64 = 0.8;
    pub const MOST_OF_THE_WAY: f64 = 0.8;
    pub const LAG: f64 = 2.0;
    /// A point that was this far ahead of where it ended had set off.
    pub const RETREAT: f64 = 0.14;
    /// Avalanches are apart if a quiet stretch of one in this many of the points lies between them.
    pub const APART: usize = 32;
    /// Beyond this many, neighbouring avalanches are taken together.
    pub const MOST_ARCS: usize = 8;
    /// Two jumps help each other if their elastic coupling exceeds this, in units of G. In tension it is 1/2 between
    /// opposite points, and more between any others.
    pub const HELP: f64 = 0.5;
    /// Once the flow's forces are down to this fraction of those that started it, the race is run.
    pub const DECIDED: f64 = 0.1;
}

/// The defect correction of an iterative elastic model.
pub mod correction {
    /// The error that a solve may leave in G: as a fraction of the change that the move has made, as a fraction of the
    /// tolerance, and where an avalanche has been put back.
    pub const ACCURACY: f64 = 0.01;
    pub const FINAL_ACCURACY: f64 = 0.1;
    pub const FIRST_ACCURACY: f64 = 0.01;
    /// While an avalanche is running, the error may be this fraction of the change or of the force, if that is less.
    pub const RUNNING_ACCURACY: f64 = 0.05;
    /// A relaxation on the quadratic model may stall. It is cut short when it has looked at this many fronts, about two to a step.
    pub const MOST_LOOKS: u32 = 24;
    /// The quadratic model is left once a point has moved this far, or by this fraction of the front's size.
    pub const LARGEST_DRIFT: f64 = 0.3;
    pub const DRIFT_OF_SIZE: f64 = 0.125;
    /// A move may change G by this many times the residual that drives it, or be `GROWTH` times the move before.
    pub const AMPLIFICATION: f64 = 8.0;
    pub const GROWTH: f64 = 4.0;
    /// The share of the unbalanced force that is held back at first.
    pub const HELD_BACK: f64 = 0.25;
    /// Letting go of it may move the front by `STEADY` times its move so far, within these bounds. More is an avalanche.
    pub const STEADY: f64 = 0.6;
    pub const STEADY_BOUNDS: [f64; 2] = [1e-3, 0.05];
    /// The model's residual falls by these factors: with that share held back, without, and in the flow.
    pub const CAUTIOUS_GOAL: f64 = 0.2;
    pub const GOAL: f64 = 0.06;
    pub const FLOW_GOAL: f64 = 0.4;
    /// It goes no lower than this fraction of the tolerance.
    pub const LEAST_GOAL: f64 = 0.3;
}

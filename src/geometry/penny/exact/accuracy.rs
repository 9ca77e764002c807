//! How wrong G is on a front: at first order, and at one refinement of exact elasticity.
//!
//! Each error is a root mean square over the front's points, in units of Gc0.

use std::sync::Arc;

use super::crack::Crack;
use super::refinement::Refinement;
use crate::error::{Result, require};
use crate::geometry::penny::elasticity::FirstOrderPenny;
use crate::geometry::penny::elasticity::loading::Loading;
use crate::solver::Elasticity;

/// The iterations leave this much error in G / Gc0, and then less if it is over `SHARE` of the error to be measured.
const TOLERANCE: f64 = 1e-3;
const SHARE: f64 = 0.05;
/// Past this many points the coarse refinement measures the first-order error, and past the second number nothing does.
const MANY_POINTS: usize = 4096;
const MOST_POINTS: usize = 1 << 17;

/// G at first order, under a unit load.
pub fn first_order_rate(loading: &Arc<Loading>, front: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; front.len()];
    let model = FirstOrderPenny::new(loading.clone(), front.len()).without_dealiased_dissipation();
    Arc::new(model).evaluate(front, 1.0, &mut gradient);
    gradient.iter().zip(front).map(|(gradient, a)| -gradient / a).collect()
}

pub fn first_order_error(loading: &Arc<Loading>, front: &[f64], load: f64) -> Result<f64> {
    require!(front.len() <= MOST_POINTS, "the front has more than {MOST_POINTS} points");
    let refinement = if front.len() > MANY_POINTS { Refinement::COARSE } else { Refinement::USUAL };
    error_of(&first_order_rate(loading, front), Crack::new(loading, front.len(), refinement), front, load)
}

/// Against the next finer refinement.
pub fn discretisation_error(
    loading: &Arc<Loading>,
    front: &[f64],
    load: f64,
    refinement: Refinement,
) -> Result<f64> {
    let rates = Crack::new(loading, front.len(), refinement).release_rate(front, 1e-9 / (load * load))?;
    error_of(&rates, Crack::new(loading, front.len(), refinement.finer()), front, load)
}

fn error_of(rates: &[f64], mut better: Crack, front: &[f64], load: f64) -> Result<f64> {
    let square = load * load;
    let mut measure = |tolerance: f64| -> Result<f64> {
        let exact = better.release_rate(front, tolerance / square)?;
        let squares = rates.iter().zip(exact).map(|(rate, exact)| (square * (rate - exact)).powi(2));
        Ok((squares.sum::<f64>() / front.len() as f64).sqrt())
    };
    let error = measure(TOLERANCE)?;
    if SHARE * error >= TOLERANCE { Ok(error) } else { measure(SHARE * SHARE * error) }
}

//! Deciding when a relaxation is over.

use super::goal::Goal;
use super::thresholds::relaxation::PATIENCE;

/// How a relaxation ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Converged,
    Stalled,
}

/// Follows the iterates of one relaxation.
///
/// The residual alone does not show progress, since it stays large for as long as an avalanche runs. So a relaxation has
/// stalled only if, in [`PATIENCE`] steps, the residual has not halved and the front has not moved.
pub struct Convergence<'a> {
    goal: Goal<'a>,
    /// The front has moved if its points have gone this far between them.
    least_move: f64,
    least_residual: f64,
    steps_without_progress: u32,
    /// The position when the patience was last renewed for having moved, or else the first.
    landmark: Vec<f64>,
}

impl<'a> Convergence<'a> {
    pub fn new(goal: Goal<'a>, start: &[f64], least_move: f64) -> Self {
        Self {
            goal,
            least_move,
            least_residual: f64::INFINITY,
            steps_without_progress: 0,
            landmark: start.to_vec(),
        }
    }

    /// Judges the next iterate by its position and its Griffith residual. `None` means that the relaxation goes on.
    pub fn judge(&mut self, position: &[f64], residual: f64) -> Option<Ending> {
        if residual <= self.goal.tolerance || (self.goal.is_far_enough)(position) {
            return Some(Ending::Converged);
        }
        self.steps_without_progress += 1;
        if residual < self.least_residual / 2.0 {
            self.least_residual = residual;
            self.steps_without_progress = 0;
        } else if self.steps_without_progress == PATIENCE {
            // A net move in the goal's direction counts, and so a front that goes round in circles stalls.
            let advance: f64 = position.iter().zip(&self.landmark).map(|(to, from)| to - from).sum();
            if self.goal.direction.sign() * advance < self.least_move {
                return Some(Ending::Stalled);
            }
            *self = Self::new(self.goal, position, self.least_move);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::super::goal::Direction;
    use super::*;

    /// The step at which a relaxation of one point ends, given its position and residual at each step.
    fn end(goal: Goal, iterate: impl Fn(f64) -> [f64; 2]) -> Option<(u32, Ending)> {
        let mut convergence = Convergence::new(goal, &[0.0], 0.5);
        (0..20 * PATIENCE).find_map(|step| {
            let [position, residual] = iterate(step.into());
            Some((step, convergence.judge(&[position], residual)?))
        })
    }

    #[test]
    fn it_converges_at_the_tolerance_or_where_the_front_is_far_enough() {
        let goal = Goal::new(Direction::Forward, 1e-3);
        assert_eq!(end(goal, |step| [0.0, 0.5_f64.powf(step)]), Some((10, Ending::Converged)));
        assert_eq!(end(goal.or_until(&|a| a[0] > 2.5), |step| [step, 1.0]), Some((3, Ending::Converged)));
    }

    #[test]
    fn it_goes_on_while_the_residual_falls_slowly_or_an_avalanche_runs() {
        let goal = Goal::new(Direction::Backward, 0.0);
        assert_eq!(end(goal, |step| [0.0, 0.4_f64.powf(step / f64::from(PATIENCE))]), None);
        assert_eq!(end(goal, |step| [-step / f64::from(PATIENCE), 1.0]), None);
    }

    #[test]
    fn it_stalls_if_the_front_stands_still_or_goes_to_and_fro() {
        let goal = Goal::new(Direction::Forward, 1e-3);
        assert_eq!(end(goal, |_| [0.0, 1.0]), Some((PATIENCE, Ending::Stalled)));
        assert_eq!(end(goal, |step| [step.sin(), 1.0]).unwrap().1, Ending::Stalled);
        assert_eq!(end(goal, |_| [0.0, f64::NAN]).unwrap().1, Ending::Stalled);
    }
}

//! Windows: stretches of the front that are cut out, so that an avalanche runs at a cost that does not depend on N.
//!
//! A window has an energy of its own: that of its points, while the front beyond each end moves as their mirror image,
//! backwards. In truth it would have followed and pulled them farther, so by the no-passing rule a window cannot
//! overtake the first equilibrium.

mod stretch;

use std::sync::Arc;

use self::stretch::{SineWaves, Stretch};
use super::elasticity::{ElasticModel, NearField};
use super::energy::Energy;
use super::front::Front;
use super::goal::Goal;
use super::relax::Relaxation;
use super::sites::{Site, find_sites};
use super::thresholds::window::{CALM, MOST_STEPS, SPENT};
use crate::error::Result;
use crate::field::Resistance;
use crate::lanes::{Packed, Real, WIDTH, max_distance};

/// The windows of one front.
pub struct Windows {
    trust: f64,
    /// What is needed for each width that has been used.
    frames: Vec<Frame>,
}

struct Frame {
    /// It borrows the material of the whole front while a window is open.
    resistance: Resistance,
    waves: Arc<SineWaves>,
    relaxation: Relaxation,
}

impl Windows {
    pub fn new(trust: f64) -> Self {
        Self { trust, frames: Vec::new() }
    }

    /// Lets each avalanche of the step from `before` to `after` run on, on a window of its own. All start from `after`, and
    /// where they overlap the farther one counts. `shift` is that of the step's preconditioner.
    pub fn run_avalanches(
        &mut self,
        energy: &mut Energy,
        before: &Front,
        after: Front,
        shift: f64,
        goal: Goal,
    ) -> Result<Front> {
        let sites = find_sites(before, &after, shift, goal.direction);
        let near_field = if sites.is_empty() { None } else { after.elastic_state.near_field() };
        // A front under no load has no tension, and its points are not coupled.
        let near_field = near_field
            .filter(|near_field| (near_field.line)(0).tension > f64::from(f32::EPSILON) * shift.abs());
        let Some(near_field) = near_field else { return Ok(after) };
        let sign = goal.direction.sign();
        let mut ahead = after.position.clone();
        for site in sites {
            let moved = self.run_window(energy, &after, (&near_field, shift), &site, goal)?;
            for (group, &position) in site.indices(ahead.groups().len()).zip(moved.groups()) {
                let ahead = &mut ahead.groups_mut()[group];
                *ahead = (*ahead * sign).max(position * sign) * sign;
            }
        }
        energy.evaluate(ahead, after.control)
    }

    /// The position at which the avalanche on one `site` of a front has all but stopped.
    fn run_window(
        &mut self,
        whole: &mut Energy,
        front: &Front,
        stiffness: (&NearField, f64),
        site: &Site,
        goal: Goal,
    ) -> Result<Packed<f64>> {
        let points = site.groups * WIDTH;
        let known = self.frames.iter().position(|frame| frame.resistance.points() == points);
        let Frame { mut resistance, waves, mut relaxation } = match known {
            Some(index) => self.frames.swap_remove(index),
            None => Frame {
                resistance: whole.resistance.blank(site.groups),
                waves: Arc::new(SineWaves::new(points)),
                relaxation: Relaxation::new(points, self.trust),
            },
        };
        whole.resistance.exchange(site.first_group, &mut resistance);
        let moved = Stretch::new(front, site, &mut resistance, stiffness, waves.clone());
        let (mut resistance, moved) = match moved {
            Ok(stretch) => {
                let start = stretch.origin.clone();
                let mut window = Energy::new(ElasticModel::closed_form(stretch), resistance, 0.0);
                window.lower = site.cut_from(&whole.lower);
                let moved = run_out(&mut window, &mut relaxation, start, goal);
                whole.work.window_steps += window.work.relaxation_steps;
                (window.resistance, moved)
            }
            Err(error) => (resistance, Err(error)),
        };
        whole.resistance.exchange(site.first_group, &mut resistance);
        self.frames.push(Frame { resistance, waves, relaxation });
        moved
    }
}

/// Relaxes a window until its forces or its steps are small beside the way that it has come.
fn run_out(
    window: &mut Energy,
    relaxation: &mut Relaxation,
    start: Packed<f64>,
    goal: Goal,
) -> Result<Packed<f64>> {
    let mut front = window.evaluate(start, 0.0)?;
    let mut inverse = front.elastic_state.clone().inverse(0.0);
    let length = front.length;
    let small = |[most, share]: [f64; 2], travelled: f64| (most * length).min(share * travelled);
    let mut travelled = 0.0;
    while window.work.relaxation_steps < MOST_STEPS {
        let residual = window.residual(&front);
        if residual.force <= small(SPENT, travelled) * inverse.shift() || residual.largest <= goal.tolerance {
            break;
        }
        window.work.relaxation_steps += 1;
        let Some(next) = relaxation.step(window, (&front, residual), &mut *inverse, goal)? else { break };
        let moved = max_distance(&next.position, &front.position);
        travelled += moved;
        front = next;
        if moved <= small(CALM, travelled) {
            break;
        }
    }
    Ok(front.position)
}

impl Site {
    /// The index of each of its groups on a front of `count` groups.
    fn indices(&self, count: usize) -> impl Iterator<Item = usize> + use<> {
        let end = self.first_group + self.groups;
        (self.first_group..end.min(count)).chain(0..end.saturating_sub(count))
    }

    /// Its part of a vector on the whole front.
    fn cut_from<T: Real>(&self, values: &Packed<T>) -> Packed<T> {
        let mut part = Packed::unset(self.groups * WIDTH);
        let indices = self.indices(values.groups().len());
        part.groups_mut().iter_mut().zip(indices).for_each(|(group, index)| *group = values.groups()[index]);
        part
    }
}

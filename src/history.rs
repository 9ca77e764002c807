//! What a run yields: its steps and their instabilities, in the case's units.

use serde::{Deserialize, Serialize};

use crate::solver::Work;

/// The equilibrium under one load. A value that means nothing in the run's geometry is zero.
///
/// ```
/// # let mut case = varifront::Case::default();
/// # case.a_max = Some(1.0);
/// for step in varifront::Simulation::new(&case)?.run()? {
///     assert!(step.maximum_error <= 1e-6);
///     println!("{} {}", step.force, step.area);
/// }
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// What was imposed: the load on a penny crack, the drive of a straight front, or the penetration of a contact.
    pub control: f64,
    /// The radius at which this load makes G = Gc0.
    pub reference_radius: f64,
    /// The load: Q in shear, else P. It is a force, or the stress of a uniform load, or the factor on a profile.
    /// On a contact it is the force, positive in compression.
    pub force: f64,
    /// P.
    pub normal_force: f64,
    /// Q.
    pub shear_force: f64,
    /// The radius at θ_i = 2πi/N, or on a straight front x at z_i = −W/2 + iW/N.
    pub front: Vec<f64>,
    /// The potential energy, less that of the uncracked body.
    pub potential_energy: f64,
    /// The toughness integrated over the crack.
    pub dissipated_energy: f64,
    /// The crack's area S.
    pub area: f64,
    /// S less the area of the crack in a uniform material of toughness Gc0, under the same load.
    pub delta_area: f64,
    /// The shear modulus times the slip integrated over the crack, for the circle of the same mean radius.
    pub seismic_moment: f64,
    /// The volume between the faces of that circle.
    pub opening_volume: f64,
    /// The largest |Gc − G| among the points that are not pinned.
    pub maximum_error: f64,
    /// Its root mean square.
    pub average_error: f64,
    /// BNTR's iterations.
    pub iterations: u64,
    /// The time taken, in seconds.
    pub duration: f64,
    /// With [`Case::stability`](crate::Case::stability): the lowest eigenvalue of the Hessian on the free points,
    /// times N/2π on a round front and N/W on a straight one. It is infinite if all are pinned.
    pub lowest_eigenvalue: Option<f64>,
    /// With `stability` or `events`: whether the step held an instability.
    pub unstable: Option<bool>,
    /// With `events`: the energy that they radiated. With `stability` alone, an estimate of it.
    pub radiated_energy: Option<f64>,
    /// With [`Case::events`](crate::Case::events): the step's instabilities, in order.
    pub events: Vec<Event>,
    /// With [`Case::check_barriers`](crate::Case::check_barriers): the largest distance from the overdamped flow's front.
    pub flow_distance: Option<f64>,
    /// What the step and its studies cost.
    pub(crate) work: Work,
    /// The values that only this geometry has, by their keys.
    pub(crate) own: Vec<(&'static str, f64)>,
}

impl Step {
    /// A value that only the run's geometry has, by its key in a result, such as a straight front's
    /// `effective_toughness`.
    pub fn get(&self, key: &str) -> Option<f64> {
        self.own.iter().find(|(known, _)| *known == key).map(|(_, value)| *value)
    }

    pub(crate) fn set(&mut self, key: &'static str, value: f64) {
        self.own.retain(|(known, _)| *known != key);
        self.own.push((key, value));
    }
}

/// An instability: a jump of the front under a constant load.
///
/// ```
/// let mut case = varifront::Case::default();
/// case.field = "rings:2".into();
/// case.a_max = Some(8.0);
/// case.events = true;
/// let steps = varifront::Simulation::new(&case)?.run()?;
/// let radiated: f64 = steps.iter().flat_map(|step| &step.events).map(|event| event.radiated_energy).sum();
/// assert!(radiated > 0.0);
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// The [`Step::control`] under which it happened.
    pub critical_load: f64,
    /// θ of the point that jumped farthest, from 0 to 2π, on a round front.
    pub angle: f64,
    /// The radius from which that point jumped.
    pub radius: f64,
    /// That place's z.
    #[serde(default)]
    pub z: f64,
    /// Its x.
    #[serde(default)]
    pub x: f64,
    /// How far it jumped; negative if it receded.
    pub jump: f64,
    /// The length of the front that jumped at least a tenth as far.
    pub extent: f64,
    /// The area swept.
    pub area: f64,
    /// The toughness integrated over that area.
    pub dissipated_energy: f64,
    /// The drop in potential energy, less the energy dissipated.
    pub radiated_energy: f64,
    /// The rise of [`Step::seismic_moment`].
    pub seismic_moment: f64,
    /// The rise of [`Step::opening_volume`].
    pub opening_volume: f64,
}

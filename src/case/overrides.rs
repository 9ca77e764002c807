//! What takes the place of a case's names: a library user's own field or stress, or a material that is built already.

use std::sync::Arc;

use crate::field::{Material, Pattern};

#[derive(Default)]
pub struct Overrides {
    pub pattern: Option<Arc<dyn Pattern>>,
    /// With its Gc0.
    pub material: Option<(Material, f64)>,
    pub normal: Option<Box<dyn StressProfile>>,
    pub shear: Option<Box<dyn StressProfile>>,
}

/// The stress that the uncracked body carries on the crack plane, per unit load, against the distance from the
/// centre. Lengths and stresses are in the case's units.
///
/// ```
/// use varifront::{Case, Simulation, StressProfile};
///
/// /// A Hertzian contact of radius 1/2.
/// struct Hertz;
///
/// impl StressProfile for Hertz {
///     fn stress(&self, radius: f64) -> f64 {
///         (1.0 - 4.0 * radius * radius).max(0.0).sqrt()
///     }
///     fn breakpoints(&self) -> Vec<f64> {
///         vec![0.5]
///     }
/// }
///
/// let mut case = Case::default();
/// case.a_ini = Some(1.0);
/// case.a_max = Some(3.0);
/// let steps = Simulation::builder(&case).normal_stress(Hertz).build()?.run()?;
/// assert_eq!(steps.len(), 21);
/// # Ok::<(), varifront::Error>(())
/// ```
pub trait StressProfile: Send + Sync {
    /// The stress at `radius`. A positive one opens the crack, or shears it along z.
    fn stress(&self, radius: f64) -> f64;

    /// The radii, in increasing order, where the stress jumps or has a kink. The quadrature splits there.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }
}

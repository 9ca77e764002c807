//! A crack under a Hertzian pressure, in a material with tough stripes: `cargo run --release --example own_material`.

use varifront::{Case, Field, Simulation, StressProfile};

/// Stripes across z, 3 d apart.
struct Stripes;

impl Field for Stripes {
    fn fluctuation(&self, z: f64, _x: f64) -> f64 {
        (std::f64::consts::TAU * z / 3.0).cos()
    }
}

/// A contact of radius d/2.
struct Hertz;

impl StressProfile for Hertz {
    fn stress(&self, radius: f64) -> f64 {
        (1.0 - 4.0 * radius * radius).max(0.0).sqrt()
    }

    fn breakpoints(&self) -> Vec<f64> {
        vec![0.5]
    }
}

fn main() -> varifront::Result<()> {
    let mut case = Case::default();
    case.sigma = Some(0.5);
    (case.a_ini, case.a_max) = (Some(1.0), Some(10.0));
    case.events = true;

    let mut simulation = Simulation::builder(&case).field(Stripes).normal_stress(Hertz).build()?;
    while let Some(step) = simulation.step()? {
        for event in &step.events {
            let (pressure, degrees) = (event.critical_load, event.angle.to_degrees());
            println!("at the pressure {pressure:6.2}, the front jumps {:.2} d at {degrees:3.0}°", event.jump);
        }
    }
    Ok(())
}

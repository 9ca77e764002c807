//! Stability, avalanches and the energy balance. `varifront validate` holds the exact test on rings.

mod common;

use common::{Scratch, max_distance};

const DISORDERED: &str = "--sigma 0.5 --a-max 20 --seed 2";

#[test]
fn a_homogeneous_or_ray_field_has_no_events() {
    let scratch = Scratch::new();
    for field in ["homogeneous", "rays:5"] {
        let result = scratch.solve(&format!(
            "--field {field} --sigma 0.5 --mode shear --nu 0.2 --a-max 5 --events --stability"
        ));
        assert!(result.get("event_area").is_empty() && !result.typed::<bool>("unstable").contains(&true));
        assert!(scratch.column("solved.events.csv", "radiated_energy").is_empty());
    }
}

#[test]
fn the_lowest_eigenvalue_of_a_circle_is_three() {
    // The mean mode has the stiffness Gc − (a G)′ = 3 Gc under a point force.
    let eigenvalues =
        Scratch::new().solve("--field homogeneous --a-max 2 --stability").get("lowest_eigenvalue");
    assert!(max_distance(&eigenvalues[1..], &vec![3.0; eigenvalues.len() - 1]) < 1e-6);
}

#[test]
fn backward_continuation_finds_the_steps_that_hold_events() {
    let scratch = Scratch::new();
    let (retraced, located) = (
        scratch.solve(&format!("{DISORDERED} --stability")),
        scratch.solve(&format!("{DISORDERED} --events")),
    );
    assert!(max_distance(&retraced.fronts(), &located.fronts()) < 1e-4);
    let (unstable, holds_event) = (retraced.typed::<bool>("unstable"), located.typed::<bool>("unstable"));
    assert!(unstable.iter().zip(&holds_event).all(|(unstable, holds_event)| !unstable || *holds_event));
    let large: Vec<i64> = located
        .typed("event_step")
        .into_iter()
        .zip(located.get("event_jump"))
        .filter(|(_, jump)| *jump > 0.8)
        .map(|(step, _)| step)
        .collect();
    assert!(large.len() > 10 && large.iter().all(|&step| unstable[step as usize]));
    let [estimated, exact] =
        [&retraced, &located].map(|result| result.get("radiated_energy").iter().sum::<f64>());
    assert!((estimated / exact - 1.0).abs() < 0.1);
}

/// The imbalance of the energies, step by step and relative to the dissipation; and each event's critical load, area
/// and radiated energy.
fn balance_and_events(flags: &str, da: f64) -> (f64, Vec<[f64; 3]>) {
    let scratch = Scratch::new();
    let result = scratch.solve(&format!("{DISORDERED} {flags} --events --da {da}"));
    let [force, potential, dissipated, radiated] =
        ["force", "potential_energy", "dissipated_energy", "radiated_energy"].map(|key| result.get(key));
    // The load works on the displacement −2 Π / P, and the crack stores −Π.
    let imbalance = |i: usize| {
        let work = (force[i] + force[i - 1]) * (potential[i - 1] / force[i - 1] - potential[i] / force[i]);
        (work + (potential[i] - potential[i - 1]) - (dissipated[i] - dissipated[i - 1]) - radiated[i]).abs()
    };
    let [loads, areas, energies] = ["critical_load", "area", "radiated_energy"]
        .map(|column| scratch.column("solved.events.csv", column));
    assert!(energies.iter().all(|&energy| energy > 0.0));
    let error = (1..force.len()).map(imbalance).sum::<f64>() / dissipated[force.len() - 1];
    (error, (0..loads.len()).map(|i| [loads[i], areas[i], energies[i]]).collect())
}

#[test]
fn the_energy_balance_closes_and_the_large_events_stay_as_the_step_shrinks() {
    // In shear a shielded arc may recede within a step but not between two, so the history itself feels the step.
    for (flags, tolerance) in [("", 1e-3), ("--mode shear --nu 0.2", 0.01)] {
        let [(coarse, events), (fine, again)] = [0.1, 0.02].map(|da| balance_and_events(flags, da));
        assert!(coarse < 5e-3 && fine < coarse / 3.0, "{coarse}, {fine}");
        for (these, those) in [(&events, &again), (&again, &events)] {
            let large: Vec<_> = these.iter().filter(|event| event[1] > 3.0).collect();
            assert!(large.len() > 10);
            for event in large {
                let is_same =
                    |other: &[f64; 3]| max_distance(&event.map(f64::ln), &other.map(f64::ln)) < tolerance;
                assert!(those.iter().any(is_same), "{flags}: {event:?}");
            }
        }
    }
}

#[test]
fn a_jump_from_the_initial_crack_is_located_without_a_fold() {
    // Under a disc of radius 1, a flaw of radius 1/4 starts when 2 p √(a/π) = 1, with p = P/π.
    let scratch = Scratch::new();
    scratch.write("forces.txt", "4\n7\n");
    let result = scratch.solve("--field homogeneous --load disc:1 --a-ini 0.25 --forces forces.txt --events");
    assert!(max_distance(&result.get("event_critical_load"), &[std::f64::consts::PI.powf(1.5)]) < 1e-5);
}

#[test]
fn the_walk_ends_where_a_jump_shields_the_rest_of_the_front() {
    let scratch = Scratch::new();
    scratch.write("profile.txt", "0 1\n0.3 0.8\n0.9 0\n");
    let result = scratch.solve(
        "--mode shear --nu -0.004769247221939554 --load profile.txt --sigma 0.57 --sign -1 --seed 240 --a-max 12.2244 \
         --points 97 --events",
    );
    let radiated = result.get("event_radiated_energy");
    assert!(result.completed() && !radiated.is_empty() && radiated.iter().all(|&energy| energy > 0.0));
}

#[test]
fn a_field_that_alternates_from_point_to_point_draws_warnings_or_stops_the_run() {
    let run = |sigma| {
        Scratch::new().run(&format!(
            "run --no-plot --field rays:4 --sigma {sigma} --points 8 --a-ini 10 --a-max 20 --da 5"
        ))
    };
    // The shortest wave always has a positive stiffness, so this front has an equilibrium, though not one to trust.
    run(0.95).exits(0).says("8 points are too few").says("too distorted for first-order theory");
    run(0.999).exits(1).says("zigzags");
}

const INSIDE_A_DISC: &str = "--load disc:2 --a-ini 0.5 --a-max 3 --seed 2";

#[test]
fn a_crack_that_jumps_out_of_a_loaded_disc_is_round_or_draws_a_warning() {
    let scratch = Scratch::new();
    let ran = scratch.run(&format!("run --no-plot {INSIDE_A_DISC}"));
    if scratch.arrays("result.npz").get("final_front").iter().any(|a| (a / 3.0 - 1.0).abs() > 0.5) {
        ran.says("use --elasticity exact");
    }
}

#[test]
#[ignore = "first-order elasticity turns the crack into a spike while it jumps"]
fn a_crack_that_jumps_out_of_a_loaded_disc_stays_round() {
    let front = Scratch::new().solve(INSIDE_A_DISC).get("final_front");
    assert!(front.iter().all(|a| (a / 3.0 - 1.0).abs() < 0.5));
}

#[test]
fn validate_passes_and_fails_with_a_broken_solver() {
    let scratch = Scratch::new();
    scratch.run("validate").exits(0).omits("FAILED").says("rings: radiated energies");
    assert!(scratch.size("validation/validation.png") > 10_000);
    scratch.run("validate -tao_max_it 0").exits(1);
}

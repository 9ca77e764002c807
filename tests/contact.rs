//! The adhesive contact: against the numpy model beside the data, against formulas, and as a user meets it.

mod common;
#[path = "contact/heights.rs"]
mod heights;
#[path = "contact/studies.rs"]
mod studies;

use std::f64::consts::PI;

use common::{Arrays, Scratch, data, max_distance};
use varifront::{Case, Simulation, Step, Values};

fn contact() -> Case {
    let mut case = Case::default();
    case.geometry = "contact".into();
    case.sphere_radius = Some(10.0);
    case.sigma = Some(0.4);
    case
}

fn lines(values: impl IntoIterator<Item = f64>) -> String {
    values.into_iter().map(|value| format!("{value}\n")).collect()
}

#[test]
fn both_histories_of_the_overdamped_flow_are_met_at_every_step() {
    let scratch = Scratch::new();
    let reference = Arrays::read(data("contact_histories.npz"));
    scratch.write("cycle.txt", lines(reference.get("penetration")));
    for (key, flag) in [("first_order", ""), ("constant_stiffness", "--constant-stiffness")] {
        let table = data("small_F_N256pts.npz");
        let result = scratch.solve(&format!(
            "--geometry contact --field {table} --sigma 0.4 --sphere-radius 10 --penetrations cycle.txt {flag}"
        ));
        let forces = reference.get(&format!("{key}_force"));
        let pull_off = forces.iter().copied().fold(0.0, f64::min);
        let front_error = max_distance(&result.fronts(), &reference.get(key));
        let force_error = max_distance(&result.get("force"), &forces) / pull_off.abs();
        println!("{key}: fronts {front_error:e}, forces {force_error:e}");
        assert!(front_error < 1e-3 && force_error < 1e-5, "{key}: {front_error}, {force_error}");
        assert!(result.completed() && (result.get("pull_off_force")[0] / pull_off - 1.0).abs() < 1e-5);
        assert!((-3.7..-3.6).contains(&result.get("last_penetration")[0]));
    }
}

#[test]
fn the_work_of_a_cycle_is_the_change_in_energy_plus_what_the_jumps_radiate() {
    for constant_stiffness in [false, true] {
        let mut case = contact();
        case.penetration_step = Some(0.01);
        case.constant_stiffness = constant_stiffness;
        case.events = true;
        let steps = Simulation::new(&case).unwrap().run().unwrap();
        let work: f64 =
            steps.windows(2).map(|s| (s[0].force + s[1].force) / 2.0 * (s[1].control - s[0].control)).sum();
        let total = |step: &Step| step.potential_energy + step.dissipated_energy;
        let events: Vec<_> = steps.iter().flat_map(|step| &step.events).collect();
        let radiated: f64 = events.iter().map(|event| event.radiated_energy).sum();
        let imbalance = work - (total(&steps[steps.len() - 1]) - total(&steps[0])) - radiated;
        println!("imbalance {:e} of the radiated energy, {} events", imbalance / radiated, events.len());
        assert!(imbalance.abs() < 0.01 * radiated, "{imbalance} of {radiated}");
        assert!(events.iter().any(|event| event.jump > 0.0) && events.iter().any(|event| event.jump < 0.0));
    }
}

#[test]
fn every_step_ends_on_the_flows_front_both_ways() {
    let scratch = Scratch::new();
    for flags in ["--seed 2", "--seed 3 --constant-stiffness"] {
        let result = scratch.solve(&format!(
            "--geometry contact --sphere-radius 30 --sigma 0.5 --penetration-step 0.25 --check-barriers --stability {flags}"
        ));
        assert!(result.get("flow_distance").iter().all(|&distance| distance < 1e-3), "{flags}");
        assert!(result.get("lowest_eigenvalue").iter().all(|&value| value > 0.0));
        assert!(result.typed::<bool>("unstable").contains(&true) && result.get("hysteresis")[0] > 0.0);
    }
}

/// With constant stiffness the edge is cooperative, so it has return-point memory, and no memory of the step.
#[test]
fn an_inner_loop_closes_and_a_large_step_lands_where_small_ones_do() {
    let last_front = |penetrations: Vec<f64>| {
        let mut case = contact();
        case.constant_stiffness = true;
        case.points = Some(256);
        case.penetrations = Some(Values::List(penetrations));
        Simulation::new(&case).unwrap().run().unwrap().pop().unwrap().front
    };
    let gradual = last_front((0..=200).map(|i| 0.1 * f64::from(i)).collect());
    assert!(max_distance(&last_front(vec![20.0]), &gradual) < 1e-3);
    assert!(max_distance(&last_front(vec![20.0, 8.0, 15.0, 10.0, 20.0]), &gradual) < 1e-3);
}

#[test]
fn a_cycle_resumes_exactly_on_its_way_out() {
    let scratch = Scratch::new();
    let cycle = || (0..30).chain((-40..=30).rev()).map(|i| 0.25 * f64::from(i));
    scratch.write("all.txt", lines(cycle()));
    scratch.write("some.txt", lines(cycle().take(45)));
    let flags = "--geometry contact --sphere-radius 20 --sigma 0.5";
    let whole = scratch.solve(&format!("{flags} --penetrations all.txt"));
    scratch.solve(&format!("{flags} --penetrations some.txt"));
    for _ in 0..2 {
        let resumed = scratch.solve("--resume --penetrations all.txt");
        for key in ["front_position", "force", "dissipated_energy", "hysteresis", "last_penetration"] {
            assert_eq!(whole.get(key), resumed.get(key), "{key}");
        }
    }
}

#[test]
fn an_edge_that_leaves_the_map_stops_with_its_steps_and_says_why() {
    let scratch = Scratch::new();
    let field = data("small_f.npz");
    let run = format!("run --geometry contact --field {field} --sphere-radius 10");
    scratch.run(&format!("{run} --max-penetration 30")).exits(1).says("the edge of the field");
    let result = scratch.arrays("result.npz");
    assert!(result.get("force").len() > 100);
    for key in ["pull_off_force", "hysteresis", "last_penetration"] {
        assert!(result.get(key)[0].is_nan() && scratch.json("result.json")[key].is_null(), "{key}");
    }
    scratch.run(&format!("{run} --sphere-radius 100")).exits(2).says("smaller --sphere-radius");
}

/// JKR's force is least at Δ = −1.54 for this sphere, and the contact is lost at −3.47.
#[test]
fn a_list_of_penetrations_gives_only_the_numbers_that_it_reaches() {
    let scratch = Scratch::new();
    for (deepest, last, has_pull_off) in [(0, -10, false), (20, 5, false), (20, -25, true), (0, -25, true)] {
        scratch
            .write("list.txt", lines((0..deepest).chain((last..=deepest).rev()).map(|i| 0.1 * f64::from(i))));
        let result = scratch
            .solve("--geometry contact --sphere-radius 10 --field homogeneous --penetrations list.txt");
        let [force, hysteresis, lost] =
            ["pull_off_force", "hysteresis", "last_penetration"].map(|key| result.get(key)[0]);
        assert!(
            if has_pull_off { (force / (-15.0 * PI) - 1.0).abs() < 1e-3 } else { force.is_nan() },
            "{force}"
        );
        assert!(lost.is_nan() && if deepest > 0 { hysteresis.abs() < 1e-8 } else { hysteresis.is_nan() });
    }
}

#[test]
fn settings_that_make_no_sense_are_refused_by_name() {
    let scratch = Scratch::new();
    for (flags, words) in [
        ("--sphere-radius 0", "--sphere-radius is 0"),
        ("--max-penetration -1", "must be 0 or more"),
        ("--penetration-step 1e-9", "raise --penetration-step"),
        ("--mode shear", "--mode is for --geometry penny or straight"),
        ("--da 0.1", "--penetration-step"),
        ("--healing", "--healing is for --geometry straight"),
    ] {
        scratch.run(&format!("run --geometry contact {flags}")).exits(2).says(words);
    }
    assert!(scratch.files().is_empty());
}

#[test]
fn numbers_that_cannot_be_trusted_come_with_a_warning() {
    let scratch = Scratch::new();
    scratch.write("far.txt", "-100\n");
    for (flags, words) in [
        ("--penetration-step 3", "can miss much of them"),
        ("--penetrations far.txt", "before the first penetration"),
        ("--stiffness constant --field rings:3 --sigma 0.6", "use --stiffness current"),
        ("--length 1000", "feels a single value of w"),
        ("--field random-inclusions:2,0.1 --sigma 2.5 --penetration-step 0.5", "too distorted"),
    ] {
        scratch
            .run(&format!("run --geometry contact --sphere-radius 20 --no-plot {flags}"))
            .exits(0)
            .says(words);
    }
    scratch.run("run --geometry contact --sphere-radius 20 --no-plot").exits(0).omits("warning");
}

#[test]
fn a_contact_is_plotted_and_converged() {
    let scratch = Scratch::new();
    let flags = "--geometry contact --sphere-radius 5 --constant-stiffness";
    scratch.solve(flags);
    scratch.run("plot solved.npz --out figure.svg").exits(0);
    assert!(scratch.text("figure.svg").contains("JKR"));
    scratch
        .run(&format!("converge {flags} --da-values 1,0.25 --points-values 8,256,512 --trust-values 0.2"))
        .exits(0);
    let errors = scratch.column("convergence/convergence.csv", "error");
    // The ways in and out are told apart, or the hysteresis would pass for an error of the step.
    assert!(errors[0] < 1e-4 && errors[2] > 10.0 * errors[3], "{errors:?}");
}

//! Growing cracks with exact elasticity, and the error that first-order runs report.

mod common;

use std::f64::consts::{PI, TAU};

use common::{Arrays, Scratch, data, max_distance};

/// A small crack with a few avalanches.
const SMALL: &str = "--elasticity exact --sigma 0.5 --a-ini 1 --a-max 4 --da 0.25 --points 96";

fn harmonic(front: &[f64], p: f64) -> f64 {
    let term = |(i, a): (usize, &f64)| a * (p * TAU * i as f64 / front.len() as f64).cos();
    front.iter().enumerate().map(term).sum::<f64>() / front.len() as f64
}

#[test]
fn self_similar_fronts_are_those_of_the_numpy_model() {
    let scratch = Scratch::new();
    scratch.write("radii.txt", "1\n");
    for (flags, p, mean, amplitude) in [
        ("--nu 0.1 --field homogeneous", 2.0, 1.015721, 0.053390),
        ("--nu 0.2 --field homogeneous", 2.0, 1.030281, 0.113810),
        ("--nu 0.3 --field homogeneous", 2.0, 1.045048, 0.181654),
        ("--field rays:3 --sigma 0.5", 3.0, 1.017288, -0.090666),
        ("--field rays:8 --sigma 0.5", 8.0, 1.009819, -0.049239),
    ] {
        let flags =
            format!("--elasticity exact --mode shear --a-ini 0.5 --radii radii.txt --points 128 {flags}");
        let front = scratch.solve(&flags).fronts();
        let errors = [harmonic(&front, 0.0) - mean, 2.0 * harmonic(&front, p) - amplitude];
        assert!(errors.iter().all(|error| error.abs() < 1e-4), "{flags}: {errors:?}");
    }
}

#[test]
fn histories_are_those_of_the_numpy_model() {
    let scratch = Scratch::new();
    let known = Arrays::read(data("exact_histories.npz"));
    let radii: Vec<String> = known.get("reference_position").iter().map(f64::to_string).collect();
    scratch.write("radii.txt", radii.join("\n"));
    for (key, loading) in [("tensile", ""), ("shear_nu02", "--mode shear --nu 0.2")] {
        let field = data("small_F_N256pts.npz");
        let result = scratch
            .solve(&format!("--elasticity exact --field {field} --sigma 0.4 --radii radii.txt {loading}"));
        let distance = max_distance(&result.fronts(), &known.get(key));
        assert!(distance < 1e-3, "{key}: {distance}");
    }
}

#[test]
fn the_studies_agree_with_each_other() {
    let scratch = Scratch::new();
    let plain = scratch.solve(SMALL);
    let studied = scratch.solve(&format!("{SMALL} --stability --events --check-barriers"));
    assert!(max_distance(&plain.fronts(), &studied.fronts()) < 1e-4);
    assert!(studied.get("flow_distance").iter().all(|distance| *distance < 1e-3));
    assert!(studied.get("lowest_eigenvalue").iter().all(|value| *value > 0.0));
    let events = studied.get("event_radiated_energy");
    assert!(!events.is_empty() && events.iter().all(|energy| *energy > 0.0));
    assert!(studied.get("event_opening_volume").iter().all(|volume| *volume > 0.0));
}

/// The front stays a circle, on which the first order is exact, and so is its Hessian.
#[test]
fn on_rings_the_events_and_the_eigenvalues_are_the_first_orders() {
    let scratch = Scratch::new();
    let flags = "--field rings:2 --sigma 0.4 --a-ini 2 --a-max 5 --da 0.5 --points 16 --stability --events";
    let first = scratch.solve(flags);
    let exact = scratch.solve(&format!("{flags} --elasticity exact"));
    for (key, tolerance) in [
        ("front_position", 1e-4),
        ("lowest_eigenvalue", 1e-3),
        ("event_critical_load", 1e-5),
        ("event_radiated_energy", 1e-3),
        ("opening_volume", 1e-2),
    ] {
        assert!(!first.get(key).is_empty());
        // A front that is pinned everywhere has an infinite eigenvalue.
        let finite = |run: &Arrays| run.get(key).iter().map(|value| value.min(1e9)).collect::<Vec<_>>();
        let distance = max_distance(&finite(&first), &finite(&exact));
        assert!(distance < tolerance, "{key}: {distance}");
    }
}

#[test]
fn a_run_resumes_and_keeps_its_elasticity() {
    let scratch = Scratch::new();
    let whole = scratch.solve(&format!("{SMALL} --mode shear --nu 0.2"));
    scratch.solve(&format!("{SMALL} --mode shear --nu 0.2 --a-max 2"));
    scratch
        .run("run --resume --out solved.npz --a-max 4 --elasticity first-order")
        .exits(2)
        .says("elasticity");
    let resumed = scratch.solve("--resume --a-max 4");
    assert!(max_distance(&whole.fronts(), &resumed.fronts()) < 1e-4);
    assert!(max_distance(&whole.get("delta_area"), &resumed.get("delta_area")) < 1e-3);
}

#[test]
fn the_baseline_of_the_area_is_exact_too() {
    // At first order the uniform material's crack is 0.3% smaller.
    let flags =
        "--elasticity exact --mode shear --nu 0.3 --sigma 1e-6 --a-ini 1 --a-max 3 --da 1 --points 64";
    for load in ["point", "disc:0.5"] {
        let result = Scratch::new().solve(&format!("{flags} --load {load}"));
        assert!(result.get("delta_area").iter().all(|change| change.abs() < 1e-4), "{load}");
    }
}

#[test]
fn a_uniform_stress_has_sacks_strength_and_clapeyrons_volume() {
    let scratch = Scratch::new();
    let flags =
        "run --no-plot --elasticity exact --load uniform --nu 0.3 --a-ini 2 --da 1 --a-max 4 --points 32";
    scratch.run(&format!("{flags} --field homogeneous")).exits(1);
    let sack = (PI / (4.0 * 2.0 * 0.91)).sqrt();
    assert!((scratch.arrays("result.npz").get("runaway_load")[0] / sack - 1.0).abs() < 1e-6);

    scratch.run(&format!("{flags} --field rays:3 --sigma 0.6")).exits(1);
    let result = scratch.arrays("result.npz");
    let last = |key: &str| result.get(key).pop().unwrap();
    assert!(result.get("final_front").iter().any(|a| *a > 2.1));
    assert!((last("force") * last("opening_volume") / (-2.0 * last("potential_energy")) - 1.0).abs() < 1e-5);
}

#[test]
fn a_first_order_run_says_how_wrong_it_is() {
    let scratch = Scratch::new();
    // The numpy model gives 1%, 6% and 24%.
    for (nu, known, is_warned) in [(0.1, 0.01, false), (0.2, 0.06, true), (0.3, 0.24, true)] {
        let ran = scratch.run(&format!("run --no-plot --mode shear --nu {nu} --field homogeneous --a-max 1"));
        let ran = ran.exits(0).says("first-order error");
        assert_eq!(ran.text.contains("--elasticity exact"), is_warned);
        let error = scratch.arrays("result.npz").get("first_order_error")[0];
        assert!((error - known).abs() < 0.005, "ν = {nu}: {error}");
        assert_eq!(scratch.json("result.json")["first_order_error"], error);
    }
}

#[test]
fn an_exact_run_measures_its_own_error() {
    let scratch = Scratch::new();
    let [coarse, fine] =
        [0, 2].map(|level| scratch.solve(&format!("{SMALL} --refinement {level}")).get("exact_error")[0]);
    assert!(fine < 3e-4 && fine < coarse / 4.0, "{coarse:e}, {fine:e}");
    let steep = "run --no-plot --elasticity exact --field rays:3 --sigma 0.9 --a-ini 10 --a-max 20 --da 5 --points 12";
    scratch.run(steep).exits(0).says("too steep");
}

#[test]
fn wrong_settings_are_refused_by_name() {
    let scratch = Scratch::new();
    scratch.write("case.json", r#"{"elasticity": "exakt"}"#);
    for (flags, words) in [
        ("case.json", "did you mean `exact`"),
        ("--refinement 2", "add --elasticity exact"),
        ("--elasticity exact --refinement 1.5", "whole number from 0 to 3"),
        ("--elasticity exact --points 100000", "at most 32768"),
        ("--elasticity exact --geometry straight", "--elasticity is for --geometry penny"),
    ] {
        scratch.run(&format!("run {flags}")).exits(2).says(words);
    }
}

#[test]
fn converge_and_campaign_take_it() {
    let scratch = Scratch::new();
    let tried = "--da-values 1,0.5 --points-values 32,64 --trust-values 0.25";
    scratch.run(&format!("converge --elasticity exact --a-ini 1 --a-max 2 {tried}")).exits(0);
    let plan = r#"{"case": {"elasticity": "exact", "a_ini": 1, "a_max": 2}, "sigmas": [0.4], "fields": 2}"#;
    scratch.write("plan.json", plan);
    scratch.run("campaign plan.json --out study").exits(0).says("4 of 4 runs are complete");
    assert!(scratch.column("study/elasticity.csv", "exact_error")[0] < 1e-3);

    // The numpy model gives 24%. Only the runs on the first three fields are measured.
    scratch.write(
        "plan.json",
        r#"{"case": {"a_max": 1}, "modes": [{"mode": "shear", "nu": 0.3}], "sigmas": [0.001], "fields": 5}"#,
    );
    scratch.run("campaign plan.json --out sampled").exits(0).says("set `elasticity` to exact");
    assert_eq!(scratch.column("sampled/elasticity.csv", "runs"), [6.0]);
    assert!((scratch.column("sampled/elasticity.csv", "first_order_error")[0] - 0.24).abs() < 0.005);
}

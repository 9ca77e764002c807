//! Rough surfaces, given by `--heights`.

use std::f64::consts::{PI, TAU};

use crate::common::{Scratch, max_distance};
use crate::lines;

const SIDE: usize = 96;
const PIXEL: f64 = 0.5;
/// The contact starts with a radius of 8.6, on a map that reaches 24.
const CONTACT: &str = "--geometry contact --sphere-radius 10 --max-penetration 12 --penetration-step 0.25";
const ON_THE_MAP: &str = "--heights map.csv --pixel-size 0.5";

fn place(index: usize) -> f64 {
    (index as f64 - (SIDE - 1) as f64 / 2.0) * PIXEL
}

/// A matrix with z from row to row.
fn matrix(height: impl Fn(f64, f64) -> f64) -> String {
    let row =
        |i| (0..SIDE).map(|j| height(place(i), place(j)).to_string()).collect::<Vec<_>>().join(",") + "\n";
    (0..SIDE).map(row).collect()
}

/// The wave vectors of a surface that repeats over the map.
fn waves() -> [[f64; 2]; 4] {
    [[7.0, 2.0], [-3.0, 9.0], [10.0, -8.0], [1.0, 6.0]]
        .map(|counts| counts.map(|n| TAU * n / (SIDE as f64 * PIXEL)))
}

fn wavy(z: f64, x: f64) -> f64 {
    waves().iter().map(|[q_z, q_x]| 0.35 * (q_z * z + q_x * x + q_z).cos()).sum()
}

/// E*/4 Σ |q| |h_q|², each wave being two modes of half its amplitude.
fn energy_of_wavy() -> f64 {
    waves().iter().map(|[q_z, q_x]| q_z.hypot(*q_x) * 0.35 * 0.35 / 8.0).sum()
}

#[test]
fn roughness_gives_hysteresis_and_reports_persson_and_tosattis_energy_in_any_units() {
    let scratch = Scratch::new();
    scratch.write("map.csv", matrix(wavy));
    let run = scratch.run(&format!("run {CONTACT} {ON_THE_MAP} --no-plot")).exits(0);
    run.says("elastic energy of the roughness").says("taken as periodic").omits("warning");
    let result = scratch.arrays("result.npz");
    assert!((result.get("roughness_energy")[0] / energy_of_wavy() - 1.0).abs() < 1e-10);
    assert_eq!(scratch.json("result.json")["roughness_energy"], result.get("roughness_energy")[0]);
    assert!(result.get("hysteresis")[0] > 1.0);

    // With d = 4 µm, E* = 2 MPa and w0 = 0.02 J/m², heights are in √(w0 d/E*) = 0.2 µm, and R in d² over that.
    scratch.write("metres.csv", matrix(|z, x| 0.2e-6 * wavy(z, x)));
    let physical = scratch.solve(
        "--geometry contact --heights metres.csv --pixel-size 2e-6 --length 4e-6 --young 1.5e6 --nu 0.5 --gc0 0.02 \
         --sphere-radius 8e-4 --max-penetration 2.4e-6 --penetration-step 5e-8",
    );
    let fronts: Vec<f64> = physical.fronts().iter().map(|a| a / 4e-6).collect();
    assert!(max_distance(&fronts, &result.fronts()) < 1e-3);
    assert!((physical.get("roughness_energy")[0] / (0.02 * energy_of_wavy()) - 1.0).abs() < 1e-10);
}

/// Struve's H0, by the midpoint rule.
fn struve(x: f64) -> f64 {
    (0..2000).map(|i| (x * (PI * (f64::from(i) + 0.5) / 4000.0).sin()).sin()).sum::<f64>() / 2000.0
}

/// At these amplitudes the edge jumps from wave to wave. With ε = K_R/K, the error is 0.4 ε/√(qa) for taking the edge as
/// straight, and ε² for the sign of the last term. `validate` measures both orders.
#[test]
fn concentric_waves_follow_gudurus_solution_through_their_jumps() {
    let scratch = Scratch::new();
    let q = TAU / 2.5;
    for amplitude in [0.2, 0.1] {
        scratch.write("map.csv", matrix(|z, x| amplitude * (q * z.hypot(x)).cos()));
        let result = scratch.solve(&format!("{CONTACT} {ON_THE_MAP} --points 64 --max-penetration 20"));
        let relative_intensity = amplitude * q.sqrt() / 2.0;
        for (area, penetration) in result.get("area").into_iter().zip(result.get("penetration")) {
            let a = (area / PI).sqrt();
            let adhesion = (TAU * a).sqrt();
            let guduru = a * a / 10.0 - adhesion + amplitude * (PI / 2.0 * q * a * struve(q * a) - 1.0);
            let expected = relative_intensity * (0.4 / (q * a).sqrt() + relative_intensity);
            assert!((penetration - guduru).abs() / adhesion < 1.3 * expected, "{amplitude} at {a}");
        }
    }
}

#[test]
fn a_picture_a_table_of_points_and_a_tilted_scan_give_the_same_contact() {
    let scratch = Scratch::new();
    let solve = |flags: &str| scratch.solve(&format!("{CONTACT} --points 128 {flags}"));
    scratch.write("map.csv", matrix(wavy));
    let clean = solve(ON_THE_MAP);
    // The mean difference of the forces, over the pull-off force.
    let differs_by = |flags: &str| {
        let forces = solve(flags).get("force");
        let differences = forces.iter().zip(clean.get("force")).map(|(force, clean)| (force - clean).abs());
        differences.sum::<f64>() / forces.len() as f64 / clean.get("pull_off_force")[0].abs()
    };

    let pixels = (0..SIDE * SIDE).map(|index| wavy(place(index % SIDE), -place(index / SIDE)));
    let grey = pixels.map(|height| ((height + 2.0) / 4.0 * 65535.0).round() as u16).collect();
    let picture = image::ImageBuffer::<image::Luma<u16>, Vec<u16>>::from_raw(SIDE as u32, SIDE as u32, grey);
    picture.unwrap().save(scratch.path("map.png")).unwrap();
    assert!(differs_by("--heights map.png --pixel-size 0.5 --value-range -2,2") < 1e-4);
    scratch
        .run(&format!("run {CONTACT} --heights map.png --pixel-size 0.5"))
        .exits(2)
        .says("heights of black");

    let points = (0..SIDE * SIDE).map(|index| [place(index / SIDE), place(index % SIDE)]);
    let rows: String = points.map(|[z, x]| format!("{z},{x},{}\n", -wavy(z, x))).collect();
    scratch.write("depths.csv", format!("z,x,height\n{rows}"));
    assert!(differs_by("--heights depths.csv --sign -1") < 1e-9);
    scratch.write("two-units.csv", format!("x (µm),y (µm),height (nm)\n{rows}"));
    scratch.run(&format!("run {CONTACT} --heights two-units.csv")).exits(2).says("its heights are in `nm`");
    scratch.solve(&format!("{CONTACT} --heights two-units.csv --value-range -1,1"));

    let is_missing = |z: f64, x: f64| z > 22.0 && x > 22.0;
    scratch
        .write("map.csv", matrix(|z, x| if is_missing(z, x) { f64::NAN } else { wavy(z, x) + 40.0 + z - x }));
    assert!(differs_by(ON_THE_MAP) < 5e-3);
    assert!(scratch.text("solved.json").contains("its slopes"));
}

#[test]
fn what_makes_no_sense_beside_heights_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch.write("map.csv", matrix(wavy));
    scratch.write("holed.csv", matrix(|z, x| if [z, x] == [7.25, 0.25] { f64::NAN } else { wavy(z, x) }));
    for (flags, words) in [
        ("--field rings:2", "--field has no meaning beside --heights"),
        ("--field random", "--field has no meaning beside --heights"),
        ("--sigma 0.3", "--sigma"),
        ("--seed 2", "--seed has no meaning"),
        ("--value-range -500,500", "the unit of the other lengths"),
        ("--value-range -1e300,1e300", "the unit of the other lengths"),
        ("--smoothing 1e3", "--smoothing is 1000"),
        ("--heights holed.csv", "has no value at"),
        ("--heights absent.csv", "absent.csv"),
    ] {
        scratch.run(&format!("run {CONTACT} {ON_THE_MAP} {flags}")).exits(2).says(words);
    }
    scratch.run(&format!("run {ON_THE_MAP}")).exits(2).says("--heights is for --geometry contact");
    scratch.write("plan.json", r#"{"case": {"geometry": "contact", "heights": "map.csv", "pixel_size": 0.5}, "sigmas": [0.1], "fields": 1}"#);
    scratch.run("campaign plan.json --out study").exits(2).says("a campaign's `sigmas`");
    assert_eq!(scratch.files(), ["holed.csv", "map.csv", "plan.json"]);
}

#[test]
fn heights_that_have_moved_are_followed_and_heights_that_have_changed_are_noticed() {
    let scratch = Scratch::new();
    let cycle = || (0..20).chain((-40..=20).rev()).map(|i| 0.25 * f64::from(i));
    scratch.write("all.txt", lines(cycle()));
    scratch.write("some.txt", lines(cycle().take(25)));
    scratch.write("map.csv", matrix(wavy));
    let flags = format!("--geometry contact --sphere-radius 10 {ON_THE_MAP}");
    let whole = scratch.solve(&format!("{flags} --penetrations all.txt"));
    scratch.solve(&format!("{flags} --penetrations some.txt"));
    scratch.run("plot solved.npz --out map.svg").exits(0).omits("warning");
    assert!(scratch.text("map.svg").contains("map.csv") && scratch.text("map.svg").contains("<image"));
    let study = "--da-values 0.5,0.25 --points-values 64,128 --trust-values 0.2";
    scratch.run(&format!("converge {CONTACT} {ON_THE_MAP} {study}")).exits(0);

    std::fs::create_dir(scratch.path("scans")).unwrap();
    std::fs::rename(scratch.path("map.csv"), scratch.path("scans/map.csv")).unwrap();
    let resume = "run --resume --out solved.npz --penetrations all.txt";
    scratch.run(resume).exits(2).says("map.csv");
    scratch.run("plot solved.npz --out map.svg").exits(0).says("was not found");
    assert!(!scratch.text("map.svg").contains("<image"));
    scratch.run("analyze solved.npz --figure svg").exits(0).says("on retraction");
    scratch.run("plot solved.npz --out map.svg --heights scans/map.csv").exits(0).omits("warning");

    scratch.write("map.csv", matrix(|z, x| wavy(x, z)));
    scratch.run(resume).exits(2).says("no longer the one");
    scratch.run("plot solved.npz --out map.svg").exits(0).says("differs from the field that the run had");
    let resumed = scratch.solve("--resume --penetrations all.txt --heights scans/map.csv");
    assert_eq!(resumed.fronts(), whole.fronts());
}

/// A deep pit has a negative w, which holds the edge back while Hertz's radius overtakes it. Small steps find it just
/// inside that radius; within a large one it goes on to the centre.
#[test]
fn an_edge_that_falls_inside_hertzs_radius_or_collapses_stops_with_its_steps_and_says_why() {
    let so_far = || (0..=16).map(|i| 0.5 * f64::from(i));
    let gradually = (17..=60).map(|i| 0.5 * f64::from(i)).collect();
    for (onwards, words) in
        [(gradually, "inside Hertz's radius"), (vec![30.0], "collapses to the centre at θ = 0°")]
    {
        let scratch = Scratch::new();
        scratch.write("map.csv", matrix(|z, x| -8.0 * (-((z - 14.0).powi(2) + x * x) / 8.0).exp()));
        scratch.write("deeper.txt", lines(so_far().chain(onwards)));
        let flags = "--geometry contact --sphere-radius 10 --penetrations deeper.txt --no-plot";
        scratch.run(&format!("run {flags} {ON_THE_MAP}")).exits(1).says(words).says("was not pulled off");
        let result = scratch.arrays("result.npz");
        assert!(!result.completed() && !result.has("last_penetration"));
        assert!(result.get("penetration").starts_with(&so_far().collect::<Vec<_>>()));
        assert!(scratch.json("result.json")["stop_reason"].as_str().unwrap().contains(words));
    }
}

#[test]
fn a_surface_too_rough_for_a_simply_connected_contact_is_warned_of() {
    let scratch = Scratch::new();
    for (share, is_warned) in [(0.24, false), (0.26, true)] {
        scratch.write("map.csv", matrix(|z, x| (share / energy_of_wavy()).sqrt() * wavy(z, x)));
        let ran = scratch.run(&format!("run {CONTACT} {ON_THE_MAP} --max-penetration 0 --no-plot"));
        assert_eq!(ran.text.contains("simply connected"), is_warned, "{}", ran.text);
    }
}

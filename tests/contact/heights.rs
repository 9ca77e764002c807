//! Rough surfaces, given by `--heights`.

use std::f64::consts::{PI, TAU};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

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

/// The edge jumps from wave to wave, and at the greater amplitude it passes radii at which the sphere would press on it.
#[test]
fn concentric_waves_follow_gudurus_solution_through_their_jumps() {
    let scratch = Scratch::new();
    let q = TAU / 5.0;
    for amplitude in [0.3, 2.0] {
        let height = |z: f64, x: f64| amplitude * (q * z.hypot(x)).cos();
        scratch.write("map.csv", matrix(height));
        let level = (0..SIDE * SIDE).map(|i| height(place(i / SIDE), place(i % SIDE))).sum::<f64>()
            / (SIDE * SIDE) as f64;
        let result =
            scratch.solve(&format!("{CONTACT} {ON_THE_MAP} --points 64 --max-penetration 24 --events"));
        let guduru = |a: f64| {
            a * a / 10.0 - (TAU * a).sqrt() + amplitude * (PI / 2.0 * q * a * struve(q * a) - 1.0) + level
        };
        let mut radius = (TAU * 100.0).cbrt();
        for (area, penetration) in result.get("area").into_iter().zip(result.get("penetration")) {
            // The first root on the edge's way.
            let heading = (penetration - guduru(radius)).signum();
            while (penetration - guduru(radius)) * heading > 0.0 {
                radius += heading * 0.005;
            }
            let a = (area / PI).sqrt();
            assert!((a - radius).abs() < 0.03, "{amplitude} under {penetration}: {a}, not {radius}");
            assert!(
                (penetration - guduru(a)).abs() < 2e-3 * amplitude * (PI * q * a / 2.0).sqrt(),
                "{amplitude} at {a}"
            );
        }
        // A circle that jumps radiates ∫ (2πa − gap²) da, where gap = g − Δ.
        let [from, jumps, critical, radiated] = ["radius", "jump", "critical_penetration", "radiated_energy"]
            .map(|key| result.get(&format!("event_{key}")));
        assert!(amplitude < 1.0 || jumps.iter().any(|&jump| jump > 2.0));
        for i in 0..jumps.len() {
            let radii = (0..400).map(|k| from[i] + jumps[i] * (f64::from(k) + 0.5) / 400.0);
            let excess = |a: f64| TAU * a - (guduru(a) + (TAU * a).sqrt() - critical[i]).powi(2);
            let expected = radii.map(excess).sum::<f64>() * jumps[i] / 400.0;
            assert!(
                (radiated[i] - expected).abs() < 0.02 * expected.abs().max(10.0),
                "{} for {expected}",
                radiated[i]
            );
        }
    }
}

/// The heights A cos(qz + φ) give a circle the profile g = a²/R − A cos φ cos qa. This is its least force, for R = 10.
fn pull_off_of_a_circle(amplitude: f64, q: f64, phase: f64) -> f64 {
    let lift = amplitude * phase.cos();
    let force = |a: f64| {
        let penetration = a * a / 10.0 - lift * (q * a).cos() - (TAU * a).sqrt();
        2.0 * (a * penetration - a.powi(3) / 30.0 + lift * (q * a).sin() / q)
    };
    (1..2000).map(|i| force(0.005 * f64::from(i))).fold(0.0, f64::min)
}

#[test]
fn on_weak_waves_of_any_length_the_pull_off_force_is_that_of_a_circle() {
    let scratch = Scratch::new();
    let flat = -15.0 * PI;
    assert!((pull_off_of_a_circle(0.2, 0.25, 0.0) / flat - 0.956).abs() < 1e-3);
    assert!((pull_off_of_a_circle(-0.2, 0.25, 0.0) / flat - 1.046).abs() < 1e-3);
    // The waves in the map, its pixel, and their amplitude. The last are far higher than the contact is deep.
    for (waves, pixel, amplitude) in
        [(8.0, 0.4, 0.02), (2.0, PI / 6.0, 0.2), (1.0, 0.7, 1.0), (1.0, 2.5, 12.0), (0.3, 0.5, 5.0)]
    {
        for phase in [0.0, 1.0, PI] {
            let q = TAU * waves / (SIDE as f64 * pixel);
            scratch.write("map.csv", matrix(|z, _| amplitude * (q * z * pixel / PIXEL + phase).cos()));
            let run = format!(
                "run --geometry contact --sphere-radius 10 --heights map.csv --pixel-size {pixel} --no-plot"
            );
            scratch.run(&run).exits(0).omits("warning");
            let ratio = scratch.arrays("result.npz").get("pull_off_force")[0]
                / pull_off_of_a_circle(amplitude, q, phase);
            assert!((ratio - 1.0).abs() < 7e-3, "q = {q}, phase {phase}: {ratio}");
        }
    }
}

/// The wave adds 5% to the mean curvature on its crest, and takes as much in its trough.
#[test]
fn a_lens_on_a_wave_of_a_millimetre_pulls_off_as_its_summed_curvature_says() {
    let scratch = Scratch::new();
    let pixel = 1e-3 / SIDE as f64;
    let q = TAU / 1e-3;
    let lens = format!(
        "run --geometry contact --sphere-radius 1e-3 --young 1.5e6 --nu 0.5 --gc0 0.04 --heights map.csv --pixel-size {pixel} \
         --no-plot"
    );
    for (share, side) in [(0.05, "above"), (-0.05, "below")] {
        scratch.write("map.csv", matrix(|z, _| 2.0 * share / (1e-3 * q * q) * (q * z * pixel / PIXEL).cos()));
        scratch.run(&lens).exits(0).says(&format!("{side} its mean plane")).omits("warning");
        let expected = -1.5 * PI * 0.04 * 1e-3 / (1.0 + share);
        assert!((scratch.arrays("result.npz").get("pull_off_force")[0] / expected - 1.0).abs() < 3e-3);
    }
    scratch.run(&format!("{lens} --max-penetration 1e-6")).exits(0).says("only pulls off from there");
}

/// Waves of random phases, from seven pixels long up to the whole map, with a Hurst exponent of 0.8 and this
/// elastic energy.
fn self_affine(seed: u64, energy: f64) -> impl Fn(f64, f64) -> f64 {
    let mut dice = ChaCha8Rng::seed_from_u64(seed);
    let unit = TAU / (SIDE as f64 * PIXEL);
    let counts = (-14..=14)
        .flat_map(|i| (0..=14).map(move |j| [i, j]))
        .filter(|&[i, j]| (j > 0 || i > 0) && i * i + j * j <= 196);
    let waves: Vec<[f64; 4]> = counts
        .map(|count| count.map(|n| unit * f64::from(n)))
        .map(|[q_z, q_x]| {
            [q_z, q_x, q_z.hypot(q_x).powf(-1.8), TAU * f64::from(dice.next_u32()) / f64::from(u32::MAX)]
        })
        .collect();
    let own: f64 =
        waves.iter().map(|[q_z, q_x, amplitude, _]| q_z.hypot(*q_x) * amplitude * amplitude / 8.0).sum();
    let factor = (energy / own).sqrt();
    move |z, x| {
        waves
            .iter()
            .map(|[q_z, q_x, amplitude, phase]| factor * amplitude * (q_z * z + q_x * x + phase).cos())
            .sum()
    }
}

#[test]
fn on_self_affine_surfaces_every_cycle_ends_by_pulling_off_and_follows_the_flow() {
    let scratch = Scratch::new();
    for seed in 0..6 {
        scratch.write("map.csv", matrix(self_affine(seed, [0.05, 0.2, 0.4][seed as usize % 3])));
        let result =
            scratch.solve(&format!("{CONTACT} {ON_THE_MAP} --penetration-step 0.5 --check-barriers"));
        assert!(
            result.get("last_penetration")[0].is_finite() && result.get("pull_off_force")[0] < 0.0,
            "{seed}"
        );
        assert!(result.get("flow_distance").iter().all(|&distance| distance < 1e-3), "{seed}");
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

/// A deep pit has a negative w, which holds the edge back while Hertz's radius overtakes it.
#[test]
fn an_edge_that_a_pit_holds_inside_hertzs_radius_goes_on_alike_in_small_steps_and_in_large() {
    let scratch = Scratch::new();
    scratch.write("map.csv", matrix(|z, x| -8.0 * (-((z - 14.0).powi(2) + x * x) / 8.0).exp()));
    let flags = format!("--geometry contact --sphere-radius 10 --penetrations deeper.txt {ON_THE_MAP}");
    scratch.write("deeper.txt", lines((0..=60).map(|i| 0.5 * f64::from(i))));
    let gradual = scratch.solve(&flags);
    let points = gradual.get("final_front").len();
    let is_inside = |(front, penetration): (&[f64], f64)| front[0] * front[0] < 10.0 * penetration;
    assert!(gradual.fronts().chunks(points).zip(gradual.get("penetration")).any(is_inside));
    scratch.write("deeper.txt", "8\n30\n");
    assert!(max_distance(&scratch.solve(&flags).get("final_front"), &gradual.get("final_front")) < 1e-3);
}

#[test]
fn a_campaign_takes_the_heights_as_they_are() {
    let scratch = Scratch::new();
    scratch.write("map.csv", matrix(wavy));
    let case = r#"{"geometry": "contact", "heights": "map.csv", "pixel_size": 0.5, "sphere_radius": 10, "penetration_step": 0.25}"#;
    scratch.write("case.json", case);
    scratch.write("plan.json", format!(r#"{{"case": {case}, "modes": [{{"sign": 1}}, {{"sign": -1}}]}}"#));
    scratch.run("campaign plan.json --out study --figure svg").exits(0).says("2 of 2 runs");
    let alone =
        ["1", "-1"].map(|sign| scratch.solve(&format!("case.json --sign {sign}")).get("pull_off_force")[0]);
    assert_eq!(scratch.column("study/statistics.csv", "mean_pull_off_force"), alone);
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

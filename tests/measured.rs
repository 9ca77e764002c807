//! Measured maps at the default settings: the stiffness, the number of points, and the defaults that could mislead.

mod common;

use std::f64::consts::{PI, TAU};

use common::{Arrays, Scratch, max_distance};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

/// A map indexed [z, x], from its value at each pair of indices.
fn matrix([rows, columns]: [usize; 2], value: impl Fn(f64, f64) -> f64) -> String {
    let row =
        |i| (0..columns).map(|j| value(i as f64, j as f64).to_string()).collect::<Vec<_>>().join(",") + "\n";
    (0..rows).map(row).collect()
}

fn amplitude(result: &Arrays) -> f64 {
    let last = |key| *result.get(key).last().unwrap();
    (last("foremost_position") - last("rearmost_position")) / 2.0
}

#[test]
fn stripes_bend_a_front_alike_whatever_lies_elsewhere_on_the_map() {
    let scratch = Scratch::new();
    // Pixels of 5 µm, stripes of 200 µm, and ℓ = 100 µm. The map is blurred over one pixel.
    let q = TAU / 200e-6;
    let expected = 0.3 * (-(q * 5e-6_f64).powi(2) / 2.0).exp() / (q + 1e4);
    let run = "run --geometry straight --field map.csv --pixel-size 5e-6 --length 2e-5 --structural-length 1e-4 \
               --start -9e-4 --travel 3e-4 --no-plot";
    for far in [1.0, 10.0] {
        let stripes = |i: f64| 0.1 * (1.0 + 0.3 * (TAU * (i + 0.5) / 40.0).cos());
        scratch.write("map.csv", matrix([80, 400], |i, j| stripes(i) * if j < 200.0 { 1.0 } else { far }));
        scratch.run(run).exits(0).omits("warning");
        let result = scratch.arrays("result.npz");
        assert!((amplitude(&result) / expected - 1.0).abs() < 2e-3, "{} for {expected}", amplitude(&result));
        assert!((result.get("steady_toughness")[0] / 0.1 - 1.0).abs() < 1e-3);
    }
    for flag in ["--stiffness constant", "--constant-stiffness"] {
        scratch.run(&format!("{run} {flag}")).exits(0).says("the mean G comes to 0.18 Gc0");
        assert!((5.5 * amplitude(&scratch.arrays("result.npz")) / expected - 1.0).abs() < 2e-3);
    }
}

#[test]
fn the_default_travel_crosses_a_graded_map_and_stays_on_it() {
    let scratch = Scratch::new();
    let grades: [fn(f64) -> f64; 3] =
        [|j| 1.0 - j / 500.0, |j| if j < 200.0 { 10.0 } else { 1.0 }, |j| if j < 200.0 { 1.0 } else { 10.0 }];
    for (grade, reached) in grades.into_iter().zip([-5.0, -10.0, 25.0]) {
        scratch.write(
            "map.csv",
            matrix([40, 400], |i, j| grade(j) * (1.0 + 0.2 * (TAU * (i + 0.5) / 20.0).cos())),
        );
        let ran = scratch
            .run("run --geometry straight --field map.csv --pixel-size 0.2 --da 0.5 --no-plot")
            .exits(0);
        let last = *scratch.arrays("result.npz").get("rearmost_position").last().unwrap();
        assert!(last > reached && (reached < 0.0 || ran.text.contains("drifts")), "{last}\n{}", ran.text);
    }
}

#[test]
fn a_rim_or_a_gap_at_the_end_of_a_map_changes_nothing() {
    let scratch = Scratch::new();
    let run = "run --geometry straight --field map.csv --pixel-size 0.2 --da 0.5 --no-plot";
    let with = |level: fn(f64) -> f64| {
        scratch.write(
            "map.csv",
            matrix([40, 400], |i, j| level(j) * (1.0 + 0.2 * (TAU * (i + 0.5) / 20.0).cos())),
        );
        scratch.run(run).exits(0)
    };
    // Across stripes the mean G is the mean toughness.
    with(|j| if j < 397.0 { 1.0 } else { 5.0 }).omits("warning");
    assert!((scratch.arrays("result.npz").get("peak_toughness")[0] - 1.0).abs() < 1e-3);
    with(|j| if j == 395.0 { f64::NAN } else { 1.0 + j / 200.0 });
}

#[test]
fn a_campaign_on_a_graded_map_takes_a_travel_that_suits_its_largest_sigma() {
    let scratch = Scratch::new();
    scratch
        .write("map.csv", matrix([40, 400], |i, j| 2.0 - j / 400.0 + 0.2 * (TAU * (i + 0.5) / 20.0).cos()));
    let case = r#"{"geometry": "straight", "field": "map.csv", "pixel_size": 0.2, "da": 1, "gc0": 1}"#;
    for (sigmas, runs) in [("0.1, 0.3", "2 of 2 runs"), ("0.1, 0.3, 0.301", "3 of 3 runs")] {
        scratch.write("plan.json", format!(r#"{{"case": {case}, "sigmas": [{sigmas}]}}"#));
        scratch.run("campaign plan.json --out study --figure svg").exits(0).says(runs);
    }
}

/// A square map of 300 pixels of 0.2, from its value at each radius and angle.
fn round_map(value: impl Fn(f64, f64) -> f64) -> String {
    matrix([300, 300], |i, j| value(0.2 * (i - 149.5).hypot(j - 149.5), (j - 149.5).atan2(i - 149.5)))
}

#[test]
fn a_contact_does_not_depend_on_what_lies_elsewhere_on_the_map() {
    let scratch = Scratch::new();
    let [plain, others @ ..] = [1.0, 0.1, 30.0].map(|far| {
        let pattern =
            |r: f64, angle: f64| 1.0 + 0.9 * (3.0 * r * angle.cos()).sin() * (2.5 * r * angle.sin()).cos();
        scratch.write("map.csv", round_map(|r, angle| pattern(r, angle) * if r < 14.0 { 1.0 } else { far }));
        let flags = "--geometry contact --field map.csv --pixel-size 0.2 --sphere-radius 10 --points 256";
        scratch.solve(&format!("{flags} --max-penetration 2 --penetration-step 0.1"))
    });
    assert!(plain.get("hysteresis")[0] > 1.0);
    for (other, key) in others.iter().flat_map(|other| [(other, "force"), (other, "hysteresis")]) {
        assert!((other.get(key)[0] / plain.get(key)[0] - 1.0).abs() < 1e-3, "{key}");
    }
}

#[test]
fn a_distorted_crack_is_warned_of_whatever_lies_elsewhere_on_the_map() {
    let scratch = Scratch::new();
    let obstacle =
        |r: f64, angle: f64| if (r - 6.0).abs() < 1.5 && (8.0 * angle).cos() > 0.3 { 4.0 } else { 1.0 };
    scratch.write("map.csv", round_map(|r, angle| if r < 20.0 { obstacle(r, angle) } else { 20.0 }));
    scratch.run("run --no-plot --field map.csv --pixel-size 0.2 --a-max 5").exits(0).says("too distorted");
    assert!(scratch.arrays("result.npz").get("largest_first_order_error")[0] < 0.05);
}

#[test]
fn strong_obstacles_get_more_points() {
    let scratch = Scratch::new();
    let mut dice = ChaCha8Rng::seed_from_u64(1);
    let corners: Vec<[f64; 2]> =
        (0..24).map(|_| [250, 300].map(|side| f64::from(2 + dice.next_u32() % side))).collect();
    let is_inside = |i: f64, j: f64| {
        corners.iter().any(|[z, x]| (0.0..4.0).contains(&(i - z)) && (0.0..4.0).contains(&(j - x)))
    };
    scratch.write("map.csv", matrix([256, 320], |i, j| if is_inside(i, j) { 9.0 } else { 1.0 }));
    for field in
        ["map.csv --pixel-size 0.2", "random-inclusions:1,0.005 --sigma 0.8 --width 51.2 --travel 40"]
    {
        let flags =
            format!("--geometry straight --structural-length 10 --da 0.25 --keep-every 0 --field {field}");
        let usual = scratch.solve(&flags);
        let fine = scratch.solve(&format!("{flags} --points {}", 4 * usual.get("final_front").len()));
        assert!((toughening(&usual) / toughening(&fine) - 1.0).abs() < 0.05, "{field}");
    }
}

#[test]
fn the_error_is_that_of_the_ground_which_the_front_crosses_ahead_of_its_drive() {
    let scratch = Scratch::new();
    let fine = |i: f64, j: f64| 1.0 + 0.5 * (TAU * i / 8.0).cos() * (TAU * j / 8.0).cos();
    scratch.write(
        "map.csv",
        matrix([128, 600], |i, j| {
            if j < 100.0 {
                1.0
            } else if j < 300.0 {
                fine(i, j)
            } else {
                10.0
            }
        }),
    );
    let run = "run --geometry straight --field map.csv --pixel-size 0.2 --start -58 --travel 10 --points 24 --no-plot";
    scratch.run(run).exits(0).says("points are too few");
    scratch.run(&format!("{run} --gc0 1")).exits(0).omits("warning");
}

/// On f = cos qx with ℓσq ≫ 1, a flat front waits near each crest and then jumps.
#[test]
fn the_steady_and_the_peak_toughness_are_printed_and_stored() {
    let scratch = Scratch::new();
    let run = "run --geometry straight --field stripes-along:4 --sigma 0.2 --points 8 --travel 45 --da 0.01 --no-plot";
    scratch.run(run).exits(0).says("steady effective toughness 1.").says("peak effective toughness 1.2");
    let result = scratch.arrays("result.npz");
    let toughness = result.get("effective_toughness");
    let mean = toughness.iter().sum::<f64>() / toughness.len() as f64;
    assert!(
        (result.get("peak_toughness")[0] - 1.2).abs() < 1e-4
            && (result.get("steady_toughness")[0] - mean).abs() < 0.02
    );
    assert_eq!(scratch.json("result.json")["effective_toughness"], *toughness.last().unwrap());
}

/// The mean G over the area that the front crosses past its transient, less the mean toughness of that area.
fn toughening(result: &Arrays) -> f64 {
    let [rear, rate, area, dissipated] =
        ["rearmost_position", "effective_toughness", "area", "dissipated_energy"].map(|key| result.get(key));
    let first = rear.iter().position(|&rear| rear > result.get("foremost_position")[0]).unwrap();
    let last = area.len() - 1;
    let work: f64 = (first..last).map(|i| (rate[i] + rate[i + 1]) / 2.0 * (area[i + 1] - area[i])).sum();
    (work - (dissipated[last] - dissipated[first])) / (area[last] - area[first])
}

#[test]
fn the_default_points_are_enough_and_the_error_of_fewer_is_estimated() {
    let scratch = Scratch::new();
    let mut dice = ChaCha8Rng::seed_from_u64(1);
    let noise: Vec<f64> = (0..128 * 200).map(|_| f64::from(dice.next_u32()) / f64::from(u32::MAX)).collect();
    // Grains of two pixels by two.
    let grain = |i: f64, j: f64| 0.1 + 2.0 * noise[(i / 2.0) as usize * 200 + (j / 2.0) as usize].powi(2);
    scratch.write("grains.csv", matrix([256, 400], grain));
    scratch.write("trend.csv", matrix([256, 400], |i, j| grain(i, j) * (1.0 + (j / 200.0).powi(6))));
    let map = "--pixel-size 0.2 --structural-length 15 --mirror --field";
    for (field, coarse) in [
        ("--width 64 --sigma 0.5".to_owned(), 32),
        ("--width 64 --sigma 0.4 --correlation exponential".to_owned(), 128),
        // This one hardly pins the front.
        ("--width 64 --sigma 0.1 --correlation exponential".to_owned(), 32),
        ("--width 64 --sigma 0.4 --field random-inclusions:2,0.2".to_owned(), 64),
        (format!("{map} grains.csv"), 96),
        (format!("{map} trend.csv"), 96),
    ] {
        let flags = format!("--geometry straight --travel 30 --da 0.25 --keep-every 0 {field}");
        scratch.run(&format!("run --no-plot {flags}")).exits(0).says("resolution error").omits("warning");
        let usual = scratch.arrays("result.npz");
        let points = usual.get("final_front").len();
        let fine = toughening(&scratch.solve(&format!("{flags} --points {}", 8 * points)));
        assert!((toughening(&usual) / fine - 1.0).abs() < 0.05, "{field}: {} for {fine}", toughening(&usual));

        scratch
            .run(&format!("run --no-plot {flags} --points {coarse}"))
            .exits(0)
            .says(&format!("use --points {points}"));
        let result = scratch.arrays("result.npz");
        let ratio = result.get("resolution_error")[0] / (toughening(&result) / fine - 1.0);
        assert!((1.0 / 3.0..3.0).contains(&ratio), "{field}: {ratio}");
    }
}

#[test]
fn in_every_geometry_finer_disorder_gets_more_points() {
    let scratch = Scratch::new();
    for (flags, points) in [
        ("--a-max 12 --da 6", 256),
        ("--geometry straight --travel 0.1", 512),
        ("--geometry contact --sphere-radius 10", 256),
    ] {
        let [smooth, rough] =
            ["gaussian", "exponential"].map(|kind| scratch.solve(&format!("{flags} --correlation {kind}")));
        assert!(
            smooth.get("final_front").len() == points && rough.get("final_front").len() > points,
            "{flags}"
        );
        assert!(
            [smooth, rough].iter().all(|result| (1e-4..0.02).contains(&result.get("resolution_error")[0]))
        );
    }
}

#[test]
fn converge_judges_the_numbers_that_are_published() {
    let scratch = Scratch::new();
    let flags = "--geometry straight --field stripes-along:4 --sigma 0.3 --travel 40 --points 8";
    let [coarse, fine] =
        [5.0, 0.05].map(|da| scratch.solve(&format!("{flags} --da {da}")).get("steady_toughness")[0]);
    let study = "--da-values 5,0.05 --points-values 8 --trust-values 0.2 --figure svg";
    scratch.run(&format!("converge {flags} --da 5 {study}")).exits(0).says("--da 5, `steady_toughness` is");
    let column = |key| scratch.column("convergence/convergence.csv", key);
    assert_eq!(column("steady_toughness")[..2], [coarse, fine]);
    assert!(column("error")[0] < 1e-6 && column("relative_error")[0] >= (coarse / fine - 1.0).abs());

    // Steps of 1 miss JKR's least force, which is at Δ = −1.54.
    let contact = "converge --geometry contact --sphere-radius 10 --field homogeneous --penetration-step 1";
    scratch.run(&format!("{contact} {}", study.replace("5,", "1,"))).exits(0);
    let error = column("pull_off_force")[0] / (-15.0 * PI) - 1.0;
    assert!(error < -5e-3 && (column("relative_error")[0] + error).abs() < 1e-3);
}

#[test]
fn obstacles_that_the_front_has_left_behind_are_warned_of_in_every_geometry_and_after_resuming() {
    let scratch = Scratch::new();
    let place = |index: f64| (index - 149.5) * 0.15;
    let ring = |i: f64, j: f64| {
        let near = |k: i32| {
            (place(i) - 8.0 * (f64::from(k) * PI / 6.0).cos())
                .hypot(place(j) - 8.0 * (f64::from(k) * PI / 6.0).sin())
        };
        if (0..12).any(|k| near(k) < 0.9) { 8.0 } else { 1.0 }
    };
    scratch.write("map.csv", matrix([300, 300], ring));
    let map = "--field map.csv --pixel-size 0.15 --gc0 1 --keep-every 0";
    for flags in [
        "--geometry straight --start -14 --travel 32 --structural-length 10",
        "--geometry contact --sphere-radius 5 --max-penetration 20 --penetration-step 0.5",
        "--a-max 18 --da 0.25",
    ] {
        scratch
            .run(&format!("run --no-plot {map} {flags}"))
            .exits(0)
            .says("too distorted for first-order theory");
        let last = scratch.arrays("result.npz").get("final_front");
        assert!(max_distance(&last[1..], &last[..last.len() - 1]) < 1e-3, "{flags}");
    }
    let whole = scratch.arrays("result.npz");
    assert!(whole.get("first_order_error")[0] < 1e-6 && whole.get("largest_first_order_error")[0] > 0.3);

    let points = whole.get("final_front").len();
    scratch.solve(&format!("{map} --a-max 15 --da 0.25 --points {points}"));
    let resumed = scratch.solve("--resume --a-max 18");
    let [resumed, whole] = [resumed, whole].map(|result| result.get("largest_first_order_error")[0]);
    assert!((resumed / whole - 1.0).abs() < 1e-3);
}

#[test]
fn a_range_of_values_sets_gc0_under_a_sigma_too_and_a_doubtful_reading_is_warned_of() {
    let scratch = Scratch::new();
    let run = "run --no-plot --pixel-size 0.5 --a-max 3 --field";
    scratch.write("map.csv", matrix([20, 20], |i, _| if i < 10.0 { 3.0 } else { 5.0 }));
    scratch.run(&format!("{run} map.csv --sigma 0.1 --value-range 0.05,0.15")).exits(0).omits("warning");
    let result = scratch.arrays("result.npz");
    assert!(
        (result.get("fracture_energy")[0] - 0.1).abs() < 1e-12 && result.get("disorder_intensity") == [0.1]
    );
    scratch.run(&format!("{run} map.csv --sigma 0.1")).exits(0).says("add --gc0 4");

    for (white, is_warned) in [(1, true), (255, false)] {
        image::GrayImage::from_fn(20, 20, |i, _| [if i < 10 { 0 } else { white }].into())
            .save(scratch.path("mask.png"))
            .unwrap();
        let ran = scratch.run(&format!("{run} mask.png --value-range 1,1.1")).exits(0);
        assert_eq!(ran.text.contains("a mask of 0 and 1"), is_warned, "{}", ran.text);
    }
}

#[test]
fn defaults_in_units_of_d_are_named_on_a_map_of_another_scale() {
    let scratch = Scratch::new();
    scratch.write("map.csv", matrix([40, 200], |i, j| 1.0 + 0.1 * (TAU * i / 20.0).cos() * (j / 4.0).sin()));
    let run = "run --no-plot --geometry straight --field map.csv";
    scratch
        .run(&format!("{run} --pixel-size 1e-5 --da 1e-5"))
        .says("--structural-length 20.")
        .says("give --length 0.0001");
    scratch.run(&format!("{run} --pixel-size 0.01")).says("--da 0.1, --structural-length 20");
    scratch.run("run --no-plot --field map.csv --pixel-size 100").says("--a-max 20");
    scratch
        .run("run --no-plot --geometry straight --field random-inclusions:2e-5,0.2 --width 2e-4 --travel 1e-4 --da 1e-5")
        .says("the field has features of about 8e-6");
    for suited in ["--length 1e-4", "--da 1e-5 --structural-length 1e-4"] {
        scratch.run(&format!("{run} --pixel-size 1e-5 {suited}")).exits(0).omits("warning");
    }
}

#[test]
fn a_campaign_runs_a_map_as_it_is() {
    let scratch = Scratch::new();
    scratch.write("map.csv", matrix([40, 100], |i, j| 0.1 + 0.05 * (TAU * i / 20.0).cos() * (j / 2.0).sin()));
    let case = r#"{"geometry": "straight", "field": "map.csv", "pixel_size": 0.5, "da": 0.25}"#;
    scratch.write("case.json", case);
    let modes = r#"[{"structural_length": 5}, {"structural_length": 10, "gc0": 0.12}]"#;
    scratch.write("plan.json", format!(r#"{{"case": {case}, "modes": {modes}}}"#));
    scratch.mpirun(2, "campaign plan.json --out study --figure svg").exits(0).says("2 of 2 runs");
    let alone = ["5", "10 --gc0 0.12"].map(|flags| {
        scratch.solve(&format!("case.json --structural-length {flags}")).get("steady_toughness")[0]
    });
    assert!(max_distance(&scratch.column("study/statistics.csv", "mean_effective_toughness"), &alone) < 1e-9);
}

#[test]
fn a_campaign_pairs_by_default_only_the_fields_whose_distribution_is_symmetric() {
    let scratch = Scratch::new();
    for (field, more, runs, is_warned) in [
        ("random", "", "4 runs", false),
        ("random-inclusions:2,0.2", "", "2 runs", false),
        ("random-inclusions:2,0.2", r#", "antithetic": true"#, "4 runs", true),
    ] {
        scratch.write(
            "plan.json",
            format!(r#"{{"case": {{"field": "{field}", "a_max": 2}}, "sigmas": 0.2, "fields": 2{more}}}"#),
        );
        let ran = scratch.run("campaign plan.json --dry-run").exits(0).says(runs);
        assert_eq!(ran.text.contains("another material"), is_warned, "{}", ran.text);
    }
}

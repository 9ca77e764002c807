//! `varifront release-rate` on fronts whose G is known.

mod common;

use std::f64::consts::{PI, TAU};

use common::{Scratch, max_distance};

/// Seeded, and even in (0, 1).
fn uniform(index: usize, stream: f64) -> f64 {
    ((index as f64 * 12.9898 + stream * 78.233).sin() * 43758.5453).rem_euclid(1.0)
}

fn table(header: &str, rows: impl Iterator<Item = [f64; 2]>) -> String {
    rows.fold(header.to_owned(), |text, [first, second]| text + &format!("{first},{second}\n"))
}

/// The distance from the origin to the unit circle about (0.4, 0).
fn off_centre(angle: f64) -> f64 {
    0.4 * angle.cos() + (1.0 - (0.4 * angle.sin()).powi(2)).sqrt()
}

/// The largest relative error of G in `rate.csv`, for that circle scaled to `size` under a force at the origin.
fn error_off_centre(scratch: &Scratch, size: f64, force: f64, modulus: f64) -> f64 {
    let known =
        |angle: f64| force * force * 0.84 / (modulus * (PI * size).powi(3) * off_centre(angle).powi(4));
    let rates = scratch.column("rate.csv", "G");
    let ratios: Vec<f64> =
        scratch.column("rate.csv", "angle").iter().zip(rates).map(|(angle, g)| g / known(*angle)).collect();
    max_distance(&ratios, &vec![1.0; ratios.len()])
}

#[test]
fn every_way_to_give_a_front_has_the_same_release_rate() {
    let scratch = Scratch::new();
    let even = || (0..90).map(|i| TAU * f64::from(i) / 90.0);
    let scattered = || (0..300).map(|i| TAU * uniform(i, 1.0));
    let polar = |angle: f64| [angle, off_centre(angle)];
    let place = |angle: f64| [angle.cos(), angle.sin()].map(|c| c * off_centre(angle));
    let files = [
        (even().map(|angle| format!("{}\n", off_centre(angle))).collect(), ""),
        (table("", even().chain([TAU]).map(|angle| polar(0.3 - angle))), "--points 7"),
        (table("", scattered().map(polar)), ""),
        (table("r (mm),angle (deg)\n", scattered().map(|angle| [off_centre(angle), angle.to_degrees()])), ""),
        (table("", scattered().map(place)), "--points 100"),
        (table("x,z\n", scattered().map(place).map(|[z, x]| [x, z])), ""),
        (table("", scattered().map(place).map(|[z, x]| [z + 5.0, x + 7.0])), "--centre 5,7"),
    ];
    for (index, (text, flags)) in files.into_iter().enumerate() {
        scratch.write("front.csv", text);
        scratch.run(&format!("release-rate front.csv --no-plot {flags}")).exits(0).omits("warning");
        let error = error_off_centre(&scratch, 1.0, 1.0, 1.0);
        assert!(error < 3e-4, "file {index}: {error:e}");
    }
}

#[test]
fn units_are_the_users_and_the_factors_add_up_to_the_rate() {
    let scratch = Scratch::new();
    scratch.write(
        "front.csv",
        table("", (0..64).map(|i| TAU * f64::from(i) / 64.0).map(|t| [t, 0.02 * off_centre(t)])),
    );
    let solid = "release-rate front.csv --force 300 --young 3e9 --nu 0.35";
    scratch.run(solid).exits(0).says("rate.png");
    assert!(error_off_centre(&scratch, 0.02, 300.0, 3e9 / (1.0 - 0.35 * 0.35)) < 1e-4);

    // A uniform stress does not care where the circle is.
    scratch.run(&format!("{solid} --no-plot --load uniform --mode mixed --mixity 2")).exits(0);
    let column = |name: &str| scratch.column("rate.csv", name);
    let opening = 2.0 * 300.0 * (0.02 / PI).sqrt();
    let normals: Vec<[f64; 2]> = (column("angle").iter().zip(column("radius")))
        .map(|(angle, radius)| [radius * angle.cos() / 0.02 - 0.4, radius * angle.sin() / 0.02])
        .collect();
    let known =
        |factor: f64, axis: usize| normals.iter().map(|n| factor * opening * n[axis]).collect::<Vec<_>>();
    assert!(max_distance(&column("K_I"), &[opening; 64]) < 1e-4 * opening);
    assert!(max_distance(&column("K_II"), &known(4.0 / 1.65, 0)) < 2e-3 * opening);
    assert!(max_distance(&column("K_III"), &known(-4.0 * 0.65 / 1.65, 1)) < 2e-3 * opening);
}

#[test]
fn noise_is_smoothed_or_warned_of() {
    let scratch = Scratch::new();
    let noisy = |i: usize, angle: f64| [angle, off_centre(angle) + 0.01 * (uniform(i, 2.0) - 0.5)];
    scratch.write("front.csv", table("", (0..1000).map(|i| noisy(i, TAU * uniform(i, 1.0)))));
    scratch.run("release-rate front.csv --no-plot").exits(0).says("fitted 1000 points with --smoothing");
    assert!(error_off_centre(&scratch, 1.0, 1.0, 1.0) < 0.02);

    scratch.write("front.csv", table("", (0..256).map(|i| noisy(i, TAU * i as f64 / 256.0))));
    scratch.run("release-rate front.csv --no-plot").exits(0).says("look noisy");
    scratch.run("release-rate front.csv --no-plot --smoothing 0.15").exits(0).omits("warning");
    assert!(error_off_centre(&scratch, 1.0, 1.0, 1.0) < 0.03);
}

#[test]
fn a_result_brings_its_loading_and_shows_its_toughness() {
    let scratch = Scratch::new();
    scratch.solve("--elasticity exact --mode shear --nu 0.2 --field rays:3 --sigma 0.3 --gc0 40 --young 1e9 --a-ini 1 --a-max 4 --da 1");
    for step in ["", "--step 1"] {
        scratch.run(&format!("release-rate solved.npz --no-plot {step}")).exits(0);
        let known: Vec<f64> =
            scratch.column("rate.csv", "angle").iter().map(|t| 40.0 + 12.0 * (3.0 * t).cos()).collect();
        assert!(max_distance(&scratch.column("rate.csv", "G"), &known) < 0.04, "{step}");
    }
    scratch.run("release-rate solved.npz --step 99").exits(2).says("no front for step 99");
}

#[test]
fn a_front_that_is_no_star_is_refused_with_the_place() {
    let scratch = Scratch::new();
    // A lobe near the angle 1 that leans over.
    let hooked = |t: f64| {
        let lobe = (-40.0 * (t - 1.0).powi(2)).exp();
        [(t + 0.5 * lobe).cos(), (t + 0.5 * lobe).sin()].map(|c| c * (1.0 + 0.5 * lobe))
    };
    let circle = |t: f64| [t.cos(), t.sin()];
    let in_order = || (0..400).map(|i| TAU * f64::from(i) / 400.0);
    for (text, words) in [
        (table("z,x\n", in_order().map(hooked)), "at the angle 1."),
        (table("z,x\n", (0..400).map(|i| hooked(TAU * uniform(i, 1.0)))), "at the angle 1."),
        (table("z,x\n", in_order().map(circle).map(|[z, x]| [z + 3.0, x])), "--centre"),
        (table("z,x\n", in_order().take(250).map(circle)), "line 251"),
    ] {
        scratch.write("front.csv", text);
        scratch.run("release-rate front.csv").exits(2).says("not star-shaped").says(words);
        assert_eq!(scratch.files(), ["front.csv"]);
    }
}

#[test]
fn bad_input_is_named() {
    let scratch = Scratch::new();
    scratch.write("front.csv", "1\n".repeat(16));
    scratch.write("few.csv", "1\n".repeat(5));
    scratch.write("negative.csv", "1\n".repeat(9) + "-1\n");
    for (flags, words) in [
        ("few.csv", "5 points"),
        ("negative.csv", "line 10"),
        ("front.csv --force 0", "--force"),
        ("front.csv --nu 0.7", "--nu"),
        ("front.csv --smoothing -1", "--smoothing"),
        ("front.csv --points 0", "--points"),
        ("front.csv --step 2", "--step"),
        ("front.csv --out front.csv", "an input"),
        ("front.csv --out rate.png", "names the table"),
    ] {
        scratch.run(&format!("release-rate {flags}")).exits(2).says(words);
    }
    assert_eq!(scratch.files().len(), 3);
}

//! `plot`, `analyze`, `converge`, `field` and `compat`.

mod common;
#[path = "common/files.rs"]
mod files;

use std::f64::consts::TAU;

use common::{Arrays, Scratch, data, max_distance};

const COMPAT: &str = "-sim test -f small -a_ini 0.001 -a_max 10 -da 0.1 -tr 0.1 -sigma 0.5 -sign 1 -N 256";

fn compat(scratch: &Scratch, script: &str, flags: &str) -> Arrays {
    scratch.run(&format!("compat {script} {COMPAT} -fpath {} {flags}", data(""))).exits(0);
    scratch.arrays(&format!("results/test_{script}.npz"))
}

#[test]
fn compat_takes_the_papers_command_lines() {
    let (scratch, reference) = (Scratch::new(), Arrays::read(data("small_histories.npz")));
    let tensile = compat(&scratch, "tensile", "-nu 0 -user_pc -spath ./");
    assert!(max_distance(&tensile.get("reference_position"), &reference.get("reference_position")) < 1e-13);
    assert!(max_distance(&tensile.fronts(), &reference.get("tensile")) < 1e-3);
    assert!(scratch.read("results/test.pdf").starts_with(b"%PDF"));
    assert_eq!(tensile.typed::<String>("field_name"), ["small"]);
    let scalars =
        ["initial_radius", "maximum_radius", "radius_increment", "tr_radius"].map(|key| tensile.get(key)[0]);
    assert_eq!(scalars, [0.001, 10.0, 0.1, 0.1]);
    let shear =
        compat(&scratch, "shear", "--poisson_ratio=0.2 --no_plot_option --latex -tao_bnk_ksp_type gltr");
    assert!(max_distance(&shear.fronts(), &reference.get("shear_nu02")) < 1e-3);
    // There is no table for 100 points, so the field serves. With no initial crack, the first load moves the front.
    assert!(compat(&scratch, "tensile", "-N 100 -a_ini 0 -sign -1 -noplot").fronts()[0] < 2e-4);
    scratch.run(&format!("compat tensile {COMPAT}")).exits(2).says("-fpath");
}

#[test]
fn plot_redraws_in_each_format_and_keeps_a_name_as_text() {
    let scratch = Scratch::new();
    std::fs::copy(data("small_f.npz"), scratch.path("<b>_{a}&.npz")).unwrap();
    scratch.solve("--field '<b>_{a}&.npz' --a-max 3");
    for (name, start) in [("a.png", &b"\x89PNG"[..]), ("a.pdf", b"%PDF"), ("a.svg", b"<svg")] {
        scratch.run(&format!("plot solved.npz --out {name}")).exits(0).omits("warning");
        assert!(scratch.read(name).starts_with(start));
    }
    assert!(scratch.text("a.svg").contains("&lt;b&gt;_{a}&amp;.npz"));
    std::fs::remove_file(scratch.path("<b>_{a}&.npz")).unwrap();
    scratch.run("plot solved.npz").exits(0).says("--field");
    scratch.run("plot solved.npz --out a.jpg").exits(2).says(".pdf");
    scratch.run(&format!("plot {}", data("small_f.npz"))).exits(2).says("not a result");
}

#[test]
fn analyze_finds_the_shape_of_a_ray_field() {
    let scratch = Scratch::new();
    scratch.solve("--field rays:5 --sigma 0.02 --a-ini 0.5 --a-max 5 --da 1");
    scratch.run("analyze solved.npz --out study").exits(0).says("0 unstable");
    for name in ["increments", "delta_area", "toughness", "roughness", "avalanches"] {
        assert!(
            scratch.size(&format!("study/{name}.csv")) > 0 && scratch.size(&format!("study/{name}.png")) > 0
        );
    }
    // The last quarter holds the fronts at 4 d and 5 d. Mode k is held by the stiffness (k + 3) / a, so
    // |A_5| = a σ / 16, and the density is 2π a |A_5|².
    let density = |a: f64| TAU * a * (a * 0.02 / 16.0).powi(2);
    let found = scratch.column("study/roughness.csv", "spectral_density");
    assert!((found[4] / ((density(4.0) + density(5.0)) / 2.0) - 1.0).abs() < 1e-3, "{}", found[4]);
    assert!(found[..4].iter().chain(&found[5..]).all(|other| *other < 1e-3 * found[4]));
    assert!((scratch.column("study/roughness.csv", "wavenumber")[4] - 5.0 / 4.5).abs() < 1e-3);
}

#[test]
fn analyze_finds_the_toughness_of_the_ring_that_the_front_is_on() {
    let scratch = Scratch::new();
    scratch.solve("--field rings:3 --sigma 0.2 --a-ini 1 --a-max 5 --da 1");
    scratch.run("analyze solved.npz --out study --figure svg").exits(0);
    let radii = scratch.column("study/toughness.csv", "mean_radius");
    let expected: Vec<f64> = radii.iter().map(|a| 1.0 + 0.2 * (TAU * a / 3.0).cos()).collect();
    let found = scratch.column("study/toughness.csv", "sampled_toughness");
    assert!(found.len() > 4 && max_distance(&found, &expected) < 1e-5, "{found:?} {expected:?}");
}

#[test]
fn analyze_reads_a_result_with_only_the_keys_of_the_papers_code() {
    let scratch = Scratch::new();
    let ours = compat(&scratch, "shear", "-nu 0.2 -noplot");
    let keys = "completed number_of_points field_name sign Young_modulus Poisson_ratio fracture_energy disorder_intensity force \
                reference_position front_position dissipated_energy potential_energy initial_radius";
    scratch.write(
        "theirs.npz",
        files::npz(false, &keys.split(' ').map(|key| (key, ours.member(key))).collect::<Vec<_>>()),
    );
    scratch
        .run("analyze results/test_shear.npz --out ours --figure svg")
        .exits(0)
        .says("backward continuation");
    let (unstable, moments) =
        (scratch.column("ours/increments.csv", "unstable"), scratch.column("ours/increments.csv", "moment"));

    scratch.run("analyze theirs.npz --out bare --figure svg").exits(0).says("energies alone").says("--field");
    assert!(
        max_distance(&scratch.column("bare/delta_area.csv", "delta_area"), &ours.get("delta_area")) < 1e-6
    );
    assert!(max_distance(&scratch.column("bare/increments.csv", "moment"), &moments) < 1e-9);
    let proven = scratch.column("bare/increments.csv", "unstable");
    assert!(
        proven.contains(&1.0) && proven.iter().zip(&unstable).all(|(proven, unstable)| proven <= unstable)
    );

    scratch
        .run(&format!("analyze theirs.npz --out full --figure svg --field {}", data("small_F_N256pts.npz")))
        .exits(0);
    assert_eq!(scratch.column("full/increments.csv", "unstable"), unstable);
}

#[test]
fn converge_shows_that_only_the_points_matter() {
    let scratch = Scratch::new();
    scratch
        .run(
            "converge --sigma 0.5 --a-max 10 --da-values 1,0.1 --points-values 32,128,512 \
     --trust-values 0.5,0.02",
        )
        .exits(0);
    let errors = scratch.column("convergence/convergence.csv", "error");
    assert!(errors[0] < 1e-3 && errors[5] < 1e-3, "{errors:?}");
    assert!(errors[2] > 0.1 && errors[3] < errors[2] / 5.0, "{errors:?}");
    assert!(scratch.size("convergence/convergence.png") > 0);
}

#[test]
fn a_written_field_and_its_table_are_the_seeds_material() {
    let scratch = Scratch::new();
    scratch.run("field --seed 3 --size 16 --density 8 --points 128 --out three_f.npz").exits(0);
    assert_eq!(scratch.files(), ["three_F_N128pts.npz", "three_f.npz", "three_f.png"]);
    let written = scratch.arrays("three_f.npz");
    assert_eq!(
        (written.shape("position"), written.get("position")[..2].to_vec()),
        (vec![2, 128], vec![-8.0, -7.875])
    );
    assert_eq!(written.typed::<f32>("fluctuations").len(), 128 * 128);
    let fronts = scratch.solve("--seed 3 --a-max 5").fronts();
    assert!(max_distance(&scratch.solve("--field three_F_N128pts.npz --a-max 5").fronts(), &fronts) < 1e-4);
    assert!(max_distance(&scratch.solve("--field three_f.npz --a-max 5").fronts(), &fronts) < 5e-3);
}

#[test]
fn inclusions_pin_the_front() {
    let scratch = Scratch::new();
    for field in ["inclusions:2,0.2", "random-inclusions:2,0.2"] {
        let result = scratch.solve(&format!("--field {field} --sigma 0.6 --a-max 8 --stability"));
        assert!(result.typed::<bool>("unstable").contains(&true), "{field}");
    }
}

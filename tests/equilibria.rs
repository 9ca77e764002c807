//! The library's fronts against independent histories, exact solutions and invariants.

mod common;

use std::f64::consts::{PI, TAU};

use common::{Arrays, Scratch, data, max_distance};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;
use varifront::{Case, Error, Mode, Simulation, Step, StressProfile};

fn case(settings: serde_json::Value) -> Case {
    serde_json::from_value(settings).unwrap()
}

fn run(case: &Case) -> Vec<Step> {
    Simulation::new(case).unwrap().run().unwrap()
}

fn fronts(steps: &[Step]) -> Vec<f64> {
    steps.iter().flat_map(|step| step.front.clone()).collect()
}

fn last_front(settings: serde_json::Value) -> Vec<f64> {
    run(&case(settings)).pop().unwrap().front
}

#[test]
fn both_small_histories_of_the_overdamped_flow_are_met_at_every_step() {
    let reference = Arrays::read(data("small_histories.npz"));
    for (key, mode, nu) in [("tensile", "tensile", 0.0), ("shear_nu02", "shear", 0.2)] {
        let radii = reference.get("reference_position");
        let steps = run(&case(
            json!({"mode": mode, "nu": nu, "sigma": 0.5, "field": data("small_F_N256pts.npz"), "radii": radii}),
        ));
        assert!(max_distance(&fronts(&steps), &reference.get(key)) < 1e-3, "{key}");
        assert!(steps.iter().all(|step| step.maximum_error <= 1e-6));
    }
}

#[test]
fn a_field_file_gives_nearly_the_fronts_of_its_ray_table() {
    // The two are interpolated differently between samples that are d/8 apart.
    let reference = Arrays::read(data("small_histories.npz"));
    let steps = run(&case(
        json!({"sigma": 0.5, "field": data("small_f.npz"), "points": 256, "radii": reference.get("reference_position")}),
    ));
    assert!(max_distance(&fronts(&steps), &reference.get("tensile")) < 0.01);
}

#[test]
fn self_similar_fronts_have_their_tabulated_shapes() {
    for (nu, field, p, delta, mean, amplitude) in [
        (0.0, "rays:1", 1.0, 0.01, 1.000_008_85, -0.002_500_08),
        (0.0, "rays:3", 3.0, 0.5, 1.016_803_44, -0.088_434_24),
        (0.0, "rays:8", 8.0, 0.5, 1.009_347_74, -0.047_071_85),
        (0.01, "homogeneous", 2.0, 0.0, 1.001_655_71, 0.005_033_70),
        (0.2, "homogeneous", 2.0, 0.0, 1.029_919_26, 0.117_337_54),
    ] {
        let front = last_front(
            json!({"mode": "shear", "nu": nu, "field": field, "sigma": delta, "points": 128, "a_max": 1}),
        );
        let harmonic = |p: f64| {
            (0..).zip(&front).map(|(i, a)| a * (p * TAU * f64::from(i) / 128.0).cos()).sum::<f64>() / 128.0
        };
        assert!(
            max_distance(&[harmonic(0.0), 2.0 * harmonic(p)], &[mean, amplitude]) < 2e-7,
            "{field} at ν = {nu}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn no_point_ever_recedes(seed in 0_u64..1000, sigma in 0.0..0.57, nu in -0.5..0.45, a_ini in 0.01..3.0, points in 16_usize..150) {
        let steps = run(&case(json!({"mode": "mixed", "nu": nu, "seed": seed, "sigma": sigma, "a_ini": a_ini, "a_max": 6, "points": points})));
        prop_assert!(steps[0].front.iter().all(|&a| a >= a_ini));
        prop_assert!(steps.windows(2).all(|pair| pair[0].front.iter().zip(&pair[1].front).all(|(old, new)| new >= old)));
    }

    #[test]
    fn shear_without_poisson_effect_is_tension(seed in 0_u64..1000, sigma in 0.0..0.57, mixity in 0.0..3.0) {
        let mut case = case(json!({"seed": seed, "sigma": sigma, "mixity": mixity, "a_max": 6}));
        let tension = fronts(&run(&case));
        for mode in [Mode::Shear, Mode::Mixed] {
            case.mode = mode;
            prop_assert!(max_distance(&fronts(&run(&case)), &tension) < 1e-4);
        }
    }
}

#[test]
fn the_material_is_the_same_whatever_the_size_of_the_run() {
    // While the crack is pinned, its dissipated energy is the integral of the toughness over the initial disc.
    let integral = |a_max: f64, da: f64, points: usize| {
        let settings =
            json!({"sigma": 0.5, "seed": 4, "a_ini": 3, "da": da, "points": points, "radii": [0.1, a_max]});
        Simulation::new(&case(settings)).unwrap().step().unwrap().unwrap().dissipated_energy
    };
    assert!((integral(5.0, 0.1, 256) / integral(500.0, 2.0, 1000) - 1.0).abs() < 1e-5);
    assert!((integral(5.0, 0.1, 256) / (9.0 * PI) - 1.0).abs() > 1e-3);

    let front = |a_max: f64, da: f64, points: usize| {
        let steps = run(&case(json!({"sigma": 0.5, "seed": 4, "a_max": a_max, "da": da, "points": points})));
        let front = &steps.iter().find(|step| (step.reference_radius - 4.0).abs() < 1e-9).unwrap().front;
        front.iter().copied().step_by(points / 256).collect::<Vec<_>>()
    };
    assert!(max_distance(&front(4.0, 0.1, 256), &front(9.0, 0.5, 1024)) < 1e-3);
}

#[test]
fn the_opposite_sign_mirrors_the_toughness() {
    let energy = |sign: i8| {
        run(&case(json!({"sigma": 0.5, "sign": sign, "a_ini": 3, "radii": [0.1]})))[0].dissipated_energy
    };
    assert!((energy(1) + energy(-1) - 2.0 * 9.0 * PI).abs() < 1e-9);
}

#[test]
fn the_tolerance_tightens_with_weak_disorder_and_has_a_floor() {
    for (sigma, tolerance) in [(1e-5, 1e-8), (0.0, 1e-9)] {
        let steps = run(&case(json!({"mode": "shear", "nu": 0.2, "sigma": sigma, "a_max": 3})));
        assert!(steps.iter().all(|step| step.maximum_error <= tolerance));
    }
}

#[test]
fn poissons_ratio_changes_the_force_in_tension_but_not_the_fronts() {
    let [plain, other] = [0.0, 0.3].map(|nu| run(&case(json!({"nu": nu, "a_max": 3}))));
    assert!(max_distance(&fronts(&plain), &fronts(&other)) < 1e-4);
    assert!((other.last().unwrap().force / ((3.0 * PI).powf(1.5) / 0.91_f64.sqrt()) - 1.0).abs() < 1e-12);
}

#[test]
fn delta_area_is_measured_from_the_uniform_material_at_the_same_poisson_ratio() {
    for load in ["point", "gaussian:0.3"] {
        let settings = |field| {
            case(json!({"mode": "shear", "nu": 0.3, "load": load, "field": field, "a_ini": 1, "a_max": 4}))
        };
        let uniform: Vec<f64> = run(&settings("homogeneous")).iter().map(|step| step.area).collect();
        let implied: Vec<f64> =
            run(&settings("random")).iter().map(|step| step.area - step.delta_area).collect();
        assert!(max_distance(&uniform, &implied) < 1e-6, "{load}");
    }
}

#[test]
fn every_step_ends_where_the_overdamped_flow_does() {
    for (mode, nu, sigma, seed) in
        [("tensile", 0.0, 0.55, 1), ("shear", 0.2, 0.55, 2), ("mixed", 0.3, 0.5, 3)]
    {
        let steps = run(&case(
            json!({"mode": mode, "nu": nu, "sigma": sigma, "seed": seed, "a_max": 25, "check_barriers": true}),
        ));
        assert!(steps.iter().all(|step| step.flow_distance.unwrap() < 1e-3), "{mode}");
    }
}

#[test]
fn the_check_does_see_barriers_skipped_by_newton_alone() {
    let settings = json!({"sigma": 0.55, "seed": 2, "points": 1024, "a_max": 25, "da": 0.5, "trust": 1, "check_barriers": true, "petsc_args": "-varifront_relax false"});
    assert!(run(&case(settings)).iter().any(|step| step.flow_distance.unwrap() > 0.1));
}

/// In this step the relaxation alone lets an avalanche run that another should have shielded.
#[test]
fn a_race_between_avalanches_in_shear_ends_as_in_the_flow() {
    let scratch = Scratch::new();
    scratch.write(
        "radii.txt",
        (1..=27).map(|radius| format!("{radius}\n")).collect::<String>() + "27.4\n27.5\n",
    );
    let flags = "--mode shear --nu 0.2 --sigma 0.55 --points 2048 --radii radii.txt";
    let [relaxed, flowed] =
        ["", "-varifront_flow true"].map(|options| scratch.solve(&format!("{flags} {options}")));
    assert!(*relaxed.get("work_races").last().unwrap() > 0.0);
    assert!(max_distance(&relaxed.get("final_front"), &flowed.get("final_front")) < 1e-3);
}

#[test]
fn a_crack_starts_in_a_very_weak_spot_and_is_retraced_to_no_load() {
    let scratch = Scratch::new();
    // An odd number of points has no shortest wave to dealias.
    let weak = "--field rings:2 --sigma 0.99 --sign -1 --mode shear --nu 0.2 --a-max 1";
    let [even, odd] =
        [128, 129].map(|points| scratch.solve(&format!("{weak} --points {points}")).get("area"));
    assert!(even.iter().zip(odd).all(|(even, odd)| (even / odd - 1.0).abs() < 1e-4));
    scratch.solve(
        "--field rings:2 --sigma 0.99 --sign -1 --a-max 0.002 --points 32 --elasticity exact --refinement 0",
    );

    let stripes =
        scratch.solve("--field stripes-along:2 --sigma 0.9 --a-ini 1.5 --a-max 2 --points 1024 --stability");
    assert!(stripes.get("lowest_eigenvalue").iter().all(|&value| value > 0.0));
}

#[test]
fn a_strength_test_needs_no_last_radius_past_its_first() {
    let scratch = Scratch::new();
    scratch.run("run --no-plot --load uniform --a-ini 2e-3 --length 1e-4 --field homogeneous").exits(1);
    // K = 2σ √(a/π).
    let griffith = (std::f64::consts::PI / 2e-3).sqrt() / 2.0;
    assert!((scratch.arrays("result.npz").get("runaway_load")[0] / griffith - 1.0).abs() < 1e-6);
    // This crack would come to rest outside the disc, so it has no strength.
    scratch.run("run --no-plot --load disc:100 --a-ini 30").says("raise --a-max");
}

/// The equilibria of these fronts lie where the cap on the dealiasing sets in.
#[test]
fn a_coarse_front_has_an_equilibrium_at_the_onset_of_the_cap() {
    let scratch = Scratch::new();
    scratch.write("radii.txt", "0.002\n0.0021\n");
    for field in ["--sigma 0.26 --seed 217", "--sigma 0.38 --seed 233 --sign -1"] {
        assert!(
            scratch.solve(&format!("--mode shear --nu 0.2 --radii radii.txt --points 8 {field}")).completed()
        );
    }
}

/// A resumed run knows its field by this energy, so the cap on the solver's dealiasing must not enter it.
#[test]
fn the_dissipated_energy_of_a_coarse_front_is_the_dealiased_sum() {
    use std::f64::consts::PI;
    let result =
        Scratch::new().solve("--field rays:2 --sigma 0.9 --mode shear --nu 0.3 --a-max 2 --points 8");
    let front = result.get("final_front");
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        (0..8).map(|i| term(front[i], PI * i as f64 / 4.0)).sum::<f64>() / 8.0
    };
    let shortest = mean(&|a, angle| a * (4.0 * angle).cos());
    let expected =
        PI * (mean(&|a, angle| a * a * (1.0 + 0.9 * (2.0 * angle).cos())) - shortest * shortest / 2.0);
    assert!((result.get("dissipated_energy").last().unwrap() / expected - 1.0).abs() < 1e-9);
}

#[test]
fn a_failed_step_is_retried_in_smaller_increments() {
    // Eight Newton steps within this trust radius cannot cover the increment.
    let settings = json!({"field": "homogeneous", "a_ini": 1, "radii": [2], "trust": 0.05, "petsc_args": "-varifront_relax false -tao_max_it 8"});
    let step = run(&case(settings)).pop().unwrap();
    assert!(step.iterations > 8 && (step.front[0] - 2.0).abs() < 1e-8);
}

#[test]
fn a_tabulated_profile_gives_the_fronts_of_its_built_in_twin() {
    let scratch = Scratch::new();
    let gaussian: String =
        (0..=2000).map(|i| f64::from(i) / 500.0).map(|r| format!("{r} {}\n", (-4.0 * r * r).exp())).collect();
    for (twin, table) in [("gaussian:0.5", gaussian.as_str()), ("disc:0.5", "0 7\n0.5 7\n")] {
        scratch.write("profile.txt", table);
        let [built_in, tabulated] = [twin, scratch.path("profile.txt").to_str().unwrap()].map(|load| {
            fronts(&run(&case(json!({"mode": "mixed", "nu": 0.25, "load": load, "a_ini": 1, "a_max": 6}))))
        });
        assert!(max_distance(&built_in, &tabulated) < 1e-4, "{twin}");
    }
}

#[test]
fn a_shrinking_patch_tends_to_the_point_force_as_its_size_squared() {
    let last = |load: String| {
        run(&case(
            json!({"mode": "shear", "nu": 0.2, "field": "rays:3", "load": load, "a_ini": 1, "a_max": 3}),
        ))
        .pop()
        .unwrap()
    };
    let point = last("point".into());
    for shape in ["disc", "gaussian"] {
        let [wide, narrow] = [0.1, 0.01].map(|size| last(format!("{shape}:{size}")));
        let ratio = max_distance(&wide.front, &point.front) / max_distance(&narrow.front, &point.front);
        assert!((ratio / 100.0 - 1.0).abs() < 0.1, "{shape}: {ratio}");
        assert!(
            (narrow.force / point.force - 1.0).abs() < 1e-4
                && (narrow.seismic_moment / point.seismic_moment - 1.0).abs() < 1e-4
        );
    }
}

#[test]
fn a_users_profile_has_the_stress_intensity_of_its_integral() {
    struct Bell;
    impl StressProfile for Bell {
        fn stress(&self, radius: f64) -> f64 {
            1.0 / (1.0 + radius * radius).powi(2)
        }
    }
    let settings = case(json!({"field": "homogeneous", "a_ini": 2, "a_max": 3}));
    let step =
        Simulation::builder(&settings).normal_stress(Bell).build().unwrap().run().unwrap().pop().unwrap();
    // ∫ r dr / ((1 + r²)² √(a² − r²)) = a / 2s² + asinh(a) / 2s³, with s² = 1 + a².
    let intensity = (3.0 / 10.0 + 3_f64.asinh() / 10_f64.powf(1.5)) / (3.0 * PI).sqrt();
    assert!((step.force * intensity - 1.0).abs() < 1e-9 && (step.front[0] - 3.0).abs() < 1e-7);
}

#[test]
fn a_uniform_stress_breaks_a_ringed_material_at_its_toughest_barrier() {
    let mut simulation = Simulation::new(&case(
        json!({"load": "uniform", "field": "rings:2", "sigma": 0.4, "a_ini": 5.2, "points": 16}),
    ))
    .unwrap();
    let mut steps = Vec::new();
    let strength = loop {
        match simulation.step() {
            Ok(step) => steps.push(step.unwrap()),
            Err(Error::Runaway { load, .. }) => break load,
            Err(other) => panic!("{other}"),
        }
    };
    // G = 4 s² a / π.
    let bearable = |a: f64| (PI * (1.0 + 0.4 * (PI * a).cos()) / (4.0 * a)).sqrt();
    let expected = (0..100_000).map(|i| bearable(5.2 + f64::from(i) * 2e-5)).fold(0.0, f64::max);
    assert!((strength / expected - 1.0).abs() < 1e-7);
    let last = steps.last().unwrap();
    assert!(last.force < strength && last.front[0] > 5.5 && last.front[0] < 6.0);
}

#[test]
fn si_units_give_the_same_scaled_fronts() {
    let (d, young, gc0) = (50e-6, 3e9, 200.0_f64);
    let force = (young * gc0 * d * d * d).sqrt();
    let scaled = run(&case(
        json!({"mode": "mixed", "nu": 0.2, "sigma": 0.5, "load": "disc:0.5", "a_ini": 1, "a_max": 8, "stability": true}),
    ));
    let physical = run(&case(json!({
        "mode": "mixed", "nu": 0.2, "sigma": 0.5, "load": "disc:25e-6", "a_ini": d, "a_max": 8.0 * d, "stability": true,
        "length": d, "young": young, "gc0": gc0,
    })));
    assert!(
        max_distance(&fronts(&physical).iter().map(|a| a / d).collect::<Vec<_>>(), &fronts(&scaled)) < 1e-4
    );
    let (a, b) = (physical.last().unwrap(), scaled.last().unwrap());
    let ratios = [
        a.force / b.force / force,
        a.potential_energy / b.potential_energy / (gc0 * d * d),
        a.dissipated_energy / b.dissipated_energy / (gc0 * d * d),
        a.seismic_moment / b.seismic_moment / (force * d),
        a.opening_volume / b.opening_volume / (force * d / young),
        a.lowest_eigenvalue.unwrap() / b.lowest_eigenvalue.unwrap() / gc0,
    ];
    assert!(max_distance(&ratios, &[1.0; 6]) < 1e-3, "{ratios:?}");
}

#[test]
fn forces_can_drive_the_run() {
    let radius = |force: f64| force.powf(2.0 / 3.0) / PI;
    let steps = run(&case(json!({"field": "homogeneous", "forces": [1.0, 30.0]})));
    assert!(
        max_distance(
            &[steps[0].front[0], steps[1].front[0], steps[1].reference_radius],
            &[radius(1.0), radius(30.0), radius(30.0)]
        ) < 1e-8
    );
    assert!((last_front(json!({"field": "homogeneous", "max_force": 30.0}))[0] - radius(30.0)).abs() < 1e-8);
}

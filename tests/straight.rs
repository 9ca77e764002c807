//! The straight front: against the numpy model beside the data, against formulas, and as a user meets it.

mod common;

use std::f64::consts::TAU;

use common::{Arrays, Scratch, data, max_distance};
use varifront::{Case, Field, Mode, Simulation, Step, Values};

/// The field of `straight_histories.npz`: √3 erf(g/√2), with g a sum of cosines.
struct Waves(Vec<[f64; 3]>);

impl Field for Waves {
    fn fluctuation(&self, z: f64, x: f64) -> f64 {
        let sum: f64 = self.0.iter().map(|[qz, qx, phase]| (qz * z + qx * x + phase).cos()).sum();
        3_f64.sqrt() * libm::erf(sum / (self.0.len() as f64).sqrt())
    }

    fn feature_size(&self) -> Option<f64> {
        Some(0.5)
    }
}

fn straight() -> Case {
    let mut case = Case::default();
    case.geometry = "straight".into();
    case.width = Some(64.0);
    case.structural_length = Some(10.0);
    case.sigma = Some(0.5);
    case
}

fn fronts(steps: &[Step]) -> Vec<f64> {
    steps.iter().flat_map(|step| step.front.clone()).collect()
}

#[test]
fn the_four_histories_of_the_overdamped_flow_are_met_at_every_step() {
    let reference = Arrays::read(data("straight_histories.npz"));
    let [qz, qx, phase] = ["qz", "qx", "phase"].map(|key| reference.get(key));
    for (key, drives, mode, nu) in [
        ("tensile", "drive", Mode::Tensile, 0.0),
        ("mode2_nu03", "drive", Mode::Shear, 0.3),
        ("healing", "healing_drive", Mode::Tensile, 0.0),
        ("current", "drive", Mode::Tensile, 0.0),
    ] {
        let mut case = straight();
        case.points = Some(256);
        case.drives = Some(Values::List(reference.get(drives)));
        case.healing = key == "healing";
        case.stiffness = (key == "current").then(|| key.into());
        case.mode = mode;
        case.nu = nu;
        let waves = Waves((0..qz.len()).map(|i| [qz[i], qx[i], phase[i]]).collect());
        let steps = Simulation::builder(&case).field(waves).build().unwrap().run().unwrap();
        let distance = max_distance(&fronts(&steps), &reference.get(key));
        println!("{key}: {distance:e}");
        assert!(distance < 1e-3, "{key}: {distance}");
    }
}

#[test]
fn the_effective_toughness_is_the_mean_toughness_along_the_front() {
    struct Bumps;
    impl Field for Bumps {
        fn fluctuation(&self, z: f64, x: f64) -> f64 {
            (TAU * z / 8.0).cos() * x.sin() + 0.5 * (0.7 * x).cos()
        }
    }
    let mut case = straight();
    case.travel = Some(20.0);
    case.gc0 = Some(3.0);
    let last = Simulation::builder(&case).field(Bumps).build().unwrap().run().unwrap().pop().unwrap();
    let points = last.front.len() as f64;
    let on_the_front =
        last.front.iter().enumerate().map(|(i, &a)| Bumps.fluctuation(64.0 * i as f64 / points - 32.0, a));
    let expected = 3.0 * (1.0 + 0.5 * on_the_front.sum::<f64>() / points);
    assert!((last.get("effective_toughness").unwrap() - expected).abs() < 1e-5);
}

/// The drive does the work W Gc_eff dX, less the W Gc0 dX that the potential energy is measured from.
#[test]
fn the_work_of_the_drive_is_stored_dissipated_or_radiated() {
    for (healing, stiffness) in [(false, "constant"), (true, "constant"), (true, "current")] {
        let mut case = straight();
        case.stiffness = Some(stiffness.into());
        let there_and_back = (0..400).chain((0..400).rev()).map(|i| 0.02 * f64::from(i));
        case.drives = Some(Values::List(there_and_back.collect()));
        case.healing = healing;
        case.events = true;
        let steps = Simulation::new(&case).unwrap().run().unwrap();
        let force = |step: &Step| 64.0 * (step.get("effective_toughness").unwrap() - 1.0);
        let work: f64 = steps
            .windows(2)
            .map(|s| (force(&s[0]) + force(&s[1])) / 2.0 * (s[1].control - s[0].control))
            .sum();
        let total = |step: &Step| step.potential_energy + step.dissipated_energy;
        let events: Vec<_> = steps.iter().flat_map(|step| &step.events).collect();
        let radiated: f64 = events.iter().map(|event| event.radiated_energy).sum();
        let imbalance = work - (total(&steps[799]) - total(&steps[0])) - radiated;
        assert!(imbalance.abs() < 0.02 * radiated, "{imbalance} of {radiated}");
        assert_eq!(events.iter().any(|event| event.jump < 0.0), healing);
        assert!(events.iter().all(|event| (event.dissipated_energy / event.area).abs() > 0.13));
    }
}

#[test]
fn every_step_ends_on_the_flows_front_and_the_two_tests_of_stability_agree() {
    let scratch = Scratch::new();
    scratch.write(
        "drives.txt",
        (0..40).chain((-10..40).rev()).map(|i| format!("{}\n", 0.25 * f64::from(i))).collect::<String>(),
    );
    for flags in [
        "--mode mixed --nu 0.3 --shear-angle 60",
        "--healing",
        "--stiffness current",
        "--stiffness current --healing --structural-length 4",
        "--field random-inclusions:2,0.3 --healing --sigma 0.2",
    ] {
        let flags = format!("--geometry straight --width 48 --sigma 0.5 --drives drives.txt {flags}");
        let checked = scratch.solve(&format!("{flags} --check-barriers --stability"));
        assert!(checked.get("flow_distance").iter().all(|&distance| distance < 1e-3), "{flags}");
        assert!(checked.get("lowest_eigenvalue").iter().all(|&value| value > 0.0));
        let catalogued = scratch.solve(&format!("{flags} --events"));
        assert_eq!(checked.fronts(), catalogued.fronts());
        let unstable = checked.typed::<bool>("unstable");
        let jumps = catalogued.typed::<i64>("event_step").into_iter().zip(catalogued.get("event_jump"));
        let large: Vec<i64> = jumps.filter(|(_, jump)| jump.abs() > 2.0).map(|(step, _)| step).collect();
        assert!(!large.is_empty() && large.iter().all(|&step| unstable[step as usize]), "{flags}");
    }
}

#[test]
fn physical_units_only_scale_the_result() {
    let scratch = Scratch::new();
    let scaled = scratch.solve("--geometry straight --width 32 --structural-length 5 --start -3 --travel 6");
    let physical = scratch.solve(
        "--geometry straight --length 2e-5 --width 64e-5 --structural-length 1e-4 --start -6e-5 --travel 12e-5 --gc0 200",
    );
    for (key, unit) in [
        ("front_position", 2e-5),
        ("drive", 2e-5),
        ("effective_toughness", 200.0),
        ("dissipated_energy", 8e-8),
    ] {
        let back: Vec<f64> = physical.get(key).iter().map(|value| value / unit).collect();
        assert!(max_distance(&back, &scaled.get(key)) < 1e-3, "{key}");
    }
    assert!(!scaled.has("force") && !scaled.has("delta_area") && !scaled.has("initial_radius"));
}

#[test]
fn a_run_extends_exactly_through_drives_that_repeat() {
    let scratch = Scratch::new();
    let drives: Vec<String> =
        (0..40).chain((-30..40).rev()).chain(-29..0).map(|i| format!("{}\n", 0.5 * f64::from(i))).collect();
    scratch.write("all.txt", drives.concat());
    scratch.write("some.txt", drives[..70].concat());
    scratch.write("other.txt", drives[3..].concat());
    let flags = "--geometry straight --width 32 --sigma 0.5 --healing --start 1.3 --events";
    let whole = scratch.solve(&format!("{flags} --drives all.txt"));
    scratch.solve(&format!("{flags} --drives some.txt"));
    scratch.run("run --resume --out solved.npz --drives other.txt").exits(2).says("can only add to the end");
    let extended = scratch.solve("--resume --drives all.txt");
    for key in ["front_position", "drive", "effective_toughness", "dissipated_energy", "event_critical_drive"]
    {
        assert_eq!(whole.get(key), extended.get(key), "{key}");
    }

    scratch.solve("--geometry straight --width 16 --travel 1.1 --da 0.5");
    assert_eq!(scratch.solve("--resume --travel 2").get("drive"), [0.0, 0.5, 1.0, 1.1, 1.5, 2.0]);
}

/// A map of 40 × 60 pixels, indexed [z, x].
fn write_map(scratch: &Scratch, toughness: impl Fn(f64) -> f64) {
    let row =
        |i: i32| format!("{}\n", vec![toughness((f64::from(i) - 19.5) / 2.0).to_string(); 60].join(" "));
    scratch.write("map.txt", (0..40).map(row).collect::<String>());
}

#[test]
fn a_map_sets_the_width_and_the_course_and_its_seam_is_named_or_mirrored() {
    let scratch = Scratch::new();
    let run = "run --geometry straight --field map.txt --pixel-size 0.5 --structural-length 4 --out map.npz";
    write_map(&scratch, |z| 2.0 + 0.5 * (TAU * z / 20.0).sin());
    scratch.run(run).exits(0).omits("seam");
    let result = scratch.arrays("map.npz");
    let drives = result.get("drive");
    assert!(result.get("width") == [20.0] && drives[0] < -7.0 && drives[drives.len() - 1] > 7.0);
    // The sine is blurred over one pixel, and the front answers it as in `validate`.
    let q = TAU / 20.0;
    let amplitude = -0.25 * (-q * q * 0.25 / 2.0).exp() / (q + 0.25);
    let last = result.get("final_front");
    // With the current stiffness, a front of amplitude A is ahead of its drive by (q + 1/ℓ) A²/4 in the mean.
    let position = drives[drives.len() - 1] + (q + 0.25) * amplitude * amplitude / 4.0;
    assert!((last[3 * last.len() / 4] - position - amplitude).abs() < 2e-3);

    write_map(&scratch, |z| 2.0 + 0.05 * z);
    scratch.run(run).exits(0).says("seam").says("--mirror");
    scratch.run(&format!("{run} --mirror")).exits(0).omits("seam");
    let result = scratch.arrays("map.npz");
    let last = result.get("final_front");
    let points = last.len();
    assert_eq!(result.get("width"), [40.0]);
    assert!(
        (0..points / 2).all(|i| (last[i] - last[points / 2 - i]).abs() < 1e-6)
            && last[points / 4] > last[3 * points / 4]
    );

    for (flags, words) in [
        ("--travel 40", "past the map's end"),
        ("--width 30", "--mirror"),
        ("--start 16", "not inside the map"),
    ] {
        scratch.run(&format!("{run} {flags}")).exits(2).says(words);
    }
}

#[test]
fn stripes_that_do_not_fit_the_width_have_a_seam() {
    let scratch = Scratch::new();
    let run = "run --geometry straight --width 32 --travel 0.2 --no-plot --field";
    scratch.run(&format!("{run} stripes-across:7")).exits(0).says("seam");
    for field in ["stripes-across:6.4", "stripes-across:7 --mirror", "stripes-along:7"] {
        scratch.run(&format!("{run} {field}")).exits(0).omits("seam");
    }
}

#[test]
fn field_gives_the_periodic_material_that_the_front_meets() {
    let scratch = Scratch::new();
    scratch.write("case.json", r#"{"geometry": "straight", "width": 8}"#);
    scratch.run("field case.json --size 16 --density 2 --no-plot --out periodic_f.npz").exits(0);
    let values = scratch.arrays("periodic_f.npz").typed::<f32>("fluctuations");
    let values: Vec<f64> = values.into_iter().map(f64::from).collect();
    let (left, right) = values.split_at(values.len() / 2);
    assert!(max_distance(left, right) < 1e-5 && max_distance(&left[..32], &left[256..288]) > 1.0);
}

#[test]
fn settings_that_make_no_sense_are_refused_by_name() {
    let scratch = Scratch::new();
    scratch.write("case.json", r#"{"a_max": 3}"#);
    for (flags, words) in [
        ("--structural-length 0", "--structural-length is 0"),
        ("--structural-length -2", "must be a positive number"),
        ("--width 1", "raise --width"),
        ("--travel -1", "--travel is -1"),
        ("--travel 1e9", "raise --da"),
        ("--a-max 3", "--a-max is for --geometry penny"),
        ("--load point", "--load is for --geometry penny"),
        ("case.json", "--a-max is for --geometry penny"),
        ("--shear-angle 90", "no effect in tension"),
        ("--field rays:4", "stripes-across"),
        ("--mirror", "is made so"),
        ("--stiffness current --constant-stiffness", "contradicts"),
    ] {
        scratch.run(&format!("run --geometry straight {flags}")).exits(2).says(words);
    }
    scratch.run("run --healing").exits(2).says("--healing is for --geometry straight");
    assert_eq!(scratch.files(), ["case.json"]);
}

#[test]
fn a_straight_front_is_plotted_and_converged() {
    let scratch = Scratch::new();
    let flags = "--geometry straight --width 16 --travel 4";
    scratch.solve(flags);
    scratch.run("plot solved.npz --out figure.svg").exits(0);
    assert!(scratch.text("figure.svg").contains("effective toughness"));
    scratch
        .run(&format!("converge {flags} --da-values 1,0.5 --points-values 8,128,256 --trust-values 0.2"))
        .exits(0);
    let errors = scratch.column("convergence/convergence.csv", "error");
    // The first equilibrium does not depend on the step, while eight points miss most of the field.
    assert!(errors[0] < 1e-6 && errors[2] > 10.0 * errors[3], "{errors:?}");
}

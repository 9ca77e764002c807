//! `analyze` on a straight front, against what the result's own arrays and the model's formulas give.

mod common;

use common::{Scratch, max_distance};

const PINNED: &str = "--geometry straight --width 64 --structural-length 10 --sigma 0.5";

/// The `[value, stderr, low, high]` of a quantity, if the analysis gives it.
fn estimate(scratch: &Scratch, quantity: &str) -> Option<[f64; 4]> {
    let file = "solved.analysis/estimates.csv";
    let row =
        scratch.text(file).lines().skip(1).position(|line| line.starts_with(&format!("{quantity},")))?;
    Some(["value", "stderr", "low", "high"].map(|column| scratch.column(file, column)[row]))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn analyze(scratch: &Scratch) -> common::Ran {
    scratch.run("analyze solved.npz --figure svg").exits(0)
}

#[test]
fn the_tables_hold_what_the_fronts_past_the_transient_give() {
    let scratch = Scratch::new();
    let result = scratch.solve(&format!("{PINNED} --travel 80 --da 0.25 --events"));
    analyze(&scratch)
        .says("from the catalogue")
        .says("ζ, of the structure factor: left out")
        .says("too short");
    let fronts = result.fronts();
    let fronts: Vec<&[f64]> = fronts.chunks(256).collect();
    let foremost = fronts[0].iter().copied().fold(f64::MIN, f64::max);
    let first = fronts.iter().position(|front| front.iter().all(|&a| a > foremost)).unwrap();

    let [toughness, error, from, to] = estimate(&scratch, "advancing_toughness").unwrap();
    assert_eq!([from, to], [result.get("drive")[first], 80.0]);
    let series = &result.get("effective_toughness")[first..];
    let trapezoids: Vec<f64> = series.windows(2).map(mean).collect();
    assert!((toughness - mean(&trapezoids)).abs() < 1e-12);
    let variance = mean(&series.iter().map(|value| (value - toughness).powi(2)).collect::<Vec<_>>());
    assert!(error > 1.5 * (variance / series.len() as f64).sqrt(), "the steps are correlated");

    // Parseval's theorem: the structure factor sums to the fronts' variance.
    let variance =
        |front: &&[f64]| mean(&front.iter().map(|a| (a - mean(front)).powi(2)).collect::<Vec<_>>());
    let variance = mean(&fronts[first..].iter().map(variance).collect::<Vec<_>>());
    let modes = scratch.column("solved.analysis/structure_factor.csv", "structure_factor");
    assert!((2.0 * modes.iter().sum::<f64>() / 64.0 / variance - 1.0).abs() < 1e-4);

    let events = result.typed::<i64>("event_step").into_iter().filter(|&step| step as usize > first).count();
    for table in ["avalanche_areas", "avalanche_extents"] {
        let counts = scratch.column(&format!("solved.analysis/{table}.csv"), "count");
        assert_eq!(counts.iter().sum::<f64>(), events as f64);
    }
    // On average the front keeps pace with its drive.
    assert!((mean(&scratch.column("solved.analysis/waiting.csv", "wait")) - 1.0).abs() < 0.05);
}

/// Across f = cos qx, the front at x waits for dX/dx = 1 − σ ℓ q sin qx.
#[test]
fn the_front_waits_where_the_toughness_rises() {
    let scratch = Scratch::new();
    let q = std::f64::consts::TAU / 8.0;
    scratch.solve("--geometry straight --field stripes-along:8 --width 16 --sigma 0.1 --travel 20 --structural-length 8");
    analyze(&scratch).says("no Larkin length");
    let [x, waits] = ["x", "wait"].map(|column| scratch.column("solved.analysis/waiting.csv", column));
    let expected: Vec<f64> = x.iter().map(|x| 1.0 - 0.8 * q * (q * x).sin()).collect();
    assert!(max_distance(&waits, &expected) < 0.06);
}

#[test]
fn a_front_that_heals_has_a_toughness_each_way_and_a_crack_only_one() {
    let scratch = Scratch::new();
    let drives = (0..120).chain((-40..119).rev()).map(|i| format!("{}\n", 0.5 * f64::from(i)));
    scratch.write("drives.txt", drives.collect::<String>());
    scratch.solve(&format!("{PINNED} --drives drives.txt --healing"));
    analyze(&scratch).says("no avalanches");
    let [advancing, error, ..] = estimate(&scratch, "advancing_toughness").unwrap();
    let [receding, ..] = estimate(&scratch, "receding_toughness").unwrap();
    // The field's law is symmetric, so the two lie equally far from Gc0.
    assert!(advancing - receding > 3.0 * error && (advancing + receding - 2.0).abs() < 4.0 * error);

    scratch.solve(&format!("{PINNED} --drives drives.txt"));
    analyze(&scratch).omits("receding");
    assert!((estimate(&scratch, "advancing_toughness").unwrap()[0] - advancing).abs() < error);
}

#[test]
fn physical_units_only_scale_the_analysis() {
    let [scaled, physical] = [[1.0, 1.0], [0.25e-3, 200.0]].map(|[d, gc0]: [f64; 2]| {
        let scratch = Scratch::new();
        let [width, length, travel, da] = [448.0, 80.0, 70.0, 1.0].map(|length| length * d);
        scratch.solve(&format!(
            "--geometry straight --sigma 0.57 --length {d} --gc0 {gc0} --width {width} --structural-length {length} \
             --travel {travel} --da {da} --points 1152"
        ));
        analyze(&scratch);
        let [zeta, error, low, _] = estimate(&scratch, "roughness_exponent").unwrap();
        let [toughness, _, from, _] = estimate(&scratch, "advancing_toughness").unwrap();
        let mode = scratch.column("solved.analysis/structure_factor.csv", "structure_factor")[3];
        let larkin = estimate(&scratch, "larkin_length").unwrap()[0];
        [zeta, error, low * d, toughness / gc0, from / d, mode / d.powi(3), larkin / d]
    });
    assert!(max_distance(&scaled, &physical) < 1e-3, "{scaled:?} {physical:?}");
}

#[test]
fn what_a_run_cannot_tell_is_left_out_with_the_reason() {
    let scratch = Scratch::new();
    scratch.write("falling.txt", "3\n2\n1\n");
    for (flags, words) in [
        ("--travel 1", "the transient does not end"),
        ("--drives falling.txt", "never pushes the front on"),
        ("--travel 20 --keep-every 0", "roughness from 1 of"),
        ("--travel 20 --keep-every 0", "no map of where"),
        ("--travel 20 --keep-every 50", "no avalanches"),
        ("--travel 2 --field homogeneous", "no Larkin length"),
    ] {
        scratch.solve(&format!("{PINNED} {flags}"));
        analyze(&scratch).says(words).omits("NaN");
        assert!(
            estimate(&scratch, "roughness_exponent").is_none()
                && estimate(&scratch, "area_exponent").is_none()
        );
    }
}

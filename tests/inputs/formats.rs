//! Binary formats, as other programs write them. `tests/data/inputs` says how.

use std::io::Write;

use serde_json::{Value, json};

use crate::common::{Scratch, data};
use crate::files::npy;
use crate::twins::{Faults, clean, fronts, fronts_of, rough, with_gap};

fn read(key: &str, name: &str, settings: &Value) -> Result<Vec<f64>, String> {
    fronts(key, data(&format!("inputs/formats/{name}")).as_ref(), settings)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn part(name: &str) -> Value {
    json!({"pixel_size": 0.5, "array": name})
}

fn grey(part: Option<&str>) -> Value {
    json!({"pixel_size": 0.5, "value_range": [1, 256], "array": part})
}

/// Each file that holds the whole map, with the settings that it needs.
fn whole_maps() -> Vec<(String, Value)> {
    let pixel = json!({"pixel_size": 0.5});
    let files = [
        ("structure.mat", part("scan.inner.Gc")),
        ("vectors.mat", json!({})),
        ("vectors.mat", pixel.clone()),
        ("meshgrid.mat", part("Gc")),
        ("v73.mat", pixel.clone()),
        ("groups.h5", part("/plate/scan/Gc")),
        ("groups.h5", part("Gc")),
        ("scales.h5", json!({})),
        ("records.h5", json!({})),
        ("falling.nc", json!({"centre": [12.75, 1.75]})),
        ("xy.nc", pixel.clone()),
        ("sheets.xlsx", part("Toughness")),
        ("stack.npy", part("2")),
        ("columns.npz", json!({})),
        ("points.npz", json!({})),
        ("min_is_white.tif", grey(None)),
        ("min_is_white_u32.tif", pixel),
        ("palette.tif", grey(None)),
        ("pages.tif", grey(Some("2"))),
        ("planes.tif", grey(Some("green"))),
    ];
    let turned =
        (1..=8).flat_map(|tag| ["png", "tif"].map(|ending| (format!("turned_{tag}.{ending}"), grey(None))));
    files.into_iter().map(|(name, settings)| (name.to_owned(), settings)).chain(turned).collect()
}

#[test]
fn every_format_gives_the_plain_arrays_fronts_with_or_without_gzip() {
    let expected = clean(rough);
    let mut faults = Faults::default();
    for (name, settings) in whole_maps() {
        faults.unless_same(&name, read("field", &name, &settings), &expected);
        let packed = gzip(&std::fs::read(data(&format!("inputs/formats/{name}"))).unwrap());
        faults.unless_same(&format!("{name}.gz"), fronts_of("field", packed, &settings), &expected);
    }
    faults.assert_none();
}

#[test]
fn a_truncated_file_is_refused_or_read_right() {
    let expected = clean(rough);
    let mut faults = Faults::default();
    for (name, settings) in whole_maps() {
        let bytes = std::fs::read(data(&format!("inputs/formats/{name}"))).unwrap();
        for fifths in 1..5 {
            if let Ok(found) = fronts_of("field", &bytes[..bytes.len() * fifths / 5], &settings) {
                faults.unless_same(&format!("{fifths}/5 of {name}"), Ok(found), &expected);
            }
        }
    }
    faults.assert_none();
}

#[test]
fn no_data_matters_only_where_the_front_reaches_it() {
    let expected = clean(with_gap);
    assert!(crate::common::max_distance(&expected, &clean(rough)) < 1e-6);
    let mut faults = Faults::default();
    for (name, mut settings, place) in [
        ("gap_fill.nc", json!({}), "index [20, 16]"),
        ("gap_missing.nc", json!({}), "index [20, 16]"),
        ("gap_valid.nc", json!({}), "index [20, 16]"),
        ("gap_gdal.tif", json!({"pixel_size": 0.5}), "row 3, column 20"),
        ("gap_clear.png", grey(None), "row 3, column 20"),
    ] {
        faults.unless_same(name, read("field", name, &settings), &expected);
        settings["a_max"] = 4.5.into();
        let words = format!("no value at {place}, which lies z = 4.25, x = 3.25 from the centre");
        faults.unless_refused(name, read("field", name, &settings), &words);
    }
    faults.assert_none();
}

#[test]
fn oblong_pixels_keep_their_shape() {
    let point = |index: usize| {
        format!("{} {} {}\n", (index / 20) as f64 / 2.0, index % 20, rough(index / 20, index % 20))
    };
    let expected = fronts_of("field", (0..480).map(point).collect::<String>(), &json!({})).unwrap();
    let mut faults = Faults::default();
    for name in ["oblong.png", "oblong_turned.tif"] {
        faults.unless_same(name, read("field", name, &grey(None)), &expected);
    }
    faults.assert_none();
}

#[test]
fn a_refusal_lists_the_choices_or_names_the_fault() {
    let pixel = json!({"pixel_size": 0.5});
    let mut faults = Faults::default();
    for (name, settings, words) in [
        ("structure.mat", &pixel, "--array: scan.inner.Gc, scan.height"),
        ("groups.h5", &pixel, "--array: plate/height, plate/scan/Gc"),
        ("sheets.xlsx", &pixel, "--array: Height, Toughness"),
        ("sheets.xlsx", &part("Tuoghness"), "did you mean `Toughness`?"),
        ("v73.mat", &part("height"), "its arrays are: Gc"),
        ("stack.npy", &pixel, "--array: 1, 2, 3"),
        ("pages.tif", &grey(None), "--array: 1, 2"),
        ("planes.tif", &grey(None), "--array: red, green, blue"),
        ("planes.tif", &grey(Some("Gc")), "its channels are: red, green, blue"),
        ("error_cell.xlsx", &pixel, "line 6, column 5: `#DIV/0!`"),
        ("xy.nc", &json!({"pixel_size": 0.4}), "pixels of 0.5 by 0.5"),
        ("huge.h5", &pixel, "over the limit"),
    ] {
        faults.unless_refused(name, read("field", name, settings), words);
    }
    faults.assert_none();
}

#[test]
fn the_limit_on_size_holds_after_unpacking() {
    let scratch = Scratch::new();
    scratch.write("case.json.gz", gzip(&[b' '; 1 << 20]).repeat(65));
    scratch.run("run case.json.gz").exits(2).says("over the limit of 64 MB");
}

#[test]
fn profiles_and_lists_come_from_any_table() {
    let none = json!({});
    let mut faults = Faults::default();
    let expected = fronts_of("load", "0 2\n0.25 1.5\n0.5 0", &none).unwrap();
    for name in ["profile.mat", "profile.xlsx"] {
        faults.unless_same(name, read("load", name, &none), &expected);
    }
    let radii = [0.5_f64, 1.0, 1.25];
    let row =
        [crate::files::npy_header("<f8", false, "(1, 3)"), radii.map(f64::to_le_bytes).concat()].concat();
    let expected = fronts_of("radii", "0.5\n1\n1.25", &none).unwrap();
    faults.unless_same("a row", fronts_of("radii", gzip(&row), &none), &expected);
    faults.unless_refused("a matrix", fronts_of("radii", npy("<f8", false, rough), &none), "20 columns");
    faults.assert_none();
}

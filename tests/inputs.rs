//! Users' files, however they were saved: each gives the clean file's result, or a message that names the cause.

mod common;
#[path = "common/files.rs"]
mod files;
#[path = "inputs/formats.rs"]
mod formats;
#[path = "inputs/outputs.rs"]
mod outputs;
#[path = "inputs/tables.rs"]
mod tables;
#[path = "inputs/twins.rs"]
mod twins;

use common::{Scratch, max_distance};
use files::{
    columns_text, encodings, matrix_text, npy, npy_header, npz, pixels, png, table_spellings, tiff, toughness,
};
use image::ExtendedColorType;
use tiff::encoder::{Compression, colortype};

const RUN: &str = "--field map --a-max 2.5 --da 0.5 --points 32";

/// Checks that each of `maps` gives the fronts of the plain array, which holds back the tough side.
fn assert_same_map(flags: &str, maps: Vec<(&str, Vec<u8>)>) {
    let scratch = Scratch::new();
    scratch.write("map", npy("<f8", false, toughness));
    let clean = scratch.solve(&format!("{RUN} --pixel-size 0.5"));
    let front = clean.get("final_front");
    assert!(front[0] < 0.8 * front[16] && (front[8] - front[24]).abs() < 1e-5);
    assert_eq!(clean.get("fracture_energy"), [2.0]);
    for (name, bytes) in maps {
        scratch.write("map", bytes);
        assert!(
            max_distance(&scratch.solve(&format!("{RUN} {flags}")).fronts(), &clean.fronts()) < 1e-5,
            "{name}"
        );
    }
}

#[test]
fn arrays_of_any_type_and_order() {
    let types = ["<f8", ">f8", "<f4", ">f4", "<f2", "<i8", ">i4", "<i2", "|i1", "|u1", ">u2", "<u4", "<u8"];
    let mut maps: Vec<_> = types
        .iter()
        .flat_map(|&dtype| [false, true].map(|fortran| (dtype, npy(dtype, fortran, toughness))))
        .collect();
    maps.extend(
        [false, true].map(|compressed| ("npz", npz(compressed, &[("Gc", &npy(">f4", true, toughness))]))),
    );
    assert_same_map("--pixel-size 0.5", maps);
    assert_same_map(
        "--pixel-size 0.5 --value-range 1,3",
        vec![("a mask", npy("|b1", false, |i, j| f64::from(toughness(i, j) > 2.0)))],
    );
    let two = npz(false, &[("noise", &npy("<f8", false, |_, _| 9.0)), ("Gc", &npy("<f8", false, toughness))]);
    assert_same_map("--pixel-size 0.5 --array Gc --centre 6,5", vec![("two arrays", two)]);
}

#[test]
fn matrices_in_text() {
    let header: Vec<String> = (0..20).map(|j| format!("x{j}")).collect();
    let mut maps = table_spellings(&matrix_text(), &header.join(","));
    let indexed: String =
        matrix_text().lines().enumerate().map(|(i, line)| format!("{i},{line}\n")).collect();
    maps.push(("pandas", format!(",{}\n{indexed}", header.join(",").replace('x', "")).into()));
    assert_same_map("--pixel-size 0.5", maps);
}

#[test]
fn columns_in_text() {
    let mut maps = table_spellings(&columns_text(false), "z,x,Gc");
    maps.push(("x first", format!("X (mm),Z (mm),Gc\n{}", columns_text(true)).into()));
    assert_same_map("", maps);
}

#[test]
fn pictures() {
    let (bytes, words) = (pixels(0_u8, 255), pixels(0_u16, 65535));
    let grey_levels = vec![
        ("8-bit PNG", png(&bytes, ExtendedColorType::L8)),
        ("16-bit PNG", png(bytemuck::cast_slice(&words), ExtendedColorType::L16)),
        (
            "grey in an RGBA PNG",
            png(pixels([0, 0, 0, 255], [255; 4]).as_flattened(), ExtendedColorType::Rgba8),
        ),
        ("8-bit TIFF", tiff::<colortype::Gray8>(&bytes, Compression::Uncompressed)),
        ("16-bit TIFF, compressed", tiff::<colortype::Gray16>(&words, Compression::Lzw)),
    ];
    assert_same_map("--pixel-size 0.5 --value-range 1,3", grey_levels);
    assert_same_map(
        "--pixel-size 0.5",
        vec![("float TIFF", tiff::<colortype::Gray32Float>(&pixels(1.0, 3.0), Compression::Uncompressed))],
    );
}

#[test]
fn the_top_of_a_picture_is_positive_x() {
    let scratch = Scratch::new();
    scratch.write("map", png(&[[255; 240], [0; 240]].concat(), ExtendedColorType::L8));
    let front = scratch.solve(&format!("{RUN} --pixel-size 0.5 --value-range 1,3")).get("final_front");
    assert!(front[8] < 0.8 * front[24]);
}

#[test]
fn radii_profiles_cases_and_options_in_any_spelling() {
    let scratch = Scratch::new();
    let (radii, profile) = ("0.5\n1\n1.25\n", "0,2\n0.25,1.5\n0.5,0\n");
    let (case, options) =
        ("{\n\"sigma\": 0.45,\n\"a_max\": 1.5\n}\n", "-tao_bnk_ksp_type gltr\n-tao_gatol 1e-10\n");
    let mut cases = encodings(case);
    cases.push((
        "other comments, and a trailing comma",
        "/* a, } */ {\"sigma\": 0.45, // \"x\": 1\n\"a_max\": 1.5,}".into(),
    ));
    cases.push(("a count with a point", r#"{"sigma": 0.45, "a_max": 1.5, "seed": 1.0}"#.into()));
    for (flags, clean, spellings) in [
        ("--radii file", radii, table_spellings(radii, "radius")),
        ("--load file --a-ini 1 --a-max 2", profile, table_spellings(profile, "r,stress")),
        ("file", case, cases),
        ("--petsc-options file --a-max 1", options, encodings(options)),
    ] {
        scratch.write("file", clean);
        let fronts = scratch.solve(flags).fronts();
        for (name, bytes) in spellings {
            scratch.write("file", bytes);
            assert_eq!(scratch.solve(flags).fronts(), fronts, "{flags}: {name}");
        }
    }
}

#[test]
fn a_pipe_is_read_whole() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&["bash", "-c", "\"$@\" --radii <(seq 5)", "-"], "run --no-plot");
    common::Ran::from(command.output().unwrap()).exits(0);
    assert_eq!(scratch.arrays("result.npz").get("reference_position"), [1.0, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn a_fault_is_named_with_its_place() {
    let (scratch, map) = (Scratch::new(), "--field file --pixel-size 0.5");
    let (array, picture) = (npy("<f8", false, toughness), png(&pixels(0, 255), ExtendedColorType::L8));
    let archive = npz(true, &[("Gc", &array)]);
    let faults: Vec<(&str, Vec<u8>, &str)> = vec![
        (
            map,
            npy("<f4", true, |i, j| if (i, j) == (3, 7) { f64::NAN } else { 1.0 }),
            "no value at index [3, 7]",
        ),
        (map, npy("<f8", false, |i, _| i as f64), "index [0, 0] is 0"),
        (map, array[..1000].to_vec(), "truncated"),
        (map, archive[..archive.len() - 30].to_vec(), "truncated"),
        (map, picture[..60].to_vec(), "truncated"),
        (map, npy_header("<f8", false, "(1000000, 1000000)"), "claims the shape"),
        (map, npy_header("<f8", false, "(99999999999, 99999999999)"), "absurd"),
        (map, [npy_header("<c8", false, "(4, 4)"), vec![0; 128]].concat(), "not a real number"),
        (map, npz(false, &[("a", &array), ("b", &array)]), "--array: a, b"),
        (map, matrix_text().replacen("3.0", "nan", 1).into(), "line 13, column 1"),
        (map, matrix_text().replacen(",3.0\n", "\n", 1).into(), "line 13 has 19 values"),
        (map, picture.clone(), "--value-range"),
        (
            map,
            png(pixels([0; 3], [255, 0, 0]).as_flattened(), ExtendedColorType::Rgb8),
            "column 12 is coloured",
        ),
        ("--field file", array.clone(), "--pixel-size"),
        ("--field file --pixel-size 0.5 --centre 40,5", array.clone(), "--centre"),
        (
            "--field file",
            columns_text(false).split_once('\n').unwrap().1.into(),
            "no value at z = 18.75, x = 16.75",
        ),
        ("--radii file", "1\n3\n2\n".into(), "line 3"),
        ("--radii file", "900\n1,200\n".into(), "decimals or thousands"),
        ("--load file", "0,1,2\n1,0,2\n".into(), "3 columns"),
        (
            "file",
            "{\n\"sigma\": 0.5,\n\"a-maks\": 3}".into(),
            "line 3: unknown key `a-maks`; did you mean `a_max`?",
        ),
        ("file", "{\"noplot\": true}".into(), "did you mean `no_plot`?"),
        ("file", "{\"sigma\": 0,5}".into(), "decimal points"),
        ("file", "{\n\"nu\": \"0.2\"}".into(), "line 2: `nu`"),
        ("file", "{\"nu\": 0.1,\n\"nu\": 0.2}".into(), "line 2: the key `nu` is given twice"),
        ("--petsc-options file", "-tao_monitor\ntao_max_it 5\n".into(), "line 2"),
        ("--petsc-options file", "-options_file file\n".into(), "includes itself"),
    ];
    for (flags, bytes, words) in faults {
        scratch.write("file", bytes);
        scratch.run(&format!("run {flags}")).exits(2).says("file").says(words);
        assert_eq!(scratch.files(), ["file"]);
    }
}

#[test]
fn a_front_that_reaches_the_edge_stops_with_its_steps_saved() {
    let scratch = Scratch::new();
    scratch.write("map.png", png(&pixels(0, 255), ExtendedColorType::L8));
    let map = scratch.read("map.png");
    scratch
        .run("run --field map.png --pixel-size 0.5 --value-range 1,3 --a-max 9 --out map.npz")
        .exits(1)
        .says("edge of the field");
    let result = scratch.arrays("map.npz");
    let farthest = result.fronts().into_iter().fold(0.0, f64::max);
    assert!(!result.completed() && farthest > 5.0 && farthest < 5.75_f64.hypot(4.75));
    // The figure has made way for the map.
    assert!(scratch.read("map.png") == map && scratch.size("map.figure.png") > 0);
}

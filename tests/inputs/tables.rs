//! Text tables: each spelling gives the clean file's fronts, or an error that names the line or the column.

use serde_json::{Value, json};

use crate::files::SHAPE;
use crate::twins::{Faults, GAP, clean, fronts_of, rough, with_gap};

/// A line for each pixel, with `{z}`, `{x}`, `{v}` and the line's number `{n}` filled in.
fn points(header: &str, row: &str) -> String {
    let line = |n: usize| {
        let (i, j) = (n / SHAPE[1], n % SHAPE[1]);
        let fields =
            [("{z}", i as f64 / 2.0), ("{x}", j as f64 / 2.0), ("{v}", rough(i, j)), ("{n}", n as f64)];
        fields.iter().fold(format!("{row}\n"), |line, (key, value)| line.replace(key, &value.to_string()))
    };
    format!("{header}\n") + &(0..SHAPE[0] * SHAPE[1]).map(line).collect::<String>()
}

/// The cells of the map, row by row.
fn cells() -> Vec<Vec<String>> {
    (0..SHAPE[0]).map(|i| (0..SHAPE[1]).map(|j| format!("{:.1}", rough(i, j))).collect()).collect()
}

fn text(rows: &[Vec<String>]) -> String {
    rows.iter().map(|row| row.join(",") + "\n").collect()
}

/// The map under a row of labels and beside a column of them, either of which may be left out.
fn labelled(
    corner: Option<&str>,
    top: Option<fn(usize) -> String>,
    side: Option<fn(usize) -> String>,
) -> Vec<Vec<String>> {
    let header =
        top.map(|label| corner.map(str::to_owned).into_iter().chain((0..SHAPE[1]).map(label)).collect());
    let rows = cells()
        .into_iter()
        .enumerate()
        .map(|(i, row)| side.map(|label| label(i)).into_iter().chain(row).collect());
    header.into_iter().chain(rows).collect()
}

fn with_cell((i, j): (usize, usize), cell: &str) -> String {
    let mut rows = cells();
    rows[i][j] = cell.to_owned();
    text(&rows)
}

const FROM_0: Option<fn(usize) -> String> = Some(|index| index.to_string());
const FROM_1: Option<fn(usize) -> String> = Some(|index| (index + 1).to_string());
const HALVES: Option<fn(usize) -> String> = Some(|index| format!("{:.1}", index as f64 / 2.0));
const NAMED: Option<fn(usize) -> String> = Some(|index| format!("M{}", index + 1));

fn pixel() -> Value {
    json!({"pixel_size": 0.5})
}

#[test]
fn headers_of_points() {
    let expected = clean(rough);
    let mut faults = Faults::default();
    let mut check = |header: &str, row: &str| {
        faults.unless_same(header, fronts_of("field", points(header, row), &json!({})), &expected);
    };
    for sign in ["", "#", "## ", "% ", "! ", "// ", "; ", "* ", "' ", "C ", "# Columns: ", "VARIABLES = "] {
        check(&format!("{sign}x z Gc"), "{x} {z} {v}");
    }
    for header in [
        "x (mm) z (mm) Gc (J/m2)",
        "x [mm]  z [mm]  fracture energy [J m^-2]",
        "x / mm z / mm Gc / J/m2",
        "\"x position\" \"z position\" \"Gc\"",
        "pos_x pos_z Gc",
        "xc zc val",
        "# x, z, Gc",
        "# x z Gc\n# measured after annealing\n",
        "x z Gc\nmm mm J/m2\n-------",
        "# Column 1: x (mm)\n# Column 2: z (mm)\n# Column 3: Gc",
        "y x Gc",
        "Y X Z",
        "lat lon value",
        "x2 x1 Gc",
        "/* x z Gc */",
        "x z Gc\n- - -",
    ] {
        check(header, "{x} {z} {v}");
    }
    for title in [
        "# Toughness of plate",
        "Toughness versus x",
        "# a scan of the x-z plane, 24 x 20",
        "x y Gc",
        "u v w",
    ] {
        check(title, "{z} {x} {v}");
    }
    check("x,z,Gc,remark", "{x},{z},{v},\"near a pore,\nchecked\"");
    check("Gc;x;z", "{v};{x};{z}");
    check("Gc,u,v", "{v},{z},{x}");
    check(",x,z,Gc", "{n},{x},{z},{v}");
    check("\"x\" \"z\" \"Gc\"", "\"{n}\" {x} {z} {v}");
    check("# no header", "{n} {z} {x} {v}");
    check("ID,X,Y,Z,GC", "{n},{z},{x},0,{v}");
    check("x,z,height,Gc,Gc_err", "{x},{z},{n}.5,{v},0.{n}");
    check("time\tx\tz\tGc\tremark", "2024-05-03 10:15:00\t{x}\t{z}\t{v}\tnear a pore");
    check("x z Gc notes", "{x} {z} {v} near pore 3");
    check("| x | z | Gc |\n|---|---|---|", "| {x} | {z} | {v} |");
    faults.assert_none();
}

#[test]
fn faults_among_points() {
    let mut faults = Faults::default();
    for (table, words) in [
        (points("x,z,first,second", "{x},{z},{v},{n}.5"), "--array: first, second"),
        (points("", "{z},{x},{v},{n}.5"), "--array: 3, 4"),
        (points("", "{z},{x},{v},checked"), "line 2, column 4"),
        (points("", "{n},{z},{x},{v}") + "480,0,0,1", "given twice"),
        (points("x (mm),z (um),Gc", "{x},{z},{v}"), "one unit"),
        (points("x,z,Gc", "{x},{z},{v}") + "0,0,1", "line 482: the point z = 0, x = 0 is given twice"),
        (points("x,z,Gc", "{x},{z},{v}") + "end of file", "line 482"),
        (points("x,z,Gc", "{x},{z},{v}").replace("\n2,", "\n2.2,"), "not evenly spaced"),
        (points("T,U,V,W", "{v},{n}.5,{v},{v}"), "no two are the coordinates"),
    ] {
        faults.unless_refused(words, fronts_of("field", table, &json!({})), words);
    }
    let second =
        fronts_of("field", points("x,z,first,second", "{x},{z},{n}.5,{v}"), &json!({"array": "second"}));
    faults.unless_same("a chosen column", second, &clean(rough));
    faults.assert_none();
}

#[test]
fn labels_around_a_matrix() {
    let expected = clean(rough);
    let mut faults = Faults::default();
    let mut check = |name: &str, table: String, settings: &Value| {
        for (mark, decimal) in [(",", "."), (";", ","), ("\t", "."), (" ", ".")] {
            let table = table.replace(',', mark).replace('.', decimal);
            faults.unless_same(
                &format!("{name}, with {mark:?}"),
                fronts_of("field", table, settings),
                &expected,
            );
        }
    };
    for (name, labels) in [("from 0", FROM_0), ("from 1", FROM_1), ("coordinates", HALVES), ("names", NAMED)]
    {
        check(&format!("top {name}"), text(&labelled(None, labels, None)), &pixel());
        check(&format!("side {name}"), text(&labelled(None, None, labels)), &pixel());
        for corner in [None, Some(""), Some("index")] {
            check(&format!("both {name}, {corner:?}"), text(&labelled(corner, labels, labels)), &pixel());
        }
    }
    for corner in ["z", "z\\x", "0", "nan"] {
        check(&format!("pivot {corner}"), text(&labelled(Some(corner), HALVES, HALVES)), &json!({}));
    }
    let mut pivot = labelled(Some("x"), HALVES, HALVES);
    let transposed: Vec<Vec<String>> =
        (0..=SHAPE[1]).map(|j| pivot.iter().map(|row| row[j].clone()).collect()).collect();
    check("x down the side", text(&transposed), &json!({}));
    pivot[1..].reverse();
    pivot.insert(1, vec!["z".to_owned()]);
    check("z falling, and named on its own line", text(&pivot), &json!({}));
    let numbered = text(&labelled(Some("z"), HALVES, HALVES));
    let numbered = numbered
        .lines()
        .enumerate()
        .map(|(row, line)| format!("{},{line}\n", if row == 0 { "n".into() } else { row.to_string() }));
    check("row numbers and z", numbered.collect(), &json!({}));
    check("remarks", text(&labelled(None, NAMED, None)).replacen('\n', ",remarks\n", 1), &pixel());
    check("z beside names", text(&labelled(Some("z"), NAMED, HALVES)), &pixel());
    faults.assert_none();
}

#[test]
fn a_gradient_is_not_taken_for_labels() {
    let gradients: [fn(usize, usize) -> f64; 4] = [
        |i, j| (1 + i + j) as f64,
        |i, _| (1 + i) as f64,
        |i, j| ((1 + i) * (1 + j)) as f64,
        |i, j| 100.0 + i as f64 + 20.0 * (i as f64).sin() * (j as f64 / 3.0).sin(),
    ];
    let mut faults = Faults::default();
    for (index, gradient) in gradients.into_iter().enumerate() {
        let rows: Vec<Vec<String>> =
            (0..SHAPE[0]).map(|i| (0..SHAPE[1]).map(|j| gradient(i, j).to_string()).collect()).collect();
        let settings = json!({"pixel_size": 0.5, "sigma": 0.1});
        let expected = fronts_of("field", crate::files::npy("<f8", false, gradient), &settings).unwrap();
        faults.unless_same(
            &format!("gradient {index}"),
            fronts_of("field", text(&rows), &settings),
            &expected,
        );
    }
    faults.assert_none();
}

#[test]
fn channels_one_under_another() {
    let map = text(&cells());
    let other = map.replace('1', "2");
    let mut faults = Faults::default();
    for (table, choices, choice) in [
        (format!("# Channel: Height\n{other}# Channel: Gc\n{map}"), "--array: Height, Gc", "Gc"),
        (format!("% height\n{other}\n% toughness\n{map}"), "--array: height, toughness", "toughness"),
        (format!("{}\n\n{map}", text(&cells()[..9])), "line 10 parts two matrices", "2"),
        (format!("{other}\n{map}"), "line 25 parts two matrices", "2"),
        (format!("{other},,,\n{map}"), "--array: 1, 2", "2"),
    ] {
        faults.unless_refused(choices, fronts_of("field", &table, &pixel()), choices);
        let chosen = fronts_of("field", &table, &json!({"pixel_size": 0.5, "array": choice}));
        faults.unless_same(choices, chosen, &clean(rough));
    }
    let in_halves = format!("{}\n{}", text(&cells()[..12]), text(&cells()[12..]));
    faults.unless_same(
        "all",
        fronts_of("field", in_halves, &json!({"pixel_size": 0.5, "array": "all"})),
        &clean(rough),
    );
    faults.assert_none();
}

#[test]
fn marks_of_no_data() {
    let expected = clean(with_gap);
    let mut faults = Faults::default();
    let marked = ["", "nan", "NA", "#N/A", "?", "-", "*****", "-1.#IND", "-9999", "-999.25", "9.96921e36"];
    let declared = ["NODATA_value -1", "# no data = -1", "% missing_value: -1", "_FillValue,-1"];
    let tables = marked.map(|mark| with_cell(GAP, mark)).into_iter();
    for table in tables.chain(declared.map(|title| format!("{title}\n{}", with_cell(GAP, "-1")))) {
        let name = table
            .lines()
            .next()
            .unwrap()
            .chars()
            .take(20)
            .chain(table.lines().nth(20).unwrap().chars().skip(80));
        let name: String = name.collect();
        faults.unless_same(&name, fronts_of("field", &table, &pixel()), &expected);
        let farther = json!({"pixel_size": 0.5, "a_max": 4.5});
        faults.unless_refused(
            &name,
            fronts_of("field", &table, &farther),
            "column 17, which lies z = 4.25, x = 3.25",
        );
    }
    faults.assert_none();
}

#[test]
fn faults_in_a_matrix() {
    let inserted =
        |row: usize, line: &str| format!("{}{line}\n{}", text(&cells()[..row]), text(&cells()[row..]));
    let mut lost_row = labelled(None, None, FROM_1);
    lost_row.remove(7);
    let mut shuffled = labelled(Some(""), FROM_0, FROM_0);
    shuffled.swap(3, 9);
    let with_means: Vec<Vec<String>> = labelled(None, NAMED, None)
        .into_iter()
        .enumerate()
        .map(|(i, mut row)| {
            row.push(if i == 0 { "mean".to_owned() } else { "140.5".to_owned() });
            row
        })
        .collect();
    let mut tables = vec![
        (inserted(5, &",".repeat(19)), "line 6 is a row without values"),
        (inserted(5, &",".repeat(19)).replace(',', "\t"), "line 6 is a row without values"),
        (inserted(5, "second half"), "line 6"),
        (inserted(24, &format!("140.5{}", ",".repeat(19))), "line 25 is nearly empty"),
        (text(&lost_row), "column 1 seems to number the rows"),
        (text(&labelled(None, FROM_0, None)).repeat(2), "line 26 labels the columns again"),
        (text(&shuffled), "column 1 labels the rows"),
        (text(&with_means), "column 21, `mean`"),
        (text(&labelled(None, NAMED, None)).replacen("\n", ",M21\n", 1), "line 1 names 21 columns"),
        (format!("ncols 20\nnrows 25\n{}", text(&cells())), "states 25 rows"),
    ];
    for cell in ["#NAME?", "#WERT!", "#NULL!", "#####", "Err:502", "inf", "1.5x", "oops"] {
        tables.extend([
            (with_cell((0, 0), cell), "line 1, column 1"),
            (with_cell((5, 19), cell), "line 6, column 20"),
        ]);
    }
    let mut faults = Faults::default();
    for (table, words) in tables {
        faults.unless_refused(&table[..12], fronts_of("field", &table, &pixel()), words);
    }
    faults.assert_none();
}

#[test]
fn spellings_of_one_profile() {
    let none = json!({});
    let expected = fronts_of("load", "0 0.5\n2 1.25", &none).unwrap();
    let mut faults = Faults::default();
    for table in [
        " 0 , 0.5 ,\n 2 , 12.5e-1 ,\n,,\n",
        "0;0,5\n2;1,25",
        "sep=;\nRun 12 of the series\n\nr;stress\n0;0,5;\n;;\n2;1,25;",
        "0\t0,5\n2\t1,25",
        "0 0,5\n2 1,25",
        "\"r\",\"s\"\n\"0\",\"0,5\"\n\"2\",\"1,25\"",
        "# r s\n0 0.5 # the centre\n% more\n2 1.25 % the edge",
        "0.0D+00 5.0d-1\n0.2Q+01 1.25D0",
        ",r,s\n0,0,0.5\n1,2,1.25",
        ",0,1\n0,0,0.5\n1,2,1.25",
        "# Stress profile\n0 0.5\n2 1.25",
        "# stress as a function of the radius\n0 0.5\n2 1.25",
        "stress,radius\nMPa,mm\n0.5,0\n1.25,2",
        "% sigma (MPa) r (mm)\n% from the second test\n0.5 0\n1.25 2",
        "p,depth\n0.5,0\n1.25,2",
        "[kPa] [µm]\n0.5 0\n1.25 2",
        "n,pressure,error,r_mm,remark\n1,0.5,0.1,0,\n2,1.25,0.1,2,twice",
    ] {
        faults.unless_same(table, fronts_of("load", table, &none), &expected);
    }
    for (table, words) in [
        ("1,2\n3,nan", "line 2, column 2: `nan`"),
        ("NaN,2\n3,4", "line 1, column 1: `NaN`"),
        ("1,2\n#N/A,4", "line 2, column 1: `#N/A`"),
        ("1,2,3\n\n4,5", "line 3 has 2 values where line 1 has 3"),
        ("1.5x,2\n3,4", "line 1, column 1"),
        ("1,5;2\n3.5;4", "one decimal mark"),
        ("900\t1\n1,200\t2", "decimals or thousands"),
        ("r,s\nn/a,2\n3,4", "line 2, column 1: `n/a`"),
        ("r,s\nabout 1.5,2\n3,4", "line 2, column 1"),
        ("r,s\n,2000\n3,4", "line 2, column 1"),
        ("1.5,2,checked\n3.5,4,checked", "line 1, column 3"),
        ("# first the stress and then the radius\n0.5 0\n1.25 2", "line 1"),
        ("only words", "no rows"),
    ] {
        faults.unless_refused(table, fronts_of("load", table, &none), words);
    }
    faults.assert_none();
}

#[test]
fn spellings_of_one_list() {
    let none = json!({});
    let expected = fronts_of("radii", "1\n2\n3\n4", &none).unwrap();
    let mut faults = Faults::default();
    for list in [
        "1 2 3 4",
        "1,2,3,4",
        "radius\n1,0\n2\n3\n4",
        "radius, mm\n1,0\n2,0\n3,0\n4,0",
        "a\nmm\n1\n2\n3\n4",
        ",0\n0,1\n1,2\n2,3\n3,4",
        "n,radius\n1,1\n2,2\n3,3\n4,4",
        "radius,remark\n1,first\n2,\n3,\n4,last",
        "Radii\n=====\n1\n2\n# 2.5\n3\n4",
    ] {
        faults.unless_same(list, fronts_of("radii", list, &none), &expected);
    }
    for placeholder in ["?", "-", "---", "...", "\"\"", "#NAME?", "#DIV/0!", "x", "l.5"] {
        faults.unless_refused(
            placeholder,
            fronts_of("radii", format!("1\n{placeholder}\n3"), &none),
            "line 2",
        );
    }
    for (list, words) in [
        ("?\n2\n3", "line 1"),
        ("O.5\n1", "line 1"),
        ("about 0.5\n1\n2", "line 1"),
        ("radius\nnearly 1\n2", "line 2"),
        ("1 mm\n2 cm", "line 1, column 2"),
        ("1 5\n2 6", "2 columns"),
    ] {
        faults.unless_refused(list, fronts_of("radii", list, &none), words);
    }
    faults.assert_none();
}

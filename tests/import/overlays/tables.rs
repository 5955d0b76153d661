//! CSV files of points, as spreadsheets save them and people type them.

use super::{assert_refused, features, read};
use crate::common::{Bench, assert_near, ended};
use serde_json::json;

#[test]
fn every_form_of_a_table_gives_the_same_point() {
    let forms = [
        "name,lat,lon,ele\nPeña Alta,-42.5125,-1.25,1234.5",
        "\u{feff}ELE;Longitude ;Name;LATITUDE\r\n1.234,5;-1,25;Peña Alta;-42,5125\r\n;;;\r\n",
        "sep=|\nnom|latitude|longitude|altitude\nPeña  Alta|−42.5125|-1.25|1 234,5 m",
        "Peaks by lat, lon\n\nName\tBreite\tLänge\tHöhe (m)\n\"Peña Alta\"\t42°30'45\"S\tW 1° 15.0'\t1234,5",
        "\"y\", \"x\", \"label\", \"z\"\n\"-42,5125\", \"-1,25\", \"Pen\u{303}a Alta\", \"1234,5\"",
        "lat lon ele name\n-42.5125   358.75 1234.5 Peña Alta\n# The end, at last",
        "id,GPS Latitude,N/S,GPS Longitude,E/W,Peak name,elev_m\n7,42.5125,S,1.25,W,Peña Alta,\"1,234.5\"",
        "name,lat,lon,ele\n,deg,deg,ft\nPeña Alta,-42 30 45,-1:15,4050.19685\nTotal,-42.5125,-1.25,4050",
        "WKT,name\n\"POINT Z (-1.25 -42.5125 1234.5)\",Peña Alta",
        "title;lat/lon;ele_ft\nPeña Alta;-42.5125, -1.25;4050.19685",
    ];
    let utf16 = forms[0].encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin = forms[0].chars().map(|character| character as u8).collect();
    for form in forms.map(Vec::from).into_iter().chain([utf16, latin]) {
        let found = features("a.csv", &form);
        assert_eq!(found.as_array().unwrap().len(), 1, "{found}");
        assert_eq!(found[0]["name"], "Peña Alta");
        for (key, expected) in [("latitude", -42.5125), ("longitude", -1.25), ("elevation", 1234.5)] {
            assert_near(found[0][key].as_f64().unwrap_or(f64::NAN), expected, 1e-5);
        }
    }
}

#[test]
fn the_coordinates_decimal_mark_tells_thousands_from_fractions() {
    let elevation = |row: &str| features("a.csv", format!("lat;lon;ele\n{row}"))[0]["elevation"].take();
    assert_eq!(elevation("42,5;1,5;3.404"), json!(3404.0));
    assert_eq!(elevation("42,5;1,5;3,404"), json!(3.404));
    assert_eq!(elevation("42.5;1.5;3,404"), json!(3404.0));
    assert_eq!(elevation("42.5;1.5;1619,015"), json!(1619.015));
}

#[test]
fn names_are_plain_lines_of_text_in_any_script() {
    let table =
        "name,lat,lon\n\"a \"\"b\"\",\nc\",1,1\n\"Big\" Hill,1,2\n\x1b[31m<b>red</b>\x1b[0m\0,1,3\nTotal,5,5\n,1,4";
    assert_eq!(Vec::from_iter(read("a.csv", table).names()), ["a \"b\", c", "\"Big\" Hill", "<b>red</b>", "Total"]);

    for (encoding, name) in [(encoding_rs::WINDOWS_1251, "Гора Эльбрус"), (encoding_rs::SHIFT_JIS, "ふじさんの山頂")]
    {
        let table = format!("name,lat,lon\n{name},1,1");
        let overlay = read("a.csv", encoding.encode(&table).0);
        assert_eq!(overlay.names().next(), Some(name));
        assert!(overlay.warnings()[0].contains(encoding.name()));
    }
}

#[test]
fn a_row_that_could_be_misread_is_refused_by_its_line() {
    let rows = [
        ("a,42,5,1,25", "has 5 fields"),
        ("a,NaN,1", "\"NaN\" is no latitude"),
        ("a,,1", "latitude is missing"),
        ("a,(42.5),1", "no latitude"),
        ("a,42.5E,1", "no latitude"),
        ("a,42 75,1", "no latitude"),
        ("a,42.5,1.5 O", "no longitude"),
        ("a,120,45", "swapped"),
        ("a,4700000,350000", "WGS 84"),
        ("\"a,1,1\nb,1,1", "never closed"),
    ];
    for (row, cause) in rows {
        assert_refused("a.csv", format!("name,lat,lon\n\"two\nlines\",1,1\n{row}"), &["line 4", cause]);
    }
    assert_refused("a.csv", "42.5,1.5,hut", &["line 1", "needs a header"]);
    assert_refused("a.csv", " \n", &["empty"]);

    let overlay = read("a.csv", "name,lat,lon,ele\na,1,1,high\nb,,\nc,,");
    let expected = [
        "a.csv: line 2: \"high\" is no elevation, and is left out",
        "a.csv: line 3: a row with no coordinates is left out (and 1 more like it)",
    ];
    assert_eq!(overlay.warnings(), expected);
}

#[test]
fn a_table_of_names_is_an_overlay_and_a_grid_is_a_terrain() {
    let bench = Bench::new();
    bench.file("huts.csv", "name,lat,lon\nhut,42.5,1.5");
    bench.file("grid.csv", "lon,lat,ele\n1,42,5\n1.01,42,6\n1,42.01,7\n1.01,42.01,8");
    for (name, words) in [("huts.csv", "42.500000    1.500000          -  hut"), ("grid.csv", "grid squares")] {
        let output = bench.run(&format!("info {name}"));
        ended(&output, 0);
        assert!(String::from_utf8_lossy(&output.stdout).contains(words), "{name}");
    }
}

//! GPX, KML, KMZ and GeoJSON, as devices and programs save them.

use super::{assert_refused, features, read};
use crate::common::assert_near;
use crate::writers::{gzipped, zipped};
use serde_json::json;

pub const GPX: &str = r#"<?xml version="1.0"?><!DOCTYPE gpx SYSTEM "gpx.dtd"><gpx xmlns="http://www.topografix.com/GPX/1/1">
<metadata><name>No feature</name></metadata>
<wpt lon='1,5' lat='42,5'><ele>2100.5</ele><name>Hut & <![CDATA[<b>]]> &amp; &#233;&x;</name></wpt>
<rte><rtept lat="1" lon="2"><extensions><gpxx:RoutePointExtension><gpxx:rpt lat="1.1" lon="2"/>
</gpxx:RoutePointExtension></extensions></rtept><rtept lat="1.2" lon="2"/></rte>
<trk><name>Walk</name><extensions><gpx_style:line><color>0000FF</color><width>5</width></gpx_style:line>
<gpxx:TrackExtension><gpxx:DisplayColor>DarkRed</gpxx:DisplayColor></gpxx:TrackExtension></extensions>
<trkseg><trkpt lat="0" lon="0"/><trkpt lat="3" lon="4"><ele>7</ele><extensions><hr>9</hr></extensions></trkpt>
<trkpt lat="3.1" lon="4"><ele/></trkpt></trkseg><trkseg/>
<trkseg><trkpt lat="3.2" lon="4"/><trkpt lat="3.3" lon="4"/><trkpt lat="3.4" lon="4"/></trkseg></trk>
<extensions><osmand:color>#80ff0000</osmand:color><osmand:width>bold</osmand:width></extensions></gpx>"#;

pub const KML: &str = r##"<kml><Document><Folder>
<Placemark><name>Field</name><styleUrl>#map</styleUrl><Polygon>
<innerBoundaryIs><LinearRing><coordinates>1.2,1.2 1.4,1.2 1.3,1.4</coordinates></LinearRing></innerBoundaryIs>
<outerBoundaryIs><LinearRing><coordinates>1, 2, 0
2,2,0 2,1,0 1,1,0 1,2,0</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>
<Placemark><name>Flight</name><styleUrl>#plain</styleUrl><Style><LineStyle><width>6</width></LineStyle></Style>
<gx:MultiTrack><gx:Track><when/><gx:coord>5 6 700</gx:coord><gx:coord/><gx:coord>5 7 800</gx:coord></gx:Track>
</gx:MultiTrack></Placemark>
<Placemark><name>Pair</name><styleUrl>#circle</styleUrl><MultiGeometry><Point><coordinates>8,9,0</coordinates></Point>
<Point><coordinates>8,10,50</coordinates></Point></MultiGeometry></Placemark></Folder>
<Folder><Placemark><Point><coordinates>0,0</coordinates></Point></Placemark><visibility>0</visibility></Folder>
<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>
<StyleMap id="map"><Pair><key>normal</key><styleUrl>#plain</styleUrl></Pair>
<Pair><key>highlight</key><styleUrl>#circle</styleUrl></Pair></StyleMap>
<StyleMap id="circle"><Pair><key>normal</key><styleUrl>#circle</styleUrl></Pair></StyleMap>
<Style id="plain"><LineStyle><color>ff0080ff</color><width>2</width></LineStyle>
<PolyStyle><color>40ff0000</color></PolyStyle></Style></Document></kml>"##;

pub const GEOJSON: &str = r##"{"features": [
{"geometry": {"coordinates": ["1.5", 42.5], "type": "Point"}, "type": "Feature",
 "properties": {"NAME": "Peak", "name:en": "No", "ele": "3000 m", "marker-color": "#f00", "rank": 2, "list": [1]}},
{"type": "Feature", "geometry": null, "properties": null},
{"type": "Feature", "properties": {"stroke": "green", "stroke-width": 4, "stroke-opacity": 0.5, "width": 30},
 "geometry": {"type": "MultiLineString", "coordinates": [[[1, 2, 3, 99], [2, 2, null]], [[3, 2], [4, 2]]]}},
{"type": "Feature", "properties": {"style": {"fillColor": "rgba(1, 2, 3, 0.2)", "weight": 1}},
 "geometry": {"type": "GeometryCollection", "geometries": [
  {"type": "MultiPolygon", "coordinates": [[[[0, 1], [1, 1], [1, 2]]]]}]}}
], "type": "FeatureCollection"}"##;

#[test]
fn gpx_gives_waypoints_routes_and_tracks_with_their_looks() {
    let expected = json!([
        {"kind": "point", "name": "Hut & <b> & é&x;", "positions": [1], "latitude": 42.5, "longitude": 1.5,
            "elevation": 2100.5},
        {"kind": "line", "name": "", "positions": [3], "latitude": 1.0, "longitude": 2.0, "color": "#ff000080",
            "width": 7.0},
        {"kind": "track", "name": "Walk", "positions": [2, 3], "latitude": 3.0, "longitude": 4.0, "elevation": 7.0,
            "color": "#0000ffff", "width": 5.0},
    ]);
    assert_eq!(features("a.gpx", GPX), expected);
    assert_eq!(features("a.gpx.gz", gzipped(GPX.as_bytes())), expected);
    assert_eq!(features("download.txt", GPX), expected);

    let declared =
        "<?xml version='1.0' encoding='ISO-8859-2'?><gpx><wpt lat='1' lon='1'><name>Łomnica</name></wpt></gpx>";
    for bytes in [encoding_rs::ISO_8859_2.encode(declared).0, declared.as_bytes().into()] {
        assert_eq!(read("a.gpx", bytes).names().next(), Some("Łomnica"));
    }
}

#[test]
fn kml_and_kmz_give_placemarks_with_their_styles() {
    let expected = json!([
        {"kind": "polygon", "name": "Field", "positions": [5, 4], "latitude": 2.0, "longitude": 1.0,
            "color": "#ff8000ff", "width": 2.0, "fill": "#0000ff40"},
        {"kind": "track", "name": "Flight", "positions": [2], "latitude": 6.0, "longitude": 5.0, "elevation": 700.0,
            "color": "#ff8000ff", "width": 6.0},
        {"kind": "point", "name": "Pair", "positions": [1], "latitude": 9.0, "longitude": 8.0},
        {"kind": "point", "name": "", "positions": [1], "latitude": 10.0, "longitude": 8.0, "elevation": 50.0},
    ]);
    assert_eq!(features("a.kml", KML), expected);
    let kmz = zipped(&[("__MACOSX/._doc.kml", b"\0\0"), ("notes.csv", b"?"), ("doc.kml", KML.as_bytes())]);
    assert_eq!(features("a.kmz", &kmz), expected);
    assert_eq!(read("a.kmz", kmz).warnings()[0], "a.kmz: doc.kml, line 12: a network link is not followed");
}

#[test]
fn geojson_gives_every_geometry_with_its_properties() {
    let expected = json!([
        {"kind": "point", "name": "Peak", "positions": [1], "latitude": 42.5, "longitude": 1.5, "elevation": 3000.0,
            "importance": -2.0, "color": "#ff0000ff"},
        {"kind": "line", "name": "", "positions": [2, 2], "latitude": 2.0, "longitude": 1.0, "elevation": 3.0,
            "color": "#008000ff", "opacity": 0.5, "width": 4.0},
        {"kind": "polygon", "name": "", "positions": [4], "latitude": 1.0, "longitude": 0.0, "width": 1.0,
            "fill": "#01020333"},
    ]);
    assert_eq!(features("a.geojson", GEOJSON), expected);

    let across_the_date_line = r#"{"type":"Point","coordinates":[179,1]}
        {"type":"Point","coordinates":[-178,2]}"#;
    let bounds = read("a.geojsonl", across_the_date_line).geo_bounds().unwrap();
    assert_eq!([bounds.south, bounds.west, bounds.north, bounds.east], [1.0, 179.0, 2.0, -178.0]);

    // The equator meets the central meridian of UTM zone 31 at 3 degrees east.
    let in_utm = r#"{"type": "Point", "coordinates": [500000, 0],
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}}"#;
    assert_near(read("a.json", in_utm).geo_bounds().unwrap().west, 3.0, 1e-9);
    assert_refused("a.json", in_utm.replace("32631", "1"), &["line 2", "is not known"]);
}

#[test]
fn a_fault_is_reported_by_its_line() {
    assert_refused("a.gpx", GPX.replace("lat=\"3.1\"", "lat=\"north\""), &["line 9", "\"north\" is no latitude"]);
    assert_refused("a.gpx", GPX.replace("</rte>", "</trk>"), &["line 5", "XML"]);
    assert_refused("a.gpx", &GPX[..GPX.find("<trk>").unwrap()], &["line 6", "cut short"]);
    assert_refused("a.gpx", "\n<html/>", &["line 2", "neither GPX nor KML"]);
    assert_refused("a.kml", KML.replace("2,1,0", "2,5,1,5"), &["line 5", "\"2,5,1,5\" is not a longitude"]);
    assert_refused("a.kmz", zipped(&[("doc.kml", b"<kml>\n<a")]), &["doc.kml, line 2"]);
    assert_refused("a.kmz", zipped(&[("a.png", b"")]), &["holds no KML"]);
    assert_refused("a.geojson", GEOJSON.replace("[4, 2]", "[4]"), &["line 6", "expected a position"]);
    assert_refused("a.geojson", GEOJSON.replace("[4, 2]", "[4, 2],"), &["line 6", "JSON"]);
    assert_refused("a.geojson", GEOJSON.replace("\"Point\"", "\"Dot\""), &["line 2", "\"Dot\""]);
}

#[test]
fn entities_are_not_expanded_and_nesting_is_limited() {
    let entity = "<!DOCTYPE gpx [<!ENTITY a \"ha\">]><gpx><wpt lat='1' lon='1'><name>&a;</name></wpt></gpx>";
    assert_refused("a.gpx", entity, &["line 1", "none is expanded"]);

    let deep = |open: &str, close: &str| open.repeat(20_000) + &close.repeat(20_000);
    assert_refused("a.kml", deep("<Folder>", "</Folder>"), &["nested over"]);
    assert_refused("a.gpx", format!("<gpx>{}</gpx>", deep("<extensions>", "</extensions>")), &["nested over"]);
    assert_refused("a.geojson", deep("[", "]"), &["nested over"]);
}

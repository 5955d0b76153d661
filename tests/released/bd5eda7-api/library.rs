//! The library's side.

use crate::{AT, CREDIT, MIDDLE_ELEVATION, PHOTO_COLOR, WALK, WALK_METRES, assert_near, released};
use relievo::{
    Altitude, BakeOptions, Camera, DeviceOptions, Effects, ExportOptions, FilmOptions, Map, Moment, OffscreenRenderer,
    Overlay, OverlayStyle, PictureOptions, Progress, Result, Settings, Style,
};
use std::process::Command;

/// The side of each picture, and the index of its centre.
const SIZE: [u32; 2] = [33, 33];
const CENTRE_PIXEL: usize = 33 * 16 + 16;

fn validating_renderer(map: &Map) -> Result<OffscreenRenderer> {
    let mut options = DeviceOptions::default();
    options.validate = true;
    OffscreenRenderer::new(map, &options)
}

/// Settings that show colours as they are stored.
fn unlit(map: &Map) -> Settings {
    let mut settings = Settings::for_map(map);
    settings.effects = Effects::NONE;
    settings.lighting = false;
    settings.fog = false;
    settings
}

#[track_caller]
fn assert_is_the_slope(map: &Map) {
    assert_eq!(map.size(), [4000.0, 4000.0]);
    assert_eq!(map.credit(), Some(CREDIT));
    assert_near(map.height_at(2000.0, 2000.0).unwrap().unwrap(), MIDDLE_ELEVATION, 1.0);
}

#[test]
fn the_stored_map_opens_whole() -> Result<()> {
    let map = Map::open(released("map.rlv"))?;
    assert_is_the_slope(&map);
    let [latitude, longitude] = map.lat_lon_at(2000.0, 2000.0).unwrap();
    assert_near(latitude, AT[0], 1e-7);
    assert_near(longitude, AT[1], 1e-7);
    Ok(())
}

#[test]
fn a_place_opens_from_the_default_tiles() -> Result<()> {
    // A process with threads cannot safely change its own variables, so this test runs itself again with the one set.
    let tiles = released("tiles.json");
    if std::env::var_os("RELIEVO_TILES").as_deref() != Some(tiles.as_os_str()) {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", "library::a_place_opens_from_the_default_tiles"]).env("RELIEVO_TILES", tiles);
        let report = String::from_utf8(command.output().unwrap().stdout).unwrap();
        assert!(report.contains("ok. 1 passed"), "{report}");
        return Ok(());
    }
    let mut options = BakeOptions::default();
    options.radius = Some(2.0);
    options.max_zoom = Some(12);
    options.bulk = false;
    let map = Map::open_at(AT[0], AT[1], &options)?;
    assert_is_the_slope(&map);
    assert!(map.is_draft() && Settings::for_map(&map).curvature);
    Ok(())
}

#[test]
fn tiles_are_draped_over_a_map_that_stays_exact() -> Result<()> {
    let mut options = BakeOptions::default();
    options.color = Some(released("photo"));
    let map = Map::open(released("map.rlv"))?.draped(&options)?;
    assert_is_the_slope(&map);
    assert!(!map.is_draft());
    assert!(map.draped(&BakeOptions::default()).is_err());

    let mut settings = unlit(&map);
    settings.curvature = true;
    settings.refraction = 0.13;
    let camera = map.top_down_camera(SIZE, &settings)?;
    let [north_west, south_east] = camera.footprint(SIZE).unwrap();
    assert_near(south_east[0] - north_west[0], 4000.0, 1e-6);
    let mut renderer = validating_renderer(&map)?;
    assert_eq!(renderer.render(&camera, SIZE, &settings)?.pixels[CENTRE_PIXEL], PHOTO_COLOR);
    assert_eq!(renderer.validation_messages(), 0);
    Ok(())
}

#[test]
fn the_sun_is_due_south_at_the_solstices_noon() -> Result<()> {
    let noon: Moment = "2026-06-21T13:16:15+02:00".parse()?;
    let [azimuth, elevation] = Map::open(released("map.rlv"))?.sun_at(noon)?;
    assert_near(azimuth, 180.0, 0.5);
    assert_near(elevation, 90.0 - AT[0] + 23.44, 0.05);
    Ok(())
}

#[test]
fn a_track_is_measured_drawn_and_followed() -> Result<()> {
    let map = Map::open(released("map.rlv"))?;
    let walk = Overlay::from_bytes("walk.gpx", WALK.as_bytes())?;
    assert!(walk.names().any(|name| name == "Hut") && walk.warnings().is_empty());
    assert_near(map.measure_track(&walk)?.unwrap().distance, WALK_METRES, 1.0);
    let eastward = map.measure(&[[1000.0, 2000.0], [3000.0, 2000.0]])?;
    assert_near(eastward.bearing.unwrap(), 90.0, 0.1);
    assert_near(eastward.ascent, eastward.climb.unwrap(), 0.5);
    assert_near(eastward.profile.last().unwrap().distance, 2000.0, 0.1);

    let mut style = OverlayStyle::default();
    style.line_color = Some([255, 0, 255]);
    style.line_width = Some(5.0);
    style.altitude = Altitude::Ground;
    let settings = unlit(&map);
    let mut renderer = validating_renderer(&map)?;
    renderer.set_overlays(&[walk], &style)?;
    assert!(renderer.overlay_camera(SIZE, &settings)?.is_some());
    let above = Camera::new([2000.0, 3000.0, 2000.0], [2000.0, 0.0, 2000.0]).with_up([0.0, 0.0, -1.0]);
    let picture = renderer.render(&above.with_orthographic_width(500.0), SIZE, &settings)?;
    assert_eq!(picture.pixels[CENTRE_PIXEL], [255, 0, 255]);

    let flight = renderer.flight_along_first_track(60.0, SIZE, &settings)?;
    assert_near(flight.marker_at(0.0).unwrap()[1] - flight.marker_at(1.0).unwrap()[1], WALK_METRES, 1.0);
    let folder = tempfile::tempdir().unwrap();
    let mut options = FilmOptions::default();
    options.fps = 2.0;
    options.seconds = Some(1.0);
    renderer.save_film(folder.path().join("{}.png"), &flight, SIZE, &settings, &options, &Progress::default())?;
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    assert_eq!(renderer.validation_messages(), 0);
    Ok(())
}

#[test]
fn flights_are_planned_with_no_device() -> Result<()> {
    let map = Map::open(released("map.rlv"))?;
    let settings = Settings::for_map(&map);
    let poses = [0.0, 4000.0].map(|x| Camera::new([x, 3000.0, 0.0], [2000.0, 1000.0, 2000.0]));
    let through = map.flight_through(&poses, &settings)?;
    assert_eq!([through.camera_at(0.0), through.camera_at(1.0)], poses);
    let along = map.flight_along(&[[500.0, 500.0], [3500.0, 500.0]], None, 60.0, SIZE, &settings)?;
    assert_near(along.marker_at(1.0).unwrap()[0], 3500.0, 0.01);
    assert!(along.seconds() > 0.0);
    Ok(())
}

#[test]
fn a_picture_file_has_its_options() -> Result<()> {
    let map = Map::open(released("map.rlv"))?;
    let settings = unlit(&map);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.png");
    let size = [240, 120];
    let camera = map.top_down_camera(size, &settings)?;
    let mut renderer = validating_renderer(&map)?;
    let mut options = PictureOptions::default();
    options.transparent = true;
    options.supersample = 2;
    options.tile_size = Some(128);
    options.depth = Some(folder.path().join("plan.npy"));
    let mut pictures = Vec::new();
    for has_credit in [false, true] {
        options.marginalia.credit = has_credit;
        renderer.save_picture(&path, &camera, size, &settings, &options, &Progress::default())?;
        pictures.push(image::open(&path).unwrap().into_rgba8());
    }
    assert_eq!([pictures[0].get_pixel(10, 60)[3], pictures[0].get_pixel(120, 60)[3]], [0, 255]);
    assert!(pictures[0] != pictures[1], "the credit is not shown");
    assert!(folder.path().join("plan.npy").exists());
    assert_eq!(renderer.validation_messages(), 0);
    Ok(())
}

#[test]
fn meshes_are_exported() -> Result<()> {
    let map = Map::open(released("map.rlv"))?;
    let folder = tempfile::tempdir().unwrap();
    let mut of_print = ExportOptions::default();
    of_print.error = Some(1.0);
    of_print.exaggeration = 2.0;
    of_print.bounds = Some([0.0, 0.0, 4000.0, 2000.0]);
    of_print.width = Some(100.0);
    of_print.base = Some(3.0);
    let print = map.export(folder.path().join("a.stl"), &of_print)?;
    assert!(print.error <= 1.0 && print.is_in_millimetres && print.ground_triangles < print.triangles);
    assert_near(print.size[1], 50.0, 1e-3);
    assert_eq!(print.files[0].metadata().unwrap().len(), 84 + 50 * print.triangles);

    let mut of_surface = ExportOptions::default();
    of_surface.triangles = Some(100);
    of_surface.style = Some(Style::Slope);
    of_surface.texture_size = Some(64);
    let surface = map.export_with_progress(folder.path().join("a.obj"), &of_surface, &Progress::default())?;
    assert!(surface.triangles <= 100 && surface.texture_size[0] <= 64 && surface.warnings.is_empty());
    assert_eq!((surface.files.len(), surface.style, surface.credit.as_deref()), (3, Some(Style::Slope), Some(CREDIT)));
    Ok(())
}

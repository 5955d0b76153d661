//! The library's voids, sea, joined images, places, styles, contours and exaggeration.

use crate::{RELEASED, assert_near, write_images, write_slope};
use relievo::{
    BakeOptions, Camera, DeviceOptions, Effects, Error, Map, OffscreenRenderer, Picture, Result, Sea, Settings, Shard,
    Style, Voids, bake,
};
use serde_json::json;
use std::fmt::Debug;
use std::path::{Path, PathBuf};

/// The side of each picture, and the index of its centre.
const SIDE: u32 = 33;
const CENTRE_PIXEL: usize = 33 * 16 + 16;

fn is_choice<T: Copy + Debug + Eq + Send + Sync + clap::ValueEnum + 'static>() {}
fn is_eq<T: Eq>() {}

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

fn looking_down(x: f64, y: f64, z: f64) -> Camera {
    Camera::new([x, y, z], [x, 0.0, z]).with_up([0.0, 0.0, -1.0]).with_fov(20.0)
}

#[test]
fn types_keep_their_traits() {
    is_choice::<Voids>();
    is_choice::<Sea>();
    is_choice::<Style>();
    is_eq::<Effects>();
    is_eq::<Shard>();

    assert_eq!(Sea::default(), Sea::Auto);
    assert_eq!(Voids::default(), Voids::Auto);
    let voids = [Voids::Auto, Voids::Fill, Voids::Hole, Voids::Sea];
    assert_eq!(json!(voids), json!(["Auto", "Fill", "Hole", "Sea"]));
    assert_eq!(serde_json::from_value::<[Voids; 4]>(json!(voids)).unwrap(), voids);

    let styles = [Style::Imagery, Style::Natural, Style::Relief];
    assert_eq!(styles.map(|style| style.to_string()), ["imagery", "natural", "relief"]);
    assert_eq!(json!(styles), json!(["imagery", "natural", "relief"]));

    let with_default_error: Result<Effects> = "fog".parse();
    assert!(matches!(with_default_error, Err(Error::Invalid(_))));
    let with_own_error: Result<u8, String> = Ok(1);
    assert!(with_own_error.is_ok());
}

#[test]
fn voids_become_what_is_asked() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let slope = write_slope(scratch.path());
    let height_in_void = |voids: Voids| -> Result<Option<f64>> {
        let mut options = BakeOptions::default();
        options.voids = voids;
        options.sea = Sea::None;
        options.cell_size = Some(16);
        let summary = bake(&[&slope], scratch.path().join(format!("{voids:?}")), &options)?;
        assert_eq!(summary.voids, 8 * 17);
        Map::open(summary.folder)?.height_at(900.0, 240.0)
    };
    assert_eq!(height_in_void(Voids::Hole)?, None);
    assert_eq!(height_in_void(Voids::Sea)?, Some(0.0));
    assert!((100.0..=148.0).contains(&height_in_void(Voids::Fill)?.unwrap()));
    Ok(())
}

#[test]
fn images_are_joined_and_their_bands_chosen_and_stretched() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let slope = write_slope(scratch.path());
    write_images(scratch.path());
    let mut options = BakeOptions::default();
    options.cell_size = Some(16);
    options.color = Some(scratch.path().join("west.tga"));
    options.more_colors = Vec::<PathBuf>::from([scratch.path().join("east.tga")]);
    options.color_bands = Some([3u16, 2, 1]);
    options.color_range = Some([0f64, 100.0]);
    let map = Map::open(bake(&[slope], scratch.path().join("map"), &options)?.folder)?;

    let mut renderer = validating_renderer(&map)?;
    let west = renderer.render(&looking_down(240.0, 400.0, 240.0), [SIDE; 2], &unlit(&map))?;
    let east = renderer.render(&looking_down(630.0, 400.0, 240.0), [SIDE; 2], &unlit(&map))?;
    assert_eq!(west.pixels[CENTRE_PIXEL], [0, 0, 255]);
    assert_eq!(east.pixels[CENTRE_PIXEL], [0, 255, 0]);
    assert_eq!(renderer.validation_messages(), 0);
    Ok(())
}

#[test]
fn a_map_has_a_place() -> Result<()> {
    let map = Map::open(Path::new(RELEASED).join("map/map.json"))?;
    let [latitude, longitude]: [f64; 2] = map.lat_lon_at(0.0, 120.0).unwrap();
    assert_near(latitude, 46.053_574, 1e-6);
    assert_near(longitude, 9.0, 1e-9);
    let [x, z]: [f64; 2] = map.position_of(latitude, longitude).unwrap();
    assert_near(x, 0.0, 1e-3);
    assert_near(z, 120.0, 1e-3);
    Ok(())
}

#[test]
fn styles_contours_and_exaggeration_are_drawn() -> Result<()> {
    let map = Map::open(Path::new(RELEASED).join("map"))?;
    let mut renderer = validating_renderer(&map)?;
    let mut settings = unlit(&map);
    assert_eq!(settings.style, None::<Style>);
    assert_eq!(settings.contours, None::<f64>);
    assert_eq!(settings.exaggeration, 1f64);

    let camera = looking_down(100.0, 600.0, 30.0);
    let mut draw = |style: Style, contours: Option<f64>| -> Result<Picture> {
        settings.style = Some(style);
        settings.contours = contours;
        renderer.render(&camera, [SIDE; 2], &settings)
    };
    let imagery = draw(Style::Imagery, None)?;
    let natural = draw(Style::Natural, None)?;
    let relief = draw(Style::Relief, None)?;
    let contoured = draw(Style::Relief, Some(5.0))?;
    assert_eq!(imagery.pixels[CENTRE_PIXEL], [200, 40, 40]);
    assert!(natural != imagery && relief != imagery && relief != natural);
    assert!(contoured != relief);

    settings.exaggeration = 2.0;
    settings.tolerance = 0.01;
    let (_, ranges) = renderer.render_with_depth(&looking_down(100.0, 1000.0, 30.0), [SIDE; 2], &settings)?;
    let elevation = map.height_at(100.0, 30.0)?.unwrap();
    assert_near(ranges[CENTRE_PIXEL].into(), 1000.0 - 2.0 * elevation, 0.5);
    assert_eq!(renderer.validation_messages(), 0);
    Ok(())
}

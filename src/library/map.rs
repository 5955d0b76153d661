//! A map as a program sees it, whether it is baked or a draft.

use crate::bake::Progress;
use crate::draft::draped::Draped;
use crate::geo::moment::Moment;
use crate::geo::place::Place;
use crate::geo::sun::sun_over;
use crate::lod::camera::Camera;
use crate::lod::framing;
use crate::lod::view::View;
use crate::map::StoredMap;
use crate::map::grid::Grid;
use crate::map::ground::Ground;
use crate::options::BakeOptions;
use crate::origin::Origin;
use crate::render::offscreen::check_size;
use crate::render::settings::Settings;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use crate::terrain::baked::Baked;
use glam::{DVec2, DVec3};
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

/// An open map: a baked one, or a draft that is made straight from elevation files.
///
/// Opening reads little; meshes and textures are read when they are needed. A clone is cheap, and is the same map.
/// Positions are in metres from the north-west corner: `x` runs east, `y` up and `z` south.
#[derive(Clone)]
pub struct Map {
    contents: Contents,
}

#[derive(Clone)]
enum Contents {
    Stored(StoredMap),
    /// A draft, or a map under tiles. It changes nothing but its caches, and a panic cannot leave those half changed.
    Streamed(Arc<AssertUnwindSafe<Arc<dyn Terrain>>>),
}

/// The least box of latitude and longitude that holds a map, in degrees. On Earth they are WGS 84.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GeoBounds {
    /// The least latitude.
    pub south: f64,
    /// The longitude of the western side. Where the map crosses the 180th meridian, it is greater than `east`.
    pub west: f64,
    /// The greatest latitude.
    pub north: f64,
    /// The longitude of the eastern side.
    pub east: f64,
}

impl std::fmt::Debug for Map {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Map").field("folder", &self.folder()).finish_non_exhaustive()
    }
}

impl Map {
    /// Opens a baked map by its folder, its `map.json` or its `.rlv` file. Each may be an `http://` or `https://`
    /// address. Doubts, such as a misspelt key, are `tracing` warnings.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        StoredMap::open(path).map(Self::stored)
    }

    /// Opens the island that is compiled into the library.
    pub fn bundled() -> Result<Self> {
        Origin::Bundled.open_map(&Progress::default()).map(Self::stored)
    }

    /// Opens elevation files as a draft, which needs no bake. Only a sample of them is read now, and the rest as views
    /// need it, so the screen-space error and the elevation range are estimates.
    ///
    /// The inputs are those of [`bake`](fn@crate::bake), and a GeoTIFF may be an address. One input may be web map
    /// tiles: a template with `{z}`, `{x}` and `{y}`, a folder, a TileJSON or a PMTiles archive. Guesses about them are
    /// `tracing` warnings.
    pub fn open_draft(inputs: &[impl AsRef<Path>], options: &BakeOptions) -> Result<Self> {
        origin_of(inputs, options)?.open_draft(&Progress::default()).map(Self::streamed)
    }

    /// Opens the ground round a latitude and longitude as a draft, from the tiles that the variable `RELIEVO_TILES`
    /// names, or else from a public service, which is then contacted. [`BakeOptions::radius`] says how far it reaches.
    pub fn open_at(latitude: f64, longitude: f64, options: &BakeOptions) -> Result<Self> {
        let options = BakeOptions { at: Some([latitude, longitude]), ..options.clone() };
        Self::open_draft(&[] as &[&Path], &options)
    }

    /// This map with the imagery of [`BakeOptions::color`] in place of its own, which is read as views need it. That may
    /// be tiles, if the map has a place on Earth.
    pub fn draped(&self, options: &BakeOptions) -> Result<Self> {
        if options.colors().next().is_none() {
            return Err(Error::Invalid("there is nothing to drape; give `color`".into()));
        }
        Draped::over(self.terrain()?, options, &Progress::default()).map(Self::streamed)
    }

    /// Opens the map of elevation files from the user's cache folder, and bakes it there first unless that has been
    /// done. This is what `relievo render FILE` does. Tiles are never baked, and are read as views need them.
    ///
    /// Another thread may follow or cancel the bake through `progress`, which also holds its warnings.
    pub fn open_cached(inputs: &[impl AsRef<Path>], options: &BakeOptions, progress: &Progress) -> Result<Self> {
        let origin = origin_of(inputs, options)?;
        if origin.has_tiles() {
            origin.open_baked(progress).map(Self::streamed)
        } else {
            origin.open_map(progress).map(Self::stored)
        }
    }

    /// The name to show to a person.
    pub fn name(&self) -> &str {
        match &self.contents {
            Contents::Stored(map) => map.name(),
            Contents::Streamed(terrain) => &terrain.metadata().name,
        }
    }

    /// Whom its data is from, as one line of plain text, if it says. The terms of most tiles ask that this is shown
    /// with any picture of them.
    pub fn credit(&self) -> Option<&str> {
        match &self.contents {
            Contents::Stored(map) => map.files.manifest.credit.as_deref(),
            Contents::Streamed(terrain) => terrain.metadata().credit.as_deref(),
        }
    }

    /// The folder that holds `map.json`, or the file of a packed map, or the address of either without any query.
    /// For a draft, it is the first input.
    pub fn folder(&self) -> &Path {
        match &self.contents {
            Contents::Stored(map) => map.folder(),
            Contents::Streamed(terrain) => &terrain.metadata().location,
        }
    }

    /// Whether it is drawn straight from elevation files, so that its errors and bounds are estimates.
    pub fn is_draft(&self) -> bool {
        matches!(&self.contents, Contents::Streamed(terrain) if !terrain.metadata().accuracy.is_exact())
    }

    /// Metres from west to east and from north to south, without padding.
    pub fn size(&self) -> [f64; 2] {
        self.grid().span().to_array()
    }

    /// The elevations in metres of the lowest and the highest ground. It reads the coarsest mesh of every cell.
    pub fn elevation_range(&self) -> Result<[f64; 2]> {
        Ok(self.terrain()?.metadata().elevations)
    }

    /// The latitudes and longitudes that it spans, or `None` if it has no place.
    pub fn geo_bounds(&self) -> Option<GeoBounds> {
        let [south, west, north, east] = self.place()?.bounds();
        Some(GeoBounds { south, west, north, east })
    }

    /// The ground's elevation in metres at a position, or `None` off the map and in a hole. It is that of the finest
    /// mesh, and may be read from disk.
    pub fn height_at(&self, x: f64, z: f64) -> Result<Option<f64>> {
        self.ground().height_at(DVec2::new(x, z))
    }

    /// The latitude and longitude in degrees at a position, or `None` if the map has no place. On Earth they are WGS 84.
    pub fn lat_lon_at(&self, x: f64, z: f64) -> Option<[f64; 2]> {
        let squares = DVec2::new(x, z) / self.grid().spacing;
        Some(self.place()?.lat_lon(squares)?.into())
    }

    /// The `[x, z]` of a latitude and longitude: the opposite of [`lat_lon_at`](Self::lat_lon_at).
    pub fn position_of(&self, latitude: f64, longitude: f64) -> Option<[f64; 2]> {
        let squares = self.place()?.squares(DVec2::new(latitude, longitude))?;
        Some((squares * self.grid().spacing).into())
    }

    /// Where the sun is at a moment, seen from the middle of the map, as [`Settings::sun`] takes it: degrees clockwise
    /// from the grid's north, and above the horizon. It fails if the map has no place on Earth.
    pub fn sun_at(&self, moment: Moment) -> Result<[f64; 2]> {
        sun_over(self.place(), moment)
    }

    /// The `[x, y, z]` of the ground under a pixel, or `None` if there is only sky or a hole. It needs no device.
    ///
    /// `camera`, `size` and `settings` are those that the picture is drawn with. `pixel` counts from its top left
    /// corner, so the first pixel's centre is `[0.5, 0.5]`. The result is on the finest mesh, and has its true
    /// elevation whatever the exaggeration and the curvature. Level water and objects are seen through.
    pub fn pick(
        &self,
        camera: &Camera,
        size: [u32; 2],
        settings: &Settings,
        pixel: [f64; 2],
    ) -> Result<Option<[f64; 3]>> {
        camera.check()?;
        settings.check()?;
        check_size(size.into())?;
        if !DVec2::from(pixel).is_finite() {
            return Err(Error::Invalid(format!("{pixel:?} is not a place in a picture")));
        }

        let hit = pick(self.ground(), &View::new(*camera, size.into()), settings, pixel.into())?;
        Ok(hit.map(Into::into))
    }

    /// An orthographic camera that looks straight down, with the grid's north at the top. The whole map just fits a
    /// picture of `size` pixels, and is in its middle. [`Camera::footprint`] says what the picture covers.
    pub fn top_down_camera(&self, size: [u32; 2], settings: &Settings) -> Result<Camera> {
        settings.check()?;
        let camera = framing::top_down(&settings.space().apply(self.terrain()?.metadata()), size.into());
        camera.check()?;
        Ok(camera)
    }

    /// What a renderer draws it from.
    pub(crate) fn terrain(&self) -> Result<Arc<dyn Terrain>> {
        match &self.contents {
            Contents::Stored(map) => Baked::open(map),
            Contents::Streamed(terrain) => Ok(Arc::clone(terrain)),
        }
    }

    fn stored(map: StoredMap) -> Self {
        Self { contents: Contents::Stored(map) }
    }

    fn streamed(terrain: Arc<dyn Terrain>) -> Self {
        Self { contents: Contents::Streamed(Arc::new(AssertUnwindSafe(terrain))) }
    }

    fn grid(&self) -> &Grid {
        match &self.contents {
            Contents::Stored(map) => &map.files.grid,
            Contents::Streamed(terrain) => terrain.grid(),
        }
    }

    fn place(&self) -> Option<&Place> {
        match &self.contents {
            Contents::Stored(map) => map.files.place.as_ref(),
            Contents::Streamed(terrain) => terrain.metadata().place.as_ref(),
        }
    }

    fn ground(&self) -> &Ground {
        match &self.contents {
            Contents::Stored(map) => &map.ground,
            Contents::Streamed(terrain) => terrain.ground(),
        }
    }
}

impl Settings {
    /// The defaults: a tolerance of 2 pixels, every effect, and the map's own fog, sun and water.
    pub fn for_map(map: &Map) -> Self {
        match &map.contents {
            Contents::Stored(map) => Self::for_environment(&map.files.manifest.environment()),
            Contents::Streamed(terrain) => Self::for_terrain(terrain.metadata()),
        }
    }
}

/// The ground under a pixel, in map space.
pub(crate) fn pick(ground: &Ground, view: &View, settings: &Settings, pixel: DVec2) -> Result<Option<DVec3>> {
    ground.cast(view.curved(settings.earth_curvature()).sightline(pixel, settings.space()))
}

fn origin_of(inputs: &[impl AsRef<Path>], options: &BakeOptions) -> Result<Origin> {
    let paths: Vec<_> = inputs.iter().map(|input| input.as_ref().to_owned()).collect();
    Origin::of_inputs(&paths, options.clone())
}

//! Colour images draped over the terrain.
//!
//! Texels lie on a lattice that starts at the map's corner, with `per_square` of them across a grid square. Each is
//! resampled from the first image that has a colour there, after a contrast stretch, and is in linear light.

mod photo;
mod stretch;
mod target;

pub use target::{DrapeTarget, MOST_TEXELS_PER_SQUARE};

use super::context::{Context, rounded};
use super::decode::{StoredColor, container};
use super::georef::{Mapping, probes};
use super::raster::resample::{BLOCK, resample};
use super::raster::strided::AFFORDABLE_COST;
use super::raster::{MaybeVoid, Rect, Window};
use super::tiles::recognise;
use crate::options::BakeOptions;
use crate::support::color::SRGB;
use crate::support::error::{Error, Result};
use glam::{DAffine2, DVec2, IVec2, Vec3A};
use photo::Photo;
use std::path::{Path, PathBuf};
use stretch::{Stretch, linear_color};

/// The linear colour of ground that no image covers.
pub const BARE: Vec3A = Vec3A::new(0.2, 0.19, 0.17);
/// A density is multiplied by this before it is rounded up, so that an error of rounding does not double a texture.
pub const DENSITY_SLACK: f64 = 1.0 - 1e-4;

/// Pixels along the side of the largest part of an image that is decoded at once.
const MOST_WINDOW_SIDE: f64 = 2048.0;
/// A texel is square, so a long thin pixel needs many. Beyond this many across the mean pixel, detail is given up.
const MOST_TEXELS_ACROSS: f64 = 4.0;
/// The most times that the lattice is doubled to average an image that is finer than it.
const MOST_SUPERSAMPLING: f64 = 2.0;
/// The windows of pixels that make a histogram, among all the images, and the fewest from each.
const HISTOGRAM_WINDOWS: usize = 300;
const LEAST_WINDOWS_EACH: usize = 16;
/// The most images whose coarse copies make a histogram.
const HISTOGRAM_COPIES: usize = 4;
/// Imagery with no sRGB level above this is nearly black.
const NEARLY_BLACK: u8 = 24;

/// Where the pixels come from that a contrast stretch is fitted to.
#[derive(Clone, Copy)]
pub enum HistogramSource {
    /// Small windows of every image, at full resolution.
    Windows,
    /// Coarse copies of a few images, which are quick to read whatever the images' size.
    CoarseCopies,
}

pub struct Drape {
    /// Where one has no colour, the next is asked.
    photos: Vec<Photo>,
    stretch: Option<Stretch>,
    /// The texels that a grid square needs across it.
    pub density: f64,
    /// Pixels across one grid square, in the image and the direction that have most.
    pub finest_density: f64,
}

impl Drape {
    /// `options` name at least one image.
    pub fn open(
        options: &BakeOptions,
        ground: DrapeTarget,
        histogram: HistogramSource,
        context: &Context,
    ) -> Result<Self> {
        let inputs = list_inputs(options, context)?;
        let first = &inputs[0].path;
        let photos = open_photos(&inputs, options, ground, context)?;
        warn_of_bare_ground(&photos, ground, first, context);

        let pixels = context.once("colours", |_| sample_pixels(&photos, histogram))?;
        let stretch = match options.color_range {
            Some(range) => Some(Stretch::given(range)),
            None => fit_stretch(&pixels, &photos[0], first, context),
        };
        let is_lit = |&pixel: &StoredColor| linear_color(pixel, stretch).max_element() > SRGB.decode(NEARLY_BLACK);
        if !pixels.is_empty() && !pixels.iter().any(is_lit) {
            context.warn_about(first, "it is nearly black; `color_range` sets the values shown as black and white");
        }

        let mut density = 0.0_f64;
        let mut finest_density = 0.0_f64;
        for photo in &photos {
            let finest = photo.density.max_element();
            let mean = photo.density.element_product().sqrt();
            density = density.max(finest.min(MOST_TEXELS_ACROSS * mean));
            finest_density = finest_density.max(finest);
        }
        Ok(Self { photos, stretch, density, finest_density })
    }

    /// The part of `squares` outside which the ground is bare.
    pub fn covered(&self, squares: Rect) -> Rect {
        let parts = self.photos.iter().map(|photo| squares.intersection(photo.footprint));
        parts.filter(|part| !part.is_empty()).reduce(Rect::union).unwrap_or(Rect::new(squares.min, IVec2::ZERO))
    }

    /// The colours of a `rect` of texels, from the images at full resolution.
    pub fn texels(&self, rect: Rect, per_square: f64) -> Result<Window<Vec3A>> {
        // An image finer than the lattice is averaged rather than skipped over.
        let doublings = (self.density / per_square / 1.01).log2().ceil().clamp(0.0, MOST_SUPERSAMPLING) as u32;
        let fine_rect = rect.finer(doublings);
        let texel_width = 1.0 / (per_square * f64::from(1 << doublings));
        let photos = self.photos_near(rect, per_square);
        let mut colors = composite(&photos, fine_rect, texel_width, |layer, colors| {
            let most_side = (MOST_WINDOW_SIDE / (layer.photo.density.max_element() * texel_width)) as i32;
            for block in fine_rect.blocks(BLOCK.min(IVec2::splat(most_side.max(1)))) {
                let positions = layer.to_pixels.over(block);
                let part = resample(&*layer.photo.image, |pixel| self.color(pixel), &positions, layer.reach)?;
                colors.fill_voids_from(&part);
            }
            Ok(())
        })?;
        for _ in 0..doublings {
            colors = colors.halved();
        }
        Ok(colors)
    }

    /// Like [`texels`](Self::texels), from overviews. The colours are blurred if they would cost more than `budget`.
    pub fn coarse_texels(&self, rect: Rect, per_square: f64, budget: u64) -> Result<Window<Vec3A>> {
        let photos = self.photos_near(rect, per_square);
        let texel_width = per_square.recip();
        composite(&photos, rect, texel_width, |layer, colors| {
            let pixels = layer.photo.coarse_view(rect, texel_width, budget / photos.len() as u64).pixels;
            let positions = pixels.positions(layer.to_pixels.over(rect), layer.reach);
            colors.fill_voids_from(&resample(&pixels, |pixel| self.color(pixel), &positions, 0.0)?);
            Ok(())
        })
    }

    /// What [`coarse_texels`](Self::coarse_texels) costs with no blurring, for a typical tile of `side` texels.
    pub fn tile_cost(&self, side: i32, per_square: f64) -> u64 {
        let corner = (self.photos[0].typical_place() * per_square).as_ivec2() / side * side;
        let tile = Rect::new(corner, IVec2::splat(side));
        let photos = self.photos_near(tile, per_square);
        photos.iter().map(|photo| photo.coarse_view(tile, per_square.recip(), u64::MAX).cost).sum()
    }

    #[inline]
    fn color(&self, pixel: StoredColor) -> Vec3A {
        linear_color(pixel, self.stretch)
    }

    /// The photos that may show on a `rect` of texels.
    fn photos_near(&self, rect: Rect, per_square: f64) -> Vec<&Photo> {
        let square_of = |texel: IVec2| (texel.as_dvec2() / per_square).as_ivec2();
        let squares = Rect { min: square_of(rect.min), end: square_of(rect.end) + 1 };
        self.photos.iter().filter(|photo| photo.footprint.overlaps(squares)).collect()
    }
}

/// One image, or one set of tiles.
struct ColorInput {
    path: PathBuf,
    is_tiles: bool,
}

/// The images that the options name, and those in any folders and archives among them.
fn list_inputs(options: &BakeOptions, context: &Context) -> Result<Vec<ColorInput>> {
    let mut inputs = Vec::new();
    for path in options.colors() {
        if recognise::is_imagery(path)? {
            inputs.push(ColorInput { path: path.to_owned(), is_tiles: true });
        } else {
            let files = container::expand(&[path], container::COLORS, context)?;
            inputs.extend(files.into_iter().map(|path| ColorInput { path, is_tiles: false }));
        }
    }
    Ok(inputs)
}

/// Opens the images that overlap the terrain. There must be at least one.
fn open_photos(
    inputs: &[ColorInput],
    options: &BakeOptions,
    ground: DrapeTarget,
    context: &Context,
) -> Result<Vec<Photo>> {
    const APART: &str = "by its georeferencing it does not overlap the terrain";
    let mut photos = Vec::new();
    for ColorInput { path, is_tiles } in inputs {
        let open = if *is_tiles { Photo::of_tiles } else { Photo::open };
        let Some(photo) = open(path, options, ground, context)? else {
            context.warn_about(path, APART);
            continue;
        };
        if inputs.len() > 1 && !photo.is_georeferenced {
            return Err(Error::file(path, "several images join only if they and the heights are georeferenced"));
        }
        photos.push(photo);
    }
    if photos.is_empty() {
        return Err(Error::file(&inputs[0].path, APART));
    }
    Ok(photos)
}

fn warn_of_bare_ground(photos: &[Photo], ground: DrapeTarget, first: &Path, context: &Context) {
    let probes: Vec<_> = probes(ground.size).collect();
    let covered = probes.iter().filter(|&&probe| photos.iter().any(|photo| photo.covers(probe))).count();
    // An image that lies between the probes still covers something.
    let per_cent = 100.0 * covered.max(1) as f64 / probes.len() as f64;
    if per_cent < 99.0 {
        context.warn_about(first, format_args!("it covers {}% of the terrain; the rest is grey", rounded(per_cent, 2)));
    }
}

/// Pixels from all over the terrain, for a histogram.
fn sample_pixels(photos: &[Photo], source: HistogramSource) -> Result<Vec<StoredColor>> {
    // Tiles are ready to show, and a sample from all over them would cost a request for each window.
    let photos: Vec<_> = photos.iter().filter(|photo| !photo.is_tiles).collect();
    let mut pixels = Vec::new();
    match source {
        _ if photos.is_empty() => {}
        HistogramSource::Windows => {
            let windows_each = (HISTOGRAM_WINDOWS / photos.len()).max(LEAST_WINDOWS_EACH);
            for photo in &photos {
                photo.sample_windows(windows_each, &mut pixels)?;
            }
        }
        HistogramSource::CoarseCopies => {
            let chosen = photos.iter().step_by(photos.len().div_ceil(HISTOGRAM_COPIES));
            let budget = AFFORDABLE_COST / chosen.len() as u64;
            for photo in chosen {
                photo.sample_coarsely(budget, &mut pixels)?;
            }
        }
    }
    Ok(pixels)
}

/// Fits a stretch, and warns of it if it changes how the image looks.
fn fit_stretch(pixels: &[StoredColor], photo: &Photo, path: &Path, context: &Context) -> Option<Stretch> {
    let stretch = Stretch::fit(pixels, photo.is_georeferenced)?;
    if !stretch.is_whole_range() {
        context.warn_about(path, format_args!("it is not 8-bit, so {stretch}; `color_range` says otherwise"));
    }
    Some(stretch)
}

/// One photo's turn at filling some texels.
struct PhotoLayer<'a> {
    photo: &'a Photo,
    /// From texels to the photo's pixels.
    to_pixels: Mapping,
    /// The pixels by which it may reach beyond its outer ones.
    reach: f64,
}

/// Fills a `rect` of texels, each `texel_width` grid squares wide, from one photo after another until none is void.
/// `paint` gives a layer's colours to the texels that are still void. Any that are left become [`BARE`].
fn composite(
    photos: &[&Photo],
    rect: Rect,
    texel_width: f64,
    paint: impl Fn(&PhotoLayer, &mut Window<Vec3A>) -> Result<()>,
) -> Result<Window<Vec3A>> {
    let texel_centre = DVec2::splat(texel_width / 2.0);
    let to_squares = DAffine2::from_scale_angle_translation(DVec2::splat(texel_width), 0.0, texel_centre);
    let mut colors = Window::filled(rect, Vec3A::VOID);
    // An image's edge is stretched only where no other image has pixels, so several images take two rounds.
    let rounds: &[bool] = if photos.len() > 1 { &[false, true] } else { &[true] };
    'rounds: for &stretches_edges in rounds {
        for &photo in photos {
            if !colors.has_voids() {
                break 'rounds;
            }
            let reach = if stretches_edges { photo.reach } else { 0.5 };
            paint(&PhotoLayer { photo, to_pixels: photo.mapping.after(to_squares), reach }, &mut colors)?;
        }
    }
    Ok(colors.map_in_place(|color| if color.is_void() { BARE } else { color }))
}

//! Colour images laid over the terrain.

use super::context::{Context, file_name, rounded};
use super::decode::container;
use super::decode::{self, StoredColor, ToColor};
use super::dem::Dem;
use super::georef::{Mapping, probes};
use super::raster::resample::{BLOCK, is_within, resample};
use super::raster::strided::{AFFORDABLE_COST, CoarseCopy, LEAST_STEPS, Strided};
use super::raster::{MaybeVoid, Raster, Rect, Window};
use super::stretch::Stretch;
use crate::options::BakeOptions;
use crate::support::color::SRGB;
use crate::support::error::{Error, Result};
use glam::{DAffine2, DVec2, IVec2, Vec3A};
use std::path::Path;

/// Linear colour of ground that the image does not cover.
pub const BARE: Vec3A = Vec3A::new(0.2, 0.19, 0.17);

/// Pixels along the side of the largest part of the image that is decoded at once.
const WINDOW: f64 = 2048.0;

/// A texel is square, so a long thin pixel needs many. Beyond this many across the mean pixel, detail is given up.
const MOST_TEXELS_ACROSS: f64 = 4.0;

const SAMPLED_PHOTOS: usize = 4;

pub struct Drape {
    /// Where one has no colour, the next is asked.
    photos: Vec<Photo>,
    stretch: Option<Stretch>,
    /// Texels that a grid square needs across it.
    pub density: f64,
    /// Pixels across one grid square, in the image and the direction that have most.
    pub finest_density: f64,
}

struct Photo {
    image: Box<dyn Raster<StoredColor>>,
    /// From the map's samples to the image's pixels.
    mapping: Mapping,
    /// Pixels by which the image's edge is stretched to meet the terrain's.
    reach: f64,
    /// Pixels across one grid square, east and south.
    density: DVec2,
    /// It shows on no grid square outside this.
    footprint: Rect,
    /// Some places on the map that it covers.
    places: Vec<DVec2>,
    is_georeferenced: bool,
}

impl Photo {
    /// None if it does not overlap the terrain.
    fn open(path: &Path, options: &BakeOptions, dem: &Dem, context: &Context) -> Result<Option<Self>> {
        let decoded = decode::open(path, ToColor { bands: options.color_bands }, &BakeOptions::default(), context)?;
        let (image, squares) = (decoded.raster, (dem.heights.size() - 1).as_dvec2());
        let pixels = image.size();
        let (mapping, how) = match (&dem.georef, &decoded.georef) {
            (Some(ground), Some(picture)) => (Mapping::new(ground, picture)?, "placed by its georeferencing"),
            (ground, picture) => {
                if ground.is_none() && picture.is_some() {
                    context
                        .warn_about(path, "it is georeferenced but the heights are not, so it is stretched over them");
                }
                let scale = DAffine2::from_scale(pixels.as_dvec2() / squares);
                (Mapping::affine(DAffine2::from_translation(DVec2::splat(-0.5)) * scale), "stretched over the terrain")
            }
        };
        let reach = 1.0 + 0.01 * f64::from(pixels.min_element());
        let mut places: Vec<_> = probes(dem.heights.size()).collect();
        let mut footprint = dem.heights.bounds();
        // A small image can lie between the probes.
        if let (Some(ground), Some(picture)) = (&dem.georef, &decoded.georef) {
            let to_ground = Mapping::new(picture, ground)?;
            let middle = to_ground.at(pixels.as_dvec2() / 2.0);
            places.extend(Some(middle).filter(|&middle| is_within(middle, ground.size, 0.0)));
            // The rim of an image that is not small can wrap around a pole or the date line.
            let rim = to_ground.bounds(DVec2::splat(-2.0 * reach), pixels.as_dvec2() + 2.0 * reach);
            let holds = |[low, high]: &[DVec2; 2], place: DVec2| place.clamp(*low, *high) == place;
            let is_shown = |place: &&DVec2| is_within(mapping.at(**place), pixels, reach);
            if let Some(rim) = rim.filter(|rim| places.iter().filter(is_shown).all(|&place| holds(rim, place))) {
                let [min, end] = rim.map(|corner| corner.clamp(DVec2::ZERO, squares).as_ivec2());
                footprint = Rect { min, end }.grown(2);
            }
        }
        places.retain(|&place| is_within(mapping.at(place), pixels, reach));
        let Some(&inside) = places.get(places.len() / 2) else { return Ok(None) };
        let density = DVec2::AXES.map(|step| mapping.at(inside + step).distance(mapping.at(inside))).into();
        context.note(format_args!("colour from {}: {} by {} pixels, {how}", file_name(path), pixels.x, pixels.y));
        let is_georeferenced = dem.georef.is_some() && decoded.georef.is_some();
        Ok(Some(Self { image, mapping, reach, density, footprint, places, is_georeferenced }))
    }

    /// Adds pixels from all over the terrain, by reading little.
    fn sample_coarsely(&self, effort: u64, pixels: &mut Vec<StoredColor>) -> Result<()> {
        let copy = CoarseCopy::of(&*self.image, LEAST_STEPS, effort)?;
        pixels.extend(
            self.places.iter().map(|&place| copy.samples.nearest(self.mapping.at(place).as_ivec2() >> copy.shift)),
        );
        Ok(())
    }

    /// It as coarse as suits texels that are `texel` grid squares wide, or else coarse enough to give `rect` of
    /// them within `effort`; and the effort that they then take.
    fn strided(&self, rect: Rect, texel: f64, effort: u64) -> (Strided<'_, StoredColor>, u64) {
        let mut strided = Strided::for_distance(&*self.image, texel * self.density.max_element());
        let window = self.mapping.bounds(rect.min.as_dvec2() * texel, rect.end.as_dvec2() * texel);
        loop {
            // The middle of each block of pixels, which is where an overview has its own.
            strided.first = strided.step as i32 / 2;
            let needed = window.map_or(0, |window| strided.cost_between(window));
            if needed <= effort || strided.step as i32 >= self.image.size().max_element() {
                return (strided, needed);
            }
            strided.step *= 2;
        }
    }

    /// Adds small windows of pixels from all over the terrain.
    fn sample(&self, windows: usize, pixels: &mut Vec<StoredColor>) -> Result<()> {
        // An odd stride does not keep to the same columns of probes.
        for &place in self.places.iter().step_by((self.places.len() / windows) | 1) {
            let pixel = self.mapping.at(place).as_ivec2().clamp(IVec2::ZERO, self.image.size() - 1);
            pixels.extend(
                self.image.read(Rect::new(pixel, IVec2::ONE).grown(4).intersection(self.image.bounds()))?.values,
            );
        }
        Ok(())
    }
}

impl Drape {
    /// `options` name at least one image.
    pub fn open(options: &BakeOptions, dem: &Dem, context: &Context) -> Result<Self> {
        const APART: &str = "by its georeferencing it does not overlap the terrain";
        let paths = container::expand(&options.colors().collect::<Vec<_>>(), container::COLORS, context)?;
        let (mut photos, first) = (Vec::new(), &paths[0]);
        for path in &paths {
            match Photo::open(path, options, dem, context)? {
                Some(photo) if paths.len() > 1 && !photo.is_georeferenced => {
                    return Err(Error::file(
                        path,
                        "several images join only if they and the heights are georeferenced",
                    ));
                }
                Some(photo) => photos.push(photo),
                None => context.warn_about(path, APART),
            }
        }
        if photos.is_empty() {
            return Err(Error::file(first, APART));
        }
        let is_covered =
            |place| photos.iter().any(|photo| is_within(photo.mapping.at(place), photo.image.size(), photo.reach));
        let covered: Vec<_> = probes(dem.heights.size()).map(is_covered).collect();
        let share = 100.0 * covered.iter().filter(|&&is| is).count().max(1) as f64 / covered.len() as f64;
        if share < 99.0 {
            context
                .warn_about(first, format_args!("it covers {}% of the terrain; the rest is grey", rounded(share, 2)));
        }
        let pixels = context.once("colours", |context| {
            let mut pixels = Vec::new();
            if context.policy().use_overviews {
                let some = photos.iter().step_by(photos.len().div_ceil(SAMPLED_PHOTOS));
                some.clone()
                    .try_for_each(|photo| photo.sample_coarsely(AFFORDABLE_COST / some.len() as u64, &mut pixels))?;
            } else {
                photos.iter().try_for_each(|photo| photo.sample((300 / photos.len()).max(16), &mut pixels))?;
            }
            Ok(pixels)
        })?;
        let fitted = Stretch::fit(&pixels, photos[0].is_georeferenced).filter(|_| options.color_range.is_none());
        if let Some(stretch) = fitted.filter(|stretch| !stretch.is_whole_range()) {
            context.warn_about(first, format_args!("it is not 8-bit, so {stretch}; `color_range` says otherwise"));
        }
        let stretch = options.color_range.map(Stretch::given).or(fitted);
        if !pixels.iter().any(|&pixel| Stretch::show(stretch, pixel).max_element() > SRGB.decode(24)) {
            context.warn_about(first, "it is nearly black; `color_range` sets the values shown as black and white");
        }
        let most = |of: fn(DVec2) -> f64| photos.iter().map(|photo| of(photo.density)).fold(0.0, f64::max);
        let density = most(|density| density.max_element().min(MOST_TEXELS_ACROSS * density.element_product().sqrt()));
        Ok(Self { density, finest_density: most(DVec2::max_element), photos, stretch })
    }

    /// The part of `squares` outside which the ground is bare.
    pub fn covered(&self, squares: Rect) -> Rect {
        let parts =
            self.photos.iter().map(|photo| squares.intersection(photo.footprint)).filter(|part| part.area() > 0);
        parts.reduce(Rect::union).unwrap_or(Rect::new(squares.min, IVec2::ZERO))
    }

    fn near(&self, rect: Rect, per_square: f64) -> Vec<&Photo> {
        let squares = Rect {
            min: (rect.min.as_dvec2() / per_square).as_ivec2(),
            end: (rect.end.as_dvec2() / per_square).as_ivec2() + 1,
        };
        self.photos.iter().filter(|photo| photo.footprint.intersection(squares).area() > 0).collect()
    }

    /// That of reading [`rough_texels`](Self::rough_texels) in full for a square of `side` texels, where there is imagery.
    pub fn effort(&self, side: i32, per_square: f64) -> u64 {
        let places = &self.photos[0].places;
        let rect = Rect::new((places[places.len() / 2] * per_square).as_ivec2() / side * side, IVec2::splat(side));
        self.near(rect, per_square).iter().map(|photo| photo.strided(rect, per_square.recip(), u64::MAX).1).sum()
    }

    /// Like [`texels`](Self::texels), from overviews. They are blurred if they would take more than `effort`.
    pub fn rough_texels(&self, rect: Rect, per_square: f64, effort: u64) -> Result<Window<Vec3A>> {
        let (near, texel) = (self.near(rect, per_square), per_square.recip());
        blend(&near, rect, texel, |photo, mapping, reach, paste| {
            let strided = photo.strided(rect, texel, effort / near.len() as u64).0;
            paste(resample(
                &strided,
                |pixel| Stretch::show(self.stretch, pixel),
                &strided.positions(mapping.over(rect), reach),
                0.0,
            )?);
            Ok(())
        })
    }

    /// Linear colours of `rect`, on a lattice with `per_square` texels across a grid square.
    pub fn texels(&self, rect: Rect, per_square: f64) -> Result<Window<Vec3A>> {
        // An image finer than the lattice is averaged rather than skipped over.
        let extra = (self.density / per_square / 1.01).log2().ceil().clamp(0.0, 2.0) as u32;
        let (fine, texel) = (rect.finer(extra), 1.0 / (per_square * f64::from(1 << extra)));
        let colours = blend(&self.near(rect, per_square), fine, texel, |photo, mapping, reach, paste| {
            let side = (WINDOW / (photo.density.max_element() * texel)) as i32;
            fine.blocks(BLOCK.min(IVec2::splat(side.max(1)))).into_iter().try_for_each(|block| {
                resample(&*photo.image, |pixel| Stretch::show(self.stretch, pixel), &mapping.over(block), reach)
                    .map(&mut *paste)
            })
        })?;
        Ok((0..extra).fold(colours, |plane, _| plane.halved()))
    }
}

/// Fills `rect`, whose texels are `texel` grid squares wide, from each photo in turn. `read` is given a photo, the
/// mapping from texels to its pixels, how far its edge reaches, and where to put its colours.
fn blend(
    photos: &[&Photo],
    rect: Rect,
    texel: f64,
    read: impl Fn(&Photo, Mapping, f64, &mut dyn FnMut(Window<Vec3A>)) -> Result<()>,
) -> Result<Window<Vec3A>> {
    let to_squares = DAffine2::from_scale_angle_translation(DVec2::splat(texel), 0.0, DVec2::splat(texel / 2.0));
    let mut colours = Window::filled(rect, Vec3A::VOID);
    // An image's edge is stretched only where no other has pixels.
    let exact = photos.iter().map(|photo| (photo, 0.5)).filter(|_| photos.len() > 1);
    for (photo, reach) in exact.chain(photos.iter().map(|photo| (photo, photo.reach))) {
        if !colours.values.iter().any(|colour| colour.is_void()) {
            break;
        }
        read(photo, photo.mapping.after(to_squares), reach, &mut |part| {
            colours.merge_rows(&part, |here, there| {
                here.iter_mut().zip(there).filter(|(here, _)| here.is_void()).for_each(|(here, &there)| *here = there);
            });
        })?;
    }
    Ok(colours.map_in_place(|colour| if colour.is_void() { BARE } else { colour }))
}

//! Divides the picture into rectangles by what the sky's shader may find there.
//!
//! Most of a sky has neither the sun nor the sea in it, and so can be drawn by a shader that knows of neither.

use crate::lod::view::{Aabb, View};
use crate::render::interface::CORONA_RADIUS;
use glam::{DVec2, UVec2, Vec3, Vec3A, Vec4, Vec4Swizzles};

/// The most that a region may show. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Sight {
    Air,
    Sun,
    Sea,
}

pub(super) struct Region {
    /// Its first pixel, and the one beyond its last.
    pub pixels: [UVec2; 2],
    pub sight: Sight,
}

/// Regions that cover each pixel once. `sun` is the unit vector toward the sun.
pub(super) fn divide(view: &View, sun: Vec3, has_sea: bool) -> impl Iterator<Item = Region> {
    let sea_top = if has_sea { rows_above_horizon(view) } else { view.size.y };
    let air_end = UVec2::new(view.size.x, sea_top);

    // The disc's edge is blurred over a pixel, which in a tiny picture reaches beyond the corona.
    let radius = CORONA_RADIUS + view.projection.pixel_angle();
    let round_sun = Aabb { low: Vec3A::from(sun) - radius, high: Vec3A::from(sun) + radius };
    // Parallel rays all look at the sun if any does.
    let sun_pixels =
        if view.projection.is_orthographic() { [UVec2::ZERO, air_end] } else { view.pixel_bounds(&round_sun) };
    let [sun_start, sun_end] = sun_pixels.map(|pixel| pixel.min(air_end));
    let [sun_start, sun_end] = if sun_start.cmplt(sun_end).all() { [sun_start, sun_end] } else { [UVec2::ZERO; 2] };

    let air = |pixels| Region { pixels, sight: Sight::Air };
    let regions = [
        air([UVec2::ZERO, air_end.with_y(sun_start.y)]),
        air([sun_start.with_x(0), sun_end.with_x(sun_start.x)]),
        air([sun_start.with_x(sun_end.x), sun_end.with_x(air_end.x)]),
        air([sun_end.with_x(0), air_end]),
        Region { pixels: [sun_start, sun_end], sight: Sight::Sun },
        Region { pixels: [air_end.with_x(0), view.size], sight: Sight::Sea },
    ];
    regions.into_iter().filter(|Region { pixels: [start, end], .. }| start.cmplt(*end).all())
}

/// The rows in which a curved sea may hide some of the map behind its horizon, as their first pixel and the one beyond
/// their last. The sea is `eye_height` metres below the eye, and `map_bounds` are the frame's.
pub(super) fn hidden_by_bulge(view: &View, eye_height: f32, map_bounds: Vec4) -> Option<[UVec2; 2]> {
    if view.projection.is_orthographic() {
        return Some([UVec2::ZERO, view.size]);
    }
    let farthest = f64::from(map_bounds.xy().abs().max(map_bounds.zw().abs()).length());
    if farthest <= view.curvature.horizon_distance(eye_height.into()) {
        return None;
    }
    // A ray that falls more steeply than this is still going deeper when it leaves the map.
    let steepest = 2.0 * view.curvature.drop(farthest * farthest) / farthest;
    let may_hide = |&row: &u32| {
        let [left, right] = [0, view.size.x].map(|x| view.ray(DVec2::new(x.into(), f64::from(row) + 0.5)));
        left.y.min(right.y) < 0.0 && left.y.max(right.y) >= -steepest * left.length().max(right.length())
    };
    let first = (0..view.size.y).find(may_hide)?;
    let last = (0..view.size.y).rfind(may_hide)?;
    Some([UVec2::new(0, first), view.size.with_y(last + 1)])
}

/// How many rows at the top of the picture have no ray that descends.
fn rows_above_horizon(view: &View) -> u32 {
    // A curved sea also rises to meet parallel rays that start beyond its top.
    if view.projection.is_orthographic() {
        return 0;
    }
    // A ray's rise is linear over the picture, so a row's least is at one of its ends.
    let size = view.size.as_dvec2();
    let least_rise = |y| view.ray(DVec2::new(0.0, y)).y.min(view.ray(DVec2::new(size.x, y)).y);
    let at_top = least_rise(0.0);
    let at_bottom = least_rise(size.y);
    if at_top <= 0.0 {
        0
    } else if at_bottom >= 0.0 {
        view.size.y
    } else {
        (size.y * at_top / (at_top - at_bottom)) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lod::camera::Camera;

    const SIZE: UVec2 = UVec2::new(48, 30);

    /// What the ray through a pixel's centre can show.
    fn sight_at(view: &View, pixel: UVec2, sun: Vec3, has_sea: bool) -> Sight {
        let direction = view.ray(pixel.as_dvec2() + 0.5).normalize().as_vec3();
        if has_sea && direction.y < 0.0 {
            Sight::Sea
        } else if direction.distance(sun) < CORONA_RADIUS {
            Sight::Sun
        } else {
            Sight::Air
        }
    }

    #[test]
    fn each_pixel_is_in_one_region_that_can_show_what_is_there() {
        let sun = Vec3::new(0.6, 0.2, -0.5).normalize();
        for turn in 0..240 {
            let angle = f64::from(turn);
            let mut camera = Camera::new([0.0; 3], [angle.cos(), (0.37 * angle).sin(), angle.sin()]);
            camera.fov = 20.0 + f64::from(turn % 8) * 20.0;
            if turn % 3 == 0 {
                camera.up = glam::DVec3::new((0.7 * angle).sin(), (0.7 * angle).cos(), 0.1);
            }
            let view = View::new(camera, SIZE);
            let has_sea = turn % 5 != 0;
            let regions: Vec<_> = divide(&view, sun, has_sea).collect();
            for index in 0..SIZE.element_product() {
                let pixel = UVec2::new(index % SIZE.x, index / SIZE.x);
                let holds =
                    |Region { pixels: [start, end], .. }: &&Region| (pixel.cmpge(*start) & pixel.cmplt(*end)).all();
                let sights: Vec<_> = regions.iter().filter(holds).map(|region| region.sight).collect();
                assert_eq!(sights.len(), 1, "{turn}: {pixel}");
                assert!(sights[0] >= sight_at(&view, pixel, sun, has_sea), "{turn}: {pixel}");
            }
        }
    }

    #[test]
    fn a_level_view_away_from_the_sun_is_half_air_and_half_sea() {
        let view = View::new(Camera::new([0.0; 3], [-1.0, 0.0, 0.0]), SIZE);
        let regions: Vec<_> = divide(&view, Vec3::X, true).map(|region| (region.sight, region.pixels[1].y)).collect();
        assert_eq!(regions, [(Sight::Air, SIZE.y / 2), (Sight::Sea, SIZE.y)]);
    }
}

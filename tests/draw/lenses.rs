//! The Earth's curvature and the orthographic camera, traced back to the ground by formulas of this file's own.

use crate::kit::*;
use glam::{DVec2, DVec3, Vec3Swizzles};
use relievo::{Camera, Map, Settings};

const EARTH_RADIUS: f64 = 6_371_000.0;

/// Metres between the samples of [`sea_and_mountain`], and how many times the kit's own spacing that is.
const WIDE_SPACING: f64 = 1000.0;
const STRETCH: f64 = WIDE_SPACING / SPACING;
/// Canigou is 263 km from a hill above Marseille.
const MARSEILLE: DVec3 = DVec3::new(4000.0, 320.0, 32_000.0);
const CANIGOU: DVec3 = DVec3::new(267_000.0, 2785.0, 32_000.0);

/// A level sea bed, and one cone with a slope of one in four. The bed's finest triangles are tens of kilometres long.
fn sea_and_mountain(bed: f64) -> Land {
    let height = |place: DVec2| (CANIGOU.y - (place * STRETCH).distance(CANIGOU.xz()) / 4.0).max(bed);
    Land::with_options([288, 64], height, |options| options.spacing = Some(WIDE_SPACING))
}

/// A camera with one of the two lenses, over an Earth with some curvature.
#[derive(Clone, Copy)]
struct Optics {
    pose: Pose,
    lens: Lens,
    /// The coefficient of refraction, or `None` for a flat Earth.
    refraction: Option<f64>,
}

#[derive(Clone, Copy)]
enum Lens {
    Perspective { fov: f64 },
    Orthographic { width: f64 },
}

impl Optics {
    fn options(&self) -> String {
        let lens = match self.lens {
            Lens::Perspective { fov } => format!("--fov {fov}"),
            Lens::Orthographic { width } => format!("--ortho {width}"),
        };
        lens + &self.refraction.map_or(String::new(), |k| format!(" --curvature --refraction {k}"))
    }

    fn camera(&self) -> Camera {
        let camera = Camera::new(self.pose.eye.into(), self.pose.look_at.into());
        match self.lens {
            Lens::Perspective { fov } => camera.with_fov(fov),
            Lens::Orthographic { width } => camera.with_orthographic_width(width),
        }
    }

    fn drop_at(&self, point: DVec3) -> DVec3 {
        let squared_distance = (point - self.pose.eye).xz().length_squared();
        DVec3::Y * self.refraction.map_or(0.0, |k| (1.0 - k) * squared_distance / (2.0 * EARTH_RADIUS))
    }

    /// The metres across a pixel that is `range` metres away.
    fn pixel_metres(&self, range: f64) -> f64 {
        match self.lens {
            Lens::Perspective { fov } => 2.0 * (fov.to_radians() / 2.0).tan() * range / WIDTH as f64,
            Lens::Orthographic { width } => width / WIDTH as f64,
        }
    }

    /// The point of the map that is `range` metres along a pixel's ray.
    fn point(&self, pixel: usize, range: f64) -> DVec3 {
        let Pose { eye, look_at } = self.pose;
        let forward = (look_at - self.drop_at(look_at) - eye).normalize();
        let right = forward.cross(DVec3::Y).normalize();
        let from_middle = centre_of(pixel) - DVec2::new(WIDTH as f64, HEIGHT as f64) / 2.0;
        let off_axis = (right * from_middle.x + forward.cross(right) * from_middle.y) * self.pixel_metres(1.0);
        let seen = match self.lens {
            Lens::Perspective { .. } => eye + (forward + off_axis).normalize() * range,
            Lens::Orthographic { .. } => eye + off_axis + forward * range,
        };
        seen + self.drop_at(seen)
    }

    fn shoot(&self, land: &Land, options: &str) -> Shot {
        land.shoot(self.pose, &format!("{} {options}", self.options()))
    }

    /// The point of the map that a pixel shows, if it shows any.
    fn drawn(&self, shot: &Shot, pixel: usize) -> Option<DVec3> {
        shot.is_hit(pixel).then(|| self.point(pixel, shot.ranges[pixel].into()))
    }

    /// Every pixel shows ground within the tolerance, and no sky shows through it.
    /// The map is `stretch` times as wide as `land` knows.
    #[track_caller]
    fn assert_true_to(&self, land: &Land, stretch: f64, shot: &Shot, case: &str) {
        let on_land = |point: DVec3| (point / stretch).with_y(point.y);
        let is_inland = |point: DVec3| land.contains(on_land(point).xz(), SPACING / 2.0);
        let allowed = |range: f64| (2.0 * self.pixel_metres(range)).max(2.0 * FINEST_ERROR);
        let mut checked = 0;
        for pixel in 0..PIXEL_COUNT {
            let Some(point) = self.drawn(shot, pixel).filter(|&point| is_inland(point)) else { continue };
            let ratio = land.error_at(on_land(point)) / allowed(shot.ranges[pixel].into());
            assert!(ratio <= 1.0, "{case}: {point} is {ratio} times too far off");
            checked += 1;
        }
        assert!(checked > PIXEL_COUNT / 10, "{case}: only {checked} pixels show ground");

        // A crack leaves sky under some ground, with more ground on both sides of it.
        for pixel in WIDTH..PIXEL_COUNT - WIDTH {
            let is_between_ground = [1, WIDTH].iter().any(|step| {
                [pixel - step, pixel + step].iter().all(|&beside| self.drawn(shot, beside).is_some_and(is_inland))
            });
            let is_under_ground = self.drawn(shot, pixel - WIDTH).is_some_and(is_inland);
            assert!(
                shot.is_hit(pixel) || !(is_between_ground && is_under_ground),
                "{case}: pixel {pixel} sees through"
            );
        }
    }

    /// Picking finds the point that the finest mesh shows in a pixel.
    #[track_caller]
    fn assert_picks(&self, land: &Land, shot: &Shot, pixels: [usize; 3]) {
        let map = Map::open(land.bench.path("map")).unwrap();
        let mut settings = Settings::for_map(&map);
        settings.curvature = self.refraction.is_some();
        settings.refraction = self.refraction.unwrap_or(0.0);
        for pixel in pixels {
            let picked = map.pick(&self.camera(), [WIDTH as u32, HEIGHT as u32], &settings, centre_of(pixel).into());
            let miss = DVec3::from(picked.unwrap().unwrap()).distance(self.drawn(shot, pixel).unwrap());
            assert!(miss < 0.01 * f64::from(shot.ranges[pixel]), "pixel {pixel} is picked {miss} m off");
        }
    }
}

fn centre_of(pixel: usize) -> DVec2 {
    DVec2::new((pixel % WIDTH) as f64, (pixel / WIDTH) as f64) + 0.5
}

/// The methods, and flat shading, which has shaders of its own.
fn ways_to_draw() -> impl Iterator<Item = String> {
    modes().map(|mode| format!("--mode {mode}")).chain(["--mode bintree --flat".to_owned()])
}

#[test]
fn canigou_shows_from_marseille_only_by_refraction() {
    // The formula hides 3114 m with no refraction, and 2585 m with the usual. A pixel is 14 m high at the mountain.
    let optics = |k| Optics {
        pose: Pose { eye: MARSEILLE, look_at: CANIGOU },
        lens: Lens::Perspective { fov: 1.0 },
        refraction: Some(k),
    };
    let elevations_seen = |land: &Land, k: f64, options: &str| -> Vec<f64> {
        let shot = optics(k).shoot(land, options);
        let points = (0..PIXEL_COUNT).filter_map(|pixel| optics(k).drawn(&shot, pixel));
        points.filter(|point| point.x > 200_000.0).map(|point| point.y).collect()
    };
    let assert_only_the_top_shows = |land: &Land, options: &str| {
        let seen = elevations_seen(land, 0.13, options);
        let lowest = -greatest(seen.iter().map(|elevation| -elevation));
        assert!((2530.0..2600.0).contains(&lowest), "{options}: the mountain shows from {lowest} m");
        assert!(greatest(seen.into_iter()) > 2750.0, "{options}");
    };

    let plain = sea_and_mountain(0.0);
    for mode in modes() {
        assert_only_the_top_shows(&plain, &format!("--effects none --mode {mode}"));
    }
    assert_eq!(elevations_seen(&plain, 0.0, "--effects none").len(), 0);

    // Rays pass over a deep bed, so there it is the water's own surface that hides the mountain.
    let sea = sea_and_mountain(-800.0);
    // With one sample, a pixel's colour and its depth are of the same point.
    let options = "--effects water --water-level 0 --no-fog --no-lighting --msaa 1";
    assert_only_the_top_shows(&sea, options);
    let shot = optics(0.13).shoot(&sea, options);
    let is_mountain = |pixel| optics(0.13).drawn(&shot, pixel).is_some_and(|point| point.x > 200_000.0);
    assert!((0..PIXEL_COUNT).all(|pixel| (shot.pixels[pixel] == GREY) == is_mountain(pixel)));
}

#[test]
fn level_ground_follows_the_curve_within_the_tolerance() {
    let land = sea_and_mountain(0.0);
    // The eye is low over the middle of a long triangle, where that hangs farthest.
    let pose = pose([20_500.0, 30.0, 27_000.0], [23_000.0, 0.0, 27_500.0]);
    let optics = Optics { pose, lens: Lens::Perspective { fov: 4.0 }, refraction: Some(-1.0) };
    for way in ways_to_draw() {
        let shot = optics.shoot(&land, &format!("--effects none {way}"));
        optics.assert_true_to(&land, STRETCH, &shot, &way);
    }
    let shot = optics.shoot(&land, "--effects none --tolerance 0.2");
    optics.assert_picks(&land, &shot, [90 * WIDTH + 5, 130 * WIDTH + 160, 175 * WIDTH + 300]);
}

#[test]
fn an_orthographic_camera_keeps_to_the_tolerance() {
    let land = Land::new([192, 128], mountains);
    // The middle of the map is to one side of the eye, so a skirt's facing cannot be told from where the eye is.
    let pose = pose([900.0, 1500.0, 2400.0], [1100.0, 200.0, 640.0]);
    let optics = Optics { pose, lens: Lens::Orthographic { width: 1500.0 }, refraction: None };
    for way in ways_to_draw() {
        let shot = optics.shoot(&land, &format!("--effects none {way}"));
        optics.assert_true_to(&land, 1.0, &shot, &way);
    }

    let flooded = optics.shoot(&land, "--effects water --water-level 190 --tolerance 0.2");
    // On the rim, the water's one long edge meets the wall's many short ones, and rounding may let a ray between them.
    let toward_eye = pose.eye - pose.look_at;
    let on_level = |point: DVec3| point + toward_eye * (190.0 - point.y).max(0.0) / toward_eye.y;
    let inland = (0..PIXEL_COUNT)
        .filter_map(|pixel| optics.drawn(&flooded, pixel))
        .filter(|&point| land.contains(point.xz(), 1.0) && land.contains(on_level(point).xz(), 1.0));
    assert!((greatest(inland.map(|point| -point.y)) + 190.0).abs() < 0.1);

    let shot = optics.shoot(&land, "--effects none --tolerance 0.2");
    optics.assert_picks(&land, &shot, [80 * WIDTH + 20, 90 * WIDTH + 160, 100 * WIDTH + 250]);
}

#[test]
fn a_top_down_picture_is_the_whole_map_where_its_footprint_says() {
    let land = Land::new([128, 90], mountains);
    land.run("render", "--top-down --effects none --tolerance 0.1 -o plan.png --depth plan.npy", SUCCESS);
    let ranges = read_ranges(&land.bench, "plan.npy");

    let map = Map::open(land.bench.path("map")).unwrap();
    let size = [WIDTH as u32, HEIGHT as u32];
    let camera = map.top_down_camera(size, &Settings::for_map(&map)).unwrap();
    assert_eq!(camera.footprint(size), Some([[-160.0, 0.0], [1440.0, 900.0]]));
    assert_eq!(camera.with_fov(60.0).footprint(size), None);

    for (pixel, range) in ranges.into_iter().enumerate() {
        let place = DVec2::new(-160.0, 0.0) + 5.0 * centre_of(pixel);
        assert_eq!(range.is_finite(), land.contains(place, 0.0), "{place}");
        let point = DVec3::new(place.x, camera.eye()[1] - f64::from(range), place.y);
        assert!(range.is_infinite() || land.error_at(point) < 0.55, "{point}");
    }

    assert_contains(&land.run("render", "--top-down --eye 0,9,0 -o a.png", WRONG_USAGE), "--eye");
    assert_contains(&land.run("render", "--ortho 0 -o a.png", WRONG_USAGE), "--ortho");
    assert_contains(&land.run("render", "--refraction 2 -o a.png", WRONG_USAGE), "-1 to 1");
}

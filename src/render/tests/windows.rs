//! Windows of a larger picture, which must add up to the picture.

use super::*;

#[test]
fn windows_have_the_colours_and_the_depths_of_the_whole_picture() {
    let Rig { mut offscreen, mut settings } = Rig::island();
    settings.curvature = true;
    let perspective = Camera::new([1000.0, 700.0, 9000.0], [4600.0, 200.0, 4600.0]);
    let orthographic = offscreen.default_camera().with_orthographic_width(9000.0);
    let renderer = &mut offscreen.renderer;
    let modes: Vec<_> = renderer.usable_modes().collect();

    for (mode, camera) in modes.into_iter().zip([perspective, orthographic, perspective]) {
        settings.mode = mode;
        let mut draw = |view: View| {
            let shot = Shot::still(view, &settings);
            renderer.settle(&shot).unwrap();
            renderer.capture(&shot, Outputs::ColorAndDepth).unwrap()
        };
        let view = View::new(camera, SIZE);
        let whole = draw(view);
        let size = UVec2::new(70, 50);
        for corner in [UVec2::new(10, 0), UVec2::new(90, 40)] {
            let window = draw(view.window(corner, size));
            let differs = |&index: &u32| {
                let pixel = corner + UVec2::new(index % size.x, index / size.x);
                let in_whole = (pixel.y * SIZE.x + pixel.x) as usize;
                let channels = window.picture.pixels[index as usize].into_iter().zip(whole.picture.pixels[in_whole]);
                let range = window.ranges[index as usize];
                let is_as_far = range == whole.ranges[in_whole] || (range / whole.ranges[in_whole] - 1.0).abs() < 1e-3;
                !is_as_far || channels.map(|(one, other)| one.abs_diff(other)).any(|levels| levels > 2)
            };
            // Rounding may give a pixel on the edge of a triangle to its neighbour.
            let differing = (0..size.element_product()).filter(differs).count();
            assert!(differing <= 7, "{mode}, from {corner}: {differing} pixels differ");
        }
    }
    assert_eq!(offscreen.validation_messages(), 0);
}

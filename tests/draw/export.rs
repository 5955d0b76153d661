//! The texture of an exported mesh is painted on the CPU, and must have the colours that the shaders draw.

use crate::common::{decode_png, ended, word};
use crate::kit::*;
use glam::DVec2;
use serde_json::json;

#[test]
fn an_exported_texture_has_the_colours_that_are_drawn_with_no_light() {
    let land = Land::new([64, 64], mountains);
    land.edit_manifest(json!({ "water-level": 150.0 }));
    // The natural style is exported without its noise, so it is right only on the whole.
    for (style, most_levels) in [("relief", 3.0), ("slope", 6.0), ("natural", 20.0)] {
        ended(&land.bench.run(&format!("export map --style {style} --error 50 -o a.obj")), SUCCESS);
        let png = land.bench.read("a.obj.png");
        let side = (word(&png, 16) as u32).swap_bytes() as usize;
        let texels = decode_png(&png);
        let texel_at = |place: DVec2| {
            let texel = (place / land.size() * side as f64).as_usizevec2().min(glam::USizeVec2::splat(side - 1));
            texels.as_chunks().0[texel.y * side + texel.x]
        };

        // Texels are compared one by one, so the picture must not be filtered more than they are.
        let options = format!("--style {style} --no-lighting --no-fog --effects water --msaa 1 --anisotropy 1");
        let shot = land.shoot(above(320.0, 1200.0, 320.0), &options);
        let mut differences = Vec::new();
        for hit in shot.hits() {
            let place = DVec2::new(hit.point.x, hit.point.z);
            if land.contains(place, SPACING) {
                differences.push(color_difference(hit.color, texel_at(place)));
            }
        }
        differences.sort_by(f64::total_cmp);
        let upper_quartile = differences[3 * differences.len() / 4];
        assert!(upper_quartile <= most_levels, "{style}: {upper_quartile}");
    }
}

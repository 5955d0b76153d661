#version 450
// Ground with no effects: a colour tile, a normal tile, and the formulas of docs/format.md.

#include "light.glsl"
#include "piece.glsl"
#include "space.glsl"

void main() {
    vec3 color = tinted_by_level(texture(first_tile, tile_uvs().xy).rgb);
    if (LIGHTING) {
        // The tile holds east, south and up.
        vec3 stored_normal = 2.0 * texture(second_tile, tile_uvs().zw).xzy - 1.0;
        color *= diffuse_light(drawn_normal(stored_normal), FULLY_VISIBLE);
    }
    finish_ground(color, fragment_position(covered_depth));
}

#version 450
// Ground with no effects, by the formulas of docs/format.md: from a colour tile and a normal tile, or from one tile
// that src/render/cache/lighting.rs has lit already.

#include "light.glsl"
#include "piece.glsl"
#include "space.glsl"

void draw_from_lit_tile() {
    vec4 texel = texture(second_tile, tile_uvs().zw);
    vec3 color = texel.rgb * (2.0 - texel.a);
    if (ENCODED_TILES && ENCODE_SRGB && !FOG && !TINTED) {
        // Nothing is done to the colour, so it need not be decoded only to be encoded again.
        discard_unless_ground();
        result = vec4(color, 1.0);
        return;
    }
    finish_ground(lit_color_tinted_by_level(ENCODED_TILES ? decoded_from_srgb(color) : color), air_path);
}

void draw_from_color_and_normal() {
    vec3 color = tinted_by_level(texture(first_tile, tile_uvs().xy).rgb);
    if (LIGHTING) {
        // The tile holds east, south and up.
        vec3 stored_normal = 2.0 * texture(second_tile, tile_uvs().zw).xzy - 1.0;
        color *= diffuse_light(drawn_normal(stored_normal), FULLY_VISIBLE);
    }
    finish_ground(color, air_path);
}

void main() {
    if (PRELIT) {
        draw_from_lit_tile();
    } else {
        draw_from_color_and_normal();
    }
}

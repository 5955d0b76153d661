// Placing ground vertices, for all three methods.

#include "frame.glsl"

// Matches `render::painter::GroundConstants`.
layout(push_constant) uniform Ground {
    ivec2 cell_offset;
    // These two are the method's own. Chunks keep their morph in the first.
    vec2 own;
    // From grid squares to the colour tile in xy, and to the normal tile in zw.
    vec4 uv_scale;
    vec4 uv_offset;
} ground;

// `place` is in grid squares from the cell's corner. The sum with the offset is exact for whole
// numbers, so a vertex that two chunks or two cells share lands on the very same spot.
vec3 from_eye(vec2 place, float height) {
    precise vec2 squares = place + vec2(ground.cell_offset);
    precise vec3 position = vec3(squares.x, height, squares.y) * frame.grid_scale + frame.grid_origin;
    return position;
}

vec4 project(vec3 position) {
    precise vec4 projected = frame.projection * vec4(position, 1.0);
    if (SNAPPED) {
        precise vec2 snapped = roundEven(projected.xy / projected.w * frame.subpixels.xy) * frame.subpixels.zw * projected.w;
        // What is behind the eye or far off the picture is clipped, and has no place to round.
        return all(lessThan(abs(projected.xy), vec2(4.0 * projected.w))) ? vec4(snapped, projected.zw) : projected;
    }
    return projected;
}

vec4 tile_uvs(vec2 place) {
    return place.xyxy * ground.uv_scale + ground.uv_offset;
}

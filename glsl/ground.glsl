// Places the ground's vertices, for all three methods.
//
// A *place* is a point on the map in grid squares, east and south of `ground.cell_offset`. Meshes meet with no cracks
// only if a shared vertex gets the same bits from each, so the arithmetic that places one is `precise`.

#ifndef GROUND_GLSL
#define GROUND_GLSL

#include "air.glsl"
#include "cliffs.glsl"
#include "frame.glsl"
#include "projection.glsl"

#ifdef INDEXED
#include "piece_records.glsl"

// A stage that has no instances defines this before it includes the file.
#ifndef PIECE_NUMBER
#define PIECE_NUMBER gl_InstanceIndex
#endif
layout(location = 6) flat out int piece_number;
GroundConstants ground = piece_records[PIECE_NUMBER].ground;
#else
layout(push_constant) uniform GroundBlock {
    GroundConstants ground;
};
#endif

// Neighbours with no skirt between them may be drawn by different pipelines.
invariant gl_Position;

// The texture coordinates in the piece's first tile (xy) and its second (zw), at the pixel's centre.
layout(location = 0) out vec4 uvs;
// The same coordinates, and the depth, at a point of the pixel that the triangle covers.
layout(location = 4) centroid out vec4 covered_uvs;
layout(location = 5) centroid out float covered_depth;
// What `air_path_to` and `cliff_point_at` give.
layout(location = 7) centroid out vec4 air_path;
layout(location = 8) out vec4 cliff_point;

// Vertices are snapped only within this many half-widths of the picture's centre.
const float SNAPPING_REACH = 4.0;

// The position of a place at a height in height units. The sum with the offset is exact for whole numbers, so a
// vertex that two chunks or two cells share lands on the very same spot.
vec3 position_of(vec2 place, float height) {
    precise vec2 squares = place + vec2(ground.cell_offset);
    precise vec3 position = vec3(squares.x, height, squares.y) * frame.grid_scale + frame.grid_origin;
    return position;
}

// Rounds a vertex to the rasteriser's grid. Some rasterisers find coverage from rounded vertices but interpolate
// between unrounded ones, which can put a pixel far outside a triangle that is seen edge-on.
vec4 snapped_to_subpixels(vec4 clip_position) {
    precise vec2 subpixel = roundEven(clip_position.xy / clip_position.w * frame.subpixels.xy);
    precise vec2 snapped = subpixel * frame.subpixels.zw * clip_position.w;
    // What is behind the eye or far off the picture is clipped, and has no place to round.
    bool is_near_picture = all(lessThan(abs(clip_position.xy), vec2(SNAPPING_REACH * clip_position.w)));
    return is_near_picture ? vec4(snapped, clip_position.zw) : clip_position;
}

// Writes all the outputs of a vertex. `position` is what `position_of` gave for `place`.
void write_vertex(vec2 place, vec3 position) {
    vec4 clip_position = to_clip_space_precisely(position);
    if (SNAPPED) {
        clip_position = snapped_to_subpixels(clip_position);
    }
    gl_Position = clip_position;
    covered_depth = depth_of(clip_position);

    // The difference is exact, so a tile of a few centimetres is as steady as any.
    precise vec4 from_tile_corners = place.xyxy - ground.uv_corner;
    uvs = from_tile_corners * ground.uv_scale + ground.uv_margin;
    covered_uvs = uvs;
#ifdef INDEXED
    piece_number = PIECE_NUMBER;
#endif

    if (FOG) {
        air_path = air_path_to(position);
    }
    if (CLIFFS) {
        cliff_point = cliff_point_at(position);
    }
}

#endif

#version 450
// The surface of level water over the whole map, as a strip of four corners. Only its depth is drawn.

#include "frame.glsl"
#include "projection.glsl"

void main() {
    bvec2 is_east_and_south = bvec2(gl_VertexIndex & 1, gl_VertexIndex & 2);
    vec2 corner = mix(frame.map_bounds.xy, frame.map_bounds.zw, is_east_and_south);
    gl_Position = to_clip_space(vec3(corner.x, frame.water_height, corner.y));
}

#version 450
#include "frame.glsl"

// The level water's surface over the map, as a strip of four corners. Only its depth is drawn.
void main() {
    vec2 corner = mix(frame.map_bounds.xy, frame.map_bounds.zw, bvec2(gl_VertexIndex & 1, gl_VertexIndex & 2));
    gl_Position = frame.projection * vec4(corner.x, frame.water_height, corner.y, 1.0);
}

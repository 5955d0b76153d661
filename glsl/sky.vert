#version 450
// Covers the whole picture, infinitely far away, and gives each pixel its ray.

#include "projection.glsl"
#include "screen_triangle.glsl"

// The ray (xyz), and the frame's `haze_band` (w). Some devices read an input faster than a uniform.
layout(location = 0) out vec4 ray_and_haze_band;

void main() {
    gl_Position = screen_triangle_corner(FARTHEST_DEPTH);
    ray_and_haze_band = vec4(ray_through_clip_space(gl_Position.xy), frame.haze_band);
}

// What every fragment shader begins and ends with: finding its position, and writing its colour.

#ifndef FRAGMENT_GLSL
#define FRAGMENT_GLSL

#include "frame.glsl"
#include "projection.glsl"
#include "srgb.glsl"

layout(location = 0) out vec4 result;

// The position of this fragment. `covered_depth` is the depth at a point of the pixel that the triangle covers.
//
// `gl_FragCoord` costs nothing per triangle, but it is for the pixel's centre, and with several samples that may lie
// far outside a triangle that is seen edge-on.
vec3 fragment_position(float covered_depth) {
    if (MULTISAMPLED) {
        return position_at_depth(gl_FragCoord.xy, covered_depth);
    }
    return position_at_frag_coord(gl_FragCoord);
}

// The derivatives of `fragment_position`. Like any others, they must be taken outside a branch that differs from pixel
// to pixel.
//
// `dFdx` of the position itself is wrong along a triangle's edges, where the covered points are not a pixel apart. The
// nearness is taken at the pixels' centres, and is linear over the picture, so its differences are exact.
PixelSteps fragment_steps(float covered_depth) {
    float depth = MULTISAMPLED ? covered_depth : depth_at_frag_coord(gl_FragCoord);
    float nearness = nearness_at_frag_coord(gl_FragCoord);
    return pixel_steps_at(fragment_position(covered_depth), depth, vec2(dFdx(nearness), dFdy(nearness)));
}

// `color` is linear RGB.
void write_result(vec3 color, float alpha) {
    if (ENCODE_SRGB) {
        color = encoded_as_srgb(color);
    }
    result = vec4(color, alpha);
}

#endif

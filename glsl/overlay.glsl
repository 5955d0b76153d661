// What the overlays' shaders share. Each has the frame's uniforms, one image and one list in set 0.

#ifndef OVERLAY_GLSL
#define OVERLAY_GLSL

#include "frame.glsl"
#include "srgb.glsl"

layout(push_constant) uniform OverlayBlock {
    OverlayConstants overlay;
};

// What `drape.frag` gives in place of the pixels by which a point is hidden, if its ground is out of the picture.
const float OUT_OF_PICTURE = -1.0;

// The point of the picture, from its top left corner, where a point of clip space falls.
vec2 pixel_of(vec4 clip_position) {
    return (0.5 * clip_position.xy / clip_position.w + 0.5) * overlay.size;
}

// The vertex that falls on a point of the picture.
vec4 vertex_at(vec2 pixel) {
    return vec4(2.0 * pixel / overlay.size - 1.0, 0.0, 1.0);
}

// A linear colour as the target takes it.
vec3 for_target(vec3 color) {
    return ENCODE_SRGB ? encoded_as_srgb(color) : color;
}

#endif

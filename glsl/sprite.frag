#version 450
// A marker or a name, in its halo.

#include "interface.glsl"
#include "srgb.glsl"

// The coverage of the ink, and that of the ink and the halo together.
layout(set = 0, binding = OVERLAY_IMAGE_BINDING) uniform sampler2D atlas;

layout(location = 0) in vec2 uv;
layout(location = 1) flat in vec4 color;
layout(location = 2) flat in float halo_grey;

layout(location = 0) out vec4 result;

void main() {
    vec2 coverage = textureLod(atlas, uv, 0.0).rg;
    // Ink and halo are mixed as they are encoded. Mixed as light, dark text would look thin.
    vec3 encoded = mix(vec3(halo_grey), color.rgb, coverage.r);
    result = vec4(ENCODE_SRGB ? encoded : decoded_from_srgb(encoded), 1.0) * (coverage.g * color.a);
}

#version 450
// Lays a premultiplied picture of the same size and format over this one.

#include "interface.glsl"

layout(set = 0, binding = OVERLAY_IMAGE_BINDING) uniform sampler2D layer;

layout(location = 0) out vec4 result;

void main() {
    result = texelFetch(layer, ivec2(gl_FragCoord.xy), 0);
    // Most of a layer is empty, and this spares the picture's memory there.
    if (result.a == 0.0) {
        discard;
    }
}

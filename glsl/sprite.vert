#version 450
// A corner of a marker or of a name.

#include "overlay.glsl"

layout(location = 0) in vec2 pixel;
layout(location = 1) in vec2 atlas_uv;
// The ink's colour in sRGB, and the opacity of the whole sprite.
layout(location = 2) in vec4 stored_color;

layout(location = 0) out vec2 uv;
layout(location = 1) flat out vec4 color;
layout(location = 2) flat out float halo_grey;

// The halo is white, unless the ink's luma is above this. It is then this dark.
const float LIGHT_INK = 0.7;
const float DARK_HALO = 0.1;
const vec3 LUMA = vec3(0.2126, 0.7152, 0.0722);

void main() {
    gl_Position = vertex_at(pixel);
    uv = atlas_uv;
    color = stored_color;
    halo_grey = dot(stored_color.rgb, LUMA) > LIGHT_INK ? DARK_HALO : 1.0;
}

#version 450
#include "ground.glsl"

// x, y, z and morph, as stored.
layout(location = 0) in ivec4 vertex;
layout(location = 0) out vec4 uvs;

void main() {
    vec4 stored = vec4(vertex);
    precise float height = stored.y + ground.own.x * stored.w;
    gl_Position = project(from_eye(stored.xz, height));
    uvs = tile_uvs(stored.xz);
}

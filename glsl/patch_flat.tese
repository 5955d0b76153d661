#version 450
#include "patch.glsl"

layout(location = 2) out vec3 position;

void main() {
    position = place_vertex();
}

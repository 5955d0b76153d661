#version 450
#include "instance.glsl"

void main() {
    gl_Position = frame.to_object_shadow * placed_vertex();
}

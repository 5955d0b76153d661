#version 450
// A vertex of an object, as the sun sees it. Only its depth is drawn.

#include "frame.glsl"
#include "instance.glsl"

void main() {
    gl_Position = frame.to_object_shadow * vec4(instance_position(), 1.0);
}

// A model's vertex, and the object that it belongs to.

#include "frame.glsl"

layout(location = 0) in vec3 model_position;
layout(location = 1) in vec3 model_normal;
layout(location = 2) in vec2 model_uv;
layout(location = 3) in mat3 axes;
layout(location = 6) in vec3 origin;
layout(location = 7) in vec3 wire_color;

vec4 placed_vertex() {
    return vec4(origin + axes * model_position, 1.0);
}

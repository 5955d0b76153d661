// Where a model's vertex is, in the object that it belongs to.

#include "frame.glsl"

layout(location = 0) in vec3 model_position;
layout(location = 3) in mat3 axes;
layout(location = 6) in vec3 origin;

vec4 placed_vertex() {
    return vec4(origin + axes * model_position, 1.0);
}

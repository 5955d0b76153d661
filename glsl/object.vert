#version 450
// A vertex of an object, as the camera sees it.

#include "instance.glsl"
#include "projection.glsl"

layout(location = 1) in vec3 model_normal;
layout(location = 2) in vec2 model_uv;
layout(location = 7) in vec3 wire_color;

layout(location = 0) out vec3 normal;
layout(location = 1) out vec2 uv;
layout(location = 2) flat out vec3 tint;
layout(location = 3) centroid out float covered_depth;

// A normal transforms by the inverse transpose, which is the matrix of cofactors over the determinant. Only the
// determinant's sign is used, since a flattened frame would not survive the division.
vec3 instance_normal() {
    mat3 cofactors = mat3(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
    float handedness = dot(axes[0], cofactors[0]) < 0.0 ? -1.0 : 1.0;
    vec3 direction = cofactors * model_normal * handedness;
    return direction * inversesqrt(max(dot(direction, direction), 1e-30));
}

void main() {
    gl_Position = to_clip_space(instance_position());
    covered_depth = depth_of(gl_Position);
    normal = instance_normal();
    uv = model_uv;
    tint = wire_color;
}

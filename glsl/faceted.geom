#version 450
// Gives each tessellated triangle its own normal, and each vertex the weights of the four materials.

#include "bands.glsl"
#include "frame.glsl"

layout(triangles) in;
layout(triangle_strip, max_vertices = 3) out;

// The outputs of patch_flat.tese.
layout(location = 0) in vec4 corner_uvs[];
layout(location = 1) in float corner_lifts[];
layout(location = 2) in vec3 corner_positions[];
layout(location = 4) centroid in vec4 corner_covered_uvs[];
layout(location = 5) centroid in float corner_depths[];
layout(location = 7) centroid in vec4 corner_air_paths[];
layout(location = 8) in vec4 corner_cliff_points[];

// Neighbours with no skirt between them may be drawn by different pipelines.
invariant gl_Position;

// The inputs of faceted.frag.
layout(location = 0) out vec4 uvs;
layout(location = 1) centroid out float lift;
layout(location = 2) flat out vec3 face_normal;
layout(location = 3) centroid out vec4 weights;
layout(location = 4) centroid out vec4 covered_uvs;
layout(location = 5) centroid out float covered_depth;
layout(location = 7) centroid out vec4 air_path;
layout(location = 8) out vec4 cliff_point;
layout(location = 9) centroid out float mesh_height;

// The unit normal on the triangle's upper side. A morph can collapse a triangle, which then counts as level.
vec3 triangle_normal() {
    vec3 normal = cross(corner_positions[1] - corner_positions[0], corner_positions[2] - corner_positions[0]);
    if (dot(normal, normal) > 0.0) {
        return normalize(normal.y < 0.0 ? -normal : normal);
    }
    return UP;
}

void main() {
    vec3 normal = triangle_normal();
    for (int corner = 0; corner < 3; corner++) {
        gl_Position = gl_in[corner].gl_Position;
        uvs = corner_uvs[corner];
        covered_uvs = corner_covered_uvs[corner];
        covered_depth = corner_depths[corner];
        air_path = corner_air_paths[corner];
        cliff_point = corner_cliff_points[corner];
        lift = corner_lifts[corner];
        mesh_height = corner_positions[corner].y;
        face_normal = normal;
        weights = material_weights(corner_positions[corner].y - corner_lifts[corner], normal);
        EmitVertex();
    }
}

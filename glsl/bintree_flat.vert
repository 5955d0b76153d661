#version 450
// A vertex of the bintree's mesh, for faceted.frag. The whole triangle has one normal and one material.

#include "bands.glsl"
#include "bintree.glsl"

// The triangle's normal in xyz, and its mean height in w, in height units.
layout(location = 2) in vec4 face;

layout(location = 1) centroid out float lift;
layout(location = 2) flat out vec3 face_normal;
layout(location = 3) centroid out vec4 weights;
layout(location = 9) centroid out float mesh_height;

void main() {
    lift = place_vertex();
    mesh_height = position_of(vec2(place), height).y + lift;
    face_normal = face.xyz;
    float mean_height = position_of(vec2(0.0), face.w).y;
    weights = band_of(mean_height);
}

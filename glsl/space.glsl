// The transform between map space and drawn space. It is the twin of src/terrain/space.rs, and no other file reads
// the exaggeration.
//
// Map space is the ground as it is. Drawn space is the ground as it is shown, with its elevations exaggerated. The
// shaders' positions are all in drawn space, but stored normals are in map space, and so are the rules that choose
// materials.

#ifndef SPACE_GLSL
#define SPACE_GLSL

#include "frame.glsl"

// The true metres in a difference of drawn heights.
float height_on_map(float drawn_metres) {
    return drawn_metres / scene().exaggeration;
}

// The true gradient, in metres of rise for each metre east and south, of ground that is drawn with this one.
vec2 gradient_on_map(vec2 gradient) {
    return gradient / scene().exaggeration;
}

// A difference of true heights as it is drawn.
float drawn_height(float true_metres) {
    return true_metres * scene().exaggeration;
}

// A true gradient as it is drawn.
vec2 drawn_gradient(vec2 gradient) {
    return gradient * scene().exaggeration;
}

// The direction, not of unit length, of a map-space normal as it is drawn. A normal transforms by the inverse
// transpose, so stretching the ground upward shrinks its Y.
vec3 drawn_normal_direction(vec3 normal) {
    return normal / vec3(1.0, scene().exaggeration, 1.0);
}

// A map-space normal of any length as a unit normal in drawn space.
vec3 drawn_normal(vec3 normal) {
    return normalize(EXAGGERATED ? drawn_normal_direction(normal) : normal);
}

#endif

// The transform between map space and drawn space. It is the twin of src/terrain/space.rs, and no other file reads
// the exaggeration or the curvature.
//
// Map space is the ground as it is. Drawn space is the ground as it is shown, with its elevations exaggerated. The
// shaders' positions are all in drawn space, but stored normals are in map space, and so are the rules that choose
// materials.
//
// Earth's curvature is the last step, and is taken round the eye. A *position* is still flat, so that its height says
// what it would on a map. It is *seen* lower, at `curved(position)`, and only projection.glsl needs to know that.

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

// Where a position is seen. Meshes that share a vertex must lower it by the same bits.
vec3 curved(vec3 position) {
    if (!CURVED) {
        return position;
    }
    precise float height = position.y - frame.curvature * (position.x * position.x + position.z * position.z);
    return vec3(position.x, height, position.z);
}

// The position that is seen at a point: the inverse of `curved`.
vec3 flattened(vec3 seen) {
    return CURVED ? vec3(seen.x, seen.y + frame.curvature * dot(seen.xz, seen.xz), seen.z) : seen;
}

// How a position moves when the point at which it is seen takes a small step.
vec3 flattened_step(vec3 seen, vec3 seen_step) {
    return CURVED ? seen_step + UP * (2.0 * frame.curvature * dot(seen.xz, seen_step.xz)) : seen_step;
}

// A straight line among the points that are seen. Its direction need not be of unit length.
struct Ray {
    vec3 origin;
    vec3 direction;
};

vec3 point_on(Ray ray, float lengths) {
    return ray.origin + lengths * ray.direction;
}

// Where a ray passes through a level surface, in lengths of its direction.
struct Crossing {
    // The other two mean nothing unless this is true.
    bool meets;
    float enters;
    // A curved surface falls away again, so beyond this the ray rises toward its far side.
    float turns;
};

// The surface has the height `level`. The ray's height above it is a quadratic, whose first root is taken in the form
// that loses no digits however slight the curvature is.
Crossing crossing_of_level(Ray ray, float level) {
    float bend = CURVED ? frame.curvature * dot(ray.direction.xz, ray.direction.xz) : 0.0;
    float descent = -flattened_step(ray.origin, ray.direction).y;
    float clearance = flattened(ray.origin).y - level;
    float discriminant = squared(descent) - 4.0 * bend * clearance;
    float mean_descent = max(0.5 * (descent + sqrt(max(discriminant, 0.0))), 1e-9);
    return Crossing(descent > 0.0 && discriminant >= 0.0, clearance / mean_descent, descent / max(2.0 * bend, 1e-20));
}

// The sine of a direction's angle above the horizon, or nearly so where curvature has made the horizon dip.
float rise_above_horizon(vec3 direction) {
    return CURVED ? (direction.y + frame.horizon_dip) / (1.0 + frame.horizon_dip) : direction.y;
}

#endif

// What every shader knows about the frame. Positions are in metres from the eye.

// A pipeline is specialised by these, so an effect that is off is not in its code.
// They match `render::switches`.
layout(constant_id = 0) const bool LIGHTING = false;
layout(constant_id = 1) const bool FOG = false;
layout(constant_id = 2) const bool MATERIALS = false;
layout(constant_id = 3) const bool CLIPPED = false;
layout(constant_id = 4) const bool TINTED = false;
layout(constant_id = 5) const bool ENCODE_SRGB = false;
layout(constant_id = 6) const bool SKY = false;
layout(constant_id = 7) const bool WATER = false;
layout(constant_id = 8) const bool FLOODED = false;
layout(constant_id = 9) const bool SHADOWS = false;
layout(constant_id = 10) const bool NEAR_SHADOWS = false;
layout(constant_id = 11) const bool OBJECT_SHADOWS = false;
layout(constant_id = 12) const bool DETAIL = false;
layout(constant_id = 13) const bool TRANSPARENT = false;
layout(constant_id = 14) const bool FOLDED = false;
layout(constant_id = 15) const bool SNAPPED = false;

// What stays the same until the sun or the fog is changed. Matches `render::uniforms::Steady`.
struct Steady {
    vec3 sun;       float water_clarity;
    vec3 sunlight;  float band_width;
    vec3 ambient;   float height_unit;
    vec3 fog_color; float fog_density;
    vec3 zenith;    float square;
    vec3 glow;
};

// Matches `render::uniforms::Uniforms`, which explains the fields.
layout(set = 0, binding = 0) uniform Frame {
    mat4 projection;
    mat4 to_object_shadow;
    vec3 ray_per_x;   float time;
    vec3 ray_per_y;   float pixel_angle;
    vec3 ray_origin;  float detail_distance;
    vec3 grid_scale;  float water_height;
    vec3 grid_origin; float haze_band;
    vec3 bands;       float object_shadow_texel;
    vec3 background;  float eye_elevation;
    vec4 subpixels;
    vec4 map_bounds;
    vec4 to_far_shadow;
    vec4 to_near_shadow;
    vec4 pattern_origins[4];
    Steady steady;
} frame;

// The same numbers as specialisation constants, for a device on which uniforms are dear.
#define FOUR_CONSTANTS(n) \
    layout(constant_id = 32 + 4 * n) const float X##n = 0.0; layout(constant_id = 33 + 4 * n) const float Y##n = 0.0; \
    layout(constant_id = 34 + 4 * n) const float Z##n = 0.0; layout(constant_id = 35 + 4 * n) const float W##n = 0.0;
FOUR_CONSTANTS(0) FOUR_CONSTANTS(1) FOUR_CONSTANTS(2) FOUR_CONSTANTS(3) FOUR_CONSTANTS(4) FOUR_CONSTANTS(5)

Steady steady() {
    if (FOLDED) {
        return Steady(vec3(X0, Y0, Z0), W0, vec3(X1, Y1, Z1), W1, vec3(X2, Y2, Z2), W2,
                      vec3(X3, Y3, Z3), W3, vec3(X4, Y4, Z4), W4, vec3(X5, Y5, Z5));
    }
    return frame.steady;
}

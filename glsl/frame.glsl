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

// Matches `render::uniforms::Uniforms`, which explains the fields.
layout(set = 0, binding = 0) uniform Frame {
    mat4 projection;
    mat4 to_object_shadow;
    vec3 ray_per_x;   float time;
    vec3 ray_per_y;   float pixel_angle;
    vec3 ray_origin;  float fog_density;
    vec3 grid_scale;  float water_height;
    vec3 grid_origin; float water_clarity;
    vec3 sun;         float detail_distance;
    vec3 sunlight;    float haze_band;
    vec3 ambient;     float object_shadow_texel;
    vec3 fog_color;   float eye_elevation;
    vec4 zenith;
    vec4 glow;
    vec4 background;
    vec4 bands;
    vec4 map_bounds;
    vec4 to_far_shadow;
    vec4 to_near_shadow;
    vec4 pattern_scales[4];
} frame;

// The renderer's own repeating textures. Needs fragment.glsl.

layout(set = 0, binding = 1) uniform sampler2DArray patterns;

// Layers, as `render::patterns` makes them.
const float RIPPLES = 0.0, GRASS = 1.0, ROCK = 2.0, SNOW = 3.0, CLOUDS = 4.0;
// Scales. Their periods have no common multiple and each is turned a different way, so no grid shows.
const int VAST = 0, LARGE = 1, MEDIUM = 2, FINE = 3;
const float SQUARES_IN_A_PERIOD[4] = float[](1153.0, 139.0, 17.3, 2.31);
const vec2 TURNS[4] = vec2[](vec2(1.0, 0.0), vec2(0.96, 0.28), vec2(0.6, 0.8), vec2(0.8, -0.6));

mat2 turn(int scale) {
    return mat2(TURNS[scale], -TURNS[scale].y, TURNS[scale].x);
}

float periods_per_metre(int scale) {
    return 1.0 / (SQUARES_IN_A_PERIOD[scale] * steady().square);
}

// In periods. The eye's share is worked out in f64 on the CPU, so patterns hold still anywhere.
vec3 pattern_place(vec3 position, int scale) {
    position.xz = turn(scale) * position.xz;
    return position * periods_per_metre(scale) + frame.pattern_origins[scale].xyz;
}

// Each part is from -1 to 1, and 0 on average.
struct Grain {
    float tone;
    float hue;
    // Added to a normal.
    vec3 bump;
};

vec4 pattern(float layer, vec2 uv) {
    return 2.0 * texture(patterns, vec3(uv, layer)) - 1.0;
}

// A pattern projected from above.
Grain level_grain(float layer, vec3 position, int scale, vec2 shift) {
    vec4 texel = pattern(layer, pattern_place(position, scale).xz + shift);
    vec2 bump = texel.zw * turn(scale);
    return Grain(texel.x, texel.y, vec3(bump.x, 0.0, bump.y));
}

// A pattern projected along all three axes and blended by the normal, so that cliffs do not stretch it.
Grain solid_grain(float layer, vec3 position, vec3 normal, int scale, vec2 shift) {
    vec3 place = pattern_place(position, scale) + vec3(shift.x, 0.0, shift.y);
    normal.xz = turn(scale) * normal.xz;
    vec3 weights = normal * normal;
    weights *= weights;
    weights /= weights.x + weights.y + weights.z;
    vec4 x = weights.x * pattern(layer, place.zy);
    vec4 y = weights.y * pattern(layer, place.xz);
    vec4 z = weights.z * pattern(layer, place.xy);
    vec3 bump = vec3(y.z + z.z, x.w + z.w, x.z + y.w);
    bump.xz = bump.xz * turn(scale);
    return Grain(x.x + y.x + z.x, x.y + y.y + z.y, bump);
}

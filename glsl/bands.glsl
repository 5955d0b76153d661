// Which material the ground is. Needs frame.glsl.

// How much of the ground is bare because it is steep.
float steepness(float normal_y) {
    return 1.0 - smoothstep(0.76, 0.89, normal_y);
}

// The shares of water, grass, rock and snow, which sum to 1.
// `jitter`, from -1 to 1, roughens the borders.
vec4 material_weights(float height, vec3 normal, float jitter) {
    float width = steady().band_width;
    // Snow lies lower on slopes that face north.
    float shifted = height + width * (1.6 * jitter - 1.2 * normal.z);
    float land = smoothstep(-0.005 * width, 0.005 * width, height - frame.bands.x);
    float bare = max(smoothstep(-width, width, shifted - frame.bands.y), steepness(normal.y + 0.07 * jitter));
    float snow = smoothstep(-0.3 * width, 0.3 * width, shifted - frame.bands.z);
    snow *= smoothstep(0.70, 0.79, normal.y + 0.1 * jitter);
    return vec4(1.0 - land, land * vec3((1.0 - snow) * vec2(1.0 - bare, bare), snow));
}

// All of the one material whose band holds a height.
vec4 band_of(float height) {
    vec3 above = vec3(greaterThan(vec3(height), frame.bands));
    return vec4(1.0, above) - vec4(above, 0.0);
}

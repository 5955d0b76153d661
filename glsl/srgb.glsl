// The sRGB transfer function, for images whose format does not apply it. Both ways are fits that are within a tenth
// of an 8-bit level of the curve, and need no `pow`.

#ifndef SRGB_GLSL
#define SRGB_GLSL

// Below this linear value, the curve is a straight line of this slope.
const float SRGB_LINEAR_END = 0.0031308;
const float SRGB_LINEAR_SLOPE = 12.92;

vec3 encoded_as_srgb(vec3 linear) {
    vec3 color = clamp(linear, 0.0, 1.0);
    vec3 root = sqrt(color);
    vec3 curve = 0.298109 * sqrt(root) + 0.83375 * root - 0.055315 * color - 0.076904;
    return mix(curve, SRGB_LINEAR_SLOPE * color, lessThan(color, vec3(SRGB_LINEAR_END)));
}

vec3 decoded_from_srgb(vec3 encoded) {
    vec3 square = encoded * encoded;
    vec3 curve = square * (0.560367 + 0.526517 * encoded - 0.116793 * square) + (0.028405 * encoded + 0.001046);
    return mix(curve, encoded * (1.0 / SRGB_LINEAR_SLOPE), lessThan(encoded, vec3(SRGB_LINEAR_END * SRGB_LINEAR_SLOPE)));
}

#endif

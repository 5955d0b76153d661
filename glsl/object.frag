#version 450
// Shades one material of an object's model, with the same light, shadows and fog as the ground.

#include "air.glsl"
#include "fragment.glsl"
#include "light.glsl"
#include "projection.glsl"

// The shadow ceiling: the elevation below which the terrain hides the sun. An object stands above the ground, so the
// ground's own visibility will not do for it.
layout(set = 0, binding = FAR_CEILING_BINDING) uniform sampler2D far_ceiling;
layout(set = 0, binding = NEAR_CEILING_BINDING) uniform sampler2D near_ceiling;

layout(set = 1, binding = 0) uniform sampler2D diffuse_map;
layout(set = 1, binding = 1) uniform sampler2D specular_map;
layout(set = 1, binding = 2) uniform sampler2D emissive_map;
layout(set = 1, binding = 3) uniform sampler2D normal_map;

layout(push_constant) uniform MaterialBlock {
    MaterialConstants material;
};

layout(location = 0) in vec3 normal;
layout(location = 1) in vec2 uv;
// The object's colour in a wireframe.
layout(location = 2) flat in vec3 tint;
layout(location = 3) centroid in float covered_depth;

// The terrain's shadow fades in over this many grid squares below its ceiling.
const float PENUMBRA_SQUARES = 0.1;
// The shadow map is read this many of its texels off the surface, and one toward the sun, so that the surface does
// not shadow itself.
const float NORMAL_OFFSET_TEXELS = 1.5;
// A diffuse map has a hole where its alpha is below this.
const float ALPHA_CUTOFF = 0.5;

// Normalises a vector, but leaves a zero one as it is.
vec3 unit_or_zero(vec3 vector, float least_squared_length) {
    return vector * inversesqrt(max(dot(vector, vector), least_squared_length));
}

// Tilts a normal by the normal map. The tangents come from how the texture lies on the screen, so a model needs none
// of its own, and they hold under any frame.
vec3 mapped_normal(vec3 smooth_normal) {
    PixelSteps steps = fragment_steps(covered_depth);
    // These lie in the surface, at right angles to a step down the screen and to a step across it.
    vec3 across = cross(steps.down, smooth_normal);
    vec3 down = cross(smooth_normal, steps.across);
    float handedness = dot(across, steps.across) < 0.0 ? -1.0 : 1.0;
    vec3 tangent = unit_or_zero(across * dFdx(uv.x) + down * dFdy(uv.x), 1e-36);
    vec3 bitangent = unit_or_zero(across * dFdx(uv.y) + down * dFdy(uv.y), 1e-36);

    vec3 stored = 2.0 * texture(normal_map, uv).xyz - 1.0;
    // Green is up the image, and `uv.y` runs down it.
    vec3 bump = handedness * (stored.x * tangent - stored.y * bitangent);
    return normalize(max(stored.z, 0.01) * smooth_normal + material.bumpiness * bump);
}

// 1 at an elevation above the shadow ceiling, falling to 0 just below it.
float above_ceiling(sampler2D ceiling, vec2 ceiling_uv, float elevation) {
    float ceiling_elevation = interpolate_gathered(gather(ceiling, ceiling_uv), ceiling_uv, textureSize(ceiling, 0));
    return smoothstep(-PENUMBRA_SQUARES, 0.0, (elevation - ceiling_elevation) / scene().grid_spacing);
}

// The share of the sun that the terrain lets through to a position at any height.
float sun_past_terrain(vec3 position) {
    float elevation = frame.eye_elevation + position.y;
    float share = 1.0;
    if (SHADOWS) {
        share = above_ceiling(far_ceiling, shadow_uv(frame.to_far_shadow, position), elevation);
    }
    if (NEAR_SHADOWS) {
        vec2 near_uv = shadow_uv(frame.to_near_shadow, position);
        share = mix(share, above_ceiling(near_ceiling, near_uv, elevation), edge_fade(near_uv));
    }
    return share;
}

vec3 lit(vec3 albedo, vec3 position) {
    vec3 smooth_normal = unit_or_zero(normal, 1e-30);
    vec3 shading_normal = mapped_normal(smooth_normal);

    vec3 off_surface = position + (NORMAL_OFFSET_TEXELS * smooth_normal + scene().sun) * frame.object_shadow_texel;
    float sun_visibility = sun_past_terrain(position) * sun_past_objects(off_surface);

    vec3 highlight = blinn_phong(shading_normal, direction_to_eye(position), material.shininess, sun_visibility);
    vec3 diffuse = albedo * diffuse_light(shading_normal, vec2(sun_visibility, 1.0));
    return diffuse + material.specular * texture(specular_map, uv).rgb * highlight;
}

void main() {
    if (TINTED) {
        write_result(tint, 1.0);
        return;
    }
    vec3 position = fragment_position(covered_depth);
    vec4 painted = texture(diffuse_map, uv);
    vec3 color = material.diffuse * painted.rgb;
    if (LIGHTING) {
        color = lit(color, position);
    }
    color += material.emissive * texture(emissive_map, uv).rgb;
    if (CLIPPED && painted.a < ALPHA_CUTOFF) {
        discard;
    }
    float alpha = TRANSPARENT ? material.opacity * painted.a : 1.0;
    write_result(fogged(color, position), alpha);
}

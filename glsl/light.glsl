// Sunlight, ambient light and shadows.
//
// A *visibility* is a vec2: the share of the sun (x) and the share of the sky (y) that reach a point. The terrain's
// comes from textures that src/lod/sunlight.rs computes, and the objects' from a shadow map.

#ifndef LIGHT_GLSL
#define LIGHT_GLSL

#include "frame.glsl"

// The visibility of the ground: over the whole map, and finer round the eye.
layout(set = 0, binding = FAR_LIGHT_BINDING) uniform sampler2D far_light;
layout(set = 0, binding = NEAR_LIGHT_BINDING) uniform sampler2D near_light;
// The objects' shadow map. A greater depth is nearer the sun.
layout(set = 0, binding = OBJECT_DEPTHS_BINDING) uniform sampler2D object_depths;

const vec2 FULLY_VISIBLE = vec2(1.0);
// A shadow texture fades out between these shares of the way from its centre to its edge.
const float SHADOW_FADE_START = 0.7;
const float SHADOW_FADE_END = 0.8;
// A highlight fades out as the sun sets behind a surface, from a cosine of one over this.
const float HIGHLIGHT_FADE = 8.0;

// Where a position is in one of the terrain's shadow textures. `transform` holds a scale in xy and an offset in zw.
vec2 shadow_uv(vec4 transform, vec3 position) {
    return position.xz * transform.xy + transform.zw;
}

// 1 well inside a shadow texture, falling to 0 before its edge.
float edge_fade(vec2 uv) {
    vec2 off_centre = abs(2.0 * uv - 1.0);
    return 1.0 - smoothstep(SHADOW_FADE_START, SHADOW_FADE_END, max(off_centre.x, off_centre.y));
}

// The four texels round `uv`. It gathers at the corner that they share, so that it and `interpolate_gathered` cannot
// round differently.
vec4 gather(sampler2D image, vec2 uv) {
    vec2 size = vec2(textureSize(image, 0));
    return textureGather(image, (floor(uv * size - 0.5) + 1.0) / size);
}

// Filters bilinearly the four values that `gather` gave for `uv`, in a texture of `size` texels.
float interpolate_gathered(vec4 gathered, vec2 uv, ivec2 size) {
    vec2 fraction = fract(uv * vec2(size) - 0.5);
    float upper = mix(gathered.w, gathered.z, fraction.x);
    float lower = mix(gathered.x, gathered.y, fraction.x);
    return mix(upper, lower, fraction.y);
}

// The share of the sun that objects let through. It compares four depths and then filters the answers, which is
// percentage-closer filtering (PCF): Reeves, Salesin and Cook, "Rendering Antialiased Shadows with Depth Maps", 1987.
float sun_past_objects(vec3 position) {
    if (!OBJECT_SHADOWS) {
        return 1.0;
    }
    vec3 in_shadow_map = (frame.to_object_shadow * vec4(position, 1.0)).xyz;
    vec2 uv = 0.5 * in_shadow_map.xy + 0.5;
    vec4 is_lit = step(gather(object_depths, uv), vec4(max(in_shadow_map.z, 0.0)));
    return mix(1.0, interpolate_gathered(is_lit, uv, textureSize(object_depths, 0)), edge_fade(uv));
}

// The mip level that averages over this many texels.
float level_for(float texels) {
    return log2(max(texels, 1.0));
}

// The visibility that the terrain leaves to the ground, averaged over `footprint` metres. It is looked up with no
// regard to height, so it is the same at every level of detail, and the ground cannot shadow itself by mistake.
vec2 visibility_past_terrain(vec3 position, float footprint) {
    float far_texels_per_metre = frame.to_far_shadow.x * float(textureSize(far_light, 0).x);
    vec2 far_uv = shadow_uv(frame.to_far_shadow, position);
    vec2 visibility = textureLod(far_light, far_uv, level_for(footprint * far_texels_per_metre)).rg;
    if (NEAR_SHADOWS) {
        vec2 near_uv = shadow_uv(frame.to_near_shadow, position);
        vec2 near_visibility = textureLod(near_light, near_uv, level_for(footprint / scene().grid_spacing)).rg;
        visibility = mix(visibility, near_visibility, edge_fade(near_uv));
    }
    return visibility;
}

// The visibility at one point of the ground, past both the terrain and the objects.
vec2 visibility_on_ground(vec3 position) {
    vec2 visibility = SHADOWS ? visibility_past_terrain(position, 0.0) : FULLY_VISIBLE;
    return vec2(visibility.x * sun_past_objects(position), visibility.y);
}

// The ambient light and the Lambertian sunlight on a surface.
vec3 diffuse_light(vec3 normal, vec2 visibility) {
    float facing_sun = max(dot(normal, scene().sun), 0.0);
    return scene().ambient * visibility.y + scene().sunlight * (visibility.x * facing_sun);
}

// The sun's specular highlight: Blinn, "Models of Light Reflection for Computer Synthesized Pictures", 1977.
vec3 blinn_phong(vec3 normal, vec3 to_eye, float shininess, float sun_visibility) {
    vec3 halfway = normalize(scene().sun + to_eye);
    float alignment = max(dot(normal, halfway), 1e-6);
    float faces_sun = clamp(HIGHLIGHT_FADE * dot(normal, scene().sun), 0.0, 1.0);
    return scene().sunlight * (sun_visibility * pow(alignment, shininess) * faces_sun);
}

#endif

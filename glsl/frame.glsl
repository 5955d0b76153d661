// What every shader knows about the frame. Positions are in drawn space, in metres from the eye: +X east, +Y up and
// +Z south. A height is the Y of such a position, so it too counts from the eye.

#ifndef FRAME_GLSL
#define FRAME_GLSL

// The flags, constants and structs of src/render/interface/shared.rs, which explains them.
// The flags are specialisation constants, so an effect that is off is not in a pipeline's code.
#include "interface.glsl"

layout(set = 0, binding = UNIFORMS_BINDING) uniform FrameBlock {
    FrameUniforms frame;
};

const vec3 UP = vec3(0.0, 1.0, 0.0);

// The numbers that depend on neither the camera nor the time. A device on which uniforms are slow to read gets them
// as specialisation constants.
SceneConstants scene() {
    if (FOLDED) {
        return folded_scene_constants();
    }
    return frame.scene;
}

// Eases from 0 at `start` to 1 at `end`, which may be the lower of the two. GLSL leaves `smoothstep` undefined unless
// its edges rise, so that is kept for edges that are constants.
float smooth_between(float start, float end, float x) {
    return smoothstep(0.0, 1.0, (x - start) / (end - start));
}

float squared(float x) {
    return x * x;
}

float fourth_power(float x) {
    return squared(squared(x));
}

#endif

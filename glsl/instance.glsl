// Places a model's vertex in the object that is an instance of it.

#ifndef INSTANCE_GLSL
#define INSTANCE_GLSL

layout(location = 0) in vec3 model_position;
// The object's frame: the model's axes, and its origin in metres from the eye.
layout(location = 3) in mat3 axes;
layout(location = 6) in vec3 origin;

vec3 instance_position() {
    return origin + axes * model_position;
}

#endif

/* Model-predictive control of a Van der Pol oscillator, p' = v, v' = (1 - p^2) v - p + u, with |u| <= 1.
   Stage k of a plan holds an input and the state that follows it; its two equalities are one Euler step. */
#ifndef CONTROL_H
#define CONTROL_H

#include "sqp.h"

enum { INPUT, POSITION, VELOCITY, STAGE_VARIABLES };
enum { STAGE_EQUALITIES = 2, HORIZON = 20 };
enum { VARIABLES = HORIZON * STAGE_VARIABLES, EQUALITIES = HORIZON * STAGE_EQUALITIES };

static const double INPUT_LIMIT = 1;

/* All that changes from one solve to the next. */
typedef struct {
    double time, position, velocity;
} State;

/* A solver whose user data is *state, which the caller may change between solves. */
sqp_solver *create_controller(State *state, int exact_hessian);

/* The true plant, one period later. It is integrated more finely than the model, and meets a disturbance. */
State advance_plant(State state, double input);

#endif

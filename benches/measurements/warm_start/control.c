#include "control.h"

#include <math.h>

#include "checked.h"

static const double PERIOD = 0.1;
static const double WEIGHT[STAGE_VARIABLES] = {[INPUT] = 0.1, [POSITION] = 10, [VELOCITY] = 0.1};

/* Too wide to follow within the input limit, which is active in about half of the steps. */
static double reference(double time) { return 1.5 * sin(0.6 * time); }

static double disturbance(double time) { return 0.2 * sin(2.3 * time); }

static double acceleration(double p, double v, double force) { return (1 - p * p) * v - p + force; }

State advance_plant(State state, double input) {
    enum { SUBSTEPS = 10 };
    const double step = PERIOD / SUBSTEPS;
    for (int k = 0; k < SUBSTEPS; k++) {
        double a = acceleration(state.position, state.velocity, input + disturbance(state.time));
        state = (State){state.time + step, state.position + step * state.velocity, state.velocity + step * a};
    }
    return state;
}

static double tracking_error(const State *state, const double *x, int j) {
    int stage = j / STAGE_VARIABLES;
    return x[j] - (j % STAGE_VARIABLES == POSITION ? reference(state->time + (stage + 1) * PERIOD) : 0);
}

static int objective(int n, const double *x, double *f, void *state) {
    *f = 0;
    for (int j = 0; j < n; j++) {
        double error = tracking_error(state, x, j);
        *f += WEIGHT[j % STAGE_VARIABLES] * error * error / 2;
    }
    return 0;
}

static int gradient(int n, const double *x, double *out, void *state) {
    for (int j = 0; j < n; j++) out[j] = WEIGHT[j % STAGE_VARIABLES] * tracking_error(state, x, j);
    return 0;
}

static int dynamics(int n, const double *x, int m, double *out, void *data) {
    (void)n, (void)m;
    const State *state = data;
    double p = state->position, v = state->velocity;
    for (int k = 0; k < HORIZON; k++, x += STAGE_VARIABLES, out += STAGE_EQUALITIES) {
        out[0] = p + PERIOD * v - x[POSITION];
        out[1] = v + PERIOD * acceleration(p, v, x[INPUT]) - x[VELOCITY];
        p = x[POSITION];
        v = x[VELOCITY];
    }
    return 0;
}

static int jacobian(int n, const double *x, int m, double *out, void *state) {
    (void)m, (void)state;
    for (int k = 0; k < HORIZON; k++) {
        double *position_row = out + k * STAGE_EQUALITIES * n, *velocity_row = position_row + n;
        int stage = k * STAGE_VARIABLES, p = stage - STAGE_VARIABLES + POSITION, v = stage - STAGE_VARIABLES + VELOCITY;
        position_row[stage + POSITION] = -1;
        velocity_row[stage + VELOCITY] = -1;
        velocity_row[stage + INPUT] = PERIOD;
        if (k == 0) continue; /* the first stage follows the measured state, which is no variable */
        position_row[p] = 1;
        position_row[v] = PERIOD;
        velocity_row[p] = PERIOD * (-2 * x[p] * x[v] - 1);
        velocity_row[v] = 1 + PERIOD * (1 - x[p] * x[p]);
    }
    return 0;
}

static int hessian(int n, const double *x, double sigma, int n_eq, const double *lambda, int n_ineq, const double *mu,
                   double *out, void *state) {
    (void)n_eq, (void)n_ineq, (void)mu, (void)state;
    for (int j = 0; j < n; j++) out[j * n + j] = sigma * WEIGHT[j % STAGE_VARIABLES];
    for (int k = 1; k < HORIZON; k++) {
        int p = (k - 1) * STAGE_VARIABLES + POSITION, v = (k - 1) * STAGE_VARIABLES + VELOCITY;
        double factor = -2 * PERIOD * lambda[k * STAGE_EQUALITIES + 1];
        out[p * n + p] += factor * x[v];
        out[v * n + p] = factor * x[p];
    }
    return 0;
}

sqp_solver *create_controller(State *state, int exact_hessian) {
    double lower[VARIABLES], upper[VARIABLES];
    for (int j = 0; j < VARIABLES; j++) {
        upper[j] = j % STAGE_VARIABLES == INPUT ? INPUT_LIMIT : INFINITY;
        lower[j] = -upper[j];
    }
    sqp_solver *solver = checked_create(VARIABLES, EQUALITIES, 0);
    check(solver, sqp_set_user_data(solver, state));
    check(solver, sqp_set_objective(solver, objective, gradient));
    check(solver, sqp_set_equalities(solver, dynamics, jacobian));
    check(solver, sqp_set_bounds(solver, lower, upper));
    if (exact_hessian) check(solver, sqp_set_hessian(solver, hessian));
    return solver;
}

/*
 * A pole on a cart whose drive sets its acceleration u, and the problem of planning u over a horizon:
 *
 *     position'' = u,   angle'' = (GRAVITY sin(angle) - u cos(angle)) / LENGTH
 *     |u| <= MAX_INPUT,   |position| <= TRACK,   |angle| <= MAX_ANGLE
 *
 * A plan has horizon + 1 stages. Bounds fix the state of the first, and four equalities, one step of the semi-implicit
 * Euler method, lead from each to the next.
 */
#ifndef CART_POLE_H
#define CART_POLE_H

#include <math.h>
#include <sqp.h>

enum { POSITION, SPEED, ANGLE, SPIN, STATES, INPUT = STATES, STAGE };
enum { JACOBIAN_ENTRIES = 13, HESSIAN_ENTRIES = 6 }; /* of a stage */
enum { MAX_HORIZON = 200, PERIODS = 200, KNOCK_PERIOD = 100 };

static const double PERIOD = 0.05, GRAVITY = 9.81, LENGTH = 1, KNOCK = 1.9;
static const double MAX_INPUT = 10, MAX_ANGLE = 0.4, TRACK = 1;
static const double GOAL[STAGE] = {0.9, 0, 0, 0, 0}, WEIGHT[STAGE] = {10, 1, 10, 1, 0.1};
static const double FIRST_STATE[STATES] = {-0.5, 0, 0.1, 0};

static double spin_rate(double angle, double u) { return (GRAVITY * sin(angle) - u * cos(angle)) / LENGTH; }

static int cost(int n, const double *x, double *f, void *user_data) {
    *f = 0;
    for (int j = 0; j < n; j++) *f += WEIGHT[j % STAGE] * pow(x[j] - GOAL[j % STAGE], 2) / 2;
    return 0;
}

static int cost_gradient(int n, const double *x, double *gradient, void *user_data) {
    for (int j = 0; j < n; j++) gradient[j] = WEIGHT[j % STAGE] * (x[j] - GOAL[j % STAGE]);
    return 0;
}

static int dynamics(int n, const double *x, int m, double *h, void *user_data) {
    for (int k = 0; k < m / STATES; k++, x += STAGE, h += STATES) {
        const double *next = x + STAGE;
        h[POSITION] = next[POSITION] - x[POSITION] - PERIOD * next[SPEED];
        h[SPEED] = next[SPEED] - x[SPEED] - PERIOD * x[INPUT];
        h[ANGLE] = next[ANGLE] - x[ANGLE] - PERIOD * next[SPIN];
        h[SPIN] = next[SPIN] - x[SPIN] - PERIOD * spin_rate(x[ANGLE], x[INPUT]);
    }
    return 0;
}

static void list_jacobian(int horizon, int *rows, int *columns) {
    static const int entries[JACOBIAN_ENTRIES][2] = {
        {POSITION, STAGE + POSITION}, {POSITION, POSITION}, {POSITION, STAGE + SPEED},
        {SPEED, STAGE + SPEED},       {SPEED, SPEED},       {SPEED, INPUT},
        {ANGLE, STAGE + ANGLE},       {ANGLE, ANGLE},       {ANGLE, STAGE + SPIN},
        {SPIN, STAGE + SPIN},         {SPIN, SPIN},         {SPIN, ANGLE},             {SPIN, INPUT}};
    for (int k = 0; k < horizon; k++) {
        for (int e = 0; e < JACOBIAN_ENTRIES; e++) {
            *rows++ = k * STATES + entries[e][0];
            *columns++ = k * STAGE + entries[e][1];
        }
    }
}

static int dynamics_jacobian(int n, const double *x, int m, double *values, void *user_data) {
    for (int k = 0; k < m / STATES; k++, x += STAGE) {
        const double s = sin(x[ANGLE]), c = cos(x[ANGLE]);
        const double by_angle = -PERIOD * (GRAVITY * c + x[INPUT] * s) / LENGTH, by_input = PERIOD * c / LENGTH;
        const double stage[] = {1, -1, -PERIOD, 1, -1, -PERIOD, 1, -1, -PERIOD, 1, -1, by_angle, by_input};
        for (int e = 0; e < JACOBIAN_ENTRIES; e++) *values++ = stage[e];
    }
    return 0;
}

/* Each stage's diagonal, and then one entry of the lower triangle. */
static void list_hessian(int horizon, int *rows, int *columns) {
    for (int first = 0; first <= horizon * STAGE; first += STAGE) {
        for (int j = 0; j < STAGE; j++) *rows++ = *columns++ = first + j;
        *rows++ = first + INPUT;
        *columns++ = first + ANGLE;
    }
}

static int lagrangian_hessian(int n, const double *x, double sigma, int n_eq, const double *lambda, int n_ineq,
                              const double *mu, double *values, void *user_data) {
    for (int k = 0; k < n / STAGE; k++, x += STAGE, values += HESSIAN_ENTRIES) {
        const double weight = k < n_eq / STATES ? PERIOD * lambda[k * STATES + SPIN] : 0;
        for (int j = 0; j < STAGE; j++) values[j] = sigma * WEIGHT[j];
        values[ANGLE] += weight * spin_rate(x[ANGLE], x[INPUT]);
        values[STAGE] = -weight * sin(x[ANGLE]) / LENGTH;
    }
    return 0;
}

/* Gives the functions and their patterns to a handle from sqp_create_sparse. The horizon is at most MAX_HORIZON. */
static sqp_status set_model(sqp_solver *solver, int horizon) {
    int rows[MAX_HORIZON * JACOBIAN_ENTRIES], columns[MAX_HORIZON * JACOBIAN_ENTRIES];
    sqp_status status = sqp_set_objective(solver, cost, cost_gradient);
    if (status == SQP_OK) status = sqp_set_equalities(solver, dynamics, dynamics_jacobian);
    if (status == SQP_OK) status = sqp_set_hessian(solver, lagrangian_hessian);
    if (status != SQP_OK) return status;

    list_jacobian(horizon, rows, columns);
    status = sqp_set_pattern(solver, SQP_EQUALITY_JACOBIAN, horizon * JACOBIAN_ENTRIES, rows, columns);
    if (status != SQP_OK) return status;
    list_hessian(horizon, rows, columns);
    return sqp_set_pattern(solver, SQP_HESSIAN, (horizon + 1) * HESSIAN_ENTRIES, rows, columns);
}

static void bound_plan(int horizon, const double *state, double *lower, double *upper) {
    const double most[STAGE] = {TRACK, INFINITY, MAX_ANGLE, INFINITY, MAX_INPUT};
    for (int j = 0; j < (horizon + 1) * STAGE; j++) {
        lower[j] = j < STATES ? state[j] : -most[j % STAGE];
        upper[j] = j < STATES ? state[j] : most[j % STAGE];
    }
}

/* For sqp_shift: each entry takes over from the next stage's, and the last stage stays. */
static void list_successors(int count, int per_stage, int *sources) {
    for (int j = 0; j < count; j++) sources[j] = j + per_stage < count ? j + per_stage : j;
}

/* For periods without a plan: linear feedback that knows nothing of the track, with its four poles at -3. */
static double fallback_input(const double *state) {
    const double gain[STATES] = {8.3, 11, 72, 23};
    double u = 0;
    for (int j = 0; j < STATES; j++) u += gain[j] * (state[j] - GOAL[j]);
    return fmax(-MAX_INPUT, fmin(u, MAX_INPUT));
}

/*
 * The true plant is integrated more finely than the model, and wind blows on its pole. Once, the cart is knocked
 * towards the end of the track, too fast to stop before it.
 */
static void advance_plant(double *state, double u, int period) {
    const int parts = 10;
    const double dt = PERIOD / parts, wind = 0.2 * sin(0.3 * period);
    for (int part = 0; part < parts; part++) {
        state[SPEED] += dt * u;
        state[SPIN] += dt * (spin_rate(state[ANGLE], u) + wind);
        state[POSITION] += dt * state[SPEED];
        state[ANGLE] += dt * state[SPIN];
    }
    if (period == KNOCK_PERIOD) {
        state[SPEED] += KNOCK;
        state[SPIN] -= KNOCK * cos(state[ANGLE]) / LENGTH;
    }
}

#endif

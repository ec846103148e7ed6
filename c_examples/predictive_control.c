/*
 * Model-predictive control of the cart and pole in cart_pole.h, in real time. Each period plans the inputs over a
 * horizon within a deadline, applies the first, and shifts the rest to start the next plan. A knock makes some of the
 * problems infeasible. Nothing in the loop allocates.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cart_pole.h"

enum { HORIZON = 40, N = (HORIZON + 1) * STAGE, N_EQ = HORIZON * STATES };

/* An unfinished plan is followed if it obeys the dynamics this well. */
static const double USABLE_VIOLATION = 1e-3;

static void check(const sqp_solver *solver, sqp_status status) {
    if (status >= 0) return;
    fprintf(stderr, "%s\n", sqp_last_error(solver));
    exit(EXIT_FAILURE);
}

static sqp_solver *create_controller(void) {
    sqp_solver *solver = sqp_create_sparse(N, N_EQ, 0);
    check(solver, set_model(solver, HORIZON));
    check(solver, sqp_set_option(solver, "warm_start", "yes"));
    check(solver, sqp_set_option_double(solver, "max_time", PERIOD / 2));
    /* At the deadline, take the newest plan rather than the least violating one. */
    check(solver, sqp_set_option(solver, "early_result", "last"));
    /* No deadline can interrupt this call, so it comes before the loop. */
    check(solver, sqp_reserve(solver));
    return solver;
}

int main(void) {
    double state[STATES], plan[N] = {0}, x[N], lower[N], upper[N];
    int next_variable[N], next_equality[N_EQ], late = 0, infeasible = 0, unplanned = 0;
    sqp_solver *solver = create_controller();
    list_successors(N, STAGE, next_variable);
    list_successors(N_EQ, STATES, next_equality);
    memcpy(state, FIRST_STATE, sizeof state);

    for (int period = 0; period < PERIODS; period++) {
        sqp_report report;
        bound_plan(HORIZON, state, lower, upper);
        check(solver, sqp_set_bounds(solver, lower, upper));
        memcpy(x, plan, sizeof x);
        const sqp_status status = sqp_solve(solver, x);
        check(solver, status);
        check(solver, sqp_get_report(solver, &report, sizeof report));

        /* The result of an infeasible problem breaks the dynamics, so the old plan is the better start. */
        if (status != SQP_INFEASIBLE) memcpy(plan, x, sizeof plan);
        const int has_plan = status != SQP_INFEASIBLE && report.violation <= USABLE_VIOLATION;
        advance_plant(state, has_plan ? plan[INPUT] : fallback_input(state), period);
        check(solver, sqp_shift(solver, plan, next_variable, next_equality, NULL));

        late += status == SQP_TIME_LIMIT;
        infeasible += status == SQP_INFEASIBLE;
        unplanned += !has_plan;
    }
    sqp_destroy(solver);

    printf("%d periods: %d late, %d infeasible, %d on the fallback\n", PERIODS, late, infeasible, unplanned);
    printf("final position %.3f, angle %.3f\n", state[POSITION], state[ANGLE]);
    const int has_recovered = fabs(state[POSITION] - GOAL[POSITION]) < 0.15 && fabs(state[ANGLE]) < 0.05;
    return unplanned > 0 && has_recovered ? 0 : 1;
}

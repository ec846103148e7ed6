/* Calls whose pointers, sizes or numbers are wrong. */
#include <limits.h>
#include <stdint.h>

#include "refusal.h"

#define CHECK_INVALID(call, cause) CHECK_HARMLESS(call, SQP_INVALID_ARGUMENT, cause)

static void null_is_refused_where_a_value_is_needed(void) {
    char text[32];
    int integer;
    double number;
    sqp_derivative_check check;
    CHECK_INVALID(sqp_set_objective(solver, NULL, NULL), "f is NULL");
    CHECK_INVALID(sqp_set_objective(solver, NULL, gradient), "f is NULL");
    CHECK_INVALID(sqp_set_equalities(solver, NULL, equality_jacobian), "h is NULL");
    CHECK_INVALID(sqp_set_inequalities(solver, NULL, inequality_jacobian), "g is NULL");
    CHECK_INVALID(sqp_set_option(solver, NULL, "1"), "name is NULL");
    CHECK_INVALID(sqp_set_option(solver, "tolerance", NULL), "value is NULL");
    CHECK_INVALID(sqp_set_option_int(solver, NULL, 1), "name is NULL");
    CHECK_INVALID(sqp_set_option_double(solver, NULL, 1), "name is NULL");
    CHECK_INVALID(sqp_get_option(solver, NULL, text, sizeof text), "name is NULL");
    CHECK_INVALID(sqp_get_option_int(solver, NULL, &integer), "name is NULL");
    CHECK_INVALID(sqp_get_option_double(solver, NULL, &number), "name is NULL");
    CHECK_INVALID(sqp_solve(solver, NULL), "x is NULL");
    CHECK_INVALID(sqp_check_derivatives(solver, NULL, &check, sizeof check), "x is NULL");
}

static void null_is_accepted_everywhere_else(void) {
    sqp_solver *solver = create_problem();
    double x[N] = START;
    CHECK_OK(sqp_set_user_data(solver, NULL));
    CHECK_OK(sqp_set_objective(solver, objective, NULL));
    CHECK_OK(sqp_set_equalities(solver, equalities, NULL));
    CHECK_OK(sqp_set_inequalities(solver, inequalities, NULL));
    CHECK_OK(sqp_set_hessian(solver, NULL));
    CHECK_OK(sqp_set_prepare(solver, NULL));
    CHECK_OK(sqp_set_iteration_callback(solver, NULL));
    CHECK_OK(sqp_set_log_callback(solver, NULL));
    CHECK_OK(sqp_set_bounds(solver, NULL, NULL));
    CHECK_OK(sqp_set_inequality_bounds(solver, NULL, NULL));
    CHECK_OK(sqp_set_scales(solver, 0, NULL, NULL, NULL));
    CHECK_OK(sqp_set_multipliers(solver, NULL, NULL, NULL));
    CHECK_OK(sqp_get_option(solver, "method", NULL, 0));
    CHECK_OK(sqp_get_option_int(solver, "max_iterations", NULL));
    CHECK_OK(sqp_get_option_double(solver, "tolerance", NULL));
    CHECK_OK(sqp_check_derivatives(solver, x, NULL, sizeof(sqp_derivative_check)));
    CHECK_OK(sqp_solve(solver, x));
    CHECK_OK(sqp_get_multipliers(solver, NULL, NULL, NULL));
    CHECK_OK(sqp_get_report(solver, NULL, sizeof(sqp_report)));
    CHECK_OK(sqp_get_constraints(solver, NULL, NULL));
    CHECK_OK(sqp_get_active_set(solver, NULL, NULL));
    CHECK_OK(sqp_get_conflicts(solver, NULL, NULL, NULL));
    /* Only the equality is left. */
    CHECK_NEAR(x[0], 2.5);
    CHECK_NEAR(x[2], -1);
    sqp_destroy(solver);

    solver = sqp_create(N, 0, 0);
    CHECK_OK(sqp_set_equalities(solver, NULL, NULL));
    CHECK_OK(sqp_set_inequalities(solver, NULL, NULL));
    sqp_destroy(solver);
    sqp_destroy(NULL);
}

static void wrong_sizes_give_no_handle(void) {
    static const struct {
        int n, n_eq, n_ineq;
        const char *cause;
    } cases[] = {
        {-1, 0, 0, "n is -1"},
        {1, -2, 0, "n_eq is -2"},
        {1, 0, INT_MIN, "n_ineq is -2147483648"},
        {0, 0, 0, "n is 0"},
        {INT_MAX, 0, 0, "n is 2147483647"},
        {20001, 0, 0, "n is 20001"},
        {1, INT_MAX, 0, "n_eq + n_ineq is 2147483647"},
        {1, INT_MAX, INT_MAX, "n_eq + n_ineq is 4294967294"},
        {20000, 0, 1000000, "1000000 by 20000"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        CHECK(sqp_create(cases[i].n, cases[i].n_eq, cases[i].n_ineq) == NULL);
        CHECK_CONTAINS(sqp_last_error(NULL), cases[i].cause);
    }
}

static void a_start_that_is_not_finite_is_left_untouched(void) {
    const double entries[] = {NAN, INFINITY, -INFINITY};
    for (size_t i = 0; i < COUNT(entries); i++) {
        /* The last entry is outside its bound, where a solve would move it. */
        const double start[N] = {2, entries[i], -1};
        double x[N];
        memcpy(x, start, sizeof x);
        CHECK_INVALID(sqp_solve(solver, x), "x[1]");
        CHECK_INVALID(sqp_check_derivatives(solver, x, NULL, 0), "x[1]");
        CHECK(memcmp(x, start, sizeof x) == 0);
    }
}

/* The valid entries would change the solve, so a call that is half applied shows. */
static void wrong_arrays_change_nothing(void) {
    const double twos[] = {2, 2, 2}, has_nan[] = {2, NAN, 2}, crossing[] = {3, 1, 3}, negative[] = {2, -1, 2};
    const double infinite[] = {INFINITY, 2, 2};
    CHECK_INVALID(sqp_set_bounds(solver, has_nan, NULL), "lower[1] is NaN");
    CHECK_INVALID(sqp_set_bounds(solver, twos, has_nan), "upper[1] is NaN");
    CHECK_INVALID(sqp_set_bounds(solver, twos, crossing), "x[1] cross");
    CHECK_INVALID(sqp_set_inequality_bounds(solver, has_nan, NULL), "lower[1] is NaN");
    CHECK_INVALID(sqp_set_inequality_bounds(solver, twos, has_nan), "upper[1] is NaN");
    CHECK_INVALID(sqp_set_inequality_bounds(solver, twos, crossing), "g[1] cross");
    CHECK_INVALID(sqp_set_scales(solver, NAN, twos, twos, twos), "f_scale is NaN");
    CHECK_INVALID(sqp_set_scales(solver, -1, twos, twos, twos), "f_scale is -1");
    CHECK_INVALID(sqp_set_scales(solver, 2, negative, twos, twos), "x_scale[1] is -1");
    CHECK_INVALID(sqp_set_scales(solver, 2, twos, infinite, twos), "h_scale[0] is inf");
    CHECK_INVALID(sqp_set_scales(solver, 2, twos, twos, has_nan), "g_scale[1] is NaN");
    CHECK_INVALID(sqp_set_multipliers(solver, infinite, twos, twos), "lambda[0] is inf");
    CHECK_INVALID(sqp_set_multipliers(solver, twos, has_nan, twos), "mu[1] is NaN");
    CHECK_INVALID(sqp_set_multipliers(solver, twos, twos, has_nan), "z[1] is NaN");
}

static sqp_status get_report(sqp_solver *solver, void *out, size_t size) { return sqp_get_report(solver, out, size); }

static sqp_status get_check(sqp_solver *solver, void *out, size_t size) {
    const double x[N] = START;
    return sqp_check_derivatives(solver, x, out, size);
}

/* An older client's struct is shorter than the library's, and a newer one's is longer. */
static void only_the_common_prefix_is_written(sqp_status (*get)(sqp_solver *, void *, size_t), size_t known) {
    enum { ROOM = 512, UNTOUCHED = 0xA5 };
    const size_t sizes[] = {0, 1, sizeof(double), known - 1, known, known + 1, ROOM, SIZE_MAX};
    unsigned char *whole = malloc(known), *buffer = malloc(ROOM);
    sqp_solver *solver = create_problem();
    check_solves_as_new(solver);
    CHECK_OK(get(solver, whole, known));
    for (size_t i = 0; i < COUNT(sizes); i++) {
        size_t written = sizes[i] < known ? sizes[i] : known;
        memset(buffer, UNTOUCHED, ROOM);
        CHECK_OK(get(solver, buffer, sizes[i]));
        CHECK(memcmp(buffer, whole, written) == 0);
        for (size_t byte = written; byte < ROOM; byte++) CHECK(buffer[byte] == UNTOUCHED);
    }
    check_solves_as_new(solver);
    sqp_destroy(solver);
    free(whole);
    free(buffer);
}

static void unknown_statuses_have_a_text(void) {
    const sqp_status statuses[] = {INT_MIN, -100, 100, INT_MAX};
    for (size_t i = 0; i < COUNT(statuses); i++) {
        CHECK(strcmp(sqp_status_name(statuses[i]), "unknown") == 0);
        CHECK(strlen(sqp_status_message(statuses[i])) > 0);
    }
}

int main(void) {
    null_is_refused_where_a_value_is_needed();
    null_is_accepted_everywhere_else();
    wrong_sizes_give_no_handle();
    a_start_that_is_not_finite_is_left_untouched();
    wrong_arrays_change_nothing();
    only_the_common_prefix_is_written(get_report, sizeof(sqp_report));
    only_the_common_prefix_is_written(get_check, sizeof(sqp_derivative_check));
    unknown_statuses_have_a_text();
    return 0;
}

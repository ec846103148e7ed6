/* What every wrong call owes: its status, a message that names the cause, and a handle that is as good as new. */
#ifndef REFUSAL_H
#define REFUSAL_H

#include "check.h"
#include "problem.h"

/* Solves from START, and compares every result, bit for bit, with that of a new handle. */
void check_solves_as_new(sqp_solver *solver);

void check_refusal(const sqp_solver *solver, sqp_status status, sqp_status expected, const char *cause,
                   const char *call);

/* The call returns `expected`, and `cause` is in the message of `solver`, which may be NULL. */
#define CHECK_REFUSED(solver, call, expected, cause) check_refusal(solver, call, expected, cause, #call)

/* The same for a call on `solver`, a new handle for the test problem, which must then solve as if nothing happened. */
#define CHECK_HARMLESS(call, expected, cause)                                                                          \
    do {                                                                                                               \
        sqp_solver *solver = create_problem();                                                                         \
        CHECK_REFUSED(solver, call, expected, cause);                                                                  \
        check_solves_as_new(solver);                                                                                   \
        sqp_destroy(solver);                                                                                           \
    } while (0)

#endif

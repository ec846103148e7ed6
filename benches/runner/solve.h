/* What each solver's file provides. */
#ifndef SOLVE_H
#define SOLVE_H

#include "model.h"

typedef enum { FAILED, SUCCESS, INFEASIBLE, UNBOUNDED } Claim;

typedef struct {
    int derivatives; /* the highest order that the solver is given: 2, 1 or 0 */
    char **options;  /* NAME=VALUE, up to a NULL; only libsqp takes them */
} Settings;

typedef struct {
    double *x;     /* the start on entry, the result on return */
    double *y, *z; /* the multipliers of the rows and of the bounds, if has_multipliers */
    int has_multipliers;
    int status; /* the solver's own code */
    Claim claim;
    double seconds; /* evaluations included */
} Run;

void solve(Model *model, const Settings *settings, Run *run);

#endif

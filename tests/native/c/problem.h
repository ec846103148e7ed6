/*
 * The problem of the native tests, with every kind of constraint:
 *
 *     minimise (x0 - 3)^2 + (x1 - 2)^2 + (x2 + 1)^2
 *     subject to x0 - x1 = 0,  x0^2 + x1^2 - 2 <= 0,  x0 + x2 - 5 <= 0,  x2 >= 0
 *
 * At its solution x = (1, 1, 0), f = 6, g = (0, -4), lambda = 1, mu = (1.5, 0) and z = (0, 0, -2).
 */
#ifndef PROBLEM_H
#define PROBLEM_H

#include <sqp.h>

enum { N = 3, N_EQ = 1, N_INEQ = 2 };

#define START {2, 0.5, 1}

extern const double LOWER[N];

int objective(int n, const double *x, double *f, void *user_data);
int gradient(int n, const double *x, double *out, void *user_data);
int equalities(int n, const double *x, int m, double *h, void *user_data);
int equality_jacobian(int n, const double *x, int m, double *out, void *user_data);
int inequalities(int n, const double *x, int m, double *g, void *user_data);
int inequality_jacobian(int n, const double *x, int m, double *out, void *user_data);
int hessian(int n, const double *x, double sigma, int n_eq, const double *lambda, int n_ineq, const double *mu,
            double *out, void *user_data);

/* Gives a handle of the right sizes the functions, their derivatives and the bounds. */
void describe_problem(sqp_solver *solver);
sqp_solver *create_problem(void);

#endif

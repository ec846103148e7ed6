! Messages count from 1, and the fields of sqp_derivative_check from 0.
program counting
    use checks
    use observers
    implicit none
    type(sqp_derivative_check) :: worst
    real(c_double) :: x(3) = [2d0, 0.5d0, 1d0]

    solver = sqp_create(3, 1, 2)
    call refused(sqp_set_bounds(solver, [0d0, 0d0, 2d0], [1d0, 1d0, 1d0]), '(3)')
    call ok(sqp_set_objective(solver, objective, gradient))
    call ok(sqp_set_equalities(solver, equalities))
    call ok(sqp_set_inequalities(solver, inequalities, inequality_jacobian))
    call ok(sqp_set_inequality_bounds(solver, upper=[-3d0, 0d0]))
    call ends_with(SQP_INFEASIBLE, sqp_solve(solver, x), 'g(1)')

    x = [30d0, 2d0, -1d0]
    call ok(sqp_set_objective(solver, objective, first_entry_wrong))
    call ends_with(SQP_WRONG_DERIVATIVE, sqp_check_derivatives(solver, x, worst), 'x(1)')
    if (worst%column /= 0) error stop 'the column'
    call sqp_destroy(solver)
end program

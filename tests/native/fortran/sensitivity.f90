! Questions about the solution of: minimise (x1 - p)^2 + x2^2 subject to x1 - x2 = 0. There x1 = p / 2.
module parametric
    use observers
    implicit none
    real(c_double), target :: p = 2
contains
    integer(c_int) function distance(n, x, f, user_data) bind(c) result(code)
        integer(c_int), value :: n
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: f
        type(c_ptr), value :: user_data
        f = (x(1) - p)**2 + x(2)**2
        code = 0
    end function
end module

program sensitivity
    use checks
    use parametric
    implicit none
    real(c_double) :: x(2) = 0, df, dx(2), dlambda(1), inverse(2, 2), padded(3, 2), curvature
    integer(c_int) :: verdict

    solver = sqp_create(2, 1, 0)
    call ok(sqp_set_objective(solver, distance))
    call ok(sqp_set_equalities(solver, equalities))
    call ok(sqp_solve(solver, x))

    call ok(sqp_get_sensitivity(solver, p, df, dx, dlambda))
    call compare([df, dx, dlambda, p], [2d0, 0.5d0, 0.5d0, 1d0, 2d0])
    call ok(sqp_get_bound_sensitivity(solver, SQP_EQUALITIES, 1, dx=dx))
    call compare(dx, [0.5d0, -0.5d0])
    call ok(sqp_get_exact_sensitivity(solver, 2d0, [-2d0, 0d0], df=df, dx=dx))
    call compare([df, dx], [2d0, 0.5d0, 0.5d0])
    call ok(sqp_get_inverse_hessian(solver, 2, [1, 2], inverse))
    call ok(sqp_get_inverse_hessian(solver, 2, [2, 1], padded(:2, :)))
    call compare([inverse, padded(:2, :)], spread(0.25d0, 1, 8))
    call ok(sqp_get_second_order(solver, verdict, dx, curvature))
    call compare([dx, curvature], [0d0, 0d0, 0d0])
    if (verdict /= SQP_STRICT_MINIMISER) error stop 'the verdict'

    call refused(sqp_get_sensitivity(solver, p, dx=dx(:1)), 'dx has 1')
    call refused(sqp_get_bound_sensitivity(solver, SQP_VARIABLES, 0), 'counted from 1')
    call refused(sqp_get_inverse_hessian(solver, 2, [1], inverse), 'variables has 1')
    call refused(sqp_get_inverse_hessian(solver, 2, [0, 1], inverse), 'variables(1) is 0')
    call refused(sqp_get_inverse_hessian(solver, 2, [1, 2], padded), 'block has 6')
    call sqp_destroy(solver)
contains
    subroutine compare(found, expected)
        real(c_double), intent(in) :: found(:), expected(:)
        if (norm2(found - expected) < 1d-5) return
        print *, found, expected
        error stop
    end subroutine
end program

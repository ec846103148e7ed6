! A control loop through the module, which must add no allocation for contiguous arrays.
! The nearest point to (1, 2, 3) with x1 + x2 = 1 and x3**2 <= 4 is (0, 1, 2).
module nearest_point
    use, intrinsic :: iso_c_binding
    implicit none
    real(c_double), parameter :: goal(3) = [1, 2, 3]
    interface
        integer(c_long) function allocations() bind(c)
            import
        end function
    end interface
contains
    integer(c_int) function values(n, x, f, n_eq, h, n_ineq, g, user_data) bind(c)
        integer(c_int), value :: n, n_eq, n_ineq
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: f, h(n_eq), g(n_ineq)
        type(c_ptr), value :: user_data
        f = sum((x - goal)**2)
        h = x(1) + x(2) - 1
        g = x(3)**2 - 4
        values = 0
    end function
end module

program real_time
    use checks
    use nearest_point
    implicit none
    integer(c_int), parameter :: next(3) = [2, 3, 3], same(1) = 1
    real(c_double), parameter :: lower(3) = -9, of_h(3, 1) = reshape([1, 1, 0], [3, 1])
    real(c_double), parameter :: of_r(3, 3) = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3])
    type(sqp_report) :: report
    real(c_double) :: x(3) = 0, f, r(3), h(1), g(1), mu(1), gradient(3), of_g(3, 1) = 0
    integer(c_int) :: period, status, request, bounds(3)
    integer(c_long) :: reserved

    solver = sqp_create_sparse(3, 1, 1)
    call check(sqp_reserve(solver) == SQP_INVALID_STATE, 'no callbacks')
    call ok(sqp_set_functions(solver, values))
    call ok(sqp_set_option(solver, 'warm_start', .true.))
    call ok(sqp_reserve(solver))
    reserved = allocations()
    do period = 1, 3
        call ok(sqp_set_option(solver, 'max_time', 1d6))
        call ok(sqp_set_bounds(solver, lower))
        call ok(sqp_solve(solver, x))
        call ok(sqp_get_report(solver, report))
        call ok(sqp_get_multipliers(solver, mu=mu))
        call ok(sqp_get_active_set(solver, bounds=bounds))
        call ok(sqp_shift(solver, x, next, same, same))
        call check(abs(x(1) - 1) + abs(mu(1) - 0.5d0) + abs(report%objective - 3) < 1d-5, 'the shifted solution')
    end do
    call check(allocations() == reserved, 'allocations with callbacks')

    call ok(sqp_reserve_reverse(solver, SQP_NEEDS_DERIVATIVES))
    reserved = allocations()
    status = sqp_start(solver, x, SQP_NEEDS_DERIVATIVES, request)
    do while (status == SQP_RUNNING)
        if (request == SQP_NEEDS_VALUES) then
            call ok(values(3, x, f, 1, h, 1, g, c_null_ptr))
            call ok(sqp_give_values(solver, f, h, g))
        else if (request == SQP_NEEDS_DERIVATIVES) then
            gradient = 2 * (x - goal)
            of_g(3, 1) = 2 * x(3)
            call ok(sqp_give_derivatives(solver, gradient, of_h, of_g))
        end if
        status = sqp_resume(solver, x, request)
    end do
    call check(status == SQP_OK .and. abs(x(1)) < 1d-5, 'the solution by reverse communication')
    call check(allocations() == reserved, 'allocations by reverse communication')

    call ok(sqp_set_residuals(solver, 3))
    call ok(sqp_reserve_reverse(solver, SQP_NEEDS_DERIVATIVES))
    reserved = allocations()
    x = 0
    status = sqp_start(solver, x, SQP_NEEDS_DERIVATIVES, request)
    do while (status == SQP_RUNNING)
        if (request == SQP_NEEDS_VALUES) then
            call ok(values(3, x, f, 1, h, 1, g, c_null_ptr))
            r = x - goal
            call ok(sqp_give_residuals(solver, r, h, g))
        else if (request == SQP_NEEDS_DERIVATIVES) then
            of_g(3, 1) = 2 * x(3)
            call ok(sqp_give_jacobians(solver, of_r, of_h, of_g))
        end if
        status = sqp_resume(solver, x, request)
    end do
    call ok(sqp_get_residuals(solver, r))
    call check(status == SQP_OK .and. all(abs(r + 1) < 1d-5), 'the same as a fit')
    call check(allocations() == reserved, 'allocations in a fit')

    call refused(sqp_shift(solver, x(:2)), 'x has 2')
    call refused(sqp_shift(solver, x, next(:2)), 'variables has 2')
    call refused(sqp_shift(solver, x, next - 2), 'is 0, but must be from 1 to 3')
    call refused(sqp_shift(solver, inequalities=next), 'is 2, but must be from 1 to 1')
    call refused(sqp_set_differenced_rows(solver, SQP_EQUALITY_JACOBIAN, 2, same), 'rows has 1')
    call refused(sqp_set_differenced_rows(solver, SQP_HESSIAN, 1, same), 'Only rows of the Jacobians')
    call refused(sqp_reserve_reverse(solver, SQP_NEW_ITERATE), 'highest is 3')
    call check(allocations() > reserved, 'the count of allocations')
    call sqp_destroy(solver)
end program

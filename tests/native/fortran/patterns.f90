! Patterns count from 1, and their callbacks write arrays of rank 1.
module sparse_callbacks
    use observers
    implicit none
contains
    integer(c_int) function sparse_h(n, x, m, jacobian, user_data) bind(c) result(code)
        integer(c_int), value :: n, m
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(inout) :: jacobian(*)
        type(c_ptr), value :: user_data
        jacobian(:2) = [1, -1]
        code = 0
    end function

    integer(c_int) function sparse_g(n, x, m, jacobian, user_data) bind(c) result(code)
        integer(c_int), value :: n, m
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(inout) :: jacobian(*)
        type(c_ptr), value :: user_data
        jacobian(:4) = [2 * x(1), 2 * x(2), 1d0, 1d0]
        code = 0
    end function

    integer(c_int) function diagonal(n, x, sigma, n_eq, lambda, n_ineq, mu, hessian, user_data) bind(c) result(code)
        integer(c_int), value :: n, n_eq, n_ineq
        real(c_double), value :: sigma
        real(c_double), intent(in) :: x(n), lambda(n_eq), mu(n_ineq)
        real(c_double), intent(inout) :: hessian(*)
        type(c_ptr), value :: user_data
        hessian(:3) = 2 * sigma + 2 * [mu(1), mu(1), 0d0]
        code = 0
    end function

    integer(c_int) function simulate(n, x, f, n_eq, h, n_ineq, g, user_data) bind(c) result(code)
        integer(c_int), value :: n, n_eq, n_ineq
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: f, h(n_eq), g(n_ineq)
        type(c_ptr), value :: user_data
        code = objective(n, x, f, user_data)
        code = equalities(n, x, n_eq, h, user_data)
        code = inequalities(n, x, n_ineq, g, user_data)
    end function

    integer(c_int) function slopes(n, x, of_f, n_eq, of_h, n_ineq, of_g, user_data) bind(c) result(code)
        integer(c_int), value :: n, n_eq, n_ineq
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(inout) :: of_f(n), of_h(*), of_g(*)
        type(c_ptr), value :: user_data
        code = gradient(n, x, of_f, user_data)
        code = sparse_h(n, x, n_eq, of_h, user_data)
        code = sparse_g(n, x, n_ineq, of_g, user_data)
    end function
end module

program patterns
    use checks
    use sparse_callbacks
    implicit none
    real(c_double), parameter :: start(3) = [2d0, 0.5d0, 1d0]
    integer(c_int) :: count, rows(4), columns(4), request, status
    real(c_double) :: x(3), f, h(1), g(2), of_f(3), of_h(2), of_g(4)

    solver = sqp_create_sparse(3_c_int64_t, 1_c_int64_t, 2_c_int64_t)
    call ok(sqp_set_bounds(solver, lower=[-huge(1d0), -huge(1d0), 0d0]))
    call ok(sqp_set_objective(solver, objective, gradient))
    call ok(sqp_set_equalities(solver, equalities))
    call ok(sqp_set_inequalities(solver, inequalities))
    call ok(sqp_find_patterns(solver, start))
    call ok(sqp_get_pattern_count(solver, SQP_INEQUALITY_JACOBIAN, count))
    call ok(sqp_get_pattern(solver, SQP_INEQUALITY_JACOBIAN, count, rows, columns))
    if (any(rows /= [1, 1, 2, 2]) .or. any(columns /= [1, 2, 1, 3])) error stop 'the pattern'
    call check_solves()

    call refused(sqp_get_pattern(solver, SQP_INEQUALITY_JACOBIAN, count, rows(:3)), 'rows has 3')
    call refused(sqp_set_pattern(solver, SQP_HESSIAN, 3, [1, 2, 3], [1, 2]), 'columns has 2')
    call refused(sqp_set_pattern(solver, SQP_HESSIAN, 3, [0, 1, 2], [0, 1, 2]), 'rows(1) is 0')
    call refused(sqp_set_pattern(solver, SQP_HESSIAN, -1, rows, columns), 'count is -1')
    call ok(sqp_set_pattern(solver, SQP_HESSIAN, 0))
    call ok(sqp_set_pattern(solver, SQP_HESSIAN, 3, [1, 2, 3], [1, 2, 3]))
    call ok(sqp_set_sparse_equalities(solver, equalities, sparse_h))
    call ok(sqp_set_sparse_inequalities(solver, inequalities, sparse_g))
    call ok(sqp_set_sparse_hessian(solver, diagonal))
    call check_solves()
    call ok(sqp_set_sparse_functions(solver, simulate, slopes))
    call check_solves()

    x = start
    status = sqp_start(solver, x, SQP_NEEDS_DERIVATIVES, request)
    do while (status == SQP_RUNNING)
        if (request == SQP_NEEDS_VALUES) then
            call ok(simulate(3, x, f, 1, h, 2, g, c_null_ptr))
            call ok(sqp_give_values(solver, f, h, g))
        else if (request == SQP_NEEDS_DERIVATIVES) then
            call ok(slopes(3, x, of_f, 1, of_h, 2, of_g, c_null_ptr))
            call refused(sqp_give_derivatives(solver, of_f, of_h, of_g(:3)), 'pattern has 4')
            call ok(sqp_give_derivatives(solver, of_f, of_h, of_g))
        end if
        status = sqp_resume(solver, x, request)
    end do
    call check_solution(status)
    call sqp_destroy(solver)
contains
    subroutine check_solves()
        x = start
        call ok(sqp_check_derivatives(solver, x))
        call check_solution(sqp_solve(solver, x))
    end subroutine

    subroutine check_solution(code)
        integer(c_int), intent(in) :: code
        call ok(code)
        if (norm2(x - [1, 1, 0]) > 1d-6) error stop 'the solution'
    end subroutine
end program

! Batches give the same result as single points, by callback and by reverse communication.
module batch_callback
    use observers
    implicit none
    integer :: points = 0, points_with_f = 0
contains
    integer(c_int) function batch(count, n, x, f, n_eq, h, n_ineq, g, user_data) bind(c) result(code)
        integer(c_int), value :: count, n, n_eq, n_ineq
        real(c_double), intent(in) :: x(n, count)
        real(c_double), intent(inout), optional :: f(count), h(n_eq, count), g(n_ineq, count)
        type(c_ptr), value :: user_data
        integer :: k
        do k = 1, count
            if (present(f)) code = objective(n, x(:, k), f(k), user_data)
            if (present(h)) code = equalities(n, x(:, k), n_eq, h(:, k), user_data)
            if (present(g)) code = inequalities(n, x(:, k), n_ineq, g(:, k), user_data)
        end do
        points = points + count
        if (present(f)) points_with_f = points_with_f + count
        code = 0
    end function
end module

program batches
    use checks
    use batch_callback
    implicit none
    real(c_double), parameter :: start(3) = [2d0, 0.5d0, 1d0]
    integer(c_int) :: count, k, request, status
    real(c_double) :: singly(3) = start, x(3) = start, f(1), h(1), g(2)

    solver = sqp_create(3, 1, 2)
    call ok(sqp_set_objective(solver, objective))
    call ok(sqp_set_equalities(solver, equalities))
    call ok(sqp_set_inequalities(solver, inequalities))
    call ok(sqp_solve(solver, singly))
    call ok(sqp_set_batch(solver, batch))
    call ok(sqp_solve(solver, x))
    if (points == 0 .or. any(abs(x - singly) > 0)) error stop 'the callback'

    x = start
    count = 0
    status = sqp_start(solver, x, SQP_NEEDS_BATCH, request)
    do while (status == SQP_RUNNING)
        if (request == SQP_NEEDS_VALUES) then
            call ok(batch(1, 3, x, f, 1, h, 2, g, c_null_ptr))
            call ok(sqp_give_values(solver, f(1), h, g))
        else if (request == SQP_NEEDS_BATCH) then
            call ok(sqp_get_batch_count(solver, count))
            do k = 1, count
                call ok(sqp_get_batch_point(solver, k, x))
                call ok(batch(1, 3, x, f, 1, h, 2, g, c_null_ptr))
                call ok(sqp_give_batch_values(solver, k, f(1), h, g))
            end do
        end if
        status = sqp_resume(solver, x, request)
    end do
    if (status /= SQP_OK .or. count == 0 .or. any(abs(x - singly) > 0)) error stop 'reverse communication'

    x = start
    points = 0
    points_with_f = 0
    call ok(sqp_set_objective(solver, objective, gradient))
    call ok(sqp_solve(solver, x))
    if (points == 0 .or. points_with_f /= 0) error stop 'f is present'
    call sqp_destroy(solver)
end program

! Least squares, on the line of c/fits.c.
module line
    use, intrinsic :: iso_c_binding
    implicit none
    real(c_double), parameter :: t(4) = [0, 1, 2, 3], y(4) = [1, 3, 2, 6], listed(7) = [3, 2, 1, 1, 1, 1, 1]
    real(c_double), parameter :: whole(2, 4) = reshape([1, 0, 1, 1, 1, 2, 1, 3], [2, 4])
    integer :: points = 0
contains
    integer(c_int) function misfits(n, x, m, r, user_data) bind(c) result(code)
        integer(c_int), value :: n, m
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: r(m)
        type(c_ptr), value :: user_data
        r = x(1) + x(2) * t - y
        code = 0
    end function

    integer(c_int) function slopes(n, x, m, jacobian, user_data) bind(c) result(code)
        integer(c_int), value :: n, m
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(inout) :: jacobian(n, m)
        type(c_ptr), value :: user_data
        jacobian(:2, :) = whole
        code = 0
    end function

    integer(c_int) function listed_slopes(n, x, m, jacobian, user_data) bind(c) result(code)
        integer(c_int), value :: n, m
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(inout) :: jacobian(*)
        type(c_ptr), value :: user_data
        jacobian(:7) = listed
        code = 0
    end function

    integer(c_int) function batch(count, n, x, f, n_eq, h, n_ineq, g, user_data) bind(c) result(code)
        integer(c_int), value :: count, n, n_eq, n_ineq
        real(c_double), intent(in) :: x(n, count)
        real(c_double), intent(inout), optional :: f(*), h(n_eq, count), g(n_ineq, count)
        type(c_ptr), value :: user_data
        integer :: k
        do k = 1, count
            code = misfits(n, x(:, k), 4, f(4 * k - 3:4 * k), user_data)
        end do
        points = points + count
    end function
end module

program fits
    use checks
    use line
    implicit none
    real(c_double) :: x(3), r(4), block(2, 2), padded(3, 4) = 0
    integer(c_int) :: request, status

    solver = sqp_create(2, 0, 0)
    call ok(sqp_set_residuals(solver, 4, misfits, slopes))
    call check_fit('a Jacobian')
    call refused(sqp_get_residuals(solver, r(:3)), 'residuals has 3')
    call refused(sqp_get_covariance(solver, 2, [1], block), 'variables has 1')
    call refused(sqp_get_covariance(solver, 2, [1, 2], padded), 'block has 12')
    call refused(sqp_get_covariance(solver, 2, [0, 1], block), 'variables(1) is 0')

    call ok(sqp_set_residuals(solver, 4, misfits))
    call ok(sqp_set_residual_batch(solver, batch))
    call check_fit('batches')
    call check(points > 0, 'the batch callback')

    call ok(sqp_set_residuals(solver, 4))
    x = 0
    status = sqp_start(solver, x, SQP_NEEDS_DERIVATIVES, request)
    call refused(sqp_give_residuals(solver, r(:3)), 'residuals has 3')
    call refused(sqp_give_batch_residuals(solver, 1, r(:3)), 'residuals has 3')
    call refused(sqp_give_jacobians(solver, padded), 'residual_jacobian has 12')
    call refused(sqp_give_derivatives(solver, x), 'gradient has 3 entries, but the problem needs 8')
    do while (status == SQP_RUNNING)
        if (request == SQP_NEEDS_VALUES) call ok(sqp_give_residuals(solver, x(1) + x(2) * t - y))
        if (request == SQP_NEEDS_DERIVATIVES) call ok(sqp_give_jacobians(solver, whole))
        status = sqp_resume(solver, x, request)
    end do
    call ok(status)
    call check_result('reverse communication')

    call ok(sqp_set_pattern(solver, SQP_RESIDUAL_JACOBIAN, 7, [4, 3, 2, 1, 2, 3, 4], [2, 2, 2, 1, 1, 1, 1]))
    call ok(sqp_set_sparse_residuals(solver, 4, misfits, listed_slopes))
    call check_fit('a pattern')
    call refused(sqp_give_jacobians(solver, whole), 'its pattern has 7')
    call sqp_destroy(solver)

    ! No residual depends on the third variable.
    solver = sqp_create(3, 0, 0)
    call ok(sqp_set_residuals(solver, 4, misfits, slopes))
    call ok(sqp_set_option(solver, 'known_errors', .true.))
    x = 0
    call ok(sqp_solve(solver, x))
    call check(sqp_get_covariance(solver, 2, [2, 3], block) == SQP_UNDETERMINED, 'an undetermined variable')
    call check(index(sqp_last_error(solver), 'x(3)') > 0, 'its name')
    call check(abs(block(1, 1) - 0.2d0) < 1d-6 .and. block(2, 2) > huge(block), 'the variances')
    call sqp_destroy(solver)
contains
    subroutine check_fit(subject)
        character(*), intent(in) :: subject
        x = 0
        call ok(sqp_solve(solver, x))
        call check_result(subject)
    end subroutine

    subroutine check_result(subject)
        character(*), intent(in) :: subject
        call ok(sqp_get_residuals(solver, r))
        call ok(sqp_get_covariance(solver, 2, [2, 1], block))
        call check(all(abs([x(:2), r] - [0.9d0, 1.4d0, -0.1d0, -0.7d0, 1.7d0, -0.9d0]) < 1d-5), subject)
        call check(all(abs([block] - [0.42d0, -0.63d0, -0.63d0, 1.47d0]) < 1d-5), subject)
    end subroutine
end program

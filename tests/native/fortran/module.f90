! sqp.f90, on the functions of c/problem.c.
program test_module
    use checks
    use observers
    implicit none
    real(c_double), parameter :: start(3) = [2d0, 0.5d0, 1d0]
    real(c_double) :: x(3)

    call handles_know_whether_they_exist()
    call options_take_every_type()
    call a_solve_gives_every_result()
    call absent_arguments_are_null()
    call layouts_and_conflicts_are_reported()
    call solves_nest()
    call short_arrays_are_refused()
    call arrays_of_any_rank_or_unknown_length_are_taken()
    call an_iteration_callback_reads_but_cannot_destroy()
    call a_loop_gives_the_bits_of_callbacks()

contains
    subroutine check_near(values, expected)
        real(c_double), intent(in) :: values(:), expected(:)
        call check(all(abs(values - expected) < 1d-5), 'values')
    end subroutine

    ! Unlike ==, this sees trailing blanks.
    subroutine check_text(text, expected)
        character(*), intent(in) :: text, expected
        call check(text // '|' == expected // '|', text)
    end subroutine

    subroutine create_problem()
        solver = sqp_create(3, 1, 2)
        x = start
        call ok(sqp_set_objective(solver, objective, gradient))
        call ok(sqp_set_equalities(solver, equalities, equality_jacobian))
        call ok(sqp_set_inequalities(solver, inequalities, inequality_jacobian))
        call ok(sqp_set_hessian(solver, hessian))
        call ok(sqp_set_bounds(solver, lower=[-huge(1d0), -huge(1d0), 0d0]))
    end subroutine

    subroutine handles_know_whether_they_exist()
        call check(.not. sqp_associated(solver), 'before creation')
        solver = sqp_create(-1, 0, 0)
        call check(.not. sqp_associated(solver), 'after a refusal')
        call check(index(sqp_last_error(), 'n is -1') == 1, 'the cause')
        solver = sqp_create(1, 0, 0)
        call check(sqp_associated(solver), 'after creation')
        call check_text(sqp_last_error(solver), '')
        call sqp_destroy(solver)
        call sqp_destroy(solver)
        call check(sqp_solve(solver, x) == SQP_INVALID_ARGUMENT, 'after destruction')
    end subroutine

    subroutine options_take_every_type()
        character(40), parameter :: padded_name = 'METHOD', padded_value = 'modh'
        character(:), allocatable :: text
        integer(c_int) :: whole, i
        real(c_double) :: number
        solver = sqp_create(1, 0, 0)
        call ok(sqp_set_option(solver, padded_name, padded_value))
        call ok(sqp_get_option(solver, 'method', text))
        call check_text(text, 'modh')
        call ok(sqp_get_option(solver, 'index_base', whole))
        call check(whole == 1, 'counting from 1')
        call ok(sqp_set_option(solver, 'max_iterations', 12))
        call ok(sqp_get_option(solver, 'max_iterations', whole))
        call ok(sqp_set_option(solver, 'tolerance', 0.25d0))
        call ok(sqp_get_option(solver, 'tolerance', number))
        call check_near([real(whole, c_double), number], [12d0, 0.25d0])
        call check(sqp_get_option(solver, 'tol', text) == SQP_UNKNOWN_OPTION, 'a wrong name')
        call check_text(text, '')
        do i = 0, sqp_option_count() - 1
            call ok(sqp_get_option(solver, sqp_option_name(i), text))
            call check(len(sqp_option_description(i)) > len(sqp_option_name(i)), 'a description')
        end do
        call check_text(sqp_option_name(sqp_option_count()), '')
        call check_text(sqp_status_name(SQP_STALLED), 'SQP_STALLED')
        call check(index(sqp_status_message(SQP_STOPPED), 'stop') > 0, 'a message')
        call check(verify(sqp_version(), '0123456789') > 1, 'the version')
        call sqp_destroy(solver)
    end subroutine

    subroutine a_solve_gives_every_result()
        type(observations), target :: seen
        type(sqp_report) :: report
        real(c_double) :: lambda(1), mu(2), z(3), h(1), g(2), table(2, 3)
        integer(c_int) :: rows(2), bounds(3)
        call create_problem()
        seen%log = ''
        call ok(sqp_set_user_data(solver, c_loc(seen)))
        call ok(sqp_set_prepare(solver, see_point))
        call ok(sqp_set_iteration_callback(solver, see_iteration))
        call ok(sqp_set_log_callback(solver, see_line))
        call ok(sqp_set_option(solver, 'log_level', 2))
        call ok(sqp_set_scales(solver, 2d0, g_scale=[2d0, 2d0]))
        call ok(sqp_set_multipliers(solver, mu=[1d0, 0d0]))
        ! A row of a matrix is not contiguous.
        table = spread(start, 1, 2)
        call ok(sqp_solve(solver, table(2, :)))
        call check_near([table(1, :), table(2, :)], [start, 1d0, 1d0, 0d0])

        call ok(sqp_get_report(solver, report))
        call ok(sqp_get_multipliers(solver, lambda, mu, z))
        call ok(sqp_get_constraints(solver, h, g))
        call check_near([report%objective, lambda, mu, z, h, g], [6d0, 1d0, 1.5d0, 0d0, 0d0, 0d0, -2d0, 0d0, 0d0, -4d0])
        call ok(sqp_get_active_set(solver, rows, bounds))
        call check(all(rows == [SQP_AT_UPPER, SQP_INACTIVE]) .and. bounds(3) == SQP_AT_LOWER, 'the active set')
        call check(seen%iterations == report%iterations .and. seen%points > report%iterations, 'the observers')
        call check(report%hessian_evaluations > 0, 'the last field')
        call check(index(seen%log, 'strategy|') > 0, seen%log)
        call sqp_destroy(solver)
    end subroutine

    subroutine absent_arguments_are_null()
        type(sqp_report) :: report
        call create_problem()
        call ok(sqp_set_objective(solver, objective))
        call ok(sqp_set_equalities(solver, equalities))
        call ok(sqp_set_inequalities(solver, inequalities))
        call ok(sqp_set_hessian(solver))
        call ok(sqp_set_prepare(solver))
        call ok(sqp_set_iteration_callback(solver))
        call ok(sqp_set_log_callback(solver))
        call ok(sqp_set_bounds(solver))
        call ok(sqp_check_derivatives(solver, x))
        call ok(sqp_solve(solver, x))
        call check_near(x, [1d0, 1d0, -1d0])
        call ok(sqp_get_report(solver, report))
        call check(report%gradient_evaluations + report%jacobian_evaluations + report%hessian_evaluations == 0, 'calls')
        call sqp_destroy(solver)
    end subroutine

    subroutine layouts_and_conflicts_are_reported()
        type(sqp_derivative_check) :: worst
        integer(c_int) :: rows(2)
        call create_problem()
        call ok(sqp_set_inequalities(solver, inequalities, column_major_jacobian))
        call check(sqp_check_derivatives(solver, x, worst) == SQP_WRONG_DERIVATIVE, 'the wrong layout')
        call check(worst%diagnosis == SQP_TRANSPOSED_JACOBIAN .and. worst%derivative == SQP_INEQUALITY_JACOBIAN, 'why')
        call ok(sqp_set_option(solver, 'jacobian_layout', 'column_major'))
        call ok(sqp_check_derivatives(solver, x, worst))

        call ok(sqp_set_inequality_bounds(solver, upper=[-3d0, 0d0]))
        call check(sqp_solve(solver, x) == SQP_INFEASIBLE, 'infeasibility')
        call ok(sqp_get_conflicts(solver, inequalities=rows))
        call check(all(rows == [1, 0]), 'the conflicts')
        call sqp_destroy(solver)
    end subroutine

    subroutine solves_nest()
        type(sqp_solver), target :: inner
        type(sqp_report) :: report
        call create_problem()
        inner = solver
        call create_problem()
        call ok(sqp_set_user_data(solver, c_loc(inner)))
        call ok(sqp_set_prepare(solver, solve_inner))
        call ok(sqp_solve(solver, x))
        call ok(sqp_get_report(inner, report))
        call check_near([x, report%objective], [1d0, 1d0, 0d0, 6d0])
        call sqp_destroy(inner)
        call sqp_destroy(solver)
    end subroutine

    subroutine check_short(status, name)
        integer(c_int), intent(in) :: status
        character(*), intent(in) :: name
        call check(status == SQP_INVALID_ARGUMENT .and. index(sqp_last_error(solver), name // ' has ') == 1, name)
    end subroutine

    subroutine short_arrays_are_refused()
        real(c_double) :: none(0), one(1), two(2), long(9)
        integer(c_int) :: flag(1), flags(2), request
        one = 7
        two = 7
        call create_problem()
        call check_short(sqp_set_bounds(solver, x, two), 'upper')
        call check_short(sqp_set_inequality_bounds(solver, one), 'lower')
        call check_short(sqp_set_scales(solver, 1d0, h_scale=none), 'h_scale')
        call check_short(sqp_set_multipliers(solver, z=two), 'z')
        call check_short(sqp_solve(solver, two), 'x')
        call check_short(sqp_check_derivatives(solver, two), 'x')
        call check_short(sqp_start(solver, two, SQP_NEEDS_VALUES, request), 'x')
        call check(sqp_last_status(solver) == SQP_INVALID_ARGUMENT, 'the last status')
        call ok(sqp_solve(solver, x))
        call check_short(sqp_get_multipliers(solver, mu=one), 'mu')
        call check_short(sqp_get_multipliers(solver, z=long(9:5:-3)), 'z')
        call check_short(sqp_get_multipliers(solver, z=long(size(long):size(one))), 'z')
        call check_short(sqp_get_constraints(solver, g=one), 'g')
        call check_short(sqp_get_active_set(solver, flags, flags(2:)), 'bounds')
        call check_short(sqp_get_conflicts(solver, inequalities=flag), 'inequalities')
        call ok(sqp_get_multipliers(solver, z=long))
        call check_near([x, long(3)], [1d0, 1d0, 0d0, -2d0])
        call sqp_destroy(solver)
    end subroutine

    subroutine arrays_of_any_rank_or_unknown_length_are_taken()
        real(c_double) :: work(3, 3)
        work = spread(start, 2, 3)
        call create_problem()
        call ok(sqp_solve(solver, work))
        call ok(sqp_solve(solver, work(1, 2)))
        call solve_assumed_size(work(1, 3))
        call check_near([work], [spread([1d0, 1d0, 0d0], 2, 3)])
        call sqp_destroy(solver)
    end subroutine

    subroutine solve_assumed_size(point)
        real(c_double), intent(inout) :: point(*)
        call ok(sqp_solve(solver, point))
    end subroutine

    subroutine an_iteration_callback_reads_but_cannot_destroy()
        type(observations), target :: seen
        call create_problem()
        seen%solver = solver
        call ok(sqp_set_user_data(solver, c_loc(seen)))
        call ok(sqp_set_iteration_callback(solver, read_and_destroy))
        call ok(sqp_solve(solver, x))
        call check_near([seen%mu, seen%g], [1.5d0, 0d0, 0d0, -4d0])
        call ok(sqp_try_destroy(seen%solver))
        call check(.not. sqp_associated(seen%solver), 'after destruction')
    end subroutine

    subroutine a_loop_gives_the_bits_of_callbacks()
        real(c_double) :: y(3), f, h(1), g(2), df(3), dh(3, 1), dg(3, 2), second(3, 3)
        integer(c_int) :: status, request
        call create_problem()
        call ok(sqp_set_functions(solver, all_values, all_derivatives))
        call ok(sqp_solve(solver, x))
        y = start
        status = sqp_start(solver, y, SQP_NEEDS_HESSIAN, request)
        do while (status == SQP_RUNNING)
            dh = 0
            dg = 0
            second = 0
            select case (request)
            case (SQP_NEEDS_VALUES)
                call ok(all_values(3, y, f, 1, h, 2, g, c_null_ptr))
                call check_short(sqp_give_values(solver, f, h, h), 'g')
                call ok(sqp_give_values(solver, f, h, g))
            case (SQP_NEEDS_DERIVATIVES)
                call ok(all_derivatives(3, y, df, 1, dh, 2, dg, c_null_ptr))
                call ok(sqp_give_derivatives(solver, df, dh, dg))
            case (SQP_NEEDS_HESSIAN)
                call ok(sqp_get_hessian_weights(solver, f, h, g))
                call ok(hessian(3, y, f, 1, h, 2, g, second, c_null_ptr))
                call check_short(sqp_give_hessian(solver, dg), 'hessian')
                call ok(sqp_give_hessian(solver, second))
            end select
            status = sqp_resume(solver, y, request)
        end do
        call check(status == SQP_OK .and. all(transfer(x, [0]) == transfer(y, [0])), 'the same bits')
        call check(sqp_start(solver, y, SQP_NEEDS_VALUES, request) == SQP_RUNNING, 'a second start')
        call ok(sqp_give_undefined(solver))
        call ok(sqp_stop(solver))
        call sqp_destroy(solver)
        call check(.not. sqp_associated(solver), 'destroyed midway')
    end subroutine
end program

! sqp.f90, on the functions of c/problem.c. They fit its abstract interfaces, so the two languages must agree.
module observers
    use, intrinsic :: iso_c_binding
    use sqp
    implicit none

    procedure(sqp_objective_fn), bind(c) :: objective
    procedure(sqp_gradient_fn), bind(c) :: gradient
    procedure(sqp_constraints_fn), bind(c) :: equalities, inequalities
    procedure(sqp_jacobian_fn), bind(c) :: equality_jacobian, inequality_jacobian
    procedure(sqp_hessian_fn), bind(c) :: hessian

    type :: observations
        integer :: points = 0, iterations = -1
        character(:), allocatable :: log
    end type

contains
    function seen_by(user_data) result(seen)
        type(c_ptr), intent(in) :: user_data
        type(observations), pointer :: seen
        call c_f_pointer(user_data, seen)
    end function

    integer(c_int) function see_point(n, x, user_data) bind(c) result(code)
        integer(c_int), value :: n
        real(c_double), intent(in) :: x(n)
        type(c_ptr), value :: user_data
        type(observations), pointer :: seen
        seen => seen_by(user_data)
        seen%points = seen%points + 1
        code = 0
    end function

    integer(c_int) function see_iteration(n, x, report, user_data) bind(c) result(code)
        integer(c_int), value :: n
        real(c_double), intent(in) :: x(n)
        type(sqp_report), intent(in) :: report
        type(c_ptr), value :: user_data
        type(observations), pointer :: seen
        seen => seen_by(user_data)
        seen%iterations = report%iterations
        code = 0
    end function

    subroutine see_line(line, user_data) bind(c)
        type(c_ptr), value :: line, user_data
        type(observations), pointer :: seen
        seen => seen_by(user_data)
        seen%log = seen%log // sqp_string(line) // '|'
    end subroutine

    integer(c_int) function solve_inner(n, x, user_data) bind(c) result(code)
        integer(c_int), value :: n
        real(c_double), intent(in) :: x(n)
        type(c_ptr), value :: user_data
        type(sqp_solver), pointer :: inner
        real(c_double) :: start(n)
        call c_f_pointer(user_data, inner)
        start = x
        code = merge(0, -1, sqp_solve(inner, start) == SQP_OK)
    end function

    integer(c_int) function column_major_jacobian(n, x, m, jacobian, user_data) bind(c) result(code)
        integer(c_int), value :: n, m
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(inout) :: jacobian(n, m)
        type(c_ptr), value :: user_data
        call fill(jacobian)
        code = 0
    contains
        subroutine fill(a)
            real(c_double), intent(inout) :: a(m, n)
            a(1, 1:2) = 2 * x(1:2)
            a(2, [1, 3]) = 1
        end subroutine
    end function
end module

program test_module
    use observers
    implicit none
    real(c_double), parameter :: start(3) = [2d0, 0.5d0, 1d0]
    type(sqp_solver) :: solver
    real(c_double) :: x(3)

    call handles_know_whether_they_exist()
    call options_take_every_type()
    call a_solve_gives_every_result()
    call absent_arguments_are_null()
    call layouts_and_conflicts_are_reported()
    call solves_nest()

contains
    subroutine check(holds, what)
        logical, intent(in) :: holds
        character(*), intent(in) :: what
        if (.not. holds) error stop what // ': ' // sqp_last_error(solver)
    end subroutine

    subroutine ok(status)
        integer(c_int), intent(in) :: status
        call check(status == SQP_OK, sqp_status_name(status))
    end subroutine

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
        call check(index(seen%log, 'shift|') > 0, seen%log)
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
end program

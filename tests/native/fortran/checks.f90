! The handle of a test, and checks that print its last error. They are Fortran 2008, and ok and check do not allocate.
module checks
    use, intrinsic :: iso_c_binding
    use sqp
    implicit none
    type(sqp_solver) :: solver
contains
    subroutine check(holds, subject)
        logical, intent(in) :: holds
        character(*), intent(in) :: subject
        if (holds) return
        print *, 'failed: ', subject, ': ', sqp_last_error(solver)
        error stop
    end subroutine

    subroutine ok(status)
        integer(c_int), intent(in) :: status
        if (status /= SQP_OK) call check(.false., sqp_status_name(status))
    end subroutine

    subroutine ends_with(expected, status, cause)
        integer(c_int), intent(in) :: expected, status
        character(*), intent(in) :: cause
        call check(status == expected, cause)
        call check(index(sqp_last_error(solver), cause) > 0, cause)
    end subroutine

    subroutine refused(status, cause)
        integer(c_int), intent(in) :: status
        character(*), intent(in) :: cause
        call ends_with(SQP_INVALID_ARGUMENT, status, cause)
    end subroutine
end module

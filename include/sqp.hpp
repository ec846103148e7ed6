// libsqp for C++17: an owning handle that takes lambdas. sqp.h documents each call, and defines the statuses,
// the constants and the two result structs.

#ifndef SQP_HPP
#define SQP_HPP

#include <cstddef>
#include <exception>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "sqp.h"

namespace sqp {

/// A refused call, with its negative status. The solver stays usable.
class Error : public std::runtime_error {
public:
    Error(sqp_status status, const std::string &message) : std::runtime_error(message), status_(status) {}

    sqp_status status() const noexcept { return status_; }

private:
    sqp_status status_;
};

/// A view of contiguous numbers, made from a vector, an array, a pointer and a size or, if const, a braced list.
template <class T>
class Span {
public:
    Span() = default;
    Span(T *data, std::size_t size) noexcept : data_(data), size_(size) {}

    template <class Range,
              class = std::enable_if_t<std::is_convertible_v<decltype(std::data(std::declval<Range>())), T *>>>
    Span(Range &&range) noexcept : Span(std::data(range), std::size(range)) {}

    template <class U = T, class = std::enable_if_t<std::is_const_v<U>>>
    Span(std::initializer_list<std::remove_const_t<T>> list) noexcept : Span(list.begin(), list.size()) {}

    T &operator[](std::size_t i) const noexcept { return data_[i]; }
    T *data() const noexcept { return data_; }
    std::size_t size() const noexcept { return size_; }
    T *begin() const noexcept { return data_; }
    T *end() const noexcept { return data_ + size_; }

private:
    T *data_ = nullptr;
    std::size_t size_ = 0;
};

using Input = Span<const double>;
using Output = Span<double>;

/// A Jacobian or Hessian to fill, which arrives zeroed. `matrix(i, j)` is row i and variable j in either layout.
class Matrix {
public:
    Matrix(double *data, std::size_t rows, std::size_t columns, bool is_column_major = false) noexcept
        : data_(data), rows_(rows), columns_(columns), is_column_major_(is_column_major) {}

    double &operator()(std::size_t i, std::size_t j) const noexcept {
        return data_[is_column_major_ ? j * rows_ + i : i * columns_ + j];
    }
    double *data() const noexcept { return data_; }
    std::size_t rows() const noexcept { return rows_; }
    std::size_t columns() const noexcept { return columns_; }

private:
    double *data_;
    std::size_t rows_, columns_;
    bool is_column_major_;
};

/// What a callback may return in place of nothing.
enum class Flow { proceed = 0, undefined = 1, stop = -1 };

struct Multipliers {
    std::vector<double> lambda, mu, z;
};

struct Constraints {
    std::vector<double> h, g;
};

struct ActiveSet {
    std::vector<int> inequalities, bounds;
};

struct Conflicts {
    std::vector<int> equalities, inequalities, bounds;
};

struct OptionInfo {
    std::string_view name, description;
};

namespace detail {

/// A callable that returns a Flow or nothing. It is absent if made from nullptr or an empty std::function.
template <class... Arguments>
class Callback {
public:
    Callback(std::nullptr_t = nullptr) {}

    template <class F, class Result = std::invoke_result_t<F &, Arguments...>,
              class = std::enable_if_t<!std::is_same_v<F, Callback>>>
    Callback(F callable) {
        if constexpr (std::is_void_v<Result>) {
            if (std::function<void(Arguments...)> plain = std::move(callable)) {
                call_ = [plain = std::move(plain)](Arguments... arguments) {
                    plain(arguments...);
                    return Flow::proceed;
                };
            }
        } else {
            static_assert(std::is_same_v<Result, Flow>, "this callback returns sqp::Flow or nothing");
            call_ = std::move(callable);
        }
    }

    explicit operator bool() const noexcept { return static_cast<bool>(call_); }
    Flow operator()(Arguments... arguments) const { return call_(arguments...); }

private:
    std::function<Flow(Arguments...)> call_;
};

using Objective = std::function<double(Input x)>;
using VectorFunction = Callback<Input, Output>;
using MatrixFunction = Callback<Input, Matrix>;
using Hessian = Callback<Input, double, Input, Input, Matrix>;
using Prepare = Callback<Input>;
using Iteration = Callback<Input, const sqp_report &>;
using Log = std::function<void(std::string_view line)>;

/// The user data of the C callbacks. It lives on the heap, so a Solver can move.
struct Callbacks {
    Objective objective;
    VectorFunction gradient, equalities, inequalities;
    MatrixFunction equality_jacobian, inequality_jacobian;
    Hessian hessian;
    Prepare prepare;
    Iteration iteration;
    Log log;
    bool is_column_major = false;
    std::exception_ptr exception;
};

/// Keeps an exception out of the library. The log cannot ask to stop, so the callback after it does.
template <class Call>
int guard(void *user_data, Call call) noexcept {
    auto &callbacks = *static_cast<Callbacks *>(user_data);
    try {
        if (!callbacks.exception) return static_cast<int>(call(callbacks));
    } catch (...) {
        callbacks.exception = std::current_exception();
    }
    return static_cast<int>(Flow::stop);
}

inline std::size_t count(int size) noexcept { return static_cast<std::size_t>(size); }

inline int call_objective(int n, const double *x, double *f, void *user_data) noexcept {
    return guard(user_data, [&](Callbacks &callbacks) {
        *f = callbacks.objective({x, count(n)});
        return Flow::proceed;
    });
}

template <VectorFunction Callbacks::*function>
int call_vector(int n, const double *x, int m, double *values, void *user_data) noexcept {
    return guard(user_data,
                 [&](Callbacks &callbacks) { return (callbacks.*function)({x, count(n)}, {values, count(m)}); });
}

inline int call_gradient(int n, const double *x, double *gradient, void *user_data) noexcept {
    return call_vector<&Callbacks::gradient>(n, x, n, gradient, user_data);
}

template <MatrixFunction Callbacks::*function>
int call_jacobian(int n, const double *x, int m, double *jacobian, void *user_data) noexcept {
    return guard(user_data, [&](Callbacks &callbacks) {
        return (callbacks.*function)({x, count(n)}, {jacobian, count(m), count(n), callbacks.is_column_major});
    });
}

inline int call_hessian(int n, const double *x, double sigma, int n_eq, const double *lambda, int n_ineq,
                        const double *mu, double *hessian, void *user_data) noexcept {
    return guard(user_data, [&](Callbacks &callbacks) {
        return callbacks.hessian({x, count(n)}, sigma, {lambda, count(n_eq)}, {mu, count(n_ineq)},
                                 {hessian, count(n), count(n)});
    });
}

inline int call_prepare(int n, const double *x, void *user_data) noexcept {
    return guard(user_data, [&](Callbacks &callbacks) { return callbacks.prepare({x, count(n)}); });
}

inline int call_iteration(int n, const double *x, const sqp_report *report, void *user_data) noexcept {
    return guard(user_data, [&](Callbacks &callbacks) { return callbacks.iteration({x, count(n)}, *report); });
}

inline void call_log(const char *line, void *user_data) noexcept {
    guard(user_data, [&](Callbacks &callbacks) {
        callbacks.log(line);
        return Flow::proceed;
    });
}

} // namespace detail

/// A problem, its options and its last result. It can be moved, but not copied.
///
/// A wrong call throws Error, and so does an array of the wrong length. An empty array, `{}`, stands for NULL.
/// An exception from a callback stops the solve, and is rethrown by solve or check_derivatives.
class Solver {
public:
    explicit Solver(int n, int n_eq = 0, int n_ineq = 0)
        : callbacks_(std::make_unique<detail::Callbacks>()), handle_(sqp_create(n, n_eq, n_ineq)),
          n_(detail::count(n)), n_eq_(detail::count(n_eq)), n_ineq_(detail::count(n_ineq)) {
        if (!handle_) {
            // sqp_create gives a sentence but no status.
            const std::string cause = last_error();
            throw Error(cause.find("memory") != cause.npos ? SQP_OUT_OF_MEMORY : SQP_INVALID_ARGUMENT, cause);
        }
        check(sqp_set_user_data(handle(), callbacks_.get()));
    }

    // In each of these the library goes first: it refuses to replace a callback that may be running.

    /// `double f(Input x)`, which returns NaN where it is undefined, and `gradient(Input x, Output gradient)`.
    void set_objective(detail::Objective f, detail::VectorFunction gradient = nullptr) {
        check(sqp_set_objective(handle(), f ? detail::call_objective : nullptr,
                                gradient ? detail::call_gradient : nullptr));
        callbacks_->objective = std::move(f);
        callbacks_->gradient = std::move(gradient);
    }

    /// `h(Input x, Output values)` and `jacobian(Input x, Matrix jacobian)`.
    void set_equalities(detail::VectorFunction h, detail::MatrixFunction jacobian = nullptr) {
        set_rows<&detail::Callbacks::equalities, &detail::Callbacks::equality_jacobian>(
            sqp_set_equalities, std::move(h), std::move(jacobian));
    }

    /// As set_equalities.
    void set_inequalities(detail::VectorFunction g, detail::MatrixFunction jacobian = nullptr) {
        set_rows<&detail::Callbacks::inequalities, &detail::Callbacks::inequality_jacobian>(
            sqp_set_inequalities, std::move(g), std::move(jacobian));
    }

    /// `hessian(Input x, double sigma, Input lambda, Input mu, Matrix hessian)`.
    void set_hessian(detail::Hessian hessian) {
        check(sqp_set_hessian(handle(), hessian ? detail::call_hessian : nullptr));
        callbacks_->hessian = std::move(hessian);
    }

    /// `prepare(Input x)`.
    void set_prepare(detail::Prepare prepare) {
        check(sqp_set_prepare(handle(), prepare ? detail::call_prepare : nullptr));
        callbacks_->prepare = std::move(prepare);
    }

    /// `iteration(Input x, const sqp_report &report)`.
    void set_iteration_callback(detail::Iteration iteration) {
        check(sqp_set_iteration_callback(handle(), iteration ? detail::call_iteration : nullptr));
        callbacks_->iteration = std::move(iteration);
    }

    /// `log(std::string_view line)`.
    void set_log_callback(detail::Log log) {
        check(sqp_set_log_callback(handle(), log ? detail::call_log : nullptr));
        callbacks_->log = std::move(log);
    }

    void set_bounds(Input lower, Input upper) {
        check(sqp_set_bounds(handle(), or_null("lower", lower, n_), or_null("upper", upper, n_)));
    }

    void set_inequality_bounds(Input lower, Input upper) {
        check(sqp_set_inequality_bounds(handle(), or_null("lower", lower, n_ineq_), or_null("upper", upper, n_ineq_)));
    }

    void set_scales(double f_scale, Input x_scale = {}, Input h_scale = {}, Input g_scale = {}) {
        check(sqp_set_scales(handle(), f_scale, or_null("x_scale", x_scale, n_), or_null("h_scale", h_scale, n_eq_),
                             or_null("g_scale", g_scale, n_ineq_)));
    }

    void set_multipliers(Input lambda, Input mu, Input z) {
        check(sqp_set_multipliers(handle(), or_null("lambda", lambda, n_eq_), or_null("mu", mu, n_ineq_),
                                  or_null("z", z, n_)));
    }

    void set_option(const std::string &name, const std::string &value) {
        check(sqp_set_option(handle(), name.c_str(), value.c_str()));
    }

    /// Any number, or a bool for a yes or no.
    template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
    void set_option(const std::string &name, Number value) {
        if constexpr (std::is_same_v<Number, int>) {
            check(sqp_set_option_int(handle(), name.c_str(), value));
        } else {
            check(sqp_set_option_double(handle(), name.c_str(), static_cast<double>(value)));
        }
    }

    /// An option's value as a std::string, an int or a double.
    template <class T = std::string>
    T option(const std::string &name) const {
        if constexpr (std::is_same_v<T, std::string>) {
            char text[32];
            check(sqp_get_option(handle(), name.c_str(), text, sizeof text));
            return text;
        } else {
            T value;
            if constexpr (std::is_same_v<T, int>) {
                check(sqp_get_option_int(handle(), name.c_str(), &value));
            } else {
                static_assert(std::is_same_v<T, double>, "an option is read as a std::string, an int or a double");
                check(sqp_get_option_double(handle(), name.c_str(), &value));
            }
            return value;
        }
    }

    /// Solves from x, and leaves the result there. The status is never negative.
    [[nodiscard]] sqp_status solve(Output x) {
        return run([&] { return sqp_solve(handle(), sized("x", x, n_)); });
    }

    /// Writes the worst entry to `worst`, if given, when the status is SQP_OK or SQP_WRONG_DERIVATIVE.
    [[nodiscard]] sqp_status check_derivatives(Input x, sqp_derivative_check *worst = nullptr) {
        return run([&] { return sqp_check_derivatives(handle(), sized("x", x, n_), worst, sizeof *worst); });
    }

    sqp_report report() const {
        sqp_report result{};
        check(sqp_get_report(handle(), &result, sizeof result));
        return result;
    }

    Multipliers multipliers() const {
        Multipliers result{std::vector<double>(n_eq_), std::vector<double>(n_ineq_), std::vector<double>(n_)};
        check(sqp_get_multipliers(handle(), result.lambda.data(), result.mu.data(), result.z.data()));
        return result;
    }

    Constraints constraints() const {
        Constraints result{std::vector<double>(n_eq_), std::vector<double>(n_ineq_)};
        check(sqp_get_constraints(handle(), result.h.data(), result.g.data()));
        return result;
    }

    ActiveSet active_set() const {
        ActiveSet result{std::vector<int>(n_ineq_), std::vector<int>(n_)};
        check(sqp_get_active_set(handle(), result.inequalities.data(), result.bounds.data()));
        return result;
    }

    Conflicts conflicts() const {
        Conflicts result{std::vector<int>(n_eq_), std::vector<int>(n_ineq_), std::vector<int>(n_)};
        check(sqp_get_conflicts(handle(), result.equalities.data(), result.inequalities.data(), result.bounds.data()));
        return result;
    }

    std::string last_error() const { return sqp_last_error(handle()); }

private:
    struct Destroy {
        void operator()(sqp_solver *solver) const noexcept { sqp_destroy(solver); }
    };

    sqp_solver *handle() const noexcept { return handle_.get(); }

    sqp_status check(sqp_status status) const {
        if (status < 0) throw Error(status, last_error());
        return status;
    }

    template <class T>
    static T *sized(const char *name, Span<T> array, std::size_t size) {
        if (array.size() == size) return array.data();
        throw Error(SQP_INVALID_ARGUMENT, std::string(name) + " has " + std::to_string(array.size()) +
                                              " entries, but the problem needs " + std::to_string(size) + ".");
    }

    static const double *or_null(const char *name, Input array, std::size_t size) {
        return array.size() == 0 ? nullptr : sized(name, array, size);
    }

    template <auto values_member, auto jacobian_member, class Set>
    void set_rows(Set set, detail::VectorFunction values, detail::MatrixFunction jacobian) {
        check(set(handle(), values ? &detail::call_vector<values_member> : nullptr,
                  jacobian ? &detail::call_jacobian<jacobian_member> : nullptr));
        (*callbacks_).*values_member = std::move(values);
        (*callbacks_).*jacobian_member = std::move(jacobian);
    }

    template <class Call>
    sqp_status run(Call call) {
        const bool is_column_major = option("jacobian_layout") == "column_major";
        callbacks_->is_column_major = is_column_major;
        const sqp_status status = call();
        if (callbacks_->exception) std::rethrow_exception(std::exchange(callbacks_->exception, nullptr));
        return check(status);
    }

    std::unique_ptr<detail::Callbacks> callbacks_;
    std::unique_ptr<sqp_solver, Destroy> handle_;
    std::size_t n_, n_eq_, n_ineq_;
};

/// Every option.
inline std::vector<OptionInfo> options() {
    std::vector<OptionInfo> all;
    for (int i = 0; i < sqp_option_count(); i++) all.push_back({sqp_option_name(i), sqp_option_description(i)});
    return all;
}

inline std::string_view status_name(sqp_status status) noexcept { return sqp_status_name(status); }
inline std::string_view status_message(sqp_status status) noexcept { return sqp_status_message(status); }
inline std::string_view version() noexcept { return sqp_version(); }

} // namespace sqp

#endif

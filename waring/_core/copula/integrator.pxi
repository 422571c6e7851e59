"""The law of a one-factor model: its conditional laws, integrated over the factor. Start at `integrate`.

There are two rules. docs/proofs/copulas.md derives their errors.

- The Gaussian copula takes the trapezoid rule, whose error is proved. Given every name's latent variable, Z is normal
  with the precision 1 + Σ slope². So by Poisson's summation formula, a step h errs by at most
  2.01 exp(-2π² / (h² precision)).
- Any other model, and a very steep Gaussian one, takes the adaptive panels of panels.pxi, whose error is estimated.
"""

cdef enum:
    STEEPEST_FOR_TRAPEZOID = 100  # slope, that of rho = 0.9999. The number of equal steps grows in proportion to it.
    RUN = 2 * PANEL  # equal steps that are added up apart from the total, which takes one rounding for them all

cdef double UNIT_ROUNDOFF = 2.0 ** -53
cdef double LOOSEST_TOL = 1e-3  # `range_of` needs small masses
cdef double FEWEST_EXPECTED = 1e-9  # defaults, down to which the cut-offs shrink; each factor of ten widens the ranges
cdef double LEAST_BUDGET_SHARE = 1 / 64.0  # of `tol`. If rounding leaves less, `tol` counts as out of reach.
cdef double ENOUGH_OVER_ROUNDING = 1.02  # a `tol` of this times the rounding leaves a little more than that share


cpdef double rounding(Py_ssize_t names, bint are_equal) noexcept nogil:
    """The allowance for rounding in a law that is integrated over a factor, as a sum of absolute errors.

    The constant of the √n is checked by a random search, and not proved.
    """
    cdef double in_sums = 100  # over a run of nodes, and to normalize the law
    cdef double in_probabilities = 32 * sqrt(names)
    cdef double roundings = in_sums + in_probabilities
    if not are_equal:
        roundings += 3 * names  # to compose the names
    return roundings * UNIT_ROUNDOFF


cdef inline double gaussian_step(double precision, double error) noexcept nogil:
    """The step h at which the trapezoid rule's bound, 2.01 exp(-2π² / (h² precision)), equals `error`."""
    return M_PI * sqrt(2 / (precision * log(2.01 / error)))


cdef int integrate_by_trapezoid(
    FactorModel* model, double step, double reach, double cut_mass, Sums* sums, double* out
) except -1 nogil:
    """Add the trapezoid rule's sum from -reach to reach to `out`. The dropped entries add up to at most `cut_mass`."""
    cdef Py_ssize_t i, done = 0
    cdef Py_ssize_t nodes = 2 * <Py_ssize_t>ceil(reach / step) + 1
    cdef Panel panel
    nodes = (nodes + LANES - 1) // LANES * LANES
    model.mass_cutoff = cut_mass / (nodes * <double>model.size)
    panel.check_factors = NULL
    while done < nodes:
        panel.count = <int>min(nodes - done, <Py_ssize_t>PANEL)
        for i in range(PANEL):
            panel.z[i] = (done + i - (nodes - 1) / 2.0) * step
            panel.weights[i] = step
        add_panel(model, &panel, sums)
        done += PANEL
        if done % RUN == 0 or done >= nodes:
            add_sum_to(sums, out)
            clear_sums(sums, &panel)
    return 0


cdef void normalize(double* law, Py_ssize_t size) noexcept nogil:
    """Divide a law by its sum."""
    cdef double total = 0, compensation = 0
    cdef Py_ssize_t k
    for k in range(size):
        add_compensated(&total, &compensation, law[k])
    for k in range(size):
        law[k] /= total


cdef double integrate(FactorModel* model, double tol, double expected, Sums* sums, double* out) except -1 nogil:
    """Write the model's law to `out`. Return 0 if it meets `tol`, and otherwise the error that it could meet.

    What rounding leaves of `tol` is the error budget. A quarter of it goes to the quadrature, and a sixteenth to each
    of four cuts: the factor's two tails, the probabilities that are taken as 0 or 1, and the dropped entries. That
    spends half, since dividing the law by its sum may double the error.

    `expected` is Σ min(p, 1 - p) over the names. Where it is below 1, the cuts shrink with it, to keep the mean right.
    """
    cdef double squared_slopes = 0, steepest = 0, error = 0
    cdef Py_ssize_t i
    for i in range(model.names.count):
        squared_slopes += model.names.slope[i] * model.names.slope[i]
        steepest = max(steepest, fabs(model.names.slope[i]))
    if model.are_equal:
        squared_slopes *= model.name_count
    cdef double precision = 1 + squared_slopes
    cdef bint is_gaussian = model.factor.kind == NORMAL and model.own.kind == NORMAL
    cdef bint takes_trapezoid = is_gaussian and steepest <= STEEPEST_FOR_TRAPEZOID
    if steepest == 0:  # no name depends on the factor, so take the one that is cheapest to integrate
        model.factor = standard_normal()
        takes_trapezoid = True

    cdef double rounding_error = rounding(model.name_count, model.are_equal)
    cdef double most_nodes = 32 * sqrt(precision)  # of the trapezoid rule, roughly
    if takes_trapezoid:  # one rounding for each run
        rounding_error += most_nodes / RUN * UNIT_ROUNDOFF
    tol = min(tol, LOOSEST_TOL)
    cdef double error_budget = tol - rounding_error
    if not error_budget > LEAST_BUDGET_SHARE * tol:
        return ENOUGH_OVER_ROUNDING * rounding_error

    cdef double cut_mass = error_budget / 16 * min(max(expected, FEWEST_EXPECTED), 1)
    cdef Range span = range_of(&model.factor, cut_mass)
    model.uncertain = range_of(&model.own, cut_mass / (2 * model.name_count))
    if takes_trapezoid:
        memset(out, 0, model.size * sizeof(double))
        integrate_by_trapezoid(model, gaussian_step(precision, error_budget / 4), span.high, cut_mass, sums, out)
    else:
        error = 4 * integrate_by_panels(model, span, error_budget / 4, cut_mass, sums, out)
    normalize(out, model.size)
    return 0 if error <= error_budget else rounding_error + error


cdef cnp.ndarray allocate(FactorModel* model, Sums* sums, cnp.ndarray weights):
    """Allocate the arrays of the model and of the sums. Return the memory's owner. The model's counts must be set."""
    cdef Py_ssize_t check, size = model.size, padded = groups_for(model.names.count) * GROUP
    cdef Py_ssize_t laws_size = size + GROUP
    if not model.are_equal:
        laws_size *= LANES
    cdef Py_ssize_t sums_size = (1 + CHECKS) * size
    cdef Py_ssize_t names_size = 5 * padded  # the levels and slopes, and those of the uncertain names with weights
    cdef cnp.ndarray memory = new_scratch(laws_size + sums_size + names_size)
    memset(start_of(memory), 0, (laws_size + sums_size) * sizeof(double))

    model.scratch = start_of(memory)
    sums.law = model.scratch + laws_size
    for check in range(CHECKS):
        sums.checks[check] = sums.law + (1 + check) * size
    sums.start, sums.stop, sums.work = PY_SSIZE_T_MAX, 0, 0

    cdef double* arrays = start_of(memory) + laws_size + sums_size
    model.names.level, model.names.slope, model.names.weights = arrays, arrays + padded, NULL
    model.uncertain_names = Names(count=0, level=arrays + 2 * padded, slope=arrays + 3 * padded, weights=NULL)
    if weights is not None:
        model.names.weights = <int64_t*>cnp.PyArray_DATA(weights)
        model.uncertain_names.weights = <int64_t*>(arrays + 4 * padded)
    return memory


# One number for each name: that of name i is values[i * stride].
cdef struct PerName:
    const double* values
    Py_ssize_t stride


cdef inline PerName per_name(cnp.ndarray matrix, Py_ssize_t row, Py_ssize_t names) noexcept nogil:
    """A row of a matrix that has a column for each name, or one column for all."""
    assume(cnp.PyArray_IS_C_CONTIGUOUS(matrix))
    if cnp.PyArray_DIM(matrix, 1) == 1:
        return PerName(values=doubles(matrix, row), stride=0)
    assume(cnp.PyArray_DIM(matrix, 1) == names)
    return PerName(values=doubles(matrix, row), stride=1)


cdef inline void set_names(Names* names, PerName levels, PerName slopes) noexcept nogil:
    """Copy one row's names. One that is sure to default or to survive does not depend on the factor."""
    cdef Py_ssize_t i
    cdef double level
    for i in range(names.count):
        level = levels.values[i * levels.stride]
        names.level[i] = level
        names.slope[i] = slopes.values[i * slopes.stride] if fabs(level) < INFINITY else 0


cdef inline double expected_rarer_outcomes(const FactorModel* model, PerName p) noexcept nogil:
    """Σ min(p, 1 - p) over the names."""
    cdef Py_ssize_t i
    cdef double probability, total = 0
    for i in range(model.names.count):
        probability = p.values[i * p.stride]
        total += min(probability, 1 - probability)
    return total * model.name_count if model.are_equal else total


def factor_laws(names, copula, cnp.ndarray p, cnp.ndarray tols, cnp.ndarray out):
    """Write the law of each row. Return {row: its error} for the rows that miss their tolerance.

    `names` is a `Names` of credit/_models/copula.py, and `copula` is a `OneFactor`. p holds the default probabilities
    that the copula's levels stand for. `tols` gives each row a tolerance in place of `names.tol`, or is None.
    """
    cdef cnp.ndarray levels = copula.levels, slopes = copula.slopes, weights = names.weights
    cdef Variable factor = variable_of(copula.factor)
    cdef double tol = names.tol, error, expected
    cdef Py_ssize_t row, count = names.count
    cdef FactorModel model
    cdef Sums sums
    model.own = variable_of(copula.own)
    model.name_count = count
    model.are_equal = weights is None and cnp.PyArray_DIM(levels, 1) == 1 and cnp.PyArray_DIM(slopes, 1) == 1
    model.names.count = 1 if model.are_equal else count
    model.size = cnp.PyArray_DIM(out, 1)
    assume(count > 0)
    _memory = allocate(&model, &sums, weights)  # freed when the call ends
    missed = {}
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            model.factor = factor
            set_names(&model.names, per_name(levels, row, count), per_name(slopes, row, count))
            expected = expected_rarer_outcomes(&model, per_name(p, row, count))
            if tols is not None:
                tol = entry_of(tols, row)
            error = integrate(&model, tol, expected, &sums, doubles(out, row))
            if error != 0:
                with gil:
                    missed[row] = error
    return missed

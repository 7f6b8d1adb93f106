"""Rewrites a run of arithmetic as the steps of simd/steps.h, which pass results in registers."""

from cpython.array cimport array, extend_buffer

from .tape cimport (
    ADD, AFFINE, CONSTANT, DIVIDE, MAXIMUM, MINIMUM, MULTIPLY, MULTIPLY_ADD, MULTIPLY_TWICE,
    SCALE_ADD, SUBTRACT, Instruction,
)


cdef extern from "routines.h":
    enum:
        MV_CONSTANT, MV_AFFINE, MV_ADD, MV_SUBTRACT, MV_SUBTRACT_FROM, MV_MULTIPLY, MV_DIVIDE
        MV_DIVIDE_INTO, MV_MAXIMUM, MV_MINIMUM, MV_SCALE_ADD, MV_ADD_SCALED, MV_MULTIPLY_ADD
        MV_ADD_PRODUCT, MV_MULTIPLY_TWICE, MV_TIMES_PRODUCT, MV_ADD_TRIPLE, MV_STOP
        MV_LOADS, MV_STORES

cdef enum:
    NONE = -1


cdef struct Step:
    int code
    int held  # the slot whose value it takes from the registers
    int rows[3]
    int numbers


cdef inline Step _step(int code, int held, int a=NONE, int b=NONE, int c=NONE) noexcept:
    cdef int numbers = code in (MV_CONSTANT, MV_SCALE_ADD, MV_ADD_SCALED)
    return Step(code, held, [a, b, c], 2 if code == MV_AFFINE else numbers)


cdef Step _form_of(const Instruction* it, int held) noexcept:
    """Return the form of an instruction that starts from the slot `held`, if it has one."""
    cdef bint from_b = it.b == held
    cdef int first = it.b if from_b else it.a, second = it.a if from_b else it.b
    if it.code == CONSTANT:
        return _step(MV_CONSTANT, NONE)
    if it.code == AFFINE:
        return _step(MV_AFFINE, it.a)
    if it.code == ADD or it.code == MULTIPLY:
        return _step(MV_ADD if it.code == ADD else MV_MULTIPLY, first, second)
    if it.code == SUBTRACT:
        return _step(MV_SUBTRACT_FROM if from_b else MV_SUBTRACT, first, second)
    if it.code == DIVIDE:
        return _step(MV_DIVIDE_INTO if from_b else MV_DIVIDE, first, second)
    if it.code == SCALE_ADD:
        return _step(MV_ADD_SCALED if from_b else MV_SCALE_ADD, first, second)
    if it.code == MAXIMUM or it.code == MINIMUM:  # their order decides the sign of a zero
        return _step(MV_MAXIMUM if it.code == MAXIMUM else MV_MINIMUM, it.a, it.b)
    cdef bint adds = it.code == MULTIPLY_ADD
    if it.c == held:
        return _step(MV_ADD_PRODUCT if adds else MV_TIMES_PRODUCT, it.c, it.a, it.b)
    return _step(MV_MULTIPLY_ADD if adds else MV_MULTIPLY_TWICE, first, second, it.c)


cdef inline bint _is_term(const Instruction* product, int held) noexcept:
    """Whether a product of three is only added, by the next instruction, to the slot `held`."""
    cdef const Instruction* total = product + 1
    return (
        product.code == MULTIPLY_TWICE and product.readers == 1 and total.code == ADD
        and total.a + total.b == product.out + held and held in (total.a, total.b)
    )


cdef inline int _put(array words, int word) except -1:
    return extend_buffer(words, <char*>&word, 1)


cdef int write_steps(array words, const Instruction* run, Py_ssize_t count) except -1:
    """Append the steps of `count` instructions. No result that only the next reads is stored."""
    cdef const Instruction* last = NULL
    cdef const Instruction* end = run + count
    cdef Py_ssize_t last_code = 0
    cdef int held = NONE, row
    cdef Step step
    while True:
        if run == end:
            step = _step(MV_STOP, NONE)
        elif run + 1 < end and _is_term(run, held):
            step = _step(MV_ADD_TRIPLE, held, run.a, run.b, run.c)
            run += 1
        else:
            step = _form_of(run, held)
        if last != NULL and (step.held != held or last.readers > 1):
            words.data.as_ints[last_code] |= MV_STORES
            _put(words, held)
        last_code = len(words)
        if step.held == held or step.held == NONE:
            _put(words, step.code)
        else:
            _put(words, step.code | MV_LOADS)
            _put(words, step.held)
        if run == end:
            return 0
        for row in step.rows:
            if row != NONE:
                _put(words, row)
        extend_buffer(words, <char*>&run.k, 2 * step.numbers)
        last, held = run, run.out
        run += 1

"""Takes common factors out of long sums, as a careful programmer would.

A cohort model pays `weight[t] * cohort[t] * cost` in every cycle, for each strategy's outcomes.
As `cost * sum(weight * cohort)` that is less work, and the outcomes share the inner sum.

This moves the last digits. So nothing is touched that reaches a comparison, a rounding or any other
step whose result could then jump.
"""

from cpython.array cimport array, clone
from libc.math cimport fabs

from .nodes cimport Node, Nodes
from .tape cimport ADD, AFFINE, MULTIPLY, SUBTRACT

from .assembler import RESULT_CODE
from .tape import OPERATIONS

cdef enum:
    LEAST_TERMS = 8
    MOST_FACTORS = 4
    NONE = -1

# Constants are multiplied together only within this range, far from underflow.
cdef double _LEAST_WEIGHT = 1e-100, _MOST_WEIGHT = 1e100
cdef int WHERE = OPERATIONS.index("where")
_CONTINUOUS = (
    "add subtract multiply divide maximum minimum affine absolute sqrt power exp expm1 log log1p "
    "expit logit ndtr arctan sin cos hypot expm"
)
cdef bytearray _IS_CONTINUOUS = bytearray(256)
for _code in (*map(OPERATIONS.index, _CONTINUOUS.split()), RESULT_CODE):
    _IS_CONTINUOUS[_code] = True


def factor_sums(Nodes graph, array order, outputs):
    """Rewrite the long sums among `order` in place, and return whether there were any."""
    cdef _Factoriser factoriser = _Factoriser(graph, order, outputs)
    cdef int place, number
    cdef list sums = []
    for place in range(len(order) - 1, -1, -1):
        number = order.data.as_ints[place]
        if factoriser.is_root(number):
            terms, constant = factoriser.terms_of(number)
            if terms:
                sums.append((number, terms, constant))
    # Only now, as reading a sum must find the others as they were.
    for number, terms, constant in reversed(sums):
        factoriser.rewrite(number, terms, constant)
    return bool(sums)


cdef inline bint _is_sum(const Node* node) noexcept:
    return node.code == ADD or node.code == SUBTRACT or node.code == AFFINE


cdef inline bint _is_moderate(double weight) noexcept:
    return _LEAST_WEIGHT < fabs(weight) < _MOST_WEIGHT


cdef class _Factoriser:
    """A term is a list of factors, after whether it is subtracted.

    A factor is a node; or below zero, the complement of a place in `weights`.
    """

    cdef Nodes graph
    cdef array storage
    cdef int* uses
    cdef int* uses_by_sums
    cdef int* is_fixed  # because it must keep its bits, or has been read as part of a sum
    cdef list weights
    cdef dict weight_places

    def __cinit__(self, Nodes graph, array order, outputs):
        cdef int place, number, code, index, count
        cdef int* operands
        self.graph, self.weights, self.weight_places = graph, [], {}
        self.storage = clone(order, 3 * graph.size, True)
        self.uses = self.storage.data.as_ints
        self.uses_by_sums, self.is_fixed = self.uses + graph.size, self.uses + 2 * graph.size
        for number in outputs:
            self.uses[number] += 1
        for place in range(len(order) - 1, -1, -1):
            number = order.data.as_ints[place]
            code, operands = graph.nodes[number].code, graph.operands_of(number, &count)
            for index in range(count):
                self.uses[operands[index]] += 1
                self.uses_by_sums[operands[index]] += _is_sum(&graph.nodes[number])
                if self.is_fixed[number] or not (_IS_CONTINUOUS[code] or code == WHERE and index):
                    self.is_fixed[operands[index]] = True

    cdef inline bint is_root(self, int number) noexcept:
        return _is_sum(&self.graph.nodes[number]) and not self.is_fixed[number]

    cdef inline bint is_difference(self, const Node* node) noexcept:
        """Such as `a - b` or `1 - p`, not a running total. It may be exact, so stays whole."""
        cdef int first = node.operands[0]
        return (node.code == SUBTRACT or node.code == AFFINE and node.m != 0) and not (
            self.uses[first] == 1 and _is_sum(&self.graph.nodes[first])
        )

    cdef tuple terms_of(self, int root):
        """Return a sum's terms in order of making, if it is worth rewriting, and its constant."""
        cdef list stack = [(root, 1.0)], found = []
        cdef double constant = 0, weight
        cdef int number
        cdef Node* node
        while stack:
            number, weight = stack.pop()
            node = &self.graph.nodes[number]
            if not (
                (number == root or self.uses[number] == 1) and self.is_root(number)
                and (node.code != AFFINE or _is_moderate(weight * node.k))
                and not self.is_difference(node)
            ):
                found.append((number, weight))
                continue
            self.is_fixed[number] = True
            if node.code == AFFINE:
                constant += weight * node.m
                stack.append((node.operands[0], weight * node.k))
            else:
                stack.append((node.operands[0], weight))
                stack.append((node.operands[1], weight if node.code == ADD else -weight))
        if len(found) < LEAST_TERMS or self.is_dot_product(found):
            return [], 0
        found.sort()
        return [self.term(number, weight) for number, weight in found], constant

    cdef bint is_dot_product(self, list found) except -1:
        """Whether all the terms are products with nothing in common, as in a dense matrix's row."""
        cdef set seen = set()
        cdef Node* node
        cdef int number, factor
        for number, weight in found:
            node = &self.graph.nodes[number]
            if weight != 1 or node.code != MULTIPLY or self.uses[number] > 1:
                return False
            for factor in node.operands[:2]:
                if self.uses[factor] == 1:  # it may open into more
                    return False
                seen.add(factor)
        return len(seen) == 2 * len(found)

    cdef list term(self, int number, double weight):
        """Open a product into its factors, unless something other than a sum needs it whole."""
        cdef list factors = [], stack = [number]
        cdef bint is_outermost = True, can_open
        cdef Node* node
        while stack:
            number = stack.pop()
            node = &self.graph.nodes[number]
            can_open = self.uses[number] == (self.uses_by_sums[number] if is_outermost else 1)
            if can_open and node.code == MULTIPLY and len(factors) + len(stack) + 1 < MOST_FACTORS:
                stack += [node.operands[0], node.operands[1]]
            elif can_open and node.code == AFFINE and not node.m and _is_moderate(weight * node.k):
                weight *= node.k
                self.is_fixed[number] = True  # so that a sum within it is taken on its own
                stack.append(node.operands[0])
            else:
                factors.append(number)
            is_outermost = False
        factors.sort()
        if fabs(weight) != 1:
            factors.append(~self.weight_places.setdefault(fabs(weight), len(self.weights)))
            if len(self.weight_places) > len(self.weights):
                self.weights.append(fabs(weight))
        return [weight < 0, *factors]

    cdef int rewrite(self, int root, list terms, double constant) except -1:
        cdef int total = self.total(terms)
        if constant:
            total = self.affine(total, 1, constant)
        self.graph.nodes[root] = self.graph.nodes[total]
        return 0

    cdef int total(self, list terms) except -1:
        """Record the sum, with each term grouped under the commonest of its factors."""
        cdef dict counts = {}, groups = {}
        cdef list term, group
        cdef int place, total = NONE, part, most
        for term in terms:
            for factor in term[1:]:
                counts[factor] = counts.get(factor, 0) + 1
        for place, term in enumerate(terms):
            key, most = (place,), 1
            has_other_node = len(term) > 2 + (term[len(term) - 1] < 0)
            for factor in term[1:]:
                if counts[factor] > most and (factor < 0 or has_other_node):
                    key, most = factor, counts[factor]
            groups.setdefault(key, []).append(term)
        for key, group in groups.items():
            is_subtracted = group[0][0]
            if len(group) == 1:
                part = group[0][1]
                for factor in group[0][2:]:
                    part = self.times(part, factor)
            else:
                for term in group:
                    term[0] ^= is_subtracted
                    del term[term.index(key, 1)]
                part = self.times(self.total(group), key)
            if total != NONE:
                total = self.graph.node(SUBTRACT if is_subtracted else ADD, total, part)
            else:
                total = self.affine(part, -1, -0.0) if is_subtracted else part
        return total

    cdef int times(self, int number, int factor) except -1:
        if factor < 0:
            return self.affine(number, self.weights[~factor], -0.0)
        return self.graph.node(MULTIPLY, min(number, factor), max(number, factor))

    cdef int affine(self, int number, double scale, double shift) except -1:
        return self.graph.node(AFFINE, number, NONE, NONE, scale, shift)

"""Writes nodes as a tape's instructions: fuses and orders them, and gives values slots."""

from cpython.array cimport array, clone, extend_buffer
from libc.math cimport signbit

from .nodes cimport Node, Nodes
from .scheduling cimport reordered
from .tape cimport (
    ADD, AFFINE, INPUT, MULTIPLY, MULTIPLY_ADD, MULTIPLY_TWICE, SCALE_ADD, SUBTRACT, Instruction
)

from .tape import OPERATIONS

# A node, never an instruction: one of the values that the node before it gives.
RESULT_CODE = len(OPERATIONS)

cdef int RESULT = RESULT_CODE


def assemble(Nodes graph, array order, dict inputs, outputs):
    """Return the instructions' bytes, their lists, the outputs' slots and the count of slots.

    `inputs` maps the nodes that are fed from outside to their input numbers. An instruction's
    `extra` is its node's payload.
    """
    cdef _Assembler assembler = _Assembler(graph, order, inputs, outputs)
    cdef int place
    for place in range(len(order)):
        assembler.fuse(order.data.as_ints[place])
    order = reordered(assembler.graph, assembler.steps_among(order), assembler.uses)
    for place in range(len(order)):
        assembler.write(order.data.as_ints[place])
    slots = [assembler.slot_of(number) for number in outputs]
    return assembler.code, assembler.lists, slots, assembler.slot_count


cdef inline bint _is_scaling(const Node* node) noexcept:
    # Adding -0.0 changes nothing, not even a zero's sign.
    return node.code == AFFINE and node.m == 0 and signbit(node.m)


cdef class _Assembler:
    """A slot is reused once its value has had its last use."""

    cdef Nodes graph
    cdef dict inputs
    cdef array code, lists, storage
    cdef list free
    cdef int* uses
    cdef int* slots  # one more than the slot, or zero
    cdef int* is_step
    cdef int slot_count

    def __cinit__(self, Nodes graph, array order, dict inputs, outputs):
        cdef int place, index, count
        cdef int* operands
        self.graph = Nodes()
        self.graph.copy_from(graph)  # fusing changes it
        self.inputs, self.free, self.code, self.lists = inputs, [], array("B"), array("i")
        self.storage = clone(self.lists, 3 * graph.size, True)
        self.uses = self.storage.data.as_ints
        self.slots, self.is_step = self.uses + graph.size, self.uses + 2 * graph.size
        for place in range(len(order)):
            self.is_step[order.data.as_ints[place]] = True
            operands = graph.operands_of(order.data.as_ints[place], &count)
            for index in range(count):
                self.uses[operands[index]] += 1
        for index in outputs:
            self.uses[index] += 1

    cdef void fuse(self, int number) noexcept:
        """Merge a product that has one user into it, which saves a pass over the tile."""
        cdef Node* node = &self.graph.nodes[number]
        cdef Node* inner
        cdef int position, operand, other
        for position in range(min(node.count, 2)):
            operand, other = node.operands[position], node.operands[1 - position]
            inner = &self.graph.nodes[operand]
            if not self.is_step[operand] or self.uses[operand] != 1:
                continue
            if inner.code == MULTIPLY and (node.code == ADD or node.code == MULTIPLY):
                node.code = MULTIPLY_ADD if node.code == ADD else MULTIPLY_TWICE
                node.count, node.operands[1], node.operands[2] = 3, inner.operands[1], other
            elif not _is_scaling(inner):
                continue
            elif node.code == ADD or (node.code == SUBTRACT and position == 1):
                node.k = inner.k if node.code == ADD else -inner.k
                node.code, node.operands[1] = SCALE_ADD, other
            elif node.code == AFFINE and node.k == 1:
                node.k = inner.k
            else:
                continue
            node.operands[0], self.is_step[operand] = inner.operands[0], False
            return

    cdef array steps_among(self, array order):
        cdef array steps = array("i")
        cdef int place
        for place in range(len(order)):
            if self.is_step[order.data.as_ints[place]]:
                extend_buffer(steps, <char*>&order.data.as_ints[place], 1)
        return steps

    cdef int write(self, int number) except -1:
        cdef Node* node = &self.graph.nodes[number]
        cdef int index, count
        cdef int* operands = self.graph.operands_of(number, &count)
        if node.code == RESULT:
            return 0
        cdef Instruction step = Instruction(
            node.code, 0, 0, 0, 0, node.payload, self.uses[number], node.k, node.m
        )
        slots = [self.slot_of(operands[index]) for index in range(count)]
        if node.count < 0:
            step.a, step.b, step.c = len(self.lists), count, node.operands[2]
            self.lists.extend(slots)
            self.lists.extend([self.assign(number + 1 + index) for index in range(step.c)])
        else:
            step.a, step.b, step.c = (slots + [0, 0, 0])[:3]
        if node.count >= 0 or not step.c:
            step.out = self.assign(number)
        extend_buffer(self.code, <char*>&step, sizeof(Instruction))
        # Freed only now, because an output may not overlap an input.
        for index in range(count):
            self.uses[operands[index]] -= 1
            self.release_if_unused(operands[index])
        for index in range(step.c if node.count < 0 else 0):
            self.release_if_unused(number + 1 + index)
        return 0

    cdef int release_if_unused(self, int number) except -1:
        if not self.uses[number]:
            self.free.append(self.slots[number] - 1)
        return 0

    cdef int assign(self, int number) except -1:
        if not self.free:
            self.free.append(self.slot_count)
            self.slot_count += 1
        self.slots[number] = self.free.pop() + 1
        return self.slots[number] - 1

    cdef int slot_of(self, int number) except -1:
        cdef Instruction step
        if not self.slots[number]:
            step = Instruction(
                INPUT, self.assign(number), 0, 0, 0, self.inputs[number], self.uses[number], 0, 0
            )
            extend_buffer(self.code, <char*>&step, sizeof(Instruction))
        return self.slots[number] - 1

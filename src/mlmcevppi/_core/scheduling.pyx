"""Orders a tape's steps so that few values wait, and they stay in the processor's first cache.

A model written with arrays makes every cycle's values, and only then adds them up. So when a value
is not wanted again soon, all its readers are brought forward, provided that little else must come
with them. Their results are treated likewise. No operation changes, so no result does.
"""

from cpython.array cimport array, clone

from .nodes cimport Nodes
from .tape cimport CALL

cdef enum:
    SOON = 32  # steps
    MOST_BROUGHT = 256  # steps, to finish one value
    MOST_READERS = 16  # a value with more, such as a parameter, is kept for as long as it is needed

cdef enum:
    DONE = 0  # as are the tape's inputs from the start
    WAITING, WANTED


cdef array reordered(Nodes graph, array order, const int* uses):
    """Return `order`, or a better one. `uses` counts each node's readers, and one for an output."""
    cdef _Scheduler scheduler = _Scheduler(graph, order)
    cdef int place
    for place in range(len(order)):
        scheduler.advance_to(place)
    if _most_alive(graph, scheduler.result, uses) <= _most_alive(graph, order, uses):
        return scheduler.result
    return order


cdef int _most_alive(Nodes graph, array order, const int* uses) except -1:
    cdef array reads = clone(order, graph.size, True)
    cdef int place, index, count, alive = 0, most = 0
    cdef int* operands
    for place in range(len(order)):
        alive += 1
        most = max(most, alive)
        operands = graph.operands_of(order.data.as_ints[place], &count)
        for index in range(count):
            reads.data.as_ints[operands[index]] += 1
            alive -= reads.data.as_ints[operands[index]] == uses[operands[index]]
    return most


cdef class _Scheduler:
    cdef Nodes graph
    cdef array order, result
    cdef list memory
    cdef int* state
    cdef int* unread  # how many of its readers are still to come
    cdef int* first_reader  # where its readers' places start in `readers`
    cdef int* readers
    cdef int* queue  # a ring of the values to look at, in which each stands once at most
    cdef int* is_queued
    cdef int* wanted
    cdef int done_count, queue_start, queue_size, wanted_count, visits

    def __cinit__(self, Nodes graph, array order):
        self.graph, self.order, self.memory = graph, order, []
        self.result = clone(order, len(order), False)
        self.state, self.unread = self.zeros(graph.size), self.zeros(graph.size)
        self.queue, self.is_queued = self.zeros(graph.size), self.zeros(graph.size)
        self.first_reader, self.wanted = self.zeros(graph.size + 1), self.zeros(MOST_BROUGHT)
        self.list_readers()

    cdef int* zeros(self, Py_ssize_t count) except NULL:
        cdef array values = clone(self.order, count + 1, True)
        self.memory.append(values)
        return values.data.as_ints

    cdef int list_readers(self) except -1:
        cdef int place, number, index, count
        cdef int* operands
        for place in range(len(self.order)):
            self.state[self.order.data.as_ints[place]] = WAITING
            operands = self.graph.operands_of(self.order.data.as_ints[place], &count)
            for index in range(count):
                self.first_reader[operands[index] + 1] += 1
        for number in range(self.graph.size):
            self.first_reader[number + 1] += self.first_reader[number]
        self.readers = self.zeros(self.first_reader[self.graph.size])
        for place in range(len(self.order)):
            operands = self.graph.operands_of(self.order.data.as_ints[place], &count)
            for index in range(count):
                number = operands[index]
                self.readers[self.first_reader[number] + self.unread[number]] = place
                self.unread[number] += 1
        return 0

    cdef void advance_to(self, int place) noexcept:
        cdef int number = self.order.data.as_ints[place]
        if self.state[number] == DONE:
            return
        self.take(number)
        while self.queue_size:
            number = self.queue[self.queue_start]
            self.queue_start = (self.queue_start + 1) % self.graph.size
            self.queue_size -= 1
            self.is_queued[number] = False
            self.finish(number, place + SOON)

    cdef void take(self, int number) noexcept:
        cdef int index, count
        cdef int* operands = self.graph.operands_of(number, &count)
        self.state[number] = DONE
        self.result.data.as_ints[self.done_count] = number
        self.done_count += 1
        for index in range(count):
            self.unread[operands[index]] -= 1
            self.enqueue(operands[index])
        self.enqueue(number)

    cdef inline void enqueue(self, int number) noexcept:
        cdef int readers = self.first_reader[number + 1] - self.first_reader[number]
        if self.unread[number] and readers <= MOST_READERS and not self.is_queued[number]:
            self.queue[(self.queue_start + self.queue_size) % self.graph.size] = number
            self.queue_size += 1
            self.is_queued[number] = True

    cdef void finish(self, int number, int horizon) noexcept:
        """Take all the readers of a value now, if none is due by `horizon` and they need little."""
        cdef int index, reader
        cdef bint is_possible = True
        self.wanted_count = self.visits = 0
        for index in range(self.first_reader[number], self.first_reader[number + 1]):
            reader = self.order.data.as_ints[self.readers[index]]
            if self.state[reader] == WAITING:
                is_possible = self.readers[index] > horizon and self.want(reader)
                if not is_possible:
                    break
        for index in range(self.wanted_count):
            if is_possible:
                self.take(self.wanted[index])
            else:
                self.state[self.wanted[index]] = WAITING

    cdef bint want(self, int number) noexcept:
        """List a step after all that it waits for, and return whether there was room."""
        cdef int index, count
        cdef int* operands = self.graph.operands_of(number, &count)
        self.visits += 1
        # Python's functions are called in the order that they were recorded in.
        if self.visits > MOST_BROUGHT or self.graph.nodes[number].code == CALL:
            return False
        for index in range(count):
            if self.state[operands[index]] == WAITING and not self.want(operands[index]):
                return False
        self.state[number], self.wanted[self.wanted_count] = WANTED, number
        self.wanted_count += 1
        return True

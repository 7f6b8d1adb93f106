"""A graph's nodes, and the passes that visit them all: there may be millions."""

from cpython.array cimport array, clone
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy, memset

cdef enum:
    EMPTY = -1


cdef class Nodes:
    """Nodes in the order of their making. Adding one that is there already gives its number.

    Attributes:
        work: How many nodes have been added, repeats included.
    """

    def __cinit__(self):
        self.lists = array("i")
        self.most_nodes = self.most_work = 2**30
        self.grow()

    def __dealloc__(self):
        PyMem_Free(self.nodes)
        PyMem_Free(self.buckets)

    def __len__(self):
        return self.size

    def overflow(self):
        """Raise an error, as a limit has been passed."""
        raise MemoryError

    def node(self, int code, int a=-1, int b=-1, int c=-1, double k=0, double m=0, int payload=-1):
        cdef Node node = Node(code, (a >= 0) + (b >= 0) + (c >= 0), [a, b, c], payload, k, m)
        return self.store(&node)

    def listed_node(self, int code, operands, int results, int payload):
        """Add a node of any number of operands. Its results must be the next nodes."""
        cdef Node node = Node(code, -1, [len(self.lists), len(operands), results], payload, 0, 0)
        self.lists.extend(operands)
        return self.store(&node)

    def figures(self, int number):
        """Return a node's code, first operand, payload's number and two constants."""
        if not 0 <= number < self.size:
            raise IndexError(number)
        cdef Node node = self.nodes[number]
        return node.code, node.operands[0], node.payload, node.k, node.m

    def describe(self, int number):
        """Return a node's operands, and how many results it has if they are listed, or None."""
        if not 0 <= number < self.size:
            raise IndexError(number)
        cdef int count
        cdef int* operands = self.operands_of(number, &count)
        cdef Node* node = &self.nodes[number]
        return [operands[i] for i in range(count)], node.operands[2] if node.count < 0 else None

    def codes(self):
        cdef array codes = clone(self.lists, self.size, False)
        cdef int number
        for number in range(self.size):
            codes.data.as_ints[number] = self.nodes[number].code
        return codes

    def copy_from(self, Nodes other):
        """Start with another's nodes. Later ones never merge with these, which may be changed."""
        while self.capacity <= other.size:
            self.grow()
        memcpy(self.nodes, other.nodes, other.size * sizeof(Node))
        self.size = self.first_shared = other.size
        self.lists = other.lists[:]

    def substitute(self, dict replacements):
        """Make every user of a node, among those that were copied, use its replacement."""
        cdef array new = clone(self.lists, self.size, False)
        cdef int number, index, count
        cdef int* operands
        for number in range(self.size):
            new.data.as_ints[number] = number
        for old, replacement in replacements.items():
            new[old] = replacement
        for number in range(self.first_shared):
            operands = self.operands_of(number, &count)
            for index in range(count):
                operands[index] = new.data.as_ints[operands[index]]

    def ancestors(self, outputs):
        """Return the nodes that `outputs` need, themselves included, operands first.

        Nodes keep the order of their making, which frees a loop's values cycle by cycle. One with
        no operands waits for its first use, and so does the work behind a substituted node.
        """
        cdef array needed = clone(self.lists, self.size, True), order = array("i")
        cdef list stack = list(outputs)
        cdef int number, index, count, root
        cdef int* operands
        while stack:
            number = stack.pop()
            if not needed.data.as_ints[number]:
                needed.data.as_ints[number] = True
                operands = self.operands_of(number, &count)
                for index in range(count):
                    stack.append(operands[index])
        for root in range(self.size + len(outputs)):
            if root >= self.size:
                stack.append(outputs[root - self.size])
            elif needed.data.as_ints[root] and self.nodes[root].count:
                stack.append(root)
            while stack:
                number = stack[len(stack) - 1]
                operands = self.operands_of(number, &count)
                for index in range(count):
                    if needed.data.as_ints[operands[index]]:
                        stack.append(operands[index])
                        break
                else:
                    stack.pop()
                    if needed.data.as_ints[number]:
                        needed.data.as_ints[number] = False
                        order.append(number)
        return order

    def spread(self, array order, bytearray marked):
        """Mark all in `order` that depend on a marked node.

        Returns flags for the nodes that a marked one reads, and for those that another does.
        """
        cdef bytearray by_marked = bytearray(self.size), by_others = bytearray(self.size)
        cdef int place, number, index, count
        cdef int* operands
        for place in range(len(order)):
            number = order.data.as_ints[place]
            operands = self.operands_of(number, &count)
            for index in range(count):
                marked[number] |= marked[operands[index]]
            for index in range(count):
                if marked[number]:
                    by_marked[operands[index]] = True
                else:
                    by_others[operands[index]] = True
        return by_marked, by_others

    cdef int* operands_of(self, int number, int* count) noexcept:
        cdef Node* node = &self.nodes[number]
        count[0] = node.count if node.count >= 0 else node.operands[1]
        return &node.operands[0] if node.count >= 0 else self.lists.data.as_ints + node.operands[0]

    cdef int store(self, Node* node) except -1:
        self.work += 1
        if self.size >= self.most_nodes or self.work > self.most_work:
            self.overflow()
        if self.size == self.capacity:
            self.grow()
        cdef int* bucket = self.bucket(node)
        if bucket[0] == EMPTY:
            self.nodes[self.size], bucket[0] = node[0], self.size
            self.size += 1
        return bucket[0]

    cdef int* bucket(self, const Node* node) noexcept:
        """Return where this node's number is, or would go. Bits compare, so -0.0 is not 0.0."""
        cdef uint64_t words[5]
        cdef uint64_t place = 0, mask = 2 * <uint64_t>self.capacity - 1
        cdef int word
        memcpy(words, node, sizeof(words))
        for word in range(5):
            place = (place ^ words[word] ^ words[word] >> 32) * 0x9E3779B97F4A7C15ULL
        place = place >> 32 & mask
        while self.buckets[place] != EMPTY and memcmp(
            &self.nodes[self.buckets[place]], node, sizeof(Node)
        ):
            place = (place + 1) & mask
        return &self.buckets[place]

    cdef int grow(self) except -1:
        cdef size_t capacity = max(2 * self.capacity, 256)
        cdef int number
        self.nodes = <Node*>_resized(self.nodes, capacity * sizeof(Node))
        self.buckets = <int*>_resized(self.buckets, 2 * capacity * sizeof(int))
        self.capacity = <int>capacity
        memset(self.buckets, 0xFF, 2 * capacity * sizeof(int))
        for number in range(self.first_shared, self.size):
            self.bucket(&self.nodes[number])[0] = number
        return 0


cdef void* _resized(void* memory, size_t size) except NULL:
    memory = PyMem_Realloc(memory, size)
    if memory == NULL:
        raise MemoryError
    return memory

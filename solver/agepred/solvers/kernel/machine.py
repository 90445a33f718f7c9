"""A small vector machine that evaluates a model's rates. Users' formulas are its data."""

import math

from agepred.solvers.jit import routine
from agepred.solvers.kernel import layout as code
from agepred.solvers.kernel.pointers import Pointer, exponentials, floats, integers


@routine
def _elementwise(op: int, a: Pointer, b: Pointer, c: Pointer, i: int) -> float:
    left, right = a[i], b[i]
    if op == code.POWER:
        return math.pow(left, right)
    if op == code.LOG:
        return math.log(left)
    if op == code.SQRT:
        return math.sqrt(left)
    if op == code.SIN:
        return math.sin(left)
    if op == code.COS:
        return math.cos(left)
    if op == code.TANH:
        return math.tanh(left)
    if op == code.EXPREL:
        return math.expm1(left) / left if left != 0 else 1.0
    # BLEND. The condition is the share of the cell where it holds; an unused side may be undefined.
    return (left * right if left != 0 else 0.0) + ((1 - left) * c[i] if left != 1 else 0.0)


@routine
def _curve(table: Pointer, point: float) -> tuple[float, int]:
    """The table is its count of pieces, then each one's knot and four coefficients."""
    low, high = 0, int(table[0])
    while high - low > 1:
        middle = (low + high) >> 1
        if table[1 + 5 * middle] <= point:
            low = middle
        else:
            high = middle
    at = 1 + 5 * low
    z = point - table[at]
    z = 0.0 if z < 0 else z
    return table[at + 1] + z * (table[at + 2] + z * (table[at + 3] + z * table[at + 4])), low


@routine
def _branching(op: int, out: Pointer, a: Pointer, b: Pointer, count: int, spread: int) -> int:
    """Returns a bit for each branch taken: more than one means the solution has a kink."""
    taken = 0
    for i in range(count):
        left = a[i]
        if op == code.CURVE:
            out[i], branch = _curve(b, left)
        elif op == code.MODULO:
            turns = math.floor(left / b[i])
            out[i], branch = left - turns * b[i], turns
        else:
            gap = b[i] - left
            branch = 1 if gap > 0 else 0
            if gap != gap:
                out[i] = left if left == b[i] else gap
            elif op == code.MINIMUM:
                out[i] = left if branch else b[i]
            elif op == code.MAXIMUM:
                out[i] = b[i] if branch else left
            elif op == code.EQUAL:
                branch = 1 if gap == 0 else 0
                out[i] = branch
            else:
                out[i] = 1.0 if branch or (gap == 0 and op == code.LESS_EQUAL) else 0.0
                if spread and 0 < i < count - 1:
                    # A threshold that moves through the ages covers part of a cell.
                    # The lesser slope ignores the jump from one row of a kernel to the next.
                    slope = min(abs(b[i + 1] - a[i + 1] - gap), abs(b[i - 1] - a[i - 1] - gap))
                    if abs(gap) < slope / 2:
                        out[i] = 0.5 + gap / slope
        taken |= 1 << (branch & 31)
    return taken


@routine
def execute(program: int, first: int, last: int, addresses: int, size_table: int) -> int:
    """Run instructions `first` up to `last`.

    A ratio of no animals to no animals is 0, as in the mating success of a herd that is gone.
    Returns 0, or for the first CHECK that fails (its instruction + 1) << 32 | the cell.
    """
    address, sizes = integers(addresses), integers(size_table)
    fault = 0
    for line in range(first, last):
        word = integers(program + 8 * code.INSTRUCTION_WIDTH * line)
        op, count = word[code.OP], sizes[word[code.SIZE]]
        out = floats(address[word[code.OUT]])
        a, b = floats(address[word[code.A]]), floats(address[word[code.B]])
        if op == code.DOT:
            total = 0.0
            for i in range(count):
                total += a[i] * b[i]
            out[0] = total
        elif op <= code.DIVIDE and count == 1:
            left, right = a[0], b[0]
            if op == code.MULTIPLY:
                out[0] = left * right
            elif op == code.DIVIDE:
                out[0] = left / right if left else 0.0
            else:
                out[0] = left + right if op == code.ADD else left - right
        elif op == code.MULTIPLY:
            for i in range(count):
                out[i] = a[i] * b[i]
        elif op == code.DIVIDE:
            for i in range(count):
                out[i] = a[i] / b[i] if a[i] else 0.0
        elif op == code.SCALE:
            factor = b[0]
            for i in range(count):
                out[i] = a[i] * factor
        elif op <= code.ADD_SCALED:
            factor = 1.0 if op == code.ADD else -1.0
            if op == code.ADD_SCALED:
                factor = floats(address[word[code.C]])[0]
            for i in range(count):
                out[i] = a[i] + factor * b[i]
        elif op == code.FILL:
            factor = a[0]
            for i in range(count):
                out[i] = factor
        elif op <= code.EXPAND:
            _apply_matrix(
                op,
                out,
                address[word[code.A]],
                b,
                count,
                sizes[word[code.ROWS]],
                sizes[word[code.C]],
            )
        elif op <= code.REPEAT:
            for row in range(sizes[word[code.ROWS]]):
                for i in range(count):
                    out[row * count + i] = a[i if op == code.TILE else row]
        elif op == code.EXP:
            exponentials(out, a, 1.0, 0.0, count)
        elif op == code.CHECK:
            # B holds the animals: a rate may be anything at ages where there are none.
            for i in range(count):
                if fault == 0 and not -1e-12 <= a[i] < 1e300 and b[i] != 0:
                    fault = (line + 1) << 32 | i
                    out[0] = a[i]
        elif op < code.MINIMUM:
            c = floats(address[word[code.C]])
            for i in range(count):
                out[i] = _elementwise(op, a, b, c, i)
        else:
            word[code.BRANCHES] |= _branching(op, out, a, b, count, word[code.ROWS])
    return fault


@routine
def _apply_matrix(
    op: int, out: Pointer, matrix: int, vector: Pointer, count: int, rows: int, stride: int
) -> None:
    """PROJECT takes each row's dot product; EXPAND sums the rows. Rows come in fours."""
    if op == code.EXPAND:
        for i in range(count):
            out[i] = 0.0
    for row in range(0, rows, 4):
        start = matrix + 8 * stride * row
        r0, r1 = floats(start), floats(start + 8 * stride)
        r2, r3 = floats(start + 16 * stride), floats(start + 24 * stride)
        if op == code.EXPAND:
            w0, w1, w2, w3 = vector[row], vector[row + 1], vector[row + 2], vector[row + 3]
            for i in range(count):
                out[i] += w0 * r0[i] + w1 * r1[i] + w2 * r2[i] + w3 * r3[i]
        else:
            w0 = w1 = w2 = w3 = 0.0
            for i in range(count):
                w0 += r0[i] * vector[i]
                w1 += r1[i] * vector[i]
                w2 += r2[i] * vector[i]
                w3 += r3[i] * vector[i]
            out[row], out[row + 1], out[row + 2], out[row + 3] = w0, w1, w2, w3

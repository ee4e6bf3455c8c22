"""Turns a program into LLVM's language, and that into a function. Only numbers and fixed words go into it.

No operation is reordered or fused, so the results are the same on every processor.
"""

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

from audit.valuation.kernel.program import TESTS, Bound, Loop, Program, Term

# The members of a tile, who are of one sex and age and are worked on together.
LANES = 4
_V, _B = f"<{LANES} x double>", f"<{LANES} x i1>"
_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = {"<": "olt", "<=": "ole", "==": "oeq", "!=": "une"}
_INTRINSICS = {"abs": "fabs", "floor": "floor", "ceiling": "ceil", "sqrt": "sqrt"}
_WHOLES = ("tiles", "rows", "now", "back")
_POINTERS = ("spans", "member", "shared", "given", "series", "output", "flow")


def source(program: Program) -> str:
    """`spans` has each tile's cohort, start and stop. The other arrays have these layouts:

    `member` and `output` as [which, tile, lane], `shared` and `flow` as [cohort, row, which], and `series` as
    [row, which, lane]. Running value 0 becomes 1 where a check fails.
    """
    return _Writer(program).text()


@cache
def compiled(text: str) -> Callable[..., None]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    host = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    machine = llvm.Target.from_default_triple().create_target_machine(**host, opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    engine.finalize_object()
    kinds = [ctypes.c_int64] * len(_WHOLES) + [ctypes.c_void_p] * len(_POINTERS)
    function: Any = ctypes.CFUNCTYPE(None, *kinds)(engine.get_function_address("value"))
    function.engine = engine  # It owns the code.
    return function  # type: ignore[no-any-return]


def _splat(number: float) -> str:
    return f"splat (double 0x{struct.pack('>d', number).hex().upper()})"


class _Writer:
    def __init__(self, program: Program) -> None:
        self._program, self._lines, self._names = program, list[str](), count()
        self._known: dict[Term, str] = {}
        self._row = self._failing = ""

    def text(self) -> str:
        parameters = ", ".join([*(f"i64 %{n}" for n in _WHOLES), *(f"ptr noalias %{n}" for n in _POINTERS)])
        running = range(self._program.counts.get("running", 0))
        self._lines += [f"declare {_V} @llvm.{name}.v{LANES}f64({_V})" for name in _INTRINSICS.values()]
        self._lines += [f"declare double @llvm.vector.reduce.fadd.v{LANES}f64(double, {_V})"]
        self._lines += [f"define void @value({parameters}) nounwind {{", "entry:"]
        self._lines += [f"%running{n} = alloca {_V}" for n in running]
        self._tile, close = self._open("0", "%tiles", 1)
        spans = (self._pointer("spans", self._index(self._tile, 3, n), "i64") for n in range(3))
        cohort, start, stop = (self._emit(f"load i64, ptr {pointer}") for pointer in spans)
        self._bounds = {
            "start": start,
            "now": "%now",
            "stop": stop,
            "lowest": self._emit(f"sub i64 {start}, %back"),
        }
        self._first_row = self._emit(f"mul i64 {cohort}, %rows")
        self._lines += [f"store {_V} zeroinitializer, ptr %running{n}" for n in running]
        for loop in self._program.loops:
            self._loop(loop)
        close()
        return "\n".join([*self._lines, "ret void", "}"])

    def _emit(self, instruction: str) -> str:
        self._lines.append(f"{(name := f'%v{next(self._names)}')} = {instruction}")
        return name

    def _open(self, first: str, last: str, step: int) -> tuple[str, Callable[[], None]]:
        """The counter of a new loop, and what closes it."""
        n = next(self._names)
        self._lines += [f"br label %before{n}", f"before{n}:", f"br label %test{n}", f"test{n}:"]
        counter = self._emit(f"phi i64 [{first}, %before{n}], [%next{n}, %again{n}]")
        going = self._emit(f"icmp {'slt' if step > 0 else 'sgt'} i64 {counter}, {last}")
        self._lines += [f"br i1 {going}, label %body{n}, label %after{n}", f"body{n}:"]
        ending = [f"br label %again{n}", f"again{n}:", f"%next{n} = add i64 {counter}, {step}"]
        return counter, lambda: self._lines.extend([*ending, f"br label %test{n}", f"after{n}:"])

    def _loop(self, loop: Loop) -> None:
        self._row, close = self._open(self._bound(loop.first), self._bound(loop.last), loop.step)
        self._known, self._failing, counts = {}, "zeroinitializer", self._program.counts
        cell = self._emit(f"add i64 {self._first_row}, {self._row}")
        self._bases = {
            kind: self._pointer(kind, self._index(row, counts.get(kind, 0), 0), unit)
            for kind, row, unit in (
                ("shared", cell, "double"),
                ("flow", cell, "double"),
                ("series", self._row, _V),
            )
        }
        values = [self._number(value) for _, value in loop.puts]
        if self._failing != "zeroinitializer":
            failed = self._select(self._failing, _splat(1), self._emit(f"load {_V}, ptr %running0"))
            self._lines.append(f"store {_V} {failed}, ptr %running0")
        for (target, _), value in zip(loop.puts, values, strict=True):
            place = self._place(target)
            if target.operation == "flow":
                earlier = self._emit(f"load double, ptr {place}")
                total = self._emit(
                    f"call double @llvm.vector.reduce.fadd.v{LANES}f64(double {earlier}, {_V} {value})"
                )
                self._lines.append(f"store double {total}, ptr {place}")
            else:
                self._lines.append(f"store {_V} {value}, ptr {place}, align 8")
        close()

    def _bound(self, bound: Bound) -> str:
        return self._emit(f"add i64 {self._bounds[bound[0]]}, {bound[1]}")

    def _index(self, row: str, width: int | str, column: int | str) -> str:
        return self._emit(f"add i64 {self._emit(f'mul i64 {row}, {width}')}, {column}")

    def _pointer(self, base: str, index: int | str, unit: str) -> str:
        return self._emit(f"getelementptr {unit}, ptr {base if base[0] == '%' else '%' + base}, i64 {index}")

    def _place(self, leaf: Term) -> str:
        kind, which, width = leaf.operation, int(leaf.detail[0]), self._program.counts.get("series", 0)
        if kind == "running":
            return f"%running{which}"
        if kind in ("member", "output"):
            return self._pointer(kind, self._index("%tiles", which, self._tile), _V)
        if kind == "series":
            return self._pointer(self._bases[kind], int(leaf.detail[1]) * width + which, _V)
        if kind == "at_now":
            return self._pointer(
                "series", self._index("%now", width, int(leaf.detail[1]) * width + which), _V
            )
        return self._pointer(self._bases.get(kind, kind), which, "double")

    def _number(self, term: Term) -> str:
        value = self._value(term)
        return self._select(value, _splat(1), _splat(0)) if term.operation in TESTS else value

    def _test(self, term: Term) -> str:
        value = self._value(term)
        return value if term.operation in TESTS else self._compare("une", value, _splat(0))

    def _compare(self, how: str, left: str, right: str) -> str:
        return self._emit(f"fcmp {how} {_V} {left}, {right}")

    def _select(self, test: str, then: str, otherwise: str) -> str:
        return self._emit(f"select {_B} {test}, {_V} {then}, {_V} {otherwise}")

    def _value(self, term: Term) -> str:
        if term not in self._known:
            self._known[term] = self._operate(term) if term.arguments else self._leaf(term)
        return self._known[term]

    def _leaf(self, leaf: Term) -> str:
        if leaf.operation == "number":
            return _splat(leaf.detail[0])
        if leaf.operation not in ("shared", "given"):
            return self._emit(f"load {_V}, ptr {self._place(leaf)}, align 8")
        one = self._emit(
            f"insertelement {_V} poison, double {self._emit(f'load double, ptr {self._place(leaf)}')}, i32 0"
        )
        return self._emit(f"shufflevector {_V} {one}, {_V} poison, <{LANES} x i32> zeroinitializer")

    def _operate(self, term: Term) -> str:
        operation, arguments = term.operation, term.arguments
        if operation in ("and", "or"):
            return self._emit(f"{operation} {_B} {self._test(arguments[0])}, {self._test(arguments[1])}")
        if operation == "not":
            return self._emit(f"xor {_B} {self._test(arguments[0])}, splat (i1 true)")
        if operation == "if":
            return self._select(self._test(arguments[0]), *map(self._number, arguments[1:]))
        if operation == "checked":
            return self._checked(self._number(arguments[0]), self._test(arguments[1]), *term.detail)
        first, *others = map(self._number, arguments)
        if operation in _ARITHMETIC:
            return self._emit(f"{_ARITHMETIC[operation]} {_V} {first}, {others[0]}")
        if operation in _COMPARISONS:
            return self._compare(_COMPARISONS[operation], first, others[0])
        if operation in _INTRINSICS:
            return self._emit(f"call {_V} @llvm.{_INTRINSICS[operation]}.v{LANES}f64({_V} {first})")
        if operation == "look_up":
            return self._look_up(first, *map(int, term.detail))
        # As in numpy, the least or the greatest of anything and NaN is NaN. Only the first needs a test.
        constant = [argument.operation in ("number", "given") for argument in arguments]
        first, others = (others[0], [first]) if constant[1] else (first, others)
        chosen = self._select(
            self._compare({"min": "olt", "max": "ogt"}[operation], first, others[0]), first, others[0]
        )
        return chosen if any(constant) else self._select(self._compare("uno", first, first), first, chosen)

    def _checked(self, value: str, counts: str, low: float, high: float) -> str:
        """A value out of range fails the check where it counts, and is elsewhere the nearest one to zero."""
        if low == -high:
            fit = self._compare(
                "ole", self._emit(f"call {_V} @llvm.fabs.v{LANES}f64({_V} {value})"), _splat(high)
            )
        else:
            above, below = self._compare("oge", value, _splat(low)), self._compare("ole", value, _splat(high))
            fit = self._emit(f"and {_B} {above}, {below}")
        wrong = self._emit(f"and {_B} {counts}, {self._emit(f'xor {_B} {fit}, splat (i1 true)')}")
        self._failing = self._emit(f"or {_B} {self._failing}, {wrong}")
        return self._select(fit, value, _splat(min(max(0.0, low), high)))

    def _look_up(self, position: str, first: int, size: int) -> str:
        """From a table among the given values. Whatever the position, nothing outside the table is read."""
        held = self._select(self._compare("ogt", position, _splat(0)), position, _splat(0))
        held = self._select(self._compare("olt", held, _splat(size - 1)), held, _splat(size - 1))
        whole, table = (
            self._emit(f"fptosi {_V} {held} to <{LANES} x i32>"),
            self._pointer("given", first, "double"),
        )
        found = "poison"
        for lane in range(LANES):
            index = self._emit(f"extractelement <{LANES} x i32> {whole}, i32 {lane}")
            value = self._emit(
                f"load double, ptr {self._emit(f'getelementptr double, ptr {table}, i32 {index}')}"
            )
            found = self._emit(f"insertelement {_V} {found}, double {value}, i32 {lane}")
        return found

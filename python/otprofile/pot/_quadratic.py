"""A Gromov-Wasserstein problem as POT poses it, solved, with its results in the caller's types."""

from typing import Any, NamedTuple

from .._base.errors import choice
from .._gradients.libraries import backend_of
from .._gradients.terms import term, with_terms
from ._arguments import first_float, out, read_number, read_side, scalar
from ._errors import MismatchError
from ._quadratic_kernel import GRADIENTS, QUADRATIC, Given

__all__ = ["Given", "Options", "loss_of", "plan_of"]


class Options(NamedTuple):
    is_partial: bool
    loss: str
    is_symmetric: bool | None
    limits: tuple[float, ...]  # the most steps, the two tolerances, and a step's least and most
    is_armijo: bool = False
    is_verbose: bool = False
    measures_moves: bool = False


def plan_of(given: Given, options: Options, log: bool) -> Any:
    solved = _Solved(given, options, False, log)
    return (solved.plan(), solved.log()) if log else solved.plan()


def loss_of(given: Given, options: Options, log: bool) -> Any:
    solved = _Solved(given, options, True, log)
    return (solved.loss(), solved.log() | solved.parts()) if log else solved.loss()


class _Solved:
    def __init__(self, given: Given, options: Options, is_loss: bool, log: bool) -> None:
        choice(options.loss, "loss_fun", ("square_loss", "kl_loss"))
        self._backend = backend = backend_of(*given)
        self._is_partial = options.is_partial
        first, second = self._matrix(given.C1, "C1"), self._matrix(given.C2, "C2")
        shape = first.shape[0], second.shape[0]
        self._given = Given(
            M=self._matrix(given.M, "M", shape),
            C1=first,
            C2=second,
            p=read_side(backend, given.p, "p", shape[0]),
            q=read_side(backend, given.q, "q", shape[1]),
            m=read_number(backend, given.m, "m"),
            alpha=read_number(backend, given.alpha, "alpha"),
            G0=self._matrix(given.G0, "G0", shape),
        )
        leading = () if options.is_partial else (given.M,)
        self._like = first_float(backend, *leading, given.C1, given.C2, *given)
        flags = {
            "partial": options.is_partial,
            "symmetric": options.is_symmetric,
            "asymmetric": options.is_symmetric is not None and not options.is_symmetric,
            "armijo": options.is_armijo,
            "verbose": options.is_verbose,
            "moves": options.measures_moves and log,
            "loss": is_loss,
        }
        words = options.loss, *(name for name, is_set in flags.items() if is_set)
        arguments = [*self._given, backend.array(list(options.limits), "the limits of the descent")]
        self._found = backend.call(QUADRATIC, words, arguments, "log=True" if log else "")

    def plan(self) -> Any:
        return self._backend.convert(self._found["plan"], self._like)

    def loss(self) -> Any:
        terms = [
            term(self._backend, self._found, name, self._given[at], QUADRATIC.axes[at])
            for at, name in enumerate(GRADIENTS)
        ]
        return scalar(with_terms(self._backend, self._found["value"], self._like, terms))

    def log(self) -> dict[str, Any]:
        name = "partial_" * self._is_partial + "f" * (self._given.M is not None) + "gw_dist"
        facts: dict[str, Any] = self._found["facts"] | {name: self._found["value"]}
        return facts | {it: out(self._backend, facts[it], self._like) for it in ("u", "v", name)}

    def parts(self) -> dict[str, Any]:
        """The linear part has gradients for `M` and `alpha`, with the plan as a constant."""
        backend, plan = self._backend, self.plan()
        if self._given.M is None:
            return {"T": plan}
        features, alpha = (backend.convert(it, plan) for it in (self._given.M, self._given.alpha))
        linear = (1 - alpha) * (features * plan).sum()
        return {"T": plan, "quad_loss": self.loss() - linear, "lin_loss": linear}

    def _matrix(self, value: Any, name: str, shape: tuple[int, int] | None = None) -> Any:
        if value is None and shape:
            return None
        matrix = self._backend.array(value, name)
        own = () if matrix is None else tuple(matrix.shape)
        if len(own) != 2 or own != (shape or own[::-1]):
            raise MismatchError(f"{name} has shape {own}; it must be {shape or 'square'}")
        return matrix

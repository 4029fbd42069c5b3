"""An analyst's own constraints: CVXPY on a plan's own columns, in the plant's own units."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from types import SimpleNamespace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from repta_kit.errors import InputError, nearest
from repta_kit.model.compiled import CompiledYear
from repta_kit.model.linear import CVXPY_LOCK, NotLinearError, as_rows
from repta_kit.model.units import unit_of
from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS
from repta_kit.parts.formulation import OUTPUT
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import Plant, sized_parts
from repta_kit.solver.matrices import Mask

Rules = Callable[[Any], Any]
Rule = int | str
"""What a message can blame: a constraint's number, or the name that some constraints share."""

_TOLERANCE = 1e-6
_BINDING_SHARE = 2e-3
"""A limit counts as binding within this share of it, since a solve stops short by its gap."""
_LINEAR = tuple(getattr(cp.constraints, n) for n in ("Inequality", "Equality", "NonNeg", "Zero"))


class _Names(Mapping[str, cp.Variable]):
    """Variables by key or by attribute, with a clear error for a name that is not there."""

    def __init__(self, what: str, variables: Mapping[str, cp.Variable]) -> None:
        self._what, self._variables = what, variables

    def __getitem__(self, name: str) -> cp.Variable:
        if name not in self._variables:
            raise InputError(
                f"The constraints ask {self._what} for {name!r}. Did you mean "
                f"{nearest(name, self)!r}? For this plant it has {', '.join(self)}."
            )
        return self._variables[name]

    def __getattr__(self, name: str) -> cp.Variable:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._variables

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)


class _Rows(NamedTuple):
    """Constraints as rows in real units, over ``[1, *plant_variables, *auxiliaries, *others]``."""

    plant_variables: list[cp.Variable]
    auxiliaries: list[cp.Variable]
    readout: sp.csr_array
    """Rows that give the auxiliaries."""
    rows: sp.csr_array
    equal: Mask


class Constraints:
    """The constraints that the analyst's function returns for one year, numbered from 1.

    The plant's variables are the sizes, the hourly columns and the output, which the function is
    given. Any variable that the function makes for itself is called an auxiliary.
    """

    def __init__(self, rules: Rules, plant: Plant, year: SiteYear, columns: Sequence[str]) -> None:
        self._plant = plant
        self._rows: _Rows | None = None
        with CVXPY_LOCK:
            self._design = {p.size_key: cp.Variable(name=p.size_key) for p in SIZED_PARTS}
            self._hours = {name: cp.Variable(year.hours, name=name) for name in columns}
            self._output = cp.Variable(name="output_t")
            m = SimpleNamespace(
                design=_Names("m.design", self._design),
                dispatch=_Names("m.dispatch", self._hours),
                time=year.time,
                output_t=self._output,
            )
            returned = dict(enumerate(_returned(rules, m), 1))
            self.given = {n: constraint for n, (_, constraint) in returned.items()}
            self._rule: dict[int, Rule] = {n: name or n for n, (name, _) in returned.items()}
            if problems := [p for n in self.given if (p := self._problem(n))]:
                raise InputError(*dict.fromkeys(problems))

    def name(self, number: int) -> str:
        """A constraint's name in a message, such as "constraint 2 (on solar_mw and wind_mw)"."""
        constraint = self.given[number]
        if isinstance(rule := self._rule[number], str):
            return f'constraint "{rule}"'
        if not isinstance(constraint, cp.Constraint):
            return f"constraint {number}"
        plant_ids = {variable.id for variable in self._plant_variables}
        names = dict.fromkeys(v.name() for v in constraint.variables() if v.id in plant_ids)
        words = getattr(constraint, "label", None) or (names and f"on {' and '.join(names)}")
        return f"constraint {number} ({words})" if words else f"constraint {number}"

    def names(self, numbers: Iterable[int] | None = None) -> dict[Rule, str]:
        """The name of each rule that these constraints belong to. By default, of every rule."""
        return {self._rule[n]: self.name(n) for n in (self.given if numbers is None else numbers)}

    def only(self, rules: Collection[Rule]) -> Constraints:
        """A copy that keeps only these rules."""
        fewer = copy(self)
        fewer.given = {n: c for n, c in self.given.items() if self._rule[n] in rules}
        fewer._rows = None
        return fewer

    def fingerprint(self) -> tuple[object, ...]:
        """Values that are equal only for constraints that give the same results and notes.

        They are the compiled rows, and each constraint's name. `verdict` also reads the magnitude
        of a constraint's two sides, which its rows do not show, so each is evaluated at one point.
        """
        plant_variables, _, readout, rows, equal = self._compiled()
        noise, each = np.random.default_rng(0), []
        with CVXPY_LOCK:
            for number, constraint in self.given.items():
                point = {v.id: noise.uniform(1, 5, v.shape) for v in constraint.variables()}
                probe = _excess(constraint, point) if constraint.size else None
                each.append((self.name(number), type(constraint).__name__, constraint.size, probe))
        return [variable.name() for variable in plant_variables], readout, rows, equal, each

    def added_to(self, model: CompiledYear) -> CompiledYear:
        """The model with these constraints as further rows, in model units."""
        plant_variables, self._auxiliaries, readout, rows, equal = self._compiled()
        sides = rows[:, [0]].toarray().ravel()
        kept = (sides != -np.inf) | equal
        rows, equal = rows[kept], equal[kept]
        rows.data = np.nan_to_num(rows.data, posinf=1e15, neginf=-1e15)
        known = 1 + sum(variable.size for variable in plant_variables)
        to_model = self._substitution(model, plant_variables)
        # The solver counts on rows and columns whose largest entries are about one.
        scales = _auxiliary_scales(abs(rows[:, 1:known] @ to_model[1:]), abs(rows[:, known:]))
        to_model = sp.block_diag([to_model, sp.diags_array(scales)], format="csr")
        rows = rows @ to_model
        variables = np.delete(np.arange(rows.shape[1]), model.source.head - 1)
        hourly = np.r_[model.source.head : model.source.head + len(model.source.slack)]
        largest = _row_maxima(
            abs(rows[:, np.append(hourly, np.r_[model.readout.shape[1] : rows.shape[1]])])
        )
        largest = np.where(largest > 0, largest, _row_maxima(abs(rows[:, variables])))
        rows = sp.diags_array(1 / np.where(largest > 0, largest, 1)) @ rows
        # Rounding keeps the cache's key the same for plants that differ only in scale.
        mantissas, exponents = np.frexp(rows.data)
        rows.data = np.ldexp(np.round(mantissas, 13), exponents)
        self._auxiliary_readout = readout[:, known:] @ sp.diags_array(scales)
        self._auxiliary_columns = len(model.source.slack) + np.arange(len(scales))
        return model.with_rows(sp.csr_array(rows), equal)

    def verdict(
        self, design: Any, hours: Mapping[str, Array], values: Array
    ) -> tuple[list[int], list[int]]:
        """The numbers of the constraints that a result breaks, and of those that bind.

        It evaluates the analyst's own expressions, and so does not rest on the compiled rows.
        """
        remaining = self._auxiliary_readout @ values[self._auxiliary_columns]
        actual = {v.id: getattr(design, name) for name, v in self._design.items()}
        actual |= {v.id: np.asarray(hours[name]) for name, v in self._hours.items()}
        actual[self._output.id] = float(np.mean(hours[OUTPUT])) * HOURS_PER_YEAR
        for variable in self._auxiliaries:
            own, remaining = np.split(remaining, [variable.size])
            actual[variable.id] = own.reshape(variable.shape, order="F")
        broken, binding = [], []
        with CVXPY_LOCK:
            for number, constraint in self.given.items():
                if not constraint.size:
                    continue
                excess, magnitude = _excess(constraint, actual)
                scale = max(magnitude, self._typical_magnitude(constraint, actual))
                near_limit = excess >= -_BINDING_SHARE * magnitude
                if not excess <= _TOLERANCE * scale:
                    broken.append(number)
                elif near_limit or self._blocks_a_unit(constraint, actual):
                    binding.append(number)
        return broken, binding

    @property
    def _plant_variables(self) -> list[cp.Variable]:
        return [*self._design.values(), self._output, *self._hours.values()]

    def _compiled(self) -> _Rows:
        """The constraints' own rows, which need no model. They are compiled once."""
        if self._rows is not None:
            return self._rows
        chosen = {n: c for n, c in self.given.items() if c.size}
        used = {v.id: v for constraint in chosen.values() for v in constraint.variables()}
        plant_variables = [v for v in self._plant_variables if used.pop(v.id, None) is not None]
        auxiliaries = list(used.values())
        with CVXPY_LOCK:
            try:
                readout, rows, equal = as_rows(plant_variables, auxiliaries, list(chosen.values()))
                if not np.isfinite(rows[:, 1:].data).all() or np.isnan(rows.data).any():
                    raise ValueError
            except (NotLinearError, ValueError, cp.SolverError):
                problems = dict.fromkeys(p for n in chosen if (p := self._not_linear(n)))
                raise InputError(*problems or ["The constraints are not linear."]) from None
        self._rows = _Rows(plant_variables, auxiliaries, readout, rows, equal)
        return self._rows

    def _unit(self, variable: cp.Variable) -> float:
        return unit_of(self._plant, variable.name()) * (
            HOURS_PER_YEAR if variable is self._output else 1
        )

    def _substitution(
        self, model: CompiledYear, plant_variables: Sequence[cp.Variable]
    ) -> sp.csr_array:
        """Rows that give ``[1, *plant_variables]`` in real units from the model's columns."""
        width, source = model.readout.shape[1], model.source
        places = {part.size_key: at for at, part in enumerate(sized_parts(self._plant))}
        blocks = [sp.eye_array(1, width, k=source.head - 1)]
        for variable in plant_variables:
            if variable is self._output:
                block = sp.eye_array(1, width, k=source.size_count)
            elif variable.ndim:
                block = model.readout[model.spans[variable.name()]]
            elif variable.name() in places:
                block = sp.eye_array(1, width, k=places[variable.name()])
            else:  # The size of a part that is switched off is zero.
                block = sp.csr_array((1, width))
            blocks.append(self._unit(variable) * block)
        return sp.vstack(blocks, format="csr")

    def _typical_magnitude(self, constraint: cp.Constraint, actual: Mapping[int, Any]) -> float:
        """The magnitude of a constraint's sides once each variable is moved by a few model units.

        It gives a scale for the tolerance where both sides are zero at the solution.
        """
        noise = np.random.default_rng(0)
        units = {v.id: self._unit(v) for v in self._plant_variables}
        moved = {
            v.id: actual[v.id] + units.get(v.id, 1) * noise.uniform(1, 5, v.shape)
            for v in constraint.variables()
        }
        return _excess(constraint, moved)[1]

    def _blocks_a_unit(self, constraint: cp.Constraint, actual: Mapping[int, Any]) -> bool:
        """Whether a constraint on sizes alone forbids one unit more or less of some part."""
        used = {variable.id for variable in constraint.variables()}
        return used <= {variable.id for variable in self._design.values()} and any(
            _excess(constraint, {**actual, at: actual[at] + step})[0] > 0
            for part in SIZED_PARTS
            if part.integer and (at := self._design[part.size_key].id) in used
            for step in np.array([-1, 1]) * getattr(self._plant, part.name).unit_mw
            if actual[at] + step >= 0
        )

    def _problem(self, number: int) -> str | None:
        """The message for a constraint that cannot be added, or None if it can."""
        constraint = self.given[number]
        start = f"Your {self.name(number)}"
        if not isinstance(constraint, cp.Constraint):
            return (
                f"{start} is a {type(constraint).__name__}, not a constraint. Compare something "
                "of m with <=, >= or ==."
            )
        if any(v.attributes["integer"] or v.attributes["boolean"] for v in constraint.variables()):
            return f"{start} has an integer variable. Only continuous ones can be added."
        if not constraint.is_dcp():
            return (
                f"{start} is not convex. Variables cannot be multiplied or divided by one "
                "another, and abs or maximum can only be held below a limit."
            )
        if any(parameter.value is None for parameter in constraint.parameters()):
            return f"{start} has a Parameter with no value."
        return None if isinstance(constraint, _LINEAR) else self._not_linear(number, cone=True)

    def _not_linear(self, number: int, cone: bool = False) -> str | None:
        """The message for a constraint that does not compile to finite linear rows, or None."""
        try:
            if not cone:
                rows = as_rows([], [], [self.given[number]])[1]
                if np.isfinite(rows[:, 1:].data).all() and not np.isnan(rows.data).any():
                    return None
        except (NotLinearError, cp.SolverError):
            cone = True
        except ValueError:
            pass
        if not cone:
            return f"Your {self.name(number)} has a number that is missing or infinite."
        return (
            f"Your {self.name(number)} needs a cone, as a square, a 2-norm or a logarithm does. "
            "Only what reduces to a linear programme is allowed, such as abs, maximum and pos."
        )


def _returned(rules: Rules, m: object) -> list[tuple[str, Any]]:
    """Call the analyst's function, and list each constraint after its name, which may be empty."""

    def flat(found: Any) -> Iterator[Any]:
        single = isinstance(found, cp.Expression | str | np.ndarray | Mapping)
        if single or not isinstance(found, Iterable):
            yield found
        else:
            for each in found:
                yield from flat(each)

    try:
        found = rules(m)
        if found is None:
            raise InputError("The constraints function returned None. Return a list of them.")
        if not isinstance(found, Mapping):
            return [("", each) for each in flat(found)]
        for name in found:
            if not (isinstance(name, str) and name.strip()):
                raise InputError(f'Name each constraint with text, such as "ramp", not {name!r}.')
        return [(name, each) for name, some in found.items() for each in flat(some)]
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The constraints function raised {type(error).__name__}: {error}"
        ) from error


def _excess(constraint: cp.Constraint, values: Mapping[int, Any]) -> tuple[float, float]:
    """The most by which a constraint is broken, and the largest magnitude of its sides."""
    for variable in constraint.variables():
        variable.save_value(np.asarray(values[variable.id], dtype=float))
    excess = np.asarray(constraint.expr.value, dtype=float)
    if isinstance(constraint, cp.constraints.NonNeg):
        excess = -excess
    elif not isinstance(constraint, cp.constraints.Inequality):
        excess = np.abs(excess)
    sides = np.abs(np.concatenate([np.ravel(side.value) for side in constraint.args]))
    return float(excess.max()), float(sides[np.isfinite(sides)].max(initial=0))


def _row_maxima(matrix: sp.csr_array) -> Array:
    return matrix.max(axis=1).toarray().ravel() if matrix.shape[1] else np.zeros(matrix.shape[0])


def _auxiliary_scales(known: sp.csr_array, added: sp.csr_array) -> Array:
    """A scale for each added column that brings its entries level with the rest of its rows.

    ``known`` holds the columns that are scaled already. Each round scales the added columns that
    share a row with a scaled one.
    """
    scales, largest = np.zeros(added.shape[1]), _row_maxima(known)
    for _ in range(8):
        if scales.all():
            break
        weights = np.divide(1, largest, out=np.zeros_like(largest), where=largest > 0)
        relative = _row_maxima(sp.csr_array((sp.diags_array(weights) @ added).T))
        np.divide(1, relative, out=scales, where=(scales == 0) & (relative > 0))
        largest = np.maximum(largest, _row_maxima(added @ sp.diags_array(scales)))
    return np.where(scales > 0, scales, 1)

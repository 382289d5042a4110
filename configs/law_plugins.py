"""Running a user's laws once, to check them and to make their tables. Nothing else ever runs those files."""

import functools
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from configs import user_modules
from configs.arrays import Reals
from configs.errors import BadInput
from configs.laws.curve import MOST_ODDS, Curve, TooRough, tabulate
from configs.laws.distribution import Distribution
from configs.laws.tables import LawTables
from configs.plugins import SourceFile, UserCode
from configs.schema import LAW_KEYS, Settings

# A rule's table reaches from the first of these to the second, times the mean gain.
GAINS = 1e-12, 1e6
# What a formula's rounding may add to a limit, or take from a law that rises.
ROUNDING = 1e-6
MEAN_TOLERANCE = 0.01
PROBES = 5000
# Several small jumps in one of a table's first cells can pass for a slope, which takes a finer start.
FIRST_STEPS = 0.01, 0.001


class UnsoundLaw(BadInput):
    """A plug-in failed, or gave what no such law can."""


class OutOfRange(UnsoundLaw):
    """A plug-in gave more than it may, or a rule gave only silence. At another Q it may not."""


def with_law_tables(settings: Settings, keys: tuple[str, ...] = LAW_KEYS) -> Settings:
    """The settings with tables from the plug-ins that these `keys` name. Q and R must be numbers.

    Raises UnsoundLaw for a law that is not sound. A stored run has tables and no code, and keeps those tables.
    """
    if not settings.plugins:
        return settings
    tables, files = settings.tables, {key: path for key, path in settings.law_files.items() if key in keys}
    params = _WatchedParams(dict(settings.params))
    seen = settings.with_tables(LawTables(), {}).model_copy(update={"params": params})
    if path := files.get("model.scheme"):
        rule = _Plugin(settings.plugins[path], "power", "g_ab", seen)
        tables = replace(tables, q=settings.model.point().q, power=_power_table(rule, settings))
    if path := files.get("bob.an_law"):
        law = _Plugin(settings.plugins[path], "quantile", "u", seen)
        tables = replace(tables, an=_quantile_table(law, 1.0, "1, because it is Pb / Pb_max"))
    if path := files.get("jammer.law"):
        law = _Plugin(settings.plugins[path], "quantile", "u", seen)
        tables = replace(tables, jammer=_quantile_table(law, 1.0, "1, because it is a share of jammer.power_max"))
    if path := files.get("air.fading"):
        tables = replace(tables, fading=_fading_table(_Plugin(settings.plugins[path], "quantile", "u", seen)))
    return settings.with_tables(replace(tables, params_read=tuple(sorted({*tables.params_read, *params._read}))))


class _WatchedParams:
    """[params] as a plug-in sees it. It notes what is read, so that a misspelt name does not pass unseen."""

    def __init__(self, values: dict[str, float]) -> None:
        self._values, self._read = values, set[str]()

    def __getattr__(self, name: str) -> float:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"[params] has no {name}. Give it with --set params.{name}=NUMBER")
        self._read.add(name)
        return self._values[name]


class _Plugin:
    """One function of a user's file. What it gives is checked, and what it prints goes to standard error."""

    def __init__(self, code: UserCode, name: str, argument: str, settings: Settings) -> None:
        self._code, self._argument, self._settings = code, argument, settings
        self.name = f"{code.main.path}: {name}"
        function = getattr(self._guarded(lambda: _loaded(code.main, tuple(code.helpers.items()))), name, None)
        if not callable(function):
            raise UnsoundLaw(f"{code.main.path} must define {name}({argument}, settings). See cipc init --plugin.")
        self._function = function

    def values(self, at: Reals, most: float, limit: str) -> Reals:
        found = self._guarded(lambda: np.ma.asarray(self._function(at.copy(), self._settings)))
        if found.shape != at.shape or found.dtype.kind not in "biuf":
            raise UnsoundLaw(
                f"{self.name} must give one real number for each {self._argument}. For an array of shape {at.shape} "
                f"it gave {found.dtype} of shape {found.shape}. For a constant, use np.full_like({self._argument}, …)."
            )
        if np.ma.is_masked(found):
            raise UnsoundLaw(
                f"{self.name} gives a masked value at {self._argument} = {np.median(at[found.mask]):.6g}. "
                "Say what a masked value is, as in .filled(0)."
            )
        values = np.asarray(found, float)
        for kind, is_wrong, rule in (
            (UnsoundLaw, np.isnan(values), "It must never be NaN."),
            (UnsoundLaw, values < 0, "It must never be negative."),
            (OutOfRange, values > most * (1 + ROUNDING), f"It must never be above {limit}."),
            (UnsoundLaw, np.isinf(values), "It must be finite."),
        ):
            if is_wrong.any():
                k = np.flatnonzero(is_wrong)[np.count_nonzero(is_wrong) // 2]
                raise kind(f"{self.name} gives {values[k]:.6g} at {self._argument} = {at[k]:.6g}. {rule}")
        return np.where(values < 1e-150, 0.0, np.minimum(values, min(most, 1e150)))

    def table(self, function: Callable[[Reals], Reals], low: float, high: float, typical: float) -> Curve:
        """The table is tried on other values, in another order, and must give what the function does."""
        probes = typical * np.exp(np.random.default_rng(0).uniform(-9, 4, PROBES))
        wanted = function(probes)
        with suppress(TooRough):
            for first_step in FIRST_STEPS:
                curve = tabulate(function, low, high, typical, first_step)
                if np.allclose(curve(probes), wanted, rtol=1e-4, atol=1e-4 * np.median(wanted) + 1e-8 * wanted.max()):
                    return curve
        raise UnsoundLaw(
            f"{self.name} cannot be made into a table. Each value may depend only on its own {self._argument} and the "
            "settings. Use no random draws, no state, and at most about 2,000 jumps."
        )

    def _guarded(self, call: Callable[[], Any]) -> Any:
        try:
            with user_modules.own_folder(self._code), redirect_stdout(sys.stderr), np.errstate(all="ignore"):
                return call()
        except (Exception, SystemExit) as error:
            raise UnsoundLaw(user_modules.describe_failure(self._code, error)) from None


@functools.lru_cache(64)  # A design asks one file for many tables.
def _loaded(main: SourceFile, helpers: tuple[tuple[str, SourceFile], ...]) -> ModuleType:
    return user_modules.load(UserCode(main, dict(helpers)))


def _power_table(plugin: _Plugin, settings: Settings) -> Curve:
    pa_max, mean = settings.model.pa_max, settings.model.mean_gain("ab")
    limit = f"model.pa_max = {pa_max:g}: use np.minimum(…, settings.model.pa_max), or give 0 there"
    curve = plugin.table(lambda g: plugin.values(g, pa_max, limit), GAINS[0] * mean, GAINS[1] * mean, mean)
    if not any(curve.y):
        raise OutOfRange(
            f"{plugin.name} gives 0 for every gain, so Alice would never send. To mute her, set alice.muted."
        )
    return curve


def _share(odds: Reals) -> Reals:
    """Written so that rounding never makes it fall, as odds / (1 + odds) can."""
    return 1 / (1 + 1 / odds)


def _quantile_table(plugin: _Plugin, most: float, limit: str) -> Curve:
    curve = plugin.table(lambda odds: plugin.values(_share(odds), most, limit), 1 / MOST_ODDS, MOST_ODDS, 1.0)
    odds, values = curve.points
    highest = np.maximum.accumulate(values)
    if np.any(falls := values < highest * (1 - ROUNDING) - 1e-12):
        k = np.argmax((highest - values) * falls)
        before = np.argmax(values[:k])
        u = _share(odds)
        raise UnsoundLaw(
            f"{plugin.name} is not monotone: it falls from {values[before]:.6g} at u = {u[before]:.6g} to "
            f"{values[k]:.6g} at u = {u[k]:.6g}. A quantile function never falls. Try 1 - u in place of u."
        )
    return curve


def _fading_table(plugin: _Plugin) -> Curve:
    curve = _quantile_table(plugin, np.inf, "")
    if abs((mean := Distribution.of_quantile(curve.quantile).mean) - 1) > MEAN_TOLERANCE:
        raise UnsoundLaw(
            f"{plugin.name} gives power gains with a mean of {mean:.4g}, which must be 1. Square them if they are "
            "amplitudes, or divide by that mean. model.lambda_ab and the like set each link's own mean."
        )
    return curve

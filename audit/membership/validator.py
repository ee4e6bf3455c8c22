"""Runs expectations in Great Expectations, in memory. It takes seconds to import, so only this file does."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from audit.errors import nearest
from audit.membership.suites import Expectation

_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "exclude_unexpected_values": True,
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


@dataclass(frozen=True, eq=False)
class Failure:
    """The `positions` of the rows that fail. A test of a whole column has only what it `observed`."""

    expectation: Expectation
    positions: list[int]
    observed: Any


def validate(frame: pl.DataFrame, tests: Mapping[Expectation, Mapping[str, Any]]) -> list[Failure]:
    """`tests` has the keyword arguments with which to run each expectation."""
    expectations = list(tests)
    with _quietly():
        suite = build_suite(tests)
        results = open_batch(as_pandas(frame)).validate(suite, result_format=_RESULT_FORMAT).results
    assert len(results) == len(expectations), "every expectation is run"
    by_position = {result.expectation_config.meta["position"]: result for result in results}
    return [
        _failure(expectation, by_position[position])
        for position, expectation in enumerate(expectations)
        if not by_position[position].success
    ]


def as_pandas(frame: pl.DataFrame) -> Any:
    """The library tests dates a whole column at once only if they are in nanoseconds, which reach to 2262."""
    dates = frame.select(pl.col(pl.Date).dt.year().is_between(1700, 2200).all())
    return frame.cast({column.name: pl.Datetime("ns") for column in dates if column.item()}).to_pandas()


def build_suite(tests: Mapping[Expectation, Mapping[str, Any]]) -> Any:
    import great_expectations as gx

    built = [_build(e, kwargs, position) for position, (e, kwargs) in enumerate(tests.items())]
    return gx.ExpectationSuite("census", expectations=built)


def open_batch(frame: Any) -> Any:
    """A pandas frame in a context that keeps nothing on disk, reports to no one and draws no bars."""
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("census").add_dataframe_asset("census")
    return asset.add_batch_definition_whole_dataframe("census").get_batch({"dataframe": frame})


def _build(expectation: Expectation, kwargs: Mapping[str, Any], position: int) -> Any:
    from great_expectations.expectations import registry

    known: Sequence[str] = registry.list_registered_expectation_implementations()
    if expectation.type not in known:
        problem = f"Great Expectations has no '{expectation.type}'."
        raise expectation.place.error(problem, nearest(expectation.type, known))
    try:
        arguments = {**kwargs, "meta": {"position": position}, "catch_exceptions": True}
        return registry.get_expectation_impl(expectation.type)(**arguments)
    except Exception as error:  # The library has no one type for a wrong argument.
        raise expectation.place.error(
            f"Great Expectations refuses it: {' '.join(str(error).split())}",
            f"Check its kwargs against the documentation of {expectation.type}.",
        ) from None


def _failure(expectation: Expectation, result: Any) -> Failure:
    reports = [result.exception_info, *result.exception_info.values()]
    raised = [r for r in reports if hasattr(r, "get") and r.get("raised_exception")]
    if raised:
        raise expectation.place.error(
            f"Great Expectations cannot run it: {' '.join(str(raised[0].get('exception_message')).split())}",
            "Check that its values are of the column's kind: numbers, text or dates.",
        )
    found = result.result
    return Failure(expectation, found.get("unexpected_index_list") or [], found.get("observed_value"))


@contextmanager
def _quietly() -> Iterator[None]:
    """Its warnings and log lines are for its own developers. What matters comes back in the results."""
    logger = logging.getLogger("great_expectations")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)

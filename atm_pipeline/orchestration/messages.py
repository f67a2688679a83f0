"""Why a run failed, in words for a person."""

from collections.abc import Iterable

import dagster as dg

from atm_pipeline.orchestration.internals import errors_of, plain_failure_of

_UNREACHABLE = ("DagsterUserCodeUnreachableError", "DagsterCodeLocationLoadError")


def failure_message(events: Iterable[dg.DagsterEvent]) -> str | None:
    """From the first step that failed, else from the last error, as of a run that never came to a step."""
    failures = [event for event in events if errors_of(event)]
    if not failures:
        return None
    event = next((event for event in failures if event.is_step_failure), failures[-1])
    errors = errors_of(event)
    cause = errors[-1].message.strip()
    if event.is_step_failure:
        unexpected = f"The step {event.step_key} failed: {cause}\nSee the run in `atm-pipeline ui`."
        return plain_failure_of(event) or unexpected
    if any(error.cls_name in _UNREACHABLE for error in errors):
        return f"Dagster's code server could not be reached or loaded. Restart the services. {cause}"
    return cause.removeprefix(f"{dg.Failure.__module__}.Failure: ")


def was_interrupted(events: Iterable[dg.DagsterEvent]) -> bool:
    names = {error.cls_name for event in events for error in errors_of(event)}
    return dg.DagsterExecutionInterruptedError.__name__ in names

"""Why a run failed, in words for a person."""

from collections.abc import Iterable

import dagster as dg


def failure_message(events: Iterable[dg.DagsterEvent]) -> str | None:
    for event in events:
        if event.is_step_failure:
            failure = event.step_failure_data
            if failure.user_failure_data and failure.user_failure_data.description:
                return failure.user_failure_data.description
            cause = failure.error and (failure.error.cause or failure.error)
            said = cause.message.strip() if cause else "no reason was recorded"
            return f"The step {event.step_key} failed: {said}\nSee the run in `atm-pipeline ui`."
    return None


def was_interrupted(events: Iterable[dg.DagsterEvent]) -> bool:
    errors = (getattr(event.event_specific_data, "error", None) for event in events)
    return any(error and error.cls_name == dg.DagsterExecutionInterruptedError.__name__ for error in errors)

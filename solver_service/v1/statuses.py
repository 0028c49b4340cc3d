"""Faults as the details of a gRPC status."""

from __future__ import annotations

from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from formulations.core.faults import Fault, InputError

_DETAILS_KEY = "grpc-status-details-bin"

# Clients refuse metadata past 8 KiB by default. The message is sent three times over, once percent-encoded.
_MOST_MESSAGE_BYTES = 600
_MOST_DETAIL_BYTES = 3000


def _cut(text: str, most: int) -> str:
    encoded = text.encode(errors="replace")
    return encoded.decode() if len(encoded) <= most else encoded[:most].decode(errors="ignore") + "..."


def invalid_argument(error: InputError) -> tuple[str, tuple[tuple[str, bytes]]]:
    """The status message, and the trailing metadata that carries a `google.rpc.BadRequest`."""
    request = error_details_pb2.BadRequest()
    for position, fault in enumerate(error.faults):
        violation = request.field_violations.add(field=_cut(fault.field, 200), description=_cut(fault.message, 1200))
        if request.ByteSize() > _MOST_DETAIL_BYTES:
            violation.field, violation.description = "", f"... and {len(error.faults) - position} more."
            break
    message = _cut(str(error), _MOST_MESSAGE_BYTES)
    status = status_pb2.Status(code=grpc.StatusCode.INVALID_ARGUMENT.value[0], message=message)
    status.details.add().Pack(request)
    return message, ((_DETAILS_KEY, status.SerializeToString()),)


def input_error(error: Any) -> InputError:
    """From a failed call whose code is INVALID_ARGUMENT."""
    request = error_details_pb2.BadRequest()
    for key, value in error.trailing_metadata() or ():
        if key == _DETAILS_KEY:
            for detail in status_pb2.Status.FromString(value).details:
                detail.Unpack(request)
    faults = [Fault(violation.field, violation.description) for violation in request.field_violations]
    return InputError(faults or [Fault("", error.details())])

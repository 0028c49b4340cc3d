"""Descriptions, validations and job states, to and from messages."""

from __future__ import annotations

import json
from datetime import UTC
from typing import Any, cast

from formulations.contract import Chart, Column, ColumnRoles, MatrixInput, RecordsInput, ResultTable, ShockTarget
from formulations.core.solving import Progress
from solver_service.study.reports import Description, JobState, JobStatus, Validation
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.results import table_message, tables_from


def _fields(source: Any, message_type: Any) -> dict[str, Any]:
    """The values that `source` has for the fields of a message, with lists as tuples."""
    values = {field.name: getattr(source, field.name) for field in message_type.DESCRIPTOR.fields}
    return {name: value if isinstance(value, str | bool) else tuple(value) for name, value in values.items()}


def _result_table_message(table: ResultTable) -> pb.ResultTable:
    return pb.ResultTable(
        name=table.name,
        description=table.description,
        columns=table.columns,
        headline=table.headline,
        matrix=table.matrix,
        may_be_blank=table.may_be_blank,
        may_be_infinite=table.may_be_infinite,
        roles=pb.ColumnRoles(**_fields(table.roles, pb.ColumnRoles)),
    )


def _result_table_from(message: pb.ResultTable) -> ResultTable:
    roles = ColumnRoles()
    if message.HasField("roles"):
        roles = ColumnRoles(**_fields(message.roles, pb.ColumnRoles))
    return ResultTable(
        message.name,
        message.description,
        tuple(message.columns),
        headline=message.headline,
        matrix=message.matrix,
        may_be_blank=tuple(message.may_be_blank),
        may_be_infinite=tuple(message.may_be_infinite),
        roles=roles,
    )


def description_message(description: Description) -> pb.Formulation:
    return pb.Formulation(
        name=description.name,
        summary=description.summary,
        inputs=(
            pb.InputTable(
                name=table.name,
                description=table.description,
                required=table.required,
                columns=(pb.InputColumn(**_fields(column, pb.InputColumn)) for column in getattr(table, "columns", ())),
            )
            for table in description.inputs
        ),
        options_schema_json=json.dumps(description.options),
        targets=(pb.ShockTarget(**_fields(target, pb.ShockTarget)) for target in description.targets),
        results=map(_result_table_message, description.results),
        solvers=description.solvers,
        charts=(
            pb.Chart(
                kind=chart.kind,
                title=chart.title,
                table=chart.table,
                columns=chart.columns,
                where={name: pb.Labels(labels=labels) for name, labels in chart.where.items()},
            )
            for chart in description.charts
        ),
    )


def description_from(message: pb.Formulation) -> Description:
    def declared(table: pb.InputTable) -> MatrixInput | RecordsInput:
        columns = tuple(Column(**_fields(column, pb.InputColumn)) for column in table.columns)
        if columns:
            return RecordsInput(table.name, table.description, columns, required=table.required)
        return MatrixInput(table.name, table.description, required=table.required)

    return Description(
        message.name,
        message.summary,
        [declared(table) for table in message.inputs],
        json.loads(message.options_schema_json or "{}"),
        [ShockTarget(**_fields(target, pb.ShockTarget)) for target in message.targets],
        [_result_table_from(table) for table in message.results],
        list(message.solvers),
        [
            Chart(
                cast(Any, chart.kind),
                chart.title,
                chart.table,
                dict(chart.columns),
                {name: tuple(one.labels) for name, one in chart.where.items()},
            )
            for chart in message.charts
        ],
    )


def validation_message(validation: Validation) -> pb.ValidateStudyResponse:
    tables = (table_message(name, columns) for name, columns in validation.tables.items())
    return pb.ValidateStudyResponse(
        scenario_count=validation.scenario_count, warnings=validation.warnings, tables=tables
    )


def validation_from(message: pb.ValidateStudyResponse) -> Validation:
    return Validation(message.scenario_count, list(message.warnings), tables_from(message.tables))


def job_message(job: JobStatus) -> pb.Job:
    message = pb.Job(
        id=job.id,
        formulation=job.formulation,
        state=f"JOB_STATE_{job.state.name}",
        total=job.total,
        finished=job.finished,
        solved=job.solved,
        progress={
            name: pb.Progress(objective=best.objective, bound=best.bound, summary=best.summary)
            for name, best in job.progress.items()
        },
        message=job.message,
    )
    message.create_time.FromDatetime(job.created)
    if job.ended:
        message.end_time.FromDatetime(job.ended)
    return message


def job_from(message: pb.Job) -> JobStatus:
    return JobStatus(
        message.id,
        message.formulation,
        JobState[pb.JobState.Name(message.state).removeprefix("JOB_STATE_")],
        message.total,
        message.finished,
        message.solved,
        message.create_time.ToDatetime(UTC),
        message.end_time.ToDatetime(UTC) if message.HasField("end_time") else None,
        {
            name: Progress(**{field.name: value for field, value in best.ListFields()})
            for name, best in message.progress.items()
        },
        message.message,
    )

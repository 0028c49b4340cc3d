from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Operation(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OPERATION_UNSPECIFIED: _ClassVar[Operation]
    OPERATION_SET: _ClassVar[Operation]
    OPERATION_SCALE: _ClassVar[Operation]
    OPERATION_ADD: _ClassVar[Operation]

class Termination(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TERMINATION_UNSPECIFIED: _ClassVar[Termination]
    TERMINATION_SOLVED: _ClassVar[Termination]
    TERMINATION_FEASIBLE: _ClassVar[Termination]
    TERMINATION_INFEASIBLE: _ClassVar[Termination]
    TERMINATION_UNBOUNDED: _ClassVar[Termination]
    TERMINATION_NO_SOLUTION_FOUND: _ClassVar[Termination]
    TERMINATION_INVALID_INPUT: _ClassVar[Termination]
    TERMINATION_CANCELLED: _ClassVar[Termination]
    TERMINATION_FAILED: _ClassVar[Termination]

class Limit(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    LIMIT_UNSPECIFIED: _ClassVar[Limit]
    LIMIT_TIME: _ClassVar[Limit]
    LIMIT_ITERATIONS: _ClassVar[Limit]

class JobState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    JOB_STATE_UNSPECIFIED: _ClassVar[JobState]
    JOB_STATE_QUEUED: _ClassVar[JobState]
    JOB_STATE_RUNNING: _ClassVar[JobState]
    JOB_STATE_DONE: _ClassVar[JobState]
    JOB_STATE_CANCELLED: _ClassVar[JobState]
OPERATION_UNSPECIFIED: Operation
OPERATION_SET: Operation
OPERATION_SCALE: Operation
OPERATION_ADD: Operation
TERMINATION_UNSPECIFIED: Termination
TERMINATION_SOLVED: Termination
TERMINATION_FEASIBLE: Termination
TERMINATION_INFEASIBLE: Termination
TERMINATION_UNBOUNDED: Termination
TERMINATION_NO_SOLUTION_FOUND: Termination
TERMINATION_INVALID_INPUT: Termination
TERMINATION_CANCELLED: Termination
TERMINATION_FAILED: Termination
LIMIT_UNSPECIFIED: Limit
LIMIT_TIME: Limit
LIMIT_ITERATIONS: Limit
JOB_STATE_UNSPECIFIED: JobState
JOB_STATE_QUEUED: JobState
JOB_STATE_RUNNING: JobState
JOB_STATE_DONE: JobState
JOB_STATE_CANCELLED: JobState

class Study(_message.Message):
    __slots__ = ("formulation", "data", "options_json", "solver", "scenarios", "tables")
    class DataEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: TableSource
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[TableSource, _Mapping]] = ...) -> None: ...
    FORMULATION_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_JSON_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    SCENARIOS_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    formulation: str
    data: _containers.MessageMap[str, TableSource]
    options_json: str
    solver: SolverSettings
    scenarios: _containers.RepeatedCompositeFieldContainer[Scenario]
    tables: Labels
    def __init__(self, formulation: _Optional[str] = ..., data: _Optional[_Mapping[str, TableSource]] = ..., options_json: _Optional[str] = ..., solver: _Optional[_Union[SolverSettings, _Mapping]] = ..., scenarios: _Optional[_Iterable[_Union[Scenario, _Mapping]]] = ..., tables: _Optional[_Union[Labels, _Mapping]] = ...) -> None: ...

class TableSource(_message.Message):
    __slots__ = ("file_name", "data_id", "content", "sheet", "range", "row_labels", "column_labels", "encoding", "delimiter", "decimal", "columns", "where", "fill", "sum", "sum_columns", "scale", "grid", "stack", "join", "unmatched", "zero", "blank", "pair")
    class ColumnsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class WhereEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Labels
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Labels, _Mapping]] = ...) -> None: ...
    class FillEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class ScaleEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    FILE_NAME_FIELD_NUMBER: _ClassVar[int]
    DATA_ID_FIELD_NUMBER: _ClassVar[int]
    CONTENT_FIELD_NUMBER: _ClassVar[int]
    SHEET_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    ROW_LABELS_FIELD_NUMBER: _ClassVar[int]
    COLUMN_LABELS_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    DELIMITER_FIELD_NUMBER: _ClassVar[int]
    DECIMAL_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    WHERE_FIELD_NUMBER: _ClassVar[int]
    FILL_FIELD_NUMBER: _ClassVar[int]
    SUM_FIELD_NUMBER: _ClassVar[int]
    SUM_COLUMNS_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    STACK_FIELD_NUMBER: _ClassVar[int]
    JOIN_FIELD_NUMBER: _ClassVar[int]
    UNMATCHED_FIELD_NUMBER: _ClassVar[int]
    ZERO_FIELD_NUMBER: _ClassVar[int]
    BLANK_FIELD_NUMBER: _ClassVar[int]
    PAIR_FIELD_NUMBER: _ClassVar[int]
    file_name: str
    data_id: str
    content: bytes
    sheet: str
    range: str
    row_labels: str
    column_labels: str
    encoding: str
    delimiter: str
    decimal: str
    columns: _containers.ScalarMap[str, str]
    where: _containers.MessageMap[str, Labels]
    fill: _containers.ScalarMap[str, str]
    sum: bool
    sum_columns: _containers.RepeatedScalarFieldContainer[str]
    scale: _containers.ScalarMap[str, float]
    grid: Grid
    stack: _containers.RepeatedCompositeFieldContainer[TableSource]
    join: _containers.RepeatedCompositeFieldContainer[TableSource]
    unmatched: str
    zero: _containers.RepeatedScalarFieldContainer[str]
    blank: _containers.RepeatedScalarFieldContainer[str]
    pair: str
    def __init__(self, file_name: _Optional[str] = ..., data_id: _Optional[str] = ..., content: _Optional[bytes] = ..., sheet: _Optional[str] = ..., range: _Optional[str] = ..., row_labels: _Optional[str] = ..., column_labels: _Optional[str] = ..., encoding: _Optional[str] = ..., delimiter: _Optional[str] = ..., decimal: _Optional[str] = ..., columns: _Optional[_Mapping[str, str]] = ..., where: _Optional[_Mapping[str, Labels]] = ..., fill: _Optional[_Mapping[str, str]] = ..., sum: bool = ..., sum_columns: _Optional[_Iterable[str]] = ..., scale: _Optional[_Mapping[str, float]] = ..., grid: _Optional[_Union[Grid, _Mapping]] = ..., stack: _Optional[_Iterable[_Union[TableSource, _Mapping]]] = ..., join: _Optional[_Iterable[_Union[TableSource, _Mapping]]] = ..., unmatched: _Optional[str] = ..., zero: _Optional[_Iterable[str]] = ..., blank: _Optional[_Iterable[str]] = ..., pair: _Optional[str] = ...) -> None: ...

class Grid(_message.Message):
    __slots__ = ("rows", "columns", "value")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    rows: _containers.RepeatedScalarFieldContainer[str]
    columns: _containers.RepeatedScalarFieldContainer[str]
    value: str
    def __init__(self, rows: _Optional[_Iterable[str]] = ..., columns: _Optional[_Iterable[str]] = ..., value: _Optional[str] = ...) -> None: ...

class SolverSettings(_message.Message):
    __slots__ = ("name", "time_limit", "gap", "threads")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    THREADS_FIELD_NUMBER: _ClassVar[int]
    name: str
    time_limit: float
    gap: float
    threads: int
    def __init__(self, name: _Optional[str] = ..., time_limit: _Optional[float] = ..., gap: _Optional[float] = ..., threads: _Optional[int] = ...) -> None: ...

class Labels(_message.Message):
    __slots__ = ("labels",)
    LABELS_FIELD_NUMBER: _ClassVar[int]
    labels: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, labels: _Optional[_Iterable[str]] = ...) -> None: ...

class Scenario(_message.Message):
    __slots__ = ("name", "options_json", "shocks", "sweeps", "sensitivity")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_JSON_FIELD_NUMBER: _ClassVar[int]
    SHOCKS_FIELD_NUMBER: _ClassVar[int]
    SWEEPS_FIELD_NUMBER: _ClassVar[int]
    SENSITIVITY_FIELD_NUMBER: _ClassVar[int]
    name: str
    options_json: str
    shocks: _containers.RepeatedCompositeFieldContainer[Shock]
    sweeps: _containers.RepeatedCompositeFieldContainer[Sweep]
    sensitivity: Sensitivity
    def __init__(self, name: _Optional[str] = ..., options_json: _Optional[str] = ..., shocks: _Optional[_Iterable[_Union[Shock, _Mapping]]] = ..., sweeps: _Optional[_Iterable[_Union[Sweep, _Mapping]]] = ..., sensitivity: _Optional[_Union[Sensitivity, _Mapping]] = ...) -> None: ...

class Sensitivity(_message.Message):
    __slots__ = ("method", "samples", "vary")
    METHOD_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    VARY_FIELD_NUMBER: _ClassVar[int]
    method: str
    samples: int
    vary: _containers.RepeatedCompositeFieldContainer[Uncertainty]
    def __init__(self, method: _Optional[str] = ..., samples: _Optional[int] = ..., vary: _Optional[_Iterable[_Union[Uncertainty, _Mapping]]] = ...) -> None: ...

class Uncertainty(_message.Message):
    __slots__ = ("option", "shock", "low", "high", "distribution")
    OPTION_FIELD_NUMBER: _ClassVar[int]
    SHOCK_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    DISTRIBUTION_FIELD_NUMBER: _ClassVar[int]
    option: str
    shock: str
    low: float
    high: float
    distribution: str
    def __init__(self, option: _Optional[str] = ..., shock: _Optional[str] = ..., low: _Optional[float] = ..., high: _Optional[float] = ..., distribution: _Optional[str] = ...) -> None: ...

class Shock(_message.Message):
    __slots__ = ("target", "where", "operation", "value", "path")
    class WhereEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Labels
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Labels, _Mapping]] = ...) -> None: ...
    class PathEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: float
        def __init__(self, key: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
    TARGET_FIELD_NUMBER: _ClassVar[int]
    WHERE_FIELD_NUMBER: _ClassVar[int]
    OPERATION_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    target: str
    where: _containers.MessageMap[str, Labels]
    operation: Operation
    value: float
    path: _containers.ScalarMap[int, float]
    def __init__(self, target: _Optional[str] = ..., where: _Optional[_Mapping[str, Labels]] = ..., operation: _Optional[_Union[Operation, str]] = ..., value: _Optional[float] = ..., path: _Optional[_Mapping[int, float]] = ...) -> None: ...

class Sweep(_message.Message):
    __slots__ = ("target", "where", "operation", "values", "path")
    class WhereEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Labels
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Labels, _Mapping]] = ...) -> None: ...
    class PathEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: float
        def __init__(self, key: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
    TARGET_FIELD_NUMBER: _ClassVar[int]
    WHERE_FIELD_NUMBER: _ClassVar[int]
    OPERATION_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    target: str
    where: _containers.MessageMap[str, Labels]
    operation: Operation
    values: _containers.RepeatedScalarFieldContainer[float]
    path: _containers.ScalarMap[int, float]
    def __init__(self, target: _Optional[str] = ..., where: _Optional[_Mapping[str, Labels]] = ..., operation: _Optional[_Union[Operation, str]] = ..., values: _Optional[_Iterable[float]] = ..., path: _Optional[_Mapping[int, float]] = ...) -> None: ...

class ScenarioResult(_message.Message):
    __slots__ = ("name", "termination", "limit", "message", "objective", "bound", "solver", "solver_version", "checks", "warnings", "tables", "provenance_json", "origin")
    class ChecksEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    TERMINATION_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    SOLVER_VERSION_FIELD_NUMBER: _ClassVar[int]
    CHECKS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    PROVENANCE_JSON_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    name: str
    termination: Termination
    limit: Limit
    message: str
    objective: float
    bound: float
    solver: str
    solver_version: str
    checks: _containers.ScalarMap[str, float]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    tables: _containers.RepeatedCompositeFieldContainer[Table]
    provenance_json: str
    origin: Origin
    def __init__(self, name: _Optional[str] = ..., termination: _Optional[_Union[Termination, str]] = ..., limit: _Optional[_Union[Limit, str]] = ..., message: _Optional[str] = ..., objective: _Optional[float] = ..., bound: _Optional[float] = ..., solver: _Optional[str] = ..., solver_version: _Optional[str] = ..., checks: _Optional[_Mapping[str, float]] = ..., warnings: _Optional[_Iterable[str]] = ..., tables: _Optional[_Iterable[_Union[Table, _Mapping]]] = ..., provenance_json: _Optional[str] = ..., origin: _Optional[_Union[Origin, _Mapping]] = ...) -> None: ...

class Origin(_message.Message):
    __slots__ = ("group", "point", "draw")
    GROUP_FIELD_NUMBER: _ClassVar[int]
    POINT_FIELD_NUMBER: _ClassVar[int]
    DRAW_FIELD_NUMBER: _ClassVar[int]
    group: str
    point: _containers.RepeatedCompositeFieldContainer[SweptValue]
    draw: Draw
    def __init__(self, group: _Optional[str] = ..., point: _Optional[_Iterable[_Union[SweptValue, _Mapping]]] = ..., draw: _Optional[_Union[Draw, _Mapping]] = ...) -> None: ...

class SweptValue(_message.Message):
    __slots__ = ("key", "value")
    KEY_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    key: str
    value: float
    def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...

class Draw(_message.Message):
    __slots__ = ("method", "number", "count")
    METHOD_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    method: str
    number: int
    count: int
    def __init__(self, method: _Optional[str] = ..., number: _Optional[int] = ..., count: _Optional[int] = ...) -> None: ...

class Table(_message.Message):
    __slots__ = ("name", "columns")
    NAME_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    name: str
    columns: _containers.RepeatedCompositeFieldContainer[Column]
    def __init__(self, name: _Optional[str] = ..., columns: _Optional[_Iterable[_Union[Column, _Mapping]]] = ...) -> None: ...

class Column(_message.Message):
    __slots__ = ("name", "text", "numbers", "integers", "flags")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    NUMBERS_FIELD_NUMBER: _ClassVar[int]
    INTEGERS_FIELD_NUMBER: _ClassVar[int]
    FLAGS_FIELD_NUMBER: _ClassVar[int]
    name: str
    text: TextCells
    numbers: NumberCells
    integers: IntegerCells
    flags: FlagCells
    def __init__(self, name: _Optional[str] = ..., text: _Optional[_Union[TextCells, _Mapping]] = ..., numbers: _Optional[_Union[NumberCells, _Mapping]] = ..., integers: _Optional[_Union[IntegerCells, _Mapping]] = ..., flags: _Optional[_Union[FlagCells, _Mapping]] = ...) -> None: ...

class TextCells(_message.Message):
    __slots__ = ("labels", "codes")
    LABELS_FIELD_NUMBER: _ClassVar[int]
    CODES_FIELD_NUMBER: _ClassVar[int]
    labels: _containers.RepeatedScalarFieldContainer[str]
    codes: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, labels: _Optional[_Iterable[str]] = ..., codes: _Optional[_Iterable[int]] = ...) -> None: ...

class NumberCells(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class IntegerCells(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, values: _Optional[_Iterable[int]] = ...) -> None: ...

class FlagCells(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[bool]
    def __init__(self, values: _Optional[_Iterable[bool]] = ...) -> None: ...

class Formulation(_message.Message):
    __slots__ = ("name", "summary", "inputs", "options_schema_json", "targets", "results", "solvers", "charts")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_SCHEMA_JSON_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    SOLVERS_FIELD_NUMBER: _ClassVar[int]
    CHARTS_FIELD_NUMBER: _ClassVar[int]
    name: str
    summary: str
    inputs: _containers.RepeatedCompositeFieldContainer[InputTable]
    options_schema_json: str
    targets: _containers.RepeatedCompositeFieldContainer[ShockTarget]
    results: _containers.RepeatedCompositeFieldContainer[ResultTable]
    solvers: _containers.RepeatedScalarFieldContainer[str]
    charts: _containers.RepeatedCompositeFieldContainer[Chart]
    def __init__(self, name: _Optional[str] = ..., summary: _Optional[str] = ..., inputs: _Optional[_Iterable[_Union[InputTable, _Mapping]]] = ..., options_schema_json: _Optional[str] = ..., targets: _Optional[_Iterable[_Union[ShockTarget, _Mapping]]] = ..., results: _Optional[_Iterable[_Union[ResultTable, _Mapping]]] = ..., solvers: _Optional[_Iterable[str]] = ..., charts: _Optional[_Iterable[_Union[Chart, _Mapping]]] = ...) -> None: ...

class Chart(_message.Message):
    __slots__ = ("kind", "title", "table", "columns", "where")
    class ColumnsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class WhereEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Labels
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Labels, _Mapping]] = ...) -> None: ...
    KIND_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    WHERE_FIELD_NUMBER: _ClassVar[int]
    kind: str
    title: str
    table: str
    columns: _containers.ScalarMap[str, str]
    where: _containers.MessageMap[str, Labels]
    def __init__(self, kind: _Optional[str] = ..., title: _Optional[str] = ..., table: _Optional[str] = ..., columns: _Optional[_Mapping[str, str]] = ..., where: _Optional[_Mapping[str, Labels]] = ...) -> None: ...

class InputTable(_message.Message):
    __slots__ = ("name", "description", "required", "columns")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    REQUIRED_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    name: str
    description: str
    required: bool
    columns: _containers.RepeatedCompositeFieldContainer[InputColumn]
    def __init__(self, name: _Optional[str] = ..., description: _Optional[str] = ..., required: bool = ..., columns: _Optional[_Iterable[_Union[InputColumn, _Mapping]]] = ...) -> None: ...

class InputColumn(_message.Message):
    __slots__ = ("name", "kind", "description", "required")
    NAME_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    REQUIRED_FIELD_NUMBER: _ClassVar[int]
    name: str
    kind: str
    description: str
    required: bool
    def __init__(self, name: _Optional[str] = ..., kind: _Optional[str] = ..., description: _Optional[str] = ..., required: bool = ...) -> None: ...

class ShockTarget(_message.Message):
    __slots__ = ("name", "description", "dimensions")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    DIMENSIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    description: str
    dimensions: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, name: _Optional[str] = ..., description: _Optional[str] = ..., dimensions: _Optional[_Iterable[str]] = ...) -> None: ...

class ResultTable(_message.Message):
    __slots__ = ("name", "description", "columns", "headline", "matrix", "may_be_blank", "may_be_infinite", "roles")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    HEADLINE_FIELD_NUMBER: _ClassVar[int]
    MATRIX_FIELD_NUMBER: _ClassVar[int]
    MAY_BE_BLANK_FIELD_NUMBER: _ClassVar[int]
    MAY_BE_INFINITE_FIELD_NUMBER: _ClassVar[int]
    ROLES_FIELD_NUMBER: _ClassVar[int]
    name: str
    description: str
    columns: _containers.RepeatedScalarFieldContainer[str]
    headline: bool
    matrix: str
    may_be_blank: _containers.RepeatedScalarFieldContainer[str]
    may_be_infinite: _containers.RepeatedScalarFieldContainer[str]
    roles: ColumnRoles
    def __init__(self, name: _Optional[str] = ..., description: _Optional[str] = ..., columns: _Optional[_Iterable[str]] = ..., headline: bool = ..., matrix: _Optional[str] = ..., may_be_blank: _Optional[_Iterable[str]] = ..., may_be_infinite: _Optional[_Iterable[str]] = ..., roles: _Optional[_Union[ColumnRoles, _Mapping]] = ...) -> None: ...

class ColumnRoles(_message.Message):
    __slots__ = ("base", "value", "change_pct", "time", "variable")
    BASE_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    CHANGE_PCT_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    VARIABLE_FIELD_NUMBER: _ClassVar[int]
    base: str
    value: str
    change_pct: str
    time: str
    variable: str
    def __init__(self, base: _Optional[str] = ..., value: _Optional[str] = ..., change_pct: _Optional[str] = ..., time: _Optional[str] = ..., variable: _Optional[str] = ...) -> None: ...

class Job(_message.Message):
    __slots__ = ("id", "formulation", "state", "total", "finished", "solved", "create_time", "end_time", "progress", "message")
    class ProgressEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Progress
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Progress, _Mapping]] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    FORMULATION_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    SOLVED_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    id: str
    formulation: str
    state: JobState
    total: int
    finished: int
    solved: int
    create_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    progress: _containers.MessageMap[str, Progress]
    message: str
    def __init__(self, id: _Optional[str] = ..., formulation: _Optional[str] = ..., state: _Optional[_Union[JobState, str]] = ..., total: _Optional[int] = ..., finished: _Optional[int] = ..., solved: _Optional[int] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., progress: _Optional[_Mapping[str, Progress]] = ..., message: _Optional[str] = ...) -> None: ...

class Progress(_message.Message):
    __slots__ = ("objective", "bound", "summary")
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    objective: float
    bound: float
    summary: str
    def __init__(self, objective: _Optional[float] = ..., bound: _Optional[float] = ..., summary: _Optional[str] = ...) -> None: ...

class ListFormulationsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListFormulationsResponse(_message.Message):
    __slots__ = ("formulations", "table_settings")
    FORMULATIONS_FIELD_NUMBER: _ClassVar[int]
    TABLE_SETTINGS_FIELD_NUMBER: _ClassVar[int]
    formulations: _containers.RepeatedCompositeFieldContainer[Formulation]
    table_settings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, formulations: _Optional[_Iterable[_Union[Formulation, _Mapping]]] = ..., table_settings: _Optional[_Iterable[str]] = ...) -> None: ...

class DescribeFormulationRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DescribeFormulationResponse(_message.Message):
    __slots__ = ("formulation",)
    FORMULATION_FIELD_NUMBER: _ClassVar[int]
    formulation: Formulation
    def __init__(self, formulation: _Optional[_Union[Formulation, _Mapping]] = ...) -> None: ...

class UploadDataRequest(_message.Message):
    __slots__ = ("chunk",)
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    chunk: bytes
    def __init__(self, chunk: _Optional[bytes] = ...) -> None: ...

class UploadDataResponse(_message.Message):
    __slots__ = ("data_id", "size")
    DATA_ID_FIELD_NUMBER: _ClassVar[int]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    data_id: str
    size: int
    def __init__(self, data_id: _Optional[str] = ..., size: _Optional[int] = ...) -> None: ...

class GetDataRequest(_message.Message):
    __slots__ = ("data_id",)
    DATA_ID_FIELD_NUMBER: _ClassVar[int]
    data_id: str
    def __init__(self, data_id: _Optional[str] = ...) -> None: ...

class GetDataResponse(_message.Message):
    __slots__ = ("size",)
    SIZE_FIELD_NUMBER: _ClassVar[int]
    size: int
    def __init__(self, size: _Optional[int] = ...) -> None: ...

class ValidateStudyRequest(_message.Message):
    __slots__ = ("study",)
    STUDY_FIELD_NUMBER: _ClassVar[int]
    study: Study
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ...) -> None: ...

class ValidateStudyResponse(_message.Message):
    __slots__ = ("scenario_count", "warnings", "tables")
    SCENARIO_COUNT_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    scenario_count: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    tables: _containers.RepeatedCompositeFieldContainer[Table]
    def __init__(self, scenario_count: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ..., tables: _Optional[_Iterable[_Union[Table, _Mapping]]] = ...) -> None: ...

class SolveRequest(_message.Message):
    __slots__ = ("study",)
    STUDY_FIELD_NUMBER: _ClassVar[int]
    study: Study
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ...) -> None: ...

class SolveResponse(_message.Message):
    __slots__ = ("scenarios",)
    SCENARIOS_FIELD_NUMBER: _ClassVar[int]
    scenarios: _containers.RepeatedCompositeFieldContainer[ScenarioResult]
    def __init__(self, scenarios: _Optional[_Iterable[_Union[ScenarioResult, _Mapping]]] = ...) -> None: ...

class SubmitJobRequest(_message.Message):
    __slots__ = ("study", "request_id")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    study: Study
    request_id: str
    def __init__(self, study: _Optional[_Union[Study, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class SubmitJobResponse(_message.Message):
    __slots__ = ("job",)
    JOB_FIELD_NUMBER: _ClassVar[int]
    job: Job
    def __init__(self, job: _Optional[_Union[Job, _Mapping]] = ...) -> None: ...

class GetJobRequest(_message.Message):
    __slots__ = ("job_id",)
    JOB_ID_FIELD_NUMBER: _ClassVar[int]
    job_id: str
    def __init__(self, job_id: _Optional[str] = ...) -> None: ...

class GetJobResponse(_message.Message):
    __slots__ = ("job",)
    JOB_FIELD_NUMBER: _ClassVar[int]
    job: Job
    def __init__(self, job: _Optional[_Union[Job, _Mapping]] = ...) -> None: ...

class ListJobsRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListJobsResponse(_message.Message):
    __slots__ = ("jobs", "next_page_token")
    JOBS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    jobs: _containers.RepeatedCompositeFieldContainer[Job]
    next_page_token: str
    def __init__(self, jobs: _Optional[_Iterable[_Union[Job, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class WatchJobRequest(_message.Message):
    __slots__ = ("job_id",)
    JOB_ID_FIELD_NUMBER: _ClassVar[int]
    job_id: str
    def __init__(self, job_id: _Optional[str] = ...) -> None: ...

class WatchJobResponse(_message.Message):
    __slots__ = ("job",)
    JOB_FIELD_NUMBER: _ClassVar[int]
    job: Job
    def __init__(self, job: _Optional[_Union[Job, _Mapping]] = ...) -> None: ...

class CancelJobRequest(_message.Message):
    __slots__ = ("job_id",)
    JOB_ID_FIELD_NUMBER: _ClassVar[int]
    job_id: str
    def __init__(self, job_id: _Optional[str] = ...) -> None: ...

class CancelJobResponse(_message.Message):
    __slots__ = ("job",)
    JOB_FIELD_NUMBER: _ClassVar[int]
    job: Job
    def __init__(self, job: _Optional[_Union[Job, _Mapping]] = ...) -> None: ...

class StreamResultsRequest(_message.Message):
    __slots__ = ("job_id", "wait", "study_order", "start", "tables")
    JOB_ID_FIELD_NUMBER: _ClassVar[int]
    WAIT_FIELD_NUMBER: _ClassVar[int]
    STUDY_ORDER_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    job_id: str
    wait: bool
    study_order: bool
    start: int
    tables: Labels
    def __init__(self, job_id: _Optional[str] = ..., wait: bool = ..., study_order: bool = ..., start: _Optional[int] = ..., tables: _Optional[_Union[Labels, _Mapping]] = ...) -> None: ...

class StreamResultsResponse(_message.Message):
    __slots__ = ("index", "part", "last", "next_start")
    INDEX_FIELD_NUMBER: _ClassVar[int]
    PART_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    NEXT_START_FIELD_NUMBER: _ClassVar[int]
    index: int
    part: ScenarioResult
    last: bool
    next_start: int
    def __init__(self, index: _Optional[int] = ..., part: _Optional[_Union[ScenarioResult, _Mapping]] = ..., last: bool = ..., next_start: _Optional[int] = ...) -> None: ...

class DeleteJobRequest(_message.Message):
    __slots__ = ("job_id",)
    JOB_ID_FIELD_NUMBER: _ClassVar[int]
    job_id: str
    def __init__(self, job_id: _Optional[str] = ...) -> None: ...

class DeleteJobResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...
